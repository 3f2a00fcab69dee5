//! Turns a test into a core program, for the explorer.

use std::sync::Arc;

use smallvec::SmallVec;

use super::test::{Expected, Expr, LocationId, Observable, Operator, Statement, Test};
use crate::core::{
    self, Atom, BinaryOp, BlockId, Body, Call, CompareOp, Definition, Exit, Function, FunctionId,
    Global, GlobalId, Initial, Jump, LoadKind, Mode, Op, Program, RmwOp, Site, UnaryOp, Var, Width,
};

/// The external function `(key: i64, value: i64)` through which a program reports its outcome.
/// A key is an index into `Test::observables`.
pub const OBSERVE: &str = "fenceline.observe";
const OBSERVE_ID: FunctionId = FunctionId(0);

const INT: Width = 32;
const WORD: Width = 64;

/// `main` starts the threads in order and joins them all. Each thread ends by observing its own
/// registers, and `main` by observing the locations.
pub fn to_program(test: &Test) -> Program {
    let observables = test.observables();
    let function = |name, definition| Function { name, weak: false, definition };
    let mut functions = vec![function(OBSERVE.to_owned(), Definition::External)];
    let mut main = Builder::new(0);
    let mut handles = Vec::new();
    for (number, thread) in test.threads.iter().enumerate() {
        let mut builder = Builder::new(thread.registers.len());
        builder.statements(&thread.body);
        for (key, &what) in observables.iter().enumerate() {
            if let Observable::Register { thread, register } = what
                && thread == number
            {
                builder.observe(key, builder.registers[register]);
            }
        }
        let callee = Atom::Function(FunctionId::new(functions.len()));
        functions.push(function(format!("thread.{number}"), builder.finish()));
        handles.push(main.compute(Op::Spawn(Call { callee, args: Vec::new() }), WORD));
    }
    for handle in handles {
        main.emit(Op::Join(handle), []);
    }
    for (key, &what) in observables.iter().enumerate() {
        if let Observable::Location(location) = what {
            let value = main.load(location, Mode::Na);
            main.observe(key, value);
        }
    }
    functions.push(function("main".to_owned(), main.finish()));
    let globals = test.locations.iter().map(|location| Global {
        name: if location.name == "main" { "main.location".into() } else { location.name.clone() },
        size: 4,
        align: 4,
        constant: false,
        thread_local: false,
        initial: Some(Initial {
            bytes: location.initial.to_le_bytes().into(),
            addresses: Vec::new(),
        }),
        weak: false,
    });
    Program { globals: globals.collect(), functions, ..Program::default() }
}

/// The outcome of one execution, from its sorted `(key, value)` observations.
pub fn outcome_of(observed: &[(u64, u64)]) -> Vec<i32> {
    observed.iter().map(|&(_, value)| value as i32).collect()
}

fn address(location: LocationId) -> Atom {
    Atom::Global(GlobalId::new(location), 0)
}

enum Lowered {
    Binary(BinaryOp),
    Compare { op: CompareOp, swapped: bool },
}

fn lowered(op: Operator) -> Lowered {
    let compare = |op, swapped| Lowered::Compare { op, swapped };
    match op {
        Operator::Add => Lowered::Binary(BinaryOp::Add),
        Operator::Sub => Lowered::Binary(BinaryOp::Sub),
        Operator::Mul => Lowered::Binary(BinaryOp::Mul),
        Operator::And => Lowered::Binary(BinaryOp::And),
        Operator::Or => Lowered::Binary(BinaryOp::Or),
        Operator::Xor => Lowered::Binary(BinaryOp::Xor),
        Operator::Eq => compare(CompareOp::Eq, false),
        Operator::Ne => compare(CompareOp::Ne, false),
        Operator::Lt => compare(CompareOp::SLt, false),
        Operator::Le => compare(CompareOp::SLe, false),
        Operator::Gt => compare(CompareOp::SLt, true),
        Operator::Ge => compare(CompareOp::SLe, true),
    }
}

struct Builder {
    body: Body,
    current: BlockId,
    registers: Vec<Atom>,
}

impl Builder {
    fn new(registers: usize) -> Self {
        let mut body = Body::default();
        Self { current: body.new_block(Vec::new()), body, registers: vec![Atom::Int(0); registers] }
    }

    fn finish(mut self) -> Definition {
        self.body.block_mut(self.current).exit = Exit::Return(Vec::new());
        Definition::Given(Arc::new(self.body))
    }

    fn emit<const N: usize>(&mut self, op: Op, widths: [Width; N]) -> [Atom; N] {
        let vars = widths.map(|width| self.body.new_var(width));
        let statement =
            core::Statement { results: SmallVec::from_slice(&vars), op, site: Site::default() };
        self.body.block_mut(self.current).statements.push(statement);
        vars.map(Atom::Var)
    }

    fn compute(&mut self, op: Op, width: Width) -> Atom {
        self.emit(op, [width])[0]
    }

    fn resize(&mut self, value: Atom, from: Width, to: Width) -> Atom {
        self.compute(Op::Unary { op: UnaryOp::Resize, width: from, value }, to)
    }

