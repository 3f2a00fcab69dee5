//! Rust's panics. A failure is told as the panic that began it, in the words that the program
//! printed for it.

use std::sync::Arc;

use super::{Draft, Moment, Scene};
use crate::core::{Origin, Position, Site};
use crate::explore::graph::EventKind;
use crate::explore::ids::{Point, ThreadId};
use crate::explore::vm::log::Incident;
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
    /// What the hook printed after "panicked at ": `file:line:column:`, and the message below it.
    printed: String,
    stage: Stage,
}

impl Panic {
    fn message(&self) -> Option<&str> {
        let (_, rest) = self.printed.split_once('\n')?;
        let endings = [
            "\nnote: run with `RUST_BACKTRACE",
            "\nstack backtrace:",
            "\nthread caused non-unwinding panic",
            "\nthread panicked while",
            "\n\nThis indicates a bug in the program",
        ];
        let end = endings.iter().filter_map(|ending| rest.find(ending)).min();
        Some(rest[..end.unwrap_or(rest.len())].trim()).filter(|message| !message.is_empty())
    }

    fn location(&self) -> Option<(&str, u32, u32)> {
        let mut parts = self.printed.lines().next()?.strip_suffix(':')?.rsplitn(3, ':');
        let (column, line) = (parts.next()?.parse().ok()?, parts.next()?.parse().ok()?);
        Some((parts.next()?, line, column))
    }
}

fn panics(incidents: &[(Point, Incident)]) -> Vec<Panic> {
    let mut panics = Vec::<Panic>::new();
    for (point, incident) in incidents {
        let mut own = panics.iter_mut().rev().filter(|panic| panic.point.thread == point.thread);
        match incident {
            Incident::Printed(bytes) => {
                let text = String::from_utf8_lossy(bytes);
                if let Some((_, printed)) = text.split_once(" panicked at ") {
                    let (printed, stage) = (printed.into(), Stage::Printing);
                    panics.push(Panic { point: *point, printed, stage });
                } else if let Some(panic) = own.next().filter(|last| last.stage == Stage::Printing)
                {
                    panic.printed += &text;
                }
            }
            Incident::Raised => match own.next().filter(|last| last.stage == Stage::Printing) {
                Some(panic) => panic.stage = Stage::Unwinding,
                None => {
                    let (printed, stage) = (String::new(), Stage::Unwinding);
                    panics.push(Panic { point: *point, printed, stage });
                }
            },
            Incident::Caught { by_runtime } => {
                if let Some(panic) = own.find(|panic| panic.stage == Stage::Unwinding) {
                    panic.stage = if *by_runtime { Stage::EndedThread } else { Stage::Caught };
                }
            }
        }
    }
    panics
}

impl Scene<'_, '_> {
    /// The finding for a failure at `at`, if Rust's runtime made it.
    pub(super) fn panic(&self, at: Point) -> Option<Draft> {
        let mut panics = panics(&self.machine.log().incidents);
        // Text that merely looks like a panic's is no panic.
        panics.retain(|panic| panic.stage != Stage::Printing || self.is_in(panic.point, "panic"));
        let is_own = |panic: &Panic| panic.point.thread == at.thread;
        let last = if self.is_in(at, "process.after_main") {
            panics.iter().rposition(|panic| is_own(panic) && panic.stage == Stage::EndedThread)
        } else {
            let is_over = |panic: &Panic| matches!(panic.stage, Stage::Caught | Stage::EndedThread);
            panics.iter().position(|panic| is_own(panic) && !is_over(panic))
        };
        let Some(last) = last else { return self.runtime_abort(at) };
        let chain: Vec<usize> = std::iter::successors(Some(last), |&index| {
            self.cause(&panics[..index], &panics[index])
        })
        .collect();
        let mut chain = chain.into_iter().rev().map(|index| &panics[index]);
        let first = chain.next()?;
        let mut draft = self.assertion(first.message(), first.point, self.panic_site(first));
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
        let message = printed.lines().rfind(|line| {
            line.starts_with("memory allocation of ") || line.starts_with("fatal runtime error: ")
        });
        (message.is_some() || self.is_in(at, "panic_with_hook"))
            .then(|| self.assertion(message, at, self.site(at.origin)))
    }

    /// Whether a library function with `name` in its name is on the stack.
    fn is_in(&self, point: Point, name: &str) -> bool {
        let site = self.site(point.origin);
        site.positions().any(|at| at.file.is_library && at.function.contains(name))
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
        let message = panic.message().unwrap_or_default();
        if message.ends_with("Any { .. }") || self.is_in(panic.point, "resume_unwind") {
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
        if message == "a scoped thread panicked" {
            earlier.iter().rposition(|it| is_seen(it) && it.stage == Stage::EndedThread)
        } else if message.contains("PoisonError") || message.ends_with("previously been poisoned") {
            earlier.iter().rposition(is_seen)
        } else {
            None
        }
    }

    /// The optimiser merges calls that panic, and their lines with them, so the printed one is best.
    fn panic_site(&self, panic: &Panic) -> Site {
        let site = self.site(panic.point.origin);
        let printed = panic.location().and_then(|(path, line, column)| {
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
