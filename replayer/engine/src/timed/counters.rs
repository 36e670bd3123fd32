//! The raw counts of a timed replay.

use std::collections::BTreeMap;

use blklab_base::{Bytes, DeviceId, Nanos, Op};
use blklab_disks::Drive;

use super::transfer::{Purpose, TransferState};
use crate::metrics::Durations;
use crate::slab::grown;
use crate::{GroupMeasures, Prefetches, TotalTime, Window};

/// The reads, or the writes, of one disk.
#[derive(Clone, Copy, Default)]
pub(crate) struct Direction {
    pub(crate) ios: u64,
    pub(crate) bytes: Bytes,
    /// How many had to wait for the disk, and for how long in all.
    pub(crate) queued: u64,
    pub(crate) queue_time: TotalTime,
    pub(crate) service_time: Nanos,
}

/// The I/O of one row in the table of devices.
#[derive(Clone, Copy, Default)]
pub(crate) struct DiskCounters {
    pub(crate) reads: Direction,
    pub(crate) writes: Direction,
    pub(crate) flushes: u64,
    pub(crate) discards: u64,
    /// The writes that were a cache's metadata, and the service time of its own flushes.
    pub(crate) metadata_writes: u64,
    pub(crate) metadata_bytes: Bytes,
    commit_flush_time: Nanos,
    /// How long it spent on writes from its own cache, outside the service of reads and writes.
    background_work: Nanos,
    /// The part of the reads' queue time during which a write was being served.
    pub(crate) reads_behind_writes: TotalTime,
    /// Reads that someone was waiting for.
    pub(crate) demand_reads: u64,
    /// Sets of write-backs made together, and the blocks in them.
    pub(crate) purges: u64,
    pub(crate) purged_blocks: u64,
    /// Reads that writes rode on, and the blocks that rode.
    pub(crate) piggybacks: u64,
    pub(crate) piggybacked_blocks: u64,
}

impl DiskCounters {
    pub(crate) fn work(&self) -> Nanos {
        // A drive that works in the background spends its flushes on that same work.
        let other = self.commit_flush_time.max(self.background_work);
        self.reads.service_time + self.writes.service_time + other
    }

    /// Has `drive`, which these are for, empty its write cache. Returns when it is done.
    pub(crate) fn empty_write_cache(&mut self, drive: &mut dyn Drive, now: Nanos) -> Nanos {
        let done = drive.empty_write_cache(now);
        self.background_work += drive.take_background_work();
        done
    }

    /// `transfer` left the queue, where it had spent `behind_writes` while a write was served.
    #[inline]
    pub(crate) fn started(&mut self, transfer: &TransferState, now: Nanos, behind_writes: Nanos) {
        let direction = match transfer.command.op {
            Op::Read => {
                self.reads_behind_writes += behind_writes;
                self.demand_reads += u64::from(transfer.purpose.is_demand());
                &mut self.reads
            }
            Op::Write => &mut self.writes,
            Op::Flush => return self.flushes += 1,
            Op::Discard | Op::WriteZeroes => return self.discards += 1,
            Op::Other => return,
        };
        direction.ios += 1;
        direction.queued += u64::from(now > transfer.submitted);
        direction.queue_time += now - transfer.submitted;
    }

    /// `transfer` completed or was killed after `service_time`, having moved `moved`.
    #[inline]
    pub(crate) fn ended(&mut self, transfer: &TransferState, moved: Bytes, service_time: Nanos) {
        if transfer.purpose == Purpose::Commit {
            if transfer.command.op == Op::Flush {
                self.commit_flush_time += service_time;
            } else {
                self.metadata_writes += 1;
                self.metadata_bytes += moved;
            }
        }
        let direction = match transfer.command.op {
            Op::Read => &mut self.reads,
            Op::Write => &mut self.writes,
            _ => return,
        };
        direction.bytes += moved;
        if transfer.occupies {
            direction.service_time += service_time;
        }
    }
}

#[derive(Clone, Default)]
pub(crate) struct DirtyCounters {
    /// Blocks stored dirty.
    pub(crate) blocks_written: u64,
    /// For those that were dirty already, the time since their last write.
    pub(crate) overwritten_after: Durations,
    pub(crate) bytes_max: Bytes,
    pub(crate) age_max: Nanos,
}

/// A tier's requests for one of the trace's devices.
#[derive(Clone, Copy, Default)]
pub(crate) struct DeviceCounters {
    pub(crate) reads: u64,
    pub(crate) writes: u64,
    /// The reads that needed the disk.
    pub(crate) reads_from_disk: u64,
    /// The reads and writes that waited behind other disk I/O.
    pub(crate) stalls: u64,
    /// Forwarded writes, and purges.
    pub(crate) disk_writes: u64,
}

