//! The lists that Open CAS keeps its lines on.
//!
//! They hold runs of blocks. All of a line that is mapped is in runs, with no buffer where it has no
//! data, and those are next to each other on each list.

use blklab_base::BlockRange;
use blklab_policy::runs::Tracker;
use blklab_policy::{Entry, Links, List, PerEntry};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum State {
    #[default]
    Clean,
    /// Dirty, and yet to be sent to the disk.
    Unsent,
    /// Dirty until its write-back has finished.
    Sent,
}

/// One list, with how many blocks it has.
#[derive(Default)]
pub(super) struct Queue {
    list: List,
    pub(super) blocks: u64,
}

#[derive(Default)]
pub(super) struct Order {
    states: PerEntry<State>,
    /// Each by recency of use.
    pub(super) clean: Queue,
    pub(super) dirty: Queue,
    links: Links,
    /// By the time of the last write.
    unsent: List,
    unsent_links: Links,
}

impl Order {
    #[inline]
    pub(super) fn state(&self, entry: Entry) -> State {
        self.states[entry]
    }

    #[inline]
    fn queue(&mut self, entry: Entry) -> (&mut Queue, &mut Links) {
        match self.states[entry] {
            State::Clean => (&mut self.clean, &mut self.links),
            _ => (&mut self.dirty, &mut self.links),
        }
    }

    /// Makes `entry`, which has `count` blocks and is on no list, the newest in `state`.
    #[inline]
    pub(super) fn push(&mut self, entry: Entry, count: u64, state: State) {
        self.states[entry] = state;
        let (queue, links) = self.queue(entry);
        queue.list.push_back(links, entry);
        queue.blocks += count;
        if state == State::Unsent {
            self.unsent.push_back(&mut self.unsent_links, entry);
        }
    }

    #[inline]
    pub(super) fn remove(&mut self, entry: Entry, count: u64) {
        self.mark_sent(entry);
        let (queue, links) = self.queue(entry);
        queue.list.remove(links, entry);
        queue.blocks -= count;
    }

    /// Makes `entry` the most recently used.
    #[inline]
    pub(super) fn touch(&mut self, entry: Entry) {
        let (queue, links) = self.queue(entry);
        queue.list.move_to_back(links, entry);
    }

    #[inline]
    pub(super) fn mark_sent(&mut self, entry: Entry) {
        if self.states[entry] == State::Unsent {
            self.states[entry] = State::Sent;
            self.unsent.remove(&mut self.unsent_links, entry);
        }
    }

    /// Least recently used first.
    #[inline]
    pub(super) fn by_use<'a>(&'a self, queue: &'a Queue) -> impl Iterator<Item = Entry> {
        queue.list.iter(&self.links)
    }

    /// The runs that are yet to be sent, earliest written first.
    pub(super) fn unsent(&self) -> impl Iterator<Item = Entry> {
        self.unsent.iter(&self.unsent_links)
    }
}

impl Tracker for Order {
    fn split(&mut self, entry: Entry, head: Entry, _: u64) {
        self.states[head] = self.states[entry];
        let (queue, links) = self.queue(entry);
        queue.list.insert_before(links, entry, head);
        if self.states[entry] == State::Unsent {
            (self.unsent).insert_before(&mut self.unsent_links, entry, head);
        }
    }

    fn may_join(&self, entry: Entry, next: Entry, _: u64) -> bool {
        let follows_in = |list: &List, links| list.before(links, next) == Some(entry);
        self.state(entry) == self.state(next)
            && match self.state(next) {
                State::Clean => follows_in(&self.clean.list, &self.links),
                State::Sent => follows_in(&self.dirty.list, &self.links),
                State::Unsent => {
                    follows_in(&self.dirty.list, &self.links)
                        && follows_in(&self.unsent, &self.unsent_links)
                }
            }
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
        self.states.preload(entry);
        self.links.preload(entry);
        self.unsent_links.preload(entry);
    }
}
