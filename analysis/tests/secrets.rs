//! Holds the check of secrets against the definition: whenever two secrets give different sets of
//! observable traces, it must report a leak, whichever of them it runs with.
//!
//! The oracle knows nothing of labels. It runs a copy of the program in which each observable
//! action tells `fenceline.observe` of itself.

mod common;

use fenceline_analysis::core::text;
use fenceline_analysis::explore::{self, Options};
use fenceline_analysis::model::Model;
use fenceline_analysis::report::{Kind, Verdict};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use rayon::prelude::*;

const SECRETS: [u32; 6] = [0, 1, 0x80, 0xffff_ffff, 0x1234_5678, 0x8000_0102];

struct Generator(Xoshiro256PlusPlus);

impl Generator {
    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices.choose(&mut self.0).unwrap()
    }

    fn expression(&mut self, depth: u32) -> String {
        if depth == 0 {
            return self
                .pick(&["a", "a", "b", "b", "i32[key]", "(i8[key + 1] as i32)", "(3 as i32)"])
                .into();
        }
        let (x, y) = (self.expression(depth - 1), self.expression(depth - 1));
        let mask = self.pick(&["1", "0xf0", "0xff00", "0x80000000", "0x7f"]);
        let shift = self.pick(&["1", "8", "16", "31"]);
        match self.0.random_range(0..14) {
            0..=2 => format!("({x} {} {y})", self.pick(&["+", "-", "*", "^", "&", "|"])),
            3..=5 => format!("({x} {} {mask})", self.pick(&["&", "&", "&", "|", "+", "*"])),
            6 | 7 => format!("({x} {} {shift})", self.pick(&["<<", ">>"])),
            8 => format!("(({x} {} {y}) as i32)", self.pick(&["==", "<"])),
            9 => format!("select({x} == {mask}, {y}, b)"),
            10 => format!(
                "({}({x}, {y}) as i32)",
                self.pick(&["uadd_overflows", "ssub_overflows", "smul_overflows", "slt"])
            ),
            11 => format!(
                "{}({x})",
                self.pick(&["count_ones", "leading_zeros", "trailing_zeros", "swap_bytes"])
            ),
            12 => format!("({x} as i8 as signed i32)"),
            _ => format!(
                "((({x} as i128 << 60) {} ({y} as i128)) >> 68) as i32",
                self.pick(&["+", "|", "*"])
            ),
        }
    }

    /// `SEE(v)` stands for `v`, where the attacker sees it.
    fn statement(&mut self) -> String {
        let depth = self.0.random_range(0..4);
        let (value, local) = (self.expression(depth), self.pick(&["a", "b"]));
        let (mode, offset) = (self.pick(&["rlx", "sc"]), self.0.random_range(0..9));
        match self.0.random_range(0..16) {
            0..=3 => format!("{local} = {value};"),
            4 | 5 => format!("i32[own + {offset}] = {value};"),
            6 => format!("{local} = i32[own + {offset}];"),
            7 => format!(
                "copy(own + {offset}, own + {}, {});",
                self.0.random_range(0..9),
                self.0.random_range(1..8)
            ),
            8 => format!(
                "lock(); let old = i32[shared]; i32[shared] = {value}; {local} = old; unlock();"
            ),
            9 => format!("if SEE(({value} != 0) as i32) {{ {local} = 1; }}"),
            10 => format!("{local} = i8[own + SEE({value} & 7) as word] as i32;"),
            11 => format!("i32[flag]_{mode} = SEE({value});"),
            12 => format!("if SEE(i32[flag]_{mode}) {{ {local} = i32[key]; }}"),
            13 => format!("lock(); i32[shown] = SEE({value}); unlock();"),
            14 => format!("{local} = {local} / SEE({value} | 1);"),
            _ => format!("fill(own + {offset}, ({value}) as i8, SEE({local} & 3) as word);"),
        }
    }

    fn program(&mut self) -> String {
        let mut text = "global key: i32 = KEY; global shown: i32; global shared: i32; global flag: i32; global held;
            extern fn fenceline.observe(key, value);
            fn see(count, value: i32) -> i32 { [count] += 1; fenceline.observe([count], value as word); value }
            fn lock() { while exchange([held], 1, acq) {} }
            fn unlock() { [held]_rel = 0; }
            fn main() { i32[key]; (t1() ||| t2()); }\n"
            .to_owned();
        for thread in 1..=2 {
            let body: String =
                (0..self.0.random_range(1..5)).map(|_| self.statement() + "\n").collect();
            text += &format!(
                "fn t{thread}() {{ var count = {thread}000; var a: i32 = 0; var b: i32 = 5;
                 let own = alloc(16); fill(own, 0, 16);\n{body}}}\n"
            );
        }
        text
    }
}

fn run(source: &str, secret: u32, see: &str, options: &Options) -> explore::Outcomes {
    let source = source.replace("KEY", &secret.to_string()).replace("SEE(", see);
    let program =
        text::parse("generated.core", &source).unwrap_or_else(|error| panic!("{error}\n{source}"));
    explore::outcomes(program, options).unwrap()
}

#[test]
fn a_program_whose_traces_differ_is_reported() {
    let results = common::seeds(600).into_par_iter().map(|seed| {
        let source = Generator(Xoshiro256PlusPlus::seed_from_u64(seed)).program();
        let plain = Options { model: Model::ALL[seed as usize % 3], ..Options::default() };
        let traces = SECRETS.map(|secret| run(&source, secret, "see(&count, ", &plain));
        assert!(
            traces.iter().all(|it| it.report.verdict() == Verdict::Verified),
            "seed {seed}\n{source}"
        );
        let differs = traces.iter().any(|it| it.observed != traces[0].observed);

        let policy =
            Options { secrets: vec!["key".into()], publics: vec!["shown".into()], ..plain };
        let reports = SECRETS.map(|secret| run(&source, secret, "(", &policy).report);
        let leaks =
            reports.each_ref().map(|it| it.findings.iter().any(|it| it.kind == Kind::SecretLeak));
        assert!(
            leaks.iter().all(|&it| it == leaks[0]),
            "seed {seed}: the secret decides the verdict\n{source}"
        );
        assert!(
            leaks[0] || reports[0].verdict() == Verdict::Verified,
            "seed {seed}: {:?}\n{source}",
            reports[0]
        );
        assert!(leaks[0] || !differs, "seed {seed}: a leak is missed\n{source}");
        (differs, leaks[0])
    });
    let results: Vec<(bool, bool)> = results.collect();
    let count = |wanted| results.iter().filter(|&&it| it == wanted).count();
    let (found, verified, unconfirmed) =
        (count((true, true)), count((false, false)), count((false, true)));
    println!(
        "{found} leaks, {verified} verified, and {unconfirmed} reported that these secrets do not show"
    );
    assert!(found * 5 > results.len() && verified * 5 > results.len() && unconfirmed * 5 < found);
}
