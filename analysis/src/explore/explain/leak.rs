//! A leak, told as the way from the secret to where the attacker sees it.

use super::{Draft, Moment, Scene};
use crate::explore::ids::{Point, Range};
use crate::explore::observe::secrecy::{Hop, Move};
use crate::explore::vm::stop::Touch;
use crate::report::Kind;

/// Of a longer way, the middle is left out, but for where it changes threads.
const HOPS_AT_EACH_END: usize = 3;
const MOST_HOPS: usize = 16;

impl Scene<'_, '_> {
    pub(super) fn leak(&self, at: Point, usage: &str, hop: u32, range: Option<Range>) -> Draft {
        let way = self.machine.observers().secrets.shadow.way_to(hop);
        let name = |hop: &Hop| {
            self.source_name(Range { size: 0, ..hop.range }, &[&self.site(hop.point.origin)])
        };
        let secret = way
            .first()
            .and_then(name)
            .map_or("a secret".into(), |name| format!("the secret `{name}`"));
        let place = range.map(|range| self.subject(range, &[&self.site(at.origin)]));
        let text = match &place {
            Some(place) => format!("the attacker sees {place}"),
            None => "the attacker sees this".into(),
        };
        let mut draft = Draft::new(
            Kind::SecretLeak,
            format!("a value that depends on {secret} {usage}"),
            self.label(at, text),
        );

        let changes_thread = |pair: &[Hop]| pair[0].point.thread != pair[1].point.thread;
        let is_told = |&(index, _): &(usize, &Hop)| {
            index < HOPS_AT_EACH_END
                || index + HOPS_AT_EACH_END >= way.len()
                || way[index - 1..=index + 1].windows(2).any(changes_thread)
        };
        let mut told: Vec<(usize, &Hop)> = way.iter().enumerate().filter(is_told).collect();
        told.drain(
            MOST_HOPS.min(told.len()) / 2
                ..told.len().saturating_sub(MOST_HOPS / 2).max(MOST_HOPS.min(told.len()) / 2),
        );
        for &(index, hop) in &told {
            let (thread, subject) = (
                self.thread(hop.point.thread),
                self.subject(hop.range, &[&self.site(hop.point.origin)]),
            );
            let (text, touch) = match hop.what {
                Move::Mark => (format!("{thread} marks {subject} as secret"), Touch::Write),
                Move::Read if index == 0 => {
                    (format!("{thread} reads the secret {subject}"), Touch::Read)
                }
                Move::Read => (format!("{thread} reads it from {subject}"), Touch::Read),
                Move::Write => (format!("{thread} stores it in {subject}"), Touch::Write),
            };
            draft.finding.related.push(self.label(hop.point, text));
            draft.moments.push(self.access_moment((hop.point, touch), hop.range));
        }
        if told.len() < way.len() {
            draft.finding.notes.push(format!(
                "{} reads and writes on the way are left out",
                way.len() - told.len()
            ));
        }
        if self.machine.observers().secrets.shadow.is_supposed() {
            draft.finding.notes.push(
                "this happens with a secret that gives a declassified bit its other value".into(),
            );
        }
        let text = place
            .map_or("leak it".into(), |place| format!("leak it to {}", place.trim_matches('`')));
        draft.moments.push(Moment { point: at, text: Some(text) });
        draft
    }
}
