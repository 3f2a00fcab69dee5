//! Owning a module: parsing, verifying and linking the inputs.

mod guard;
mod project;
mod syntax;
mod upgrade;

use std::fmt;
use std::mem::ManuallyDrop;
use std::ptr::null_mut;
use std::sync::atomic::AtomicPtr;

use fenceline_analysis::core::Program;
use fenceline_analysis::model::Processor;
use fenceline_analysis::report::Change;
use inkwell::context::Context;
use inkwell::memory_buffer::MemoryBuffer;
use inkwell::module::Module;
use llvm_sys::bit_writer::LLVMWriteBitcodeToMemoryBuffer;
use llvm_sys::core::{LLVMDisposeMemoryBuffer, LLVMGetBufferSize, LLVMGetBufferStart};
use llvm_sys::debuginfo::{
    LLVMDebugMetadataVersion, LLVMGetModuleDebugMetadataVersion, LLVMStripModuleDebugInfo,
};
use llvm_sys::ir_reader::LLVMParseIRInContext2;
use llvm_sys::linker::LLVMLinkModules2;
use llvm_sys::prelude::LLVMModuleRef;

use crate::{RewriteError, ir, program_of, rewrite};
use guard::Diagnostics;
pub(crate) use guard::Reading;
pub use project::needed_members;

/// The content of a `.ll` or `.bc` file, and the name to call it by in errors.
#[derive(Clone, Debug)]
pub struct Input {
    pub name: String,
    pub bytes: Vec<u8>,
}

/// Prints as `file:line:column: message`.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct LoadError {
    pub file: String,
    pub line_and_column: Option<(u32, u32)>,
    pub message: String,
}

impl LoadError {
    fn new(file: &str, message: impl Into<String>) -> Self {
        Self { file: file.to_owned(), line_and_column: None, message: message.into() }
    }
}

impl fmt::Display for LoadError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.file)?;
        if let Some((line, column)) = self.line_and_column {
            write!(f, ":{line}:{column}")?;
        }
        write!(f, ": {}", self.message)
    }
}

/// A verified module, with the context that it lives in.
pub struct OwnedModule {
    module: LLVMModuleRef,
    name: String,
    /// Frees the module when it is dropped.
    _context: Context,
}

// SAFETY: nothing else refers to the context, and LLVM does not tie one to a thread.
unsafe impl Send for OwnedModule {}

impl OwnedModule {
    /// Parses and verifies each input, and links them in order.
    ///
    /// Where LLVM would crash or abort on an input, this prints an error and exits with status 2.
    pub fn link(inputs: &[Input]) -> Result<Self, LoadError> {
        let Some((first, others)) = inputs.split_first() else {
            return Err(LoadError::new("<no input>", "there is no file to load"));
        };
        guard::guarded(|| {
            let context = Context::create();
            let module = link_all(&context, first, others)?;
            let names: Vec<&str> = inputs.iter().map(|input| input.name.as_str()).collect();
            Ok(Self { module, name: names.join(", "), _context: context })
        })
    }

    pub fn into_program(self) -> Result<Program, LoadError> {
        let (module, name) = (self.module, self.name.clone());
        // SAFETY: the module is verified, and the program becomes its only owner.
        unsafe { program_of(module, &name, self) }
            .map_err(|error| LoadError::new(&name, error.to_string()))
    }

    /// Applies changes whose handles come from the program of the same inputs, and verifies the
    /// result. After an error the module may be partly changed, and is of no use.
    ///
    /// False dependencies are for the module's own processor, which `processor` must not contradict.
    pub fn rewrite(
        &mut self,
        changes: &[Change],
        processor: Option<Processor>,
    ) -> Result<(), RewriteError> {
        self.on_large_stack(|module| {
            rewrite::apply(ir::Module(module.as_mut_ptr()), changes, processor)?;
            let outcome = module.verify().map_err(|report| failure(&report.to_string_lossy()));
            outcome.map_err(|why| RewriteError(format!("once edited, {why}")))
        })
    }

    pub fn to_bitcode(&self) -> Vec<u8> {
        self.on_large_stack(|module| unsafe {
            let buffer = LLVMWriteBitcodeToMemoryBuffer(module.as_mut_ptr());
            let bitcode = ir::bytes(LLVMGetBufferStart(buffer), LLVMGetBufferSize(buffer)).to_vec();
            LLVMDisposeMemoryBuffer(buffer);
            bitcode
        })
    }

    pub fn to_text(&self) -> String {
        self.on_large_stack(|module| module.print_to_string().to_string_lossy().into_owned())
    }

