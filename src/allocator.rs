//! The system's allocator, but one that fails ends the command with a message instead of an abort.
//! That is for what the memory budget has not foreseen. It also counts what each thread takes.

use std::alloc::{GlobalAlloc, Layout, System};

use blklab_base::heap;

const MESSAGE: &[u8] = b"error: out of memory; give a smaller --memory, use a part of the trace, \
or raise the process's limit\n";

pub(crate) struct ExitWhenFull;

/// Call it first thing.
pub(crate) fn set_up() {
    heap::set_counted();
    // Left alone, glibc comes to keep arrays of up to 32 MiB on its heap, where growing one copies
    // it and leaves a hole.
    #[cfg(target_env = "gnu")]
    // SAFETY: it only changes where later allocations are put.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 1 << 20);
    }
}

#[inline]
fn checked(memory: *mut u8, added: isize) -> *mut u8 {
    heap::add(added);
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
        checked(unsafe { System.alloc(layout) }, layout.size() as isize)
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        checked(
            unsafe { System.alloc_zeroed(layout) },
            layout.size() as isize,
        )
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        let added = size as isize - layout.size() as isize;
        // SAFETY: the caller keeps the same contract, and `memory` came from `System`.
        checked(unsafe { System.realloc(memory, layout, size) }, added)
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        heap::add(-(layout.size() as isize));
        // SAFETY: the caller keeps the same contract, and `memory` came from `System`.
        unsafe { System.dealloc(memory, layout) }
    }
}
