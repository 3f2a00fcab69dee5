use std::sync::Arc;

use super::*;
use crate::core::{Origin, Position};

fn site(line: u32) -> Site {
    let position = Position { file: Arc::default(), line, column: 1, function: "f".into() };
    Site::new(Origin { handle: None, positions: [position].into() })
}

fn warning(site: Option<Site>) -> Warning {
    Warning { kind: WarningKind::Platform, message: "a type is renamed".into(), site }
}

#[test]
fn only_an_engine_can_say_verified() {
    let (empty, proved) = (Report::default(), Report { is_proved: true, ..Report::default() });
    assert_eq!((empty.verdict(), empty.reasons().len()), (Verdict::Inconclusive, 1));
    assert_eq!((proved.verdict(), proved.reasons().len()), (Verdict::Verified, 0));
    assert_eq!(Report { silenced: 1, ..empty.clone() }.verdict(), Verdict::Inconclusive);
    assert_eq!(Report { silenced: 1, ..proved }.verdict(), Verdict::Clean);
    assert_eq!(Report { is_lint: true, ..empty }.verdict(), Verdict::Clean);
}

#[test]
fn a_warning_is_given_once_for_each_place_and_leaves_the_verdict() {
    let mut report = Report { is_proved: true, ..Report::default() };
    let inlined = site(1).called_from(&site(9));
    for site in [Some(site(1)), Some(inlined), Some(site(2)), None, None] {
        report.warn(warning(site));
    }
    assert_eq!(report.warnings, [Some(site(1)), Some(site(2)), None].map(warning));
    assert_eq!(report.verdict(), Verdict::Verified);
}

#[test]
fn a_search_needs_a_complete_execution() {
    let concluded = |executions| {
        let mut report = Report { executions, blocked: 2, ..Report::default() };
        report.conclude_search();
        (report.verdict(), report.gaps.len())
    };
    assert_eq!(concluded(0), (Verdict::Inconclusive, 1));
    assert_eq!(concluded(1), (Verdict::Verified, 0));
}
