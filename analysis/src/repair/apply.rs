//! Makes edits to simplified bodies, and lists the same edits by instruction. One function decides
//! for both, so the module that is written is the program that was checked.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::spot::{Form, Place, Spot, path_to};
use crate::core::simplify::Simplified;
use crate::core::{Body, Definition, Exit, FunctionId, Mode, Op, Origin, Program, Site, Statement};
use crate::report::{Action, Change, Edit, Operand, Side};

/// The site of every fence that an edit inserts.
pub fn inserted() -> Site {
    Site::new(Origin { handle: None, positions: [].into() })
}

#[derive(Clone, Copy)]
struct Step {
    action: Action,
    operand: Operand,
    to: Mode,
}

pub struct Script {
    by_place: FxHashMap<Place, Vec<Edit>>,
    has_calls: bool,
}

impl Script {
    pub fn new(edits: &[Edit]) -> Self {
        let mut by_place: FxHashMap<Place, Vec<Edit>> = FxHashMap::default();
        for edit in edits {
            if let Some(place) = Place::of(&edit.site) {
                by_place.entry(place).or_default().push(edit.clone());
            }
        }
        Self { by_place, has_calls: edits.iter().any(|edit| edit.operand == Operand::Call) }
    }

    /// What to do to an operation; `None` stands for an invoke.
    fn steps(&self, site: &Site, op: Option<&Op>) -> Vec<Step> {
        let spot = match op {
            _ if self.by_place.is_empty() => None,
            None | Some(Op::Call(_)) => self.has_calls.then(|| Spot::call(site)).flatten(),
            Some(op) => Spot::of(site, op),
        };
        let Some(spot) = spot else { return Vec::new() };
        let reads = matches!(op, Some(Op::Load { .. } | Op::Rmw { .. } | Op::Cas { .. }));
        let mut steps = Vec::new();
        for edit in self.by_place.get(&spot.place).into_iter().flatten() {
            if !spot.takes(edit) || edit.action == Action::InsertDependency && !reads {
                continue;
            }
            let step = Step { action: edit.action, operand: edit.operand, to: edit.to };
            steps.push(step);
            if let Some((_, to)) = edit.other.filter(|(from, to)| from != to) {
                let is_success = edit.operand == Operand::CasSuccess;
                let operand = if is_success { Operand::CasFailure } else { Operand::CasSuccess };
                steps.push(Step { operand, to, ..step });
            }
        }
        steps
    }

    /// A dropped fence stays as a relaxed one, so that a witness can tell what it would have done.
    pub fn edit(&self, body: &Body) -> Option<Body> {
        let mut is_edited = false;
        self.visit(body, |_, _| is_edited = true);
        let mut body = is_edited.then(|| body.clone())?;
        let mut after_invokes = Vec::new();
        for block in &mut body.blocks {
            for mut statement in std::mem::take(&mut block.statements) {
                let steps = self.steps(&statement.site, Some(&statement.op));
                steps.iter().for_each(|step| reorder(&mut statement.op, step));
                let depends = steps.iter().any(|step| step.action == Action::InsertDependency);
                let dependency = depends.then(|| Statement {
                    results: Default::default(),
                    op: Op::Depend(statement.results[0].into()),
                    site: statement.site.clone(),
                });
                block.statements.extend(fence(&steps, Side::Before));
                block.statements.push(statement);
                block.statements.extend(dependency.into_iter().chain(fence(&steps, Side::After)));
            }
            if let Exit::Invoke { normal, .. } = block.exit {
                let steps = self.steps(&block.exit_site, None);
                block.statements.extend(fence(&steps, Side::Before));
                after_invokes.extend(fence(&steps, Side::After).map(|fence| (normal, fence)));
            }
        }
        for (block, fence) in after_invokes {
            body.block_mut(block).statements.insert(0, fence);
        }
        Some(body)
    }

