//! Joins the reports of shards. docs/shards.md has the argument.

use std::collections::BTreeSet;

use super::prune::Footprint;
use crate::report::{Gap, Part, Report};

/// The report of the whole search, from those of distinct shards of one program, checked with the
/// same options, out of `count`. A report that is of no shard counts for nothing.
pub fn merge(count: u32, reports: &[Report]) -> Report {
    let mut shards: Vec<(&Report, &Part)> =
        reports.iter().filter_map(|report| Some((report, report.part.as_ref()?))).collect();
    shards.sort_by_key(|(_, part)| part.shard.number);
    let mut merged = Report {
        findings: shards.iter().flat_map(|(report, _)| report.findings.clone()).collect(),
        silenced: shards.iter().map(|(report, _)| report.silenced).max().unwrap_or(0),
        exit_statuses: shards.iter().flat_map(|(report, _)| report.exit_statuses.clone()).collect(),
        gaps: missing(count, &shards).into_iter().collect(),
        ..Report::default()
    };
    for warning in shards.iter().flat_map(|(report, _)| &report.warnings) {
        merged.warn(warning.clone());
    }
    if let Some((whole, _)) = shards.iter().find(|(_, part)| part.is_whole && part.is_finished) {
        (merged.executions, merged.blocked) = (whole.executions, whole.blocked);
        merged.gaps.extend(whole.gaps.iter().cloned());
        merged.conclude_search();
        return merged;
    }
    // Shards that stopped in the opening, or that took on everything, overlap the others.
    let total = |field: fn(&Report) -> u64| {
        let (mut disjoint, mut overlapping) = (0_u64, 0);
        for (report, part) in &shards {
            match part.division.is_some() && !part.is_whole {
                true => disjoint = disjoint.saturating_add(field(report)),
                false => overlapping = overlapping.max(field(report)),
            }
        }
        disjoint.max(overlapping)
    };
    (merged.executions, merged.blocked) = (total(|it| it.executions), total(|it| it.blocked));
    let mut reasons = BTreeSet::new();
    let gaps = shards.iter().flat_map(|(report, _)| &report.gaps);
    merged.gaps.extend(gaps.filter(|gap| reasons.insert(&gap.reason)).cloned());
    if merged.gaps.is_empty() && merged.findings.is_empty() {
        match misfit(&shards) {
            Some(gap) => merged.gaps.push(gap),
            None => merged.conclude_search(),
        }
    }
    merged
}

fn gap(reason: String, advice: &str) -> Gap {
    Gap { reason, advice: advice.into(), site: None }
}

fn missing(count: u32, shards: &[(&Report, &Part)]) -> Option<Gap> {
    let present: BTreeSet<u32> = shards.iter().map(|(_, part)| part.shard.number).collect();
    let absent: Vec<u32> = (1..=count).filter(|number| !present.contains(number)).collect();
    let runs = absent.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    });
    let list = runs.collect::<Vec<_>>().join(", ");
    let reason = match absent.len() {
        0 => return None,
        1 => format!("shard {list} of {count} has no report"),
        _ => format!("shards {list} of {count} have no report"),
    };
    Some(gap(reason, "run what is missing, and give `merge` the reports of all shards"))
}

/// Why shards that are all there, and report nothing, may still not cover the search.
fn misfit(shards: &[(&Report, &Part)]) -> Option<Gap> {
    let mut divisions = Vec::new();
    for (_, part) in shards {
        match &part.division {
            Some(division) if part.is_finished => divisions.push(division),
            _ => return Some(gap(format!("shard {} did not end", part.shard), "run it again")),
        }
    }
    if divisions.windows(2).any(|pair| pair[0].plan != pair[1].plan) {
        let advice = "run them all with one build of fenceline, on one copy of the sources";
        return Some(gap("the shards did not divide the search alike".into(), advice));
    }
    Footprint::raises_doubt(divisions.iter().map(|division| &division.evidence)).then(|| {
        let reason = "what one shard skipped of a spin loop may matter to what another shard found";
        gap(reason.into(), "check this program without --shard, which explores that loop further")
    })
}
