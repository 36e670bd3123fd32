//! The state of every buffer of a tier, packed into 20 bytes each.
//!
//! Nearly all buffers of a large cache are whole, and idle or in one transfer. Those fit in their
//! record. The others have more in a side table, which they leave again once their I/O is over.

use blklab_base::{BlockId, BlockRange, BlockSize, Nanos};
use blklab_policy::runs::memory;
use blklab_policy::{Buffer, Pool};

use super::byte_range::ByteRange;
use crate::slab::{Handle, Slab};
use crate::timed::transfer::Transfer;

/// How many pools a record can tell apart.
pub(crate) const MOST_POOLS: usize = 1 << 16;
const FIRST_SWEEP: usize = 64;
const END: u64 = u64::MAX;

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

/// What a record's word holds.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// The next free record.
    Free,
    /// Nothing.
    Empty,
    /// The last read into it.
    Clean,
    /// The write-back of all of it.
    Cleaning,
    /// The time of the one write that made all of it dirty.
    Written,
    /// Its place in `rewritten`.
    Rewritten,
    /// Its place in `details`.
    Detailed,
}

#[derive(Clone, Copy)]
#[repr(C, packed)]
struct Record {
    first: BlockId,
    word: u64,
    pool: u16,
    /// One less than its number of blocks, and two flags.
    size: u8,
    kind: Kind,
}

const UNUSED: u8 = 1 << 6;
const DEFERRED: u8 = 1 << 7;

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
    /// Each with the buffer that last had that place.
    details: Places<(u32, BufferData)>,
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
        let take = |record: &mut Record| {
            let was_unused = record.size & UNUSED != 0;
            record.size &= !UNUSED;
            u64::from(was_unused)
        };
        self.records.iter_mut().map(take).sum()
    }

    #[inline(always)]
    pub(super) fn preload(&self, buffer: Buffer) {
        memory::prefetch(&self.records, buffer.index());
    }

    #[inline(always)]
    pub(super) fn get(&self, buffer: Buffer) -> BufferState {
        let record = self.records[buffer.index()];
        let (word, mut data) = (record.word, BufferData::default());
        match record.kind {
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
            Kind::Detailed => data = self.details.items[word as usize].1,
        }
        BufferState {
            blocks: BlockRange::new(record.first, u64::from(record.size % UNUSED) + 1),
            pool: Pool::at(record.pool.into()),
            allocated: record.kind != Kind::Free,
            unused: record.size & UNUSED != 0,
            deferred: record.size & DEFERRED != 0,
            data,
        }
    }

    /// Changes the state of `buffer`, which is allocated.
    #[inline(always)]
    pub(super) fn set(&mut self, buffer: Buffer, state: &BufferState, transfers: &Slab<Transfer>) {
        self.leave_side_table(buffer);
        let data = state.data.current(transfers);
        let (kind, word) = self.pack(&data).unwrap_or_else(|| {
            let place = self.details.add((buffer.0, data));
            (Kind::Detailed, place)
        });
        let flags = UNUSED * u8::from(state.unused) + DEFERRED * u8::from(state.deferred);
        self.records[buffer.index()] = Record {
            first: state.blocks.first,
            word,
            pool: state.pool.index() as u16,
            size: state.blocks.count as u8 - 1 + flags,
            kind,
        };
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
            let record = Record {
                first: BlockId::default(),
                word: END,
                pool: 0,
                size: 0,
                kind: Kind::Free,
            };
            memory::push(&mut self.records, record);
        }
        let buffer = Buffer(self.free as u32);
        self.free = self.records[buffer.index()].word;
        self.set(buffer, state, transfers);
        buffer
    }

    #[inline(always)]
    pub(super) fn remove(&mut self, buffer: Buffer) {
        self.leave_side_table(buffer);
        let record = &mut self.records[buffer.index()];
        (record.kind, record.word, record.size) = (Kind::Free, self.free, 0);
        self.free = buffer.0.into();
    }

    #[inline(always)]
    fn leave_side_table(&mut self, buffer: Buffer) {
        let Record { kind, word, .. } = self.records[buffer.index()];
        match kind {
            Kind::Rewritten => self.rewritten.free.push(word as u32),
            Kind::Detailed => self.details.free.push(word as u32),
            _ => {}
        }
    }

    /// The kind and the word for `data`, which is current, unless it needs details.
    #[inline(always)]
    fn pack(&mut self, data: &BufferData) -> Option<(Kind, u64)> {
        let none = Handle::default();
        let is_idle = data.fill == none && data.write_back == none;
        if data.slot_holder != none {
            None
        } else if data.valid != self.whole {
            (is_idle && data.valid.is_empty()).then_some((Kind::Empty, 0))
        } else if !data.dirty.is_empty() {
            (is_idle && data.dirty == self.whole).then(|| match data.written {
                WriteTimes { first, last } if first == last => (Kind::Written, first.0),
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
            let (owner, data) = self.details.items[place];
            if let Some((kind, word)) = self.pack(&data.current(transfers)) {
                let record = &mut self.records[owner as usize];
                (record.kind, record.word) = (kind, word);
                self.details.free.push(place as u32);
            }
        }
        // The next sweep must have about as many new details to pay for it as there are in all.
        let (all, freed) = (self.details.items.len(), self.details.free.len());
        self.next_sweep = if freed * 4 < all { all + all / 4 } else { all };
    }
}
