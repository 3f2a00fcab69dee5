//! A repaired AArch64 module is optimised, linked and run.

use crate::plugin::{clang, opt, run, samples};
use crate::support::Folder;
use crate::tools::can_run;

const FOR_AARCH64: &str = "--target=aarch64-linux-gnu -ffreestanding -fno-pic";
/// The IR as the optimiser would get it, so that a repair has all of `-O2` to survive.
const UNOPTIMISED: &str = "-O2 -g -Xclang -disable-llvm-passes -S -emit-llvm two_bugs.c";
const LINKER: &str = "aarch64-linux-gnu-gcc";
const EMULATOR: &str = "qemu-aarch64";

#[test]
fn the_module_from_fix_runs() {
    let folder = samples().clang(&format!("{FOR_AARCH64} {UNOPTIMISED}"));
    let report = folder.run("fix two_bugs.ll --target aarch64 -o fixed.ll --format json").json(0);
    assert_eq!(report["edits"].as_array().unwrap().len(), 4, "{report}");
    assert_repaired(&folder.clang(&format!("{FOR_AARCH64} -O2 -S fixed.ll")));
}

#[test]
fn the_module_from_opt_runs() {
    let folder = samples().clang(&format!("{FOR_AARCH64} {UNOPTIMISED}"));
    let once = opt(&folder, "fenceline-fix,fenceline-deps", "-S two_bugs.ll").exits(0);
    let twice = opt(&folder, "fenceline-fix,fenceline-deps,fenceline-deps", "-S two_bugs.ll");
    assert_eq!(twice.exits(0), once);
    let folder = folder.with("fixed.ll", once);
    assert_repaired(&folder.clang(&format!("{FOR_AARCH64} -O2 -S fixed.ll")));
}

#[test]
fn the_code_from_clang_runs() {
    let folder = samples();
    let repair = "-mllvm -fenceline=fix<target=aarch64> -Werror";
    clang(&folder, &format!("{FOR_AARCH64} -O2 {repair} -S two_bugs.c -o fixed.s")).exits(0);
    assert_repaired(&folder);
}

#[test]
fn clang_puts_back_a_dependency_that_its_optimiser_removes() {
    let program = String::from_utf8(samples().read("two_bugs.c")).unwrap();
    let folder = samples().with("a.c", program.replace("&y, 1,", "&y, 1 + (seen ^ seen),"));
    let repair = "-mllvm -fenceline=fix,deps -Werror";
    clang(&folder, &format!("{FOR_AARCH64} -O2 {repair} -S a.c -o fixed.s")).exits(0);
    assert_repaired(&folder);
}

#[test]
fn a_target_that_contradicts_the_module_is_refused() {
    let folder = samples().clang(&format!("{FOR_AARCH64} {UNOPTIMISED}"));
    let outcome = opt(&folder, "fenceline-deps<target=power>", "-S two_bugs.ll");
    assert!(outcome.stderr.contains("inline assembly for power"), "{outcome:?}");
    assert_eq!(outcome.exits(1), "");
}

/// Of `fixed.s`.
fn assert_repaired(folder: &Folder) {
    let assembly = String::from_utf8(folder.read("fixed.s")).unwrap();
    assert_eq!(ordering_instructions(&assembly, "sender"), ["str", "stlr"]);
    assert_eq!(ordering_instructions(&assembly, "receiver")[0], "ldar");
    for function in ["first", "second"] {
        assert_eq!(ordering_instructions(&assembly, function), ["ldr", "cbnz", "str", "str"]);
    }

    if !can_run(&format!("{LINKER} --version && {EMULATOR} --version")) {
        return;
    }
    run(folder, "clang-22 --target=aarch64-linux-gnu -c fixed.s").exits(0);
    run(folder, &format!("{LINKER} -static -pthread fixed.o -o fixed")).exits(0);
    assert_eq!(run(folder, &format!("{EMULATOR} ./fixed")).exits(0), "42 0\n");
}

/// The accesses, barriers and false dependencies of a function, in order.
fn ordering_instructions<'a>(assembly: &'a str, function: &str) -> Vec<&'a str> {
    let (_, body) = assembly.split_once(&format!("\n{function}:")).unwrap();
    let lines = body.lines().take_while(|line| !line.starts_with(".Lfunc_end"));
    let mnemonics = lines.filter_map(|line| line.split_whitespace().next());
    mnemonics.filter(|it| ["ldr", "ldar", "str", "stlr", "dmb", "cbnz"].contains(it)).collect()
}
