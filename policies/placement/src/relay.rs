//! A wrapper of [`Io`] for a cache that is given only some of the blocks.

use blklab_base::{BlockId, BlockRange, Extent, Nanos, Op};
use blklab_policy::{
    Buffer, CommitAfter, DeviceIo, DiskId, Io, Location, Piggyback, Pool, Prefetch, Request, Stored,
};

/// Whether the disk is still to be sent a flush for the current request.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Flush {
    Done,
    Pending,
    /// It will be sent later, so a flush from the cache is dropped as a duplicate.
    Deferred,
}

pub(crate) struct Relay<'a> {
    io: &'a mut dyn Io,
    /// The blocks that are kept elsewhere, which the cache must not prefetch.
    is_foreign: &'a dyn Fn(BlockId) -> bool,
    /// The misses of the rest of the request, when the cache has only a piece.
    pub(crate) other_misses: u64,
    pub(crate) flush: Flush,
}

impl<'a> Relay<'a> {
    pub(crate) fn new(io: &'a mut dyn Io, is_foreign: &'a dyn Fn(BlockId) -> bool) -> Self {
        Self {
            io,
            is_foreign,
            other_misses: 0,
            flush: Flush::Done,
        }
    }
}

macro_rules! pass_on {
    () => {};
    (fn $name:ident(&self $(, $arg:ident: $type:ty)*) $(-> $result:ty)?; $($rest:tt)*) => {
        fn $name(&self $(, $arg: $type)*) $(-> $result)? {
            self.io.$name($($arg),*)
        }
        pass_on! { $($rest)* }
    };
    (fn $name:ident(&mut self $(, $arg:ident: $type:ty)*) $(-> $result:ty)?; $($rest:tt)*) => {
        fn $name(&mut self $(, $arg: $type)*) $(-> $result)? {
            self.io.$name($($arg),*)
        }
        pass_on! { $($rest)* }
    };
}

impl Io for Relay<'_> {
    fn forward(&mut self, request: &Request) {
        if self.flush == Flush::Deferred && request.op == Op::Flush {
            return;
        }
        if request.flushes() {
            self.flush = Flush::Done;
        }
        self.io.forward(request);
    }

    fn misses(&self, request: &Request) -> u64 {
        self.io.misses(request).saturating_sub(self.other_misses)
    }

    fn exists(&self, block: BlockId) -> bool {
        !(self.is_foreign)(block) && self.io.exists(block)
    }

    pass_on! {
        fn trust_place(&mut self, buffer: Buffer);
        fn device_latency(&self) -> Nanos;
        fn count_as_miss(&mut self, request: &Request, block: BlockId);
        fn now(&self) -> Nanos;
        fn allocate(&mut self, pool: Pool, block: BlockId) -> Buffer;
        fn release(&mut self, buffer: Buffer);
        fn discard(&mut self, buffer: Buffer);
        fn reassign(&mut self, buffer: Buffer, pool: Pool);
        fn serve(&mut self, request: &Request, buffer: Buffer);
        fn store(&mut self, request: &Request, buffer: Buffer, stored: Stored);
        fn fill(&mut self, buffer: Buffer, waiter: Option<&Request>);
        fn prefetch(&mut self, buffer: Buffer, how: Prefetch);
        fn write_back(&mut self, buffer: Buffer, waiter: Option<&Request>);
        fn write_whole(&mut self, buffer: Buffer);
        fn delay(&mut self, request: &Request, time: Nanos);
        fn kill_prefetches(&mut self, extent: Extent) -> Vec<BlockId>;
        fn piggyback(&mut self, candidates: &[Buffer], mode: Piggyback);
        fn end_batch(&mut self);
        fn wake_at(&mut self, time: Nanos);
        fn block(&self, buffer: Buffer) -> BlockId;
        fn is_dirty(&self, buffer: Buffer) -> bool;
        fn is_busy(&self, buffer: Buffer) -> bool;
        fn locate(&mut self, block: BlockId) -> Location;
        fn outstanding(&self, disk: DiskId) -> usize;
        fn has_device(&self) -> bool;
        fn place(&mut self, buffer: Buffer, slot: u64);
        fn send(&mut self, command: DeviceIo, waiter: Option<&Request>);
        fn commit(&mut self, steps: &[DeviceIo], after: CommitAfter, waiter: Option<&Request>);
        fn barrier(&mut self);
        fn allocate_run(&mut self, pool: Pool, blocks: BlockRange) -> (Buffer, u64);
        fn replace(&mut self, victim: Buffer, pool: Pool, blocks: BlockRange) -> (Buffer, u64);
        fn split(&mut self, buffer: Buffer, count: u64) -> Buffer;
        fn join(&mut self, buffer: Buffer, next: Buffer) -> bool;
        fn write_limit(&self, buffer: Buffer) -> u64;
        fn write_times(&self, buffer: Buffer) -> Option<(Nanos, Nanos)>;
        fn slots(&self, buffer: Buffer, skipped: u64) -> (u64, u64);
        fn preload(&self, buffer: Buffer);
    }
}
