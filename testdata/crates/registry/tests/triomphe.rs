use registry::both;
use triomphe::Arc;

#[test]
fn last_drop() {
    let first = Arc::new(7);
    let second = first.clone();
    assert_eq!(both(move || *first, move || *second), (7, 7));
}

#[test]
fn make_mut() {
    let mut first = Arc::new(7);
    let second = first.clone();
    assert_eq!(both(move || *second, || *Arc::make_mut(&mut first) += 1).0, 7);
    assert_eq!(*first, 8);
}
