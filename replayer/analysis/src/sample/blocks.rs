//! Spatial sampling: a block is in the sample for all of its accesses, or for none.
//!
//! Waldspurger, Park, Garthwaite and Ahmad, "Efficient MRC Construction with SHARDS", FAST 2015, and
//! Waldspurger, Saemundsson, Ahmad and Park, "Cache Modeling and Optimization using Miniature
//! Simulations", ATC 2017. They hash each block alone. Here only a region's first block is hashed,
//! and the others follow in steps of the golden section. Each block is as likely to be chosen, but
//! every run of neighbours gives close to its share, so the same rate errs less.

use std::str::FromStr;

use blklab_base::{BlockId, BlockRange, Blocks};
use serde::{Deserialize, Serialize};

const REGION: u64 = 1024;
const GOLDEN_STEP: u64 = 0x9e37_79b9_7f4a_7c15;
const LOWEST_RATE: f64 = 1e-6;

/// The text is not a rate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("give the share of blocks to sample, from 0.000001 to 1, like 0.01 or 1%")]
#[non_exhaustive]
pub struct InvalidRate;

/// A choice of blocks. It parses from a rate, such as `0.01` or `1%`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sample {
    /// The highest hash that is chosen.
    pub(super) threshold: u64,
    seed: u64,
}

impl FromStr for Sample {
    type Err = InvalidRate;

    fn from_str(text: &str) -> Result<Self, InvalidRate> {
        let (number, whole) = match text.trim().strip_suffix('%') {
            Some(percent) => (percent, 100.0),
            None => (text, 1.0),
        };
        Self::new(number.trim().parse::<f64>().map_err(|_| InvalidRate)? / whole)
    }
}

/// The finaliser of SplitMix64.
#[inline]
pub(crate) const fn mix(value: u64) -> u64 {
    let value = (value ^ value >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ value >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ value >> 31
}

impl Sample {
    /// Every block. A [`SampledCurveBuilder`](crate::SampledCurveBuilder) lowers the rate as it must.
    pub const ALL: Self = Self {
        threshold: u64::MAX,
        seed: mix(GOLDEN_STEP),
    };

    /// The share `rate` of all blocks.
    pub fn new(rate: f64) -> Result<Self, InvalidRate> {
        // Rounding up keeps the lowest rate valid when it is read back.
        let threshold = (rate * u64::MAX as f64).ceil() as u64;
        let sample = Self { threshold, seed: 0 }.seeded(0);
        let is_valid = (LOWEST_RATE..=1.0).contains(&rate);
        is_valid.then_some(sample).ok_or(InvalidRate)
    }

    /// Another choice at the same rate.
    pub fn seeded(self, seed: u64) -> Self {
        let seed = mix(seed.wrapping_add(GOLDEN_STEP));
        Self { seed, ..self }
    }

    /// The share of blocks that it has.
    pub fn rate(self) -> f64 {
        self.threshold as f64 / u64::MAX as f64
    }

    /// The cache that is to the sample what one of `size` is to the trace. At least one block.
    pub fn scale_down(self, size: Blocks) -> Blocks {
        Blocks(((size.0 as f64 * self.rate()).round() as u64).max(1))
    }

    /// What `count` in the sample stands for in the trace.
    pub fn scale_up(self, count: u64) -> u64 {
        (count as f64 / self.rate()).round() as u64
    }

    #[inline]
    fn hash(self, key: u64) -> u64 {
        mix((key / REGION) ^ self.seed).wrapping_add(key.wrapping_mul(GOLDEN_STEP))
    }

    #[inline]
    pub(super) fn has(self, block: BlockId) -> bool {
        self.hash(block.key()) <= self.threshold
    }

    /// Returns the first of `blocks` that is in the sample, and moves their start past it.
    #[inline]
    pub(super) fn next_in(self, blocks: &mut BlockRange) -> Option<BlockId> {
        let (mut key, end) = (blocks.first.key(), blocks.end().key());
        while key < end {
            let (mut hash, in_region) = (self.hash(key), (REGION - key % REGION).min(end - key));
            for found in key..key + in_region {
                if hash <= self.threshold {
                    *blocks = BlockRange::new(BlockId::from_key(found + 1), end - found - 1);
                    return Some(BlockId::from_key(found));
                }
                hash = hash.wrapping_add(GOLDEN_STEP);
            }
            key += in_region;
        }
        blocks.count = 0;
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn all_is_the_sample_at_a_rate_of_one() {
        assert_eq!(Sample::new(1.0), Ok(Sample::ALL));
    }

    #[test]
    fn the_lowest_rate_can_be_read_back() {
        let lowest = Sample::new(LOWEST_RATE).unwrap();
        assert_eq!(Sample::new(lowest.rate()), Ok(lowest));
    }

    #[test]
    fn any_stride_gives_its_share() {
        let sample: Sample = "2%".parse().unwrap();
        for stride in [1, 8, 89, 1024, 1 << 20] {
            let blocks = (0..200_000).map(|step| BlockId::from_key(step * stride));
            let chosen = blocks.filter(|block| sample.has(*block)).count();
            assert!((3600..4400).contains(&chosen), "{chosen} at {stride}");
        }
    }

    #[test]
    fn a_range_gives_the_blocks_that_would_be_chosen_alone() {
        let sample = Sample::new(0.03).unwrap();
        let mut rest = BlockRange::new(BlockId::from_key(1000), 5000);
        let expected: Vec<_> = rest.iter().filter(|block| sample.has(*block)).collect();
        let found = std::iter::from_fn(|| sample.next_in(&mut rest));
        assert_eq!(found.collect::<Vec<_>>(), expected);
    }
}
