//! What a replay measures. Every report draws on these, and their names are the JSON's.

mod breakdown;
mod history;
mod latency;
mod timing;
mod total_time;
mod wear;
mod write_behind;

use blklab_base::Bytes;
use serde::{Deserialize, Serialize};

pub use self::breakdown::{Breakdown, GroupMeasures};
pub use self::history::{History, Window, WindowWaits, Windows};
pub(crate) use self::latency::Durations;
pub use self::latency::Latency;
pub use self::timing::{Commits, DiskMeasures, Queueing, Runner, Timing};
pub use self::total_time::TotalTime;
pub use self::wear::Wear;
pub use self::write_behind::{Fairness, WriteBehind};

/// What was measured of one cache.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Measures {
    /// Blocks touched by reads and writes.
    pub block_accesses: u64,
    /// Those that the cache neither held nor was fetching.
    pub block_misses: u64,
    /// Blocks touched by reads.
    pub read_block_accesses: u64,
    /// Those that missed.
    pub read_block_misses: u64,
    /// What reached the disks. Absent when only hits were counted.
    #[serde(flatten)]
    pub traffic: Option<Traffic>,
    /// How long things took. Absent without a disk.
    #[serde(flatten)]
    pub timing: Option<Timing>,
    /// What checking the data found, if that was asked for.
    #[serde(flatten)]
    pub verification: Option<Verification>,
    /// The counts of each group, if a breakdown was asked for.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub breakdown: Vec<GroupMeasures>,
    /// The detail behind these totals, if [`Options::history`](crate::Options::history) asked for it. It is not in the JSON.
    #[serde(skip)]
    pub history: Option<History>,
}

impl Measures {
    /// The stall plus the final drain, if there was a disk. The cache with the lowest cost is the
    /// best: counting the drain means that putting writes off until the trace has ended earns
    /// nothing.
    pub fn cost(&self) -> Option<TotalTime> {
        let timing = self.timing.as_ref()?;
        Some(timing.stall() + timing.drain_ns)
    }
}

/// The I/O that a cache made, the final drain of its dirty blocks included.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Traffic {
    /// Read commands.
    pub disk_reads: u64,
    /// Write commands. Writes that rode on a read made none.
    pub disk_writes: u64,
    /// Bytes read.
    pub disk_bytes_read: Bytes,
    /// Bytes written.
    pub disk_bytes_written: Bytes,
    /// Flush commands.
    pub disk_flushes: u64,
    /// Discard and write-zeroes commands.
    pub disk_discards: u64,
    /// Block accesses that are not misses, and yet waited for the disk.
    pub partial_hits: u64,
    /// Blocks read because a write had covered only part of them.
    pub fill_reads: u64,
    /// Bytes put into the cache, by writes and from the disks. On flash, this is its wear.
    pub cache_bytes_written: Bytes,
    /// The most data that only the cache held at any one time.
    pub dirty_bytes_max: Bytes,
    /// What became of the prefetched blocks.
    pub prefetches: Prefetches,
    /// What became of the written ones.
    pub write_behind: WriteBehind,
    /// Each disk's share, if there are several.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub disks: Vec<DiskMeasures>,
}

/// Prefetched blocks. Each one issued ends as exactly one of the other four.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Prefetches {
    /// All of them.
    pub issued: u64,
    /// Read after they had arrived.
    pub useful: u64,
    /// Asked for before they had arrived.
    pub late: u64,
    /// Given up for a demand miss before they had arrived.
    pub killed: u64,
    /// Evicted, overwritten or left at the end without being read.
    pub unused: u64,
}

/// What checking the data found.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Verification {
    /// Reads of blocks whose right contents were known, the final read-back included.
    pub verified_blocks: u64,
    /// Those that were wrong, and the crashes that would have lost data.
    pub mismatches: u64,
    /// The first few, in words.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub first_mismatches: Vec<String>,
}
