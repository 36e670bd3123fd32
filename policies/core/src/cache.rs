//! Policies that decide what to read and write, and when.

use blklab_base::{BlockId, BlockSize, Bytes, Disclosure, Extent, Flags, Op, TaskId};

use crate::{DiskId, Io, Prefetch, Touch};

/// Names a request in flight.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct RequestId(pub u32);

/// One of the trace's I/Os, or a part of one.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Request {
    /// Shared by all its parts.
    pub id: RequestId,
    /// The operation.
    pub op: Op,
    /// Its flags, such as FUA and sync.
    pub flags: Flags,
    /// The bytes that it covers.
    pub extent: Extent,
    /// Who submitted it.
    pub task: Option<TaskId>,
    /// The [position](Touch::position) of its first block access.
    pub position: u64,
}

impl Request {
    /// A request with no flags and no task, at the start of the trace.
    pub fn new(id: RequestId, op: Op, extent: Extent) -> Self {
        Self {
            id,
            op,
            flags: Flags::empty(),
            extent,
            task: None,
            position: 0,
        }
    }

    /// Its block accesses, in order.
    #[inline]
    pub fn touches(&self, block_size: BlockSize) -> impl Iterator<Item = Touch> + use<> {
        let blocks = block_size.touched(self.extent).iter();
        blocks
            .zip(self.position..)
            .map(|(block, position)| Touch::new(block, position))
    }

    /// The part of it that lies in `extent`, if any does. Only the part that starts it keeps a
    /// preflush.
    pub fn within(&self, extent: Extent, block_size: BlockSize) -> Option<Self> {
        let extent = self.extent.overlap(extent)?;
        let skipped = block_size.fit(extent.offset) - block_size.fit(self.extent.offset);
        let mut flags = self.flags;
        if extent.offset != self.extent.offset {
            flags.remove(Flags::PREFLUSH);
        }
        Some(Self {
            extent,
            flags,
            position: self.position + skipped.0,
            ..*self
        })
    }

    /// Its preflush as a request of its own, and then the rest of it, if it has both.
    pub fn split_preflush(&self) -> Option<(Self, Self)> {
        if self.op == Op::Flush || !self.flags.contains(Flags::PREFLUSH) {
            return None;
        }
        let (mut flush, mut rest) = (*self, *self);
        (flush.op, flush.extent.length) = (Op::Flush, Bytes::ZERO);
        flush.flags.remove(Flags::FUA);
        rest.flags.remove(Flags::PREFLUSH);
        Some((flush, rest))
    }

    /// Whether every write completed before it must be durable when it completes.
    pub fn flushes(&self) -> bool {
        self.op == Op::Flush || self.flags.contains(Flags::PREFLUSH)
    }
}

/// Something other than a request that a cache may act on. A cache that wraps others passes every
/// event on to each of them.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event {
    /// The replay begins.
    Start,
    /// A disk I/O finished.
    Finished(DiskId),
    /// A disk has nothing left to do.
    Idle(DiskId),
    /// A time given to [`Io::wake_at`] has come, perhaps by another part of the cache.
    Timer,
    /// A disk is about to start a read that a request waits for. This is the one moment at which
    /// [`Io::piggyback`] works.
    ReadStarting(Extent),
    /// A process said something about its future reads.
    Disclosure(Option<TaskId>, Disclosure),
    /// The trace has ended. Write back every dirty block, and start nothing else.
    Drain,
}

/// A cache, as a state machine: it is told what happens, and answers through [`Io`].
pub trait Cache: Send {
    /// Handles `request`, which completes by itself once all that was done for it has finished.
    ///
    /// Every byte of a read must be [served](Io::serve) or [forwarded](Io::forward). Every byte of
    /// a write must be [stored](Io::store) dirty or forwarded, and no stale copy may remain.
    fn request(&mut self, request: &Request, io: &mut dyn Io);

    /// Reacts to `event`.
    fn event(&mut self, _event: Event, _io: &mut dyn Io) {}

    /// Whether it has a buffer for `block`. Asking changes nothing.
    fn holds(&self, _block: BlockId) -> bool {
        false
    }

    /// Starts to read `block` ahead of need, unless it is held. Only prefetchers call this.
    fn prefetch(&mut self, _block: BlockId, _how: Prefetch, _io: &mut dyn Io) {}

    /// Gives up `block` if it is held, writing it first if it is dirty. Only prefetchers and
    /// selective parts call this.
    fn evict(&mut self, _block: BlockId, _io: &mut dyn Io) {}

    /// The next requests start at `blocks`. It may fetch their state into the CPU's cache, and must
    /// decide nothing by them.
    #[doc(hidden)]
    fn preload(&mut self, _blocks: &[BlockId], _io: &dyn Io) {}
}
