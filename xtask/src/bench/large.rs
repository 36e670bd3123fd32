//! Caches that are far larger than the processor's: their speed beside libCacheSim, and their memory.

use anyhow::{Context, Result, ensure};
use blklab_base::{Bytes, Grouped};

use super::Bench;
use super::measure::{quietly, with_peak};
use super::row::{Row, Target};
use super::subject::Subject;
use crate::peer::libcachesim::{LibCacheSim, fitted_hashpower};
use crate::process::on_one_core;

const LARGE: &str = "zipf:blocks=134217728:size=16KiB:writes=30:rate=500:skew=0.9:requests=3e6";
const CACHE: Bytes = Bytes::mib(16 << 10);
const BLOCK: u64 = 4096;

const DEVICE_CACHES: [&str; 4] = [
    "bcache:cache_mode=writeback",
    "dm-cache",
    "dm-writecache",
    "open-cas:cache-mode=wb",
];

/// Ours and the peer alternate, and each keeps its best time.
pub(super) fn speed(bench: &Bench) -> Result<Vec<Row>> {
    let (peer, subject) = (
        LibCacheSim::install()?,
        Subject::generated(&bench.blklab, LARGE)?,
    );
    let stream = subject.stream(&peer)?;
    let mut jobs = vec![
        ("lru --disk none".to_owned(), Target::AtLeast(8.0)),
        ("lru".to_owned(), Target::AtLeast(2.0)),
        ("lru+write-back".to_owned(), Target::None),
    ];
    jobs.extend(DEVICE_CACHES.map(|p| (format!("{p} --cache-disk nvme"), Target::AtLeast(1.0))));
    let (mut theirs, mut ours) = (f64::INFINITY, vec![f64::INFINITY; jobs.len()]);
    let blocks = CACHE.0 / BLOCK;
    for _ in 0..bench.rounds {
        let lru = peer.simulate(&stream, &["lru"], blocks, fitted_hashpower(blocks) + 1)?;
        let lru = lru.first().context("the peer gave no result")?;
        theirs = theirs.min(lru.seconds);
        for ((job, _), best) in jobs.iter().zip(&mut ours) {
            let args = format!("replay -c {} --threads 1 --pace closed -p {job}", CACHE.0);
            let run = quietly(&mut on_one_core(&subject.command(&args))?)?;
            let misses = run.misses()?;
            ensure!(
                !job.starts_with("lru") || misses == [lru.misses],
                "{job}: {misses:?} misses against {}, so the two did different work",
                lru.misses
            );
            *best = best.min(run.seconds);
        }
    }
    let row = |((job, target), ours)| Row {
        target,
        ..Row::speed_up(format!("`{job}`"), ours, theirs, 0.0)
    };
    Ok(jobs.into_iter().zip(ours).map(row).collect())
}

/// Each with the percentage of writes. dm-writecache fills only with writes, and these watermarks.
const FILLED: [(&str, u32); 9] = [
    ("lru", 30),
    ("lru+write-back", 30),
    ("lru+periodic", 30),
    ("lru+threshold", 30),
    ("lru+dynamic-threshold", 30),
    ("bcache:cache_mode=writeback --cache-disk nvme", 30),
    ("dm-cache --cache-disk nvme", 30),
    (
        "dm-writecache:high_watermark=100:low_watermark=99 --cache-disk nvme",
        100,
    ),
    ("open-cas:cache-mode=wb --cache-disk nvme", 30),
];

/// The peak memory of a replay through a full cache, less that of a replay through none.
pub(super) fn memory(bench: &Bench) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for (request, blocks, most) in [
        (Bytes::kib(64), 1u64 << 24, 16.0),
        (Bytes(BLOCK), 1 << 22, 64.0),
    ] {
        // They move a quarter more than the cache holds, at random over 2 TiB.
        let (requests, places) = (
            blocks * BLOCK / request.0 * 5 / 4,
            Bytes::mib(2 << 20).0 / request.0,
        );
        let generate = |writes: u32| {
            let shape = format!("blocks={places}:size={}:requests={requests}", request.0);
            Subject::generated(
                &bench.blklab,
                &format!("random:{shape}:writes={writes}:rate=500"),
            )
        };
        let (mixed, written) = (generate(30)?, generate(100)?);
        let peak = |subject: &Subject, policy: &str| {
            let args = format!(
                "replay -c {} --threads 1 --pace serial -p {policy}",
                blocks * BLOCK
            );
            with_peak(&mut subject.command(&args)).map(|(_, peak)| peak)
        };
        let bare = peak(&mixed, "none")?;
        for (policy, writes) in FILLED {
            let subject = if writes == 100 { &written } else { &mixed };
            let taken = peak(subject, policy)?.saturating_sub(bare);
            rows.push(Row {
                job: format!("`{policy}`, requests of {request}"),
                ours: taken.to_string(),
                reference: format!("{} blocks", Grouped(blocks)),
                ratio: taken.0 as f64 / blocks as f64,
                target: Target::AtMost(most),
            });
        }
    }
    Ok(rows)
}
