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
fn each_kind_is_found_in_its_example() {
    let pages = Folder::new().run("explain --format json").json(0);
    for page in pages["kinds"].as_array().unwrap() {
        let [kind, command, example] =
            ["kind", "command", "example"].map(|it| page[it].as_str().unwrap());
        let folder = Folder::new().with("example.c", example);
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
    for command in ["check", "lint", "fix", "relax", "merge", "lower", "litmus", "man"] {
        let help = folder.run(&format!("{command} -h")).exits(0);
        let options =
            help.split_whitespace().filter(|word| word.starts_with("--") && *word != "--help");
        for option in options.map(|it| it.trim_end_matches([',', ';', '`'])) {
            assert!(reference.contains(option), "{command} {option}");
        }
    }
}
