//! The things that an operator could do, each with all that it takes and gives.

use std::fmt;

use blklab_base::{Bytes, Nanos};
use serde::{Deserialize, Serialize};

use crate::candidate::Design;
use crate::prices::Purchase;
use crate::script::Scripts;

/// One of the options that the advice compares.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Alternative {
    /// What sort of change it is.
    pub kind: Kind,
    /// What to do, in a few words, such as `Cache, 2 GiB write-through`.
    pub title: String,
    /// Whether it is the one to take. Exactly one is.
    pub advised: bool,
    /// Whether it is another, whose range overlaps that of the advised one.
    pub tied: bool,
    /// The cache, if it is one.
    #[serde(flatten)]
    pub cache: Option<CachePlan>,
    /// The model of the disk that holds the data, as a replay takes it.
    pub disk: String,
    /// What to buy, and what it costs beyond today's storage.
    #[serde(flatten)]
    pub purchase: Purchase,
    /// Whether the figures come from a sample.
    pub estimated: bool,
    /// The mean wait of all requests, from a cold start unless there was a warm-up.
    pub mean_wait_ns: Nanos,
    /// The lowest and the highest that it is likely to be.
    pub mean_wait_range_ns: [Nanos; 2],
    /// The waits over the same requests.
    pub from_cold: Waits,
    /// The waits from [`Advice::warm_from_ns`](crate::Advice::warm_from_ns) on.
    pub warm: Waits,
    /// The waits in the [busiest period](crate::Advice::busiest_period_ns).
    pub busiest: Waits,
    /// How long the trace's work takes. At the timed pace that hardly differs between options.
    pub elapsed_ns: Nanos,
    /// The multiple of the trace's mean load at which it saturates, if the trace has times.
    pub headroom: Option<f64>,
    /// What it takes to run.
    #[serde(flatten)]
    pub running: Running,
    /// What a failure of the new device loses, in a few words, such as `nothing`.
    pub can_lose: String,
    /// The same in sentences.
    pub risk: String,
}

/// A sort of change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Kind {
    /// Leave the storage as it is.
    Nothing,
    /// Put a cache in front of it.
    Cache,
    /// Move everything to flash.
    FasterDisk,
    /// Buy more IOPS or throughput for a cloud volume.
    Provision,
    /// Change the amount of RAM.
    Memory,
    /// Put some files on flash.
    MoveFiles,
}

impl fmt::Display for Kind {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Nothing => "nothing",
            Self::Cache => "cache",
            Self::FasterDisk => "faster-disk",
            Self::Provision => "provision",
            Self::Memory => "memory",
            Self::MoveFiles => "move-files",
        })
    }
}

/// The cache of an [`Alternative`].
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CachePlan {
    /// The policy that models it, with its settings.
    pub policy: String,
    /// The least cache that would do. The drive is usually larger.
    pub cache_bytes: Bytes,
    /// The tool and its mode.
    #[serde(flatten)]
    pub design: Design,
    /// The names of the devices to cache, which are text from the trace.
    pub devices: Vec<String>,
    /// Whether it is on two drives that mirror each other.
    pub mirrored: bool,
    /// The share of the reads that never reach the disk.
    pub read_request_hit_ratio: Option<f64>,
    /// The share of the blocks read that the cache held.
    pub read_hit_ratio: Option<f64>,
    /// The commands that build it, undo it and recover from its failure.
    pub scripts: Scripts,
}

/// Mean waits by operation. One is `None` if there was no such request.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Waits {
    /// Of all requests.
    pub mean_ns: Nanos,
    /// Of reads.
    pub read_ns: Option<Nanos>,
    /// Of writes.
    pub write_ns: Option<Nanos>,
    /// Of flushes, with which programs commit.
    pub commit_ns: Option<Nanos>,
    /// The 99th percentile of reads. It is not known for the busiest period.
    pub read_p99_ns: Option<Nanos>,
    /// The same for writes.
    pub write_p99_ns: Option<Nanos>,
}

/// What an option takes to run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Running {
    /// The RAM that a cache's tables take.
    pub host_memory_bytes: Bytes,
    /// How far into the trace a cache's waits settle.
    pub warm_up_ns: Nanos,
    /// Whether it starts cold again after the machine has been stopped.
    pub warms_again: bool,
    /// How long the disk needs to take the most dirty data that a cache held.
    pub drain_ns: Nanos,
    /// What is written to each new drive in a day at the trace's pace.
    pub bytes_written_per_day: Bytes,
    /// How long that drive's rated endurance then lasts, if it has one.
    pub drive_life_years: Option<f64>,
}

/// An option that the trace cannot judge.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Unjudged {
    /// Which.
    pub kind: Kind,
    /// Why not, and what would judge it if anything would.
    pub reason: String,
}

/// The storage that the options are compared with.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Baseline {
    /// Whether it is fitted to the trace's own latencies. Any other disk is a what-if.
    pub recorded: bool,
    /// What the trace recorded, if it has latencies.
    pub as_recorded: Option<Observed>,
    /// The same requests on the model with no cache.
    pub as_replayed: Option<Observed>,
    /// That in sentences.
    pub summary: String,
}

/// Figures that both a recording and its replay have.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Observed {
    /// The mean wait of reads and writes.
    pub mean_ns: Nanos,
    /// Of reads alone.
    pub read_ns: Option<Nanos>,
    /// Of writes alone.
    pub write_ns: Option<Nanos>,
    /// From the first request to the last.
    pub duration_ns: Nanos,
}

/// The answer for one of the trace's devices.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DeviceAdvice {
    /// Its name, which is text from the trace.
    pub name: String,
    /// Its requests.
    pub requests: u64,
    /// What they read and write.
    pub bytes: Bytes,
    /// Whether the recommended cache takes it.
    pub cached: bool,
    /// Its mean wait with no cache. It is `None` if a sample had none of its requests.
    pub uncached_wait_ns: Option<Nanos>,
    /// The same with the recommended cache.
    pub mean_wait_ns: Option<Nanos>,
    /// What a cache of its own would gain, from small to large. Each size gains more than the last.
    pub sizes: Vec<SizeGain>,
}

/// What a cache of one size gains.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SizeGain {
    /// The size.
    pub cache_bytes: Bytes,
    /// The policy that models it.
    pub policy: String,
    /// The tool and its mode.
    #[serde(flatten)]
    pub design: Design,
    /// The device's mean wait with it.
    pub mean_wait_ns: Nanos,
    /// The waiting that it saves over the whole trace, less its final drain.
    pub saved_ns: Nanos,
    /// Whether that comes from a sample.
    pub estimated: bool,
}
