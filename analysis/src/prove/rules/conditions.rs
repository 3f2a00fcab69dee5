//! The side conditions on what a spec declares.

use super::ghosts::{any_element, compose, is_valid, unit};
use crate::prove::formula::Formula;
use crate::prove::resource::{Applied, Level, Monoid, Resource, Right};
use crate::prove::spec::Span;
use crate::prove::term::{Kind, Sort, Term};

/// FSL's `normalizable`: it has no modality. Gives the place of one.
pub fn normalizable(formula: &Formula) -> Result<(), Span> {
    formula.parts().into_iter().try_for_each(|part| match part {
        Formula::Own(chunk, span) if chunk.level != Level::Now => Err(*span),
        _ => Ok(()),
    })
}

/// RSL's `precise`: the heap decides which part of it the assertion is about. Gives a variable
/// on which that part depends and which nothing fixes, with where it is used.
pub fn precise(formula: &Formula) -> Result<(), (Term, Span)> {
    precise_given(formula, Vec::new())
}

fn precise_given(formula: &Formula, mut free: Vec<Term>) -> Result<(), (Term, Span)> {
    let (mut pending, mut conjuncts) = (vec![formula], Vec::new());
    while let Some(part) = pending.pop() {
        match part {
            Formula::All(parts) => pending.extend(parts),
            Formula::Exists(name, body) => {
                free.push(name.clone());
                pending.push(body);
            }
            _ => conjuncts.push(part),
        }
    }
    while let Some(fixed) = conjuncts.iter().find_map(|part| fixed_by(part, &free)) {
        free.retain(|name| *name != fixed);
    }
    let demand_fixed = |term: &Term, span: &Span| {
        term.find(&|name| free.contains(name)).map_or(Ok(()), |name| Err((name.clone(), *span)))
    };
    conjuncts.into_iter().try_for_each(|part| match part {
        Formula::If(condition, arms, span) if part.as_term().is_none() => {
            demand_fixed(condition, span)?;
            arms.iter().try_for_each(|arm| precise_given(arm, free.clone()))
        }
        Formula::Own(chunk, span) => {
            let mut terms = chunk.resource.footprint();
            match &chunk.resource {
                Resource::Abstract { arguments, .. } => terms.extend(arguments),
                Resource::Atomic(_, Right::Acq { unread, .. }) => terms.push(unread),
                _ => {}
            }
            terms.into_iter().try_for_each(|term| demand_fixed(term, span))
        }
        _ => Ok(()),
    })
}

/// The free variable that this conjunct fixes, by an equation or as the content of memory.
fn fixed_by(part: &Formula, free: &[Term]) -> Option<Term> {
    let (left, right) = match part {
        Formula::Pure(term, _) => {
            let sides = term.operands(crate::prove::term::Operator::Equal)?;
            (sides[0].clone(), sides[1].clone())
        }
        Formula::Own(chunk, _) => match &chunk.resource {
            Resource::Cell(cell) if !cell.address.mentions(free) => {
                (cell.content.clone()?, Term::int(0))
            }
            _ => return None,
        },
        _ => return None,
    };
    left.solve(&right, free).map(|(name, _)| name)
}

/// What makes it a partial commutative monoid, beyond what `+` and `max` give.
pub fn monoid_laws(monoid: &Monoid) -> [(Term, &'static str); 2] {
    let [a, b, c] = std::array::from_fn(|_| any_element(monoid));
    let (ab, bc) = (compose(monoid, &a, &b), compose(monoid, &b, &c));
    let abc = compose(monoid, &ab, &c);
    let one_way = Term::all([&a, &b, &c, &ab, &abc].map(|element| is_valid(monoid, element)));
    [
        (is_valid(monoid, &unit(monoid)), "its unit, with every component 0, is not valid"),
        (
            one_way.implies(&is_valid(monoid, &bc)),
            "it is not associative: (a + b) + c can be valid where b + c is not",
        ),
    ]
}

/// What makes a protocol's states a preorder.
pub fn order_laws(protocol: &Applied) -> [(Term, &'static str); 2] {
    let [a, b, c] = ["a", "b", "c"].map(|name| Term::fresh(name, Sort::Int, Kind::Public));
    let in_turn = protocol.may_follow(&a, &b).and(&protocol.may_follow(&b, &c));
    [
        (protocol.may_follow(&a, &a), "its order is not reflexive"),
        (in_turn.implies(&protocol.may_follow(&a, &c)), "its order is not transitive"),
    ]
}
