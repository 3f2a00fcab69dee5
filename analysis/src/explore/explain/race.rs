//! A data race, told as a transfer of ownership that failed.

use super::handover::{Half, Link};
use super::stacks::user_frame;
use super::{Draft, Scene};
use crate::core::Mode;
use crate::explore::graph::EventKind;
use crate::explore::ids::{Point, Position, Range};
use crate::explore::vm::code::{AtomicOp, Instr};
use crate::explore::vm::stop::{Fault, Touch};
use crate::report::{Action, Edit, Gap, Kind, Operand};

const NOT_COVERED: &str = "the release fence before this atomic access hands over what came earlier, \
                           and does not cover the access itself";

impl Touch {
    fn is_atomic(self) -> bool {
        matches!(self, Self::AtomicRead | Self::AtomicWrite)
    }

    pub(super) fn verb(self) -> &'static str {
        match self {
            Self::Read | Self::AtomicRead => "read",
            Self::Write | Self::AtomicWrite => "write",
            Self::Allocate => "allocate",
            Self::Free => "free",
        }
    }

    pub(super) fn participle(self) -> &'static str {
        match self {
            Self::Read | Self::AtomicRead => "read",
            Self::Write | Self::AtomicWrite => "written",
            Self::Allocate => "allocated",
            Self::Free => "freed",
        }
    }
}

impl Scene<'_, '_> {
    pub(super) fn race(
        &self,
        range: Range,
        earlier: (Point, Touch),
        later: (Point, Touch),
    ) -> Draft {
        let subject =
            self.subject(range, &[&self.site(later.0.origin), &self.site(earlier.0.origin)]);
        let (links, done) = (self.handover(earlier.0, later.0), later.1.participle());
        let is_of_two_sizes = earlier.1.is_atomic() && later.1.is_atomic();
        let mut draft = match (&links, later.1) {
            _ if is_of_two_sizes => Draft::new(
                Kind::DataRace,
                format!(
                    "atomic accesses of two sizes race on {subject}, which Rust leaves undefined"
                ),
                self.label(later.0, format!("{done} at another size")),
            ),
            // With no chain between the two, the access can as well come after the free.
            (None, Touch::Free) => {
                let message = format!("{subject} is freed while another thread may still use it");
                Draft::new(
                    Kind::UseAfterFree,
                    message,
                    self.label(later.0, format!("{} frees it", self.thread(later.0.thread))),
                )
            }
            _ => {
                let message = format!("{subject} is {done} while another thread still owns it");
                Draft::new(
                    Kind::DataRace,
                    message,
                    self.label(later.0, format!("{done} without owning it")),
                )
            }
        };
        draft.finding.related.push(self.label(
            earlier.0,
            format!("{} {}s it", self.thread(earlier.0.thread), earlier.1.verb()),
        ));
        draft.moments = [earlier, later].map(|access| self.access_moment(access, range)).into();
        match links {
            Some(links) => {
                links.iter().for_each(|link| self.tell(link, earlier.0, &mut draft));
                if links.first().is_some_and(|link| self.is_fenced_in_vain(link, earlier.0)) {
                    draft.finding.notes.push(NOT_COVERED.into());
                }
                draft.links = links;
            }
            None => {
                let (giver, taker) = (self.thread(earlier.0.thread), self.thread(later.0.thread));
                draft.finding.notes.push(format!("nothing that {giver} does afterwards is seen by {taker}, so nothing can hand it over"));
                draft.finding.help = Some(match later.1 {
                    _ if is_of_two_sizes => "access it at one size".into(),
                    Touch::Free => "wait until the other thread is done with it".into(),
                    _ => format!("make {subject} atomic, or guard both accesses with a lock"),
                });
            }
        }
        draft
    }

