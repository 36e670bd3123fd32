//! Dirty runs grouped by track or by cylinder, with the fullest group known in constant time.

use blklab_base::{BlockId, BlockRange, DeviceId};
use blklab_policy::runs::Directory;
use blklab_policy::{DiskId, Entry, Io, Links, List, Location, Params, PerEntry, PolicyError};

pub(crate) const UNIT_HELP: &str = "what one purge or piggyback covers: track or cylinder";

/// What one purge writes.
#[derive(Clone, Copy)]
pub(crate) enum PurgeUnit {
    Track,
    Cylinder,
}

impl PurgeUnit {
    /// Reads the `unit` parameter.
    pub(crate) fn read(params: &Params) -> Result<Self, PolicyError> {
        params.choice(
            "unit",
            &[("track", Self::Track), ("cylinder", Self::Cylinder)],
        )
    }
}

/// A track or cylinder that has dirty blocks.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Unit(Entry);

pub(crate) struct Units {
    purge_unit: PurgeUnit,
    /// Each unit as if it were a block of its disk, with how many dirty blocks it has.
    sizes: Directory<u32>,
    members: PerEntry<List>,
    unit_of: PerEntry<Unit>,
    member_links: Links,
    /// The units with one block, with two, and so on, each in the order in which they got there.
    /// The last list is never empty.
    by_size: Vec<List>,
    size_links: Links,
}

impl Units {
    pub(crate) fn new(purge_unit: PurgeUnit) -> Self {
        Self {
            purge_unit,
            sizes: Directory::default(),
            members: PerEntry::default(),
            unit_of: PerEntry::default(),
            member_links: Links::default(),
            by_size: Vec::new(),
            size_links: Links::default(),
        }
    }

    fn address(&self, location: Location) -> BlockId {
        let number = match self.purge_unit {
            PurgeUnit::Track => location.track,
            PurgeUnit::Cylinder => location.cylinder,
        };
        BlockId::new(DeviceId(location.disk.0 as u16), number)
    }

    /// The first of `blocks`, with those after it that are in the same unit.
    pub(crate) fn in_one(&self, blocks: BlockRange, io: &mut dyn Io) -> BlockRange {
        if blocks.count == 1 {
            return blocks;
        }
        let first = self.address(io.locate(blocks.first));
        let mut is_there = |block: &BlockId| self.address(io.locate(*block)) == first;
        if is_there(&blocks.first.after(blocks.count - 1)) {
            return blocks;
        }
        blocks.take(blocks.iter().take_while(is_there).count() as u64)
    }

    /// Adds a run of `count` blocks.
    pub(crate) fn add(&mut self, run: Entry, count: u64, location: Location) {
        let address = self.address(location);
        let known = self.sizes.get(address);
        let unit = known.unwrap_or_else(|| self.sizes.insert(address.into(), 0));
        self.unit_of[run] = Unit(unit);
        self.members[unit].push_back(&mut self.member_links, run);
        self.resize(unit, self.sizes.value(unit) + count as u32);
    }

    /// Takes out `count` blocks of `run`, and the run itself if that `is_all`.
    pub(crate) fn remove(&mut self, run: Entry, count: u64, is_all: bool) {
        let Unit(unit) = self.unit_of[run];
        if is_all {
            self.members[unit].remove(&mut self.member_links, run);
        }
        if count > 0 {
            self.resize(unit, self.sizes.value(unit) - count as u32);
        }
    }

    /// `head` has taken the first blocks of `run`.
    pub(crate) fn split(&mut self, run: Entry, head: Entry) {
        let unit = self.unit_of[run];
        self.unit_of[head] = unit;
        self.members[unit.0].insert_before(&mut self.member_links, run, head);
    }

    /// Whether `next` was added to the same unit straight after `run`.
    pub(crate) fn follows(&self, run: Entry, next: Entry) -> bool {
        self.members[self.unit_of[next].0].before(&self.member_links, next) == Some(run)
    }

    fn resize(&mut self, unit: Entry, size: u32) {
        let (from, to) = (self.sizes.value(unit) as usize, size as usize);
        if from > 0 {
            self.by_size[from - 1].remove(&mut self.size_links, unit);
        }
        if to > self.by_size.len() {
            self.by_size.resize(to, List::default());
        }
        if to > 0 {
            self.by_size[to - 1].push_back(&mut self.size_links, unit);
            self.sizes.set(unit, size);
        } else {
            self.sizes.remove(unit);
        }
        while self.by_size.pop_if(|units| units.is_empty()).is_some() {}
    }

    /// The unit with the most dirty blocks. Of equals, the one that has had so many for longest.
    pub(crate) fn fullest(&self) -> Option<Unit> {
        self.by_size.last()?.front().map(Unit)
    }

    pub(crate) fn at(&self, location: Location) -> Option<Unit> {
        self.sizes.get(self.address(location)).map(Unit)
    }

    pub(crate) fn of(&self, run: Entry) -> Unit {
        self.unit_of[run]
    }

    pub(crate) fn disk(&self, unit: Unit) -> DiskId {
        DiskId(self.sizes.blocks(unit.0).first.device().0.into())
    }

    pub(crate) fn members(&self, unit: Unit) -> impl Iterator<Item = Entry> {
        self.members[unit.0].iter(&self.member_links)
    }
}
