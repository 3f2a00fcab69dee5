//! Takes edits back to the source. docs/patches.md has the rules.
//!
//! `file` decodes a source file, and `lexer` and `code` split it. `access` tells what stands at an
//! edit's position, `reorder` and `insert` change it in the file's `style`, and `spell` makes all
//! the edits of one file. `diff` prints the result, `shadow` lets a compiler see it, and `gate`
//! judges what the compiler makes of it.

mod access;
mod call;
mod code;
mod definition;
mod diff;
mod file;
mod gate;
mod imports;
mod insert;
mod lexer;
mod operator;
mod quiet;
mod reorder;
mod shadow;
mod spell;
mod splice;
mod statement;
mod style;
#[cfg(test)]
mod tests;
mod wording;

pub use gate::Gate;
pub use quiet::Placement;
pub use shadow::Shadow;
pub use splice::Splice;
pub use style::usual;
pub use wording::Wording;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use fenceline_analysis::core::{Position, SourceFile};
use fenceline_analysis::model::Processor;
use fenceline_analysis::platform::paths;
use fenceline_analysis::report::Edit;

use crate::error::Error;
use crate::replace;
use crate::report::Places;
use code::Code;
use definition::Definition;
use file::SourceText;
use spell::Speller;

#[derive(Default)]
pub struct Patch {
    files: Vec<PatchedFile>,
    /// The edits that it lacks, by their index.
    pub left: BTreeMap<usize, Obstacle>,
}

#[derive(Clone)]
struct PatchedFile {
    /// With no symbolic link in it.
    path: PathBuf,
    /// As the compiler knew it, but absolute.
    named: PathBuf,
    old: Vec<u8>,
    new: Vec<u8>,
}

/// Why an edit cannot be made in the source.
#[derive(Clone, Debug)]
pub struct Obstacle {
    reason: String,
    definition: Option<Definition>,
}

impl Obstacle {
    fn new(reason: impl Into<String>) -> Self {
        Self { reason: reason.into(), definition: None }
    }

    fn defined(subject: &str, name: &str, definition: &Definition) -> Self {
        let reason = format!("{subject} comes from the {} `{name}`", definition.kind.noun());
        Self { reason, definition: Some(definition.clone()) }
    }

    pub fn describe(&self, edit: &Edit, places: &Places) -> String {
        let Some(Definition { file, line, .. }) = &self.definition else {
            return self.reason.clone();
        };
        let other = file.as_ref().map(|path| SourceFile {
            path: path.to_string_lossy().into(),
            ..SourceFile::default()
        });
        let file = other.as_ref().or(edit.site.user_position().map(|it| &*it.file));
        let file = file.map(|file| places.file_name(file)).unwrap_or_default();
        format!("{}, defined at {file}:{line}", self.reason)
    }
}

/// What is known of how the module was made.
#[derive(Clone, Copy)]
pub struct Build {
    pub processor: Option<Processor>,
    /// For a file that has no checksum: a time by which the compiler had read it.
    pub time: Option<SystemTime>,
}

impl Patch {
    /// Fails if a source file is gone or has changed.
    pub fn of(
        edits: &[Edit],
        places: &Places,
        build: Build,
        placement: Placement,
    ) -> Result<Self, Error> {
        let mut patch = Self::default();
        let mut by_file: BTreeMap<PathBuf, Vec<(usize, &Position)>> = BTreeMap::new();
        for (index, edit) in edits.iter().enumerate() {
            let position = edit.site.user_position().ok_or_else(|| {
                Error::new("an edit has no source position, so it cannot be made in the source")
                    .with_help("compile with `-g`, or write the module with -o")
            })?;
            let named = places.path(&position.file);
            let path = named.canonicalize();
            if is_foreign(path.as_ref().unwrap_or(&named)) {
                patch
                    .left
                    .insert(index, Obstacle::new("it is in a system header or a downloaded crate"));
                continue;
            }
            let path = path.map_err(|error| {
                Error::io(&places.file_name(&position.file), &error)
                    .with_help("a patch needs the source that the module was compiled from")
            })?;
            by_file.entry(path).or_default().push((index, position));
        }
        for (path, positions) in by_file {
            let file = &positions[0].1.file;
            let name = places.file_name(file);
            let source = SourceText::read(&path).map_err(|error| Error::io(&name, &error))?;
            for (_, position) in &positions {
                demand_unchanged(&name, &source, &position.file, build.time)?;
            }
            let code = Code::new(&source.text, spell::language(&path, &source.text));
            let speller = Speller { code, path: &path, processor: build.processor, placement };
            let (mut indices, mut placed) = (Vec::new(), Vec::new());
            for &(index, position) in &positions {
                match speller.token(&edits[index], source.locate(position, speller.code.language)) {
                    Ok(at) => {
                        indices.push(index);
                        placed.push((&edits[index], at));
                    }
                    Err(obstacle) => drop(patch.left.insert(index, obstacle)),
                }
            }
            let (text, obstacles) = speller.apply(&placed);
            let left = indices.into_iter().zip(obstacles);
            patch.left.extend(left.filter_map(|(index, obstacle)| Some((index, obstacle?))));
            if text != source.text {
                let named = std::path::absolute(places.path(file)).unwrap_or_default();
                let new = source.encode(&text);
                patch.files.push(PatchedFile { path, named, old: source.bytes, new });
            }
        }
        Ok(patch)
    }

