//! Rust's panics. A failure is told as the panic that began it, in the words that the program
//! printed for it.

use std::sync::Arc;

use super::{Draft, Moment, Scene};
use crate::core::{Origin, Position, Site};
use crate::explore::graph::EventKind;
use crate::explore::ids::{self, Point, ThreadId};
use crate::explore::search::caveats::is_collected;
use crate::explore::vm::log::Incident;
use crate::platform::rust_std::panics::{
    Echo, PanicText, explains_abort, is_after_main, is_in_panic, is_in_panic_hook, is_in_scope,
};
use crate::report::{Kind, Label};

/// A longer message is cut.
const MOST_CHARACTERS: usize = 1000;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Printing,
    Unwinding,
    Caught,
    EndedThread,
}

struct Panic {
    point: Point,
    printed: PanicText,
    stage: Stage,
    catch: Option<ids::Origin>,
}

fn panics(incidents: &[(Point, Incident)]) -> Vec<Panic> {
    let mut panics = Vec::<Panic>::new();
    for (point, incident) in incidents {
        let mut own = panics.iter_mut().rev().filter(|panic| panic.point.thread == point.thread);
        match incident {
            Incident::Printed(bytes) => {
                let text = String::from_utf8_lossy(bytes);
                if let Some(printed) = PanicText::begun_by(&text) {
                    panics.push(Panic {
                        point: *point,
                        printed,
                        stage: Stage::Printing,
                        catch: None,
                    });
                } else if let Some(panic) = own.next().filter(|last| last.stage == Stage::Printing)
                {
                    panic.printed.0 += &text;
                }
            }
            Incident::Waited(_) => {}
            Incident::Raised => match own.next().filter(|last| last.stage == Stage::Printing) {
                Some(panic) => panic.stage = Stage::Unwinding,
                None => {
                    let (printed, stage) = (PanicText::default(), Stage::Unwinding);
                    panics.push(Panic { point: *point, printed, stage, catch: None });
                }
            },
            Incident::Caught { by_runtime } => {
                if let Some(panic) = own.find(|panic| panic.stage == Stage::Unwinding) {
                    panic.stage = if *by_runtime { Stage::EndedThread } else { Stage::Caught };
                    panic.catch = Some(point.origin);
                }
            }
        }
    }
    panics
}

impl Scene<'_, '_> {
    /// The finding for a failure at `at`, if Rust's runtime made it.
    pub(super) fn panic(&self, at: Point) -> Option<Draft> {
        let panics = self.panics();
        let is_own = |panic: &Panic| panic.point.thread == at.thread;
        let last = if is_after_main(&self.site(at.origin)) {
            panics.iter().rposition(|panic| is_own(panic) && panic.stage == Stage::EndedThread)
        } else {
            let is_over = |panic: &Panic| matches!(panic.stage, Stage::Caught | Stage::EndedThread);
            panics.iter().position(|panic| is_own(panic) && !is_over(panic))
        };
        last.map_or_else(|| self.runtime_abort(at), |last| self.told_from_first(&panics, last))
    }

    /// The same for the panic that has ended a thread.
    pub(super) fn fatal_panic(&self, thread: ThreadId) -> Option<Draft> {
        let panics = self.panics();
        let is_it = |it: &Panic| it.point.thread == thread && it.stage == Stage::EndedThread;
        self.told_from_first(&panics, panics.iter().rposition(is_it)?)
    }

    /// The same for a panic that the user's code has yet to catch when no thread can go on.
    pub(super) fn panic_before_standstill(&self) -> Option<Draft> {
        let panics = self.panics();
        let is_open = |(index, panic): (usize, &Panic)| {
            let thread = panic.point.thread;
            let is_latest = panics[index + 1..].iter().all(|it| it.point.thread != thread);
            match panic.stage {
                Stage::Printing | Stage::Unwinding => true,
                Stage::EndedThread => !is_collected(self.machine, thread),
                Stage::Caught => {
                    is_latest
                        && panic.catch.is_some_and(|at| is_in_scope(self.site(at).positions()))
                }
            }
        };
        let mut draft =
            self.told_from_first(&panics, panics.iter().enumerate().position(is_open)?)?;
        draft.finding.notes.push("the program hangs after this panic".into());
        Some(draft)
    }

