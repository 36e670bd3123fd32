//! What the crash checker knows of a cache's device.
//!
//! Metadata has no contents here. A block that a cache places itself can be found after a crash
//! once any write of metadata that started after its placing is durable.

use rustc_hash::FxHashMap;

use crate::Tag;
use crate::slab::Handle;

#[derive(Default)]
pub(super) struct CacheMedium {
    /// The pages written since its last flush.
    pub(super) unflushed: Vec<Handle>,
    /// Writes of metadata are numbered from 1 as they start. These are the last to have started,
    /// completed, and become durable.
    started: u64,
    written: u64,
    durable: u64,
    under_way: FxHashMap<usize, u64>,
}

impl CacheMedium {
    /// The number of the first write of metadata that can describe what is placed now.
    pub(super) fn next_metadata(&self) -> u64 {
        self.started + 1
    }

    pub(super) fn is_durable(&self, metadata: u64) -> bool {
        self.durable >= metadata
    }

    pub(super) fn metadata_started(&mut self, tag: Tag) {
        self.started += 1;
        self.under_way.insert(tag.0, self.started);
    }

    pub(super) fn write_completed(&mut self, tag: Tag, fua: bool) {
        if let Some(number) = self.under_way.remove(&tag.0) {
            self.written = self.written.max(number);
            if fua {
                self.durable = self.durable.max(number);
            }
        }
    }

    /// Returns the pages that it has made durable.
    pub(super) fn flush(&mut self) -> Vec<Handle> {
        self.durable = self.written;
        std::mem::take(&mut self.unflushed)
    }
}
