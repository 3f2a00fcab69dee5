//! Atomic accesses and fences. An atomic access to memory that is simply owned is a plain one.

use super::steps::Trigger;
use super::{Evaluated, Search, memory, states_of, with_results};
use crate::core::{Memory, Mode, RmwOp, Site, Width};
use crate::prove::resource::{Cell, Class, Level, Place, Resource};
use crate::prove::rules::updates::Opened;
use crate::prove::rules::writes::Write;
use crate::prove::rules::{cancel, cells, fences, reads, secrecy, updates, writes};
use crate::prove::spec::{self, Phase};
use crate::prove::state::{State, Witnesses};
use crate::prove::stop::{Outcome, Stop, each};
use crate::prove::term::{Fit, Term};
use crate::prove::{arithmetic, describe};
use crate::report::Operand;

pub struct Access<'a> {
    pub address: Term,
    pub width: Width,
    site: &'a Site,
}

pub struct Exchange {
    pub expected: Term,
    pub new: Term,
    pub success: Mode,
    pub failure: Mode,
    pub is_weak: bool,
}

impl<'a> Access<'a> {
    pub fn new(state: &State, pointer: &Term, width: Width, site: &'a Site) -> Outcome<Self> {
        Ok(Self { address: memory::address(state, pointer)?, width, site })
    }

    fn size(&self) -> u64 {
        self.width.div_ceil(8).into()
    }

    /// Named by where it is read, since that is all that tells two reads apart.
    fn any_value(&self, place: &Place) -> Term {
        let line = self.site.user_position().map_or(0, |position| position.line);
        reads::any_value(place, &format!("{}@{line}", place.label))
    }

    pub fn label(&self, state: &State) -> Option<String> {
        state.world.program.frontend.as_ref()?.name_of(Memory::AccessedAt(self.site))
    }

    pub fn bytes(&self) -> Cell {
        Cell::whole(self.address.clone(), self.size(), None, Class::Seen)
    }

    /// The atomic location, with its token put to use. Nothing, if the memory is owned instead.
    fn place(&self, state: &mut State, permission: &str) -> Outcome<Option<Place>> {
        let holders = state.positions(|held| match held {
            Resource::Atomic(place, _) if place.fit.width == self.width => {
                state.is_same(&place.address, &self.address)
            }
            _ => Ok(false),
        })?;
        let mut token = None;
        for chunk in Vec::from_iter(holders.into_iter().map(|index| state.heap[index].clone())) {
            if let (Resource::Atomic(place, _), Level::Up | Level::Now) =
                (chunk.resource, chunk.level)
            {
                if cancel::cinv_access(state, &place)? {
                    return Ok(Some(place));
                }
                token = place.token;
            }
        }
        if cells::touch(state, &self.address, self.size())?.is_some() {
            return Ok(None);
        }
        let name =
            describe::location(state, &self.address, self.size(), self.label(state).as_deref());
        Err(state.lacks(match token {
            Some(token) => format!("`Token[q]({token})` for some `q > 0`"),
            None => format!("`{permission}({name}, _)`, or to own `{name}`"),
        }))
    }
}

