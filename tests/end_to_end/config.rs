//! `fenceline.toml`.

use crate::support::{Folder, encodings, example};

fn with_config(text: impl AsRef<[u8]>) -> Folder {
    let source = "#include <needed.h>\n#if !READY\n#error\n#endif\nint main(void) {}\n";
    Folder::new().with("src é/a.c", source).with("inc/needed.h", "").with("fenceline.toml", text)
}

#[test]
fn options_hold_in_every_subfolder_until_the_command_line_overrides_them() {
    let text = "# café\nmodel = 'rc11'\nclang-flags = ['-Iinc', '-DREADY']\nformat = 'json'\n\n[check]\nmodel = 'sc'\ntimeout = 2.5\n";
    for bytes in encodings(text) {
        let folder = with_config(bytes);
        let model = |line: &str| {
            folder.shell(&format!("cd 'src é' && fenceline {line}")).json(0)["model"].clone()
        };
        assert_eq!(
            [model("a.c"), model("fix a.c"), model("a.c --model rc20")],
            ["sc", "rc11", "rc20"]
        );
    }
    let folder = with_config(text);
    folder.shell("fenceline --no-config src*/a.c").refuses_with(&["needed.h"]);
    folder.shell("mv fenceline.toml other.toml && fenceline --config other.toml src*/a.c").json(0);
    folder.run("--config gone.toml a.c").refuses_with(&["gone.toml: no such file"]);
}

#[test]
fn a_mistake_gets_its_line_and_the_nearest_key() {
    for (text, parts) in [
        (
            "model = 'sc'\n\nunrol = 3",
            &["fenceline.toml:3: unknown key `unrol`", "nearest is `unroll`"][..],
        ),
        ("[lint]\nmodel = 'sc'", &[":2: unknown key `model` in [lint]"]),
        ("[chek]", &[":1: unknown table `chek`", "nearest is `check`"]),
        ("write = true", &["unknown key `write`"]),
        ("\nmodel = 'tso'", &[":2: invalid value 'tso' for `model`", "rc20"]),
        ("jobs = 0", &[":1: invalid value '0' for `jobs`"]),
        ("model = ['sc']", &["`model` takes no array"]),
        ("\n\nmodel = sc", &["fenceline.toml:3"]),
        ("\"\\u001b[2J\" = 1", &[r"`\u{1b}[2J`"]),
        (&format!("model = {}", "[".repeat(100_000)), &["fenceline.toml:1"]),
    ] {
        with_config(text).run("a.c").refuses_with(parts);
    }
    with_config("").with("mp.c", example("message_passing.c")).run("mp.c").exits(1);
}
