//! What a replay found of one candidate.

use blklab_base::{Bytes, Nanos};
use blklab_engine::Measures;
use serde::{Deserialize, Serialize};

use crate::candidate::Candidate;

pub(crate) const UNCACHED: &str = "none";

/// What caches are judged and described by.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Figures {
    /// The stall, divided by the number of requests.
    pub mean_wait_ns: Nanos,
    /// The same with the final drain, so that putting writes off until the trace has ended earns
    /// nothing. Caches are ranked by this.
    pub cost_ns: f64,
    /// The share of the blocks read that the cache held, if any were read.
    pub read_hit_ratio: Option<f64>,
    /// The most data that only the cache held.
    pub dirty_bytes_max: Bytes,
    /// Whether the disk fell behind a timed trace.
    pub overloaded: bool,
}

impl Figures {
    /// `requests` were counted.
    pub(crate) fn of(measures: &Measures, requests: u64) -> Self {
        let (timing, requests) = (measures.timing.as_ref(), requests.max(1));
        let stall = timing.map(|timing| timing.stall()).unwrap_or_default();
        let (reads, misses) = (measures.read_block_accesses, measures.read_block_misses);
        let traffic = measures.traffic.as_ref();
        Self {
            mean_wait_ns: stall / requests,
            cost_ns: measures.cost().unwrap_or_default().0 as f64 / requests as f64,
            read_hit_ratio: (reads > 0).then(|| (reads - misses) as f64 / reads as f64),
            dirty_bytes_max: traffic.map_or(Bytes::ZERO, |traffic| traffic.dirty_bytes_max),
            overloaded: timing.is_some_and(|timing| timing.overloaded),
        }
    }

    /// How much longer the mean wait is than that of `baseline`, as a share. It is negative if shorter.
    pub fn change_from(&self, baseline: &Self) -> f64 {
        match (self.mean_wait_ns, baseline.mean_wait_ns) {
            (_, Nanos::ZERO) => 0.0,
            (wait, baseline) => wait.0 as f64 / baseline.0 as f64 - 1.0,
        }
    }

    pub(crate) fn scale_waits(&mut self, factor: f64) {
        self.mean_wait_ns = Nanos((self.mean_wait_ns.0 as f64 * factor) as u64);
        self.cost_ns *= factor;
    }

    /// What the final drain adds to the mean wait, to make the cost.
    pub(crate) fn deferred(&self) -> Nanos {
        Nanos(self.cost_ns as u64).saturating_sub(self.mean_wait_ns)
    }
}

#[derive(Clone)]
pub(crate) struct Trial {
    pub(crate) candidate: Candidate,
    pub(crate) figures: Figures,
    /// Whether it was on a sample of the trace.
    pub(crate) is_estimate: bool,
    /// What the engine measured. On a sample, that is of a cache that was shrunk to match.
    pub(crate) measures: Measures,
}
