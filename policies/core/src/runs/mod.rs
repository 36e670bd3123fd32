//! State kept for runs of adjacent blocks, so that a cache of terabytes fits in memory.
//!
//! A run has from 1 to 64 blocks, all in one aligned group of 64 and all in the same state. It has
//! one [`Entry`] and one [`Buffer`](crate::Buffer). A run is split when a request changes part of
//! it, and joined to its neighbour when they are alike again. No result may depend on where runs
//! end: an action on a run is the same as that action on each of its blocks in turn.
//!
//! This module serves blklab's own policies and engine. It may change in any release.

mod buffers;
mod directory;
mod group_set;
mod index;
pub mod memory;
mod store;

use blklab_base::{BlockRange, BlockSize, Op};

pub use self::buffers::Buffers;
pub use self::directory::{Directory, Piece};
pub use self::group_set::GroupSet;
pub use self::store::RunStore;
use crate::{Entry, Request, Touch};

/// How many blocks an aligned group has.
pub const GROUP: u64 = 64;

/// What a [`Replacement`](crate::Replacement) adds so that one entry may stand for a run. Blocks
/// that are accessed one after another must be evicted one after another, as under LRU.
pub trait RunOrder {
    /// The entry that would be evicted now. It may lose its first blocks and keep its place.
    fn victim(&mut self) -> Entry;

    /// The entry that leaves just before `entry`, if the two may become one.
    fn before(&mut self, entry: Entry) -> Option<Entry>;

    /// The entry that is likely to leave just after `entry`. This is only a hint.
    fn after(&mut self, entry: Entry) -> Option<Entry>;

    /// `head` has taken the first blocks of `entry`.
    fn split(&mut self, entry: Entry, head: Entry);
}

/// Keeps more state for runs, by their entries. A [`RunStore`] tells it only of those that are
/// marked dirty.
pub trait Tracker {
    /// `head` has taken the first `count` blocks of `entry`.
    fn split(&mut self, _entry: Entry, _head: Entry, _count: u64) {}

    /// Whether `entry`, which has `count` blocks, may take those of `next`.
    fn may_join(&self, _entry: Entry, _next: Entry, _count: u64) -> bool {
        true
    }

    /// The entry before `next` has taken its blocks.
    fn joined(&mut self, _next: Entry) {}

    /// The first `blocks` of `entry` are leaving the cache, and may be all that it has.
    fn departed(&mut self, _entry: Entry, _blocks: BlockRange, _is_all: bool) {}

    /// Starts to fetch the state of `entry` into the CPU's cache.
    fn preload(&self, _entry: Entry) {}
}

impl Tracker for () {}

/// Works through the blocks of `request`. `step` is given those that may be handled together, with
/// the access to the first, and returns how many it has handled. A block that a write covers only
/// in part is given alone.
#[inline(always)]
pub fn for_each_run(
    request: &Request,
    block_size: BlockSize,
    mut step: impl FnMut(BlockRange, Touch) -> u64,
) {
    let all = block_size.touched(request.extent);
    let (whole, is_write) = (block_size.extent(all), request.op == Op::Write);
    let starts_within = is_write && whole.offset != request.extent.offset;
    let ends_within = is_write && whole.end() != request.extent.end();
    let mut done = 0;
    while done < all.count {
        let mut blocks = all.skip(done);
        if done == 0 && starts_within {
            blocks.count = 1;
        } else if ends_within && blocks.count > 1 {
            blocks.count -= 1;
        }
        done += step(blocks, Touch::new(blocks.first, request.position + done));
    }
}
