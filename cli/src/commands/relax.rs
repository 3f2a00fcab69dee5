//! `fenceline relax`.

use fenceline_analysis::repair;

use super::edited::Subject;
use crate::args::{Editing, Format};
use crate::error::Error;
use crate::output::Exit;
use crate::report::repair::Goal;

pub fn run(arguments: &Editing, format: Format) -> Result<Exit, Error> {
    let subject = Subject::load(arguments)?;
    if subject.is_library() {
        return Err(Error::in_file(
            &subject.name,
            "has no `main`, and only a harness can show that an ordering is needless",
        )
        .with_help("give a file with a `main` as well, or name a function with --entry"));
    }
    let edited = subject.watched(|| {
        let repair = repair::relax(subject.runnable()?, &subject.options);
        subject.confirm(repair.map_err(|error| Error::in_file(&subject.name, error))?)
    })?;
    subject.deliver(edited, Goal::Relax, format)
}
