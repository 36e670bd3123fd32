//! LRU's curve in enough detail for a chart.

use std::ops::RangeInclusive;

use blklab_analysis::{LruCurve, SampledCurve};
use blklab_base::{BlockSize, Blocks, Bytes};

/// A line has this many sizes in each doubling, evenly spaced, so they are round ones such as 4.5 MiB.
const STEPS: u64 = 16;
/// A cache that holds fewer of a sample's blocks has too rough an estimate.
const FEWEST_SAMPLED: u64 = 100;

/// LRU's miss ratio at many sizes.
pub struct LruLine {
    /// Whether it comes from a sample.
    pub is_estimate: bool,
    /// Each size, and its miss ratio.
    pub points: Vec<(Bytes, f64)>,
}

impl LruLine {
    /// Across `span`, and at each of `sizes` in it.
    pub(crate) fn exact(
        curve: &LruCurve,
        span: RangeInclusive<Blocks>,
        sizes: &[Blocks],
        block_size: BlockSize,
    ) -> Option<Self> {
        let ratio = |size| curve.misses(size) as f64 / curve.accesses() as f64;
        (curve.accesses() > 0).then(|| Self {
            is_estimate: false,
            points: points(span, sizes, block_size, ratio),
        })
    }

    /// The same, but not at sizes that are too small for the sample.
    pub(crate) fn sampled(
        curve: &SampledCurve,
        span: RangeInclusive<Blocks>,
        sizes: &[Blocks],
        block_size: BlockSize,
    ) -> Option<Self> {
        let is_estimate = curve.sample().rate() < 1.0;
        let smallest = Blocks(curve.sample().scale_up(FEWEST_SAMPLED)) * u64::from(is_estimate);
        let span = smallest.max(*span.start())..=*span.end();
        let ratio = |size| curve.misses(size) as f64 / curve.accesses() as f64;
        (curve.accesses() > 0).then(|| Self {
            is_estimate,
            points: points(span, sizes, block_size, ratio),
        })
    }
}

fn points(
    span: RangeInclusive<Blocks>,
    sizes: &[Blocks],
    block_size: BlockSize,
    ratio: impl Fn(Blocks) -> f64,
) -> Vec<(Bytes, f64)> {
    let next = |size: &u64| size.checked_add(((1 << size.ilog2()) / STEPS).max(1));
    let round = std::iter::successors(Some(1), next).map(Blocks);
    let all = round.chain(sizes.iter().copied());
    all.filter(|size| size.0 > 0 && span.contains(size))
        .map(|size| (block_size.size_of(size), ratio(size)))
        .collect()
}
