// Four threads clone and drop an `Arc`. `main` lets go too, so any of the five may free it.
//@ check -> verified in 20
use std::sync::Arc;

fn main() {
    let shared = Arc::new(String::from("shared"));
    let threads = [(); 4].map(|()| {
        let share = Arc::clone(&shared);
        std::thread::spawn(move || assert_eq!(Arc::clone(&share).len(), 6))
    });
    drop(shared);
    for thread in threads {
        thread.join().unwrap();
    }
}
