//! A pool of buffers, ordered by a replacement policy, with an entry for each run.

use blklab_base::{BlockId, BlockRange, BlockSize};

use super::buffers::{GHOST, Held};
use super::{Buffers, Piece, Tracker, for_each_run};
use crate::{Buffer, Durability, Entry, Io, Prefetch, Replacement, Request, Setup, Stored, Touch};

/// Prefetched, and not accessed since.
const UNUSED: u8 = 1;
const DIRTY: u8 = 2;

/// A pool of buffers that evicts by a [`Replacement`] when it is full. Its runs have one block
/// each, unless the policy has a [`RunOrder`](super::RunOrder).
pub struct RunStore {
    policy: Box<dyn Replacement>,
    buffers: Buffers<u8>,
    pub(crate) takes_runs: bool,
    vacancies: u64,
    block_size: BlockSize,
}

impl RunStore {
    /// Claims all of `setup`'s capacity, for which `policy` must have been built.
    pub fn new(mut policy: Box<dyn Replacement>, setup: &Setup, durability: Durability) -> Self {
        Self {
            takes_runs: policy.runs().is_some(),
            policy,
            buffers: Buffers::new(setup.pool(setup.capacity, durability)),
            vacancies: setup.capacity.0,
            block_size: setup.block_size,
        }
    }

    /// The size of its blocks.
    #[inline]
    pub fn block_size(&self) -> BlockSize {
        self.block_size
    }

    /// How many more blocks it can take before it evicts.
    pub fn vacancies(&self) -> u64 {
        self.vacancies
    }

    /// Its runs, with any ghosts.
    #[inline]
    pub fn buffers(&self) -> &Buffers<u8> {
        &self.buffers
    }

    #[inline(always)]
    fn is_resident(&self, entry: Entry) -> bool {
        !self.buffers.is_ghost(entry)
    }

    #[inline(always)]
    fn find_with_ghosts(&self, blocks: BlockRange) -> Piece {
        let most = if self.takes_runs { blocks.count } else { 1 };
        self.buffers.find(blocks.take(most))
    }

    /// The first piece of `blocks`, without counting as an access.
    #[inline(always)]
    pub fn find(&self, blocks: BlockRange) -> Piece {
        let mut piece = self.find_with_ghosts(blocks);
        piece.entry.take_if(|entry| !self.is_resident(*entry));
        piece
    }

    /// Whether it holds `block`.
    #[inline]
    pub fn holds(&self, block: BlockId) -> bool {
        self.find(block.into()).entry.is_some()
    }

    /// Splits `entry` until one entry has just `blocks`, and returns that.
    #[inline(always)]
    pub fn isolate(
        &mut self,
        entry: Entry,
        blocks: BlockRange,
        io: &mut dyn Io,
        tracker: &mut impl Tracker,
    ) -> Entry {
        let is_dirty = self.buffers.value(entry) & DIRTY != 0;
        self.buffers
            .isolate(entry, blocks, io, |entry, head, count| {
                if let Some(order) = self.policy.runs() {
                    order.split(entry, head);
                }
                if is_dirty {
                    tracker.split(entry, head, count);
                }
            })
    }

    /// Accesses all of `entry`, which is resident.
    #[inline(always)]
    pub fn touch(&mut self, entry: Entry, touch: Touch) {
        let flags = self.buffers.value(entry);
        if flags & UNUSED == 0 {
            return self.policy.hit(entry, touch);
        }
        self.buffers.set(entry, flags & !UNUSED);
        // As a hit, its first use would look like reuse, and one scan would flush ARC's T2.
        self.policy.remove(entry);
        self.policy.miss(entry, touch);
        self.policy.insert(entry, touch);
    }

    /// Accesses the first of `blocks`, and as many more as it can, admitting them with an empty
    /// buffer if they are not held. Returns their entry, which has no others.
    #[inline(always)]
    pub fn access(
        &mut self,
        blocks: BlockRange,
        touch: Touch,
        io: &mut dyn Io,
        tracker: &mut impl Tracker,
    ) -> Entry {
        self.sweep();
        let piece = self.find_with_ghosts(blocks);
        match piece.entry.filter(|entry| self.is_resident(*entry)) {
            Some(entry) => {
                let entry = self.isolate(entry, piece.blocks, io, tracker);
                self.touch(entry, touch);
                entry
            }
            None => self.admit(piece, touch, io, tracker),
        }
    }

