//! Undoes the rotation of loops, which leaves what an iteration has read in the loop's variables:
//!
//! ```text
//! seen = load(x); while !done(seen) { pause(); seen = load(x) }    becomes    loop { if done(load(x)) break; pause() }
//! ```
//!
//! An atomic access in a loop is replaced by a jump back to a like one that dominates it.
//!
//! **Premise**, proved by running both on symbolic values: from the two, the code makes the same
//! accesses, calls and tests in the same order, until it is in the same block with the same values,
//! or is back at both with nothing changed. The thread then makes just the events that it did. Only a
//! variable of the loop may differ, such as a count, if its two values are known before the accesses.

use std::borrow::Cow;
use std::sync::Arc;

use super::symbolic::{Arrival, Run, Term};
use crate::core::flow::{Definitions, Flow, Liveness};
use crate::core::simplify::tidy;
use crate::core::{Atom, Block, BlockId, Body, Exit, Jump, Op, Statement, Var};

/// The most steps of one comparison, and the most blocks between two steps.
const BUDGET: u32 = 96;
const LONGEST_PATH: usize = 8;

/// A block, and a statement's index in it.
type At = (BlockId, usize);

/// A parameter that the way from the first access gives one value, and the way from the second another.
#[derive(PartialEq)]
struct Carried {
    /// The jump on the first way, and the index of the argument.
    from: BlockId,
    to: BlockId,
    index: usize,
    values: [Atom; 2],
}

#[derive(Clone)]
struct Walk<'a> {
    run: Run<'a>,
    at: At,
    /// Taken before anything else.
    jump: Option<&'a Jump>,
    /// Whether each block so far has had no other way in.
    is_only_way: bool,
}

struct Entry<'a> {
    from: BlockId,
    is_only_way: bool,
    jump: &'a Jump,
    arrival: Arrival,
}

struct Matcher<'a> {
    body: &'a Body,
    flow: &'a Flow,
    definitions: &'a Definitions<'a>,
    start: Run<'a>,
    accesses: [At; 2],
    budget: u32,
    results: usize,
    carried: Vec<Carried>,
    /// Whether some way leads back to the accesses, on which the first would start a count afresh.
    comes_back: bool,
}

pub fn undo(body: &mut Cow<'_, Body>) {
    let Some(rotated) = redirect_all(body, true) else { return };
    // An iteration that ends in some other way is left as an inner loop. A count that two loops
    // share is no spin counter, and so would multiply the search.
    let loops = |body: &Body| Flow::new(body).loops.len();
    let rotated =
        if loops(&rotated) > loops(body) { redirect_all(body, false) } else { Some(rotated) };
    if let Some(rotated) = rotated {
        *body = Cow::Owned(rotated);
    }
}

/// `None` if there is nothing to redirect.
fn redirect_all(body: &Body, may_carry: bool) -> Option<Body> {
    let mut rotated = None;
    while let Some((accesses, carried)) = find(rotated.as_ref().unwrap_or(body), may_carry) {
        redirect(rotated.get_or_insert_with(|| body.clone()), accesses, &carried);
    }
    rotated
}

fn statement(body: &Body, (block, index): At) -> Option<&Statement> {
    body.block(block).statements.get(index)
}

fn is_atomic(op: &Op) -> bool {
    match op {
        Op::Load { mode, .. } | Op::Store { mode, .. } => mode.is_atomic(),
        op => matches!(op, Op::Rmw { .. } | Op::Cas { .. }),
    }
}

fn find(body: &Body, may_carry: bool) -> Option<([At; 2], Vec<Carried>)> {
    let accesses_of = |id: BlockId| {
        let statements = body.block(id).statements.iter().enumerate();
        statements.filter(|(_, it)| is_atomic(&it.op)).map(move |(index, it)| ((id, index), it))
    };
    body.block_ids().flat_map(accesses_of).nth(1)?;
    let flow = Flow::new(body);
    let is_in_loop = |&((block, _), _): &(At, _)| flow.innermost_loop(block).is_some();
    let accesses = || flow.order.iter().copied().flat_map(accesses_of);
    accesses().find(is_in_loop)?;
    let (definitions, liveness) = (Definitions::new(body), Liveness::new(body, &flow));
    let start = Run::new(body, &definitions, &liveness);
    let terms: Vec<(At, Arc<Term>)> = accesses().map(|(at, it)| (at, start.apply(it))).collect();
    terms.iter().find_map(|(second, term)| {
        let header = flow.loops[flow.innermost_loop(second.0)?].header;
        let is_twin = |(first, other): &&(At, _)| {
            first.0 != second.0 && flow.dominates(first.0, header) && other == term
        };
        terms.iter().filter(is_twin).find_map(|&(first, _)| {
            let accesses = [first, *second];
            let mut matcher = Matcher {
                body,
                flow: &flow,
                definitions: &definitions,
                start: start.clone(),
                accesses,
                budget: BUDGET,
                results: 0,
                carried: Vec::new(),
                comes_back: false,
            };
            let walk = |at| Walk { run: start.clone(), at, jump: None, is_only_way: true };
            matcher.make_both(accesses.map(walk))?;
            let keeps_count = may_carry && !matcher.comes_back;
            (keeps_count || matcher.carried.is_empty()).then_some((accesses, matcher.carried))
        })
    })
}

