//! LRU's curve, exact or from a sample, and what to say of a sample.

use std::num::NonZeroU64;

use blklab_analysis::{CurveBuilder, LruCurve, Sample, SampledCurve, SampledCurveBuilder};
use blklab_base::{BlockSize, Blocks, Grouped};
use blklab_tracefile::{Note, Source};
use serde::Serialize;

use crate::failure::usage;
use crate::html::WorkloadMeter;
use crate::input;

/// With fewer distinct blocks in the sample, errors of over a point are common.
const FEWEST_SAMPLED: u64 = 8000;
/// A scaled-down cache of fewer blocks is too coarse, and has no room for a queue of 1%.
const SMALLEST_SCALED_CACHE: u64 = 100;

pub(super) enum Curve {
    Exact(LruCurve),
    Sampled(SampledCurve),
}

/// What an estimate rests on.
#[derive(Serialize)]
pub(super) struct Sampling {
    pub(super) rate: f64,
    /// Lower than `rate` if the sample outgrew its room.
    pub(super) lru_rate: f64,
    pub(super) lru_blocks: Blocks,
    pub(super) warnings: Vec<String>,
}

impl Curve {
    /// Reads all of `source`, for `meter` too. Also returns how many I/Os its recorder lost.
    pub(super) fn of(
        source: &mut dyn Source,
        block_size: BlockSize,
        sets: NonZeroU64,
        sample: Option<Sample>,
        mut meter: Option<&mut WorkloadMeter>,
    ) -> anyhow::Result<(Self, u64)> {
        let mut exact = CurveBuilder::new(block_size, sets);
        let mut sampled = sample.map(|sample| SampledCurveBuilder::new(block_size, sample));
        let mut lost = 0u64;
        input::read_all(source, "reading", |batch| {
            for (_, note) in &batch.notes {
                if let Note::Gap { lost: more, .. } = note {
                    lost = lost.saturating_add(*more);
                }
            }
            if let Some(meter) = &mut meter {
                meter.add(batch)?;
            }
            Ok(match &mut sampled {
                Some(sampled) => sampled.add(&batch.requests),
                None => exact.add(&batch.requests),
            }?)
        })?;
        let curve = match sampled {
            Some(sampled) => Self::Sampled(sampled.finish()),
            None => Self::Exact(exact.finish()),
        };
        Ok((curve, lost))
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
    /// Of `curve`, which began with the sample `asked`, at `sizes`.
    pub(super) fn judge(
        curve: &SampledCurve,
        asked: Sample,
        sizes: &[Blocks],
        block_size: BlockSize,
    ) -> anyhow::Result<Self> {
        let sampled = curve.sampled().0;
        if sampled == 0 && curve.accesses() > 0 {
            return Err(usage(
                "the trace is too small for this --sample, which has none of its blocks; leave \
                 --sample out, or raise it",
            ));
        }
        let mut warnings = Vec::new();
        if sampled < FEWEST_SAMPLED && asked.rate() < 1.0 {
            let enough = (100.0 * FEWEST_SAMPLED as f64 / curve.footprint().0 as f64).ceil();
            let advice = match enough < 50.0 {
                true => format!("give --sample {enough}% or more"),
                false => "leave --sample out".to_owned(),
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
            rate: asked.rate(),
            lru_rate: curve.sample().rate(),
            lru_blocks: curve.sampled(),
            warnings,
        })
    }
}
