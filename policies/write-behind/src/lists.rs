//! The order of a cache's written runs: the dirty ones, and those since cleaned.

use blklab_base::BlockRange;
use blklab_policy::runs::Tracker;
use blklab_policy::{Entry, Links, List, Location, PerEntry};

use crate::units::Units;

/// Which list a run is on.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum State {
    Clean,
    Dirty,
    /// Dirty, and chosen for eviction by the replacement policy.
    Overdue,
    #[default]
    Unlisted,
}

pub(crate) struct Lists {
    states: PerEntry<State>,
    /// A list for each state, in the order in which runs entered it.
    by_state: [List; 3],
    links: Links,
    /// How many blocks the lists have, and how many of those are dirty.
    pub(crate) blocks: u64,
    pub(crate) dirty: u64,
    /// The dirty runs by track or cylinder, if there are purges. Each lies in one.
    pub(crate) units: Option<Units>,
}

impl Lists {
    pub(crate) fn new(units: Option<Units>) -> Self {
        Self {
            states: PerEntry::default(),
            by_state: Default::default(),
            links: Links::default(),
            blocks: 0,
            dirty: 0,
            units,
        }
    }

    #[inline]
    pub(crate) fn state(&self, entry: Entry) -> State {
        self.states[entry]
    }

    #[inline]
    pub(crate) fn is_dirty(&self, entry: Entry) -> bool {
        matches!(self.state(entry), State::Dirty | State::Overdue)
    }

    #[inline]
    pub(crate) fn first(&self, state: State) -> Option<Entry> {
        self.by_state[state as usize].front()
    }

    pub(crate) fn iter(&self, state: State) -> impl Iterator<Item = Entry> {
        self.by_state[state as usize].iter(&self.links)
    }

    /// The run ahead of `entry`, which is listed.
    #[inline]
    pub(crate) fn before(&self, entry: Entry) -> Option<Entry> {
        self.by_state[self.state(entry) as usize].before(&self.links, entry)
    }

    /// Makes `entry` the newest in `state`.
    #[inline]
    pub(crate) fn enter(&mut self, entry: Entry, state: State) {
        let left = std::mem::replace(&mut self.states[entry], state);
        if let Some(list) = self.by_state.get_mut(left as usize) {
            list.remove(&mut self.links, entry);
        }
        if let Some(list) = self.by_state.get_mut(state as usize) {
            list.push_back(&mut self.links, entry);
        }
    }

    /// Lists `entry`, which has `count` blocks, as clean.
    #[inline]
    pub(crate) fn add(&mut self, entry: Entry, count: u64) {
        self.blocks += count;
        self.enter(entry, State::Clean);
    }

    /// `location` is that of all its blocks, and is needed if there are units.
    #[inline]
    pub(crate) fn mark_dirty(&mut self, entry: Entry, count: u64, location: Option<Location>) {
        self.dirty += count;
        self.enter(entry, State::Dirty);
        if let (Some(units), Some(location)) = (&mut self.units, location) {
            units.add(entry, count, location);
        }
    }

    #[inline]
    pub(crate) fn mark_clean(&mut self, entry: Entry, count: u64) {
        self.dirty -= count;
        self.enter(entry, State::Clean);
        if let Some(units) = &mut self.units {
            units.remove(entry, count, true);
        }
    }

    #[inline]
    fn units_of(&mut self, entry: Entry) -> Option<&mut Units> {
        let is_dirty = self.is_dirty(entry);
        self.units.as_mut().filter(|_| is_dirty)
    }
}

impl Tracker for Lists {
    fn split(&mut self, entry: Entry, head: Entry, _: u64) {
        let state = self.state(entry);
        self.states[head] = state;
        self.by_state[state as usize].insert_before(&mut self.links, entry, head);
        if let Some(units) = self.units_of(entry) {
            units.split(entry, head);
        }
    }

    #[inline]
    fn may_join(&self, entry: Entry, next: Entry, _: u64) -> bool {
        let units = self.units.as_ref().filter(|_| self.is_dirty(next));
        self.before(next) == Some(entry) && units.is_none_or(|units| units.follows(entry, next))
    }

    #[inline]
    fn joined(&mut self, next: Entry) {
        if let Some(units) = self.units_of(next) {
            units.remove(next, 0, true);
        }
        self.enter(next, State::Unlisted);
    }

    #[inline]
    fn departed(&mut self, entry: Entry, blocks: BlockRange, is_all: bool) {
        self.blocks -= blocks.count;
        self.dirty -= blocks.count * u64::from(self.is_dirty(entry));
        if let Some(units) = self.units_of(entry) {
            units.remove(entry, blocks.count, is_all);
        }
        if is_all {
            self.enter(entry, State::Unlisted);
        }
    }

    #[inline]
    fn preload(&self, entry: Entry) {
        self.states.preload(entry);
        self.links.preload(entry);
    }
}
