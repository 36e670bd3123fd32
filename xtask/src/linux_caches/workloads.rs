//! The traces that are played, and the caches that they are played on.

use std::fmt::Write;
use std::path::Path;

use anyhow::Result;
use blklab_base::{BlockSize, Bytes, Nanos};
use blklab_tracefile::{Batch, ReadOptions};

use crate::project::{self, Blklab};

pub(super) struct Workload {
    pub(super) name: &'static str,
    origin: Origin,
    pub(super) cache_mib: u64,
}

enum Origin {
    Demo,
    Generated(&'static str),
    /// A file, and the seconds of it to keep.
    Public(&'static str, std::ops::Range<u64>),
}

pub(super) const WORKLOADS: [Workload; 3] = [
    Workload {
        name: "sqlite",
        origin: Origin::Demo,
        cache_mib: 32,
    },
    Workload {
        name: "cloudphysics",
        origin: Origin::Public("cloudphysics/cloudPhysicsIO.vscsi", 1_740..1_920),
        cache_mib: 512,
    },
    Workload {
        name: "zipf",
        origin: Origin::Generated("zipf:blocks=20000:size=16KiB:requests=40000:writes=30:rate=200"),
        cache_mib: 64,
    },
];

impl Workload {
    /// The default, unless that gives fewer than 1,024. The kernel needs over 512.
    pub(super) fn bucket_kib(&self) -> u64 {
        self.cache_mib.min(512)
    }

    /// Its reads and writes as a fio log, widened to 4 KiB, and the size of a disk that holds them.
    pub(super) fn iolog(&self, blklab: &Blklab) -> Result<(String, Bytes)> {
        let scratch = tempfile::tempdir()?;
        let (path, seconds) = match &self.origin {
            Origin::Demo => (project::root().join("assets/demo.blt"), None),
            Origin::Public(file, seconds) => (project::public_traces()?.join(file), Some(seconds)),
            Origin::Generated(workload) => {
                let path = scratch.path().join("generated.blt");
                project::output(blklab.command(["gen", workload, "-o"]).arg(&path))?;
                (path, None)
            }
        };
        let kept = seconds.map_or(Nanos::ZERO..Nanos::MAX, |seconds| {
            Nanos::secs(seconds.start)..Nanos::secs(seconds.end)
        });
        let mut log = "fio version 3 iolog\n0 disk add\n0 disk open\n".to_owned();
        let (block_size, mut time, mut end) = (BlockSize::DEFAULT, 0, Bytes::ZERO);
        for request in read(&path)?.requests {
            if request.op.transfers() && kept.contains(&request.time) {
                let extent = block_size.extent(block_size.touched(request.extent()));
                time = ((request.time - kept.start).0 / 1_000).max(time);
                end = end.max(extent.end());
                let (op, offset, length) = (request.op.name(), extent.offset.0, extent.length.0);
                writeln!(log, "{time} disk {op} {offset} {length}")?;
            }
        }
        Ok((log, end))
    }
}

/// A whole trace.
pub(super) fn read(path: &Path) -> Result<Batch> {
    project::whole_trace(&mut *ReadOptions::default().open_path(path)?)
}

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Bcache(&'static str),
    DmCache(&'static str),
    DmWritecache,
}

pub(super) const KINDS: [Kind; 5] = [
    Kind::Bcache("writethrough"),
    Kind::Bcache("writeback"),
    Kind::DmCache("writethrough"),
    Kind::DmCache("writeback"),
    Kind::DmWritecache,
];
pub(super) const CHUNK: Bytes = Bytes::kib(64);

impl Kind {
    pub(super) fn label(self) -> String {
        match self {
            Self::Bcache(mode) => format!("bcache {mode}"),
            Self::DmCache(mode) => format!("dm-cache {mode}"),
            Self::DmWritecache => "dm-writecache".to_owned(),
        }
    }

    pub(super) fn policy(self, workload: &Workload) -> String {
        match self {
            Self::Bcache(mode) => {
                let bucket = workload.bucket_kib();
                format!("bcache:cache_mode={mode}:bucket_size={bucket}KiB")
            }
            Self::DmCache(mode) => format!("dm-cache:mode={mode}"),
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
