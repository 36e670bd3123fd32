//! Merges the block-sized I/O that a policy asks for into transfers, and submits them.

use blklab_base::{Bytes, Extent, Flags, Op};
use blklab_disks::{Command, Span};
use blklab_policy::{Prefetch, Request};

use super::TierIo;
use crate::slab::Handle;
use crate::timed::counters::DiskUse;
use crate::timed::devices::Role;
use crate::timed::transfer::{Purpose, Row, TransferState};

/// A cache's own I/O is cut at this size, so that a flush of gigabytes is not one command. A single
/// request may be larger.
const LARGEST_MERGE: Bytes = Bytes::mib(4);

/// Each lane has at most one transfer that is still growing. They are submitted in this order, so
/// a transfer may wait for one in an earlier lane, and never for one in a later lane.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Lane {
    CacheRead,
    Write,
    Read,
    CacheWrite,
}

const LANES: [Lane; 4] = [Lane::CacheRead, Lane::Write, Lane::Read, Lane::CacheWrite];

fn cache_lane(op: Op) -> Lane {
    match op {
        Op::Read => Lane::CacheRead,
        _ => Lane::CacheWrite,
    }
}

#[derive(Default)]
pub(super) struct Gathering {
    lanes: [Option<Handle>; 4],
    /// The disks that the current purge has written to.
    purging: Vec<Row>,
    /// The transfer that took the last block to be written back.
    last_purged: Option<Handle>,
}

impl Gathering {
    /// Whatever is written back next is another purge, unless it continues the same command.
    pub(super) fn end_purge(&mut self) {
        self.purging.clear();
    }
}

