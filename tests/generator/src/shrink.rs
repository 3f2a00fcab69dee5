//! Makes a failing program small. It tries each program that is one step simpler, the largest steps
//! first, and goes on from any that still fails, until none does.
//!
//! A step drops a thread or a statement, puts a part in the place of the whole, lowers a constant or
//! weakens an ordering. None can be undone by another, so the shrinking ends.

use fenceline_analysis::core::Mode;

use crate::ast::*;

pub fn shrink(mut program: Program, mut fails: impl FnMut(&Program) -> bool) -> Program {
    // The steps before one that succeeded have just failed, so they are tried last.
    let mut start = 0;
    loop {
        let mut steps = simpler_programs(&program);
        let count = steps.len();
        let mut order = (0..count).map(|offset| (start + offset) % count);
        let Some(found) = order.find(|&index| fails(&steps[index])) else { return program };
        (program, start) = (steps.swap_remove(found), found);
    }
}

fn simpler_programs(program: &Program) -> Vec<Program> {
    let with_main = |main| Program { main, ..program.clone() };
    let handles = program.main.iter().filter_map(handle_of);
    let without = |handle| program.main.iter().filter(move |it| handle_of(it) != Some(handle));
    let handles: std::collections::BTreeSet<usize> = handles.collect();
    let mut steps: Vec<Program> =
        handles.into_iter().map(|it| with_main(without(it).cloned().collect())).collect();
    for step in &mut steps {
        let started = step.threads();
        let functions = step.functions.iter_mut().enumerate();
        functions.filter(|(it, _)| !started.contains(it)).for_each(|(_, body)| body.clear());
    }
    steps.extend(simpler_blocks(&program.main).into_iter().map(with_main));
    for (function, body) in program.functions.iter().enumerate() {
        steps.extend(simpler_blocks(body).into_iter().map(|body| {
            let mut step = program.clone();
            step.functions[function] = body;
            step
        }));
    }
    steps
}

fn handle_of(statement: &Statement) -> Option<usize> {
    match *statement {
        Statement::Spawn { handle, .. } | Statement::Join(handle) => Some(handle),
        _ => None,
    }
}

fn simpler_blocks(block: &[Statement]) -> Vec<Block> {
    let replace = |range: std::ops::Range<usize>, by: &[Statement]| {
        [&block[..range.start], by, &block[range.end..]].concat()
    };
    let mut blocks = Vec::new();
    // A lock and its unlock can only go together.
    for length in [3, 2, 1] {
        let runs = block.windows(length).enumerate();
        let removable = runs.filter(|(_, run)| run.iter().all(|it| handle_of(it).is_none()));
        blocks.extend(removable.map(|(start, _)| replace(start..start + length, &[])));
    }
    for (index, statement) in block.iter().enumerate() {
        let parts = match statement {
            Statement::If(_, then, otherwise) => vec![then, otherwise],
            Statement::Loop(body) if !breaks(body) => vec![body],
            _ => Vec::new(),
        };
        blocks.extend(parts.into_iter().map(|part| replace(index..index + 1, part)));
        let simpler = simpler_statements(statement).into_iter();
        blocks.extend(simpler.map(|simpler| replace(index..index + 1, &[simpler])));
    }
    blocks
}

fn breaks(block: &[Statement]) -> bool {
    block.iter().any(|statement| match statement {
        Statement::If(_, then, otherwise) => breaks(then) || breaks(otherwise),
        _ => *statement == Statement::Break,
    })
}

/// Copies of `whole`, each with one of its `parts` replaced by a `simpler` one.
fn vary<W: Clone, P>(
    whole: &W,
    parts: impl Fn(&mut W) -> Vec<&mut P>,
    simpler: impl Fn(&P) -> Vec<P>,
) -> Vec<W> {
    let mut copies = Vec::new();
    for (index, part) in parts(&mut whole.clone()).into_iter().enumerate() {
        for replacement in simpler(part) {
            let mut copy = whole.clone();
            *parts(&mut copy).swap_remove(index) = replacement;
            copies.push(copy);
        }
    }
    copies
}

fn simpler_statements(statement: &Statement) -> Vec<Statement> {
    let mut simpler = vary(statement, Statement::blocks_mut, |block| simpler_blocks(block));
    simpler.extend(vary(statement, |it| Vec::from_iter(it.expr_mut()), simpler_exprs));
    match *statement {
        Statement::Store(ref place, ref value, mode) if is_ordered(mode) => {
            simpler.push(place.store(value.clone(), Mode::Rlx));
        }
        Statement::Cas(ref cas) => {
            let strong = Cas { weak: false, ..cas.clone() };
            let relaxed = Cas { success: Mode::Rlx, failure: Mode::Rlx, ..cas.clone() };
            simpler
                .extend([strong, relaxed].into_iter().filter(|it| it != cas).map(Statement::Cas));
        }
        Statement::Spawn { handle, function, argument } if argument != Argument::Common => {
            simpler.push(Statement::Spawn { handle, function, argument: Argument::Common });
        }
        _ => {}
    }
    simpler
}

fn is_ordered(mode: Mode) -> bool {
    !matches!(mode, Mode::Na | Mode::Rlx)
}

fn simpler_exprs(expr: &Expr) -> Vec<Expr> {
    if let Expr::Constant(value) = *expr {
        // Steps of one would take too long to bring a large constant down.
        let mut lower = vec![0, 1, value / 2, value - value.div_ceil(8)];
        lower.retain(|&it| it < value);
        lower.dedup();
        return lower.into_iter().map(Expr::Constant).collect();
    }
    let mut simpler = vec![Expr::Constant(0), Expr::Constant(1)];
    simpler.extend(expr.clone().operands_mut().into_iter().map(|operand| operand.clone()));
    match *expr {
        Expr::Load(ref place, mode) if is_ordered(mode) => simpler.push(place.load(Mode::Rlx)),
        Expr::Update(ref place, op, ref operand, mode) if is_ordered(mode) => {
            simpler.push(place.update(op, (**operand).clone(), Mode::Rlx));
        }
        _ => {}
    }
    simpler.extend(vary(expr, Expr::operands_mut, simpler_exprs));
    simpler
}
