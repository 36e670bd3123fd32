//! What a real cache says that it did.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use blklab_base::{BlockSize, Bytes, Nanos};
use blklab_tracefile::{Batch, Request};

use super::caches::{CHUNK, Kind};

/// Reads and writes are counted in the cache's own [pieces](Kind::piece).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Counters {
    pub(super) reads: u64,
    pub(super) read_hits: u64,
    /// bcache does not count them.
    pub(super) write_hits: Option<u64>,
    pub(super) origin_read: Bytes,
    pub(super) origin_written: Bytes,
    pub(super) dirty: Bytes,
}

impl Counters {
    /// From the files that `job.sh` left in `folder`.
    pub(super) fn read(kind: Kind, folder: &Path) -> Result<Self> {
        let text = |name| text(folder, name);
        let (before, after) = (text("origin-before")?, text("origin-after")?);
        let moved = |at| anyhow::Ok(Bytes::SECTOR * (field(&after, at)? - field(&before, at)?));
        let status = text("status")?;
        let own = match kind {
            Kind::Bcache(_) => Self::of_bcache(&text("reads")?, &status),
            Kind::DmCache(_) => Self::of_dm_cache(&status),
            Kind::DmWritecache => Self::of_dm_writecache(&status),
        };
        Ok(Self {
            origin_read: moved(2)?,
            origin_written: moved(6)?,
            ..own?
        })
    }

    /// `reads` has the hits and then the misses, each without and with bypassing.
    fn of_bcache(reads: &str, dirty_data: &str) -> Result<Self> {
        let read_hits = field(reads, 0)? + field(reads, 1)?;
        let (number, unit) = dirty_data
            .trim()
            .split_at(dirty_data.trim().len().max(1) - 1);
        let power = "kMG".find(unit).context("dirty_data has no unit")? + 1;
        Ok(Self {
            reads: read_hits + field(reads, 2)? + field(reads, 3)?,
            read_hits,
            dirty: Bytes((number.parse::<f64>()? * 1024_f64.powi(power as i32)) as u64),
            ..Self::default()
        })
    }

    fn of_dm_cache(status: &str) -> Result<Self> {
        Ok(Self {
            reads: field(status, 7)? + field(status, 8)?,
            read_hits: field(status, 7)?,
            write_hits: Some(field(status, 9)?),
            dirty: CHUNK * field(status, 13)?,
            ..Self::default()
        })
    }

    fn of_dm_writecache(status: &str) -> Result<Self> {
        ensure!(field(status, 3)? == 0, "dm-writecache failed: {status}");
        // Its own write hits count a run of blocks once, so take what was not put elsewhere.
        let missed = field(status, 12)? + field(status, 13)?;
        Ok(Self {
            reads: field(status, 7)?,
            read_hits: field(status, 8)?,
            write_hits: Some(field(status, 9)? - missed),
            dirty: BlockSize::DEFAULT.bytes() * (field(status, 4)? - field(status, 5)?),
            ..Self::default()
        })
    }
}

/// The mean latency of a recording's requests, flushes included.
pub(super) fn mean_wait(recording: &Batch) -> Result<Nanos> {
    let waits: Vec<_> = (recording.requests.iter())
        .filter_map(Request::latency)
        .collect();
    // The recorder may miss the odd completion.
    let lacking = recording.requests.len() - waits.len();
    let is_whole = !waits.is_empty() && lacking <= waits.len() / 1_000;
    ensure!(is_whole, "the recording lacks latencies");
    Ok(Nanos(waits.iter().map(|wait| wait.0).sum()) / waits.len() as u64)
}

/// How long the workload took, by the guest's clock.
pub(super) fn running_seconds(folder: &Path) -> Result<f64> {
    let uptime = |name: &str| -> Result<f64> {
        let text = text(folder, name)?;
        Ok(text.split(' ').next().unwrap_or_default().parse()?)
    };
    Ok(uptime("ended")? - uptime("started")?)
}

fn text(folder: &Path, name: &str) -> Result<String> {
    let path = folder.join(name);
    std::fs::read_to_string(&path).with_context(|| format!("cannot read {path:?}"))
}

/// The number at position `at`, from 0.
fn field(text: &str, at: usize) -> Result<u64> {
    let number = text.split_whitespace().nth(at).and_then(|n| n.parse().ok());
    number.with_context(|| format!("no number at place {at} of `{}`", text.trim()))
}
