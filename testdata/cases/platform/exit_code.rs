// Rust's `main` gives its status through the runtime.
//@ check --deny exit-status -> exit-status
//@ [RIGHT] check --deny all -> verified
fn main() -> Result<(), u8> {
    std::thread::spawn(|| ()).join().unwrap();
    if std::hint::black_box(cfg!(RIGHT)) { Ok(()) } else { Err(1) }
}
