//! Runs cargo, and finds the module of each executable that it makes.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{fs, io};

use cargo_metadata::{Artifact, Message, Metadata, MetadataCommand};
use fenceline_analysis::core::Program;
use fenceline_pass::Input;

use super::{args, harness, wrapper};
use crate::error::Error;
use crate::input::File;
use crate::input::rustc::{Rustc, WHOLE_PROGRAM};
use crate::output;

pub struct Workspace {
    metadata: Metadata,
    flags: Vec<OsString>,
    host: String,
    /// Our own target folder.
    folder: PathBuf,
}

pub struct Executable {
    pub package: String,
    /// The target's name.
    pub name: String,
    /// Such as `unittests src/lib.rs (queue)`.
    pub title: String,
    pub path: PathBuf,
    /// The folder that rustc ran in.
    pub workspace_root: String,
    pub is_test: bool,
    pub is_default_run: bool,
}

impl Workspace {
    pub fn open(arguments: &args::Cargo) -> Result<Self, Error> {
        let rustc = Rustc::find()?;
        let mut command = cargo();
        command.args(["metadata", "--no-deps", "--format-version=1"]);
        let json = output_of(command.args(arguments.manifest_flags()), "read the manifest")?;
        let metadata =
            MetadataCommand::parse(String::from_utf8_lossy(&json)).map_err(Error::new)?;
        let folder = metadata.target_directory.join("fenceline").into_std_path_buf();
        let host = rustc.field("host").to_owned();
        let workspace = Self { metadata, flags: arguments.build_flags(), host, folder };
        workspace.prepare(&rustc)?;
        Ok(workspace)
    }

    /// Cargo cannot see what the wrapper adds, so we start afresh when that changes.
    fn prepare(&self, rustc: &Rustc) -> Result<(), Error> {
        let fail = |error| cannot_write(&self.folder, &error);
        fs::create_dir_all(&self.folder).map_err(fail)?;
        let lock = fs::File::create(self.folder.join("lock")).map_err(fail)?;
        lock.lock().map_err(fail)?;

        let flags = (wrapper::EVERY_CRATE, WHOLE_PROGRAM);
        let version = env!("CARGO_PKG_VERSION");
        let recipe = format!("{version}\n{}{flags:?}\n{}", rustc.version, harness::SOURCE);
        let stamp = self.folder.join("recipe");
        if fs::read_to_string(&stamp).is_ok_and(|known| known == recipe)
            && harness::path(&self.folder).is_file()
        {
            return Ok(());
        }
        let stale = self.folder.join(&self.host);
        if !self.host.is_empty() && stale.exists() {
            fs::remove_dir_all(stale).map_err(fail)?;
        }
        harness::build(rustc, &self.folder)?;
        fs::write(stamp, recipe).map_err(fail)
    }

    /// In the order in which `cargo test` runs them.
    pub fn build(&self, verb: &[&str], targets: &[OsString]) -> Result<Vec<Executable>, Error> {
        let wrapper = std::env::current_exe()
            .map_err(|error| Error::new(format!("cannot find cargo-fenceline itself: {error}")))?;
        let mut command = cargo();
        command.args(verb).args(targets).args(&self.flags);
        command.args(["--message-format=json-render-diagnostics", "--target", &self.host]);
        command.arg("--target-dir").arg(&self.folder).env("CARGO_BUILD_BUILD_DIR", &self.folder);
        command.env("RUSTC_WRAPPER", wrapper).env(wrapper::HARNESS, harness::path(&self.folder));
        let messages = output_of(command.env("CARGO_INCREMENTAL", "0"), "build the crate")?;

        let mut artifacts = Vec::new();
        for message in Message::parse_stream(&messages[..]).flatten() {
            if let Message::CompilerArtifact(artifact) = message {
                artifacts.push(artifact);
            }
        }
        artifacts.sort_by_cached_key(|Artifact { package_id, target, .. }| {
            let kind = (target.is_example(), target.is_test(), target.is_bin());
            (package_id.clone(), kind, target.name.clone())
        });
        Ok(artifacts.iter().filter_map(|artifact| self.executable(artifact)).collect())
    }

    fn executable(&self, artifact: &Artifact) -> Option<Executable> {
        let (target, path) = (&artifact.target, artifact.executable.as_ref()?);
        if target.is_proc_macro() {
            output::status(&format!("    Skipping {}, a procedural macro\n", target.name));
            return None;
        }
        let member = self.metadata.packages.iter().find(|it| it.id == artifact.package_id);
        let package = member.map_or_else(|| target.name.clone(), |it| it.name.to_string());
        let root = artifact.manifest_path.parent()?;
        let source = target.src_path.strip_prefix(root).unwrap_or(&target.src_path);
        let kind = if artifact.profile.test && !target.is_test() { "unittests " } else { "" };
        Some(Executable {
            title: format!("{kind}{source} ({package})"),
            package,
            name: target.name.clone(),
            path: path.into(),
            workspace_root: self.metadata.workspace_root.to_string(),
            is_test: artifact.profile.test,
            is_default_run: member.is_some_and(|it| it.default_run.as_ref() == Some(&target.name)),
        })
    }
}

impl Executable {
    pub fn load(&self) -> Result<Program, Error> {
        let module = self.module().ok_or_else(|| {
            Error::in_file(&self.title, "the compiler wrote no module")
                .with_help("remove the folder `fenceline` from the target folder, and try again")
        })?;
        let File { name, bytes } = File::read(&module)?;
        fenceline_pass::load(&[Input { name, bytes }]).map_err(Error::new)
    }

    /// A module lies beside the file that rustc wrote. For a binary or an example cargo names only
    /// a copy of that file, without the hash that tells one set of features from another.
    fn module(&self) -> Option<PathBuf> {
        if self.is_test {
            return Some(self.path.with_extension("bc")).filter(|module| module.is_file());
        }
        let (folder, copy) = (self.path.parent()?, fs::read(&self.path).ok()?);
        let prefix = format!("{}-", self.name.replace('-', "_"));
        [folder.join("deps"), folder.to_owned()]
            .iter()
            .flat_map(|folder| fs::read_dir(folder).into_iter().flatten().flatten())
            .filter(|entry| entry.file_name().to_string_lossy().starts_with(&prefix))
            .map(|entry| entry.path())
            .filter(|path| path.extension().is_some_and(|extension| extension == "bc"))
            .find(|module| fs::read(module.with_extension("")).is_ok_and(|bytes| bytes == copy))
    }
}

pub fn cannot_write(folder: &Path, error: &io::Error) -> Error {
    Error::in_file(&folder.display().to_string(), format_args!("cannot be written to: {error}"))
}

fn cargo() -> Command {
    Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()))
}

/// Cargo's own messages go straight to standard error.
fn output_of(command: &mut Command, purpose: &str) -> Result<Vec<u8>, Error> {
    let output = command.stdin(Stdio::null()).stderr(Stdio::inherit()).output();
    let output = output.map_err(|error| Error::new(format!("cannot run cargo: {error}")))?;
    match output.status.success() {
        true => Ok(output.stdout),
        false => Err(Error::new(format!("cargo could not {purpose}"))),
    }
}