    /// One that changes every file that any of these does.
    pub(crate) fn spanning<'a>(patches: impl Iterator<Item = &'a Self>) -> Self {
        let files = patches.flat_map(|patch| &patch.files);
        let by_path = BTreeMap::from_iter(files.map(|file| (&file.path, file)));
        Self { files: by_path.into_values().cloned().collect(), ..Self::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.files.is_empty()
    }

    pub fn has_same_text(&self, other: &Self) -> bool {
        self.files.iter().map(|file| &file.new).eq(other.files.iter().map(|file| &file.new))
    }

    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.files.iter().map(|file| file.path.as_path())
    }

    /// Where to apply the diff: `here` or, since git takes no `..`, the nearest folder above it
    /// that holds every file.
    pub fn root<'a>(&self, here: &'a Path) -> &'a Path {
        let holds_all = |folder: &&Path| self.paths().all(|path| path.starts_with(folder));
        here.ancestors().find(holds_all).unwrap_or(here)
    }

    pub fn diff(&self, root: &Path) -> Vec<u8> {
        let diff = |file: &PatchedFile| {
            diff::unified(file.path.strip_prefix(root).unwrap_or(&file.path), &file.old, &file.new)
        };
        self.files.iter().flat_map(diff).collect()
    }

    pub fn splices(&self) -> impl Iterator<Item = (&Path, Vec<Splice>)> {
        self.files.iter().map(|file| {
            let [old, new] =
                [&file.old, &file.new].map(|bytes| SourceText::new(bytes.clone()).text);
            (file.path.as_path(), splice::between(&old, &new))
        })
    }

    /// Writes all the files or none.
    pub fn write(&self) -> Result<(), Error> {
        let stage = |file: &PatchedFile| {
            Ok((replace::stage(&file.path, &file.new)?, replace::stage(&file.path, &file.old)?))
        };
        let staged = self.files.iter().map(stage).collect::<Result<Vec<_>, Error>>()?;
        // Checking the patched source took time, in which an editor may have saved.
        let has_changed =
            |it: &&PatchedFile| std::fs::read(&it.path).ok().as_ref() != Some(&it.old);
        if let Some(file) = self.files.iter().find(has_changed) {
            return Err(changed(&file.path.to_string_lossy()));
        }
        let mut undoing: Vec<replace::Staged> = Vec::new();
        for (new, old) in staged {
            if let Err(error) = new.commit() {
                undoing.into_iter().try_for_each(replace::Staged::commit)?;
                return Err(error);
            }
            undoing.push(old);
        }
        Ok(())
    }
}

/// Whether the file belongs to the system or to cargo, which `cargo vendor` copies do too.
fn is_foreign(path: &Path) -> bool {
    let is_cargos = |folder: &Path| {
        [".cargo/registry", ".cargo/git"].iter().any(|it| folder.ends_with(it))
            || [".cargo-ok", ".cargo-checksum.json"].iter().any(|it| folder.join(it).is_file())
    };
    paths::is_installed(path) || path.ancestors().any(is_cargos)
}

fn demand_unchanged(
    name: &str,
    source: &SourceText,
    file: &SourceFile,
    compiled: Option<SystemTime>,
) -> Result<(), Error> {
    let by_checksum = file.checksum.as_deref().and_then(|checksum| source.matches(checksum));
    match by_checksum.or(compiled.map(|time| !source.is_newer_than(time))) {
        Some(true) => Ok(()),
        Some(false) => Err(changed(name)),
        None => Err(Error::in_file(name, "may have changed: the module has no checksum of it")
            .with_help("compile with `-gdwarf-5`, or give the module as a file")),
    }
}

fn changed(name: &str) -> Error {
    Error::in_file(name, "has changed since it was compiled")
        .with_help("compile it again, or give the source file itself")
}
