//! Holds the explorer against the reference model, on generated programs.

mod common;

use std::collections::BTreeSet;

use fenceline_analysis::explore::{self, Options, Reductions, Strategy};
use fenceline_analysis::litmus::{outcome_of, to_program};
use fenceline_analysis::model::Model;
use fenceline_analysis::reference;
use rayon::prelude::*;

#[test]
fn the_explorer_visits_each_execution_of_the_reference_once() {
    let counts = common::seeds(3000).into_par_iter().flat_map_iter(|seed| {
        let test = common::generate::generate(seed);
        Model::ALL.map(|model| {
            let expected = reference::enumerate(&test, model.into()).unwrap();
            let options = Options { model, reductions: Reductions::NONE, ..Options::default() };
            let got = explore::outcomes(to_program(&test), &options).unwrap();
            assert_eq!(got.report.gaps, [], "seed {seed}, {model}\n{test}");
            assert_eq!(got.racy, expected.racy, "seed {seed}, {model}\n{test}");
            if expected.racy {
                return (1, 0);
            }
            let outcomes: BTreeSet<_> =
                got.observed.iter().map(|pairs| outcome_of(pairs)).collect();
            assert_eq!(outcomes, expected.outcomes, "seed {seed}, {model}\n{test}");
            assert_eq!(got.executions, expected.executions, "seed {seed}, {model}\n{test}");
            let reduced =
                explore::outcomes(to_program(&test), &Options { model, ..Options::default() });
            assert_eq!(reduced.unwrap().observed, got.observed, "seed {seed}, {model}\n{test}");
            (0, got.executions)
        })
    });
    let (racy, executions) = counts.reduce(|| (0, 0), |a, b| (a.0 + b.0, a.1 + b.1));
    println!("{racy} racy runs; {executions} executions in the others");
    assert!(racy > 0 && executions > 0);
}

#[test]
fn random_executions_are_those_of_the_reference() {
    let missed = common::seeds(100).into_par_iter().filter(|&seed| {
        let (test, model) = (common::generate::generate(seed), Model::ALL[(seed % 3) as usize]);
        let expected = reference::enumerate(&test, model.into()).unwrap();
        let options = Options { model, strategy: Strategy::Sample(1500), ..Options::default() };
        let got = explore::outcomes(to_program(&test), &options).unwrap();
        let outcomes: BTreeSet<_> = got.observed.iter().map(|pairs| outcome_of(pairs)).collect();
        assert!(
            expected.racy || !got.racy && outcomes.is_subset(&expected.outcomes),
            "seed {seed}, {model}\n{test}"
        );
        if expected.racy { !got.racy } else { outcomes != expected.outcomes }
    });
    let (missed, all) = (missed.count() as u64, common::seeds(100).end);
    assert!(missed * 10 < all, "samples miss something in {missed} of {all} programs");
}
