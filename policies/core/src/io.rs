//! The actions that a cache can take.

use blklab_base::{BlockId, BlockRange, Bytes, Extent, Nanos};

use crate::{Pool, Request};

/// Space for one block's data. The engine holds the data, and knows which bytes are valid or dirty.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Buffer(pub u32);

impl Buffer {
    /// A small number, for indexing a table. It is reused once the buffer is released.
    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

/// One of the disks behind the cache, numbered from zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct DiskId(pub u32);

impl DiskId {
    /// The number, for indexing a table.
    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

/// Where a block starts. On disks without tracks and cylinders, these are aligned extents.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Location {
    /// The disk.
    pub disk: DiskId,
    /// The cylinder's number on that disk.
    pub cylinder: u64,
    /// The track's number on that disk.
    pub track: u64,
}

/// What a prefetch costs the disk.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Prefetch {
    /// It is an I/O of its own, which gives way to demand I/O in the queue.
    #[default]
    Separate,
    /// As `Separate`, but if it starts as another read ends, at or just past that read's last
    /// address, it is part of that read's command and pays no start-up of its own.
    Chained,
    /// It takes a modelled disk no time: a bound, or a block that was placed beforehand.
    Free,
}

/// Whether data that is being stored is clean or dirty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stored {
    /// The disk has it or is being sent it, because the request was [forwarded](Io::forward) too.
    Clean,
    /// Only the cache has it.
    Dirty,
}

/// Which dirty blocks may be written as part of a read's command.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Piggyback {
    /// Those that can be written without delaying it.
    Free,
    /// All that are offered.
    Full,
}

/// A command for the cache's own device that moves none of the cached data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DeviceIo {
    /// Makes durable every write that the device has completed.
    Flush,
    /// Writes some of the metadata of a pool that was [laid out](crate::Setup::lay_out).
    Metadata {
        /// The pool.
        pool: Pool,
        /// Where, counted from the start of its metadata.
        offset: Bytes,
        /// How much.
        length: Bytes,
        /// Whether it must be durable when it completes.
        fua: bool,
    },
}

/// What a [commit](Io::commit) waits for before it starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CommitAfter {
    /// Only the commits before it.
    Commits,
    /// Those, and the data that is being written to the cache's device.
    Writes,
}

/// The actions open to a cache, on a modelled or a real disk alike.
///
/// Actions take effect as if in the order of the calls: the engine keeps overlapping disk I/Os in
/// order, and makes a request wait for whatever its actions need. Reads of adjacent blocks made in
/// answer to one request or event become one disk I/O, and so do writes.
///
/// A cache may sit on a [device](Self::has_device). What it stores there is durable only if the
/// request has FUA, or once the cache has [flushed](DeviceIo::Flush) the device. The engine makes
/// a non-volatile pool's write-backs durable on the disk before their buffers stop being busy,
/// unless they are [trusted](crate::Setup::trust_write_backs).
pub trait Io {
    /// The time since the replay began.
    fn now(&self) -> Nanos;

    /// Takes an empty buffer for `block`. The pool must not be full. If the block that it replaces
    /// is still being written out, requests that use the buffer wait for that write.
    fn allocate(&mut self, pool: Pool, block: BlockId) -> Buffer;

    /// Gives `buffer` back, [writing](Self::write_back) it first if it is dirty.
    fn release(&mut self, buffer: Buffer);

    /// Gives `buffer` back even if it is dirty. Use it only when a discard covers its data.
    fn discard(&mut self, buffer: Buffer);

    /// Moves `buffer` to `pool`, which must not be full.
    fn reassign(&mut self, buffer: Buffer, pool: Pool);

    /// Answers the part of the read `request` that lies in `buffer`. An empty buffer is a miss, and
    /// its block is read. One that is still arriving, or lacks some of the bytes, is a partial hit.
    fn serve(&mut self, request: &Request, buffer: Buffer);

    /// Copies the part of the write `request` that lies in `buffer`. An empty buffer is a miss.
    /// The rest of a partly written block is read only when it is needed.
    fn store(&mut self, request: &Request, buffer: Buffer, stored: Stored);

    /// Reads whatever `buffer` lacks, making `waiter` wait for it.
    fn fill(&mut self, buffer: Buffer, waiter: Option<&Request>);

    /// Reads an empty `buffer` ahead of need.
    fn prefetch(&mut self, buffer: Buffer, how: Prefetch);

    /// Writes `buffer`'s dirty bytes, if it has any, making `waiter` wait until they are on the
    /// disk. It is clean from now on.
    fn write_back(&mut self, buffer: Buffer, waiter: Option<&Request>);

    /// As [`write_back`](Self::write_back), but of all that `buffer` holds, dirty or not.
    fn write_whole(&mut self, buffer: Buffer) {
        self.write_back(buffer, None);
    }

    /// Passes `request` to the disk as it is. A flush follows all earlier writes.
    fn forward(&mut self, request: &Request);

    /// Makes `request` wait until `time`, as a throttle does.
    fn delay(&mut self, request: &Request, time: Nanos);

    /// Stops the prefetches that nobody waits for on the disks that hold `extent`. Returns the
    /// blocks that had not arrived, whose buffers are empty again.
    fn kill_prefetches(&mut self, extent: Extent) -> Vec<BlockId>;

