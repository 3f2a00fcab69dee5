//! Checks one program many times, with different edits, and links and simplifies it only once.

use std::sync::{Arc, PoisonError};

use super::Options;
use super::explain::Witness;
use super::prune::Reduction;
use super::subject::Subject;
use crate::core::simplify::Simplified;
use crate::core::{Body, Program, Site};
use crate::platform::models::CheckError;
use crate::report::Report;

/// Changes a simplified body before it runs; `None` leaves it as it is.
pub type Editor = Arc<dyn Fn(&Body) -> Option<Body> + Send + Sync>;

pub struct Checker(Subject);

pub struct Checked {
    pub report: Report,
    /// The execution of the report's finding.
    pub witness: Option<Witness>,
    /// If they were asked for, the accesses and fences that ran, each with whether it wrote.
    pub reached: Vec<(Site, bool)>,
}

impl Checker {
    pub fn new(program: Program, options: &Options) -> Result<Self, CheckError> {
        Subject::new(program, options).map(Self)
    }

    /// The program with its library models, and with no edit.
    pub fn simplified(&self) -> &Simplified {
        &self.0.image.simplified
    }

    /// The entry point and its arguments stay those given to `new`.
    pub fn check(&self, options: &Options, editor: Editor, notes_reached: bool) -> Checked {
        let mut options = options.clone();
        if notes_reached {
            // A failure or an access that is left out would seem never to happen.
            options.reductions =
                options.reductions.without(Reduction::Retries).without(Reduction::Rotation);
        }
        let mut subject = self.0.edited(Some(editor), &options);
        subject.image.reached = notes_reached.then(Default::default);
        let ((report, _, witness), image) = (super::run(&subject, &options), &subject.image);
        let reached = image.reached.iter().flat_map(|reached| {
            std::mem::take(&mut *reached.write().unwrap_or_else(PoisonError::into_inner))
        });
        let site_of = |(origin, wrote)| Some((image.site_of(origin)?.clone(), wrote));
        Checked { report, witness, reached: reached.filter_map(site_of).collect() }
    }
}
