//! How much of a trace each stage of the search replays.
//!
//! The limits count [work](crate::facts::TraceFacts::work), not seconds, so the advice is the same
//! on any machine.

use std::num::NonZeroU64;

use serde::{Deserialize, Serialize};

use crate::progress::READING;
use crate::search::Breadth;

/// A trace of up to this much work is replayed through every cache.
const SHORT: u64 = 40_000;
/// The work of the first sample, of one between, and of the last.
const FIRST: u64 = 30_000;
const MIDDLE: u64 = 120_000;
const LAST: u64 = 600_000;
/// The most work that is replayed in full unasked, where a sample cannot judge some cache.
pub(crate) const CONFIRMED_ANYWAY: u64 = 5_000_000;
const MOST_SHRINKING: u64 = 5;
/// About how many replays there are on each of those.
const REPLAYS: [u64; 3] = [110, 30, 10];

/// How much of a long trace is replayed. A short one is always replayed in full.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Effort {
    /// Samples alone.
    #[default]
    Quick,
    /// All of it, through the best few caches.
    Confirm,
    /// All of it, through every cache.
    Exact,
}

/// The samples of one trace.
pub(crate) struct Plan {
    /// The last sample has one request in so many. With 1, it is the whole trace.
    pub(crate) factor: u64,
    /// Each sample before it has one of its requests in so many. The smallest is first.
    pub(crate) earlier: Vec<u64>,
    /// How widely the last stage searches.
    pub(crate) breadth: Breadth,
    /// About all the work that follows the first pass.
    pub(crate) work: f64,
}

impl Effort {
    /// For a trace of so many `requests` and so much `work`, whose last sample should have about
    /// `sample` requests, and must be thinned at least `least` times.
    pub(crate) fn plan(
        self,
        [requests, work]: [u64; 2],
        sample: Option<NonZeroU64>,
        least: u64,
    ) -> Plan {
        let factor = match (self, sample) {
            (Self::Exact, _) => 1,
            (_, Some(sample)) => requests.div_ceil(sample.get()).max(least),
            _ if work > 2 * LAST => work.div_ceil(LAST).max(least),
            _ => least,
        };
        let last = work / factor;
        // A sample that is asked to be small has smaller ones before it.
        let shrunk = |limit: u64| match sample {
            Some(_) => (limit * last.min(LAST) / LAST).max(limit / MOST_SHRINKING),
            None => limit,
        };
        let mut earlier = Vec::new();
        if self != Self::Exact && last > shrunk(SHORT) {
            earlier.push(last.div_ceil(shrunk(FIRST)));
            earlier.extend((last > 2 * shrunk(MIDDLE)).then(|| last.div_ceil(shrunk(MIDDLE))));
        }
        let (breadth, replays) = match earlier.len() {
            0 => (Breadth::ALL, 2 * REPLAYS[0]),
            1 => (Breadth::MIDDLE, REPLAYS[1]),
            _ => (Breadth::LAST, REPLAYS[2]),
        };
        let early = earlier.iter().zip(REPLAYS).map(|(by, n)| last / by * n);
        let in_full = work * REPLAYS[2] * u64::from(self == Self::Confirm && factor > 1);
        let replayed = early.sum::<u64>() + last * replays + in_full;
        Plan {
            work: replayed as f64 + requests as f64 * READING,
            factor,
            earlier,
            breadth,
        }
    }
}