    /// Writes some of the dirty `candidates` on the way to the read that is
    /// [starting](crate::Event::ReadStarting). [`is_dirty`](Self::is_dirty) then tells which.
    fn piggyback(&mut self, candidates: &[Buffer], mode: Piggyback);

    /// Ends the disk I/Os being gathered, so that the next block starts a new one. It also ends a
    /// purge: the write-backs made together.
    fn end_batch(&mut self);

    /// Asks for an [`Event::Timer`](crate::Event::Timer) at `time`.
    fn wake_at(&mut self, time: Nanos);

    /// The block that `buffer` is for.
    fn block(&self, buffer: Buffer) -> BlockId;

    /// Whether `buffer` has data that has not been sent to the disk.
    fn is_dirty(&self, buffer: Buffer) -> bool;

    /// Whether a disk I/O into or out of `buffer` is unfinished.
    fn is_busy(&self, buffer: Buffer) -> bool;

    /// How many of `request`'s blocks have not hit so far.
    fn misses(&self, request: &Request) -> u64;

    /// Takes back the hit of a `block` that `request` has just stored, for a cache that gave it new
    /// space without looking for the old.
    fn count_as_miss(&mut self, _request: &Request, _block: BlockId) {}

    /// Whether `block` is within its device, and so may be prefetched.
    fn exists(&self, block: BlockId) -> bool;

    /// Where `block` is.
    fn locate(&mut self, block: BlockId) -> Location;

    /// How many I/Os `disk` has queued or under way, not counting any still being gathered.
    fn outstanding(&self, disk: DiskId) -> usize;

    /// Whether the cache sits on a device. In memory, the methods below do nothing.
    fn has_device(&self) -> bool {
        false
    }

    /// About how long a small read takes on that device, or zero if that is not known.
    fn device_latency(&self) -> Nanos {
        Nanos::ZERO
    }

    /// Puts `buffer` in a `slot` of its pool, which was [laid out](crate::Setup::lay_out). Call it
    /// before the buffer is first used, or just before a [store](Self::store) that moves it.
    fn place(&mut self, _buffer: Buffer, _slot: u64) {}

    /// Tells the crash checker that `buffer` can be found in its [place](Self::place) after a crash.
    /// Otherwise that holds only once metadata that was written after its placing is durable.
    fn trust_place(&mut self, _buffer: Buffer) {}

    /// Sends the device one command, which `waiter` waits for. It follows the data stored so far
    /// in answer to this request or event.
    fn send(&mut self, _command: DeviceIo, _waiter: Option<&Request>) {}

    /// Sends the device `steps`, each when the one before has completed, and makes `waiter` wait
    /// for the last. With no steps, it waits for the commits so far.
    ///
    /// Commits run one at a time. As in a journal's group commit, one that has to wait joins the
    /// last in line if that has the same kinds of step, in order, among its own.
    fn commit(&mut self, _steps: &[DeviceIo], _after: CommitAfter, _waiter: Option<&Request>) {}

    /// Holds back the rest of the answer to this request or event. It follows the commit that is
    /// running, and the flushes, commands and commits of the answer so far.
    fn barrier(&mut self) {}

    // The rest is for buffers that hold runs of blocks; see `crate::runs`. A run must be split
    // before part of it is stored, or is served while it is empty. A wrapper passes on all of
    // these methods, or none.

    /// As [`allocate`](Self::allocate), for the first of `blocks` and perhaps more. Also returns
    /// how many those are.
    #[doc(hidden)]
    fn allocate_run(&mut self, pool: Pool, blocks: BlockRange) -> (Buffer, u64) {
        (self.allocate(pool, blocks.first), 1)
    }

    /// As [`allocate_run`](Self::allocate_run), with the next block of `victim` released before
    /// each. `victim` keeps any that are left.
    #[doc(hidden)]
    fn replace(&mut self, victim: Buffer, pool: Pool, blocks: BlockRange) -> (Buffer, u64) {
        self.release(victim);
        self.allocate_run(pool, blocks)
    }

    /// Moves the first `count` blocks of `buffer`, which has more, to a new one.
    #[doc(hidden)]
    fn split(&mut self, _buffer: Buffer, _count: u64) -> Buffer {
        unreachable!("by default a buffer has one block")
    }

    /// Moves the blocks of `next` to the end of `buffer`, if they follow it and are in the same
    /// state. Returns whether `next` is now gone.
    #[doc(hidden)]
    fn join(&mut self, _buffer: Buffer, _next: Buffer) -> bool {
        false
    }

    /// How many of the first blocks of `buffer` one command could write back now. A buffer with
    /// more must be split before it is written back.
    #[doc(hidden)]
    fn write_limit(&self, _buffer: Buffer) -> u64 {
        1
    }

    /// When `buffer` turned dirty, and when it was last written, if those times are kept.
    #[doc(hidden)]
    fn write_times(&self, _buffer: Buffer) -> Option<(Nanos, Nanos)> {
        None
    }

    /// On a device, the slot of the block that follows the first `skipped` of `buffer`, and at most
    /// how many blocks have adjacent slots from there.
    #[doc(hidden)]
    fn slots(&self, _buffer: Buffer, _skipped: u64) -> (u64, u64) {
        (0, u64::MAX)
    }

    /// Starts to fetch the state of `buffer` into the CPU's cache.
    #[doc(hidden)]
    fn preload(&self, _buffer: Buffer) {}
}
