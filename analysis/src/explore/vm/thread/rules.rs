//! What LLVM and the processor ask of a program, beyond that its accesses be to live memory.

use super::Runner;
use crate::core::{Mode, Rule};
use crate::explore::ids::Range;
use crate::explore::vm::code::{Atomic, AtomicOp, Reg};
use crate::explore::vm::stop::{Fault, Invalid, Outcome, Stop, Touch};

impl Runner<'_, '_> {
    #[inline]
    pub(super) fn require(&mut self, rule: Rule, register: Reg) -> Outcome<()> {
        let value = self.get(register);
        let message = match rule {
            Rule::Initialised if value.undef == 0 || value.is_frozen() => return Ok(()),
            Rule::Initialised => {
                return self.initialised(value, "is taken for an initialised one").map(drop);
            }
            _ if value.bits | value.undef != 0 => return Ok(()),
            Rule::Assumed => "a condition that the compiler was told to assume is false",
            Rule::QuotientFits => "a signed division overflows",
        };
        // If a hoisted load that races has made it false, that race is the cause.
        self.used(register)?;
        self.fail(message)
    }

    /// For a `memcpy`.
    #[inline]
    pub(super) fn require_apart(&mut self, to: u64, from: Range) -> Outcome<()> {
        if !(1..from.size).contains(&to.abs_diff(from.address)) {
            return Ok(());
        }
        // A length that runs from one block into another is a fault of the length.
        let block = |address| self.memory.block_at(address).map(|block| block.base);
        if block(to).is_none() || block(to) != block(from.address) {
            return Ok(());
        }
        let (range, access) = (Range { address: to, ..from }, (self.here().point, Touch::Write));
        Err(Fault::Invalid { why: Invalid::Overlaps, range, access }.into())
    }

    /// For an atomic access that is not aligned to its size. It may be of a record of several words,
    /// or of a `long long` on 32-bit x86, for which the compiler states less and calls libatomic. It
    /// states less than 4 for a pointer that was cast from bytes, which vouches for nothing.
    #[cold]
    pub(super) fn require_alignment(&mut self, range: Range) -> Outcome<()> {
        let instruction = self.frame.code.sites[self.frame.pc as usize].handle();
        let frontend = self.image.program.frontend.as_ref();
        let natural = range.size.min(self.image.program.target.pointer_bytes());
        let stated = instruction.and_then(|it| frontend?.alignment(it));
        match stated.map(|stated| if stated < 4 { natural } else { stated }) {
            Some(required) if !range.address.is_multiple_of(required) => {
                let access = (self.here().point, Touch::AtomicWrite);
                Err(Fault::Invalid { why: Invalid::Misaligned, range, access }.into())
            }
            _ => Ok(()),
        }
    }

    pub(super) fn set_streaming(&mut self, is_streaming: bool) {
        if is_streaming && !self.thread.state.is_streaming {
            self.note_effect();
        }
        self.thread.state.is_streaming = is_streaming;
    }

    /// For an access or, with `None`, a fence, while streaming stores may be under way. On x86 a
    /// locked instruction waits for them, and a release is an ordinary move that overtakes them.
    #[cold]
    pub(super) fn pass_streaming_stores(
        &mut self,
        atomic: Option<&Atomic>,
        mode: Mode,
    ) -> Outcome<()> {
        let is_locked = match atomic.map(|it| it.op) {
            Some(AtomicOp::Load) => return Ok(()),
            Some(AtomicOp::Store(_)) | None => mode == Mode::Sc,
            Some(_) => true,
        };
        if is_locked {
            self.set_streaming(false);
        } else if mode.releases() && self.has_company() {
            let reason = "this release does not order an earlier streaming store, so another \
                          thread may read what that overwrites";
            return Err(Stop::unknown(reason.into(), "put an `sfence` before the release"));
        }
        Ok(())
    }
}
