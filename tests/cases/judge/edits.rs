//! Judges the edits of `fix` and `relax`, and the module that they write.

use std::path::Path;
use std::process::Command;

use libtest_mimic::Failed;

use crate::case::Run;
use crate::compile::Language;
use crate::report::Report;

const EDITED: &str = "edited.ll";
const BRANCHES: &str = "cbz cbnz tbz tbnz b.ne b.eq bne beq bne- beq-";
const BARRIERS: &str = "dmb isb ldar ldapr stlr lwsync hwsync sync isync";

pub fn judge_refusal(run: &Run, scratch: &Path) -> Result<(), Failed> {
    let report = edit(run, scratch)?;
    report.demand(report.verdict == "findings" && report.edits.is_empty(), "findings and no edit")
}

pub fn judge(run: &Run, count: usize, scratch: &Path) -> Result<(), Failed> {
    let report = edit(run, scratch)?;
    let all_are = |action: &str| report.edits.iter().all(|edit| edit.action == action);
    report.demand(report.edits.len() == count, &format!("{count} edits"))?;
    report.demand(report.passes(), "a program that passes")?;
    if run.expectation.has("--fences") {
        report.demand(all_are("insert-fence"), "only fences")?;
    } else if !run.faulty_lines.is_empty() {
        judge_lines(run, &report)?;
    }
    if run.build.language == Language::Core {
        return Ok(());
    }
    let again = Report::of(scratch, &run.expectation.command, &[EDITED.into()])?;
    again.demand(again.passes() && again.edits.is_empty(), "no edit to the edited module")?;
    if run.build.triple.is_some() && count > 0 {
        report.demand(all_are("insert-dependency"), "only dependencies")?;
        let (old, new) = (assembly(&run.build.module()?)?, assembly(&scratch.join(EDITED))?);
        report.demand(count_of(BRANCHES, &new) > count_of(BRANCHES, &old), "a new branch")?;
        report.demand(count_of(BARRIERS, &new) <= count_of(BARRIERS, &old), "no new barrier")?;
    }
    Ok(())
}

/// There must be an edit, and each must be on a line with a `//~` mark.
pub fn judge_lines(run: &Run, report: &Report) -> Result<(), Failed> {
    let are_marked = report.edits.iter().all(|edit| run.faulty_lines.contains(&edit.line));
    let expected = format!("edits within lines {:?}", run.faulty_lines);
    report.demand(!report.edits.is_empty() && are_marked, &expected)
}

fn edit(run: &Run, scratch: &Path) -> Result<Report, Failed> {
    let output = ["-o".into(), scratch.join(EDITED).display().to_string()];
    super::report(run, scratch, if run.build.language == Language::Core { &[] } else { &output })
}

fn assembly(module: &Path) -> Result<String, Failed> {
    let output = Command::new("llc-22").args(["-O2", "-o", "-"]).arg(module).output()?;
    match output.status.success() {
        true => Ok(String::from_utf8(output.stdout)?),
        false => Err(format!("llc fails: {}", String::from_utf8_lossy(&output.stderr)).into()),
    }
}

fn count_of(mnemonics: &str, assembly: &str) -> usize {
    let used = assembly.lines().filter_map(|line| line.split_whitespace().next());
    used.filter(|used| mnemonics.split(' ').any(|mnemonic| mnemonic == *used)).count()
}
