//! Patches as SARIF's fixes.

use std::time::SystemTime;

use fenceline_analysis::report::Edit;
use serde_sarif::sarif::{ArtifactChange, ArtifactContent, Fix, Region, Replacement};

use super::location::artifact;
use super::result::message;
use crate::patch::{Build, Gate, Patch, Placement, Splice};
use crate::report::Places;

/// For each set of edits and its description, a fix if every edit can be made in the source as it
/// now is, and the patch passes the gate. One that cannot be compiled says so.
pub fn fixes(wanted: &[(&[Edit], String)], places: &Places) -> Vec<Option<Fix>> {
    let build = Build { processor: places.processor, time: Some(SystemTime::now()) };
    let patch = |edits| {
        let patch = Patch::of(edits, places, build, Placement::Tight).ok();
        patch.filter(|patch| patch.left.is_empty() && !patch.is_empty())
    };
    let patches = Vec::from_iter(wanted.iter().map(|(edits, _)| patch(edits)));
    let widest = Patch::spanning(patches.iter().flatten());
    let gate = places.inputs.as_ref().map_or(Ok(None), |inputs| Gate::open(inputs, &widest));
    let judge = |(patch, (edits, text)): (&Option<Patch>, &(&[Edit], String))| {
        let patch = patch.as_ref()?;
        match gate.as_ref().ok()? {
            Some(gate) => gate.objection(patch, edits).ok()?.is_none().then(|| fix(patch, text)),
            None => Some(fix(patch, &format!("{text} (this patch has not been compiled)"))),
        }
    };
    patches.iter().zip(wanted).map(judge).collect()
}

fn fix(patch: &Patch, description: &str) -> Fix {
    let replace = |Splice { start, end, text }| {
        let region = Region::builder()
            .start_line(start.0)
            .start_column(start.1)
            .end_line(end.0)
            .end_column(end.1);
        let inserted = ArtifactContent::builder().text(text).build();
        Replacement::builder().deleted_region(region.build()).inserted_content(inserted).build()
    };
    let changes = patch.splices().map(|(path, splices)| {
        let replacements: Vec<_> = splices.into_iter().map(replace).collect();
        ArtifactChange::builder()
            .artifact_location(artifact(path))
            .replacements(replacements)
            .build()
    });
    Fix::builder()
        .description(message(description))
        .artifact_changes(changes.collect::<Vec<_>>())
        .build()
}
