//! A retry loop may store atomically to a node that it has yet to publish. With the shortcut `polling`,
//! such a store is plain and makes no event, so the next iteration overwrites it like any other.
//!
//! **Premise**, tested at each store: the thread has allocated the block, and has made no atomic write,
//! release fence or spawn since. Another thread's access then races with the allocation, or happens after
//! a later release, and so after the store. It cannot read anything older, nor learn more from the store.
//! Every path of the seq_cst order through the store leads past that release, and has an edge beside it.

use rustc_hash::FxHashSet;

use crate::core::flow::Flow;
use crate::core::{Atom, Body, Op};

/// The addresses of the atomic stores in loops that have a compare-exchange.
pub fn links(body: &Body, flow: &Flow) -> FxHashSet<Atom> {
    let mut links = FxHashSet::default();
    for found in &flow.loops {
        let ops =
            || found.blocks.iter().flat_map(|&id| &body.block(id).statements).map(|it| &it.op);
        if ops().any(|op| matches!(op, Op::Cas { .. })) {
            links.extend(ops().filter_map(|op| match *op {
                Op::Store { address: address @ Atom::Var(_), mode, .. } if mode.is_atomic() => {
                    Some(address)
                }
                _ => None,
            }));
        }
    }
    links
}
