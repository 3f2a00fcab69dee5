//! What a thread is told by the value that an atomic access has read.
//!
//! The value flows through some arithmetic, as in `old - 1 == 0`, and then decides a branch or is
//! handed on. `Told` is that arithmetic, cut out of the function. Two values for which it gives the
//! same results leave the thread in the same state. Where the value itself is handed on, or meets
//! something that is not known at the access, the value is one of the results.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::core::flow::{Definitions, Flow};
use crate::core::{
    Atom, BinaryOp, BlockId, Body, Jump, Mode, Op, RmwOp, Statement, Var, Width, eval,
};
use crate::explore::ids::{Range, ThreadId};
use crate::explore::machine::Machine;
use crate::explore::vm::code::{Compiler, Reg};
use crate::explore::vm::stop::Touch;
use crate::explore::vm::thread::pure;
use crate::platform::models;

const MOST_NODES: usize = 48;

#[derive(Debug)]
enum Node {
    /// The value that the access has read.
    Read,
    /// The next of the inputs.
    Input,
    /// The operands' variables are indices of earlier nodes.
    Apply(Op, Width),
}

#[derive(Debug)]
enum Input {
    Register(Reg),
    /// What a plain load just after the access will read.
    Memory {
        base: Reg,
        offset: i64,
        width: Width,
    },
}

#[derive(Debug, Default)]
pub struct Told {
    nodes: Vec<Node>,
    inputs: Vec<Input>,
    results: Vec<usize>,
    /// Whether it is an arrival at a barrier, at which it is all one who comes last.
    pub is_anonymous: bool,
}

/// `None` stands for a division that traps.
pub type Answer = SmallVec<[Option<u64>; 4]>;

/// A `Told`, with the inputs that it has at one event. With none, the whole value is told.
#[derive(Clone, Default)]
pub struct Question<'a> {
    pub told: Option<&'a Told>,
    inputs: SmallVec<[u64; 2]>,
}

impl Told {
    /// `None` if the whole value is told.
    pub fn of(compiler: &mut Compiler, access: &Statement) -> Option<Self> {
        let adds = |op: RmwOp| matches!(op, RmwOp::Binary(BinaryOp::Add | BinaryOp::Sub));
        if !matches!(access.op, Op::Load { .. })
            && !matches!(access.op, Op::Rmw { op, .. } if adds(op))
        {
            return None;
        }
        let (body, flow) = (compiler.body, compiler.flow);
        let definitions = &Definitions::new(body);
        let told =
            Self { is_anonymous: models::is_anonymous_arrival(&access.site), ..Self::default() };
        let Some(&read) = access.results.first() else { return Some(told) };
        let block = definitions.block(read);
        let index =
            body.block(block).statements.iter().position(|it| it.results.contains(&read))?;
        let (nodes, dependent) = Default::default();
        let mut slice =
            Slice { compiler, body, flow, definitions, block, index, told, nodes, dependent };
        slice.bind(read, Node::Read);
        slice.dependent.push(read);
        slice.follow().then_some(slice.told)
    }

    /// For the access that the thread has asked for.
    pub fn ask<'a>(&'a self, machine: &Machine, id: ThreadId) -> Question<'a> {
        let thread = machine.thread(id);
        let frame = thread.frames[thread.state.depth as usize - 1];
        let get = |it: Reg| pure::operand(frame.code, &thread.registers[frame.base as usize..], it);
        let read = |input: &Input| {
            let value = match *input {
                Input::Register(register) => get(register),
                Input::Memory { base, offset, width } => {
                    let address = get(base).bits.wrapping_add_signed(offset);
                    let range = Range { address, size: (width / 8).into() };
                    let who = thread.state.accessor(id, machine.graph());
                    // The bytes of an atomic are not up to date.
                    let atomic = machine.memory().find_location(&who, range, Touch::AtomicRead);
                    atomic.ok()?.is_none().then(|| machine.memory().peek(range))??
                }
            };
            (value.undef == 0).then_some(value.bits)
        };
        let inputs: Option<_> = self.inputs.iter().map(read).collect();
        inputs.map_or_else(Question::default, |inputs| Question { told: Some(self), inputs })
    }
}

