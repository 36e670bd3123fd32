//! smq's multi-level queue. An entry climbs by changing places with one above, so that the levels
//! keep their sizes and a level is a rank and not a count.

use blklab_base::{BlockId, Nanos};
use blklab_policy::runs::Directory;
use blklab_policy::{Entry, Links, List};

use crate::support::Grouping;

pub(super) const LEVELS: usize = 64;
/// How many of the top levels a queue may keep small, for its hottest entries.
const TOP_LEVELS: usize = 8;

/// Under load, only a chunk that has sat through a whole one of these is written back.
const WRITEBACK_PERIOD: Nanos = Nanos::secs(10);

fn writeback_period(time: Nanos) -> u32 {
    (time.0 / WRITEBACK_PERIOD.0) as u32
}

#[derive(Clone, Copy, Default)]
pub(super) struct Ranked {
    pub(super) key: BlockId,
    pub(super) level: usize,
    /// One more than the period in which it last climbed, if it has.
    climbed_before: u64,
    /// The write-back period in which it joined its level.
    queued_in: u32,
}

impl Ranked {
    pub(super) fn new(key: BlockId, level: usize) -> Self {
        Self {
            key,
            level,
            ..Self::default()
        }
    }

    pub(super) fn has_settled(&self, now: Nanos) -> bool {
        self.queued_in + 2 <= writeback_period(now)
    }
}

/// A [`Ranked`] without its key.
#[derive(Clone, Copy)]
#[repr(C, packed)]
struct Rank {
    climbed_before: u64,
    queued_in: u32,
    level: u8,
}

pub(super) struct Levels {
    /// Each key is a run of one block.
    ranks: Directory<Rank>,
    len: u64,
    lists: [List; LEVELS],
    links: Links,
    /// How many entries the top levels share, if they are special.
    top_entries: Option<u64>,
}

/// The size of `level` when `levels` share `entries`.
fn share(entries: u64, levels: usize, level: usize) -> u64 {
    entries / levels as u64 + u64::from((level as u64) < entries % levels as u64)
}

impl Levels {
    pub(super) fn new(top_entries: Option<u64>) -> Self {
        Self {
            ranks: Directory::default(),
            len: 0,
            lists: std::array::from_fn(|_| List::default()),
            links: Links::default(),
            top_entries,
        }
    }

    pub(super) fn len(&self) -> u64 {
        self.len
    }

    pub(super) fn contains(&self, key: BlockId) -> bool {
        self.ranks.get(key).is_some()
    }

    /// Fetches into the CPU's cache the entries for the groups of `blocks`.
    pub(super) fn preload(&self, blocks: &[BlockId], grouping: Grouping) {
        if self.ranks.is_large() {
            let keys: Vec<_> = blocks.iter().map(|block| grouping.of(*block)).collect();
            self.ranks.preload(&keys, |entry| self.links.preload(entry));
        }
    }

    fn ranked(&self, entry: Entry) -> Ranked {
        let rank = self.ranks.value(entry);
        Ranked {
            key: self.ranks.blocks(entry).first,
            level: rank.level.into(),
            climbed_before: rank.climbed_before,
            queued_in: rank.queued_in,
        }
    }

    pub(super) fn insert(&mut self, ranked: Ranked, now: Nanos) {
        let rank = Rank {
            climbed_before: ranked.climbed_before,
            queued_in: writeback_period(now),
            level: ranked.level as u8,
        };
        let entry = self.ranks.insert(ranked.key.into(), rank);
        self.lists[ranked.level].push_back(&mut self.links, entry);
        self.len += 1;
    }

    pub(super) fn remove(&mut self, key: BlockId) -> Option<Ranked> {
        let entry = self.ranks.get(key)?;
        let ranked = self.ranked(entry);
        self.ranks.remove(entry);
        self.len -= 1;
        let list = &mut self.lists[ranked.level];
        list.remove(&mut self.links, entry);
        // The oldest of a level is the likeliest to be removed next.
        if let Some(next) = list.front().filter(|_| self.ranks.is_large()) {
            self.ranks.preload_removal(next);
            if let Some(third) = list.after(&self.links, next) {
                self.ranks.preload_entry(third);
                self.links.preload(third);
            }
        }
        Some(ranked)
    }

    /// The oldest entry of each level that has any, lowest first.
    pub(super) fn heads(&self) -> impl Iterator<Item = Ranked> {
        let fronts = self.lists.iter().filter_map(List::front);
        fronts.map(|entry| self.ranked(entry))
    }

    #[inline]
    fn move_to(&mut self, entry: Entry, level: usize, now: Nanos) {
        let mut rank = self.ranks.value(entry);
        self.lists[usize::from(rank.level)].remove(&mut self.links, entry);
        (rank.level, rank.queued_in) = (level as u8, writeback_period(now));
        self.ranks.set(entry, rank);
        self.lists[level].push_back(&mut self.links, entry);
    }

    /// Makes `key` the newest of its level.
    pub(super) fn refresh(&mut self, key: BlockId, now: Nanos) {
        if let Some(entry) = self.ranks.get(key) {
            self.move_to(entry, self.ranks.value(entry).level.into(), now);
        }
    }

    /// Raises `key` by `jump`, at most once in a `period`. Returns its level before and after.
    pub(super) fn climb(
        &mut self,
        key: BlockId,
        jump: usize,
        period: u64,
        now: Nanos,
    ) -> Option<(usize, usize)> {
        let entry = self.ranks.get(key)?;
        let mut rank = self.ranks.value(entry);
        let from = usize::from(rank.level);
        if { rank.climbed_before } == period + 1 {
            return Some((from, from));
        }
        rank.climbed_before = period + 1;
        self.ranks.set(entry, rank);
        let to = (from + jump).min(LEVELS - 1);
        if let Some(displaced) = self.lists[to].front().filter(|_| to > from) {
            self.move_to(displaced, from, now);
            if let Some(next) = self.lists[to].front() {
                self.ranks.preload_entry(next);
                self.links.preload(next);
            }
        }
        self.move_to(entry, to, now);
        Some((from, to))
    }

    fn target(&self, level: usize) -> u64 {
        const ORDINARY: usize = LEVELS - TOP_LEVELS;
        match (self.top_entries, level.checked_sub(ORDINARY)) {
            (None, _) => share(self.len(), LEVELS, level),
            (Some(top_entries), Some(rank)) => share(top_entries, TOP_LEVELS, rank),
            (Some(top_entries), None) => {
                share(self.len().saturating_sub(top_entries), ORDINARY, level)
            }
        }
    }

    /// Brings each level back to its size.
    pub(super) fn redistribute(&mut self, now: Nanos) {
        let mut above = 0;
        for level in 0..LEVELS - 1 {
            let target = self.target(level);
            above = above.max(level + 1);
            while self.lists[level].len() < target && above < LEVELS {
                match self.lists[above].front() {
                    Some(entry) => self.move_to(entry, level, now),
                    None => above += 1,
                }
            }
            while self.lists[level].len() > target
                && let Some(entry) = self.lists[level].back()
            {
                self.move_to(entry, level + 1, now);
            }
        }
    }
}
