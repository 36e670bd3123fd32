//! The runs of blocks that a cache holds, with the dirty ones in order of address.

use std::ops::Range;

use blklab_base::{BlockId, BlockRange, BlockSize, Blocks, Bytes, Nanos};
use blklab_policy::runs::{Buffers, GroupSet, Piece, Tracker};
use blklab_policy::{Buffer, Durability, Entry, Io, Pool, Request, Setup, Stored};

use super::device::{Metadata, PAGE};
use super::forwarded::Forwarded;

/// Comes after every block.
pub(crate) const LAST_BLOCK: BlockId = BlockId::from_key(u64::MAX);

/// The caller keeps it within the cache's capacity.
pub(crate) struct Contents<T = ()> {
    pub(crate) block_size: BlockSize,
    /// The cache's own state for each run, which hears of every split, join and removal.
    pub(crate) tracker: T,
    pool: Pool,
    /// Each with whether it is dirty.
    runs: Buffers<bool>,
    len: u64,
    dirty: u64,
    dirty_groups: GroupSet,
}

impl<T: Tracker> Contents<T> {
    pub(crate) fn new(setup: &Setup, durability: Durability, tracker: T) -> Self {
        let pool = setup.pool(setup.capacity, durability);
        Self {
            block_size: setup.block_size,
            tracker,
            pool,
            runs: Buffers::new(pool),
            len: 0,
            dirty: 0,
            dirty_groups: GroupSet::default(),
        }
    }

    /// Declares its part of the cache's device: about so much `metadata`, and then `slots` blocks.
    pub(crate) fn lay_out(&self, setup: &Setup, metadata: Bytes, slots: u64) -> Metadata {
        let size = (PAGE * (metadata.0 / PAGE.0)).max(PAGE);
        setup.lay_out(self.pool, size, Blocks(slots));
        Metadata {
            pool: self.pool,
            size,
        }
    }

    /// bcache and dm-cache take a block to be clean once the disk has it, and send no flush.
    pub(crate) fn trust_write_backs(&self, setup: &Setup) {
        setup.trust_write_backs(self.pool);
    }

    /// How many blocks it holds.
    pub(crate) fn len(&self) -> u64 {
        self.len
    }

    pub(crate) fn dirty_count(&self) -> u64 {
        self.dirty
    }

    #[inline]
    pub(crate) fn touched(&self, request: &Request) -> BlockRange {
        self.block_size.touched(request.extent)
    }

    /// Its runs, with those that are only [reserved](Self::reserve).
    #[inline]
    pub(crate) fn runs(&self) -> &Buffers<bool> {
        &self.runs
    }

    #[inline]
    pub(crate) fn blocks(&self, entry: Entry) -> BlockRange {
        self.runs.blocks(entry)
    }

    #[inline]
    pub(crate) fn buffer(&self, entry: Entry) -> Buffer {
        self.runs.buffer(entry)
    }

    #[inline]
    pub(crate) fn is_dirty(&self, entry: Entry) -> bool {
        self.runs.value(entry)
    }

    /// Whether a disk I/O into or out of `entry` is unfinished.
    #[inline]
    pub(crate) fn is_busy(&self, entry: Entry, io: &dyn Io) -> bool {
        io.is_busy(self.buffer(entry))
    }

    /// When `entry`, which is dirty, was last written.
    pub(crate) fn last_written(&self, entry: Entry, io: &dyn Io) -> Nanos {
        self.runs.write_times(entry, io).1
    }

    /// The first piece of `blocks`, with its entry if it is held.
    #[inline]
    pub(crate) fn find(&self, blocks: BlockRange) -> Piece {
        let mut piece = self.runs.find(blocks);
        piece.entry.take_if(|entry| self.runs.is_ghost(*entry));
        piece
    }

    #[inline]
    pub(crate) fn get(&self, block: BlockId) -> Option<Entry> {
        self.find(block.into()).entry
    }

