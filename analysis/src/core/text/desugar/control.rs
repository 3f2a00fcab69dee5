//! Sequences, branches, loops and parallel composition.

use rustc_hash::FxHashSet;

use super::{Builder, Label, Local, Value, Values, Wanted};
use crate::core::text::lexer::Token;
use crate::core::text::syntax::{Binding, Expr, Form, Infix, Prefix};
use crate::core::text::{Parsed, Spot};
use crate::core::{Atom, BlockId, Call, CompareOp, Exit, Jump, Op, Width};

impl<'s> Builder<'_, 's> {
    pub fn declare(
        &mut self,
        bindings: &[Binding<'s>],
        value: Option<&Expr<'s>>,
        at: Spot,
    ) -> Parsed<Values> {
        let mut values = Values::new();
        if let Some(value) = value {
            let hints: Vec<Width> =
                bindings.iter().map_while(|b| Some(b.ty?.width(self.word))).collect();
            values = self.values(value, Some(&hints))?;
            if values.len() != bindings.len() && self.current.is_some() {
                return at.fail(format!(
                    "expected {} values, found {}",
                    bindings.len(),
                    values.len()
                ));
            }
        }
        for (index, binding) in bindings.iter().enumerate() {
            self.bind(binding, values.get(index).copied(), at)?;
        }
        Ok(Values::new())
    }

    pub fn sequence(
        &mut self,
        statements: &[Expr<'s>],
        value: Option<&Expr<'s>>,
        wanted: Wanted<'_>,
    ) -> Parsed<Values> {
        let outer = self.hidden.len();
        for statement in statements {
            self.values(statement, None)?;
        }
        let values = value.map(|value| self.values(value, wanted)).transpose()?;
        self.unbind_to(outer);
        Ok(values.unwrap_or_default())
    }

    /// Goes to `yes` if `condition` is not zero, and otherwise to `no`.
    pub fn test(&mut self, condition: &Expr<'s>, yes: Label, no: Label) -> Parsed<()> {
        match &condition.form {
            Form::Prefix(Prefix::Not, operand) => self.test(operand, no, yes),
            Form::Infix(op @ (Infix::And | Infix::Or), left, right) => {
                let undecided = self.new_label();
                match op {
                    Infix::And => self.test(left, undecided, no)?,
                    _ => self.test(left, yes, undecided)?,
                }
                self.enter(undecided);
                self.test(right, yes, no)
            }
            _ => {
                let value = self.value(condition, None)?;
                self.branch(value, yes, no, condition.at)
            }
        }
    }

    pub fn is_not_zero(&mut self, value: Value, at: Spot) -> Parsed<Atom> {
        let bit = match value {
            Value::Number(number) => Value::Number((number != 0).into()),
            Value::Sized(_, 2..) => self.compare(CompareOp::Ne, [value, Value::Number(0)], at)?,
            _ => value,
        };
        self.fit(bit, 1, at)
    }

    fn branch(&mut self, value: Value, yes: Label, no: Label, at: Spot) -> Parsed<()> {
        if let Value::Number(number) = value {
            self.jump(if number != 0 { yes } else { no }, at);
        } else if self.current.is_some() {
            let condition = self.is_not_zero(value, at)?;
            let (then, otherwise) = (self.edge_to(yes), self.edge_to(no));
            self.exit(Exit::Branch { condition, then, otherwise }, at);
        }
        Ok(())
    }

    pub fn truth_value(&mut self, condition: &Expr<'s>) -> Parsed<Value> {
        let (yes, no) = (self.new_label(), self.new_label());
        self.test(condition, yes, no)?;
        let arms = [(yes, 1), (no, 0)].into_iter().filter_map(|(label, truth)| {
            Some((self.labels[label.0]?, [Value::Number(truth)].into_iter().collect()))
        });
        let values = self.merge(arms.collect(), &[1], condition.at)?;
        Ok(values.first().copied().unwrap_or(Value::Undef))
    }

    pub fn conditional(
        &mut self,
        condition: &Expr<'s>,
        then: &Expr<'s>,
        otherwise: Option<&Expr<'s>>,
        wanted: Wanted<'_>,
        at: Spot,
    ) -> Parsed<Values> {
        let wanted = wanted.filter(|_| otherwise.is_some());
        let (yes, no) = (self.new_label(), self.new_label());
        self.test(condition, yes, no)?;
        let mut arms = Vec::new();
        for (label, arm) in [(yes, Some(then)), (no, otherwise)] {
            self.enter(label);
            // An arm that a constant rules out may be meant for another target, so is not checked.
            if self.current.is_none() {
                continue;
            }
            let values = arm.map(|arm| self.values(arm, wanted)).transpose()?;
            let values = values.filter(|_| wanted.is_some()).unwrap_or_default();
            arms.extend(self.current.map(|end| (end, values)));
        }
        self.merge(arms, wanted.unwrap_or_default(), at)
    }

    /// Joins the ends of at most two arms, and their values.
    fn merge(&mut self, arms: Vec<(BlockId, Values)>, hints: &[Width], at: Spot) -> Parsed<Values> {
        let [(_, first), (_, second)] = &arms[..] else {
            self.current = arms.first().map(|(end, _)| *end);
            return Ok(arms.into_iter().next().map(|(_, values)| values).unwrap_or_default());
        };
        let count = if first.len() == second.len() { first.len() } else { 0 };
        let width = |index: usize| {
            let pair = [first[index].width(), second[index].width()];
            let hint = hints.get(index).copied().unwrap_or(self.word);
            // A truth value and a number meet at the number's width.
            pair[0].max(pair[1]).filter(|&width| width > 1 || pair[0] == pair[1]).unwrap_or(hint)
        };
        let widths: Vec<Width> = (0..count).map(width).collect();
        let params: Vec<_> = widths.iter().map(|&width| self.body.new_var(width)).collect();
        let merged =
            params.iter().zip(&widths).map(|(&var, &w)| Value::Sized(var.into(), w)).collect();
        let to = self.body.new_block(params);
        for (end, values) in &arms {
            self.current = Some(*end);
            let args = self.fit_all(&values[..count], &widths, at)?;
            self.exit(
                Exit::Jump(Jump { to, args: args.iter().map(|(atom, _)| *atom).collect() }),
                at,
            );
        }
        self.current = Some(to);
        Ok(merged)
    }

    pub fn iterate(
        &mut self,
        condition: Option<&Expr<'s>>,
        body: &Expr<'s>,
        at: Spot,
    ) -> Parsed<Values> {
        let (head, done) = (self.new_label(), self.new_label());
        self.jump(head, at);
        self.enter(head);
        if let Some(condition) = condition {
            let inside = self.new_label();
            self.test(condition, inside, done)?;
            self.enter(inside);
        }
        self.loops.push((head, done));
        self.values(body, None)?;
        self.loops.pop();
        self.jump(head, at);
        self.enter(done);
        Ok(Values::new())
    }

    /// The paper's loop: until the body gives something other than zero, which is the result.
    pub fn repeat(&mut self, body: &Expr<'s>, at: Spot) -> Parsed<Value> {
        let (head, done) = (self.new_label(), self.new_label());
        self.jump(head, at);
        self.enter(head);
        let outer_loops = std::mem::take(&mut self.loops);
        let value = self.value(body, None)?;
        self.loops = outer_loops;
        self.branch(value, done, head, at)?;
        self.enter(done);
        Ok(value)
    }

    pub fn leave_iteration(&mut self, breaks: bool, at: Spot) -> Parsed<Values> {
        let Some(&(head, done)) = self.loops.last() else {
            return at.fail("this is not inside a `while` or a `loop`");
        };
        self.jump(if breaks { done } else { head }, at);
        Ok(Values::new())
    }

    pub fn leave_function(&mut self, value: Option<&Expr<'s>>, at: Spot) -> Parsed<Values> {
        let results = self.results.clone();
        let values = value.map(|value| self.values(value, Some(&results))).transpose()?;
        self.return_values(&values.unwrap_or_default(), at)?;
        Ok(Values::new())
    }

    /// Runs each branch in a thread of its own, and waits for them all.
    pub fn parallel(
        &mut self,
        branches: &[(Expr<'s>, &'s [Token<'s>])],
        at: Spot,
    ) -> Parsed<Values> {
        let mut threads = Vec::new();
        for (branch, tokens) in branches {
            let mut inner = Builder::new(self.linker, self.function.clone(), Vec::new());
            let (mut args, mut seen) = (Vec::new(), FxHashSet::default());
            for token in *tokens {
                if let Some(&local) = self.locals.get(token.text)
                    && seen.insert(token.text)
                {
                    let width = if local.mutable { self.word } else { local.width };
                    let atom = inner.new_param(width);
                    inner.locals.insert(token.text, Local { atom, ..local });
                    args.push((local.atom, width));
                }
            }
            inner.values(branch, None)?;
            inner.return_values(&[], branch.at)?;
            let body = inner.finish();
            let callee = Atom::Function(self.linker.branch(&self.function, body, branch.at)?);
            threads.push(self.compute(Op::Spawn(Call { callee, args }), self.word, branch.at));
        }
        for thread in threads {
            self.emit(Op::Join(thread), &[], at);
        }
        Ok(Values::new())
    }
}
