//! What a trace holds.

use std::sync::Arc;

use crate::{Bytes, Catalog, DeviceId, Disclosure, Extent, Flags, MaybeNanos, Nanos, Op, TaskId};

/// One I/O.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Request {
    /// When it was submitted, from the start of the trace. It completed `queue_time` plus
    /// `service_time` later.
    pub time: Nanos,
    /// Its first byte on the device.
    pub offset: Bytes,
    /// How many bytes. Readers refuse an I/O that ends past [`MAX_ADDRESS`](crate::MAX_ADDRESS).
    pub length: Bytes,
    /// From submission until the driver got it.
    pub queue_time: MaybeNanos,
    /// From then until it completed.
    pub service_time: MaybeNanos,
    /// CPU time that its process spends before submitting it.
    pub compute_time: Nanos,
    /// Who submitted it.
    pub task: Option<TaskId>,
    /// The device.
    pub device: DeviceId,
    /// What it does.
    pub op: Op,
    /// What qualifies that.
    pub flags: Flags,
}

impl Request {
    /// An I/O of which nothing more is known.
    #[inline]
    pub const fn new(time: Nanos, op: Op, extent: Extent) -> Self {
        Self {
            time,
            offset: extent.offset,
            length: extent.length,
            queue_time: MaybeNanos::UNKNOWN,
            service_time: MaybeNanos::UNKNOWN,
            compute_time: Nanos::ZERO,
            task: None,
            device: extent.device,
            op,
            flags: Flags::empty(),
        }
    }

    /// The bytes that it addresses.
    #[inline]
    pub const fn extent(&self) -> Extent {
        Extent::new(self.device, self.offset, self.length)
    }

    /// From submission to completion, if the trace knows the service time.
    #[inline]
    pub fn latency(&self) -> Option<Nanos> {
        Some(self.queue_time.get().unwrap_or_default() + self.service_time.get()?)
    }
}

/// Why a recorder missed I/Os.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum LossCause {
    /// The ring buffer was full.
    BufferFull,
    /// A table of I/Os in flight was full.
    TableFull,
    /// The kernel did not run a probe.
    ProbeSkipped,
    /// An event had no partner to pair with.
    Unpaired,
    /// A cause that this release does not know.
    Other,
}

impl LossCause {
    /// The name in reports.
    pub const fn name(self) -> &'static str {
        match self {
            Self::BufferFull => "buffer-full",
            Self::TableFull => "table-full",
            Self::ProbeSkipped => "probe-skipped",
            Self::Unpaired => "unpaired",
            Self::Other => "other",
        }
    }
}

/// How many I/Os a recorder missed, of every cause.
pub fn total_lost<Cause>(by_cause: &std::collections::BTreeMap<Cause, u64>) -> u64 {
    by_cause.values().copied().fold(0, u64::saturating_add)
}

/// A record that is not an I/O.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Note {
    /// The recorder missed I/Os.
    Gap {
        /// When it noticed.
        time: Nanos,
        /// Why it missed them.
        cause: LossCause,
        /// How many.
        lost: u64,
    },
    /// A process said something about its future reads.
    Disclosure {
        /// When.
        time: Nanos,
        /// Which process.
        task: Option<TaskId>,
        /// What it said.
        what: Disclosure,
    },
}

/// A stretch of a trace. Notes are rare, and stand apart so that loops over requests stay tight.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Batch {
    /// The I/Os, in the trace's order.
    pub requests: Vec<Request>,
    /// The other records in order, each with the number of this batch's requests that precede it.
    pub notes: Vec<(usize, Note)>,
    /// Every device and task named by this batch or an earlier one.
    pub catalog: Arc<Catalog>,
}

impl Batch {
    /// How many I/Os its notes say that the recorder missed.
    pub fn lost(&self) -> u64 {
        let lost = self.notes.iter().map(|(_, note)| match note {
            Note::Gap { lost, .. } => *lost,
            _ => 0,
        });
        lost.fold(0, u64::saturating_add)
    }

    /// Adds `note` after the requests so far.
    pub fn push_note(&mut self, note: Note) {
        self.notes.push((self.requests.len(), note));
    }

    /// Whether it holds no record of either kind.
    pub fn is_empty(&self) -> bool {
        self.requests.is_empty() && self.notes.is_empty()
    }

    /// Drops the records and keeps the catalog.
    pub fn clear(&mut self) {
        self.requests.clear();
        self.notes.clear();
    }
}
