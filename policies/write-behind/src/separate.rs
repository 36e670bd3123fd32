//! A volatile read cache, ordered by the replacement policy, beside a write cache.
//!
//! Cleaned blocks stay in the write cache, readable, and are evicted oldest first.

use blklab_base::{BlockId, BlockRange, BlockSize, Blocks};
use blklab_policy::runs::{Buffers, Piece, RunStore, Tracker, for_each_run};
use blklab_policy::{
    Below, Buffer, Durability, Entry, Io, Params, PolicyError, Pool, Prefetch, Request, Setup,
    Stored, Touch,
};

use crate::behind::Layout;
use crate::units::PurgeUnit;
use crate::written::{Holder, Purge, WrittenBlocks};

pub(crate) const READ_COPY_HELP: &str =
    "what a write does to the read cache's copy: purge, update or allocate";

#[derive(Clone, Copy, PartialEq, Eq)]
enum ReadCopy {
    Purge,
    Update,
    Allocate,
}

pub(crate) struct Separate {
    /// Absent if the write cache has the whole capacity.
    reads: Option<RunStore>,
    read_copy: ReadCopy,
    written: WrittenBlocks<Buffers<u8>>,
    pool: Pool,
    capacity: Blocks,
    block_size: BlockSize,
}

impl Separate {
    /// The write cache gets `capacity`, and the read cache the rest.
    pub(crate) fn new(
        params: &Params,
        setup: &Setup,
        below: &Below<'_>,
        capacity: Blocks,
        durability: Durability,
    ) -> Result<Self, PolicyError> {
        let copies = [
            ("purge", ReadCopy::Purge),
            ("update", ReadCopy::Update),
            ("allocate", ReadCopy::Allocate),
        ];
        let reads = match setup.capacity - capacity {
            // Built all the same, so that its parameters are checked.
            Blocks::ZERO => below.replacement(setup).map(|_| None)?,
            rest => Some(below.run_store(&setup.resized(rest), Durability::Volatile)?),
        };
        let read_copy = params.choice("read-copy", &copies)?;
        let (purge, pool) = (PurgeUnit::read(params)?, setup.pool(capacity, durability));
        Ok(Self {
            reads,
            read_copy,
            written: WrittenBlocks::new(Buffers::new(pool), Purge::Fullest(purge)),
            pool,
            capacity,
            block_size: setup.block_size,
        })
    }

    /// Takes `blocks`, which are one piece, out of the write cache.
    fn take(&mut self, blocks: BlockRange, io: &mut dyn Io) -> Option<Buffer> {
        let entry = self.written.holder.find(blocks).entry?;
        let entry = self.written.isolate(entry, blocks, io);
        self.written.unlist(entry);
        Some(self.written.holder.remove(entry))
    }

    /// Adds the first of `blocks`, which it lacks, to the write cache, and perhaps more.
    fn admit(&mut self, mut blocks: BlockRange, io: &mut dyn Io) -> Entry {
        let vacancies = self.capacity.0 - self.written.lists.blocks;
        let victim = (vacancies == 0).then(|| self.written.oldest_clean(io));
        let victim = victim.flatten();
        if let (Some(reads), ReadCopy::Purge) = (&self.reads, self.read_copy) {
            let copy = reads.find(blocks);
            if copy.entry.is_some() {
                return self.move_copy(blocks.first, victim, io);
            }
            blocks = copy.blocks;
        }
        let WrittenBlocks { holder, lists, .. } = &mut self.written;
        let entry = if let Some(victim) = victim {
            let leaving = holder.blocks(victim);
            holder.replace(victim, blocks, 0, io, |count, is_all| {
                lists.departed(victim, leaving.take(count), is_all);
            })
        } else {
            holder.allocate(blocks.take(vacancies), 0, io)
        };
        lists.add(entry, holder.blocks(entry).count);
        entry
    }

    /// The purged copy moves over, so that a partial write does not lose the rest of the block.
    fn move_copy(&mut self, block: BlockId, victim: Option<Entry>, io: &mut dyn Io) -> Entry {
        let leaving = victim.map(|victim| self.written.blocks(victim).take(1));
        if let Some(buffer) = leaving.and_then(|blocks| self.take(blocks, io)) {
            io.release(buffer);
        }
        let copy = (self.reads.as_mut()).and_then(|reads| reads.take(block.into(), io, &mut ()));
        let buffer = copy.expect("the read cache has the block");
        io.reassign(buffer, self.pool);
        let entry = self.written.holder.adopt(block.into(), buffer, 0);
        self.written.lists.add(entry, 1);
        entry
    }

