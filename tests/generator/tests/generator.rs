//! The generator and the shrinker themselves.

use std::collections::BTreeSet;

use fenceline_generator::ast::{Expr, Program, Statement};
use fenceline_generator::profile::MIXED;
use fenceline_generator::shrink::shrink;
use fenceline_generator::{features, generate, print};

#[test]
fn any_two_features_meet_in_some_program() {
    let wanted = [
        "cas",
        "clock",
        "count",
        "division",
        "fence",
        "like-threads",
        "mutex",
        "pause",
        "plain",
        "shared-stack",
        "sleep",
        "thread-local",
        "timed-condvar",
        "timed-futex",
        "update",
    ];
    let programs: Vec<_> = (0..5000).map(|seed| features(&generate(&MIXED, seed))).collect();
    for (first, second) in wanted.iter().flat_map(|first| wanted.map(|second| (first, second))) {
        let has_both = |it: &BTreeSet<&str>| it.contains(first) && it.contains(second);
        assert!(programs.iter().any(has_both), "{first} never meets {second}");
    }
}

#[test]
fn shrinking_leaves_only_what_fails_and_every_step_is_a_program() {
    let sleeps = |program: &Program| {
        print::parse(program);
        features(program).contains("sleep")
    };
    let programs: Vec<_> = (0..100).map(|seed| generate(&MIXED, seed)).filter(sleeps).collect();
    assert!(programs.len() > 5);
    for program in programs {
        let small = shrink(program, sleeps);
        let mut statements =
            small.functions.iter().flatten().chain(&small.main).collect::<Vec<_>>();
        statements.retain(|it| !matches!(it, Statement::Spawn { .. } | Statement::Join(_)));
        let is_least =
            matches!(statements[..], [Statement::Do(Expr::Call(_, time))] if *time == [0.into()]);
        assert!(is_least && small.threads().len() <= 1, "{}", print::to_core(&small));
    }
}
