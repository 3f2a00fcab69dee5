//! Holds bounds, budgets and tokens against brute force, on generated programs.

use std::collections::BTreeSet;

use fenceline_analysis::explore::{self, Options, Reduction, Reductions};
use fenceline_analysis::litmus::{outcome_of, to_program};
use fenceline_analysis::reference;
use fenceline_analysis::report::Verdict;
use fenceline_generator::ast::{Expr, Program, Statement};
use fenceline_generator::compare::{Answer, model_of, options};
use fenceline_generator::print::{self, to_litmus};
use fenceline_generator::profile::{LITMUS, MIXED};
use fenceline_generator::{assert_share, check};

fn every_deviation() -> Reductions {
    Reductions::default().without(Reduction::Deviations)
}

/// Stores only 0 and 1, so that stale writes are alike but for their orderings.
fn with_like_writes(program: &Program) -> Program {
    program.map_statements(|statement| {
        if let Statement::Store(_, Expr::Constant(value), _) = statement {
            *value = u32::from(*value % 3 == 0);
        }
    })
}

#[test]
fn like_reads_are_left_out_only_where_no_race_or_outcome_is_lost() {
    let is_fewer = check(&LITMUS, 1500, |program, seed| {
        let (program, model) = (to_program(&to_litmus(&with_like_writes(program))), model_of(seed));
        let [all, reduced] = [every_deviation(), Reductions::default()].map(|reductions| {
            let bound = Some(1 + seed as u32 % 2);
            Answer::of(&program, &Options { model, bound, reductions, ..Options::default() })
        });
        assert_eq!(reduced.verdict == Verdict::Findings, all.verdict == Verdict::Findings);
        assert!(all.verdict == Verdict::Findings || reduced.outcomes == all.outcomes);
        reduced.executions < all.executions
    });
    assert_share(&is_fewer, "executions are left out", 10..100, |&it| it);
}

#[test]
fn a_bound_gives_just_the_outcomes_that_the_reference_has_within_it() {
    let needed = check(&LITMUS, 600, |program, seed| {
        let (test, model) = (to_litmus(program), model_of(seed));
        let is_weak = test.to_string().contains("weak");
        if is_weak || reference::enumerate(&test, model.into()).unwrap().racy {
            return None;
        }
        let fewest = reference::deviations(&test, model).unwrap();
        for bound in 0..=3 {
            // From 3 on, the default may search everything.
            let reductions = if bound < 3 { Reductions::default() } else { every_deviation() };
            let options = Options { model, bound: Some(bound), reductions, ..Options::default() };
            let got = explore::outcomes(to_program(&test), &options).unwrap();
            let outcomes: BTreeSet<_> = got.observed.iter().map(|it| outcome_of(it)).collect();
            let within = fewest.iter().filter(|&(_, &cost)| cost <= bound);
            assert_eq!(outcomes, within.map(|(it, _)| it.clone()).collect(), "bound {bound}");
            match got.report.verdict() {
                Verdict::Verified => assert_eq!(outcomes.len(), fewest.len(), "bound {bound}"),
                verdict => assert_eq!(verdict, Verdict::Bounded),
            }
        }
        fewest.into_values().max()
    });
    assert_share(&needed, "programs that are compared", 40..100, Option::is_some);
    assert_share(&needed, "programs that need three deviations", 5..100, |&it| it >= Some(3));
}

#[test]
fn leaving_out_deviations_loses_nothing_and_jobs_change_nothing() {
    let is_fewer = check(&MIXED, 600, |program, seed| {
        let (parsed, bound) = (print::parse(program), Some(1 + seed as u32 % 2));
        let search = |reductions, jobs| {
            Answer::of(
                &parsed,
                &Options { bound, jobs, ..options(seed, program.unroll, reductions) },
            )
        };
        let all = search(every_deviation(), 1);
        if !all.is_finished() {
            return false;
        }
        let (reduced, shared) =
            (search(Reductions::default(), 1), search(Reductions::default(), 3));
        if reduced.is_finished() && shared.is_finished() {
            assert_eq!(format!("{reduced:?}"), format!("{shared:?}"));
            assert_eq!(reduced.verdict == Verdict::Findings, all.verdict == Verdict::Findings);
            assert!(all.verdict == Verdict::Findings || reduced.outcomes == all.outcomes);
        }
        reduced.verdict == Verdict::Bounded && reduced.executions < all.executions
    });
    assert_share(&is_fewer, "deviations are left out", 5..100, |&it| it);
}