    /// As [`Buffers::store`].
    #[inline(always)]
    pub fn store(&mut self, entry: Entry, request: &Request, stored: Stored, io: &mut dyn Io) {
        self.buffers.store(entry, request, stored, io);
    }

    /// Joins `entry` to the run that was accessed before it, if they are alike. Returns how many
    /// blocks it had.
    #[inline(always)]
    pub fn settle(&mut self, entry: Entry, io: &mut dyn Io, tracker: &mut impl Tracker) -> u64 {
        let (count, flags) = (self.buffers.blocks(entry).count, self.buffers.value(entry));
        if self.takes_runs
            && let Some(before) = self.policy.runs().and_then(|order| order.before(entry))
            && self.buffers.value(before) == flags
            && let earlier = self.buffers.blocks(before).count
            && (flags & DIRTY == 0 || tracker.may_join(before, entry, earlier))
            && self.buffers.join(before, entry, io)
        {
            self.policy.remove(entry);
            if flags & DIRTY != 0 {
                tracker.joined(entry);
            }
        }
        count
    }

    /// Serves the read `request`, admitting every block that it misses.
    #[inline]
    pub fn read(&mut self, request: &Request, io: &mut dyn Io, tracker: &mut impl Tracker) {
        for_each_run(request, self.block_size, |blocks, touch| {
            let entry = self.access(blocks, touch, io, tracker);
            io.serve(request, self.buffers.buffer(entry));
            self.settle(entry, io, tracker)
        });
    }

    /// Starts to read `block`, unless it is held or does not exist.
    pub fn prefetch(
        &mut self,
        block: BlockId,
        how: Prefetch,
        io: &mut dyn Io,
        tracker: &mut impl Tracker,
    ) {
        if !io.exists(block) {
            return;
        }
        self.sweep();
        let piece = self.find_with_ghosts(block.into());
        if piece.entry.is_none_or(|entry| !self.is_resident(entry)) {
            let entry = self.admit(piece, Touch::new(block, 0), io, tracker);
            self.buffers.set(entry, UNUSED);
            io.prefetch(self.buffers.buffer(entry), how);
        }
    }

    /// Gives up `block` if it is held, writing it first if it is dirty.
    pub fn evict(&mut self, block: BlockId, io: &mut dyn Io, tracker: &mut impl Tracker) {
        if let Some(buffer) = self.take(block.into(), io, tracker) {
            io.release(buffer);
        }
    }

    /// Stops holding `blocks`, which are one piece, and leaves their buffer to the caller.
    pub fn take(
        &mut self,
        blocks: BlockRange,
        io: &mut dyn Io,
        tracker: &mut impl Tracker,
    ) -> Option<Buffer> {
        let entry = self.isolate(self.find(blocks).entry?, blocks, io, tracker);
        Some(self.take_entry(entry, tracker))
    }

    pub(crate) fn take_entry(&mut self, entry: Entry, tracker: &mut impl Tracker) -> Buffer {
        self.policy.remove(entry);
        self.vacate(entry, tracker)
    }

    /// Drops every block that `request` overlaps, before it is forwarded to change them on the disk.
    /// A dirty block is written first, unless a discard covers all of it.
    pub fn invalidate(&mut self, request: &Request, io: &mut dyn Io, tracker: &mut impl Tracker) {
        for (blocks, is_discarded) in self.buffers.invalidated(request, self.block_size) {
            match self.take(blocks, io, tracker) {
                Some(buffer) if is_discarded => io.discard(buffer),
                Some(buffer) => io.release(buffer),
                None => {}
            }
        }
    }

