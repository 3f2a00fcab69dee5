//! The interpreter's inner loop: instructions that touch only the frame's registers.

use crate::core::eval;
use crate::explore::vm::code::{Code, Instr, Pc, Reg};
use crate::explore::vm::value::Value;

#[inline(always)]
pub fn operand(code: &Code, registers: &[Value], register: Reg) -> Value {
    match register.0.checked_sub(Reg::CONSTANT) {
        None => registers[register.0 as usize],
        Some(constant) => code.constants[constant as usize],
    }
}

/// Runs from `pc` to the first instruction that needs more, or that has an operand to report.
/// `observe` sees each instruction before it runs, and that one too.
#[inline]
pub fn run(
    code: &Code,
    registers: &mut [Value],
    pc: Pc,
    pointer_mask: u64,
    observe: impl FnMut(Pc, &[Value]),
) -> Pc {
    run_finishing(code, registers, pc, pointer_mask, observe, |_, _, result| result)
}

/// The same, where `finish` may change each result before it is kept.
#[inline(always)]
pub fn run_finishing(
    code: &Code,
    registers: &mut [Value],
    mut pc: Pc,
    pointer_mask: u64,
    mut observe: impl FnMut(Pc, &[Value]),
    mut finish: impl FnMut(&Instr, &[Value], Value) -> Value,
) -> Pc {
    loop {
        observe(pc, registers);
        let get = |register: Reg| operand(code, registers, register);
        let instr = &code.instrs[pc as usize];
        let (to, value) = match *instr {
            Instr::Move { to, from } => (to, get(from)),
            Instr::Unary { op, from_width, width, to, value } => {
                (to, Value::unary(op, from_width.into(), width.into(), get(value)))
            }
            Instr::Binary { op, width, to, left, right } => {
                let right = get(right);
                match Value::binary(op, width.into(), get(left), right) {
                    Some(value) if right.is_ordinary() || !op.divides() => (to, value),
                    _ => return pc,
                }
            }
            Instr::Compare { op, width, to, left, right } => {
                (to, Value::compare(op, width.into(), get(left), get(right)))
            }
            Instr::Overflows { op, width, to, left, right } => {
                let (left, right) = (get(left), get(right));
                (
                    to,
                    Value::derived(
                        eval::overflows(op, width.into(), left.bits, right.bits).into(),
                        1,
                        left,
                        right,
                    ),
                )
            }
            Instr::Select { width, to, condition, then, otherwise } => {
                (to, Value::select(get(condition), width.into(), get(then), get(otherwise)))
            }
            Instr::Offset { to, base, index, scale, offset } => {
                let (base, index) = (get(base), get(index));
                let moved = index.bits.wrapping_mul(get(scale).bits).wrapping_add(get(offset).bits);
                (
                    to,
                    Value::derived(base.bits.wrapping_add(moved), 64, base, index)
                        .masked(pointer_mask),
                )
            }
            Instr::Jump(target) => {
                pc = target;
                continue;
            }
            Instr::Branch { condition, then, otherwise } => {
                let condition = get(condition);
                if !condition.is_ordinary() {
                    return pc;
                }
                pc = if condition.bits != 0 { then } else { otherwise };
                continue;
            }
            _ => return pc,
        };
        registers[to.0 as usize] = finish(instr, registers, value);
        pc += 1;
    }
}
