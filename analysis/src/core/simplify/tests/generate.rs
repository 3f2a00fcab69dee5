//! Random programs in the style of unoptimised code: any control flow, with values passed between
//! blocks in stack slots. Addresses are kept apart from data, since simplification changes them.

use std::sync::Arc;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::core::*;

const EXTERNAL: FunctionId = FunctionId(0);
pub const FUNCTIONS: u32 = 5;
const WIDTHS: [Width; 9] = [1, 1, 8, 8, 12, 32, 32, 64, 128];
/// Every pointer has this many bytes after it.
const ROOM: i64 = 24;
const SHARED: Atom = Atom::Global(GlobalId(0), 0);

/// Every function but the external one takes a pointer and a byte, and returns the same.
pub fn program(seed: u64) -> Program {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
    let globals = [false, true].map(|constant| Global {
        name: format!("constant_{constant}"),
        size: ROOM as u64,
        align: 8,
        constant,
        thread_local: false,
        initial: Some(Initial {
            bytes: (0..ROOM).map(|_| rng.random()).collect(),
            addresses: Vec::new(),
        }),
        weak: false,
    });
    let functions = (0..FUNCTIONS).map(FunctionId).map(|id| {
        let generator = Generator {
            rng: &mut rng,
            id,
            body: Body::default(),
            at: Body::ENTRY,
            values: Vec::new(),
            pointers: Vec::new(),
            pointer_slot: Atom::Undef,
        };
        let definition = if id == EXTERNAL {
            Definition::External
        } else {
            Definition::Given(Arc::new(generator.function()))
        };
        Function { name: format!("f{}", id.0), weak: false, definition }
    });
    Program { functions: functions.collect(), globals: globals.into(), ..Program::default() }
}

struct Generator<'a> {
    rng: &'a mut Xoshiro256PlusPlus,
    id: FunctionId,
    body: Body,
    at: BlockId,
    values: Vec<Var>,
    pointers: Vec<Atom>,
    pointer_slot: Atom,
}

