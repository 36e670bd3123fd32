//! What a replay's charts need beyond its results. It changes none of them.

use blklab_analysis::{HeatMap, Questions, Sample, SampledCurve, Summary};
use blklab_base::trace::Source;
use blklab_base::{BlockSize, Blocks, Monitor, Nanos, Result};
use blklab_engine::{Options, Report, Windows};

use crate::lru_line::LruLine;
use crate::workload::Workload;

/// How far LRU's curve reaches past the sizes that were replayed, as a factor.
const OVERHANG: u64 = 4;

/// What a page shows of a trace beside the results of its replay.
pub struct Background {
    /// Where and when it reads and writes.
    pub workload: Workload,
}

impl Background {
    /// Reads `source` in little memory, and has `options` keep histories in windows that suit it.
    pub(crate) fn summarise(
        mut source: Box<dyn Source>,
        options: &mut Options,
        monitor: &Monitor,
    ) -> Result<Summary> {
        let mut questions = Questions::default();
        questions.memory = options.memory;
        Workload::ask(&mut questions);
        questions.block_size = Some(options.block_size);
        // The curve counts from a cold start, so it would not be comparable after a warm-up.
        // Nor would it beneath a tier, which keeps some of the trace from the caches.
        let is_comparable = options.warm_up == 0 && options.above.is_empty();
        questions.sampled_lru = is_comparable.then_some(Sample::ALL);
        let summary = Summary::of_source(&mut *source, &questions, monitor)?;
        options.history = summary.heat_map.as_ref().map(windows);
        Ok(summary)
    }

    /// For `report`, from what [`summarise`](Self::summarise) found.
    pub(crate) fn of(summary: &Summary, report: &Report) -> Option<Self> {
        let block_size = summary.block_size;
        let sizes = report.results.iter().map(|outcome| outcome.cache_bytes);
        let sizes: Vec<_> = sizes.map(|size| block_size.fit(size)).collect();
        let lru = summary.sampled_lru.as_ref().filter(|_| !report.stopped);
        let lru = lru.and_then(|curve| lru_line(curve, &sizes, block_size));
        let workload = Workload::of(summary)?.with_lru(lru);
        Some(Self { workload })
    }
}

/// One window for each column of `heat`, so that a page's charts line up.
fn windows(heat: &HeatMap) -> Windows {
    if heat.is_timed {
        let (from, length) = (Nanos(heat.columns.start), Nanos(heat.columns.width));
        Windows::Time { from, length }
    } else {
        Windows::Requests(heat.columns.width)
    }
}

fn lru_line(curve: &SampledCurve, replayed: &[Blocks], block_size: BlockSize) -> Option<LruLine> {
    let saturation = curve.saturation().0;
    let (least, most) = match (replayed.iter().min()?.0, replayed.iter().max()?.0) {
        (_, 0) => (saturation / 1000, saturation),
        (least, most) => (
            least / OVERHANG,
            most.saturating_mul(OVERHANG).min(saturation).max(most),
        ),
    };
    LruLine::sampled(curve, Blocks(least)..=Blocks(most), replayed, block_size)
}