impl<'a> Matcher<'a> {
    /// Goes on up to a statement that does more than compute, or to an exit that is not decided.
    fn advance(&self, walk: &mut Walk<'a>) -> Option<Vec<Entry<'a>>> {
        let mut entries = Vec::new();
        while entries.len() < LONGEST_PATH {
            if let Some(jump) = walk.jump.take() {
                walk.run.enter(jump);
                let (from, arrival) = (walk.at.0, walk.run.arrival(jump.to));
                entries.push(Entry { from, is_only_way: walk.is_only_way, jump, arrival });
                walk.is_only_way &= self.flow.predecessors(jump.to).len() == 1;
                walk.at = (jump.to, 0);
            }
            while let Some(next) = statement(self.body, walk.at) {
                if !next.op.is_pure() && !next.op.is_hint() {
                    return Some(entries);
                }
                walk.run.compute(next).then_some(())?;
                walk.at.1 += 1;
            }
            walk.jump = walk.run.decided(&self.body.block(walk.at.0).exit);
            if walk.jump.is_none() {
                return Some(entries);
            }
        }
        None
    }

    fn go_on_alike(&mut self, [mut a, mut b]: [Walk<'a>; 2]) -> Option<()> {
        self.budget = self.budget.checked_sub(1)?;
        let entries = [self.advance(&mut a)?, self.advance(&mut b)?];
        for first in &entries[0] {
            if let Some(second) = entries[1].iter().find(|it| it.jump.to == first.jump.to) {
                return self.meet(first, second);
            }
        }
        if [a.at, b.at] == self.accesses {
            self.comes_back = true;
            let is_unchanged = |it: &Entry| it.arrival == self.start.arrival(it.jump.to);
            return entries.iter().all(|it| it.last().is_some_and(is_unchanged)).then_some(());
        }
        match [a.at, b.at].map(|at| statement(self.body, at).is_some()) {
            [true, true] => self.make_both([a, b]),
            [false, false] => self.leave_both([a, b]),
            _ => None,
        }
    }

    /// Both stand at a statement.
    fn make_both(&mut self, mut walks: [Walk<'a>; 2]) -> Option<()> {
        let [a, b] = [statement(self.body, walks[0].at)?, statement(self.body, walks[1].at)?];
        let widths =
            |it: &Statement| Vec::from_iter(it.results.iter().map(|&it| self.body.width(it)));
        let is_same = walks[0].run.apply(a) == walks[1].run.apply(b) && widths(a) == widths(b);
        (is_same && !matches!(a.op, Op::Alloc { .. })).then_some(())?;
        for (walk, made) in walks.iter_mut().zip([a, b]) {
            for (nth, &var) in (self.results..).zip(&made.results) {
                walk.run.bind(var, Arc::new(Term::Loaded(nth)));
            }
            walk.at.1 += 1;
        }
        self.results += a.results.len();
        self.go_on_alike(walks)
    }

    /// Both stand at an exit.
    fn leave_both(&mut self, walks: [Walk<'a>; 2]) -> Option<()> {
        let exits = [0, 1].map(|it| &self.body.block(walks[it].at.0).exit);
        let outline = |nth: usize| {
            let (mut exit, mut terms) = (exits[nth].clone(), Vec::new());
            exit.own_atoms_mut(|atom| {
                terms.push(walks[nth].run.term(std::mem::replace(atom, Atom::Undef)))
            });
            for jump in exit.jumps_mut() {
                *jump = Jump { to: Body::ENTRY, args: Vec::new() };
            }
            (exit, terms)
        };
        // Two invokes return to different blocks, and so never match.
        (outline(0) == outline(1)).then_some(())?;
        exits[0].jumps().into_iter().zip(exits[1].jumps()).try_for_each(|jumps| {
            let [a, b] = walks.clone();
            self.go_on_alike([Walk { jump: Some(jumps.0), ..a }, Walk { jump: Some(jumps.1), ..b }])
        })
    }

    fn meet(&mut self, first: &Entry, second: &Entry) -> Option<()> {
        let pairs = first.arrival.values.iter().zip(&second.arrival.values).enumerate();
        for (index, (a, b)) in pairs {
            let (from, to) = (first.from, first.jump.to);
            let is_this = |it: &Carried| (it.from, it.to, it.index) == (from, to, index);
            if a == b && !self.carried.iter().any(is_this) {
                continue;
            }
            let values = [*first.jump.args.get(index)?, second.jump.args[index]];
            let successors = self.body.block(from).exit.successors();
            let holds = first.is_only_way
                && successors.iter().filter(|&&it| it == to).count() == 1
                && [a, b] == values.map(|it| self.start.term(it)).each_ref()
                && self.is_known(values[0], self.accesses[0])
                && self.can_be_computed(values[1], self.accesses[1]);
            (holds && !self.carried.iter().any(is_this)).then_some(())?;
            self.carried.push(Carried { from, to, index, values });
        }
        Some(())
    }

    fn is_known(&self, atom: Atom, (block, index): At) -> bool {
        atom.var().is_none_or(|var| {
            let later = &self.body.block(block).statements[index..];
            self.flow.dominates(self.definitions.block(var), block)
                && later.iter().all(|it| !it.results.contains(&var))
        })
    }

    fn can_be_computed(&self, atom: Atom, at: At) -> bool {
        self.is_known(atom, at)
            || atom.var().and_then(|var| self.definitions.op(var)).is_some_and(|op| {
                let mut holds = op.is_pure();
                op.atoms(|&operand| holds &= self.is_known(operand, at));
                holds
            })
    }
}

fn redirect(body: &mut Body, [first, second]: [At; 2], carried: &[Carried]) {
    let site = body.block(second.0).statements[second.1].site.clone();
    // A pure operation can be made again, whether or not it has been made by now.
    let mut again = Vec::new();
    let mut recomputed = |body: &mut Body, atom: Atom| {
        let statements = body.blocks.iter().flat_map(|block| &block.statements);
        let defines = |it: &&Statement| it.op.is_pure() && Some(it.results[0]) == atom.var();
        let Some(mut copy) = statements.into_iter().find(defines).cloned() else { return atom };
        copy.results[0] = body.new_var(body.width(copy.results[0]));
        let result = copy.results[0].into();
        again.push(copy);
        result
    };
    let next: Vec<Atom> = carried.iter().map(|it| recomputed(body, it.values[1])).collect();
    let mut params: Vec<Var> = Vec::new();
    for &Carried { from, to, index, .. } in carried {
        let param = body.new_var(body.width(body.block(to).params[index]));
        let jumps = body.block_mut(from).exit.jumps_mut();
        jumps.into_iter().filter(|it| it.to == to).for_each(|it| it.args[index] = param.into());
        params.push(param);
    }
    let header = body.new_block(params);
    let entry = Jump { to: header, args: carried.iter().map(|it| it.values[0]).collect() };
    let block = body.block_mut(first.0);
    let mut statements = block.statements.split_off(first.1);
    let exit = (std::mem::replace(&mut block.exit, Exit::Jump(entry)), block.exit_site.clone());
    // A thread that waits does so in the loop.
    statements[0].site = site.clone();
    let block = body.block_mut(header);
    (block.statements, (block.exit, block.exit_site)) = (statements, exit);
    let latch = body.block_mut(second.0);
    latch.statements.truncate(second.1);
    latch.statements.extend(again);
    (latch.exit, latch.exit_site) = (Exit::Jump(Jump { to: header, args: next }), site);
    bypass(body, first.0);
    tidy(body);
}

/// The header that an earlier redirection has made may now only pass its parameters on to the new
/// one. The two loops are one.
fn bypass(body: &mut Body, id: BlockId) {
    let Block { params, statements, exit: Exit::Jump(onward), .. } = body.block(id).clone() else {
        return;
    };
    let mut is_used = false;
    let mut note = |atom: &Atom| is_used |= atom.var().is_some_and(|var| params.contains(&var));
    for block in body.block_ids().filter(|&other| other != id).map(|other| body.block(other)) {
        block.statements.iter().for_each(|statement| statement.op.atoms(&mut note));
        block.exit.atoms(&mut note);
    }
    if is_used || !statements.is_empty() || id == Body::ENTRY {
        return;
    }
    let jumps = body.blocks.iter_mut().flat_map(|block| block.exit.jumps_mut());
    for jump in jumps.filter(|jump| jump.to == id) {
        let passed = |arg: &Atom| {
            params.iter().position(|&it| Some(it) == arg.var()).map_or(*arg, |it| jump.args[it])
        };
        *jump = Jump { to: onward.to, args: onward.args.iter().map(passed).collect() };
    }
}
