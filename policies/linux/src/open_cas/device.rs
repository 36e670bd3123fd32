//! Open CAS on its device: a table with an entry for each line, and then the lines. A page of the
//! table is written whenever some of a line in it turns dirty or clean.

use std::ops::{Range, RangeInclusive};

use blklab_base::{BlockRange, Bytes, Flags};
use blklab_policy::{Entry, Io, Request, Setup};

use super::order::Order;
use crate::support::{Contents, FreeSlots, Grouping, Metadata, PAGE};

/// The metadata of any cache, and that of each line, in round figures.
const FIXED_METADATA: Bytes = Bytes::mib(16);
const LINE_METADATA: Bytes = Bytes(77);
/// An entry has this much for the line's address, and two bits for each sector.
const ADDRESS_SIZE: u64 = 10;

pub(super) struct Device {
    line: Grouping,
    /// Each is for a line.
    slots: FreeSlots,
    /// The lines of the request being handled, and the slot of each.
    lines: BlockRange,
    slots_of_lines: Vec<u64>,
    metadata: Metadata,
    entries_in_page: u64,
}

impl Device {
    pub(super) fn new(setup: &Setup, contents: &Contents<Order>, line: Grouping) -> Self {
        let lines = setup.capacity.0 / line.0;
        let sectors = (setup.block_size.bytes() * line.0).sectors().0;
        let metadata = FIXED_METADATA + LINE_METADATA * lines;
        Self {
            line,
            slots: FreeSlots::new(lines),
            lines: BlockRange::default(),
            slots_of_lines: Vec::new(),
            metadata: contents.lay_out(setup, metadata, lines * line.0),
            entries_in_page: (PAGE.0 / (ADDRESS_SIZE + sectors / 4)).max(1),
        }
    }

    /// The slots for lines that have the `slots` for blocks.
    #[inline]
    fn of_lines(&self, slots: Range<u64>) -> Range<u64> {
        self.line.count_in(slots.start)..self.line.count_in(slots.end - 1) + 1
    }

    /// Finds the slot of each of `lines`, which are mapped, and gives one to those that have none.
    #[inline]
    pub(super) fn find_slots(
        &mut self,
        lines: BlockRange,
        contents: &Contents<Order>,
        io: &dyn Io,
    ) {
        const NONE: u64 = u64::MAX;
        if !io.has_device() {
            return;
        }
        self.lines = lines;
        self.slots_of_lines.clear();
        (self.slots_of_lines).resize(self.line.count_in(lines.count) as usize, NONE);
        for (blocks, entry) in contents.held(lines) {
            let skipped = (blocks.first.key() - contents.blocks(entry).first.key()) as usize;
            let slots = contents.slots(entry, io).flatten().skip(skipped);
            for (block, slot) in blocks.iter().zip(slots) {
                let index = self.line.count_in(block.key() - lines.first.key());
                self.slots_of_lines[index as usize] = self.line.count_in(slot);
            }
        }
        for lacking in self.slots_of_lines.split_mut(|slot| *slot != NONE) {
            let mut done = 0;
            while done < lacking.len() {
                let taken = self.slots.peek((lacking.len() - done) as u64);
                self.slots.take(taken.clone());
                for slot in taken {
                    lacking[done] = slot;
                    done += 1;
                }
            }
        }
    }

    /// Admits the first of `blocks`, and perhaps more, to the slots that were just
    /// [found](Self::find_slots). They are a piece that is not held.
    #[inline]
    pub(super) fn admit(
        &self,
        blocks: BlockRange,
        contents: &mut Contents<Order>,
        io: &mut dyn Io,
    ) -> Entry {
        if !io.has_device() {
            return contents.admit(blocks, io);
        }
        let place = blocks.first.key() - self.lines.first.key();
        let index = self.line.count_in(place);
        let (slots, within) = (
            &self.slots_of_lines[index as usize..],
            place - index * self.line.0,
        );
        let expected = (slots[0]..).take(blocks.count as usize);
        let adjacent = slots.iter().zip(expected).take_while(|(a, b)| *a == b);
        let entry = contents.admit(
            blocks.take(adjacent.count() as u64 * self.line.0 - within),
            io,
        );
        io.place(contents.buffer(entry), slots[0] * self.line.0 + within);
        entry
    }

    /// Frees the slots of the lines that have the `slots` for blocks.
    #[inline]
    pub(super) fn free(&mut self, slots: Range<u64>) {
        self.slots.free(self.of_lines(slots));
    }

    /// Gives up the data of `entry`, and the slot of each line that then has none.
    pub(super) fn vacate(
        &mut self,
        contents: &mut Contents<Order>,
        entry: Entry,
        is_discarded: bool,
        io: &mut dyn Io,
    ) {
        let slots: Vec<_> = contents.slots(entry, io).flatten().collect();
        contents.vacate(entry, is_discarded, io);
        for (block, slot) in contents.blocks(entry).iter().zip(slots) {
            let line = self.line.blocks(self.line.of(block));
            if contents.held(line).next().is_none() {
                self.free(slot..slot + 1);
            }
        }
    }

    /// The pages of the table that describe the blocks in `slots`.
    #[inline]
    pub(super) fn pages(&self, slots: Range<u64>) -> RangeInclusive<u64> {
        let lines = self.of_lines(slots);
        lines.start / self.entries_in_page..=(lines.end - 1) / self.entries_in_page
    }

    /// Writes `pages` of the table after the data of `waiter`, and with its FUA. It leaves none.
    #[inline]
    pub(super) fn write(&self, pages: &mut Vec<u64>, waiter: Option<&Request>, io: &mut dyn Io) {
        let fua = waiter.is_some_and(|request| request.flags.contains(Flags::FUA));
        pages.sort_unstable();
        pages.dedup();
        for run in pages.chunk_by(|page, next| page + 1 == *next) {
            let length = PAGE * run.len() as u64;
            io.send(self.metadata.write(PAGE * run[0], length, fua), waiter);
        }
        pages.clear();
    }
}
