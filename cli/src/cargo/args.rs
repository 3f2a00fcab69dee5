//! What the user may type after `cargo fenceline`.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::args::{Adoption, Common, Listing, Reporting, Search, version};
use crate::config;

const AFTER_HELP: &str =
    "Exit status: 0 verified, bounded or clean, 1 findings, 2 bad input or usage, 3 inconclusive.";

/// Finds and explains weak-memory bugs in a crate.
#[derive(Debug, Parser)]
#[command(name = "cargo-fenceline", bin_name = "cargo fenceline", after_help = AFTER_HELP)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,

    #[command(flatten)]
    pub common: Common,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Explore every execution of a binary or an example
    Check(Check),
    /// Explore every execution of each test, on its own
    Test(Test),
    /// Find missing acquires and releases in a library, as far as its tests and examples use it
    Lint(Lint),
}

#[derive(Debug, Args)]
pub struct Lint {
    /// The library
    #[arg(long)]
    lib: bool,

    /// This binary
    #[arg(long, value_name = "NAME")]
    bin: Vec<String>,

    /// Every binary
    #[arg(long)]
    bins: bool,

    /// This integration test
    #[arg(long, value_name = "NAME")]
    test: Vec<String>,

    /// Every target that has tests
    #[arg(long)]
    tests: bool,

    /// This example
    #[arg(long, value_name = "NAME")]
    example: Vec<String>,

    /// Every example
    #[arg(long)]
    examples: bool,

    /// Every target, benchmarks included [default: all but benchmarks]
    #[arg(long)]
    all_targets: bool,

    #[command(flatten)]
    pub listing: Listing,

    #[command(flatten)]
    pub reporting: Reporting,

    #[command(flatten)]
    pub cargo: Cargo,
}

#[derive(Debug, Args)]
pub struct Check {
    /// The binary to check
    #[arg(long, value_name = "NAME", conflicts_with = "example")]
    bin: Option<String>,

    /// The example to check
    #[arg(long, value_name = "NAME")]
    example: Option<String>,

    #[command(flatten)]
    pub search: Search,

    #[command(flatten)]
    pub reporting: Reporting,

    #[command(flatten)]
    pub cargo: Cargo,
}

#[derive(Debug, Args)]
pub struct Test {
    #[command(flatten)]
    pub selection: Selection,

    /// The library's unit tests
    #[arg(long)]
    lib: bool,

    /// This binary's unit tests
    #[arg(long, value_name = "NAME")]
    bin: Vec<String>,

    /// The unit tests of every binary
    #[arg(long)]
    bins: bool,

    /// This integration test
    #[arg(long, value_name = "NAME")]
    test: Vec<String>,

    /// Every target that has tests [default]
    #[arg(long)]
    tests: bool,

    #[command(flatten)]
    pub search: Search,

    #[command(flatten)]
    pub adoption: Adoption,

    #[command(flatten)]
    pub cargo: Cargo,

    /// Filters, --exact, --skip, --ignored, --include-ignored or --list, as cargo test takes them
    #[arg(last = true, value_name = "ARGUMENT")]
    after_dashes: Vec<OsString>,
}

/// Which tests of a target to check.
#[derive(Debug, Args)]
pub struct Selection {
    /// Only tests whose names contain one of these
    #[arg(value_name = "FILTER")]
    filters: Vec<String>,

    /// Match whole names
    #[arg(long)]
    exact: bool,

    /// Leave out tests whose names contain this
    #[arg(long, value_name = "FILTER")]
    skip: Vec<String>,

    /// Only the ignored tests
    #[arg(long)]
    pub ignored: bool,

    /// The ignored tests too
    #[arg(long)]
    pub include_ignored: bool,

    /// List the tests, and check none
    #[arg(long)]
    pub list: bool,
}

#[derive(Debug, Parser)]
#[command(name = "cargo fenceline test --", no_binary_name = true)]
struct AfterDashes {
    #[command(flatten)]
    selection: Selection,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Passed to cargo")]
pub struct Cargo {
    /// The package to build
    #[arg(long, short, value_name = "SPEC")]
    package: Vec<String>,

    /// Every package of the workspace
    #[arg(long)]
    workspace: bool,

    /// Features to turn on, with commas or spaces between
    #[arg(long, short = 'F', value_name = "FEATURES")]
    features: Vec<String>,

