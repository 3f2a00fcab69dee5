//! Holds the search with its shortcuts against the plain one, on programs in which features meet.

use std::time::Duration;

use fenceline_analysis::core::Mode;
use fenceline_analysis::explore::{Options, Reduction, Reductions, Strategy};
use fenceline_analysis::report::Verdict;
use fenceline_generator::ast::*;
use fenceline_generator::compare::{Answer, options};
use fenceline_generator::profile::{MIXED, Piece, Profile};
use fenceline_generator::routines::*;
use fenceline_generator::{assert_share, check, features, print};

#[test]
fn shortcuts_lose_nothing_and_invent_nothing() {
    let switches: Vec<Reduction> = Reduction::every().collect();
    let verdicts = check(&MIXED, 1500, |program, seed| {
        let parsed = print::parse(program);
        let search = |reductions| Answer::of(&parsed, &options(seed, program.unroll, reductions));
        let (plain, usual) = (search(Reductions::PLAIN), search(Reductions::default()));
        usual.assert_agrees_with(&plain, "with every shortcut");
        // One switch for each seed, as all would take several times as long.
        let off = switches[seed as usize % switches.len()];
        let how = format!("with --no-reduce {}", off.name());
        search(Reductions::default().without(off)).assert_agrees_with(&plain, &how);
        (plain.verdict, usual.verdict)
    });
    let is = |verdict| move |it: &(Verdict, Verdict)| it.0 == verdict;
    assert_share(&verdicts, "plain finishes", 75..100, |it| it.0 != Verdict::Inconclusive);
    assert_share(&verdicts, "plain verifies", 50..100, is(Verdict::Verified));
    assert_share(&verdicts, "plain finds a bug", 10..100, is(Verdict::Findings));
    let gives_up = |it: &(Verdict, Verdict)| it.1 == Verdict::Inconclusive;
    assert_share(&verdicts, "the default is inconclusive", 0..20, gives_up);
    assert_share(&verdicts, "the default is inconclusive, and plain is not", 0..3, |it| {
        gives_up(it) && it.0 != Verdict::Inconclusive
    });
}

/// The program with a spin for each loop that only sleeps, or only waits with a time-out.
fn spinning(program: &Program) -> Program {
    program.map_statements(|statement| {
        let Statement::Loop(body) = statement else { return };
        let [exit @ Statement::If(..), Statement::Do(Expr::Call(wait, _))] = &body[..] else {
            return;
        };
        let instead = if [&WAIT_UNTIL, &WAIT_A_SECOND].contains(wait) {
            vec![UNLOCK.run([0.into()]), Statement::Loop(vec![exit.clone()]), LOCK.run([0.into()])]
        } else if **wait == FUTEX_WAIT_A_SECOND {
            vec![Statement::Fence(Mode::Sc)]
        } else if **wait == SLEEP {
            Vec::new()
        } else {
            return;
        };
        body.splice(1.., instead);
    })
}

/// The plain search cuts such a loop, and so never sees that it is endless, or that another thread
/// is stuck for good. But a wait that always times out is a spin, and there it does.
#[test]
fn a_timed_wait_hides_no_bug_that_a_spin_shows() {
    use Piece::*;
    let pieces =
        &[(Condvar, 4), (Futex, 4), (Wait, 2), (TwoMutexes, 2), (BareWait, 1), (Access, 2)];
    let has_bug = check(&Profile { pieces, size: 2, ..MIXED }, 300, |program, seed| {
        let spinning = spinning(program);
        if spinning == *program || features(program).contains("clock") {
            return false;
        }
        let search = |program: &Program, reductions| {
            Answer::of(&print::parse(program), &options(seed, program.unroll, reductions))
        };
        let plain = search(&spinning, Reductions::PLAIN);
        let has_bug = plain.verdict == Verdict::Findings;
        let is_hidden =
            has_bug && search(program, Reductions::default()).verdict == Verdict::Verified;
        assert!(!is_hidden, "lost: {}", plain.reason);
        has_bug
    });
    assert_share(&has_bug, "a bug beside a timed wait", 3..100, |&it| it);
}

/// Random executions take no revisit, and so are a second opinion on what follows an expiry.
#[test]
fn patience_keeps_what_random_executions_reach_and_adds_nothing() {
    use Piece::*;
    let pieces = &[(Condvar, 4), (Futex, 4), (Sleep, 6), (Wait, 4), (Mutex, 1), (Access, 6)];
    let is_fewer = check(&Profile { pieces, ..MIXED }, 300, |program, seed| {
        if features(program).contains("clock") {
            return false;
        }
        let (parsed, usual) = (print::parse(program), options(seed, 8, Reductions::default()));
        let patient = Options { patience: Some(Duration::from_millis(500)), ..usual.clone() };
        let sampling = Options { strategy: Strategy::Sample(30), ..patient.clone() };
        let [usual, patient, sampled] =
            [usual, patient, sampling].map(|it| Answer::of(&parsed, &it));
        patient.assert_loses_nothing_of(&sampled, "the search, beside random executions");
        usual.assert_loses_nothing_of(&patient, "with no patience");
        patient.verdict == Verdict::Verified && patient.executions != usual.executions
    });
    assert_share(&is_fewer, "patience changes the executions", 1..100, |&it| it);
}
