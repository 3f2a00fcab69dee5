//! `fenceline litmus`.

use serde_json::Value;

use crate::support::Folder;

const LOAD_BUFFERING: &str = "C LB
{ x = 0; y = 0; }
P0(atomic_int *x, atomic_int *y) {
  int r0 = atomic_load_explicit(x, memory_order_relaxed);
  atomic_store_explicit(y, 1, memory_order_relaxed);
}
P1(atomic_int *x, atomic_int *y) {
  int r0 = atomic_load_explicit(y, memory_order_relaxed);
  atomic_store_explicit(x, 1, memory_order_relaxed);
}
exists (0:r0=1 /\\ 1:r0=1)
";

fn folder() -> Folder {
    Folder::new().with("lb.litmus", LOAD_BUFFERING)
}

#[test]
fn only_c11_allows_load_buffering() {
    for (model, outcomes) in [("c11", 4), ("rc11", 3), ("rc20", 3), ("sc", 3)] {
        let result =
            folder().run(&format!("litmus lb.litmus --model {model} --format json")).json(0);
        assert_eq!(result["outcomes"].as_array().unwrap().len(), outcomes, "{model}");
        assert_eq!(result["outcomes"][0], "0:r0=0; 1:r0=0");
        assert_eq!(result["condition"], model == "c11");
        assert_eq!(result["racy"], false);
    }
}

#[test]
fn the_layout_is_herds_whatever_the_encoding() {
    let listing = folder().run("litmus lb.litmus").exits(0);
    assert!(listing.starts_with("Test LB Allowed\nStates 3\n"), "{listing}");
    let windows = format!("\u{FEFF}{}", LOAD_BUFFERING.replace('\n', "\r\n"));
    assert_eq!(folder().run_on("litmus -", windows).exits(0), listing);
}

#[test]
fn several_files_give_a_line_each_and_a_bad_one_stops_nothing() {
    let folder = folder().with("again.litmus", LOAD_BUFFERING);
    let outcome = folder.run("litmus lb.litmus missing.litmus again.litmus --format json");
    assert_eq!(outcome.stderr, "error: missing.litmus: no such file\n");
    let file = |line| serde_json::from_str::<Value>(line).unwrap()["file"].clone();
    let lines = outcome.exits(2);
    assert_eq!(lines.lines().map(file).collect::<Vec<_>>(), ["lb.litmus", "again.litmus"]);
}

#[test]
fn an_implication_binds_tighter_than_a_conjunction_and_to_the_right() {
    for (condition, holds) in [
        (r"false /\ true => true", false),
        (r"false => true /\ false", false),
        (r"true \/ true => false", true),
        ("false => false => false", true),
        ("~true => false", true),
    ] {
        let folder = folder().replacing("lb.litmus", r"0:r0=1 /\ 1:r0=1", condition);
        let result = folder.run("litmus lb.litmus --format json").json(0);
        assert_eq!(result["condition"], holds, "{condition}");
    }
}
