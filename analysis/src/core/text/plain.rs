//! Parses a body in plain A-normal form, as the printer writes it.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::constant::{alignment, immediate};
use super::lexer::{Cursor, Kind, Reader};
use super::link::{Linker, Symbol};
use super::names::{
    Access, Spelled, Type, float_signature, float_spelled, mode_spelled, rmw_spelled,
};
use super::{Parsed, Spot};
use crate::core::*;

struct BodyParser<'l, 's> {
    cursor: Cursor<'s>,
    linker: &'l Linker<'s>,
    function: Arc<str>,
    /// Whether an operation with no position is left with none.
    unplaced: bool,
    vars: FxHashMap<&'s str, Var>,
    labels: FxHashMap<&'s str, BlockId>,
    body: Body,
}

impl<'s> Reader<'s> for BodyParser<'_, 's> {
    fn cursor(&mut self) -> &mut Cursor<'s> {
        &mut self.cursor
    }
}

/// `cursor` is at the parameters, and a `}` follows somewhere.
pub fn parse_body<'s>(linker: &Linker<'s>, name: &str, cursor: Cursor<'s>) -> Parsed<Body> {
    let mut parser = BodyParser {
        cursor,
        linker,
        function: name.into(),
        unplaced: false,
        vars: FxHashMap::default(),
        labels: FxHashMap::default(),
        body: Body::default(),
    };
    parser.declare()?;
    parser.cursor = cursor;
    parser.list(BodyParser::binding)?;
    parser.unplaced = parser.cursor.eat("unplaced");
    parser.cursor.expect("{")?;
    parser.block(Body::ENTRY)?;
    while parser.cursor.eat("block") {
        let id = parser.label()?;
        if parser.cursor.sees("(") {
            parser.list(BodyParser::binding)?;
        }
        parser.cursor.expect(":")?;
        parser.block(id)?;
    }
    parser.cursor.expect("}")?;
    Ok(parser.body)
}