    /// The pieces of `blocks` that are held, ascending.
    #[inline]
    pub(crate) fn held(&self, blocks: BlockRange) -> impl Iterator<Item = (BlockRange, Entry)> {
        let pieces = self.runs.directory().pieces(blocks);
        let known = pieces.filter_map(|piece| Some((piece.blocks, piece.entry?)));
        known.filter(|(_, entry)| !self.runs.is_ghost(*entry))
    }

    /// The pieces of `blocks` that are dirty, ascending.
    #[inline]
    pub(crate) fn dirty_in(&self, blocks: BlockRange) -> impl Iterator<Item = BlockRange> {
        let dirty = self.held(blocks).filter(|(_, entry)| self.is_dirty(*entry));
        dirty.map(|(blocks, _)| blocks)
    }

    /// The first dirty piece in `range`, however long that is.
    pub(crate) fn first_dirty(
        &mut self,
        range: Range<BlockId>,
        io: &dyn Io,
    ) -> Option<(BlockRange, Entry)> {
        let (is_dirty, groups) = (|entry| self.runs.value(entry), &mut self.dirty_groups);
        let entry = (self.runs).first_in(groups, range.clone(), is_dirty, (io, &self.tracker))?;
        let run = self.blocks(entry);
        let (first, end) = (run.first.max(range.start), run.end().min(range.end));
        Some((BlockRange::new(first, end.key() - first.key()), entry))
    }

    #[inline]
    pub(crate) fn holds(&self, block: BlockId) -> bool {
        self.get(block).is_some()
    }

    #[inline]
    pub(crate) fn holds_all(&self, blocks: BlockRange) -> bool {
        self.held(blocks).map(|(held, _)| held.count).sum::<u64>() == blocks.count
    }

    /// Whether it holds `block`, and a disk I/O into or out of that is unfinished.
    #[inline]
    pub(crate) fn is_busy_at(&self, block: BlockId, io: &dyn Io) -> bool {
        self.get(block).is_some_and(|entry| self.is_busy(entry, io))
    }

    /// Fetches into the CPU's cache what requests for `blocks` will read.
    #[inline]
    pub(crate) fn preload(&self, blocks: &[BlockId], io: &dyn Io) {
        self.runs.preload(blocks, io, &self.tracker);
    }

    /// Splits `entry` until one entry has just `blocks`, and returns that.
    #[inline]
    pub(crate) fn isolate(&mut self, entry: Entry, blocks: BlockRange, io: &mut dyn Io) -> Entry {
        (self.runs).isolate(entry, blocks, io, |entry, head, count| {
            self.tracker.split(entry, head, count);
        })
    }

    /// Adds a run with no buffer for `blocks`, which are a piece that it lacks.
    #[inline]
    pub(crate) fn reserve(&mut self, blocks: BlockRange) -> Entry {
        self.runs.add_ghost(blocks, false)
    }

    /// An entry with just the first of `blocks`, and perhaps more. Its buffer is a new one if they
    /// were not held.
    #[inline]
    pub(crate) fn admit(&mut self, blocks: BlockRange, io: &mut dyn Io) -> Entry {
        self.admit_piece(self.runs.find(blocks), io)
    }

    /// As [`admit`](Self::admit), for a piece of its [runs](Self::runs).
    #[inline]
    pub(crate) fn admit_piece(&mut self, piece: Piece, io: &mut dyn Io) -> Entry {
        let entry = match piece.entry {
            None => self.runs.allocate(piece.blocks, false, io),
            Some(entry) if self.runs.is_ghost(entry) => {
                let (buffer, count) = io.allocate_run(self.pool, piece.blocks);
                let entry = self.isolate(entry, piece.blocks.take(count), io);
                self.runs.set_buffer(entry, Some(buffer));
                entry
            }
            Some(entry) => return self.isolate(entry, piece.blocks, io),
        };
        self.len += self.blocks(entry).count;
        entry
    }

