//! Watches the premise. A location's writes fall into *rounds*: each write has all those of the
//! earlier rounds among its causes, so that every order passes through the values between rounds.

use std::ops::Range;

use smallvec::SmallVec;

use super::reach::{Additions, Reach};
use super::told::Answer;
use super::{Commuting, Entry, count_at, order};
use crate::explore::graph::Graph;
use crate::explore::ids::{LocationId, Position};
use crate::explore::prune::Pruned;
use crate::explore::vm::stop::Outcome;
use crate::explore::vm::thread::Status;

/// The most values that are tried for one access, and the most shapes of round that are remembered.
const MOST_VALUES: i128 = 1 << 12;
const MOST_REACHES: usize = 1 << 10;

impl Pruned<'_> {
    /// For any graph that the search is about to leave.
    #[inline]
    pub fn check_commuting(&mut self) -> Outcome<()> {
        if self.commuting.is_idle() { Ok(()) } else { self.check_rounds() }
    }

    fn check_rounds(&mut self) -> Outcome<()> {
        let graph = self.machine.graph();
        let made = self.commuting.entries.iter().filter(|entry| entry.position <= graph.last());
        let new = made.rev().map(|entry| &graph[entry.position]);
        let new = new.take_while(|event| event.serial > self.commuting.watched);
        let mut locations: SmallVec<[LocationId; 8]> = new.map(|event| event.location).collect();
        locations.sort_unstable();
        locations.dedup();
        self.commuting.watched = graph[graph.last()].serial;
        let mut watch = |location: LocationId| {
            Rounds { graph, location, commuting: &mut self.commuting }.hold()
        };
        let breach = locations.into_iter().find(|&location| !watch(location));
        match breach.or_else(|| self.count_in_spin()).or_else(|| self.count_that_tells_time()) {
            Some(location) => Err(order(self, location)),
            None => Ok(()),
        }
    }

    /// A spinning thread waits for a write to revisit it, which no addition does. And whether a
    /// vain iteration can be deleted is judged by the order of its writes.
    fn count_in_spin(&self) -> Option<LocationId> {
        let graph = self.graph();
        let iterations = self.order().iter().flat_map(|&thread| match self.status(thread) {
            Status::Spinning(spin) => {
                &graph.events_of(thread)[spin.busy.min(spin.start) as usize..]
            }
            _ => &[],
        });
        let spares = self.monitor.spares.iter();
        let spares = spares.flat_map(|spare| &graph.events_of(spare.thread)[spare.events.clone()]);
        let vain = spares.filter(|&&it| graph[it].writes());
        let mut accesses = iterations.chain(vain).filter(|&&it| graph[it].is_access());
        let found = accesses.find(|&&access| {
            let location = graph.location(graph[access].location);
            location.commutes && location.last_write() >= access
        });
        found.map(|&access| graph[access].location)
    }

    /// Time passes from thread to thread along every read, so a clock can tell the order.
    fn count_that_tells_time(&self) -> Option<LocationId> {
        let tells = !self.log().times.is_empty()
            && self.order().iter().any(|&thread| self.thread(thread).state.has_seen_time);
        let entry = self.commuting.entries.first().filter(|_| tells)?;
        Some(self.graph()[entry.position].location)
    }
}

struct Rounds<'r, 'a> {
    graph: &'r Graph,
    location: LocationId,
    commuting: &'r mut Commuting<'a>,
}

/// The writes after the place `start`, up to the place `end`.
type Round = Range<u32>;

