//! What a policy is told when it is built.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use blklab_base::{BlockSize, Blocks, Bytes, Nanos};

use crate::Hindsight;

/// Whether a pool's contents outlive a crash.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Durability {
    /// They do not, so the cache must honour flush and FUA.
    Volatile,
    /// They do, so a write is safe once it is stored.
    NonVolatile,
}

/// A share of the cache's memory, from which [buffers](crate::Io::allocate) are taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Pool(u32);

impl Pool {
    /// Its position in [`Setup::pools`].
    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize
    }

    /// The pool at that position.
    #[doc(hidden)]
    #[inline]
    pub const fn at(index: u32) -> Self {
        Self(index)
    }
}

/// A pool as it was declared.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PoolSpec {
    /// How many buffers it has.
    pub capacity: Blocks,
    /// Whether they outlive a crash.
    pub durability: Durability,
    /// Its part of the cache's device, if the policy chooses the addresses there.
    pub layout: Option<PoolLayout>,
    /// Whether the disk is flushed after its background write-backs from a device.
    pub flushes_write_backs: bool,
}

/// A pool's part of the cache's device: its metadata, and then its slots.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PoolLayout {
    /// The size of the metadata.
    pub metadata: Bytes,
    /// How many blocks follow that.
    pub slots: Blocks,
}

/// The disks behind the cache, in round figures for policies that weigh costs.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct DiskFacts {
    /// The mean time before a random read's first byte.
    pub startup: Nanos,
    /// The time to transfer one sector.
    pub transfer: Nanos,
    /// CPU time to deliver one cached block.
    pub hit_cpu: Nanos,
    /// CPU time to issue one disk I/O.
    pub driver_cpu: Nanos,
}

/// The size and surroundings of one cache.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Setup {
    /// How many blocks it may hold in all. At least one.
    pub capacity: Blocks,
    /// The size of a block.
    pub block_size: BlockSize,
    /// The seed for any randomness.
    pub seed: u64,
    /// The disks behind it. All zero when none is modelled.
    pub disk: DiskFacts,
    /// How long a process spends on each sector that it has read.
    pub use_time: Nanos,
    /// What the parts asked to know of the whole trace.
    pub hindsight: Arc<Hindsight>,
    pools: Rc<RefCell<Vec<PoolSpec>>>,
    kept_free: Rc<Cell<Blocks>>,
}

impl Setup {
    /// A cache of `capacity` blocks with no disk behind it.
    pub fn new(capacity: Blocks, block_size: BlockSize) -> Self {
        Self {
            capacity,
            block_size,
            seed: 0,
            disk: DiskFacts::default(),
            use_time: Nanos::ZERO,
            hindsight: Arc::default(),
            pools: Rc::default(),
            kept_free: Rc::default(),
        }
    }

    /// A copy with another capacity, for a share of this cache.
    pub fn resized(&self, capacity: Blocks) -> Self {
        Self {
            capacity,
            ..self.clone()
        }
    }

    /// Claims `capacity` of the cache's blocks. The engine checks that the claims fit.
    pub fn pool(&self, capacity: Blocks, durability: Durability) -> Pool {
        let mut pools = self.pools.borrow_mut();
        pools.push(PoolSpec {
            capacity,
            durability,
            layout: None,
            flushes_write_backs: true,
        });
        Pool(pools.len() as u32 - 1)
    }

    /// Gives `pool` a part of the cache's device to itself, with room for `metadata` and for `slots`
    /// blocks. The policy then [places](crate::Io::place) each of its buffers. The buffers of other
    /// pools go wherever there is room.
    pub fn lay_out(&self, pool: Pool, metadata: Bytes, slots: Blocks) {
        self.pools.borrow_mut()[pool.index()].layout = Some(PoolLayout { metadata, slots });
    }

    /// Has `pool`'s background write-backs from a device end when the disk has taken them, with no
    /// flush. That is for models of real caches that do so, and the crash checker trusts them.
    pub fn trust_write_backs(&self, pool: Pool) {
        self.pools.borrow_mut()[pool.index()].flushes_write_backs = false;
    }

    /// Says that the cache tries to keep so many of the `blocks` that it has claimed free.
    #[doc(hidden)]
    pub fn keep_free(&self, blocks: Blocks) {
        self.kept_free.set(self.kept_free.get() + blocks);
    }

    /// How many blocks the pools claimed so far are likely to come to hold.
    #[doc(hidden)]
    pub fn most_held(&self) -> Blocks {
        let claimed: Blocks = self.pools.borrow().iter().map(|pool| pool.capacity).sum();
        claimed.saturating_sub(self.kept_free.get())
    }

    /// How much of a device the pools claimed so far take, with their metadata.
    pub fn device_size(&self) -> Bytes {
        let size = |pool: &PoolSpec| match pool.layout {
            Some(layout) => layout.metadata + self.block_size.size_of(layout.slots),
            None => self.block_size.size_of(pool.capacity),
        };
        self.pools.borrow().iter().map(size).sum()
    }

    /// Every pool claimed through this setup or one [resized](Self::resized) from it.
    pub fn pools(&self) -> Vec<PoolSpec> {
        self.pools.borrow().clone()
    }
}
