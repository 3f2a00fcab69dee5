//! What the user may type.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::LazyLock;
use std::time::Duration;

use clap::builder::{ArgPredicate, PossibleValuesParser, TypedValueParser};
use clap::{Args, ColorChoice, CommandFactory, FromArgMatches, Parser, Subcommand, ValueEnum};
use fenceline_analysis::explore::Reduction;
use fenceline_analysis::litmus::LitmusModel;
use fenceline_analysis::model::{Model, Processor};
use fenceline_analysis::report::{Kind, Shard, WarningKind};

use crate::config;
use crate::token::Token;

const AFTER_HELP: &str = "\
`fenceline FILE...` is `fenceline check FILE...`.

Exit status: 0 verified, bounded or clean, 1 findings, 2 bad input or usage, 3 inconclusive.";

/// Finds and explains weak-memory bugs in compiled programs.
#[derive(Debug, Parser)]
#[command(name = "fenceline", after_help = AFTER_HELP)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,

    #[command(flatten)]
    pub common: Common,
}

/// The options of every command.
#[derive(Debug, Args)]
#[command(next_display_order = 100)]
pub struct Common {
    /// How to print the result
    #[arg(long, global = true, value_enum, default_value_t)]
    pub format: Format,

    /// When to use colour; auto is on a terminal, unless NO_COLOR is set
    #[arg(long, global = true, value_name = "WHEN", default_value_t)]
    pub color: ColorChoice,

    /// The project's options [default: the nearest fenceline.toml]
    #[arg(long, global = true, value_name = "FILE")]
    pub config: Option<PathBuf>,

    /// Read no fenceline.toml
    #[arg(long, global = true, conflicts_with = "config")]
    pub no_config: bool,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Explore every execution of a program, and explain the first bug
    Check(Sharded),
    /// Join the JSON reports of `check --shard`
    Merge(Merge),
    /// Find missing acquires and releases, in code that needs no main
    Lint(Lint),
    /// Find the fewest and weakest edits under which a program verifies
    Fix(Fix),
    /// Find the weakest orderings under which a program still verifies
    Relax(Editing),
    /// Prove functions against a spec, for any number of threads
    Prove(Prove),
    /// Print a program in the core language
    Lower(Lower),
    /// List the outcomes of litmus tests, as herd7 does
    Litmus(Litmus),
    /// Say what a kind of finding means, with an example
    Explain {
        /// Without one, the kinds are listed
        #[arg(value_parser = one_of(&KINDS, Kind::name))]
        kind: Option<Kind>,
    },
    /// Print the script that completes commands in a shell
    Completions { shell: clap_complete::Shell },
    /// Print the man page
    Man {
        /// Write a page for each command into this folder instead
        #[arg(long, value_name = "FOLDER")]
        into: Option<PathBuf>,
    },
    /// Print where the plugin for opt and clang is
    #[command(long_flag = "plugin-path")]
    PluginPath,
    #[command(hide = true)]
    Pass(Pass),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum Format {
    #[default]
    Human,
    Json,
    Sarif,
    Short,
}

/// The files that make up one program.
#[derive(Clone, Debug, Args)]
pub struct Inputs {
    /// .c, .cpp, .rs, .ll, .bc, .core, .o or .a from -flto, or - for standard input; several are linked
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,

    /// Passed to clang or rustc for each source file
    #[arg(last = true, value_name = "COMPILER FLAG")]
    pub compiler_flags: Vec<OsString>,

    /// From fenceline.toml. Those after `--` come later, and so win.
    #[arg(long, hide = true)]
    pub clang_flags: Vec<OsString>,

    #[arg(long, hide = true)]
    pub rustc_flags: Vec<OsString>,
}

#[derive(Clone, Debug, Args)]
pub struct Check {
    #[command(flatten)]
    pub inputs: Inputs,

    /// Start at this function instead of main
    #[arg(long, value_name = "FN")]
    pub entry: Option<String>,

