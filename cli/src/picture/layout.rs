//! What a picture shows: a column for each thread, with the steps that do not matter folded away.

use std::collections::{BTreeMap, BTreeSet};

use fenceline_analysis::report::{Action, Edge, Edit, Finding, Kind, Relation, StepId, TraceStep};

use crate::report::human::count;
use crate::report::{Places, place, sites, step_name};

pub struct Picture {
    pub title: String,
    pub columns: Vec<String>,
    /// In an order in which they can run.
    pub nodes: Vec<Node>,
    pub arrows: Vec<Arrow>,
}

pub struct Node {
    pub column: usize,
    pub row: usize,
    /// Several if it is folded.
    pub steps: Vec<StepId>,
    pub role: Role,
    pub text: String,
    pub place: String,
    /// What the fix does here.
    pub fix: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Plain,
    AtFault,
    Folded,
}

pub struct Arrow {
    pub from: usize,
    pub to: usize,
    pub style: &'static Style,
}

#[derive(PartialEq)]
pub struct Style {
    pub name: &'static str,
    pub label: &'static str,
    pub meaning: &'static str,
    pub colour: &'static str,
    pub is_dashed: bool,
}

const fn style(
    name: &'static str,
    label: &'static str,
    meaning: &'static str,
    colour: &'static str,
    is_dashed: bool,
) -> Style {
    Style { name, label, meaning, colour, is_dashed }
}

pub const READS_FROM: Style = style("rf", "rf", "reads from", "#1a7f37", false);
pub const SYNCHRONISES: Style = style("sw", "sw", "synchronises with", "#0969da", false);
pub const THREAD: Style = style("thread", "", "starts or joins", "#8c959f", false);
pub const FIX: Style = style("fix", "fix: sw", "what the fix adds", "#8250df", true);
pub const RACE: Style = style("race", "race", "not ordered", "#cf222e", true);
pub const STYLES: [&Style; 5] = [&READS_FROM, &SYNCHRONISES, &THREAD, &FIX, &RACE];

/// The steps in an order in which they can run.
pub fn in_time(finding: &Finding) -> Vec<(StepId, &TraceStep)> {
    let mut steps: Vec<_> = finding.execution.iter().flat_map(|thread| thread.numbered()).collect();
    steps.sort_by_key(|&(id, step)| (step.time, id));
    steps
}

struct Scene<'f> {
    finding: &'f Finding,
    steps: BTreeMap<StepId, &'f TraceStep>,
}

