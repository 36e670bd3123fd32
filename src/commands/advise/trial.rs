//! What a replay found of one candidate.

use blklab_base::{Bytes, Nanos};
use blklab_engine::Measures;
use serde::Serialize;

use super::candidate::Candidate;

pub(super) const UNCACHED: &str = "none";

/// What caches are judged and described by.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(super) struct Figures {
    /// The stall over the number of requests.
    pub(super) mean_wait_ns: Nanos,
    /// That and the final drain over the number of requests, so that putting writes off until the
    /// trace has ended earns nothing.
    pub(super) cost_ns: f64,
    pub(super) read_hit_ratio: Option<f64>,
    pub(super) dirty_bytes_max: Bytes,
    pub(super) overloaded: bool,
}

impl Figures {
    /// `requests` were counted.
    pub(super) fn of(measures: &Measures, requests: u64) -> Self {
        let (timing, requests) = (measures.timing.as_ref(), requests.max(1));
        let [stall, drain] = timing.map_or([Nanos::ZERO; 2], |t| [t.stall_ns, t.drain_ns]);
        let (reads, misses) = (measures.read_block_accesses, measures.read_block_misses);
        let traffic = measures.traffic.as_ref();
        Self {
            mean_wait_ns: stall / requests,
            cost_ns: (stall + drain).0 as f64 / requests as f64,
            read_hit_ratio: (reads > 0).then(|| (reads - misses) as f64 / reads as f64),
            dirty_bytes_max: traffic.map_or(Bytes::ZERO, |traffic| traffic.dirty_bytes_max),
            overloaded: timing.is_some_and(|timing| timing.overloaded),
        }
    }

    pub(super) fn scale_waits(&mut self, factor: f64) {
        self.mean_wait_ns = Nanos((self.mean_wait_ns.0 as f64 * factor) as u64);
        self.cost_ns *= factor;
    }

    /// What the final drain adds to the mean wait, to make the cost.
    pub(super) fn deferred(&self) -> Nanos {
        Nanos(self.cost_ns as u64).saturating_sub(self.mean_wait_ns)
    }
}

pub(super) struct Trial {
    pub(super) candidate: Candidate,
    pub(super) figures: Figures,
    /// Whether it was on a sample of the trace.
    pub(super) is_estimate: bool,
    /// As `replay` would print them, and so of a shrunken cache if it was.
    pub(super) measures: Measures,
}