impl Question<'_> {
    pub fn tells_nothing(&self) -> bool {
        self.told.is_some_and(|told| told.nodes.len() <= 1)
    }

    pub fn answer(&self, read: u64) -> Answer {
        let Some(told) = self.told else { return Answer::from_slice(&[Some(read)]) };
        let (mut inputs, mut answer) = (self.inputs.iter(), Answer::new());
        let mut values: SmallVec<[u64; 16]> = SmallVec::new();
        for node in &told.nodes {
            let get = |atom: Atom| match atom {
                Atom::Var(node) => values[node.index()],
                Atom::Int(value) => value,
                _ => unreachable!("other atoms are inputs"),
            };
            let value = match *node {
                Node::Read => Some(read),
                Node::Input => inputs.next().copied(),
                Node::Apply(Op::Unary { op, width, value }, to) => {
                    Some(eval::unary(op, width, to, get(value)))
                }
                Node::Apply(Op::Binary { op, left, right }, width) => {
                    eval::binary(op, width, get(left), get(right))
                }
                Node::Apply(Op::Compare { op, width, left, right }, _) => {
                    Some(eval::compare(op, width, get(left), get(right)).into())
                }
                Node::Apply(Op::Overflows { op, width, left, right }, _) => {
                    Some(eval::overflows(op, width, get(left), get(right)).into())
                }
                Node::Apply(Op::Select { condition, then, otherwise }, _) => {
                    Some(get(if get(condition) != 0 { then } else { otherwise }))
                }
                Node::Apply(..) => unreachable!("only arithmetic is cut out"),
            };
            answer.extend(value.is_none().then_some(None));
            values.push(value.unwrap_or(read));
        }
        answer.extend(told.results.iter().map(|&node| Some(values[node])));
        answer
    }
}

struct Slice<'s, 'a> {
    compiler: &'s mut Compiler<'a>,
    body: &'a Body,
    flow: &'a Flow,
    definitions: &'s Definitions<'s>,
    /// Where the access stands.
    block: BlockId,
    index: usize,
    told: Told,
    nodes: FxHashMap<Var, usize>,
    /// The variables that depend on the value, itself first.
    dependent: Vec<Var>,
}

impl Slice<'_, '_> {
    fn bind(&mut self, var: Var, node: Node) -> Atom {
        self.nodes.insert(var, self.told.nodes.len());
        self.told.nodes.push(node);
        Var::new(self.told.nodes.len() - 1).into()
    }

    /// False if the value itself is a result.
    fn follow(&mut self) -> bool {
        let (body, flow) = (self.body, self.flow);
        for &id in &flow.order[flow.position(self.block)..] {
            for statement in &body.block(id).statements {
                let mut depends = false;
                statement.op.atoms(|atom| depends |= self.depends(atom));
                match statement.results.first() {
                    _ if !depends || statement.op.is_hint() => {}
                    Some(&var) if self.apply(var, &statement.op, 0).is_some() => {
                        self.dependent.push(var)
                    }
                    _ => statement.op.atoms(|atom| self.hand_on(atom)),
                }
            }
            let exit = &body.block(id).exit;
            exit.own_atoms(|atom| self.hand_on(atom));
            exit.jumps().into_iter().for_each(|jump| self.pass(id, jump));
            if self.told.results.contains(&0) {
                return false;
            }
        }
        true
    }

