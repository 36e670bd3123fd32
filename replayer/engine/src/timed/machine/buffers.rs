//! How buffers are made, split, joined and freed, and how a pool's slots pass between them.
//!
//! A pool has a slot for each block of its capacity, and each block held takes one. If a buffer is
//! released while it is being written back, the write holds the slot until it completes. A new
//! buffer may be given that slot at once, but whoever uses it then waits for the write.

use std::collections::VecDeque;

use blklab_base::{BlockRange, BlockSize, Bytes, Extent};
use blklab_policy::runs::GROUP;
use blklab_policy::{Buffer, Durability, Pool, PoolSpec};

use super::buffer_table::BufferState;
use super::byte_range::ByteRange;
use super::{Tier, TierIo};
use crate::Error;
use crate::slab::Handle;
use crate::timed::data::TierBuffer;
use crate::timed::transfer::Purpose;

pub(super) struct PoolState {
    pub(super) spec: PoolSpec,
    blocks: u64,
    /// Slots whose buffers were released while being written, and the writes that hold them.
    pub(super) held_slots: u64,
    holders: VecDeque<Handle>,
    /// Bytes that are dirty or still being written.
    pub(super) at_risk: Bytes,
}

impl PoolState {
    pub(super) fn new(spec: PoolSpec) -> Self {
        Self {
            spec,
            blocks: 0,
            held_slots: 0,
            holders: VecDeque::new(),
            at_risk: Bytes::ZERO,
        }
    }

    pub(super) fn is_durable(&self) -> bool {
        self.spec.durability == Durability::NonVolatile
    }
}

/// The data that only the cache holds. A write that waits for a slot has not been acknowledged, so
/// it does not count.
#[inline]
pub(super) fn held_dirty(pools: &[PoolState], block_size: BlockSize) -> Bytes {
    let held = |pool: &PoolState| pool.at_risk.min(block_size.size_of(pool.spec.capacity));
    pools.iter().map(held).sum()
}

