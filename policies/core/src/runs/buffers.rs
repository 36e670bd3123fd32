//! The runs that a cache holds, each with its buffer in the engine.

use std::ops::Range;

use blklab_base::{BlockId, BlockRange, BlockSize, Nanos, Op};

use super::{Directory, GroupSet, Piece, Tracker};
use crate::{Buffer, Entry, Io, PerEntry, Pool, Request, Stored};

/// What a run has for a buffer if it has none.
pub(super) const GHOST: Buffer = Buffer(u32::MAX);

/// What a run of [`Buffers`] has in its directory.
#[derive(Clone, Copy)]
#[repr(C, packed)]
pub struct Held<V> {
    pub(super) buffer: Buffer,
    pub(super) value: V,
}

/// Runs with buffers from one pool. The caller keeps them within its capacity.
///
/// Methods that may split a run take `on_split`, which hears what [`Tracker::split`]
/// would.
pub struct Buffers<V> {
    pub(super) directory: Directory<Held<V>>,
    pub(super) pool: Pool,
    /// Used only under an [`Io`] that keeps no write times. Each run is then one block.
    write_times: PerEntry<(Nanos, Nanos)>,
}

impl<V: Copy> Buffers<V> {
    /// None yet, from `pool`.
    pub fn new(pool: Pool) -> Self {
        Self {
            directory: Directory::default(),
            pool,
            write_times: PerEntry::default(),
        }
    }

    /// The runs.
    #[inline(always)]
    pub fn directory(&self) -> &Directory<Held<V>> {
        &self.directory
    }

    /// As [`Directory::find`].
    #[inline(always)]
    pub fn find(&self, blocks: BlockRange) -> Piece {
        self.directory.find(blocks)
    }

    /// The blocks of `entry`.
    #[inline(always)]
    pub fn blocks(&self, entry: Entry) -> BlockRange {
        self.directory.blocks(entry)
    }

    /// The buffer of `entry`.
    #[inline(always)]
    pub fn buffer(&self, entry: Entry) -> Buffer {
        self.directory.value(entry).buffer
    }

    /// Whether `entry` has no buffer.
    #[inline(always)]
    pub fn is_ghost(&self, entry: Entry) -> bool {
        self.buffer(entry) == GHOST
    }

    /// Gives `entry` a buffer that is for just its blocks, or leaves it with none.
    #[inline(always)]
    pub fn set_buffer(&mut self, entry: Entry, buffer: Option<Buffer>) {
        let (buffer, value) = (buffer.unwrap_or(GHOST), self.value(entry));
        self.directory.set(entry, Held { buffer, value });
    }

    /// Adds a run with no buffer.
    #[inline(always)]
    pub fn add_ghost(&mut self, blocks: BlockRange, value: V) -> Entry {
        self.adopt(blocks, GHOST, value)
    }

    /// The value of `entry`.
    #[inline(always)]
    pub fn value(&self, entry: Entry) -> V {
        self.directory.value(entry).value
    }

    /// Changes the value of `entry`.
    #[inline(always)]
    pub fn set(&mut self, entry: Entry, value: V) {
        let buffer = self.buffer(entry);
        self.directory.set(entry, Held { buffer, value });
    }

    /// Adds a run with an empty buffer for the first of `blocks`, and for as many more as it can.
    #[inline(always)]
    pub fn allocate(&mut self, blocks: BlockRange, value: V, io: &mut dyn Io) -> Entry {
        let (buffer, count) = io.allocate_run(self.pool, blocks);
        self.adopt(blocks.take(count), buffer, value)
    }

    /// Adds a run whose buffer is already in the pool.
    #[inline(always)]
    pub fn adopt(&mut self, blocks: BlockRange, buffer: Buffer, value: V) -> Entry {
        self.directory.insert(blocks, Held { buffer, value })
    }

    /// As [`allocate`](Self::allocate), in place of as many blocks from the start of `victim`.
    /// `on_leaving` hears how many those are, and whether they are all, while they are still there.
    #[inline(always)]
    pub fn replace(
        &mut self,
        victim: Entry,
        blocks: BlockRange,
        value: V,
        io: &mut dyn Io,
        on_leaving: impl FnOnce(u64, bool),
    ) -> Entry {
        let (buffer, count) = io.replace(self.buffer(victim), self.pool, blocks);
        let is_all = count == self.blocks(victim).count;
        on_leaving(count, is_all);
        if is_all {
            self.directory.remove(victim);
        } else {
            self.directory.trim(victim, count);
        }
        self.adopt(blocks.take(count), buffer, value)
    }

