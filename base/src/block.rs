//! Cutting extents into cache blocks.

use std::fmt;
use std::str::FromStr;

use crate::{Blocks, Bytes, DeviceId, Extent, QuantityError};

const NUMBER_BITS: u32 = 48;

/// One block of one device. Blocks sort by device, then by address.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BlockId(u64);

impl BlockId {
    /// Block `number` of `device`.
    #[inline]
    pub const fn new(device: DeviceId, number: u64) -> Self {
        Self((device.0 as u64) << NUMBER_BITS | number)
    }

    /// The device that it is on.
    #[inline]
    pub const fn device(self) -> DeviceId {
        DeviceId((self.0 >> NUMBER_BITS) as u16)
    }

    /// Its position on the device, in blocks.
    #[inline]
    pub const fn number(self) -> u64 {
        self.0 & ((1 << NUMBER_BITS) - 1)
    }

    /// The block `count` further on.
    #[inline]
    pub const fn after(self, count: u64) -> Self {
        Self(self.0.saturating_add(count))
    }

    /// A number that no other block has. Neighbours get consecutive numbers.
    #[inline]
    pub const fn key(self) -> u64 {
        self.0
    }

    /// The block with this [`key`](Self::key).
    #[inline]
    pub const fn from_key(key: u64) -> Self {
        Self(key)
    }
}

/// Consecutive blocks of one device.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BlockRange {
    /// The lowest block.
    pub first: BlockId,
    /// How many blocks.
    pub count: u64,
}

impl BlockRange {
    /// `count` blocks from `first`.
    #[inline]
    pub const fn new(first: BlockId, count: u64) -> Self {
        Self { first, count }
    }

    /// The first block after it.
    #[inline]
    pub const fn end(self) -> BlockId {
        self.first.after(self.count)
    }

    /// The `count` blocks after it, or as many of them as have an address on its device.
    #[inline]
    pub fn following(self, count: u64) -> Self {
        let device_end = BlockId::new(self.first.device(), 0).after(1 << NUMBER_BITS);
        let room = device_end.0.saturating_sub(self.end().0);
        Self::new(self.end(), count.min(room))
    }

    /// Its first `count` blocks, or all if it has fewer.
    #[inline]
    pub fn take(self, count: u64) -> Self {
        Self::new(self.first, self.count.min(count))
    }

    /// What is left after its first `count` blocks.
    #[inline]
    pub fn skip(self, count: u64) -> Self {
        let count = count.min(self.count);
        Self::new(self.first.after(count), self.count - count)
    }

    /// Whether `block` is one of them.
    #[inline]
    pub fn contains(self, block: BlockId) -> bool {
        self.first <= block && block < self.end()
    }

    /// The blocks, in ascending order.
    #[inline]
    pub fn iter(self) -> impl DoubleEndedIterator<Item = BlockId> {
        (self.first.0..self.end().0).map(BlockId)
    }
}

impl From<BlockId> for BlockRange {
    #[inline]
    fn from(block: BlockId) -> Self {
        Self::new(block, 1)
    }
}

/// The size of a cache block: a whole number of sectors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct BlockSize {
    bytes: u64,
    /// Set for a power of two, which spares the hot path a division.
    shift: Option<u8>,
}

impl BlockSize {
    /// One sector.
    pub const SECTOR: Self = Self::power_of_two(9);
    /// 4 KiB.
    pub const DEFAULT: Self = Self::power_of_two(12);

    const fn power_of_two(shift: u8) -> Self {
        Self {
            bytes: 1 << shift,
            shift: Some(shift),
        }
    }

    /// Blocks of `size`, if that is a multiple of 512 bytes and at most 1 GiB.
    pub fn new(size: Bytes) -> Option<Self> {
        let bytes = size.0;
        let shift = bytes.is_power_of_two().then(|| bytes.ilog2() as u8);
        let in_range = (Bytes::SECTOR..=Bytes::mib(1024)).contains(&size);
        (in_range && bytes.is_multiple_of(Bytes::SECTOR.0)).then_some(Self { bytes, shift })
    }

    /// The size of one block.
    #[inline]
    pub const fn bytes(self) -> Bytes {
        Bytes(self.bytes)
    }

    /// How many whole blocks fit in `size`.
    #[inline]
    pub fn fit(self, size: Bytes) -> Blocks {
        Blocks(match self.shift {
            Some(shift) => size.0 >> shift,
            None => size.0 / self.bytes,
        })
    }

    /// The size of `count` blocks.
    #[inline]
    pub fn size_of(self, count: Blocks) -> Bytes {
        self.bytes() * count.0
    }

    /// Every block that `extent` overlaps.
    #[inline]
    pub fn touched(self, extent: Extent) -> BlockRange {
        let first = self.fit(extent.offset).0;
        let count = match extent.length {
            Bytes::ZERO => 0,
            _ => self.fit(extent.end() - Bytes(1)).0 - first + 1,
        };
        BlockRange::new(BlockId::new(extent.device, first), count)
    }

    /// The bytes of a block, or of a range of them.
    #[inline]
    pub fn extent(self, blocks: impl Into<BlockRange>) -> Extent {
        let BlockRange { first, count } = blocks.into();
        Extent::new(
            first.device(),
            self.bytes() * first.number(),
            self.bytes() * count,
        )
    }
}

impl FromStr for BlockSize {
    type Err = QuantityError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let problem = "is not a block size; use a multiple of 512 bytes, up to 1GiB";
        Self::new(text.parse()?).ok_or_else(|| QuantityError::new(text, problem))
    }
}

impl fmt::Display for BlockSize {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.bytes().fmt(out)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn touched(block_size: &str, offset: u64, length: u64) -> Vec<u64> {
        let extent = Extent::new(DeviceId(3), Bytes(offset), Bytes(length));
        let blocks = block_size.parse::<BlockSize>().unwrap().touched(extent);
        assert_eq!(blocks.first.device(), DeviceId(3));
        blocks.iter().map(BlockId::number).collect()
    }

    #[test]
    fn a_request_touches_every_block_that_it_overlaps() {
        assert_eq!(touched("4KiB", 4096, 4096), [1]);
        assert_eq!(touched("4KiB", 4095, 2), [0, 1]);
        assert_eq!(touched("4KiB", 512, 8192), [0, 1, 2]);
        assert_eq!(touched("1536", 3072, 1537), [2, 3]);
        assert_eq!(touched("4KiB", 100, 0), [0; 0]);
    }

    #[test]
    fn the_following_blocks_stop_at_the_end_of_the_device() {
        let following = |first, count| {
            let blocks = BlockRange::new(BlockId::new(DeviceId(3), first), 2).following(count);
            blocks.iter().map(BlockId::number).collect::<Vec<_>>()
        };
        let last = (1 << NUMBER_BITS) - 1;
        assert_eq!(following(5, 3), [7, 8, 9]);
        assert_eq!(following(last - 2, u64::MAX), [last]);
        assert_eq!(following(last - 1, 3), [0; 0]);
    }

    #[test]
    fn a_block_is_whole_sectors() {
        for text in ["0", "100", "1000", "2GiB"] {
            assert!(text.parse::<BlockSize>().is_err(), "{text}");
        }
    }
}