    /// Marks `entry`, which is resident, and tells the replacement policy.
    #[inline]
    pub fn set_dirty(&mut self, entry: Entry, dirty: bool) {
        let flags = self.buffers.value(entry);
        if (flags & DIRTY != 0) != dirty {
            self.buffers.set(entry, flags ^ DIRTY);
            self.policy.set_dirty(entry, dirty);
        }
    }

    /// Fetches into the CPU's cache what accesses to `blocks` will read.
    #[inline]
    pub fn preload(&self, blocks: &[BlockId], io: &dyn Io, tracker: &impl Tracker) {
        self.buffers.directory.preload(blocks, |entry| {
            io.preload(self.buffers.buffer(entry));
            self.policy.preload(entry);
            tracker.preload(entry);
        });
    }

    #[inline(always)]
    fn sweep(&mut self) {
        let in_use =
            |entry, held: Held<u8>| { held.buffer } != GHOST || self.policy.remembers(entry);
        self.buffers.directory.sweep(in_use);
    }

    #[inline(always)]
    fn admit(
        &mut self,
        piece: Piece,
        touch: Touch,
        io: &mut dyn Io,
        tracker: &mut impl Tracker,
    ) -> Entry {
        if !self.takes_runs {
            return self.admit_block(piece.entry, touch, io, tracker);
        }
        let entry = if self.vacancies > 0 {
            let entry = (self.buffers).allocate(piece.blocks.take(self.vacancies), 0, io);
            self.vacancies -= self.buffers.blocks(entry).count;
            entry
        } else {
            self.replace_run(piece.blocks, io, tracker)
        };
        self.policy.insert(entry, touch);
        entry
    }

    #[inline]
    fn replace_run(
        &mut self,
        blocks: BlockRange,
        io: &mut dyn Io,
        tracker: &mut impl Tracker,
    ) -> Entry {
        let order = self.policy.runs().expect("the policy takes runs");
        let victim = order.victim();
        // Each eviction takes the next two victims one step nearer to the CPU.
        if self.buffers.directory.is_large()
            && let Some(next) = order.after(victim)
        {
            self.buffers.preload_removal(next, io);
            tracker.preload(next);
            if let Some(third) = order.after(next) {
                self.buffers.directory.preload_entry(third);
                self.policy.preload(third);
            }
        }
        let (leaving, flags) = (self.buffers.blocks(victim), self.buffers.value(victim));
        (self.buffers).replace(victim, blocks, 0, io, |count, is_all| {
            if is_all {
                self.policy.evict();
            }
            if flags & DIRTY != 0 {
                tracker.departed(victim, leaving.take(count), is_all);
            }
        })
    }

    #[inline]
    fn admit_block(
        &mut self,
        ghost: Option<Entry>,
        touch: Touch,
        io: &mut dyn Io,
        tracker: &mut impl Tracker,
    ) -> Entry {
        let entry = ghost.unwrap_or_else(|| self.buffers.add_ghost(touch.block.into(), 0));
        self.policy.miss(entry, touch);
        if self.vacancies == 0 {
            let victim = self.policy.evict();
            // A policy that names another is caught when the pool overflows.
            if self.buffers.directory.is_in_use(victim) && self.is_resident(victim) {
                io.release(self.vacate(victim, tracker));
            }
        }
        self.vacancies = self.vacancies.saturating_sub(1);
        self.policy.insert(entry, touch);
        let buffer = io.allocate(self.buffers.pool, touch.block);
        self.buffers.directory.set(entry, Held { buffer, value: 0 });
        entry
    }

    #[inline]
    fn vacate(&mut self, entry: Entry, tracker: &mut impl Tracker) -> Buffer {
        let (blocks, buffer) = (self.buffers.blocks(entry), self.buffers.buffer(entry));
        if self.buffers.value(entry) & DIRTY != 0 {
            tracker.departed(entry, blocks, true);
        }
        let (directory, value) = (&mut self.buffers.directory, 0);
        directory.set(
            entry,
            Held {
                buffer: GHOST,
                value,
            },
        );
        directory.mark_evicted(entry, self.policy.remembers(entry));
        self.vacancies += blocks.count;
        buffer
    }
}
