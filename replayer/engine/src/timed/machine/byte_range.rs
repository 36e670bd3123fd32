//! The part of a block that is valid, or dirty.

use blklab_base::{Bytes, Extent};

/// Some of a block's bytes, counted from its start.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct ByteRange {
    start: u32,
    end: u32,
}

impl ByteRange {
    /// The first `length` bytes.
    #[inline]
    pub(super) fn first(length: Bytes) -> Self {
        let end = length.0 as u32;
        Self { start: 0, end }
    }

    /// `part`, which lies inside `block`.
    #[inline]
    pub(super) fn of(part: Extent, block: Extent) -> Self {
        Self {
            start: (part.offset - block.offset).0 as u32,
            end: (part.end() - block.offset).0 as u32,
        }
    }

    pub(super) fn extent(self, block: Extent) -> Extent {
        let offset = block.offset + Bytes(self.start.into());
        Extent::new(block.device, offset, self.length())
    }

    pub(super) fn length(self) -> Bytes {
        Bytes((self.end - self.start).into())
    }

    pub(super) fn is_empty(self) -> bool {
        self.start == self.end
    }

    pub(super) fn contains(self, other: Self) -> bool {
        self.start <= other.start && other.end <= self.end
    }

    /// Whether there is a gap between the two.
    pub(super) fn is_apart_from(self, other: Self) -> bool {
        !self.is_empty() && (self.end < other.start || other.end < self.start)
    }

    /// The smallest range that contains both.
    pub(super) fn joined(self, other: Self) -> Self {
        if self.is_empty() {
            return other;
        }
        Self {
            start: self.start.min(other.start),
            end: self.end.max(other.end),
        }
    }
}