    /// Joins the runs in `blocks` that are alike.
    pub(crate) fn join_within(&mut self, mut blocks: BlockRange, io: &mut dyn Io) {
        let mut last = None;
        while blocks.count > 0 {
            let piece = self.runs.find(blocks);
            blocks = blocks.skip(piece.blocks.count);
            if let (Some(entry), Some(next)) = (last, piece.entry)
                && self.is_dirty(entry) == self.is_dirty(next)
                && self.tracker.may_join(entry, next, self.blocks(entry).count)
                && self.runs.join(entry, next, io)
            {
                self.tracker.joined(next);
            } else {
                last = piece.entry;
            }
        }
    }

    /// Answers the part of the read `request` in `blocks`, which are all or some of `entry`.
    #[inline]
    pub(crate) fn serve(
        &self,
        request: &Request,
        entry: Entry,
        blocks: BlockRange,
        io: &mut dyn Io,
    ) {
        let extent = self.block_size.extent(blocks);
        if blocks == self.blocks(entry) {
            io.serve(request, self.buffer(entry));
        } else if let Some(part) = request.within(extent, self.block_size) {
            io.serve(&part, self.buffer(entry));
        }
    }

    /// Returns whether that changed it.
    #[inline]
    fn set_dirty(&mut self, entry: Entry, dirty: bool) -> bool {
        if self.is_dirty(entry) == dirty {
            return false;
        }
        self.runs.set(entry, dirty);
        if dirty {
            self.dirty += self.blocks(entry).count;
            (self.dirty_groups).add(self.runs.directory(), entry, |entry| self.runs.value(entry));
        } else {
            self.dirty -= self.blocks(entry).count;
        }
        true
    }

    /// Stores a write as dirty, without sending it to the disk. Returns whether `entry` was clean.
    #[inline]
    pub(crate) fn write_back(&mut self, request: &Request, entry: Entry, io: &mut dyn Io) -> bool {
        self.runs.store(entry, request, Stored::Dirty, io);
        self.set_dirty(entry, true)
    }

    #[inline]
    pub(crate) fn write_through(
        &mut self,
        request: &Request,
        entry: Entry,
        forwarded: &mut Forwarded,
        io: &mut dyn Io,
    ) {
        self.runs.store(entry, request, Stored::Clean, io);
        forwarded.add(self.blocks(entry));
    }

    /// Writes through to `entry`, which is one dirty block. It goes by way of the cache, so that the
    /// older data is not given up before the newer is safe.
    pub(crate) fn write_through_dirty(&mut self, request: &Request, entry: Entry, io: &mut dyn Io) {
        self.runs.store(entry, request, Stored::Dirty, io);
        io.write_back(self.buffer(entry), Some(request));
        self.set_dirty(entry, false);
    }

    /// Gives up the data of `entry`, and leaves it [reserved](Self::reserve). Dirty data is written
    /// first, unless it `is_discarded`.
    #[inline]
    pub(crate) fn vacate(&mut self, entry: Entry, is_discarded: bool, io: &mut dyn Io) {
        if self.runs.is_ghost(entry) {
            return;
        }
        if is_discarded {
            io.discard(self.buffer(entry));
        } else {
            io.release(self.buffer(entry));
        }
        self.set_dirty(entry, false);
        self.len -= self.blocks(entry).count;
        self.runs.set_buffer(entry, None);
    }

    /// Gives up `entry`, writing it first if it is dirty.
    #[inline]
    pub(crate) fn remove(&mut self, entry: Entry, io: &mut dyn Io) {
        self.vacate(entry, false, io);
        self.tracker.departed(entry, self.blocks(entry), true);
        self.runs.remove(entry);
    }

    /// As [`remove`](Self::remove), for all that it has of `blocks`.
    pub(crate) fn evict(&mut self, mut blocks: BlockRange, io: &mut dyn Io) {
        while blocks.count > 0 {
            let piece = self.runs.find(blocks);
            if let Some(entry) = piece.entry {
                let entry = self.isolate(entry, piece.blocks, io);
                self.remove(entry, io);
            }
            blocks = blocks.skip(piece.blocks.count);
        }
    }

