//! What is played, on which origin, and how it gets into the guest.

use std::fmt::Write;
use std::ops::Range;
use std::path::Path;

use anyhow::Result;
use blklab_base::{BlockSize, Bytes, Nanos, Op};
use blklab_tracefile::{Batch, ReadOptions};

use super::caches::Kind;
use super::programs::Program;
use crate::guest::Guest;
use crate::project::{self, Blklab};

/// The slow device. `job.sh` makes them.
#[derive(Clone, Copy)]
pub(super) enum Origin {
    /// One command at a time.
    Disk,
    /// Many commands at once, which the bursts of the recorded traces need.
    Volume,
}

impl Origin {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Disk => "disk",
            Self::Volume => "volume",
        }
    }
}

/// Each has a table of its own.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Group {
    /// The models' rules were found or checked on these.
    Studied,
    /// No rule may be found or tuned on these. One that teaches a rule moves to `Studied`.
    HeldOut,
    /// One workload on ever larger caches.
    Growth,
    Programs,
}

#[derive(Clone, Copy)]
pub(super) enum Load {
    Demo,
    Generated(&'static str),
    /// A file, and the first and last second of it.
    Public(&'static str, u64, u64),
    /// fio's jobs.
    Jobs(&'static str),
    Program(Program),
}

#[derive(Clone, Copy)]
pub(super) struct Workload {
    pub(super) name: &'static str,
    pub(super) group: Group,
    pub(super) load: Load,
    pub(super) cache_mib: u64,
}

const ZIPF: &str = "zipf:blocks=20000:size=16KiB:requests=40000:writes=30:rate=200";
const CLOUDPHYSICS: Load = Load::Public("cloudphysics/cloudPhysicsIO.vscsi", 1_740, 1_920);
/// What all of fio's jobs share. One that syncs is paced by `thinktime`, since a rate crashes fio.
const JOB_OPTIONS: &str = "[global]\ndirect=1\nioengine=libaio\niodepth=32\nnorandommap\n\
                           rate_process=poisson\ntime_based\nruntime=90\ncontinue_on_error=read\n";

pub(super) fn all() -> Vec<Workload> {
    use Group::{Growth, HeldOut, Programs, Studied};
    let growth = Load::Jobs(include_str!("jobs/growth.fio"));
    let [mixed, mail, backup, ingest, shop, build, metrics] = [
        include_str!("jobs/mixed.fio"),
        include_str!("jobs/mail.fio"),
        include_str!("jobs/backup.fio"),
        include_str!("jobs/ingest.fio"),
        include_str!("jobs/shop.fio"),
        include_str!("jobs/build.fio"),
        include_str!("jobs/metrics.fio"),
    ]
    .map(Load::Jobs);
    let table = [
        ("demo", Studied, Load::Demo, 32),
        ("cloudphysics", Studied, CLOUDPHYSICS, 512),
        ("zipf", Studied, Load::Generated(ZIPF), 64),
        ("mixed", Studied, mixed, 48),
        ("mail", Studied, mail, 48),
        ("backup", Studied, backup, 48),
        ("ingest", Studied, ingest, 48),
        ("shop", HeldOut, shop, 48),
        ("build", HeldOut, build, 48),
        ("metrics", HeldOut, metrics, 48),
        ("growth-256MiB", Growth, growth, 256),
        ("growth-1GiB", Growth, growth, 1_024),
        ("growth-4GiB", Growth, growth, 4_096),
        ("sqlite", Programs, Load::Program(Program::Sqlite), 128),
        ("search", Programs, Load::Program(Program::Search), 128),
    ];
    let workload = |(name, group, load, cache_mib)| Workload {
        name,
        group,
        load,
        cache_mib,
    };
    table.map(workload).into()
}

impl Workload {
    pub(super) fn origin(&self) -> Origin {
        match self.load {
            Load::Jobs(_) | Load::Program(_) => Origin::Disk,
            _ => Origin::Volume,
        }
    }

    pub(super) fn kinds(&self) -> &'static [Kind] {
        match self.group {
            Group::Growth => &[Kind::DmCache("writeback")],
            _ => &Kind::ALL,
        }
    }

    /// With few buckets bcache's free list is so short that its allocator falls behind, which a
    /// cache of real size does not see. So there are 4,096, unless they would be tiny.
    pub(super) fn bucket_kib(&self) -> u64 {
        (self.cache_mib / 4).max(16)
    }

    /// Gives `guest` the script /workload, which takes a device and a seed. Returns how many bytes
    /// of the device it needs at least.
    pub(super) fn install(&self, guest: &Guest, blklab: &Blklab) -> Result<Bytes> {
        let scratch = tempfile::tempdir()?;
        let whole = Nanos::ZERO..Nanos::MAX;
        let (path, kept) = match self.load {
            Load::Program(program) => return program.install(guest).map(|()| Bytes::ZERO),
            Load::Jobs(jobs) => {
                guest.write("jobs.fio", &format!("{JOB_OPTIONS}{jobs}"))?;
                let script = "fio --filename=$1 --randseed=$(($2 + 1)) --eta=never /jobs.fio";
                return guest.write("workload", script).map(|()| Bytes::ZERO);
            }
            Load::Demo => (project::root().join("assets/demo.blt"), whole),
            Load::Public(file, from, until) => (
                project::public_traces()?.join(file),
                Nanos::secs(from)..Nanos::secs(until),
            ),
            Load::Generated(workload) => {
                let path = scratch.path().join("generated.blt");
                project::output(blklab.command(["gen", workload, "-o"]).arg(&path))?;
                (path, whole)
            }
        };
        let (log, end) = iolog(&read(&path)?, kept)?;
        guest.write("iolog", &log)?;
        guest.write(
            "workload",
            "fio --name=replay --thread --read_iolog=/iolog --replay_redirect=$1 --direct=1 \
             --ioengine=libaio --iodepth=64 --continue_on_error=read --eta=never",
        )?;
        Ok(end)
    }
}

/// The `kept` part of `trace` as a fio log, and the end of its last block. Both ends of a request
/// are rounded down to a block, so that one which continued another still does.
fn iolog(trace: &Batch, kept: Range<Nanos>) -> Result<(String, Bytes)> {
    let mut log = "fio version 3 iolog\n0 disk add\n0 disk open\n".to_owned();
    let round = |offset| BlockSize::DEFAULT.size_of(BlockSize::DEFAULT.fit(offset));
    let (mut time, mut size) = (0, Bytes::ZERO);
    for request in trace.requests.iter().filter(|r| kept.contains(&r.time)) {
        time = ((request.time - kept.start).0 / 1_000).max(time);
        if request.op == Op::Flush || request.flags.contains(blklab_base::Flags::PREFLUSH) {
            writeln!(log, "{time} disk sync 0 0")?;
        }
        if request.op.transfers() {
            let offset = round(request.offset);
            let length = (round(request.extent().end()) - offset).max(BlockSize::DEFAULT.bytes());
            size = size.max(offset + length);
            let op = request.op.name();
            writeln!(log, "{time} disk {op} {} {}", offset.0, length.0)?;
        }
    }
    Ok((log, size))
}

/// A whole trace.
pub(super) fn read(path: &Path) -> Result<Batch> {
    project::whole_trace(&mut *ReadOptions::default().open_path(path)?)
}
