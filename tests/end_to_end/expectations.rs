//! Runs every `//@` line in testdata/. docs/testing.md describes them.

use std::fmt;
use std::path::{Path, PathBuf};
use std::process::Command;

use rayon::prelude::*;
use serde_json::Value;
use walkdir::WalkDir;

use crate::support::{Folder, Outcome, fenceline, testdata};

const FILTER: &str = "FENCELINE_CASES";
const CLANG: &str = "clang-22";
const RUST_FLAGS: &str =
    "--edition=2021 -Awarnings -Cpanic=abort -Ccodegen-units=1 --crate-name=case";
const RUST_PROGRAM: &str = "-Clto=fat -Cdebuginfo=line-tables-only --emit=llvm-bc,link";
const RUST_LIBRARY: &str = "--crate-type=lib -Cdebuginfo=2 --emit=llvm-bc";

#[test]
fn every_expectation_holds() {
    let filter = std::env::var(FILTER).unwrap_or_default();
    let root = testdata();
    let files = WalkDir::new(&root).sort_by_file_name().into_iter();
    let cases: Vec<Case> = files
        .filter_entry(|entry| entry.file_name() != "target")
        .map(|entry| entry.unwrap().into_path())
        .filter(|path| path.is_file())
        .filter(|path| path.strip_prefix(&root).unwrap().to_string_lossy().contains(&filter))
        .map(Case::read)
        .collect();
    let runs: Vec<Run> = cases.iter().flat_map(Case::runs).collect();
    assert!(!runs.is_empty(), "{FILTER}={filter} matches no case");

    let shortfall = |run: &Run| run.attempt().err().map(|why| format!("{run}: {why}"));
    let shortfalls: Vec<String> = runs.par_iter().with_max_len(1).filter_map(shortfall).collect();
    println!("{} of {} hold", runs.len() - shortfalls.len(), runs.len());
    assert!(shortfalls.is_empty(), "\n{}", shortfalls.join("\n"));
}

struct Case {
    path: PathBuf,
    text: String,
}

/// `//@ [DEFINES] COMMAND -> EXPECTED`
#[derive(Clone, Copy)]
struct Expectation<'a> {
    defines: &'a str,
    command: &'a str,
    expected: &'a str,
}

#[derive(Clone, Copy)]
enum Build<'a> {
    AsItIs,
    Clang { compiler: &'a str, level: u8, flag: Option<&'a str> },
    Rustc { level: u8 },
}

struct Run<'a> {
    case: &'a Case,
    expectation: Expectation<'a>,
    build: Build<'a>,
}

impl Case {
    fn read(path: PathBuf) -> Self {
        Self { text: fenceline::text::decode(&std::fs::read(&path).unwrap()), path }
    }

    /// In a `.ll` file they stand behind LLVM's own comment sign.
    fn headers(&self) -> impl Iterator<Item = &str> {
        let lines = self.text.lines().map(|line| line.trim_start_matches([';', ' ']));
        lines.filter_map(|line| line.strip_prefix("//@")).map(str::trim)
    }

    fn runs(&self) -> Vec<Run<'_>> {
        let mut runs = Vec::new();
        for header in self.headers().filter(|header| !header.starts_with("also")) {
            let expectation = Expectation::parse(header).unwrap_or_else(|| {
                panic!("{}: malformed line `//@ {header}`", self.path.display())
            });
            let run = |build| Run { case: self, expectation, build };
            runs.extend(self.builds().into_iter().map(run));
        }
        runs
    }

    fn builds(&self) -> Vec<Build<'_>> {
        let is_lowering = self.path.starts_with(testdata().join("c/lowering"));
        let levels: &[u8] = if is_lowering { &[0, 1, 2, 3] } else { &[0, 2] };
        match self.path.extension().and_then(|extension| extension.to_str()) {
            Some("c" | "cpp") => {
                let at_each_level = |(compiler, flag)| {
                    levels.iter().map(move |&level| Build::Clang { compiler, level, flag })
                };
                self.compilers().into_iter().flat_map(at_each_level).collect()
            }
            Some("rs") => levels.iter().map(|&level| Build::Rustc { level }).collect(),
            _ => vec![Build::AsItIs],
        }
    }

    /// clang-22, and each compiler or flag that an `//@ also` line names and this machine has.
    fn compilers(&self) -> Vec<(&str, Option<&str>)> {
        let lines = self.headers().filter_map(|header| header.strip_prefix("also"));
        let words = lines.flat_map(|line| line.split([' ', ':', ','])).filter(|it| !it.is_empty());
        let mut compilers = vec![(CLANG, None)];
        for word in words {
            let (compiler, flag) =
                if word.starts_with('-') { (CLANG, Some(word)) } else { (word, None) };
            assert!(compiler.starts_with("clang-"), "{}: what is `{word}`?", self.path.display());
            let mut probe = Command::new(compiler);
            probe.args(flag).args(["-fsyntax-only", "-include", "pthread.h", "-xc", "/dev/null"]);
            if probe.output().is_ok_and(|output| output.status.success()) {
                compilers.push((compiler, flag));
            } else {
                println!("{}: skipped with {word}, which is not installed", self.path.display());
            }
        }
        compilers
    }

    /// The lines that have a `//~` mark for one of these names.
    fn marked_lines(&self, defines: &str) -> Vec<u64> {
        let is_set = |name: &str| defines.split_whitespace().any(|define| define == name);
        let is_marked = |line: &str| {
            line.split_once("//~").is_some_and(|(_, names)| names.split_whitespace().any(is_set))
        };
        self.text.lines().zip(1..).filter(|(line, _)| is_marked(line)).map(|it| it.1).collect()
    }
}

