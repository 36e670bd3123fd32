//! dm-writecache on its device: a table with an entry for each block, and then the blocks. New
//! entries count only once a commit has written them, and then the superblock.

use std::collections::BTreeSet;
use std::ops::Range;

use blklab_base::{Bytes, Nanos};
use blklab_policy::runs::Piece;
use blklab_policy::{CommitAfter, DeviceIo, Entry, Io, Params, PolicyError, Request, Setup};

use super::order::Order;
use crate::support::{Alarm, Contents, FreeSlots, Metadata, PAGE, period};

/// The bytes of the device that describe each block.
pub(super) const ENTRY_SIZE: u64 = 16;
/// The table is written in pieces of this size.
const REGION: Bytes = Bytes::kib(64);

pub(super) struct Device {
    is_ssd: bool,
    capacity: u64,
    slots: FreeSlots,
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
        contents: &Contents<Order>,
        capacity: u64,
        is_ssd: bool,
    ) -> Result<Self, PolicyError> {
        let table = setup.block_size.bytes() * (setup.capacity.0 - capacity);
        Ok(Self {
            is_ssd,
            capacity,
            slots: FreeSlots::new(capacity),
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

    fn note_changed(&mut self, slots: &Range<u64>) {
        let region = |slot: u64| slot * ENTRY_SIZE / REGION.0;
        (self.changed).extend(region(slots.start)..=region(slots.end - 1));
    }

    /// Admits the first blocks of `piece` for a write, and finds their slots. They get entries of
    /// their own if they are `new`. Blocks that are held must then come one at a time.
    #[inline]
    pub(super) fn admit(
        &mut self,
        mut piece: Piece,
        is_new: bool,
        contents: &mut Contents<Order>,
        io: &mut dyn Io,
    ) -> Entry {
        if !io.has_device() {
            return contents.admit_piece(piece, io);
        }
        self.due.get_or_insert(io.now() + self.autocommit_time);
        let takes_slots = is_new && contents.len() < self.capacity;
        let mut slots = self.slots.peek(piece.blocks.count);
        if takes_slots {
            piece.blocks = piece.blocks.take(slots.end - slots.start);
        }
        let entry = contents.admit_piece(piece, io);
        let (buffer, count) = (contents.buffer(entry), contents.blocks(entry).count);
        if takes_slots {
            slots.end = slots.start + count;
            self.slots.take(slots.clone());
            if piece.entry.is_some() {
                self.free(entry, contents, io);
            }
        } else {
            let slot = io.slots(buffer, 0).0;
            slots = slot..slot + 1;
        }
        if is_new {
            self.uncommitted += count;
            self.note_changed(&slots);
            io.place(buffer, slots.start);
        }
        if !self.is_ssd {
            // Persistent memory takes its entries without a command.
            io.trust_place(buffer);
        }
        entry
    }

    pub(super) fn free(&mut self, entry: Entry, contents: &Contents<Order>, io: &dyn Io) {
        for slots in contents.slots(entry, io) {
            self.note_changed(&slots);
            self.slots.free(slots);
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
