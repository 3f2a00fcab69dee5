//! Deadlocks and hangs: who waits for what.

use super::stacks::user_frame;
use super::{Draft, Moment, Scene};
use crate::core::Site;
use crate::explore::graph::Event;
use crate::explore::ids::{INITIAL, Point, Position, Range, ThreadId};
use crate::explore::vm::thread::{Request, Status};
use crate::platform::models::{is_in_mutex, is_in_rwlock, is_model};
use crate::platform::rust_std::{contracts, threads};
use crate::report::Kind;

/// In the order in which they best explain a standstill.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Cause {
    Spins,
    Sleeps,
    Joins,
}

pub(super) struct Waiter {
    cause: Cause,
    pub moment: Moment,
    pub text: String,
}

impl Scene<'_, '_> {
    pub(super) fn stuck(&self) -> Draft {
        let mut waiters: Vec<Waiter> =
            self.threads.iter().filter_map(|&thread| self.waiter(thread)).collect();
        // The main thread usually waits for the others, so it comes last among its like.
        waiters.sort_by_key(|waiter| (waiter.cause, waiter.moment.point.thread == 0));
        let mut labels = waiters.iter().map(|waiter| self.label(waiter.moment.point, &waiter.text));
        let mut draft = self.panic_before_standstill().unwrap_or_else(|| {
            let (kind, message) = match waiters.first().map(|waiter| waiter.cause) {
                Some(Cause::Spins) => (Kind::Hang, "a loop waits for a write that never comes"),
                _ => (Kind::Deadlock, "every unfinished thread is blocked"),
            };
            let primary = labels.next().unwrap_or_else(|| self.label(Point::default(), ""));
            Draft::new(kind, message.into(), primary)
        });
        draft.finding.related.extend(labels);
        draft.moments.extend(waiters.into_iter().map(|waiter| waiter.moment));
        draft
    }

    /// A static object's destructor may have no line of the user's, and then the wait comes first.
    pub(super) fn still_awaited(&self, at: Point, waiter: Point, message: &str) -> Draft {
        let mut labels = [(at, "does so here"), (waiter, "waits here")].map(|(point, text)| {
            self.label(point, format!("{} {text}", self.thread(point.thread)))
        });
        labels.sort_by_key(|label| label.site.user_position().is_none());
        let [primary, related] = labels;
        let mut draft = Draft::new(Kind::Assertion, message.into(), primary);
        draft.finding.related.push(related);
        draft.moments = vec![
            Moment { point: waiter, text: None },
            Moment { point: at, text: Some("fail".into()) },
        ];
        draft
    }

    pub(super) fn waiter(&self, id: ThreadId) -> Option<Waiter> {
        let (graph, state, thread) =
            (self.machine.graph(), &self.machine.thread(id).state, self.thread(id));
        let here = self.end_of(id);
        let waits = |cause: Cause, step: String, text: String| {
            Some(Waiter { cause, moment: Moment { point: here, text: Some(step) }, text })
        };
        let spin = match state.status {
            Status::Ready(Request::Join(other)) => {
                let other = self.thread(other);
                return waits(
                    Cause::Joins,
                    format!("wait for {other}"),
                    format!("{thread} waits for {other}"),
                );
            }
            Status::Spinning(spin) => spin,
            _ => return None,
        };
        let events = &graph.events_of(id)[spin.start as usize..];
        if spin.writes || events.iter().any(|&event| graph[event].is_lock && graph[event].writes())
        {
            return waits(
                Cause::Spins,
                "poll for ever".into(),
                format!("{thread} polls here, and nothing changes"),
            );
        }
        let mut iteration = events.iter().map(|&event| &graph[event]);
        let Some(read) = iteration.rfind(|event| event.reads()) else {
            return waits(
                Cause::Spins,
                "loop for ever".into(),
                format!("{thread} loops here, and nothing changes"),
            );
        };
        let (site, location) = (self.site(read.origin), graph.location(read.location));
        let moment = Moment { point: read.point(), text: None };
        let is_asleep = contracts::is_asleep(&site, &self.site(here.origin));
        if !is_asleep.unwrap_or_else(|| site.positions().next().is_some_and(is_model)) {
            let value = self.value(graph.value_of(read.location, read.source), location.size);
            let text = format!(
                "{thread} spins here: {} stays {value}",
                self.subject(location.range(), &[&site])
            );
            return Some(Waiter { cause: Cause::Spins, moment, text });
        }
        let callee = user_frame(&site)
            .and_then(|frame| frame.callee)
            .map_or(String::new(), |callee| format!(" in `{callee}`"));
        let why = match self.holder(id, read, &site) {
            Some((holder, lock)) => {
                let name = self.source_name(Range { size: 0, ..lock }, &[]);
                format!(": {holder} holds {}", name.map_or("it".into(), |name| format!("`{name}`")))
            }
            None => ", and nothing wakes it".into(),
        };
        Some(Waiter { cause: Cause::Sleeps, moment, text: format!("{thread} waits{callee}{why}") })
    }

    /// Who holds the lock that a thread waits for, and the lock. `read` is the thread's last.
    fn holder(&self, thread: ThreadId, read: &Event, site: &Site) -> Option<(String, Range)> {
        let graph = self.machine.graph();
        let mut events = graph.events_of(thread).iter().map(|&event| &graph[event]);
        let word = events.rfind(|event| event.reads() && !graph.location(event.location).hidden)?;
        let lock = graph.location(word.location);
        let holder = if threads::is_in_mutex(site) {
            // Waiters write the word too; the holder is the last to have found it zero.
            let took =
                |&write: &Position| graph.value_of(word.location, graph[write].source).bits == 0;
            lock.writes.iter().copied().rfind(took)?
        } else if contracts::is_in_rwlock(site) {
            let is_written =
                |write| contracts::has_writer(graph.value_of(word.location, write).bits);
            if !is_written(read.source) {
                return Some(("a reader".into(), lock.range()));
            }
            lock.writes.iter().copied().rfind(|&write| !is_written(graph[write].source))?
        } else if is_in_rwlock(site) && graph[read.source].value.bits as i32 >= 0 {
            return Some(("a reader".into(), lock.range()));
        } else if is_in_mutex(site) || is_in_rwlock(site) {
            read.source
        } else {
            return None;
        };
        (holder != INITIAL).then(|| (self.thread(graph[holder].id.thread), lock.range()))
    }
}
