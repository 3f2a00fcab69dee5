//! A program made ready to check: classified, linked with its library models, and simplified.

use std::sync::Arc;

use super::Options;
use super::checker::Editor;
use super::observe::secrecy::Classification;
use super::prune::{Policy, Reduction, translate};
use super::vm::image::{Image, Translator};
use crate::core::simplify::Simplified;
use crate::core::{Body, FunctionId, Program};
use crate::platform::models;
use crate::platform::models::CheckError;
use crate::platform::models::cpp::{shared_ptr, waiters};
use crate::platform::rust_std::contracts::{Contracts, Premises};
use crate::platform::rust_std::threads;
use crate::platform::surprises::Surprise;

pub struct Subject {
    pub image: Image,
    pub classification: Classification,
    may_try_locks: bool,
    waiters: Option<Surprise>,
    contracts: Option<Contracts>,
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
        let contracts = Contracts::link(&mut program)?;
        let program = Arc::new(program);
        let simplified =
            Arc::new(Simplified::with_opaque(Arc::clone(&program), Contracts::needs_calls_of));
        let translator =
            translator(policy(options, &classification, may_try_locks), None, contracts);
        let image = Image::new(program, simplified, start, translator);
        Ok(Self { image, classification, may_try_locks, waiters, contracts, start, editor: None })
    }

    /// Before any restart.
    pub fn policy(&self, options: &Options) -> Policy {
        policy(options, &self.classification, self.may_try_locks)
    }

    /// After a run: where the recognisers that it relied on were blind.
    pub fn surprises(&self, options: &Options) -> Vec<Surprise> {
        let Image { program, surprise, .. } = &self.image;
        let leaks_handles =
            self.policy(options).takes(Reduction::Runtime) && self.image.slots_given() > 0;
        let mut surprises =
            if leaks_handles { threads::missed_handles(program) } else { Vec::new() };
        surprises.extend(surprise.get());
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
        self.image.without_rewritten(translator(
            policy.clone(),
            self.editor.clone(),
            self.contracts,
        ))
    }

    pub fn edited(&self, editor: Option<Editor>, options: &Options) -> Self {
        let (program, simplified) =
            (Arc::clone(&self.image.program), Arc::clone(&self.image.simplified));
        let image = Image::new(
            program,
            simplified,
            self.start,
            translator(self.policy(options), editor.clone(), self.contracts),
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
    if policy.takes(Reduction::Contracts) {
        policy.precision.premises = Premises::ALL;
    }
    policy
}

fn translator(policy: Policy, editor: Option<Editor>, contracts: Option<Contracts>) -> Translator {
    let contracts = contracts.filter(|_| policy.takes(Reduction::Contracts));
    Arc::new(move |image, body| {
        let prepared = |body: &Body| {
            let edited = editor.as_ref().and_then(|edit| edit(body));
            let apply =
                |it: Contracts| it.apply(&image.simplified, edited.as_ref().unwrap_or(body));
            let contracted = contracts.and_then(apply).or(edited);
            let counted = policy
                .takes(Reduction::Contracts)
                .then(|| shared_ptr::always_subtract(contracted.as_ref().unwrap_or(body)));
            counted.flatten().or(contracted)
        };
        let callee = |function: FunctionId| {
            let body = image.simplified.body(function)?;
            Some(prepared(&body).map_or(body, Arc::new))
        };
        translate(&policy, image, prepared(body).as_ref().unwrap_or(body), &callee)
    })
}
