//! One I/O on one device, from when it is first gathered until it completes.

use blklab_base::{Bytes, Extent, Flags, Nanos, Op, TaskId};
use blklab_disks::{Command, Service, Span};
use blklab_policy::{Buffer, Pool, Prefetch, RequestId};

use crate::slab::Handle;

/// A device's place in the table of [devices](super::devices::Devices).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Row(pub(crate) u32);

impl Row {
    #[inline]
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// Why a transfer is made. Only transfers of the same purpose are merged.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// A read into buffers that someone needs.
    #[default]
    Load,
    Prefetch(Prefetch),
    WriteBack(Pool),
    /// A request that bypasses the cache.
    Forward(RequestId),
    /// Data on the cache's own device.
    CacheDevice,
    /// Metadata or a flush on that device, or a flush of a disk after write-backs from there.
    Commit,
}

impl Purpose {
    /// Whether it is a miss or a forwarded request.
    #[inline]
    pub(crate) fn is_demand(self) -> bool {
        matches!(self, Self::Load | Self::Forward(_))
    }
}

/// A request that waits for a transfer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Waiter {
    pub(crate) request: RequestId,
    /// It needs the bytes below this address of the traced device.
    pub(crate) until: Bytes,
    /// How long its process spends on earlier bytes first, which is no part of its stall.
    pub(crate) slack: Nanos,
}

/// Everything in a transfer but its lists.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TransferState {
    pub(crate) purpose: Purpose,
    /// The bytes of the traced device.
    pub(crate) extent: Extent,
    pub(crate) row: Row,
    pub(crate) command: Command,
    /// The task and flags with which it reaches a lower tier.
    pub(crate) task: Option<TaskId>,
    pub(crate) flags: Flags,
    /// A write that must follow the flush before it.
    pub(crate) after_flush: bool,
    /// A write-back that is not over until its disk has been flushed.
    pub(crate) needs_flush: bool,
    /// A write-back that counts as durable without one.
    pub(crate) is_trusted: bool,
    /// A background write that waits for its disk's throttle, or the flush that follows some.
    pub(crate) is_throttled: bool,
    /// A request of the trace's own on a recorded disk. Such reads and writes may overlap in time,
    /// as they did in the recording.
    pub(crate) is_as_recorded: bool,
    /// Whether it was made after the warm-up.
    pub(crate) counted: bool,

    /// Its rank in the order of submission.
    pub(crate) sequence: u64,
    /// How many transfers must complete before it may start.
    pub(crate) blockers: u32,
    /// Whether it enters its queue only when they have.
    pub(crate) parked: bool,
    /// Its place in its queue's window, while it is there.
    pub(crate) window_index: Option<u32>,
    pub(crate) submitted: Nanos,
    /// How long its device had spent writing by then.
    pub(crate) writing_time_before: Nanos,
    /// When a drive that reorders commands first saw it. `Nanos::MAX` until then.
    pub(crate) offered: Nanos,
    pub(crate) started: Option<Nanos>,
    pub(crate) service: Option<Service>,
    /// Whether it counts against its device's depth. Piggybacked writes and free prefetches do not.
    pub(crate) occupies: bool,

    /// A prefetch must not be killed before it reaches this address.
    pub(crate) needed_until: Bytes,
    /// How many of the cache's slots it is writing out of after their buffers were released. They
    /// are free once it completes.
    pub(crate) held_slots: u64,
    pub(crate) held_slots_pool: Pool,
    /// The dirty bytes that it writes, and when the oldest of them was written.
    pub(crate) at_risk: Bytes,
    pub(crate) dirty_since: Nanos,
}

impl Default for TransferState {
    fn default() -> Self {
        Self {
            purpose: Purpose::default(),
            extent: Extent::default(),
            row: Row::default(),
            command: Command::new(Op::Other, Span::default()),
            task: None,
            flags: Flags::empty(),
            after_flush: false,
            needs_flush: false,
            is_trusted: false,
            is_throttled: false,
            is_as_recorded: false,
            counted: false,
            sequence: 0,
            blockers: 0,
            parked: false,
            window_index: None,
            submitted: Nanos::ZERO,
            writing_time_before: Nanos::ZERO,
            offered: Nanos::MAX,
            started: None,
            service: None,
            occupies: false,
            needed_until: Bytes::ZERO,
            held_slots: 0,
            held_slots_pool: Pool::default(),
            at_risk: Bytes::ZERO,
            dirty_since: Nanos::MAX,
        }
    }
}

impl TransferState {
    /// When the bytes below `until` will have arrived, if the disk has said.
    #[inline]
    pub(crate) fn arrival(&self, until: Bytes) -> Option<Nanos> {
        let service = self.service?;
        if until >= self.extent.end() {
            return Some(service.end);
        }
        let wanted = u128::from(until.saturating_sub(self.extent.offset).0);
        let duration = u128::from(service.end.saturating_sub(service.transfer_start).0);
        let elapsed = (duration * wanted).div_ceil(self.extent.length.0.max(1).into());
        Some(service.transfer_start + Nanos(elapsed as u64))
    }

    #[inline]
    pub(crate) fn has_delivered(&self, until: Bytes, now: Nanos) -> bool {
        self.arrival(until).is_some_and(|time| time <= now)
    }
}

#[derive(Default)]
pub(crate) struct Transfer {
    pub(crate) state: TransferState,
    pub(crate) waiters: Vec<Waiter>,
    /// The transfers that it blocks.
    pub(crate) dependents: Vec<Handle>,
    /// The buffers that it reads into, if it may be killed or they are on a device.
    pub(crate) loaded: Vec<Buffer>,
}

impl Transfer {
    /// The task and flags with which it reaches what is beneath its tier.
    pub(crate) fn task_and_flags(&self) -> (Option<TaskId>, Flags) {
        let state = &self.state;
        match state.purpose {
            Purpose::Prefetch(_) => (state.task, Flags::READAHEAD),
            // It is the cache's own, even if a request's miss set it off.
            Purpose::WriteBack(_) => {
                let mut flags = Flags::empty();
                flags.set(Flags::FUA, state.command.fua);
                flags.set(Flags::SYNC, !self.waiters.is_empty());
                (None, flags)
            }
            _ => (state.task, state.flags),
        }
    }
}
