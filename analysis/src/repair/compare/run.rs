//! Runs one function on symbolic values, from one effect to the next.

use rustc_hash::{FxHashMap, FxHashSet};

use super::term::{Name, Node, Operator, Term, Terms};
use crate::core::flow::{Flow, Liveness};
use crate::core::{
    Atom, BinaryOp, BlockId, Body, Exit, Jump, Mode, Op, Program, Region, Rule, Site, Statement,
    Var,
};

pub struct Runner<'a> {
    program: &'a Program,
    pub body: &'a Body,
    flow: Flow,
    liveness: Liveness,
    /// The stack slots of fixed size, each with its size and alignment.
    pub slots: Vec<(u64, u64)>,
    slot_of: FxHashMap<Var, usize>,
}

#[derive(Clone)]
pub struct State {
    block: BlockId,
    /// Of the next statement, or past the last for the exit.
    index: usize,
    /// Whether it has just gone round a loop. That counts as an effect, so that every run ends.
    has_looped: bool,
    /// Whether it has passed a join since its last effect, so that it may meet another state.
    pub has_joined: bool,
    pub values: FxHashMap<Var, Term>,
    /// For each slot, 1 unless its scope has ended.
    pub scopes: Vec<Term>,
    /// The plain loads since its last effect.
    pub loads: Vec<Term>,
}

