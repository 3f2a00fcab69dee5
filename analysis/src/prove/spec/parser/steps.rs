//! The steps of a proof, and the events at which they are taken.

use super::{Parser, ROUND};
use crate::prove::spec::syntax::{Access, Anchor, Event, Phase, Step};
use crate::prove::spec::{Checked, Span};

const EVENTS: [&str; 6] = ["entry", "return", "call", "load", "store", "rmw"];
const STEPS: [&str; 11] =
    ["let", "new", "with", "take", "cancel", "make", "hide", "update", "use", "assert", "if"];

impl Parser {
    pub fn anchor(&mut self, keyword: &str) -> Checked<Anchor> {
        let phase = match keyword {
            "before" => Phase::Before,
            "after" => Phase::After,
            _ => Phase::At,
        };
        let (start, is_first_only, is_relaxed_only) =
            (self.last(), self.eat("first"), self.eat("relaxed"));
        let event = match if keyword == "proof" { Some("return") } else { self.eat_any(&EVENTS) } {
            Some("entry") => Event::Entry,
            Some("return") => Event::Return,
            Some("call") => Event::Call(self.name()?),
            Some("load") => Event::Access(Access::Load, self.expression()?),
            Some("store") => Event::Access(Access::Store, self.expression()?),
            Some(_) => Event::Access(Access::Rmw, self.expression()?),
            None => return Err(self.expected_word("an event", &EVENTS)),
        };
        let mistake = match (&event, phase) {
            (Event::Entry | Event::Return, Phase::Before | Phase::After) => {
                Some("this event takes `at`")
            }
            (Event::Call(_), Phase::At) => Some("a call takes `before` or `after`"),
            (Event::Access(..), _) => None,
            _ => is_relaxed_only.then_some("only an access can be relaxed"),
        };
        if let Some(mistake) = mistake {
            return Err(start.to(self.last()).error(mistake));
        }
        Ok(Anchor { phase, is_first_only, is_relaxed_only, event, steps: self.block()? })
    }

    fn block(&mut self) -> Checked<Vec<(Step, Span)>> {
        self.expect("{")?;
        let mut steps = Vec::new();
        while !self.eat("}") {
            let start = self.span();
            steps.push((self.nested(Self::step)?, start.to(self.last())));
            self.eat(";");
        }
        Ok(steps)
    }

    fn step(&mut self) -> Checked<Step> {
        let after =
            |parser: &mut Self, sign: &str| parser.expect(sign).and_then(|()| parser.expression());
        Ok(match self.eat_any(&STEPS) {
            Some("let") => Step::Let(self.binder()?, after(self, "=")?),
            Some("new") => Step::New(self.name()?, after(self, ":")?),
            Some("with") => Step::With(self.name()?, after(self, "=")?),
            Some("take") => Step::TakeIf(after(self, "if")?),
            Some("cancel") if self.is_at("if") => Step::CancelIf(after(self, "if")?),
            Some("cancel") => Step::Cancel(self.expression()?),
            Some("make") => Step::Make(self.expression()?),
            Some("hide") => Step::Hide(self.expression()?),
            Some("update") => Step::Update(self.expression()?, after(self, "to")?),
            Some("use") => Step::Use(self.name()?, self.enclosed(ROUND, Self::expression)?),
            Some("assert") => Step::Assert(self.expression()?),
            Some(_) => {
                let (condition, then) = (self.expression()?, self.block()?);
                Step::If(
                    condition,
                    [then, if self.eat("else") { self.block()? } else { Vec::new() }],
                )
            }
            None => return Err(self.expected_word("a step or `}`", &STEPS)),
        })
    }
}
