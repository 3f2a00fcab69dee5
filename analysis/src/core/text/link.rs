//! Resolves a file's names against a program, and works out what the file adds to it.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::names::Type;
use super::syntax::{File, FunctionBody, FunctionItem, GlobalItem, Name};
use super::{Parsed, Spot, desugar, plain};
use crate::core::{
    Architecture, Body, Definition, Function, FunctionId, Global, GlobalId, Initial, Origin,
    Position, Program, Site, SourceFile, Width, check_body,
};

pub struct Widths {
    pub params: Vec<Width>,
    pub results: Vec<Width>,
}

#[derive(Clone)]
pub enum Symbol {
    Constant(i128),
    Global { id: GlobalId, thread_local: bool },
    Function { id: FunctionId, signature: Option<Rc<Widths>> },
}

/// New entries, and definitions for old ones, kept aside until the whole file has been read.
#[derive(Default)]
pub struct Additions {
    globals: Vec<Global>,
    functions: Vec<Function>,
    contents: Vec<(GlobalId, Global)>,
    bodies: Vec<(FunctionId, Arc<Body>)>,
    constructors: Vec<FunctionId>,
    destructors: Vec<FunctionId>,
}

impl Additions {
    pub fn apply(self, program: &mut Program) {
        program.globals.extend(self.globals);
        program.functions.extend(self.functions);
        for (id, global) in self.contents {
            let entry = &mut program.globals[id.index()];
            *entry = Global { name: std::mem::take(&mut entry.name), ..global };
        }
        for (id, body) in self.bodies {
            let entry = &mut program.functions[id.index()];
            entry.definition = Definition::Given(body);
            entry.weak = false;
        }
        // A library is set up before the program, and torn down after it.
        program.constructors.splice(0..0, self.constructors);
        program.destructors.extend(self.destructors);
    }
}

#[derive(Clone, Copy)]
enum Entry {
    Global(GlobalId),
    Function(FunctionId),
}

pub struct Linker<'s> {
    pub word: Width,
    pub scopes: FxHashMap<u32, (Arc<str>, Arc<SourceFile>)>,
    program: &'s Program,
    file: Arc<SourceFile>,
    /// What the program had before.
    entries: FxHashMap<&'s str, Entry>,
    /// What this file declares. It sees nothing else.
    symbols: FxHashMap<&'s str, Symbol>,
    /// How many names have been made from each stem.
    stems: FxHashMap<String, u32>,
    declared: FxHashSet<&'s str>,
    strings: FxHashMap<Vec<u8>, GlobalId>,
    additions: Additions,
}

pub fn link<'s>(
    program: &'s Program,
    file: &'s File<'s>,
    path: &str,
    is_library: bool,
) -> Parsed<Additions> {
    let source = SourceFile { path: path.to_owned(), is_library, ..SourceFile::default() };
    let mut linker = Linker::new(program, file, source);
    for scope in &file.scopes {
        let entry = (scope.function.as_str().into(), Arc::new(scope.file.clone()));
        if linker.scopes.insert(scope.number, entry).is_some() {
            return scope.at.fail(format!("scope {} is defined twice", scope.number));
        }
    }
    let mut defined = FxHashSet::default();
    let mut define = |name: &'s Name<'s>| match defined.insert(&*name.text) {
        true => Ok(()),
        false => name.at.fail(format!("`{}` is defined twice", name.text.escape_debug())),
    };
    for (name, value) in &file.constants {
        let value = linker.number(value)?;
        if linker.symbols.insert(&name.text, Symbol::Constant(value)).is_some() {
            return name.at.fail(format!("`{}` is defined twice", name.text.escape_debug()));
        }
    }
    let mut globals = Vec::new();
    for item in &file.globals {
        if !item.qualifiers.external {
            define(&item.name)?;
        }
        globals.push(linker.declare_global(item)?);
    }
    let mut functions = Vec::new();
    for item in &file.functions {
        if !matches!(item.body, FunctionBody::External) {
            item.names.iter().try_for_each(&mut define)?;
        }
        functions.push(linker.declare_function(item)?);
    }
    for (item, id) in file.globals.iter().zip(globals) {
        let is_wanted = match program.globals.get(id.index()) {
            Some(old) => old.initial.is_none() && !item.qualifiers.external,
            None => !(item.qualifiers.external && defined.contains(&*item.name.text)),
        };
        if is_wanted {
            let global = linker.lay_out(item)?;
            linker.additions.contents.push((id, global));
        }
    }
    for (item, ids) in file.functions.iter().zip(functions) {
        linker.define_function(item, ids)?;
    }
    linker.additions.constructors = linker.functions_named(&file.constructors)?;
    linker.additions.destructors = linker.functions_named(&file.destructors)?;
    Ok(linker.additions)
}

