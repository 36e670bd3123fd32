//! An estimate of LRU's misses at every size, in fixed memory (SHARDS).
//!
//! When the sample outgrows its limit the rate falls, and the blocks that the new rate leaves out
//! are forgotten. Each access counts for the inverse of the rate at its time. Misses are scaled up
//! and then set against the true number of accesses, so a very popular block that is in the sample,
//! or is not, does not bias the curve.

use blklab_base::trace::Request;
use blklab_base::{BlockId, BlockRange, BlockSize, Blocks, Bytes};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::blocks::Sample;
use crate::stack::{Found, Held, Stack, TooManyBlocks};

const MOST_BLOCKS: usize = 200_000;
const FEWEST_BLOCKS: usize = 2000;
/// What a block of the sample takes, with its part of a table that is growing.
const SAMPLED_BLOCK: Bytes = Bytes(72);
/// A sample that takes over from an exact stack has one part in so many of the budget.
const PART_OF_BUDGET: u64 = 8;
/// More blocks than this would make such a sample slower, and hardly better.
const AMPLE_BLOCKS: usize = 2_000_000;
/// When the rate falls, it loses one part in so many.
const RATE_STEP: u64 = 8;
/// Distances keep this many bits after their highest.
const PRECISION: u32 = 11;

fn bucket(distance: u64) -> usize {
    let dropped = (distance | 1).ilog2().saturating_sub(PRECISION);
    ((u64::from(dropped) << PRECISION) + (distance >> dropped)) as usize
}

/// The least distance in `bucket`.
fn least_in(bucket: usize) -> u64 {
    let dropped = (bucket as u64 >> PRECISION).saturating_sub(1);
    (bucket as u64 - (dropped << PRECISION)) << dropped
}

/// Builds a [`SampledCurve`] from a trace's requests.
pub struct SampledCurveBuilder {
    block_size: BlockSize,
    sample: Sample,
    most_blocks: usize,
    /// Each block's key in the stack. Keys are reused, which keeps the stack's table dense.
    keys: FxHashMap<BlockId, u32>,
    spare_keys: Vec<u32>,
    stack: Stack,
    accesses: u64,
    /// Accesses that miss at any size, and the others by bucket of distance.
    unavoidable: f64,
    reuses: Vec<f64>,
    furthest: u64,
}

fn blocks_in(memory: Bytes) -> usize {
    (memory.0 / SAMPLED_BLOCK.0).clamp(FEWEST_BLOCKS as u64, AMPLE_BLOCKS as u64) as usize
}

impl SampledCurveBuilder {
    /// It starts with `sample`, and keeps at most 200,000 blocks of it.
    pub fn new(block_size: BlockSize, sample: Sample) -> Self {
        Self {
            block_size,
            sample,
            most_blocks: MOST_BLOCKS,
            keys: FxHashMap::default(),
            spare_keys: Vec::new(),
            stack: Stack::default(),
            accesses: 0,
            unavoidable: 0.0,
            reuses: Vec::new(),
            furthest: 1,
        }
    }

    /// The same, with fewer blocks if they would not fit `memory`.
    pub(crate) fn within(mut self, memory: Bytes) -> Self {
        self.most_blocks = blocks_in(memory).min(MOST_BLOCKS);
        self
    }

    /// How much of `budget` an exact stack must leave for the sample that may take over from it.
    pub(crate) fn reserve(budget: Bytes) -> Bytes {
        (budget / PART_OF_BUDGET).min(SAMPLED_BLOCK * AMPLE_BLOCKS as u64)
    }

