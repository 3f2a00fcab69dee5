use std::cell::UnsafeCell;
use std::sync::atomic::{AtomicBool, Ordering};

#[derive(Default)]
pub struct Cell {
    pub value: UnsafeCell<u32>,
    pub is_set: AtomicBool,
}

unsafe impl Sync for Cell {}

impl Cell {
    pub fn set(&self, value: u32) {
        unsafe { *self.value.get() = value };
        self.is_set.store(true, Ordering::Release);
    }
}
