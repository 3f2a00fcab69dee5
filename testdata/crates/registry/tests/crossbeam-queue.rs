use crossbeam_queue::{ArrayQueue, SegQueue};
use registry::both;

#[test]
fn array_queue() {
    let queue = ArrayQueue::new(2);
    let (_, first) = both(|| [1, 2].map(|item| queue.push(item).unwrap()), || queue.pop());
    let items: Vec<u32> = first.into_iter().chain(queue).collect();
    assert_eq!(items, [1, 2]);
}

#[test]
fn seg_queue() {
    let queue = SegQueue::new();
    let push_and_pop = |item: u32| {
        queue.push(item);
        queue.pop().unwrap()
    };
    let (a, b) = both(|| push_and_pop(1), || push_and_pop(2));
    assert_eq!(a + b, 3);
}
