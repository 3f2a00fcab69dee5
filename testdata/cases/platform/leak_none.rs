// What the runtime keeps for threads, output and channels is no leak.
//@ check --deny all -> verified
use std::sync::{Arc, mpsc};
use std::thread;

thread_local!(static NAME: String = "worker".into());

fn main() {
    let (shared, (sender, receiver)) = (Arc::new(1), mpsc::channel());
    sender.send(Arc::clone(&shared)).unwrap();
    let named = thread::Builder::new().name("named".into());
    named.spawn(|| NAME.with(|name| println!("{name} {:?}", thread::current().id()))).unwrap().join().unwrap();
    thread::scope(|scope| drop(scope.spawn(|| *shared)));
    receiver.recv().unwrap();
}
