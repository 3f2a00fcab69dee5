//! The steps of an atomic access.

use super::Translator;
use crate::core::eval::{mask, sign_extend};
use crate::core::{Atom, BinaryOp, BlockId, Exit, Mode, Op, RmwOp, Statement, Var, Width};
use crate::lint::path::{Path, Root};
use crate::lint::steps::{
    Atomic, Form, Guard, Held, Read, Reads, Step, Taken, Token, Use, Value, Write, members,
};
use crate::lint::values::Values;

impl Translator<'_> {
    /// Whether the block is one arm of a switch on an ordering.
    fn has_run_time_ordering(&self, address: Atom) -> bool {
        let is_same_access = |id: BlockId| {
            self.body.block(id).statements.iter().any(|statement| match statement.op {
                Op::Load { address: other, mode, .. } | Op::Store { address: other, mode, .. } => {
                    other == address && mode.is_atomic()
                }
                Op::Rmw { address: other, .. } | Op::Cas { address: other, .. } => other == address,
                _ => false,
            })
        };
        let forks = std::iter::successors(self.flow.immediate_dominator(self.block), |&fork| {
            self.flow.immediate_dominator(fork)
        });
        forks.take(2).any(|fork| {
            let exit = &self.body.block(fork).exit;
            let mut is_given = true;
            exit.own_atoms(|&atom| is_given &= self.values.get(atom).depends == 0);
            let mut arms = exit.successors();
            arms.sort_unstable();
            arms.dedup();
            matches!(exit, Exit::Switch { .. })
                && is_given
                && arms.into_iter().filter(|&arm| is_same_access(arm)).count() > 1
        })
    }

    pub(super) fn add_read(&mut self, read: Read) -> Option<usize> {
        let index = self.reads.len();
        if index == Reads::BITS as usize {
            self.push(Step::Take(Taken::Excused));
            return None;
        }
        self.reads.push(Some(read));
        self.block_of_read.push(self.block);
        self.push(Step::Read(index));
        Some(index)
    }

    pub(super) fn add_write(&mut self, write: Write) {
        for index in members(write.value.depends).filter(|_| write.atomic.form == Form::Store) {
            let Some(Some(read)) = self.reads.get(index) else { continue };
            let waits = self
                .flow
                .innermost_loop(self.block_of_read[index])
                .is_some_and(|around| !self.flow.loop_contains(around, self.block));
            if read.atomic.form == Form::Load && read.atomic.path == write.atomic.path && !waits {
                self.rewritten |= 1 << index;
            }
        }
        self.writes.push(write);
        self.push(Step::Write(self.writes.len() - 1));
    }

    fn cas_form(&self, expected: Atom, new: Atom, width: Width) -> Form {
        let added = match new.var().and_then(|var| self.definitions.op(var)) {
            Some(&Op::Binary { op: BinaryOp::Add, left, right: Atom::Int(step) })
                if left == expected =>
            {
                sign_extend(step, width.min(64))
            }
            Some(&Op::Binary { op: BinaryOp::Sub, left, right: Atom::Int(1..) })
                if left == expected =>
            {
                -1
            }
            _ => 0,
        };
        [Form::CasDecrement, Form::CasSuccess, Form::CasIncrement][(added.signum() + 1) as usize]
    }

    pub(super) fn atomic(&mut self, statement: &Statement) {
        let result = statement.results.first().copied();
        let mut width = result.map_or(0, |var| self.body.width(var));
        let (address, mode, form, written) = match statement.op {
            Op::Load { address, mode, .. } => (address, mode, Form::Load, None),
            Op::Store { address, value, width: stored, mode } => {
                width = stored;
                (address, mode, Form::Store, Some(value))
            }
            Op::Rmw { op, address, operand, mode } => {
                let is_negative =
                    matches!(operand, Atom::Int(step) if sign_extend(step, width.min(64)) < 0);
                let form = match op {
                    RmwOp::Exchange => Form::Exchange,
                    RmwOp::Binary(op @ (BinaryOp::Add | BinaryOp::Sub))
                        if (op == BinaryOp::Add) != is_negative =>
                    {
                        Form::Increment
                    }
                    RmwOp::Binary(BinaryOp::Add | BinaryOp::Sub) => Form::Decrement,
                    _ => Form::OtherUpdate,
                };
                (
                    address,
                    mode,
                    form,
                    Some(if matches!(op, RmwOp::Exchange) { operand } else { Atom::Undef }),
                )
            }
            Op::Cas { address, expected, new, success, .. } => {
                (address, success, self.cas_form(expected, new, width), Some(new))
            }
            _ => return,
        };
        let (is_known, place) = (!self.has_run_time_ordering(address), self.values.get(address));
        self.access(&statement.site, place.clone(), width.div_ceil(8), Use::Atomic);
        let path = place
            .path
            .unwrap_or_else(|| Path::at(Root::Value(address.var().unwrap_or(Var(u32::MAX)))));
        let atomic = |form: Form, mode: Mode| Atomic {
            site: statement.site.clone(),
            path: path.clone(),
            width,
            form,
            mode: is_known.then_some(mode),
        };
        let read = |form: Form, mode: Mode, twin: Option<usize>| {
            let taken = if !is_known {
                Taken::Excused
            } else if mode.acquires() {
                Taken::Acquired
            } else {
                Taken::Pending
            };
            Read { atomic: atomic(form, mode), token: Token::new(taken), twin }
        };
        let mut own_read = None;
        if let Some(var) = result {
            let next = self.reads.len();
            let (mut reads, mut points);
            if let Op::Cas { expected, failure, weak, .. } = statement.op {
                let expected = self.values.get(expected).constant;
                let mut success = read(form, mode, Some(next + 1));
                success.token.guard =
                    expected.map(|value| Guard { mask: mask(width.min(64)), value, equal: true });
                let mut failure = read(Form::CasFailure, failure, Some(next));
                failure.token.guard =
                    success.token.guard.filter(|_| !weak).map(|it| Guard { equal: false, ..it });
                own_read = self.add_read(success);
                let [success, failure] = [own_read, self.add_read(failure)]
                    .map(|index| index.map_or(0, |index| 1 << index));
                // Success on a constant reads no pointer.
                (reads, points) = (
                    success | failure,
                    if expected.is_some() { failure } else { success | failure },
                );
                self.values
                    .set(statement.results[1], Value { depends: success, ..Value::default() });
            } else {
                own_read = self.add_read(read(form, mode, None));
                reads = own_read.map_or(0, |index| 1 << index);
                points = reads;
            }
            if form.counts_up() || form.counts_down() {
                points = 0;
            }
            reads |= points;
            self.read_of.extend(statement.results.iter().filter_map(|&var| Some((var, own_read?))));
            self.values.set(var, Value { points, depends: reads, ..Values::opaque(var) });
        }
        if let Some(value) = written {
            let value = self.values.get(value);
            self.add_write(Write {
                atomic: atomic(form, mode),
                value,
                after: Held::Owned,
                followed_by_release: false,
                read: own_read,
            });
        }
    }
}
