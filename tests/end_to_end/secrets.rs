//! `--secret` and `--public`. The verdicts are in `testdata/secrets`.

use crate::support::{Folder, Outcome, fenceline, testdata};

fn run(arguments: &str) -> Outcome {
    Outcome::of(&mut fenceline(&testdata().join("secrets"), arguments))
}

#[test]
fn the_report_follows_the_secret_across_threads() {
    insta::assert_snapshot!(
        run("message_passing.c --secret key --public shown -- -DSENDS_KEY").exits(1)
    );
}

#[test]
fn an_unknown_name_lists_the_nearest() {
    run("spinlock.c --secret kye")
        .refuses_with(&["no global is named `kye`", "the nearest are `key`"]);
    run("names.cpp --secret key --public showm").refuses_with(&["the nearest are `shown`"]);
    run("spinlock.c --secret key --public key").refuses_with(&["both secret and public"]);
    let library = Folder::new().with("a.c", "int key; int f(void) { return key; }");
    for command in ["check", "fix"] {
        library.run(&format!("{command} a.c --secret key")).refuses_with(&["no `main`"]);
    }
}

#[test]
fn what_the_optimiser_has_removed_is_never_verified() {
    let source = "static int key = 5, shown; int other;\nint main(void) { shown = other; return key > other; }\n";
    let folder = Folder::new().with("a.c", source);
    for (options, reason) in [
        ("--secret key", "the secret `key`"),
        ("--secret other --public shown", "the public `shown`"),
    ] {
        let report = folder.run(&format!("a.c {options} -- -O2")).exits(3);
        assert!(report.contains(&format!("{reason} has been folded away")), "{report}");
    }
    folder.run("a.c --secret key -- -O2 -g0").refuses_with(&["without `-g`"]);
}

#[test]
fn the_header_does_nothing_in_an_ordinary_build() {
    let source = testdata().join("secrets/declassify.c");
    let header = testdata().with_file_name("include/fenceline.h");
    let folder = Folder::new().with("second.cpp", format!("#include \"{}\"\n", header.display()));
    let line = format!(
        "g++ -Wall -Werror -c second.cpp && gcc -O2 -Wall -Werror -DMATCHES '{}' second.o && ./a.out",
        source.display()
    );
    assert_eq!(folder.shell(&line).exits(0), "welcome\n0\n");
}

#[test]
fn subtles_equality_verifies_and_that_of_slices_leaks() {
    let manifest = testdata().join("crates/secrets/Cargo.toml");
    for profile in ["", "--release"] {
        let line = format!(
            "CARGO_TARGET_DIR=\"$PWD\" cargo-fenceline test --locked {profile} --manifest-path '{}'",
            manifest.display()
        );
        let shown = Folder::new().shell(&line).exits(1);
        for part in ["test with_subtle ... ok", "test with_memcmp ... FAILED", "error[secret-leak]"]
        {
            assert!(shown.contains(part), "{profile}: no `{part}` in {shown}");
        }
    }
}
