use once_cell::race::OnceBox;
use once_cell::sync::OnceCell;
use registry::both;

#[test]
fn get_or_init() {
    let cell = OnceCell::new();
    let (a, b) = both(|| *cell.get_or_init(|| 1), || *cell.get_or_init(|| 2));
    assert_eq!(a, b);
}

#[test]
fn wait() {
    let cell = OnceCell::new();
    assert_eq!(both(|| cell.set(1), || *cell.wait()), (Ok(()), 1));
}

#[test]
fn once_box() {
    let cell = OnceBox::new();
    let get = |value: u32| *cell.get_or_init(|| Box::new(value));
    let (a, b) = both(|| get(1), || get(2));
    assert_eq!(a, b);
}