impl Search<'_> {
    pub(super) fn fence(&self, mut state: State, mode: Mode, site: &Site) -> State {
        let mode = self.orderings.borrow_mut().mode(site, Operand::Fence, mode, None);
        if mode.acquires() {
            fences::f_acq(&mut state);
        }
        if mode.releases() {
            fences::f_rel(&mut state);
        }
        state
    }

    pub(super) fn load(
        &self,
        state: State,
        access: &Access,
        mode: Mode,
    ) -> Outcome<Vec<Evaluated>> {
        let mode = self.orderings.borrow_mut().mode(access.site, Operand::Load, mode, None);
        let trigger = &Trigger::Access(spec::Access::Load, &access.address, mode);
        self.around(state, trigger, |mut state| {
            let Some(place) = access.place(&mut state, "Acq")? else {
                return read_owned(state, access);
            };
            let value = access.any_value(&place);
            let message = reads::r_rlx_star(&mut state, &place, &value)?;
            let states = each(self.fire(state, Phase::At, trigger, Some(&value))?, |state| {
                let hints = state.progress.hints.clone();
                let (takes, cancels) = (
                    hints.take_if.unwrap_or(Term::truth(true)),
                    hints.cancel_if.unwrap_or(Term::truth(false)),
                );
                each(secrecy::if_low(state, &cancels)?, |(state, cancels)| {
                    match (cancels, mode.acquires()) {
                        (true, true) => cancel::cinv_cancel_on_read(state, &message, Level::Now),
                        (true, false) => cancel::cinv_cancel_on_read(state, &message, Level::Down),
                        (false, true) => reads::r_acq(state, &message, &takes),
                        (false, false) => reads::r_rlx(state, &message, &takes),
                    }
                })
            })?;
            Ok(with_results(states, &[value]))
        })
    }

    pub(super) fn store(
        &self,
        state: State,
        access: &Access,
        value: &Term,
        mode: Mode,
    ) -> Outcome<Vec<State>> {
        let mode = self.orderings.borrow_mut().mode(access.site, Operand::Store, mode, None);
        let trigger = &Trigger::Access(spec::Access::Store, &access.address, mode);
        secrecy::demand_observable(&state, &value.wrapped(Fit::unsigned(access.width)))?;
        let stored = self.around(state, trigger, |mut state| {
            let (states, value) = match access.place(&mut state, "Rel")? {
                None => (memory::store(state, access, value)?, value.clone()),
                Some(place) => {
                    let value = state.read_as(value, place.fit)?;
                    let states =
                        each(self.fire(state, Phase::At, trigger, Some(&value))?, |state| {
                            let witnesses = &state.progress.hints.witnesses.clone();
                            let rule = if mode.releases() { writes::w_rel } else { writes::w_rlx };
                            rule(state, &Write { place: &place, value: value.clone(), witnesses })
                        })?;
                    (states, value)
                }
            };
            Ok(with_results(states, &[value]))
        })?;
        Ok(states_of(stored))
    }

    pub(super) fn rmw(
        &self,
        state: State,
        access: &Access,
        op: RmwOp,
        operand: &Term,
        mode: Mode,
    ) -> Outcome<Vec<Evaluated>> {
        let mode = self.orderings.borrow_mut().mode(access.site, Operand::Rmw, mode, None);
        secrecy::demand_observable(&state, &operand.wrapped(Fit::unsigned(access.width)))?;
        let updated =
            |state: &State, old: &Term| arithmetic::updated(state, op, access.width, old, operand);
        self.around(
            state,
            &Trigger::Access(spec::Access::Rmw, &access.address, mode),
            |mut state| match access.place(&mut state, "U")? {
                Some(place) => self.update(state, &place, &access.any_value(&place), updated, mode),
                None => each(read_owned(state, access)?, |(state, old)| {
                    let new = updated(&state, &old[0])?;
                    Ok(with_results(memory::store(state, access, &new)?, &old))
                }),
            },
        )
    }

    pub(super) fn cas(
        &self,
        state: State,
        access: &Access,
        exchange: &Exchange,
    ) -> Outcome<Vec<Evaluated>> {
        let Exchange { expected, new, success, failure, is_weak } = exchange;
        let mode = self.orderings.borrow_mut().mode(
            access.site,
            Operand::CasSuccess,
            *success,
            Some(*failure),
        );
        for operand in [expected, new] {
            secrecy::demand_observable(&state, &operand.wrapped(Fit::unsigned(access.width)))?;
        }
        let outcome = |state: State, old: &Term, has_written: bool| {
            (state, vec![old.clone(), Term::int(u8::from(has_written))])
        };
        self.around(
            state,
            &Trigger::Access(spec::Access::Rmw, &access.address, mode),
            |mut state| {
                let Some(place) = access.place(&mut state, "U")? else {
                    return each(read_owned(state, access)?, |(state, old)| {
                        let is_expected = state.same_bits(&old[0], expected, access.width)?;
                        each(state.split(&is_expected)?, |(state, is_expected)| {
                            let written = if is_expected {
                                memory::store(state.clone(), access, new)?
                            } else {
                                Vec::new()
                            };
                            let failed =
                                (*is_weak || !is_expected).then(|| outcome(state, &old[0], false));
                            Ok(written
                                .into_iter()
                                .map(|state| outcome(state, &old[0], true))
                                .chain(failed)
                                .collect())
                        })
                    });
                };
                let (expected, other) =
                    (state.read_as(expected, place.fit)?, access.any_value(&place));
                let written =
                    self.update(state.clone(), &place, &expected, |_, _| Ok(new.clone()), mode)?;
                reads::r_rlx_star(&mut state, &place, &other)?;
                state.learn(Term::truth(*is_weak).or(&other.differs_from(&expected)));
                let failed =
                    state.if_possible()?.into_iter().map(|state| outcome(state, &other, false));
                Ok(written
                    .into_iter()
                    .map(|(state, _)| outcome(state, &expected, true))
                    .chain(failed)
                    .collect())
            },
        )
    }

    fn update(
        &self,
        state: State,
        place: &Place,
        old: &Term,
        new: impl Fn(&State, &Term) -> Outcome<Term>,
        mode: Mode,
    ) -> Outcome<Vec<Evaluated>> {
        let before = state.witnesses.clone();
        let (opened, states) = updates::open(state, place, old)?;
        let trigger = &Trigger::Access(spec::Access::Rmw, &place.address, mode);
        let states = each(
            each(states, |state| self.fire(state, Phase::At, trigger, Some(old)))?,
            |state| {
                let value = state.read_as(&new(&state, old)?, place.fit)?;
                let mut kept = state.witnesses.clone();
                kept.retain(|name, witness| before.get(name) != Some(witness) && **name != *"_");
                close(state, &opened, value, kept, mode)
            },
        )?;
        Ok(with_results(states, std::slice::from_ref(old)))
    }
}

/// First tries to leave in the location what was there: the witnesses that `kept` has.
fn close(
    state: State,
    opened: &Opened,
    value: Term,
    mut kept: Witnesses,
    mode: Mode,
) -> Outcome<Vec<State>> {
    let rule = match (mode.acquires(), mode.releases()) {
        (true, true) => updates::cas_ar,
        (false, true) => updates::cas_rel,
        (true, false) => updates::cas_acq,
        (false, false) => updates::cas_rlx,
    };
    let (place, stated) = (&opened.old.place, state.progress.hints.witnesses.clone());
    kept.extend(stated.clone());
    match rule(state.clone(), opened, &Write { place, value: value.clone(), witnesses: &kept }) {
        Err(Stop::Unproved(_)) if kept != stated => {
            rule(state, opened, &Write { place, value, witnesses: &stated })
        }
        outcome => outcome,
    }
}

fn read_owned(state: State, access: &Access) -> Outcome<Vec<Evaluated>> {
    let loaded = memory::load(state, access, true)?;
    for (state, value) in &loaded {
        secrecy::demand_low(state, &value[0].wrapped(Fit::unsigned(access.width)))?;
    }
    Ok(loaded)
}
