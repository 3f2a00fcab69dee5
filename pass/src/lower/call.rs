//! Calls, and which of them become operations in place.

use fenceline_analysis::core::{Atom, Body, Call, Exit, Op, Width};
use fenceline_analysis::platform::instrumentation;
use llvm_sys::{LLVMOpcode, LLVMValueKind};

use super::{
    Atoms, Flow, Lowered, Lowering, OrUnsupported, Unsupported, assembly, atoms, float, intrinsic,
};
use crate::ir::{BasicBlock, Type, Value};

impl Lowering<'_> {
    pub(super) fn call(&mut self, instruction: Value, block: BasicBlock) -> Lowered<Flow> {
        let (callee, args) = (instruction.callee(), instruction.args());
        let invokes = instruction.is(LLVMOpcode::LLVMInvoke);
        let declared = (callee.is_function() && callee.is_declaration()).then(|| callee.name());
        let in_place = match declared.as_deref() {
            Some(symbol) if symbol.starts_with("llvm.") => {
                let name = callee.intrinsic_name().ok_or_else(|| intrinsic::refusal(callee))?;
                if intrinsic::traps(&name) {
                    return Ok(Flow::Exit(Exit::Trap));
                }
                let results = self.intrinsic(&name, instruction, &args);
                Some(results.map_err(|_| intrinsic::refusal(callee))?)
            }
            Some(symbol) if instrumentation::only_profiles(symbol) => Some(Atoms::new()),
            Some(symbol) => match float::libm_name(symbol, instruction, &args) {
                Some(name) => Some(self.float_intrinsic(name, instruction, &args)?),
                None => self.atomic_call(symbol, instruction, &args)?,
            },
            None if callee.kind() == LLVMValueKind::LLVMInlineAsmValueKind => {
                Some(self.assembly(instruction, &args).map_err(|_| assembly::refusal(callee))?)
            }
            None => None,
        };
        let results = match in_place {
            Some(results) => results,
            None => self.real_call(instruction, &args, invokes.then_some(block))?,
        };
        self.define(instruction, results)?;
        if invokes {
            return Ok(Flow::Exit(Exit::Jump(self.jump(block, instruction.successor(0))?)));
        }
        Ok(Flow::Next)
    }

    /// An invoke, from the block given, leaves the lowering in a fresh block for its results.
    fn real_call(
        &mut self,
        instruction: Value,
        args: &[Value],
        invoke: Option<BasicBlock>,
    ) -> Lowered {
        let shape = self.shape(instruction.ty())?;
        let call =
            Call { callee: self.word(instruction.callee())?, args: self.args(instruction, args)? };
        let Some(block) = invoke else { return Ok(self.emit_many(Op::Call(call), &shape.widths)) };
        let pad = instruction.successor(1);
        if !pad.instructions().any(|first| first.is(LLVMOpcode::LLVMLandingPad)) {
            return Err(Unsupported::Described("Windows exception handling".into()));
        }
        let unwind = self.jump(block, pad)?;
        let params = self.fresh(&shape.widths);
        let results: Atoms = atoms(&params);
        let normal = self.body.new_block(params);
        self.exit(Exit::Invoke { call, normal, unwind });
        self.current = normal;
        Ok(results)
    }

    fn args(&mut self, call: Value, args: &[Value]) -> Lowered<Vec<(Atom, Width)>> {
        // A call through a declaration with no prototype has a type of its own making, so a
        // definition knows best.
        let callee =
            self.source.function_at(call.callee()).map(|id| self.source.functions[id.index()]);
        let defined = callee.filter(|callee| callee.is_function() && !callee.is_declaration());
        let signature = defined.map_or(call.called_type(), Value::value_type);
        let named = if signature.is_variadic() {
            signature.params().len().min(args.len())
        } else {
            args.len()
        };
        let mut scalars = Vec::new();
        for (index, &arg) in args[..named].iter().enumerate() {
            if call.passes_noundef(index) {
                self.require_initialised(arg)?;
            }
            match call.by_value(index) {
                Some((ty, align)) => {
                    let size = self.object_size(ty)?;
                    let align = align.unwrap_or(1).max(self.source.layouts.data.align(ty));
                    let (from, to) = (self.word(arg)?, self.slot(size, align));
                    self.effect(Op::Copy { to, from, length: Atom::Int(size), may_overlap: true });
                    scalars.push((to, self.pointer_width));
                }
                None => scalars.extend(self.flatten(&[arg])?),
            }
        }
        if signature.is_variadic() {
            let area = match self.unnamed_args {
                // A thunk hands its own unnamed arguments on.
                Some(own) if call.is_must_tail_call() => own,
                _ => self.pack_unnamed(call, args, named)?,
            };
            scalars.push((area, self.pointer_width));
        }
        Ok(scalars)
    }

    /// The size of a type that fits the target's address space.
    pub(super) fn object_size(&self, ty: Type) -> Lowered<u64> {
        let fits = |size: &u64| size >> (self.pointer_width - 1) == 0;
        self.source.layouts.size(ty).filter(fits).or_unsupported()
    }

    /// The body of an ifunc: it asks its resolver for a function, and calls that.
    pub(super) fn ifunc(&mut self) -> Lowered<()> {
        let signature =
            Some(self.function.value_type()).filter(|ty| ty.is_function()).or_unsupported()?;
        let mut widths = Vec::new();
        for param in signature.params() {
            widths.extend(&self.shape(param)?.widths);
        }
        widths.extend(signature.is_variadic().then_some(self.pointer_width));
        let params = self.fresh(&widths);
        let args = atoms(&params).into_iter().zip(widths).collect();
        self.body.block_mut(Body::ENTRY).params = params;
        let resolver = Call { callee: self.word(self.function.operand(0))?, args: Vec::new() };
        let callee = self.emit(Op::Call(resolver), self.pointer_width);
        let shape = self.shape(signature.result())?;
        let results = self.emit_many(Op::Call(Call { callee, args }), &shape.widths);
        self.exit(Exit::Return(results.into_iter().zip(shape.widths.iter().copied()).collect()));
        Ok(())
    }
}
