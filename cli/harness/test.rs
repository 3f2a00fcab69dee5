//! Stands in for libtest in the tests that `cargo fenceline` builds. It declares what the harness
//! that rustc generates names, and has no threads, channels or output of its own to explore.
//!
//! `--list` prints a line for each test: its name, whether it is ignored, whether it should panic,
//! why it is ignored, and its line, column and file, with tabs between. Any other argument is the
//! name of the test to run.

use std::process::{ExitCode, Termination};

pub use TestFn::StaticTestFn;
pub use TestName::StaticTestName;

pub enum TestName {
    StaticTestName(&'static str),
}

pub enum TestFn {
    StaticTestFn(fn() -> Result<(), ExitCode>),
}

pub enum ShouldPanic {
    No,
    Yes,
    YesWithMessage(&'static str),
}

pub enum TestType {
    UnitTest,
    IntegrationTest,
    Unknown,
}

pub struct TestDesc {
    pub name: TestName,
    pub ignore: bool,
    pub ignore_message: Option<&'static str>,
    pub source_file: &'static str,
    pub start_line: usize,
    pub start_col: usize,
    pub end_line: usize,
    pub end_col: usize,
    pub compile_fail: bool,
    pub no_run: bool,
    pub should_panic: ShouldPanic,
    pub test_type: TestType,
}

pub struct TestDescAndFn {
    pub desc: TestDesc,
    pub testfn: TestFn,
}

pub fn assert_test_result<T: Termination>(result: T) -> Result<(), ExitCode> {
    let code = result.report();
    if code == ExitCode::SUCCESS {
        Ok(())
    } else {
        Err(code)
    }
}

// By this symbol `cargo fenceline` knows that a module has a harness.
#[inline(never)]
pub fn test_main_static(tests: &[&TestDescAndFn]) {
    let wanted = std::env::args_os().nth(1).expect("the harness needs a test's name, or --list");
    if wanted == "--list" {
        tests.iter().for_each(|test| test.list());
    } else {
        tests.iter().find(|test| wanted == test.name()).expect("no test has that name").run();
    }
}

impl TestDescAndFn {
    fn name(&self) -> &'static str {
        let StaticTestName(name) = self.desc.name;
        name
    }

    fn list(&self) {
        let should_panic = !matches!(self.desc.should_panic, ShouldPanic::No);
        let reason = self.desc.ignore_message.unwrap_or_default().replace(char::is_control, " ");
        let TestDesc { ignore, start_line, start_col, source_file, .. } = self.desc;
        let name = self.name();
        println!(
            "{name}\t{ignore}\t{should_panic}\t{reason}\t{start_line}\t{start_col}\t{source_file}"
        );
    }

    fn run(&self) {
        let StaticTestFn(test) = self.testfn;
        let expected = match self.desc.should_panic {
            ShouldPanic::No => return test().unwrap_or_else(|_| fail("returned an error")),
            ShouldPanic::Yes => None,
            ShouldPanic::YesWithMessage(expected) => Some(expected),
        };
        let Err(payload) = std::panic::catch_unwind(test) else {
            fail("did not panic as expected")
        };
        let Some(expected) = expected else { return };
        let formatted = payload.downcast_ref::<String>().map(String::as_str);
        match formatted.or_else(|| payload.downcast_ref::<&str>().copied()) {
            Some(message) if message.contains(expected) => {}
            Some(message) => fail(&format!("panicked with {message:?}, not {expected:?}")),
            None => fail(&format!("panicked with a value that is no string, not {expected:?}")),
        }
    }
}

fn fail(how: &str) -> ! {
    panic!("the test {how}")
}
