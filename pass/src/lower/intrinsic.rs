//! Calls to `llvm.*`.

use fenceline_analysis::core::{Atom, BinaryOp, LoadKind, Mode, Op, Region, Statement};
use llvm_sys::LLVMOpcode;

use super::{Atoms, Lowered, Lowering, OrUnsupported, Unsupported, one};
use crate::ir::Value;

pub fn traps(name: &str) -> bool {
    matches!(name, "trap" | "ubsantrap" | "debugtrap")
}

impl Lowering<'_> {
    /// `name` has neither `llvm.` nor type suffixes.
    pub(super) fn intrinsic(&mut self, name: &str, call: Value, args: &[Value]) -> Lowered {
        match name {
            "assume" => self.assume(call, args[0]),
            "donothing"
            | "sideeffect"
            | "prefetch"
            | "fake.use"
            | "pseudoprobe"
            | "experimental.noalias.scope.decl"
            | "invariant.end"
            | "var.annotation"
            | "codeview.annotation"
            | "clear_cache"
            | "va_end"
            | "aarch64.clrex"
            | "arm.clrex" => Ok(Atoms::new()),
            // The counters of a build for coverage, which the program itself never reads.
            _ if name.starts_with("instrprof.") => Ok(Atoms::new()),
            "expect"
            | "expect.with.probability"
            | "annotation"
            | "ptr.annotation"
            | "launder.invariant.group"
            | "strip.invariant.group"
            | "threadlocal.address" => self.operand(args[0]),
            // Zero is what LLVM allows for a frame that cannot be identified.
            "frameaddress" | "returnaddress" if !args[0].is_null() => Ok(one(Atom::Int(0))),
            "frameaddress" | "addressofreturnaddress" | "sponentry" => {
                let frame = self.frame_address();
                Ok(one(self.resize(frame, self.pointer_width, self.lane_width(call)?)))
            }
            // An address of code, though not of the caller's.
            "returnaddress" => Ok(one(Atom::Function(self.id))),
            "is.constant" | "invariant.start" => Ok(one(Atom::Int(0))),
            "allow.runtime.check" | "allow.ubsan.check" | "get.rounding" => Ok(one(Atom::Int(1))),
            // The size is unknown: zero as a lower bound, and all ones as an upper one.
            "objectsize" => {
                let unknown = if args[1].is_null() { -1 } else { 0 };
                Ok(one(self.signed(unknown, self.lane_width(call)?)))
            }

            "memcpy" | "memcpy.inline" | "memmove" => {
                let (to, from, length) =
                    (self.word(args[0])?, self.word(args[1])?, self.word(args[2])?);
                Ok(self.effect(Op::Copy { to, from, length, may_overlap: name == "memmove" }))
            }
            "memset" | "memset.inline" => {
                let (to, byte, length) =
                    (self.word(args[0])?, self.scalar(args[1])?, self.word(args[2])?);
                Ok(self.effect(Op::Fill { to, byte, length }))
            }
            "lifetime.start" | "lifetime.end" => match args {
                &[slot] if slot.is(LLVMOpcode::LLVMAlloca) => {
                    let address = self.word(slot)?;
                    Ok(self.effect(Op::Scope { address, live: name == "lifetime.start" }))
                }
                _ => Ok(Atoms::new()),
            },
            "stacksave" if self.lane_width(call)? == self.pointer_width => {
                let mark = Op::Alloc { region: Region::Stack, size: Atom::Int(0), align: 1 };
                Ok(one(self.emit(mark, self.pointer_width)))
            }
            "stackrestore" => {
                let address = self.word(args[0])?;
                Ok(self.effect(Op::Free { region: Region::Stack, address }))
            }
            "load.relative" => {
                let (table, width) = (self.word(args[0])?, self.pointer_width);
                let index = self.scalar(args[1])?;
                let index = self.resize_signed(index, self.lane_width(args[1])?, width);
                let address = self.indexed(table, index, 1, 0);
                let load = Op::Load { address, mode: Mode::Na, kind: LoadKind::Certain };
                let distance = self.emit(load, 32);
                let distance = self.resize_signed(distance, 32, width);
                // An integer sum, as the result lies in another object than the table.
                Ok(one(self.binary(BinaryOp::Add, width, table, distance)))
            }
            "eh.typeid.for" => {
                let descriptor = self.word(args[0])?;
                Ok(one(self.emit(Op::TypeId(descriptor), 32)))
            }
            "va_start" => self.va_start(args[0]),
            "va_copy" => self.va_copy(args[0], args[1]),

            "aarch64.isb" | "arm.isb" => Ok(self.effect(Op::Pause)),
            // Hints 0 to 5 are nop, yield, wfe, wfi, sev and sevl.
            "aarch64.hint" | "arm.hint" if matches!(args[0].small_int(), Some(0..=5)) => {
                Ok(self.effect(Op::Pause))
            }
            // Options 11 and 15 are `ish` and `sy`.
            "aarch64.dmb" | "arm.dmb" | "aarch64.dsb" | "arm.dsb"
                if matches!(args[0].small_int(), Some(11 | 15)) =>
            {
                Ok(self.effect(Op::Fence(Mode::Sc)))
            }
            "ppc.sync" => Ok(self.effect(Op::Fence(Mode::Sc))),

            _ => match name.split_once('.') {
                Some(("x86", name)) => self.x86_intrinsic(name, call, args),
                Some(("vector", name)) => self.vector_intrinsic(name, call, args),
                Some(("masked", name)) => self.masked_access(name, call, args),
                _ => match args.first().or_unsupported()?.ty().float_format() {
                    Some(_) => self.float_intrinsic(name, call, args),
                    None => self.integer_intrinsic(name, call, args),
                },
            },
        }
    }

    /// A frame record of two words, in which a walk of the stack finds no caller.
    fn frame_address(&mut self) -> Atom {
        let size = 2 * self.source.target.pointer_bytes();
        let to = self.frame.unwrap_or_else(|| self.slot(size, size));
        if self.frame.replace(to).is_none() {
            let op = Op::Fill { to, byte: Atom::Int(0), length: Atom::Int(size) };
            self.prologue.push(Statement {
                results: Default::default(),
                op,
                site: self.site.clone(),
            });
        }
        to
    }
}

/// Names the intrinsic, which is far cheaper than printing the call.
pub fn refusal(callee: Value) -> Unsupported {
    Unsupported::Described(format!("the intrinsic `{}`", callee.name()))
}