impl<'r, 'a> Rounds<'r, 'a> {
    fn writes(&self, round: &Round) -> &'r [Position] {
        &self.graph.location(self.location).writes[round.start as usize + 1..=round.end as usize]
    }

    fn entry(&self, access: Position) -> &Entry<'a> {
        self.commuting.entry(access)
    }

    fn hold(&mut self) -> bool {
        let (graph, here) = (self.graph, self.graph.location(self.location));
        let mut rounds: SmallVec<[Round; 8]> = SmallVec::new();
        let mut end = here.writes.len() as u32 - 1;
        let mut caused = end;
        for place in (0..end).rev() {
            caused = caused.min(self.entry(here.writes[place as usize + 1]).caused);
            if caused >= place {
                rounds.push(place..std::mem::replace(&mut end, place));
            }
        }
        rounds.reverse();
        let accesses = here.latest.iter().flat_map(|&latest| graph.accesses_from(latest));
        rounds.iter().all(|round| round.len() == 1 || self.additions_hold(round))
            && accesses.filter(|&it| !graph[it].writes()).all(|it| self.load_holds(it, &rounds))
    }

    fn additions(&self, round: &Round) -> Additions {
        let (graph, writes) = (self.graph, self.writes(round));
        let mut additions = Additions::default();
        let mut by_thread: SmallVec<[SmallVec<[u32; 4]>; 8]> = SmallVec::new();
        by_thread.resize(graph.width, SmallVec::new());
        for (index, &write) in (0..).zip(writes) {
            // The closer has the others as causes only because it has come last.
            let entry = self.entry(write);
            let causes = graph.causes(if entry.collects { graph[write].previous } else { write });
            let latest = by_thread.iter().filter_map(|earlier| {
                let count = earlier.partition_point(|&it| graph[writes[it as usize]].is_in(causes));
                earlier[..count].last()
            });
            additions.causes.extend(latest.map(|&cause| (index, cause)));
            additions.amounts.push(entry.amount);
            by_thread[graph[write].id.thread.index()].push(index);
        }
        additions
    }

    fn reach(&mut self, additions: &Additions) -> Option<Reach> {
        let reaches = &mut self.commuting.reaches;
        let reach = reaches.get(additions).copied().unwrap_or_else(|| {
            if reaches.len() >= MOST_REACHES {
                reaches.clear();
            }
            *reaches.entry(additions.clone()).or_insert(additions.reach())
        });
        ((reach.highest - reach.lowest) / reach.step < MOST_VALUES).then_some(reach)
    }

    fn answer(&self, entry: &Entry, place: u32, offset: i128) -> Answer {
        entry.question.answer(count_at(self.graph, self.location, place, offset))
    }

    /// Whether the access gets this answer from each value within the reach of a round.
    fn always_answers(&self, entry: &Entry, round: &Round, reach: Reach, answer: &Answer) -> bool {
        let mut offsets = (0..=(reach.highest - reach.lowest) / reach.step)
            .map(|n| reach.lowest + n * reach.step);
        offsets.all(|offset| self.answer(entry, round.start, offset) == *answer)
    }

    fn additions_hold(&mut self, round: &Round) -> bool {
        let writes = self.writes(round);
        if writes.iter().all(|&write| self.entry(write).question.tells_nothing()) {
            return true;
        }
        let additions = self.additions(round);
        let Some(reach) = self.reach(&additions) else { return false };
        let (can_be_last, is_closed) =
            (additions.last(), self.entry(writes[writes.len() - 1]).collects);
        // If they go one way, only the first finds the round's first value, and has none to collect.
        let first_is_alone = additions.go_one_way();
        (0..).zip(writes).all(|(index, &write)| {
            let entry = self.entry(write);
            let closes = |place: u32, offset: i128| {
                entry.would_close(self.graph, self.location, place, offset)
            };
            // Unless it comes last, both what it finds and what it leaves are within reach.
            let lowest = reach.lowest.max(reach.lowest - entry.amount);
            let highest = reach.highest.min(reach.highest - entry.amount);
            let usual = self.answer(entry, round.start, lowest);
            let is_constant = entry.question.tells_nothing()
                || self.always_answers(entry, round, Reach { lowest, highest, ..reach }, &usual)
                    && [lowest, highest]
                        .iter()
                        .all(|&it| it == 0 && first_is_alone || !closes(round.start, it));
            let ends_alike = !can_be_last.contains(&index)
                || closes(round.end, -entry.amount) == is_closed
                    && (is_closed || self.answer(entry, round.end, -entry.amount) == usual);
            is_constant && ends_alike && (!entry.collects || index + 1 == writes.len())
        })
    }

    /// Whether each value that the load could read gives its answer, or else comes too soon.
    fn load_holds(&mut self, load: Position, rounds: &[Round]) -> bool {
        let (graph, entry) = (self.graph, self.entry(load).clone());
        let place = graph.coherence_of(load);
        let awaited = if entry.collects { place } else { 0 };
        let answers = [awaited.saturating_sub(1), place].map(|place| self.answer(&entry, place, 0));
        for round in &rounds[rounds.partition_point(|round| round.end <= entry.known)..] {
            if self.writes(round).iter().all(|&write| graph[load].is_in(graph.causes(write))) {
                break;
            }
            let additions = self.additions(round);
            let (within, at_end) = (round.end > awaited, round.end >= awaited);
            let holds = !(round.start + 1..round.end).contains(&awaited)
                && additions.amounts.iter().all(|&amount| amount != 0)
                && self.answer(&entry, round.end, 0) == answers[usize::from(at_end)]
                && self.reach(&additions).is_some_and(|reach| {
                    self.always_answers(&entry, round, reach, &answers[usize::from(within)])
                });
            if !holds {
                return false;
            }
        }
        true
    }
}
