//! The I/O of a cache that sits on a device: its data, its commits, and the flushes of the disks
//! that let it forget what it has written back.
//!
//! A transfer for that device enters its queue only once nothing blocks it. So the queue cannot
//! fill with transfers that wait for one behind them.

use std::collections::VecDeque;

use blklab_base::{Bytes, DeviceId, Extent, Nanos, Op};
use blklab_disks::{Command, Span};
use blklab_policy::{Buffer, CommitAfter, DeviceIo, Request};
use rustc_hash::FxHashMap;

use super::TierIo;
use super::buffer_table::BufferState;
use super::slots::Slots;
use crate::Error;
use crate::slab::{Handle, grown};
use crate::timed::transfer::{Purpose, Row};

struct Commit {
    steps: Vec<DeviceIo>,
    first: Handle,
    last: Handle,
    /// Whether some I/O is held back until it ends. It then cannot wait for any more writes.
    holds_back: bool,
}

impl Commit {
    /// Whether it has the kinds of `steps`, in order, among its own.
    fn covers(&self, steps: &[DeviceIo]) -> bool {
        let kind = |step: &DeviceIo| match *step {
            DeviceIo::Metadata { pool, fua, .. } => Some((pool, fua)),
            _ => None,
        };
        let mut own = self.steps.iter().map(kind);
        steps.iter().all(|step| own.any(|own| own == kind(step)))
    }
}

/// The write-backs that one disk has completed and not yet made durable.
#[derive(Default)]
struct Unflushed {
    flush: Handle,
    /// Those that `flush` covers, and those that completed after it was submitted.
    covered: Vec<Handle>,
    later: Vec<Handle>,
}

#[derive(Default)]
pub(super) struct DeviceState {
    pub(super) slots: Slots,
    /// The buffer that was last placed, if that moved it.
    moved: Option<Buffer>,
    /// The writes of data that no commit waits for yet. Some have completed.
    writes: VecDeque<Handle>,
    /// The unfinished commits, oldest first.
    commits: VecDeque<Commit>,
    /// By row.
    unflushed: Vec<Unflushed>,
    /// On a real device, the last transfer in or out of each slot.
    last_in_slot: FxHashMap<Bytes, Handle>,

    /// Of the policy's current answer: its writes of data, what a barrier would wait for, and what
    /// its barriers do wait for.
    stored: Vec<Handle>,
    pub(super) flushes: Vec<Handle>,
    pub(super) barrier: Vec<Handle>,
}

impl DeviceState {
    pub(super) fn new(slots: Slots) -> Self {
        Self {
            slots,
            ..Self::default()
        }
    }
}

