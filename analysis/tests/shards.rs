//! Holds shards, and several jobs, against one worker that searches alone.

use fenceline_analysis::core::{Program, text};
use fenceline_analysis::explore::{self, Observations, Options, Outcomes, Strategy};
use fenceline_analysis::litmus::to_program;
use fenceline_analysis::model::Model;
use fenceline_analysis::report::{Report, Shard, Verdict};
use fenceline_generator::print::{self, to_litmus};
use fenceline_generator::profile::{LITMUS, Profile, Shape};
use fenceline_generator::{assert_share, check};

const RARE_EVENTS: Profile = Profile::of_shape(&[(Shape::RareEvents, 1)]);

/// The opening is short, so that even small searches are shared, and lessons come late.
fn options(seed: u64) -> Options {
    Options { model: Model::ALL[(seed % 3) as usize], opening: seed / 3 % 3, ..Options::default() }
}

fn shards(program: &Program, options: &Options, count: u32) -> Vec<Outcomes> {
    let explore = |number| {
        let strategy = Strategy::Shard(Shard { number, count });
        explore::outcomes(program.clone(), &Options { strategy, ..options.clone() }).unwrap()
    };
    (1..=count).map(explore).collect()
}

fn reports(shards: &[Outcomes]) -> Vec<Report> {
    shards.iter().map(|shard| shard.report.clone()).collect()
}

fn is_whole(shard: &Outcomes) -> bool {
    shard.report.part.as_ref().unwrap().is_whole
}

fn parse(source: &str) -> Program {
    text::parse("generated.core", source).unwrap_or_else(|error| panic!("{error}\n{source}"))
}

#[test]
fn shards_are_disjoint_and_complete() {
    let is_spread = check(&LITMUS, 400, |program, seed| {
        let (program, options) = (to_program(&to_litmus(program)), options(seed));
        let count = [1, 2, 3, 5, 8][seed as usize % 5];
        let context = format!("{count} shards");
        let alone = explore::outcomes(program.clone(), &options).unwrap();
        let shards = shards(&program, &options, count);
        let merged = explore::merge(count, &reports(&shards));
        assert_eq!(merged.verdict(), alone.report.verdict(), "{context}");
        assert!(shards.iter().all(|it| it.report.verdict() != Verdict::Verified), "{context}");
        if alone.racy {
            return false;
        }
        let observed: Observations = shards.iter().flat_map(|it| it.observed.clone()).collect();
        assert_eq!(observed, alone.observed, "{context}");
        assert_eq!(merged.executions, alone.executions, "{context}");
        assert_eq!(merged.blocked, alone.report.blocked, "{context}");
        // Where each execution has an outcome of its own, one that is visited twice would show.
        if alone.observed.len() as u64 == alone.executions && !shards.iter().any(is_whole) {
            let sum: usize = shards.iter().map(|shard| shard.observed.len()).sum();
            assert_eq!(sum, observed.len(), "{context}");
        }
        let mut fewer = reports(&shards);
        fewer.remove(seed as usize / 5 % fewer.len());
        assert_eq!(explore::merge(count, &fewer).verdict(), Verdict::Inconclusive, "{context}");
        shards.iter().filter(|shard| shard.executions > 0).count() > 1
    });
    assert_share(&is_spread, "searches that are shared", 25..100, |&it| it);
}

#[test]
fn late_lessons_and_doubts_never_give_a_wrong_verdict() {
    let results = check(&RARE_EVENTS, 400, |program, seed| {
        let (program, options) = (print::parse(program), options(seed));
        let count = [2, 3, 4, 7][seed as usize % 4];
        let context = format!("{count} shards");
        let alone = explore::outcomes(program.clone(), &options).unwrap();
        let shards = shards(&program, &options, count);
        let merged = explore::merge(count, &reports(&shards));
        let is_doubted = merged.gaps.iter().any(|gap| gap.advice.contains("without --shard"));
        if !is_doubted {
            assert_eq!(merged.verdict(), alone.report.verdict(), "{context}");
        }
        if merged.verdict() == Verdict::Verified {
            assert_eq!(merged.executions, alone.executions, "{context}");
        }
        (merged.verdict(), shards.iter().any(is_whole))
    });
    for verdict in [Verdict::Verified, Verdict::Findings, Verdict::Inconclusive] {
        assert!(results.iter().any(|it| it.0 == verdict), "none is {verdict:?}");
    }
    assert!(results.iter().any(|it| it.1), "no lesson comes late");
}

