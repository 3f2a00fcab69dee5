//! Links a program with the models of its libraries, which are written in the core language, and
//! gives it the function that its main thread starts in.

use std::sync::Arc;
use std::time::Duration;

use crate::core::{
    Atom, Body, Call, Definition, Exit, Function, FunctionId, Global, GlobalId, Initial, Op,
    Position, Program, Relocation, Site, Statement, Var, text,
};

/// Marks the positions of the models, as the start of their file names.
pub const FOLDER: &str = "<fenceline>/";

macro_rules! models {
    ($($name:literal),* $(,)?) => { [$((concat!("<fenceline>/", $name), include_str!($name))),*] };
}

pub mod cpp;
mod error;

pub use error::CheckError;

const MODELS: &[(&str, &str)] = &models![
    "process.core",
    "heap.core",
    "string.core",
    "stdio.core",
    "stdlib.core",
    "time.core",
    "identifiers.core",
    "threads.core",
    "objects.core",
    "locks.core",
    "sync.core",
    "c11.core",
    "linux.core",
    "processors.core"
];

/// The thread-local that holds `errno`.
pub const ERROR_NUMBER: &str = "process.errno";

pub fn is_model(position: &Position) -> bool {
    position.file.path.starts_with(FOLDER)
}

/// Gives the program the models of the markers of `fenceline.h`.
pub fn link_markers(program: &mut Program) -> Result<(), CheckError> {
    cpp::extend(program, &models!["secrets.core"])
}

/// It goes after `link`.
pub fn link_rust_contracts(program: &mut Program) -> Result<(), CheckError> {
    cpp::extend(program, &models!["rust_std.core"])
}

/// Makes waits that are longer than this time out only at a standstill. It goes before `link`.
pub fn link_patience(program: &mut Program, patience: Duration) -> Result<(), CheckError> {
    let nanoseconds = patience.as_nanos().min(1 << 62);
    let source = format!("fn time.patience() -> i64 {{ {nanoseconds} }}");
    cpp::extend(program, &[("<fenceline>/patience", &source)])
}

/// A mutex's own word is the only atomic in its model.
pub fn is_mutex_access(site: &Site) -> bool {
    site.positions().next().is_some_and(|at| match at.file.path.strip_prefix(FOLDER) {
        Some("rust_std.core") => at.function.starts_with("mutex."),
        file => file == Some("locks.core"),
    })
}

/// Whether the site is an arrival at a barrier by a thread that is not told whether it came last.
/// Whichever of them does, they all go on alike, and with the same knowledge.
pub(crate) fn is_anonymous_arrival(site: &Site) -> bool {
    site.positions()
        .next()
        .is_some_and(|at| is_model(at) && &*at.function == "barrier.arrive_anonymously")
}

pub fn is_in_mutex(site: &Site) -> bool {
    site.positions().any(|at| is_model(at) && at.function.starts_with("mutex."))
}

pub fn is_in_rwlock(site: &Site) -> bool {
    site.positions().any(|at| is_model(at) && at.function.starts_with("rwlock."))
}

/// What a call does if the choice that its model makes at `site` has this variant. It follows
/// "which". `None` for what goes without saying.
pub fn describe_choice(site: &Site, variant: u8) -> Option<String> {
    match (&*site.positions().next()?.function, variant) {
        ("processors.pick", _) => Some(format!("picks core {variant} of those allowed")),
        (_, 0) => None,
        ("identifier.reuses", _) => Some("gives no identifier again".into()),
        ("rust.wakes_another", _) => Some("wakes a further waiter".into()),
        ("condition.is_late", _) => Some("takes a signal, and still times out".into()),
        _ => Some("returns without being woken".into()),
    }
}

/// What the models need to know of a program that is not yet linked, in the core language.
fn traits(program: &Program) -> String {
    let is_rust = super::rust_std::is_rust_program(program);
    let asks =
        ["pthread_self", "thrd_current"].iter().any(|it| program.function_named(it).is_some());
    // Otherwise only the return from `main` ends the process, and it has no handler to look for.
    let shares_exit = program.functions.iter().any(|Function { name, .. }| {
        name.ends_with("exit") || name.starts_with("_Z") || name.starts_with("__cxa_")
    });
    format!(
        "constant global program.is_rust: i1 = {is_rust};
         constant global program.shares_exit: i1 = {shares_exit};
         constant global program.asks_identifier: i1 = {};",
        asks && !is_rust
    )
}

