//! Makes a `Program` of a module, which it only reads.

mod constant;
mod host_libc;
mod initial;
mod layout;
mod scopes;
mod sites;
mod startup;

use std::any::Any;
use std::fmt;
use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use fenceline_analysis::core::{
    Body, Declarations, Definition, Field, Frontend, Function, FunctionId, Global, GlobalId,
    Handle, Initialised, MayBeUndefined, Memory, Program, Site, Target,
};
use fenceline_analysis::platform::{instrumentation, rust_std};
use llvm_sys::prelude::LLVMModuleRef;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::{Module, Value};
use crate::load::Reading;
use crate::{lower, names, rewrite};
pub use constant::{Folded, Symbol};
pub use layout::{Layouts, Shape, Step};
pub use sites::{Sites, stack_variables};

/// Why a valid module has no program.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ModuleError(String);

/// Makes a program whose functions are lowered from `module` when they are first asked for.
/// Errors call it `name`. `owner` is dropped with the last copy of the program.
///
/// # Safety
/// `module` has passed the verifier. It lives as long as the program, and nothing changes it or
/// uses its context while a function is being lowered or memory is being named.
pub unsafe fn program_of(
    module: LLVMModuleRef,
    name: &str,
    owner: impl Any + Send,
) -> Result<Program, ModuleError> {
    let _reading = Reading::of(name);
    let source = Source::new(Module(module)).map_err(ModuleError)?;
    let mut taken = FxHashSet::default();
    let functions = (source.functions.iter())
        .map(|&function| Function {
            name: unique_name(function, &mut taken),
            weak: host_libc::leaves_null(function),
            definition: match function.is_declaration() {
                true => Definition::External,
                false => Definition::Deferred(Arc::default()),
            },
        })
        .collect();
    let globals = (source.globals.iter())
        .map(|&global| source.global(global, unique_name(global, &mut taken)))
        .collect::<Result<_, _>>()?;
    let (constructors, destructors) = source.constructors_and_destructors();
    let target = source.target;
    let held = Held {
        source,
        fields: Default::default(),
        undefined: Default::default(),
        initialised: Default::default(),
        scopes: Default::default(),
        _owner: Box::new(owner),
    };
    let frontend = ModuleFrontend { held: Mutex::new(held), name: name.to_owned() };
    let frontend = Some(Arc::new(frontend) as Arc<dyn Frontend>);
    Ok(Program { target, globals, functions, constructors, destructors, frontend })
}

fn unique_name(symbol: Value, taken: &mut FxHashSet<String>) -> String {
    // A leading \x01 tells LLVM's back end to leave the name as it is.
    let mut name = symbol.name().trim_start_matches('\x01').to_owned();
    if name.is_empty() {
        name = format!("unnamed.{}", taken.len());
    }
    while !taken.insert(name.clone()) {
        name = format!("{name}.{}", taken.len());
    }
    name
}

fn is_ordinary(symbol: &Value) -> bool {
    !symbol.name().starts_with("llvm.")
}

/// By `FunctionId`: the functions, then the ifuncs.
pub fn numbered_functions(module: Module) -> Vec<Value> {
    module.functions().filter(is_ordinary).chain(module.ifuncs()).collect()
}

/// A module, with what its functions share when they are lowered.
pub struct Source {
    pub module: Module,
    pub target: Target,
    pub layouts: Layouts,
    pub sites: Sites,
    /// By `FunctionId`.
    pub functions: Vec<Value>,
    /// By `GlobalId`.
    pub globals: Vec<Value>,
    /// The globals that count for coverage or a profile.
    pub counters: FxHashSet<Value>,
    symbols: FxHashMap<Value, Symbol>,
}

impl Source {
    fn new(module: Module) -> Result<Self, String> {
        let target = module.target()?;
        let functions = numbered_functions(module);
        let globals: Vec<_> = module.globals().filter(is_ordinary).collect();
        let mut symbols = FxHashMap::default();
        for (index, &function) in functions.iter().enumerate() {
            symbols.insert(function, Symbol::Function(FunctionId::new(index)));
        }
        for (index, &global) in globals.iter().enumerate() {
            let kind = if is_per_thread(global) { Symbol::ThreadLocal } else { Symbol::Global };
            symbols.insert(global, kind(GlobalId::new(index)));
        }
        let (layouts, sites) = (Layouts::new(module.data_layout()), Sites::default());
        let counters =
            module.globals().filter(|it| instrumentation::holds_counters(&it.name())).collect();
        Ok(Self { module, target, layouts, sites, functions, globals, counters, symbols })
    }

    fn global(&self, global: Value, name: String) -> Result<Global, ModuleError> {
        let ty = global.value_type();
        let initial = (global.initializer().map(|value| self.initial(value)).transpose())
            .map_err(|why| ModuleError(format!("the initial value of `{name}` {why}")))?;
        Ok(Global {
            name,
            size: self.layouts.size(ty).unwrap_or(0),
            align: match global.alignment() {
                0 => self.layouts.align(ty).unwrap_or(1),
                stated => stated,
            },
            constant: global.is_read_only(),
            thread_local: is_per_thread(global),
            initial,
            weak: host_libc::leaves_null(global),
        })
    }

    pub fn instruction(&self, handle: Handle) -> Option<Value> {
        let function = self.functions.get(handle.function.index()).filter(|f| f.is_function())?;
        function.instructions().nth(handle.instruction as usize)
    }
}

