//! S3-FIFO: new blocks are tried in a small FIFO. Those hit there, and those that return as ghosts,
//! enter the main FIFO, where each hit (up to three) buys another round.
//!
//! Yang, Zhang, Qiu, Yue and Rashmi, "FIFO Queues are All You Need for Cache Eviction", SOSP 2023.
//! This is the authors' revision of 2024, in which a cache that is still filling puts the overflow
//! of the small FIFO in the main one. Small is 10%, ghosts 90%, and promotion takes two hits.

use blklab_policy::{Entry, Part, PerEntry, Replacement, Touch};

use crate::NOT_EMPTY;
use crate::support::{GHOSTS_HELP, Queue, Queues, ghost_limit, share};

pub(crate) fn part() -> Part {
    let summary = "A small FIFO that filters blocks for a large one";
    Part::replacement("s3fifo", summary, |params, setup| {
        let small_limit = share(params, "small", setup)?.max(1);
        Ok(S3Fifo {
            queues: Queues::new(),
            hits: PerEntry::default(),
            small_limit,
            main_limit: setup.capacity.0 - small_limit,
            ghost_limit: ghost_limit(params, setup)?,
            hits_to_promote: params.within("promote", 1..=MOST_HITS)?,
            filling: true,
            returning: false,
        })
    })
    .param(
        "small",
        "10",
        "percent of the cache for the FIFO of new blocks",
    )
    .param("ghosts", "90", GHOSTS_HELP)
    .param(
        "promote",
        "2",
        "hits in the small FIFO that earn a place in the main one",
    )
}

const SMALL: Queue = Queue(0);
const MAIN: Queue = Queue(1);
const GHOSTS: Queue = Queue(2);
const MOST_HITS: u8 = 3;

struct S3Fifo {
    queues: Queues<3>,
    hits: PerEntry<u8>,
    small_limit: u64,
    main_limit: u64,
    ghost_limit: u64,
    hits_to_promote: u8,
    /// Nothing has been evicted yet.
    filling: bool,
    /// The block being admitted was a ghost.
    returning: bool,
}

impl S3Fifo {
    /// Finds no victim if every block of the small FIFO earns promotion.
    #[inline(always)]
    fn evict_small(&mut self) -> Option<Entry> {
        loop {
            let entry = self.queues.oldest(SMALL)?;
            if self.hits[entry] < self.hits_to_promote {
                self.queues.shift(SMALL, GHOSTS);
                self.queues.trim(GHOSTS, self.ghost_limit);
                return Some(entry);
            }
            self.hits[entry] = 0;
            self.queues.shift(SMALL, MAIN);
        }
    }

    #[inline(always)]
    fn evict_main(&mut self) -> Option<Entry> {
        loop {
            let entry = self.queues.oldest(MAIN)?;
            if self.hits[entry] == 0 {
                return self.queues.pop(MAIN);
            }
            self.hits[entry] -= 1;
            self.queues.shift(MAIN, MAIN);
        }
    }
}

impl Replacement for S3Fifo {
    #[inline(always)]
    fn hit(&mut self, entry: Entry, _: Touch) {
        let hits = &mut self.hits[entry];
        *hits = MOST_HITS.min(*hits + 1);
    }

    #[inline(always)]
    fn miss(&mut self, entry: Entry, _: Touch) {
        self.returning = self.queues.take(entry) == GHOSTS;
    }

    #[inline(always)]
    fn evict(&mut self) -> Entry {
        self.filling = false;
        if self.queues.len(MAIN) <= self.main_limit
            && let Some(victim) = self.evict_small()
        {
            return victim;
        }
        self.evict_main().expect(NOT_EMPTY)
    }

    #[inline(always)]
    fn insert(&mut self, entry: Entry, _: Touch) {
        self.hits[entry] = 0;
        if self.returning || (self.filling && self.queues.len(SMALL) >= self.small_limit) {
            self.queues.push(MAIN, entry);
        } else {
            self.queues.push(SMALL, entry);
        }
    }

    #[inline(always)]
    fn preload(&self, entry: Entry) {
        self.queues.preload(entry);
    }

    fn remove(&mut self, entry: Entry) {
        self.queues.take(entry);
    }

    #[inline(always)]
    fn remembers(&self, entry: Entry) -> bool {
        self.queues.place(entry) == GHOSTS
    }
}