/// Whether a program, not yet linked, can tell that a mutex is held without waiting for it.
pub fn may_try_locks(program: &Program) -> bool {
    program.functions.iter().any(|function| super::functions::tries_lock(&function.name))
}

pub fn link(
    program: &mut Program,
    entry: Option<&str>,
    words: &[String],
) -> Result<FunctionId, CheckError> {
    let entry = find_entry(program, entry)?;
    let may_panic = program.function_named("_Unwind_RaiseException").is_some()
        && program.function_named("main") == Some(entry);
    let is_missing = |function: &Function| {
        matches!(function.definition, Definition::External)
            && !function.name.starts_with("fenceline.")
    };
    if program.functions.iter().any(is_missing)
        || program.globals.iter().any(|global| global.initial.is_none())
    {
        let traits = traits(program);
        for (name, source) in [("<fenceline>/traits", &*traits)].iter().chain(MODELS) {
            text::extend(program, name, source)
                .map_err(|error| CheckError::Model(error.to_string()))?;
        }
    }
    cpp::link(program)?;
    let handlers = program.function_named("exit.run_handlers");
    let end = declare(program, "fenceline.end_process");
    // A destructor may register more.
    let late =
        program.function_named("exit.run_pending").filter(|_| !program.destructors.is_empty());
    let mut body = Body::default();
    let status = body.new_var(32);
    let calls = handlers.into_iter().chain(program.destructors.clone()).chain(late);
    let calls = calls.map(|function| call(function, Vec::new()));
    let calls = calls.chain([call(end, vec![(Atom::Var(status), 32)])]).collect();
    let shut_down = define(program, "exit.shut_down", body, vec![status], calls);

    let width = program.target.pointer_width;
    let argv = arguments(program, words);
    let count = words.len() as u64 + 1;
    let args = vec![
        (Atom::Int(count), 32),
        (Atom::Global(argv, 0), width),
        (Atom::Global(argv, count as i64 * i64::from(width / 8)), width),
    ];
    let mut body = Body::default();
    let mut calls: Vec<_> =
        program.constructors.iter().map(|&function| call(function, args.clone())).collect();
    // What another entry point returns is no status.
    let result = (program.function_named("main") == Some(entry)).then(|| body.new_var(32));
    calls.push(Statement { results: result.into_iter().collect(), ..call(entry, args) });
    let status = vec![(result.map_or(Atom::Int(0), Atom::Var), 32)];
    let after_main = program.function_named("process.after_main").filter(|_| may_panic);
    calls.extend(after_main.map(|after_main| call(after_main, status.clone())));
    calls.push(call(shut_down, status));
    Ok(define(program, "fenceline.start", body, Vec::new(), calls))
}

/// Where the user's `main` returns. Rust's is called by one that has no source.
pub fn end_of_main(program: &Program) -> Option<Site> {
    let is_main = |name: &str| {
        name == "main" || name.contains("4main") && crate::names::demangle(name).ends_with("::main")
    };
    let functions = (0..program.functions.len()).map(FunctionId::new);
    let bodies = functions.filter(|&id| is_main(&program.function(id).name));
    let blocks = bodies.filter_map(|id| program.body(id)).flat_map(|body| &body.blocks);
    let returns = blocks.filter(|block| matches!(block.exit, Exit::Return(_)));
    let mut sites =
        returns.map(|block| &block.exit_site).filter(|it| it.origins().next().is_some());
    let first = sites.clone().next();
    sites.find(|site| site.user_position().is_some()).or(first).cloned()
}

/// Whether a block that is allocated here is a model's own, which the program cannot free.
pub fn keeps_block(site: &Site) -> bool {
    const KEEPERS: [&str; 4] = ["threads.core", "process.core", "sync.core", "locks.core"];
    site.positions().next().is_some_and(|at| {
        at.file.path.strip_prefix(FOLDER).is_some_and(|file| KEEPERS.contains(&file))
            || is_model(at) && at.function.starts_with("ctype.")
    })
}

