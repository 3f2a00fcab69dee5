//! Loops (RSL's REPEAT). One that counts to a constant is unrolled. For any other, the state at its
//! entry is weakened until an iteration preserves it. A spec's invariant is set aside first, so it
//! need only speak of what changes.

use super::Search;
use super::control::{Ends, Frame, Path};
use crate::core::{Site, Width};
use crate::prove::entail::{self, Goal, Unknowns};
use crate::prove::formula::Formula;
use crate::prove::resource::{Cell, Chunk, Level, Resource, Right};
use crate::prove::rules::cells;
use crate::prove::state::{Reach, State, Witnesses};
use crate::prove::stop::{Outcome, Stop, each};
use crate::prove::term::{Fit, Kind, Term};

const MOST_UNROLLED: usize = 256;

/// A guess at the invariant. Each symbol in `varying` stands in one place, for any value there.
struct Guess {
    path: Path,
    varying: Vec<Term>,
}

impl Search<'_> {
    pub(super) fn run_loop(&self, frame: &Frame, entry: Path, index: usize) -> Outcome<Ends> {
        let (site, invariant) =
            (self.loop_site(frame, index), self.stated_invariant(frame, &entry.state, index));
        let (mut ends, mut pending, mut unrolled) = (Ends::default(), vec![entry], 0);
        while let Some(path) = pending.pop() {
            let once = invariant
                .is_none()
                .then(|| self.run_region(frame, path.clone(), Some(index)))
                .transpose()?;
            let counts = |once: &Ends| {
                let is_decided =
                    once.exits.is_empty() && once.returns.is_empty() && unrolled < MOST_UNROLLED;
                once.again.is_empty()
                    || is_decided
                        && once.again.iter().all(|next| has_counted(frame, index, &path, next))
            };
            let more = match once.filter(counts) {
                Some(once) => once,
                None => self.generalise(
                    frame,
                    path,
                    index,
                    invariant.as_ref().unwrap_or(&Formula::EMP),
                    &site,
                )?,
            };
            unrolled += 1;
            pending.extend(more.again);
            ends.exits.extend(more.exits);
            ends.returns.extend(more.returns);
        }
        Ok(ends)
    }

    fn loop_site(&self, frame: &Frame, index: usize) -> Site {
        let blocks = frame.flow.loops[index].blocks.iter().map(|&id| frame.body.block(id));
        let sites = blocks
            .flat_map(|block| block.statements.iter().map(|it| &it.site).chain([&block.exit_site]));
        frame.site(&sites.min_by_key(|site| start(site)).cloned().unwrap_or_default())
    }

    /// With all but the variables' values filled in, so that it is the same in every iteration.
    fn stated_invariant(&self, frame: &Frame, state: &State, index: usize) -> Option<Formula> {
        let order = |index: usize| {
            (
                start(&self.loop_site(frame, index)),
                std::cmp::Reverse(frame.flow.loops[index].blocks.len()),
            )
        };
        let number = (0..frame.flow.loops.len())
            .filter(|&other| (order(other), other) <= (order(index), index))
            .count();
        let stated =
            self.contract.loops.iter().filter(|(own, _)| frame.depth == 0 && *own == number);
        let stated: Vec<_> = stated.map(|(_, formula)| formula.clone()).collect();
        (!stated.is_empty()).then(|| Formula::All(stated).substitute(&self.fixed_names(state)))
    }

    fn generalise(
        &self,
        frame: &Frame,
        entry: Path,
        index: usize,
        invariant: &Formula,
        site: &Site,
    ) -> Outcome<Ends> {
        let without_invariant = |path: Path, doing: &str| -> Outcome<Vec<Path>> {
            let consume = |state: State| {
                let formula = self.instantiate(&state, invariant)?;
                entail::consume(
                    state,
                    Goal {
                        formula,
                        unknowns: Vec::new(),
                        reach: Reach::NOW,
                        witnesses: &Witnesses::default(),
                    },
                )
            };
            let rests = consume(path.state).map_err(|stop| stop.during(site, || doing.into()))?;
            Ok(rests
                .into_iter()
                .map(|rest| Path { state: rest.state, vars: path.vars.clone() })
                .collect())
        };
        let mut ends = Ends::default();
        for path in without_invariant(entry, "the start of this loop")? {
            let mut guess = Guess { path, varying: Vec::new() };
            let stable = loop {
                let (Path { state, vars }, mut round) = (guess.path.clone(), Ends::default());
                let assumed = self
                    .instantiate(&state, invariant)
                    .map_err(|stop| stop.during(site, || "this loop".into()))?;
                for state in entail::produce(state, &assumed, &Reach::NOW)? {
                    let once =
                        self.run_region(frame, Path { state, vars: vars.clone() }, Some(index))?;
                    round.again.extend(once.again);
                    round.exits.extend(once.exits);
                    round.returns.extend(once.returns);
                }
                let mut is_weakened = false;
                for next in each(std::mem::take(&mut round.again), |path| {
                    without_invariant(path, "the next iteration")
                })? {
                    is_weakened |= guess
                        .cover(frame, index, next)
                        .map_err(|stop| stop.during(site, String::new))?;
                }
                if !is_weakened {
                    break round;
                }
            };
            ends.exits.extend(stable.exits);
            ends.returns.extend(stable.returns);
        }
        Ok(ends)
    }
}

