//! Terms in the spec's notation.

use std::fmt::{self, Display, Formatter};

use num_traits::{One, Signed, Zero};

use super::{Node, Number, Operator, Term};

/// A term, in brackets unless it binds at least this tightly.
struct Bound<'a>(&'a Term, u8);

const CHOICE: u8 = 0;
const OR: u8 = 1;
const AND: u8 = 2;
const COMPARISON: u8 = 3;
const SUM: u8 = 4;
const PRODUCT: u8 = 5;
const ATOM: u8 = 6;

impl Display for Term {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Bound(self, CHOICE).fmt(f)
    }
}

impl Display for Bound<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (text, binding) = match self.0.node() {
            Node::Truth(value) => (value.to_string(), ATOM),
            Node::Symbol(symbol) => (symbol.name.to_string(), ATOM),
            Node::Sum(constant, parts) if parts.is_empty() => {
                (constant.to_string(), if constant.is_integer() { ATOM } else { PRODUCT })
            }
            Node::Sum(constant, parts) => (sum(constant, parts), SUM),
            Node::Apply(operator, operands) => application(*operator, operands),
        };
        if binding < self.1 { write!(f, "({text})") } else { f.write_str(&text) }
    }
}

fn application(operator: Operator, operands: &[Term]) -> (String, u8) {
    let infix = |operands: &[Term], sign: &str, binding: u8| {
        let right = if binding <= AND { binding } else { binding + 1 };
        let (left, right) = (Bound(&operands[0], binding), Bound(&operands[1], right));
        (format!("{left} {sign} {right}"), binding)
    };
    let call = |name: &str| {
        let operands: Vec<_> = operands.iter().map(Term::to_string).collect();
        (format!("{name}({})", operands.join(", ")), ATOM)
    };
    match operator {
        Operator::Not => match operands[0].operands(Operator::Equal) {
            Some(sides) => infix(sides, "!=", COMPARISON),
            None => (format!("!{}", Bound(&operands[0], ATOM)), ATOM),
        },
        Operator::And => infix(operands, "&&", AND),
        Operator::Or => infix(operands, "||", OR),
        Operator::Ite => {
            (format!("if {} then {} else {}", operands[0], operands[1], operands[2]), CHOICE)
        }
        Operator::Equal => infix(operands, "==", COMPARISON),
        Operator::AtMost => infix(operands, "<=", COMPARISON),
        Operator::Below => infix(operands, "<", COMPARISON),
        Operator::Over => infix(operands, "/", PRODUCT),
        Operator::Mod => infix(operands, "%", PRODUCT),
        Operator::Times => call("mul"),
        Operator::Div => call("div"),
        Operator::Low => call("low"),
        Operator::Bits(name, _) => call(name.trim_start_matches("bv")),
        Operator::Wrap(fit) => {
            call(&format!("{}{}", if fit.is_signed { 'i' } else { 'u' }, fit.width))
        }
    }
}

fn sum(constant: &Number, parts: &[(Term, Number)]) -> String {
    let multiple = |(term, by): &(Term, Number)| {
        let text = match by.numer().abs() {
            times if times.is_one() => Bound(term, PRODUCT).to_string(),
            times => format!("mul({times}, {term})"),
        };
        (by.is_negative(), if by.is_integer() { text } else { format!("{text}/{}", by.denom()) })
    };
    let mut items: Vec<_> = parts.iter().map(multiple).collect();
    items.extend(
        (!constant.is_zero()).then(|| (constant.is_negative(), constant.abs().to_string())),
    );
    items.sort_by_key(|(is_negative, _)| *is_negative);
    let signed = items.iter().enumerate().map(|(index, (is_negative, text))| {
        let signs = if index == 0 { ["", "-"] } else { [" + ", " - "] };
        format!("{}{text}", signs[usize::from(*is_negative)])
    });
    signed.collect()
}
