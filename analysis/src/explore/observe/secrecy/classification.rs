//! Which memory is secret and which is public, by the names that the user has given.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use crate::core::{Atom, Definition, FunctionId, GlobalId, Program, Variable};
use crate::names::{demangle, nearest};
use crate::platform::models;
use crate::platform::models::CheckError;
use crate::report::Gap;

const MARKERS: [&str; 3] = ["fenceline_secret", "fenceline_public", "fenceline_declassify"];
const KEEP_IT: &str = "make it a mutable global that other files can see, check an unoptimised build, \
                       or mark the memory with `fenceline_secret` or `fenceline_public`";

#[derive(Debug, Default)]
pub struct Classification {
    /// Whether the program can have a secret at all.
    pub is_on: bool,
    pub secret: BTreeSet<GlobalId>,
    pub public: BTreeSet<GlobalId>,
    /// What is known before the search not to be covered.
    known_gaps: Vec<Gap>,
    /// The first place, in the order of the source, at which the search could not tell.
    first_gap: Mutex<Option<Gap>>,
}

impl Clone for Classification {
    /// For another search of the program, which has found no gap yet.
    fn clone(&self) -> Self {
        let (secret, public, known_gaps) =
            (self.secret.clone(), self.public.clone(), self.known_gaps.clone());
        Self { is_on: self.is_on, secret, public, known_gaps, first_gap: Mutex::default() }
    }
}

impl Classification {
    /// Also gives the program the models of the three markers, in place of their empty bodies.
    pub fn apply(
        program: &mut Program,
        secrets: &[String],
        publics: &[String],
    ) -> Result<Self, CheckError> {
        let mut classes = Self::default();
        if !secrets.is_empty() || !publics.is_empty() {
            let variables = variables(program);
            for name in secrets {
                let named = classes.resolve(program, &variables, name, true)?;
                classes.secret.extend(named);
            }
            for name in publics {
                let named = classes.resolve(program, &variables, name, false)?;
                if named.iter().any(|global| classes.secret.contains(global)) {
                    return Err(CheckError::SecretAndPublic(name.clone()));
                }
                classes.public.extend(named);
            }
        }
        // A load of a constant would be folded.
        classes.secret.iter().for_each(|global| program.globals[global.index()].constant = false);
        let markers: Vec<FunctionId> =
            MARKERS.iter().filter_map(|it| program.function_named(it)).collect();
        classes.is_on = !secrets.is_empty() || !markers.is_empty();
        if classes.is_on {
            classes.known_gaps.extend(Gap::of_prefetch(program));
        }
        if !markers.is_empty() {
            markers
                .iter()
                .for_each(|it| program.functions[it.index()].definition = Definition::External);
            models::link_markers(program)?;
        }
        Ok(classes)
    }

    fn resolve(
        &mut self,
        program: &Program,
        variables: &[Variable],
        name: &str,
        is_secret: bool,
    ) -> Result<Vec<GlobalId>, CheckError> {
        let spellings = |variable: &Variable| {
            let symbols = variable.globals.iter().map(|&it| &program.global(it).name);
            symbols
                .flat_map(|it| [it.clone(), demangle(it)])
                .chain([variable.name.clone()])
                .collect::<Vec<_>>()
        };
        let is_named =
            |spelling: &String| spelling == name || spelling.ends_with(&format!("::{name}"));
        let mut named: Vec<&Variable> =
            variables.iter().filter(|it| spellings(it).iter().any(is_named)).collect();
        if named.iter().any(|variable| !variable.is_library) {
            named.retain(|variable| !variable.is_library);
        }
        if named.is_empty() {
            let own = variables.iter().filter(|it| !it.is_library).map(|it| &*it.name);
            let own = own
                .filter(|it| !it.starts_with('.'))
                .map(|it| it.rsplit("::").next().unwrap_or(it));
            let nearest = nearest(name, own, 3).into_iter().map(String::from).collect();
            return Err(CheckError::UnknownGlobal { name: name.into(), nearest });
        }
        let role = if is_secret { "secret" } else { "public" };
        for why in named.iter().filter_map(|variable| doubt(program, variable, is_secret)) {
            self.known_gaps.push(Gap {
                reason: format!("the {role} `{name}` {why}"),
                advice: KEEP_IT.into(),
                site: None,
            });
        }
        Ok(named.iter().flat_map(|variable| variable.globals.clone()).collect())
    }

    pub fn note_gap(&self, gap: Gap) {
        let place = |gap: &Gap| {
            let position = gap.site.as_ref().and_then(|site| site.user_position());
            (position.map(|it| (it.file.path.clone(), it.line, it.column)), gap.reason.clone())
        };
        let mut first = self.first_gap.lock().unwrap_or_else(PoisonError::into_inner);
        *first = first.take().into_iter().chain([gap]).min_by_key(place);
    }

    pub fn gaps(&self) -> Vec<Gap> {
        let found = self.first_gap.lock().unwrap_or_else(PoisonError::into_inner).clone();
        self.known_gaps.iter().cloned().chain(found).collect()
    }
}

/// Why following this variable's memory may not be following all that the source does with it.
fn doubt(program: &Program, variable: &Variable, is_secret: bool) -> Option<&'static str> {
    let globals = || variable.globals.iter().map(|&global| program.global(global));
    if variable.globals.is_empty() {
        Some("has been folded away by the optimiser")
    } else if variable.is_split {
        Some("has been taken apart by the optimiser, which may have folded some of it away")
    } else if globals().any(|global| global.initial.is_none()) {
        Some("is declared and never defined")
    } else if is_secret && variable.may_be_copied && globals().any(|global| global.constant) {
        Some("is constant, so the compiler may have folded its value into the code")
    } else if is_secret && !variable.is_used {
        Some("is not referred to by anything in the module")
    } else {
        None
    }
}

fn variables(program: &Program) -> Vec<Variable> {
    if let Some(frontend) = &program.frontend {
        return frontend.variables();
    }
    let mut used = BTreeSet::new();
    let mut note = |atom: &Atom| {
        used.extend(if let Atom::Global(global, _) = atom { Some(*global) } else { None })
    };
    let initials = program.globals.iter().flat_map(|global| &global.initial);
    initials.flat_map(|initial| &initial.addresses).for_each(|it| note(&it.target));
    for block in (0..program.functions.len())
        .filter_map(|it| program.body(FunctionId::new(it)))
        .flat_map(|it| &it.blocks)
    {
        block.statements.iter().for_each(|statement| statement.op.atoms(&mut note));
        block.exit.atoms(&mut note);
    }
    let ids = (0..program.globals.len()).map(GlobalId::new);
    ids.map(|id| Variable {
        name: program.global(id).name.clone(),
        globals: vec![id],
        is_used: used.contains(&id) || program.global(id).thread_local,
        ..Variable::default()
    })
    .collect()
}