impl TierIo<'_> {
    #[inline(always)]
    pub(super) fn state(&self, buffer: Buffer) -> BufferState {
        self.tier.buffers.get(buffer)
    }

    #[inline(always)]
    pub(super) fn set_state(&mut self, buffer: Buffer, state: &BufferState) {
        (self.tier.buffers).set(buffer, state, &self.machine.transfers);
    }

    /// The bytes of `blocks`. A device's last block may be short.
    #[inline(always)]
    pub(super) fn extent_of(&self, blocks: BlockRange) -> Extent {
        let whole = self.machine.block_size.extent(blocks);
        let left = (self.machine.capacity_for(whole.device)).saturating_sub(whole.offset);
        Extent::new(whole.device, whole.offset, whole.length.min(left))
    }

    /// How many of `blocks`, from the first, one buffer may hold. They must be whole and on one
    /// disk. Real bytes are moved a block at a time.
    #[inline(always)]
    pub(super) fn longest_run(&self, blocks: BlockRange) -> u64 {
        if blocks.count == 1 || self.machine.data.is_some() {
            return 1;
        }
        let extent = self.extent_of(blocks.take(GROUP));
        let unbroken = self.tier.layout.locate(extent).1.length;
        self.machine.block_size.fit(unbroken).0.max(1)
    }

    /// An empty buffer for the first of `blocks`, and for as many more as it can hold.
    #[inline]
    pub(super) fn new_buffer(&mut self, pool: Pool, blocks: BlockRange) -> (Buffer, u64) {
        let (slot_holder, count) = self.take_slots(pool, self.longest_run(blocks));
        let mut state = BufferState::empty(pool, blocks.take(count));
        state.data.slot_holder = slot_holder;
        let buffer = self.tier.buffers.add(&state, &self.machine.transfers);
        if self.tier.cache_device.is_some() {
            self.tier.device.slots.allocate(buffer, pool, count);
        }
        if let Some(data) = &mut self.machine.data {
            let block = self.machine.block_size.extent(blocks.first);
            data.allocated((self.tier.index, buffer), block);
        }
        (buffer, count)
    }

    /// Whether the first blocks of a buffer in `state` can pass to others in `pool` all at once,
    /// as nothing has to be written or waited for.
    #[inline(always)]
    pub(super) fn is_replaceable(&self, state: &BufferState, pool: Pool) -> bool {
        let transfers = &self.machine.transfers;
        (state.allocated && state.pool == pool && self.machine.data.is_none())
            && state.data.dirty.is_empty()
            && !transfers.is_live(state.data.write_back)
            && !transfers.is_live(state.data.slot_holder)
    }

    /// Takes up to `wanted` slots of `pool`, and returns how many. If none is free, it also returns
    /// the write that holds those taken.
    #[inline]
    pub(super) fn take_slots(&mut self, pool: Pool, wanted: u64) -> (Handle, u64) {
        let state = &mut self.tier.pools[pool.index()];
        let capacity = state.spec.capacity.0;
        let free = capacity.saturating_sub(state.blocks + state.held_slots);
        if free > 0 {
            state.blocks += wanted.min(free);
            return (Handle::default(), wanted.min(free));
        }
        while let Some(&write) = state.holders.front() {
            if self.machine.transfers.is_live(write)
                && let held @ 1.. = &mut self.machine.transfers[write].state.held_slots
            {
                let taken = wanted.min(*held);
                *held -= taken;
                state.held_slots -= taken;
                state.blocks += taken;
                return (write, taken);
            }
            state.holders.pop_front();
        }
        state.blocks += 1;
        let problem = format!("it took more than the {capacity} buffers of its pool");
        self.machine.fail(Error::PolicyFault(problem));
        (Handle::default(), 1)
    }

    /// Gives up `count` slots. If the write `holder` is unfinished, it keeps them until then.
    #[inline]
    pub(super) fn release_slots(&mut self, pool: Pool, count: u64, holder: Handle) {
        let state = &mut self.tier.pools[pool.index()];
        state.blocks -= count;
        if !self.machine.transfers.is_live(holder) {
            return;
        }
        let is_over = |write: &mut Handle| !self.machine.transfers.is_live(*write);
        while state.holders.pop_front_if(is_over).is_some() {}
        let write = &mut self.machine.transfers[holder].state;
        if write.held_slots == 0 {
            write.held_slots_pool = pool;
            state.holders.push_back(holder);
        }
        if write.held_slots_pool == pool {
            write.held_slots += count;
            state.held_slots += count;
        }
    }

    #[inline]
    pub(super) fn free_buffer(&mut self, buffer: Buffer) {
        let state = self.state(buffer);
        if !state.allocated {
            let problem = "it released a buffer twice".to_owned();
            return self.machine.fail(Error::PolicyFault(problem));
        }
        // The drain still has to write it, and nothing needs its slots any more.
        if state.deferred {
            return;
        }
        let (BufferState { pool, data, .. }, count) = (state, state.blocks.count);
        self.tier.counters.prefetch.unused += u64::from(state.unused);
        if !data.dirty.is_empty() {
            let oldest = &mut self.tier.counters.dirty.age_max;
            *oldest = (*oldest).max(self.machine.now - data.written.first);
            self.tier.pools[pool.index()].at_risk -= data.dirty.length() * count;
        }
        // Victims that happen to leave together are not one purge.
        self.tier.gathering.end_purge();
        let holder = if self.machine.transfers.is_live(data.write_back) {
            data.write_back
        } else {
            data.slot_holder
        };
        self.release_slots(pool, count, holder);
        self.tier.buffers.remove(buffer);
        if self.tier.cache_device.is_some() {
            self.tier.device.slots.free(buffer, pool, count);
        }
        if let Some(data) = &mut self.machine.data {
            data.released((self.tier.index, buffer));
        }
    }

    /// Moves the first `count` blocks of `buffer` to a new one.
    #[inline]
    pub(super) fn split_buffer(&mut self, buffer: Buffer, count: u64) -> Buffer {
        let (mut head, mut rest) = (self.state(buffer), self.state(buffer));
        let all = head.blocks;
        assert!(
            head.allocated && (1..all.count).contains(&count),
            "it split a buffer outside its blocks"
        );
        (head.blocks, rest.blocks) = (all.take(count), all.skip(count));
        self.set_state(buffer, &rest);
        let new = self.tier.buffers.add(&head, &self.machine.transfers);
        if self.tier.cache_device.is_some() {
            self.tier.device.slots.split(buffer, new, count);
            if self.machine.transfers.is_live(head.data.fill) {
                self.machine.transfers[head.data.fill].loaded.push(new);
            }
        }
        new
    }

    /// Moves the blocks of `next` to the end of `buffer`, if they are alike.
    #[inline]
    pub(super) fn join_buffers(&mut self, buffer: Buffer, next: Buffer) -> bool {
        let (mut joined, other) = (self.state(buffer), self.state(next));
        let (first, transfers) = (joined.blocks, &self.machine.transfers);
        let (data, whole) = (joined.data.current(transfers), self.tier.buffers.whole());
        // A prefetch may be killed part of the way through.
        let is_prefetch = |read| matches!(transfers[read].state.purpose, Purpose::Prefetch(_));
        let is_ordinary = |state: &BufferState| state.allocated && !state.unused && !state.deferred;
        joined.blocks.count += other.blocks.count;
        let joins = (first.end() == other.blocks.first && joined.pool == other.pool)
            && (is_ordinary(&joined) && is_ordinary(&other))
            && data == other.data.current(transfers)
            && (data.valid == whole && (data.dirty.is_empty() || data.dirty == whole))
            && (data.fill == Handle::default() || !is_prefetch(data.fill))
            && self.longest_run(joined.blocks) == joined.blocks.count;
        if joins {
            self.tier.buffers.remove(next);
            self.set_state(buffer, &joined);
            if self.tier.cache_device.is_some() {
                let slots = &mut self.tier.device.slots;
                slots.join((buffer, first.count), (next, other.blocks.count));
            }
        }
        joins
    }

    /// Marks `written` dirty in each block of a buffer in `state`.
    #[inline]
    pub(super) fn mark_dirty(&mut self, state: &mut BufferState, written: ByteRange) {
        let (data, count, now) = (&mut state.data, state.blocks.count, self.machine.now);
        let pool = &mut self.tier.pools[state.pool.index()];
        let counters = &mut self.tier.counters.dirty;
        counters.blocks_written += count;
        if data.dirty.is_empty() {
            data.written.first = now;
        } else {
            (counters.overwritten_after).record_many(now - data.written.last, count);
        }
        data.written.last = now;
        pool.at_risk -= data.dirty.length() * count;
        data.dirty = data.dirty.joined(written);
        pool.at_risk += data.dirty.length() * count;
        // Bytes that are dirty again while being written are at risk once, not twice.
        if self.machine.transfers.is_live(data.write_back) {
            let spare = self.machine.block_size.bytes() - data.dirty.length();
            let twice = Bytes(data.write_back_bytes.into()).saturating_sub(spare);
            data.write_back_bytes -= twice.0 as u32;
            self.machine.transfers[data.write_back].state.at_risk -= twice * count;
            pool.at_risk -= twice * count;
        }
        self.note_dirty_peak();
    }

    fn note_dirty_peak(&mut self) {
        let dirty = held_dirty(&self.tier.pools, self.machine.block_size);
        let peak = &mut self.tier.counters.dirty.bytes_max;
        *peak = dirty.max(*peak);
        if let Some(history) = &mut self.tier.counters.history {
            history.note_dirty(dirty);
        }
    }
}