    fn visit(&self, body: &Body, mut visit: impl FnMut(&Site, Step)) {
        for block in &body.blocks {
            let invoke = matches!(block.exit, Exit::Invoke { .. }).then_some(&block.exit_site);
            let statements = block.statements.iter().map(|it| (&it.site, Some(&it.op)));
            for (site, op) in statements.chain(invoke.map(|site| (site, None))) {
                self.steps(site, op).into_iter().for_each(|step| visit(site, step));
            }
        }
    }
}

fn reorder(op: &mut Op, step: &Step) {
    if matches!(step.action, Action::Strengthen | Action::Weaken) {
        set_mode(op, step.operand, step.to);
    }
}

fn set_mode(op: &mut Op, operand: Operand, to: Mode) {
    match op {
        Op::Cas { failure: mode, .. } if operand == Operand::CasFailure => *mode = to,
        Op::Load { mode, .. }
        | Op::Store { mode, .. }
        | Op::Rmw { mode, .. }
        | Op::Cas { success: mode, .. }
        | Op::Fence(mode) => *mode = to,
        _ => {}
    }
}

fn fence(steps: &[Step], side: Side) -> Option<Statement> {
    let fences = steps.iter().filter(|step| step.action == Action::InsertFence(side));
    let mode = fences.map(|step| step.to).reduce(Mode::join)?;
    Some(Statement { results: Default::default(), op: Op::Fence(mode), site: inserted() })
}

/// Makes every atomic access and fence of the user's seq_cst.
pub fn strongest(body: &Body) -> Option<Body> {
    let mut body = body.clone();
    for statement in body.blocks.iter_mut().flat_map(|block| &mut block.statements) {
        if Spot::of(&statement.site, &statement.op).is_some_and(|spot| spot.form != Form::Call) {
            set_mode(&mut statement.op, Operand::CasSuccess, Mode::Sc);
            set_mode(&mut statement.op, Operand::CasFailure, Mode::Sc);
        }
    }
    Some(body)
}

/// The simplified bodies that can hold an operation of the user's.
pub fn user_bodies(simplified: &Simplified) -> impl Iterator<Item = Arc<Body>> {
    let program = simplified.program();
    let is_users = |id: &FunctionId| match (&program.function(*id).definition, &program.frontend) {
        (Definition::Deferred(_), Some(frontend)) => frontend.has_user_code(*id),
        (definition, frontend) => frontend.is_none() && matches!(definition, Definition::Given(_)),
    };
    (0..program.functions.len())
        .map(FunctionId::new)
        .filter(is_users)
        .filter_map(|id| simplified.body(id))
}

/// Makes the edits to a program that has no module, and so no wrapper to see through.
pub fn edited(program: &Program, edits: &[Edit]) -> Program {
    let (script, mut program) = (Script::new(edits), program.clone());
    for function in &mut program.functions {
        if let Definition::Given(body) = &mut function.definition
            && let Some(mut edited) = script.edit(body)
        {
            for block in &mut edited.blocks {
                block.statements.retain(|statement| statement.op != Op::Fence(Mode::Rlx));
            }
            *body = Arc::new(edited);
        }
    }
    program
}

/// Each edit, for every copy that the module has of its place.
pub fn changes(program: &Program, edits: &[Edit]) -> Vec<Change> {
    changes_in(&Simplified::new(Arc::new(program.clone())), edits)
}

pub fn changes_in(simplified: &Simplified, edits: &[Edit]) -> Vec<Change> {
    let (script, mut changes, mut seen) = (Script::new(edits), Vec::new(), FxHashSet::default());
    for body in (!edits.is_empty()).then(|| user_bodies(simplified)).into_iter().flatten() {
        script.visit(&body, |site, Step { action, operand, to }| {
            let change = path_to(site).map(|path| Change { path, action, operand, to });
            changes.extend(change.filter(|change| seen.insert(change.clone())));
        });
    }
    changes
}
