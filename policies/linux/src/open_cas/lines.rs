//! Open CAS's cache lines. Clean and dirty ones have an LRU list each, and only clean ones are
//! evicted. A range of *lines* here is the blocks of whole lines.

use std::collections::BTreeMap;

use blklab_base::{BlockId, BlockRange, Bytes, Nanos};
use blklab_policy::runs::Tracker;
use blklab_policy::{DeviceIo, Durability, Entry, Io, Request, Setup};

use super::device::Device;
use super::order::{Order, State};
use crate::support::{Contents, Grouping};

/// The regions that ACP compares.
const REGION: Bytes = Bytes::mib(100);

pub(super) struct Lines {
    pub(super) contents: Contents<Order>,
    pub(super) device: Device,
    pub(super) line: Grouping,
    /// In lines.
    pub(super) capacity: u64,
    region: Grouping,
    /// How many blocks of each region are in lines yet to be sent, if the cleaning needs that.
    unsent_by_region: Option<BTreeMap<BlockId, u64>>,
    /// The blocks of the one batch that is being written back, last first.
    batch: Vec<BlockRange>,
    /// The pages of metadata that describe them.
    batch_pages: Vec<u64>,
}

impl Lines {
    pub(super) fn new(setup: &Setup, line: Grouping, counts_regions: bool) -> Self {
        let contents = Contents::new(setup, Durability::NonVolatile, Order::default());
        let region = contents.block_size.fit(REGION).0.max(1);
        Self {
            device: Device::new(setup, &contents, line),
            contents,
            line,
            capacity: setup.capacity.0 / line.0,
            region: Grouping(region.next_multiple_of(line.0)),
            unsent_by_region: counts_regions.then(BTreeMap::new),
            batch: Vec::new(),
            batch_pages: Vec::new(),
        }
    }

    #[inline]
    fn free_blocks(&self) -> u64 {
        let order = &self.contents.tracker;
        self.capacity * self.line.0 - order.clean.blocks - order.dirty.blocks
    }

    /// How many lines are not mapped.
    #[inline]
    pub(super) fn free(&self) -> u64 {
        self.line.count_in(self.free_blocks())
    }

    /// Whether any of `lines` is mapped, and whether it holds all of `blocks`, which are in them.
    #[inline]
    pub(super) fn look_up(&self, lines: BlockRange, blocks: BlockRange) -> (bool, bool) {
        let piece = self.contents.runs().find(lines);
        match piece.entry {
            None if piece.blocks == lines => (false, blocks.count == 0),
            Some(entry) if piece.blocks == lines => (true, !self.contents.runs().is_ghost(entry)),
            _ => {
                let mut pieces = self.contents.runs().directory().pieces(lines);
                (
                    pieces.any(|piece| piece.entry.is_some()),
                    self.contents.holds_all(blocks),
                )
            }
        }
    }

    pub(super) fn is_mapped(&self, line: BlockId) -> bool {
        self.contents.runs().directory().get(line).is_some()
    }

    /// Gives `visit` each run in `lines`, ascending, once it has no blocks outside them.
    #[inline]
    fn for_each_run(
        &mut self,
        mut lines: BlockRange,
        io: &mut dyn Io,
        mut visit: impl FnMut(&mut Self, Entry, &mut dyn Io),
    ) {
        while lines.count > 0 {
            let piece = self.contents.runs().find(lines);
            if let Some(entry) = piece.entry {
                let entry = self.contents.isolate(entry, piece.blocks, io);
                visit(self, entry, io);
            }
            lines = lines.skip(piece.blocks.count);
        }
    }

    /// Makes those of `lines` that are mapped the most recently used. Returns their blocks' number.
    #[inline]
    pub(super) fn touch(&mut self, lines: BlockRange, io: &mut dyn Io) -> u64 {
        let mut mapped = 0;
        self.for_each_run(lines, io, |this, entry, _| {
            mapped += this.contents.blocks(entry).count;
            this.contents.tracker.touch(entry);
        });
        mapped
    }

    /// Maps all of `lines`, or else none. `any_mapped` says whether some are already.
    #[inline]
    pub(super) fn map(&mut self, mut lines: BlockRange, any_mapped: bool, io: &mut dyn Io) -> bool {
        let order = &self.contents.tracker;
        let room = self.capacity * self.line.0 - order.dirty.blocks;
        let is_dirty = |entry| order.state(entry) != State::Clean;
        let outside_dirty = || {
            let pieces = self.contents.runs().directory().pieces(lines);
            let outside = pieces.filter(|piece| !piece.entry.is_some_and(is_dirty));
            outside.map(|piece| piece.blocks.count).sum::<u64>()
        };
        if lines.count > room && outside_dirty() > room {
            return false;
        }
        let mut wanted = lines.count - if any_mapped { self.touch(lines, io) } else { 0 };
        while self.free_blocks() < wanted {
            self.evict(wanted - self.free_blocks(), io);
        }
        while wanted > 0 {
            let piece = self.contents.runs().find(lines);
            if piece.entry.is_none() {
                let entry = self.contents.reserve(piece.blocks);
                (self.contents.tracker).push(entry, piece.blocks.count, State::Clean);
                wanted -= piece.blocks.count;
            }
            lines = lines.skip(piece.blocks.count);
        }
        true
    }

