//! The stochastic multi-queue policy, which decides what dm-cache promotes, demotes and cleans.
//!
//! Misses rank the origin's regions in a hotspot queue. A chunk is promoted if its region ranks high
//! enough, and the bar is lower the better that queue has lately predicted the misses.

use blklab_base::{BlockId, Nanos};

use super::levels::{LEVELS, Levels, Ranked};
use crate::support::{Grouping, Phase};

const HOTSPOT_PERIOD: Nanos = Nanos::secs(1);
const CACHE_PERIOD: Nanos = Nanos::secs(60);

/// What follows from a miss.
pub(super) enum MissAction {
    Ignore,
    Promote,
    /// The chunk deserves a place, but there is none.
    MakeRoom,
}

pub(super) struct Smq {
    capacity: u64,
    chunk: Grouping,
    clean: Levels,
    dirty: Levels,
    /// Places that were demoted, and are not free until that is committed.
    vacated: u64,
    hotspots: Levels,
    most_hotspots: u64,
    region: Grouping,
    /// Misses in this hotspot period, and those in the top quarter of the queue.
    misses: u64,
    predicted: u64,
    promote_level: usize,
    jump: usize,
    ticks: u64,
    last_tick: Nanos,
    next_hotspot_period: Nanos,
    cache_periods: u64,
    next_cache_period: Nanos,
}

impl Smq {
    /// `fits` tells whether the origin has so many blocks.
    pub(super) fn new(capacity: u64, chunk: Grouping, fits: impl Fn(u64) -> bool) -> Self {
        let most_hotspots = (capacity / 4).max(1024);
        let mut sizes = [16, 8, 4, 2].into_iter();
        let chunks = sizes.find(|chunks| fits(chunks * chunk.0 * most_hotspots));
        let chunks = chunks.unwrap_or(1);
        let top_entries = (most_hotspots / LEVELS as u64).min(capacity / chunks);
        Self {
            capacity,
            chunk,
            clean: Levels::new(None),
            dirty: Levels::new(None),
            vacated: 0,
            hotspots: Levels::new(Some(top_entries)),
            most_hotspots,
            region: Grouping(chunks * chunk.0),
            misses: 0,
            predicted: 0,
            promote_level: LEVELS,
            jump: 1,
            ticks: 0,
            last_tick: Nanos::ZERO,
            next_hotspot_period: Nanos::ZERO,
            cache_periods: 0,
            next_cache_period: Nanos::ZERO,
        }
    }

    /// Runs the ticks that came before the trace.
    pub(super) fn start(&mut self, Phase(phase): Phase) {
        if phase > Nanos::ZERO {
            self.tick(CACHE_PERIOD * (phase.0 / CACHE_PERIOD.0));
            self.catch_up(phase);
        }
    }

    pub(super) fn holds(&self, chunk: BlockId) -> bool {
        self.clean.contains(chunk) || self.dirty.contains(chunk)
    }

    /// Fetches into the CPU's cache what requests for `blocks` will read.
    pub(super) fn preload(&self, blocks: &[BlockId]) {
        self.clean.preload(blocks, self.chunk);
        self.dirty.preload(blocks, self.chunk);
        self.hotspots.preload(blocks, self.region);
    }

    pub(super) fn has_dirty(&self) -> bool {
        self.dirty.len() > 0
    }

    /// Returns whether `chunk` is cached.
    pub(super) fn hit(&mut self, chunk: BlockId, now: Nanos) -> bool {
        let period = self.cache_periods;
        let mut queues = [&mut self.clean, &mut self.dirty].into_iter();
        queues.any(|queue| queue.climb(chunk, 1, period, now).is_some())
    }

    /// Ranks the region of a `chunk` that missed, and returns whether it is hot enough to promote.
    pub(super) fn rank_miss(&mut self, chunk: BlockId, now: Nanos) -> bool {
        let key = self.region.of(chunk);
        let climbed = self.hotspots.climb(key, self.jump, self.ticks, now);
        let (before, level) = climbed.unwrap_or_else(|| self.add_hotspot(key, now));
        // One that has moved is already the newest of its level.
        if climbed == Some((level, level)) {
            self.hotspots.refresh(key, now);
        }
        self.misses += 1;
        self.predicted += u64::from(before >= LEVELS * 3 / 4);
        level >= self.promote_level
    }

