//! What the caches that sit on a device share: its slots, and the commands for its metadata.

use std::collections::BTreeSet;

use blklab_base::{BlockId, Bytes};
use blklab_policy::{Cache, DeviceIo, Io, Pool, Request};
use rustc_hash::FxHashMap;

/// The unit in which metadata is written.
pub(crate) const PAGE: Bytes = Bytes::kib(4);

/// A pool's metadata.
#[derive(Clone, Copy)]
pub(crate) struct Metadata {
    pub(super) pool: Pool,
    pub(crate) size: Bytes,
}

impl Metadata {
    /// A write of `length` at `offset`, or of as much as there is from there.
    pub(crate) fn write(self, offset: Bytes, length: Bytes, fua: bool) -> DeviceIo {
        let offset = offset.min(self.size - PAGE);
        DeviceIo::Metadata {
            pool: self.pool,
            offset,
            length: length.min(self.size - offset),
            fua,
        }
    }
}

/// Gives out slots in ascending order, and then goes round again through those that were freed.
pub(crate) struct Slots {
    count: u64,
    taken: FxHashMap<BlockId, u64>,
    freed: BTreeSet<u64>,
    /// How many have ever been used.
    used: u64,
    next: u64,
}

impl Slots {
    pub(crate) fn new(count: u64) -> Self {
        Self {
            count,
            taken: FxHashMap::default(),
            freed: BTreeSet::new(),
            used: 0,
            next: 0,
        }
    }

    pub(crate) fn get(&self, key: BlockId) -> Option<u64> {
        self.taken.get(&key).copied()
    }

    /// The slot of `key`, which is given one if it has none.
    pub(crate) fn take(&mut self, key: BlockId) -> u64 {
        *self.taken.entry(key).or_insert_with(|| {
            let reused = self.freed.range(self.next..).chain(&self.freed).next();
            let slot = match reused.copied().filter(|_| self.used >= self.count) {
                Some(slot) => {
                    self.freed.remove(&slot);
                    slot
                }
                None => {
                    self.used += 1;
                    self.used - 1
                }
            };
            self.next = slot + 1;
            slot
        })
    }

    /// Whether the next slot to be given out is the one after the last.
    pub(crate) fn continues(&self) -> bool {
        self.used < self.count || self.freed.contains(&self.next)
    }

    /// Gives `key` another slot, and frees its old one, which it returns.
    pub(crate) fn renew(&mut self, key: BlockId) -> Option<u64> {
        let old = self.taken.remove(&key);
        self.take(key);
        self.freed.extend(old);
        old
    }

    pub(crate) fn free(&mut self, key: BlockId) -> Option<u64> {
        let slot = self.taken.remove(&key)?;
        self.freed.insert(slot);
        Some(slot)
    }
}

/// On a device, has `cache` finish a preflush before the rest of its request starts, as the block
/// layer does. Returns that rest.
pub(crate) fn after_preflush(
    cache: &mut impl Cache,
    request: &Request,
    io: &mut dyn Io,
) -> Request {
    match request.split_preflush().filter(|_| io.has_device()) {
        Some((flush, rest)) => {
            cache.request(&flush, io);
            io.barrier();
            rest
        }
        None => *request,
    }
}
