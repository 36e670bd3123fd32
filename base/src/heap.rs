//! Counts the memory that each thread allocates, so that a replay knows what each cache takes.
//!
//! A program's global allocator reports here. Without that, memory is estimated instead.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};

thread_local! {
    static NET: Cell<isize> = const { Cell::new(0) };
}

static IS_COUNTED: AtomicBool = AtomicBool::new(false);

/// This thread has allocated so many `bytes`, or freed them if they are negative.
#[inline]
pub fn add(bytes: isize) {
    NET.set(NET.get().wrapping_add(bytes));
}

/// Says that the global allocator calls [`add`].
pub fn set_counted() {
    IS_COUNTED.store(true, Ordering::Relaxed);
}

/// What this thread has allocated less what it has freed, if that is counted.
#[inline]
pub fn net() -> Option<isize> {
    IS_COUNTED.load(Ordering::Relaxed).then(|| NET.get())
}
