//! Words findings and invariants.

use super::judge::Transfer;
use super::location::Key;
use super::path::Resource;
use super::steps::{Atomic, Form, Guard, Held, Taken, Use};
use crate::core::{Memory, Mode, Program, Site};
use crate::names::demangle;
use crate::report::{Action, Edit, Finding, Kind, Label};

pub struct Teller<'a> {
    pub program: &'a Program,
    pub key: &'a Key,
}

fn verb(usage: Use) -> &'static str {
    match usage {
        Use::Atomic => "used",
        Use::Read => "read",
        Use::Write => "written",
        Use::Free => "freed",
        Use::Dispatch => "passed on",
    }
}

fn describe(atomic: &Atomic) -> String {
    let mode = atomic.mode.map_or("run-time", Mode::name);
    format!(
        "{} {mode} {}",
        if mode.starts_with('a') { "an" } else { "a" },
        atomic.form.operand().noun()
    )
}

impl Teller<'_> {
    fn name_at(&self, site: &Site) -> Option<String> {
        self.program.frontend.as_ref()?.name_of(Memory::AccessedAt(site))
    }

    fn global(&self, global: crate::core::GlobalId) -> String {
        demangle(&self.program.global(global).name)
    }

    /// The name by which the location is known in every function.
    pub fn location(&self, site: &Site) -> String {
        match self.key {
            Key::Member { record, member } => format!("{record}.{member}"),
            Key::Global { global, .. } => {
                self.name_at(site).unwrap_or_else(|| self.global(*global))
            }
            Key::Unnamed { offset, .. } => {
                self.name_at(site).unwrap_or_else(|| format!("the atomic at offset {offset}"))
            }
        }
    }

    /// `None` for what the callers use.
    fn memory(&self, Transfer { give, take }: Transfer) -> Option<String> {
        let sites = take.touch.site.iter().chain(give.and_then(|give| give.touch.site.as_ref()));
        let named = sites
            .into_iter()
            .filter(|_| take.touch.usage != Use::Free)
            .find_map(|site| self.name_at(site));
        named.or(match take.touch.resource {
            Resource::Global(global, _) => Some(self.global(global)),
            Resource::BehindGlobal(global, _) => Some(format!("*{}", self.global(global))),
            _ => None,
        })
    }

    fn subject(&self, transfer: Transfer) -> String {
        self.memory(transfer).map(|name| format!("`{name}`")).unwrap_or_else(|| {
            match (transfer.take.touch.resource, transfer.take.touch.usage) {
                (Resource::Pointee, _) => "the memory behind the pointer",
                (Resource::Callers, Use::Free) => "the object",
                (Resource::Callers, _) => "the callers' data",
                _ => "plain memory",
            }
            .into()
        })
    }

    pub fn finding(&self, kind: Kind, transfer: Transfer) -> Option<Finding> {
        let Transfer { give, take } = transfer;
        let (at_fault, half) = if kind == Kind::MissingAcquire {
            (&take.read, Mode::Acq)
        } else {
            (&give?.write, Mode::Rel)
        };
        let location =
            self.name_at(&at_fault.site).unwrap_or_else(|| self.location(&at_fault.site));
        let label = |site: &Site, text: String| Label { site: site.clone(), text };
        let mut related = Vec::new();
        if let Some(give) = give {
            related.extend(
                give.touch
                    .site
                    .iter()
                    .map(|site| label(site, format!("it is {} here", verb(give.touch.usage)))),
            );
            let gives = give.write.mode.is_none_or(Mode::releases) || give.held == Held::Prepared;
            let text = if gives { "this hands it over" } else { "this signals that it is free" };
            related.extend(
                (kind == Kind::MissingAcquire).then(|| label(&give.write.site, text.into())),
            );
        }
        let text = if take.token.taken == Taken::Acquired {
            "this expects to take it"
        } else {
            "another thread sees that here"
        };
        related.extend((kind == Kind::MissingRelease).then(|| label(&take.read.site, text.into())));
        related.extend(
            take.touch
                .site
                .iter()
                .map(|site| label(site, format!("and it is then {} here", verb(take.touch.usage)))),
        );
        let (subject, access) = (self.subject(transfer), describe(at_fault));
        let (message, text) = match kind {
            Kind::MissingAcquire => (
                format!("{subject} changes owner through `{location}`, and nothing acquires it"),
                format!("{access} takes nothing"),
            ),
            _ => (
                format!("{subject} changes owner through `{location}`, and nothing releases it"),
                format!("{access} gives nothing up"),
            ),
        };
        let from = at_fault.mode?;
        let edit = Edit {
            action: Action::Strengthen,
            site: at_fault.site.clone(),
            operand: at_fault.form.operand(),
            from,
            to: from.join(half),
            other: None,
        };
        Some(Finding {
            related,
            edits: vec![edit],
            ..Finding::new(kind, message, label(&at_fault.site, text))
        })
    }

    /// In RSL's notation: `Q(v)` is what a write of `v` gives up and a read of it takes.
    pub fn invariant(&self, transfers: &[Transfer]) -> String {
        let mut parts: Vec<String> = Vec::new();
        let is_unnamed = |transfer: &Transfer| {
            transfer.take.touch.resource == Resource::Callers
                && transfer.take.touch.usage != Use::Free
        };
        for &transfer in transfers
            .iter()
            .filter(|transfer| !is_unnamed(transfer) || transfers.iter().all(is_unnamed))
        {
            let take = transfer.take;
            let resource = match (take.touch.resource, take.touch.usage) {
                (Resource::Pointee, _) => "v ↦ _".into(),
                (Resource::Callers, Use::Free) => "a fraction of the object".into(),
                (Resource::Callers, _) => "the callers' data".into(),
                _ => format!(
                    "{} ↦ _",
                    self.memory(transfer).unwrap_or_else(|| "memory beside it".into())
                ),
            };
            let guard = take.token.guard.filter(|_| take.read.form != Form::Decrement);
            let part = guard.map_or(resource.clone(), |guard| {
                format!("({} ⇒ {resource})", condition(guard, take.read.width))
            });
            if !parts.contains(&part) {
                parts.push(part);
            }
        }
        if parts.is_empty() { "emp".into() } else { parts.join(" ∗ ") }
    }
}

fn condition(Guard { mask, value, equal }: Guard, width: u32) -> String {
    let is_whole = mask == crate::core::eval::mask(width.min(64)) || mask == 1 && width == 8;
    format!(
        "{} {} {value}",
        if is_whole { "v".into() } else { format!("v & {mask:#x}") },
        if equal { '=' } else { '≠' }
    )
}