impl TierIo<'_> {
    /// The policy has returned. Submits what it asked for.
    #[inline]
    pub(crate) fn end_answer(&mut self) {
        self.close_all();
        self.forget_answer();
    }

    /// What was asked for so far is no part of the policy's next answer.
    #[inline]
    pub(crate) fn forget_answer(&mut self) {
        if self.tier.cache_device.is_some() {
            let device = &mut self.tier.device;
            device.stored.clear();
            device.flushes.clear();
            device.barrier.clear();
        }
    }

    /// Moves `extent` in or out of `buffer` on the cache's own device. `gathered` is given each
    /// transfer that takes some of it, with that part. A cache in memory needs none.
    #[inline(always)]
    pub(super) fn gather_cached(
        &mut self,
        op: Op,
        buffer: Buffer,
        state: &BufferState,
        mut extent: Extent,
        mut gathered: impl FnMut(&mut Self, Handle, Extent),
    ) {
        let Some(row) = self.tier.cache_device else {
            return;
        };
        while extent.length > Bytes::ZERO {
            let (transfer, length) = self.gather_adjacent(row, op, buffer, state, extent);
            gathered(self, transfer, Extent { length, ..extent });
            extent = Extent::new(
                extent.device,
                extent.offset + length,
                extent.length - length,
            );
        }
    }

    /// Gathers as much of `extent` as goes into one command, and returns how much that is.
    #[inline]
    fn gather_adjacent(
        &mut self,
        row: Row,
        op: Op,
        buffer: Buffer,
        state: &BufferState,
        mut extent: Extent,
    ) -> (Handle, Bytes) {
        let block_size = self.machine.block_size;
        let touched = block_size.touched(extent);
        let skipped = touched.first.key() - state.blocks.first.key();
        let (slot, mut adjacent) = self.tier.device.slots.adjacent(buffer, skipped);
        if self.may_fill_cache_command(op, extent.length) {
            adjacent = 1;
        }
        let whole = block_size.extent(touched.take(adjacent));
        extent.length = extent.length.min(whole.end() - extent.offset);
        let slot = self.tier.device.slots.offset(state.pool, slot);
        let (offset, length) = (slot + (extent.offset - whole.offset), extent.length);
        let command = Command::new(op, Span { offset, length });
        if !self.machine.devices.is_real() {
            return (self.gather_on_cache_device(row, command, extent), length);
        }
        // A real device has contents, and may reorder what it is given together.
        let last = self.tier.device.last_in_slot.get(&slot);
        let (last, transfers) = (last.copied().unwrap_or_default(), &self.machine.transfers);
        if op == Op::Read && transfers.is_live(last) && transfers[last].state.sequence == 0 {
            // It may be waiting for a write-back that is still growing, which must not wait for it.
            self.close_all();
        }
        let transfer = self.gather_on_cache_device(row, command, extent);
        if transfer != last {
            self.order_after(transfer, last);
        }
        self.tier.device.last_in_slot.insert(slot, transfer);
        (transfer, length)
    }

    /// Writes `part` of `buffer` to the cache's device, if there is one. `gathered` is given each
    /// write.
    #[inline(always)]
    pub(super) fn write_cached(
        &mut self,
        buffer: Buffer,
        state: &BufferState,
        mut part: Extent,
        mut gathered: impl FnMut(&mut Self, Handle),
    ) {
        if self.tier.cache_device.is_none() {
            return;
        }
        // What is still being read from the disk will be written to the new slot anyway.
        let has_moved = self.tier.device.moved.take() == Some(buffer);
        if has_moved && state.blocks.count == 1 && !self.machine.transfers.is_live(state.data.fill)
        {
            part = (state.data.valid).extent(self.machine.block_size.extent(state.blocks));
        }
        self.gather_cached(Op::Write, buffer, state, part, |io, write, part| {
            io.order_after(write, state.data.slot_holder);
            let (device, transfers) = (&mut io.tier.device, &io.machine.transfers);
            if device.stored.last() != Some(&write) {
                let is_done = |write: &mut Handle| !transfers.is_live(*write);
                while device.writes.pop_front_if(is_done).is_some() {}
                device.writes.push_back(write);
                device.stored.push(write);
            }
            if let Some(data) = &mut io.machine.data {
                data.attach(write.index(), (io.tier.index, buffer), part, false);
            }
            gathered(io, write);
        });
    }

    /// Writes to the cache's device what `read` has brought from the disk, up to the address `end`.
    pub(super) fn keep_loaded(&mut self, read: Handle, end: Bytes) {
        let mut loaded = std::mem::take(&mut self.machine.transfers[read].loaded);
        // Buffers may have been split, or freed and used again.
        if loaded.len() > 1 {
            loaded.sort_unstable_by_key(|buffer| (self.state(*buffer).blocks.first, buffer.0));
            loaded.dedup();
        }
        for &buffer in &loaded {
            let state = self.state(buffer);
            let extent = self.extent_of(state.blocks);
            if state.allocated && state.data.fill == read && extent.end() <= end {
                self.write_cached(buffer, &state, extent, |_, _| {});
            }
        }
        self.machine.transfers[read].loaded = loaded;
    }

    #[inline]
    pub(super) fn place_on_device(&mut self, buffer: Buffer, slot: u64) {
        let state = self.state(buffer);
        match (self.tier.device.slots).place(buffer, state.pool, slot, state.blocks.count) {
            Some(moved) => {
                self.tier.device.moved = (moved && !state.data.valid.is_empty()).then_some(buffer);
                if let Some(data) = &mut self.machine.data {
                    data.placed((self.tier.index, buffer));
                }
            }
            None => self.outside_layout(),
        }
    }

    #[cold]
    fn outside_layout(&mut self) {
        let problem = "it used an address on its device that it had not laid out";
        self.machine.fail(Error::PolicyFault(problem.to_owned()));
    }

    /// Submits `step` to follow all that is in `after`.
    fn submit_step(&mut self, row: Row, step: DeviceIo, after: &[Handle]) -> Handle {
        let mut command = Command::new(Op::Flush, Span::default());
        let mut has_fua = false;
        if let DeviceIo::Metadata {
            pool,
            offset,
            length,
            fua,
        } = step
        {
            match self.tier.device.slots.metadata(pool, offset, length) {
                Some(span) => (command, has_fua) = (Command::new(Op::Write, span), fua),
                None => self.outside_layout(),
            }
        }
        let handle = self.new_transfer(Purpose::Commit, Extent::default(), row, command);
        self.machine.transfers[handle].state.command.fua = has_fua;
        for earlier in after {
            self.order_after(handle, *earlier);
        }
        self.submit(handle);
        handle
    }

    fn await_on_device(&mut self, transfer: Handle, waiter: Option<&Request>) {
        self.tier.device.flushes.push(transfer);
        if let Some(request) = waiter {
            self.wait_for_all(request.id, transfer);
        }
    }

    pub(super) fn send_to_device(&mut self, row: Row, step: DeviceIo, waiter: Option<&Request>) {
        self.close_all();
        let stored = std::mem::take(&mut self.tier.device.stored);
        let sent = self.submit_step(row, step, &stored);
        self.tier.device.stored = stored;
        self.await_on_device(sent, waiter);
    }

    fn forget_finished_commits(&mut self) {
        let is_done = |commit: &mut Commit| !self.machine.transfers.is_live(commit.last);
        while self.tier.device.commits.pop_front_if(is_done).is_some() {}
    }

    pub(super) fn commit_on_device(
        &mut self,
        row: Row,
        steps: &[DeviceIo],
        after: CommitAfter,
        waiter: Option<&Request>,
    ) {
        self.close_all();
        self.forget_finished_commits();
        let device = &mut self.tier.device;
        let mut last = device.commits.back().map(|c| c.last).unwrap_or_default();
        let mut earlier = Vec::new();
        if after == CommitAfter::Writes && !steps.is_empty() {
            earlier.extend(device.writes.drain(..));
        }
        // Only the oldest can have started.
        let waiting = device.commits.back().filter(|_| device.commits.len() > 1);
        let joined = waiting.filter(|c| c.covers(steps) && (earlier.is_empty() || !c.holds_back));
        if let Some(first) = joined.map(|commit| commit.first) {
            for write in earlier {
                self.order_after(first, write);
            }
        } else if let [step, rest @ ..] = steps {
            earlier.push(last);
            let first = self.submit_step(row, *step, &earlier);
            last = first;
            for step in rest {
                last = self.submit_step(row, *step, &[last]);
            }
            self.tier.device.commits.push_back(Commit {
                steps: steps.to_vec(),
                first,
                last,
                holds_back: false,
            });
        }
        self.await_on_device(last, waiter);
    }

    pub(super) fn raise_barrier(&mut self) {
        self.close_all();
        self.forget_finished_commits();
        let (device, transfers) = (&mut self.tier.device, &self.machine.transfers);
        if let Some(commit) = device.commits.back_mut() {
            commit.holds_back |= device.flushes.contains(&commit.last);
        }
        device.barrier.append(&mut device.flushes);
        let is_running = |commit: &&Commit| {
            !transfers.is_live(commit.first) || transfers[commit.first].state.blockers == 0
        };
        let running = device.commits.front().filter(is_running);
        device.barrier.extend(running.map(|commit| commit.last));
    }

    /// The write-back `write` has completed, and stays alive until its disk has been flushed.
    pub(super) fn await_flush(&mut self, write: Handle) {
        let transfer = &mut self.machine.transfers[write].state;
        transfer.service = None;
        let (row, device) = (transfer.row, transfer.extent.device);
        let unflushed = grown(&mut self.tier.device.unflushed, row.index());
        unflushed.later.push(write);
        if !self.machine.transfers.is_live(unflushed.flush) {
            self.flush_write_backs(row, device);
        }
    }

    fn flush_write_backs(&mut self, row: Row, device: DeviceId) {
        let nothing = Extent::new(device, Bytes::ZERO, Bytes::ZERO);
        let command = Command::new(Op::Flush, Span::default());
        let flush = self.new_transfer(Purpose::Commit, nothing, row, command);
        self.submit(flush);
        let unflushed = &mut self.tier.device.unflushed[row.index()];
        unflushed.flush = flush;
        unflushed.covered.append(&mut unflushed.later);
    }

    /// The flush for the write-backs on the disk in `row` has completed.
    pub(super) fn write_backs_flushed(&mut self, row: Row, device: DeviceId, end: Nanos) {
        for write in std::mem::take(&mut self.tier.device.unflushed[row.index()].covered) {
            self.release_transfer(write, end);
        }
        if !self.tier.device.unflushed[row.index()].later.is_empty() {
            self.flush_write_backs(row, device);
        }
    }
}
