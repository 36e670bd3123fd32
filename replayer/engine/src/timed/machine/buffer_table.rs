//! The state of every buffer of a tier, packed into a record each.
//!
//! Nearly all buffers of a large cache are whole, and idle or in one transfer. Those fit in their
//! record. The others have more in a side table, which they leave again once their I/O is over.

use blklab_base::{BlockId, BlockRange, BlockSize, Nanos};
use blklab_policy::runs::memory;
use blklab_policy::{Buffer, Pool};

use super::byte_range::ByteRange;
use super::record::{Kind, Record, WORDS};
use crate::slab::{Handle, Slab};
use crate::timed::transfer::Transfer;

const FIRST_SWEEP: usize = 64;
const END: u64 = WORDS - 1;

/// When a dirty buffer was first and last written.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct WriteTimes {
    pub(super) first: Nanos,
    pub(super) last: Nanos,
}

/// All of it holds for each of the buffer's blocks. Only a single block can be partly valid.
#[derive(Clone, Copy, Default)]
pub(super) struct BufferState {
    pub(super) blocks: BlockRange,
    pub(super) pool: Pool,
    pub(super) allocated: bool,
    /// Prefetched, and not accessed since.
    pub(super) unused: bool,
    /// Its write-back is part of the drain, and has yet to be made.
    pub(super) deferred: bool,
    pub(super) data: BufferData,
}

