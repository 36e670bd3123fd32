//! How a cache did as the trace went by, and how its waits were spread.

use blklab_base::{Bytes, Nanos, Op};
use serde::{Deserialize, Serialize};

/// How a trace is cut into windows. The 65,536th takes all that is left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Windows {
    /// By the trace's own clock.
    Time {
        /// When the first window starts.
        from: Nanos,
        /// How long each is.
        length: Nanos,
    },
    /// This many requests to each.
    Requests(u64),
}

impl Windows {
    /// The window of a request at `time` that has `earlier` requests before it.
    pub(crate) fn of(self, time: Nanos, earlier: u64) -> u16 {
        let window = match self {
            Self::Time { from, length } => time.saturating_sub(from).0 / length.0.max(1),
            Self::Requests(length) => earlier / length.max(1),
        };
        window.try_into().unwrap_or(u16::MAX)
    }
}

/// What became of the counted requests in one window.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Window {
    /// How many there were.
    pub requests: u64,
    /// The blocks that they touched.
    pub block_accesses: u64,
    /// Those that missed.
    pub block_misses: u64,
    /// The most data that only the cache held, from when one started until the next request did.
    pub dirty_bytes_max: Bytes,
    /// The waits of the reads that have finished.
    #[serde(default)]
    pub reads: WindowWaits,
    /// Those of the writes.
    #[serde(default)]
    pub writes: WindowWaits,
    /// Those of the flushes.
    #[serde(default)]
    pub flushes: WindowWaits,
    /// Those of all other requests.
    #[serde(default)]
    pub others: WindowWaits,
}

/// The waits of one sort of request in a [`Window`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct WindowWaits {
    /// How many there were.
    pub count: u64,
    /// Their sum, which stops at the longest time that can be held.
    pub total_ns: Nanos,
}

impl Window {
    pub(crate) fn add_wait(&mut self, op: Op, wait: Nanos) {
        let waits = match op {
            Op::Read => &mut self.reads,
            Op::Write => &mut self.writes,
            Op::Flush => &mut self.flushes,
            _ => &mut self.others,
        };
        waits.count += 1;
        waits.total_ns += wait;
    }
}

/// The detail behind a cache's totals.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct History {
    /// Each window, up to the last that had a request.
    pub windows: Vec<Window>,
    /// Ascending bounds, 16 to each power of two, each with the number of reads that waited no
    /// longer, but longer than the bound before. Bounds with no reads are left out.
    pub read_waits: Vec<(Nanos, u64)>,
    /// The same for writes.
    pub write_waits: Vec<(Nanos, u64)>,
}
