//! Whether a time or a random value has decided anything, of which a search tries only some.
//!
//! Following values is slow and rules out symmetry, so the search that gives the verdict does not.
//! If it has met such a value, a second one follows it up to the first decision. That one has a
//! budget, unless the warning is denied.

use std::time::Instant;

use super::search::after_looks;
use super::session::{End, Session, clock};
use super::subject::Subject;
use super::{Options, Strategy};
use crate::core::Site;
use crate::report::{Gap, Kind, Warning, WarningKind};

/// In looks at the clock, so that the report does not depend on the machine.
const LOOKS: u32 = 2000;

pub fn look_into(subject: &Subject, session: &mut Session, deadline: Option<Instant>) {
    if matches!(session.options.strategy, Strategy::Glance | Strategy::Replay(_))
        || session.options.schedule.is_some()
    {
        return;
    }
    for (kind, first) in [
        (WarningKind::FixedRandom, &subject.image.first_random),
        (WarningKind::FixedClock, &subject.image.first_time),
    ] {
        if let Some(first) = first.get().filter(|_| session.report.findings.is_empty()) {
            follow(subject, session, kind, first, deadline);
        }
    }
}

fn follow(
    subject: &Subject,
    session: &mut Session,
    kind: WarningKind,
    first: &Site,
    deadline: Option<Instant>,
) {
    let is_denied = session.options.denied.contains(&kind);
    let allow = session.options.allow.clone().filter(|_| is_denied);
    let options = Options { allow, ..session.options.aside() };
    let gives_up = after_looks(if is_denied { u32::MAX } else { LOOKS }, clock(&options, deadline));
    let mut second = session.following(kind, &options);
    // Real secrets have the labels already.
    let end = if subject.classification.is_on { End::Limit } else { second.cover(&gives_up) };
    let finding = second.report.findings.pop().filter(|it| it.kind == Kind::Denied(kind));
    let report = &mut session.report;
    // It has to cover as much as the first.
    let is_whole = end == End::Done
        && second.report.gaps.is_empty()
        && (report.is_bounded || !second.report.is_bounded);
    report.silenced = report.silenced.max(second.report.silenced);
    match finding {
        Some(finding) if is_denied => {
            second.report.findings.push(finding);
            session.adopt_finding(second);
        }
        Some(finding) => report.warn(Warning::of(kind, finding)),
        None if is_whole || !report.gaps.is_empty() => {}
        None => {
            let value = if kind == WarningKind::FixedClock { "time" } else { "random value" };
            let message =
                format!("a {value} may decide something, and only some values were tried");
            let (advice, site) = ("let the harness choose the value".into(), Some(first.clone()));
            match is_denied {
                true => report.gaps.push(Gap { reason: message, advice, site }),
                false => report.warn(Warning { kind, message, site }),
            }
        }
    }
}
