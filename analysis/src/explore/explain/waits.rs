//! The note for a finding that comes only after a long wait has timed out.

use std::time::Duration;

use super::Scene;
use crate::explore::ids::Point;
use crate::explore::vm::log::Incident;
use crate::platform::durations;

const LONG: Duration = Duration::from_millis(100);

impl Scene<'_, '_> {
    pub(super) fn long_wait(&self) -> Option<String> {
        if !self.machine.expiries.is_empty() {
            return Some("a wait beyond --patience times out, as no other thread can move".into());
        }
        let waits = self.machine.log().incidents.iter().filter_map(|(point, it)| match *it {
            Incident::Waited(time) => Some((Duration::from_nanos(time), *point)),
            _ => None,
        });
        // A sleep matters only in the thread that fails, which is then a watchdog.
        let matters = |&(time, point): &(Duration, Point)| {
            time >= LONG
                && (self.machine.failed() == Some(point.thread)
                    || !durations::is_sleep(&self.site(point.origin)))
        };
        let (time, point) = waits.filter(matters).max_by_key(|&(time, _)| time)?;
        let (time, site) =
            (Duration::from_millis(time.as_millis() as u64), self.site(point.origin));
        let line = site.user_position().map(|at| format!(" on line {}", at.line));
        Some(format!(
            "in this execution a wait of {time:?}{} runs out; if it only guards against a hang, \
             pass --patience with a shorter time, and it will not while another thread can move",
            line.unwrap_or_default()
        ))
    }
}
