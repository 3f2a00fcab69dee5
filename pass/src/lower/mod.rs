//! Lowers one function to the core language.
//!
//! A value becomes a list of atoms, one for each of its scalars. A block is lowered only once a
//! lowered block jumps to it, so every definition is met before its uses, and unreachable code is
//! left out. What cannot be lowered ends its block in `Exit::Unsupported`.

mod arithmetic;
mod assembly;
mod atomic_call;
mod builder;
mod call;
mod control;
mod counters;
mod float;
mod intrinsic;
mod memory;
mod operand;
mod requirements;
mod variadic;
mod vector;
mod x86;

use std::collections::BTreeMap;

use fenceline_analysis::core::{
    Atom, BlockId, Body, Exit, FunctionId, Handle, Origin, Site, Statement, Var, Width,
};
use fenceline_analysis::platform::rust_std;
use llvm_sys::LLVMOpcode::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::ir::{BasicBlock, DebugRecord, Metadata, Value};
use crate::names::instruction_text;
use crate::program::{Source, stack_variables};

/// The scalars of a value.
type Atoms = SmallVec<[Atom; 2]>;

/// Why an instruction has no counterpart in the core.
enum Unsupported {
    Instruction,
    Described(String),
}

type Lowered<T = Atoms> = Result<T, Unsupported>;

trait OrUnsupported<T> {
    fn or_unsupported(self) -> Lowered<T>;
}

impl<T> OrUnsupported<T> for Option<T> {
    fn or_unsupported(self) -> Lowered<T> {
        self.ok_or(Unsupported::Instruction)
    }
}

pub fn function(source: &Source, id: FunctionId) -> Body {
    let function = source.functions[id.index()];
    let mut lowering = Lowering::new(source, id);
    let outcome = if function.is_function() { lowering.blocks() } else { lowering.ifunc() };
    if outcome.is_err() {
        let what = format!("the signature of `{}`", function.name());
        lowering.exit(Exit::Unsupported(what));
    }
    let Lowering { mut body, prologue, .. } = lowering;
    body.block_mut(Body::ENTRY).statements.splice(..0, prologue);
    body
}

struct Lowering<'a> {
    source: &'a Source,
    id: FunctionId,
    function: Value,
    pointer_width: Width,
    optimised: bool,
    /// Whether `noundef` arguments and results are checked: in Rust as it was written. C programs
    /// pass on what they have not initialised, and may do so here.
    checks_noundef: bool,
    body: Body,
    /// The allocations of fixed size, which open the entry block.
    prologue: Vec<Statement>,
    /// Where statements go, and the site that they get.
    current: BlockId,
    site: Site,
    /// How many constant expressions the instruction in hand has computed.
    expression_nodes: u32,
    values: FxHashMap<Value, Atoms>,
    /// The stack slots of loaded aggregates that are too large to split.
    spilled: FxHashMap<Value, Atom>,
    blocks: FxHashMap<BasicBlock, BlockId>,
    /// The index in the function of each block's first instruction.
    starts: FxHashMap<BasicBlock, u32>,
    /// The blocks that are jumped to and not yet lowered, by that index.
    pending: BTreeMap<u32, BasicBlock>,
    variables: FxHashMap<Value, DebugRecord>,
    /// The slot that stands for the function's frame, once its address is asked for.
    frame: Option<Atom>,
    /// The last parameter of a variadic function.
    unnamed_args: Option<Atom>,
}

impl<'a> Lowering<'a> {
    fn new(source: &'a Source, id: FunctionId) -> Self {
        let mut body = Body::default();
        Self {
            source,
            id,
            function: source.functions[id.index()],
            pointer_width: source.target.pointer_width,
            optimised: false,
            checks_noundef: false,
            frame: None,
            current: body.new_block(Vec::new()),
            body,
            prologue: Vec::new(),
            site: Site::default(),
            expression_nodes: 0,
            values: FxHashMap::default(),
            spilled: FxHashMap::default(),
            blocks: FxHashMap::default(),
            starts: FxHashMap::default(),
            pending: BTreeMap::new(),
            variables: FxHashMap::default(),
            unnamed_args: None,
        }
    }