fn start(site: &Site) -> (u32, u32) {
    site.user_position().map_or((u32::MAX, 0), |position| (position.line, position.column))
}

/// Whether some variable has gone from one constant to another.
fn has_counted(frame: &Frame, index: usize, before: &Path, after: &Path) -> bool {
    let differ = |a: &Term, b: &Term| a != b && a.as_number().is_some() && b.as_number().is_some();
    let locals = |path: &Path| -> Vec<(Term, Term)> {
        let cells = path.state.heap.iter().filter_map(|chunk| match &chunk.resource {
            Resource::Cell(it) if it.address.has_kind(Kind::Stack) => {
                Some((it.address.clone(), it.content.clone()?))
            }
            _ => None,
        });
        cells.collect()
    };
    let (params, later) = (&frame.body.block(frame.flow.loops[index].header).params, locals(after));
    params.iter().any(|&var| differ(&before.value(var.into()), &after.value(var.into())))
        || locals(before)
            .iter()
            .any(|(address, old)| later.iter().any(|(at, new)| at == address && differ(old, new)))
}

impl Guess {
    /// Weakens the guess until `next` entails it. Says whether it had to.
    fn cover(&mut self, frame: &Frame, index: usize, mut next: Path) -> Outcome<bool> {
        if self.path.state.progress.slots != next.state.progress.slots {
            return Err(Stop::outside_the_logic("a loop that changes which local variables exist"));
        }
        let mut is_weakened = false;
        for &var in &frame.body.block(frame.flow.loops[index].header).params {
            let known = |path: &Path| {
                let value = path.value(var.into());
                Ok(path.state.proves(&value.defined())?.then_some(value))
            };
            let (own, other) = (known(&self.path)?, known(&next)?);
            let covering =
                self.cover_value(own.clone(), other, &next.state, frame.body.width(var))?;
            if covering != own {
                is_weakened = true;
                self.path.vars[var.index()] = covering;
            } else if own.is_none() && self.path.vars[var.index()].take().is_some() {
                // It was defined on some paths only, and need not stay so.
                is_weakened = true;
            }
        }
        for chunk in &next.state.heap {
            if let Resource::Cell(cell) = &chunk.resource {
                cells::cut(&mut self.path.state, &cell.address, cell.size);
            }
        }
        for chunk in std::mem::take(&mut self.path.state.heap) {
            let covering = self.cover_chunk(&chunk, &mut next.state)?;
            is_weakened |= covering.as_ref() != Some(&chunk);
            self.path.state.heap.extend(covering);
        }
        Ok(is_weakened)
    }

    /// A value that stands for both. `None` may be uninitialised.
    fn cover_value(
        &mut self,
        own: Option<Term>,
        other: Option<Term>,
        next: &State,
        width: Width,
    ) -> Outcome<Option<Term>> {
        let (Some(own), Some(other)) = (own, other) else { return Ok(None) };
        let is_varying = self.varying.contains(&own);
        if !is_varying && next.proves(&next.same_bits(&own, &other, width)?)? {
            return Ok(Some(own));
        } else if width > 128 {
            return Ok(None);
        }
        let fit = Fit::unsigned(width);
        let is_low = |state: &State, value: &Term| state.proves(&value.wrapped(fit).low());
        let stays_low =
            !next.world.has_secrets || is_low(&self.path.state, &own)? && is_low(next, &other)?;
        if is_varying && (stays_low || own.has_kind(Kind::Secret)) {
            return Ok(Some(own));
        }
        self.varying.push(Term::fresh_within(
            "any",
            if stays_low { Kind::Public } else { Kind::Secret },
            fit.range(),
        ));
        Ok(self.varying.last().cloned())
    }

    /// The most of the chunk that `next` has too, which it takes from there.
    fn cover_chunk(&mut self, chunk: &Chunk, next: &mut State) -> Outcome<Option<Chunk>> {
        let mut forms = vec![chunk.resource.clone()];
        if let Resource::Atomic(place, Right::Acq { invariant, .. }) = &chunk.resource {
            forms.push(
                place.with(Right::Acq { invariant: invariant.clone(), unread: Term::truth(false) }),
            );
        }
        for form in forms {
            for level in [Level::Up, Level::Now, Level::Down]
                .into_iter()
                .filter(|&level| level >= chunk.level)
            {
                let (mut rest, reach) = (next.clone(), Reach::of(level));
                let resource = match &form {
                    Resource::Cell(own) => {
                        let Some(other) = cells::take(&mut rest, own, &reach)? else { continue };
                        let content = self.cover_value(
                            own.content.clone(),
                            other.content,
                            next,
                            own.fit().width,
                        )?;
                        Resource::Cell(Cell {
                            content,
                            class: own.class.min(other.class),
                            ..own.clone()
                        })
                    }
                    _ if entail::take(&mut rest, &form, &reach, &mut Unknowns::default())? => form,
                    _ => continue,
                };
                *next = rest;
                return Ok(Some(Chunk { resource, level }));
            }
        }
        Ok(None)
    }
}