    /// Evicts up to `most` blocks of the least recently used clean lines.
    #[inline]
    fn evict(&mut self, most: u64, io: &mut dyn Io) {
        let (runs, order) = (self.contents.runs(), &self.contents.tracker);
        let victim = {
            let mut coldest = order.by_use(&order.clean);
            let victim = coldest.next().expect("there are enough clean lines");
            // Each eviction takes the next two victims one step nearer to the CPU.
            if let Some(next) = coldest.next().filter(|_| runs.directory().is_large()) {
                runs.preload_removal(next, io);
                if let Some(third) = coldest.next() {
                    runs.directory().preload_entry(third);
                    order.preload(third);
                }
            }
            victim
        };
        let leaving = runs.blocks(victim).take(most);
        let victim = self.contents.isolate(victim, leaving, io);
        if !self.contents.runs().is_ghost(victim) {
            for slots in self.contents.slots(victim, io) {
                self.device.free(slots);
            }
        }
        self.contents.remove(victim, io);
    }

    /// Makes `lines`, which are mapped, the last to have been written.
    #[inline]
    pub(super) fn mark_dirty(&mut self, lines: BlockRange, io: &mut dyn Io) {
        self.for_each_run(lines, io, |this, entry, _| {
            let blocks = this.contents.blocks(entry);
            if let Some(counts) = &mut this.unsent_by_region
                && this.contents.tracker.state(entry) != State::Unsent
            {
                for (region, part) in this.region.split(blocks) {
                    *counts.entry(region).or_default() += part.count;
                }
            }
            this.contents.tracker.remove(entry, blocks.count);
            (this.contents.tracker).push(entry, blocks.count, State::Unsent);
        });
    }

    fn mark_sent(&mut self, entry: Entry) {
        if let Some(counts) = &mut self.unsent_by_region
            && self.contents.tracker.state(entry) == State::Unsent
        {
            for (region, part) in self.region.split(self.contents.blocks(entry)) {
                let count = counts.entry(region).or_default();
                *count -= part.count;
                if *count == 0 {
                    counts.remove(&region);
                }
            }
        }
        self.contents.tracker.mark_sent(entry);
    }

    /// The first of `lines`, with those after it that lie in the same piece.
    fn alike(&self, lines: BlockRange) -> BlockRange {
        let piece = self.contents.runs().find(lines).blocks;
        lines.take(self.line.count_in(piece.count).max(1) * self.line.0)
    }

    /// Brings the lines of `blocks` up to date after some of those were dropped or written back.
    pub(super) fn refresh_state(&mut self, blocks: BlockRange, io: &mut dyn Io) {
        let mut rest = self.line.around(blocks);
        while rest.count > 0 {
            let lines = self.alike(rest);
            rest = rest.skip(lines.count);
            if self.contents.dirty_in(lines).next().is_some() {
                continue;
            }
            let is_empty = self.contents.held(lines).next().is_none();
            self.for_each_run(lines, io, |this, entry, io| {
                this.mark_sent(entry);
                let count = this.contents.blocks(entry).count;
                if is_empty {
                    this.contents.remove(entry, io);
                } else if this.contents.tracker.state(entry) != State::Clean {
                    this.contents.tracker.remove(entry, count);
                    this.contents.tracker.push(entry, count, State::Clean);
                }
            });
        }
    }

    /// Gives up the data of the held runs in `blocks`, and keeps their lines and slots.
    pub(super) fn empty(&mut self, blocks: BlockRange, io: &mut dyn Io) {
        self.for_each_run(blocks, io, |this, entry, io| {
            this.contents.vacate(entry, false, io);
        });
    }

    /// Gives up the data of `entry`, which is clean, and the lines that then have none.
    pub(super) fn invalidate(&mut self, entry: Entry, io: &mut dyn Io) {
        let blocks = self.contents.blocks(entry);
        self.device.vacate(&mut self.contents, entry, false, io);
        self.refresh_state(blocks, io);
    }

    /// Forwards a request that moves no data.
    pub(super) fn pass_on(&mut self, request: &Request, io: &mut dyn Io) {
        let mut dropped = Vec::new();
        (self.contents).pass_on_with(request, io, |contents, entry, is_discarded, io| {
            dropped.push(contents.blocks(entry));
            self.device.vacate(contents, entry, is_discarded, io);
        });
        dropped.iter().for_each(|b| self.refresh_state(*b, io));
    }

