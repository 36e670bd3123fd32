//! The system's allocator, but one that fails ends the command with a message instead of an abort.
//!
//! Work is fitted to the memory budget beforehand. This is for what no estimate covers.

use std::alloc::{GlobalAlloc, Layout, System};

const MESSAGE: &[u8] = b"error: out of memory; give a smaller --memory, use a part of the trace, \
or raise the process's limit\n";

pub(crate) struct ExitWhenFull;

#[inline]
fn checked(memory: *mut u8) -> *mut u8 {
    if memory.is_null() {
        // Neither of these allocates or takes a lock.
        let _ = rustix::io::write(std::io::stderr(), MESSAGE);
        signal_hook::low_level::exit(1);
    }
    memory
}

// SAFETY: every call is passed to `System` as it is, and so is every answer that returns.
unsafe impl GlobalAlloc for ExitWhenFull {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        checked(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        checked(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller keeps the same contract, and `memory` came from `System`.
        checked(unsafe { System.realloc(memory, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the same contract, and `memory` came from `System`.
        unsafe { System.dealloc(memory, layout) }
    }
}