    /// A parameter is followed as if it always held its argument, provided that no other dependent
    /// variable can be used along with it.
    fn pass(&mut self, from: BlockId, jump: &Jump) {
        for (arg, &param) in jump.args.iter().zip(&self.body.block(jump.to).params) {
            let reaches = |&var: &Var| self.flow.dominates(self.definitions.block(var), jump.to);
            let is_alone = self.depends(arg)
                && !self.flow.is_retreating(from, jump.to)
                && !self.dependent.iter().any(reaches);
            match arg.var().filter(|_| is_alone) {
                Some(var) => {
                    self.nodes.insert(param, self.nodes[&var]);
                    self.dependent.push(param);
                }
                None => self.hand_on(arg),
            }
        }
    }

    fn depends(&self, atom: &Atom) -> bool {
        atom.var().is_some_and(|var| self.dependent.contains(&var))
    }

    fn hand_on(&mut self, atom: &Atom) {
        let node = atom.var().filter(|_| self.depends(atom)).map(|var| self.nodes[&var]);
        self.told.results.extend(node.filter(|node| !self.told.results.contains(node)));
    }

    fn apply(&mut self, var: Var, op: &Op, depth: usize) -> Option<Atom> {
        let is_arithmetic = matches!(
            op,
            Op::Unary { width: ..=64, .. }
                | Op::Compare { width: ..=64, .. }
                | Op::Overflows { width: ..=64, .. }
                | Op::Binary { .. }
                | Op::Select { .. }
        );
        let width = self.body.width(var);
        if !is_arithmetic || width > 64 || self.told.nodes.len() + depth > MOST_NODES {
            return None;
        }
        let (mut op, mut is_known) = (op.clone(), true);
        op.atoms_mut(|atom| match self.operand(*atom, depth + 1) {
            Some(node) => *atom = node,
            None => is_known = false,
        });
        is_known.then(|| self.bind(var, Node::Apply(op, width)))
    }

    /// The node of a value that is known once the access has read.
    fn operand(&mut self, atom: Atom, depth: usize) -> Option<Atom> {
        let Atom::Var(var) = atom else { return matches!(atom, Atom::Int(_)).then_some(atom) };
        if let Some(&node) = self.nodes.get(&var) {
            return Some(Var::new(node).into());
        }
        let input = match self.definitions.op(var) {
            _ if self.body.width(var) > 64 => return None,
            _ if self.is_earlier(atom) => Input::Register(self.compiler.register(var)),
            Some(&Op::Load { address, mode: Mode::Na, .. }) => self.next_load(var, address)?,
            op => return self.apply(var, op?, depth),
        };
        self.told.inputs.push(input);
        Some(self.bind(var, Node::Input))
    }

    fn later_statements(&self) -> &[Statement] {
        &self.body.block(self.block).statements[self.index..]
    }

    /// Such a value is the same at the access as at each use that the access dominates.
    fn is_earlier(&self, atom: Atom) -> bool {
        atom.var().is_none_or(|var| {
            self.flow.dominates(self.definitions.block(var), self.block)
                && !self.later_statements().iter().any(|it| it.results.contains(&var))
        })
    }

    /// As in `fetch_add(&barrier->count, 1) == barrier->parties - 1`.
    fn next_load(&mut self, var: Var, address: Atom) -> Option<Input> {
        let only_reads = |it: &&Statement| {
            it.op.is_pure()
                || it.op.is_hint()
                || matches!(it.op, Op::Load { mode: Mode::Na, .. } | Op::Require(..))
        };
        let mut next = self.later_statements()[1..].iter().take_while(only_reads);
        let (base, offset) = match address.var().and_then(|it| self.definitions.op(it)) {
            _ if self.is_earlier(address) => (address, 0),
            Some(&Op::Offset { base, index: Atom::Int(0), offset, .. }) => (base, offset),
            _ => return None,
        };
        let width = self.body.width(var);
        (next.any(|it| it.results.contains(&var))
            && self.is_earlier(base)
            && width.is_multiple_of(8))
        .then(|| Input::Memory { base: self.compiler.pointer(base), offset, width })
    }
}