    /// Starts to write the dirty data in `blocks`, or all that it holds there if `whole`.
    fn write_out(&mut self, mut blocks: BlockRange, whole: bool, io: &mut dyn Io) {
        while blocks.count > 0 {
            let piece = self.find(blocks);
            let mut done = piece.blocks;
            if let Some(entry) = piece.entry.filter(|entry| whole || self.is_dirty(*entry)) {
                let entry = self.isolate(entry, done, io);
                done = self.runs.writable(entry, io);
                let entry = self.isolate(entry, done, io);
                self.set_dirty(entry, false);
                if whole {
                    io.write_whole(self.buffer(entry));
                } else {
                    io.write_back(self.buffer(entry), None);
                }
            }
            blocks = blocks.skip(done.count);
        }
    }

    /// Starts to write all that it holds of `range`, dirty or not, as one purge. Returns the last.
    pub(crate) fn copy_back(&mut self, range: BlockRange, io: &mut dyn Io) -> Option<BlockId> {
        io.end_batch();
        self.write_out(range, true, io);
        io.end_batch();
        self.held(range).last()?.0.iter().next_back()
    }

    /// Starts to write `ranges`, which are in ascending order, with neighbours together.
    pub(crate) fn clean(&mut self, ranges: &[BlockRange], io: &mut dyn Io) {
        for together in ranges.chunk_by(|blocks, next| blocks.end() == next.first) {
            io.end_batch();
            together.iter().for_each(|b| self.write_out(*b, false, io));
            io.end_batch();
        }
    }

    pub(crate) fn clean_all(&mut self, io: &mut dyn Io) {
        let mut reached = None;
        while let Some((blocks, _)) = self.first_dirty(reached.unwrap_or_default()..LAST_BLOCK, io)
        {
            if reached.replace(blocks.end()) != Some(blocks.first) {
                io.end_batch();
            }
            self.write_out(blocks, false, io);
        }
        io.end_batch();
    }

    /// Makes `request` wait until the writes of `blocks` that are under way have finished.
    pub(crate) fn wait_for_writeback(
        &self,
        blocks: BlockRange,
        request: &Request,
        io: &mut dyn Io,
    ) {
        for (_, entry) in self.held(blocks) {
            if !io.is_dirty(self.buffer(entry)) {
                io.write_back(self.buffer(entry), Some(request));
            }
        }
    }

    /// Forwards a request that moves no data. First `invalidate` is given each run that it
    /// overlaps, ascending, with whether that is discarded. It must [vacate](Self::vacate) them.
    pub(crate) fn pass_on_with(
        &mut self,
        request: &Request,
        io: &mut dyn Io,
        mut invalidate: impl FnMut(&mut Self, Entry, bool, &mut dyn Io),
    ) {
        if request.op.invalidates() {
            for (blocks, is_discarded) in self.runs.invalidated(request, self.block_size) {
                if let Some(entry) = self.find(blocks).entry {
                    let entry = self.isolate(entry, blocks, io);
                    invalidate(self, entry, is_discarded, io);
                }
            }
        }
        io.forward(request);
    }

    /// Forwards a request that moves no data, and removes the runs that it invalidates. `leaving`
    /// sees each of them first.
    pub(crate) fn pass_on(
        &mut self,
        request: &Request,
        io: &mut dyn Io,
        mut leaving: impl FnMut(&Self, Entry, &dyn Io),
    ) {
        self.pass_on_with(request, io, |contents, entry, is_discarded, io| {
            leaving(contents, entry, io);
            contents.vacate(entry, is_discarded, io);
            contents.remove(entry, io);
        });
    }

    /// The slots of `entry` on the cache's device, if there is one.
    pub(crate) fn slots<'a>(
        &self,
        entry: Entry,
        io: &'a dyn Io,
    ) -> impl Iterator<Item = Range<u64>> + use<'a, T> {
        let count = self.blocks(entry).count * u64::from(io.has_device());
        let (buffer, mut done) = (self.buffer(entry), 0);
        std::iter::from_fn(move || {
            let (slot, adjacent) = (done < count).then(|| io.slots(buffer, done))?;
            let adjacent = adjacent.min(count - done);
            done += adjacent;
            Some(slot..slot + adjacent)
        })
    }
}