pub enum Effect<'a> {
    Statement(&'a Statement),
    /// Any but a jump, or a branch on a constant.
    Exit(&'a Exit),
    Loop,
}

impl<'a> Runner<'a> {
    pub fn new(program: &'a Program, body: &'a Body) -> Self {
        let (flow, mut slots, mut slot_of) = (Flow::new(body), Vec::new(), FxHashMap::default());
        for statement in body.blocks.iter().flat_map(|block| &block.statements) {
            if let Op::Alloc { region: Region::Stack, size: Atom::Int(size), align } = statement.op
            {
                slot_of.insert(statement.results[0], slots.len());
                slots.push((size, align));
            }
        }
        Self { program, body, liveness: Liveness::new(body, &flow), flow, slots, slot_of }
    }

    pub fn start(&self, arguments: &[Term], terms: &mut Terms<'a>) -> State {
        State {
            block: Body::ENTRY,
            index: 0,
            has_looped: false,
            has_joined: false,
            values: self.body.params().iter().copied().zip(arguments.iter().copied()).collect(),
            scopes: vec![terms.int(1); self.slots.len()],
            loads: Vec::new(),
        }
    }

    /// Earlier in the function is less.
    pub fn point(&self, state: &State) -> (usize, bool, usize) {
        (self.flow.position(state.block), !state.has_looped, state.index)
    }

    pub fn effect(&self, state: &State) -> (Effect<'a>, &'a Site) {
        let block = self.body.block(state.block);
        match block.statements.get(state.index) {
            _ if state.has_looped => (Effect::Loop, &block.exit_site),
            Some(statement) => (Effect::Statement(statement), &statement.site),
            None => (Effect::Exit(&block.exit), &block.exit_site),
        }
    }

    /// Goes past the statement or the turn of a loop at which it stands.
    pub fn pass(&self, state: &mut State, results: &[Term]) {
        if !std::mem::take(&mut state.has_looped) {
            let statement = &self.body.block(state.block).statements[state.index];
            state.values.extend(statement.results.iter().copied().zip(results.iter().copied()));
            state.index += 1;
        }
    }

    pub fn enter(&self, state: &mut State, block: BlockId, arguments: &[Term]) {
        let params = self.body.block(block).params.iter().copied();
        state.values.extend(params.zip(arguments.iter().copied()));
        state.has_looped = self.flow.is_retreating(state.block, block);
        state.has_joined |= self.flow.predecessors(block).len() > 1;
        (state.block, state.index) = (block, 0);
    }

    pub fn jump(&self, state: &mut State, jump: &Jump, terms: &mut Terms<'a>) {
        let arguments = Vec::from_iter(jump.args.iter().map(|&it| self.term(state, it, terms)));
        self.enter(state, jump.to, &arguments);
    }

    /// Drops the values that nothing can use any more.
    pub fn forget(&self, state: &mut State) {
        let (block, mut needed) = (self.body.block(state.block), FxHashSet::default());
        let rest = &block.statements[state.index..];
        needed.extend(self.liveness.live_out(state.block));
        block.exit.atoms(|atom| needed.extend(atom.var()));
        rest.iter().for_each(|statement| statement.op.atoms(|atom| needed.extend(atom.var())));
        rest.iter().flat_map(|statement| &statement.results).for_each(|it| _ = needed.remove(it));
        state.values.retain(|var, _| needed.contains(var));
    }

    pub fn term(&self, state: &State, atom: Atom, terms: &mut Terms<'a>) -> Term {
        let pointer = self.program.target.pointer_width;
        let (symbol, offset) = match atom {
            Atom::Var(var) => return state.values[&var],
            Atom::Int(value) => return terms.int(value),
            Atom::Undef => return terms.make(Node::Undef, 0),
            Atom::Global(id, offset) => (&self.program.global(id).name, offset),
            Atom::Function(id) => (&self.program.function(id).name, 0),
        };
        let address = terms.make(Node::Address(Name::Symbol(symbol)), pointer);
        terms.with(address, BinaryOp::Add, offset as u64, pointer)
    }

    /// Runs up to the next effect. `memory` stands for what memory holds meanwhile.
    pub fn advance(&self, state: &mut State, memory: Term, terms: &mut Terms<'a>) {
        loop {
            let jump = match self.effect(state).0 {
                Effect::Statement(it) if self.compute(state, it, memory, terms) => continue,
                Effect::Exit(exit) => self.decided(state, exit, terms),
                _ => None,
            };
            let Some(jump) = jump else { return };
            self.jump(state, jump, terms);
        }
    }

    fn decided(&self, state: &State, exit: &'a Exit, terms: &mut Terms<'a>) -> Option<&'a Jump> {
        let mut value = |atom: &Atom| {
            let term = self.term(state, *atom, terms);
            terms.value(term)
        };
        match exit {
            Exit::Jump(jump) => Some(jump),
            Exit::Branch { condition, then, otherwise } => {
                value(condition).map(|it| if it == 0 { otherwise } else { then })
            }
            Exit::Switch { value: tested, cases, otherwise, .. } => value(tested)
                .map(|it| cases.iter().find(|case| case.0 == it).map_or(otherwise, |case| &case.1)),
            _ => None,
        }
    }

    /// False if the statement is an effect.
    fn compute(
        &self,
        state: &mut State,
        Statement { results, op, .. }: &Statement,
        memory: Term,
        terms: &mut Terms<'a>,
    ) -> bool {
        let width = results.first().map_or(0, |&result| self.body.width(result));
        let mut operands = Vec::new();
        op.atoms(|&atom| operands.push(self.term(state, atom, terms)));
        let operator = match *op {
            Op::Unary { op, width, .. } => Operator::Unary(op, width),
            Op::Binary { op: binary, .. } if op.is_pure() => Operator::Binary(binary),
            Op::Compare { op, width, .. } => Operator::Compare(op, width),
            Op::Overflows { op, width, .. } => Operator::Overflows(op, width),
            Op::Float { op, format, .. } => Operator::Float(op, format),
            Op::Select { .. } => Operator::Select,
            Op::TypeId(_) => Operator::TypeId,
            Op::Offset { scale, offset, .. } => {
                let add = Operator::Binary(BinaryOp::Add);
                let scaled = terms.with(operands[1], BinaryOp::Mul, scale as u64, width);
                let element = terms.apply(add, &[operands[0], scaled], width);
                let address = terms.with(element, BinaryOp::Add, offset as u64, width);
                self.pass(state, &[address]);
                return true;
            }
            Op::ThreadLocal(id) => {
                operands.push(self.term(state, Atom::Global(id, 0), terms));
                Operator::ThreadLocal
            }
            Op::Load { mode: Mode::Na, .. } => {
                operands.push(memory);
                Operator::Load
            }
            Op::Alloc { .. } if let Some(&slot) = self.slot_of.get(&results[0]) => {
                state.scopes[slot] = terms.int(1);
                self.pass(state, &[terms.make(Node::Address(Name::Slot(slot)), width)]);
                return true;
            }
            Op::Scope { .. } | Op::Free { region: Region::Stack, .. }
                if let Node::Address(Name::Slot(slot)) = *terms.node(operands[0]) =>
            {
                state.scopes[slot] = terms.int(matches!(op, Op::Scope { live: true, .. }).into());
                self.pass(state, &[]);
                return true;
            }
            // Compilers say this of every argument, so each spelling says it another number of times.
            Op::Require(Rule::Initialised, _) => {
                self.pass(state, &[]);
                return true;
            }
            _ => return false,
        };
        let value = terms.apply(operator, &operands, width);
        state.loads.extend((operator == Operator::Load).then_some(value));
        self.pass(state, &[value]);
        true
    }
}
