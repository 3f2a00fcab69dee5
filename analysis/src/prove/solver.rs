//! Z3, as a child process. Each fact has a level of its own on Z3's stack, so that paths share
//! what they have in common.
//!
//! A secret symbol has a twin, for the other run that SecRSL compares. Every fact is asserted of
//! both runs, so whatever is proved of one holds of the other.

use std::ffi::OsStr;
use std::io;
use std::time::{Duration, Instant};

use easy_smt::{Context, ContextBuilder, Response, SExpr};
use num_bigint::BigInt;
use num_traits::Signed;
use rustc_hash::FxHashSet;

use super::stop::{Outcome, Stop};
use super::term::{Fit, Node, Number, Operator, Sort, Symbol, Term, power_of_two};

/// For one question, unless there is no limit at all.
const PATIENCE: Duration = Duration::from_secs(10);

pub struct Solver {
    context: Context,
    /// Each fact, with the symbols that were declared at its level.
    levels: Vec<(Term, Vec<u64>)>,
    declared: FxHashSet<u64>,
    deadline: Option<Instant>,
}

impl Solver {
    pub fn start(program: &OsStr, timeout: Option<Duration>) -> io::Result<Self> {
        let mut arguments = vec!["-smt2".to_owned(), "-in".to_owned()];
        if let Some(timeout) = timeout {
            // Z3 does not always heed the first limit. The second ends the process.
            arguments.push(format!("-t:{}", timeout.min(PATIENCE).as_millis().max(1)));
            arguments.push(format!("-T:{}", timeout.as_secs().min(1 << 20) + 2));
        }
        let context = ContextBuilder::new().solver(program).solver_args(arguments).build()?;
        let deadline = timeout.map(|timeout| Instant::now() + timeout);
        Ok(Self { context, levels: Vec::new(), declared: FxHashSet::default(), deadline })
    }

    pub fn demand_time(&self) -> Outcome<()> {
        match self.deadline {
            Some(deadline) if Instant::now() > deadline => {
                Err(Stop::unknown("the time ran out", "raise --timeout"))
            }
            _ => Ok(()),
        }
    }

    pub fn is_satisfiable(&mut self, facts: &[Term], also: &Term) -> Outcome<bool> {
        self.demand_time()?;
        match self.ask(facts, also) {
            Ok(Response::Sat) => Ok(true),
            Ok(Response::Unsat) => Ok(false),
            Ok(Response::Unknown) => Err(Stop::unknown(
                format!("Z3 cannot decide `{}`", also.negated()),
                "products of variables and bit operations are hard for it; state what they give in a spec",
            )),
            Err(error) => {
                self.demand_time()?;
                Err(Stop::unknown(
                    format!("Z3 gave no answer: {error}"),
                    "check that `z3 -in` works",
                ))
            }
        }
    }

    fn ask(&mut self, facts: &[Term], also: &Term) -> io::Result<Response> {
        let shared = self.levels.iter().zip(facts).take_while(|(level, fact)| level.0 == **fact);
        let shared = shared.count();
        if shared < self.levels.len() {
            self.context.pop_many(self.levels.len() - shared)?;
        }
        for id in self.levels.drain(shared..).flat_map(|(_, symbols)| symbols) {
            self.declared.remove(&id);
        }
        for fact in &facts[shared..] {
            self.push(fact)?;
            if fact.has(Symbol::may_be_secret) {
                self.context.assert(self.encode(fact, true))?;
            }
        }
        // The question is about one run only, so its level must never pass for a fact's.
        self.push(also)?;
        self.levels.last_mut().into_iter().for_each(|level| level.0 = Term::undefined());
        self.context.check()
    }

    fn push(&mut self, fact: &Term) -> io::Result<()> {
        self.context.push()?;
        let mut symbols = Vec::new();
        let is_new = |term: &Term, declared: &FxHashSet<u64>| {
            term.as_symbol().is_some_and(|symbol| !declared.contains(&symbol.id))
        };
        while let Some(symbol) =
            fact.find(&|it| is_new(it, &self.declared)).and_then(Term::as_symbol)
        {
            self.declare(symbol)?;
            self.declared.insert(symbol.id);
            symbols.push(symbol.id);
        }
        self.levels.push((fact.clone(), symbols));
        self.context.assert(self.encode(fact, false))
    }

    fn declare(&mut self, symbol: &Symbol) -> io::Result<()> {
        let sort = self.context.atom(["Bool", "Int", "Real"][symbol.sort as usize]);
        for is_twin in [false, true].into_iter().take(1 + usize::from(symbol.may_be_secret())) {
            let constant = self.context.declare_const(name(symbol, is_twin), sort)?;
            if let Some((least, most)) = &symbol.range {
                let within = self.call("<=", [self.integer(least), constant, self.integer(most)]);
                self.context.assert(within)?;
            }
        }
        Ok(())
    }

