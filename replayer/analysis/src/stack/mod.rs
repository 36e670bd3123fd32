//! Exact LRU stack distances (Mattson, Gecsei, Slutz and Traiger, 1970).
//!
//! Each block holds the instant of its last access, and its distance is the number of blocks last
//! accessed since then, itself included. Neighbours that were last accessed one after the other are
//! at the same distance when they are accessed in that order again, so they are handled together.
//!
//! An invalidated block leaves a hole in the stack: every cache deep enough to have held it has a
//! free buffer. An access from below the topmost hole fills it in the caches where it misses, and
//! not in those where it hits, so the hole moves down to where the accessed block was.

mod gauge;
mod table;
mod timeline;

use std::collections::BinaryHeap;
use std::ops::Range;

use blklab_base::{Bytes, Setting};
use gauge::Coming;
pub(crate) use gauge::Gauge;
use table::BlockTable;
pub(crate) use table::PAGE;
use timeline::Timeline;

/// What a block holds instead of an instant.
const NEVER: u32 = 0;
const INVALIDATED: u32 = 1;
const FIRST_INSTANT: u32 = 2;

/// Instants are 32 bits wide, and at most half of them may be in use after renumbering.
const MOST_IN_USE: usize = 1 << 31;
/// Instants for each one in use. More make renumbering rarer, and cost about two bits each, so a
/// large stack has fewer.
const SPARE_INSTANTS: usize = 8;
const FEWEST_SPARE_INSTANTS: usize = 2;
const MANY_INSTANTS: usize = 1 << 25;

/// The trace's footprint cannot be tracked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "the trace touches too many distinct blocks to track; use a larger {}",
    Setting::BlockSize
)]
#[non_exhaustive]
pub struct TooManyBlocks;

/// Where an access found its block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Found {
    /// It had never been accessed.
    New,
    /// It had been invalidated since its last access.
    Invalidated,
    /// At this depth, from 1: it hits in a cache of at least so many blocks.
    At(u32),
}

/// What has a place in a stack.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Held {
    Block,
    Hole,
}

pub(crate) struct Stack {
    table: BlockTable,
    order: Order,
}

/// The stack itself, as the instants at which its blocks and holes were last accessed: all those
/// before `now` that are not retired.
struct Order {
    timeline: Timeline,
    holes: BinaryHeap<u32>,
    now: u32,
}

/// Accesses that are handled together, because their blocks held consecutive instants from `last`,
/// or all held `NEVER`, or all held `INVALIDATED`.
#[derive(Clone, Copy)]
struct Group {
    last: u32,
    count: u32,
}

impl Group {
    #[inline]
    fn next(self) -> u32 {
        self.last + self.count * u32::from(self.last >= FIRST_INSTANT)
    }
}

impl Default for Stack {
    fn default() -> Self {
        Self {
            table: BlockTable::default(),
            order: Order {
                timeline: Timeline::new(0),
                holes: BinaryHeap::new(),
                now: FIRST_INSTANT,
            },
        }
    }
}

impl Stack {
    /// Accesses `keys` in order, and tells `report` where each stretch of them was found.
    #[inline(always)]
    pub(crate) fn access(
        &mut self,
        mut keys: Range<u64>,
        mut report: impl FnMut(Found, u32),
    ) -> Result<(), TooManyBlocks> {
        let count = keys.end - keys.start;
        if u64::from(self.order.now) + count >= self.order.timeline.capacity() as u64 {
            self.renumber(count)?;
        }
        let mut instant = self.order.now;
        let mut group = Group {
            last: NEVER,
            count: 0,
        };
        while !keys.is_empty() {
            let done = self.table.replace(&keys, instant, |last, count| {
                if count > 0 && last != group.next() {
                    self.order.raise(group, &mut report);
                    group = Group { last, count: 0 };
                }
                group.count += count;
            });
            keys.start += u64::from(done);
            instant += done;
        }
        self.order.raise(group, &mut report);
        Ok(())
    }

    /// The most that it takes until what is `coming` is done.
    pub(crate) fn memory(&self, coming: Coming) -> Bytes {
        let in_use = self.in_use() + coming.blocks_accessed();
        if in_use > MOST_IN_USE {
            return Bytes::MAX;
        }
        let Order {
            timeline, holes, ..
        } = &self.order;
        let instants = self.instants_for(in_use).max(timeline.capacity());
        let new_holes = (coming.invalidated * PAGE as usize).min(in_use);
        let holes = holes.capacity().max(2 * (holes.len() + new_holes)) * size_of::<u32>();
        let bytes = self.table.memory(coming) + Timeline::memory(instants) + holes;
        Bytes((size_of::<Self>() + bytes) as u64)
    }

    /// How many pages its table has.
    pub(crate) fn pages(&self) -> usize {
        self.table.pages()
    }

    /// How many blocks and holes it has.
    pub(crate) fn in_use(&self) -> usize {
        (self.order.now - self.order.timeline.retired_from(0)) as usize
    }

