//! Starts transfers on their devices, and follows up when they complete or are killed.

use blklab_base::{BlockId, Bytes, Extent, Nanos, Op};
use blklab_disks::{Command, Service, Span};
use blklab_policy::{Buffer, DiskId, Piggyback, Prefetch};

use super::buffer_table::BufferState;
use super::byte_range::ByteRange;
use super::{Message, TierIo};
use crate::slab::Handle;
use crate::timed::data::NoPayloads;
use crate::timed::transfer::{Purpose, Row, TransferState};
use crate::{Error, Payloads, Tag};

/// How far a read command may skip ahead and still go on: this many bytes or this many blocks,
/// whichever is more. Any further is a seek.
const LONGEST_SKIP: (Bytes, u64) = (Bytes::kib(64), 8);

impl TierIo<'_> {
    /// Notes that the device in `row` may be able to start something.
    #[inline]
    pub(super) fn poll_later(&mut self, row: Row) {
        if self.tier.to_poll.last() != Some(&row) {
            self.tier.to_poll.push(row);
        }
    }

    /// A transfer that can start now, and its extent if it is a read that writes may ride on.
    #[inline]
    pub(crate) fn next_to_start(&mut self) -> Option<(Handle, Option<Extent>)> {
        loop {
            let row = *self.tier.to_poll.last()?;
            let machine = &mut *self.machine;
            let Some(handle) = machine.devices[row].pick(machine.now, &mut machine.transfers)
            else {
                self.tier.to_poll.pop();
                continue;
            };
            let transfer = &self.machine.transfers[handle].state;
            let is_demand_read = transfer.purpose.is_demand() && transfer.command.op == Op::Read;
            self.tier.starting = is_demand_read.then_some(handle);
            return Some((handle, is_demand_read.then_some(transfer.extent)));
        }
    }

    /// Starts the transfer that [`next_to_start`](Self::next_to_start) gave.
    pub(crate) fn start(&mut self, handle: Handle) -> Result<(), Error> {
        self.tier.starting = None;
        let machine = &mut *self.machine;
        let is_awaited = !machine.transfers[handle].waiters.is_empty();
        let (now, transfer) = (machine.now, &mut machine.transfers[handle].state);
        // A cache on a device lets one flush of the disk cover its background write-backs.
        if self.tier.cache_device.is_some()
            && let Purpose::WriteBack(pool) = transfer.purpose
            && !is_awaited
            && std::mem::take(&mut transfer.command.fua)
        {
            transfer.needs_flush = self.tier.pools[pool.index()].spec.flushes_write_backs;
            transfer.is_trusted = !transfer.needs_flush;
        }
        if transfer.purpose == Purpose::Prefetch(Prefetch::Free) {
            let instant = Service {
                transfer_start: now,
                end: now,
            };
            return self.issue(handle, Some(instant));
        }
        let device = &mut machine.devices[transfer.row];
        let (queue, (bytes, blocks)) = (&mut device.queue, LONGEST_SKIP);
        let skip = bytes.max(machine.block_size.bytes() * blocks);
        let without_seek = queue.head..=queue.head + skip;
        transfer.command.chained &= without_seek.contains(&transfer.command.span.offset);
        let behind_writes = queue.writing_time(now) - transfer.writing_time_before;
        queue.occupy(transfer, now);
        if transfer.counted {
            self.tier.counters.transfer_started(transfer);
            device.counters_mut().started(transfer, now, behind_writes);
        }
        // A read that writes ride on has its timing already.
        let settled = transfer.service;
        if device.is_tier() {
            if matches!(transfer.purpose, Purpose::Forward(_)) {
                device.queue.stop_tracking(handle, &mut machine.transfers);
            }
            machine.messages.push_back(Message::Down(handle));
        }
        self.issue(handle, settled)
    }

    /// Gives a transfer to its device's backend. `settled` is its timing if that is fixed already.
    fn issue(&mut self, handle: Handle, settled: Option<Service>) -> Result<(), Error> {
        let machine = &mut *self.machine;
        let (tag, transfer) = (Tag(handle.index()), &mut machine.transfers[handle].state);
        let payloads: &mut dyn Payloads = match &mut machine.data {
            Some(data) => {
                if let Some(disk) = machine.devices[transfer.row].storage_disk() {
                    data.started(tag, disk, transfer);
                } else if transfer.purpose == Purpose::Commit && transfer.command.op == Op::Write {
                    data.metadata_started(tag, self.tier.index);
                }
                data.as_mut()
            }
            None => &mut NoPayloads,
        };
        let devices = &mut machine.devices;
        transfer.service = devices.start(machine.now, tag, transfer, settled, payloads)?;
        transfer.started = Some(machine.now);

        // Requests that need only its first bytes go on as soon as these have come.
        let mut position = 0;
        while let Some(&waiter) = self.machine.transfers[handle].waiters.get(position) {
            let transfer = &mut self.machine.transfers[handle];
            if waiter.until < transfer.state.extent.end()
                && let Some(time) = transfer.state.arrival(waiter.until)
            {
                transfer.waiters.swap_remove(position);
                self.wait_until(waiter.request, time, waiter.slack);
                self.end_wait(waiter.request, Nanos::ZERO);
            } else {
                position += 1;
            }
        }
        Ok(())
    }

    /// Accounts for a transfer that has completed, and returns its device's row. Requests that
    /// waited for it stalled until `end`.
    pub(crate) fn complete(&mut self, handle: Handle, end: Nanos) -> Row {
        self.count_ended(
            handle,
            self.machine.transfers[handle].state.command.span.length,
        );
        let machine = &mut *self.machine;
        let (tag, transfer) = (Tag(handle.index()), &machine.transfers[handle].state);
        let (row, extent, purpose) = (transfer.row, transfer.extent, transfer.purpose);
        let is_cache_device = self.tier.cache_device == Some(row);
        if let Some(data) = &mut machine.data {
            if let Some(disk) = machine.devices[row].storage_disk() {
                data.completed(tag, disk, transfer, &machine.disks.layout);
            } else if is_cache_device {
                data.completed_on_cache_device(tag, self.tier.index, &transfer.command);
            }
        }
        if transfer.needs_flush {
            self.leave_queue(handle);
            self.unblock_on_same_device(handle);
            self.await_flush(handle);
        } else {
            self.retire(handle, extent.length, end);
        }
        if purpose == Purpose::Commit && !is_cache_device {
            self.write_backs_flushed(row, extent.device, end);
        }
        row
    }

    #[inline]
    fn count_ended(&mut self, handle: Handle, moved: Bytes) {
        let (now, transfer) = (self.machine.now, &self.machine.transfers[handle].state);
        if let (Some(started), true) = (transfer.started, transfer.counted) {
            let oldest = &mut self.tier.counters.dirty.age_max;
            *oldest = now.saturating_sub(transfer.dirty_since).max(*oldest);
            let counters = self.machine.devices[transfer.row].counters_mut();
            counters.ended(transfer, moved, now - started);
            if let Some(log) = &mut self.machine.log
                && let Some(disk) = self.machine.devices[transfer.row].storage_disk()
            {
                match self.machine.devices.take_member_ios(transfer.row) {
                    Some(ios) => {
                        for (io, end) in &ios {
                            let TransferState { row, command, .. } = io.state;
                            log.add(DiskId(row.0), io, command.span.length, *end);
                        }
                    }
                    None => log.add(disk, &self.machine.transfers[handle], moved, now),
                }
            }
        }
    }

    /// Frees a transfer that moved `moved` bytes by `end`, and releases all that waited for it.
    fn retire(&mut self, handle: Handle, moved: Bytes, end: Nanos) {
        self.leave_queue(handle);
        let transfer = &self.machine.transfers[handle].state;
        if matches!(transfer.purpose, Purpose::Load | Purpose::Prefetch(_)) {
            self.tier.counters.cache_bytes_written += moved;
            if self.tier.cache_device.is_some() {
                self.keep_loaded(handle, transfer.extent.offset + moved);
            }
        }
        self.release_transfer(handle, end);
    }

    #[inline]
    fn leave_queue(&mut self, handle: Handle) {
        let machine = &mut *self.machine;
        let row = machine.transfers[handle].state.row;
        let queue = &mut machine.devices[row].queue;
        queue.remove(handle, &mut machine.transfers, machine.now);
        self.poll_later(row);
    }

    /// Frees a transfer that has left its queue, with the slots and all else that waited for it.
    #[inline]
    pub(super) fn release_transfer(&mut self, handle: Handle, end: Nanos) {
        let (transfer, pools) = (&self.machine.transfers[handle].state, &mut self.tier.pools);
        if let Purpose::WriteBack(pool) = transfer.purpose {
            pools[pool.index()].at_risk -= transfer.at_risk;
        }
        if transfer.held_slots > 0 {
            pools[transfer.held_slots_pool.index()].held_slots -= transfer.held_slots;
        }
        for position in 0..self.machine.transfers[handle].waiters.len() {
            let waiter = self.machine.transfers[handle].waiters[position];
            self.end_wait(waiter.request, end.saturating_sub(waiter.slack));
        }
        while let Some(dependent) = self.machine.transfers[handle].dependents.pop() {
            if self.machine.transfers.is_live(dependent) {
                self.unblock(dependent);
            }
        }
        let transfers = &mut self.machine.transfers;
        transfers[handle].waiters.clear();
        transfers[handle].loaded.clear();
        transfers.free(handle);
        if let Some(data) = &mut self.machine.data {
            data.retired(Tag(handle.index()));
        }
    }

    /// Releases the transfers that only had to follow `handle` on its disk.
    fn unblock_on_same_device(&mut self, handle: Handle) {
        let row = self.machine.transfers[handle].state.row;
        for dependent in std::mem::take(&mut self.machine.transfers[handle].dependents) {
            let transfers = &mut self.machine.transfers;
            if transfers.is_live(dependent) && transfers[dependent].state.row == row {
                self.unblock(dependent);
            } else {
                transfers[handle].dependents.push(dependent);
            }
        }
    }

    fn unblock(&mut self, handle: Handle) {
        let transfer = &mut self.machine.transfers[handle].state;
        let row = transfer.row;
        if self.machine.devices[row].queue.unblock(handle, transfer) {
            self.poll_later(row);
        } else if transfer.blockers == 0 && transfer.parked {
            self.submit(handle);
        }
    }

    /// Kills the prefetches on `disk` that nobody waits for, adding their lost blocks to `lost`.
    pub(super) fn kill_prefetches_on(&mut self, disk: DiskId, lost: &mut Vec<BlockId>) {
        let now = self.machine.now;
        let queued = self
            .used_queue(disk)
            .into_iter()
            .flat_map(|q| q.in_window());
        let is_unwanted = |handle: &Handle| {
            let transfer = &self.machine.transfers[*handle].state;
            let served = transfer.needed_until == Bytes::ZERO
                || transfer.has_delivered(transfer.needed_until, now);
            let costly = [Prefetch::Separate, Prefetch::Chained].map(Purpose::Prefetch);
            served && costly.contains(&transfer.purpose)
        };
        for handle in queued.filter(is_unwanted).collect::<Vec<_>>() {
            let (transfer, tag) = (&self.machine.transfers[handle].state, Tag(handle.index()));
            let is_over = transfer.has_delivered(Bytes::MAX, now);
            if transfer.started.is_none()
                || !is_over && self.machine.devices.abort(now, transfer.row, tag)
            {
                self.kill(handle, lost);
            }
        }
    }

    fn kill(&mut self, handle: Handle, lost: &mut Vec<BlockId>) {
        let (now, block_size) = (self.machine.now, self.machine.block_size);
        let transfer = &self.machine.transfers[handle];
        let end_of = |block: &BlockId| block_size.extent(*block).end();
        let arrived = |block: &BlockId| transfer.state.has_delivered(end_of(block), now);
        let blocks = block_size.touched(transfer.state.extent).iter();
        let moved = block_size.bytes() * blocks.take_while(arrived).count() as u64;
        for &buffer in &transfer.loaded {
            let mut state = self.tier.buffers.get(buffer);
            if state.allocated && state.data.fill == handle && !arrived(&state.blocks.first) {
                state.data.valid = ByteRange::default();
                self.tier.counters.prefetch.killed += u64::from(std::mem::take(&mut state.unused));
                (self.tier.buffers).set(buffer, &state, &self.machine.transfers);
                lost.push(state.blocks.first);
            }
        }
        self.count_ended(handle, moved);
        self.retire(handle, moved, now);
    }

    /// Offers the drive `candidates` to write on its way to the read that is starting.
    pub(super) fn offer_piggyback(&mut self, candidates: &[Buffer], mode: Piggyback) {
        let Some(read) = self.tier.starting else {
            return;
        };
        let machine = &*self.machine;
        let (row, block_size) = (machine.transfers[read].state.row, machine.block_size);
        let writable_now = |buffer: &Buffer| -> Option<(Span, Buffer)> {
            let BufferState { blocks, data, .. } = self.state(*buffer);
            assert_eq!(blocks.count, 1, "it offered a run of blocks to a read");
            let (disk, span) =
                (self.tier.layout).locate(data.dirty.extent(block_size.extent(blocks)));
            let has_data = !data.dirty.is_empty() && !machine.transfers.is_live(data.slot_holder);
            let is_here = has_data && self.used_row(disk) == Some(row);
            (is_here && machine.devices[row].queue.is_clear(span)).then_some((span, *buffer))
        };
        let mut writes: Vec<_> = candidates.iter().filter_map(writable_now).collect();
        writes.sort_unstable_by_key(|(span, _)| span.offset);
        writes.dedup_by_key(|(span, _)| span.offset);
        if writes.is_empty() {
            return;
        }
        let spans: Vec<Span> = writes.iter().map(|(span, _)| *span).collect();
        let (machine, free_only) = (&mut *self.machine, mode == Piggyback::Free);
        let (tag, transfer) = (Tag(read.index()), &mut machine.transfers[read].state);
        let Some(ride) = (machine.devices).ride(machine.now, tag, transfer, &spans, free_only)
        else {
            return;
        };
        self.tier.starting = None;
        transfer.service = Some(ride.service);
        let counters = machine.devices[row].counters_mut();
        counters.piggybacks += u64::from(!ride.taken.is_empty());
        counters.piggybacked_blocks += ride.taken.len() as u64;
        for (span, buffer) in ride.taken.iter().map(|position| writes[*position]) {
            let state = self.state(buffer);
            let extent = state.data.dirty.extent(block_size.extent(state.blocks));
            let purpose = Purpose::WriteBack(state.pool);
            let write = self.new_transfer(purpose, extent, row, Command::new(Op::Write, span));
            self.move_dirty_to(write, buffer, state, extent);
            let queue = &mut self.machine.devices[row].queue;
            queue.enter_window(write, &mut self.machine.transfers[write].state);
            if let Err(error) = self.issue(write, Some(ride.service)) {
                self.machine.fail(error);
            }
        }
    }
}