    fn on_large_stack<T: Send>(&self, work: impl FnOnce(&Module<'_>) -> T + Send) -> T {
        let (module, name) = (AtomicPtr::new(self.module), &self.name);
        guard::guarded(|| {
            guard::now_reading(name);
            // SAFETY: this thread waits for the other, and the context still owns the module.
            work(&ManuallyDrop::new(unsafe { Module::new(module.into_inner()) }))
        })
    }
}

fn link_all(
    context: &Context,
    first: &Input,
    others: &[Input],
) -> Result<LLVMModuleRef, LoadError> {
    let diagnostics = Diagnostics::of(context);
    let linked = read(context, first, &diagnostics)?;
    for input in others {
        link_into(&linked, &first.name, read(context, input, &diagnostics)?, input, &diagnostics)?;
    }
    if let Some(last) = others.last() {
        verify(&linked).map_err(|why| LoadError::new(&last.name, format!("once linked, {why}")))?;
    }
    Ok(ManuallyDrop::new(linked).as_mut_ptr())
}

/// `first` names the input that `linked` began with, and `module` is that of `input`.
fn link_into(
    linked: &Module<'_>,
    first: &str,
    module: Module<'_>,
    input: &Input,
    diagnostics: &Diagnostics,
) -> Result<(), LoadError> {
    let fail = |why: String| LoadError::new(&input.name, format!("cannot be linked: {why}"));
    let (view, linked_view) = (ir::Module(module.as_mut_ptr()), ir::Module(linked.as_mut_ptr()));
    let (ours, theirs) = (view.triple(), linked_view.triple());
    let width = |module: ir::Module| module.data_layout().pointer_width();
    let both_named = !ours.is_empty() && !theirs.is_empty();
    if width(view) != width(linked_view) || both_named && view.target() != linked_view.target() {
        return Err(fail(format!("it is for `{ours}`, but {first} is for `{theirs}`")));
    }
    // The linker consumes its source. inkwell's wrapper would take a warning for the error.
    let source = ManuallyDrop::new(module).as_mut_ptr();
    if unsafe { LLVMLinkModules2(linked.as_mut_ptr(), source) } != 0 {
        return Err(fail(diagnostics.take().unwrap_or_else(|| "the modules conflict".into())));
    }
    Ok(())
}

fn read<'c>(
    context: &'c Context,
    input: &Input,
    diagnostics: &Diagnostics,
) -> Result<Module<'c>, LoadError> {
    guard::now_reading(&input.name);
    syntax::screen(input)?;
    let first_try = || parse(context, &input.bytes);
    let module = guard::within_memory(&input.name, input.bytes.len(), first_try)
        .or_else(|report| parse(context, &upgrade::upgraded(&input.bytes).ok_or(report)?))
        .map_err(|report| syntax::explain(input, &report))?;
    let fail = |message| LoadError::new(&input.name, message);
    if let Some(error) = diagnostics.take() {
        return Err(fail(error));
    }
    verify(&module).map_err(fail)?;
    ir::Module(module.as_mut_ptr()).target().map_err(fail)?;
    Ok(module)
}

/// inkwell's wrapper of the parser leaks the buffer.
fn parse<'c>(context: &'c Context, bytes: &[u8]) -> Result<Module<'c>, String> {
    let buffer = MemoryBuffer::create_from_memory_range_copy(bytes, syntax::BUFFER_NAME);
    let (mut module, mut report) = (null_mut(), null_mut());
    unsafe {
        match LLVMParseIRInContext2(context.raw(), buffer.as_mut_ptr(), &mut module, &mut report) {
            0 => Ok(Module::new(module)),
            _ => Err(ir::take_message(report)),
        }
    }
}

/// Like LLVM's own tools, drops debug information that is outdated or is the only thing wrong.
fn verify(module: &Module<'_>) -> Result<(), String> {
    let raw = module.as_mut_ptr();
    let strip = || unsafe { LLVMStripModuleDebugInfo(raw) != 0 };
    if unsafe { LLVMGetModuleDebugMetadataVersion(raw) != LLVMDebugMetadataVersion() } {
        strip();
    }
    let mut outcome = module.verify();
    if outcome.is_err() && strip() {
        outcome = module.verify();
    }
    outcome.map_err(|report| failure(&report.to_string_lossy()))
}

fn failure(report: &str) -> String {
    let mut lines = report.lines().map(str::trim).filter(|line| !line.is_empty());
    let problem = lines.next().unwrap_or_default().trim_end_matches('!');
    let place = lines.next().map(|line| format!(": `{}`", syntax::shorten(line)));
    format!("the IR fails LLVM's verifier: {problem}{}", place.unwrap_or_default())
}