    /// LLVM's `unordered` accesses run as plain ones, which is exact until one meets another atomic
    /// access. That is no race, and has outcomes that no model here has.
    pub(super) fn gap_of_unordered(&self, fault: &Fault) -> Option<Gap> {
        let Fault::Race { earlier, later, .. } = *fault else { return None };
        let frontend = self.machine.image().program.frontend.as_ref()?;
        let is_unordered = |point: Point| {
            self.stacks.own_site(point.origin).handle().is_some_and(|it| frontend.is_unordered(it))
        };
        let accesses = [later, earlier];
        let (unordered, _) = accesses.into_iter().find(|&(point, _)| is_unordered(point))?;
        accesses.iter().all(|&(point, touch)| touch.is_atomic() || is_unordered(point)).then(|| {
            Gap {
                reason: "an `unordered` access meets another thread's, and has no coherence order"
                    .into(),
                advice: "make it `monotonic`".into(),
                site: Some(self.site(unordered.origin)),
            }
        })
    }

    /// Whether the racing access is the signal itself, and has only a fence to release for it.
    fn is_fenced_in_vain(&self, link: &Link, access: Point) -> bool {
        let graph = self.machine.graph();
        let mut before =
            (1..link.event.index()).map(Position::new).rev().map(|position| &graph[position]);
        link.missing
            && graph[link.event].point() == access
            && before
                .find(|event| event.id.thread == access.thread)
                .is_some_and(|event| event.kind == EventKind::Fence && event.mode.releases())
    }

    fn operand(&self, position: Position) -> Operand {
        let event = &self.machine.graph()[position];
        match self.stacks.instr(event.origin) {
            Instr::Atomic(atomic) => match atomic.op {
                AtomicOp::Load => Operand::Load,
                AtomicOp::Store(_) => Operand::Store,
                AtomicOp::Rmw(..) | AtomicOp::CountHandle(..) => Operand::Rmw,
                AtomicOp::Cas { .. } if event.writes() => Operand::CasSuccess,
                AtomicOp::Cas { .. } => Operand::CasFailure,
            },
            _ => Operand::Rmw,
        }
    }

    fn tell(&self, link: &Link, first: Point, draft: &mut Draft) {
        let event = &self.machine.graph()[link.event];
        let (site, operand, location) = (
            self.site(event.origin),
            self.operand(link.event),
            self.machine.graph().location(event.location),
        );
        let callee = user_frame(&site).map(|frame| frame.callee);
        let through = match &callee {
            Some(Some(callee)) => format!("`{callee}`"),
            _ => self
                .source_name(location.range(), &[&site])
                .map_or("an atomic".into(), |name| format!("`{name}`")),
        };
        let access = operand.noun();
        let mode = event.mode.name();
        let access = format!("{} {mode} {access}", if mode.starts_with('a') { "an" } else { "a" });
        let thread = self.thread(event.id.thread);
        let giver = if event.id.thread == first.thread { "and" } else { &thread };
        let text = match (link.half, link.missing) {
            (Half::Release, false) => format!("{giver} hands it over through {through}"),
            (Half::Release, true) => {
                format!("{giver} signals through {through}, but {access} gives nothing up")
            }
            (Half::Acquire, false) => {
                format!("{thread} sees that, and takes whatever was handed over")
            }
            (Half::Acquire, true) => format!("{thread} sees that, but {access} takes nothing"),
        };
        if callee.is_some() || link.missing {
            draft.finding.related.push(self.label(event.point(), text));
        }
        let (half, fence) = match link.half {
            Half::Release => (Mode::Rel, "a release fence before"),
            Half::Acquire => (Mode::Acq, "an acquire fence after"),
        };
        if link.missing && !self.is_editable(link.event) {
            draft.finding.help = Some(format!(
                "the ordering inside {through} is not yours to change: put {fence} it"
            ));
        } else if link.missing {
            let same_place = |edit: &&mut Edit| {
                edit.operand == operand && user_frame(&edit.site) == user_frame(&site)
            };
            match draft.finding.edits.iter_mut().find(same_place) {
                Some(edit) => edit.to = edit.to.join(half),
                None => draft.finding.edits.push(Edit {
                    action: Action::Strengthen,
                    site,
                    operand,
                    from: event.mode,
                    to: event.mode.join(half),
                    other: None,
                }),
            }
        }
    }
}
