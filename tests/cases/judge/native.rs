//! Holds the library models against the real libraries, by running their tests on this machine.
//!
//! Load must not change a result. So a hang is told by the state of the threads and not by a
//! time limit, and a bug has several runs in which to show.

use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use libtest_mimic::Failed;

use crate::compile::Build;
use crate::expectation::{Ending, Expectation, Expected};

/// In these, whatever `check` verifies has to pass.
const MODEL_TESTS: [&str; 5] =
    ["c/library", "cpp", "rust", "cases/cpp", "cases/rust/standard_sync.rs"];
const TRIES_FOR_A_BUG: usize = 10;
/// Longer than any sleep of a program that is to hang.
const STANDSTILL: Duration = Duration::from_millis(500);
const LONGEST_RUN: Duration = Duration::from_secs(120);

/// Adds the native expectations that go without saying. Fails if one contradicts `check`'s.
pub fn complete(source: &Path, expectations: &mut Vec<Expectation>) -> Result<(), String> {
    let is_of_model = MODEL_TESTS.iter().any(|it| source.starts_with(crate::testdata().join(it)));
    let is_verified = |it: &&Expectation| {
        it.command == ["check"]
            && matches!(&it.expected, Expected::Answer(answer) if answer.any_of == ["verified"])
    };
    let verified: Vec<_> = expectations.iter().filter(is_verified).cloned().collect();
    for Expectation { names, .. } in verified {
        let written = expectations.iter().find_map(|it| match it.expected {
            Expected::Native(ending) if it.names == names => Some(ending),
            _ => None,
        });
        match written {
            Some(Ending::Fails | Ending::Hangs) => {
                return Err(format!("with {names:?} it is verified, and does not pass natively"));
            }
            None if is_of_model => {
                let (command, expected) = (vec!["native".into()], Expected::Native(Ending::Passes));
                expectations.push(Expectation { names, command, expected });
            }
            _ => {}
        }
    }
    expectations.retain(|it| !matches!(it.expected, Expected::Native(Ending::Varies)));
    Ok(())
}

pub fn judge(build: &Build, expected: Ending, scratch: &Path) -> Result<(), Failed> {
    let (program, errors) = (build.executable()?, scratch.join("errors"));
    let tries = if expected == Ending::Passes { 1 } else { TRIES_FOR_A_BUG };
    let mut endings = Vec::new();
    while endings.len() < tries && !endings.contains(&expected) {
        let mut command = Command::new(&program);
        command.env_clear().current_dir("/").stdin(Stdio::null()).stdout(Stdio::null());
        endings.push(run(command.stderr(File::create(&errors)?), expected == Ending::Hangs)?);
    }
    if endings.contains(&expected) {
        return Ok(());
    }
    let errors = fs::read(errors)?;
    Err(format!("expected {expected:?}, got {endings:?}: {}", String::from_utf8_lossy(&errors))
        .into())
}

fn run(command: &mut Command, may_hang: bool) -> Result<Ending, Failed> {
    let mut child = command.spawn()?;
    let (start, mut last_seen_awake) = (Instant::now(), Instant::now());
    let outcome = loop {
        let (is_asleep, now) = (may_hang && is_asleep(child.id()), Instant::now());
        if let Some(status) = child.try_wait()? {
            return Ok(if status.success() { Ending::Passes } else { Ending::Fails });
        } else if !is_asleep {
            last_seen_awake = now;
        } else if now - last_seen_awake > STANDSTILL {
            break Ok(Ending::Hangs);
        }
        if now - start > LONGEST_RUN {
            break Err(format!("it has not ended in {LONGEST_RUN:?}").into());
        }
        std::thread::sleep(Duration::from_millis(5));
    };
    child.kill()?;
    child.wait()?;
    outcome
}

/// A thread that only waits for a core is not asleep.
fn is_asleep(process: u32) -> bool {
    let Ok(mut threads) = fs::read_dir(format!("/proc/{process}/task")) else { return false };
    threads.all(|thread| {
        let status = thread.and_then(|it| fs::read_to_string(it.path().join("status")));
        status.is_ok_and(|it| it.contains("State:\tS"))
    })
}