/// The spinner reads `data` only in executions in which the other thread does not write it.
#[test]
fn a_doubt_that_spans_two_shards_is_not_verified() {
    let source = |reads: u64, writes: u64| {
        format!(
            "global x; global y; global go; global data;
             fn spinner() {{
                 if 8 * fetch_add([x], 1, rlx) + fetch_add([x], 1, rlx) == {reads} {{
                     loop {{ if [go]_acq {{ break; }} [data]; }}
                 }}
             }}
             fn writer() {{
                 if 8 * fetch_add([x], 1, rlx) + fetch_add([x], 1, rlx) == {writes} {{ [data] = 1; }}
                 [go]_rel = 1;
             }}
             fn other() {{ fetch_add([x], 1, rlx); fetch_add([x], 1, rlx); }}
             fn main() {{ (spinner() ||| writer() ||| other()); }}"
        )
    };
    let pairs = (0..5).flat_map(|first| (first + 1..6).map(move |second| 8 * first + second));
    let doubted = pairs.filter(|&both| {
        let shards = shards(&parse(&source(both, both)), &options(0), 2);
        let merged = explore::merge(2, &reports(&shards));
        let evidence = |shard: &Outcomes| shard.report.part.clone()?.division.map(|it| it.evidence);
        let is_careless = |shard| evidence(shard).unwrap().skipped.iter().any(|it| it.3 == 0);
        let is_doubted = shards.iter().any(is_careless) && !shards.iter().any(is_whole);
        let expected = if is_doubted { Verdict::Inconclusive } else { Verdict::Verified };
        assert_eq!(merged.verdict(), expected, "{}", source(both, both));
        is_doubted
    });
    assert!(doubted.count() > 0);
}

#[test]
fn shards_that_divide_the_search_differently_do_not_verify() {
    let program = parse(
        "global x; fn add() { exchange([x], 1, rlx); exchange([x], 2, rlx); }
         fn sub() { exchange([x], 3, rlx); exchange([x], 4, rlx); exchange([x], 5, rlx); }
         fn main() { (add() ||| sub()); }",
    );
    let [early, late] = [0, 3].map(|seed| reports(&shards(&program, &options(seed), 2)));
    assert_eq!(explore::merge(2, &early).verdict(), Verdict::Verified);
    let mixed = explore::merge(2, &[early[0].clone(), late[1].clone()]);
    assert!(mixed.gaps[0].reason.contains("alike"), "{mixed:?}");
}

#[test]
fn jobs_do_not_change_the_report() {
    let shapes =
        &[(Shape::RareEvents, 9), (Shape::RacyScatter, 1), (Shape::Cycle, 1), (Shape::HandOver, 1)];
    check(&Profile::of_shape(shapes), 150, |program, seed| {
        let program = print::parse(program);
        let shard = Strategy::Shard(Shard { number: 2, count: 2 });
        let strategy = if seed % 5 == 0 { shard } else { Strategy::Search };
        let report = |jobs| {
            let options = Options { jobs, strategy, ..options(seed) };
            format!("{:#?}", explore::check(program.clone(), &options).unwrap())
        };
        assert_eq!(report(1), report(2 + seed as usize % 7));
    });
}

#[test]
fn jobs_do_not_change_which_gaps_are_kept() {
    let each = |text: &str| (0..20).map(|k| text.replace('K', &k.to_string())).collect::<String>();
    let program = parse(&format!(
        "global x; {} fn reader() {{ let seen = [x]_rlx; {} }} fn writer() {{ {} }}
         fn main() {{ (writer() ||| reader()); }}",
        each("extern fn unknown_K();"),
        each("if seen == K { unknown_K(); }"),
        each("[x]_rlx = K;"),
    ));
    let gaps =
        |jobs| explore::check(program.clone(), &Options { jobs, ..options(0) }).unwrap().gaps;
    assert!(gaps(1).len() > 1);
    assert_eq!(gaps(1), gaps(4));
}
