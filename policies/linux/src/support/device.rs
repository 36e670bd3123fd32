//! What the caches that sit on a device share: the commands for its metadata, and its flushes.

use blklab_base::Bytes;
use blklab_policy::{Cache, DeviceIo, Io, Pool, Request};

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
