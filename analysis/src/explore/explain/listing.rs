//! The failing execution, thread by thread. A call into a library is one step, and what the
//! language's runtime does by itself is left out.

use rustc_hash::FxHashMap;

use super::stacks::{UserFrame, short_name, user_frame};
use super::{Moment, Scene};
use crate::core::Site;
use crate::explore::graph::EventKind;
use crate::explore::ids::{INITIAL, Position, Range, ThreadId};
use crate::explore::vm::natives::FIRST_RECORD;
use crate::names::demangle;
use crate::platform::models::describe_choice;
use crate::platform::rust_std::is_runtime_static;
use crate::platform::rust_std::threads::keeps_rust_threads;
use crate::report::{Saw, StepId, ThreadTrace, TraceStep};

/// Of a longer thread, only the end is shown.
const MOST_STEPS: usize = 60;

struct Row<'m> {
    site: Site,
    frame: Option<UserFrame>,
    /// Empty for a moment that is no event.
    events: Vec<Position>,
    text: Option<&'m str>,
    at_fault: bool,
    /// Twice the position of its last event; a moment comes just after the event before it.
    time: u32,
}

impl Scene<'_, '_> {
    /// Also gives the step that shows each event.
    pub(super) fn listing(
        &self,
        moments: &[Moment],
    ) -> (Vec<ThreadTrace>, FxHashMap<Position, StepId>) {
        let threads: Vec<(Vec<Row>, usize)> =
            self.threads.iter().map(|&thread| self.rows(thread, moments)).collect();
        let mut step_of = FxHashMap::default();
        for (thread, (rows, skipped)) in (0..).zip(&threads) {
            for (index, row) in (u32::from(*skipped > 0)..).zip(rows) {
                step_of.extend(row.events.iter().map(|&event| (event, StepId { thread, index })));
            }
        }
        let traces = (0..).zip(&threads).filter_map(|(number, (rows, skipped))| {
            let site = rows.first()?.site.clone();
            let function = if number == 0 { "main".into() } else { self.outermost_function(&site) };
            let gap = (*skipped > 0).then(|| TraceStep {
                site,
                text: format!("({skipped} earlier steps)"),
                saw: None,
                at_fault: false,
                time: rows[0].time,
            });
            Some(ThreadTrace {
                number,
                function,
                steps: gap
                    .into_iter()
                    .chain(rows.iter().map(|row| self.step(row, &step_of)))
                    .collect(),
            })
        });
        (traces.collect(), step_of)
    }

    fn outermost_function(&self, site: &Site) -> String {
        let written = site
            .positions()
            .filter(|position| !position.file.is_library)
            .last()
            .map(|position| short_name(&position.function));
        let handle = site.origins().filter_map(|origin| origin.handle).last();
        written
            .or_else(|| {
                Some(demangle(&self.machine.image().program.function(handle?.function).name))
            })
            .unwrap_or_default()
    }