#[test]
fn a_bound_invents_nothing_and_a_large_one_loses_nothing() {
    let verdicts = check(&MIXED, 600, |program, seed| {
        let parsed = print::parse(program);
        let search = |bound, reductions| {
            Answer::of(&parsed, &Options { bound, ..options(seed, program.unroll, reductions) })
        };
        let whole = search(None, Reductions::default());
        if !whole.is_finished() {
            return None;
        }
        search(Some(seed as u32 % 3), Reductions::default()).assert_agrees_with(&whole, "bounded");
        search(Some(1000), Reductions::default()).assert_agrees_with(&whole, "with a large bound");
        let forward = search(Some(1000), every_deviation());
        forward.assert_agrees_with(&whole, "with a large bound, and every deviation");
        Some(forward.verdict)
    });
    assert_share(&verdicts, "a large bound cuts nothing", 15..100, |&it| {
        it == Some(Verdict::Verified)
    });
    assert_share(&verdicts, "it finds a bug", 8..100, |&it| it == Some(Verdict::Findings));
}

#[test]
fn a_budget_gives_the_same_with_any_number_of_jobs() {
    let is_spent = check(&MIXED, 300, |program, seed| {
        let (parsed, budget) = (print::parse(program), 1 + seed % 12);
        let (bound, usual) = ((seed % 5 < 2).then_some(2), options(seed, 4, Reductions::default()));
        let search = |jobs| {
            let options =
                Options { bound, budget: Some(budget), jobs, opening: 1, ..usual.clone() };
            Answer::of(&parsed, &options)
        };
        let (alone, shared) = (search(1), search(3));
        assert!(alone.executions + alone.blocked <= budget);
        if [&alone, &shared].iter().all(|it| !it.reason.ends_with(" s")) {
            assert_eq!(format!("{alone:?}"), format!("{shared:?}"));
        }
        alone.reason.contains(&format!("within {budget} execution"))
    });
    assert_share(&is_spent, "the budget is spent", 10..90, |&it| it);
}

#[test]
fn every_finding_has_a_token_that_replays_it() {
    let has_bug = check(&MIXED, 1000, |program, seed| {
        let (parsed, usual) =
            (print::parse(program), options(seed, program.unroll, Reductions::default()));
        let bound = (seed % 4 == 0).then_some(2);
        let found = explore::check(parsed.clone(), &Options { bound, ..usual.clone() }).unwrap();
        let Some(finding) = found.findings.first() else { return false };
        let token = found.schedule.as_ref().expect("a token").to_string();
        let replaying = Options { schedule: Some(token.parse().unwrap()), timeout: None, ..usual };
        let again = explore::check(parsed, &replaying).unwrap();
        assert_eq!(again.findings.first().map(|it| &it.message), Some(&finding.message), "{token}");
        true
    });
    assert_share(&has_bug, "programs with a bug", 10..100, |&it| it);
}

#[test]
fn a_foreign_token_invents_no_bug() {
    check(&MIXED, 300, |program, seed| {
        let (parsed, usual) =
            (print::parse(program), options(seed, program.unroll, Reductions::default()));
        let whole = Answer::of(&parsed, &usual);
        let departure =
            |it: u64| format!("-{}t{}s{}v{}", it % 5, it / 5 % 3, it / 15 % 3 / 2, it / 45 % 4 / 3);
        for round in (0..10).filter(|_| whole.verdict == Verdict::Verified) {
            let token =
                format!("r1{}{}", departure(seed + 7 * round), departure(31 * seed + round));
            let options = Options { schedule: Some(token.parse().unwrap()), ..usual.clone() };
            Answer::of(&parsed, &options).assert_agrees_with(&whole, &token);
        }
    });
}
