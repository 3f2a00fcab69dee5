//! A program with no loop and no call as a litmus test, which the reference model can take.

use fenceline_analysis::litmus::{self, Expected, Location, Observable, Test, Thread};

use super::name_of;
use crate::ast::*;

/// Its outcomes show every local and every location.
pub fn to_litmus(program: &Program) -> Test {
    let mut translator = Translator::default();
    let mut thread = |function: usize| {
        let body = translator.block(&program.functions[function]);
        Thread { registers: translator.locals.drain(..).map(name_of).collect(), body }
    };
    let threads: Vec<Thread> = program.threads().into_iter().map(&mut thread).collect();
    let registers = threads.iter().enumerate().flat_map(|(thread, code)| {
        (0..code.registers.len()).map(move |register| Observable::Register { thread, register })
    });
    let names = translator.globals;
    Test {
        name: "generated".into(),
        listed: registers.chain((0..names.len()).map(Observable::Location)).collect(),
        locations: names.iter().map(|&name| Location { name: name.into(), initial: 0 }).collect(),
        threads,
        ..Test::default()
    }
}

/// Numbers things in the order in which they are met.
#[derive(Default)]
struct Translator {
    globals: Vec<&'static str>,
    locals: Vec<Local>,
}

fn number<T: PartialEq>(known: &mut Vec<T>, item: T) -> usize {
    known.iter().position(|it| *it == item).unwrap_or_else(|| {
        known.push(item);
        known.len() - 1
    })
}

fn operator(op: Operator) -> litmus::Operator {
    match op {
        Operator::Add => litmus::Operator::Add,
        Operator::Sub => litmus::Operator::Sub,
        Operator::Mul => litmus::Operator::Mul,
        Operator::And => litmus::Operator::And,
        Operator::Or => litmus::Operator::Or,
        Operator::Xor => litmus::Operator::Xor,
        Operator::Eq => litmus::Operator::Eq,
        Operator::Ne => litmus::Operator::Ne,
        Operator::Lt => litmus::Operator::Lt,
        Operator::Gt => litmus::Operator::Gt,
        Operator::Ge => litmus::Operator::Ge,
        _ => panic!("a litmus test has no {op:?}"),
    }
}

impl Translator {
    fn location(&mut self, place: &Place) -> usize {
        let Place::Global(name) = place else { panic!("a litmus test has no {place:?}") };
        number(&mut self.globals, name)
    }

    fn block(&mut self, block: &[Statement]) -> Vec<litmus::Statement> {
        block.iter().map(|statement| self.statement(statement)).collect()
    }

    fn statement(&mut self, statement: &Statement) -> litmus::Statement {
        match statement {
            Statement::Assign(local, value) => {
                litmus::Statement::Assign(number(&mut self.locals, *local), self.expr(value))
            }
            Statement::Store(place, value, mode) => litmus::Statement::Store {
                location: self.location(place),
                value: self.expr(value),
                mode: *mode,
            },
            &Statement::Cas(Cas { ref place, expected, ref new, won, success, failure, weak }) => {
                let won = number(&mut self.locals, won);
                let expected = Expected::Register(number(&mut self.locals, expected));
                let (location, new) = (self.location(place), Box::new(self.expr(new)));
                let cas = litmus::Expr::Cas { location, expected, new, success, failure, weak };
                litmus::Statement::Assign(won, cas)
            }
            Statement::Fence(mode) => litmus::Statement::Fence(*mode),
            Statement::If(condition, then, otherwise) => litmus::Statement::If {
                condition: self.expr(condition),
                then: self.block(then),
                otherwise: self.block(otherwise),
            },
            _ => panic!("a litmus test has no {statement:?}"),
        }
    }

    fn expr(&mut self, expr: &Expr) -> litmus::Expr {
        match expr {
            Expr::Constant(value) => litmus::Expr::Constant(value.cast_signed()),
            Expr::Local(local) => litmus::Expr::Register(number(&mut self.locals, *local)),
            Expr::Load(place, mode) => {
                litmus::Expr::Load { location: self.location(place), mode: *mode }
            }
            Expr::Update(place, op, operand, mode) => litmus::Expr::Rmw {
                location: self.location(place),
                op: op.map(operator),
                operand: Box::new(self.expr(operand)),
                mode: *mode,
            },
            Expr::Binary(op, left, right) => {
                litmus::Expr::binary(operator(*op), self.expr(left), self.expr(right))
            }
            Expr::Call(..) => panic!("a litmus test has no {expr:?}"),
        }
    }
}
