//! Tests `--disk recorded` on real traces, and blind against known models.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde_json::Value;

use crate::project::{self, Blklab, number};

/// The public traces that have latencies.
const PUBLIC: [&str; 14] = [
    "blkparse/blkparseout_ext4.txt",
    "blkparse/blkparseout_btrfs.txt",
    "blkparse/sample.txt",
    "blktrace/keks.blktrace.0",
    "disksim-validate/atlas10k.trace",
    "disksim-validate/barracuda.trace",
    "disksim-validate/hp_c2247a.trace",
    "hp-srt/ajw.1week.srt",
    "msr/hm_0.csv",
    "msr/hm_1_part_write.csv",
    "msr/proj_0.csv",
    "msr/rsrch_1.csv",
    "msr/rsrch_2.csv",
    "msr/wdev_1.csv",
];

/// Each known model's name and text, and the requests a second that load it lightly.
const DISKS: [(&str, &str, u32); 4] = [
    ("hdd", "hdd", 40),
    ("ssd", "ssd", 5_000),
    ("nvme", "nvme", 20_000),
    ("linear", "linear:startup=3ms:transfer=10us", 100),
];

const MIXED: &str = "mixed:blocks=20000:hot=2000:local=70%:size=16KiB:span=400GiB:writes=40";
const STREAMS: &str = "sequential:streams=4:blocks=3000:size=64KiB";
const SKEWED: &str = "zipf:blocks=30000:skew=0.8:span=2TiB:writes=10";
const BUSY: &str = "zipf:blocks=8000:skew=0.95:size=32KiB:span=10TiB:writes=25";
const COMMITS: &str = "commits";
const REQUESTS: u64 = 12_000;

/// Each load's name, its workload, and its queue depth unless it keeps to a rate.
const LOADS: [(&str, &str, Option<u32>); 7] = [
    ("mixed, light", MIXED, None),
    ("mixed, depth 4", MIXED, Some(4)),
    ("streams, depth 2", STREAMS, Some(2)),
    ("commits, depth 1", COMMITS, Some(1)),
    ("zipf, depth 32", SKEWED, Some(32)),
    // No part of the fit was designed on these.
    ("busy, depth 12", BUSY, Some(12)),
    ("busy, light", BUSY, None),
];

/// Each is tried at each size. The Linux cache sits on a device.
const CACHES: [&str; 2] = ["-p lru -p lru+write-back", "-p bcache --cache-disk nvme"];
const SIZES: &str = "10%,40%";
const TOLERATED: f64 = 0.2;

/// Print how well the recorded disk gives back real traces, and predicts known models
#[derive(clap::Args)]
pub(crate) struct Args {
    /// More traces with latencies to give back
    traces: Vec<PathBuf>,
}

impl Args {
    pub(crate) fn run(self) -> Result<()> {
        let (blklab, public) = (Blklab::build()?, project::public_traces()?);
        let mut traces = vec![project::root().join("assets/demo.blt")];
        traces.extend(self.traces);
        traces.extend(PUBLIC.map(|name| public.join(name)));
        let headings = [
            "Trace", "Requests", "Reads", "p99", "Writes", "p99", "Duration",
        ];
        let mut table = project::markdown_table(&headings);
        for trace in &traces {
            table.add_row(given_back(&blklab, trace)?);
        }
        println!("{table}\n");
        blind(&blklab)
    }
}

/// Runs `blklab` with `verb`, `trace` and `options`, which are split at spaces.
fn run(blklab: &Blklab, verb: &str, trace: &Path, options: &str) -> Result<Value> {
    let mut command = blklab.command([verb]);
    command
        .arg(trace)
        .args(options.split_whitespace())
        .arg("--json");
    Ok(serde_json::from_str(&project::quiet_output(&mut command)?)?)
}

fn percent(error: f64) -> String {
    match (error * 100.0).round() as i64 {
        0 => "0%".to_owned(),
        error => format!("{error:+}%"),
    }
}

