//! Walks over a body's variables, and along the flow of values between them.

use smallvec::smallvec;

use crate::core::{
    Atom, Block, Body, Call, Exit, FunctionId, LoadKind, Op, Program, Site, Statement, Var,
};

pub fn define(result: Var, op: Op, site: &Site) -> Statement {
    Statement { results: smallvec![result], op, site: site.clone() }
}

pub fn effect(op: Op, site: &Site) -> Statement {
    Statement { results: smallvec![], op, site: site.clone() }
}

pub fn statements(body: &Body) -> impl Iterator<Item = &Statement> {
    body.blocks.iter().flat_map(|block| &block.statements)
}

/// Each parameter with each argument that a jump gives it.
pub fn arguments(body: &Body) -> impl Iterator<Item = (Var, Atom)> {
    let jumps = body.blocks.iter().flat_map(|block| block.exit.jumps());
    jumps.flat_map(|jump| body.block(jump.to).params.iter().copied().zip(jump.args.iter().copied()))
}

/// What stands in for some of the variables.
pub struct Substitution(Vec<Option<Atom>>);

impl Substitution {
    pub fn new(body: &Body) -> Self {
        Self(vec![None; body.widths.len()])
    }

    /// `atom` must not be replaced later.
    pub fn set(&mut self, var: Var, atom: Atom) {
        self.0[var.index()] = Some(self.get(atom));
    }

    pub fn get(&self, atom: Atom) -> Atom {
        atom.var().and_then(|var| *self.0.get(var.index())?).unwrap_or(atom)
    }

    pub fn apply(&self, body: &mut Body) {
        body.blocks
            .iter_mut()
            .for_each(|block| operands_mut(block, |atom| *atom = self.get(*atom)));
    }
}

fn operands_mut(block: &mut Block, mut visit: impl FnMut(&mut Atom)) {
    block.statements.iter_mut().for_each(|statement| statement.op.atoms_mut(&mut visit));
    block.exit.atoms_mut(visit);
}

/// Renames every variable, where it is bound and where it is used.
pub fn rename(block: &mut Block, mut new_name: impl FnMut(Var) -> Var) {
    let results = block.statements.iter_mut().flat_map(|statement| &mut statement.results);
    block.params.iter_mut().chain(results).for_each(|var| *var = new_name(*var));
    operands_mut(block, |atom| {
        if let Atom::Var(var) = atom {
            *var = new_name(*var);
        }
    });
}

/// Numbers the variables that are left densely.
pub fn renumber(body: &mut Body) {
    let old_widths = std::mem::take(&mut body.widths);
    let mut names = vec![None; old_widths.len()];
    for block in &mut body.blocks {
        rename(block, |var| {
            *names[var.index()].get_or_insert_with(|| {
                body.widths.push(old_widths[var.index()]);
                Var::new(body.widths.len() - 1)
            })
        });
    }
}

/// Marks `roots` and all that they are computed from, through pure operations and parameters.
pub fn sources(body: &Body, roots: Vec<Var>) -> Vec<bool> {
    spread(body, roots, |operand, result| (result, operand))
}

/// Marks `roots` and all that is computed from them.
pub fn derived(body: &Body, roots: Vec<Var>) -> Vec<bool> {
    spread(body, roots, |operand, result| (operand, result))
}

pub fn is_speculable(statement: &Statement) -> bool {
    matches!(statement.op, Op::Load { kind: LoadKind::Speculable, .. })
}

/// Marks what may be computed from a speculable load, here or in another function. Storing such a
/// value makes a race on the load count, and so may passing or returning it, so none of these may be
/// simplified away.
pub fn speculative(program: &Program, function: FunctionId, body: &Body) -> Vec<bool> {
    let forwards = |call: &Call| matches!(call.callee, Atom::Function(id) if program.may_be_undefined(id).results);
    let params = body.params().iter().zip(program.may_be_undefined(function).params);
    let mut roots: Vec<Var> = params.filter_map(|(&param, may)| may.then_some(param)).collect();
    for statement in statements(body) {
        if is_speculable(statement) || matches!(&statement.op, Op::Call(call) if forwards(call)) {
            roots.extend(&statement.results);
        }
    }
    for block in &body.blocks {
        if let Exit::Invoke { call, normal, .. } = &block.exit
            && forwards(call)
        {
            roots.extend(&body.block(*normal).params);
        }
    }
    derived(body, roots)
}

/// The arguments that a direct call uses by passing them.
pub fn used_arguments(program: &Program, call: &Call) -> impl Iterator<Item = Atom> {
    let undefined = match call.callee {
        Atom::Function(callee) => program.may_be_undefined(callee),
        _ => Default::default(),
    };
    let args = call.args.iter().enumerate();
    args.filter_map(move |(index, arg)| (!undefined.param(index)).then_some(arg.0))
}

pub fn is_marked(marks: &[bool], atom: Atom) -> bool {
    atom.var().is_some_and(|var| marks[var.index()])
}

fn spread(
    body: &Body,
    mut pending: Vec<Var>,
    orient: impl Fn(Var, Var) -> (Var, Var),
) -> Vec<bool> {
    let mut marked = vec![false; body.widths.len()];
    if pending.is_empty() {
        return marked;
    }
    // The edges out of each variable, as a linked list.
    let mut first: Vec<Option<u32>> = vec![None; body.widths.len()];
    let mut edges = Vec::with_capacity(body.widths.len());
    let mut link = |operand: Atom, result: Var| {
        if let Some((from, to)) = operand.var().map(|operand| orient(operand, result)) {
            edges.push((to, first[from.index()].replace(edges.len() as u32)));
        }
    };
    for statement in statements(body).filter(|statement| statement.op.is_pure()) {
        statement.op.atoms(|&operand| link(operand, statement.results[0]));
    }
    arguments(body).for_each(|(param, arg)| link(arg, param));
    while let Some(var) = pending.pop() {
        marked[var.index()] = true;
        let mut edge = first[var.index()].take();
        while let Some((to, next)) = edge.map(|edge| edges[edge as usize]) {
            pending.push(to);
            edge = next;
        }
    }
    marked
}
