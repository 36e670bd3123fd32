//! LRU's curve, exact or from a sample, and what to say of a sample.

use blklab_analysis::{LruCurve, Sample, SampledCurve, Summary};
use blklab_base::{BlockSize, Blocks, Concern, Diagnostic, Error, Grouped, Result, Setting};
use serde::{Deserialize, Serialize};

use crate::lru_line::LruLine;

/// With fewer distinct blocks in the sample, errors of over a point are common.
const FEWEST_SAMPLED: u64 = 8000;
/// A scaled-down cache of fewer blocks is too coarse, and has no room for a queue of 1%.
const SMALLEST_SCALED_CACHE: u64 = 100;

pub(super) enum Curve {
    Exact(LruCurve),
    Sampled(SampledCurve),
}

/// What an estimate rests on.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Sampling {
    /// The share of the blocks that was asked for, or that the memory had room for.
    pub rate: f64,
    /// The share that LRU's curve rests on, which is lower if the sample outgrew its memory.
    pub lru_rate: f64,
    /// How many blocks that is.
    pub lru_blocks: Blocks,
    /// The reasons to doubt the estimates.
    pub warnings: Vec<Diagnostic>,
}

impl Curve {
    /// Takes whichever curve `summary` has.
    pub(super) fn take(summary: &mut Summary) -> Option<Self> {
        let sampled = summary.sampled_lru.take().map(Self::Sampled);
        sampled.or_else(|| summary.lru.take().map(Self::Exact))
    }

    pub(super) fn accesses(&self) -> u64 {
        match self {
            Self::Exact(curve) => curve.accesses(),
            Self::Sampled(curve) => curve.accesses(),
        }
    }

    pub(super) fn footprint(&self) -> Blocks {
        match self {
            Self::Exact(curve) => curve.footprint(),
            Self::Sampled(curve) => curve.footprint(),
        }
    }

    pub(super) fn misses(&self, size: Blocks) -> u64 {
        match self {
            Self::Exact(curve) => curve.misses(size),
            Self::Sampled(curve) => curve.misses(size),
        }
    }

    /// The curve between the least and the most of `sizes`.
    pub(super) fn line(&self, sizes: &[Blocks], block_size: BlockSize) -> Option<LruLine> {
        let span = *sizes.iter().min()?..=*sizes.iter().max()?;
        match self {
            Self::Exact(curve) => LruLine::exact(curve, span, sizes, block_size),
            Self::Sampled(curve) => LruLine::sampled(curve, span, sizes, block_size),
        }
    }

    /// The smallest size that it can speak for, and the largest that helps.
    pub(super) fn span(&self) -> (Blocks, Blocks) {
        match self {
            Self::Exact(curve) => (Blocks::ZERO, curve.saturation()),
            Self::Sampled(curve) => (smallest_cache(curve.sample()), curve.saturation()),
        }
    }
}

fn smallest_cache(sample: Sample) -> Blocks {
    Blocks(sample.scale_up(SMALLEST_SCALED_CACHE))
}

impl Sampling {
    /// Of `curve`, which began with the sample `asked` or else with every block, at `sizes`.
    pub(super) fn judge(
        curve: &SampledCurve,
        asked: Option<Sample>,
        sizes: &[Blocks],
        block_size: BlockSize,
    ) -> Result<Self> {
        let (sampled, setting) = (curve.sampled().0, Setting::Sample);
        if asked.is_some() && sampled == 0 && curve.accesses() > 0 {
            return Err(Error::usage(format_args!(
                "the trace is too small for this {setting}, which has none of its blocks; leave \
                 {setting} out, or raise it"
            )));
        }
        let mut warnings = Vec::new();
        if sampled < FEWEST_SAMPLED && asked.is_some_and(|asked| asked.rate() < 1.0) {
            let enough = (100.0 * FEWEST_SAMPLED as f64 / curve.footprint().0 as f64).ceil();
            let advice = if enough < 50.0 {
                format!("give {setting} {enough}% or more")
            } else {
                format!("leave {setting} out")
            };
            warnings.push(format!(
                "the trace is too small for this rate: only {} of its blocks are in the sample, \
                 so miss ratios may be off by several points; {advice}",
                Grouped(sampled)
            ));
        }
        let least = smallest_cache(curve.sample());
        if curve.sample().rate() < 1.0 && sizes.iter().any(|size| *size < least) {
            warnings.push(format!(
                "a cache under {} holds fewer than {SMALLEST_SCALED_CACHE} of the sample's blocks, \
                 so its estimate is rough; `blklab replay` gives it exactly",
                block_size.size_of(least)
            ));
        }
        Ok(Self {
            rate: asked.unwrap_or(curve.sample()).rate(),
            lru_rate: curve.sample().rate(),
            lru_blocks: curve.sampled(),
            warnings: warnings
                .into_iter()
                .map(|message| Diagnostic::new(Concern::Sampled, message))
                .collect(),
        })
    }
}