    #[command(flatten)]
    pub search: Search,
}

#[derive(Clone, Debug, Args)]
pub struct Sharded {
    #[command(flatten)]
    pub check: Check,

    /// Explore only part K of N, for `merge` to join with the others
    #[arg(long, value_name = "K/N", conflicts_with_all = ["sample", "token", "write_baseline"])]
    pub shard: Option<Shard>,

    #[command(flatten)]
    pub reporting: Reporting,
}

/// What becomes of the findings, beside being printed.
#[derive(Clone, Debug, Args)]
pub struct Reporting {
    #[command(flatten)]
    pub adoption: Adoption,

    #[command(flatten)]
    pub pictures: Pictures,
}

#[derive(Clone, Debug, Args)]
pub struct Adoption {
    /// Fail only on findings that are not in this file
    #[arg(long, value_name = "FILE")]
    pub baseline: Option<PathBuf>,

    /// Accept the present findings, and list them in this file
    #[arg(long, value_name = "FILE")]
    pub write_baseline: Option<PathBuf>,
}

#[derive(Clone, Debug, Args)]
pub struct Pictures {
    /// Draw the failing execution in this .svg or .dot file
    #[arg(long, value_name = "OUT")]
    pub graph: Option<PathBuf>,

    /// Write a page with the findings, their source and the failing execution
    #[arg(long, value_name = "OUT")]
    pub html: Option<PathBuf>,
}

#[derive(Clone, Debug, Args)]
pub struct Merge {
    /// What each shard printed with --format json, or - for standard input
    #[arg(required = true, value_name = "REPORT")]
    pub reports: Vec<PathBuf>,
}

/// The options that `cargo fenceline` shares with `check`.
#[derive(Clone, Debug, Args)]
pub struct Search {
    /// The memory model
    #[arg(long, default_value_t, value_parser = one_of(&Model::ALL, Model::name))]
    pub model: Model,

    /// Also find load buffering on this processor; what is compiled stays the same
    #[arg(long, value_name = "PROCESSOR", value_parser = one_of(&Processor::ALL, Processor::name))]
    pub target: Option<Processor>,

    /// Report whatever lets an attacker learn this global's value
    #[arg(long, value_name = "GLOBAL")]
    pub secret: Vec<String>,

    /// The attacker sees this global
    #[arg(long, value_name = "GLOBAL")]
    pub public: Vec<String>,

    /// Cut a loop that depends on other threads after this many iterations
    #[arg(long, value_name = "N", default_value_t = 128)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    pub unroll: u32,

    /// Switch off these ways of visiting fewer executions
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', value_parser = one_of(&SWITCHES, switch_name))]
    pub no_reduce: Vec<Switch>,

    /// Take no shortcut but to block a loop whose iteration changes nothing
    #[arg(long)]
    pub plain: bool,

    /// Threads to search with [default: one for each core]
    #[arg(long, short, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub jobs: Option<u16>,

    /// Try only the executions with at most this many deviations from a plain schedule
    #[arg(long, value_name = "K", conflicts_with = "sample")]
    pub bound: Option<u32>,

    /// Stop after this many executions, and not after a time unless --timeout is given too
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    pub budget: Option<u64>,

    /// The time to spend, on a part of the executions if there is none for all; 0 is no limit
    #[arg(long, value_name = "SECS", default_value = "60", value_parser = seconds)]
    #[arg(default_value_if("budget", ArgPredicate::IsPresent, "0"))]
    pub timeout: Duration,

    /// A longer wait times out only when no other thread can move
    #[arg(long, value_name = "SECS", value_parser = seconds)]
    pub patience: Option<Duration>,

    /// Make these warnings findings
    #[arg(long, value_name = "KIND,...", value_delimiter = ',', value_parser = one_of(&DENIALS, denial_name))]
    pub deny: Vec<Denial>,

