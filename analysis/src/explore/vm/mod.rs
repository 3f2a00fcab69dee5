//! Runs threads from one event to the next: `code` is what they run, `thread` the interpreter, and
//! `memory` holds plain accesses and finds their races. All else sees it through one `Observer`.

pub mod access;
pub mod code;
pub mod image;
pub mod limits;
pub mod log;
pub mod memory;
pub mod natives;
pub mod observer;
pub mod precision;
pub mod stop;
pub mod thread;
pub mod value;
