//! A picture as SVG. Lengths are in pixels.

use super::layout::{Arrow, FIX, Node, Picture, RACE, Role, STYLES};
use super::markup;
use crate::report::step_name;
use crate::text::escape;

/// Of one character, in a monospace font of 12 pixels.
const CHARACTER: f64 = 7.3;
const MOST_CHARACTERS: usize = 52;
const MOST_IN_TITLE: usize = 110;
const MARGIN: f64 = 16.0;
const PADDING: f64 = 10.0;
const GUTTER: f64 = 110.0;
const TOP: f64 = 76.0;
const ROW: f64 = 80.0;
const LINE: f64 = 16.0;
/// Between arrows that join the same two nodes.
const SPREAD: f64 = 16.0;

struct Canvas<'p> {
    picture: &'p Picture,
    /// The left and right edge of each column.
    columns: Vec<(f64, f64)>,
}

fn clipped(text: &str, most: usize) -> String {
    let text = escape(text);
    match text.char_indices().nth(most) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text,
    }
}

fn width(text: &str, most: usize) -> f64 {
    // A character of a script that lies this high is usually twice as wide.
    clipped(text, most).chars().map(|it| if it > '\u{2e80}' { 2.0 } else { 1.0 }).sum::<f64>()
        * CHARACTER
}

fn text(x: f64, y: f64, look: &str, content: &str) -> String {
    format!("<text x=\"{x:.0}\" y=\"{y:.0}\" {look}>{}</text>\n", markup(content))
}

fn lines(node: &Node) -> impl Iterator<Item = (&String, &'static str)> {
    let all = [(&node.text, "#1f2328"), (&node.place, "#59636e")].into_iter();
    all.chain(node.fix.iter().map(|fix| (fix, FIX.colour))).filter(|(text, _)| !text.is_empty())
}

/// The top of a node, and its height.
fn extent(node: &Node) -> (f64, f64) {
    (TOP + ROW * node.row as f64, LINE * lines(node).count() as f64 + PADDING)
}

pub fn render(picture: &Picture) -> String {
    let mut left = MARGIN;
    let columns = picture.columns.iter().enumerate().map(|(column, title)| {
        let nodes = picture.nodes.iter().filter(|node| node.column == column);
        let texts = nodes.flat_map(lines).map(|(text, _)| text).chain([title]);
        let right =
            left + texts.map(|it| width(it, MOST_CHARACTERS)).fold(0.0, f64::max) + 2.0 * PADDING;
        (std::mem::replace(&mut left, right + GUTTER), right)
    });
    let canvas = Canvas { picture, columns: columns.collect() };
    let bottom =
        picture.nodes.iter().map(extent).map(|(top, height)| top + height).fold(TOP, f64::max);
    let (legend, legend_end) = canvas.legend(bottom + 2.0 * MARGIN);
    let right = (left - GUTTER).max(legend_end).max(MARGIN + width(&picture.title, MOST_IN_TITLE));
    let (width, height) = (right + MARGIN, bottom + 3.0 * MARGIN);

    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width:.0}\" height=\"{height:.0}\" \
         viewBox=\"0 0 {width:.0} {height:.0}\" font-family=\"monospace\" font-size=\"12\" role=\"img\">\n\
         <title>{}</title>\n<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n",
        markup(&picture.title)
    );
    svg.extend(STYLES.map(|style| {
        format!(
            "<marker id=\"head-{}\" viewBox=\"0 0 8 8\" refX=\"8\" refY=\"4\" markerWidth=\"6\" markerHeight=\"6\" \
             orient=\"auto-start-reverse\"><path d=\"M0 0L8 4L0 8z\" fill=\"{}\"/></marker>\n",
            style.name, style.colour
        )
    }));
    svg += &text(
        MARGIN,
        26.0,
        "font-weight=\"bold\" fill=\"#cf222e\"",
        &clipped(&picture.title, MOST_IN_TITLE),
    );
    for (title, (left, right)) in picture.columns.iter().zip(&canvas.columns) {
        let middle = (left + right) / 2.0;
        svg += &text(
            middle,
            TOP - 18.0,
            "font-weight=\"bold\" text-anchor=\"middle\"",
            &clipped(title, MOST_CHARACTERS),
        );
        svg += &format!("<path d=\"M{middle:.0} {}V{bottom}\" stroke=\"#d1d9e0\"/>\n", TOP - 10.0);
    }
    svg.extend(picture.arrows.iter().enumerate().map(|(index, arrow)| canvas.arrow(index, arrow)));
    svg.extend(picture.nodes.iter().map(|node| canvas.node(node)));
    svg + &legend + "</svg>\n"
}

