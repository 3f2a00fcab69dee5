//! Holds `--target` against published results, and against a brute force that builds the cyclic
//! executions themselves.

mod instructions;
mod machine;
mod oracle;
mod published;
mod relation;

use fenceline_analysis::core::{Program, text};
use fenceline_analysis::explore::{self, Options, Strategy};
use fenceline_analysis::lint;
use fenceline_analysis::model::Processor;
use fenceline_analysis::repair::{self, Means};
use fenceline_analysis::report::{Action, Edit, Kind, Report, Verdict};
use fenceline_generator::profile::{Profile, Shape};
use fenceline_generator::{self as generator, assert_share};
use instructions::Test;
use oracle::Axioms;

const RINGS: Profile = Profile {
    print: |ring| {
        Test::of(ring).map_or_else(|| generator::print::to_core(ring), |it| it.to_string())
    },
    ..Profile::of_shape(&[(Shape::Ring, 1)])
};

fn program(test: &Test) -> Program {
    text::parse("test.core", &test.to_string()).unwrap_or_else(|error| panic!("{error}\n{test}"))
}

fn options(processor: Processor) -> Options {
    Options { target: Some(processor), ..Options::default() }
}

fn line(edit: &Edit) -> u32 {
    assert_eq!((edit.action, edit.from), (Action::InsertDependency, edit.to));
    edit.site.user_position().unwrap().line
}

#[test]
fn a_cycle_is_reported_just_where_one_can_close() {
    let cyclic = generator::check(&RINGS, 1500, |ring, seed| {
        let (test, processor) =
            (Test::of(ring).expect("a ring"), Processor::ALL[(seed % 3) as usize]);
        let report = explore::check(program(&test), &options(processor)).unwrap();
        assert_eq!(report.gaps, []);
        assert!(report.findings.iter().all(|finding| finding.kind == Kind::LoadBuffering));
        let (is_found, is_allowed) =
            (!report.findings.is_empty(), oracle::has_cycle(&test, processor, Axioms::All));
        assert!(is_found || !is_allowed, "a cycle is missed on {processor:?}");
        if is_found && !is_allowed {
            println!(
                "only what barriers do for other threads forbids this on {processor:?}:\n{test}"
            );
            assert!(
                oracle::has_cycle(&test, processor, Axioms::Local),
                "no cycle on {processor:?}"
            );
        }
        (is_found, is_allowed)
    });
    assert_share(&cyclic, "programs with a cycle", 10..90, |it| it.1);
    assert_share(&cyclic, "programs on which the two differ", 0..1, |it| it.0 != it.1);
}

#[test]
fn the_edits_of_fix_leave_no_cycle_and_the_lint_has_them_all() {
    let edits = generator::check(&RINGS, 300, |ring, seed| {
        let (mut test, processor) =
            (Test::of(ring).expect("a ring"), Processor::ALL[(seed % 3) as usize]);
        let repair = repair::fix(program(&test), &options(processor), Means::Any).unwrap();
        assert_eq!(repair.report.verdict(), Verdict::Verified);
        let options = lint::Options { target: Some(processor), ..lint::Options::default() };
        let findings = lint::lint(program(&test), options).findings;
        let linted = findings.iter().filter(|finding| finding.kind == Kind::LoadBuffering);
        let linted: Vec<u32> = linted.flat_map(|finding| &finding.edits).map(line).collect();
        let fixed: Vec<u32> = repair.edits.iter().map(line).collect();
        assert!(fixed.iter().all(|it| linted.contains(it)), "{fixed:?}");
        test.branch_after(&fixed);
        assert!(!oracle::has_cycle(&test, processor, Axioms::All));
        fixed.len()
    });
    assert!(edits.iter().sum::<usize>() > 0);
}

fn check(source: &str, options: &Options) -> Report {
    explore::check(text::parse("test.core", source).unwrap(), options).unwrap()
}

/// The cycle needs a first read that the search tries only after thousands of executions.
const LATE_CYCLE: &str = "
    global x; global y; global gate; global noise;
    fn stir() { [noise]_rlx = 1; [noise]_rlx = 2; }
    fn first() { let seen = [x]_rlx; depend(seen); [y]_rlx = 1; }
    fn second(open) { let seen = [y]_rlx; if open { [x]_rlx = 1; } else { [x]_rlx = seen; } }
    fn main() {
        let opener = spawn open_gate();
        let open = [gate]_rlx;
        (first() ||| second(open) ||| stir() ||| stir() ||| stir() ||| stir());
        join(opener);
    }
    fn open_gate() { [gate]_rlx = 1; }";

#[test]
fn workers_and_random_executions_find_what_one_search_does() {
    let options = options(Processor::Aarch64);
    let alone = check(LATE_CYCLE, &options);
    assert!(alone.executions > 2048, "{}", alone.executions);
    for options in [
        Options { jobs: 3, ..options.clone() },
        Options { strategy: Strategy::Sample(5000), ..options.clone() },
    ] {
        let edits = |report: &Report| report.findings[0].edits.iter().map(line).collect::<Vec<_>>();
        assert_eq!(edits(&check(LATE_CYCLE, &options)), edits(&alone));
    }
    let ordered = LATE_CYCLE.replace("[x]_rlx = 1", "[x]_rel = 1");
    assert_eq!(check(&ordered, &Options { jobs: 3, ..options }).verdict(), Verdict::Verified);
}
