//! Fingerprints of how an arm computes its values from memory. Two arms may store equal values by
//! chance, as `2 * x` and `x / 3` do for a zero, and their fingerprints then still differ. Sums are
//! kept linear, since an optimiser may regroup them in one arm only.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, Hash};

use rustc_hash::FxBuildHasher;

use crate::core::BinaryOp;
use crate::explore::ids::Range;
use crate::explore::vm::code::{Instr, Reg};
use crate::explore::vm::value::{SPECULATION_BITS, Value};

/// It lies where a label of secrecy would, and is zero for what comes from no load.
pub fn fingerprint(value: Value) -> u64 {
    value.taint & u64::MAX << SPECULATION_BITS
}

pub fn with_fingerprint(value: Value, fingerprint: u64) -> Value {
    Value { taint: value.speculation() | fingerprint, ..value }
}

fn hash(of: impl Hash) -> u64 {
    // A linear hash would give equal sums for different sets of addresses.
    FxBuildHasher.hash_one(FxBuildHasher.hash_one(of)) << SPECULATION_BITS
}

/// Of an operation about which nothing is known, but that its operands may be swapped.
pub fn opaque(operation: impl Hash, operands: impl Iterator<Item = Value> + Clone) -> u64 {
    if operands.clone().all(|value| fingerprint(value) == 0) {
        return 0;
    }
    let terms = operands.map(|value| hash((fingerprint(value), value.bits)));
    hash((operation, terms.fold(0, u64::wrapping_add)))
}

pub fn of_result(instr: &Instr, get: impl Fn(Reg) -> Value) -> u64 {
    match *instr {
        Instr::Move { from, .. } | Instr::Unary { value: from, .. } => fingerprint(get(from)),
        Instr::Select { condition, then, otherwise, .. } => {
            fingerprint(get(if get(condition).bits != 0 { then } else { otherwise }))
        }
        Instr::Offset { base, index, scale, .. } => fingerprint(get(index))
            .wrapping_mul(get(scale).bits)
            .wrapping_add(fingerprint(get(base))),
        Instr::Binary { op, left, right, .. } => {
            let (left, right) = (get(left), get(right));
            match (op, fingerprint(left), fingerprint(right)) {
                (BinaryOp::Add, a, b) => a.wrapping_add(b),
                (BinaryOp::Sub, a, b) => a.wrapping_sub(b),
                (BinaryOp::Mul, a, 0) => a.wrapping_mul(right.bits),
                (BinaryOp::Mul, 0, b) => b.wrapping_mul(left.bits),
                (BinaryOp::Shl, a, 0) => a.wrapping_shl(right.bits as u32),
                (BinaryOp::Or | BinaryOp::Xor, a, 0) if right.bits == 0 => a,
                (BinaryOp::Or | BinaryOp::Xor, 0, b) if left.bits == 0 => b,
                _ => opaque(op, [left, right].into_iter()),
            }
        }
        // A test may be a branch in the other arm.
        _ => 0,
    }
}

/// By byte, for those that the arm has written. A value's is the sum of its bytes'.
#[derive(Default)]
pub struct Fingerprints(BTreeMap<u64, u64>);

impl Fingerprints {
    pub fn load(&self, Range { address, size }: Range) -> u64 {
        let byte = |at| self.0.get(&at).copied().unwrap_or_else(|| hash(at));
        (address..address.saturating_add(size)).map(byte).fold(0, u64::wrapping_add)
    }

    pub fn store(&mut self, Range { address, size }: Range, mut fingerprint: u64) {
        self.0.extend((address..address + size).map(|at| (at, std::mem::take(&mut fingerprint))));
    }

    pub fn copy(&mut self, to: u64, from: Range) {
        let byte =
            |offset| (to + offset, self.load(Range { address: from.address + offset, size: 1 }));
        let bytes: Vec<_> = (0..from.size).map(byte).collect();
        self.0.extend(bytes);
    }
}
