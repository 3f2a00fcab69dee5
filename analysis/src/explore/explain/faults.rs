//! The finding for each kind of fault.

use super::{Draft, Moment, Scene};
use crate::explore::ids::{Point, Range};
use crate::explore::vm::memory::{Block, Life, Storage};
use crate::explore::vm::stop::{Fault, Invalid, Touch};
use crate::report::Kind;

/// Addresses below this are taken for a null pointer plus an offset.
const NULL_PAGE: u64 = 4096;

impl Scene<'_, '_> {
    pub(super) fn draft(&self, fault: &Fault) -> Draft {
        match *fault {
            Fault::Race { range, earlier, later } => self.race(range, earlier, later),
            Fault::UseAfterFree { range, access, freed } => {
                self.use_after_free(range, access, freed)
            }
            Fault::DoubleFree { address, second, first } => {
                let mut draft = Draft::new(
                    Kind::DoubleFree,
                    "a block is freed twice".into(),
                    self.label(second, "freed again"),
                );
                draft
                    .finding
                    .related
                    .push(self.label(first, format!("{} frees it", self.thread(first.thread))));
                draft.moments = [first, second]
                    .map(|point| {
                        self.access_moment((point, Touch::Free), Range { address, size: 0 })
                    })
                    .into();
                draft
            }
            Fault::Invalid { why, range, access } => self.invalid(why, range, access),
            Fault::Uninitialised { at, usage, read } => self.uninitialised(at, usage, read),
            Fault::Assertion { at, ref message } => self.panic(at).unwrap_or_else(|| {
                let mut draft = Draft::new(
                    Kind::Assertion,
                    message.clone(),
                    self.label(at, format!("{} fails here", self.thread(at.thread))),
                );
                draft.moments.push(Moment { point: at, text: Some("fail".into()) });
                draft
            }),
            Fault::StillAwaited { at, waiter, ref message } => {
                self.still_awaited(at, waiter, message)
            }
            Fault::Leak { at, usage, hop, range } => self.leak(at, usage, hop, range),
            Fault::Chance { at, usage, hop } => self.chance(at, usage, hop),
            Fault::Denied(kind) => self.denied(kind),
            Fault::Stuck => self.stuck(),
            Fault::Cycle(ref cycle) => self.cycle(cycle),
        }
    }

    pub(super) fn access_moment(&self, (point, touch): (Point, Touch), range: Range) -> Moment {
        let graph = self.machine.graph();
        let is_event = graph
            .events_of(point.thread)
            .get(point.epoch as usize)
            .is_some_and(|&event| graph[event].origin == point.origin);
        let text = (!is_event)
            .then(|| format!("{} {}", touch.verb(), self.place(range, &self.site(point.origin))));
        Moment { point, text }
    }

    fn use_after_free(&self, range: Range, access: (Point, Touch), freed: Option<Point>) -> Draft {
        let block = self.machine.memory().block_at(range.address);
        let (after, ends) = match block.map(|block| (block.storage, block.life)) {
            Some((Storage::Heap, _)) => ("it is freed", "frees it"),
            Some((Storage::ThreadLocal(_), _)) => ("its thread has ended", "ends"),
            Some((_, Life::OutOfScope)) => ("its scope has ended", "leaves its scope"),
            _ => ("its function has returned", "returns"),
        };
        let (subject, done) =
            (self.subject(range, &[&self.site(access.0.origin)]), access.1.participle());
        let mut draft = Draft::new(
            Kind::UseAfterFree,
            format!("{subject} is {done} after {after}"),
            self.label(access.0, format!("{done} here")),
        );
        if let Some(freed) = freed {
            draft
                .finding
                .related
                .push(self.label(freed, format!("{} {ends}", self.thread(freed.thread))));
            draft
                .moments
                .push(self.access_moment((freed, Touch::Free), block.map_or(range, Block::range)));
        }
        draft.moments.push(self.access_moment(access, range));
        draft
    }

    fn invalid(&self, why: Invalid, range: Range, (point, touch): (Point, Touch)) -> Draft {
        let (address, verb) = (range.address, touch.verb());
        let block = self.machine.memory().block_near(address);
        let message = match (why, block) {
            (Invalid::Outside, _) if address < NULL_PAGE => {
                format!("a null pointer is used to {verb} memory")
            }
            (Invalid::Outside, Some(block)) => {
                let (offset, name) =
                    (address.wrapping_sub(block.base) as i64, self.subject(block.range(), &[]));
                format!(
                    "a {}-byte {verb} at offset {offset} is outside {name}, which has {} bytes",
                    range.size, block.size
                )
            }
            (Invalid::Outside, None) => {
                format!("a {verb} of address {address:#x}, where nothing is allocated")
            }
            (Invalid::ReadOnly, _) => {
                format!("{} is constant, and is written", self.subject(range, &[]))
            }
            (Invalid::NotAllocated, _) => {
                "a pointer that is not the start of a heap block is freed".into()
            }
            (Invalid::Misaligned, _) => format!(
                "a {}-byte atomic access is misaligned by {}",
                range.size,
                address % range.size
            ),
            (Invalid::Overlaps, _) => format!(
                "a copy of {} bytes overlaps its own source, which only `memmove` allows",
                range.size
            ),
            (Invalid::NotAFunction, _) if address == 0 => {
                "a null function pointer is called".into()
            }
            (Invalid::NotAFunction, _) => "a pointer to no function is called".into(),
            (Invalid::NotAThread, _) => {
                "a thread is joined that never began, or was joined before".into()
            }
        };
        let mut draft = Draft::new(
            Kind::InvalidAccess,
            message,
            self.label(point, format!("{} does so here", self.thread(point.thread))),
        );
        if let Some(block) =
            block.filter(|block| why == Invalid::Outside && block.storage == Storage::Heap)
        {
            draft.finding.related.push(self.label(block.born, "the block is allocated here"));
        }
        draft.moments.push(Moment { point, text: Some("make the invalid access".into()) });
        draft
    }

    fn uninitialised(&self, at: Point, usage: &str, read: Option<(Point, Range)>) -> Draft {
        let mut draft = Draft::new(
            Kind::UninitRead,
            format!("an uninitialised value {usage}"),
            self.label(at, "used here"),
        );
        // The latest such load is the likely source, but the value may as well be a local's.
        if let Some((point, range)) = read.filter(|(point, _)| point.epoch + 1 >= at.epoch) {
            let subject = self.subject(range, &[&self.site(point.origin)]);
            draft.finding.related.push(
                self.label(point, format!("{subject} is read before anything is written to it")),
            );
            if let Some(block) = self
                .machine
                .memory()
                .block_at(range.address)
                .filter(|block| block.storage == Storage::Heap)
            {
                draft.finding.related.insert(
                    0,
                    self.label(
                        block.born,
                        format!("{} allocates it", self.thread(block.born.thread)),
                    ),
                );
            }
            draft.moments.push(self.access_moment((point, Touch::Read), range));
        }
        draft.moments.push(Moment { point: at, text: Some("use the uninitialised value".into()) });
        draft
    }
}
