//! Lists the execution that fails, thread by thread.

use fenceline_analysis::report::{Saw, StepId, ThreadTrace};

use super::human::Palette;
use super::{Places, step_name};
use crate::text::escape;

pub fn render(threads: &[ThreadTrace], places: &Places, palette: Palette) -> String {
    let rows: Vec<Vec<(String, String)>> = threads.iter().map(|it| margins(it, places)).collect();
    let widths = rows.iter().flatten().map(|(name, place)| (name.len(), place.chars().count()));
    let (name_width, place_width) = widths.fold((0, 0), |a, b| (a.0.max(b.0), a.1.max(b.1)));

    let mut text = palette.strong("the execution that fails:") + "\n";
    for (thread, rows) in threads.iter().zip(&rows) {
        text += &format!("  thread {} ({})\n", thread.number, escape(&thread.function));
        for (step, (name, place)) in thread.steps.iter().zip(rows) {
            let saw = match step.saw {
                Some(Saw::Initial) => "  <- the initial value".to_owned(),
                Some(Saw::Step(write)) => format!("  <- {}", step_name(write)),
                None => String::new(),
            };
            let row =
                format!("{name:name_width$}  {place:place_width$}  {}{saw}", escape(&step.text));
            text += &match step.at_fault {
                true => format!("  {}\n", palette.bad(&format!("> {row}"))),
                false => format!("    {row}\n"),
            };
        }
    }
    text
}

/// Each step's name and place.
fn margins(thread: &ThreadTrace, places: &Places) -> Vec<(String, String)> {
    let steps = thread.steps.iter().zip(0..);
    steps
        .map(|(step, index)| {
            let place = places.brief(&step.site).unwrap_or_default();
            (step_name(StepId { thread: thread.number, index }), escape(&place))
        })
        .collect()
}
