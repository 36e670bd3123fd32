//! The 16 bytes that every buffer has.

use blklab_base::{BlockId, DeviceId};
use blklab_policy::Pool;

/// What a record's word holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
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
    /// Its place among the buffers that were written more than once.
    Rewritten,
    /// Its place among those that have details, which include its first block and its pool.
    Detailed,
}

/// The words that fit are below this.
pub(super) const WORDS: u64 = 1 << 56;

const NUMBER_BITS: u32 = 40;
const DEVICE_BITS: u32 = 12;
const POOL_BITS: u32 = 9;
const KIND_SHIFT: u32 = NUMBER_BITS + DEVICE_BITS + POOL_BITS;
const UNUSED: u64 = 1 << 6;
const DEFERRED: u64 = 1 << 7;

#[derive(Clone, Copy)]
pub(super) struct Record {
    /// From the lowest bit: its first block's number and device, its pool, and its kind.
    place: u64,
    /// One less than its number of blocks, two flags, and its word.
    contents: u64,
}

#[inline(always)]
fn bits(value: u64, from: u32, count: u32) -> u64 {
    value >> from & ((1 << count) - 1)
}

impl Record {
    /// A free record, with the `next` one.
    #[inline(always)]
    pub(super) fn free(next: u64) -> Self {
        let (place, contents) = (0, next << 8);
        Self { place, contents }
    }

    /// A record of `count` blocks, whose kind and word are yet to be [set](Self::set). Also returns
    /// whether `first` and `pool` fit in it.
    #[inline(always)]
    pub(super) fn new(
        first: BlockId,
        count: u64,
        pool: Pool,
        unused: bool,
        deferred: bool,
    ) -> (Self, bool) {
        let (number, device, pool) = (
            first.number(),
            u64::from(first.device().0),
            pool.index() as u64,
        );
        let fits = number >> NUMBER_BITS | device >> DEVICE_BITS | pool >> POOL_BITS == 0;
        let record = Self {
            place: number | (device | pool << DEVICE_BITS) << NUMBER_BITS,
            contents: count - 1 + UNUSED * u64::from(unused) + DEFERRED * u64::from(deferred),
        };
        (record, fits)
    }

    #[inline(always)]
    pub(super) fn set(&mut self, kind: Kind, word: u64) {
        self.place = bits(self.place, 0, KIND_SHIFT) | (kind as u64) << KIND_SHIFT;
        self.contents = bits(self.contents, 0, 8) | word << 8;
    }

    #[inline(always)]
    pub(super) fn kind(self) -> Kind {
        match self.place >> KIND_SHIFT {
            0 => Kind::Free,
            1 => Kind::Empty,
            2 => Kind::Clean,
            3 => Kind::Cleaning,
            4 => Kind::Written,
            5 => Kind::Rewritten,
            _ => Kind::Detailed,
        }
    }

    #[inline(always)]
    pub(super) fn word(self) -> u64 {
        self.contents >> 8
    }

    #[inline(always)]
    pub(super) fn first(self) -> BlockId {
        let device = DeviceId(bits(self.place, NUMBER_BITS, DEVICE_BITS) as u16);
        BlockId::new(device, bits(self.place, 0, NUMBER_BITS))
    }

    #[inline(always)]
    pub(super) fn pool(self) -> Pool {
        Pool::at(bits(self.place, NUMBER_BITS + DEVICE_BITS, POOL_BITS) as u32)
    }

    #[inline(always)]
    pub(super) fn count(self) -> u64 {
        self.contents % UNUSED + 1
    }

    #[inline(always)]
    pub(super) fn is_unused(self) -> bool {
        self.contents & UNUSED != 0
    }

    #[inline(always)]
    pub(super) fn is_deferred(self) -> bool {
        self.contents & DEFERRED != 0
    }

    /// Returns whether it was unused, which it no longer is.
    pub(super) fn take_unused(&mut self) -> bool {
        let was_unused = self.is_unused();
        self.contents &= !UNUSED;
        was_unused
    }
}
