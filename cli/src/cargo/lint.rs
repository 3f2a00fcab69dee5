//! `cargo fenceline lint`: lints each target, linked with the workspace's libraries that it uses.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};

use cargo_metadata::{Artifact, Metadata, PackageId};
use fenceline_analysis::core::{Program, Site};
use fenceline_analysis::lint;
use fenceline_pass::Input;

use super::build::Workspace;
use super::{args, module};
use crate::args::Format;
use crate::commands::lint::{merge, options, print, sift};
use crate::error::Error;
use crate::input::{File, Purpose};
use crate::output::{self, Exit};
use crate::picture;
use crate::report::{Places, place};

/// A target of the workspace, as rustc compiled it.
struct Unit {
    artifact: Artifact,
    module: PathBuf,
}

pub fn run(arguments: &args::Lint, format: Format) -> Result<Exit, Error> {
    picture::demand_names(&arguments.reporting.pictures)?;
    let workspace = Workspace::open(&arguments.cargo, Purpose::Lint)?;
    let builds = arguments.builds().into_iter().map(|targets| build(&workspace, &targets));
    let builds = builds.collect::<Result<Vec<_>, _>>()?;

    let (mut reports, mut linted) = (Vec::new(), HashSet::new());
    for units in &builds {
        // Libraries come last, and need no turn of their own if something has linked them in.
        let (libraries, executables): (Vec<_>, Vec<_>) =
            units.iter().partition(|it| it.is_library());
        for root in executables.into_iter().chain(libraries.iter().rev().copied()) {
            if linted.contains(&root.module) {
                continue;
            }
            output::status(&format!("     Linting {}\n", workspace.title(&root.artifact)));
            let used = used_packages(&workspace.metadata, &root.artifact.package_id);
            let mut modules = vec![&root.module];
            // Unit tests hold a copy of their library.
            let linked = libraries.iter().filter(|library| {
                used.contains(&library.artifact.package_id)
                    && library.artifact.target.src_path != root.artifact.target.src_path
            });
            modules.extend(linked.map(|library| &library.module));
            let program = link(&mut modules)?;
            linted.extend(modules);
            reports.push(lint::lint(program, options(arguments.listing)));
        }
    }
    if reports.is_empty() {
        return Err(Error::new("there is no library, binary, test or example to lint"));
    }
    let is_own = |site: &Site| is_in_workspace(&workspace.metadata, site);
    print(
        sift(merge(reports), arguments.listing, is_own),
        &Places::here(),
        &arguments.reporting,
        format,
    )
}

/// Build scripts and procedural macros have no module.
fn build(workspace: &Workspace, targets: &[std::ffi::OsString]) -> Result<Vec<Unit>, Error> {
    let mut artifacts = workspace.artifacts(&["build"], targets)?;
    artifacts.retain(|artifact| {
        workspace.metadata.workspace_members.contains(&artifact.package_id)
            && artifact.filenames.iter().any(|file| workspace.is_for_target(file.as_ref()))
    });
    let unit = |artifact: Artifact| {
        let module = artifact.filenames.iter().find_map(|file| module::beside(file.as_ref()));
        let module = module.ok_or_else(|| module::missing(&workspace.title(&artifact)))?;
        Ok(Unit { artifact, module })
    };
    artifacts.into_iter().map(unit).collect()
}

impl Unit {
    fn is_library(&self) -> bool {
        self.artifact.executable.is_none() && !self.artifact.target.is_example()
    }
}

/// The package, and the members of the workspace that it depends on, however indirectly.
fn used_packages<'a>(metadata: &'a Metadata, package: &PackageId) -> HashSet<&'a PackageId> {
    let members = metadata.packages.iter();
    let by_folder: HashMap<_, _> =
        members.clone().map(|it| (it.manifest_path.parent(), it)).collect();
    let mut pending: Vec<_> = members.filter(|member| member.id == *package).collect();
    let mut used = HashSet::new();
    while let Some(member) = pending.pop() {
        if used.insert(&member.id) {
            let folders = member.dependencies.iter().map(|dependency| dependency.path.as_deref());
            pending.extend(folders.filter_map(|folder| by_folder.get(&folder)));
        }
    }
    used
}

/// If the modules conflict, as two `#[no_mangle]` functions of one name do, leaves only the first.
fn link(modules: &mut Vec<&PathBuf>) -> Result<Program, Error> {
    let read = |path: &&PathBuf| File::read(path).map(|File { name, bytes }| Input { name, bytes });
    let inputs = modules.iter().map(read).collect::<Result<Vec<_>, _>>()?;
    match fenceline_pass::load(&inputs) {
        Err(error) if inputs.len() > 1 => {
            output::status(&format!("warning: linting it without its libraries: {error}\n"));
            modules.truncate(1);
            fenceline_pass::load(&inputs[..1])
        }
        outcome => outcome,
    }
    .map_err(Error::new)
}

/// A file belongs to the nearest manifest above it, so a vendored crate is not the workspace's.
fn is_in_workspace(metadata: &Metadata, site: &Site) -> bool {
    let Some(position) = site.user_position() else { return false };
    let path = place::whole_path(&position.file);
    let manifest = |folder: &Path| Some(folder.join("Cargo.toml")).filter(|it| it.is_file());
    match path.ancestors().find_map(manifest) {
        Some(manifest) => {
            manifest == metadata.workspace_root.join("Cargo.toml")
                || metadata.packages.iter().any(|member| member.manifest_path == manifest)
        }
        // `--remap-path-prefix` has hidden whose file it is.
        None => true,
    }
}
