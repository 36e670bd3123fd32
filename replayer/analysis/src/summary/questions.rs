//! What a summary is asked to find out.

use std::num::NonZeroU64;

use blklab_base::{BlockSize, Blocks, Bytes};

use crate::sample::blocks::Sample;

/// What a [`Summary`](crate::Summary) should find out, beyond the header, the catalog and the
/// number of requests. By default, nothing more. Each question fills the field of the same name.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Questions {
    /// The block in which to count. By default it is the trace's own, or else 4 KiB.
    pub block_size: Option<BlockSize>,
    /// The memory budget. Tables for `footprint`, `next_use` and `by_popularity` that do not fit
    /// cost more passes. `lru`, and a profile's footprint and reuse, become estimates instead, and
    /// a heat map has fewer rows. There is no limit by default.
    pub memory: Bytes,
    /// How far the trace reaches, in time and on each device.
    pub bounds: bool,
    /// The exact number of distinct blocks. `next_use` and `by_popularity` give it too.
    pub footprint: bool,
    /// When each accessed block is next accessed.
    pub next_use: bool,
    /// The blocks, ranked by their accesses.
    pub by_popularity: bool,
    /// How busy each region is.
    pub regions: bool,
    /// Where and when the trace reads and writes.
    pub heat_map: bool,
    /// The workload's profile.
    pub profile: Option<ProfileDetail>,
    /// LRU's exact curve, for caches of this many sets. If that of one set does not fit `memory`,
    /// the summary has a `sampled_lru` instead. With more sets it is refused.
    pub lru: Option<NonZeroU64>,
    /// That curve need only be exact where the blocks in a set are a multiple of this, which saves
    /// memory. It is one block by default.
    pub lru_grain: Blocks,
    /// An estimate of LRU's curve in fixed memory, starting from this sample.
    pub sampled_lru: Option<Sample>,
}

impl Default for Questions {
    fn default() -> Self {
        Self {
            block_size: None,
            memory: Bytes::MAX,
            bounds: false,
            footprint: false,
            next_use: false,
            by_popularity: false,
            regions: false,
            heat_map: false,
            profile: None,
            lru: None,
            lru_grain: Blocks(1),
            sampled_lru: None,
        }
    }
}

/// The program itself, the batches that it has decoded and the small tables of a profile.
const OVERHEAD: Bytes = Bytes::mib(32);
/// The part of the budget for each answer that coarsens to fit: the heat map, a profile's regions
/// and the estimated curve.
const PART_FOR_COARSE: u64 = 8;

impl Questions {
    /// The memory for each answer that coarsens to fit.
    pub(super) fn memory_for_coarse(&self) -> Bytes {
        self.memory / PART_FOR_COARSE
    }

    /// The memory for each stack of every block: that of `lru`, and that of a profile's reuse.
    pub(super) fn memory_for_stack(&self) -> Bytes {
        let count = |asked: &[bool]| asked.iter().filter(|is_asked| **is_asked).count() as u64;
        let coarse = count(&[
            self.heat_map,
            self.profile.is_some(),
            self.sampled_lru.is_some(),
        ]);
        let has_reuse = self.profile == Some(ProfileDetail::Blocks);
        let has_tables = self.footprint || self.next_use || self.by_popularity;
        let left = self.memory - OVERHEAD.min(self.memory / 2) - self.memory_for_coarse() * coarse;
        left / count(&[self.lru.is_some(), has_reuse, has_tables]).max(1)
    }
}

/// How much of a [`Profile`](crate::Profile) to find.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ProfileDetail {
    /// All but the block accesses, footprint and reuse, which stay at zero. It takes little memory.
    Requests,
    /// All of it, in memory that follows the footprint, up to [`Questions::memory`].
    Blocks,
}
