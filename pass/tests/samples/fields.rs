use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::{AtomicPtr, AtomicUsize, Ordering::SeqCst};

#[repr(align(64))]
pub struct Padded<T>(T);
impl<T> std::ops::Deref for Padded<T> {
    type Target = T;
    fn deref(&self) -> &T {
        &self.0
    }
}
pub struct Node<T> {
    pub value: T,
    next: AtomicPtr<Node<T>>,
    refs: AtomicUsize,
}
pub struct Queue {
    head: Padded<AtomicUsize>,
    nodes: Vec<Node<u64>>,
    last: Option<NonNull<Node<u8>>>,
}

#[unsafe(no_mangle)]
pub fn padded(queue: &Queue) {
    queue.head.store(1, SeqCst); // fields::Padded.0! fields::Queue.head
}
#[unsafe(no_mangle)]
pub fn element(queue: &Queue, index: usize) {
    queue.nodes[index].refs.store(2, SeqCst); // fields::Node.refs
}
#[unsafe(no_mangle)]
pub fn optional(queue: &Queue) {
    unsafe { queue.last.unwrap().as_ref() }.refs.store(3, SeqCst); // fields::Node.refs
}
#[unsafe(no_mangle)]
pub fn counted(node: &Arc<Node<u8>>) {
    node.refs.store(4, SeqCst); // fields::Node.refs alloc::sync::ArcInner.data
}
#[unsafe(no_mangle)]
pub fn tagged(node: &Node<u8>) {
    let next = (node.next.load(SeqCst) as usize & !1) as *const Node<u8>;
    unsafe { &*next }.refs.store(5, SeqCst); // fields::Node.refs
}
#[unsafe(no_mangle)]
pub fn captured(node: &Node<u8>, run: fn(&dyn Fn())) {
    run(&|| node.refs.store(6, SeqCst)); // fields::Node.refs
}
