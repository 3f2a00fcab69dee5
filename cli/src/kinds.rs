//! What each kind of finding means. The texts and their examples are in `cli/kinds`.

use fenceline_analysis::report::{Kind, WarningKind};

pub struct Page {
    pub summary: &'static str,
    pub text: &'static str,
    /// The arguments with which fenceline finds it in the example.
    pub command: &'static str,
    /// Empty if no short program shows it.
    pub example: &'static str,
}

pub fn page(kind: Kind) -> Page {
    macro_rules! file {
        ($name:literal) => {
            include_str!(concat!("../kinds/", $name, ".txt"))
        };
    }
    let file = match kind {
        Kind::DataRace => file!("data-race"),
        Kind::Assertion => file!("assertion"),
        Kind::UseAfterFree => file!("use-after-free"),
        Kind::DoubleFree => file!("double-free"),
        Kind::UninitRead => file!("uninit-read"),
        Kind::InvalidAccess => file!("invalid-access"),
        Kind::Deadlock => file!("deadlock"),
        Kind::Hang => file!("hang"),
        Kind::LoadBuffering => file!("load-buffering"),
        Kind::SecretLeak => file!("secret-leak"),
        Kind::MissingAcquire => file!("missing-acquire"),
        Kind::MissingRelease => file!("missing-release"),
        Kind::Unproved => file!("unproved"),
        Kind::Denied(WarningKind::ExitStatus) => file!("exit-status"),
        Kind::Denied(WarningKind::ThreadPanic) => file!("thread-panic"),
        Kind::Denied(WarningKind::StuckThread) => file!("stuck-thread"),
        Kind::Denied(WarningKind::Leak) => file!("leak"),
        Kind::Denied(WarningKind::FixedRandom) => file!("fixed-random"),
        Kind::Denied(WarningKind::FixedClock) => file!("fixed-clock"),
        Kind::Denied(kind) => {
            let text =
                "This warning is about how the program was built. Its message says what to do.";
            return Page { summary: kind.summary(), text, command: "", example: "" };
        }
    };
    let mut parts = file.split("\n---\n");
    let [summary, text, command, example] =
        std::array::from_fn(|_| parts.next().unwrap_or_default());
    Page { summary, text, command, example }
}
