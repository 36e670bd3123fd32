//! The order of dm-writecache's runs. Each waits to be written back, or is being written.

use blklab_base::{BlockRange, Nanos};
use blklab_policy::runs::Tracker;
use blklab_policy::{Entry, EntrySet, Links, List, PerEntry};

pub(super) struct Order {
    /// Each in the order of arrival. An overwrite in place does not move a run.
    waiting: List,
    writing: List,
    links: Links,
    pub(super) waiting_blocks: u64,
    pub(super) writing_blocks: u64,
    is_writing: EntrySet,
    /// The runs that were allocated straight after the block before them on the disk.
    continuations: EntrySet,
    /// When each was allocated, if that matters.
    times: Option<PerEntry<Nanos>>,
}

fn set(members: &mut EntrySet, entry: Entry, is_member: bool) {
    if is_member {
        members.insert(entry);
    } else {
        members.remove(entry);
    }
}

impl Order {
    pub(super) fn new(keeps_times: bool) -> Self {
        Self {
            waiting: List::default(),
            writing: List::default(),
            links: Links::default(),
            waiting_blocks: 0,
            writing_blocks: 0,
            is_writing: EntrySet::default(),
            continuations: EntrySet::default(),
            times: keeps_times.then(PerEntry::default),
        }
    }

    pub(super) fn oldest_waiting(&self) -> Option<Entry> {
        self.waiting.front()
    }

    pub(super) fn oldest_writing(&self) -> Option<Entry> {
        self.writing.front()
    }

    /// The run that waits behind `entry`.
    pub(super) fn after(&self, entry: Entry) -> Option<Entry> {
        self.waiting.after(&self.links, entry)
    }

    pub(super) fn continues(&self, entry: Entry) -> bool {
        self.continuations.contains(entry)
    }

    pub(super) fn allocated_at(&self, entry: Entry) -> Nanos {
        self.times.as_ref().map_or(Nanos::ZERO, |t| t[entry])
    }

    /// Makes `entry`, which has `count` blocks and is on no list, the last to wait.
    #[inline]
    pub(super) fn push(&mut self, entry: Entry, count: u64, continues: bool, now: Nanos) {
        self.waiting.push_back(&mut self.links, entry);
        self.waiting_blocks += count;
        self.is_writing.remove(entry);
        set(&mut self.continuations, entry, continues);
        if let Some(times) = &mut self.times {
            times[entry] = now;
        }
    }

    #[inline]
    pub(super) fn remove(&mut self, entry: Entry, count: u64) {
        if self.is_writing.contains(entry) {
            self.writing.remove(&mut self.links, entry);
            self.writing_blocks -= count;
        } else {
            self.waiting.remove(&mut self.links, entry);
            self.waiting_blocks -= count;
        }
    }

    pub(super) fn start_writing(&mut self, entry: Entry, count: u64) {
        self.remove(entry, count);
        self.writing.push_back(&mut self.links, entry);
        self.writing_blocks += count;
        self.is_writing.insert(entry);
    }
}

impl Tracker for Order {
    fn split(&mut self, entry: Entry, head: Entry, _: u64) {
        let (is_writing, continues) = (self.is_writing.contains(entry), self.continues(entry));
        let list = if is_writing {
            &mut self.writing
        } else {
            &mut self.waiting
        };
        list.insert_before(&mut self.links, entry, head);
        set(&mut self.is_writing, head, is_writing);
        set(&mut self.continuations, head, continues);
        self.continuations.insert(entry);
        if let Some(times) = &mut self.times {
            times[head] = times[entry];
        }
    }

    fn may_join(&self, entry: Entry, next: Entry, _: u64) -> bool {
        (!self.is_writing.contains(entry) && self.after(entry) == Some(next))
            && (self.continues(next) && self.allocated_at(entry) == self.allocated_at(next))
    }

    fn joined(&mut self, next: Entry) {
        self.remove(next, 0);
    }

    #[inline]
    fn departed(&mut self, entry: Entry, blocks: BlockRange, _: bool) {
        self.remove(entry, blocks.count);
    }

    #[inline]
    fn preload(&self, entry: Entry) {
        self.links.preload(entry);
    }
}
