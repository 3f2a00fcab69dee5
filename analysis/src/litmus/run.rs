//! Runs a test, and reports as herd7 does.

use std::collections::BTreeSet;
use std::fmt;
use std::time::Duration;

use super::program::{outcome_of, to_program};
use super::test::{Quantifier, Test};
use crate::explore::{self, Options, Outcomes, Strategy};
use crate::model::Model;
use crate::reference::{self, Behaviours, Refusal};
use crate::report::Verdict;

/// A test that the explorer has not finished by then is left to the reference to refuse.
const PATIENCE: Duration = Duration::from_secs(20);

/// The explorer's models, and one that only the reference has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum LitmusModel {
    #[default]
    Rc20,
    Rc11,
    Sc,
    /// Vafeiadis and Narayan, OOPSLA 2013, Fig. 3.
    C11,
}

impl LitmusModel {
    pub const ALL: [Self; 4] = [Self::Rc20, Self::Rc11, Self::Sc, Self::C11];

    pub fn name(self) -> &'static str {
        self.explored().map_or("c11", Model::name)
    }

    /// The same model in the explorer.
    pub fn explored(self) -> Option<Model> {
        Model::ALL.into_iter().find(|&model| Self::from(model) == self)
    }
}

impl From<Model> for LitmusModel {
    fn from(model: Model) -> Self {
        match model {
            Model::Rc20 => Self::Rc20,
            Model::Rc11 => Self::Rc11,
            Model::Sc => Self::Sc,
        }
    }
}

impl fmt::Display for LitmusModel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Observation {
    /// Such as `0:r0=0; 1:r0=1; x=1`, in the order of their values.
    pub outcomes: Vec<String>,
    /// Whether some outcome satisfies the proposition, whatever the quantifier.
    pub condition: bool,
    pub racy: bool,
    /// How many of the outcomes satisfy the proposition.
    pub satisfying: usize,
    /// How many executions are consistent, before any filter.
    pub executions: u64,
}

pub fn run(test: &Test, model: LitmusModel) -> Result<Observation, Refusal> {
    let Behaviours { racy, executions, outcomes } = behaviours(test, model)?;
    let (observables, shown) = (test.observables(), test.shown());
    let kept = outcomes
        .iter()
        .filter(|outcome| test.filter.iter().all(|filter| filter.holds(&observables, outcome)));
    let states: BTreeSet<&[i32]> = kept.map(|outcome| &outcome[..shown.len()]).collect();
    let satisfying = states.iter().filter(|state| test.proposition.holds(&shown, state)).count();
    let text = |state: &[i32]| {
        let equations =
            shown.iter().zip(state).map(|(&what, value)| format!("{}={value}", test.name_of(what)));
        equations.collect::<Vec<_>>().join("; ")
    };
    let outcomes = states.into_iter().map(text).collect();
    Ok(Observation { outcomes, condition: satisfying > 0, racy, satisfying, executions })
}

/// The explorer stops at the first race, so the reference lists the outcomes of a racy test.
fn behaviours(test: &Test, model: LitmusModel) -> Result<Behaviours, Refusal> {
    let explored = model.explored().and_then(|model| {
        let options = Options {
            model,
            strategy: Strategy::Search,
            reductions: explore::Reductions::NONE,
            timeout: Some(PATIENCE),
            ..Options::default()
        };
        explore::outcomes(to_program(test), &options).ok()
    });
    match explored.filter(|explored| explored.report.verdict() == Verdict::Verified) {
        Some(Outcomes { executions, observed, .. }) => {
            let outcomes = observed.iter().map(|observed| outcome_of(observed)).collect();
            Ok(Behaviours { racy: false, executions, outcomes })
        }
        None => reference::enumerate(test, model),
    }
}

impl Observation {
    /// herd7's layout. Its witnesses are executions; these are outcomes.
    pub fn render(&self, test: &Test) -> String {
        let name = test.name.escape_debug();
        let (satisfying, others) = (self.satisfying, self.outcomes.len() - self.satisfying);
        let (kind, holds, positive, negative) = match test.quantifier {
            Quantifier::Exists => ("Allowed", satisfying > 0, satisfying, others),
            Quantifier::NotExists => ("Forbidden", satisfying == 0, others, satisfying),
            Quantifier::Forall => ("Required", others == 0, satisfying, others),
        };
        let verdict = match (self.racy, holds) {
            (true, _) => "Undef",
            (_, true) => "Ok",
            (_, false) => "No",
        };
        let frequency = match (satisfying, others) {
            (0, _) => "Never",
            (_, 0) => "Always",
            _ => "Sometimes",
        };
        let mut lines =
            vec![format!("Test {name} {kind}"), format!("States {}", self.outcomes.len())];
        lines.extend(
            self.outcomes
                .iter()
                .map(|state| if state.is_empty() { String::new() } else { format!("{state};") }),
        );
        lines.push(format!("{verdict}\nWitnesses\nPositive: {positive} Negative: {negative}"));
        lines.extend(self.racy.then(|| "Flag *undef*".to_owned()));
        lines.push(format!("Condition {}", test.condition_text()));
        lines.push(format!("Observation {name} {frequency} {satisfying} {others}\n"));
        lines.join("\n")
    }
}
