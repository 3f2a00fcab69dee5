//! A whole program: its target, its globals and its functions, lowered on first use.

use std::fmt;
use std::sync::{Arc, OnceLock};

use super::{Atom, Body, Declarations, Handle, Site, Width, index_type};

index_type!(FunctionId);
index_type!(GlobalId);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Architecture {
    X86,
    X86_64,
    Arm,
    Aarch64,
    Power,
    Other,
}

/// Always little-endian.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Target {
    pub architecture: Architecture,
    /// 32 or 64.
    pub pointer_width: Width,
}

impl Target {
    pub fn pointer_bytes(self) -> u64 {
        u64::from(self.pointer_width / 8)
    }
}

impl Default for Target {
    fn default() -> Self {
        Self { architecture: Architecture::X86_64, pointer_width: 64 }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Global {
    /// The symbol; unique in the program.
    pub name: String,
    pub size: u64,
    pub align: u64,
    pub constant: bool,
    pub thread_local: bool,
    /// Absent for a global that is only declared.
    pub initial: Option<Initial>,
    /// A weak declaration, whose address is null unless something defines it.
    pub weak: bool,
}

/// A global's first contents: `bytes`, then zeros, with `addresses` written over them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Initial {
    pub bytes: Vec<u8>,
    pub addresses: Vec<Relocation>,
}

/// The low `width` bits of `target - base`, stored at `offset`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Relocation {
    pub offset: u64,
    pub width: Width,
    pub target: Atom,
    /// Zero, but in a table of relative pointers.
    pub base: Atom,
}

#[derive(Clone, Debug)]
pub struct Function {
    /// The symbol; unique in the program.
    pub name: String,
    /// A weak declaration, whose address is null unless something defines it.
    pub weak: bool,
    pub definition: Definition,
}

#[derive(Clone, Debug)]
pub enum Definition {
    External,
    Given(Arc<Body>),
    /// The program's `Frontend` lowers it when it is first asked for.
    Deferred(Arc<OnceLock<Arc<Body>>>),
}

/// Memory whose name in the source is wanted.
#[derive(Clone, Copy, Debug)]
pub enum Memory<'a> {
    /// `size` bytes at `offset` in a global.
    Global { global: GlobalId, offset: u64, size: u64 },
    /// `size` bytes at `offset` in the stack slot that this instruction allocates.
    Local { allocation: Handle, offset: u64, size: u64 },
    /// What the access at this site touches, by the expression that gives its address.
    AccessedAt(&'a Site),
}

/// A member of a struct or class, named as in the source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Field {
    pub record: String,
    pub member: String,
    /// Whether the record has no other member.
    pub is_sole: bool,
}

/// A global variable of the source, and what has become of it in the module.
#[derive(Clone, Debug, Default)]
pub struct Variable {
    /// With its namespaces, where they are known.
    pub name: String,
    /// Empty if the optimiser has removed it.
    pub globals: Vec<GlobalId>,
    /// Whether those hold only pieces of it.
    pub is_split: bool,
    pub is_library: bool,
    pub is_used: bool,
    /// Whether the compiler may have put its value into the code, if it is constant.
    pub may_be_copied: bool,
}

/// The parameters and results of an optimised function that LLVM does not mark `noundef`. The value
/// of a hoisted load may pass through them without being used.
#[derive(Clone, Debug, Default)]
pub struct MayBeUndefined {
    pub params: Vec<bool>,
    pub results: bool,
}

impl MayBeUndefined {
    pub fn param(&self, index: usize) -> bool {
        self.params.get(index) == Some(&true)
    }
}

/// The parameters and results of a function that LLVM marks `noundef`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Initialised {
    pub params: Vec<bool>,
    pub results: bool,
}

/// The input that a program was made from, kept to lower and to name things on demand.
pub trait Frontend: fmt::Debug + Send + Sync {
    fn lower(&self, function: FunctionId) -> Body;

