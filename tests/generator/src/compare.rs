//! What a search with shortcuts owes to the plain one.
//!
//! A search stops at its first bug, and a program may have several, so any two findings agree. A
//! search that is cut short says nothing of what it did not reach, but what it did reach is real.

use std::time::Duration;

use fenceline_analysis::core;
use fenceline_analysis::explore::{self, Observations, Options, Outcomes, Reductions, Strategy};
use fenceline_analysis::model::Model;
use fenceline_analysis::report::Verdict;

/// Nearly every program takes far less.
pub const TIME_LIMIT: Duration = Duration::from_millis(250);

pub fn model_of(seed: u64) -> Model {
    // The seed's last digits choose a level or a switch, which must meet each model.
    [Model::Rc20, Model::Rc20, Model::Rc20, Model::Rc11, Model::Sc][(seed / 64 + seed) as usize % 5]
}

pub fn options(seed: u64, unroll: u32, reductions: Reductions) -> Options {
    let (model, strategy, timeout) = (model_of(seed), Strategy::Search, Some(TIME_LIMIT));
    Options { model, unroll, reductions, strategy, timeout, ..Options::default() }
}

/// How a search ended.
#[derive(Clone, Debug)]
pub struct Answer {
    pub verdict: Verdict,
    /// The finding, or why the search is not whole.
    pub reason: String,
    pub executions: u64,
    pub blocked: u64,
    pub outcomes: Observations,
}

impl From<Outcomes> for Answer {
    fn from(Outcomes { executions, observed, report, .. }: Outcomes) -> Self {
        let unconfirmed = report.gaps.iter().find(|gap| gap.advice.contains("bug in fenceline"));
        assert!(unconfirmed.is_none(), "{}", unconfirmed.unwrap().reason);
        let findings = report.findings.iter().map(|finding| finding.kind.name().to_owned());
        let reason = findings.chain(report.gaps.iter().map(|gap| gap.reason.clone())).next();
        let (verdict, reason) = (report.verdict(), reason.unwrap_or_default());
        Self { verdict, reason, executions, blocked: report.blocked, outcomes: observed }
    }
}

impl Answer {
    pub fn of(program: &core::Program, options: &Options) -> Self {
        explore::outcomes(program.clone(), options).unwrap().into()
    }

    pub fn is_finished(&self) -> bool {
        self.verdict != Verdict::Inconclusive
    }

    /// `how` says which search this is.
    pub fn assert_loses_nothing_of(&self, plain: &Self, how: &str) {
        if self.verdict == Verdict::Verified {
            assert!(self.executions > 0, "verified with no execution\n{how}");
            assert!(plain.verdict != Verdict::Findings, "lost: {}\n{how}", plain.reason);
            let lost = plain.outcomes.difference(&self.outcomes).next();
            assert!(lost.is_none(), "lost: an outcome\n{how}: {lost:?}");
        }
    }

    pub fn assert_agrees_with(&self, plain: &Self, how: &str) {
        self.assert_loses_nothing_of(plain, how);
        if plain.verdict == Verdict::Verified {
            assert!(self.verdict != Verdict::Findings, "invented: {}\n{how}", self.reason);
            let invented = self.outcomes.difference(&plain.outcomes).next();
            assert!(invented.is_none(), "invented: an outcome\n{how}: {invented:?}");
        }
    }
}
