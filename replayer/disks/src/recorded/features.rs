//! What a service time may depend on. The fit and the drive describe a command with the same code.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use blklab_base::{Bytes, Nanos, Op};

use crate::Span;

/// How many sequential streams are followed.
const STREAMS: usize = 16;
/// How many recent addresses are remembered, to stand for the device's own cache.
const RECENT: usize = 1 << 12;

/// The operations that are fitted apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Read,
    Write,
    Fua,
    Flush,
    Discard,
    Other,
}

pub(super) const KINDS: usize = 6;

impl Kind {
    pub(super) const ALL: [Self; KINDS] = [
        Self::Read,
        Self::Write,
        Self::Fua,
        Self::Flush,
        Self::Discard,
        Self::Other,
    ];

    pub(super) fn of(op: Op, fua: bool) -> Self {
        match op {
            Op::Read => Self::Read,
            Op::Write if fua => Self::Fua,
            Op::Write => Self::Write,
            Op::Flush => Self::Flush,
            Op::Discard | Op::WriteZeroes => Self::Discard,
            Op::Other => Self::Other,
        }
    }

    pub(super) fn transfers(self) -> bool {
        matches!(self, Self::Read | Self::Write | Self::Fua)
    }

    pub(super) fn writes(self) -> bool {
        matches!(self, Self::Write | Self::Fua)
    }
}

/// A value's place on a scale with two steps to each power of two. It is below [`LEVELS`].
pub(super) fn level(value: u64) -> u8 {
    match value.checked_ilog2() {
        None | Some(0) => value as u8,
        Some(power) => (2 * power + (value >> (power - 1) & 1) as u32) as u8,
    }
}

pub(super) const LEVELS: usize = 128;
pub(super) const FEATURES: usize = 7;

/// A command, and the state in which it finds the device.
#[derive(Clone, Copy, Debug)]
pub(super) struct Features {
    pub(super) kind: Kind,
    /// The bytes that it addresses. For a flush, the writes since the last one.
    pub(super) size: u64,
    /// How many commands are outstanding beside it.
    pub(super) depth: u32,
    /// Whether it continues a recent read or write.
    pub(super) sequential: bool,
    /// The [`level`] of all that a tree may split on.
    pub(super) levels: [u8; FEATURES],
}

impl Features {
    /// The same command as another kind, of another size.
    pub(super) fn as_kind(mut self, kind: Kind, size: u64) -> Self {
        (self.kind, self.size, self.levels[0]) = (kind, size, level(size));
        self
    }

    /// The bytes that it transfers.
    pub(super) fn bytes(&self) -> f64 {
        if self.kind.transfers() {
            self.size as f64
        } else {
            0.0
        }
    }
}

fn recent_slot(span: Span) -> usize {
    (span.offset.0.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - RECENT.ilog2())) as usize
}

/// What a device has lately been asked to do.
pub(super) struct History {
    under_way: BinaryHeap<Reverse<Nanos>>,
    last_end: Nanos,
    /// The end of the last read or write, and of the last in each stream, the latest first.
    streams: [Bytes; STREAMS],
    /// Addresses, each with how many transfers there had been when it was last used.
    recent: Vec<(Bytes, u64)>,
    transfers: u64,
    since_write: u64,
    unflushed: u64,
}

impl History {
    pub(super) fn new() -> Self {
        Self {
            under_way: BinaryHeap::new(),
            last_end: Nanos::ZERO,
            streams: [Bytes::MAX; STREAMS],
            recent: vec![(Bytes::MAX, 0); RECENT],
            transfers: 0,
            since_write: u64::MAX,
            unflushed: 0,
        }
    }

    /// Describes a command that starts `now`. Follow it with [`ends_at`](Self::ends_at).
    ///
    /// `others` is the depth counting the host's queue, in place of the device's own.
    pub(super) fn start(
        &mut self,
        now: Nanos,
        kind: Kind,
        span: Span,
        others: Option<u32>,
    ) -> Features {
        while self.under_way.peek().is_some_and(|end| end.0 <= now) {
            self.under_way.pop();
        }
        let size = match kind {
            Kind::Flush => std::mem::take(&mut self.unflushed),
            _ => span.length.0,
        };
        let (mut seek, mut skip, mut age) = (0, 0, u64::MAX);
        if kind.transfers() {
            (seek, skip, age) = self.nearness(span);
            self.follow(span);
        }
        let depth = others.map_or(self.under_way.len() as u64, u64::from);
        let idle = now.saturating_sub(self.last_end).0;
        // Beyond a few commands, the time since a write would only tell the trace's phases apart.
        let since_write = self.since_write.min(4);
        self.since_write = if kind == Kind::Write {
            0
        } else {
            since_write + 1
        };
        self.unflushed += u64::from(matches!(kind, Kind::Write | Kind::Discard));
        Features {
            kind,
            size,
            depth: depth as u32,
            sequential: kind.transfers() && skip == 0,
            levels: [size, seek, skip, age, depth, since_write, idle].map(level),
        }
    }

    /// How far `span` is from the last transfer and from the end of the nearest stream, and how many
    /// transfers ago its address was used. That is the largest number if it is new.
    pub(super) fn nearness(&self, span: Span) -> (u64, u64, u64) {
        let distance = |end: &Bytes| span.offset.0.abs_diff(end.0);
        let skip = self.streams.iter().map(distance).min().unwrap_or_default();
        let age = match self.recent[recent_slot(span)] {
            (offset, used) if offset == span.offset => self.transfers - used,
            _ => u64::MAX,
        };
        (distance(&self.streams[0]), skip, age)
    }

    /// Where the last transfer ended.
    pub(super) fn head(&self) -> Bytes {
        self.streams[0]
    }

    /// Notes a transfer of `span`.
    pub(super) fn follow(&mut self, span: Span) {
        let continued = self.streams.iter().position(|end| *end == span.offset);
        self.streams
            .copy_within(..continued.unwrap_or(STREAMS - 1), 1);
        self.streams[0] = span.end();
        self.recent[recent_slot(span)] = (span.offset, self.transfers);
        self.transfers += 1;
    }

    /// How many were under way when the last command started.
    pub(super) fn under_way(&self) -> u32 {
        self.under_way.len() as u32
    }

    pub(super) fn ends_at(&mut self, end: Nanos) {
        self.under_way.push(Reverse(end));
        self.last_end = self.last_end.max(end);
    }
}
