//! C11, as Fig. 3 of "Relaxed Separation Logic" (Vafeiadis and Narayan, OOPSLA 2013) states it.
//!
//! Every location of a litmus test is allocated once and initialised, so ConsistentAlloc holds,
//! and ConsistentRFdom says only that every read reads from some write, as in every candidate.

use rustc_hash::FxHashSet;

use super::execution::Execution;
use super::relation::{Relation, members};
use super::{Judgement, axiom};
use crate::core::Mode;

pub fn judge(x: &Execution<'_>) -> Judgement {
    let Execution { events, sb, loc, rf, mo, .. } = *x;
    let (w, rmw) = (x.set(|e| e.writes), x.set(|e| e.reads && e.writes));
    let (na, seq_cst) = (x.set(|e| e.mode == Mode::Na), x.set(|e| e.mode == Mode::Sc));

    let same_thread = Relation::of(events.len(), |a, b| events[a].thread == events[b].thread);
    let rs_elem = same_thread | loc.then(rmw);
    let rseq = w | ((rs_elem & mo) - (mo - rs_elem).then(mo));
    let sw = x.set(|e| e.mode.releases()).then(rseq).then(rf).then(x.set(|e| e.mode.acquires()));
    let hb = (sb | sw).plus();

    axiom("IrreflexiveHB", hb.is_irreflexive())?;
    axiom("ConsistentMO", ((w.then(hb).then(w) & loc) - mo).is_empty())?;
    axiom("ConsistentRF", rf.then(hb).is_irreflexive())?;
    axiom("ConsistentRFna", ((na.then(rf) | rf.then(na)) - hb).is_empty())?;
    axiom("CoherentRR", hb.then(rf.inverse()).then(mo).then(rf).is_irreflexive())?;
    axiom("CoherentWR", hb.then(rf.inverse()).then(mo).is_irreflexive())?;
    axiom("CoherentRW", hb.then(mo).then(rf).is_irreflexive())?;
    axiom("AtomicRMW", (rf.then(rmw) - (mo - mo.then(mo))).is_empty())?;

    let all = (0..events.len()).map(|a| seq_cst.image(a)).sum();
    let earlier = seq_cst.then(hb | mo).then(seq_cst).inverse();
    let mut search = OrderSearch { x, hb, all, earlier, dead_ends: FxHashSet::default() };
    axiom("ConsistentSC and RestrSCReads", search.extends(0))?;
    Ok(hb)
}

/// Looks for `sc`, a total order on the seq_cst events, by placing them one after another.
struct OrderSearch<'x> {
    x: &'x Execution<'x>,
    hb: Relation,
    all: u64,
    /// ConsistentSC: `sc` includes `hb` and `mo`.
    earlier: Relation,
    dead_ends: FxHashSet<u64>,
}

impl OrderSearch<'_> {
    fn extends(&mut self, placed: u64) -> bool {
        if placed == self.all {
            return true;
        }
        self.dead_ends.insert(placed)
            && members(self.all & !placed).any(|b| {
                self.earlier.image(b) & !placed == 0
                    && self.may_read(b, placed)
                    && self.extends(placed | 1 << b)
            })
    }

    /// RestrSCReads, for `b` coming straight after the events `placed`.
    fn may_read(&self, b: usize, placed: u64) -> bool {
        let Execution { events, loc, rf, mo, .. } = self.x;
        let Some(a) = (0..events.len()).find(|&a| rf.has(a, b)) else { return true };
        // As `sc` includes `mo`, the last write in one is the last in the other.
        let isc =
            members(placed & loc.image(b)).find(|&c| events[c].writes && mo.image(c) & placed == 0);
        isc == Some(a) || events[a].mode != Mode::Sc && isc.is_none_or(|c| !self.hb.has(a, c))
    }
}