    /// Enough that the work of renumbering is spread over many accesses.
    fn instants_for(&self, in_use: usize) -> usize {
        let size = in_use.max(self.table.spread_slots()) + 2 * PAGE as usize;
        let instants = (size * SPARE_INSTANTS).min(MANY_INSTANTS);
        let instants = instants.max(size * FEWEST_SPARE_INSTANTS);
        instants.min(u32::MAX as usize)
    }

    /// The keys that `keeps` picks, which is one in `period`, from the bottom of the stack to its
    /// top. One hole in `period` is kept too, and is given to a key that is invalidated. Any more
    /// of those hold nothing.
    pub(crate) fn sample(
        self,
        keeps: impl Fn(u64) -> bool,
        period: f64,
    ) -> Vec<(u64, Option<Held>)> {
        let holes = self.order.holes.into_sorted_vec();
        let mut kept: Vec<_> = self.table.entries().filter(|(k, _)| keeps(*k)).collect();
        kept.sort_unstable();
        let mut holes = (0..).map_while(|n| holes.get(((f64::from(n) + 0.5) * period) as usize));
        let mut placed: Vec<_> = (kept.into_iter())
            .map(|(key, held)| match held {
                INVALIDATED => holes
                    .next()
                    .map_or((NEVER, key, None), |hole| (*hole, key, Some(Held::Hole))),
                instant => (instant, key, Some(Held::Block)),
            })
            .collect();
        placed.sort_unstable_by_key(|(instant, key, _)| (*instant, *key));
        placed
            .into_iter()
            .map(|(_, key, held)| (key, held))
            .collect()
    }

    pub(crate) fn invalidate(&mut self, keys: Range<u64>) {
        self.table.visit_existing(keys, |slot| {
            if *slot >= FIRST_INSTANT {
                self.order.holes.push(std::mem::replace(slot, INVALIDATED));
            }
        });
    }

    /// Takes `key` out as if it had never been accessed, leaving no hole.
    pub(crate) fn forget(&mut self, key: u64) {
        self.table.visit_existing(key..key + 1, |slot| {
            let last = std::mem::replace(slot, NEVER);
            if last >= FIRST_INSTANT {
                self.order.timeline.retire(last, 1);
            }
        });
    }

    /// Closes one in every `period` of the holes, evenly down the stack.
    pub(crate) fn thin_holes(&mut self, period: usize) {
        let holes = std::mem::take(&mut self.order.holes).into_sorted_vec();
        for (index, hole) in holes.into_iter().enumerate() {
            if index % period == period / 2 {
                self.order.timeline.retire(hole, 1);
            } else {
                self.order.holes.push(hole);
            }
        }
    }

    /// Closes the gaps between the instants in use, and makes room for `coming` accesses.
    #[cold]
    fn renumber(&mut self, coming: u64) -> Result<(), TooManyBlocks> {
        let in_use = self.in_use() + coming as usize;
        if in_use > MOST_IN_USE {
            return Err(TooManyBlocks);
        }
        let instants = self.instants_for(in_use);
        let Order {
            timeline,
            holes,
            now,
        } = &mut self.order;
        let (retired, retired_before) = timeline.ranks();
        let mut hole_list = std::mem::take(holes).into_vec();
        let close_up = |instant: &mut u32| {
            if *instant >= FIRST_INSTANT {
                *instant -= retired_before(*instant);
            }
        };
        self.table.visit_all(close_up);
        hole_list.iter_mut().for_each(close_up);
        drop(retired_before);
        *holes = hole_list.into();
        // The old one goes first, so that the two never take memory together.
        *timeline = Timeline::new(0);
        *timeline = Timeline::new(instants);
        *now -= retired;
        Ok(())
    }
}

impl Order {
    /// Moves a group's blocks to the top.
    #[inline(always)]
    fn raise(&mut self, mut group: Group, report: &mut impl FnMut(Found, u32)) {
        while group.count > 0 {
            let Group { last, mut count } = group;
            let retired = if self.holes.peek().is_some_and(|hole| *hole > last) {
                count = 1;
                self.fill_top_hole(last)
            } else if last >= FIRST_INSTANT {
                self.timeline.retire(last, count)
            } else {
                0
            };
            let found = match last {
                NEVER => Found::New,
                INVALIDATED => Found::Invalidated,
                _ => Found::At(self.now - last - retired),
            };
            self.now += count;
            report(found, count);
            group.last = Group { last, count }.next();
            group.count -= count;
        }
    }

    /// The hole moves down to `last`, if that is in the stack. Returns how many instants after
    /// `last` were retired before that.
    #[inline(never)]
    fn fill_top_hole(&mut self, last: u32) -> u32 {
        let retired = self.timeline.retired_from(last);
        if let Some(hole) = self.holes.pop() {
            self.timeline.retire(hole, 1);
        }
        self.holes.extend((last >= FIRST_INSTANT).then_some(last));
        retired
    }
}
