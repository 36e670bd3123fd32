//! Timing a command from start to exit, and finding its peak memory.

use std::io::Seek;
use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use blklab_base::Bytes;
use serde_json::Value;

use crate::process::status_field;
use crate::project;

pub(super) struct Timed {
    pub(super) seconds: f64,
    pub(super) report: Value,
}

impl Timed {
    /// `field` of each of the report's results.
    pub(super) fn column(&self, field: &str) -> Result<Vec<u64>> {
        let results = self.report["results"].as_array().context("no results")?;
        let values: Option<_> = results.iter().map(|row| row[field].as_u64()).collect();
        values.with_context(|| format!("a result has no {field}"))
    }

    pub(super) fn misses(&self) -> Result<Vec<u64>> {
        self.column("block_misses")
    }
}

/// Runs a `blklab` command that prints JSON.
pub(super) fn timed(command: &mut Command) -> Result<Timed> {
    let start = Instant::now();
    let printed = project::output(command)?;
    Ok(Timed {
        seconds: start.elapsed().as_secs_f64(),
        report: serde_json::from_str(&printed)?,
    })
}

/// The same, showing what it prints on stderr only if it fails.
pub(super) fn quietly(command: &mut Command) -> Result<Timed> {
    let (start, printed) = (Instant::now(), command.output()?);
    let complaint = String::from_utf8_lossy(&printed.stderr);
    ensure!(printed.status.success(), "{command:?}: {complaint}");
    Ok(Timed {
        seconds: start.elapsed().as_secs_f64(),
        report: serde_json::from_slice(&printed.stdout)?,
    })
}

/// The quickest of `rounds` runs.
pub(super) fn best_of(rounds: u32, command: &mut Command) -> Result<Timed> {
    let runs: Result<Vec<_>> = (0..rounds).map(|_| timed(command)).collect();
    let best = (runs?.into_iter()).min_by(|a, b| a.seconds.total_cmp(&b.seconds));
    best.context("no rounds")
}

/// As [`timed`], with the peak resident memory.
pub(super) fn with_peak(command: &mut Command) -> Result<(Timed, Bytes)> {
    let (mut printed, start) = (tempfile::tempfile()?, Instant::now());
    let (status, peak) = wait_with_peak(&mut command.stdout(printed.try_clone()?).spawn()?)?;
    let seconds = start.elapsed().as_secs_f64();
    ensure!(status.success(), "{command:?}: {status}");
    printed.rewind()?;
    let report = serde_json::from_reader(std::io::BufReader::new(printed))?;
    Ok((Timed { seconds, report }, peak))
}

/// Waits for `child`, and gives its peak resident memory. The kernel's high-water mark is read
/// every 5 ms, so this is for long commands.
pub(super) fn wait_with_peak(child: &mut Child) -> Result<(ExitStatus, Bytes)> {
    let mut peak = None;
    loop {
        let mark = status_field(&child.id().to_string(), "VmHWM:");
        let kib = mark.and_then(|mark| mark.strip_suffix(" kB")?.parse().ok());
        peak = kib.map(Bytes::kib).or(peak);
        if let Some(status) = child.try_wait()? {
            let peak = peak.context("the command ended before its memory could be read")?;
            return Ok((status, peak));
        }
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// The user and system time of all the commands that have ended so far.
pub(super) fn children_cpu_seconds() -> Result<f64> {
    /// `USER_HZ`, which is the same on every architecture that we build for.
    const TICKS_PER_SECOND: f64 = 100.0;
    let stat = std::fs::read_to_string("/proc/self/stat")?;
    let (_, after_name) = stat
        .rsplit_once(") ")
        .context("no name in /proc/self/stat")?;
    // `cutime` and `cstime`.
    let ticks = after_name
        .split(' ')
        .skip(13)
        .take(2)
        .map(str::parse::<f64>);
    Ok(ticks.sum::<Result<f64, _>>()? / TICKS_PER_SECOND)
}