impl Generator<'_> {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.rng.random_range(0..choices.len())]
    }

    fn one_in(&mut self, times: u32) -> bool {
        self.rng.random_ratio(1, times)
    }

    fn emit<const N: usize>(&mut self, widths: [Width; N], op: Op) -> [Var; N] {
        let results = widths.map(|width| self.body.new_var(width));
        let statement = Statement { results: results[..].into(), op, site: Site::default() };
        self.body.block_mut(self.at).statements.push(statement);
        results
    }

    fn compute(&mut self, width: Width, op: Op) -> Atom {
        let [result] = self.emit([width], op);
        self.values.push(result);
        result.into()
    }

    fn store(&mut self, address: Atom, value: Atom, width: Width) {
        self.emit([], Op::Store { address, value, width, mode: Mode::Na });
    }

    fn load_pointer(&mut self, address: Atom) -> Atom {
        self.emit([64], Op::Load { address, mode: Mode::Na, kind: LoadKind::Certain })[0].into()
    }

    fn slot(&mut self, size: i64) -> Atom {
        self.emit([64], Op::Alloc { region: Region::Stack, size: Atom::Int(size as u64), align: 8 })
            [0]
        .into()
    }

    fn data_slot(&mut self) -> Atom {
        let (to, byte) = (self.slot(ROOM), self.value(8));
        let length = Atom::Int(self.pick(&[4, ROOM, ROOM, ROOM, ROOM]) as u64);
        self.emit([], Op::Fill { to, byte, length });
        self.pointers.push(to);
        to
    }

    fn value(&mut self, width: Width) -> Atom {
        if self.one_in(60) {
            return Atom::Undef;
        }
        if self.one_in(3) {
            return Atom::Int(
                self.pick(&[0, 0, 1, 1, 2, 8, 32, 0xff, !0]) & eval::mask(width.min(64)),
            );
        }
        let recent = self.values[self.values.len().saturating_sub(3)..].to_vec();
        let value = self.pick(&recent);
        self.compute(
            width,
            Op::Unary { op: UnaryOp::Resize, width: self.body.width(value), value: value.into() },
        )
    }

    fn pointer(&mut self) -> Atom {
        if self.one_in(8) {
            self.load_pointer(self.pointer_slot)
        } else {
            self.pick(&self.pointers.clone())
        }
    }

    /// Has 16 bytes after it.
    fn address(&mut self, to_read: bool) -> Atom {
        let base =
            if to_read && self.one_in(10) { Atom::Global(GlobalId(1), 0) } else { self.pointer() };
        let (index, offset) = self.pick(&[(0, 0), (0, 0), (0, 0), (0, 1), (1, 0), (1, 4), (2, -1)]);
        self.emit([64], Op::Offset { base, index: Atom::Int(index), scale: 4, offset })[0].into()
    }

    fn external_call(&mut self) -> Call {
        let pointer = if self.one_in(6) { self.pointer() } else { SHARED };
        let width = self.pick(&WIDTHS);
        Call {
            callee: Atom::Function(EXTERNAL),
            args: vec![(pointer, 64), (self.value(width), width)],
        }
    }

    /// External calls are counted, so a cycle with one in it ends.
    fn call_external(&mut self) -> Atom {
        let call = self.external_call();
        self.compute(8, Op::Call(call))
    }

    fn internal_call(&mut self) -> Call {
        let callee = if self.id.0 == 1 || self.one_in(12) {
            self.call_external();
            self.rng.random_range(1..FUNCTIONS)
        } else {
            self.rng.random_range(1..self.id.0)
        };
        Call {
            callee: Atom::Function(FunctionId(callee)),
            args: vec![(self.pointer(), 64), (self.value(8), 8)],
        }
    }

    fn calculation(&mut self) {
        use {BinaryOp::*, CompareOp::*};
        let width = self.pick(&WIDTHS);
        let (left, right) = (self.value(width), self.value(width));
        let (width, op) = match self.rng.random_range(0..5) {
            0 => (1, Op::Compare { op: self.pick(&[Eq, Ne, ULt, SLe]), width, left, right }),
            1 => (width, Op::Select { condition: self.value(1), then: left, otherwise: right }),
            2 if self.one_in(2) => (width, Op::Unary { op: UnaryOp::Freeze, width, value: left }),
            2 => (self.pick(&WIDTHS), Op::Unary { op: UnaryOp::SignExtend, width, value: left }),
            _ => (
                width,
                Op::Binary {
                    op: self.pick(&[Add, Sub, Mul, And, Or, Or, Xor, Shl, LShr, AShr]),
                    left,
                    right,
                },
            ),
        };
        self.compute(width, op);
    }

    fn statement(&mut self) {
        let width = self.pick(&WIDTHS);
        let mode = if self.one_in(20) { Mode::Sc } else { Mode::Na };
        let length = Atom::Int(self.pick(&[1, 4, 8, 13, 16]));
        match self.rng.random_range(0..24) {
            0..4 => {
                let address = self.address(true);
                let is_checked = mode == Mode::Na && self.one_in(16);
                let kind = if is_checked { LoadKind::Initialised } else { LoadKind::Certain };
                self.compute(width, Op::Load { address, mode, kind });
            }
            4..8 => {
                let (address, value) = (self.address(false), self.value(width));
                self.emit([], Op::Store { address, value, width, mode });
            }
            8 | 9 => {
                let (to, from) = (self.address(false), self.address(true));
                let may_overlap = !self.one_in(4);
                self.emit([], Op::Copy { to, from, length, may_overlap });
            }
            10 => {
                let pointer = self.pointer();
                self.store(self.pointer_slot, pointer, 64);
            }
            11 if self.one_in(4) => {
                let (address, live) = (self.pointers[2], !self.one_in(3));
                self.emit([], Op::Scope { address, live });
            }
            12 if self.one_in(2) => {
                let count = self.pointers.len();
                let [address, _] = [self.data_slot(), self.data_slot()];
                (0..3).for_each(|_| self.statement());
                if !self.one_in(8) {
                    self.emit([], Op::Free { region: Region::Stack, address });
                }
                if !self.one_in(8) {
                    self.pointers.truncate(count);
                }
            }
            13..16 if self.id.0 > 1 || self.one_in(10) => self.call(),
            16 | 17 => _ = self.call_external(),
            _ => self.calculation(),
        }
    }

    fn call(&mut self) {
        let call = self.internal_call();
        let [pointer, byte] =
            if self.one_in(2) { self.emit([64, 8], Op::Call(call)) } else { self.invoke(call) };
        self.values.push(byte);
        self.pointers.push(pointer.into());
    }

    /// The handler catches one type, cleans up, or both. What it catches it carries on from.
    fn invoke(&mut self, call: Call) -> [Var; 2] {
        let [results, merged] = [(); 2].map(|()| [64, 8].map(|width| self.body.new_var(width)));
        let [normal, after] = [results, merged].map(|params| self.body.new_block(params.into()));
        let [pad, resume] =
            [(); 2].map(|()| Jump { to: self.body.new_block(Vec::new()), args: Vec::new() });
        let (saved, visible) = (self.slot(8), self.values.len());
        self.body.block_mut(self.at).exit = Exit::Invoke { call, normal, unwind: pad.clone() };
        self.body.block_mut(normal).exit =
            Exit::Jump(Jump { to: after, args: results.map(Atom::Var).into() });

        self.at = pad.to;
        let (cleanup, catches) = self.pick(&[(true, false), (true, true), (false, true)]);
        let descriptor = Atom::Int(self.pick(&[1, 2, 3]));
        let clauses = catches.then_some(Clause::Catch(descriptor)).into_iter().collect();
        let [exception, selector] = self.emit([64, 32], Op::Landing { cleanup, clauses });
        self.store(saved, exception.into(), 64);
        if cleanup {
            self.call_external();
        }
        let [id] = self.emit([32], Op::TypeId(descriptor));
        let [caught] = self.emit(
            [1],
            Op::Compare { op: CompareOp::Eq, width: 32, left: selector.into(), right: id.into() },
        );
        let then = Jump { to: after, args: vec![self.pointer(), Atom::Int(7)] };
        let condition = if catches { caught.into() } else { Atom::Int(0) };
        self.body.block_mut(pad.to).exit =
            Exit::Branch { condition, then, otherwise: resume.clone() };

        self.at = resume.to;
        self.body.block_mut(resume.to).exit = Exit::Resume(self.load_pointer(saved));
        self.values.truncate(visible);
        self.at = after;
        merged
    }

    fn jump(&mut self, from: u32, count: u32) -> Jump {
        let first = if self.one_in(6) { 1 } else { from + 1 };
        let to = BlockId(self.rng.random_range(first..count));
        if to.0 <= from {
            self.call_external();
        }
        Jump { to, args: vec![self.value(8)] }
    }

    fn exit(&mut self, from: u32, count: u32) -> Exit {
        if from + 1 == count || self.one_in(10) {
            let pointer = if self.one_in(10) { self.pointer() } else { self.pointers[1] };
            return Exit::Return(vec![(pointer, 64), (self.value(8), 8)]);
        }
        match self.rng.random_range(0..4) {
            0 => Exit::Jump(self.jump(from, count)),
            1 => Exit::Switch {
                value: self.value(2),
                width: 2,
                cases: (0..2).map(|case| (case, self.jump(from, count))).collect(),
                otherwise: self.jump(from, count),
            },
            _ => Exit::Branch {
                condition: self.value(1),
                then: self.jump(from, count),
                otherwise: self.jump(from, count),
            },
        }
    }

    fn function(mut self) -> Body {
        let count = self.rng.random_range(1..8);
        let pointer = self.body.new_var(64);
        for index in 0..count {
            let params =
                (index == 0).then_some(pointer).into_iter().chain([self.body.new_var(8)]).collect();
            self.body.new_block(params);
        }
        self.values = vec![self.body.params()[1]];
        self.pointers = vec![SHARED, pointer.into()];
        self.pointer_slot = self.slot(8);
        (0..3).for_each(|_| _ = self.data_slot());
        let first = self.pick(&self.pointers.clone());
        self.store(self.pointer_slot, first, 64);

        let everywhere = (self.values.len(), self.pointers.len());
        for index in 0..count {
            self.at = BlockId(index);
            self.values.truncate(everywhere.0);
            self.pointers.truncate(everywhere.1);
            self.values.extend(self.body.block(self.at).params.last());
            (0..self.rng.random_range(0..10u32).saturating_sub(3)).for_each(|_| self.statement());
            self.body.block_mut(self.at).exit = self.exit(index, count);
        }
        self.share_values(count);
        self.body
    }

    /// Makes some returns give the parameter of a block that dominates them.
    fn share_values(&mut self, count: u32) {
        let flow = flow::Flow::new(&self.body);
        for &block in &flow.order {
            let above = BlockId(self.rng.random_range(0..count));
            let param = *self.body.block(above).params.last().unwrap();
            if let Exit::Return(values) = &mut self.body.block_mut(block).exit
                && flow.dominates(above, block)
                && above != Body::ENTRY
            {
                values[1].0 = param.into();
            }
        }
    }
}
