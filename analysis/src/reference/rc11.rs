//! RC11 (Lahav, Vafeiadis, Kang, Hur and Dreyer, PLDI 2017), with the names of herd7's `rc11.cat`,
//! and the two models that are made from it.

use super::execution::Execution;
use super::relation::Relation;
use super::{Judgement, axiom};
use crate::core::Mode;

#[derive(Clone, Copy)]
pub enum ReleaseSequences {
    /// A later write of the same thread continues one.
    Cpp11,
    /// Only a read-modify-write does.
    Cpp20,
}

fn happens_before<const N: usize, const W: usize>(
    x: &Execution<'_, N, W>,
    sequences: ReleaseSequences,
) -> Relation<N, W> {
    let Execution { sb, loc, rf, .. } = *x;
    let (w, r, f) = (x.set(|e| e.writes), x.set(|e| e.reads), x.set(|e| e.location.is_none()));
    let atomic = x.set(|e| e.mode.is_atomic());
    let (rel, acq) = (x.set(|e| e.mode.releases()), x.set(|e| e.mode.acquires()));

    // rs = [W]; (sb & loc)?; [W & atomic]; (rf; [RMW])*
    let head = match sequences {
        ReleaseSequences::Cpp11 => w.then((sb & loc).optional()),
        ReleaseSequences::Cpp20 => w,
    };
    let rs = head.then(w & atomic).then(rf.then(r & w).star());

    // sw = [REL]; ([F]; sb)?; rs; rf; [R & atomic]; (sb; [F])?; [ACQ]
    let release = rel.then(f.then(sb).optional());
    let acquire = (r & atomic).then(sb.then(f).optional()).then(acq);
    let sw = release.then(rs).then(rf).then(acquire);

    (sb | x.asw | sw).plus()
}

pub fn judge<const N: usize, const W: usize>(
    x: &Execution<'_, N, W>,
    sequences: ReleaseSequences,
) -> Judgement<N, W> {
    let Execution { sb, loc, rf, mo, .. } = *x;
    axiom("no-thin-air", (sb | x.asw | rf).is_acyclic())?;

    let rb = x.rb();
    let eco = (rf | mo | rb).plus();
    let hb = happens_before(x, sequences);
    axiom("coherence", hb.then(eco.optional()).is_irreflexive())?;

    let rmw = x.set(|e| e.reads && e.writes);
    axiom("coherence of read-modify-writes", rmw.then(eco).is_irreflexive())?;
    axiom("atomicity", (rmw & rb.then(mo)).is_empty())?;

    let sc = x.set(|e| e.mode == Mode::Sc);
    let sc_fence = sc & x.set(|e| e.location.is_none());
    let sb_elsewhere = sb - loc;
    let scb = sb | sb_elsewhere.then(hb).then(sb_elsewhere) | (hb & loc) | mo | rb;
    let psc_base =
        (sc | sc_fence.then(hb.optional())).then(scb).then(sc | hb.optional().then(sc_fence));
    let psc_fence = sc_fence.then(hb | hb.then(eco).then(hb)).then(sc_fence);
    axiom("SC", (psc_base | psc_fence).is_acyclic())?;

    Ok(hb)
}

/// Sequential consistency. The modes still say what happens before what, and so what races.
pub fn judge_interleaving<const N: usize, const W: usize>(
    x: &Execution<'_, N, W>,
) -> Judgement<N, W> {
    axiom("sequential consistency", (x.sb | x.asw | x.rf | x.mo | x.rb()).is_acyclic())?;
    Ok(happens_before(x, ReleaseSequences::Cpp20))
}