    /// Try this many random executions instead of all
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    pub sample: Option<u64>,

    /// Run again the execution that a report names
    #[arg(long = "replay", value_name = "TOKEN", conflicts_with = "sample", value_parser = Token::parse)]
    pub token: Option<Token>,

    /// The seed of a random execution, in place of a token.
    #[arg(skip)]
    pub replay: Option<u64>,
}

#[derive(Clone, Debug, Args)]
pub struct Fix {
    #[command(flatten)]
    pub editing: Editing,

    /// Insert fences, and leave the accesses alone
    #[arg(long)]
    pub fences: bool,
}

/// The options that `fix` shares with `relax`.
#[derive(Clone, Debug, Args)]
pub struct Editing {
    #[command(flatten)]
    pub check: Check,

    /// Write the edited module to this .ll or .bc file
    #[arg(long, short, value_name = "OUT")]
    pub output: Option<PathBuf>,

    #[command(flatten)]
    pub patching: Patching,
}

#[derive(Clone, Copy, Debug, Default, Args)]
pub struct Patching {
    /// Print the edits as a patch for `git apply`; the report goes to standard error
    #[arg(long)]
    pub diff: bool,

    /// Make the edits in the source files
    #[arg(long)]
    pub write: bool,
}

impl Patching {
    pub fn is_wanted(self) -> bool {
        self.diff || self.write
    }
}

#[derive(Clone, Debug, Args)]
// With -p no file is needed.
#[command(mut_args = |arg| arg.required(false))]
pub struct Lint {
    #[command(flatten)]
    pub inputs: Inputs,

    /// Lint what this compile_commands.json, or the one in this folder, lists; FILEs choose among it
    #[arg(long, short, value_name = "BUILD")]
    pub project: Option<PathBuf>,

    /// Files to compile at once [default: one for each core]
    #[arg(long, short, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub jobs: Option<u16>,

    #[command(flatten)]
    pub listing: Listing,

    #[command(flatten)]
    pub reporting: Reporting,
}

/// The options that `cargo fenceline` shares with `lint`.
#[derive(Clone, Copy, Debug, Default, Args)]
pub struct Listing {
    /// Print what changes owner through each atomic location, and what was assumed
    #[arg(long)]
    pub explain: bool,

    /// Show too what lies wholly in library code
    #[arg(long)]
    pub libraries: bool,

    /// Also find the loads that this processor lets a later store overtake
    #[arg(long, value_name = "PROCESSOR", value_parser = one_of(&Processor::ALL, Processor::name))]
    pub target: Option<Processor>,
}

#[derive(Clone, Debug, Args)]
pub struct Prove {
    #[command(flatten)]
    pub inputs: Inputs,

    /// The specs and invariants
    #[arg(long, value_name = "SPEC")]
    pub spec: PathBuf,

    /// The time to spend; 0 is no limit
    #[arg(long, value_name = "SECS", default_value = "60", value_parser = seconds)]
    pub timeout: Duration,
}

#[derive(Clone, Debug, Args)]
pub struct Lower {
    #[command(flatten)]
    pub inputs: Inputs,

    /// Simplify each function first, as check does
    #[arg(long)]
    pub simplified: bool,
}

#[derive(Clone, Debug, Args)]
pub struct Litmus {
    /// Tests in herd7's C dialect, or - for standard input
    #[arg(required = true, value_name = "FILE")]
    pub files: Vec<PathBuf>,

    /// The memory model
    #[arg(long, default_value_t, value_parser = one_of(&LitmusModel::ALL, LitmusModel::name))]
    pub model: LitmusModel,
}

/// What the plugin asks of the binary.
#[derive(Clone, Debug, Args)]
pub struct Pass {
    /// As opt is given it, such as fenceline-fix<fences>
    pub pass: String,

    /// What to call the module, which comes on standard input
    pub name: OsString,

