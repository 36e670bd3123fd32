//! dm-writecache on its device: a table with an entry for each block, and then the blocks. New
//! entries count only once a commit has written them, and then the superblock.

use std::collections::BTreeSet;

use blklab_base::{BlockId, Bytes, Nanos};
use blklab_policy::{CommitAfter, DeviceIo, Io, Params, PolicyError, Request, Setup};

use crate::support::{Alarm, Contents, Metadata, PAGE, Slots, period};

/// The bytes of the device that describe each block.
pub(super) const ENTRY_SIZE: u64 = 16;
/// The table is written in pieces of this size.
const REGION: Bytes = Bytes::kib(64);

pub(super) struct Device {
    is_ssd: bool,
    capacity: u64,
    slots: Slots,
    metadata: Metadata,
    autocommit_blocks: u64,
    autocommit_time: Nanos,
    /// The regions of the table that have changed since they were written.
    changed: BTreeSet<u64>,
    /// How many entries are new since the last commit.
    uncommitted: u64,
    /// When the timer commits, if anything has been written since the last commit.
    due: Option<Nanos>,
    alarm: Alarm,
}

impl Device {
    /// `capacity` is the blocks that the table leaves.
    pub(super) fn new(
        params: &Params,
        setup: &Setup,
        contents: &Contents,
        capacity: u64,
        is_ssd: bool,
    ) -> Result<Self, PolicyError> {
        let table = setup.block_size.bytes() * (setup.capacity.0 - capacity);
        Ok(Self {
            is_ssd,
            capacity,
            slots: Slots::new(capacity),
            metadata: contents.lay_out(setup, table, capacity),
            autocommit_blocks: if is_ssd || params.is_given("autocommit_blocks") {
                params.within("autocommit_blocks", 1..)?
            } else {
                64
            },
            autocommit_time: period(params, "autocommit_time", Nanos::millis(1))?,
            changed: BTreeSet::new(),
            uncommitted: 0,
            due: None,
            alarm: Alarm::default(),
        })
    }

    /// An SSD's commit holds the lock that every request takes.
    pub(super) fn wait_for_lock(&self, io: &mut dyn Io) {
        if self.is_ssd {
            io.barrier();
        }
    }

    /// Whether a new entry would lie just after the last.
    pub(super) fn continues(&self) -> bool {
        self.slots.continues()
    }

    /// Finds the slot for a write of `block`, which gets an entry of its own if it `is_new`.
    pub(super) fn place(
        &mut self,
        block: BlockId,
        is_new: bool,
        contents: &mut Contents,
        io: &mut dyn Io,
    ) {
        if !io.has_device() {
            return;
        }
        if is_new
            && contents.len() < self.capacity
            && let Some(old) = self.slots.renew(block)
        {
            self.changed.insert(old * ENTRY_SIZE / REGION.0);
        }
        let slot = self.slots.take(block);
        if is_new {
            self.uncommitted += 1;
            self.changed.insert(slot * ENTRY_SIZE / REGION.0);
        }
        contents.place(block, slot, io);
        if !self.is_ssd {
            // Persistent memory takes its entries without a command.
            contents.trust_place(block, io);
        }
        self.due.get_or_insert(io.now() + self.autocommit_time);
    }

    pub(super) fn free(&mut self, block: BlockId) {
        if let Some(slot) = self.slots.free(block) {
            self.changed.insert(slot * ENTRY_SIZE / REGION.0);
        }
    }

    /// One write for all that has changed in the table. Persistent memory needs none.
    fn table_write(&mut self) -> Option<DeviceIo> {
        let changed = std::mem::take(&mut self.changed);
        let first = changed.first().filter(|_| self.is_ssd)?;
        Some((self.metadata).write(REGION * *first, REGION * changed.len() as u64, false))
    }

    /// Makes durable that entries were freed.
    pub(super) fn commit_freed(&mut self, io: &mut dyn Io) {
        if let Some(table) = self.table_write() {
            io.commit(&[table, DeviceIo::Flush], CommitAfter::Commits, None);
        }
    }

    /// Makes all that was written durable.
    pub(super) fn commit(&mut self, waiter: Option<&Request>, io: &mut dyn Io) {
        let mut steps = Vec::new();
        let has_new_entries = std::mem::take(&mut self.uncommitted) > 0;
        if has_new_entries {
            steps.extend(self.table_write());
        }
        steps.extend(self.due.take().map(|_| DeviceIo::Flush));
        if has_new_entries && self.is_ssd {
            steps.push(self.metadata.write(Bytes::ZERO, PAGE, true));
        }
        io.commit(&steps, CommitAfter::Writes, waiter);
    }

    pub(super) fn commit_if_due(&mut self, io: &mut dyn Io) {
        match self.due {
            Some(due) if due <= io.now() || self.uncommitted >= self.autocommit_blocks => {
                self.commit(None, io);
            }
            Some(due) => self.alarm.by(due, io),
            None => {}
        }
    }
}