/// How one request used the disks.
#[derive(Clone, Copy, Default)]
pub(crate) struct DiskUse {
    /// It waited for a disk I/O of its own.
    pub(crate) made_io: bool,
    /// That I/O found the disk busy, or the request waited for a write-back to free a slot.
    pub(crate) stalled: bool,
}

/// What there is to count of a request that has finished.
pub(crate) struct FinishedRequest {
    pub(crate) op: Op,
    pub(crate) device: DeviceId,
    pub(crate) group: u64,
    pub(crate) window: u16,
    pub(crate) accesses: u64,
    pub(crate) misses: u64,
    pub(crate) stall: Nanos,
    pub(crate) disk_use: DiskUse,
}

/// Fills the windows of a [`History`](crate::History).
#[derive(Clone, Default)]
pub(crate) struct HistoryRecorder {
    pub(crate) windows: Vec<Window>,
    /// The window of the request that started last.
    current: u16,
}

impl HistoryRecorder {
    pub(crate) fn request_started(&mut self, window: u16, dirty: Bytes) {
        self.current = window;
        grown(&mut self.windows, window.into()).requests += 1;
        self.note_dirty(dirty);
    }

    pub(crate) fn note_dirty(&mut self, dirty: Bytes) {
        let peak = &mut grown(&mut self.windows, self.current.into()).dirty_bytes_max;
        *peak = dirty.max(*peak);
    }
}

/// The counts of one tier. Those of its devices are in their rows.
#[derive(Clone, Default)]
pub(crate) struct Counters {
    pub(crate) block_accesses: u64,
    pub(crate) block_misses: u64,
    pub(crate) read_accesses: u64,
    pub(crate) read_misses: u64,
    pub(crate) partial_hits: u64,
    pub(crate) fill_reads: u64,
    pub(crate) cache_bytes_written: Bytes,
    pub(crate) prefetch: Prefetches,
    pub(crate) dirty: DirtyCounters,
    pub(crate) stall: TotalTime,
    pub(crate) read_latency: Durations,
    pub(crate) write_latency: Durations,
    pub(crate) lateness: Durations,
    pub(crate) devices: Vec<DeviceCounters>,
    keeps_groups: bool,
    pub(crate) groups: BTreeMap<u64, GroupMeasures>,
    pub(crate) history: Option<Box<HistoryRecorder>>,
}

impl Counters {
    pub(crate) fn new(keeps_groups: bool, keeps_history: bool) -> Self {
        Self {
            keeps_groups,
            history: keeps_history.then(Box::default),
            ..Self::default()
        }
    }

    /// Counters for the same things, with nothing counted yet.
    pub(crate) fn emptied(&self) -> Self {
        Self::new(self.keeps_groups, self.history.is_some())
    }

    #[inline]
    pub(crate) fn request_finished(&mut self, request: &FinishedRequest) {
        let FinishedRequest {
            op,
            accesses,
            misses,
            stall,
            disk_use,
            ..
        } = *request;
        self.block_accesses += accesses;
        self.block_misses += misses;
        self.stall += stall;
        let device = grown(&mut self.devices, request.device.index());
        device.stalls += u64::from(op.transfers() && disk_use.stalled);
        if op == Op::Read {
            device.reads += 1;
            // A read of a partly written block hits, and may still need the disk.
            device.reads_from_disk += u64::from(misses > 0 || disk_use.made_io);
            self.read_accesses += accesses;
            self.read_misses += misses;
            self.read_latency.record(stall);
        } else if op == Op::Write {
            device.writes += 1;
            self.write_latency.record(stall);
        }
        if let Some(history) = &mut self.history {
            let window = grown(&mut history.windows, request.window.into());
            window.block_accesses += accesses;
            window.block_misses += misses;
            window.add_wait(op, stall);
        }
        if self.keeps_groups {
            let group = self.groups.entry(request.group).or_default();
            group.requests += 1;
            group.block_accesses += accesses;
            group.block_misses += misses;
            group.add_stall(stall);
        }
    }

    #[inline]
    pub(crate) fn transfer_started(&mut self, transfer: &TransferState) {
        if matches!(transfer.purpose, Purpose::Forward(_)) && transfer.command.op == Op::Write {
            self.add_disk_writes(transfer.extent.device, 1);
        }
    }

    #[inline]
    pub(crate) fn add_disk_writes(&mut self, device: DeviceId, count: u64) {
        grown(&mut self.devices, device.index()).disk_writes += count;
    }
}