    fn load(&mut self, location: LocationId, mode: Mode) -> Atom {
        self.compute(Op::Load { address: address(location), mode, kind: LoadKind::Certain }, INT)
    }

    fn store(&mut self, location: LocationId, value: Atom, mode: Mode) {
        self.emit(Op::Store { address: address(location), value, width: INT, mode }, []);
    }

    fn observe(&mut self, key: usize, value: Atom) {
        let args = vec![(Atom::Int(key as u64), WORD), (self.resize(value, INT, WORD), WORD)];
        self.emit(Op::Call(Call { callee: Atom::Function(OBSERVE_ID), args }), []);
    }

    /// Builds `arm` for each answer to `condition != 0`, and joins their registers and values.
    fn fork(&mut self, condition: Atom, mut arm: impl FnMut(&mut Self, bool) -> Atom) -> Atom {
        let is_true =
            Op::Compare { op: CompareOp::Ne, width: INT, left: condition, right: Atom::Int(0) };
        let condition = self.compute(is_true, 1);
        let starts = [true, false].map(|taken| (taken, self.body.new_block(Vec::new())));
        let [then, otherwise] = starts.map(|(_, to)| Jump { to, args: Vec::new() });
        self.body.block_mut(self.current).exit = Exit::Branch { condition, then, otherwise };
        let before = self.registers.clone();
        let ends = starts.map(|(taken, start)| {
            self.current = start;
            self.registers.clone_from(&before);
            let value = arm(self, taken);
            (self.current, [&self.registers[..], &[value]].concat())
        });
        let mut joined = ends[0].1.clone();
        let differing: Vec<usize> =
            (0..joined.len()).filter(|&i| joined[i] != ends[1].1[i]).collect();
        let params: Vec<Var> = differing.iter().map(|_| self.body.new_var(INT)).collect();
        for (&index, &param) in differing.iter().zip(&params) {
            joined[index] = param.into();
        }
        self.current = self.body.new_block(params);
        for (end, values) in ends {
            let args = differing.iter().map(|&index| values[index]).collect();
            self.body.block_mut(end).exit = Exit::Jump(Jump { to: self.current, args });
        }
        self.registers.copy_from_slice(&joined[..before.len()]);
        joined[before.len()]
    }

    fn statements(&mut self, statements: &[Statement]) {
        for statement in statements {
            match statement {
                Statement::Assign(register, value) => self.registers[*register] = self.expr(value),
                Statement::Discard(value) => _ = self.expr(value),
                Statement::Store { location, value, mode } => {
                    let value = self.expr(value);
                    self.store(*location, value, *mode);
                }
                Statement::Fence(mode) => _ = self.emit(Op::Fence(*mode), []),
                Statement::If { condition, then, otherwise } => {
                    let condition = self.expr(condition);
                    self.fork(condition, |builder, taken| {
                        builder.statements(if taken { then } else { otherwise });
                        Atom::Undef
                    });
                }
            }
        }
    }

    fn expr(&mut self, expr: &Expr) -> Atom {
        match expr {
            Expr::Constant(value) => Atom::Int(value.cast_unsigned().into()),
            Expr::Register(register) => self.registers[*register],
            Expr::Binary(op, left, right) => {
                let (left, right) = (self.expr(left), self.expr(right));
                match lowered(*op) {
                    Lowered::Binary(op) => self.compute(Op::Binary { op, left, right }, INT),
                    Lowered::Compare { op, swapped } => {
                        let (left, right) = if swapped { (right, left) } else { (left, right) };
                        let bit = self.compute(Op::Compare { op, width: INT, left, right }, 1);
                        self.resize(bit, 1, INT)
                    }
                }
            }
            Expr::Conditional(parts) => {
                let [condition, then, otherwise] = &**parts;
                let condition = self.expr(condition);
                self.fork(condition, |builder, taken| {
                    builder.expr(if taken { then } else { otherwise })
                })
            }
            Expr::Load { location, mode } => self.load(*location, *mode),
            Expr::Rmw { location, op, operand, mode } => {
                let op = match op.map(lowered) {
                    None => RmwOp::Exchange,
                    Some(Lowered::Binary(op)) => RmwOp::Binary(op),
                    Some(Lowered::Compare { .. }) => {
                        unreachable!("C has no such read-modify-write")
                    }
                };
                let operand = self.expr(operand);
                self.compute(Op::Rmw { op, address: address(*location), operand, mode: *mode }, INT)
            }
            &Expr::Cas { location, expected: place, ref new, success, failure, weak } => {
                let new = self.expr(new);
                let expected = match place {
                    Expected::Register(register) => self.registers[register],
                    Expected::Location(location) => self.load(location, Mode::Na),
                };
                let cas =
                    Op::Cas { address: address(location), expected, new, success, failure, weak };
                let [old, wrote] = self.emit(cas, [INT, 1]);
                let wrote = self.resize(wrote, 1, INT);
                self.fork(wrote, |builder, wrote| {
                    match place {
                        _ if wrote => {}
                        Expected::Register(register) => builder.registers[register] = old,
                        Expected::Location(location) => builder.store(location, old, Mode::Na),
                    }
                    Atom::Undef
                });
                wrote
            }
        }
    }
}
