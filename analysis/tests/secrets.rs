//! Holds the check of secrets against the definition: whenever two secrets give different sets of
//! observable traces, it must report a leak, whichever of them it runs with.
//!
//! The oracle knows nothing of labels. It runs a copy of the program in which each observable
//! action tells `fenceline.observe` of itself.

use fenceline_analysis::explore::{self, Options, Reductions};
use fenceline_analysis::model::Model;
use fenceline_analysis::report::{Kind, Verdict};
use fenceline_generator::ast::{Expr, Program};
use fenceline_generator::profile::{Piece, Profile};
use fenceline_generator::routines::SEE;
use fenceline_generator::{check, print};

const SECRETS: [u32; 6] = [0, 1, 0x80, 0xffff_ffff, 0x1234_5678, 0x8000_0102];

fn run(program: &Program, secret: u32, options: &Options) -> explore::Outcomes {
    let program = Program { secret: Some(secret), ..program.clone() };
    explore::outcomes(print::parse(&program), options).unwrap()
}

fn without_observations(program: &Program) -> Program {
    program.map_exprs(|expr| match expr {
        Expr::Call(routine, arguments) if **routine == SEE => *expr = arguments[1].clone(),
        _ => {}
    })
}

#[test]
fn a_program_whose_traces_differ_is_reported() {
    let profile = Profile { size: 8, ..Profile::of_pieces(&[&[0, 1]], &[(Piece::Secret, 1)]) };
    let results = check(&profile, 600, |program, seed| {
        let plain = Options { model: Model::ALL[seed as usize % 3], ..Options::default() };
        // The oracle must not skip an iteration that the check of secrets would.
        let exact = Options { reductions: Reductions::PLAIN, ..plain.clone() };
        let traces = SECRETS.map(|secret| run(program, secret, &exact));
        assert!(traces.iter().all(|it| it.report.verdict() == Verdict::Verified));
        let differs = traces.iter().any(|it| it.observed != traces[0].observed);

        let policy =
            Options { secrets: vec!["key".into()], publics: vec!["shown".into()], ..plain };
        let unobserved = without_observations(program);
        let reports = SECRETS.map(|secret| run(&unobserved, secret, &policy).report);
        let leaks =
            reports.each_ref().map(|it| it.findings.iter().any(|it| it.kind == Kind::SecretLeak));
        assert!(leaks.iter().all(|&it| it == leaks[0]), "the secret decides the verdict");
        assert!(leaks[0] || reports[0].verdict() == Verdict::Verified, "{:?}", reports[0]);
        assert!(leaks[0] || !differs, "a leak is missed");
        (differs, leaks[0])
    });
    let count = |wanted| results.iter().filter(|&&it| it == wanted).count();
    let (found, verified, unconfirmed) =
        (count((true, true)), count((false, false)), count((false, true)));
    println!(
        "{found} leaks, {verified} verified, and {unconfirmed} reported that these secrets do not show"
    );
    assert!(found * 5 > results.len() && verified * 5 > results.len() && unconfirmed * 5 < found);
}