    /// Joins `entry` to the written run before it, if they are alike.
    fn settle(&mut self, entry: Entry, io: &mut dyn Io) {
        let WrittenBlocks { holder, lists, .. } = &mut self.written;
        if let Some(before) = lists.before(entry)
            && lists.may_join(before, entry, holder.blocks(before).count)
            && holder.join(before, entry, io)
        {
            lists.joined(entry);
        }
    }

    /// Serves the first of `blocks`, and perhaps more. Returns how many.
    fn serve(
        &mut self,
        request: &Request,
        blocks: BlockRange,
        touch: Touch,
        io: &mut dyn Io,
    ) -> u64 {
        let Piece { mut blocks, entry } = self.written.holder.find(blocks);
        if let Some(reads) = &mut self.reads {
            let copy = reads.find(blocks);
            if entry.is_none() || copy.entry.is_some() {
                let copy = reads.access(blocks, touch, io, &mut ());
                io.serve(request, reads.buffers().buffer(copy));
                return reads.settle(copy, io, &mut ());
            }
            blocks = copy.blocks;
        }
        if let Some(part) = request.within(self.block_size.extent(blocks), self.block_size) {
            match entry {
                Some(entry) => io.serve(&part, self.written.buffer(entry)),
                None => io.forward(&part),
            }
        }
        blocks.count
    }
}

impl Layout for Separate {
    fn written(&mut self) -> &mut WrittenBlocks<impl Holder> {
        &mut self.written
    }

    fn read(&mut self, request: &Request, io: &mut dyn Io) {
        for_each_run(request, self.block_size, |blocks, touch| {
            self.serve(request, blocks, touch, io)
        });
    }

    fn write(&mut self, request: &Request, stored: Stored, io: &mut dyn Io) {
        // Each block goes to both caches before the next does.
        let has_copies = self.reads.is_some() && self.read_copy != ReadCopy::Purge;
        let most = if has_copies { 1 } else { u64::MAX };
        for_each_run(request, self.block_size, |blocks, touch| {
            let piece = self.written.holder.find(blocks.take(most));
            let entry = match piece.entry {
                Some(entry) => self.written.isolate(entry, piece.blocks, io),
                None => self.admit(piece.blocks, io),
            };
            let (blocks, buffer) = (self.written.blocks(entry), self.written.buffer(entry));
            // A new copy fills itself from the disk, so it must not lack bytes that are dirty.
            let may_copy = self.read_copy == ReadCopy::Allocate
                && (!io.is_dirty(buffer)
                    || request.extent.contains(self.block_size.extent(blocks)));
            self.written.holder.store(entry, request, stored, io);
            if stored == Stored::Dirty {
                self.written.mark_dirty(entry, io);
            }
            self.settle(entry, io);
            if let Some(reads) = self.reads.as_mut().filter(|_| has_copies)
                && (may_copy || reads.holds(blocks.first))
            {
                let copy = reads.access(blocks, touch, io, &mut ());
                reads.store(copy, request, Stored::Clean, io);
                reads.settle(copy, io, &mut ());
            }
            blocks.count
        });
    }

    fn invalidate(&mut self, request: &Request, io: &mut dyn Io) {
        if let Some(reads) = &mut self.reads {
            reads.invalidate(request, io, &mut ());
        }
        for (blocks, is_discarded) in self.written.holder.invalidated(request, self.block_size) {
            match self.take(blocks, io) {
                Some(buffer) if is_discarded => io.discard(buffer),
                Some(buffer) => io.release(buffer),
                None => {}
            }
        }
    }

    fn holds(&self, block: BlockId) -> bool {
        let is_written = self.written.holder.directory().get(block).is_some();
        is_written || self.reads.as_ref().is_some_and(|reads| reads.holds(block))
    }

    fn prefetch(&mut self, block: BlockId, how: Prefetch, io: &mut dyn Io) {
        if let (Some(reads), None) = (&mut self.reads, self.written.holder.directory().get(block)) {
            reads.prefetch(block, how, io, &mut ());
        }
    }

    fn evict(&mut self, block: BlockId, io: &mut dyn Io) {
        if let Some(reads) = &mut self.reads {
            reads.evict(block, io, &mut ());
        }
        if let Some(buffer) = self.take(block.into(), io) {
            io.release(buffer);
        }
    }

    fn preload(&mut self, blocks: &[BlockId], io: &dyn Io) {
        let WrittenBlocks { holder, lists, .. } = &self.written;
        holder.preload(blocks, io, lists);
        if let Some(reads) = &self.reads {
            reads.preload(blocks, io, &());
        }
    }
}