impl BufferState {
    #[inline(always)]
    pub(super) fn empty(pool: Pool, blocks: BlockRange) -> Self {
        Self {
            blocks,
            pool,
            allocated: true,
            unused: false,
            deferred: false,
            data: BufferData::default(),
        }
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct BufferData {
    /// What it holds, or will once `fill` completes.
    pub(super) valid: ByteRange,
    pub(super) dirty: ByteRange,
    pub(super) written: WriteTimes,
    /// The read into it.
    pub(super) fill: Handle,
    /// The write out of it, and how many bytes at risk that accounts for.
    pub(super) write_back: Handle,
    pub(super) write_back_bytes: u32,
    /// The write-back of an earlier buffer that still holds its slot.
    pub(super) slot_holder: Handle,
}

impl BufferData {
    /// Without what no longer matters, so that equal states compare equal.
    #[inline(always)]
    pub(super) fn current(mut self, transfers: &Slab<Transfer>) -> Self {
        for handle in [&mut self.fill, &mut self.write_back, &mut self.slot_holder] {
            if !transfers.is_live(*handle) {
                *handle = Handle::default();
            }
        }
        if self.write_back == Handle::default() {
            self.write_back_bytes = 0;
        }
        if self.dirty.is_empty() {
            self.written = WriteTimes::default();
        }
        self
    }
}

#[derive(Clone, Copy, Default)]
struct Details {
    /// The buffer that last had this place.
    owner: u32,
    /// Whether its first block and its pool fit in a record.
    fits: bool,
    first: BlockId,
    pool: Pool,
    data: BufferData,
}

/// A side table whose places are reused.
#[derive(Default)]
struct Places<T> {
    items: Vec<T>,
    free: Vec<u32>,
}

impl<T> Places<T> {
    #[inline]
    fn add(&mut self, item: T) -> u64 {
        let Some(place) = self.free.pop() else {
            memory::push(&mut self.items, item);
            return self.items.len() as u64 - 1;
        };
        self.items[place as usize] = item;
        place.into()
    }
}

pub(super) struct BufferTable {
    whole: ByteRange,
    records: Vec<Record>,
    free: u64,
    rewritten: Places<WriteTimes>,
    details: Places<Details>,
    /// How many details there must be before those that are no longer needed are looked for.
    next_sweep: usize,
}

impl BufferTable {
    pub(super) fn new(block_size: BlockSize) -> Self {
        Self {
            whole: ByteRange::first(block_size.bytes()),
            records: Vec::new(),
            free: END,
            rewritten: Places::default(),
            details: Places::default(),
            next_sweep: FIRST_SWEEP,
        }
    }

    /// All of a block.
    #[inline]
    pub(super) fn whole(&self) -> ByteRange {
        self.whole
    }

    /// Every buffer that there has been.
    pub(super) fn all(&self) -> impl Iterator<Item = Buffer> + use<> {
        (0..self.records.len() as u32).map(Buffer)
    }

    /// The most buffers that there have been at once.
    pub(super) fn most(&self) -> u64 {
        self.records.len() as u64
    }

    /// Returns how many buffers are unused, and stops taking them to be.
    pub(super) fn take_unused(&mut self) -> u64 {
        let records = self.records.iter_mut();
        records.map(|record| u64::from(record.take_unused())).sum()
    }

    #[inline(always)]
    pub(super) fn preload(&self, buffer: Buffer) {
        memory::prefetch(&self.records, buffer.index());
    }

    #[inline(always)]
    pub(super) fn get(&self, buffer: Buffer) -> BufferState {
        let record = self.records[buffer.index()];
        let (word, mut data) = (record.word(), BufferData::default());
        let (mut first, mut pool) = (record.first(), record.pool());
        match record.kind() {
            Kind::Free | Kind::Empty => {}
            Kind::Clean => (data.valid, data.fill) = (self.whole, Handle::from_bits(word)),
            Kind::Cleaning => {
                (data.valid, data.write_back) = (self.whole, Handle::from_bits(word));
                data.write_back_bytes = self.whole.length().0 as u32;
            }
            Kind::Written => {
                (data.valid, data.dirty) = (self.whole, self.whole);
                (data.written.first, data.written.last) = (Nanos(word), Nanos(word));
            }
            Kind::Rewritten => {
                (data.valid, data.dirty) = (self.whole, self.whole);
                data.written = self.rewritten.items[word as usize];
            }
            Kind::Detailed => {
                Details {
                    first,
                    pool,
                    data,
                    ..
                } = self.details.items[word as usize]
            }
        }
        BufferState {
            blocks: BlockRange::new(first, record.count()),
            pool,
            allocated: record.kind() != Kind::Free,
            unused: record.is_unused(),
            deferred: record.is_deferred(),
            data,
        }
    }

    /// Changes the state of `buffer`, which is allocated.
    #[inline(always)]
    pub(super) fn set(&mut self, buffer: Buffer, state: &BufferState, transfers: &Slab<Transfer>) {
        self.leave_side_table(buffer);
        let data = state.data.current(transfers);
        let (BlockRange { first, count }, pool) = (state.blocks, state.pool);
        let (mut record, fits) = Record::new(first, count, pool, state.unused, state.deferred);
        let packed = if fits { self.pack(&data) } else { None };
        let (kind, word) = packed.unwrap_or_else(|| {
            let owner = buffer.0;
            let details = Details {
                owner,
                fits,
                first,
                pool,
                data,
            };
            (Kind::Detailed, self.details.add(details))
        });
        record.set(kind, word);
        self.records[buffer.index()] = record;
        if kind == Kind::Detailed && self.details.items.len() >= self.next_sweep {
            self.sweep(transfers);
        }
    }

    /// A new buffer in `state`.
    #[inline(always)]
    pub(super) fn add(&mut self, state: &BufferState, transfers: &Slab<Transfer>) -> Buffer {
        if self.free == END {
            assert!(
                self.records.len() < u32::MAX as usize,
                "a cache has too many buffers to track"
            );
            self.free = self.records.len() as u64;
            memory::push(&mut self.records, Record::free(END));
        }
        let buffer = Buffer(self.free as u32);
        self.free = self.records[buffer.index()].word();
        self.set(buffer, state, transfers);
        buffer
    }

    #[inline(always)]
    pub(super) fn remove(&mut self, buffer: Buffer) {
        self.leave_side_table(buffer);
        self.records[buffer.index()] = Record::free(self.free);
        self.free = buffer.0.into();
    }

    #[inline(always)]
    fn leave_side_table(&mut self, buffer: Buffer) {
        let record = self.records[buffer.index()];
        match record.kind() {
            Kind::Rewritten => self.rewritten.free.push(record.word() as u32),
            Kind::Detailed => self.details.free.push(record.word() as u32),
            _ => {}
        }
    }

    /// The kind and the word for `data`, which is current, unless it needs details.
    #[inline(always)]
    fn pack(&mut self, data: &BufferData) -> Option<(Kind, u64)> {
        let none = Handle::default();
        let is_idle = data.fill == none && data.write_back == none;
        if data.slot_holder != none || data.fill.to_bits() | data.write_back.to_bits() >= WORDS {
            None
        } else if data.valid != self.whole {
            (is_idle && data.valid.is_empty()).then_some((Kind::Empty, 0))
        } else if !data.dirty.is_empty() {
            (is_idle && data.dirty == self.whole).then(|| match data.written {
                WriteTimes { first, last } if first == last && first.0 < WORDS => {
                    (Kind::Written, first.0)
                }
                times => (Kind::Rewritten, self.rewritten.add(times)),
            })
        } else if data.write_back == none {
            Some((Kind::Clean, data.fill.to_bits()))
        } else {
            let is_all = u64::from(data.write_back_bytes) == self.whole.length().0;
            (is_all && data.fill == none).then(|| (Kind::Cleaning, data.write_back.to_bits()))
        }
    }

    /// Packs the buffers that no longer need details. It runs when the free places have run out.
    #[inline(never)]
    fn sweep(&mut self, transfers: &Slab<Transfer>) {
        if !self.details.free.is_empty() {
            return;
        }
        for place in 0..self.details.items.len() {
            let details = self.details.items[place];
            if details.fits
                && let Some((kind, word)) = self.pack(&details.data.current(transfers))
            {
                self.records[details.owner as usize].set(kind, word);
                self.details.free.push(place as u32);
            }
        }
        // The next sweep must have about as many new details to pay for it as there are in all.
        let (all, freed) = (self.details.items.len(), self.details.free.len());
        self.next_sweep = if freed * 4 < all { all + all / 4 } else { all };
    }
}