    fn call(&self, name: &str, operands: impl IntoIterator<Item = SExpr>) -> SExpr {
        self.context.list([self.context.atom(name)].into_iter().chain(operands).collect())
    }

    fn integer(&self, value: &BigInt) -> SExpr {
        let magnitude = self.context.atom(value.magnitude().to_string());
        if value.is_negative() { self.call("-", [magnitude]) } else { magnitude }
    }

    fn number(&self, value: &Number, sort: Sort) -> SExpr {
        let real = |part: &BigInt| self.call("to_real", [self.integer(part)]);
        match sort {
            Sort::Real => self.call("/", [real(value.numer()), real(value.denom())]),
            _ => self.integer(value.numer()),
        }
    }

    fn encode_as(&self, term: &Term, sort: Sort, is_twin: bool) -> SExpr {
        let encoded = self.encode(term, is_twin);
        if term.sort() < sort { self.call("to_real", [encoded]) } else { encoded }
    }

    fn encode(&self, term: &Term, is_twin: bool) -> SExpr {
        match term.node() {
            Node::Truth(value) => self.context.atom(value.to_string()),
            Node::Symbol(symbol) => self.context.atom(name(symbol, is_twin)),
            Node::Sum(constant, parts) if parts.is_empty() => self.number(constant, term.sort()),
            Node::Sum(constant, parts) => {
                let sort = term.sort();
                let multiples = parts.iter().map(|(part, by)| {
                    self.call("*", [self.number(by, sort), self.encode_as(part, sort, is_twin)])
                });
                self.call("+", multiples.chain([self.number(constant, sort)]))
            }
            Node::Apply(operator, operands) => self.application(*operator, operands, is_twin),
        }
    }

    fn application(&self, operator: Operator, operands: &[Term], is_twin: bool) -> SExpr {
        let alike = |operands: &[Term], least: Sort| -> Vec<SExpr> {
            let sort = operands.iter().map(Term::sort).fold(least, Sort::max);
            operands.iter().map(|operand| self.encode_as(operand, sort, is_twin)).collect()
        };
        let plain = |name: &str| self.call(name, alike(operands, Sort::Bool));
        let first = || self.encode(&operands[0], is_twin);
        match operator {
            Operator::Not => plain("not"),
            Operator::And => plain("and"),
            Operator::Or => plain("or"),
            Operator::Equal => plain("="),
            Operator::AtMost => plain("<="),
            Operator::Below => plain("<"),
            Operator::Times => plain("*"),
            Operator::Div => plain("div"),
            Operator::Mod => plain("mod"),
            Operator::Over => self.call("/", alike(operands, Sort::Real)),
            Operator::Ite => {
                self.call("ite", [first()].into_iter().chain(alike(&operands[1..], Sort::Bool)))
            }
            Operator::Low => self.call("=", [first(), self.encode(&operands[0], !is_twin)]),
            Operator::Wrap(fit) => self.wrap(&operands[0], first(), fit),
            Operator::Bits(name, width) => {
                let convert =
                    self.call("_", [self.context.atom("int2bv"), self.integer(&width.into())]);
                let vectors = alike(operands, Sort::Int).into_iter();
                let vectors = vectors.map(|operand| self.context.list(vec![convert, operand]));
                self.call("bv2nat", [self.call(name, vectors)])
            }
        }
    }

    /// Case distinctions are much easier for Z3 than `mod`, so they serve where one turn is enough.
    fn wrap(&self, term: &Term, encoded: SExpr, fit: Fit) -> SExpr {
        let ((least, most), turn) = (fit.range(), power_of_two(fit.width));
        let is_near = term.between(&Term::int(&least - &turn), &Term::int(&most + &turn));
        let [least, most, turn] = [least, most, turn].map(|it| self.integer(&it));
        if is_near.as_truth() != Some(true) {
            let above_least = self.call("mod", [self.call("-", [encoded, least]), turn]);
            return self.call("+", [above_least, least]);
        }
        let x = self.context.atom("x");
        let lowered = self.call("ite", [self.call(">", [x, most]), self.call("-", [x, turn]), x]);
        let body =
            self.call("ite", [self.call("<", [x, least]), self.call("+", [x, turn]), lowered]);
        self.call("let", [self.context.list(vec![self.call("x", [encoded])]), body])
    }
}

/// Made of the number alone, so that no text of the user's reaches Z3.
fn name(symbol: &Symbol, is_twin: bool) -> String {
    format!("{}{}", if is_twin && symbol.may_be_secret() { 't' } else { 's' }, symbol.id)
}
