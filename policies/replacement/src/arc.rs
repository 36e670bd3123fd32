//! Adaptive replacement cache: one LRU for blocks seen once and one for blocks seen again. Each
//! remembers what it evicted, and a miss on such a ghost moves room to its side.
//!
//! Megiddo and Modha, "ARC: A Self-Tuning, Low Overhead Replacement Cache", FAST 2003. The target
//! is a real number, as in the paper. No parameters.

use blklab_policy::{Entry, Part, Replacement, Span, Touch};

use crate::NOT_EMPTY;
use crate::support::{Queue, Queues};

pub(crate) fn part() -> Part {
    let summary = "Balances recency against frequency by what it regrets evicting";
    Part::replacement("arc", summary, |_, setup| {
        Ok(Arc {
            queues: Queues::new(),
            capacity: setup.capacity.0,
            recent_target: 0.0,
            origin: Queue::NONE,
        })
    })
}

/// The paper's T1.
const RECENT: Queue = Queue(0);
/// T2.
const FREQUENT: Queue = Queue(1);
/// B1.
const RECENT_GHOSTS: Queue = Queue(2);
/// B2.
const FREQUENT_GHOSTS: Queue = Queue(3);

struct Arc {
    queues: Queues<4>,
    capacity: u64,
    /// The paper's p.
    recent_target: f64,
    /// Where the block being admitted was found.
    origin: Queue,
}

/// The length of each queue.
type Lengths = [u64; 4];

impl Arc {
    #[inline(always)]
    fn lengths(&self) -> Lengths {
        [RECENT, FREQUENT, RECENT_GHOSTS, FREQUENT_GHOSTS].map(|queue| self.queues.len(queue))
    }

    /// The target after a miss that is found in `origin`.
    #[inline(always)]
    fn adapted(&self, origin: Queue, [.., recent, frequent]: Lengths) -> f64 {
        let step = |own, other| {
            if other > own {
                real(other) / real(own)
            } else {
                1.0
            }
        };
        match origin {
            RECENT_GHOSTS => (self.recent_target + step(recent, frequent)).min(real(self.capacity)),
            FREQUENT_GHOSTS => (self.recent_target - step(frequent, recent)).max(0.0),
            _ => self.recent_target,
        }
    }
}

/// How many recent and how many frequent ghosts `count` new blocks push out.
///
/// The paper drops a ghost before it evicts. Dropping it afterwards is equivalent, and also keeps
/// the bounds when a discard has made eviction needless.
#[inline(always)]
fn excess_ghosts(count: u64, lengths: Lengths, capacity: u64) -> (u64, u64) {
    let recent = (lengths[0] + lengths[2] + count).saturating_sub(capacity);
    let all = lengths.iter().sum::<u64>() + count - recent;
    (recent, all.saturating_sub(2 * capacity))
}

/// The queue that gives up a block for a miss that was found in `origin`, and that of its ghosts.
#[inline(always)]
fn yielding(origin: Queue, target: f64, [recent, frequent, ..]: Lengths) -> (Queue, Queue) {
    let recent = real(recent);
    if recent > target
        || frequent == 0
        || origin == FREQUENT_GHOSTS && recent > 0.0 && recent == target
    {
        (RECENT, RECENT_GHOSTS)
    } else {
        (FREQUENT, FREQUENT_GHOSTS)
    }
}

/// Converts through `i64`, which takes one instruction.
#[inline(always)]
fn real(count: u64) -> f64 {
    count as i64 as f64
}

impl Replacement for Arc {
    #[inline(always)]
    fn hit(&mut self, entry: Entry, _: Touch) {
        self.queues.move_to(FREQUENT, entry);
    }

    #[inline(always)]
    fn miss(&mut self, entry: Entry, _: Touch) {
        self.origin = self.queues.place(entry);
        if self.origin != Queue::NONE {
            self.recent_target = self.adapted(self.origin, self.lengths());
            self.queues.take(entry);
        }
    }

    #[inline(always)]
    fn evict(&mut self) -> Entry {
        // Each call is compiled for its own queues.
        match yielding(self.origin, self.recent_target, self.lengths()) {
            (RECENT, _) => self.queues.shift(RECENT, RECENT_GHOSTS).expect(NOT_EMPTY),
            _ => (self.queues.shift(FREQUENT, FREQUENT_GHOSTS)).expect(NOT_EMPTY),
        }
    }

    #[inline(always)]
    fn insert(&mut self, entry: Entry, _: Touch) {
        if self.origin != Queue::NONE {
            return self.queues.push(FREQUENT, entry);
        }
        let (recent, frequent) = excess_ghosts(1, self.lengths(), self.capacity);
        self.queues.push(RECENT, entry);
        if recent > 0 {
            self.queues.pop(RECENT_GHOSTS);
        } else if frequent > 0 {
            self.queues.pop(FREQUENT_GHOSTS);
        }
    }

    #[inline(always)]
    fn hit_span(&mut self, span: Span, _: Touch) {
        let mut rest = Some(span);
        while let Some(span) = rest {
            let (place, moved) = self.queues.leading(span);
            self.queues.move_span(moved, place, FREQUENT);
            rest = span.skip(moved.count());
        }
    }

    #[inline(always)]
    fn replace_span(&mut self, span: Span, _: Touch) -> Span {
        let ((origin, span), mut lengths) = (self.queues.leading(span), self.lengths());
        let (from, to) = yielding(origin, self.adapted(origin, lengths), lengths);
        let mut victims = (self.queues.oldest_span(from, span.count())).expect(NOT_EMPTY);
        if origin == Queue::NONE {
            // Each takes a place among the recent, until those have reached their target.
            if from == FREQUENT {
                victims = victims.take(self.recent_target as i64 as u64 - lengths[0] + 1);
            }
            let (recent, frequent) = excess_ghosts(victims.count(), lengths, self.capacity);
            self.queues.move_span(victims, from, to);
            (self.queues).move_span(span.take(victims.count()), origin, RECENT);
            self.queues.pop_many(RECENT_GHOSTS, recent);
            self.queues.pop_many(FREQUENT_GHOSTS, frequent);
            return victims;
        }
        let mut count = 0;
        while count < victims.count()
            && let target = self.adapted(origin, lengths)
            && yielding(origin, target, lengths) == (from, to)
        {
            (self.recent_target, count) = (target, count + 1);
            for (index, length) in (0..).zip(&mut lengths) {
                let is = |queue: Queue| u64::from(queue.0 == index);
                *length = *length + is(FREQUENT) + is(to) - is(from) - is(origin);
            }
        }
        self.queues.move_span(victims.take(count), from, to);
        self.queues.move_span(span.take(count), origin, FREQUENT);
        victims.take(count)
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
        matches!(self.queues.place(entry), RECENT_GHOSTS | FREQUENT_GHOSTS)
    }
}
