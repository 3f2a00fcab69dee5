//! Finds each atomic read that a later relaxed write can overtake on a processor. With no harness
//! there is no telling which of them lie on a cycle. docs/targets.md has the rules.

mod carriers;
mod shape;
mod walk;

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::order::CallOrder;
use super::place_of;
use crate::core::simplify::Simplified;
use crate::core::{Atom, FunctionId, Memory, Mode, Op, Program, Site, Statement};
use crate::model::{InstructionSet, Processor};
use crate::names::demangle;
use crate::report::{Action, Edit, Finding, Kind, Label, Operand};
use carriers::{Carriers, Returned};
use shape::Shape;
use walk::{Point, Walker};

#[derive(Clone)]
struct Access {
    site: Site,
    address: Atom,
    operand: Operand,
    mode: Mode,
}

impl Access {
    fn of(Statement { op, site, .. }: &Statement) -> Option<Self> {
        let (address, operand, mode) = match *op {
            Op::Load { address, mode, .. } => (address, Operand::Load, mode),
            Op::Store { address, mode, .. } => (address, Operand::Store, mode),
            Op::Rmw { address, mode, .. } => (address, Operand::Rmw, mode),
            Op::Cas { address, success, .. } => (address, Operand::CasSuccess, success),
            _ => return None,
        };
        mode.is_atomic().then(|| Self { site: site.clone(), address, operand, mode })
    }

    fn called_from(&self, call: &Site) -> Self {
        Self { site: self.site.called_from(call), ..*self }
    }

    fn describe(&self, program: &Program) -> String {
        let written = program.frontend.as_ref();
        let name = written.and_then(|it| it.name_of(Memory::AccessedAt(&self.site)));
        let name = name.or_else(|| match self.address {
            Atom::Global(global, 0) => Some(demangle(&program.global(global).name)),
            _ => None,
        });
        let word = if self.operand == Operand::Store { "to" } else { "of" };
        let of = name.map(|name| format!(" {word} `{name}`")).unwrap_or_default();
        format!("{}{of}", self.operand.noun())
    }
}

/// One for each place that reads, with every write that can overtake it.
pub fn findings(program: Program, order: &CallOrder, processor: Processor) -> Vec<Finding> {
    // The lint's own program has lost its branches to panics, and those order as well as any.
    let simplified = Simplified::new(Arc::new(program));
    let sets = processor.instruction_sets().iter();
    let pairs: Vec<_> =
        sets.flat_map(|&rules| unordered_pairs(&simplified, order, rules)).collect();
    tell(simplified.program(), processor, &pairs)
}

/// Each is a read, and a write that can overtake it.
fn unordered_pairs(
    simplified: &Simplified,
    order: &CallOrder,
    rules: InstructionSet,
) -> Vec<(Access, Access)> {
    let mut walker = Walker::new(simplified, &order.synchronises, rules);
    // The reads that are still unordered when each function returns.
    let mut open: FxHashMap<FunctionId, Vec<(Access, Returned)>> = FxHashMap::default();
    let mut pairs = Vec::new();
    for &id in order.levels.iter().flatten().filter(|id| order.synchronises[id.index()]) {
        let Some(shape) = walker.shape(id) else { continue };
        let mut starts = own_reads(&shape, rules);
        for call in shape.calls() {
            let reads = call.callee().and_then(|callee| open.get(&callee)).into_iter().flatten();
            starts.extend(reads.map(|(read, returned)| {
                let carriers = carriers::after(&shape, &call, returned, Carriers::new());
                (read.called_from(call.site), call.next, carriers)
            }));
        }
        let mut left: Vec<(Access, Returned)> = Vec::new();
        for (read, point, carriers) in starts {
            let reach = walker.walk(&shape, point, carriers);
            let is_new = |returned: &Returned| {
                left.iter()
                    .all(|it| (place_of(&it.0.site), &it.1) != (place_of(&read.site), returned))
            };
            if let Some(returned) = reach.returned.filter(is_new) {
                left.push((read.clone(), returned));
            }
            pairs.extend(reach.writes.into_iter().map(|write| (read.clone(), write)));
        }
        open.insert(id, left);
    }
    pairs
}

fn own_reads(shape: &Shape, rules: InstructionSet) -> Vec<(Access, Point, Carriers)> {
    let read = |(point, statement): (Point, &Statement)| {
        let access = Access::of(statement).filter(|it| it.operand != Operand::Store)?;
        let carriers = carriers::of_read(shape, statement, rules)?;
        (!shape.is_chosen(point.block)).then(|| (access, point.next(), carriers))
    };
    shape.statements().filter_map(read).collect()
}

fn tell(program: &Program, processor: Processor, pairs: &[(Access, Access)]) -> Vec<Finding> {
    let (mut findings, mut by_place, mut told) =
        (Vec::new(), FxHashMap::default(), FxHashSet::default());
    for (read, write) in pairs {
        let key = || (place_of(&read.site), read.operand, read.mode);
        let index = *by_place.entry(key()).or_insert_with(|| {
            let (on, subject) = (processor.name(), read.describe(program));
            let primary =
                Label { site: read.site.clone(), text: "a later write need not wait for this".into() };
            let message = format!("on {on}, a later write can overtake the {subject}");
            let Access { operand, mode, .. } = *read;
            findings.push(Finding {
                edits: vec![Edit::new(Action::InsertDependency, read.site.clone(), operand, mode, mode)],
                notes: vec!["this matters only if the write can lead to the value that is read; `check --target` tells, given a harness".into()],
                ..Finding::new(Kind::LoadBuffering, message, primary)
            });
            findings.len() - 1
        });
        if told.insert((key(), place_of(&write.site))) {
            let text = format!("this {} does not depend on it", write.describe(program));
            findings[index].related.push(Label { site: write.site.clone(), text });
        }
    }
    findings
}