impl Scene<'_> {
    fn edit_at(&self, id: StepId) -> Option<&Edit> {
        let here = place::key(&self.steps[&id].site)?;
        self.finding.edits.iter().find(|edit| place::key(&edit.site).as_ref() == Some(&here))
    }

    fn at_fault(&self) -> impl Iterator<Item = StepId> {
        self.steps.iter().filter(|(_, step)| step.at_fault).map(|(&id, _)| id)
    }

    fn has(&self, relation: Relation) -> bool {
        self.finding.edges.iter().any(|edge| edge.relation == relation)
    }

    fn arrows(&self) -> Vec<(StepId, StepId, &'static Style)> {
        let mut arrows = Vec::new();
        for &edge @ Edge { from, to, relation } in &self.finding.edges {
            arrows.push((
                from,
                to,
                match relation {
                    Relation::ReadsFrom => &READS_FROM,
                    Relation::Synchronises => &SYNCHRONISES,
                    Relation::Starts | Relation::Joins => &THREAD,
                    Relation::Missing => &FIX,
                },
            ));
            // Only a race names its hand-over. For the rest, it is a read that an edit is about.
            let synchronises =
                self.finding.edges.contains(&Edge { relation: Relation::Synchronises, ..edge });
            let orders =
                |id| self.edit_at(id).is_some_and(|it| it.action != Action::InsertDependency);
            if relation == Relation::ReadsFrom
                && !synchronises
                && !self.has(Relation::Missing)
                && (orders(from) || orders(to))
            {
                arrows.push((from, to, &FIX));
            }
        }
        let mut ends: Vec<StepId> = self.at_fault().collect();
        ends.sort_by_key(|id| self.steps[id].time);
        if let (Kind::DataRace | Kind::UseAfterFree, &[first, second]) =
            (self.finding.kind, &ends[..])
            && first.thread != second.thread
            && (self.finding.kind == Kind::DataRace || self.has(Relation::Missing))
        {
            arrows.push((first, second, &RACE));
        }
        arrows
    }

    /// The steps that the report points at and, unless a hand-over tells it all, the reads and
    /// writes between threads that lead up to the fault.
    fn relevant(&self) -> BTreeSet<StepId> {
        let pointed: Vec<_> = sites(self.finding).collect();
        let is_told =
            |id: &StepId| pointed.contains(&&self.steps[id].site) || self.edit_at(*id).is_some();
        let edges = || self.finding.edges.iter();
        let mut kept: BTreeSet<_> = self.at_fault().collect();
        if self.has(Relation::Missing) {
            let is_link = |edge: &&Edge| {
                edge.relation == Relation::Missing
                    || edge.relation == Relation::Synchronises
                        && is_told(&edge.from)
                        && is_told(&edge.to)
            };
            kept.extend(edges().filter(is_link).flat_map(|edge| [edge.from, edge.to]));
            return kept;
        }
        kept.extend(self.steps.keys().copied().filter(is_told));
        let (mut past, mut pending) = (BTreeSet::new(), Vec::from_iter(kept.iter().copied()));
        while let Some(id) = pending.pop() {
            if past.insert(id) {
                pending.extend(id.index.checked_sub(1).map(|index| StepId { index, ..id }));
                pending.extend(edges().filter(|edge| edge.to == id).map(|edge| edge.from));
            }
        }
        // A stale read is told by the write that it missed, so all that another thread did counts.
        let is_about_thread = |id: &StepId| {
            edges().any(|it| {
                (it.relation, it.from) == (Relation::Starts, *id)
                    || (it.relation, it.to) == (Relation::Joins, *id)
            })
        };
        kept.extend(past.into_iter().filter(|id| !is_about_thread(id)));
        kept
    }

    fn node(&self, column: usize, steps: Vec<StepId>, places: &Places) -> Node {
        let (first, step) = (steps[0], self.steps[&steps[0]]);
        let mut node = Node {
            column,
            row: 0,
            role: Role::Folded,
            text: String::new(),
            place: String::new(),
            fix: None,
            steps,
        };
        if node.steps.len() > 1 {
            node.text = format!("{} folded", count(node.steps.len() as u64, "step"));
            return node;
        }
        node.role = if step.at_fault { Role::AtFault } else { Role::Plain };
        node.text = step.text.clone();
        node.place =
            format!("{}  {}", step_name(first), places.brief(&step.site).unwrap_or_default());
        node.fix = self.edit_at(first).map(|edit| match edit.action {
            Action::InsertFence(_) => format!("fix: add a fence ({})", edit.to.name()),
            Action::InsertDependency => "fix: branch on the value".into(),
            Action::Strengthen | Action::Weaken => format!("fix: make it {}", edit.to.name()),
        });
        node
    }
}

impl Picture {
    /// `None` if the finding has no execution.
    pub fn of(finding: &Finding, places: &Places) -> Option<Self> {
        let scene = Scene { finding, steps: in_time(finding).into_iter().collect() };
        let kept = scene.relevant();
        let mut nodes = Vec::new();
        for (column, thread) in finding.execution.iter().enumerate() {
            let ids: Vec<StepId> = thread.numbered().map(|(id, _)| id).collect();
            let runs = ids.chunk_by(|a, b| !kept.contains(a) && !kept.contains(b));
            nodes.extend(runs.map(|run| scene.node(column, run.to_vec(), places)));
        }
        nodes.sort_by_key(|node| (scene.steps[&node.steps[0]].time, node.steps[0]));
        let shown = |id: StepId| nodes.iter().position(|node| node.steps == [id]);
        let arrow = |(from, to, style)| Some(Arrow { from: shown(from)?, to: shown(to)?, style });
        let arrows: Vec<Arrow> = scene.arrows().into_iter().filter_map(arrow).collect();
        // Each node goes below its thread's last, and below all that points at it.
        for index in 0..nodes.len() {
            let sources = arrows.iter().filter(|it| it.to == index).map(|it| it.from);
            let above = (0..index).filter(|&other| nodes[other].column == nodes[index].column);
            let rows = sources.filter(|&it| it < index).chain(above).map(|it| nodes[it].row + 1);
            nodes[index].row = rows.max().unwrap_or(0);
        }
        let threads = finding.execution.iter();
        let columns = threads.map(|it| format!("thread {} ({})", it.number, it.function)).collect();
        let title = format!("{}: {}", finding.kind.name(), finding.message);
        (!nodes.is_empty()).then_some(Self { title, columns, nodes, arrows })
    }
}
