//! Puts what became of each function into a report.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::search::{self, Search};
use super::spec::{Source, Span, Spec};
use super::stop::{Failure, Outcome, Stop};
use super::{Proof, Status};
use crate::core::{Atom, Exit, FunctionId, Op, Origin, Position, Program, Site, SourceFile};
use crate::model::Processor;
use crate::report::{Assumption, Finding, Gap, Kind, Label, Report};

pub struct Teller<'a> {
    text: &'a str,
    file: Arc<SourceFile>,
    proof: Proof,
    fence: Option<Site>,
    has_relaxed_access: bool,
}

impl<'a> Teller<'a> {
    pub fn new(text: &'a str, file: SourceFile) -> Self {
        let proof = Proof { report: Report::default(), functions: Vec::new() };
        Self { text, file: Arc::new(file), proof, fence: None, has_relaxed_access: false }
    }

    pub fn site(&self, span: Span, function: &str) -> Site {
        let before = &self.text[..span.start];
        let (line, column) = (
            before.matches('\n').count() + 1,
            span.start - before.rfind('\n').map_or(0, |it| it + 1) + 1,
        );
        let position = Position {
            file: self.file.clone(),
            line: line as u32,
            column: column as u32,
            function: function.into(),
        };
        Site::new(Origin { handle: None, positions: [position].into() })
    }

    pub fn record(&mut self, search: &Search, outcome: Outcome<()>) {
        let name = &search.contract.name;
        let status = match outcome {
            Ok(()) => Status::Proved,
            Err(Stop::Unproved(failure)) => {
                let finding =
                    Finding { edits: search::advise(search), ..self.finding(search, *failure) };
                self.proof.report.findings.push(finding);
                Status::Unproved
            }
            Err(Stop::Unknown(gap)) => {
                let (reason, site) = (
                    format!("`{name}` is not proved: {}", gap.reason),
                    gap.site.or(Some(search.site.clone())),
                );
                self.proof.report.gaps.push(Gap { reason, advice: gap.advice, site });
                Status::Inconclusive
            }
        };
        self.proof.functions.push((name.clone(), status));
        let orderings = search.orderings.borrow();
        self.fence = self.fence.take().or(orderings.first_fence().cloned());
        self.has_relaxed_access |= orderings.has_relaxed_access();
    }

    fn finding(&self, search: &Search, failure: Failure) -> Finding {
        let (Failure { mut missing, asked_at, is_instance, held, known, help, place }, name) =
            (failure, &search.contract.name);
        let (site, doing) = place.unwrap_or_else(|| (search.site.clone(), "it".into()));
        let site = if site.origins().next().is_some() { site } else { search.site.clone() };
        if let Some(span) = asked_at.filter(|_| is_instance) {
            let words: Vec<_> = self.text[span.start..span.end].split_whitespace().collect();
            let stated = format!("`{}`", words.join(" "));
            let says_more = missing != stated && missing != "`false`";
            missing = if says_more { format!("{stated}, which here is {missing}") } else { stated };
        }
        let message = format!("`{name}` is not proved: {doing} needs {missing}");
        let mut finding = Finding::new(
            Kind::Unproved,
            message,
            Label { site, text: "the proof stops here".into() },
        );
        finding.related.extend(asked_at.map(|span| Label {
            site: self.site(span, name),
            text: "the spec asks for it".into(),
        }));
        finding.notes = in_lines(held);
        finding
            .notes
            .extend((!known.is_empty()).then(|| format!("known here: {}", known.join(", "))));
        Finding { help, ..finding }
    }

    pub fn give_up(mut self, spec: &Spec, gap: Gap) -> Proof {
        self.proof.report.gaps.push(gap);
        self.proof
            .functions
            .extend(spec.contracts.iter().map(|it| (it.name.clone(), Status::Inconclusive)));
        self.proof
    }

    pub fn finish(mut self, spec: &Spec, program: &Program, source: &Source) -> Proof {
        let mut assumptions: Vec<_> = spec
            .assumptions
            .iter()
            .map(|(text, span)| (text.clone(), self.site(*span, "")))
            .collect();
        if let Some(fence) = self.fence.take().filter(|_| spec.has_secrets) {
            assumptions.push((
                "SecRSL is sound with fences, which its §5.4 only conjectures".into(),
                fence,
            ));
        }
        if let Some(processor) =
            Processor::of(program.target.architecture).filter(|_| self.has_relaxed_access)
        {
            let text = format!(
                "no load buffering, which takes the false dependencies of `fix --target {}`",
                processor.name()
            );
            assumptions.push((text, Site::default()));
        }
        self.proof.report.assumptions =
            assumptions.into_iter().map(|(text, site)| Assumption { site, text }).collect();

        let specified: Vec<_> =
            spec.contracts.iter().filter_map(|contract| contract.function).collect();
        let called = called_from(program, specified.clone());
        for (name, function) in source.functions.iter().filter(|(_, id)| !specified.contains(id)) {
            let status =
                if called.contains(function) { Status::Inlined } else { Status::Unspecified };
            self.proof.report.unspecified += usize::from(status == Status::Unspecified);
            self.proof.functions.push((name.clone(), status));
        }
        self.proof.report.is_proved = true;
        self.proof
    }
}

fn in_lines(held: Vec<String>) -> Vec<String> {
    const WIDTH: usize = 100;
    let mut held = held.into_iter();
    let mut lines = vec![format!("held here: {}", held.next().unwrap_or("emp".into()))];
    for resource in held {
        match lines.last_mut().filter(|line| line.len() + resource.len() < WIDTH) {
            Some(line) => *line += &format!(" * {resource}"),
            None => lines.push(format!("and: {resource}")),
        }
    }
    lines
}

fn called_from(program: &Program, mut pending: Vec<FunctionId>) -> FxHashSet<FunctionId> {
    let mut called = FxHashSet::default();
    while let Some(function) = pending.pop() {
        for block in program.body(function).into_iter().flat_map(|body| &body.blocks) {
            let calls = block
                .statements
                .iter()
                .filter_map(|it| if let Op::Call(call) = &it.op { Some(call) } else { None });
            let invoked =
                if let Exit::Invoke { call, .. } = &block.exit { Some(call) } else { None };
            for call in calls.chain(invoked) {
                if let Atom::Function(callee) = call.callee
                    && !search::is_modelled(program.function(callee))
                    && called.insert(callee)
                {
                    pending.push(callee);
                }
            }
        }
    }
    called
}
