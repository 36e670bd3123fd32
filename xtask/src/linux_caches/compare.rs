//! Sets the real runs of a case beside the model's, as a row of a table.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use blklab_base::{Bytes, Nanos};
use blklab_engine::{ModelledDisks, Pace};

use super::caches::Kind;
use super::counters::{self, Counters};
use super::measure::Run;
use super::predict::predict;
use super::workloads;

/// The most that a hit ratio should be off, in points.
const HITS_TARGET: f64 = 3.0;
/// The kernel ends a long sleep up to 2 s late, and a workload takes a moment to start. So each
/// recording is replayed with the model's timers shifted by each of these.
const LATENESS: [Nanos; 3] = [Nanos::millis(300), Nanos::secs(1), Nanos::millis(1_700)];

pub(super) const WAIT_HEADINGS: [&str; 8] = [
    "Read hits, %",
    "Off by",
    "Write hits, %",
    "Off by",
    "Mean wait, ms",
    "Off by",
    "Origin read, MiB",
    "Origin written, MiB",
];
pub(super) const TIME_HEADINGS: [&str; 2] = ["Running time, s", "Off by"];

/// One quantity, in each real run and each replay.
#[derive(Default)]
struct Figures {
    real: Vec<f64>,
    model: Vec<f64>,
}

impl Figures {
    fn push(&mut self, real: f64, model: f64) {
        self.real.push(real);
        self.model.push(model);
    }

    fn means(&self) -> [f64; 2] {
        [&self.real, &self.model].map(|all| all.iter().sum::<f64>() / all.len() as f64)
    }

    /// Each mean, with half of its range if that shows.
    fn cell(&self, digits: usize) -> String {
        let describe = |all: &[f64], mean: f64| {
            let least = all.iter().copied().fold(f64::INFINITY, f64::min);
            let half = (all.iter().copied().fold(least, f64::max) - least) / 2.0;
            if half < 0.1_f64.powi(digits as i32) {
                format!("{mean:.digits$}")
            } else {
                format!("{mean:.digits$} ±{half:.digits$}")
            }
        };
        let [real, model] = self.means();
        [describe(&self.real, real), describe(&self.model, model)].join(" / ")
    }
}

#[derive(Default)]
pub(super) struct Row {
    pub(super) cells: Vec<String>,
    /// Whether any figure is further off than it should be.
    pub(super) misses: bool,
}

impl Row {
    fn add_error(&mut self, text: String, misses: bool) {
        let mark = if misses { "**" } else { "" };
        self.cells.push(format!("{mark}{text}{mark}"));
        self.misses |= misses;
    }

    fn add_hits(&mut self, hits: &Figures) {
        if hits.real.is_empty() {
            return self.cells.extend([String::new(), String::new()]);
        }
        let [real, model] = hits.means();
        let error = model - real;
        self.cells.push(hits.cell(1));
        self.add_error(format!("{error:+.1}"), error.abs() > HITS_TARGET);
    }

    fn add_time(&mut self, times: &Figures, digits: usize, tolerance: f64) {
        let [real, model] = times.means();
        let error = 100.0 * (model / real - 1.0);
        self.cells.push(times.cell(digits));
        let is_close = error.abs() <= tolerance;
        self.add_error(format!("{error:+.0}%"), !is_close);
    }
}

pub(super) struct Comparer<'a> {
    pub(super) saved: &'a Path,
    pub(super) disks: ModelledDisks,
    /// The most that a time should be off, in percent.
    pub(super) tolerance: f64,
}

impl Comparer<'_> {
    /// Replays what arrived at the real cache in each of `runs`, at the times when it did.
    pub(super) fn waits(&self, kind: Kind, runs: &[Run]) -> Result<Row> {
        let [mut reads, mut writes, mut waits, mut read, mut written] =
            std::array::from_fn(|_| Figures::default());
        let percent = |part: u64, all: u64| 100.0 * part as f64 / all.max(1) as f64;
        let mib = |size: Bytes| size.0 as f64 / Bytes::mib(1).0 as f64;
        let millis = |time: Nanos| time.as_secs_f64() * 1e3;
        for run in runs {
            let folder = self.saved.join(run.folder());
            let real = Counters::read(kind, &folder)?;
            let arrived = workloads::read(&folder.join("arrived.blt"))?;
            let real_wait = counters::mean_wait(&arrived)?;
            for late in LATENESS {
                let policy = kind.policy(run.workload.bucket_kib(), false, run.age(), late);
                let model = predict(&arrived, &policy, run, &self.disks, Some(Pace::Timed))?;
                let (counted, recorded) = (real.reads, model.counters.reads);
                // dm-cache does not count a read that promotes a discarded chunk.
                ensure!(
                    counted.abs_diff(recorded) <= recorded / 50,
                    "{}: the cache counted {counted} reads, and the recording has {recorded}",
                    folder.display()
                );
                let hits = [real, model.counters].map(|c| percent(c.read_hits, recorded));
                reads.push(hits[0], hits[1]);
                if let Some((real, hits)) = real.write_hits.zip(model.counters.write_hits) {
                    writes.push(percent(real, model.writes), percent(hits, model.writes));
                }
                let wait = model.timing.stall_ns / arrived.requests.len() as u64;
                waits.push(millis(real_wait), millis(wait));
                read.push(mib(real.origin_read), mib(model.counters.origin_read));
                // A replay ends by writing what is dirty.
                let owed = real.origin_written + real.dirty;
                written.push(mib(owed), mib(model.counters.origin_written));
            }
        }
        let mut row = Row::default();
        row.add_hits(&reads);
        row.add_hits(&writes);
        row.add_time(&waits, 2, self.tolerance);
        row.cells.extend([read.cell(0), written.cell(0)]);
        Ok(row)
    }

    /// Predicts `runs` as a user would: from the recording on the `bare` origin alone, at the
    /// default pace, and with the timers as the policy has them.
    pub(super) fn running_time(&self, bare: &Run, runs: &[Run]) -> Result<Row> {
        let recording = workloads::read(&self.saved.join(bare.folder()).join("arrived.blt"))?;
        let first = runs.first().context("there are no runs")?;
        let policy = first.kind.map_or("none".to_owned(), |kind| {
            kind.policy(first.workload.bucket_kib(), true, Nanos::ZERO, Nanos::ZERO)
        });
        let model = predict(&recording, &policy, first, &self.disks, None)?;
        let mut times = Figures::default();
        for run in runs {
            let real = counters::running_seconds(&self.saved.join(run.folder()))?;
            times.push(real, model.timing.elapsed_ns.as_secs_f64());
        }
        let mut row = Row::default();
        row.add_time(&times, 1, self.tolerance);
        Ok(row)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn means_are_compared_and_a_miss_is_marked() {
        let mut figures = Figures::default();
        figures.push(9.0, 12.0);
        figures.push(11.0, 12.0);
        let mut row = Row::default();
        row.add_hits(&figures);
        row.add_time(&figures, 1, 25.0);
        assert!(!row.misses);
        row.add_time(&figures, 1, 15.0);
        assert!(row.misses);
        assert_eq!(row.cells[..2], ["10.0 ±1.0 / 12.0", "+2.0"]);
        assert_eq!([&row.cells[3], &row.cells[5]], ["+20%", "**+20%**"]);
    }
}