    /// Turn on every feature
    #[arg(long)]
    all_features: bool,

    /// Leave the default features off
    #[arg(long)]
    no_default_features: bool,

    /// Build with the release profile
    #[arg(long, short, conflicts_with = "profile")]
    release: bool,

    /// Build with this profile
    #[arg(long, value_name = "NAME")]
    profile: Option<String>,

    /// The path of Cargo.toml
    #[arg(long, value_name = "PATH")]
    manifest_path: Option<PathBuf>,

    /// Fail rather than change Cargo.lock
    #[arg(long)]
    locked: bool,

    /// Do not use the network
    #[arg(long)]
    offline: bool,
}

pub fn command() -> clap::Command {
    Arguments::command().version(version())
}

pub fn parse(arguments: Vec<OsString>) -> Result<Arguments, clap::Error> {
    let matches = config::matches(command(), &arguments)?;
    let mut arguments = Arguments::from_arg_matches(&matches)?;
    if let Command::Test(test) = &mut arguments.command {
        test.selection.add(AfterDashes::try_parse_from(&test.after_dashes)?.selection);
    }
    Ok(arguments)
}

fn switches<const N: usize>(all: [(&str, bool); N]) -> Vec<OsString> {
    all.into_iter().filter(|(_, is_on)| *is_on).map(|(name, _)| name.into()).collect()
}

fn valued<'a>(name: &str, values: impl IntoIterator<Item = &'a String>) -> Vec<OsString> {
    values.into_iter().map(|value| format!("{name}={value}").into()).collect()
}

impl Check {
    pub fn targets(&self) -> Vec<OsString> {
        [valued("--bin", &self.bin), valued("--example", &self.example)].concat()
    }
}

impl Test {
    pub fn targets(&self) -> Vec<OsString> {
        let kinds = switches([("--lib", self.lib), ("--bins", self.bins), ("--tests", self.tests)]);
        let chosen = [kinds, valued("--bin", &self.bin), valued("--test", &self.test)].concat();
        // Cargo's own default would build the examples as well.
        if chosen.is_empty() { vec!["--tests".into()] } else { chosen }
    }
}

impl Lint {
    /// The targets of each `cargo build`.
    pub fn builds(&self) -> Vec<Vec<OsString>> {
        let kinds = switches([
            ("--lib", self.lib),
            ("--bins", self.bins),
            ("--tests", self.tests),
            ("--examples", self.examples),
            ("--all-targets", self.all_targets),
        ]);
        let named = [("--bin", &self.bin), ("--test", &self.test), ("--example", &self.example)];
        let chosen = [kinds, named.map(|(flag, names)| valued(flag, names)).concat()].concat();
        // `--lib` is an error where there is no library; with no flag cargo builds one if there is.
        match chosen.is_empty() {
            true => vec![vec!["--tests".into(), "--examples".into()], Vec::new()],
            false => vec![chosen],
        }
    }
}

impl Selection {
    fn add(&mut self, other: Self) {
        self.filters.extend(other.filters);
        self.skip.extend(other.skip);
        self.exact |= other.exact;
        self.ignored |= other.ignored;
        self.include_ignored |= other.include_ignored;
        self.list |= other.list;
    }

    pub fn admits(&self, name: &str) -> bool {
        let matches =
            |filter: &String| if self.exact { name == filter } else { name.contains(filter) };
        (self.filters.is_empty() || self.filters.iter().any(matches))
            && !self.skip.iter().any(matches)
    }
}

impl Cargo {
    /// The flags that every cargo command takes.
    pub fn manifest_flags(&self) -> Vec<OsString> {
        let mut flags = switches([("--locked", self.locked), ("--offline", self.offline)]);
        flags
            .extend(self.manifest_path.iter().flat_map(|it| ["--manifest-path".into(), it.into()]));
        flags
    }

    pub fn build_flags(&self) -> Vec<OsString> {
        let switches = switches([
            ("--workspace", self.workspace),
            ("--all-features", self.all_features),
            ("--no-default-features", self.no_default_features),
            ("--release", self.release),
        ]);
        let packages = valued("--package", &self.package);
        let (features, profile) =
            (valued("--features", &self.features), valued("--profile", &self.profile));
        [self.manifest_flags(), switches, packages, features, profile].concat()
    }
}
