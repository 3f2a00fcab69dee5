//! `--format sarif` and `--format short`.

use serde_json::{Value, json};

use crate::support::{Folder, example};
use crate::tools::can_run;

fn project() -> Folder {
    Folder::new().with(".git/HEAD", "").with("src é/mp.c", example("message_passing.c"))
}

fn first_result(folder: &Folder, command: &str) -> Value {
    let log = folder.shell(&format!("cd src* && fenceline {command} --format sarif mp.c")).json(1);
    log["runs"][0]["results"][0].clone()
}

#[test]
fn a_result_has_its_places_its_flows_and_a_fix_that_works() {
    let folder = project();
    let result = first_result(&folder, "check");
    let place = &result["locations"][0]["physicalLocation"];
    assert_eq!(
        place["artifactLocation"],
        json!({ "uri": "src%20%C3%A9/mp.c", "uriBaseId": "%SRCROOT%" })
    );
    assert_eq!(place["region"], json!({ "startLine": 18, "startColumn": 20, "endColumn": 27 }));
    assert_eq!(result["relatedLocations"].as_array().unwrap().len(), 3);
    assert_eq!(result["codeFlows"][0]["threadFlows"].as_array().unwrap().len(), 3);

    let change = &result["fixes"][0]["artifactChanges"][0]["replacements"][0];
    let index = |name: &str| change["deletedRegion"][name].as_u64().unwrap() as usize - 1;
    let mut lines: Vec<String> = folder.text("src é/mp.c").lines().map(String::from).collect();
    let inserted = change["insertedContent"]["text"].as_str().unwrap();
    lines[index("startLine")].replace_range(index("startColumn")..index("endColumn"), inserted);
    folder.with("fixed.c", lines.join("\n")).run("fixed.c").exits(0);
}

#[test]
fn a_fingerprint_does_not_depend_on_the_line_or_the_checkout() {
    let moved = project().replacing("src é/mp.c", "void *sender", "\n\nvoid *sender");
    let print =
        |folder: &Folder, command| first_result(folder, command)["partialFingerprints"].clone();
    assert_eq!(print(&project(), "check"), print(&moved, "check"));
    assert_eq!(print(&project(), "lint"), print(&moved, "lint"));
    assert_ne!(print(&moved, "check"), print(&moved, "lint"));
}

/// The schema is the copy that comes with serde-sarif.
#[test]
fn every_command_gives_a_log_that_the_schema_accepts() {
    if !can_run("/usr/bin/python3 -m jsonschema --version") {
        return;
    }
    let mut command = cargo_metadata::MetadataCommand::new();
    let host = Folder::new().shell("rustc --print host-tuple").exits(0);
    command.other_options(["--locked", "--filter-platform", host.trim()].map(String::from));
    let packages = command.exec().unwrap().packages;
    let package = packages.iter().find(|it| it.name.as_str() == "serde-sarif").unwrap();
    let schema = package.manifest_path.with_file_name("src/schema.json");
    let folder = Folder::copy_of("examples")
        .with("t.litmus", "C t\n{}\nP0(int* x) { *x = 1; }\nexists (x=1)\n");
    folder.shell("fenceline --format json --shard 1/2 message_passing.c > 1.json").exits(1);
    for line in [
        "message_passing.c",
        "message_passing_fixed.c",
        "deadlock.c",
        "unknown_call.c",
        "message_passing.c -- -g0",
        "lint message_passing.c",
        "fix message_passing.c",
        "relax message_passing_fixed.c",
        "merge 1.json",
        "lower hang.c",
        "litmus t.litmus",
    ] {
        let validate = format!("/usr/bin/python3 -m jsonschema -i log '{schema}'");
        folder.shell(&format!("fenceline --format sarif {line} > log; {validate}")).exits(0);
    }
    let merged = folder.run("merge --format sarif 1.json").json(1);
    assert_eq!(merged["runs"][0]["results"][0]["ruleId"], "data-race");
}

#[test]
fn every_location_has_a_file() {
    fn assert_placed(value: &Value) {
        let single = value.get("location").map(std::slice::from_ref);
        let lists =
            ["locations", "relatedLocations"].map(|it| value[it].as_array().map(|it| &it[..]));
        assert!(lists[0].is_none_or(|it| !it.is_empty()), "{value}");
        for place in lists.into_iter().chain([single]).flatten().flatten() {
            let place = &place.get("location").unwrap_or(place)["physicalLocation"];
            assert!(
                place["artifactLocation"]["uri"].as_str().is_some_and(|it| it.len() > 2),
                "{value}"
            );
        }
        value.as_array().into_iter().flatten().for_each(assert_placed);
        value.as_object().into_iter().flat_map(|it| it.values()).for_each(assert_placed);
    }
    let folder = Folder::copy_of("examples");
    folder.shell("fenceline --format json --shard 1/2 message_passing_fixed.c > 1.json").exits(0);
    for (line, exit) in [
        ("message_passing.c -- -g0", 1),
        ("--sample 2 message_passing_fixed.c", 3),
        ("merge 1.json", 3),
    ] {
        let results =
            &folder.run(&format!("--format sarif {line}")).json(exit)["runs"][0]["results"];
        assert!(results[0]["locations"][0].is_object(), "{line}");
        assert_placed(results);
    }
}

#[test]
fn braces_are_doubled() {
    let folder = Folder::new().with("a.c", "#include <assert.h>\nint main() { assert((int){0}); }");
    let log = folder.run("--format sarif a.c").json(1);
    let text = log["runs"][0]["results"][0]["message"]["text"].as_str().unwrap();
    assert!(text.contains("(int){{0}}"), "{text}");
    assert!(
        !log["runs"][0]["tool"]["driver"]["rules"]
            .as_array()
            .unwrap()
            .iter()
            .any(|rule| { rule["help"]["text"].as_str().unwrap().replace("{{", "").contains('{') })
    );
}

#[test]
fn the_short_format_is_a_line_for_each_finding() {
    let folder = Folder::copy_of("examples");
    assert_eq!(
        folder.run("--format short message_passing.c").exits(1),
        "message_passing.c:18:20: error: `message` is read while another thread still owns it [data-race]\n"
    );
    assert!(
        folder.run("--format short unknown_call.c").exits(3).contains(": warning: not covered: ")
    );
    assert!(
        folder
            .run("--format short fix message_passing.c")
            .exits(0)
            .starts_with("message_passing.c:17:13: note: make")
    );
    assert_eq!(folder.run("--format short message_passing_fixed.c").exits(0), "");
}
