//! A pool of buffers, ordered by a replacement policy. Most caches are built on it.

use blklab_base::{BlockId, BlockRange, BlockSize};

use crate::runs::{RunStore, Tracker};
use crate::{Buffer, Durability, Entry, Io, Prefetch, Replacement, Request, Setup, Touch};

/// A pool of buffers that evicts by a [`Replacement`] when it is full. Each holds one block.
pub struct Store {
    runs: RunStore,
    departed_dirty: Departed,
}

#[derive(Default)]
struct Departed(Vec<BlockId>);

impl Tracker for Departed {
    fn departed(&mut self, _: Entry, blocks: BlockRange, _: bool) {
        self.0.extend(blocks.iter());
    }
}

impl Store {
    /// Claims all of `setup`'s capacity, for which `policy` must have been built.
    pub fn new(policy: Box<dyn Replacement>, setup: &Setup, durability: Durability) -> Self {
        let mut runs = RunStore::new(policy, setup, durability);
        runs.takes_runs = false;
        Self {
            runs,
            departed_dirty: Departed::default(),
        }
    }

    /// The size of its blocks.
    pub fn block_size(&self) -> BlockSize {
        self.runs.block_size()
    }

    /// How many more blocks it can take before it evicts.
    pub fn vacancies(&self) -> u64 {
        self.runs.vacancies()
    }

    #[inline]
    fn entry(&self, block: BlockId) -> Option<Entry> {
        self.runs.find(block.into()).entry
    }

    /// The buffer of `block`, without counting as an access.
    #[inline]
    pub fn find(&self, block: BlockId) -> Option<Buffer> {
        Some(self.runs.buffers().buffer(self.entry(block)?))
    }

    /// Accesses a block if it is held.
    #[inline]
    pub fn touch(&mut self, touch: Touch) -> Option<Buffer> {
        let entry = self.entry(touch.block)?;
        self.runs.touch(entry, touch);
        Some(self.runs.buffers().buffer(entry))
    }

    /// Accesses a block, admitting it with an empty buffer if it is not held.
    #[inline]
    pub fn access(&mut self, touch: Touch, io: &mut dyn Io) -> Buffer {
        let entry = (self.runs).access(touch.block.into(), touch, io, &mut self.departed_dirty);
        self.runs.buffers().buffer(entry)
    }

    /// Serves the read `request`, admitting every block that it misses.
    pub fn read(&mut self, request: &Request, io: &mut dyn Io) {
        self.runs.read(request, io, &mut self.departed_dirty);
    }

    /// Starts to read `block`, unless it is held or does not exist.
    pub fn prefetch(&mut self, block: BlockId, how: Prefetch, io: &mut dyn Io) {
        self.runs.prefetch(block, how, io, &mut self.departed_dirty);
    }

    /// Gives up `block` if it is held, writing it first if it is dirty.
    pub fn evict(&mut self, block: BlockId, io: &mut dyn Io) {
        self.runs.evict(block, io, &mut self.departed_dirty);
    }

    /// Stops holding `block`, and leaves its buffer to the caller to release or reassign.
    pub fn take(&mut self, block: BlockId) -> Option<Buffer> {
        let entry = self.entry(block)?;
        Some(self.runs.take_entry(entry, &mut self.departed_dirty))
    }

    /// Drops every block that `request` overlaps, before it is forwarded to change them on the disk.
    /// A dirty block is written first, unless a discard covers all of it.
    pub fn invalidate(&mut self, request: &Request, io: &mut dyn Io) {
        self.runs.invalidate(request, io, &mut self.departed_dirty);
    }

    /// Tells the replacement policy that `block`, if it is held, became dirty or clean.
    pub fn set_dirty(&mut self, block: BlockId, dirty: bool) {
        if let Some(entry) = self.entry(block) {
            self.runs.set_dirty(entry, dirty);
        }
    }

    /// The blocks that left while [marked](Self::set_dirty) dirty, since this was last called.
    pub fn departed_dirty(&mut self) -> impl Iterator<Item = BlockId> {
        self.departed_dirty.0.drain(..)
    }
}
