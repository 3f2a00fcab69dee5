//! Runs what the README, the tutorial and `explain` show.

use crate::support::{Folder, testdata};

fn page(name: &str) -> String {
    std::fs::read_to_string(testdata().with_file_name(name)).unwrap()
}

fn blocks<'p>(page: &'p str, language: &str) -> Vec<&'p str> {
    let fenced = page.split("```").skip(1).step_by(2);
    fenced.filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')).collect()
}

/// Each `$` line of a `console` block must print the lines that follow it. `...` stands for any lines.
pub fn follow(name: &str, folder: &Folder) {
    let page = page(name);
    let sessions = blocks(&page, "console").concat();
    assert!(!sessions.is_empty(), "{name} shows no command");
    for entry in format!("\n{sessions}").split("\n$ ").skip(1) {
        let (command, expected) = entry.split_once('\n').unwrap_or((entry, ""));
        let printed = format!("\n{}", folder.shell(&format!("exec 2>&1; {command}")).stdout);
        let expected = format!("\n{}\n", expected.trim_end());
        let mut rest = &printed[..];
        for part in expected.split("\n...").filter(|part| !part.trim().is_empty()) {
            let at = rest
                .find(part)
                .unwrap_or_else(|| panic!("{name}: `{command}` prints{printed}\nand not{part}"));
            rest = &rest[at + part.len()..];
        }
        assert!(
            expected.ends_with("...\n") || rest.trim().is_empty(),
            "{name}: `{command}` also prints\n{rest}"
        );
    }
}

#[test]
fn the_readme_is_true() {
    follow("README.md", &Folder::copy_of("examples"));
}

#[test]
fn the_tutorial_is_true() {
    let folder = Folder::copy_of("tutorial");
    let sources = folder.text("queue.h") + &folder.text("test.c");
    assert!(blocks(&page("docs/tutorial.md"), "c").iter().all(|quoted| sources.contains(quoted)));
    follow("docs/tutorial.md", &folder);
}

#[test]
fn the_tutorial_on_proofs_is_true() {
    let (folder, page) = (Folder::copy_of("proofs"), page("docs/proofs.md"));
    let sources = folder.text("spinlock.c") + &folder.text("spinlock.spec");
    let mut quotations = blocks(&page, "c").into_iter().chain(blocks(&page, "spec"));
    assert!(quotations.all(|quoted| sources.contains(quoted)));
    follow("docs/proofs.md", &folder);
}

#[test]
fn the_table_of_rules_names_functions_that_exist() {
    let page = page("docs/logic.md");
    let table = page.split("\n## ").find(|section| section.starts_with("Rules")).unwrap();
    let named: Vec<_> = table.split('`').filter_map(|code| code.split_once("::")).collect();
    assert!(named.len() > 30);
    for (file, function) in named {
        let source = self::page(&format!("analysis/src/prove/rules/{file}.rs"));
        assert!(source.contains(&format!("fn {function}(")), "{file}::{function}");
    }
}

#[test]
fn each_kind_is_found_in_its_example() {
    let pages = Folder::new().run("explain --format json").json(0);
    for page in pages["kinds"].as_array().unwrap() {
        let [kind, command, example] =
            ["kind", "command", "example"].map(|it| page[it].as_str().unwrap());
        if example.is_empty() {
            assert!(Folder::new().run(&format!("explain {kind}")).exits(0).contains("warning"));
            continue;
        }
        let spec: Vec<_> = example.lines().filter_map(|line| line.strip_prefix("/// ")).collect();
        let folder = Folder::new()
            .with("example.c", example)
            .with("example.rs", example)
            .with("example.spec", spec.join("\n"));
        assert_eq!(
            folder.run(&format!("{command} --format json")).json(1)["findings"][0]["kind"],
            kind
        );
        assert!(folder.run(&format!("explain {kind}")).exits(0).contains(command));
    }
    Folder::new().run("explain data-rac").refuses_with(&["data-race"]);
}

#[test]
fn the_reference_names_every_option() {
    let (reference, folder) = (page("docs/commands.md"), Folder::new());
    for command in ["check", "lint", "fix", "relax", "prove", "merge", "lower", "litmus", "man"] {
        let help = folder.run(&format!("{command} -h")).exits(0);
        let options =
            help.split_whitespace().filter(|word| word.starts_with("--") && *word != "--help");
        for option in options.map(|it| it.trim_end_matches([',', ';', '`'])) {
            assert!(reference.contains(option), "{command} {option}");
        }
    }
}