impl Canvas<'_> {
    fn node(&self, node: &Node) -> String {
        let ((left, right), (top, height)) = (self.columns[node.column], extent(node));
        let (class, look) = match node.role {
            Role::Plain => ("plain", "fill=\"#f6f8fa\" stroke=\"#8c959f\""),
            Role::AtFault => ("fault", "fill=\"#ffebe9\" stroke=\"#cf222e\" stroke-width=\"2\""),
            Role::Folded => {
                ("folded", "fill=\"white\" stroke=\"#8c959f\" stroke-dasharray=\"3 3\"")
            }
        };
        let steps: Vec<String> = node.steps.iter().copied().map(step_name).collect();
        let mut svg = format!(
            "<g class=\"node {class}\" data-steps=\"{}\"><title>{}</title>\n\
             <rect x=\"{left:.0}\" y=\"{top}\" width=\"{:.0}\" height=\"{height}\" rx=\"5\" {look}/>\n",
            steps.join(" "),
            markup(&node.text),
            right - left
        );
        for (number, (line, colour)) in (1..).zip(lines(node)) {
            let y = top + 1.0 + LINE * f64::from(number);
            svg += &text(
                left + PADDING,
                y,
                &format!("fill=\"{colour}\""),
                &clipped(line, MOST_CHARACTERS),
            );
        }
        svg + "</g>\n"
    }

    fn arrow(&self, index: usize, arrow: &Arrow) -> String {
        let Picture { arrows, nodes, .. } = self.picture;
        let alike = |arrows: &[Arrow]| {
            arrows.iter().filter(|it| (it.from, it.to) == (arrow.from, arrow.to)).count()
        };
        let shift = SPREAD * (alike(&arrows[..index]) as f64 - (alike(arrows) - 1) as f64 / 2.0);
        let (from, to) = (&nodes[arrow.from], &nodes[arrow.to]);
        let end = |node: &Node, faces_right: bool| {
            let ((left, right), (top, height)) = (self.columns[node.column], extent(node));
            (if faces_right { right } else { left }, top + height / 2.0 + shift)
        };
        let way = if from.column < to.column { 1.0 } else { -1.0 };
        let ((x1, y1), (x2, y2)) = (end(from, way > 0.0), end(to, way < 0.0));
        // It drops within the first gutter, and then runs level along the gap above its target's row.
        let bend = x1 + way * (GUTTER / 2.0 - shift);
        let path = match from.column.abs_diff(to.column) {
            1 => format!("C{bend:.0} {y1} {bend:.0} {y2} {x2:.0} {y2}"),
            _ => {
                let (lane, last) = (extent(to).0 - 11.0 + shift / 3.0, x2 - way * GUTTER / 2.0);
                let (enter, leave) = (x1 + way * GUTTER, x2 - way * GUTTER);
                format!(
                    "C{bend:.0} {y1} {bend:.0} {lane:.0} {enter:.0} {lane:.0}H{leave:.0}C{last:.0} {lane:.0} {last:.0} {y2} {x2:.0} {y2}"
                )
            }
        };
        let (style, name, colour) = (arrow.style, arrow.style.name, arrow.style.colour);
        let tail = if *style == RACE { " marker-start=\"url(#head-race)\"" } else { "" };
        let anchor = if way > 0.0 { "end" } else { "start" };
        let look = format!(
            "fill=\"{colour}\" text-anchor=\"{anchor}\" stroke=\"white\" stroke-width=\"3\" paint-order=\"stroke\""
        );
        let label_y = if shift > 0.0 { y2 + 14.0 } else { y2 - 6.0 };
        format!(
            "<g class=\"arrow {name}\" data-steps=\"{}\"><path d=\"M{x1:.0} {y1}{path}\" {} marker-end=\"url(#head-{name})\"{tail}/>\n{}</g>\n",
            step_name(to.steps[0]),
            stroke(style),
            text(x2 - way * 12.0, label_y, &look, style.label)
        )
    }

    /// Of the arrows that are used, and where it ends.
    fn legend(&self, y: f64) -> (String, f64) {
        let (mut svg, mut x) = (String::new(), MARGIN);
        for style in STYLES
            .into_iter()
            .filter(|&it| self.picture.arrows.iter().any(|arrow| arrow.style == it))
        {
            svg += &format!("<path d=\"M{x:.0} {}h24\" {}/>\n", y - 4.0, stroke(style));
            svg += &text(x + 30.0, y, "fill=\"#59636e\"", style.meaning);
            x += 50.0 + width(style.meaning, MOST_CHARACTERS);
        }
        (svg, x)
    }
}

fn stroke(style: &super::layout::Style) -> String {
    let dashes = if style.is_dashed { " stroke-dasharray=\"6 4\"" } else { "" };
    format!("fill=\"none\" stroke=\"{}\" stroke-width=\"1.6\"{dashes}", style.colour)
}
