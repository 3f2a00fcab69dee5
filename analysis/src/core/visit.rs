//! Walks over the operands of operations and exits, and over the edges of the control flow.

use smallvec::SmallVec;

use super::{Atom, BlockId, Call, Clause, Exit, Jump, Op, Rule};

/// Writes a walk once, for shared and for mutable references.
macro_rules! walks {
    ($atoms:ident, $own_atoms:ident, $jumps:ident $(, $mutable:tt)?) => {
        impl Call {
            pub fn $atoms(&$($mutable)? self, mut visit: impl FnMut(&$($mutable)? Atom)) {
                visit(&$($mutable)? self.callee);
                for (arg, _) in &$($mutable)? self.args {
                    visit(arg);
                }
            }
        }

        impl Op {
            pub fn $atoms(&$($mutable)? self, mut visit: impl FnMut(&$($mutable)? Atom)) {
                match self {
                    Op::ThreadLocal(_) | Op::Fence(_) | Op::Pause | Op::Streaming(_) => {}
                    Op::Unary { value: a, .. }
                    | Op::Load { address: a, .. }
                    | Op::Alloc { size: a, .. }
                    | Op::Free { address: a, .. }
                    | Op::Scope { address: a, .. }
                    | Op::Join(a)
                    | Op::Depend(a)
                    | Op::Require(_, a)
                    | Op::TypeId(a) => visit(a),
                    Op::Binary { left: a, right: b, .. }
                    | Op::Compare { left: a, right: b, .. }
                    | Op::Overflows { left: a, right: b, .. }
                    | Op::Offset { base: a, index: b, .. }
                    | Op::Store { address: a, value: b, .. }
                    | Op::Rmw { address: a, operand: b, .. } => [a, b].into_iter().for_each(visit),
                    Op::Select { condition: a, then: b, otherwise: c }
                    | Op::Cas { address: a, expected: b, new: c, .. }
                    | Op::Copy { to: a, from: b, length: c, .. }
                    | Op::Fill { to: a, byte: b, length: c } => [a, b, c].into_iter().for_each(visit),
                    Op::Float { operands, .. } => operands.into_iter().for_each(visit),
                    Op::Call(call) | Op::Spawn(call) => call.$atoms(visit),
                    Op::Landing { clauses, .. } => {
                        for clause in clauses {
                            match clause {
                                Clause::Catch(a) => visit(a),
                                Clause::Filter(types) => types.into_iter().for_each(&mut visit),
                            }
                        }
                    }
                }
            }
        }

        impl Exit {
            /// Visits the operands that the exit itself uses, leaving out the arguments of jumps.
            pub fn $own_atoms(&$($mutable)? self, mut visit: impl FnMut(&$($mutable)? Atom)) {
                match self {
                    Exit::Branch { condition: a, .. } | Exit::Switch { value: a, .. } | Exit::Resume(a) => visit(a),
                    Exit::Return(values) => values.into_iter().for_each(|(a, _)| visit(a)),
                    Exit::Invoke { call, .. } => call.$atoms(visit),
                    Exit::Jump(_) | Exit::Unreachable | Exit::Trap | Exit::Unsupported(_) => {}
                }
            }

            pub fn $atoms(&$($mutable)? self, mut visit: impl FnMut(&$($mutable)? Atom)) {
                self.$own_atoms(&mut visit);
                for jump in self.$jumps() {
                    (&$($mutable)? jump.args).into_iter().for_each(&mut visit);
                }
            }

            /// Every outgoing edge but the normal return of an `Invoke`.
            pub fn $jumps(&$($mutable)? self) -> SmallVec<[&$($mutable)? Jump; 2]> {
                match self {
                    Exit::Jump(jump) | Exit::Invoke { unwind: jump, .. } => [jump].into_iter().collect(),
                    Exit::Branch { then, otherwise, .. } => [then, otherwise].into(),
                    Exit::Switch { cases, otherwise, .. } => {
                        cases.into_iter().map(|(_, jump)| jump).chain([otherwise]).collect()
                    }
                    _ => SmallVec::new(),
                }
            }
        }
    };
}

walks!(atoms, own_atoms, jumps);
walks!(atoms_mut, own_atoms_mut, jumps_mut, mut);

impl Op {
    /// Whether the operation changes nothing in any model, and does the same whatever number its
    /// operand holds.
    pub fn is_hint(&self) -> bool {
        matches!(self, Op::Pause | Op::Depend(_) | Op::Require(Rule::Initialised, _))
    }

    /// Whether the operation only computes its result: it touches no memory and cannot trap.
    pub fn is_pure(&self) -> bool {
        match self {
            Op::Binary { op, right, .. } => !op.divides() || matches!(right, Atom::Int(1..)),
            Op::Unary { .. }
            | Op::Compare { .. }
            | Op::Overflows { .. }
            | Op::Float { .. }
            | Op::Select { .. }
            | Op::Offset { .. }
            | Op::ThreadLocal(_)
            | Op::TypeId(_) => true,
            _ => false,
        }
    }
}

impl Exit {
    /// The successors, leaving out unwinding.
    pub fn normal_successors(&self) -> SmallVec<[BlockId; 2]> {
        match self {
            Exit::Invoke { normal, .. } => [*normal].into_iter().collect(),
            _ => self.successors(),
        }
    }

    pub fn successors(&self) -> SmallVec<[BlockId; 2]> {
        let normal = match self {
            Exit::Invoke { normal, .. } => Some(*normal),
            _ => None,
        };
        normal.into_iter().chain(self.jumps().iter().map(|jump| jump.to)).collect()
    }
}
