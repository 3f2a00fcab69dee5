//! Holds the treatment of loops against programs in which it has nothing to do.

use std::collections::BTreeSet;

use fenceline_analysis::explore::{self, Options, Outcomes, Reduction, Reductions};
use fenceline_analysis::report::{Kind, Verdict};
use fenceline_generator::ast::*;
use fenceline_generator::compare::{Answer, model_of, options};
use fenceline_generator::profile::Piece::*;
use fenceline_generator::profile::{Profile, UNLIKE};
use fenceline_generator::routines::{CUT, NOW, OBSERVE, SLEEP};
use fenceline_generator::{POSTED, assert_share, check, generate, print};

/// The key under which a thread that gives up tells what it saw is this plus the location's index.
const GAVE_UP: u32 = 2000;

/// The location that a loop waits on, and the local that has what it saw there.
fn awaited(body: &[Statement]) -> Option<(u32, Local)> {
    let (place, seen) = body.iter().find_map(|statement| match statement {
        Statement::Assign(seen, Expr::Load(place, _) | Expr::Update(place, ..))
        | Statement::Cas(Cas { place, expected: seen, .. }) => Some((place, *seen)),
        _ => None,
    })?;
    Some((SHARED.iter().position(|&name| *place == Place::Global(name))? as u32, seen))
}

/// The program with so many tries in the place of each loop, after which the thread gives up.
fn giving_up(program: &Program, tries: usize) -> Program {
    program.map_statements(|statement| {
        if let Statement::Loop(body) = statement {
            let (location, seen) = awaited(body).expect("a loop that waits");
            let give_up =
                [OBSERVE.run([(GAVE_UP + location).into(), seen.into()]), Statement::Return];
            *body = [vec![body.clone(); tries].concat(), give_up.into()].concat();
        }
    })
}

/// The executions in which no thread gives up are those of the loops, and the explorer finds them
/// by the search that `explorer.rs` holds against the reference. So this checks the one shortcut
/// that the plain search has too.
#[test]
fn blocking_a_spin_loses_no_outcome_race_or_hang() {
    let pieces = &[(Access, 9), (Data, 3), (BareWait, 2), (BareLock, 5)];
    let kinds = check(&Profile::of_pieces(UNLIKE, pieces), 1500, |program, seed| {
        let explore = |program: &Program, reductions| -> Outcomes {
            let options = Options { model: model_of(seed), reductions, ..Options::default() };
            explore::outcomes(print::parse(program), &options).unwrap()
        };
        let got =
            explore(program, if seed % 2 == 0 { Reductions::default() } else { Reductions::PLAIN });
        let kind = got.report.findings.first().map(|finding| finding.kind);
        assert_eq!(got.report.gaps, []);
        // A race with a failed iteration may need the thread to go on after it.
        if explore(&giving_up(program, 2), Reductions::PLAIN).racy {
            assert!(kind.is_some(), "a race is missed");
            return kind;
        }
        let (gave_up, finished): (BTreeSet<_>, BTreeSet<_>) =
            (explore(&giving_up(program, 1), Reductions::PLAIN).observed.into_iter())
                .partition(|pairs| pairs.iter().any(|&(key, _)| key >= GAVE_UP.into()));
        // A failed exchange that gives up has written the 1 that it saw, as a spinning one has.
        let saw_last = |pairs: &Vec<(u64, u64)>| {
            pairs.iter().all(|&(key, seen)| {
                let location = key.checked_sub(GAVE_UP.into());
                location.is_none_or(|it| pairs.contains(&(u64::from(FINAL) + it, seen)))
            })
        };
        assert_eq!(kind, gave_up.iter().any(saw_last).then_some(Kind::Hang));
        if kind.is_none() {
            assert_eq!(got.observed, finished);
        }
        kind
    });
    for kind in [None, Some(Kind::Hang), Some(Kind::DataRace)] {
        assert_share(&kinds, &format!("{kind:?}"), 2..100, |&it| it == kind);
    }
}

#[test]
fn skipping_counts_loses_no_outcome_and_adds_none() {
    let profile = Profile::of_pieces(&[&[0, 1]], &[(CountedWait, 6), (FencedWait, 1)]);
    let is_reduced = check(&Profile { size: 1, ..profile }, 1000, |program, seed| {
        let parsed = print::parse(program);
        let search = |reductions| Answer::of(&parsed, &options(seed, 16, reductions));
        let [skipping, plain] = [Reductions::default(), Reductions::PLAIN].map(search);
        skipping.assert_agrees_with(&plain, "with every shortcut");
        skipping.verdict == Verdict::Verified && skipping.executions < plain.executions
    });
    assert_share(&is_reduced, "programs with fewer executions", 10..100, |&it| it);
}

