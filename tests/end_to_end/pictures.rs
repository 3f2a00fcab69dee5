//! `--graph` and `--html`.

use std::os::unix::fs::MetadataExt;

use crate::support::{Folder, example};
use crate::tools::can_run;

const NASTY: &str = "</script><img src=x onerror=alert(1)>\"\\N&lt;";

/// Each node's and each arrow's class, with its steps.
fn shapes(svg: &str) -> Vec<String> {
    let document = roxmltree::Document::parse(svg).unwrap();
    let shape = |it: roxmltree::Node| {
        Some(format!("{} {}", it.attribute("class")?, it.attribute("data-steps")?))
    };
    document.descendants().filter_map(shape).collect()
}

/// A race, with markup and an escape sequence in a file's name, in a line and in a symbol.
fn hostile() -> Folder {
    let quoted = NASTY.replace('\\', r"\\").replace('"', "\\\"");
    let source = example("message_passing.c")
        .replace("int message;", &format!("int message __asm__(\"{quoted}\\033[2J\");"))
        .replace("message = 42;", &format!("message = 42; // {NASTY}\x1b[2J"));
    Folder::new().with("<b>\"&\x1b.c", source)
}

/// Runs `script` with `page` as the document of `page.html`, and gives what it returns.
fn in_browser(folder: Folder, script: &str) -> String {
    let frame = "<iframe src=page.html onload='document.body.textContent = run(this.contentDocument)'></iframe>";
    let folder = folder
        .with("driver.html", format!("<script>function run(page) {{ {script} }}</script>{frame}"));
    // Chromium refuses to start its sandbox as root.
    let sandbox = if folder.path().metadata().unwrap().uid() == 0 { "--no-sandbox" } else { "" };
    let dom = folder.shell(&format!(
        "chromium --headless {sandbox} --disable-gpu --disable-quic --no-first-run --disable-sync \
         --disable-background-networking --disable-component-update --user-data-dir=profile \
         --allow-file-access-from-files --dump-dom \"file://$PWD/driver.html\""
    ));
    let dom = dom.exits(0);
    dom.split_once("<body>").unwrap().1.split_once("</body>").unwrap().0.to_owned()
}

#[test]
fn a_race_is_drawn_with_the_edge_that_the_fix_adds() {
    let folder = Folder::copy_of("examples");
    folder.run("message_passing.c --graph out.svg").exits(1);
    let expected = [
        "arrow rf 2.1",
        "arrow fix 2.1",
        "arrow race 2.2",
        "node folded 0.1 0.2 0.3",
        "node fault 1.1",
        "node plain 1.2",
        "node plain 2.1",
        "node fault 2.2",
    ];
    assert_eq!(shapes(&folder.text("out.svg")), expected);
}

#[test]
fn what_does_synchronise_is_drawn_too() {
    let source = example("message_passing_fixed.c")
        .replace("printf(\"%d\\n\", message);", "if (message) __builtin_trap();");
    let folder = Folder::new().with("a.c", source);
    folder.run("a.c --graph out.svg").exits(1);
    let shapes = shapes(&folder.text("out.svg"));
    assert!(
        shapes.contains(&"arrow sw 2.1".into()) && !shapes.contains(&"arrow fix 2.1".into()),
        "{shapes:?}"
    );
}

#[test]
fn the_users_text_stays_text() {
    for flags in ["-g", "-g0"] {
        let folder = hostile();
        let shown = folder
            .shell(&format!("fenceline *.c --graph g.svg --html page.html -- {flags}"))
            .exits(1);
        let short = folder
            .shell(&format!("fenceline *.c --graph g.dot --format short -- {flags}"))
            .exits(1);
        let [svg, dot, html] = ["g.svg", "g.dot", "page.html"].map(|name| folder.text(name));
        assert!([&shown, &short, &svg, &dot, &html].iter().all(|text| !text.contains('\x1b')));
        assert_eq!((html.matches("</script>").count(), html.matches("<img").count()), (1, 0));
        let expected = if flags == "-g" { r#"<b>"&\u{1b}.c"# } else { NASTY };
        let drawn = can_run("dot -V").then(|| folder.shell("dot -Tsvg g.dot").exits(0));
        for svg in drawn.iter().chain([&svg]) {
            let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
            let document = roxmltree::Document::parse_with_options(svg, options).unwrap();
            assert!(
                document.descendants().filter_map(|it| it.text()).any(|it| it.contains(expected)),
                "{svg}"
            );
        }
    }
}

#[test]
fn the_page_steps_through_the_execution() {
    if !can_run("chromium --version") {
        return;
    }
    let folder = hostile();
    folder.shell("fenceline *.c --html page.html").exits(1);
    let script = "
        const text = (selector) => page.querySelector(selector).textContent;
        const state = () => [text('output'), text('li.current span'), text('.line.current span')].join(' ');
        const click = (selector) => page.querySelector(selector).dispatchEvent(new Event('click'));
        const seen = [state()];
        click('[data-go=first]'); click('[data-go=next]'); seen.push(state());
        click('.node.fault'); seen.push(state());
        page.dispatchEvent(new KeyboardEvent('keydown', { key: 'ArrowRight' })); seen.push(state());
        return seen.concat(page.images.length, page.scripts.length, text('.sources').includes('onerror')).join(', ');";
    insta::assert_snapshot!(in_browser(folder, script));
}

#[test]
fn a_missing_source_costs_only_its_snippet() {
    let folder = Folder::copy_of("examples").clang("-g -c -emit-llvm message_passing.c");
    std::fs::remove_file(folder.path().join("message_passing.c")).unwrap();
    assert!(
        folder.run("message_passing.bc --html page.html").exits(1).contains("message_passing.c:18")
    );
    assert!(folder.text("page.html").contains("read without owning it"));
    let log = folder.run("message_passing.bc --format sarif").json(1);
    assert_eq!(
        log["runs"][0]["results"][0]["locations"][0]["physicalLocation"]["region"]["startLine"],
        18
    );
}

#[test]
fn only_pictures_are_written_over() {
    let folder = Folder::copy_of("examples");
    folder.run("hang.c --graph hang.c").refuses_with(&["must end in .svg or .dot"]);
    folder.run("hang.c --html no/page.html").refuses_with(&["folder does not exist"]);
    let outcome = folder.run("message_passing_fixed.c --graph g.svg --html page.html");
    assert!(
        outcome.stderr.contains("no failing execution") && !folder.path().join("g.svg").exists()
    );
    assert!(folder.text("page.html").contains("verified: no bug"));
}
