//! Calls and threads. A function with a spec is taken at its word, and any other is run in place.

use super::control::{Frame, Path};
use super::steps::Trigger;
use super::{Evaluated, Search, library};
use crate::core::{Call, FunctionId, Site, Width};
use crate::names::demangle;
use crate::prove::rules::calls::{self, Returned};
use crate::prove::rules::{conditions, secrecy};
use crate::prove::spec::Contract;
use crate::prove::state::{State, Witnesses};
use crate::prove::stop::{Outcome, Stop};
use crate::prove::term::{Fit, Term};

type Rule = fn(State, &Contract, &[Term], &Witnesses) -> Outcome<Vec<Returned>>;

fn values(arguments: &[(Term, Width)]) -> Vec<Term> {
    arguments.iter().map(|(value, _)| value.clone()).collect()
}

fn evaluated(returned: Vec<Returned>) -> Vec<Evaluated> {
    returned.into_iter().map(|(state, result)| (state, Vec::from_iter(result))).collect()
}

impl Search<'_> {
    fn function_at(&self, address: &Term) -> Outcome<FunctionId> {
        self.world.objects.function_at(address).ok_or_else(|| {
            Stop::outside_the_logic("a call through a pointer that is not a constant")
        })
    }

    fn contract_of(&self, function: FunctionId) -> Option<&Contract> {
        self.spec.contracts.iter().map(|it| &**it).find(|it| it.function == Some(function))
    }

    pub(super) fn call(
        &self,
        frame: &Frame,
        path: &Path,
        call: &Call,
        site: &Site,
    ) -> Outcome<Vec<Evaluated>> {
        let function = self
            .function_at(&path.value(call.callee))
            .map_err(|stop| stop.during(site, String::new))?;
        let arguments: Vec<_> =
            call.args.iter().map(|&(atom, width)| (path.value(atom), width)).collect();
        let declared = self.world.program.function(function);
        let run = |state: State| {
            if let Some(contract) = self.contract_of(function) {
                return self.by_contract(state, contract, &arguments, calls::call);
            } else if let Some(model) = library::model(declared) {
                return self.run_model(state, model, &values(&arguments), site);
            }
            let Some(body) = self.bodies.body(function) else {
                return Err(Stop::outside_the_logic(&format!(
                    "a call to `{}`, which has no body,",
                    demangle(&declared.name)
                )));
            };
            demand_match(body.params().iter().map(|&var| body.width(var)), &arguments)?;
            self.run_inline(state, body, &values(&arguments), (frame, site))
        };
        let called = self.around(path.state.clone(), &Trigger::Call(function), run);
        called.map_err(|stop| {
            stop.during(site, || format!("this call to `{}`", demangle(&declared.name)))
        })
    }

    fn by_contract(
        &self,
        state: State,
        contract: &Contract,
        arguments: &[(Term, Width)],
        rule: Rule,
    ) -> Outcome<Vec<Evaluated>> {
        let program = &self.world.program;
        if contract.function == program.function_named("main") {
            return Err(Stop::outside_the_logic("a call to `main`"));
        } else if contract.function.is_some_and(|function| program.body(function).is_none()) {
            return Err(Stop::unknown(
                format!("it relies on `{}`, which has no body", contract.name),
                "give the file that defines it too",
            ));
        }
        demand_match(
            contract.parameters.iter().filter_map(|(_, fit)| Some((*fit)?.width)),
            arguments,
        )?;
        let witnesses = state.progress.hints.witnesses.clone();
        rule(state, contract, &values(arguments), &witnesses).map(evaluated)
    }

    pub(super) fn spawn(
        &self,
        state: State,
        start: &Term,
        arguments: &[(Term, Width)],
    ) -> Outcome<Vec<Evaluated>> {
        let function = self.function_at(start)?;
        let contract = self.contract_of(function).ok_or_else(|| {
            let name = demangle(&self.world.program.function(function).name);
            Stop::unknown(
                format!("the thread `{name}` has no spec"),
                "say in one what it owns at its start and its end",
            )
        })?;
        for formula in [&contract.requires, &contract.ensures] {
            let refusal = |span| {
                state.lacks("a spec that is normalizable, with no `up` or `down`").asked_at(span)
            };
            conditions::normalizable(formula).map_err(refusal)?;
        }
        self.around(state, &Trigger::Call(function), |state| {
            self.by_contract(state, contract, arguments, calls::par_fork)
        })
    }

    pub(super) fn join(&self, state: State, id: &Term) -> Outcome<Vec<Evaluated>> {
        let id = state.read_as(id, Fit::unsigned(state.pointer_width()))?;
        secrecy::demand_observable(&state, &id)?;
        calls::par_join(state, &id).map(evaluated)
    }
}

fn demand_match(
    parameters: impl Iterator<Item = Width>,
    arguments: &[(Term, Width)],
) -> Outcome<()> {
    match parameters.eq(arguments.iter().map(|(_, width)| *width)) {
        true => Ok(()),
        false => Err(Stop::outside_the_logic("a call whose arguments do not match the function")),
    }
}
