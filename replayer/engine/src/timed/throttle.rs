//! Linux's write-back throttle (blk-wbt), which keeps a cache's background writes from filling a
//! disk's queue ahead of the requests that someone waits for.

use std::collections::VecDeque;

use blklab_base::{Bytes, Nanos};

use crate::slab::Handle;

/// The disk counts as in use for this long after any other command.
const IN_USE_FOR: Nanos = Nanos::millis(100);
/// The throttle takes a deeper disk to have this depth.
const USUAL_DEPTH: usize = 16;

#[derive(Default)]
pub(super) struct Throttle {
    /// How many writes it lets through at once while the disk is in use, and otherwise.
    limits: (usize, usize),
    in_use_until: Nanos,
    /// The writes that it holds back, oldest first, with their addresses.
    held: VecDeque<(Bytes, Handle)>,
    let_through: usize,
}

impl Throttle {
    /// For so many `disks`, which each queue `depth` commands.
    pub(super) fn new(depth: usize, disks: usize) -> Self {
        let depth = depth.max(1);
        Self {
            limits: (depth.min(USUAL_DEPTH).div_ceil(4) * disks, depth * disks),
            ..Self::default()
        }
    }

    pub(super) fn holds_any(&self) -> bool {
        !self.held.is_empty()
    }

    pub(super) fn hold(&mut self, address: Bytes, write: Handle) {
        self.held.push_back((address, write));
    }

    /// Takes a write that may join the queue now.
    #[inline]
    pub(super) fn release(&mut self, now: Nanos) -> Option<(Bytes, Handle)> {
        let (in_use, idle) = self.limits;
        let limit = if now < self.in_use_until {
            in_use
        } else {
            idle
        };
        let write = self.held.pop_front_if(|_| self.let_through < limit)?;
        self.let_through += 1;
        Some(write)
    }

    /// A command has started or ended that did not pass through the throttle.
    #[inline]
    pub(super) fn note_use(&mut self, now: Nanos) {
        self.in_use_until = now + IN_USE_FOR;
    }

    /// A write that it let through has ended.
    pub(super) fn note_end(&mut self) {
        self.let_through -= 1;
    }
}
