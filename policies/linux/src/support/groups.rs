//! Aligned groups of blocks: dm-cache's chunks, and Open CAS's lines.

use blklab_base::{BlockId, BlockRange};

/// How many blocks a group has. A group is identified by its first block.
#[derive(Clone, Copy)]
pub(crate) struct Grouping(pub(crate) u64);

impl Grouping {
    /// How many whole groups `blocks` make.
    #[inline]
    pub(crate) fn count_in(self, blocks: u64) -> u64 {
        // Division is slow, and the size is nearly always a power of two.
        if self.0.is_power_of_two() {
            blocks >> self.0.trailing_zeros()
        } else {
            blocks / self.0
        }
    }

    #[inline]
    pub(crate) fn of(self, block: BlockId) -> BlockId {
        BlockId::new(block.device(), self.count_in(block.number()) * self.0)
    }

    /// The blocks of all the groups that `range` overlaps.
    #[inline]
    pub(crate) fn around(self, range: BlockRange) -> BlockRange {
        let first = self.of(range.first);
        let last = range.iter().next_back().map(|last| self.of(last));
        BlockRange::new(
            first,
            last.map_or(0, |last| last.key() + self.0 - first.key()),
        )
    }

    pub(crate) fn blocks(self, group: BlockId) -> BlockRange {
        BlockRange::new(group, self.0)
    }

    /// Each group that `range` overlaps, with the overlap.
    pub(crate) fn split(self, range: BlockRange) -> impl Iterator<Item = (BlockId, BlockRange)> {
        let mut next = range.first;
        std::iter::from_fn(move || {
            let (first, group) = (next, self.of(next));
            next = group.after(self.0).min(range.end());
            (first < next).then(|| (group, BlockRange::new(first, next.key() - first.key())))
        })
    }
}
