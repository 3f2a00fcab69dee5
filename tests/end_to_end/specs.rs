//! How a spec is read, and what is refused.

use crate::proofs::Example;
use crate::support::{Folder, encodings, testdata};

const PROGRAM: &str = "
struct node { _Atomic int count; int data; struct node *next; };
int shared;
const int limit = 3;
int read_node(struct node *n) { for (;;) return n->data; }
int main(void) {}";

#[test]
fn each_mistake_is_pointed_at() {
    let folder = Folder::new().with("a.c", PROGRAM).clang("-g -c -emit-llvm a.c");
    let refusal = |spec: &str| {
        std::fs::write(folder.path().join("a.spec"), spec).unwrap();
        let outcome = folder.run("prove a.bc --spec a.spec");
        assert!(outcome.exit == Some(2) && outcome.stdout.is_empty(), "{spec}: {outcome:?}");
        outcome.stderr
    };
    let whole = ["", "fn main()", "spec 2", "spec 1"].map(refusal);
    let after_version = [
        "fn read_nod(n)",
        "fn read_node()",
        "fn read_node(n) requires n->dta |-> 1",
        "fn read_node(n) requires shard |-> 1",
        "fn read_node(n: nod*)",
        "fn read_node(n) requries emp",
        "fn read_node(n) requires (emp",
        "fn read_node(n) requires n->data ↦ 1",
        "fn read_node(n) requires n->data == 1",
        "fn read_node(n) requires *n |-> 1",
        "fn read_node(n) requires n->data |-> 1/2",
        "fn read_node(n) requires result == 1",
        "fn read_node(n) for x requires 2 * x == 4",
        "fn read_node(n) for x requires 0 < x < 4",
        "fn read_node(n) requires shared |-> 1 || n->data |-> 1",
        "fn read_node(n) requires Rel(n->count)",
        "fn read_node(n) loop 2 invariant emp",
        "fn read_node(n) at entry { with q = 1 }",
        "fn read_node(n) at load n->count { cancel 1 }",
        "fn main() fn main()",
        "fn main() requires shared |-> 1",
        "high limit",
        "predicate P(n: node*) := P(n)",
        "predicate P(n: node*) := emp fn read_node(n) requires P(&n->data)",
        "invariant Q(v) := up(shared |-> v)",
        "invariant Q(v) := exists q: frac. shared |->[q] v fn read_node(n) requires Acq(n->count, Q)",
        "monoid M(n) := n == 1 fn main()",
        "monoid M(n) := n == 0 || n == 1 || n == 3 || n == 4 || n == 5 fn main()",
        "protocol P(s, v) := emp order(s, t) := t == s || t == s + 1 fn main()",
        "fn \"\x1b[2J\"()",
    ];
    let after_version = after_version.map(|rest| refusal(&format!("spec 1\n{rest}")));
    insta::assert_snapshot!([&whole[..], &after_version].concat().join("\n"));

    assert!(
        refusal(&format!("spec 1 fn main() ensures {}", "(".repeat(100_000)))
            .contains("nests more than 100")
    );
    let doubling: String =
        (1..40).map(|n| format!("predicate P{n} := P{0} * P{0}\n", n - 1)).collect();
    assert!(refusal(&format!("spec 1 predicate P0\n{doubling}")).contains("more than 4000 parts"));
    folder.run("prove a.bc --spec gone.spec").refuses_with(&["gone.spec", "no such file"]);
}

#[test]
fn a_spec_is_read_however_it_was_saved() {
    let example = Example::named("spinlock");
    let expected = example.run("").exits(0);
    for bytes in encodings(&format!("// café\n{}", example.spec)) {
        let folder = example.folder().with("my späc/a.spec", bytes);
        assert_eq!(
            folder.shell("fenceline prove spinlock.c --spec 'my späc/a.spec'").exits(0),
            expected
        );
    }
}

#[test]
fn a_spec_of_the_first_format_is_still_proved() {
    let spec = std::fs::read(testdata().join("formats/spec-1.spec")).unwrap();
    let folder = Folder::copy_of("formats").with("a.spec", spec);
    assert!(folder.run("prove spec-1.c --spec a.spec").exits(0).contains("verified"));
}

#[test]
fn a_program_with_no_debug_information_goes_by_its_symbols() {
    let example = Example::named("message_passing");
    let folder = example.folder().clang("-c -emit-llvm message_passing.c");
    folder.run("prove message_passing.bc --spec it.spec").exits(0);
    let core = "global x: i32; fn set(n: i32) { i32[x] = n; }";
    let folder = Folder::new()
        .with("a.core", core)
        .with("a.spec", "spec 1 fn set(n) requires x |-> _ ensures x |-> n");
    folder.run("prove a.core --spec a.spec").exits(0);
}
