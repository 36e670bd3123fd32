//! Traffic by device, by process and by region.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use blklab_base::trace::Request;
use blklab_base::{Bytes, Catalog, DeviceId, Op};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::table;

/// How many processes and regions are listed.
const LISTED: usize = 10;
const SMALLEST_REGION: Bytes = Bytes::mib(1);
/// Regions are made large enough for this many to cover the highest address.
const REGIONS: u64 = 256;
/// What a region takes in a table that is growing, and when it is ranked.
const REGION: Bytes = Bytes(256);

/// Requests and bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Traffic {
    /// Requests of every kind.
    pub requests: u64,
    /// The reads among them.
    pub reads: u64,
    /// The writes among them.
    pub writes: u64,
    /// The bytes that were read.
    pub bytes_read: Bytes,
    /// The bytes that were written.
    pub bytes_written: Bytes,
}

impl Traffic {
    fn of(request: &Request) -> Self {
        let count = |op| u64::from(request.op == op);
        Self {
            requests: 1,
            reads: count(Op::Read),
            writes: count(Op::Write),
            bytes_read: request.length * count(Op::Read),
            bytes_written: request.length * count(Op::Write),
        }
    }

    fn add(&mut self, other: Self) {
        self.requests += other.requests;
        self.reads += other.reads;
        self.writes += other.writes;
        self.bytes_read += other.bytes_read;
        self.bytes_written += other.bytes_written;
    }
}

/// One device's traffic.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct DeviceShare {
    /// The device's name.
    pub name: String,
    /// Its traffic.
    #[serde(flatten)]
    pub traffic: Traffic,
}

/// One process's traffic.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ProcessShare {
    /// Its process id, or 0 if unknown.
    pub pid: u32,
    /// Its command name.
    pub command: String,
    /// Its traffic.
    #[serde(flatten)]
    pub traffic: Traffic,
}

/// The reads and writes that start in one stretch of a device.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RegionShare {
    /// The device's name.
    pub device: String,
    /// The region's first byte.
    pub offset: Bytes,
    /// Its size.
    pub length: Bytes,
    /// Its traffic.
    #[serde(flatten)]
    pub traffic: Traffic,
}

#[derive(Default)]
pub(super) struct TrafficTables {
    pub(super) total: Traffic,
    devices: Vec<Traffic>,
    tasks: Vec<Traffic>,
    regions: FxHashMap<(DeviceId, u64), Traffic>,
    /// How many times regions have been doubled.
    doublings: u32,
    /// They double too while there are more than this, as with thousands of devices.
    most_regions: Option<usize>,
}

/// The entries with any traffic, the most requests first, and in their own order among equals.
fn busiest<K: Ord>(entries: impl IntoIterator<Item = (K, Traffic)>) -> Vec<(K, Traffic)> {
    let mut merged = BTreeMap::<K, Traffic>::new();
    for (key, traffic) in entries.into_iter().filter(|entry| entry.1.requests > 0) {
        merged.entry(key).or_default().add(traffic);
    }
    let mut ranked = Vec::from_iter(merged);
    ranked.sort_by_key(|(_, traffic)| Reverse(traffic.requests));
    ranked
}

fn name_of(catalog: &Catalog, device: DeviceId) -> String {
    catalog
        .device(device)
        .map_or_else(|| device.0.to_string(), |device| device.name.clone())
}

impl TrafficTables {
    pub(super) fn limit(&mut self, memory: Bytes) {
        self.most_regions = usize::try_from((memory.0 / REGION.0).max(16 * REGIONS)).ok();
    }

    pub(super) fn add(&mut self, request: &Request) {
        let traffic = Traffic::of(request);
        self.total.add(traffic);
        table::entry(&mut self.devices, request.device.index()).add(traffic);
        if let Some(task) = request.task {
            table::entry(&mut self.tasks, task.index()).add(traffic);
        }
        if request.op.transfers() {
            let smallest = request.offset.0 / SMALLEST_REGION.0;
            while smallest >> self.doublings >= REGIONS {
                self.double_regions();
            }
            let is_full = |tables: &Self| {
                let most = tables.most_regions.unwrap_or(usize::MAX);
                tables.regions.len() > most.max(tables.devices.len())
            };
            while is_full(self) {
                self.double_regions();
            }
            let region = (request.device, smallest >> self.doublings);
            self.regions.entry(region).or_default().add(traffic);
        }
    }

    fn double_regions(&mut self) {
        self.doublings += 1;
        for ((device, number), traffic) in std::mem::take(&mut self.regions) {
            self.regions
                .entry((device, number / 2))
                .or_default()
                .add(traffic);
        }
    }

    pub(super) fn devices(&self, catalog: &Catalog) -> Vec<DeviceShare> {
        let ids = (0..=u16::MAX).map(DeviceId);
        let ranked = busiest(ids.zip(self.devices.iter().copied())).into_iter();
        let share = |(id, traffic)| DeviceShare {
            name: name_of(catalog, id),
            traffic,
        };
        ranked.map(share).collect()
    }

    /// Returns how many processes there were, and the busiest.
    pub(super) fn processes(&self, catalog: &Catalog) -> (u64, Vec<ProcessShare>) {
        let processes = catalog
            .tasks
            .iter()
            .map(|task| (task.pid, task.command.clone()));
        let ranked = busiest(processes.zip(self.tasks.iter().copied()));
        let share = |((pid, command), traffic)| ProcessShare {
            pid,
            command,
            traffic,
        };
        (
            ranked.len() as u64,
            ranked.into_iter().take(LISTED).map(share).collect(),
        )
    }

    pub(super) fn regions(&self, catalog: &Catalog) -> Vec<RegionShare> {
        let length = SMALLEST_REGION * (1 << self.doublings);
        let share = |((device, number), traffic)| RegionShare {
            device: name_of(catalog, device),
            offset: length * number,
            length,
            traffic,
        };
        busiest(
            self.regions
                .iter()
                .map(|(region, traffic)| (*region, *traffic)),
        )
        .into_iter()
        .take(LISTED)
        .map(share)
        .collect()
    }
}