impl<'s> BodyParser<'_, 's> {
    /// A first pass finds the variables and blocks, since a use may come first in the text.
    fn declare(&mut self) -> Parsed<()> {
        let params = self.list(Self::new_var)?;
        self.body.new_block(params);
        while !self.cursor.sees("}") && self.cursor.peek().kind != Kind::End {
            match self.cursor.advance().text {
                "let" => {
                    self.new_var()?;
                    while self.cursor.eat(",") {
                        self.new_var()?;
                    }
                }
                "block" => {
                    let (at, label) = (self.cursor.at(), self.cursor.word("a block's name")?);
                    let has_params = self.cursor.sees("(");
                    let params = if has_params { self.list(Self::new_var)? } else { Vec::new() };
                    if self.labels.insert(label, self.body.new_block(params)).is_some() {
                        return at.fail(format!("block `{label}` is defined twice"));
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn new_var(&mut self) -> Parsed<Var> {
        let (at, name) = (self.cursor.at(), self.cursor.word("a variable's name")?);
        self.cursor.expect(":")?;
        let width = self.width()?;
        let var = self.body.new_var(width);
        match self.vars.insert(name, var) {
            Some(_) => at.fail(format!("`{name}` is bound twice")),
            None => Ok(var),
        }
    }

    fn binding(&mut self) -> Parsed<Var> {
        let var = self.cursor.one_of("a variable", |name| self.vars.get(name).copied())?;
        self.cursor.expect(":")?;
        self.width()?;
        Ok(var)
    }

    fn label(&mut self) -> Parsed<BlockId> {
        self.cursor.one_of("a block of this function", |name| self.labels.get(name).copied())
    }

    fn width(&mut self) -> Parsed<Width> {
        Ok(self.cursor.one_of("a type such as `i32`", Type::spelled)?.width(self.linker.word))
    }

    fn mode(&mut self, access: Access) -> Parsed<Mode> {
        let at = self.cursor.at();
        access.check(self.cursor.one_of("a mode", mode_spelled)?, at)
    }

    fn atom(&mut self, width: Width) -> Parsed<Atom> {
        let (at, text) = (self.cursor.at(), self.cursor.peek().text);
        match self.cursor.peek().kind {
            Kind::Word if self.cursor.eat("undef") => Ok(Atom::Undef),
            Kind::Word => match self.vars.get(self.cursor.advance().text) {
                Some(&var) if self.body.width(var) == width => Ok(var.into()),
                Some(&var) => {
                    at.fail(format!("expected i{width}, but `{text}` is i{}", self.body.width(var)))
                }
                None => at.fail(format!("`{text}` is not bound")),
            },
            Kind::Symbol => match *self.linker.symbol(&self.cursor.symbol()?, at)? {
                Symbol::Constant(value) => immediate(value, width, at).map(Atom::Int),
                Symbol::Function { id, .. } => Ok(Atom::Function(id)),
                Symbol::Global { thread_local: true, .. } => {
                    at.fail("the address of a thread-local comes from `thread_local`")
                }
                Symbol::Global { id, .. } => {
                    let is_displaced = self.cursor.eat("+") || self.cursor.sees("-");
                    Ok(Atom::Global(
                        id,
                        if is_displaced { self.cursor.signed_number()? } else { 0 },
                    ))
                }
            },
            _ => immediate(self.cursor.signed_number()?, width, at).map(Atom::Int),
        }
    }

    fn atom_of_any_width(&mut self) -> Parsed<Atom> {
        let var = self.vars.get(self.cursor.peek().text);
        self.atom(var.map_or(64, |&var| self.body.width(var)))
    }

    fn next_atom(&mut self, width: Width) -> Parsed<Atom> {
        self.cursor.expect(",")?;
        self.atom(width)
    }

    fn next_number(&mut self) -> Parsed<i64> {
        self.cursor.expect(",")?;
        self.cursor.signed_number()
    }

    fn typed_atom(&mut self) -> Parsed<(Atom, Width)> {
        let width = self.width()?;
        Ok((self.atom(width)?, width))
    }

    fn pointer(&mut self) -> Parsed<Atom> {
        self.atom(self.linker.word)
    }

    fn call(&mut self) -> Parsed<Call> {
        Ok(Call { callee: self.pointer()?, args: self.list(Self::typed_atom)? })
    }

    fn site(&mut self, at: Spot) -> Parsed<Site> {
        let mut positions = Vec::new();
        while self.cursor.eat(if positions.is_empty() { "at" } else { "<" }) {
            let (at, scope) = (self.cursor.at(), self.cursor.number::<u32>()?);
            let Some((function, file)) = self.linker.scopes.get(&scope).cloned() else {
                return at.fail(format!("scope {scope} is not defined"));
            };
            self.cursor.expect(":")?;
            let line = self.cursor.number()?;
            self.cursor.expect(":")?;
            positions.push(Position { file, line, column: self.cursor.number()?, function });
        }
        Ok(match positions.is_empty() {
            false => Site::new(Origin { handle: None, positions: positions.into() }),
            true if self.unplaced => Site::default(),
            true => self.linker.site(&self.function, at),
        })
    }

    fn block(&mut self, id: BlockId) -> Parsed<()> {
        loop {
            let at = self.cursor.at();
            if let Some(exit) = self.exit()? {
                self.body.block_mut(id).exit_site = self.site(at)?;
                self.body.block_mut(id).exit = exit;
                return Ok(());
            }
            let mut results = smallvec::SmallVec::new();
            while self.cursor.eat(if results.is_empty() { "let" } else { "," }) {
                results.push(self.binding()?);
            }
            if !results.is_empty() {
                self.cursor.expect("=")?;
            }
            let widths: Vec<Width> = results.iter().map(|&var| self.body.width(var)).collect();
            let op = self.op(&widths)?;
            let site = self.site(at)?;
            self.body.block_mut(id).statements.push(Statement { results, op, site });
        }
    }

    fn op(&mut self, results: &[Width]) -> Parsed<Op> {
        let start = self.cursor;
        let name = self.cursor.advance().text;
        let word = self.linker.word;
        // The width of the first result, for the operations that take theirs from it.
        let first = || {
            results
                .first()
                .copied()
                .ok_or_else(|| start.at().error(format!("`{name}` gives a result")))
        };
        let (op, gives): (Op, &[Width]) = match name {
            "select" => {
                let (condition, then) = (self.atom(1)?, self.next_atom(first()?)?);
                (Op::Select { condition, then, otherwise: self.next_atom(first()?)? }, &[first()?])
            }
            "offset" => {
                let (base, index) = (self.pointer()?, self.next_atom(word)?);
                let (scale, offset) = (self.next_number()?, self.next_number()?);
                (Op::Offset { base, index, scale, offset }, &[word])
            }
            "thread_local" => match *self.linker.symbol(&self.cursor.symbol()?, start.at())? {
                Symbol::Global { id, thread_local: true } => (Op::ThreadLocal(id), &[word]),
                _ => return start.at().fail("`thread_local` takes a thread-local global"),
            },
            "store" => {
                let (mode, width) = (self.mode(Access::Store)?, self.width()?);
                let (address, value) = (self.pointer()?, self.next_atom(width)?);
                (Op::Store { address, value, width, mode }, &[])
            }
            "rmw" => {
                let op = self.cursor.one_of("a read-modify-write operator", rmw_spelled)?;
                let width =
                    if let RmwOp::Float(_, format) = op { format.width() } else { first()? };
                let (mode, address) = (self.mode(Access::Rmw)?, self.pointer()?);
                (Op::Rmw { op, address, operand: self.next_atom(width)?, mode }, &[width])
            }
            "cas" | "cas.weak" => {
                let (success, failure) = (self.mode(Access::Rmw)?, self.mode(Access::FailedCas)?);
                let (address, width, weak) = (self.pointer()?, first()?, name == "cas.weak");
                let (expected, new) = (self.next_atom(width)?, self.next_atom(width)?);
                (Op::Cas { address, expected, new, success, failure, weak }, &[width, 1])
            }
            "fence" => (Op::Fence(self.mode(Access::Fence)?), &[]),
            "copy" | "copy.apart" => {
                let (to, from) = (self.pointer()?, self.next_atom(word)?);
                (
                    Op::Copy {
                        to,
                        from,
                        length: self.next_atom(word)?,
                        may_overlap: name == "copy",
                    },
                    &[],
                )
            }
            "fill" => {
                let (to, byte) = (self.pointer()?, self.next_atom(8)?);
                (Op::Fill { to, byte, length: self.next_atom(word)? }, &[])
            }
            "alloc" => {
                let (region, size) = (self.region()?, self.pointer()?);
                self.cursor.expect("align")?;
                let align = alignment(self.cursor.number()?, start.at())?;
                (Op::Alloc { region, size, align }, &[word])
            }
            "free" => (Op::Free { region: self.region()?, address: self.pointer()? }, &[]),
            "scope.enter" => (Op::Scope { address: self.pointer()?, live: true }, &[]),
            "scope.leave" => (Op::Scope { address: self.pointer()?, live: false }, &[]),
            "call" => (Op::Call(self.call()?), results),
            "spawn" => (Op::Spawn(self.call()?), &[word]),
            "join" => (Op::Join(self.pointer()?), &results[..results.len().min(1)]),
            "pause" => (Op::Pause, &[]),
            "depend" => (Op::Depend(self.atom_of_any_width()?), &[]),
            "require.initialised" => {
                (Op::Require(Rule::Initialised, self.atom_of_any_width()?), &[])
            }
            "require.assumed" => (Op::Require(Rule::Assumed, self.atom(1)?), &[]),
            "require.quotient_fits" => (Op::Require(Rule::QuotientFits, self.atom(1)?), &[]),
            "streaming.begin" => (Op::Streaming(true), &[]),
            "streaming.end" => (Op::Streaming(false), &[]),
            "landing" => {
                let cleanup = self.cursor.eat("cleanup");
                (Op::Landing { cleanup, clauses: self.list(Self::clause)? }, &[word, 32])
            }
            "type_id" => (Op::TypeId(self.pointer()?), &[32]),
            _ => {
                let Some((op, width)) = self.tabled_op(name, first)? else {
                    return start.expected("an operation or an exit");
                };
                (op, &[width])
            }
        };
        if gives != results {
            let gives: Vec<String> = gives.iter().map(|width| format!("i{width}")).collect();
            return start.at().fail(format!("`{name}` gives ({})", gives.join(", ")));
        }
        Ok(op)
    }

    /// An operation whose name is in a table, and the width of its one result.
    fn tabled_op(
        &mut self,
        name: &str,
        result: impl Fn() -> Parsed<Width>,
    ) -> Parsed<Option<(Op, Width)>> {
        Ok(Some(if let Some(kind) = LoadKind::spelled(name) {
            let mode = self.mode(Access::Load)?;
            (Op::Load { address: self.pointer()?, mode, kind }, result()?)
        } else if let Some(op) = BinaryOp::spelled(name) {
            let width = result()?;
            (Op::Binary { op, left: self.atom(width)?, right: self.next_atom(width)? }, width)
        } else if let Some(op) = CompareOp::spelled(name) {
            let (left, width) = self.typed_atom()?;
            (Op::Compare { op, width, left, right: self.next_atom(width)? }, 1)
        } else if let Some(op) = OverflowOp::spelled(name) {
            let (left, width) = self.typed_atom()?;
            (Op::Overflows { op, width, left, right: self.next_atom(width)? }, 1)
        } else if let Some(op) = UnaryOp::spelled(name) {
            let (value, width) = self.typed_atom()?;
            let resizes = matches!(op, UnaryOp::Resize | UnaryOp::SignExtend);
            (Op::Unary { op, width, value }, if resizes { result()? } else { width })
        } else if let Some((op, format)) = float_spelled(name) {
            let (count, width, gives) = float_signature(op, format);
            let mut operands = vec![self.atom(width)?];
            for _ in 1..count {
                operands.push(self.next_atom(width)?);
            }
            (Op::Float { op, format, operands }, gives.map_or_else(result, Ok)?)
        } else {
            return Ok(None);
        }))
    }

    fn region(&mut self) -> Parsed<Region> {
        self.cursor.one_of("`stack` or `heap`", Region::spelled)
    }

    fn clause(&mut self) -> Parsed<Clause> {
        if self.cursor.eat("filter") {
            return self.list(Self::pointer).map(Clause::Filter);
        }
        self.cursor.expect("catch")?;
        self.pointer().map(Clause::Catch)
    }

    fn jump(&mut self) -> Parsed<Jump> {
        let (at, to) = (self.cursor.at(), self.label()?);
        let params = &self.body.block(to).params;
        let widths: Vec<Width> = params.iter().map(|&var| self.body.width(var)).collect();
        let miscount = || at.error(format!("this block takes {} arguments", widths.len()));
        let mut remaining = widths.iter();
        let args = match self.cursor.sees("(") {
            true => self.list(|parser| parser.atom(*remaining.next().ok_or_else(miscount)?))?,
            false => Vec::new(),
        };
        if args.len() == widths.len() { Ok(Jump { to, args }) } else { Err(miscount()) }
    }

    fn jump_after(&mut self, keyword: &str) -> Parsed<Jump> {
        self.cursor.expect(keyword)?;
        self.jump()
    }

    fn exit(&mut self) -> Parsed<Option<Exit>> {
        let start = self.cursor;
        Ok(Some(match self.cursor.advance().text {
            "jump" => Exit::Jump(self.jump()?),
            "branch" => Exit::Branch {
                condition: self.atom(1)?,
                then: self.jump_after("then")?,
                otherwise: self.jump_after("else")?,
            },
            "switch" => {
                let (value, width) = self.typed_atom()?;
                if width > 64 {
                    return start.at().fail("a switch takes at most 64 bits");
                }
                let cases = self.list(|parser| {
                    let at = parser.cursor.at();
                    Ok((
                        immediate(parser.cursor.signed_number()?, width, at)?,
                        parser.jump_after("->")?,
                    ))
                })?;
                Exit::Switch { value, width, cases, otherwise: self.jump_after("else")? }
            }
            "return" => Exit::Return(self.list(Self::typed_atom)?),
            "invoke" => {
                let call = self.call()?;
                self.cursor.expect("to")?;
                Exit::Invoke { call, normal: self.label()?, unwind: self.jump_after("unwind")? }
            }
            "resume" => Exit::Resume(self.pointer()?),
            "unreachable" => Exit::Unreachable,
            "trap" => Exit::Trap,
            "unsupported" => Exit::Unsupported(self.cursor.string()?),
            _ => {
                self.cursor = start;
                return Ok(None);
            }
        }))
    }
}
