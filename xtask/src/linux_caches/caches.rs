//! The real caches, and the policies that model them.

use blklab_base::{BlockSize, Bytes, Nanos};

pub(super) const CHUNK: Bytes = Bytes::kib(64);

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Bcache(&'static str),
    DmCache(&'static str),
    DmWritecache,
}

impl Kind {
    pub(super) const ALL: [Self; 5] = [
        Self::Bcache("writethrough"),
        Self::Bcache("writeback"),
        Self::DmCache("writethrough"),
        Self::DmCache("writeback"),
        Self::DmWritecache,
    ];

    /// Also the arguments that `job.sh` takes for it.
    pub(super) fn label(self) -> String {
        match self {
            Self::Bcache(mode) => format!("bcache {mode}"),
            Self::DmCache(mode) => format!("dm-cache {mode}"),
            Self::DmWritecache => "dm-writecache".to_owned(),
        }
    }

    /// For a cache that was made `age` before the trace starts, and whose timers are `late`. Only
    /// a workload that `has_file_system` lets the block layer merge a request's pieces.
    pub(super) fn policy(
        self,
        bucket_kib: u64,
        has_file_system: bool,
        age: Nanos,
        late: Nanos,
    ) -> String {
        let phase = (age + late).0;
        let merge = if has_file_system { "yes" } else { "no" };
        match self {
            Self::Bcache(mode) => format!(
                "bcache:cache_mode={mode}:bucket_size={bucket_kib}KiB:timer_phase={phase}ns:\
                 writeback_delay={}ns",
                (Nanos::secs(30) + late).0
            ),
            Self::DmCache(mode) => {
                format!("dm-cache:mode={mode}:merge={merge}:timer_phase={phase}ns")
            }
            Self::DmWritecache => "dm-writecache".to_owned(),
        }
    }

    /// Its counters count the pieces that a request has when cut at multiples of this.
    pub(super) fn piece(self) -> Bytes {
        match self {
            Self::Bcache(_) => Bytes::MAX,
            Self::DmCache(_) => CHUNK,
            Self::DmWritecache => BlockSize::DEFAULT.bytes(),
        }
    }
}