struct Held {
    source: Source,
    fields: names::FieldCache,
    undefined: FxHashMap<FunctionId, MayBeUndefined>,
    initialised: FxHashMap<FunctionId, Initialised>,
    scopes: scopes::Scopes,
    _owner: Box<dyn Any + Send>,
}

// SAFETY: LLVM does not tie a context to a thread, and the `Rc`s in `Source` never leave the lock.
unsafe impl Send for Held {}

/// Even reading a module fills caches in its context, so threads take turns.
struct ModuleFrontend {
    held: Mutex<Held>,
    name: String,
}

impl ModuleFrontend {
    fn lock(&self) -> Turn<'_> {
        let held = self.held.lock().unwrap_or_else(PoisonError::into_inner);
        Turn { held, _reading: Reading::of(&self.name) }
    }
}

struct Turn<'a> {
    held: MutexGuard<'a, Held>,
    _reading: Reading,
}

impl Deref for Turn<'_> {
    type Target = Held;

    fn deref(&self) -> &Held {
        &self.held
    }
}

impl DerefMut for Turn<'_> {
    fn deref_mut(&mut self) -> &mut Held {
        &mut self.held
    }
}

impl fmt::Debug for ModuleFrontend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("ModuleFrontend")
    }
}

impl Frontend for ModuleFrontend {
    fn lower(&self, function: FunctionId) -> Body {
        lower::function(&self.lock().source, function)
    }

    fn name_of(&self, memory: Memory<'_>) -> Option<String> {
        names::name_of(&self.lock().source, memory)
    }

    fn variables(&self) -> Vec<fenceline_analysis::core::Variable> {
        names::variables(&self.lock().source)
    }

    fn declarations(&self) -> Declarations {
        names::declarations(&self.lock().source)
    }

    fn libc_defines(&self, symbol: &str) -> bool {
        host_libc::defines(symbol)
    }

    fn has_prefetch(&self) -> bool {
        let is_prefetch = |it: &Value| it.name().starts_with("llvm.prefetch");
        let source = &self.lock().source;
        source.module.functions().filter(is_prefetch).any(|it| it.users().next().is_some())
    }

    fn fields_at(&self, site: &Site) -> Option<Vec<Field>> {
        let held = &mut *self.lock();
        names::fields_at(&held.source, &mut held.fields, site)
    }

    fn instruction_text(&self, handle: Handle) -> String {
        self.lock().source.instruction(handle).map(names::instruction_text).unwrap_or_default()
    }

    fn can_reorder(&self, handle: Handle) -> bool {
        self.lock().source.instruction(handle).is_some_and(rewrite::can_reorder)
    }

    fn has_user_code(&self, function: FunctionId) -> bool {
        let source = &self.lock().source;
        let function = source.functions[function.index()];
        let in_user_code = |instruction: Value| {
            let positions = source.sites.positions(instruction.location());
            // rustc gives library code that has no line the crate's own file.
            positions.iter().any(|position| !position.file.is_library && position.line != 0)
        };
        !function.is_function()
            || function.subprogram().is_none()
            || function.instructions().any(in_user_code)
    }

    fn is_optimised(&self, function: FunctionId) -> bool {
        let source = &self.lock().source;
        let function = source.functions[function.index()];
        function.is_function() && function.is_optimised_function()
    }

    fn may_be_undefined(&self, function: FunctionId) -> MayBeUndefined {
        let Held { source, undefined, .. } = &mut *self.lock();
        undefined.entry(function).or_insert_with(|| may_be_undefined(source, function)).clone()
    }

    fn initialised(&self, function: FunctionId) -> Initialised {
        let Held { source, initialised, .. } = &mut *self.lock();
        initialised.entry(function).or_insert_with(|| noundef_parts(source, function)).clone()
    }

    fn alignment(&self, handle: Handle) -> Option<u64> {
        self.lock()
            .source
            .instruction(handle)
            .filter(|it| it.is_atomic_access())
            .map(Value::alignment)
    }

    fn is_unordered(&self, handle: Handle) -> bool {
        self.lock().source.instruction(handle).is_some_and(Value::is_unordered_access)
    }

    fn lacks_scope(&self, allocation: Handle) -> bool {
        let Held { source, scopes, .. } = &mut *self.lock();
        source.instruction(allocation).is_some_and(|slot| scopes.lacks_scope(source.module, slot))
    }
}

fn noundef_parts(source: &Source, function: FunctionId) -> Initialised {
    let (function, mut parts) = (source.functions[function.index()], Initialised::default());
    if function.is_function() {
        let params = (1..).zip(function.params()).flat_map(|(index, param)| {
            let scalars = source.layouts.shape(param.ty()).map_or(0, |shape| shape.widths.len());
            std::iter::repeat_n(function.is_noundef_at(index), scalars)
        });
        (parts.params, parts.results) = (params.collect(), function.is_noundef_at(0));
    }
    parts
}

fn may_be_undefined(source: &Source, id: FunctionId) -> MayBeUndefined {
    let function = source.functions[id.index()];
    if !function.is_function() || !function.is_optimised_function() {
        return MayBeUndefined::default();
    }
    let Initialised { params, results, .. } = noundef_parts(source, id);
    MayBeUndefined { params: params.iter().map(|it| !it).collect(), results: !results }
}

fn is_per_thread(global: Value) -> bool {
    global.is_thread_local() || rust_std::can_be_per_thread(&global.name())
}
