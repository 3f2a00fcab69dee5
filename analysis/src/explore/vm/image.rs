//! A program made ready to run: laid out in memory, and compiled
//! function by function as threads reach it. All workers share one.

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, RwLock};

use rustc_hash::FxHashSet;

use super::code::Code;
use super::memory::Layout;
use super::natives::Native;
use super::{limits, natives};
use crate::core::simplify::Simplified;
use crate::core::{Body, FunctionId, Program, Site};
use crate::explore::ids::{Origin, ThreadId};
use crate::names;
use crate::platform::instrumentation;
use crate::platform::surprises::Surprise;
use crate::report::Gap;

/// Compiles a simplified body.
pub type Translator = Arc<dyn Fn(&Image, &Body) -> Code + Send + Sync>;

#[derive(Clone)]
pub enum Callee {
    Code(Arc<Code>),
    Native(Native),
    /// No native, as its argument may be anything: a `main` need not return a status.
    EndProcess,
    Unknown(Gap),
}

pub struct Image {
    pub program: Arc<Program>,
    pub layout: Layout,
    /// If it is wanted, each instruction that has made an event, with whether that wrote.
    pub reached: Option<RwLock<FxHashSet<(Origin, bool)>>>,
    /// The first part of a standard library that a thread has run, and that should have been recognised.
    pub surprise: OnceLock<Surprise>,
    /// Where the program has first got a time, and a random value.
    pub first_time: OnceLock<Site>,
    pub first_random: OnceLock<Site>,
    pub simplified: Arc<Simplified>,
    translator: Translator,
    start: FunctionId,
    callees: Vec<OnceLock<Callee>>,
    next_origin: AtomicU32,
    /// For each slot but the main thread's, its parent and which child it is.
    slots: Mutex<Vec<(ThreadId, u16)>>,
}

impl Image {
    /// The program is linked, and its main thread begins in `start`.
    pub fn new(
        program: Arc<Program>,
        simplified: Arc<Simplified>,
        start: FunctionId,
        translator: Translator,
    ) -> Self {
        Self {
            layout: Layout::new(&program),
            reached: None,
            surprise: OnceLock::new(),
            first_time: OnceLock::new(),
            first_random: OnceLock::new(),
            simplified,
            translator,
            start,
            callees: program.functions.iter().map(|_| OnceLock::new()).collect(),
            next_origin: AtomicU32::new(0),
            slots: Mutex::default(),
            program,
        }
    }

    /// Keeps the slots, and the code and origins of each function that was not rewritten.
    pub fn without_rewritten(&self, translator: Translator) -> Self {
        let kept = |callee: &OnceLock<Callee>| match callee.get() {
            Some(Callee::Code(code)) if code.is_rewritten => OnceLock::new(),
            _ => callee.clone(),
        };
        Self {
            callees: self.callees.iter().map(kept).collect(),
            next_origin: self.next_origin.load(Ordering::Relaxed).into(),
            slots: self.slots.lock().unwrap_or_else(PoisonError::into_inner).clone().into(),
            ..Self::new(
                Arc::clone(&self.program),
                Arc::clone(&self.simplified),
                self.start,
                translator,
            )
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
                let mut code = (self.translator)(self, &body);
                code.undefined = self.program.may_be_undefined(function);
                let params = body.params().iter().zip(&code.undefined.params);
                let registers = |(&param, &may): (_, &bool)| {
                    std::iter::repeat_n(may, body.width(param).div_ceil(64) as usize)
                };
                code.undefined.params = params.flat_map(registers).collect();
                code.first_origin =
                    self.next_origin.fetch_add(code.instrs.len() as u32, Ordering::Relaxed);
                return Callee::Code(Arc::new(code));
            } else if name == natives::END_PROCESS {
                return Callee::EndProcess;
            }
            if let Some(gap) = instrumentation::sanitizer_gap(name) {
                return Callee::Unknown(gap);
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

    /// The functions that have been reached so far.
    pub fn compiled(&self) -> impl Iterator<Item = &Code> {
        self.callees.iter().filter_map(|callee| match callee.get()? {
            Callee::Code(code) => Some(&**code),
            _ => None,
        })
    }

    /// The instruction that `origin` stands for outside a replay.
    pub fn place_of(&self, origin: Origin) -> Option<(&Code, usize)> {
        self.compiled().find_map(|code| {
            let place = origin.checked_sub(code.first_origin)? as usize;
            (place < code.instrs.len()).then_some((code, place))
        })
    }

    pub fn site_of(&self, origin: Origin) -> Option<&Site> {
        self.place_of(origin).map(|(code, place)| &code.sites[place])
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

    /// The reverse of `name_of`. It compiles the function.
    pub fn origin_named(&self, [function, place]: [u32; 2]) -> Option<Origin> {
        self.callees.get(function as usize)?;
        let Callee::Code(code) = self.callee(FunctionId::new(function as usize)) else {
            return None;
        };
        ((place as usize) < code.instrs.len()).then(|| code.first_origin + place)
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
        Some(ThreadId::new(index) + 1)
    }
}