    /// Goes on from an exact `stack` of `footprint` blocks that has outgrown `budget`. What was
    /// accessed before is not counted.
    pub(crate) fn take_over(
        stack: Stack,
        footprint: Blocks,
        block_size: BlockSize,
        budget: Bytes,
    ) -> Result<Self, TooManyBlocks> {
        let mut builder = Self::new(block_size, Sample::ALL);
        builder.most_blocks = blocks_in(Self::reserve(budget));
        // Half of the room is for blocks that are still to come, and for the list of these.
        let rate = (builder.most_blocks as f64 / 2.0 / footprint.0 as f64).min(1.0);
        builder.sample.threshold = (rate * u64::MAX as f64) as u64;
        let sample = builder.sample;
        let kept = stack.sample(|key| sample.has(BlockId::from_key(key)), 1.0 / rate);
        for (key, (block, held)) in (0..).zip(&kept) {
            builder.keys.insert(BlockId::from_key(*block), key as u32);
            if held.is_some() {
                builder.stack.access(key..key + 1, |_, _| {})?;
            }
        }
        for (key, (_, held)) in (0..).zip(&kept) {
            if *held == Some(Held::Hole) {
                builder.stack.invalidate(key..key + 1);
            }
        }
        Ok(builder)
    }

    /// Counts `accesses` that were followed exactly: `reuses` gives the distance and the count of
    /// those that can hit.
    pub(crate) fn count_exact(&mut self, accesses: u64, reuses: impl Iterator<Item = (u64, u64)>) {
        let mut unavoidable = accesses;
        for (distance, count) in reuses.filter(|(_, count)| *count > 0) {
            self.count_reuse(distance, count as f64);
            unavoidable -= count;
        }
        self.accesses += accesses;
        self.unavoidable += unavoidable as f64;
    }

    /// Takes account of the trace's next requests.
    pub fn add(&mut self, requests: &[Request]) -> Result<(), TooManyBlocks> {
        for request in requests {
            let blocks = self.block_size.touched(request.extent());
            if request.op.transfers() {
                self.access_all(blocks, |_, _| {})?;
            } else if request.op.invalidates() {
                self.invalidate(blocks);
            }
        }
        Ok(())
    }

    /// Tells `missed` of each sampled block that misses at any size, and how many it stands for.
    #[inline]
    pub(crate) fn access_all(
        &mut self,
        mut blocks: BlockRange,
        mut missed: impl FnMut(BlockId, f64),
    ) -> Result<(), TooManyBlocks> {
        self.accesses += blocks.count;
        while let Some(block) = self.sample.next_in(&mut blocks) {
            self.access(block, &mut missed)?;
        }
        Ok(())
    }

    fn count_reuse(&mut self, distance: u64, weight: f64) {
        if distance >= self.furthest {
            self.furthest = distance;
            self.reuses.resize(bucket(distance) + 1, 0.0);
        }
        self.reuses[bucket(distance)] += weight;
    }

    fn access(
        &mut self,
        block: BlockId,
        missed: &mut impl FnMut(BlockId, f64),
    ) -> Result<(), TooManyBlocks> {
        let fresh = self.keys.len() as u32;
        let known = self.keys.entry(block);
        let key = u64::from(*known.or_insert_with(|| self.spare_keys.pop().unwrap_or(fresh)));
        let (weight, mut found) = (1.0 / self.sample.rate(), Found::New);
        self.stack.access(key..key + 1, |place, _| found = place)?;
        if let Found::At(depth) = found {
            // The block itself is there whatever the rate.
            self.count_reuse(1 + (f64::from(depth - 1) * weight) as u64, weight);
        } else {
            self.unavoidable += weight;
            missed(block, weight);
        }
        while self.keys.len() > self.most_blocks {
            self.lower_rate();
        }
        Ok(())
    }

    #[cold]
    fn lower_rate(&mut self) {
        self.sample.threshold -= self.sample.threshold.div_ceil(RATE_STEP);
        self.keys.retain(|block, key| {
            let stays = self.sample.has(*block);
            if !stays {
                self.stack.forget((*key).into());
                self.spare_keys.push(*key);
            }
            stays
        });
        self.stack.thin_holes(RATE_STEP as usize);
    }

    pub(crate) fn invalidate(&mut self, mut blocks: BlockRange) {
        let mut invalidate = |key: u32| self.stack.invalidate(key.into()..u64::from(key) + 1);
        if blocks.count > self.keys.len() as u64 {
            let within = self
                .keys
                .iter()
                .filter(|(block, _)| blocks.contains(**block));
            return within.for_each(|(_, key)| invalidate(*key));
        }
        while let Some(block) = self.sample.next_in(&mut blocks) {
            if let Some(key) = self.keys.get(&block) {
                invalidate(*key);
            }
        }
    }

