//! Sends buffers to the disk.
//!
//! At the end of the trace a policy writes back all that is dirty at once. A transfer for each
//! would take several times the memory of the cache itself, so most wait in a list until their
//! disk's queue is short. Its scheduler sees the same transfers either way.

use blklab_base::{Bytes, Extent, Op};
use blklab_policy::runs::memory;
use blklab_policy::{Buffer, DiskId};

use super::TierIo;
use super::buffer_table::BufferState;
use crate::Error;
use crate::slab::{Handle, grown};
use crate::timed::transfer::Purpose;

/// The drain's write-backs are deferred once there are this many transfers.
const MOST_AT_ONCE: usize = 1 << 12;

/// Which of a buffer's bytes are written.
#[derive(Clone, Copy)]
pub(super) enum Written {
    Dirty,
    Valid,
}

#[derive(Clone, Copy)]
#[repr(C, packed)]
struct Deferred {
    buffer: Buffer,
    written: Written,
    starts_batch: bool,
}

/// The deferred write-backs for one disk.
#[derive(Default)]
struct Backlog {
    items: Vec<Deferred>,
    done: usize,
    last_batch: u64,
}

#[derive(Default)]
pub(super) struct Drain {
    /// Whether the policy is answering the call to drain.
    is_on: bool,
    batch: u64,
    /// Whether the current batch has had a write-back, which the rest must then go with.
    is_in_batch: bool,
    /// By disk. It is empty until something is deferred.
    backlogs: Vec<Backlog>,
}

impl Drain {
    #[inline]
    pub(super) fn end_batch(&mut self) {
        self.batch += 1;
        self.is_in_batch = false;
    }
}

impl TierIo<'_> {
    /// As [`Io::write_limit`](blklab_policy::Io::write_limit).
    #[inline]
    pub(super) fn writable_blocks(&self, state: &BufferState) -> u64 {
        let block_size = self.machine.block_size;
        let (purpose, extent) = (
            Purpose::WriteBack(state.pool),
            block_size.extent(state.blocks),
        );
        let room = block_size.fit(self.room_in_write(purpose, extent));
        room.0.clamp(1, state.blocks.count)
    }

    /// Sends the `written` bytes of `buffer`, which include all its dirty ones, to the disk.
    #[inline]
    pub(super) fn write_out(&mut self, buffer: Buffer, written: Written) {
        let state = self.state(buffer);
        let range = match written {
            Written::Dirty => state.data.dirty,
            Written::Valid => state.data.valid,
        };
        if range.is_empty()
            || state.deferred
            || self.tier.drain.is_on && self.defer(buffer, written)
        {
            return;
        }
        let first = range.extent(self.extent_of(state.blocks.first.into()));
        let write = self.gather_write_back(buffer, &state, first);
        let mut all = first;
        // The first block may end the commands that were growing, so the others follow it.
        if state.blocks.count > 1 {
            let rest = self.machine.block_size.extent(state.blocks.skip(1));
            if self.gather_write_back(buffer, &state, rest) != write {
                let problem = "it wrote back more blocks together than one command could take";
                self.machine.fail(Error::PolicyFault(problem.to_owned()));
            }
            all.length += rest.length;
        }
        self.move_dirty_to(write, buffer, state, all);
        self.note_purged(write, state.blocks.count);
    }

    /// The write that now includes `extent` of `buffer`, after any reads of the cache's device.
    #[inline(always)]
    fn gather_write_back(&mut self, buffer: Buffer, state: &BufferState, extent: Extent) -> Handle {
        let (purpose, mut write) = (Purpose::WriteBack(state.pool), None);
        self.gather_cached(Op::Read, buffer, state, extent, |io, source, part| {
            if let Some(data) = &mut io.machine.data {
                data.ignore(source.index(), part);
            }
            let gathered = *write.insert(io.gather(Op::Write, purpose, part));
            io.order_after(gathered, source);
        });
        write.unwrap_or_else(|| self.gather(Op::Write, purpose, extent))
    }

    /// Makes `write` responsible for `extent` of `buffer`, which includes all its dirty bytes.
    #[inline(always)]
    pub(super) fn move_dirty_to(
        &mut self,
        write: Handle,
        buffer: Buffer,
        mut state: BufferState,
        extent: Extent,
    ) {
        let transfer = &mut self.machine.transfers[write].state;
        let dirty = std::mem::take(&mut state.data.dirty).length();
        if dirty > Bytes::ZERO {
            transfer.at_risk += dirty * state.blocks.count;
            transfer.dirty_since = transfer.dirty_since.min(state.data.written.first);
        }
        (state.data.write_back, state.data.write_back_bytes) = (write, dirty.0 as u32);
        if let Some(data) = &mut self.machine.data {
            let fua = transfer.command.fua;
            data.attach(write.index(), (self.tier.index, buffer), extent, fua);
        }
        self.set_state(buffer, &state);
    }

    /// Says whether the policy is answering the call to drain.
    pub(crate) fn set_draining(&mut self, is_on: bool) {
        self.tier.drain.is_on = is_on;
        self.tier.drain.end_batch();
    }

    /// Returns whether the write-back is left for later.
    fn defer(&mut self, buffer: Buffer, written: Written) -> bool {
        let drain = &mut self.tier.drain;
        let is_in_batch = std::mem::replace(&mut drain.is_in_batch, true);
        let has_room = is_in_batch || self.machine.transfers.len() < MOST_AT_ONCE;
        if drain.backlogs.is_empty() && has_room {
            return false;
        }
        let (batch, mut state) = (drain.batch, self.state(buffer));
        let disk = self.tier.layout.locate(self.extent_of(state.blocks)).0;
        let backlog = grown(&mut self.tier.drain.backlogs, disk.index());
        let item = Deferred {
            buffer,
            written,
            starts_batch: std::mem::replace(&mut backlog.last_batch, batch) != batch,
        };
        memory::push(&mut backlog.items, item);
        state.deferred = true;
        self.set_state(buffer, &state);
        true
    }

    /// Makes deferred write-backs until each disk's queue is long enough. Returns whether any are
    /// left.
    pub(crate) fn resume_drain(&mut self) -> bool {
        let mut has_more = false;
        for index in 0..self.tier.drain.backlogs.len() {
            let disk = DiskId(index as u32);
            while let backlog = &self.tier.drain.backlogs[index]
                && let Some(&item) = backlog.items.get(backlog.done)
            {
                if item.starts_batch {
                    self.close_all();
                    if self.used_queue(disk).is_some_and(|q| q.has_backlog()) {
                        has_more = true;
                        break;
                    }
                }
                let backlog = &mut self.tier.drain.backlogs[index];
                backlog.done += 1;
                if let Some(later) = backlog.items.get(backlog.done + 2) {
                    self.tier.buffers.preload(later.buffer);
                    self.tier.device.slots.preload(later.buffer);
                }
                self.write_deferred(item);
            }
            self.close_all();
        }
        has_more
    }

    /// The policy has no more use for the buffer, so it can be split here.
    fn write_deferred(&mut self, item: Deferred) {
        let (buffer, mut state) = (item.buffer, self.state(item.buffer));
        state.deferred = false;
        self.set_state(buffer, &state);
        while let count = self.writable_blocks(&state)
            && count < state.blocks.count
        {
            let head = self.split_buffer(buffer, count);
            self.write_out(head, item.written);
            state = self.state(buffer);
        }
        self.write_out(buffer, item.written);
    }
}
