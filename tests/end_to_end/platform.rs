//! A standard library that differs from what fenceline expects gives a warning.

use crate::support::Folder;

const VERIFIED: i32 = 0;
const BUG: i32 = 1;
const INCONCLUSIVE: i32 = 3;

/// Checks `module.ll` after a `sed` script, and demands one warning for each of `topics`.
#[track_caller]
fn expect(folder: &Folder, script: &str, options: &str, exit: i32, topics: &[&str]) {
    folder.shell(&format!("sed -E '{script}' module.ll > edited.ll")).exits(0);
    assert_eq!(folder.read("module.ll") == folder.read("edited.ll"), script.is_empty(), "{script}");
    let report = folder.run(&format!("check edited.ll --format json {options}")).json(exit);
    let mut warnings = report["warnings"].as_array().cloned().unwrap_or_default();
    warnings.retain(|warning| warning["kind"] != "no-scopes");
    assert_eq!(warnings.len(), topics.len(), "{script}: {warnings:?}");
    for (warning, topic) in warnings.iter().zip(topics) {
        assert_eq!(warning["kind"], "platform");
        assert!(warning["message"].as_str().unwrap().contains(topic), "{script}: {warning}");
    }
}

fn rust(flags: &str) -> Folder {
    let folder = Folder::copy_of("platform");
    let whole =
        "--edition 2021 -Clto=fat -Ccodegen-units=1 -Clinker=true --emit=llvm-ir=module.ll,link";
    folder.shell(&format!("rustc {whole} {flags} scoped_mutex.rs")).exits(0);
    folder
}

fn cpp(flags: &str) -> Folder {
    Folder::copy_of("platform")
        .clang(&format!("-std=c++20 {flags} -S -emit-llvm notify.cpp -o module.ll"))
}

#[test]
fn renamed_parts_of_rusts_runtime_are_warned_of() {
    let (thread, scope) = ("of Rust's threads", "thread scopes");
    for flags in ["-Cdebuginfo=2", "-O -Cdebuginfo=line-tables-only"] {
        let folder = rust(flags);
        for (script, topics) in [
            ("", &[][..]),
            ("/^!/s/thread::Inner/thread::Other/g", &[thread]),
            ("s/ScopeData/ScopeInfo/g", &[scope]),
            ("/^!/s/std::thread::(thread::Inner|scoped::ScopeData)/a::B/g", &[thread, scope]),
            ("/^!/s,alloc/src/sync.rs,alloc/src/arc.rs,", &[thread, scope]),
            ("/^!/s,sys/sync/,sys/locks/,", &["its contract"]),
            // One end of a lock is known, and the other is not.
            ("/^!/s/name: \"unlock\"/name: \"release\"/", &["its contract"]),
            ("/^!/s/name: \"lock\"/name: \"acquire\"/", &["its contract"]),
            // Symbols play no part.
            ("s/9ScopeData/9ScopeInfo/g", &[]),
        ] {
            expect(&folder, script, "--sample 200", INCONCLUSIVE, topics);
        }
        let (moved, compiled) =
            ("/^!/s,sys/sync/,sys/locks/,", "--sample 200 --no-reduce contracts");
        expect(&folder, moved, compiled, INCONCLUSIVE, &["futex wait"]);
        expect(&folder, "s/ScopeData/ScopeInfo/g", "--sample 200 --plain", INCONCLUSIVE, &[]);
    }
}

#[test]
fn rust_threads_without_debug_information_are_warned_of() {
    for flags in ["", "-O"] {
        expect(&rust(flags), "", "--sample 1", INCONCLUSIVE, &["without debug information"]);
    }
}

#[test]
fn a_renamed_waiter_pool_is_warned_of_and_is_no_deadlock() {
    for flags in ["-O0", "-O2", "-O2 -g"] {
        let folder = cpp(flags);
        expect(&folder, "", "", VERIFIED, &[]);
        for script in ["s/_S_for/_S_get/g", "s/__waiter_pool_base/__sleepers/g"] {
            expect(&folder, script, "", VERIFIED, &["by its shape"]);
        }
    }
}

#[test]
fn a_waiter_pool_that_is_not_found_is_warned_of() {
    let rename = "s/_ZZNSt8__detail18__waiter_pool_base6_S_forEPKvE3__w/pools/g";
    expect(&cpp("-O2"), rename, "", BUG, &["may be false"]);
    let reshape = format!("{rename}; /^@pools/s/align 64/align 128/");
    expect(&cpp("-O2 -g"), &reshape, "", BUG, &["may be false"]);
}
