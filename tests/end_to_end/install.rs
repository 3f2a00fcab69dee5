//! The package of `make dist`, made from the binaries under test.

use std::path::Path;

use crate::support::{Folder, example, testdata};

#[test]
fn the_package_works_from_any_prefix() {
    let folder = Folder::new().with("work/mp.c", example("message_passing.c"));
    let script = testdata().with_file_name("scripts/dist.sh");
    let built = Path::new(env!("CARGO_BIN_EXE_fenceline")).parent().unwrap();
    folder.shell(&format!("'{}' '{}' out", script.display(), built.display())).exits(0);
    folder
        .shell("mkdir 'a prefix' && tar -xf out/*.tar.gz -C 'a prefix' --strip-components 1")
        .exits(0);
    let installed = |line: &str| {
        folder.shell(&format!(
            "export PATH=\"$PWD/a prefix/bin:$PATH\" XDG_CACHE_HOME=\"$PWD/cache\"; cd work; {line}"
        ))
    };
    assert!(installed("fenceline mp.c").exits(1).contains("error[data-race]"));
    assert!(installed("cargo-fenceline fenceline --version").exits(0).contains("(LLVM 22."));
    for plugin in ["$(fenceline --plugin-path)", "../a prefix/lib/libfenceline.so"] {
        let warnings = installed(&format!("clang-22 -g -fpass-plugin=\"{plugin}\" -c mp.c")).stderr;
        assert!(warnings.contains("mp.c:17"), "{warnings}");
    }
    assert!(folder.text("a prefix/share/man/man1/fenceline-check.1").contains("unroll"));
    let complete = "source share/bash-completion/completions/fenceline; COMP_WORDS=(fenceline rel); COMP_CWORD=1; \
                    _fenceline fenceline rel fenceline; echo $COMPREPLY";
    assert_eq!(folder.shell(&format!("cd a* && bash -c '{complete}'")).exits(0), "relax\n");
}
