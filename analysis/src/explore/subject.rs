//! A program made ready to check: classified, linked with its library models, and simplified.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::Options;
use super::checker::Editor;
use super::observe::secrecy::Classification;
use super::prune::{Policy, Reduction, translate};
use super::vm::image::{Image, Translator};
use crate::core::simplify::Simplified;
use crate::core::{FunctionId, Program};
use crate::platform::models;
use crate::platform::models::CheckError;
use crate::platform::models::cpp::waiters;
use crate::platform::rust_std::threads;
use crate::platform::surprises::Surprise;

pub struct Subject {
    pub image: Image,
    pub classification: Classification,
    may_try_locks: bool,
    waiters: Option<Surprise>,
    start: FunctionId,
    editor: Option<Editor>,
}

impl Subject {
    pub fn new(mut program: Program, options: &Options) -> Result<Self, CheckError> {
        let classification =
            Classification::apply(&mut program, &options.secrets, &options.publics)?;
        let may_try_locks = models::may_try_locks(&program);
        let waiters = waiters::pretend_waiters(&mut program);
        if let Some(patience) = options.patience {
            models::link_patience(&mut program, patience)?;
        }
        let start = models::link(&mut program, options.entry.as_deref(), &options.arguments)?;
        let program = Arc::new(program);
        let simplified = Arc::new(Simplified::new(Arc::clone(&program)));
        let translator = translator(policy(options, &classification, may_try_locks), None);
        let image = Image::new(program, simplified, start, translator);
        Ok(Self { image, classification, may_try_locks, waiters, start, editor: None })
    }

    /// Before any restart.
    pub fn policy(&self, options: &Options) -> Policy {
        policy(options, &self.classification, self.may_try_locks)
    }

    /// After a run: where the recognisers that it relied on were blind.
    pub fn surprises(&self, options: &Options) -> Vec<Surprise> {
        let Image { program, has_unknown_wait, .. } = &self.image;
        let leaks_handles =
            self.policy(options).takes(Reduction::Runtime) && self.image.slots_given() > 0;
        let mut surprises =
            if leaks_handles { threads::missed_handles(program) } else { Vec::new() };
        surprises.extend(has_unknown_wait.load(Relaxed).then_some(Surprise::UnknownFutexWait));
        surprises.extend(self.waiters);
        surprises.extend(waiters::counts_elsewhere(program).then_some(Surprise::UnknownWaiters));
        surprises
    }

    /// The same program, of which nothing has run.
    pub fn anew(&self, options: &Options) -> Self {
        self.edited(self.editor.clone(), options)
    }

    /// The image that has run, with its rewritten functions compiled again under this policy.
    pub fn as_written(&self, policy: &Policy) -> Image {
        self.image.without_rewritten(translator(policy.clone(), self.editor.clone()))
    }

    pub fn edited(&self, editor: Option<Editor>, options: &Options) -> Self {
        let (program, simplified) =
            (Arc::clone(&self.image.program), Arc::clone(&self.image.simplified));
        let image = Image::new(
            program,
            simplified,
            self.start,
            translator(self.policy(options), editor.clone()),
        );
        Self { image, classification: self.classification.clone(), editor, ..*self }
    }
}

fn policy(options: &Options, classification: &Classification, may_try_locks: bool) -> Policy {
    let mut policy = Policy::default();
    Options {
        model: policy.model,
        target: policy.target,
        unroll: policy.unroll,
        reductions: policy.reductions,
        ..
    } = *options;
    (policy.has_secrets, policy.may_try_locks) = (classification.is_on, may_try_locks);
    policy.has_patience = options.patience.is_some();
    policy.denied.clone_from(&options.denied);
    policy.precision.wakes_runtime = !policy.takes(Reduction::Runtime);
    policy
}

fn translator(policy: Policy, editor: Option<Editor>) -> Translator {
    Arc::new(move |image, body| {
        let edited = editor.as_ref().and_then(|edit| edit(body));
        translate(&policy, image, edited.as_ref().unwrap_or(body))
    })
}
