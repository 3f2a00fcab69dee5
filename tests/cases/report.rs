//! Runs the binary under test, and reads its JSON report.

use std::io::{Read, Seek};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};
use std::time::{Duration, Instant};

use libtest_mimic::Failed;
use serde::Deserialize;
use serde_json::Value;

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);
/// Even a run with `--timeout 0` must not hang the tests.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(600);
/// For loading the program on a busy machine, on top of `--timeout`.
const GRACE: Duration = Duration::from_secs(30);

#[derive(Deserialize)]
pub struct Report {
    pub verdict: String,
    pub executions: Option<u64>,
    /// Only a search has it.
    pub blocked: Option<u64>,
    pub findings: Vec<Finding>,
    pub edits: Vec<Edit>,
    #[serde(default)]
    pub warnings: Vec<Warning>,
    #[serde(default)]
    reasons: Vec<Reason>,
}

#[derive(Deserialize)]
pub struct Finding {
    pub kind: String,
    message: String,
    pub sites: Vec<Site>,
    #[serde(flatten)]
    rest: Value,
}

#[derive(Clone, Debug, Deserialize)]
pub struct Site {
    pub file: String,
    pub line: u64,
}

#[derive(Debug, Deserialize)]
pub struct Edit {
    pub line: u64,
    pub action: String,
    to: Option<String>,
}

#[derive(Deserialize)]
pub struct Warning {
    pub kind: String,
}

#[derive(Deserialize)]
struct Reason {
    reason: String,
}

impl Report {
    /// Of `fenceline COMMAND --format json INPUT`, whose exit status must suit the verdict.
    pub fn of(folder: &Path, command: &[String], input: &[String]) -> Result<Self, Failed> {
        let mut fenceline = Command::new(binary()?);
        fenceline.current_dir(folder).args(command).args(["--format", "json"]).args(input);
        let (status, stdout, stderr) = output_within(&mut fenceline, timeout_of(command) + GRACE)?;
        let report: Self = serde_json::from_str(&stdout).map_err(|error| {
            format!("{status} and no report ({error}): {stderr}\n{fenceline:?}")
        })?;
        let exit = match report.verdict.as_str() {
            "verified" | "bounded" | "clean" => 0,
            "findings" => 1,
            "inconclusive" => 3,
            other => return Err(format!("what is the verdict `{other}`?").into()),
        };
        match status.code() == Some(exit) {
            true => Ok(report),
            false => Err(format!("{status} with the verdict {}", report.verdict).into()),
        }
    }

    pub fn passes(&self) -> bool {
        matches!(self.verdict.as_str(), "verified" | "clean")
    }

    /// Fails with what was expected and what this report holds.
    pub fn demand(&self, holds: bool, expected: &str) -> Result<(), Failed> {
        if holds { Ok(()) } else { Err(format!("expected {expected}, got {self}").into()) }
    }
}

impl std::fmt::Display for Report {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}", self.verdict)?;
        if let (Some(complete), Some(blocked)) = (self.executions, self.blocked) {
            write!(f, " after {complete} executions and {blocked} blocked")?;
        }
        for Finding { kind, message, sites, .. } in &self.findings {
            let lines: Vec<u64> = sites.iter().map(|site| site.line).collect();
            write!(f, "\n  {kind} on lines {lines:?}: {message}")?;
        }
        for Edit { line, action, to } in &self.edits {
            write!(f, "\n  edit on line {line}: {action} {}", to.as_deref().unwrap_or_default())?;
        }
        self.warnings.iter().try_for_each(|warning| write!(f, "\n  warns {}", warning.kind))?;
        self.reasons.iter().try_for_each(|reason| write!(f, "\n  {}", reason.reason))
    }
}

impl Finding {
    /// Its own sites, and those of its execution and whatever else it holds.
    pub fn all_sites(&self) -> Vec<Site> {
        let mut sites = self.sites.clone();
        let mut pending = vec![&self.rest];
        while let Some(value) = pending.pop() {
            match value {
                Value::Array(items) => pending.extend(items),
                Value::Object(fields) => {
                    sites.extend(Site::deserialize(value));
                    pending.extend(fields.values());
                }
                _ => {}
            }
        }
        sites
    }
}

/// A relative `FENCELINE` starts at the project's root, since cargo runs tests in another folder.
fn binary() -> Result<PathBuf, Failed> {
    let Some(other) = std::env::var_os("FENCELINE").filter(|it| !it.is_empty()) else {
        return Ok(env!("CARGO_BIN_EXE_fenceline").into());
    };
    let path = crate::testdata().with_file_name("").join(other);
    match path.is_file() {
        true => Ok(path),
        false => Err(format!("FENCELINE: there is no file {}", path.display()).into()),
    }
}

fn timeout_of(command: &[String]) -> Duration {
    let seconds = command.iter().skip_while(|word| *word != "--timeout").nth(1);
    match seconds.and_then(|it| Duration::try_from_secs_f64(it.parse().ok()?).ok()) {
        None => DEFAULT_TIMEOUT,
        Some(Duration::ZERO) => LONGEST_TIMEOUT,
        Some(timeout) => timeout,
    }
}

fn output_within(
    command: &mut Command,
    limit: Duration,
) -> Result<(ExitStatus, String, String), Failed> {
    // Files, since a full pipe would stop the child.
    let (mut stdout, mut stderr) = (tempfile::tempfile()?, tempfile::tempfile()?);
    let mut child = command.stdout(stdout.try_clone()?).stderr(stderr.try_clone()?).spawn()?;
    let start = Instant::now();
    let status = loop {
        if let Some(status) = child.try_wait()? {
            break status;
        }
        if start.elapsed() > limit {
            child.kill()?;
            child.wait()?;
            return Err(format!("no answer in {limit:?}: {command:?}").into());
        }
        std::thread::sleep(Duration::from_millis(2));
    };
    let text = |file: &mut std::fs::File| {
        let mut bytes = Vec::new();
        file.rewind()?;
        file.read_to_end(&mut bytes).map(|_| String::from_utf8_lossy(&bytes).into_owned())
    };
    Ok((status, text(&mut stdout)?, text(&mut stderr)?))
}
