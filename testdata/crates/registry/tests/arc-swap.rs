use std::sync::Arc;

use arc_swap::ArcSwap;
use registry::both;

#[test]
fn load_and_store() {
    let shared = ArcSwap::from_pointee(1);
    let (_, seen) = both(|| shared.store(Arc::new(2)), || **shared.load());
    assert!(seen == 1 || seen == 2);
}

#[test]
fn two_swaps() {
    let shared = ArcSwap::from_pointee(1);
    let (a, b) = both(|| *shared.swap(Arc::new(2)), || *shared.swap(Arc::new(4)));
    assert_eq!(a + b + *shared.into_inner(), 7);
}
