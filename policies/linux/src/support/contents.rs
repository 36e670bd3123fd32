//! The blocks that a cache holds, with the dirty ones in order of address.

use std::collections::BTreeSet;
use std::ops::RangeBounds;

use blklab_base::{BlockId, BlockRange, BlockSize, Blocks, Bytes, Op};
use blklab_policy::{Buffer, Durability, Io, Pool, Request, Setup, Stored};
use rustc_hash::FxHashMap;

use super::device::{Metadata, PAGE};
use super::forwarded::Forwarded;

/// The caller keeps it within the cache's capacity.
pub(crate) struct Contents {
    pub(crate) block_size: BlockSize,
    pool: Pool,
    buffers: FxHashMap<BlockId, Buffer>,
    dirty: BTreeSet<BlockId>,
}

impl Contents {
    pub(crate) fn new(setup: &Setup, durability: Durability) -> Self {
        Self {
            block_size: setup.block_size,
            pool: setup.pool(setup.capacity, durability),
            buffers: FxHashMap::default(),
            dirty: BTreeSet::new(),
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

    /// Admits `block`, and puts it in a `slot` of the cache's device.
    pub(crate) fn place(&mut self, block: BlockId, slot: u64, io: &mut dyn Io) {
        let buffer = self.admit(block, io);
        io.place(buffer, slot);
    }

    pub(crate) fn trust_place(&self, block: BlockId, io: &mut dyn Io) {
        if let Some(buffer) = self.get(block) {
            io.trust_place(buffer);
        }
    }

    pub(crate) fn len(&self) -> u64 {
        self.buffers.len() as u64
    }

    pub(crate) fn get(&self, block: BlockId) -> Option<Buffer> {
        self.buffers.get(&block).copied()
    }

    pub(crate) fn holds(&self, block: BlockId) -> bool {
        self.buffers.contains_key(&block)
    }

    pub(crate) fn is_dirty(&self, block: BlockId) -> bool {
        self.dirty.contains(&block)
    }

    /// Whether a disk I/O into or out of `block` is unfinished.
    pub(crate) fn is_busy(&self, block: BlockId, io: &dyn Io) -> bool {
        self.get(block).is_some_and(|buffer| io.is_busy(buffer))
    }

    pub(crate) fn dirty_count(&self) -> u64 {
        self.dirty.len() as u64
    }

    pub(crate) fn dirty(&self, range: impl RangeBounds<BlockId>) -> impl Iterator<Item = BlockId> {
        self.dirty.range(range).copied()
    }

    pub(crate) fn touched(&self, request: &Request) -> BlockRange {
        self.block_size.touched(request.extent)
    }

    /// The buffer of `block`, which is a new one if it is not held.
    pub(crate) fn admit(&mut self, block: BlockId, io: &mut dyn Io) -> Buffer {
        let buffer = self.buffers.entry(block);
        *buffer.or_insert_with(|| io.allocate(self.pool, block))
    }

    pub(crate) fn serve(&mut self, request: &Request, block: BlockId, io: &mut dyn Io) {
        let buffer = self.admit(block, io);
        io.serve(request, buffer);
    }

    /// Stores a write as dirty, without sending it to the disk. Returns whether `block` was clean.
    pub(crate) fn write_back(
        &mut self,
        request: &Request,
        block: BlockId,
        io: &mut dyn Io,
    ) -> bool {
        let buffer = self.admit(block, io);
        io.store(request, buffer, Stored::Dirty);
        self.dirty.insert(block)
    }

    pub(crate) fn write_through(
        &mut self,
        request: &Request,
        block: BlockId,
        forwarded: &mut Forwarded,
        io: &mut dyn Io,
    ) {
        let buffer = self.admit(block, io);
        io.store(request, buffer, Stored::Clean);
        forwarded.add(block);
    }

    /// Writes through to a dirty `block`. It goes by way of the cache, so that the older data is
    /// not given up before the newer is safe.
    pub(crate) fn write_through_dirty(
        &mut self,
        request: &Request,
        block: BlockId,
        io: &mut dyn Io,
    ) {
        let buffer = self.admit(block, io);
        io.store(request, buffer, Stored::Dirty);
        io.write_back(buffer, Some(request));
        self.dirty.remove(&block);
    }

    /// Gives up `block` if it is held, writing it first if it is dirty.
    pub(crate) fn evict(&mut self, block: BlockId, io: &mut dyn Io) {
        if let Some(buffer) = self.buffers.remove(&block) {
            if io.is_dirty(buffer) {
                self.dirty.remove(&block);
            }
            io.release(buffer);
        }
    }

    /// Starts to write `blocks`, which are in ascending order, as one purge.
    fn clean_together(&mut self, blocks: &[BlockId], io: &mut dyn Io) {
        io.end_batch();
        for block in blocks {
            if self.dirty.remove(block) {
                io.write_back(self.buffers[block], None);
            }
        }
        io.end_batch();
    }

    /// Starts to write all that it holds of `range`, dirty or not, as one purge. Returns the last.
    pub(crate) fn copy_back(&mut self, range: BlockRange, io: &mut dyn Io) -> Option<BlockId> {
        io.end_batch();
        let mut last = None;
        for block in range.iter() {
            if let Some(buffer) = self.get(block) {
                self.dirty.remove(&block);
                io.write_whole(buffer);
                last = Some(block);
            }
        }
        io.end_batch();
        last
    }

    /// Starts to write `blocks`, which are in ascending order, with neighbours together.
    pub(crate) fn clean(&mut self, blocks: &[BlockId], io: &mut dyn Io) {
        for run in blocks.chunk_by(|block, next| block.after(1) == *next) {
            self.clean_together(run, io);
        }
    }

    /// Makes `request` wait until the write of `block` that is under way, if any, has finished.
    pub(crate) fn wait_for_writeback(&self, block: BlockId, request: &Request, io: &mut dyn Io) {
        if let Some(buffer) = self.get(block).filter(|buffer| !io.is_dirty(*buffer)) {
            io.write_back(buffer, Some(request));
        }
    }

    pub(crate) fn clean_all(&mut self, io: &mut dyn Io) {
        self.clean(&self.dirty(..).collect::<Vec<_>>(), io);
    }

    /// Forwards a request that moves no data. Returns the blocks that it invalidated, ascending,
    /// each with whether it was dirty.
    pub(crate) fn pass_on(&mut self, request: &Request, io: &mut dyn Io) -> Vec<(BlockId, bool)> {
        let range = self.touched(request);
        let mut blocks: Vec<_> = if !request.op.invalidates() {
            Vec::new()
        } else if range.count <= self.len() {
            range.iter().filter(|b| self.holds(*b)).collect()
        } else {
            let held = self.buffers.keys().copied();
            held.filter(|b| range.contains(*b)).collect()
        };
        blocks.sort_unstable();
        let drop = |block| {
            let buffer = self.buffers.remove(&block)?;
            if request.op == Op::Discard && request.extent.contains(self.block_size.extent(block)) {
                io.discard(buffer)
            } else {
                io.release(buffer)
            }
            Some((block, self.dirty.remove(&block)))
        };
        let dropped = blocks.into_iter().filter_map(drop).collect();
        io.forward(request);
        dropped
    }
}
