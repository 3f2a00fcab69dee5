//! A program made ready to run: linked with the library models, laid out in memory, and compiled
//! function by function as threads reach it. All workers share one.

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, RwLock};

use rustc_hash::FxHashSet;

use super::code::{Code, Liberties, compile, is_idle_body};
use super::graph::ThreadId;
use super::memory::Layout;
use super::natives::{self, Native};
use super::secrecy::Policy;
use super::stop::Origin;
use super::{CheckError, Editor, Options, Reduction, library, limits};
use crate::core::simplify::Simplified;
use crate::core::{Body, FunctionId, Program, Site};
use crate::names;
use crate::report::Gap;

const IDLE_DEPTH: u32 = 3;
/// In blocks, before it is simplified.
const LARGEST_IDLE_BODY: usize = 100;

pub enum Callee {
    Code(Code),
    Native(Native),
    Unknown(Gap),
}

pub struct Image {
    pub program: Arc<Program>,
    pub layout: Layout,
    pub may_try_locks: bool,
    pub policy: Policy,
    /// If it is wanted, each instruction that has made an event, with whether that wrote.
    pub reached: Option<RwLock<FxHashSet<(Origin, bool)>>>,
    pub simplified: Arc<Simplified>,
    liberties: Liberties,
    editor: Option<Editor>,
    start: FunctionId,
    callees: Vec<OnceLock<Callee>>,
    next_origin: AtomicU32,
    /// For each slot but the main thread's, its parent and which child it is.
    slots: Mutex<Vec<(ThreadId, u16)>>,
}

fn liberties(options: &Options, policy: &Policy) -> Liberties {
    let reloads = options.usable_reductions().has(Reduction::Retries);
    Liberties { keeps_branches: options.target.is_some(), reloads, drops_attempts: !policy.is_on }
}

impl Image {
    pub fn new(mut program: Program, options: &Options) -> Result<Self, CheckError> {
        let policy = Policy::apply(&mut program, options)?;
        let may_try_locks = library::may_try_locks(&program);
        let start = library::link(&mut program, options.entry.as_deref(), &options.arguments)?;
        let program = Arc::new(program);
        Ok(Self {
            layout: Layout::new(&program),
            may_try_locks,
            reached: None,
            simplified: Arc::new(Simplified::new(Arc::clone(&program))),
            liberties: liberties(options, &policy),
            policy,
            editor: None,
            start,
            callees: program.functions.iter().map(|_| OnceLock::new()).collect(),
            next_origin: AtomicU32::new(0),
            slots: Mutex::default(),
            program,
        })
    }

    /// The same program, to be compiled afresh with these edits.
    pub fn edited(&self, editor: Editor, options: &Options, notes_reached: bool) -> Self {
        let reached = notes_reached.then(RwLock::default);
        Self {
            liberties: liberties(options, &self.policy),
            reached,
            editor: Some(editor),
            ..self.anew()
        }
    }

    /// The same program, of which nothing has run.
    pub fn anew(&self) -> Self {
        Self {
            program: Arc::clone(&self.program),
            layout: self.layout.clone(),
            reached: None,
            simplified: Arc::clone(&self.simplified),
            editor: self.editor.clone(),
            policy: self.policy.clone(),
            callees: self.callees.iter().map(|_| OnceLock::new()).collect(),
            next_origin: AtomicU32::new(0),
            slots: Mutex::default(),
            ..*self
        }
    }

    #[cold]
    pub fn note_reached(&self, origin: Origin, wrote: bool) {
        let Some(reached) = &self.reached else { return };
        if !reached.read().unwrap_or_else(PoisonError::into_inner).contains(&(origin, wrote)) {
            reached.write().unwrap_or_else(PoisonError::into_inner).insert((origin, wrote));
        }
    }

    pub fn start(&self) -> &Code {
        match self.callee(self.start) {
            Callee::Code(code) => code,
            _ => unreachable!("linking defines the start function"),
        }
    }

    #[inline]
    pub fn callee(&self, function: FunctionId) -> &Callee {
        self.callees[function.index()].get_or_init(|| {
            let name = &self.program.function(function).name;
            if let Some(body) = self.simplified.body(function) {
                let edited = self.editor.as_ref().and_then(|edit| edit(&body));
                let body = edited.as_ref().unwrap_or(&body);
                let is_idle = |callee| self.is_idle(callee, IDLE_DEPTH);
                let mut code = compile(body, &self.layout, &is_idle, self.liberties);
                code.first_origin =
                    self.next_origin.fetch_add(code.instrs.len() as u32, Ordering::Relaxed);
                return Callee::Code(code);
            }
            natives::find(name).map(Callee::Native).unwrap_or_else(|| {
                let reason =
                    format!("`{}` has no body in the module, and no model", names::demangle(name));
                let advice =
                    "pass the file that defines it as well, or define it in the harness".into();
                Callee::Unknown(Gap { reason, advice, site: None })
            })
        })
    }

    /// Whether a call only computes or waits, looking this many calls deep.
    fn is_idle(&self, function: FunctionId, depth: u32) -> bool {
        let is_small = |body: &&Arc<Body>| body.blocks.len() <= LARGEST_IDLE_BODY;
        match self.program.body(function) {
            None => self.program.function(function).name == natives::PASS_TIME,
            Some(body) => {
                depth > 0
                    && Some(body)
                        .filter(is_small)
                        .and_then(|_| self.simplified.body(function))
                        .is_some_and(|body| {
                            is_idle_body(&body, &|callee| self.is_idle(callee, depth - 1))
                        })
            }
        }
    }

    /// The site of the instruction that `origin` stands for outside a replay.
    pub fn site_of(&self, origin: Origin) -> Option<&Site> {
        self.callees.iter().find_map(|callee| match callee.get()? {
            Callee::Code(code) => code.sites.get(origin.checked_sub(code.first_origin)? as usize),
            _ => None,
        })
    }

    /// The instruction's function and its place there, which do not depend on what has run.
    pub fn name_of(&self, origin: Origin) -> [u32; 2] {
        let name = (0..).zip(&self.callees).find_map(|(function, callee)| {
            let Callee::Code(code) = callee.get()? else { return None };
            let place = origin.checked_sub(code.first_origin)?;
            ((place as usize) < code.instrs.len()).then_some([function, place])
        });
        name.unwrap_or([u32::MAX; 2])
    }

    pub fn slots_given(&self) -> usize {
        self.slots.lock().unwrap_or_else(PoisonError::into_inner).len()
    }

    /// The slot of a thread's `nth` child; `None` past the limit.
    pub fn slot(&self, parent: ThreadId, nth: u16) -> Option<ThreadId> {
        let mut slots = self.slots.lock().unwrap_or_else(PoisonError::into_inner);
        let index = slots.iter().position(|&known| known == (parent, nth)).unwrap_or(slots.len());
        if index + 1 >= limits::THREADS {
            return None;
        } else if index == slots.len() {
            slots.push((parent, nth));
        }
        Some(index as ThreadId + 1)
    }
}
