//! What a warning says, as the finding that it is when it is denied.

use super::{Draft, Moment, Scene};
use crate::explore::ids::Point;
use crate::explore::search::caveats::{Caveat, caveats};
use crate::platform::models;
use crate::report::{Kind, Label, WarningKind};

pub fn in_general(kind: WarningKind) -> String {
    let (first, rest) = kind.summary().split_at(1);
    first.to_lowercase() + rest
}

impl Scene<'_, '_> {
    pub(super) fn caveat(&self, kind: WarningKind) -> Option<Caveat> {
        caveats(self.machine).find(|caveat| caveat.kind() == kind)
    }

    pub(super) fn denied(&self, kind: WarningKind) -> Draft {
        let marked = |message: String, label: Label, point: Point, step: String| {
            let mut draft = Draft::new(Kind::Denied(kind), message, label);
            draft.moments.push(Moment { point, text: Some(step) });
            draft
        };
        let draft = self.caveat(kind).and_then(|caveat| match caveat {
            Caveat::ExitStatus(thread, status) => {
                let (point, message) =
                    (self.end_of(thread), format!("the process exits with status {status}"));
                let label = self.label(point, format!("{} exits here", self.thread(thread)));
                Some(match models::end_of_main(&self.machine.image().program) {
                    Some(site) if label.site.user_position().is_none() => {
                        let label = Label { site, text: format!("`main` returns {status}") };
                        Draft::new(Kind::Denied(kind), message, label)
                    }
                    _ => marked(message, label, point, format!("exit({status})")),
                })
            }
            Caveat::Panic(thread) => {
                let mut draft = self.fatal_panic(thread)?;
                let (thread, text) = (self.thread(thread), &draft.finding.message);
                draft.finding.message =
                    format!("{thread} ends in a panic that no one collects: {text}");
                Some(draft)
            }
            Caveat::Stuck(thread) => {
                let waiter = self.waiter(thread)?;
                let message =
                    format!("the process ends while {} can never go on", self.thread(thread));
                let label = self.label(waiter.moment.point, waiter.text);
                Some(Draft {
                    moments: vec![waiter.moment],
                    ..Draft::new(Kind::Hang, message, label)
                })
            }
            Caveat::Leak(block) => {
                let (size, thread) = (block.size, self.thread(block.born.thread));
                let message =
                    format!("a block of {size} bytes is never freed, and nothing points to it");
                let label = self.label(block.born, format!("{thread} allocates it"));
                Some(marked(message, label, block.born, "allocate the block that is lost".into()))
            }
        });
        let nowhere = Label { site: Default::default(), text: String::new() };
        let mut draft = draft.unwrap_or_else(|| Draft::new(Kind::Hang, in_general(kind), nowhere));
        draft.finding.kind = Kind::Denied(kind);
        draft
    }

    pub(super) fn chance(&self, at: Point, usage: &str, hop: u32) -> Draft {
        let kind = self.machine.policy().follows.unwrap_or(WarningKind::FixedClock);
        let (value, tried, gets) = match kind {
            WarningKind::FixedClock => ("a time", "only some times were", "reads the clock"),
            _ => ("a random value", "only one value was", "draws it"),
        };
        let message = format!("{value} {usage}, and {tried} tried");
        let mut label = self.label(at, "used here");
        if label.site.origins().all(|origin| origin.handle.is_none()) {
            label.site = models::end_of_main(&self.machine.image().program).unwrap_or(label.site);
        }
        let mut draft = Draft::new(Kind::Denied(kind), message, label);
        if let Some(first) = self.machine.observers().secrets.shadow.way_to(hop).first() {
            let text = format!("{} {gets}", self.thread(first.point.thread));
            draft.finding.related.push(self.label(first.point, text));
        }
        draft.finding.help =
            Some("let the harness choose the value, and try each that matters".into());
        draft.moments.push(Moment { point: at, text: Some(format!("use {value}")) });
        draft
    }
}
