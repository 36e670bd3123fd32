//! The passes that `--html` adds to a replay. None of them touches its figures.

use blklab_analysis::{Sample, SampledCurve, SampledCurveBuilder};
use blklab_base::{BlockSize, Blocks};
use blklab_engine::{Breakdown, Options, Report};
use blklab_policy::Policy;
use blklab_tracefile::Source;

use super::{Opened, run};
use crate::html::{Series, Workload, WorkloadMeter};
use crate::input;
use crate::report::{Background, Comparison};

/// How far LRU's curve reaches past the sizes that were replayed, as a factor.
const REACH: u64 = 4;
const CURVE_POINTS: u32 = 100;
/// A cache that holds fewer of a sample's blocks has too rough an estimate.
const FEWEST_SAMPLED: u64 = 100;

/// A first pass, in little memory.
pub(crate) struct Survey {
    workload: Workload,
    lru: Option<SampledCurve>,
    block_size: BlockSize,
}

impl Survey {
    /// Reads `source`, and has `options` keep histories in windows that suit it.
    pub(crate) fn take(mut source: Box<dyn Source>, options: &mut Options) -> anyhow::Result<Self> {
        let (mut meter, block_size) = (WorkloadMeter::new(), options.block_size);
        // The curve counts from a cold start, so it would not be comparable after a warm-up.
        let sample = Sample::new(1.0).ok().filter(|_| options.warm_up == 0);
        let mut lru = sample.map(|sample| SampledCurveBuilder::new(block_size, sample));
        input::read_all(&mut *source, "surveying", |batch| {
            if let Some(lru) = &mut lru {
                lru.add(&batch.requests)?;
            }
            meter.add(batch)
        })?;
        let workload = meter.finish();
        options.history = Some(workload.clock().windows());
        Ok(Self {
            workload,
            lru: lru.map(SampledCurveBuilder::finish),
            block_size,
        })
    }

    pub(crate) fn background(self, report: &Report) -> Background {
        let sizes = report.results.iter().map(|outcome| outcome.cache_bytes);
        let sizes = Vec::from_iter(sizes.map(|size| size.0 / self.block_size.bytes().0));
        let lru = self.lru.as_ref().filter(|_| !report.stopped);
        Background {
            lru: lru.and_then(|curve| lru_series(curve, &sizes, self.block_size)),
            workload: self.workload,
        }
    }
}

/// `replayed` is in blocks.
fn lru_series(curve: &SampledCurve, replayed: &[u64], block_size: BlockSize) -> Option<Series> {
    let (name, smallest) = match curve.sample().rate() < 1.0 {
        true => (
            "lru at every size, estimated",
            curve.sample().scale_up(FEWEST_SAMPLED),
        ),
        false => ("lru at every size", 1),
    };
    let saturation = curve.saturation().0;
    let (least, most) = match (*replayed.iter().min()?, *replayed.iter().max()?) {
        (_, 0) => (saturation / 1000, saturation),
        (least, most) => (
            least / REACH,
            most.saturating_mul(REACH).min(saturation).max(most),
        ),
    };
    let least = least.max(smallest);
    let growth = (most as f64 / least as f64).powf(1.0 / f64::from(CURVE_POINTS));
    let steps = (0..=CURVE_POINTS).map(|step| least as f64 * growth.powf(step.into()));
    let sizes = steps
        .map(|size| size.round() as u64)
        .chain(replayed.iter().copied());
    let points = sizes
        .filter(|size| (least..=most).contains(size))
        .map(|size| {
            let ratio = curve.misses(Blocks(size)) as f64 / curve.accesses() as f64;
            (block_size.size_of(Blocks(size)).0 as f64, ratio)
        });
    (curve.accesses() > 0).then(|| Series::context(name, points))
}

/// The report of `comparison`, with a history for each cache that is drawn. Those that were only
/// counted are replayed again through the event engine, which counts the same hits.
pub(super) fn with_histories(
    comparison: &Comparison<'_>,
    open: impl Fn() -> Opened,
) -> anyhow::Result<Report> {
    let mut report = comparison.report.clone();
    let (policies, sizes) = comparison.lacking_history();
    if policies.is_empty() {
        return Ok(report);
    }
    let mut options = comparison.options.clone();
    // A breakdown is what takes the event engine.
    options.breakdown = Some(Breakdown::Op);
    for again in run(open, &policies, &sizes, &options)?.results {
        let is_sizeless = |policy: &Policy| policy.text() == again.policy && policy.is_sizeless();
        let fits = |size| size == again.cache_bytes || policies.iter().any(is_sizeless);
        for outcome in &mut report.results {
            if outcome.policy == again.policy && fits(outcome.cache_bytes) {
                outcome.measures.history.clone_from(&again.measures.history);
            }
        }
    }
    Ok(report)
}