    fn blocks(&mut self) -> Lowered<()> {
        let function = self.function;
        self.optimised = function.is_optimised_function();
        let path =
            function.subprogram().and_then(Metadata::file).map(|it| it.directory_and_path().1);
        self.checks_noundef =
            !self.optimised && rust_std::is_rust_function(&function.name(), path.as_deref());
        self.variables = stack_variables(function);
        let mut count = 0;
        for block in function.blocks() {
            self.starts.insert(block, count);
            count += block.instructions().count() as u32;
        }
        let entry = function.blocks().next().or_unsupported()?;
        self.enter(entry.instructions().next().or_unsupported()?, 0);
        let mut params = self.bind(function.params())?;
        if function.value_type().is_variadic() {
            let area = self.body.new_var(self.pointer_width);
            self.unnamed_args = Some(area.into());
            params.push(area);
        }
        self.body.block_mut(Body::ENTRY).params = params;
        self.block(entry, 0);
        while let Some((start, block)) = self.pending.pop_first() {
            self.current = self.blocks[&block];
            self.block(block, start);
        }
        Ok(())
    }

    /// Gives each value fresh variables, to be the parameters of a block.
    fn bind(&mut self, values: impl Iterator<Item = Value>) -> Lowered<Vec<Var>> {
        let mut params = Vec::new();
        for value in values {
            let vars = self.fresh(&self.shape(value.ty())?.widths);
            self.values.insert(value, atoms(&vars));
            params.extend(vars);
        }
        Ok(params)
    }

    fn enter(&mut self, instruction: Value, index: u32) {
        let positions = match self.variables.get(&instruction) {
            Some(record) => self.source.sites.declaration(record),
            None => self.source.sites.positions(instruction.location()),
        };
        // An optimiser drops the location of a load that it moves; a user of the value has a near one.
        let near =
            || instruction.users().filter(|user| user.is_instruction()).find_map(Value::location);
        let positions = match positions.is_empty() && instruction.is(llvm_sys::LLVMOpcode::LLVMLoad)
        {
            true => self.source.sites.positions(near()),
            false => positions,
        };
        self.expression_nodes = 0;
        let handle = Some(Handle { function: self.id, instruction: index });
        self.site = Site::new(Origin { handle, positions });
    }

    fn block(&mut self, block: BasicBlock, start: u32) {
        for (index, instruction) in (start..).zip(block.instructions()) {
            if instruction.is(LLVMPHI) {
                continue;
            }
            self.enter(instruction, index);
            match self.instruction(instruction, block, start == 0) {
                Ok(Flow::Next) => {}
                Ok(Flow::Exit(exit)) => return self.exit(exit),
                Err(why) => {
                    return self.exit(Exit::Unsupported(match why {
                        Unsupported::Described(what) => what,
                        Unsupported::Instruction => {
                            format!("the instruction `{}`", instruction_text(instruction))
                        }
                    }));
                }
            }
        }
    }

    fn instruction(
        &mut self,
        instruction: Value,
        block: BasicBlock,
        in_entry: bool,
    ) -> Lowered<Flow> {
        if self.drops_counter_access(instruction)? || self.moves_huge_value(instruction)? {
            return Ok(Flow::Next);
        }
        let result = match instruction.opcode().or_unsupported()? {
            LLVMRet | LLVMBr | LLVMSwitch | LLVMIndirectBr | LLVMResume | LLVMUnreachable => {
                return self.terminator(instruction, block).map(Flow::Exit);
            }
            LLVMCall | LLVMInvoke => return self.call(instruction, block),
            LLVMCallBr => return Err(assembly::refusal(instruction.callee())),
            LLVMAlloca => self.alloca(instruction, in_entry)?,
            LLVMLoad => self.load_instruction(instruction)?,
            LLVMStore => self.store_instruction(instruction)?,
            LLVMAtomicRMW => self.rmw_instruction(instruction)?,
            LLVMAtomicCmpXchg => self.cas_instruction(instruction)?,
            LLVMFence => self.fence_instruction(instruction),
            LLVMLandingPad => self.landing(instruction)?,
            LLVMVAArg => self.va_arg(instruction)?,
            _ => self.expression(instruction)?,
        };
        self.define(instruction, result)?;
        Ok(Flow::Next)
    }

    fn define(&mut self, instruction: Value, result: Atoms) -> Lowered<()> {
        if result.len() != self.shape(instruction.ty())?.widths.len() {
            return Err(Unsupported::Instruction);
        }
        self.values.insert(instruction, result);
        Ok(())
    }
}

/// What follows an instruction.
enum Flow {
    Next,
    Exit(Exit),
}

fn atoms(vars: &[Var]) -> Atoms {
    vars.iter().map(|&var| Atom::Var(var)).collect()
}

fn one(atom: Atom) -> Atoms {
    smallvec::smallvec![atom]
}
