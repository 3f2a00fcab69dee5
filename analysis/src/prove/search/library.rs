//! The few library functions that the logic knows.

use super::atomics::Access;
use super::control::unreachable;
use super::{Evaluated, Search, memory, with_results, without_results};
use crate::core::{Definition, Function, Site};
use crate::names::demangle;
use crate::prove::rules::secrecy;
use crate::prove::state::State;
use crate::prove::stop::{Outcome, Stop, each};
use crate::prove::term::{Fit, Kind, Term};

#[derive(Clone, Copy)]
pub enum Model {
    /// The size is the product of these arguments.
    Allocate {
        size: &'static [usize],
        is_zeroed: bool,
    },
    Free,
    Create,
    Join,
    /// With a constant format first.
    Print,
    /// Touches no memory, and gives some `int`.
    Harmless,
    Exit,
    Fail,
}

pub fn is_modelled(function: &Function) -> bool {
    model(function).is_some()
}

pub fn model(function: &Function) -> Option<Model> {
    let allocate = |size, is_zeroed| Some(Model::Allocate { size, is_zeroed });
    let name = demangle(&function.name);
    let is_failure = [
        "core::panicking::",
        "std::panicking::",
        "std::process::abort",
        "alloc::alloc::handle_alloc_error",
    ];
    if is_failure.iter().any(|start| name.starts_with(start))
        && !name.contains("panic_count")
        && !name.ends_with("::panicking")
    {
        return Some(Model::Fail);
    } else if !matches!(function.definition, Definition::External) {
        return None;
    }
    match name.strip_prefix("__rustc::").unwrap_or(&name).split('(').next()? {
        "malloc" | "__rust_alloc" => allocate(&[0], false),
        "operator new" | "operator new[]" if !name.contains("void*") => allocate(&[0], false),
        "aligned_alloc" => allocate(&[1], false),
        "calloc" => allocate(&[0, 1], true),
        "__rust_alloc_zeroed" => allocate(&[0], true),
        "free" | "operator delete" | "operator delete[]" | "__rust_dealloc" => Some(Model::Free),
        "pthread_create" => Some(Model::Create),
        "pthread_join" => Some(Model::Join),
        "printf" | "puts" => Some(Model::Print),
        "sched_yield" | "thrd_yield" | "usleep" | "putchar" => Some(Model::Harmless),
        "std::thread::yield_now" | "std::thread::functions::yield_now" => Some(Model::Harmless),
        "exit" | "_exit" => Some(Model::Exit),
        "__assert_fail" | "abort" | "std::terminate" | "__cxa_allocate_exception" => {
            Some(Model::Fail)
        }
        other if other.starts_with("__rust_no_alloc_shim") => Some(Model::Harmless),
        other
            if other.starts_with("std::__throw_")
                || other.ends_with("_failed") && other.starts_with("core::") =>
        {
            Some(Model::Fail)
        }
        _ => None,
    }
}

impl Search<'_> {
    pub(super) fn run_model(
        &self,
        state: State,
        model: Model,
        arguments: &[Term],
        site: &Site,
    ) -> Outcome<Vec<Evaluated>> {
        let width = state.pointer_width();
        let store = |state: State, pointer: &Term, value: &Term| {
            let access = Access::new(&state, pointer, width, site)?;
            Ok(with_results(memory::store(state, &access, value)?, &[Term::int(0)]))
        };
        match (model, arguments) {
            (Model::Allocate { size, is_zeroed }, _)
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
            (Model::Free, [pointer, ..]) => memory::free(state, pointer).map(without_results),
            (Model::Create, [id, attributes, start, argument]) if attributes.is_zero() => {
                each(self.spawn(state, start, &[(argument.clone(), width)])?, |(state, thread)| {
                    store(state, id, &thread[0])
                })
            }
            (Model::Join, [id, result]) => {
                each(self.join(state, id)?, |(state, value)| match result.is_zero() {
                    true => Ok(vec![(state, vec![Term::int(0)])]),
                    false => store(
                        state,
                        result,
                        &value.first().cloned().unwrap_or_else(Term::undefined),
                    ),
                })
            }
            (Model::Print, [format, others @ ..]) => match (self.numbers_printed(format), others) {
                (Some(0), _) | (Some(_), []) => harmless(state, &[]),
                (Some(_), [area, ..]) => {
                    harmless(state.clone(), &memory::variadic_arguments(&state, area)?)
                }
                (None, _) => {
                    Err(Stop::outside_the_logic("printing a string that is not a constant format"))
                }
            },
            (Model::Harmless, _) => harmless(state, arguments),
            (Model::Exit, _) => harmless(state, arguments).map(|_| Vec::new()),
            (Model::Fail, _) => unreachable(&state, site).map(|()| Vec::new()),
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