    /// Such as `queue.slots[1]` or `node->next`.
    fn name_of(&self, memory: Memory<'_>) -> Option<String>;

    fn variables(&self) -> Vec<Variable> {
        Vec::new()
    }

    fn declarations(&self) -> Declarations {
        Declarations::default()
    }

    /// Whether the program gives the cache a hint, for which the core has no operation.
    fn has_prefetch(&self) -> bool {
        false
    }

    /// Whether the C library that the program would run with exports the symbol.
    fn libc_defines(&self, _symbol: &str) -> bool {
        false
    }

    /// The members that enclose what the atomic access at this site touches, innermost first.
    fn fields_at(&self, _site: &Site) -> Option<Vec<Field>> {
        None
    }

    /// The instruction as its input spells it, for reports without debug information.
    fn instruction_text(&self, handle: Handle) -> String;

    /// Whether this instruction has an ordering that can be changed in the module. Inline assembly
    /// has none, nor has a call, unless it passes its ordering to libatomic.
    fn can_reorder(&self, _handle: Handle) -> bool {
        true
    }

    /// Whether any of the function lies outside library files, or may for all that the debug
    /// information says. It is not lowered for this.
    fn has_user_code(&self, _function: FunctionId) -> bool {
        true
    }

    /// Whether the compiler may have moved the function's accesses.
    fn is_optimised(&self, _function: FunctionId) -> bool {
        false
    }

    fn may_be_undefined(&self, _function: FunctionId) -> MayBeUndefined {
        MayBeUndefined::default()
    }

    fn initialised(&self, _function: FunctionId) -> Initialised {
        Initialised::default()
    }

    /// What this atomic instruction says that its address is a multiple of.
    fn alignment(&self, _handle: Handle) -> Option<u64> {
        None
    }

    /// Whether this access is LLVM's `unordered`, which is lowered as a plain one.
    fn is_unordered(&self, _handle: Handle) -> bool {
        false
    }

    /// Whether this instruction makes a stack slot of the user's whose variable may end before its
    /// function does, in a unit that was compiled with no marks of where.
    fn lacks_scope(&self, _allocation: Handle) -> bool {
        false
    }
}

#[derive(Clone, Debug, Default)]
pub struct Program {
    pub target: Target,
    pub globals: Vec<Global>,
    pub functions: Vec<Function>,
    /// Run in this order before the entry point.
    pub constructors: Vec<FunctionId>,
    /// Run in this order after it.
    pub destructors: Vec<FunctionId>,
    pub frontend: Option<Arc<dyn Frontend>>,
}

impl Program {
    pub fn function(&self, id: FunctionId) -> &Function {
        &self.functions[id.index()]
    }

    pub fn global(&self, id: GlobalId) -> &Global {
        &self.globals[id.index()]
    }

    pub fn function_named(&self, name: &str) -> Option<FunctionId> {
        self.functions.iter().position(|function| function.name == name).map(FunctionId::new)
    }

    pub fn global_named(&self, name: &str) -> Option<GlobalId> {
        self.globals.iter().position(|global| global.name == name).map(GlobalId::new)
    }

    pub fn may_be_undefined(&self, id: FunctionId) -> MayBeUndefined {
        match (&self.function(id).definition, &self.frontend) {
            (Definition::Deferred(_), Some(frontend)) => frontend.may_be_undefined(id),
            _ => MayBeUndefined::default(),
        }
    }

    pub fn is_optimised(&self, id: FunctionId) -> bool {
        matches!(self.function(id).definition, Definition::Deferred(_))
            && self.frontend.as_ref().is_some_and(|frontend| frontend.is_optimised(id))
    }

    pub fn initialised(&self, id: FunctionId) -> Initialised {
        match (&self.function(id).definition, &self.frontend) {
            (Definition::Deferred(_), Some(frontend)) => frontend.initialised(id),
            _ => Initialised::default(),
        }
    }

    /// The function's body, lowered now if it has not been; `None` for an external function.
    pub fn body(&self, id: FunctionId) -> Option<&Arc<Body>> {
        match &self.function(id).definition {
            Definition::External => None,
            Definition::Given(body) => Some(body),
            Definition::Deferred(cell) => {
                let frontend = self.frontend.as_ref()?;
                Some(cell.get_or_init(|| Arc::new(frontend.lower(id))))
            }
        }
    }
}
