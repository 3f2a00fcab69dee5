//! Holds the explorer against the reference model, on generated programs.

use std::collections::BTreeSet;

use fenceline_analysis::explore::{self, Options, Reductions, Strategy};
use fenceline_analysis::litmus::{outcome_of, to_program};
use fenceline_analysis::model::Model;
use fenceline_analysis::reference;
use fenceline_generator::print::to_litmus;
use fenceline_generator::profile::LITMUS;
use fenceline_generator::{assert_share, check};

#[test]
fn the_plain_search_visits_each_execution_of_the_reference_once() {
    let races = check(&LITMUS, 3000, |program, _| {
        let test = to_litmus(program);
        Model::ALL.map(|model| {
            let expected = reference::enumerate(&test, model.into()).unwrap();
            let usual = Options { model, ..Options::default() };
            let plain = Options { reductions: Reductions::PLAIN, ..usual.clone() };
            let got = explore::outcomes(to_program(&test), &plain).unwrap();
            assert_eq!(got.report.gaps, [], "{model}");
            assert_eq!(got.racy, expected.racy, "{model}");
            if !expected.racy {
                let outcomes: BTreeSet<_> = got.observed.iter().map(|it| outcome_of(it)).collect();
                assert_eq!(outcomes, expected.outcomes, "{model}");
                assert_eq!(got.executions, expected.executions, "{model}");
                let reduced = explore::outcomes(to_program(&test), &usual).unwrap();
                assert_eq!(reduced.observed, got.observed, "{model}");
            }
            expected.racy
        })
    });
    assert_share(&races, "racy programs", 5..35, |it| it.contains(&true));
}

#[test]
fn random_executions_are_those_of_the_reference() {
    let misses = check(&LITMUS, 100, |program, seed| {
        let (test, model) = (to_litmus(program), Model::ALL[(seed % 3) as usize]);
        let expected = reference::enumerate(&test, model.into()).unwrap();
        let options = Options { model, strategy: Strategy::Sample(1500), ..Options::default() };
        let got = explore::outcomes(to_program(&test), &options).unwrap();
        let outcomes: BTreeSet<_> = got.observed.iter().map(|pairs| outcome_of(pairs)).collect();
        assert!(expected.racy || !got.racy && outcomes.is_subset(&expected.outcomes), "{model}");
        if expected.racy { !got.racy } else { outcomes != expected.outcomes }
    });
    assert_share(&misses, "programs in which samples miss something", 0..15, |&it| it);
}
