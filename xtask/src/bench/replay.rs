//! `blklab replay --disk none` and `blklab mrc` beside libCacheSim, on the same block stream.
//!
//! blklab is timed from start to exit, held to one core, and has to decode the trace and cut it
//! into blocks. The peer is timed only in its C loop, over an uncompressed file of ready-cut blocks
//! in the page cache. The two alternate, and each keeps its best time. The peer gets a hash table
//! of another size in each round, so it also keeps the best of those.

use std::process::Command;
use std::time::Instant;

use anyhow::{Result, ensure};

use super::Bench;
use super::measure::timed;
use super::row::{Row, Target, seconds};
use super::subject::{self, CLOUDPHYSICS, P3, P6, Subject, W106};
use crate::peer::libcachesim::{LibCacheSim, Stream, fitted_hashpower};
use crate::process::on_one_core;

const CACHE_BLOCKS: u64 = 65_536;
const POLICIES: [&str; 7] = ["fifo", "lru", "clock", "sieve", "arc", "lirs", "s3fifo"];
const SWEEP_POLICIES: [&str; 8] = [
    "fifo", "lru", "clock", "sieve", "arc", "lirs", "s3fifo", "2q",
];
const SWEEP_BLOCKS: [u64; 8] = [1024, 2048, 4096, 8192, 16_384, 32_768, 65_536, 131_072];
/// Hash tables of 4, 1 and 16 times the fitted size.
const EXTRA_HASHPOWER: [u32; 3] = [2, 0, 4];
/// The peer starts no more rounds of a job once it has spent this long on it.
const PEER_PATIENCE_SECONDS: f64 = 5.0;

pub(super) fn policies(bench: &Bench) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for (name, target) in [(P3, 20.0), (P6, 20.0), (CLOUDPHYSICS, 20.0), (W106, 8.0)] {
        rows.extend(Race::on(bench, name)?.each_of(&POLICIES, target)?);
    }
    Ok(rows)
}

pub(super) fn sweep(bench: &Bench) -> Result<Vec<Row>> {
    let race = Race::on(bench, CLOUDPHYSICS)?;
    let ours = race.subject.replay(&SWEEP_POLICIES, &SWEEP_BLOCKS, 1);
    let row = race.run("8 × 8 caches", &ours, &SWEEP_POLICIES, &SWEEP_BLOCKS, 30.0)?;
    Ok(vec![row])
}

pub(super) fn curve(bench: &Bench) -> Result<Vec<Row>> {
    let row = |name| {
        let race = Race::on(bench, name)?;
        let caches = race.subject.caches(&["lru"], &[CACHE_BLOCKS]);
        let ours = race.subject.command(&format!("mrc {caches}"));
        race.run("mrc", &ours, &["lru"], &[CACHE_BLOCKS], 3.0)
    };
    [P6, CLOUDPHYSICS, W106].into_iter().map(row).collect()
}

/// One run on two threads, against two runs side by side, which do twice the work.
pub(super) fn threads(bench: &Bench) -> Result<Vec<Row>> {
    let subject = Subject::public(&bench.blklab, P6)?;
    let sweep = |threads| subject.replay(&SWEEP_POLICIES, &SWEEP_BLOCKS, threads);
    let (mut shared, mut apart) = (f64::INFINITY, f64::INFINITY);
    for _ in 0..bench.rounds {
        let together = timed(&mut sweep(2))?;
        let start = Instant::now();
        let pair = std::thread::scope(|scope| {
            let other = scope.spawn(|| timed(&mut sweep(1)));
            [
                timed(&mut sweep(1)),
                other.join().expect("timing does not panic"),
            ]
        });
        apart = apart.min(start.elapsed().as_secs_f64());
        shared = shared.min(together.seconds);
        for alone in pair {
            ensure!(
                alone?.misses()? == together.misses()?,
                "threads changed the misses"
            );
        }
    }
    Ok(vec![Row {
        job: format!("8 × 8 caches on {P6}, two threads"),
        ours: seconds(shared),
        reference: format!("two one-thread runs at once, {}", seconds(apart)),
        ratio: apart / 2.0 / shared,
        target: Target::AtLeast(0.9),
    }])
}

struct Race<'a> {
    rounds: u32,
    subject: Subject<'a>,
    peer: LibCacheSim,
    stream: Stream,
}

impl<'a> Race<'a> {
    fn on(bench: &'a Bench, name: &str) -> Result<Self> {
        let peer = LibCacheSim::install()?;
        Ok(Self {
            rounds: bench.rounds,
            subject: Subject::public(&bench.blklab, name)?,
            stream: subject::stream(&peer, name)?,
            peer,
        })
    }

    fn each_of(&self, policies: &[&str], target: f64) -> Result<Vec<Row>> {
        let row = |&policy| {
            let ours = self.subject.replay(&[policy], &[CACHE_BLOCKS], 1);
            self.run(policy, &ours, &[policy], &[CACHE_BLOCKS], target)
        };
        policies.iter().map(row).collect()
    }

    /// `ours` must give each of `policies` at each of `sizes`.
    fn run(
        &self,
        job: &str,
        ours: &Command,
        policies: &[&str],
        sizes: &[u64],
        target: f64,
    ) -> Result<Row> {
        let mut ours = on_one_core(ours)?;
        let (mut our_best, mut their_best, mut spent) = (f64::INFINITY, f64::INFINITY, 0.0);
        for extra in EXTRA_HASHPOWER.iter().cycle().take(self.rounds as usize) {
            let run = timed(&mut ours)?;
            our_best = our_best.min(run.seconds);
            if spent < PEER_PATIENCE_SECONDS {
                let theirs = self.time_peer(policies, sizes, *extra, &run.misses()?)?;
                their_best = their_best.min(theirs);
                spent += theirs;
            }
        }
        let job = format!("{job} on {}", self.subject.name);
        Ok(Row::speed_up(job, our_best, their_best, target))
    }

    fn time_peer(&self, policies: &[&str], sizes: &[u64], extra: u32, ours: &[u64]) -> Result<f64> {
        let mut seconds = 0.0;
        for (column, &blocks) in sizes.iter().enumerate() {
            let hashpower = fitted_hashpower(blocks) + extra;
            let runs = (self.peer).simulate(&self.stream, policies, blocks, hashpower)?;
            for (row, (policy, theirs)) in policies.iter().zip(runs).enumerate() {
                // The peer bounds LIRS's ghosts in another way.
                let leeway = u64::from(*policy == "lirs") * self.stream.accesses / 100;
                let ours = ours[row * sizes.len() + column];
                ensure!(
                    ours.abs_diff(theirs.misses) <= leeway,
                    "{policy} with {blocks} blocks on {}: {ours} misses against {}, so the two \
                     did different work",
                    self.subject.name,
                    theirs.misses
                );
                seconds += theirs.seconds;
            }
        }
        Ok(seconds)
    }
}