/// The program with no loop left: a thread that would begin one more iteration is stopped.
fn unrolled(program: &Program) -> Program {
    const ITERATIONS: usize = 4;
    program.map_statements(|statement| {
        if let Statement::Loop(body) = statement {
            *body = [vec![body.clone(); ITERATIONS].concat(), vec![CUT.run([])]].concat();
        }
    })
}

/// The plain search too decides whether an iteration has changed anything, so a change that both
/// searches overlook would not set them apart.
#[test]
fn no_search_overlooks_what_a_failed_iteration_does() {
    let pieces =
        &[(Wait, 12), (CountedWait, 2), (Deadline, 1), (PollUnderLock, 1), (Futex, 1), (Retry, 1)];
    let profile =
        Profile { size: 1, main_works: 0.3, ..Profile::of_pieces(&[&[0], &[0, 1]], pieces) };
    let reaches = check(&profile, 600, |program, seed| {
        let search = |program: &Program, reductions| {
            Answer::of(&print::parse(program), &options(seed, program.unroll, reductions))
        };
        let exact = search(&unrolled(program), Reductions::PLAIN);
        search(program, Reductions::PLAIN).assert_agrees_with(&exact, "with --plain");
        search(program, Reductions::default()).assert_agrees_with(&exact, "with every shortcut");
        (exact.outcomes.len(), exact.verdict)
    });
    assert_share(&reaches, "programs with several outcomes", 20..100, |it| it.0 > 1);
    assert_share(&reaches, "programs with a bug", 5..100, |it| it.1 == Verdict::Findings);
}

/// Each program ends, and hangs once the store that ends its wait is gone.
#[test]
fn waiting_by_writing_loses_nothing_and_hangs_only_if_it_must() {
    let lineups: &[&[usize]] = &[&[0, 1], &[0, 1], &[0, 1, 2], &[0, 0, 1]];
    let profile = Profile { size: 1, ..Profile::of_pieces(lineups, &[(WritingWait, 1)]) };
    let verdicts = check(&profile, 150, |program, seed| {
        let search = |program: &Program, unroll, reductions| {
            Answer::of(&print::parse(program), &options(seed, unroll, reductions))
        };
        let usual = search(program, 16, Reductions::default());
        usual.assert_agrees_with(&search(program, 4, Reductions::PLAIN), "with every shortcut");
        let endless = program.map_statements(|statement| {
            if matches!(statement, Statement::Store(place, ..) if *place == POSTED) {
                *statement = Statement::Do(0.into());
            }
        });
        // A shrunk program need not end, nor wait.
        if *program == generate(&profile, seed) {
            assert_ne!(usual.reason, "hang");
            assert_ne!(search(&endless, 16, Reductions::default()).verdict, Verdict::Verified);
        }
        usual.verdict
    });
    assert_share(&verdicts, "verified", 60..100, |&it| it == Verdict::Verified);
}

#[test]
fn rewriting_a_loop_changes_no_outcome() {
    let pieces = &[(RotatedWait, 6), (LinkedPush, 1), (Access, 2)];
    let profile = Profile { size: 2, ..Profile::of_pieces(&[&[0, 1]], pieces) };
    let is_reduced = check(&profile, 300, |program, seed| {
        let parsed = print::parse(program);
        let search = |reductions| Answer::of(&parsed, &options(seed, program.unroll, reductions));
        let usual = search(Reductions::default());
        usual.assert_agrees_with(&search(Reductions::PLAIN), "with every shortcut");
        let rotated = search(Reductions::default().without(Reduction::Rotation));
        usual.assert_agrees_with(&rotated, "beside --no-reduce rotation");
        usual.verdict == Verdict::Verified && usual.executions < rotated.executions
    });
    assert_share(&is_reduced, "programs with fewer executions", 3..100, |&it| it);
}

/// Time passes in a loop that polls the clock, so it can do whatever it could if it slept too.
#[test]
fn polling_the_clock_skips_no_window_of_time() {
    let profile = Profile { size: 1, ..Profile::of_pieces(&[&[0, 1]], &[(Deadline, 1)]) };
    let is_compared = check(&profile, 60, |program, seed| {
        let polls = |it: &Statement| matches!(it, Statement::Assign(_, Expr::Binary(_, now, _)) if **now == NOW.of([]));
        let sleeping = program.map_statements(|statement| match statement {
            Statement::Loop(body)
                if body.iter().any(polls) && !matches!(body.last(), Some(Statement::Do(_))) =>
            {
                body.push(SLEEP.run([1.into()]));
            }
            _ => {}
        });
        let search = |program: &Program, reductions| {
            Answer::of(&print::parse(program), &options(seed, program.unroll, reductions))
        };
        let slow = search(&unrolled(&sleeping), Reductions::PLAIN);
        search(program, Reductions::default()).assert_loses_nothing_of(&slow, "with no sleep");
        sleeping != *program && slow.is_finished()
    });
    assert_share(&is_compared, "loops that only poll", 10..100, |&it| it);
}
