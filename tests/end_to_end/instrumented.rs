//! What a compiler has added to a module, or left out of it, is named in the report.

use crate::support::Folder;

const INNER: &str = "void *volatile seen; int main(void) { { int local = 0; seen = &local; } }";
const OUTER: &str = "void *volatile seen; int main(void) { int local = 0; seen = &local; }";

#[test]
fn a_module_with_a_sanitizer_is_told_to_be_built_without() {
    for (flag, name) in [("address", "Address"), ("thread", "Thread"), ("memory", "Memory")] {
        let flags = format!("-fsanitize={flag} -fno-sanitize-ignorelist -g -c -emit-llvm a.c");
        let folder = Folder::new().with("a.c", OUTER).clang(&flags);
        for (command, exit) in [("check", 3), ("lint", 0)] {
            let report =
                folder.run(&format!("{command} a.bc --format json")).json(exit).to_string();
            assert!(report.contains(&format!("{name}Sanitizer")), "{report}");
            assert!(report.contains("build it without the sanitizer"), "{report}");
        }
    }
}

#[test]
fn missing_markers_are_warned_of_only_where_they_could_matter() {
    for (source, flags, input, warns) in [
        (INNER, "", "a.bc", true),
        (INNER, "", "a.c", false),
        (INNER, "-O1", "a.bc", false),
        (INNER, "-Xclang -fsanitize-address-use-after-scope", "a.bc", false),
        (OUTER, "", "a.bc", false),
    ] {
        let folder =
            Folder::new().with("a.c", source).clang(&format!("-g -c -emit-llvm a.c {flags}"));
        let report = folder.run(&format!("check {input} --format json")).json(0);
        assert_eq!(
            report["warnings"][0]["kind"] == "no-scopes",
            warns,
            "{flags} {input}: {report}"
        );
    }
}