    /// Writes back what is dirty in `lines`, while `request` waits.
    #[inline]
    pub(super) fn clean_for(&mut self, request: &Request, lines: BlockRange, io: &mut dyn Io) {
        let dirty: Vec<_> = self.contents.dirty_in(lines).collect();
        if dirty.is_empty() {
            return;
        }
        self.contents.clean(&dirty, io);
        (self.device).write(&mut self.pages_of(&dirty, io), Some(request), io);
        for blocks in dirty {
            self.contents.wait_for_writeback(blocks, request, io);
            self.refresh_state(blocks, io);
        }
    }

    fn pages_of(&self, ranges: &[BlockRange], io: &dyn Io) -> Vec<u64> {
        let held = ranges.iter().flat_map(|blocks| self.contents.held(*blocks));
        let slots = held.flat_map(|(_, entry)| self.contents.slots(entry, io));
        slots.flat_map(|slots| self.device.pages(slots)).collect()
    }

    pub(super) fn is_cleaning(&self) -> bool {
        !self.batch.is_empty()
    }

    pub(super) fn start_cleaning(&mut self, mut chosen: Vec<BlockRange>, io: &mut dyn Io) {
        chosen.sort_unstable_by_key(|lines| lines.first);
        let dirty = chosen.iter().flat_map(|l| self.contents.dirty_in(*l));
        self.batch = dirty.collect();
        self.contents.clean(&self.batch, io);
        for lines in chosen {
            self.for_each_run(lines, io, |this, entry, _| this.mark_sent(entry));
        }
        self.batch.reverse();
        self.batch_pages = self.pages_of(&self.batch, io);
    }

    /// Returns whether the batch has just been finished.
    pub(super) fn note_progress(&mut self, io: &mut dyn Io) -> bool {
        let was_cleaning = self.is_cleaning();
        while let Some(blocks) = self.batch.last_mut() {
            let piece = self.contents.find(*blocks);
            if piece.entry.is_some_and(|e| self.contents.is_busy(e, io)) {
                break;
            }
            *blocks = blocks.skip(piece.blocks.count);
            self.batch.pop_if(|blocks| blocks.count == 0);
            self.refresh_state(piece.blocks, io);
        }
        let has_finished = was_cleaning && !self.is_cleaning();
        if has_finished {
            self.device.write(&mut self.batch_pages, None, io);
            io.barrier();
            io.send(DeviceIo::Flush, None);
        }
        has_finished
    }

    /// The lines of `runs`, which are in the order of a list, each once.
    fn lines_of(&self, runs: impl Iterator<Item = Entry>) -> impl Iterator<Item = BlockRange> {
        runs.flat_map(move |entry| {
            let blocks = self.contents.blocks(entry);
            // A line that it starts within came with the run before.
            let mut rest = self.line.around(blocks);
            rest = rest.skip(self.line.0 * u64::from(rest.first != blocks.first));
            std::iter::from_fn(move || {
                let lines = (rest.count > 0).then(|| self.alike(rest))?;
                rest = rest.skip(lines.count);
                Some(lines)
            })
        })
    }

    /// The first `most` lines of `ranges`.
    pub(super) fn first(
        &self,
        most: u64,
        ranges: impl Iterator<Item = BlockRange>,
    ) -> Vec<BlockRange> {
        let take = |left: &mut u64, lines: BlockRange| {
            let lines = lines.take(*left);
            *left -= lines.count;
            (lines.count > 0).then_some(lines)
        };
        ranges.scan(most * self.line.0, take).collect()
    }

    pub(super) fn least_recently_used_dirty(&self) -> impl Iterator<Item = BlockRange> {
        let order = &self.contents.tracker;
        self.lines_of(order.by_use(&order.dirty))
    }

    #[inline]
    pub(super) fn has_unsent(&self) -> bool {
        self.contents.tracker.unsent().next().is_some()
    }

    /// Those that are yet to be sent, with the time of their last write, earliest first.
    pub(super) fn by_last_write(&self, io: &dyn Io) -> impl Iterator<Item = (BlockRange, Nanos)> {
        self.lines_of(self.contents.tracker.unsent()).map(|lines| {
            let dirty = (self.contents.held(lines)).filter(|(_, e)| self.contents.is_dirty(*e));
            let written = dirty.map(|(_, entry)| self.contents.last_written(entry, io));
            (lines, written.max().unwrap_or_default())
        })
    }

    pub(super) fn dirtiest_region(&self) -> Option<BlockId> {
        let regions = self.unsent_by_region.as_ref()?.iter().rev();
        Some(*regions.max_by_key(|(_, count)| **count)?.0)
    }

    /// Up to `most` dirty lines, from the line at `first` to the end of its region.
    pub(super) fn dirty_in_region(
        &mut self,
        mut first: BlockId,
        most: u64,
        io: &dyn Io,
    ) -> Vec<BlockRange> {
        let end = self.region.blocks(self.region.of(first)).end();
        let (mut found, mut left) = (Vec::new(), most * self.line.0);
        while left > 0
            && let Some((blocks, _)) = self.contents.first_dirty(first..end, io)
        {
            let lines = self.line.around(blocks).take(left);
            (first, left) = (lines.end(), left - lines.count);
            found.push(lines);
        }
        found
    }
}