fn find_entry(program: &Program, name: Option<&str>) -> Result<FunctionId, CheckError> {
    let is_defined =
        |id: &FunctionId| !matches!(program.function(*id).definition, Definition::External);
    let Some(name) = name.filter(|&name| name != "main") else {
        return program.function_named("main").filter(is_defined).ok_or(CheckError::NoMain);
    };
    let entry = program.function_named(name).filter(is_defined).or_else(|| {
        let mut defined = (0..program.functions.len()).map(FunctionId::new).filter(is_defined);
        defined.find(|&id| {
            let written = crate::names::demangle(&program.function(id).name);
            let path = written.split('(').next().unwrap_or_default();
            written == name
                || path == name
                || path.split_once("::").is_some_and(|(_, rest)| rest == name)
        })
    });
    let entry = entry.ok_or_else(|| CheckError::UnknownEntry(name.into()))?;
    if needs_arguments(program, entry) {
        Err(CheckError::EntryTakesArguments(name.into()))
    } else {
        Ok(entry)
    }
}

/// Made-up arguments could show a bug that no real caller has.
fn needs_arguments(program: &Program, entry: FunctionId) -> bool {
    let simplified = crate::core::simplify::Simplified::new(Arc::new(program.clone()));
    simplified.body(entry).is_some_and(|body| {
        let mut used = false;
        let mut note =
            |atom: &Atom| used |= atom.var().is_some_and(|var| body.params().contains(&var));
        for block in &body.blocks {
            block.statements.iter().for_each(|statement| statement.op.atoms(&mut note));
            block.exit.atoms(&mut note);
        }
        used
    })
}

fn call(function: FunctionId, args: Vec<(Atom, u32)>) -> Statement {
    Statement {
        results: Default::default(),
        op: Op::Call(Call { callee: Atom::Function(function), args }),
        site: Site::default(),
    }
}

fn declare(program: &mut Program, name: &str) -> FunctionId {
    program.function_named(name).unwrap_or_else(|| {
        program.functions.push(Function {
            name: name.into(),
            weak: false,
            definition: Definition::External,
        });
        FunctionId::new(program.functions.len() - 1)
    })
}

fn define(
    program: &mut Program,
    name: &str,
    mut body: Body,
    params: Vec<Var>,
    statements: Vec<Statement>,
) -> FunctionId {
    let entry = body.new_block(params);
    (body.block_mut(entry).statements, body.block_mut(entry).exit) =
        (statements, Exit::Return(Vec::new()));
    let id = declare(program, name);
    program.functions[id.index()].definition = Definition::Given(Arc::new(body));
    id
}

/// `argv`: the address of each word, a null that also serves as the empty environment, the words.
fn arguments(program: &mut Program, words: &[String]) -> GlobalId {
    let (id, word) = (GlobalId::new(program.globals.len()), program.target.pointer_bytes());
    let (mut bytes, mut addresses) = (vec![0; (words.len() + 2) * word as usize], Vec::new());
    for (index, text) in (0..).zip(["program"].into_iter().chain(words.iter().map(String::as_str)))
    {
        let (width, target) = (program.target.pointer_width, Atom::Global(id, bytes.len() as i64));
        addresses.push(Relocation { offset: index * word, width, target, base: Atom::Int(0) });
        bytes.extend(text.bytes().chain([0]));
    }
    let (size, initial) = (bytes.len() as u64, Some(Initial { bytes, addresses }));
    program.globals.push(Global {
        name: "fenceline.argv".into(),
        size,
        align: word,
        constant: false,
        thread_local: false,
        initial,
        weak: false,
    });
    id
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_models_need_only_each_other_and_the_natives() {
        for target in ["x86_64 64", "x86 32", "aarch64 64", "arm 32", "power 64"] {
            let source = format!("target {target}\nextern fn abort();\nfn main() {{}}");
            let mut program = text::parse("main.core", &source).unwrap();
            link(&mut program, None, &[]).unwrap();
            link_rust_contracts(&mut program).unwrap();
            for function in &program.functions {
                let is_defined = !matches!(function.definition, Definition::External);
                assert!(
                    is_defined || crate::explore::is_native(&function.name),
                    "{}",
                    function.name
                );
            }
        }
    }
}
