//! Patches as SARIF's fixes.

use std::collections::HashMap;
use std::path::Path;
use std::time::SystemTime;

use fenceline_analysis::core::Position;
use fenceline_analysis::report::Edit;
use serde_sarif::sarif::{ArtifactChange, ArtifactContent, Fix, Region, Replacement};

use super::location::artifact;
use super::result::message;
use crate::args::Inputs;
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
    let mut gates = HashMap::new();
    let widest = Patch::spanning(patches.iter().flatten());
    let judge = |(patch, (edits, text)): (&Option<Patch>, &(&[Edit], String))| {
        let patch = patch.as_ref()?;
        let gate = compilation_of(edits, places).map(|index| {
            &*gates.entry(index).or_insert_with(|| Gate::open(&places.compilations[index], &widest))
        });
        match gate {
            Some(Ok(Some(gate))) => {
                gate.objection(patch, edits).ok()?.is_none().then(|| fix(patch, text))
            }
            Some(Err(_)) => None,
            _ => Some(fix(patch, &format!("{text} (this patch has not been compiled)"))),
        }
    };
    patches.iter().zip(wanted).map(judge).collect()
}

/// The index of one that has all the edits in it. Of a project's units, that is known only for the
/// one whose own file leads to each.
fn compilation_of(edits: &[Edit], places: &Places) -> Option<usize> {
    let real = |path: &Path| path.canonicalize().ok();
    let has_all = |unit: &Inputs| {
        let file = unit.files.first().and_then(|file| real(file));
        let is_inside = |at: &Position| file.is_some() && real(&places.path(&at.file)) == file;
        edits.iter().all(|edit| edit.site.positions().any(is_inside))
    };
    places.compilations.iter().position(|it| places.compilations.len() == 1 || has_all(it))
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
