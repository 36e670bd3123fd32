//! Carries out what a policy asks for, and counts what comes of it.

use std::cmp::Reverse;

use blklab_base::{BlockId, BlockRange, Bytes, Extent, Flags, Nanos, Op};
use blklab_policy::{
    Buffer, CommitAfter, DeviceIo, DiskId, Io, Location, Piggyback, Pool, Prefetch, Request, Stored,
};

use super::buffer_table::BufferState;
use super::byte_range::ByteRange;
use super::write_back::Written;
use super::{TierIo, Timer};
use crate::Error;
use crate::slab::Handle;
use crate::timed::transfer::{Purpose, Waiter};

impl TierIo<'_> {
    /// The part of `request` in a buffer that is in `state`.
    #[inline(always)]
    fn part_in(&mut self, request: &Request, op: Op, state: &BufferState) -> Option<Extent> {
        match (request.extent).overlap(self.machine.block_size.extent(state.blocks)) {
            Some(part) if request.op == op && state.allocated => Some(part),
            _ => {
                self.wrong_buffer(request);
                None
            }
        }
    }

    /// What `part` of a buffer in `state` covers of its block. Several blocks count as whole.
    #[inline(always)]
    fn within_block(&self, part: Extent, state: &BufferState) -> ByteRange {
        match state.blocks.count {
            1 => ByteRange::of(part, self.machine.block_size.extent(state.blocks)),
            _ => self.tier.buffers.whole(),
        }
    }

    #[cold]
    fn wrong_buffer(&mut self, request: &Request) {
        self.machine.fail(Error::PolicyFault(format!(
            "it answered a {} at offset {} from a buffer that is not for it",
            request.op, request.extent.offset.0
        )));
    }

    #[cold]
    fn served_a_write(&mut self) {
        let mut problem = "it treats writes as reads, which drops their data, so it cannot be \
                           verified or run on a real disk"
            .to_owned();
        if !self.tier.what_ifs.is_empty() {
            problem += &format!("; remove `{}`", self.tier.what_ifs.join("` or `"));
        }
        self.machine.fail(Error::Options(problem));
    }

    /// Reads all of its blocks into `buffer`. It is for the caller to save the new `state`.
    #[inline(always)]
    fn load(&mut self, buffer: Buffer, state: &mut BufferState, purpose: Purpose) {
        let extent = self.extent_of(state.blocks);
        let read = self.gather(Op::Read, purpose, extent);
        self.tier.counters.fill_reads += u64::from(!state.data.valid.is_empty());
        state.data.valid = self.within_block(extent, state);
        state.data.fill = read;
        self.order_after(read, state.data.slot_holder);
        if self.tier.cache_device.is_some() || purpose != Purpose::Load {
            self.machine.transfers[read].loaded.push(buffer);
        }
        if let Some(data) = &mut self.machine.data {
            data.attach(read.index(), (self.tier.index, buffer), extent, false);
        }
    }

    /// Makes `request` wait for its bytes of `block`, which `fill` is reading. Returns whether that
    /// costs it any time.
    #[inline(always)]
    fn await_block(&mut self, request: &Request, block: BlockId, fill: Handle) -> bool {
        let block = self.machine.block_size.extent(block);
        let purpose = self.machine.transfers[fill].state.purpose;
        // Prefetched bytes can be used as they come.
        let slack = match purpose {
            Purpose::Prefetch(_) => {
                self.slack_before(request.id, block.offset.max(request.extent.offset))
            }
            _ => Nanos::ZERO,
        };
        let waiter = Waiter {
            request: request.id,
            until: block.end(),
            slack,
        };
        self.wait_for(waiter, fill) && purpose != Purpose::Prefetch(Prefetch::Free)
    }
}

