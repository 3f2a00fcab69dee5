//! The first contents of globals.

use fenceline_analysis::core::{Atom, Initial, Relocation};
use num_bigint::BigUint;

use super::{Folded, Source};
use crate::ir::{TypeKind, Value};

/// How far into a global its last byte that is not zero may lie.
const LONGEST_CONTENT: u64 = 1 << 30;

impl Source {
    /// An error completes the sentence "the initial value of x ...".
    pub(super) fn initial(&self, value: Value) -> Result<Initial, String> {
        self.layouts.size(value.ty()).ok_or("has a type that is too large or too deeply nested")?;
        let mut initial = Initial::default();
        self.write(value, 0, &mut initial)?;
        Ok(initial)
    }

    fn write(&self, value: Value, offset: u64, initial: &mut Initial) -> Result<(), String> {
        // Static storage is zero where the IR leaves it undefined.
        if value.is_null() || value.is_undefined() {
            return Ok(());
        }
        if let Some(outcome) = value.with_raw_data(|bytes| put(initial, offset, bytes)) {
            return outcome;
        }
        let (ty, data) = (value.ty(), self.layouts.data);
        let unsupported = || "has a constant expression that no linker could resolve".to_owned();
        let element = |index| value.element(index).ok_or_else(unsupported);
        let mut elements = |length, stride: u64| {
            (0..length).try_for_each(|i| self.write(element(i)?, offset + i * stride, initial))
        };
        match ty.kind() {
            TypeKind::Array(element, length) => elements(length, data.size(element)),
            TypeKind::Vector(lane, length) if data.width(lane) % 8 == 0 => {
                elements(length, (data.width(lane) / 8).into())
            }
            TypeKind::Vector(lane, length) => {
                let mut packed = BigUint::ZERO;
                for index in 0..length {
                    let constant = element(index)?;
                    if !constant.is_undefined() {
                        let bits = constant.bits().ok_or_else(unsupported)?;
                        packed |= bits << (index * u64::from(data.width(lane)));
                    }
                }
                put(initial, offset, &packed.to_bytes_le())
            }
            TypeKind::Struct => (0..ty.fields().count() as u32).try_for_each(|index| {
                self.write(element(index.into())?, offset + data.field_offset(ty, index), initial)
            }),
            _ => {
                if let Some(bits) = value.bits() {
                    return put(initial, offset, &bits.to_bytes_le());
                }
                let (folded, width) = (self.fold(value).ok_or_else(unsupported)?, data.width(ty));
                if let Some(number) = folded.unsigned(width) {
                    return put(
                        initial,
                        offset,
                        &number.to_le_bytes()[..width.div_ceil(8) as usize],
                    );
                }
                let (target, base) = difference(folded).ok_or_else(unsupported)?;
                initial.addresses.push(Relocation { offset, width, target, base });
                Ok(())
            }
        }
    }
}

/// Two atoms whose difference is the constant. Only a global's atom can carry an offset.
fn difference(Folded { plus, minus, number }: Folded) -> Option<(Atom, Atom)> {
    let negated = number.wrapping_neg();
    match (plus, minus) {
        (Some(plus), None) => match plus.atom(number) {
            Some(target) => Some((target, Atom::Int(0))),
            None => Some((plus.atom(0)?, Atom::Int(negated as u64))),
        },
        (Some(plus), Some(minus)) => {
            plus.atom(0).zip(minus.atom(negated)).or(plus.atom(number).zip(minus.atom(0)))
        }
        (None, minus) => Some((Atom::Int(number as u64), minus?.atom(0)?)),
    }
}

fn put(initial: &mut Initial, offset: u64, bytes: &[u8]) -> Result<(), String> {
    let end = offset.saturating_add(bytes.len() as u64);
    if end > LONGEST_CONTENT {
        return Err(format!("is longer than {} GiB", LONGEST_CONTENT >> 30));
    }
    let (offset, end) = (offset as usize, end as usize);
    initial.bytes.resize(initial.bytes.len().max(end), 0);
    initial.bytes[offset..end].copy_from_slice(bytes);
    Ok(())
}
