//! dm-cache on its device: each chunk has a slot, and the map of them is committed when it has
//! changed. Which chunks are dirty is written only at shutdown.

use blklab_base::{BlockId, BlockRange, Bytes, Nanos};
use blklab_policy::runs::Directory;
use blklab_policy::{CommitAfter, DeviceIo, Entry, Io, Request, Setup};

use crate::support::{Alarm, Contents, FreeSlots, Grouping, Metadata, PAGE, Phase};

const COMMIT_PERIOD: Nanos = Nanos::secs(1);
/// A commit copies a block of the map, its index, and the two blocks that count the free space.
const PAGES_IN_COMMIT: u64 = 4;

pub(super) struct Device {
    chunk: Grouping,
    /// The slot of each chunk, by its first block.
    slots: Directory<u32>,
    free: FreeSlots,
    metadata: Metadata,
    phase: Phase,
    /// When the timer commits the map, if that has changed.
    due: Option<Nanos>,
    alarm: Alarm,
}

impl Device {
    pub(super) fn new(setup: &Setup, contents: &Contents, chunk: Grouping, phase: Phase) -> Self {
        let chunks = setup.capacity.0 / chunk.0;
        // LVM makes the metadata this large, and a spare of the same size.
        let metadata = (Bytes::mib(4) + Bytes(44) * chunks).max(Bytes::mib(8)) * 2;
        contents.trust_write_backs(setup);
        Self {
            chunk,
            slots: Directory::default(),
            free: FreeSlots::new(chunks),
            metadata: contents.lay_out(setup, metadata, chunks * chunk.0),
            phase,
            due: None,
            alarm: Alarm::default(),
        }
    }

    /// An entry with just the first of `blocks`, and perhaps more. They lie in one chunk, and are in
    /// its slot. A chunk that had none changes the map.
    #[inline]
    pub(super) fn admit(
        &mut self,
        blocks: BlockRange,
        contents: &mut Contents,
        io: &mut dyn Io,
    ) -> Entry {
        let piece = contents.find(blocks);
        let entry = contents.admit_piece(piece, io);
        if piece.entry.is_some() || !io.has_device() {
            return entry;
        }
        let chunk = self.chunk.of(blocks.first);
        let known = self.slots.get(chunk).unwrap_or_else(|| {
            if self.due.is_none() {
                let due = self.phase.tick_from(io.now() + Nanos(1), COMMIT_PERIOD);
                self.due = Some(due);
                self.alarm.by(due, io);
            }
            self.slots.insert(chunk.into(), self.free.take_one() as u32)
        });
        let slot = u64::from(self.slots.value(known)) * self.chunk.0;
        let buffer = contents.buffer(entry);
        io.place(buffer, slot + (blocks.first.key() - chunk.key()));
        if self.due.is_none() {
            // Its chunk is in the map already.
            io.trust_place(buffer);
        }
        entry
    }

    /// A demotion is committed at once, since the slot is about to hold other data.
    pub(super) fn demote(&mut self, chunk: BlockId, io: &mut dyn Io) {
        if let Some(known) = self.slots.get(chunk) {
            let slot = u64::from(self.slots.value(known));
            self.slots.remove(known);
            self.free.free(slot..slot + 1);
            self.due = Some(io.now());
            self.commit(None, io);
        }
    }

    /// Holds a flush or a FUA write back until the map has been committed.
    pub(super) fn commit_before(&mut self, request: &Request, io: &mut dyn Io) {
        self.commit(Some(request), io);
        io.barrier();
    }

    pub(super) fn commit_if_due(&mut self, io: &mut dyn Io) {
        match self.due {
            Some(due) if due <= io.now() => self.commit(None, io),
            Some(due) => self.alarm.by(due, io),
            None => {}
        }
    }

    fn commit(&mut self, waiter: Option<&Request>, io: &mut dyn Io) {
        let map = self.metadata.write(PAGE, PAGE * PAGES_IN_COMMIT, false);
        let superblock = self.metadata.write(Bytes::ZERO, PAGE, false);
        let all = [map, DeviceIo::Flush, superblock, DeviceIo::Flush];
        let steps = if self.due.take().is_some() {
            &all[..]
        } else {
            &[]
        };
        io.commit(steps, CommitAfter::Commits, waiter);
    }
}