impl Tier {
    /// Counts the prefetched blocks that are still unused as never used.
    pub(crate) fn count_unused_prefetches(&mut self) {
        self.counters.prefetch.unused += self.buffers.take_unused();
    }

    /// How many blocks it holds.
    pub(crate) fn blocks(&self) -> u64 {
        self.pools.iter().map(|pool| pool.blocks).sum()
    }

    pub(crate) fn most_buffers(&self) -> u64 {
        self.buffers.most()
    }

    fn dirty_buffers(&self) -> impl Iterator<Item = (Buffer, BufferState)> {
        let all = self.buffers.all().map(|b| (b, self.buffers.get(b)));
        all.filter(|(_, state)| !state.data.dirty.is_empty())
    }

    pub(crate) fn dirty_blocks(&self) -> u64 {
        self.dirty_buffers().map(|(_, s)| s.blocks.count).sum()
    }

    /// The dirty buffers that would outlive a crash.
    pub(super) fn durable_dirty_buffers(&self) -> impl Iterator<Item = TierBuffer> {
        let dirty = self.dirty_buffers();
        let durable = dirty.filter(|(_, state)| self.pools[state.pool.index()].is_durable());
        durable.map(|(buffer, _)| (self.index, buffer))
    }

    pub(crate) fn has_durable_pool(&self) -> bool {
        self.pools.iter().any(PoolState::is_durable)
    }
}
