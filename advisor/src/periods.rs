//! The parts of a replay: before and after a cache is warm, and the busiest.

use std::ops::Range;

use blklab_base::Nanos;
use blklab_engine::{Measures, Window, WindowWaits};

use crate::alternative::Waits;

/// The busiest period, and the stretch over which waits must have settled, are one part in so many.
const PERIODS: usize = 20;
/// A cache is warm once its waits, as a share of those with no cache, are within this factor and
/// this much of the share in the last quarter.
const SETTLED: [f64; 2] = [1.15, 0.002];

pub(crate) fn windows(measures: &Measures) -> &[Window] {
    (measures.history.as_ref()).map_or(&[], |history| &history.windows)
}

fn part(measures: &Measures, range: Range<usize>) -> &[Window] {
    let windows = windows(measures);
    &windows[range.start.min(windows.len())..range.end.min(windows.len())]
}

/// The total wait in the windows of `range`.
pub(crate) fn stall(measures: &Measures, range: Range<usize>) -> f64 {
    let sorts = |w: &Window| [w.reads, w.writes, w.flushes, w.others];
    let sorts = part(measures, range).iter().flat_map(sorts);
    sorts.map(|waits| waits.total_ns.0 as f64).sum()
}

/// The mean waits in the windows of `range`.
pub(crate) fn waits(measures: &Measures, range: Range<usize>) -> Waits {
    let windows = part(measures, range.clone());
    let mean =
        |total: f64, count: u64| (count > 0).then(|| Nanos((total / count as f64).round() as u64));
    let of = |sort: fn(&Window) -> WindowWaits| {
        let total = windows
            .iter()
            .map(|window| sort(window).total_ns.0 as f64)
            .sum();
        mean(total, windows.iter().map(|window| sort(window).count).sum())
    };
    let requests = windows.iter().map(|window| window.requests).sum();
    Waits {
        mean_ns: mean(stall(measures, range), requests).unwrap_or_default(),
        read_ns: of(|window| window.reads),
        write_ns: of(|window| window.writes),
        commit_ns: of(|window| window.flushes),
        ..Waits::default()
    }
}

impl Waits {
    /// With the percentiles of all that `measures` counted.
    pub(crate) fn with_tails(mut self, measures: &Measures) -> Self {
        if let Some(timing) = &measures.timing {
            let tails = [timing.read_latency_ns, timing.write_latency_ns];
            [self.read_p99_ns, self.write_p99_ns] = tails.map(|t| (t.count > 0).then_some(t.p99));
        }
        self
    }
}

/// The windows that were counted.
pub(crate) fn counted(measures: &Measures) -> Range<usize> {
    let windows = windows(measures);
    windows.iter().take_while(|w| w.requests == 0).count()..windows.len()
}

/// The first window from which `cached` waits as it does at the end.
pub(crate) fn warm_from(cached: &Measures, uncached: &Measures) -> usize {
    let all = counted(uncached);
    let share =
        |range: Range<usize>| stall(cached, range.clone()) / stall(uncached, range).max(1.0);
    let last = all.end - all.len().div_ceil(4);
    let settled = share(last..all.end) * SETTLED[0] + SETTLED[1];
    let span = all.len().div_ceil(PERIODS);
    let is_settled =
        |at: &usize| share(*at..at + span) <= settled && share(*at..all.end) <= settled;
    (all.start..last).find(is_settled).unwrap_or(last)
}

/// The windows of the part of the trace's time in which `uncached` has the most waiting. `time_at`
/// gives the time at which a window starts. Without times, it is that part of the requests.
pub(crate) fn busiest(uncached: &Measures, time_at: impl Fn(usize) -> Nanos) -> Range<usize> {
    let all = counted(uncached);
    let length = time_at(all.end).saturating_sub(time_at(all.start)) / PERIODS as u64;
    let period = |start: usize| {
        let is_within = |end: &usize| match length {
            Nanos::ZERO => end - start <= all.len() / PERIODS,
            _ => time_at(*end).saturating_sub(time_at(start)) <= length,
        };
        let ends = (start + 1..=all.end).take_while(is_within);
        start..ends.last().unwrap_or(start + 1)
    };
    let load = |period: &Range<usize>| stall(uncached, period.clone());
    let periods = all.clone().rev().map(period);
    periods
        .max_by(|a, b| load(a).total_cmp(&load(b)))
        .unwrap_or_default()
}
