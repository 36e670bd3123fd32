//! What has been fitted for one device.

use super::backlog::Occupancy;
use super::evidence::Evidence;
use super::features::KINDS;
use super::host_queue::HostQueue;
use super::stalls::Stall;
use super::tree::Tree;

/// How one device serves commands.
#[derive(Debug, PartialEq)]
pub(super) struct DeviceSpec {
    /// How many commands it takes at once.
    pub(super) depth: usize,
    /// How the rest wait, if it was seen to be full.
    pub(super) host_queue: Option<HostQueue>,
    /// The nanoseconds that a further byte adds to each kind's service.
    pub(super) per_byte: [f64; KINDS],
    pub(super) occupancy: [Occupancy; KINDS],
    /// The service times of each kind that was seen.
    pub(super) trees: [Option<Tree>; KINDS],
    /// In order of time.
    pub(super) stalls: Vec<Stall>,
    /// Whether a write is taken to keep the arm busy after it has been acknowledged.
    pub(super) defers_writes: bool,
    pub(super) evidence: Evidence,
    /// The mean nanoseconds before the first byte of a scattered read.
    pub(super) startup: f64,
}
