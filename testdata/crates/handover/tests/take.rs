#[test]
fn takes() {
    let giver = std::thread::spawn(|| handover::give(7));
    assert!(matches!(handover::take::<u64>(), None | Some(7)));
    giver.join().unwrap();
}

#[test]
fn glimpses() {
    let giver = std::thread::spawn(|| handover::give(7));
    assert!(matches!(handover::glimpse(), 0 | 7));
    giver.join().unwrap();
}
