//! Holds each reduction, and all together, against the plain search and the one with none, on
//! programs that leave it room. It must agree with both, and must often do with less.

use fenceline_analysis::explore::{Reduction, Reductions};
use fenceline_analysis::report::Verdict;
use fenceline_generator::compare::{Answer, options};
use fenceline_generator::profile::Piece::{self, *};
use fenceline_generator::profile::{LIKE, Profile, UNLIKE, Weights};
use fenceline_generator::{assert_share, check, print};

fn like(pieces: Weights<Piece>) -> Profile {
    Profile { meddling: 0.1, ..Profile::of_pieces(LIKE, pieces) }
}

fn unlike(pieces: Weights<Piece>) -> Profile {
    Profile::of_pieces(UNLIKE, pieces)
}

fn compare(reductions: Reductions, profile: Profile) {
    let is_reduced = check(&profile, 300, |program, seed| {
        let parsed = print::parse(program);
        let search = |reductions| Answer::of(&parsed, &options(seed, program.unroll, reductions));
        let [plain, whole, reduced] = [Reductions::PLAIN, Reductions::NONE, reductions].map(search);
        reduced.assert_agrees_with(&plain, "with the reduction");
        let is_correct = [&whole, &reduced].iter().all(|it| it.verdict == Verdict::Verified);
        if is_correct {
            assert!(reduced.executions <= whole.executions, "more executions");
            if reductions == Reductions::only(Reduction::Waits) {
                assert_eq!(reduced.executions, whole.executions, "other executions");
            }
        }
        reduced.assert_agrees_with(&whole, "with the reduction, against none");
        let is_reduced = reduced.executions + reduced.blocked < whole.executions + whole.blocked;
        (is_correct && is_reduced, whole.is_finished() && !reduced.is_finished())
    });
    assert_share(&is_reduced, "correct programs that are reduced", 8..100, |it| it.0);
    assert_share(&is_reduced, "only the search with none finishes", 0..2, |it| it.1);
}

#[test]
fn symmetry_loses_no_outcome_and_no_bug() {
    let pieces = &[(Access, 12), (SpinLock, 3), (Barrier, 1), (Retry, 3), (Stack, 1)];
    compare(Reductions::only(Reduction::Symmetry), like(pieces));
}

#[test]
fn symmetry_yields_to_whatever_tells_twins_apart() {
    compare(Reductions::only(Reduction::Symmetry), like(&[(Access, 1), (Telltale, 1)]));
}

#[test]
fn displacing_a_waiting_thread_loses_no_execution() {
    let pieces = &[(Access, 6), (SpinLock, 8), (Barrier, 1), (BareWait, 1)];
    compare(Reductions::only(Reduction::Waits), unlike(pieces));
}

#[test]
fn leaving_out_retries_loses_no_outcome_and_no_bug() {
    compare(Reductions::only(Reduction::Retries), unlike(&[(Access, 2), (Retry, 3), (Stack, 1)]));
}

#[test]
fn leaving_stores_unordered_loses_no_outcome_and_no_bug() {
    compare(Reductions::only(Reduction::Writes), unlike(&[(Access, 1), (LastStore, 2)]));
}

#[test]
fn leaving_additions_unordered_loses_no_outcome_and_no_bug() {
    let pieces = &[(Count, 6), (Access, 2), (SpinLock, 1)];
    compare(Reductions::only(Reduction::Commuting), Profile { size: 2, ..unlike(pieces) });
    compare(Reductions::default(), Profile { size: 2, ..like(pieces) });
}

#[test]
fn a_fast_path_that_cannot_fail_spuriously_loses_no_outcome_and_no_bug() {
    let profile = Profile { size: 2, ..unlike(&[(FastLock, 3), (Access, 1)]) };
    let is_reduced = check(&profile, 300, |program, seed| {
        let parsed = print::parse(program);
        let search = |reductions| Answer::of(&parsed, &options(seed, program.unroll, reductions));
        let all = Reductions::default();
        let [plain, weak, strong] =
            [Reductions::PLAIN, all.without(Reduction::Attempts), all].map(search);
        strong.assert_agrees_with(&plain, "against the plain search");
        strong.assert_agrees_with(&weak, "against spurious failures");
        strong.verdict == Verdict::Verified && strong.executions < weak.executions
    });
    assert_share(&is_reduced, "correct programs that are reduced", 20..100, |&it| it);
}

#[test]
fn all_reductions_together_lose_no_outcome_and_no_bug() {
    let pieces = &[
        (Access, 4),
        (SpinLock, 3),
        (Barrier, 1),
        (Retry, 6),
        (Stack, 2),
        (LastStore, 4),
        (Count, 1),
    ];
    compare(Reductions::default(), unlike(pieces));
    compare(Reductions::default(), like(pieces));
}