impl<'a> Expectation<'a> {
    fn parse(header: &'a str) -> Option<Self> {
        let (defines, rest) = match header.strip_prefix('[') {
            Some(rest) => rest.split_once("] ")?,
            None => ("", header),
        };
        let (command, expected) = rest.split_once(" -> ")?;
        Some(Self { defines, command, expected })
    }

    fn is_lint(self) -> bool {
        self.command.split(' ').next() == Some("lint")
    }

    fn makes_edits(self) -> bool {
        matches!(self.command.split(' ').next(), Some("fix" | "relax"))
    }

    /// The triple to compile C for.
    fn triple(self) -> Option<&'static str> {
        Some(match self.command.split(' ').skip_while(|&word| word != "--target").nth(1)? {
            "aarch64" => "aarch64-linux-gnu",
            "arm" => "armv7a-linux-gnueabihf",
            "power" => "powerpc64le-linux-gnu",
            other => panic!("what is the target `{other}`?"),
        })
    }
}

impl Run<'_> {
    fn attempt(&self) -> Result<(), String> {
        let folder = Folder::new();
        let module = self.compile(folder.path())?;
        if self.expectation.makes_edits() {
            return self.judge_edits(&folder, &module);
        }
        let report = report_of(&folder, self.expectation.command, &module)?;
        self.judge_verdict(&report)?;
        self.judge_places(&report)
    }

    fn judge_edits(&self, folder: &Folder, module: &Path) -> Result<(), String> {
        let Expectation { command, expected, defines } = self.expectation;
        let is_core = module.extension().is_some_and(|extension| extension == "core");
        let output = if is_core { "" } else { "-o edited.ll" };
        let report = report_of(folder, &format!("{command} {output}"), module)?;
        let edits = report["edits"].as_array().unwrap();
        let brief = |edit: &Value| format!("{} {} {}", edit["line"], edit["action"], edit["to"]);
        let got =
            format!("{} with {:?}", report["verdict"], edits.iter().map(brief).collect::<Vec<_>>());
        let demand = |holds: bool, what: &str| {
            holds.then_some(()).ok_or(format!("expected {what}, got {got}"))
        };
        let all_are = |action: &str| edits.iter().all(|edit| edit["action"] == action);
        if expected == "refused" {
            return demand(report["verdict"] == "findings" && edits.is_empty(), expected);
        }
        demand(expected.split(' ').next() == Some(&edits.len().to_string()), expected)?;
        demand(passes(&report), "a program that passes")?;
        let marked = self.case.marked_lines(defines);
        if command.contains("--fences") {
            demand(all_are("insert-fence"), "only fences")?;
        } else if !marked.is_empty() {
            let is_marked = |edit: &Value| marked.contains(&edit["line"].as_u64().unwrap());
            demand(edits.iter().all(is_marked), &format!("edits within {marked:?}"))?;
        }
        if is_core {
            return Ok(());
        }
        let again = report_of(folder, command, Path::new("edited.ll"))?;
        demand(passes(&again) && again["edits"][0].is_null(), "no edit to the edited module")?;
        if self.expectation.triple().is_some() && !edits.is_empty() {
            demand(all_are("insert-dependency"), "only dependencies")?;
            let [old, new] = [module, &folder.path().join("edited.ll")].map(branches_and_barriers);
            demand(new.0 > old.0 && new.1 <= old.1, "a new branch and no new barrier")?;
        }
        Ok(())
    }

    fn compile(&self, folder: &Path) -> Result<PathBuf, String> {
        let source = &self.case.path;
        let defines = self.expectation.defines.split_whitespace();
        let (mut command, module);
        match self.build {
            Build::AsItIs => return Ok(source.clone()),
            Build::Clang { compiler, level, flag } => {
                (command, module) = (Command::new(compiler), "case.ll");
                let is_c = source.extension().is_some_and(|extension| extension == "c");
                // Only C can do without the target's own headers.
                if let Some(triple) = self.expectation.triple().filter(|_| is_c) {
                    command.args([&format!("--target={triple}"), "-ffreestanding"]);
                }
                match is_c {
                    true => command.arg("-std=gnu11"),
                    false => command.args(["--driver-mode=g++", "-std=c++20"]),
                };
                command.arg(format!("-O{level}")).args(["-g", "-S", "-emit-llvm", "-o", module]);
                if flag == Some("-m32") {
                    // The kernel's headers serve both widths, but are found for only one.
                    command.args(["-idirafter", "/usr/include/x86_64-linux-gnu"]);
                }
                command.args(flag).args(defines.map(|name| format!("-D{name}")));
            }
            Build::Rustc { level } => {
                (command, module) = (Command::new("rustc"), "case.bc");
                command.args(RUST_FLAGS.split(' ')).arg(format!("-Copt-level={level}"));
                let is_library = defines.clone().any(|name| name == "LIB");
                command.args(if is_library { RUST_LIBRARY } else { RUST_PROGRAM }.split(' '));
                command.args(defines.map(|name| format!("--cfg={name}")));
            }
        }
        let outcome = Outcome::of(command.current_dir(folder).arg(source));
        match outcome.exit {
            Some(0) => Ok(folder.join(module)),
            _ => Err(format!("does not compile: {}", outcome.stderr)),
        }
    }

    fn judge_verdict(&self, report: &Value) -> Result<(), String> {
        let finding = &report["findings"][0];
        let got = finding["kind"].as_str().or(report["verdict"].as_str()).unwrap();
        // The lint does not stop at its first finding.
        let findings = report["findings"].as_array().unwrap();
        let is_found = |kind: &str| findings.iter().any(|finding| finding["kind"] == kind);
        if self.expectation.expected.split('|').any(|it| it == got || is_found(it)) {
            return Ok(());
        }
        let why = finding["message"].as_str().or(report["reasons"][0]["reason"].as_str());
        let line =
            finding["sites"][0]["line"].as_u64().or(report["reasons"][0]["site"]["line"].as_u64());
        let detail = why.map(|why| format!(" (line {}: {why})", line.unwrap_or(0)));
        Err(format!(
            "expected {}, got {got}{}",
            self.expectation.expected,
            detail.unwrap_or_default()
        ))
    }

    fn judge_places(&self, report: &Value) -> Result<(), String> {
        let items = |list: &Value| list.as_array().unwrap().clone();
        let is_in_case = |site: &Value| {
            Path::new(site["file"].as_str().unwrap()).file_name() == self.case.path.file_name()
        };
        let is_ir = self.case.path.extension().is_some_and(|extension| extension == "ll");
        for finding in items(&report["findings"]) {
            if !is_ir && !items(&finding["sites"]).iter().any(is_in_case) {
                return Err(format!("the finding names no line of the case: {}", finding["sites"]));
            }
        }
        let marked = self.case.marked_lines(self.expectation.defines);
        if self.expectation.is_lint() {
            let sites = items(&report["findings"]).into_iter().flat_map(|it| items(&it["sites"]));
            let lines: Vec<u64> =
                sites.filter(is_in_case).map(|it| it["line"].as_u64().unwrap()).collect();
            if lines.is_empty() || marked.is_empty() || lines.iter().any(|it| marked.contains(it)) {
                return Ok(());
            }
            return Err(format!("findings on lines {lines:?}, the fault on {marked:?}"));
        }
        for edit in items(&report["edits"]) {
            if !marked.is_empty() && !marked.contains(&edit["line"].as_u64().unwrap()) {
                return Err(format!("an edit on line {}, the fault on {marked:?}", edit["line"]));
            }
        }
        Ok(())
    }
}

