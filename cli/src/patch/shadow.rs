//! A view of the file system in which the patch is applied, so that the patched source can be
//! compiled while the user's files stay as they are.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::{fs, io};

use serde_json::json;

use super::Patch;
use crate::args::Inputs;
use crate::input::Language;
use crate::scratch;

/// Has the patched files and the folders above them and above the inputs.
/// All else in those is a link to the real thing.
pub struct Shadow {
    folder: scratch::Folder,
    /// The patched files, and what they held before.
    originals: Vec<(PathBuf, Vec<u8>)>,
}

impl Shadow {
    pub fn of(patch: &Patch, inputs: &[PathBuf]) -> io::Result<Self> {
        let shadow = Self {
            folder: scratch::Folder::new()?,
            originals: patch.files.iter().map(|it| (it.path.clone(), it.old.clone())).collect(),
        };
        let paths = || patch.files.iter().map(|file| file.path.as_path());
        let inputs = inputs.iter().map(|it| in_real_folder(it)).collect::<io::Result<Vec<_>>>()?;
        let files = paths().chain(inputs.iter().map(PathBuf::as_path));
        let folders: BTreeSet<&Path> = files.flat_map(|it| it.ancestors().skip(1)).collect();
        let is_mirrored = |path: &Path| folders.contains(path) || paths().any(|it| it == path);
        for folder in &folders {
            fs::create_dir(shadow.place_of(folder))?;
            for entry in folder.read_dir().into_iter().flatten().flatten() {
                let path = entry.path();
                let is_link = entry.file_type().is_ok_and(|it| it.is_symlink());
                let inside = is_link.then(|| path.canonicalize().ok()).flatten();
                let target = inside.filter(|it| is_mirrored(it)).map(|it| shadow.place_of(&it));
                if !is_mirrored(&path) {
                    symlink(target.as_ref().unwrap_or(&path), shadow.place_of(&path))?;
                }
            }
        }
        let mut overlaid = Vec::new();
        for file in &patch.files {
            let copy = shadow.place_of(&file.path);
            fs::write(&copy, &file.new)?;
            overlaid.extend([&file.path, &file.named].map(|name| {
                let (name, copy) = (name.to_string_lossy(), copy.to_string_lossy());
                json!({ "type": "file", "name": name, "external-contents": copy })
            }));
        }
        fs::write(shadow.overlay(), json!({ "version": 0, "roots": overlaid }).to_string())?;
        Ok(shadow)
    }

    /// Shows another patch in place of its own, to no other files.
    pub(super) fn show(&self, patch: &Patch) -> io::Result<()> {
        self.originals.iter().try_for_each(|(path, old)| {
            let file = patch.files.iter().find(|file| file.path == *path);
            fs::write(self.place_of(path), file.map_or(old, |file| &file.new))
        })
    }

    /// The user's file for a path that may lead into the shadow.
    pub(super) fn real_path(&self, path: &Path) -> PathBuf {
        let [path, root] =
            [path.into(), self.place_of(Path::new("/"))].map(|it| it.canonicalize().unwrap_or(it));
        path.strip_prefix(root).map_or(path.clone(), |inside| Path::new("/").join(inside))
    }

    fn place_of(&self, path: &Path) -> PathBuf {
        self.folder.path().join("patched").join(path.strip_prefix("/").unwrap_or(path))
    }

    /// Tells clang of the patched headers that it reaches through `-I`.
    fn overlay(&self) -> PathBuf {
        self.folder.path().join("overlay.json")
    }

    /// What to compile in place of a source file. Its warnings have been shown once already, so
    /// they are wanted only where they are errors.
    pub fn inputs(&self, file: &Path, language: Language, inputs: &Inputs) -> io::Result<Inputs> {
        let file = self.place_of(&in_real_folder(file)?);
        let mut given = inputs.compiler_flags.iter().chain(&inputs.clang_flags);
        let is_strict = given
            .any(|it| it.as_encoded_bytes().starts_with(b"-Werror") || it == "-pedantic-errors");
        let own: Vec<OsString> = match language {
            Language::Rust => vec!["-Awarnings".into()],
            _ if is_strict => vec!["-ivfsoverlay".into(), self.overlay().into()],
            _ => vec!["-w".into(), "-ivfsoverlay".into(), self.overlay().into()],
        };
        Ok(Inputs {
            files: vec![file],
            compiler_flags: [&inputs.compiler_flags[..], &own].concat(),
            ..inputs.clone()
        })
    }
}

/// A file that is a link stays one, since what it includes is looked for beside the link.
fn in_real_folder(file: &Path) -> io::Result<PathBuf> {
    let whole = std::path::absolute(file)?;
    let folder = whole.parent().unwrap_or(&whole).canonicalize()?;
    Ok(folder.join(whole.file_name().unwrap_or_default()))
}
