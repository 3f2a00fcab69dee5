//! Gives an access another ordering, or drops a fence.

use std::path::Path;

use fenceline_analysis::core::Mode;
use fenceline_analysis::report::{Action, Edit, Operand};

use super::Obstacle;
use super::access::Access;
use super::call::{Atomic, Family};
use super::code::{Code, Span, Splice};
use super::definition::{self, Definition, Kind};
use super::imports::in_order;
use super::lexer::is_word;
use super::statement::Statement;
use super::style::{Style, literal};
use crate::input::Content;

/// The `from` and the `to` of one ordering.
type Step = (Mode, Mode);

pub fn reorder(
    code: &Code,
    access: &Access,
    edit: &Edit,
    path: &Path,
) -> Result<Vec<Splice>, Obstacle> {
    let style = Style::near(code, access.span().start, access.atomic());
    match access {
        _ if edit.drops_fence() && is_always_same(code, access, path) => {
            Ok(vec![drop_fence(code, &access.span())])
        }
        Access::Opaque(_, obstacle) => Err(obstacle.clone()),
        Access::Operator(operator) => {
            let call = operator.as_call(code, &style.ordering(code, edit.to).0);
            Ok(style.include(code).into_iter().chain([call.map_err(Obstacle::new)?]).collect())
        }
        Access::Atomic(atomic) => Reorder { code, atomic, edit, path, style }.splices(),
    }
}

/// A fence that is given its ordering may be needless for only one of them.
fn is_always_same(code: &Code, access: &Access, path: &Path) -> bool {
    access.atomic().into_iter().flat_map(|atomic| &atomic.orderings).all(|span| {
        let named = || definition::find(code, span.end - 1, path).filter(|_| span.len() == 1);
        literal(code, span).is_some()
            || named().is_some_and(|it| named_literal(code, &it).is_some())
    })
}

/// The ordering that a macro or a constant stands for, and its style.
fn named_literal(code: &Code, definition: &Definition) -> Option<(Mode, Style)> {
    let value = Code::new(&definition.value, code.language);
    let is_fixed = matches!(definition.kind, Kind::Macro | Kind::Constant);
    let (mode, _, style) = literal(&value, &value.all()).filter(|_| is_fixed)?;
    Some((mode, style))
}

fn drop_fence(code: &Code, call: &Span) -> Splice {
    match Statement::around(code, call).filter(|statement| statement.is_only(call)) {
        Some(statement) if statement.is_braceless => code.replace(&statement.span, "{}"),
        Some(statement) => code.remove(&statement.span),
        None => code.replace(call, if code.is_rust() { "()" } else { "(void)0" }),
    }
}

/// The failure ordering of a compare-exchange that is given only one.
fn implied_failure(success: Mode) -> Mode {
    match success {
        Mode::AcqRel => Mode::Acq,
        Mode::Rel => Mode::Rlx,
        _ => success,
    }
}

/// Joins the splices for two orderings, which in Rust may both put a name beside the import `old`.
fn merged(mut first: Vec<Splice>, mut second: Vec<Splice>, old: &str) -> Vec<Splice> {
    if let ([import, _], [again, new]) = (&mut first[..], &second[..])
        && import.bytes == again.bytes
    {
        if import.text != again.text {
            import.text = import.text.replacen(old, &in_order(old, &new.text), 1);
        }
        second.remove(0);
    }
    first.extend(second);
    first
}

struct Reorder<'a> {
    code: &'a Code<'a>,
    atomic: &'a Atomic,
    edit: &'a Edit,
    path: &'a Path,
    style: Style,
}

