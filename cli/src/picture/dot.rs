//! A picture in Graphviz's language.

use super::layout::{Picture, RACE, Role};
use crate::text::escape;

pub fn render(picture: &Picture) -> String {
    let mut lines = vec![
        "digraph execution {".to_owned(),
        format!(
            "  label={}; labelloc=t; newrank=true; fontname=monospace;",
            quoted(&[&picture.title])
        ),
        "  node [shape=box, style=\"rounded,filled\", fillcolor=white, fontname=monospace];".into(),
        "  edge [fontname=monospace];".into(),
    ];
    for (column, title) in picture.columns.iter().enumerate() {
        lines.push(format!(
            "  subgraph cluster_{column} {{\n    label={}; color=gray;",
            quoted(&[title])
        ));
        let mut previous = None;
        for (index, node) in picture.nodes.iter().enumerate().filter(|it| it.1.column == column) {
            let texts =
                [&node.text, &node.place].into_iter().chain(&node.fix).filter(|it| !it.is_empty());
            let look = match node.role {
                Role::Plain => "",
                Role::AtFault => ", color=\"#cf222e\", fillcolor=\"#ffebe9\", penwidth=2",
                Role::Folded => ", style=dashed, color=gray, fontcolor=gray40",
            };
            lines.push(format!(
                "    n{index} [label={}{look}];",
                quoted(&texts.collect::<Vec<_>>())
            ));
            let order = previous.replace(index);
            lines.extend(
                order.map(|before| format!("    n{before} -> n{index} [color=gray, weight=9];")),
            );
        }
        lines.push("  }".into());
    }
    for arrow in &picture.arrows {
        let (label, colour) = (arrow.style.label, arrow.style.colour);
        let dashed = if arrow.style.is_dashed { ", style=dashed" } else { "" };
        let both = if *arrow.style == RACE { ", dir=both" } else { "" };
        lines.push(format!(
            "  n{} -> n{} [label=\"{label}\", color=\"{colour}\", fontcolor=\"{colour}\"{dashed}{both}];",
            arrow.from, arrow.to
        ));
    }
    lines.join("\n") + "\n}\n"
}

/// Graphviz reads both backslash escapes and entities in a label.
fn quoted(lines: &[&String]) -> String {
    let safe = |line: &&String| {
        escape(line).replace('\\', r"\\").replace('"', "\\\"").replace('&', "&amp;")
    };
    format!("\"{}\"", lines.iter().map(safe).collect::<Vec<_>>().join(r"\n"))
}
