//! The runs that a cache has taken writes for, and the ways to write the dirty ones back.

use std::ops::Range;

use blklab_base::{BlockId, BlockRange, DeviceId, Nanos};
use blklab_policy::runs::{Buffers, GroupSet, RunStore, Tracker};
use blklab_policy::{Buffer, DiskId, Entry, Io, Piggyback};

use crate::lists::{Lists, State};
use crate::units::{PurgeUnit, Unit, Units};

/// Which track or cylinder a purge writes.
#[derive(Clone, Copy)]
pub(crate) enum Purge {
    /// There are no purges.
    Never,
    Fullest(PurgeUnit),
    /// That of the oldest dirty block.
    Oldest(PurgeUnit),
}

/// What has the written runs' entries and buffers.
pub(crate) trait Holder: Send {
    fn buffers(&self) -> &Buffers<u8>;

    /// Splits `entry`, which is listed, until one entry has just `blocks`, and returns that.
    fn isolate(
        &mut self,
        entry: Entry,
        blocks: BlockRange,
        io: &mut dyn Io,
        lists: &mut Lists,
    ) -> Entry;
}

impl Holder for RunStore {
    #[inline]
    fn buffers(&self) -> &Buffers<u8> {
        self.buffers()
    }

    fn isolate(
        &mut self,
        entry: Entry,
        blocks: BlockRange,
        io: &mut dyn Io,
        lists: &mut Lists,
    ) -> Entry {
        self.isolate(entry, blocks, io, lists)
    }
}

impl Holder for Buffers<u8> {
    #[inline]
    fn buffers(&self) -> &Buffers<u8> {
        self
    }

    fn isolate(
        &mut self,
        entry: Entry,
        blocks: BlockRange,
        io: &mut dyn Io,
        lists: &mut Lists,
    ) -> Entry {
        self.isolate(entry, blocks, io, |entry, head, count| {
            lists.split(entry, head, count)
        })
    }
}

pub(crate) struct WrittenBlocks<H> {
    pub(crate) holder: H,
    pub(crate) lists: Lists,
    purge: Purge,
    dirty_groups: GroupSet,
    chosen: Vec<(BlockId, Entry)>,
}

/// Where the last run of a round of write-backs ended, and its unit.
type Reached = Option<(BlockId, Option<Unit>)>;

impl<H: Holder> WrittenBlocks<H> {
    pub(crate) fn new(holder: H, purge: Purge) -> Self {
        let units = match purge {
            Purge::Never => None,
            Purge::Fullest(unit) | Purge::Oldest(unit) => Some(Units::new(unit)),
        };
        Self {
            holder,
            lists: Lists::new(units),
            purge,
            dirty_groups: GroupSet::default(),
            chosen: Vec::new(),
        }
    }

    pub(crate) fn dirty(&self) -> u64 {
        self.lists.dirty
    }

    pub(crate) fn has_overdue(&self) -> bool {
        self.lists.first(State::Overdue).is_some()
    }

    #[inline]
    pub(crate) fn blocks(&self, entry: Entry) -> BlockRange {
        self.holder.buffers().blocks(entry)
    }

    #[inline]
    pub(crate) fn buffer(&self, entry: Entry) -> Buffer {
        self.holder.buffers().buffer(entry)
    }

    #[inline]
    pub(crate) fn isolate(&mut self, entry: Entry, blocks: BlockRange, io: &mut dyn Io) -> Entry {
        if blocks == self.blocks(entry) {
            return entry;
        }
        self.holder.isolate(entry, blocks, io, &mut self.lists)
    }

    /// Marks `entry`, which is listed. It keeps the blocks that lie in the same unit as its last.
    #[inline]
    pub(crate) fn mark_dirty(&mut self, entry: Entry, io: &mut dyn Io) {
        while self.lists.state(entry) == State::Clean {
            let mut blocks = self.blocks(entry);
            let mut location = None;
            if let Some(units) = &self.lists.units {
                (location, blocks) = (Some(io.locate(blocks.first)), units.in_one(blocks, io));
            }
            let head = self.isolate(entry, blocks, io);
            self.lists.mark_dirty(head, blocks.count, location);
            let directory = self.holder.buffers().directory();
            (self.dirty_groups).add(directory, head, |entry| self.lists.is_dirty(entry));
        }
    }

    /// The run that was cleaned longest ago, after a purge if all are dirty.
    pub(crate) fn oldest_clean(&mut self, io: &mut dyn Io) -> Option<Entry> {
        if self.lists.first(State::Clean).is_none() {
            self.purge(io);
        }
        self.lists.first(State::Clean)
    }

    /// Takes `entry` off the lists, dirty or not.
    pub(crate) fn unlist(&mut self, entry: Entry) {
        self.lists.departed(entry, self.blocks(entry), true);
    }

