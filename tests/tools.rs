//! Whether a tool that only some tests need is there. Shared by the tests of every crate.

use std::process::Command;

/// Whether this shell command succeeds. If not, the caller leaves out what needs the tool.
/// Under `CI=true` nothing may be left out, so the test fails.
#[track_caller]
pub fn can_run(line: &str) -> bool {
    let output = Command::new("sh").args(["-c", line]).output().unwrap();
    if !output.status.success() {
        let is_ci = std::env::var_os("CI").is_some_and(|value| value == "true");
        let complaint = String::from_utf8_lossy(&output.stderr);
        assert!(
            !is_ci,
            "`{line}` fails, and CI=true skips nothing. Try `make setup`.\n{complaint}"
        );
        eprintln!("skipped: `{line}` fails");
    }
    output.status.success()
}
