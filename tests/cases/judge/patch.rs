//! Judges `--write`: patches a copy of the case's folder, then checks that.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use libtest_mimic::Failed;

use super::{folder_of, source_input};
use crate::case::Run;
use crate::expectation::Patch;
use crate::report::Report;

pub fn judge(run: &Run, expected: &Patch, copy: &Path) -> Result<(), Failed> {
    let original = contents(folder_of(&run.build))?;
    for (name, bytes) in &original {
        fs::create_dir_all(copy.join(name).parent().unwrap())?;
        fs::write(copy.join(name), bytes)?;
    }
    let report = Report::of(copy, &run.expectation.command, &source_input(&run.build))?;
    let is_patched = report.verdict == "verified";
    let outcome = if is_patched { "passes" } else { "refused" };
    report.demand(expected.any_of.iter().any(|it| it == outcome), &expected.any_of.join("|"))?;
    if !is_patched {
        return report.demand(contents(copy)? == original, "a refusal to leave the source alone");
    }
    let mut later = run.build.clone();
    later.names.extend(expected.later_names.iter().cloned());
    let again = Report::of(copy, &["check".into()], &source_input(&later))?;
    again.demand(again.verdict == "verified", &format!("the patched source to verify with{later}"))
}

/// By path within the folder.
fn contents(folder: &Path) -> Result<BTreeMap<PathBuf, Vec<u8>>, Failed> {
    let read = |file: PathBuf| Ok((file.strip_prefix(folder)?.into(), fs::read(&file)?));
    crate::files_in(folder).map(read).collect()
}