/// The errors of a replay with no cache on the recorded disk.
fn given_back(blklab: &Blklab, trace: &Path) -> Result<Vec<String>> {
    let stats = run(blklab, "stats", trace, "")?;
    let replay = run(blklab, "replay", trace, "-p none --disk recorded")?;
    let replay = &replay["results"][0];
    let name = trace.file_name().unwrap_or_default().to_string_lossy();
    let mut row = vec![name.into_owned(), stats["requests"].to_string()];
    for op in ["read", "write"] {
        for figure in ["mean", "p99"] {
            let pointer = format!("/{op}_latency_ns/{figure}");
            row.push(match number(&stats, &pointer) {
                Ok(recorded) if recorded > 0.0 => {
                    percent(number(replay, &pointer)? / recorded - 1.0)
                }
                _ => "-".to_owned(),
            });
        }
    }
    let duration = number(replay, "/elapsed_ns")? / number(&stats, "/duration_ns")?;
    row.push(percent(duration - 1.0));
    Ok(row)
}

/// A database's transactions: two reads, a page written, and a commit to its log.
fn commits() -> Result<String> {
    let mut text = "time_ns,device,op,offset,length\n".to_owned();
    let mut state = 1_u64;
    let mut page = || {
        state = state
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1);
        // Squared, so that low pages are the popular ones.
        let rank = (state >> 52).pow(2) >> 11;
        (1 << 30) + rank * (8 << 20)
    };
    for commit in 0..REQUESTS / 5 {
        for op in ["read", "read", "write"] {
            writeln!(text, "0,sda,{op},{},8192", page())?;
        }
        writeln!(text, "0,sda,write,{},4096\n0,sda,flush,0,0", commit * 4096)?;
    }
    Ok(text)
}

/// Whether the replay went beyond the evidence enough to be warned of.
fn is_warned(result: &Value) -> bool {
    let counts = &result["extrapolation"];
    let heads = counts.as_object().into_iter().flatten();
    let most = heads
        .filter(|head| head.0 != "commands")
        .filter_map(|head| head.1.as_u64());
    most.max().unwrap_or(0) * 100 >= counts["commands"].as_u64().unwrap_or(1)
}

fn blind(blklab: &Blklab) -> Result<()> {
    let folder = tempfile::tempdir()?;
    let path = |name: &str| folder.path().join(name);
    std::fs::write(path("commits.csv"), commits()?)?;
    let headings = [
        "Disk",
        "Load",
        "No cache",
        "lru 10%",
        "40%",
        "Write-back 10%",
        "40%",
        "bcache 10%",
        "40%",
    ];
    let mut table = project::markdown_table(&headings);
    let (mut predictions, mut misses, mut silent_misses) = (0, 0, 0);
    for (disk_name, disk, rate) in DISKS {
        for (load, workload, depth) in LOADS {
            let mut trace = path("commits.csv");
            if workload != COMMITS {
                trace = path("workload.blt");
                let workload = format!("{workload}:requests={REQUESTS}:rate={rate}");
                let mut generate = blklab.command(["gen", &workload, "--seed", "14", "-o"]);
                project::quiet_output(generate.arg(&trace))?;
            }
            let saved = path("saved.blt");
            let mut save = blklab.command(["replay", "-p", "none", "--disk", disk]);
            if let Some(depth) = depth {
                save.args(["--pace", "max", "--queue-depth", &depth.to_string()]);
            }
            project::quiet_output(save.arg(&trace).arg("--save-io").arg(&saved))?;

            let mut row = vec![disk_name.to_owned(), load.to_owned()];
            let sized = CACHES.map(|caches| format!("{caches} -c {SIZES}"));
            for caches in ["-p none".to_owned()].iter().chain(&sized) {
                let on = |disk| run(blklab, "replay", &saved, &format!("{caches} --disk {disk}"));
                let (known, fitted) = (on(disk)?, on("recorded")?);
                let results =
                    |all: &Value| all["results"].as_array().cloned().context("no results");
                for (known, fitted) in results(&known)?.iter().zip(results(&fitted)?) {
                    let error = number(&fitted, "/stall_ns")? / number(known, "/stall_ns")? - 1.0;
                    let (is_miss, is_warned) = (error.abs() > TOLERATED, is_warned(&fitted));
                    if sized.contains(caches) {
                        predictions += 1;
                        misses += u32::from(is_miss);
                        silent_misses += u32::from(is_miss && !is_warned);
                    }
                    let bold = if is_miss { "**" } else { "" };
                    let mark = if is_warned { " w" } else { "" };
                    row.push(format!("{bold}{}{bold}{mark}", percent(error)));
                }
            }
            table.add_row(row);
        }
    }
    println!(
        "{table}\n\n{misses} of {predictions} cached waits are over 20% off, {silent_misses} of them \
         without a warning (w)"
    );
    Ok(())
}