    /// The thread's last rows, and the number of those before them.
    fn rows<'m>(&self, thread: ThreadId, moments: &'m [Moment]) -> (Vec<Row<'m>>, usize) {
        let (graph, mut rows) = (self.machine.graph(), Vec::<Row>::new());
        let events = graph.events_of(thread);
        for epoch in 0..=events.len() {
            let mut at_fault = false;
            let before = match events.get(epoch) {
                Some(&next) => graph[next].previous,
                None => self.machine.last_of(thread),
            };
            for moment in moments.iter().filter(|moment| {
                (moment.point.thread, moment.point.epoch as usize) == (thread, epoch)
            }) {
                let (site, text) = (self.site(moment.point.origin), moment.text.as_deref());
                rows.extend(text.map(|_| Row {
                    site,
                    frame: None,
                    events: Vec::new(),
                    text,
                    at_fault: true,
                    time: 2 * before.raw() + 1,
                }));
                at_fault |= text.is_none();
            }
            let Some(&event) = events.get(epoch) else { break };
            let site = self.site(graph[event].origin);
            if !at_fault && self.is_bookkeeping(event, &site) {
                continue;
            }
            let frame = user_frame(&site);
            // A loop that starts or joins threads is a step for each.
            let is_about_thread = |event: &Position| {
                matches!(graph[*event].kind, EventKind::Spawn(_) | EventKind::Join(_))
            };
            match rows.last_mut() {
                Some(row)
                    if frame.as_ref().is_some_and(|frame| frame.callee.is_some())
                        && row.frame == frame
                        && !(is_about_thread(&event) && row.events.iter().any(is_about_thread)) =>
                {
                    row.events.push(event);
                    row.at_fault |= at_fault;
                    row.time = 2 * event.raw();
                }
                _ if frame.is_some() || at_fault => rows.push(Row {
                    site,
                    frame,
                    events: vec![event],
                    text: None,
                    at_fault,
                    time: 2 * event.raw(),
                }),
                _ => {}
            }
        }
        let skipped = rows.len().saturating_sub(MOST_STEPS);
        (rows.split_off(skipped), skipped)
    }

    /// Whether the event is on a record of the models, on a static of Rust's standard library, or
    /// on the counts behind its thread handles.
    fn is_bookkeeping(&self, event: Position, site: &Site) -> bool {
        let (graph, event) = (self.machine.graph(), &self.machine.graph()[event]);
        if (event.is_access() || event.kind == EventKind::Fence) && keeps_rust_threads(site) {
            return true;
        }
        event.is_access() && {
            let location = graph.location(event.location);
            let is_record = location.hidden && location.address >= FIRST_RECORD;
            let name = || self.source_name(Range { address: location.address, size: 0 }, &[]);
            is_record || name().is_some_and(|name| is_runtime_static(&name))
        }
    }

    fn step(&self, row: &Row, step_of: &FxHashMap<Position, StepId>) -> TraceStep {
        let graph = self.machine.graph();
        let events = || row.events.iter().map(|&event| &graph[event]);
        let about_thread = events().find_map(|event| match event.kind {
            EventKind::Spawn(child) => Some(format!("start {}", self.thread(child))),
            EventKind::Join(child) => Some(format!("join {}", self.thread(child))),
            _ => None,
        });
        let seen = |source: Position| step_of.get(&source).map(|&step| Saw::Step(step));
        let (text, saw) = match (
            row.text.map(String::from).or(about_thread),
            row.frame.as_ref().and_then(|frame| frame.callee.as_ref()),
        ) {
            (Some(text), _) => (text, None),
            (None, Some(callee)) => {
                let first = events()
                    .find(|event| event.is_access())
                    .map(|event| graph.location(event.location));
                let object = first.and_then(|location| {
                    self.source_name(Range { address: location.address, size: 0 }, &[])
                });
                let chosen = events()
                    .filter(|event| event.kind == EventKind::Choice)
                    .find_map(|event| describe_choice(&self.site(event.origin), event.variant));
                let chosen = chosen.map_or(String::new(), |text| format!(", which {text}"));
                let foreign = events().rev().filter(|event| {
                    event.reads() && graph[event.source].id.thread != event.id.thread
                });
                (
                    format!("{callee}({}){chosen}", object.unwrap_or_default()),
                    foreign.into_iter().find_map(|event| seen(event.source)),
                )
            }
            (None, None) => {
                let event = &graph[row.events[0]];
                (
                    self.describe(row.events[0], &row.site),
                    event.reads().then(|| seen(event.source).unwrap_or(Saw::Initial)),
                )
            }
        };
        TraceStep { site: row.site.clone(), text, saw, at_fault: row.at_fault, time: row.time }
    }

    fn describe(&self, position: Position, site: &Site) -> String {
        let (graph, event) = (self.machine.graph(), &self.machine.graph()[position]);
        if !event.is_access() {
            return if event.kind == EventKind::Fence {
                format!("fence ({})", event.mode)
            } else {
                "choose".into()
            };
        }
        let (location, mode) = (graph.location(event.location), event.mode);
        let (offset, size) = (event.lanes.trailing_zeros() as u8, event.lanes.count_ones() as u8);
        let name = self.place(
            Range { address: location.address + u64::from(offset), size: size.into() },
            site,
        );
        let value = |write: Position| {
            self.value(graph.value_of(event.location, write).slice(offset, size), size)
        };
        let is_stale = location.writes[graph.coherence_of(position) as usize + 1..]
            .iter()
            .any(|&write| write != INITIAL && write < position);
        match event.kind {
            EventKind::Read if event.variant != 0 => {
                format!("compare-exchange {name} fails spuriously ({mode})")
            }
            EventKind::Read => format!(
                "load {name} = {} ({mode}{})",
                value(event.source),
                if is_stale { ", stale" } else { "" }
            ),
            EventKind::Write => format!("store {name} = {} ({mode})", value(position)),
            _ => format!(
                "update {name} from {} to {} ({mode})",
                value(event.source),
                value(position)
            ),
        }
    }
}
