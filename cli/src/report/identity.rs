//! What makes a finding the same one after the code around it has moved.

use fenceline_analysis::core::Site;
use fenceline_analysis::report::{Finding, Kind};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::{Places, place};
use crate::project;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Identity {
    pub kind: String,
    /// Sorted, since either end of a race may be met first.
    pub places: Vec<Spot>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Spot {
    /// Relative to the project.
    pub file: String,
    pub function: String,
    /// The line, without its indentation or its comment. Empty if the file is gone.
    pub code: String,
}

impl Spot {
    fn of(site: &Site, places: &Places) -> Option<Self> {
        let position = place::position(site)?;
        let source = places.source(&position.file);
        let line =
            source.as_ref().and_then(|source| source.line(position.line)).unwrap_or_default();
        let code = line.split("//").next().unwrap_or_default();
        let code =
            code.split_once("/*").map(|it| it.0).filter(|it| !it.trim().is_empty()).unwrap_or(code);
        Some(Self {
            file: project::relative(&places.path(&position.file)).to_string_lossy().into_owned(),
            // A template is one function, whatever it is instantiated with.
            function: position.function.split('<').next().unwrap_or_default().to_owned(),
            code: code.split_whitespace().collect::<Vec<_>>().join(" "),
        })
    }
}

impl Identity {
    /// `None` without debug information, which would make all findings of a kind alike.
    pub fn of(finding: &Finding, places: &Places) -> Option<Self> {
        let has_two_ends =
            matches!(finding.kind, Kind::DataRace | Kind::UseAfterFree | Kind::DoubleFree);
        let other = finding.related.first().filter(|_| has_two_ends);
        let mut spots = vec![Spot::of(&finding.primary.site, places)?];
        spots.extend(other.and_then(|label| Spot::of(&label.site, places)));
        spots.sort();
        Some(Self { kind: finding.kind.name().into(), places: spots })
    }

    /// Stored files hold the fields and not this, so that they do not depend on it.
    pub fn fingerprint(&self) -> String {
        let mut hasher = Sha256::new_with_prefix(&self.kind);
        for Spot { file, function, code } in &self.places {
            hasher.update(["", file, function, &code.replace(' ', "")].join("\0"));
        }
        hasher.finalize()[..12].iter().map(|byte| format!("{byte:02x}")).collect()
    }
}