    fn panics(&self) -> Vec<Panic> {
        let mut panics = panics(&self.machine.log().incidents);
        // Text that merely looks like a panic's is no panic.
        panics.retain(|panic| {
            panic.stage != Stage::Printing || is_in_panic(&self.site(panic.point.origin))
        });
        panics
    }

    fn told_from_first(&self, panics: &[Panic], last: usize) -> Option<Draft> {
        let chain: Vec<usize> = std::iter::successors(Some(last), |&index| {
            self.cause(&panics[..index], &panics[index])
        })
        .collect();
        let mut chain = chain.into_iter().rev().map(|index| &panics[index]);
        let first = chain.next()?;
        let mut draft =
            self.assertion(first.printed.message(), first.point, self.panic_site(first));
        let mut thread = first.point.thread;
        for panic in
            chain.filter(|panic| std::mem::replace(&mut thread, panic.point.thread) != thread)
        {
            let text = format!("{} passes the panic on", self.thread(panic.point.thread));
            draft.finding.related.push(Label { site: self.panic_site(panic), text });
            draft.moments.push(Moment { point: panic.point, text: Some("panic".into()) });
        }
        Some(draft)
    }

    fn assertion(&self, message: Option<&str>, point: Point, site: Site) -> Draft {
        let message: String =
            message.unwrap_or("the program panics").chars().take(MOST_CHARACTERS).collect();
        let message = message.lines().map(str::trim).collect::<Vec<_>>().join("; ");
        let text = format!("{} panics here", self.thread(point.thread));
        let mut draft = Draft::new(Kind::Assertion, message, Label { site, text });
        draft.moments.push(Moment { point, text: Some("panic".into()) });
        draft
    }

    /// An abort with no panic under way: a failed allocation, or a panic that printed nothing.
    fn runtime_abort(&self, at: Point) -> Option<Draft> {
        let incidents = self.machine.log().incidents.iter();
        let printed = incidents.filter_map(|(point, incident)| match incident {
            Incident::Printed(bytes) if point.thread == at.thread => Some(&bytes[..]),
            _ => None,
        });
        let printed = printed.collect::<Vec<_>>().concat();
        let printed = String::from_utf8_lossy(&printed);
        let message = printed.lines().rfind(|line| explains_abort(line));
        (message.is_some() || is_in_panic_hook(&self.site(at.origin)))
            .then(|| self.assertion(message, at, self.site(at.origin)))
    }

    /// The earlier panic that this one only passes on.
    fn cause(&self, earlier: &[Panic], panic: &Panic) -> Option<usize> {
        let (graph, Point { thread, epoch, .. }) = (self.machine.graph(), panic.point);
        let events = &graph.events_of(thread)[..epoch as usize];
        let ended = |other: ThreadId| {
            earlier
                .iter()
                .rposition(|it| it.point.thread == other && it.stage == Stage::EndedThread)
        };
        let echo = panic.printed.echo(&self.site(panic.point.origin))?;
        if echo == Echo::Payload {
            // The payload is that of the thread's own latest catch, or of a later join.
            let own = earlier
                .iter()
                .rposition(|it| it.point.thread == thread && it.stage == Stage::Caught);
            let since = own.map_or(0, |own| earlier[own].point.epoch as usize);
            let joined = events[since..].iter().rev().find_map(|&event| match graph[event].kind {
                EventKind::Join(other) => ended(other),
                _ => None,
            });
            return joined.or(own);
        }
        let view = graph.view(*events.last()?);
        let is_seen = |it: &Panic| {
            it.point.thread == thread || it.point.epoch < view[usize::from(it.point.thread)]
        };
        earlier
            .iter()
            .rposition(|it| is_seen(it) && (echo == Echo::Poison || it.stage == Stage::EndedThread))
    }

    /// The optimiser merges calls that panic, and their lines with them, so the printed one is best.
    fn panic_site(&self, panic: &Panic) -> Site {
        let site = self.site(panic.point.origin);
        let printed = panic.printed.location().and_then(|(path, line, column)| {
            let mut own = site.positions().filter(|at| !at.file.is_library);
            let known =
                own.find(|at| at.file.path.ends_with(path) || path.ends_with(&at.file.path))?;
            Some(Position { line, column, ..known.clone() })
        });
        printed.map_or(site.clone(), |position| {
            Site::new(Origin { handle: None, positions: Arc::new([position]) }).called_from(&site)
        })
    }
}
