//! A server's day, from .blt to advice with its page.

use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use blklab_base::{Bytes, Grouped};

use super::Bench;
use super::measure::wait_with_peak;
use super::row::{Row, Target, seconds};
use super::subject::Subject;
use crate::project;

pub(super) const REQUESTS: u64 = 200_000_000;
/// So many requests touch 2 TiB of these, in places of 64 KiB.
const PLACES: u64 = 41_000_000;
const DAY: u64 = 86_400;
const MOST_SECONDS: f64 = 300.0;
const MOST_MEMORY: Bytes = Bytes::mib(4096);
const LONGEST_SILENCE: f64 = 10.0;

/// What a command said of its progress.
#[derive(Default)]
struct Reports {
    /// When each came, and the time left that it gave.
    heard: Vec<(Duration, Option<f64>)>,
    other_lines: String,
}

/// The seconds in a line such as `replaying: 42%, 3 min left`.
fn time_left(line: &str) -> Option<f64> {
    let (_, time) = line.strip_suffix(" left")?.rsplit_once("%, ")?;
    let (number, unit) = time.split_once(' ')?;
    let units = [("s", 1.0), ("min", 60.0), ("h", 3600.0)];
    let (_, length) = units.into_iter().find(|(name, _)| *name == unit)?;
    Some(number.parse::<f64>().ok()? * length)
}

impl Reports {
    fn listen(stderr: impl BufRead, start: Instant) -> Self {
        let mut reports = Self::default();
        for line in stderr.lines().map_while(Result::ok) {
            match time_left(&line) {
                None if !line.ends_with(" so far") => reports.other_lines += &format!("{line}\n"),
                left => reports.heard.push((start.elapsed(), left)),
            }
        }
        reports
    }

    /// The longest stretch of a run of `length` without a time left.
    fn longest_silence(&self, length: Duration) -> Duration {
        let told = self.heard.iter().filter(|(_, left)| left.is_some());
        let times = told.map(|(time, _)| *time).chain([length]);
        let gaps = times.scan(Duration::ZERO, |last, time| {
            Some(time.saturating_sub(std::mem::replace(last, time)))
        });
        gaps.max().unwrap_or(length)
    }

    /// The first time left that was given after `time`, and when.
    fn left_at(&self, time: Duration) -> Option<(Duration, f64)> {
        let later = self.heard.iter().filter(|(when, _)| *when >= time);
        later
            .filter_map(|(when, left)| Some((*when, (*left)?)))
            .next()
    }
}

/// The footprint is in proportion to the requests, which always take a day.
pub(super) fn advice(bench: &Bench) -> Result<Vec<Row>> {
    let requests = bench.day_requests;
    let places = (u128::from(PLACES) * u128::from(requests) / u128::from(REQUESTS)) as u64;
    let workload = format!(
        "zipf:skew=0.8:size=64KiB:writes=30:requests={requests}:blocks={places}:rate={}",
        requests.div_ceil(DAY)
    );
    let subject = Subject::generated(&bench.blklab, &workload)?;
    let page = subject.path().with_extension("html");
    let mut advise = subject.command("advise --threads 2");
    advise.args(["--memory", &MOST_MEMORY.0.to_string(), "--html"]);
    advise.arg(&page).env("BLKLAB_PROGRESS", "100ms");

    let (printed, start) = (tempfile::NamedTempFile::new()?, Instant::now());
    let mut child = advise
        .stdout(printed.reopen()?)
        .stderr(Stdio::piped())
        .spawn()?;
    let stderr = BufReader::new(child.stderr.take().context("no pipe")?);
    let listener = std::thread::spawn(move || Reports::listen(stderr, start));
    let (status, peak) = wait_with_peak(&mut child)?;
    let length = start.elapsed();
    let reports = listener.join().ok().context("the listener crashed")?;
    ensure!(
        status.success(),
        "{advise:?}: {status}\n{}",
        reports.other_lines
    );
    ensure!(page.metadata()?.len() > 0, "the page is empty");

    let advice = serde_json::from_reader(BufReader::new(printed))?;
    let counted = project::number(&advice, "/requests")? as u64;
    ensure!(counted == requests, "the advice covers {counted} requests");
    let footprint = Bytes(project::number(&advice, "/footprint_bytes")? as u64);
    let (taken, silence) = (length.as_secs_f64(), reports.longest_silence(length));
    let within = |job: String, ours, reference, ratio| Row {
        job,
        ours,
        reference,
        ratio,
        target: Target::AtMost(1.0),
    };
    let mut rows = vec![
        within(
            format!("{} requests over {footprint}", Grouped(requests)),
            seconds(taken),
            seconds(MOST_SECONDS),
            taken / MOST_SECONDS,
        ),
        within(
            "memory at peak".into(),
            peak.to_string(),
            MOST_MEMORY.to_string(),
            peak.0 as f64 / MOST_MEMORY.0 as f64,
        ),
        within(
            "longest wait for a time left".into(),
            seconds(silence.as_secs_f64()),
            seconds(LONGEST_SILENCE),
            silence.as_secs_f64() / LONGEST_SILENCE,
        ),
    ];
    rows.extend(reports.left_at(length / 2).map(|(when, left)| {
        let truth = length.saturating_sub(when).as_secs_f64();
        Row {
            job: "time left, as told halfway".into(),
            ours: seconds(left),
            reference: format!("the true one, {}", seconds(truth)),
            ratio: left / truth,
            target: Target::None,
        }
    }));
    Ok(rows)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_report_without_a_time_left_does_not_end_a_silence() {
        assert_eq!(time_left("replaying: 42%, 3 min left"), Some(180.0));
        let heard = [(1, Some(9.0)), (4, None), (7, Some(2.0))];
        let reports = Reports {
            heard: heard
                .map(|(at, left)| (Duration::from_secs(at), left))
                .into(),
            ..Reports::default()
        };
        let silence = |length| reports.longest_silence(Duration::from_secs(length));
        assert_eq!([silence(9).as_secs(), silence(20).as_secs()], [6, 13]);
    }
}