    /// The curve of the requests so far.
    pub fn finish(self) -> SampledCurve {
        let (mut misses, mut beyond) = (self.reuses, self.unavoidable);
        for weight in misses.iter_mut().rev() {
            beyond += std::mem::replace(weight, beyond);
        }
        SampledCurve {
            sample: self.sample,
            sampled: Blocks(self.keys.len() as u64),
            accesses: self.accesses,
            saturation: Blocks(self.furthest),
            unavoidable: self.unavoidable,
            misses,
        }
    }
}

/// About how many block accesses miss in an LRU cache, at every size.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SampledCurve {
    sample: Sample,
    sampled: Blocks,
    accesses: u64,
    saturation: Blocks,
    unavoidable: f64,
    /// By bucket of size.
    misses: Vec<f64>,
}

impl SampledCurve {
    /// The sample at the end, when its rate may have fallen.
    pub fn sample(&self) -> Sample {
        self.sample
    }

    /// How many distinct blocks were in it.
    pub fn sampled(&self) -> Blocks {
        self.sampled
    }

    /// Exactly how many blocks were read or written, counting each every time.
    pub fn accesses(&self) -> u64 {
        self.accesses
    }

    /// About how many distinct blocks were read or written.
    pub fn footprint(&self) -> Blocks {
        Blocks(self.sample.scale_up(self.sampled.0).min(self.accesses))
    }

    /// About the smallest cache that no larger one improves on.
    pub fn saturation(&self) -> Blocks {
        self.saturation
    }

    /// About the misses of a cache of `size` that starts empty.
    pub fn misses(&self, size: Blocks) -> u64 {
        let estimate = self.misses.get(bucket(size.0)).unwrap_or(&self.unavoidable);
        (estimate.round() as u64).min(self.accesses)
    }

    /// Distances, ascending, each with about how many accesses hit from there on. What the sample
    /// has too many or too few of goes to the nearest distances, as the busiest blocks cause that.
    pub(crate) fn reuses(&self) -> impl Iterator<Item = (Blocks, u64)> {
        let mut before = self.accesses;
        // A sample cannot tell apart the distances under which it has no block.
        let nearest = bucket(self.sample.scale_up(1));
        (nearest..=self.misses.len().max(nearest)).filter_map(move |bucket| {
            let distance = Blocks(least_in(bucket));
            let misses = self.misses(distance);
            let hits = std::mem::replace(&mut before, misses) - misses;
            (hits > 0).then_some((distance, hits))
        })
    }
}

#[cfg(test)]
mod tests {
    use std::num::NonZeroU64;

    use blklab_base::{Bytes, DeviceId, Extent, Nanos, Op};

    use super::super::blocks::mix;
    use super::*;
    use crate::CurveBuilder;

    #[test]
    fn a_sample_that_outgrows_its_limit_still_follows_the_exact_curve() {
        let request = |step: u64| {
            let op = [Op::Read, Op::Discard][usize::from(step.is_multiple_of(9))];
            let first = mix(step) % (1 + mix(!step) % 100_000);
            let extent = Extent::new(DeviceId(0), Bytes::SECTOR * first, Bytes::SECTOR * 12);
            Request::new(Nanos::ZERO, op, extent)
        };
        let requests: Vec<_> = (0..60_000).map(request).collect();
        let mut exact = CurveBuilder::new(BlockSize::SECTOR, NonZeroU64::MIN);
        let mut sampled = SampledCurveBuilder::new(BlockSize::SECTOR, Sample::new(1.0).unwrap());
        sampled.most_blocks = 4000;
        exact.add(&requests).unwrap();
        sampled.add(&requests).unwrap();
        assert!(sampled.keys.values().all(|key| *key <= 4000));

        let (exact, sampled) = (exact.finish(), sampled.finish());
        assert!(sampled.footprint().0.abs_diff(exact.footprint().0) < 2000);
        for size in [2000, 10_000, 30_000, 60_000, 1 << 40].map(Blocks) {
            let error = sampled.misses(size).abs_diff(exact.misses(size));
            assert!(error < exact.accesses() / 100, "{error} at {size:?}");
        }
    }
}