    /// Copies `request` into `entry`, and sees that its [times](Self::write_times) are kept.
    #[inline(always)]
    pub fn store(&mut self, entry: Entry, request: &Request, stored: Stored, io: &mut dyn Io) {
        let buffer = self.buffer(entry);
        if stored == Stored::Dirty && io.write_times(buffer).is_none() {
            let (times, now) = (&mut self.write_times[entry], io.now());
            *times = (if io.is_dirty(buffer) { times.0 } else { now }, now);
        }
        io.store(request, buffer, stored);
    }

    /// When `entry`, which is dirty, turned so, and when it was last written.
    #[inline]
    pub fn write_times(&self, entry: Entry, io: &dyn Io) -> (Nanos, Nanos) {
        (io.write_times(self.buffer(entry))).unwrap_or(self.write_times[entry])
    }

    /// Forgets `entry`, and leaves its buffer to the caller.
    #[inline(always)]
    pub fn remove(&mut self, entry: Entry) -> Buffer {
        let buffer = self.buffer(entry);
        self.directory.remove(entry);
        buffer
    }

    /// Splits `entry` until one entry has just `blocks`, and returns that.
    #[inline(always)]
    pub fn isolate(
        &mut self,
        entry: Entry,
        blocks: BlockRange,
        io: &mut dyn Io,
        mut on_split: impl FnMut(Entry, Entry, u64),
    ) -> Entry {
        self.directory
            .isolate(entry, blocks, |directory, entry, head| {
                let (mut held, count) = (directory.value(head), directory.blocks(head).count);
                if { held.buffer } != GHOST {
                    held.buffer = io.split(held.buffer, count);
                    directory.set(head, held);
                }
                on_split(entry, head, count);
            })
    }

    /// Gives `entry` the blocks of `next`, and frees that, if they adjoin and their buffers are
    /// alike. Their values are for the caller to compare.
    #[inline(always)]
    pub fn join(&mut self, entry: Entry, next: Entry, io: &mut dyn Io) -> bool {
        let joins = self.directory.adjoins(entry, next)
            && match (self.is_ghost(entry), self.is_ghost(next)) {
                (false, false) => io.join(self.buffer(entry), self.buffer(next)),
                (a, b) => a && b,
            };
        if joins {
            self.directory.join(entry, next);
        }
        joins
    }

    /// The first blocks of `entry` that can be written back together. [Isolate](Self::isolate)
    /// them first.
    #[inline]
    pub fn writable(&self, entry: Entry, io: &dyn Io) -> BlockRange {
        let blocks = self.blocks(entry);
        match blocks.count {
            1 => blocks,
            _ => blocks.take(io.write_limit(self.buffer(entry))),
        }
    }

    /// The pieces that `request` invalidates, ascending, each with whether its data may be
    /// [discarded](Io::discard) unwritten.
    pub fn invalidated(&self, request: &Request, size: BlockSize) -> Vec<(BlockRange, bool)> {
        let is_covered = |block: BlockId| {
            request.op == Op::Discard && request.extent.contains(size.extent(block))
        };
        let mut pieces = Vec::new();
        for mut blocks in self.directory.within(size.touched(request.extent)) {
            // Only the request's first and last blocks can differ from the rest.
            while blocks.count > 0 {
                let covered = is_covered(blocks.first);
                let alike = blocks.iter().take_while(|b| is_covered(*b) == covered);
                let count = alike.count() as u64;
                pieces.push((blocks.take(count), covered));
                blocks = blocks.skip(count);
            }
        }
        pieces
    }

    /// As [`Directory::preload`], with the buffers that are found.
    #[inline]
    pub fn preload(&self, blocks: &[BlockId], io: &dyn Io, tracker: &impl Tracker) {
        self.directory.preload(blocks, |entry| {
            io.preload(self.buffer(entry));
            tracker.preload(entry);
        });
    }

    /// As [`GroupSet::first`]. It preloads the runs that a search from there would find next.
    #[inline]
    pub fn first_in(
        &self,
        groups: &mut GroupSet,
        range: Range<BlockId>,
        wanted: impl Fn(Entry) -> bool,
        (io, tracker): (&dyn Io, &impl Tracker),
    ) -> Option<Entry> {
        if self.directory.is_large() {
            self.preload(&groups.upcoming(range.start), io, tracker);
        }
        groups.first(&self.directory, range, wanted)
    }

    /// Starts to fetch what the eviction of `entry` will read.
    #[inline(always)]
    pub fn preload_removal(&self, entry: Entry, io: &dyn Io) {
        self.directory.preload_removal(entry);
        io.preload(self.buffer(entry));
    }
}