    /// `is_free` says that promoting `chunk` needs no read from the origin.
    pub(super) fn admit(
        &mut self,
        chunk: BlockId,
        is_hot: bool,
        is_free: bool,
        now: Nanos,
    ) -> MissAction {
        let has_room = self.clean.len() + self.dirty.len() + self.vacated < self.capacity;
        match (is_hot, has_room) {
            (_, true) if self.holds(chunk) => MissAction::Ignore,
            (is_hot, true) if is_hot || is_free => {
                self.clean.insert(Ranked::new(chunk, LEVELS - 1), now);
                MissAction::Promote
            }
            (true, _) if self.vacated < (self.capacity / 4).max(1) => MissAction::MakeRoom,
            _ => MissAction::Ignore,
        }
    }

    /// Adds a region to the hotspot queue. Returns its level before, which is 0, and after.
    fn add_hotspot(&mut self, key: BlockId, now: Nanos) -> (usize, usize) {
        let is_full = self.hotspots.len() == self.most_hotspots;
        let coldest = is_full.then(|| self.hotspots.heads().next()).flatten();
        let replaced = coldest.and_then(|coldest| self.hotspots.remove(coldest.key));
        let level = replaced.map_or(0, |replaced| replaced.level);
        self.hotspots.insert(Ranked::new(key, level), now);
        (0, level)
    }

    pub(super) fn set_dirty(&mut self, chunk: BlockId, now: Nanos) {
        if let Some(ranked) = self.clean.remove(chunk) {
            self.dirty.insert(ranked, now);
        }
    }

    /// Gives up the coldest clean chunk, if it is in the colder half of the levels.
    pub(super) fn demote(&mut self) -> Option<BlockId> {
        let coldest = self.clean.heads().next()?;
        (coldest.level < LEVELS / 2).then_some(())?;
        self.vacated += 1;
        self.clean.remove(coldest.key).map(|ranked| ranked.key)
    }

    /// Frees the places of the chunks that were demoted.
    pub(super) fn commit(&mut self) {
        self.vacated = 0;
    }

    /// The dirty chunk to write next, which is then taken to be clean.
    pub(super) fn clean_one(&mut self, is_idle: bool, now: Nanos) -> Option<BlockId> {
        let has_settled = |ranked: &Ranked| is_idle || ranked.has_settled(now);
        let chunk = self.dirty.heads().find(has_settled)?.key;
        self.clean.insert(self.dirty.remove(chunk)?, now);
        Some(chunk)
    }

    /// Makes up for the ticks of each second since the last. After two, more change nothing.
    pub(super) fn catch_up(&mut self, now: Nanos) {
        let second = |time: Nanos| time.0 / HOTSPOT_PERIOD.0;
        let first = (second(self.last_tick) + 1).max(second(now).saturating_sub(1));
        for second in first..=second(now) {
            self.tick(HOTSPOT_PERIOD * second);
        }
    }

    /// Follows each request, and also comes every second.
    pub(super) fn tick(&mut self, now: Nanos) {
        self.ticks += 1;
        self.last_tick = now;
        let (promote_level, jump) = match self.predicted * 16 / self.misses.max(1) {
            0 => (LEVELS * 3 / 4, 4),
            1 => (LEVELS / 2, 2),
            _ => (0, 1),
        };
        self.promote_level = promote_level;
        if now >= self.next_hotspot_period {
            self.jump = jump;
            self.hotspots.redistribute(now);
            (self.misses, self.predicted) = (0, 0);
            self.next_hotspot_period = now + HOTSPOT_PERIOD;
        }
        if now >= self.next_cache_period {
            self.cache_periods += 1;
            self.clean.redistribute(now);
            self.dirty.redistribute(now);
            self.next_cache_period = now + CACHE_PERIOD;
        }
    }
}
