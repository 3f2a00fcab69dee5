//! The findings that a project has accepted for now, so that only new ones fail.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use fenceline_analysis::explore::Options;
use fenceline_analysis::report::{Finding, Report};
use serde::{Deserialize, Serialize};

use crate::args::Adoption;
use crate::error::Error;
use crate::report::Places;
use crate::report::human::count;
use crate::report::identity::Identity;
use crate::text::{self, escape};
use crate::{input, output, replace};

const VERSION: u64 = 1;

/// One file serves both engines: each reads and rewrites only its own entries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Engine {
    Check,
    Lint,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Entry {
    command: Engine,
    #[serde(flatten)]
    identity: Identity,
    /// Only for people to read.
    #[serde(default)]
    message: String,
}

#[derive(Serialize, Deserialize)]
struct Stored {
    version: u64,
    findings: Vec<Entry>,
}

pub struct Baseline {
    path: PathBuf,
    engine: Engine,
    is_written: bool,
    /// The other engine's.
    foreign: Vec<Entry>,
    /// How many entries have each fingerprint.
    known: HashMap<String, usize>,
    met: Mutex<Vec<Entry>>,
}

impl Baseline {
    pub fn open(arguments: &Adoption, engine: Engine) -> Result<Option<Arc<Self>>, Error> {
        let is_written = arguments.write_baseline.is_some();
        let Some(path) = arguments.write_baseline.as_ref().or(arguments.baseline.as_ref()) else {
            return Ok(None);
        };
        let entries = match path.metadata() {
            Err(_) if is_written => Vec::new(),
            Ok(file) if is_written && file.len() == 0 => Vec::new(),
            _ => read(path).map_err(|error| match is_written {
                true => error.with_help(
                    "only a baseline is written over: delete it, or choose another name",
                ),
                false => error,
            })?,
        };
        let (own, foreign): (Vec<_>, _) = entries.into_iter().partition(|it| it.command == engine);
        let mut known = HashMap::new();
        own.iter().for_each(|entry| *known.entry(entry.identity.fingerprint()).or_default() += 1);
        let (path, met) = (path.clone(), Mutex::default());
        Ok(Some(Arc::new(Self { path, engine, is_written, foreign, known, met })))
    }

    fn met(&self) -> MutexGuard<'_, Vec<Entry>> {
        self.met.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The lint tells of each place once, so each of its entries covers one finding. A search may
    /// meet one bug many times.
    fn covers(&self, finding: &Finding, places: &Places) -> bool {
        let Some(identity) = Identity::of(finding, places) else { return false };
        let mut met = self.met();
        let earlier = met.iter().filter(|entry| entry.identity == identity).count();
        if earlier > 0 && self.engine == Engine::Check {
            return true;
        }
        let listed = self.known.get(&identity.fingerprint()).copied().unwrap_or(0);
        let is_covered = self.is_written || earlier < listed;
        if is_covered {
            met.push(Entry { command: self.engine, identity, message: finding.message.clone() });
        }
        is_covered
    }

    /// Takes out of the lint's report what is covered.
    pub fn sift(&self, report: &mut Report, places: &Places) {
        let before = report.findings.len();
        report.findings.retain(|finding| !self.covers(finding, places));
        report.silenced += before - report.findings.len();
    }

    /// Makes a search go on past what is covered.
    pub fn allow_in(self: &Arc<Self>, options: &mut Options) {
        let (baseline, earlier) = (Arc::clone(self), options.allow.take());
        options.allow = Some(Arc::new(move |finding| {
            earlier.as_ref().is_some_and(|allow| allow(finding))
                || baseline.covers(finding, &Places::here())
        }));
    }

    /// Writes the file if that was asked for, unless the run `is_partial` and so would lose entries.
    pub fn close(&self, is_partial: bool) -> Result<(), Error> {
        let (name, met) = (escape(&self.path.to_string_lossy()), self.met().clone());
        let findings = count(met.len() as u64, "finding");
        if !self.is_written {
            let unmet = self.known.values().sum::<usize>().saturating_sub(met.len());
            let stale = if unmet > 0 {
                format!(", and lists {unmet} that this run did not meet")
            } else {
                String::new()
            };
            output::status(&format!("note: the baseline {name} silences {findings}{stale}\n"));
        } else if is_partial {
            output::status(&format!("note: the run was not whole, so {name} is left as it was\n"));
        } else {
            let mut stored =
                Stored { version: VERSION, findings: [&self.foreign[..], &met].concat() };
            stored.findings.sort();
            let text = serde_json::to_string_pretty(&stored).map_err(Error::new)? + "\n";
            replace::file(&self.path, text.as_bytes())?;
            output::status(&format!("note: wrote {findings} to the baseline {name}\n"));
        }
        Ok(())
    }
}

fn read(path: &Path) -> Result<Vec<Entry>, Error> {
    #[derive(Deserialize)]
    struct Header {
        version: u64,
    }
    let name = path.display().to_string();
    let bytes =
        input::read_bytes(path).map_err(|it| it.with_help("make one with --write-baseline"))?;
    let text = text::decode(&bytes);
    let refuse = |error: serde_json::Error| {
        Error::in_file(&name, format_args!("is not a baseline: {}", escape(&error.to_string())))
    };
    match serde_json::from_str::<Header>(&text).map_err(refuse)?.version {
        VERSION => Ok(serde_json::from_str::<Stored>(&text).map_err(refuse)?.findings),
        other => Err(Error::in_file(
            &name,
            format_args!("is in version {other} of the baseline format, and this fenceline knows up to {VERSION}"),
        )
        .with_help("install a newer fenceline")),
    }
}
