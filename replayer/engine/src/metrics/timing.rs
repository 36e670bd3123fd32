//! How long requests waited, and where.

use blklab_base::{Bytes, Nanos};
use blklab_disks::Extrapolation;
use serde::{Deserialize, Serialize};

use super::latency::Latency;
use super::total_time::{TotalTime, is_too_long, saturating};
use super::wear::Wear;

/// How long things took.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Timing {
    /// The sum of every request's wait, or `Nanos::MAX` if that is more. [`stall`](Self::stall) has
    /// the true sum, and so has this field when it is serialised.
    #[serde(skip_serializing_if = "is_too_long", deserialize_with = "saturating")]
    pub stall_ns: Nanos,
    #[serde(rename(serialize = "stall_ns"), skip_deserializing)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) long_stall: Option<TotalTime>,
    /// From the first request until the last had finished and been used.
    pub elapsed_ns: Nanos,
    /// From then until the disks had nothing left to do.
    pub drain_ns: Nanos,
    /// The reads' waits.
    pub read_latency_ns: Latency,
    /// The writes' waits.
    pub write_latency_ns: Latency,
    /// Whether a disk could not keep up with a timed trace, so that waits measure its backlog.
    pub overloaded: bool,
    /// What happened at the disks.
    pub queueing: Queueing,
    /// The I/O on the cache's own device, if it has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cache_device: Option<DiskMeasures>,
    /// The wear on the disk that is written most, if its model has a rated endurance.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub disk_wear: Option<Wear>,
    /// The wear on the cache's own device, if its model has a rated endurance.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cache_wear: Option<Wear>,
    /// How long after they were due requests were issued, on a real disk.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lateness_ns: Option<Latency>,
    /// How many commands the recording gave no evidence for, on a recorded disk.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub extrapolation: Option<Extrapolation>,
    /// When each of the traces that ran side by side was done.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub side_by_side: Vec<Runner>,
}

impl Timing {
    /// The sum of every request's wait.
    pub fn stall(&self) -> TotalTime {
        self.long_stall.unwrap_or(self.stall_ns.into())
    }
}

/// One of several traces that ran side by side.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Runner {
    /// Its name, which is text from the trace.
    pub trace: String,
    /// From the first request of any of them until this one's last had finished and been used.
    pub elapsed_ns: Nanos,
}

/// Queueing and service at the disks. Means are for each disk read or write.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Queueing {
    /// The share of disk reads and writes that had to wait for the disk.
    pub queued_share: Option<f64>,
    /// A read's mean time in the queue.
    pub read_queue_ns: Nanos,
    /// The part of that during which the disk was writing.
    pub read_queue_behind_writes_ns: Nanos,
    /// A read's mean service time.
    pub read_service_ns: Nanos,
    /// A write's mean service time.
    pub write_service_ns: Nanos,
    /// Operations times service time: the disks' whole work.
    pub work_ns: Nanos,
}

/// One disk's share of the traffic.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DiskMeasures {
    /// Read commands.
    pub reads: u64,
    /// Write commands.
    pub writes: u64,
    /// Bytes read.
    pub bytes_read: Bytes,
    /// Bytes written.
    pub bytes_written: Bytes,
    /// The sum of their service times, and of those of the flushes that a cache makes itself.
    pub work_ns: Nanos,
    /// What it took to make the data durable, if this is a cache's device.
    #[serde(flatten)]
    pub commits: Option<Commits>,
}

/// The commands on a cache's device that move none of the cached data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Commits {
    /// Flush commands.
    pub flushes: u64,
    /// Those of the device's writes that were the cache's metadata.
    pub metadata_writes: u64,
    /// The bytes in those.
    pub metadata_bytes_written: Bytes,
}
