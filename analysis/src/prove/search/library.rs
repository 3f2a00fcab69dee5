//! The few library functions that the logic knows.

use super::atomics::Access;
use super::control::unreachable;
use super::{Evaluated, Search, memory, with_results, without_results};
use crate::core::{Definition, Function, Site};
use crate::platform::functions::{Effect, effect};
use crate::platform::rust_std;
use crate::prove::rules::secrecy;
use crate::prove::state::State;
use crate::prove::stop::{Outcome, Stop, each};
use crate::prove::term::{Fit, Kind, Term};

pub fn is_modelled(function: &Function) -> bool {
    model(function).is_some()
}

/// What the function does, if the logic has a rule for that.
pub fn model(function: &Function) -> Option<Effect> {
    use Effect::*;
    if rust_std::panics(&function.name) {
        return Some(Fails);
    }
    let is_external = matches!(function.definition, Definition::External);
    effect(&function.name).filter(|effect| match effect {
        Allocates { .. } | Frees | SpawnsPthread | JoinsPthread => is_external,
        PrintsString | PrintsFormat | Nothing | Exits | Fails => is_external,
        _ => false,
    })
}

impl Search<'_> {
    pub(super) fn run_model(
        &self,
        state: State,
        model: Effect,
        arguments: &[Term],
        site: &Site,
    ) -> Outcome<Vec<Evaluated>> {
        let width = state.pointer_width();
        let store = |state: State, pointer: &Term, value: &Term| {
            let access = Access::new(&state, pointer, width, site)?;
            Ok(with_results(memory::store(state, &access, value)?, &[Term::int(0)]))
        };
        match (model, arguments) {
            (Effect::Allocates { size, is_zeroed }, _)
                if size.iter().all(|&index| index < arguments.len()) =>
            {
                let size = size.iter().fold(Term::int(1), |all, &index| {
                    all.times(&arguments[index].wrapped(Fit::unsigned(width)))
                });
                let (state, address) =
                    memory::allocate(state, &size.smaller(&Term::int(u32::MAX)))?;
                let states = if is_zeroed {
                    memory::fill(state, &address[0], &Term::int(0), &size)?
                } else {
                    vec![state]
                };
                Ok(with_results(states, &address))
            }
            (Effect::Frees, [pointer, ..]) => memory::free(state, pointer).map(without_results),
            (Effect::SpawnsPthread, [id, attributes, start, argument]) if attributes.is_zero() => {
                each(self.spawn(state, start, &[(argument.clone(), width)])?, |(state, thread)| {
                    store(state, id, &thread[0])
                })
            }
            (Effect::JoinsPthread, [id, result]) => {
                each(self.join(state, id)?, |(state, value)| match result.is_zero() {
                    true => Ok(vec![(state, vec![Term::int(0)])]),
                    false => store(
                        state,
                        result,
                        &value.first().cloned().unwrap_or_else(Term::undefined),
                    ),
                })
            }
            (Effect::PrintsString | Effect::PrintsFormat, [format, others @ ..]) => {
                match (self.numbers_printed(format), others) {
                    (Some(0), _) | (Some(_), []) => harmless(state, &[]),
                    (Some(_), [area, ..]) => {
                        harmless(state.clone(), &memory::variadic_arguments(&state, area)?)
                    }
                    (None, _) => Err(Stop::outside_the_logic(
                        "printing a string that is not a constant format",
                    )),
                }
            }
            (Effect::Nothing, _) => harmless(state, arguments),
            (Effect::Exits, _) => harmless(state, arguments).map(|_| Vec::new()),
            (Effect::Fails, _) => unreachable(&state, site).map(|()| Vec::new()),
            _ => Err(Stop::outside_the_logic("a call with these arguments")),
        }
    }

    /// Nothing, unless the format is a constant that takes only numbers.
    fn numbers_printed(&self, format: &Term) -> Option<usize> {
        let global = self.world.objects.global_at(format).filter(|(_, offset)| *offset == 0);
        let global =
            global.map(|(id, _)| self.world.program.global(id)).filter(|global| global.constant);
        let conversions = global?.initial.as_ref()?.bytes.split(|&byte| byte == b'%').skip(1);
        let is_number = |rest: &[u8]| {
            let letter = rest.iter().find(|it| it.is_ascii_alphabetic() && !b"hljzt".contains(it));
            !matches!(letter, Some(b's' | b'S' | b'n'))
        };
        conversions.clone().all(is_number).then(|| conversions.count())
    }
}

fn harmless(state: State, observed: &[Term]) -> Outcome<Vec<Evaluated>> {
    observed.iter().try_for_each(|value| secrecy::demand_observable(&state, value))?;
    Ok(vec![(state, vec![Term::fresh_within("result", Kind::Public, Fit::signed(32).range())])])
}