impl<'s> Linker<'s> {
    fn new(program: &'s Program, file: &'s File<'s>, source: SourceFile) -> Self {
        let globals = program.globals.iter().zip((0..).map(GlobalId).map(Entry::Global));
        let functions = program.functions.iter().zip((0..).map(FunctionId).map(Entry::Function));
        let entries = globals
            .map(|(global, entry)| (&*global.name, entry))
            .chain(functions.map(|(function, entry)| (&*function.name, entry)));
        let declared = (file.globals.iter().map(|item| &item.name))
            .chain(file.functions.iter().flat_map(|item| &item.names));
        let target = program.target;
        let predefined = [
            ("WORD", target.pointer_bytes().into()),
            ("ARCH", target.architecture as i128),
            ("ARCH_X86", Architecture::X86 as i128),
            ("ARCH_X86_64", Architecture::X86_64 as i128),
            ("ARCH_ARM", Architecture::Arm as i128),
            ("ARCH_AARCH64", Architecture::Aarch64 as i128),
            ("ARCH_POWER", Architecture::Power as i128),
            ("true", 1),
            ("false", 0),
        ];
        let declared: FxHashSet<&str> = declared.map(|name| &*name.text).collect();
        // A lowered program is free to have a symbol called `WORD`.
        let predefined = predefined.into_iter().filter(|(name, _)| !declared.contains(name));
        Self {
            word: target.pointer_width,
            scopes: FxHashMap::default(),
            program,
            file: Arc::new(source),
            entries: entries.collect(),
            symbols: predefined.map(|(name, value)| (name, Symbol::Constant(value))).collect(),
            stems: FxHashMap::default(),
            declared,
            strings: FxHashMap::default(),
            additions: Additions::default(),
        }
    }

    pub fn find(&self, name: &str) -> Option<&Symbol> {
        self.symbols.get(name)
    }

    pub fn symbol(&self, name: &str, at: Spot) -> Parsed<&Symbol> {
        self.find(name)
            .ok_or_else(|| at.error(format!("`{}` is not declared", name.escape_debug())))
    }

    pub fn widths(&self, types: &[Type]) -> Vec<Width> {
        types.iter().map(|ty| ty.width(self.word)).collect()
    }

    /// A place in the file being read.
    pub fn site(&self, function: &Arc<str>, at: Spot) -> Site {
        let Spot { line, column } = at;
        let position =
            Position { file: self.file.clone(), line, column, function: function.clone() };
        Site::new(Origin { handle: None, positions: Arc::new([position]) })
    }

    fn fresh_name(&mut self, stem: &str) -> String {
        let count = self.stems.entry(stem.to_owned()).or_default();
        loop {
            *count += 1;
            let name = format!("{stem}.{count}");
            if !self.entries.contains_key(&*name) && !self.declared.contains(&*name) {
                return name;
            }
        }
    }

    /// A program may use a library's name for another kind of thing, as in `int time;`.
    fn name_for_new_entry(&mut self, name: &str) -> String {
        if self.entries.contains_key(name) { self.fresh_name(name) } else { name.to_owned() }
    }

    fn add_global(&mut self, name: String, constant: bool, initial: Option<Initial>) -> GlobalId {
        let size = initial.as_ref().map_or(0, |initial| initial.bytes.len() as u64);
        let (align, thread_local, weak) = (1, false, false);
        self.additions.globals.push(Global {
            name,
            size,
            align,
            constant,
            thread_local,
            initial,
            weak,
        });
        GlobalId::new(self.program.globals.len() + self.additions.globals.len() - 1)
    }

    fn add_function(&mut self, name: String, weak: bool) -> FunctionId {
        self.additions.functions.push(Function { name, weak, definition: Definition::External });
        FunctionId::new(self.program.functions.len() + self.additions.functions.len() - 1)
    }

    /// A constant global that holds `text` and a final zero.
    pub fn string(&mut self, text: &[u8]) -> GlobalId {
        if let Some(&id) = self.strings.get(text) {
            return id;
        }
        let initial = Initial { bytes: [text, &[0]].concat(), addresses: Vec::new() };
        let name = self.fresh_name(".string");
        let id = self.add_global(name, true, Some(initial));
        self.strings.insert(text.to_vec(), id);
        id
    }