    /// Where to write the module if it is edited
    pub output: PathBuf,
}

pub fn parse(arguments: impl IntoIterator<Item = OsString>) -> Result<Arguments, clap::Error> {
    let mut arguments: Vec<OsString> = arguments.into_iter().collect();
    if lacks_subcommand(&command(), arguments.get(1..).unwrap_or_default()) {
        arguments.insert(1, "check".into());
    }
    Arguments::from_arg_matches(&config::matches(command(), &arguments)?)
}

pub fn command() -> clap::Command {
    Arguments::command().version(version())
}

pub fn version() -> String {
    format!("{} (LLVM {})", env!("CARGO_PKG_VERSION"), fenceline_pass::llvm_version())
}

fn lacks_subcommand(command: &clap::Command, arguments: &[OsString]) -> bool {
    let Some((first, rest)) = arguments.split_first() else { return false };
    match first.to_str() {
        Some("help" | "-h" | "--help" | "-V" | "--version" | "--plugin-path") => false,
        Some("--format" | "--color" | "--config") => {
            lacks_subcommand(command, rest.get(1..).unwrap_or_default())
        }
        Some(word)
            if ["--format=", "--color=", "--config=", "--no-config"]
                .iter()
                .any(|it| word.starts_with(it)) =>
        {
            lacks_subcommand(command, rest)
        }
        _ => command.find_subcommand(first).is_none(),
    }
}

/// `None` stands for `Reduction::ACROSS_THREADS`.
pub type Switch = Option<Reduction>;

static SWITCHES: LazyLock<Vec<Switch>> =
    LazyLock::new(|| Reduction::every().map(Some).chain([None]).collect());

fn switch_name(switch: Switch) -> &'static str {
    switch.map_or("all", Reduction::name)
}

/// `None` stands for all.
pub type Denial = Option<WarningKind>;

static DENIALS: LazyLock<Vec<Denial>> =
    LazyLock::new(|| WarningKind::ALL.iter().copied().map(Some).chain([None]).collect());

fn denial_name(denial: Denial) -> &'static str {
    denial.map_or("all", WarningKind::name)
}

static KINDS: LazyLock<Vec<Kind>> = LazyLock::new(|| Kind::every().collect());

fn one_of<T: Copy + Send + Sync + 'static>(
    choices: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(choices.iter().copied().map(name)).try_map(move |word| {
        choices.iter().copied().find(|&choice| name(choice) == word).ok_or("no such choice")
    })
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse::<f64>().ok().filter(|seconds| *seconds <= 1e9);
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected a number of seconds, from 0 to 1000000000")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse_line(line: &str) -> Result<Arguments, clap::Error> {
        parse(line.split(' ').map(OsString::from))
    }

    #[test]
    fn check_is_the_default_command() {
        let arguments = parse_line("fenceline --format json --model sc a.c b.c -- -O2").unwrap();
        assert_eq!(arguments.common.format, Format::Json);
        let Command::Check(Sharded { check, .. }) = arguments.command else { panic!("not check") };
        assert_eq!(check.search.model, Model::Sc);
        assert_eq!(check.search.timeout, Duration::from_secs(60));
        assert_eq!(check.inputs.files, ["a.c", "b.c"].map(PathBuf::from));
        assert_eq!(check.inputs.compiler_flags, ["-O2"]);
    }

    #[test]
    fn the_format_may_precede_the_command() {
        for line in ["fenceline --format json lower a.ll", "fenceline --format=json lower a.ll"] {
            assert!(matches!(parse_line(line).unwrap().command, Command::Lower(_)), "{line}");
        }
    }

    #[test]
    fn senseless_numbers_are_refused() {
        for option in [
            "--timeout=nan",
            "--timeout=-1",
            "--timeout=1e30",
            "--jobs=0",
            "--unroll=0",
            "--bound=-1",
            "--budget=0",
        ] {
            assert!(parse_line(&format!("fenceline a.c {option}")).is_err(), "{option}");
        }
    }
}
