use crossbeam_channel::{Receiver, Sender};
use registry::both;

fn send_one((sender, receiver): (Sender<u32>, Receiver<u32>)) {
    assert_eq!(both(|| sender.send(1), || receiver.recv()), (Ok(()), Ok(1)));
}

#[test]
fn bounded() {
    send_one(crossbeam_channel::bounded(1));
}

#[test]
fn unbounded() {
    send_one(crossbeam_channel::unbounded());
}

#[test]
fn rendezvous() {
    send_one(crossbeam_channel::bounded(0));
}
