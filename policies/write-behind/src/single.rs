//! One cache for reads and writes, ordered by the replacement policy.

use std::sync::mpsc::Receiver;

use blklab_base::{BlockId, BlockRange, Blocks};
use blklab_policy::runs::{RunStore, for_each_run};
use blklab_policy::{
    Below, Durability, Entry, Io, PolicyError, Prefetch, Request, Setup, Stored, Touch,
};

use crate::behind::Layout;
use crate::clean_first::CleanFirst;
use crate::lists::State;
use crate::units::PurgeUnit;
use crate::written::{Holder, Purge, WrittenBlocks};

pub(crate) struct Single {
    /// It lists the runs that its store has marked dirty, as they stay until their write has
    /// finished.
    written: WrittenBlocks<RunStore>,
    capacity: Blocks,
    /// If victims must be clean, the dirty runs that were passed over.
    passed_over: Option<Receiver<Entry>>,
}

impl Single {
    /// A dirty victim is written as it leaves.
    pub(crate) fn evicting_any(
        setup: &Setup,
        below: &Below<'_>,
        durability: Durability,
    ) -> Result<Self, PolicyError> {
        Ok(Self {
            written: WrittenBlocks::new(below.run_store(setup, durability)?, Purge::Never),
            capacity: setup.capacity,
            passed_over: None,
        })
    }

    /// Victims are clean, and purges start from the least recently used dirty block.
    pub(crate) fn evicting_clean(
        setup: &Setup,
        below: &Below<'_>,
        durability: Durability,
        purge_unit: PurgeUnit,
    ) -> Result<Self, PolicyError> {
        let (policy, passed_over) = CleanFirst::new(below.replacement(setup)?);
        let store = RunStore::new(Box::new(policy), setup, durability);
        Ok(Self {
            written: WrittenBlocks::new(store, Purge::Oldest(purge_unit)),
            capacity: setup.capacity,
            passed_over: Some(passed_over),
        })
    }

    fn unlist(&mut self, entry: Entry) {
        self.written.unlist(entry);
        self.written.holder.set_dirty(entry, false);
    }

    #[inline]
    fn note_finished_writes(&mut self, io: &dyn Io) {
        while let Some(entry) = self.written.lists.first(State::Clean)
            && !io.is_busy(self.written.buffer(entry))
        {
            self.unlist(entry);
        }
    }

    #[inline]
    fn note_passed_over(&mut self) {
        for entry in self.passed_over.iter().flat_map(Receiver::try_iter) {
            if self.written.lists.is_dirty(entry) {
                self.written.lists.enter(entry, State::Overdue);
            }
        }
    }

    fn lacks_victim(&self) -> bool {
        self.passed_over.is_some() && self.written.lists.blocks == self.capacity.0
    }

    #[inline]
    fn access(&mut self, blocks: BlockRange, touch: Touch, io: &mut dyn Io) -> Entry {
        if self.lacks_victim()
            && !self.holds(blocks.first)
            && let Some(entry) = self.written.oldest_clean(io)
        {
            let first = self.written.blocks(entry).take(1);
            let victim = self.written.isolate(entry, first, io);
            self.unlist(victim);
        }
        let WrittenBlocks { holder, lists, .. } = &mut self.written;
        let entry = holder.access(blocks, touch, io, lists);
        self.note_passed_over();
        if self.passed_over.is_some() && self.written.lists.is_dirty(entry) {
            self.written.lists.enter(entry, State::Dirty);
        }
        entry
    }

    #[inline]
    fn settle(&mut self, entry: Entry, io: &mut dyn Io) -> u64 {
        (self.written.holder).settle(entry, io, &mut self.written.lists)
    }
}

impl Layout for Single {
    fn written(&mut self) -> &mut WrittenBlocks<impl Holder> {
        &mut self.written
    }

    fn read(&mut self, request: &Request, io: &mut dyn Io) {
        self.note_finished_writes(io);
        for_each_run(
            request,
            self.written.holder.block_size(),
            |blocks, touch| {
                let entry = self.access(blocks, touch, io);
                io.serve(request, self.written.buffer(entry));
                self.settle(entry, io)
            },
        );
    }

    fn write(&mut self, request: &Request, stored: Stored, io: &mut dyn Io) {
        self.note_finished_writes(io);
        for_each_run(
            request,
            self.written.holder.block_size(),
            |blocks, touch| {
                let entry = self.access(blocks, touch, io);
                let count = self.written.blocks(entry).count;
                self.written.holder.store(entry, request, stored, io);
                if stored == Stored::Dirty {
                    if self.written.lists.state(entry) == State::Unlisted {
                        self.written.holder.set_dirty(entry, true);
                        self.written.lists.add(entry, count);
                    }
                    self.written.mark_dirty(entry, io);
                }
                self.settle(entry, io);
                count
            },
        );
    }

    fn invalidate(&mut self, request: &Request, io: &mut dyn Io) {
        (self.written.holder).invalidate(request, io, &mut self.written.lists);
    }

    fn holds(&self, block: BlockId) -> bool {
        self.written.holder.holds(block)
    }

    fn prefetch(&mut self, block: BlockId, how: Prefetch, io: &mut dyn Io) {
        self.note_finished_writes(io);
        // A prefetch is not worth a forced purge.
        if !self.lacks_victim() {
            (self.written.holder).prefetch(block, how, io, &mut self.written.lists);
            self.note_passed_over();
        }
    }

    fn evict(&mut self, block: BlockId, io: &mut dyn Io) {
        (self.written.holder).evict(block, io, &mut self.written.lists);
    }

    fn preload(&mut self, blocks: &[BlockId], io: &dyn Io) {
        self.written.holder.preload(blocks, io, &self.written.lists);
    }
}
