//! Finds the globals that a helper keeps for itself, such as options and statistics.
//!
//! Memory lies in one invariant at a time. A global that helpers touch after reads of many locations
//! is more likely guarded by none of them.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::facts::Touch;
use super::judge::Evidence;
use super::location::Key;
use super::path::Resource;
use crate::core::GlobalId;

/// A global can well go to a thread through one location, and come back through another.
const MOST_LOCATIONS: usize = 2;

/// The global, if a function that the reader calls touches it.
fn helpers_global(touch: &Touch) -> Option<GlobalId> {
    let (Resource::Global(global, _) | Resource::BehindGlobal(global, _)) = touch.resource else {
        return None;
    };
    let mut frames = touch.site.as_ref()?.positions().filter(|it| !it.file.is_library);
    frames.nth(1).map(|_| global)
}

pub fn leave_out(locations: &mut BTreeMap<Key, Evidence>) {
    let mut counts: FxHashMap<GlobalId, usize> = FxHashMap::default();
    for evidence in locations.values() {
        let globals: FxHashSet<GlobalId> =
            evidence.takes.iter().filter_map(|take| helpers_global(&take.touch)).collect();
        globals.into_iter().for_each(|global| *counts.entry(global).or_default() += 1);
    }
    for evidence in locations.values_mut() {
        evidence.takes.retain(|take| {
            helpers_global(&take.touch).is_none_or(|global| counts[&global] <= MOST_LOCATIONS)
        });
    }
}
