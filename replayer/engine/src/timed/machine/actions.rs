//! Carries out what a policy asks for, and counts what comes of it.

use std::cmp::Reverse;

use blklab_base::{BlockId, Bytes, Extent, Flags, Nanos, Op};
use blklab_policy::{
    Buffer, CommitAfter, DeviceIo, DiskId, Io, Location, Piggyback, Pool, Prefetch, Request, Stored,
};

use super::buffers::ByteRange;
use super::{TierIo, Timer};
use crate::Error;
use crate::slab::Handle;
use crate::timed::transfer::{Purpose, Waiter};

impl TierIo<'_> {
    /// The bytes of `buffer`'s block. A device's last block may be short.
    #[inline]
    pub(super) fn extent_of(&self, buffer: Buffer) -> Extent {
        let block = self.tier.buffers[buffer.index()].block;
        let whole = self.machine.block_size.extent(block);
        let left = self
            .machine
            .capacity_for(block.device())
            .saturating_sub(whole.offset);
        Extent::new(whole.device, whole.offset, whole.length.min(left))
    }

    /// The block of `buffer`, and the part of `request` in it.
    #[inline(always)]
    fn part_in(&mut self, request: &Request, op: Op, buffer: Buffer) -> Option<(Extent, Extent)> {
        let state = &self.tier.buffers[buffer.index()];
        let block = self.machine.block_size.extent(state.block);
        match request.extent.overlap(block) {
            Some(part) if request.op == op && state.allocated => Some((block, part)),
            _ => {
                self.wrong_buffer(request);
                None
            }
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

    /// Reads all of its block into `buffer`.
    #[inline(always)]
    fn load(&mut self, buffer: Buffer, purpose: Purpose) -> Handle {
        let block = self.extent_of(buffer);
        let read = self.gather(Op::Read, purpose, block);
        let state = &mut self.tier.buffers[buffer.index()];
        self.tier.counters.fill_reads += u64::from(!state.valid.is_empty());
        state.valid = ByteRange::of(block, block);
        state.fill = read;
        let slot_holder = state.slot_holder;
        self.order_after(read, slot_holder);
        if self.tier.cache_device.is_some() || purpose != Purpose::Load {
            self.machine.transfers[read].loaded.push(buffer);
        }
        if let Some(data) = &mut self.machine.data {
            data.attach(read.index(), (self.tier.index, buffer), block, false);
        }
        read
    }

    /// Sends `range` of `buffer`, which includes all its dirty bytes, to the disk.
    #[inline]
    fn write_out(&mut self, buffer: Buffer, range: ByteRange) {
        if range.is_empty() {
            return;
        }
        let pool = self.tier.buffers[buffer.index()].pool;
        let extent = range.extent(self.extent_of(buffer));
        let source = self.gather_cached(Op::Read, buffer, extent);
        if let (Some(data), Some(source)) = (&mut self.machine.data, source) {
            data.ignore(source.index(), extent);
        }
        let write = self.gather(Op::Write, Purpose::WriteBack(pool), extent);
        self.order_after(write, source.unwrap_or_default());
        self.move_dirty_to(write, buffer, extent);
        self.note_purged(write);
    }

    /// Makes `write` responsible for `extent` of `buffer`, which includes all its dirty bytes.
    pub(super) fn move_dirty_to(&mut self, write: Handle, buffer: Buffer, extent: Extent) {
        let state = &mut self.tier.buffers[buffer.index()];
        let transfer = &mut self.machine.transfers[write].state;
        let dirty = std::mem::take(&mut state.dirty).length();
        if dirty > Bytes::ZERO {
            transfer.at_risk += dirty;
            transfer.dirty_since = transfer
                .dirty_since
                .min(self.tier.write_times[buffer.index()].first);
        }
        state.write_back = write;
        state.write_back_bytes = dirty.0 as u32;
        if let Some(data) = &mut self.machine.data {
            data.attach(
                write.index(),
                (self.tier.index, buffer),
                extent,
                transfer.command.fua,
            );
        }
    }
}

impl Io for TierIo<'_> {
    fn now(&self) -> Nanos {
        self.machine.now
    }

    fn allocate(&mut self, pool: Pool, block: BlockId) -> Buffer {
        self.new_buffer(pool, block)
    }

    fn release(&mut self, buffer: Buffer) {
        if self.is_dirty(buffer) {
            self.write_back(buffer, None);
        }
        self.free_buffer(buffer);
    }

    fn discard(&mut self, buffer: Buffer) {
        self.free_buffer(buffer);
    }

    fn reassign(&mut self, buffer: Buffer, pool: Pool) {
        let state = self.tier.buffers[buffer.index()];
        if state.pool == pool {
            return;
        }
        self.release_slot(state.pool, state.slot_holder);
        self.tier.pools[state.pool.index()].at_risk -= state.dirty.length();
        self.tier.pools[pool.index()].at_risk += state.dirty.length();
        let slot_holder = self.take_slot(pool);
        let state = &mut self.tier.buffers[buffer.index()];
        (state.pool, state.slot_holder, state.write_back_bytes) = (pool, slot_holder, 0);
    }

    fn serve(&mut self, request: &Request, buffer: Buffer) {
        let Some((block, part)) = self.part_in(request, Op::Read, buffer) else {
            return;
        };
        if self.machine.data.is_some() && !self.arrived_as_read(request.id) {
            return self.served_a_write();
        }
        self.note_handled(request.id, part.length);
        let state = &mut self.tier.buffers[buffer.index()];
        let (id, valid, was_unused) = (state.block, state.valid, std::mem::take(&mut state.unused));
        if !valid.contains(ByteRange::of(part, block)) {
            self.load(buffer, Purpose::Load);
        }
        let state = &self.tier.buffers[buffer.index()];
        let (fill, slot_holder) = (state.fill, state.slot_holder);
        let (mut waits, mut real_read) = (false, None);
        if self.machine.transfers.is_live(fill) {
            // A miss waits for its whole read. Prefetched bytes can be used as they come.
            let (until, slack) = match self.machine.transfers[fill].state.purpose {
                Purpose::Prefetch(_) => (block.end(), self.slack_before(request.id, part.offset)),
                _ if valid.is_empty() => (Bytes::MAX, Nanos::ZERO),
                _ => (block.end(), Nanos::ZERO),
            };
            let request = request.id;
            let waiter = Waiter {
                request,
                until,
                slack,
            };
            let is_free =
                self.machine.transfers[fill].state.purpose == Purpose::Prefetch(Prefetch::Free);
            waits = self.wait_for(waiter, fill) && !is_free;
        } else if let Some(read) = self.gather_cached(Op::Read, buffer, part) {
            self.wait_for_all(request.id, read);
            real_read = self.machine.devices.is_real().then_some(read);
        }
        self.wait_for_all(request.id, slot_holder);
        if !valid.is_empty() && self.note_hit(request.id, id) {
            self.tier.counters.partial_hits += u64::from(waits);
        }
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
        let Some((block, part)) = self.part_in(request, Op::Write, buffer) else {
            return;
        };
        let written = ByteRange::of(part, block);
        let before = self.tier.buffers[buffer.index()];
        if !before.valid.is_empty() {
            self.note_hit(request.id, before.block);
        }
        // A buffer tracks one range of valid bytes, so a gap has to be read now.
        if before.valid.is_apart_from(written) {
            self.load(buffer, Purpose::Load);
        }
        let state = &mut self.tier.buffers[buffer.index()];
        state.valid = state.valid.joined(written);
        self.tier.counters.prefetch.unused += u64::from(std::mem::take(&mut state.unused));
        self.tier.counters.cache_bytes_written += part.length;
        if self.machine.transfers.is_live(state.fill) {
            let needed = &mut self.machine.transfers[state.fill].state.needed_until;
            *needed = (*needed).max(block.end());
        }
        let dirty = stored == Stored::Dirty;
        if dirty {
            self.note_handled(request.id, part.length);
            self.mark_dirty(buffer, written);
        }
        self.wait_for_all(request.id, before.slot_holder);
        let is_durable = self.tier.pools[before.pool.index()].is_durable();
        if let Some(write) = self.write_cached(buffer, part) {
            self.machine.transfers[write].state.command.fua |=
                is_durable && request.flags.contains(Flags::FUA);
            self.wait_for_all(request.id, write);
        }
        if let Some(data) = &mut self.machine.data {
            let durable = dirty && is_durable && self.tier.cache_device.is_none();
            data.stored(request.id, (self.tier.index, buffer), part, durable);
        }
    }

    fn fill(&mut self, buffer: Buffer, waiter: Option<&Request>) {
        let block = self.extent_of(buffer);
        if self.tier.buffers[buffer.index()].valid != ByteRange::of(block, block) {
            self.load(buffer, Purpose::Load);
        }
        if let Some(request) = waiter {
            self.wait_for_all(request.id, self.tier.buffers[buffer.index()].fill);
        }
    }

    fn prefetch(&mut self, buffer: Buffer, how: Prefetch) {
        let beyond_end = self.extent_of(buffer).length == Bytes::ZERO;
        if beyond_end || !self.tier.buffers[buffer.index()].valid.is_empty() {
            return;
        }
        // Only a modelled disk can make a read free, or chain it to the one before.
        let is_modelled = !self.machine.devices.is_real() && !self.tier.has_tier_below;
        let how = if is_modelled { how } else { Prefetch::Separate };
        self.load(buffer, Purpose::Prefetch(how));
        self.tier.buffers[buffer.index()].unused = true;
        self.tier.counters.prefetch.issued += 1;
    }

    fn write_back(&mut self, buffer: Buffer, waiter: Option<&Request>) {
        self.write_out(buffer, self.tier.buffers[buffer.index()].dirty);
        if let Some(request) = waiter {
            self.wait_for_all(request.id, self.tier.buffers[buffer.index()].write_back);
        }
    }

    fn write_whole(&mut self, buffer: Buffer) {
        self.write_out(buffer, self.tier.buffers[buffer.index()].valid);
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
        self.close_all();
    }

    fn wake_at(&mut self, time: Nanos) {
        self.machine.timers.push(Reverse((
            time.max(self.machine.now),
            Timer::Wake(self.tier.index as u32),
        )));
    }

    fn block(&self, buffer: Buffer) -> BlockId {
        self.tier.buffers[buffer.index()].block
    }

    fn is_dirty(&self, buffer: Buffer) -> bool {
        !self.tier.buffers[buffer.index()].dirty.is_empty()
    }

    fn is_busy(&self, buffer: Buffer) -> bool {
        let state = &self.tier.buffers[buffer.index()];
        self.machine.transfers.is_live(state.fill)
            || self.machine.transfers.is_live(state.write_back)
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
}
