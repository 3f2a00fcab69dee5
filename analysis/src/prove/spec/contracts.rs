//! The spec of a function or a lemma.

use std::rc::Rc;

use super::scope::{Definition, Scope, Type, Value, terms};
use super::syntax::{self, Expression};
use super::{Checked, Contract};
use crate::core::flow::Flow;
use crate::core::{Body, Exit, FunctionId, TypeId, Width};
use crate::prove::formula::Formula;
use crate::prove::term::{Fit, Sort};

impl Scope<'_> {
    pub fn contract(&mut self, declared: &syntax::Contract) -> Checked<()> {
        let name = &declared.name;
        let function =
            (!declared.is_lemma).then(|| self.source.function(self.program, name)).transpose()?;
        if function.is_some() && self.spec.contracts.iter().any(|it| it.function == function) {
            return Err(name.span.error(format!("`{}` has a spec already", name.text)));
        }
        let body = function.and_then(|function| Some((function, &**self.program.body(function)?)));
        let (parameters, fits) = match body {
            Some((function, body)) => {
                self.parameters(declared, function, body)?.into_iter().unzip()
            }
            None => (self.bind_all(&declared.parameters)?, vec![None; declared.parameters.len()]),
        };
        let logicals = self.bind_all(&declared.logicals)?;
        self.offer_as_existential(&logicals);
        let requires = self.conjunction(&declared.requires)?;
        if let Some(first) = declared
            .requires
            .first()
            .filter(|_| function.is_some() && function == self.program.function_named("main"))
        {
            return Err(first
                .span
                .error("`main` can have no precondition")
                .with_help("it starts out owning the globals"));
        }
        let result = body.and_then(|(function, body)| self.result(function, body));
        let result = result.map(|(ty, fit)| (Value::named("result", ty), fit));
        let ensures = self.enclosing(|scope| {
            scope.variables.extend(result.iter().map(|(value, _)| value.clone()));
            scope.conjunction(&declared.ensures)
        })?;

        self.within.is_in_code = true;
        self.within.signature = function.and_then(|function| self.source.signature(function));
        self.within.parameters = parameters.clone();
        let anchors =
            declared.anchors.iter().map(|it| self.anchor(it, result.as_ref().map(|it| &it.0)));
        let anchors = anchors.collect::<Checked<_>>()?;
        let loops =
            self.loops(declared, body.map_or(0, |(_, body)| Flow::new(body).loops.len()))?;
        let within = std::mem::take(&mut self.within);
        let contract = Rc::new(Contract {
            name: name.text.clone(),
            span: name.span,
            function,
            parameters: terms(&parameters).into_iter().zip(fits).collect(),
            logicals: terms(&logicals),
            result: result.map(|(value, fit)| (value.term, fit)),
            requires,
            ensures,
            loops,
            anchors,
            locals: within.locals,
            olds: within.olds,
            later: within.later,
        });
        self.spec.contracts.push(contract.clone());
        if declared.is_lemma {
            self.define(name, Definition::Lemma(parameters, contract))
        } else {
            Ok(())
        }
    }

    fn conjunction(&mut self, clauses: &[Expression]) -> Checked<Formula> {
        clauses
            .iter()
            .map(|clause| self.assertion(clause))
            .collect::<Checked<_>>()
            .map(Formula::All)
    }

    /// A value in a register has its source type where that is one integer or pointer of its size.
    fn in_register(&self, ty: Option<TypeId>, width: Width) -> (Type, Fit) {
        match ty.and_then(|ty| self.scalar(ty)) {
            Some((ty, fit)) if fit.width == width => (ty, fit),
            _ => (Type::Int, Fit::unsigned(width)),
        }
    }

    fn parameters(
        &mut self,
        declared: &syntax::Contract,
        function: FunctionId,
        body: &Body,
    ) -> Checked<Vec<(Value, Option<Fit>)>> {
        let (name, count) = (&declared.name, body.params().len());
        let types = self.source.signature(function).map_or(&[][..], |it| &it.parameters);
        if declared.parameters.len() != count {
            let error = name.span.error(format!(
                "`{}` takes {count}, not {}; name each of its parameters",
                name.text,
                declared.parameters.len()
            ));
            let help = "as compiled, a struct is passed in pieces, and a large result through a first parameter";
            return Err(if types.len() == declared.parameters.len() {
                error.with_help(help)
            } else {
                error
            });
        }
        let mut parameters = Vec::new();
        for (index, (binder, &var)) in declared.parameters.iter().zip(body.params()).enumerate() {
            let in_source = types.get(index).filter(|_| types.len() == count).copied().flatten();
            let (ty, fit) = self.in_register(in_source, body.width(var));
            let value = self.bind(binder, ty)?;
            if value.ty.sort() != Sort::Int {
                return Err(binder
                    .name
                    .span
                    .error("a function's parameter is an integer or a pointer"));
            }
            parameters.push((value, Some(fit)));
        }
        Ok(parameters)
    }

    fn result(&self, function: FunctionId, body: &Body) -> Option<(Type, Fit)> {
        let returned = body.blocks.iter().find_map(|block| match &block.exit {
            Exit::Return(values) => Some(values),
            _ => None,
        });
        let in_source = self.source.signature(function).and_then(|it| it.result);
        match returned.map(Vec::as_slice) {
            Some(&[(_, width)]) => Some(self.in_register(in_source, width)),
            Some(_) => None,
            None => self.scalar(in_source?),
        }
    }

    fn loops(
        &mut self,
        declared: &syntax::Contract,
        count: usize,
    ) -> Checked<Vec<(usize, Formula)>> {
        self.within.is_in_loop = true;
        let invariant = |(number, invariant): &(u64, Expression)| match usize::try_from(*number) {
            Ok(number) if (1..=count).contains(&number) => Ok((number, self.assertion(invariant)?)),
            _ => Err((invariant.span.error(format!(
                "there is no loop {number}: `{}` has {count}",
                declared.name.text
            )))
            .with_help("loops count from 1, in the order of the source")),
        };
        declared.loops.iter().map(invariant).collect()
    }
}
