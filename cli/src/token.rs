//! The token that names an execution.

use fenceline_analysis::report::{Report, Schedule};

/// Changes when a seed comes to mean another execution.
const PREFIX: &str = "s1-";

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Token {
    Seed(u64),
    Schedule(Schedule),
}

impl Token {
    pub fn parse(token: &str) -> Result<Self, String> {
        token.parse().map(Self::Schedule).or_else(|_| parse(token).map(Self::Seed))
    }
}

/// That of the execution which the report is about.
pub fn of(report: &Report) -> Option<String> {
    report.replay.map(print).or_else(|| report.schedule.as_ref().map(Schedule::to_string))
}

pub fn print(seed: u64) -> String {
    format!("{PREFIX}{seed}")
}

pub fn parse(token: &str) -> Result<u64, String> {
    let seed = token.strip_prefix(PREFIX).and_then(|seed| seed.parse().ok());
    seed.ok_or_else(|| format!("expected a token that a report gave, such as {}", print(42)))
}
