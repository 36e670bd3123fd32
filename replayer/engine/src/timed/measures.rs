//! Turns the raw counts of a timed replay into its results.

use std::iter::Sum;

use blklab_base::{Catalog, Nanos};
use blklab_disks::{Endurance, Extrapolation};

use super::counters::{Counters, DeviceCounters, DiskCounters};
use super::machine::{Machine, Tier};
use super::transfer::Row;
use crate::{
    Breakdown, Commits, DiskMeasures, Fairness, History, Measures, Queueing, Timing, TotalTime,
    Traffic, Wear, WriteBehind,
};

pub(super) struct Timeline {
    /// When the first counted request was due, and the last.
    pub(super) first_due: Nanos,
    pub(super) last_due: Nanos,
    /// When the workload was done, and when the last dirty block had been written.
    pub(super) done: Nanos,
    pub(super) drained: Nanos,
}

/// What holds for all tiers of a stack alike.
pub(super) struct Circumstances<'a> {
    pub(super) timeline: Timeline,
    pub(super) overloaded: bool,
    pub(super) has_disk: bool,
    pub(super) is_real: bool,
    pub(super) breakdown: Option<Breakdown>,
    pub(super) catalog: &'a Catalog,
}

/// Whether the trace's `stall` mostly measures the backlog of a device that could not keep up.
pub(super) fn is_overloaded(stall: TotalTime, machine: &Machine, timeline: &Timeline) -> bool {
    let devices = || machine.devices.hardware_counters();
    // A deep queue of write-backs that no request waits for is no backlog.
    let work: Nanos = devices().map(DiskCounters::work).sum();
    stall > (work * 3).into() && devices().any(|device| fell_behind(device, timeline))
}

/// Whether `disk` was mostly working off a backlog: it was still far behind when the trace ended,
/// or its queue dwarfed its service throughout.
fn fell_behind(disk: &DiskCounters, timeline: &Timeline) -> bool {
    let (queue, service) = (disk.reads.queue_time + disk.writes.queue_time, disk.work());
    let overrun = timeline.done.saturating_sub(timeline.last_due);
    let length = timeline.last_due.saturating_sub(timeline.first_due);
    (overrun > length / 10 && queue > (service * 3).into()) || queue > (service * 100).into()
}

/// `part` over `whole`, if there is a whole.
fn share(part: u64, whole: u64) -> Option<f64> {
    (whole > 0).then(|| part as f64 / whole as f64)
}

fn disk_measures(disk: &DiskCounters) -> DiskMeasures {
    DiskMeasures {
        reads: disk.reads.ios,
        writes: disk.writes.ios,
        bytes_read: disk.reads.bytes,
        bytes_written: disk.writes.bytes,
        work_ns: disk.work(),
        commits: None,
    }
}

fn cache_device_measures(device: &DiskCounters) -> DiskMeasures {
    DiskMeasures {
        commits: Some(Commits {
            flushes: device.flushes,
            metadata_writes: device.metadata_writes,
            metadata_bytes_written: device.metadata_bytes,
        }),
        ..disk_measures(device)
    }
}

/// What has been counted of one tier and its devices.
pub(super) struct TierCounts {
    counters: Counters,
    /// By number, up to the last that has done anything.
    disks: Vec<DiskCounters>,
    cache_device: Option<DiskCounters>,
    disk_rating: Option<Endurance>,
    cache_rating: Option<Endurance>,
    non_volatile: bool,
    extrapolation: Option<Extrapolation>,
}

impl TierCounts {
    pub(super) fn of(tier: &Tier, machine: &Machine) -> Self {
        // Some things are counted during the warm-up too, and are forgotten at its end.
        let counted = |row: Row| machine.devices[row].counters.filter(|_| machine.counting);
        let mut disks: Vec<_> = tier.disks.iter().map(|row| counted((*row)?)).collect();
        while disks.pop_if(|disk| disk.is_none()).is_some() {}
        let disk = tier
            .disks
            .iter()
            .flatten()
            .next()
            .map(|row| &machine.devices[*row]);
        if let (Some(array), Some(Some(whole))) = (machine.devices.array_of(disk), disks.first()) {
            disks = array.counters_with_purges(whole).map(Some).collect();
        }
        Self {
            disk_rating: disk.and_then(|disk| disk.endurance),
            cache_rating: (tier.cache_device).and_then(|row| machine.devices[row].endurance),
            counters: if machine.counting {
                tier.counters.clone()
            } else {
                tier.counters.emptied()
            },
            disks: disks.into_iter().map(Option::unwrap_or_default).collect(),
            cache_device: (tier.cache_device).map(|row| counted(row).unwrap_or_default()),
            non_volatile: tier.has_durable_pool(),
            extrapolation: machine.devices.extrapolation(),
        }
    }

    fn over_disks<T: Sum>(&self, of: impl Fn(&DiskCounters) -> T) -> T {
        self.disks.iter().map(of).sum()
    }