impl Io for TierIo<'_> {
    fn now(&self) -> Nanos {
        self.machine.now
    }

    fn allocate(&mut self, pool: Pool, block: BlockId) -> Buffer {
        self.new_buffer(pool, block.into()).0
    }

    fn release(&mut self, buffer: Buffer) {
        let state = self.state(buffer);
        if !state.data.dirty.is_empty() && !state.deferred {
            // Each block is written just before it leaves, and holds its slot until that is over.
            for _ in 1..state.blocks.count {
                let head = self.split_buffer(buffer, 1);
                self.write_out(head, Written::Dirty);
                self.free_buffer(head);
            }
            self.write_out(buffer, Written::Dirty);
        }
        self.free_buffer(buffer);
    }

    fn discard(&mut self, buffer: Buffer) {
        self.free_buffer(buffer);
    }

    fn reassign(&mut self, buffer: Buffer, pool: Pool) {
        let mut state = self.state(buffer);
        if state.pool == pool {
            return;
        }
        assert_eq!(state.blocks.count, 1, "it reassigned a run of blocks");
        self.release_slots(state.pool, 1, state.data.slot_holder);
        self.tier.pools[state.pool.index()].at_risk -= state.data.dirty.length();
        self.tier.pools[pool.index()].at_risk += state.data.dirty.length();
        if self.tier.cache_device.is_some() {
            self.tier.device.slots.reassign(buffer, state.pool, pool);
        }
        state.pool = pool;
        (state.data.slot_holder, state.data.write_back_bytes) = (self.take_slots(pool, 1).0, 0);
        self.set_state(buffer, &state);
    }

    fn serve(&mut self, request: &Request, buffer: Buffer) {
        let mut state = self.state(buffer);
        let Some(part) = self.part_in(request, Op::Read, &state) else {
            return;
        };
        if self.machine.data.is_some() && !self.arrived_as_read(request.id) {
            return self.served_a_write();
        }
        self.note_handled(request.id, part.length);
        let (valid, was_unused) = (state.data.valid, std::mem::take(&mut state.unused));
        if !valid.contains(self.within_block(part, &state)) {
            self.load(buffer, &mut state, Purpose::Load);
            self.set_state(buffer, &state);
        } else if was_unused {
            self.set_state(buffer, &state);
        }
        let (blocks, fill) = (self.machine.block_size.touched(part), state.data.fill);
        let (mut waits, mut real_read) = (false, None);
        if valid.is_empty() {
            // A miss waits for its whole read.
            self.wait_for_all(request.id, fill);
        } else if self.machine.transfers.is_live(fill) {
            for block in blocks.iter() {
                waits = self.await_block(request, block, fill);
                let hits = self.note_hits(request.id, block.into());
                self.tier.counters.partial_hits += hits * u64::from(waits);
            }
        } else {
            self.note_hits(request.id, blocks);
            self.gather_cached(Op::Read, buffer, &state, part, |io, read, _| {
                io.wait_for_all(request.id, read);
                real_read = io.machine.devices.is_real().then_some(read);
            });
        }
        self.wait_for_all(request.id, state.data.slot_holder);
        let prefetch = &mut self.tier.counters.prefetch;
        prefetch.late += u64::from(was_unused && waits);
        prefetch.useful += u64::from(was_unused && !waits);
        if let Some(data) = &mut self.machine.data {
            match real_read {
                Some(read) => data.forwarded(read.index(), request.id, part),
                None => data.served(request.id, (self.tier.index, buffer), part),
            }
        }
    }

    fn store(&mut self, request: &Request, buffer: Buffer, stored: Stored) {
        let mut state = self.state(buffer);
        let Some(part) = self.part_in(request, Op::Write, &state) else {
            return;
        };
        let all = self.machine.block_size.extent(state.blocks);
        if state.blocks.count > 1 && part != all {
            return self.wrong_buffer(request);
        }
        let written = self.within_block(part, &state);
        if !state.data.valid.is_empty() {
            self.note_hits(request.id, state.blocks);
        }
        // A buffer tracks one range of valid bytes, so a gap has to be read now.
        if state.data.valid.is_apart_from(written) {
            self.load(buffer, &mut state, Purpose::Load);
        }
        state.data.valid = state.data.valid.joined(written);
        self.tier.counters.prefetch.unused += u64::from(std::mem::take(&mut state.unused));
        self.tier.counters.cache_bytes_written += part.length;
        if self.machine.transfers.is_live(state.data.fill) {
            let needed = &mut self.machine.transfers[state.data.fill].state.needed_until;
            *needed = (*needed).max(all.end());
        }
        let dirty = stored == Stored::Dirty;
        if dirty {
            self.note_handled(request.id, part.length);
            self.mark_dirty(&mut state, written);
        }
        self.set_state(buffer, &state);
        self.wait_for_all(request.id, state.data.slot_holder);
        let is_durable = self.tier.pools[state.pool.index()].is_durable();
        self.write_cached(buffer, &state, part, |io, write| {
            io.machine.transfers[write].state.command.fua |=
                is_durable && request.flags.contains(Flags::FUA);
            io.wait_for_all(request.id, write);
        });
        if let Some(data) = &mut self.machine.data {
            let durable = dirty && is_durable && self.tier.cache_device.is_none();
            data.stored(request.id, (self.tier.index, buffer), part, durable);
        }
    }

    fn fill(&mut self, buffer: Buffer, waiter: Option<&Request>) {
        let mut state = self.state(buffer);
        if state.data.valid != self.within_block(self.extent_of(state.blocks), &state) {
            self.load(buffer, &mut state, Purpose::Load);
            self.set_state(buffer, &state);
        }
        if let Some(request) = waiter {
            self.wait_for_all(request.id, state.data.fill);
        }
    }

    fn prefetch(&mut self, buffer: Buffer, how: Prefetch) {
        let mut state = self.state(buffer);
        let beyond_end = self.extent_of(state.blocks).length == Bytes::ZERO;
        if beyond_end || !state.data.valid.is_empty() {
            return;
        }
        assert_eq!(state.blocks.count, 1, "it prefetched a run of blocks");
        // Only a modelled disk can make a read free, or chain it to the one before.
        let is_modelled = !self.machine.devices.is_real() && !self.tier.has_tier_below;
        let how = if is_modelled { how } else { Prefetch::Separate };
        self.load(buffer, &mut state, Purpose::Prefetch(how));
        state.unused = true;
        self.set_state(buffer, &state);
        self.tier.counters.prefetch.issued += 1;
    }

    fn write_back(&mut self, buffer: Buffer, waiter: Option<&Request>) {
        self.write_out(buffer, Written::Dirty);
        if let Some(request) = waiter {
            self.wait_for_all(request.id, self.state(buffer).data.write_back);
        }
    }

    fn write_whole(&mut self, buffer: Buffer) {
        self.write_out(buffer, Written::Valid);
    }

    fn forward(&mut self, request: &Request) {
        self.note_handled(request.id, request.extent.length);
        if self.tier.has_tier_below {
            self.forward_to_tier(request);
        } else {
            self.forward_to_disks(request);
        }
    }

    fn delay(&mut self, request: &Request, time: Nanos) {
        if time > self.machine.now {
            self.wait_until(request.id, time, Nanos::ZERO);
        }
    }

    fn kill_prefetches(&mut self, extent: Extent) -> Vec<BlockId> {
        let mut lost = Vec::new();
        for disk in self.tier.layout.disks_of(extent.device) {
            if self.tier.layout.share(extent, disk).length > Bytes::ZERO {
                self.kill_prefetches_on(disk, &mut lost);
            }
        }
        lost
    }

    fn piggyback(&mut self, candidates: &[Buffer], mode: Piggyback) {
        self.close_all();
        self.offer_piggyback(candidates, mode);
    }

    fn end_batch(&mut self) {
        self.tier.drain.end_batch();
        self.close_all();
    }

    fn wake_at(&mut self, time: Nanos) {
        self.machine.timers.push(Reverse((
            time.max(self.machine.now),
            Timer::Wake(self.tier.index as u32),
        )));
    }

    fn block(&self, buffer: Buffer) -> BlockId {
        self.state(buffer).blocks.first
    }

    fn is_dirty(&self, buffer: Buffer) -> bool {
        let state = self.state(buffer);
        !state.data.dirty.is_empty() && !state.deferred
    }

    fn is_busy(&self, buffer: Buffer) -> bool {
        let (state, transfers) = (self.state(buffer), &self.machine.transfers);
        transfers.is_live(state.data.fill)
            || transfers.is_live(state.data.write_back)
            || state.deferred
    }

    fn misses(&self, request: &Request) -> u64 {
        self.misses_so_far(request.id)
    }

    fn count_as_miss(&mut self, request: &Request, block: BlockId) {
        self.forget_hit(request.id, block);
    }

    fn exists(&self, block: BlockId) -> bool {
        let device = block.device();
        let size = self
            .machine
            .device_sizes
            .get(device.index())
            .copied()
            .flatten();
        let end = self
            .machine
            .capacity_for(device)
            .min(size.unwrap_or(Bytes::MAX));
        self.machine.block_size.extent(block).offset < end
    }

    fn locate(&mut self, block: BlockId) -> Location {
        let extent = self.machine.block_size.extent(block);
        // An upper tier gets the disks' geometry too, since its writes end up there.
        let (mut disk, span) = self.machine.disks.layout.locate(extent);
        let row = self.machine.disk_row(disk);
        let place = self.machine.devices.place(row, span.offset);
        if self.tier.has_tier_below {
            disk = self.tier.layout.locate(extent).0;
        }
        Location {
            disk,
            cylinder: place.cylinder,
            track: place.track,
        }
    }

    fn outstanding(&self, disk: DiskId) -> usize {
        self.used_queue(disk).map_or(0, |queue| queue.outstanding())
    }

    fn has_device(&self) -> bool {
        self.tier.cache_device.is_some()
    }

    fn device_latency(&self) -> Nanos {
        let device = self.tier.cache_device;
        device.map_or(Nanos::ZERO, |row| self.machine.devices[row].startup)
    }

    fn place(&mut self, buffer: Buffer, slot: u64) {
        if self.has_device() {
            self.place_on_device(buffer, slot);
        }
    }

    fn trust_place(&mut self, buffer: Buffer) {
        if let Some(data) = &mut self.machine.data {
            data.trust_place((self.tier.index, buffer));
        }
    }

    fn send(&mut self, command: DeviceIo, waiter: Option<&Request>) {
        if let Some(row) = self.tier.cache_device {
            self.send_to_device(row, command, waiter);
        }
    }

    fn commit(&mut self, steps: &[DeviceIo], after: CommitAfter, waiter: Option<&Request>) {
        if let Some(row) = self.tier.cache_device {
            self.commit_on_device(row, steps, after, waiter);
        }
    }

    fn barrier(&mut self) {
        if self.has_device() {
            self.raise_barrier();
        }
    }

    fn allocate_run(&mut self, pool: Pool, blocks: BlockRange) -> (Buffer, u64) {
        self.new_buffer(pool, blocks)
    }

    fn replace(&mut self, victim: Buffer, pool: Pool, blocks: BlockRange) -> (Buffer, u64) {
        let state = self.state(victim);
        let is_quick = self.is_replaceable(&state, pool);
        let most = if is_quick { state.blocks.count } else { 1 };
        let blocks = blocks.take(self.longest_run(blocks.take(most)));
        let head = if blocks.count < state.blocks.count {
            self.split_buffer(victim, blocks.count)
        } else {
            victim
        };
        if !is_quick {
            self.release(head);
            return self.new_buffer(pool, blocks);
        }
        // The new blocks get the slots of the old, in the same order.
        self.tier.counters.prefetch.unused += u64::from(state.unused);
        self.tier.gathering.end_purge();
        self.set_state(head, &BufferState::empty(pool, blocks));
        (head, blocks.count)
    }

    fn split(&mut self, buffer: Buffer, count: u64) -> Buffer {
        self.split_buffer(buffer, count)
    }

    fn join(&mut self, buffer: Buffer, next: Buffer) -> bool {
        self.join_buffers(buffer, next)
    }

    fn write_limit(&self, buffer: Buffer) -> u64 {
        self.writable_blocks(&self.state(buffer))
    }

    fn write_times(&self, buffer: Buffer) -> Option<(Nanos, Nanos)> {
        let times = self.state(buffer).data.written;
        Some((times.first, times.last))
    }

    fn slots(&self, buffer: Buffer, skipped: u64) -> (u64, u64) {
        if !self.has_device() {
            return (0, u64::MAX);
        }
        self.tier.device.slots.adjacent(buffer, skipped)
    }

    fn preload(&self, buffer: Buffer) {
        self.tier.buffers.preload(buffer);
        self.tier.device.slots.preload(buffer);
    }
}
