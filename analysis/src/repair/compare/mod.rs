//! Translation validation for a patch (Necula, PLDI 2000): shows that the program of the patched
//! source does what the original does, but for the intended orderings, fences and dependencies.
//!
//! Every function of the user's is compared with its counterpart, and so is all that the two
//! mention, in pairs. `spelling` first inlines the ways of writing one atomic operation. `walk` then
//! runs both bodies side by side on symbolic `term`s, and demands the same effects, in the same
//! order, on the same values; `intent` says which orderings and fences may differ. `symbols` pairs
//! what the effects mention, and compares the data.
//!
//! Both programs must be unoptimised, since an optimiser decides by the orderings. The comparison
//! may find a difference where there is none. It overlooks only these:
//!
//! - the order of plain loads that no other effect separates;
//! - what a program knows of its own text: line and column numbers, quotations, as in `assert`,
//!   and the names of closures;
//! - where in its function a new fence stands, which is for a check of the patched program to judge;
//! - what the core language has no word for, such as that a signed sum must not overflow.

mod intent;
mod run;
mod spelling;
mod symbols;
mod term;
mod walk;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use crate::core::{FunctionId, Program, Site};
use crate::platform::cpp_std;
use crate::report::Edit;
use intent::Intent;
use spelling::Speller;
use symbols::Symbols;

/// A patch, and the programs of the source before and after it.
pub struct Patched<'a> {
    pub original: &'a Program,
    pub patched: &'a Program,
    /// Their sites may be from another compilation of the original.
    pub edits: &'a [&'a Edit],
    /// Gives one path for all the paths by which compilations know a file.
    pub real_path: &'a dyn Fn(&Path) -> PathBuf,
    /// For each line that the patch moves or changes, its old number and each new one.
    pub lines: &'a HashSet<(u64, u64)>,
}

/// The first thing that could not be shown to be as intended.
#[derive(Clone, Debug)]
pub struct Difference {
    /// What the patched program does, such as "computes another value".
    pub what: &'static str,
    /// In the original.
    pub site: Site,
}

/// Something of the original, and its counterpart in the patched program.
type Pair<T> = [T; 2];

impl Patched<'_> {
    pub fn compare(&self) -> Result<(), Difference> {
        let programs = [self.original, self.patched];
        let mut symbols = Symbols::new(programs, self.lines);
        let mut intent = Intent::new(self.edits, self.real_path);
        let mut spellers = programs.map(Speller::new);
        let unplaced = |what| Difference { what, site: Site::default() };

        let [old, new] = programs.map(|it| [&it.constructors, &it.destructors]);
        for (old, new) in old.into_iter().zip(new) {
            if old.len() != new.len() {
                return Err(unplaced("runs other code at the start or the end"));
            }
            old.iter().zip(new).for_each(|(&old, &new)| symbols.pair_functions([old, new]));
        }
        for (index, function) in self.original.functions.iter().enumerate() {
            // Closures are numbered, so a new one renames others. They are met where they are used.
            let id = FunctionId::new(index);
            if spellers[0].is_users(id) && !cpp_std::names_closure(&function.name) {
                let new = symbols.function_named(1, &function.name);
                symbols.pair_functions([id, new.ok_or(unplaced("lacks a function"))?]);
            }
        }
        while let Some([old, new]) = symbols.next_functions() {
            match (spellers[0].body(old), spellers[1].body(new)) {
                (Some(old), Some(new)) => walk::compare([&old, &new], &mut symbols, &mut intent)?,
                (None, None)
                    if self.original.function(old).name == self.patched.function(new).name => {}
                _ => return Err(unplaced("calls another function")),
            }
        }
        intent.demand_all_made()
    }
}