    pub(super) fn measures(&self, circumstances: &Circumstances<'_>) -> Measures {
        let (counters, has_disk) = (&self.counters, circumstances.has_disk);
        let rows = |by: Breakdown| by.rows(&counters.groups, circumstances.catalog, has_disk);
        Measures {
            block_accesses: counters.block_accesses,
            block_misses: counters.block_misses,
            read_block_accesses: counters.read_accesses,
            read_block_misses: counters.read_misses,
            traffic: Some(self.traffic()),
            timing: has_disk.then(|| self.timing(circumstances)),
            verification: None,
            breakdown: circumstances.breakdown.map(rows).unwrap_or_default(),
            history: counters.history.as_ref().map(|recorder| History {
                windows: recorder.windows.clone(),
                read_waits: counters.read_latency.distribution(),
                write_waits: counters.write_latency.distribution(),
            }),
        }
    }

    fn traffic(&self) -> Traffic {
        let counters = &self.counters;
        Traffic {
            disk_reads: self.over_disks(|disk| disk.reads.ios),
            disk_writes: self.over_disks(|disk| disk.writes.ios),
            disk_bytes_read: self.over_disks(|disk| disk.reads.bytes),
            disk_bytes_written: self.over_disks(|disk| disk.writes.bytes),
            disk_flushes: self.over_disks(|disk| disk.flushes),
            disk_discards: self.over_disks(|disk| disk.discards),
            partial_hits: counters.partial_hits,
            fill_reads: counters.fill_reads,
            cache_bytes_written: counters.cache_bytes_written,
            dirty_bytes_max: counters.dirty.bytes_max,
            prefetches: counters.prefetch,
            write_behind: self.write_behind(),
            disks: match self.disks.len() {
                0 | 1 => Vec::new(),
                _ => self.disks.iter().map(disk_measures).collect(),
            },
        }
    }

    fn timing(&self, circumstances: &Circumstances<'_>) -> Timing {
        let (counters, timeline) = (&self.counters, &circumstances.timeline);
        let reads: u64 = self.over_disks(|disk| disk.reads.ios);
        let writes: u64 = self.over_disks(|disk| disk.writes.ios);
        let per_read = |of: fn(&DiskCounters) -> TotalTime| self.over_disks(of) / reads.max(1);
        let queued = self.over_disks(|disk| disk.reads.queued + disk.writes.queued);
        let elapsed_ns = timeline.done.saturating_sub(timeline.first_due);
        let wear = |rating: Option<Endurance>, device: Option<&DiskCounters>| {
            Wear::new(rating?, device?.writes.bytes, elapsed_ns)
        };
        let most_written = self.disks.iter().max_by_key(|disk| disk.writes.bytes);
        let (stall_ns, long_stall) = counters.stall.split();
        Timing {
            stall_ns,
            long_stall,
            elapsed_ns,
            drain_ns: timeline.drained - timeline.done,
            read_latency_ns: counters.read_latency.summary(),
            write_latency_ns: counters.write_latency.summary(),
            overloaded: circumstances.overloaded,
            queueing: Queueing {
                queued_share: share(queued, reads + writes),
                read_queue_ns: per_read(|disk| disk.reads.queue_time),
                read_queue_behind_writes_ns: per_read(|disk| disk.reads_behind_writes),
                read_service_ns: per_read(|disk| disk.reads.service_time.into()),
                write_service_ns: self.over_disks(|disk| disk.writes.service_time) / writes.max(1),
                work_ns: self.over_disks(DiskCounters::work),
            },
            cache_device: self.cache_device.as_ref().map(cache_device_measures),
            disk_wear: wear(self.disk_rating, most_written),
            cache_wear: wear(self.cache_rating, self.cache_device.as_ref()),
            lateness_ns: circumstances.is_real.then(|| counters.lateness.summary()),
            extrapolation: self.extrapolation,
            side_by_side: Vec::new(),
        }
    }

    fn write_behind(&self) -> WriteBehind {
        let (devices, dirty) = (&self.counters.devices, &self.counters.dirty);
        let total = |of: fn(&DeviceCounters) -> u64| devices.iter().map(of).sum::<u64>();
        let (reads, writes) = (total(|device| device.reads), total(|device| device.writes));
        let wwc = share(total(|device| device.disk_writes), writes);
        let device_wwc = devices.iter().map(|d| share(d.disk_writes, d.writes));
        let purges = self.over_disks(|disk| disk.purges);
        let overwritten = dirty.overwritten_after.summary();
        WriteBehind {
            non_volatile: self.non_volatile,
            dirty_age_max_ns: dirty.age_max,
            wwc,
            rwc: share(total(|device| device.reads_from_disk), reads),
            stalled_share: share(total(|device| device.stalls), reads + writes),
            purges,
            blocks_per_purge: share(self.over_disks(|disk| disk.purged_blocks), purges),
            piggyback_success: share(
                self.over_disks(|disk| disk.piggybacks),
                self.over_disks(|disk| disk.demand_reads),
            ),
            piggybacked_blocks: self.over_disks(|disk| disk.piggybacked_blocks),
            overwritten_share: share(overwritten.count, dirty.blocks_written),
            overwritten_after_ns: overwritten,
            fairness: wwc.and_then(|overall| Fairness::new(device_wwc.collect(), overall)),
        }
    }
}