    fn oldest(&self) -> Option<Entry> {
        let overdue = self.lists.first(State::Overdue);
        overdue.or(self.lists.first(State::Dirty))
    }

    pub(crate) fn dirty_since(&self, io: &dyn Io) -> Option<Nanos> {
        Some(self.holder.buffers().write_times(self.oldest()?, io).0)
    }

    fn next_unit(&self) -> Option<(&Units, Unit)> {
        let units = self.lists.units.as_ref()?;
        match self.purge {
            Purge::Oldest(_) => Some((units, units.of(self.oldest()?))),
            _ => Some((units, units.fullest()?)),
        }
    }

    /// The disk that the next purge would write to.
    pub(crate) fn next_disk(&self) -> Option<DiskId> {
        self.next_unit().map(|(units, unit)| units.disk(unit))
    }

    fn with_block(&self, entry: Entry) -> (BlockId, Entry) {
        (self.blocks(entry).first, entry)
    }

    /// Writes one track or cylinder.
    pub(crate) fn purge(&mut self, io: &mut dyn Io) {
        let mut chosen = std::mem::take(&mut self.chosen);
        if let Some((units, unit)) = self.next_unit() {
            chosen.extend(units.members(unit).map(|entry| self.with_block(entry)));
        }
        self.write_chosen(chosen, io);
    }

    /// Writes the blocks that have been dirty since `limit` or before.
    pub(crate) fn write_older(&mut self, limit: Nanos, io: &mut dyn Io) {
        let mut chosen = std::mem::take(&mut self.chosen);
        let is_old = |entry: &Entry| self.holder.buffers().write_times(*entry, io).0 <= limit;
        for state in [State::Overdue, State::Dirty] {
            let entries = self.lists.iter(state).take_while(is_old);
            chosen.extend(entries.map(|entry| self.with_block(entry)));
        }
        self.write_chosen(chosen, io);
    }

    /// Writes every dirty block of `device`, or else of all devices.
    pub(crate) fn write_all(&mut self, device: Option<DeviceId>, io: &mut dyn Io) {
        let mut rest = BlockId::new(device.unwrap_or_default(), 0)..BlockId::from_key(u64::MAX);
        let mut reached = None;
        while let Some(entry) = self.first_dirty(rest.clone(), io)
            && device.is_none_or(|device| device == self.blocks(entry).first.device())
        {
            rest.start = self.blocks(entry).end();
            self.write(entry, &mut reached, io);
        }
        if reached.is_some() {
            io.end_batch();
        }
    }

    fn first_dirty(&mut self, range: Range<BlockId>, io: &dyn Io) -> Option<Entry> {
        let (is_dirty, groups) = (|entry| self.lists.is_dirty(entry), &mut self.dirty_groups);
        (self.holder.buffers()).first_in(groups, range, is_dirty, (io, &self.lists))
    }

    fn write_chosen(&mut self, mut chosen: Vec<(BlockId, Entry)>, io: &mut dyn Io) {
        chosen.sort_unstable();
        let mut reached = None;
        for (_, entry) in chosen.drain(..) {
            self.write(entry, &mut reached, io);
        }
        if reached.is_some() {
            io.end_batch();
        }
        self.chosen = chosen;
    }

    /// Writes the next run by address. Neighbours go together, and so do the blocks of one unit.
    fn write(&mut self, entry: Entry, reached: &mut Reached, io: &mut dyn Io) {
        let (blocks, unit) = (
            self.blocks(entry),
            self.lists.units.as_ref().map(|u| u.of(entry)),
        );
        let joins = |(end, its_unit)| end == blocks.first || unit.is_some() && unit == its_unit;
        if !reached.replace((blocks.end(), unit)).is_some_and(joins) {
            io.end_batch();
        }
        while self.lists.is_dirty(entry) {
            let blocks = self.holder.buffers().writable(entry, io);
            let head = self.isolate(entry, blocks, io);
            io.write_back(self.buffer(head), None);
            self.lists.mark_clean(head, blocks.count);
        }
    }

    /// Offers the dirty blocks in the unit of `first` to the read that is starting there.
    pub(crate) fn piggyback(&mut self, first: BlockId, mode: Piggyback, io: &mut dyn Io) {
        let units = self.lists.units.as_ref();
        let Some((units, unit)) = units.and_then(|u| Some((u, u.at(io.locate(first))?))) else {
            return;
        };
        // The drive chooses among single blocks.
        let mut offered = Vec::new();
        for entry in units.members(unit).collect::<Vec<_>>() {
            for block in self.blocks(entry).iter() {
                offered.push(self.isolate(entry, block.into(), io));
            }
        }
        let buffers: Vec<_> = offered.iter().map(|entry| self.buffer(*entry)).collect();
        io.piggyback(&buffers, mode);
        for entry in offered {
            if !io.is_dirty(self.buffer(entry)) {
                self.lists.mark_clean(entry, 1);
            }
        }
    }
}