fn report_of(folder: &Folder, command: &str, module: &Path) -> Result<Value, String> {
    let mut command = fenceline(folder.path(), command);
    let outcome = Outcome::of(command.arg(module).args(["--format", "json"]));
    let report: Value = serde_json::from_str(&outcome.stdout)
        .map_err(|_| format!("exit {:?} and no JSON: {}", outcome.exit, outcome.stderr))?;
    let exit = match report["verdict"].as_str() {
        Some("verified" | "clean") => 0,
        Some("findings") => 1,
        _ => 3,
    };
    match outcome.exit == Some(exit) {
        true => Ok(report),
        false => Err(format!("exit {:?} with verdict {}", outcome.exit, report["verdict"])),
    }
}

fn passes(report: &Value) -> bool {
    matches!(report["verdict"].as_str(), Some("verified" | "clean"))
}

fn branches_and_barriers(module: &Path) -> (usize, usize) {
    const BRANCHES: &str = "cbz cbnz tbz tbnz b.ne b.eq bne beq bne- beq-";
    const BARRIERS: &str = "dmb isb ldar ldapr stlr lwsync hwsync sync isync";
    let assembly =
        Outcome::of(Command::new("llc-22").args(["-O2", "-o", "-"]).arg(module)).exits(0);
    let count = |names: &str| {
        let instructions = assembly.lines().filter_map(|line| line.split_whitespace().next());
        instructions.filter(|instruction| names.split(' ').any(|name| name == *instruction)).count()
    };
    (count(BRANCHES), count(BARRIERS))
}

impl fmt::Display for Run<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.case.path.strip_prefix(testdata()).unwrap().display())?;
        match self.build {
            Build::AsItIs => {}
            Build::Clang { compiler, level, flag } => {
                write!(f, " {compiler} -O{level}")?;
                flag.iter().try_for_each(|flag| write!(f, " {flag}"))?;
            }
            Build::Rustc { level } => write!(f, " rustc -O{level}")?,
        }
        write!(f, " [{}] {}", self.expectation.defines, self.expectation.command)
    }
}
