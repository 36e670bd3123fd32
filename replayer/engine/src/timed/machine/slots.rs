//! Where a cache's buffers and metadata lie on its device.
//!
//! The pools that a policy has not laid out share the start of the device, and a new buffer there
//! takes the slot that was freed last. Each of the other pools follows, with its metadata first.

use blklab_base::{BlockSize, Bytes};
use blklab_disks::Span;
use blklab_policy::runs::{GROUP, memory};
use blklab_policy::{Buffer, Pool, PoolLayout, PoolSpec};
use rustc_hash::FxHashMap;

/// Stands for the first slot of a buffer whose slots are listed.
const SCATTERED: u32 = u32::MAX;

/// Slots are numbered within their pool's part of the device.
#[derive(Default)]
pub(super) struct Slots {
    block: Bytes,
    /// By pool: where it starts, if it is laid out.
    regions: Vec<Option<(Bytes, PoolLayout)>>,
    /// The shared slots that have been freed, and the first that was never used.
    free: Vec<u32>,
    unused: u64,
    /// By buffer: the slot of its first block, with the others following on.
    firsts: Vec<u32>,
    /// The slot of each block of the buffers for which that is not so.
    scattered: FxHashMap<u32, Box<[u32]>>,
}

fn count_adjacent(slots: &[u32]) -> usize {
    let expected = u64::from(slots[0])..;
    let pairs = slots.iter().zip(expected);
    pairs.take_while(|(a, b)| u64::from(**a) == *b).count()
}

impl Slots {
    pub(super) fn new(pools: &[PoolSpec], block_size: BlockSize) -> Self {
        let shared = pools.iter().filter(|pool| pool.layout.is_none());
        let mut end: Bytes = shared.map(|pool| block_size.size_of(pool.capacity)).sum();
        let mut region = |layout: PoolLayout| {
            let start = end;
            end += layout.metadata + block_size.size_of(layout.slots);
            (start, layout)
        };
        Self {
            regions: pools.iter().map(|p| p.layout.map(&mut region)).collect(),
            block: block_size.bytes(),
            ..Self::default()
        }
    }

    #[inline(always)]
    pub(super) fn preload(&self, buffer: Buffer) {
        if !self.firsts.is_empty() {
            memory::prefetch(&self.firsts, buffer.index());
        }
    }

    /// Where a `slot` of `pool` is.
    #[inline]
    pub(super) fn offset(&self, pool: Pool, slot: u64) -> Bytes {
        let region = self.regions[pool.index()];
        region.map_or(Bytes::ZERO, |(start, layout)| start + layout.metadata) + self.block * slot
    }

    /// As [`Io::slots`](blklab_policy::Io::slots).
    #[inline]
    pub(super) fn adjacent(&self, buffer: Buffer, skipped: u64) -> (u64, u64) {
        match self.firsts[buffer.index()] {
            SCATTERED => {
                let rest = &self.scattered[&buffer.0][skipped as usize..];
                (rest[0].into(), count_adjacent(rest) as u64)
            }
            first => (u64::from(first) + skipped, u64::MAX),
        }
    }

    /// Gives `buffer`, which has none, the slots from `first`.
    #[inline]
    fn assign(&mut self, buffer: Buffer, first: u64) {
        if buffer.index() >= self.firsts.len() {
            memory::reserve(&mut self.firsts, buffer.index() + 1);
            self.firsts.resize(buffer.index() + 1, 0);
        }
        self.firsts[buffer.index()] = first as u32;
        if first as u32 == SCATTERED {
            // The very last slot has no others after it.
            self.scatter(buffer, &[SCATTERED]);
        }
    }

    fn assign_each(&mut self, buffer: Buffer, slots: &[u32]) {
        if count_adjacent(slots) == slots.len() {
            return self.assign(buffer, slots[0].into());
        }
        self.assign(buffer, 0);
        self.scatter(buffer, slots);
    }

    fn scatter(&mut self, buffer: Buffer, slots: &[u32]) {
        self.firsts[buffer.index()] = SCATTERED;
        self.scattered.insert(buffer.0, slots.into());
    }