impl TierIo<'_> {
    /// The transfer that now includes `extent`, which lies on one disk.
    #[inline(always)]
    pub(super) fn gather(&mut self, op: Op, purpose: Purpose, extent: Extent) -> Handle {
        let (lane, other) = match op {
            Op::Read => (Lane::Read, Lane::Write),
            _ => (Lane::Write, Lane::Read),
        };
        if let Some(open) = self.tier.gathering.lanes[other as usize]
            && self.machine.transfers[open]
                .state
                .extent
                .overlap(extent)
                .is_some()
        {
            self.close(other);
        }
        let (disk, span) = self.tier.layout.locate(extent);
        let row = self.row(disk);
        self.gather_in(lane, purpose, extent, row, Command::new(op, span))
    }

    #[inline(always)]
    fn growing(&self, lane: Lane) -> Option<&TransferState> {
        Some(&self.machine.transfers[self.tier.gathering.lanes[lane as usize]?].state)
    }

    /// How much of `extent` is sure to go into one write to the disk.
    #[inline]
    pub(super) fn room_in_write(&self, purpose: Purpose, extent: Extent) -> Bytes {
        let block = self.machine.block_size.bytes();
        let read = self.growing(Lane::Read);
        if read.is_some_and(|read| read.extent.overlap(extent).is_some()) {
            return block;
        }
        let continued = self.growing(Lane::Write);
        let continued = continued.filter(|w| w.purpose == purpose && w.extent.precedes(extent));
        let room = continued.map(|write| LARGEST_MERGE.saturating_sub(write.extent.length));
        room.filter(|room| *room >= block).unwrap_or(LARGEST_MERGE)
    }

    /// Whether `length` more on the cache's own device could reach the largest size of a command.
    #[inline]
    pub(super) fn may_fill_cache_command(&self, op: Op, length: Bytes) -> bool {
        let so_far = self.growing(cache_lane(op)).map(|open| open.extent.length);
        so_far.unwrap_or_default() + length > LARGEST_MERGE
    }

    /// The transfer on the cache's own device that now includes `command`, which moves `extent`.
    pub(super) fn gather_on_cache_device(
        &mut self,
        row: Row,
        command: Command,
        extent: Extent,
    ) -> Handle {
        let lane = cache_lane(command.op);
        if let Some(open) = self.tier.gathering.lanes[lane as usize]
            && self.machine.transfers[open].state.command.span.end() != command.span.offset
        {
            self.close(lane);
        }
        self.gather_in(lane, Purpose::CacheDevice, extent, row, command)
    }

    #[inline(always)]
    fn gather_in(
        &mut self,
        lane: Lane,
        purpose: Purpose,
        extent: Extent,
        row: Row,
        command: Command,
    ) -> Handle {
        if let Some(handle) = self.tier.gathering.lanes[lane as usize] {
            let open = &mut self.machine.transfers[handle].state;
            let too_long =
                !purpose.is_demand() && open.extent.length + extent.length > LARGEST_MERGE;
            let continues = open.extent.precedes(extent) && open.row == row;
            if open.purpose == purpose && continues && !too_long {
                open.extent.length += extent.length;
                open.command.span.length += extent.length;
                return handle;
            }
            self.close(lane);
        }
        let handle = self.new_transfer(purpose, extent, row, command);
        self.tier.gathering.lanes[lane as usize] = Some(handle);
        handle
    }

    #[inline(always)]
    pub(super) fn new_transfer(
        &mut self,
        purpose: Purpose,
        extent: Extent,
        row: Row,
        mut command: Command,
    ) -> Handle {
        command.chained = purpose == Purpose::Prefetch(Prefetch::Chained);
        // A non-volatile cache has promised durability, and is about to forget the data.
        command.fua =
            matches!(purpose, Purpose::WriteBack(p) if self.tier.pools[p.index()].is_durable());
        let (task, flags) = self.tier.inherited;
        let handle = self.machine.transfers.claim();
        self.machine.transfers[handle].state = TransferState {
            purpose,
            extent,
            row,
            command,
            task,
            flags,
            counted: self.machine.counting,
            ..TransferState::default()
        };
        for position in 0..self.tier.device.barrier.len() {
            self.order_after(handle, self.tier.device.barrier[position]);
        }
        handle
    }

    /// Holds `later` back until `earlier` has completed.
    #[inline]
    pub(super) fn order_after(&mut self, later: Handle, earlier: Handle) {
        if self.machine.transfers.is_live(earlier)
            && self.machine.transfers[earlier].dependents.last() != Some(&later)
        {
            self.machine.transfers[earlier].dependents.push(later);
            self.machine.transfers[later].state.blockers += 1;
        }
    }

    /// Submits the transfer in `lane`, after any that it may be waiting for.
    fn close(&mut self, lane: Lane) {
        let first = match lane {
            Lane::CacheWrite => lane,
            _ => Lane::CacheRead,
        };
        for lane in &LANES[first as usize..=lane as usize] {
            if let Some(handle) = self.tier.gathering.lanes[*lane as usize].take() {
                self.submit(handle);
            }
        }
    }

    /// Submits every transfer that is still growing.
    #[inline]
    pub(crate) fn close_all(&mut self) {
        if self.tier.gathering.lanes.iter().any(Option::is_some) {
            self.close(Lane::Read);
            self.close(Lane::CacheWrite);
        }
        self.tier.gathering.end_purge();
    }

    /// Counts the `blocks` that were just gathered into `write` as part of the current purge.
    pub(super) fn note_purged(&mut self, write: Handle, blocks: u64) {
        let (transfer, gathering) = (
            &self.machine.transfers[write].state,
            &mut self.tier.gathering,
        );
        let is_new_command = gathering.last_purged.replace(write) != Some(write);
        let starts_purge = is_new_command && !gathering.purging.contains(&transfer.row);
        if starts_purge {
            gathering.purging.push(transfer.row);
        }
        let purges = u64::from(starts_purge);
        self.tier
            .counters
            .add_disk_writes(transfer.extent.device, purges);
        let counters = self.machine.devices[transfer.row].counters_mut();
        counters.purges += purges;
        counters.purged_blocks += blocks;
    }

    /// What a request's `disk_use` becomes when it waits for `transfer` as well.
    #[inline]
    pub(super) fn with_wait_for(&self, mut disk_use: DiskUse, transfer: Handle) -> DiskUse {
        let transfer = &self.machine.transfers[transfer].state;
        let is_submitted = transfer.sequence != 0;
        match transfer.purpose {
            Purpose::WriteBack(_) => disk_use.stalled = true,
            Purpose::Load | Purpose::Forward(_) if !is_submitted && !disk_use.made_io => {
                let queue = &self.machine.devices[transfer.row].queue;
                disk_use.stalled |= queue.outstanding() >= queue.limits.depth.max(1);
                disk_use.made_io = true;
            }
            _ => {}
        }
        disk_use
    }

    pub(super) fn submit(&mut self, handle: Handle) {
        let machine = &mut *self.machine;
        let is_awaited = !machine.transfers[handle].waiters.is_empty();
        let transfer = &mut machine.transfers[handle].state;
        let (row, device) = (transfer.row, &mut machine.devices[transfer.row]);
        transfer.parked = device.role == Role::Cache && transfer.blockers > 0;
        if transfer.parked {
            return;
        }
        if transfer.command.op == Op::Flush && self.tier.cache_device.is_some() {
            self.tier.device.flushes.push(handle);
        }
        if device.storage_disk().is_some() {
            machine.disk_ios += 1;
            machine.demand_ios += u64::from(transfer.purpose.is_demand());
            transfer.is_throttled = match transfer.purpose {
                // A cache that lays out its own device is one of the block layer's.
                Purpose::WriteBack(pool) => {
                    !is_awaited && self.tier.pools[pool.index()].spec.layout.is_some()
                }
                Purpose::Commit => device.queue.is_throttling(),
                _ => false,
            };
        }
        machine.sequence += 1;
        transfer.sequence = machine.sequence;
        transfer.submitted = machine.now;
        transfer.writing_time_before = device.queue.writing_time(machine.now);
        if let (Role::Cache, Some(capacity)) = (device.role, device.queue.limits.capacity) {
            let span = &mut transfer.command.span;
            span.length = span.length.min(capacity);
            span.offset = span.offset.min(capacity - span.length);
        }
        if transfer.purpose == Purpose::Commit && device.role != Role::Cache {
            // It follows nothing that is queued, and all of that may be waiting for it.
            device.queue.enter_window(handle, transfer);
            device.queue.make_ready(handle, transfer);
        } else {
            device.queue.submit(handle, &mut machine.transfers);
        }
        device.queue.release_throttled(machine.now);
        self.poll_later(row);
    }

    /// Passes `request` to the tier below in one piece, with its task and all its flags.
    pub(super) fn forward_to_tier(&mut self, request: &Request) {
        let (op, extent, purpose) = (request.op, request.extent, Purpose::Forward(request.id));
        let moves_data = op.transfers() && extent.length > Bytes::ZERO;
        let handle = if moves_data {
            self.gather(op, purpose, extent)
        } else {
            self.close(Lane::Read);
            let (disk, span) = self.tier.layout.locate(extent);
            let row = self.row(disk);
            self.new_transfer(purpose, extent, row, Command::new(op, span))
        };
        let transfer = &mut self.machine.transfers[handle].state;
        // It may have been merged with an earlier part of the same request.
        transfer.flags = request.flags | transfer.flags & (Flags::PREFLUSH | Flags::FUA);
        transfer.task = request.task;
        self.wait_for_all(request.id, handle);
        if !moves_data {
            self.submit(handle);
        } else if let Some(data) = &mut self.machine.data {
            data.forwarded(handle.index(), request.id, extent);
        }
    }

    /// Passes `request` to the disks that hold it.
    pub(super) fn forward_to_disks(&mut self, request: &Request) {
        if request.flushes() {
            let nothing = Extent::new(request.extent.device, Bytes::ZERO, Bytes::ZERO);
            self.forward_command(request, Op::Flush, nothing);
        }
        match request.op {
            Op::Flush => {}
            Op::Read | Op::Write => self.forward_data(request),
            op => self.forward_command(request, op, request.extent),
        }
    }

    fn forward_data(&mut self, request: &Request) {
        let is_as_recorded =
            self.machine.devices.trace_clock.is_some() && self.machine.is_from_trace(request.id);
        let mut rest = request.extent;
        while rest.length > Bytes::ZERO {
            let length = self.tier.layout.locate(rest).1.length;
            let piece = Extent { length, ..rest };
            let handle = self.gather(request.op, Purpose::Forward(request.id), piece);
            let transfer = &mut self.machine.transfers[handle].state;
            transfer.command.fua |= request.op == Op::Write && request.flags.contains(Flags::FUA);
            transfer.after_flush |= request.flushes();
            transfer.is_as_recorded = is_as_recorded;
            self.wait_for_all(request.id, handle);
            if let Some(data) = &mut self.machine.data {
                data.forwarded(handle.index(), request.id, piece);
            }
            rest = Extent::new(rest.device, piece.end(), rest.length - length);
        }
    }

    /// Sends each disk one command that moves no data.
    fn forward_command(&mut self, request: &Request, op: Op, extent: Extent) {
        self.close(Lane::Read);
        let home = self.tier.layout.locate(extent).0;
        for disk in self.tier.layout.disks_of(extent.device) {
            let span = if op.invalidates() {
                self.tier.layout.share(extent, disk)
            } else {
                Span::default()
            };
            let concerned = match op {
                Op::Flush => true,
                Op::Other => disk == home,
                _ => span.length > Bytes::ZERO,
            };
            if concerned {
                let purpose = Purpose::Forward(request.id);
                let row = self.row(disk);
                let handle = self.new_transfer(purpose, extent, row, Command::new(op, span));
                self.wait_for_all(request.id, handle);
                self.submit(handle);
            }
        }
    }
}
