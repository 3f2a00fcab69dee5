use std::sync::atomic::Ordering;

use cell::Cell;

fn get(cell: &Cell) -> u32 {
    while !cell.is_set.load(Ordering::Relaxed) {}
    unsafe { *cell.value.get() }
}

fn main() {
    let cell = Cell::default();
    std::thread::scope(|scope| {
        scope.spawn(|| cell.set(7));
        assert_eq!(get(&cell), 7);
    });
}
