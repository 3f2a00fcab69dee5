//! Runs cargo, and tells what it has made.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{fs, io};

use cargo_metadata::{Artifact, Message, Metadata, MetadataCommand, Package};
use fenceline_analysis::core::Program;
use fenceline_pass::Input;

use super::{args, harness, module, settings, wrapper};
use crate::error::Error;
use crate::input::rustc::{EVERY_FUNCTION, ONE_CRATE, Rustc, WHOLE_PROGRAM};
use crate::input::{File, Purpose, scopes};
use crate::output;

pub struct Workspace {
    pub metadata: Metadata,
    purpose: Purpose,
    flags: Vec<OsString>,
    target: String,
    /// Our own target folder.
    folder: PathBuf,
}

pub struct Executable {
    pub package: String,
    /// The target's name.
    pub name: String,
    pub title: String,
    pub path: PathBuf,
    /// The folder that rustc ran in.
    pub workspace_root: String,
    pub is_test: bool,
    pub is_default_run: bool,
}

impl Workspace {
    pub fn open(arguments: &args::Cargo, purpose: Purpose) -> Result<Self, Error> {
        let mut command = cargo();
        command.args(["metadata", "--no-deps", "--format-version=1"]);
        let json = output_of(command.args(arguments.manifest_flags()), "read the manifest")?;
        let metadata =
            MetadataCommand::parse(String::from_utf8_lossy(&json)).map_err(Error::new)?;
        let mut folder = metadata.target_directory.join("fenceline").into_std_path_buf();
        folder.extend((purpose == Purpose::Lint).then_some("lint"));
        let rustc = Rustc::at(settings::rustc()?)?;
        let target = settings::target(rustc.field("host"), purpose)?;
        let workspace = Self { metadata, purpose, flags: arguments.build_flags(), target, folder };
        workspace.prepare(&rustc)?;
        Ok(workspace)
    }

    /// Cargo cannot see what the wrapper adds, so we start afresh when that changes.
    fn prepare(&self, rustc: &Rustc) -> Result<(), Error> {
        let fail = |error| cannot_write(&self.folder, &error);
        fs::create_dir_all(&self.folder).map_err(fail)?;
        let lock = fs::File::create(self.folder.join("lock")).map_err(fail)?;
        lock.lock().map_err(fail)?;

        let flags =
            (wrapper::EVERY_CRATE, WHOLE_PROGRAM, ONE_CRATE, EVERY_FUNCTION, scopes::RECIPE);
        let (version, role) = (env!("CARGO_PKG_VERSION"), self.role()?);
        let recipe =
            format!("{version}\n{}{flags:?}\n{role:?}\n{}", rustc.version, harness::SOURCE);
        let stamp = self.folder.join("recipe");
        let needs_harness = self.purpose == Purpose::Run;
        if fs::read_to_string(&stamp).is_ok_and(|known| known == recipe)
            && (!needs_harness || harness::path(&self.folder).is_file())
        {
            return Ok(());
        }
        let stale = self.folder.join(&self.target);
        if !self.target.is_empty() && stale.exists() {
            fs::remove_dir_all(stale).map_err(fail)?;
        }
        if needs_harness {
            harness::build(rustc, &self.folder)?;
        }
        fs::write(stamp, recipe).map_err(fail)
    }

    /// The variable that tells the wrapper what to do, and its value.
    fn role(&self) -> Result<(&'static str, OsString), Error> {
        if self.purpose == Purpose::Run {
            return Ok((wrapper::HARNESS, harness::path(&self.folder).into()));
        }
        let folders = self.metadata.packages.iter().filter_map(|it| it.manifest_path.parent());
        let members = std::env::join_paths(folders)
            .map_err(|error| Error::in_file(self.metadata.workspace_root.as_str(), error))?;
        Ok((wrapper::MEMBERS, members))
    }

    /// False for what runs during the build.
    pub fn is_for_target(&self, file: &Path) -> bool {
        file.starts_with(self.folder.join(&self.target))
    }

    pub fn build(&self, verb: &[&str], targets: &[OsString]) -> Result<Vec<Executable>, Error> {
        let artifacts = self.artifacts(verb, targets)?;
        Ok(artifacts.iter().filter_map(|artifact| self.executable(artifact)).collect())
    }

    /// Builds them, and gives them in the order in which `cargo test` runs them.
    pub fn artifacts(&self, verb: &[&str], targets: &[OsString]) -> Result<Vec<Artifact>, Error> {
        let wrapper = std::env::current_exe()
            .map_err(|error| Error::new(format!("cannot find cargo-fenceline itself: {error}")))?;
        let mut command = cargo();
        command.args(verb).args(targets).args(&self.flags);
        command.args(["--message-format=json-render-diagnostics", "--target", &self.target]);
        command.arg("--target-dir").arg(&self.folder).env("CARGO_BUILD_BUILD_DIR", &self.folder);
        command.env("RUSTC_WRAPPER", wrapper).envs([self.role()?]);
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
        Ok(artifacts)
    }

    fn member(&self, artifact: &Artifact) -> Option<&Package> {
        self.metadata.packages.iter().find(|member| member.id == artifact.package_id)
    }

    fn package_name(&self, artifact: &Artifact) -> String {
        self.member(artifact).map_or_else(|| artifact.target.name.clone(), |it| it.name.to_string())
    }

    /// Such as `unittests src/lib.rs (queue)`.
    pub fn title(&self, artifact: &Artifact) -> String {
        let Artifact { target, manifest_path, .. } = artifact;
        let source = manifest_path.parent().and_then(|it| target.src_path.strip_prefix(it).ok());
        let kind = if artifact.profile.test && !target.is_test() { "unittests " } else { "" };
        format!("{kind}{} ({})", source.unwrap_or(&target.src_path), self.package_name(artifact))
    }

    fn executable(&self, artifact: &Artifact) -> Option<Executable> {
        let (target, path) = (&artifact.target, artifact.executable.as_ref()?);
        if target.is_proc_macro() {
            output::status(&format!("    Skipping {}, a procedural macro\n", target.name));
            return None;
        }
        let member = self.member(artifact);
        Some(Executable {
            title: self.title(artifact),
            package: self.package_name(artifact),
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
        let module = module::beside(&self.path).ok_or_else(|| module::missing(&self.title))?;
        let File { name, bytes } = File::read(&module)?;
        fenceline_pass::load(&[Input { name, bytes }]).map_err(Error::new)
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
