//! Summaries of durations.

use blklab_base::{Histogram, Nanos};
use serde::{Deserialize, Serialize};

/// A summary of durations. Each percentile is a value that occurred, at most 0.4% above the true one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Latency {
    /// How many there were.
    pub count: u64,
    /// Their mean, to the nearest nanosecond.
    pub mean: Nanos,
    /// The median.
    pub p50: Nanos,
    /// The 90th percentile.
    pub p90: Nanos,
    /// The 99th percentile.
    pub p99: Nanos,
    /// The 99.9th percentile.
    pub p999: Nanos,
    /// The longest.
    pub max: Nanos,
}

#[derive(Clone, Default)]
pub(crate) struct Durations(Histogram);

impl Durations {
    #[inline]
    pub(crate) fn record(&mut self, duration: Nanos) {
        self.0.add(duration.0);
    }

    #[inline]
    pub(crate) fn record_many(&mut self, duration: Nanos, count: u64) {
        self.0.add_many(duration.0, count);
    }

    /// The counts by their upper bounds, of which there are 16 to each power of two.
    pub(crate) fn distribution(&self) -> Vec<(Nanos, u64)> {
        let mut counts: Vec<(Nanos, u64)> = Vec::new();
        for (longest, count) in self.0.cells() {
            let step = 1 << (longest | 16).ilog2() >> 4;
            let bound = Nanos(step) * longest.div_ceil(step);
            match counts.last_mut() {
                Some(last) if last.0 == bound => last.1 += count,
                _ => counts.push((bound, count)),
            }
        }
        counts
    }

    pub(crate) fn summary(&self) -> Latency {
        let count = self.0.count();
        let divisor = u128::from(count.max(1));
        let percentile = |per_mille| Nanos(self.0.percentile(per_mille).unwrap_or(0));
        Latency {
            count,
            mean: Nanos(((self.0.sum() + divisor / 2) / divisor) as u64),
            p50: percentile(500),
            p90: percentile(900),
            p99: percentile(990),
            p999: percentile(999),
            max: percentile(1000),
        }
    }
}
