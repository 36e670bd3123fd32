//! Caches that only tell hits from misses, for when no disk is modelled.

use blklab_base::BlockRange;

use crate::Entry;

/// What happens to the blocks of a [`Run`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RunKind {
    /// Each is read, in ascending order.
    Read,
    /// Each is written, in ascending order.
    Write,
    /// Each is dropped from the cache.
    Invalidate,
}

/// Consecutive blocks, as the engine prepares them once for every cache.
#[derive(Clone, Copy, Debug)]
pub struct Run {
    /// The blocks.
    pub blocks: BlockRange,
    /// The entry of the first block, with the others following on. Without it each cache looks
    /// the blocks up itself, which is slower but needs no memory for blocks that it does not hold.
    pub first_entry: Option<Entry>,
    /// What happens to them.
    pub kind: RunKind,
}

/// Accesses that missed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Misses {
    /// Reads and writes.
    pub all: u64,
    /// Reads alone.
    pub reads: u64,
}

impl Misses {
    #[inline(always)]
    pub(crate) fn add(&mut self, kind: RunKind, count: u64) {
        self.all += count;
        self.reads += count * u64::from(kind == RunKind::Read);
    }
}

/// A cache that only tells hits from misses.
pub trait Counter: Send {
    /// Plays `runs`, and returns how many of their accesses missed.
    fn play(&mut self, runs: &[Run]) -> Misses;

    /// The caller gives back the entries from `first`, and will never use them. If it does so before
    /// any access that has no entry, the cache's own entries start there, which shortens its arrays.
    fn give_back(&mut self, _first: Entry) {}

    /// The most entries of its own that it has had at once.
    #[doc(hidden)]
    fn own_entries(&self) -> u64 {
        0
    }
}
