//! The bytes behind buffers. A page outlives its buffer while an I/O or a request still uses it.

use std::ops::Range;

use blklab_base::Extent;

use super::stamp::{Content, SECTOR};
use crate::slab::{Handle, Slab};

#[derive(Default)]
pub(super) struct Page {
    pub(super) extent: Extent,
    bytes: Vec<u8>,
    /// The sectors that a write has set, and that a read from the disk must leave alone.
    stored: Vec<bool>,
    users: u32,
    /// Its sectors as the cache's device has them, if there is one and crashes are checked.
    pub(super) on_device: Vec<DeviceSector>,
    /// If its cache placed it there: the tier, and the write of metadata that must record that.
    pub(super) recorded_by: Option<(usize, u64)>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct DeviceSector {
    pub(super) written: Content,
    pub(super) durable: Content,
}

impl Page {
    fn range(&self, part: Extent) -> Range<usize> {
        let start = (part.offset - self.extent.offset).0 as usize;
        start..start + part.length.0 as usize
    }

    pub(super) fn bytes(&self, part: Extent) -> &[u8] {
        &self.bytes[self.range(part)]
    }

    /// Which of its sectors `part` is.
    pub(super) fn sectors(&self, part: Extent) -> Range<usize> {
        let range = self.range(part);
        range.start / SECTOR..range.end / SECTOR
    }

    /// The bytes of `part`, for a write to set.
    pub(super) fn store(&mut self, part: Extent) -> &mut [u8] {
        let range = self.range(part);
        self.stored[range.start / SECTOR..range.end / SECTOR].fill(true);
        &mut self.bytes[range]
    }

    /// Takes what the disk has, from the start of the page.
    pub(super) fn fill(&mut self, from_disk: &[u8]) {
        let sectors = self.bytes.chunks_mut(SECTOR).zip(from_disk.chunks(SECTOR));
        for ((sector, read), stored) in sectors.zip(&self.stored) {
            if !stored {
                sector[..read.len()].copy_from_slice(read);
            }
        }
    }
}

#[derive(Default)]
pub(super) struct Pages {
    pub(super) all: Slab<Page>,
}

impl Pages {
    pub(super) fn create(&mut self, extent: Extent) -> Handle {
        let handle = self.all.claim();
        let page = &mut self.all[handle];
        page.extent = extent;
        page.bytes.resize(extent.length.0 as usize, 0);
        // What the last user left must not pass for data that was never put here.
        page.bytes
            .chunks_mut(SECTOR)
            .for_each(|s| s[..8].fill(0xa4));
        page.stored.clear();
        page.stored.resize(page.bytes.len() / SECTOR, false);
        page.on_device.clear();
        page.recorded_by = None;
        page.users = 1;
        handle
    }

    pub(super) fn share(&mut self, page: Handle) -> Handle {
        self.all[page].users += 1;
        page
    }

    pub(super) fn release(&mut self, page: Handle) {
        self.all[page].users -= 1;
        if self.all[page].users == 0 {
            self.all.free(page);
        }
    }
}
