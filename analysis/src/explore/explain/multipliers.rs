//! Which lines of the source make a search large.

use crate::core::{Origin, Position, Site};
use crate::report::Multiplier;

use super::stacks::{short_name, user_frame};

const MOST_LISTED: usize = 5;
/// A line with less would not be worth changing.
const LEAST_SHARE: f64 = 0.02;

struct Line {
    multiplier: Multiplier,
    /// The weight of the call stack that gave `Multiplier::inside`.
    heaviest: f64,
}

/// From call stacks, each with the logarithm of the factor by which its branches multiply the search.
pub fn multipliers(branchings: &[(Site, f64)]) -> Vec<Multiplier> {
    let total: f64 = branchings.iter().map(|(_, weight)| weight).sum();
    let mut lines: Vec<Line> = Vec::new();
    for (stack, weight) in branchings.iter().filter(|(_, weight)| *weight > 0.0) {
        let (site, inside) = blame(stack);
        let share = weight / total;
        match lines.iter_mut().find(|line| is_same_line(&line.multiplier.site, &site)) {
            Some(line) => {
                line.multiplier.share += share;
                if share > line.heaviest {
                    (line.heaviest, line.multiplier.inside) = (share, inside);
                }
            }
            None => {
                lines.push(Line { multiplier: Multiplier { site, inside, share }, heaviest: share })
            }
        }
    }
    lines.sort_by(|a, b| b.multiplier.share.total_cmp(&a.multiplier.share));
    let listed = lines.into_iter().map(|line| line.multiplier).take(MOST_LISTED);
    listed.filter(|it| it.share >= LEAST_SHARE).collect()
}

fn is_same_line(a: &Site, b: &Site) -> bool {
    match (a.positions().next(), b.positions().next()) {
        (Some(a), Some(b)) => (&a.file, a.line) == (&b.file, b.line),
        _ => a == b,
    }
}

/// The innermost line that the user can change, and the library function that it calls.
fn blame(stack: &Site) -> (Site, Option<String>) {
    let at = |position: &Position| {
        Site::new(Origin { handle: None, positions: [position.clone()].into() })
    };
    let mut callee: Option<&Position> = None;
    for position in stack.positions().filter(|it| !it.file.is_library && it.line != 0) {
        if position.is_third_party() {
            callee = Some(position);
        } else if let Some(callee) = callee {
            return (at(position), Some(short_name(&callee.function)));
        } else {
            break;
        }
    }
    match user_frame(stack) {
        Some(frame) => {
            let positions = frame.position.into_iter().collect();
            (Site::new(Origin { handle: frame.handle, positions }), frame.callee)
        }
        // The start or the end of a thread.
        None => {
            let position = stack.positions().find(|it| !it.spells_atomic());
            (position.map_or_else(Site::default, at), None)
        }
    }
}
