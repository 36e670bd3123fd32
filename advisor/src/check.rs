//! Whether a sample is like the whole trace.

use blklab_analysis::{Questions, Regions, Sample, SampledCurve, SummaryBuilder};
use blklab_base::trace::{Trace, read_all};
use blklab_base::{Blocks, Bytes, Result};
use serde::{Deserialize, Serialize};

use crate::facts::{Mix, TraceFacts};
use crate::workload::Workload;

/// How far each of a check's figures may be off.
const TOLERATED: SampleCheck = SampleCheck {
    requests: 0,
    share_error: 0.10,
    mix_error: 0.03,
    wait_error: 0.15,
    lru_error: 0.03,
};
/// A curve says little of a cache that holds fewer of its sample's blocks.
const FEWEST_BLOCKS: u64 = 200;
/// A sample whose curve is off only up to this size is kept, for the larger caches.
const SMALL_CACHE: Bytes = Bytes::mib(64);
/// Two curves that fall at sizes within this factor fall together.
const SLACK: f64 = 1.25;

/// How far a sample is from the whole trace.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SampleCheck {
    /// How many requests it has.
    pub requests: u64,
    /// How many more that is than it should have, as a share.
    pub share_error: f64,
    /// The largest difference in the share of reads, of writes or of flushes.
    pub mix_error: f64,
    /// How much longer its mean wait is with no cache, as a share.
    pub wait_error: f64,
    /// The largest difference in LRU's miss ratio, at any size.
    pub lru_error: f64,
}

impl SampleCheck {
    /// Whether the sample can be believed.
    pub fn passes(&self) -> bool {
        self.misfit() <= 1.0
    }

    /// The worst figure, as a multiple of what is tolerated.
    pub(crate) fn misfit(&self) -> f64 {
        let misfits = [
            self.share_error / TOLERATED.share_error,
            self.mix_error / TOLERATED.mix_error,
            self.wait_error / TOLERATED.wait_error,
            self.lru_error / TOLERATED.lru_error,
        ];
        misfits.into_iter().map(f64::abs).fold(0.0, f64::max)
    }
}

/// What a pass over a sample finds.
pub(crate) struct SampleFacts {
    pub(crate) regions: Regions,
    mix: Mix,
    lru: SampledCurve,
}

fn miss_ratio(curve: &SampledCurve, size: Blocks) -> f64 {
    curve.misses(size) as f64 / curve.accesses().max(1) as f64
}

/// The sizes at which two curves are compared.
fn sizes(whole: &TraceFacts) -> impl Iterator<Item = Bytes> {
    let sizes = std::iter::successors(Some(Bytes::mib(4)), |size| Some(*size * 2));
    sizes.take_while(|size| *size / 4 <= whole.footprint() && *size < Bytes::MAX)
}

impl SampleFacts {
    pub(crate) fn take(sample: &Workload<'_>, whole: &TraceFacts) -> Result<Self> {
        let (mut source, mut mix) = (sample.open()?, Mix::default());
        let mut questions = Questions::default();
        (questions.block_size, questions.regions) = (Some(whole.block), true);
        questions.sampled_lru = Some(Sample::ALL);
        let mut builder = SummaryBuilder::new(&questions, source.header());
        read_all(&mut *source, &sample.reading(), "checking", |batch| {
            mix.add(&batch.requests);
            Ok(builder.add(batch)?)
        })?;
        let summary = builder.finish(Vec::new());
        let (Some(regions), Some(lru)) = (summary.regions, summary.sampled_lru) else {
            unreachable!("each was asked for");
        };
        Ok(Self { regions, mix, lru })
    }

    /// The smallest cache, of at most `limit`, that the sample can judge. Hot addresses shrink less
    /// than the rest, which distorts the caches that hold little else.
    pub(crate) fn smallest_cache(
        &self,
        sample: &Workload<'_>,
        whole: &TraceFacts,
        limit: Bytes,
    ) -> Bytes {
        let shrunk = |size| sample.scale_down(size, whole.block.bytes());
        let is_distorted = |size: &Bytes| {
            let is_hot = (shrunk(*size) - shrunk(*size / 2)) * sample.factor > *size;
            let error = self
                .lru_error(sample, whole, *size)
                .map_or(0.0, |(error, _)| error);
            is_hot
                || *size <= SMALL_CACHE.min(whole.footprint() / 4)
                    && error.abs() > TOLERATED.lru_error
        };
        let distorted = sizes(whole).filter(is_distorted).last();
        distorted
            .map_or(Bytes::ZERO, |size| size + size / 8)
            .min(limit)
    }

    /// `waits` are the mean waits with no cache, of the sample and of the whole trace. Caches below
    /// `smallest` are not tried on it.
    pub(crate) fn check(
        &self,
        sample: &Workload<'_>,
        whole: &TraceFacts,
        waits: [f64; 2],
        smallest: Bytes,
    ) -> SampleCheck {
        let shares = self.mix.shares().into_iter().zip(whole.mix.shares());

        let sizes = sizes(whole).filter(|size| *size >= smallest);
        let lru_errors = sizes.filter_map(|size| self.lru_error(sample, whole, size));
        SampleCheck {
            requests: sample.requests,
            share_error: (sample.requests * sample.factor) as f64 / whole.mix.requests as f64 - 1.0,
            mix_error: shares.map(|(a, b)| (a - b).abs()).fold(0.0, f64::max),
            wait_error: waits[0].max(1.0) / waits[1].max(1.0) - 1.0,
            lru_error: lru_errors.map(|(error, _)| error.abs()).fold(0.0, f64::max),
        }
    }

    /// How much higher LRU's miss ratio at `size` is on the sample than on the whole trace, and that
    /// of the whole trace. `None` if either curve is too rough there.
    pub(crate) fn lru_error(
        &self,
        sample: &Workload<'_>,
        whole: &TraceFacts,
        size: Bytes,
    ) -> Option<(f64, f64)> {
        let block = whole.block;
        let (size, shrunk) = (
            block.fit(size),
            block.fit(sample.scale_down(size, block.bytes())),
        );
        let is_sure =
            |curve: &SampledCurve, size| curve.sample().scale_down(size).0 >= FEWEST_BLOCKS;
        let at = |factor: f64| miss_ratio(&whole.lru, Blocks((size.0 as f64 * factor) as u64));
        let found = miss_ratio(&self.lru, shrunk);
        let error = found - found.max(at(SLACK)).min(at(1.0 / SLACK));
        (is_sure(&whole.lru, size) && is_sure(&self.lru, shrunk)).then(|| (error, at(1.0)))
    }
}
