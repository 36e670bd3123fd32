//! What the engine asks of a modelled disk.

use blklab_base::{Bytes, Nanos, Op};

use crate::Extrapolation;

/// A run of bytes on a disk.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    /// The first byte.
    pub offset: Bytes,
    /// How many bytes.
    pub length: Bytes,
}

impl Span {
    /// The first byte after it.
    #[inline]
    pub fn end(self) -> Bytes {
        self.offset + self.length
    }
}

/// One I/O as a disk sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Command {
    /// The operation.
    pub op: Op,
    /// Its bytes. They lie within the disk's capacity, but need not be aligned.
    pub span: Span,
    /// A write that must be durable when it completes.
    pub fua: bool,
    /// If the disk has just finished a read, this read is part of the same command, and pays no
    /// start-up or overhead of its own.
    pub chained: bool,
}

impl Command {
    /// A command that is neither FUA nor chained.
    #[inline]
    pub const fn new(op: Op, span: Span) -> Self {
        Self {
            op,
            span,
            fua: false,
            chained: false,
        }
    }
}

/// A command that waits in a drive's own queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Queued {
    /// The command.
    pub command: Command,
    /// When the drive was first offered it.
    pub since: Nanos,
}

impl Queued {
    /// A command that has been in the drive's queue from `since` on.
    #[inline]
    pub const fn new(command: Command, since: Nanos) -> Self {
        Self { command, since }
    }
}

/// When a command moves its data. The bytes arrive evenly between the two times.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Service {
    /// When the transfer starts.
    pub transfer_start: Nanos,
    /// When the command completes.
    pub end: Nanos,
}

impl Service {
    pub(crate) fn without_data(end: Nanos) -> Self {
        Self {
            transfer_start: end,
            end,
        }
    }
}

/// The track and cylinder of an address, each numbered across the whole disk. Disks that have
/// neither use aligned extents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    /// The cylinder.
    pub cylinder: u64,
    /// The track.
    pub track: u64,
}

/// A read, and the writes that were piggybacked on it: done as part of its command.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ride {
    /// The read's service. Every piggybacked write is done by its end.
    pub service: Service,
    /// The positions, among the candidates, of those that were written.
    pub taken: Vec<usize>,
}

impl Ride {
    /// For a `drive` on which no write is free: each rider is a command of its own, started with
    /// the read.
    pub(crate) fn as_commands(
        drive: &mut impl Drive,
        now: Nanos,
        read: &Command,
        candidates: &[Span],
        free_only: bool,
    ) -> Self {
        let mut service = drive.start(now, read);
        let riders = if free_only { &[] } else { candidates };
        for rider in riders {
            let written = drive.start(now, &Command::new(Op::Write, *rider));
            service.end = service.end.max(written.end);
        }
        Self {
            service,
            taken: (0..riders.len()).collect(),
        }
    }
}

/// What a replay knows as a command starts, beyond the command itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Surroundings {
    /// How far the replay has got, on the trace's own clock.
    pub trace_time: Nanos,
    /// How many other commands for the disk are waiting or under way.
    pub others: usize,
}

impl Surroundings {
    /// At `trace_time`, beside so many `others`.
    pub const fn new(trace_time: Nanos, others: usize) -> Self {
        Self { trace_time, others }
    }
}

/// One modelled disk and its state. Queueing is the engine's job.
pub trait Drive: Send {
    /// How many commands it takes at once.
    fn depth(&self) -> usize {
        1
    }

    /// How many waiting commands it can [choose](Self::choose) among.
    fn reorder_depth(&self) -> usize {
        1
    }

    /// The position in `queue` of the command that it would start at `now`. The queue is oldest
    /// first and not empty, and none of its commands depends on another.
    fn choose(&mut self, _now: Nanos, _queue: &[Queued]) -> usize {
        0
    }

    /// Starts `command`. Time never runs backwards between calls, and fewer than
    /// [`depth`](Self::depth) commands are unfinished.
    fn start(&mut self, now: Nanos, command: &Command) -> Service;

    /// Abandons the read that it is working on, and is free from `now`. Returns `false` if it
    /// cannot, and the read then runs to its end.
    fn abort(&mut self, _now: Nanos) -> bool {
        false
    }

    /// Where `offset` is.
    fn place(&self, offset: Bytes) -> Place;

    /// Starts `read` as [`start`](Self::start) does, and writes `candidates` as part of the same
    /// command. They are in ascending order and do not overlap. If `free_only`, it takes just
    /// those that leave the read's end exactly where it would have been.
    fn ride(&mut self, now: Nanos, read: &Command, candidates: &[Span], free_only: bool) -> Ride;

    /// Has it put on its medium the writes that it has only acknowledged, as it would if it were
    /// left alone from `now`. Returns when it is done.
    fn empty_write_cache(&mut self, now: Nanos) -> Nanos {
        now
    }

    /// How long it has spent on such writes since this was last asked, apart from any time at which
    /// it was serving a read or a write.
    fn take_background_work(&mut self) -> Nanos {
        Nanos::ZERO
    }

    /// Tells it the surroundings of the next command. Only a recorded disk has a use for them.
    fn observe(&mut self, _surroundings: Surroundings) {}

    /// How far its commands so far went beyond the evidence, if it was fitted to a recording.
    fn extrapolation(&self) -> Option<Extrapolation> {
        None
    }
}
