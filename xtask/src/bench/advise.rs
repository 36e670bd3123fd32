//! How long `advise` takes, and how far its estimates are from full replays.

use std::process::Command;

use anyhow::{Context, Result};
use blklab_base::{Bytes, Nanos};
use serde_json::Value;

use super::Bench;
use super::measure::{Timed, children_cpu_seconds, quietly};
use super::row::{Row, Target, seconds};
use super::subject::Subject;
use crate::project::{self, number};

const GOAL_SECONDS: f64 = 10.0;
const THREADS: u32 = 2;
const LONG: [&str; 4] = [
    "zipf:blocks=1e6:requests=1e7:writes=30",
    "zipf:blocks=1e4:requests=1e7:writes=30",
    "zipf:blocks=1e6:requests=1e7:writes=30:size=64KiB:rate=1e4",
    "random:blocks=1e9:requests=1e7:read-back=0",
];
/// Each public trace, and what it takes to read it.
const PUBLIC: [(&str, &str); 8] = [
    ("arc/OLTP.lis.zst", ""),
    ("arc/P3.lis.zst", ""),
    ("arc/P6.lis.zst", ""),
    ("cloudphysics/cloudPhysicsIO.vscsi", ""),
    ("cloudphysics/w106.trace.xz", "--format u32"),
    ("disksim-ascii/ascii.trace", "--format disksim"),
    ("hp-srt/ajw.1week.srt", ""),
    ("mqsim-ssdsim/DTRS100M.trace", "--format mqsim"),
];
/// As a trace of ten million small requests is.
const THIN: u64 = 10;

pub(super) fn speed(bench: &Bench) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for workload in LONG {
        let subject = Subject::generated(&bench.blklab, workload)?;
        let (mut wall, mut cpu) = (f64::MAX, f64::MAX);
        for _ in 0..bench.rounds {
            let before = children_cpu_seconds()?;
            let run = quietly(&mut subject.command(&format!("advise --threads {THREADS}")))?;
            (wall, cpu) = (
                wall.min(run.seconds),
                cpu.min(children_cpu_seconds()? - before),
            );
        }
        rows.push(Row {
            job: workload.to_owned(),
            ours: format!("{}, with {} of CPU", seconds(wall), seconds(cpu)),
            reference: format!("{GOAL_SECONDS} s on {THREADS} cores"),
            ratio: wall / GOAL_SECONDS,
            target: Target::AtMost(1.0),
        });
    }
    Ok(rows)
}

pub(super) fn errors(bench: &Bench) -> Result<comfy_table::Table> {
    let mut table = project::markdown_table(&[
        "Trace",
        "Advised",
        "With `--exact`",
        "Its wait",
        "Estimated",
        "Saving",
        "Estimated",
    ]);
    for (name, flags) in PUBLIC {
        let path = project::public_traces()?.join(name);
        let run = |args: &str| {
            let mut command: Command = bench.blklab.command(args.split_whitespace());
            let flags = flags.split_whitespace();
            quietly(command.arg(&path).args(flags).arg("--json"))
        };
        let (quick, exact) = (run("advise")?.report, run("advise --exact")?.report);
        let advice = &quick["recommendation"];
        let is_advised = |row: &&Value| {
            ["policy", "cache_bytes"]
                .iter()
                .all(|name| row[name] == advice[name])
        };
        let mut candidates = exact["candidates"].as_array().into_iter().flatten();
        let in_full = candidates.find(is_advised).context("no such candidate")?;
        let waits = [&exact["uncached"], in_full].map(|row| number(row, "/mean_wait_ns"));
        let [uncached, wait] = waits;
        let (uncached, wait) = (uncached?, wait?);
        let [thin_uncached, thin_wait] = match advice["estimated"] == true {
            true => [
                number(&quick, "/uncached/mean_wait_ns")?,
                number(advice, "/mean_wait_ns")?,
            ],
            false => thinned(&quick, run)?,
        };
        let saving = |wait: f64, uncached: f64| format!("{:.1}%", 100.0 * (1.0 - wait / uncached));
        table.add_row([
            name.to_owned(),
            describe(advice)?,
            match is_advised(&&exact["recommendation"]) {
                true => "the same".to_owned(),
                false => describe(&exact["recommendation"])?,
            },
            Nanos(wait as u64).to_string(),
            format!("{:+.1}%", 100.0 * (thin_wait / wait - 1.0)),
            saving(wait, uncached),
            saving(thin_wait, thin_uncached),
        ]);
    }
    Ok(table)
}

/// The mean waits without and with the advised cache that a longer trace would have been given.
fn thinned(report: &Value, run: impl Fn(&str) -> Result<Timed>) -> Result<[f64; 2]> {
    let advice = &report["recommendation"];
    let text = |value: &Value| value.as_str().map(str::to_owned).context("no text");
    let stats = run(&format!("stats --thin {THIN}"))?.report;
    let filter = text(&stats["filter"])?;
    let scale = filter.split(' ').nth(2).context("no scale")?;
    let size = number(advice, "/cache_bytes")? as u64 / scale.parse::<u64>()?;
    let policy = text(&advice["policy"])?;
    // As in `advise`, a shrunken bcache sizes its own buckets.
    let policy = policy.split(":bucket_size").next().unwrap_or_default();
    let replay = run(&format!(
        "replay --thin {THIN} -p none,{policy} -c {size} --cache-disk nvme --pace {}",
        text(&report["pace"])?
    ))?;
    let (stalls, requests) = (replay.column("stall_ns")?, number(&stats, "/requests")?);
    Ok([0, stalls.len() - 1].map(|row| stalls[row] as f64 / requests))
}

fn describe(advice: &Value) -> Result<String> {
    let size = Bytes(number(advice, "/cache_bytes")? as u64);
    let policy = advice["policy"].as_str().context("no policy")?;
    let (name, mode) = (policy.split(':').next(), advice["mode"].as_str());
    let (name, mode) = (name.unwrap_or_default(), mode.unwrap_or_default());
    Ok(format!("{size} {name} {mode}"))
}