impl Reorder<'_> {
    fn splices(&self) -> Result<Vec<Splice>, Obstacle> {
        let Self { atomic, edit, .. } = *self;
        let (mut first, mut second) = (Some((edit.from, edit.to)), edit.other);
        if edit.operand != atomic.operand {
            (first, second) = (second, first);
        }
        let changes = |step: Option<Step>| step.filter(|(from, to)| from != to);
        if atomic.family == Family::RustUpdate
            && edit.action == Action::Weaken
            && changes(second).is_some()
        {
            return Err(Obstacle::new("one ordering is for both the load and the failure"));
        }
        match &atomic.orderings[..] {
            [] => self.make_explicit(first.map_or(Mode::Sc, |it| it.1), second.map(|it| it.1)),
            [only] if atomic.operand != Operand::CasSuccess => self.set(only, changes(first)),
            [only] => self.set_both(only, first, second),
            [success, failure, ..] => {
                let given = |span| literal(self.code, span).map(|(mode, ..)| (mode, mode));
                let (first, second) = (first.or(given(success)), second.or(given(failure)));
                let first = first.map(|(from, to)| (from, self.lawful(to, second.map(|it| it.1))));
                let first = self.set(success, changes(first))?;
                Ok(merged(
                    first,
                    self.set(failure, changes(second))?,
                    self.code.word(failure.start),
                ))
            }
        }
    }

    /// C, and C++ before 17, forbid a failure ordering that is stronger than the success ordering.
    /// gcc warns of it under any standard.
    fn lawful(&self, success: Mode, failure: Option<Mode>) -> Mode {
        failure.filter(|&failure| !self.code.is_rust() && failure > success).unwrap_or(success)
    }

    fn set(&self, span: &Span, step: Option<Step>) -> Result<Vec<Splice>, Obstacle> {
        let (code, Some(step)) = (self.code, step) else { return Ok(Vec::new()) };
        let Some((given, at, style)) = literal(code, span) else {
            return self.set_named(span, step);
        };
        let (text, import) = style.ordering(code, self.checked(given, step)?);
        let start = code.chain_start(at + 1).unwrap_or(at);
        Ok(import.into_iter().chain([code.replace(&(start..at + 1), text)]).collect())
    }

    /// An earlier edit may have raised the ordering already.
    fn checked(&self, given: Mode, (from, to): Step) -> Result<Mode, Obstacle> {
        match self.edit.action {
            Action::Strengthen if given >= from => Ok(given.join(to)),
            _ if given == from => Ok(to),
            _ => Err(Obstacle::new(format!("the source has {given} where the module has {from}"))),
        }
    }

    /// Changes the definition of a name that nothing else can use, and says where any other is.
    fn set_named(&self, span: &Span, step: Step) -> Result<Vec<Splice>, Obstacle> {
        let code = self.code;
        let names = span.clone().filter(|&at| code.is_name(at) && code.word(at + 1) != "::");
        let mut found = names.filter_map(|at| Some((at, definition::find(code, at, self.path)?)));
        let Some((at, definition)) = found.next() else {
            let text = code.source(span).split_whitespace().collect::<Vec<_>>().join(" ");
            return Err(Obstacle::new(format!("its ordering comes from `{text}`")));
        };
        let is_own = span.len() == 1 && definition.file.is_none() && self.is_unshared(at);
        let value = Code::new(&definition.value, code.language);
        match named_literal(code, &definition).filter(|_| is_own) {
            // A bare Rust name would need an import.
            Some((given, style)) if !code.is_rust() || value.all().len() > 1 => {
                let (text, _) = style.ordering(&value, self.checked(given, step)?);
                let (bytes, start) = (value.bytes(&value.all()), definition.bytes.start);
                Ok(vec![Splice { bytes: start + bytes.start..start + bytes.end, text }])
            }
            _ => Err(Obstacle::defined("its ordering", code.word(at), &definition)),
        }
    }

    /// Whether the name stands only here and in its definition, in a file that no other can see into.
    fn is_unshared(&self, at: usize) -> bool {
        let (code, name) = (self.code, self.code.word(at));
        let in_directives = code.directives.iter().map(|it| &code.text[it.clone()]);
        let words = in_directives.flat_map(|text| text.split(|it| !is_word(it)));
        let uses = words.chain(code.words(code.all())).filter(|word| *word == name).count();
        let is_open = code.all().any(|it| match code.word(it) {
            "mod" => code.word(it + 2) == ";",
            "pub" | ")" => code.word(it + 1) == "const" && code.word(it + 2) == name,
            _ => false,
        });
        let is_root = Content::by_extension(&self.path.to_string_lossy()).is_some();
        uses == 2 && is_root && !is_open
    }

    /// For a compare-exchange that is given one ordering.
    fn set_both(
        &self,
        span: &Span,
        first: Option<Step>,
        second: Option<Step>,
    ) -> Result<Vec<Splice>, Obstacle> {
        let code = self.code;
        let given = literal(code, span).map(|(mode, ..)| mode);
        let from = first.map(|it| it.0).or(given).unwrap_or(self.edit.from);
        let success = first.map_or(from, |it| it.1);
        let failure = match second.filter(|(from, to)| from != to) {
            Some((_, to)) => to,
            None if self.edit.action == Action::Weaken => implied_failure(from),
            // One ordering stays one, which can only make the failure stronger.
            None => implied_failure(success),
        };
        if code.is_rust() {
            return self.set(span, Some((from, success.join(failure))));
        }
        let success = self.lawful(success, Some(failure));
        let mut splices = self.set(span, Some((from, success)).filter(|_| from != success))?;
        if failure != implied_failure(success) {
            let text = format!(", {}", self.style.ordering(code, failure).0);
            splices.push(Splice::insert(code.end(span.end - 1), text));
        }
        Ok(splices)
    }

    /// For a call that takes no ordering, or leaves it to a default argument.
    fn make_explicit(&self, mode: Mode, failure: Option<Mode>) -> Result<Vec<Splice>, Obstacle> {
        let (code, Atomic { call, family, operand, .. }) = (self.code, self.atomic);
        let mut arguments = Vec::new();
        let name = code.word(call.name);
        let name = match (family, name.trim_start_matches("__sync_")) {
            (Family::Member, _) => name.to_owned(),
            (Family::Implicit, _) => format!("{name}_explicit"),
            (_, "synchronize") => "__atomic_thread_fence".into(),
            (_, "lock_test_and_set" | "swap") => "__atomic_exchange_n".into(),
            (_, "lock_release") => {
                arguments.push("0".to_owned());
                "__atomic_store_n".into()
            }
            (_, stem) if *operand == Operand::Rmw => {
                format!("__atomic_{}", stem.replacen("_and", "", 1))
            }
            _ => return Err(Obstacle::new(format!("`{name}` takes no ordering"))),
        };
        let failure = (*operand == Operand::CasSuccess).then(|| failure.unwrap_or(Mode::Sc));
        let mode = self.lawful(mode, failure);
        let failure =
            failure.filter(|&it| *family != Family::Member || it != implied_failure(mode));
        arguments
            .extend([mode].into_iter().chain(failure).map(|it| self.style.ordering(code, it).0));
        let comma = if call.arguments.is_empty() { "" } else { ", " };
        let end = code.end(call.name);
        Ok(vec![
            Splice { bytes: end - code.word(call.name).len()..end, text: name },
            Splice::insert(code.end(call.span.end - 2), format!("{comma}{}", arguments.join(", "))),
        ])
    }
}