    /// Takes the list of `buffer`'s slots, if they are scattered.
    #[inline]
    fn take_scattered(&mut self, buffer: Buffer) -> Option<Box<[u32]>> {
        (self.firsts[buffer.index()] == SCATTERED).then_some(())?;
        self.scattered.remove(&buffer.0)
    }

    /// Takes the slots of `buffer`, which has `count`, and adds them to `slots`.
    #[inline]
    fn take(&mut self, buffer: Buffer, count: u64, slots: &mut Vec<u32>) {
        let first = self.firsts[buffer.index()];
        match self.take_scattered(buffer) {
            Some(listed) => slots.extend(listed),
            None => slots.extend((0..count as u32).map(|step| first + step)),
        }
    }

    #[inline]
    pub(super) fn allocate(&mut self, buffer: Buffer, pool: Pool, count: u64) {
        if self.regions[pool.index()].is_some() {
            return self.assign(buffer, 0);
        }
        if self.free.is_empty() {
            self.unused += count;
            return self.assign(buffer, self.unused - count);
        }
        let mut slots = [0; GROUP as usize];
        for slot in &mut slots[..count as usize] {
            *slot = self.free.pop().unwrap_or_else(|| {
                self.unused += 1;
                (self.unused - 1) as u32
            });
        }
        self.assign_each(buffer, &slots[..count as usize]);
    }

    #[inline]
    pub(super) fn free(&mut self, buffer: Buffer, pool: Pool, count: u64) {
        if self.regions[pool.index()].is_some() {
            return drop(self.take_scattered(buffer));
        }
        let mut free = std::mem::take(&mut self.free);
        self.take(buffer, count, &mut free);
        self.free = free;
    }

    /// A buffer of one block keeps its slot, if both pools share that.
    pub(super) fn reassign(&mut self, buffer: Buffer, from: Pool, to: Pool) {
        if self.regions[from.index()].is_some() || self.regions[to.index()].is_some() {
            self.free(buffer, from, 1);
            self.allocate(buffer, to, 1);
        }
    }

    /// Gives the first `count` slots of `buffer` to `head`.
    #[inline]
    pub(super) fn split(&mut self, buffer: Buffer, head: Buffer, count: u64) {
        let first = u64::from(self.firsts[buffer.index()]);
        if let Some(slots) = self.take_scattered(buffer) {
            self.assign_each(head, &slots[..count as usize]);
            self.assign_each(buffer, &slots[count as usize..]);
        } else {
            self.assign(head, first);
            self.assign(buffer, first + count);
        }
    }

    /// Gives the slots of the second buffer to the first. Each comes with how many it has.
    #[inline]
    pub(super) fn join(&mut self, (buffer, count): (Buffer, u64), (next, more): (Buffer, u64)) {
        let (first, second) = (self.firsts[buffer.index()], self.firsts[next.index()]);
        if second == SCATTERED || u64::from(first) + count != u64::from(second) {
            let mut slots = Vec::with_capacity((count + more) as usize);
            self.take(buffer, count, &mut slots);
            self.take(next, more, &mut slots);
            self.assign_each(buffer, &slots);
        }
    }

    /// Puts the `count` blocks of `buffer` in the slots from `slot`. Returns whether it has moved,
    /// or nothing if `pool` has no such slots.
    #[inline]
    pub(super) fn place(
        &mut self,
        buffer: Buffer,
        pool: Pool,
        slot: u64,
        count: u64,
    ) -> Option<bool> {
        let (_, layout) = self.regions[pool.index()]?;
        (slot.checked_add(count)? <= layout.slots.0.min(1 << u32::BITS)).then_some(())?;
        let moved = self.adjacent(buffer, 0).0 != slot;
        self.take_scattered(buffer);
        self.assign(buffer, slot);
        Some(moved)
    }

    /// Where some of the metadata of `pool` is, if it has so much.
    pub(super) fn metadata(&self, pool: Pool, offset: Bytes, length: Bytes) -> Option<Span> {
        let (start, layout) = (*self.regions.get(pool.index())?)?;
        (offset + length <= layout.metadata).then_some(Span {
            offset: start + offset,
            length,
        })
    }
}