    /// Adds the function for one branch of a parallel composition in `parent`.
    pub fn branch(&mut self, parent: &str, body: Body, at: Spot) -> Parsed<FunctionId> {
        let body = checked(body, parent, at)?;
        let name = self.fresh_name(parent);
        let id = self.add_function(name, false);
        self.additions.bodies.push((id, body));
        Ok(id)
    }

    fn declare_global(&mut self, item: &'s GlobalItem<'s>) -> Parsed<GlobalId> {
        let (name, thread_local) = (&*item.name.text, item.qualifiers.thread_local);
        let id = match (self.symbols.get(name), self.entries.get(name)) {
            (Some(&Symbol::Global { id, thread_local: was }), _) if was == thread_local => id,
            (Some(_), _) => return conflict(&item.name),
            (_, Some(&Entry::Global(id)))
                if self.program.global(id).thread_local == thread_local =>
            {
                id
            }
            _ => {
                let name = self.name_for_new_entry(name);
                self.add_global(name, false, None)
            }
        };
        self.symbols.insert(name, Symbol::Global { id, thread_local });
        Ok(id)
    }

    fn declare_function(&mut self, item: &'s FunctionItem<'s>) -> Parsed<Vec<FunctionId>> {
        let given = item.signature.as_ref().map(|signature| {
            let params = signature.params.iter().map(|param| param.ty.unwrap_or(Type::Word));
            let params = params.map(|ty| ty.width(self.word)).collect();
            Rc::new(Widths { params, results: self.widths(&signature.results) })
        });
        let mut ids = Vec::new();
        for name in &item.names {
            let mut signature = given.clone();
            let id = match (self.symbols.get(&*name.text), self.entries.get(&*name.text)) {
                (Some(Symbol::Function { id, signature: earlier }), _) => {
                    if let (Some(old), Some(new)) = (earlier, &given)
                        && (old.params != new.params || old.results != new.results)
                    {
                        return conflict(name);
                    }
                    signature = signature.or_else(|| earlier.clone());
                    *id
                }
                (Some(_), _) => return conflict(name),
                (_, Some(&Entry::Function(id))) => id,
                _ => {
                    let name = self.name_for_new_entry(&name.text);
                    self.add_function(name, item.weak)
                }
            };
            self.symbols.insert(&name.text, Symbol::Function { id, signature });
            ids.push(id);
        }
        Ok(ids)
    }

    fn define_function(
        &mut self,
        item: &'s FunctionItem<'s>,
        mut ids: Vec<FunctionId>,
    ) -> Parsed<()> {
        ids.retain(|id| {
            let old = self.program.functions.get(id.index());
            old.is_none_or(|old| matches!(old.definition, Definition::External))
        });
        let Name { at, text: name } = &item.names[0];
        let body = match (&item.body, &item.signature) {
            _ if ids.is_empty() => return Ok(()),
            (FunctionBody::Plain(cursor), _) => plain::parse_body(self, name, *cursor)?,
            (FunctionBody::Block(body) | FunctionBody::Equation(body), Some(signature)) => {
                let is_equation = matches!(item.body, FunctionBody::Equation(_));
                desugar::function(self, &item.names[0], signature, body, is_equation)?
            }
            _ => return Ok(()),
        };
        let body = checked(body, name, *at)?;
        self.additions.bodies.extend(ids.into_iter().map(|id| (id, body.clone())));
        Ok(())
    }

    fn functions_named(&self, names: &[Name<'_>]) -> Parsed<Vec<FunctionId>> {
        let function = |name: &Name<'_>| match self.symbol(&name.text, name.at)? {
            Symbol::Function { id, .. } => Ok(*id),
            _ => name.at.fail(format!("`{}` is no function", name.text.escape_debug())),
        };
        names.iter().map(function).collect()
    }
}

fn checked(body: Body, name: &str, at: Spot) -> Parsed<Arc<Body>> {
    check_body(&body).or_else(|why| at.fail(format!("in `{}`: {why}", name.escape_debug())))?;
    Ok(Arc::new(body))
}

fn conflict<T>(name: &Name<'_>) -> Parsed<T> {
    name.at.fail(format!("`{}` is declared in two different ways", name.text.escape_debug()))
}
