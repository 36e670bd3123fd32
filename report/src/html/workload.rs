//! The charts that describe a trace, whatever cache it meets.

use std::collections::BTreeSet;

use blklab_analysis::{Distribution, Profile, Traffic};
use blklab_base::{Bytes, Grouped, Nanos};
use blklab_run::internal::Workload;

use super::chart::{Axis, Chart, Kind, Series, Unit};
use super::heat;
use super::page::Page;

type Spreads<'a> = [(&'static str, &'a Option<Distribution>)];

/// The share of each of `spreads` in each power of two.
fn histogram(title: &str, x: Axis, name: fn(u64) -> String, spreads: &Spreads<'_>) -> Chart {
    let present = || {
        spreads
            .iter()
            .filter_map(|(op, s)| Some((*op, s.as_ref()?)))
    };
    let buckets = present().flat_map(|(_, spread)| &spread.buckets);
    let mut bounds: BTreeSet<_> = buckets.map(|bucket| bucket.up_to).collect();
    let least = bounds.iter().copied().find(|bound| *bound > 0).unwrap_or(1);
    let span = least..bounds.last().copied().unwrap_or(0);
    bounds.extend((0..u64::BITS).map(|n| 1 << n).filter(|n| span.contains(n)));
    let series = present().map(|(op, spread)| {
        let points = spread.buckets.iter().map(|bucket| {
            let position = bounds.range(..bucket.up_to).count();
            (position as f64, bucket.count as f64 / spread.count as f64)
        });
        Series::operation(op, points)
    });
    Chart::new(title, Kind::Bars, x, Axis::linear("Share", Unit::Share))
        .with(series)
        .categories(bounds.iter().copied().map(name))
}

/// Adds the recorded latencies, the heat map, the load and the busiest processes.
pub(crate) fn add_workload(page: &mut Page<'_>, workload: &Workload) {
    page.chart(latencies(&workload.profile));
    page.chart(heat::map(&workload.heat, &workload.catalog));
    page.chart(heat::load(&workload.heat));
    page.chart(processes(&workload.profile));
}

/// LRU's miss ratio between the sizes that a chart otherwise has.
pub(crate) fn lru(workload: &Workload) -> Option<Series> {
    let line = workload.lru.as_ref()?;
    let name = if line.is_estimate {
        "lru at every size, estimated"
    } else {
        "lru at every size"
    };
    let points = line.points.iter();
    let points = points.map(|(size, ratio)| (size.0 as f64, *ratio));
    Some(Series::context(name, points))
}

pub(crate) fn latencies(profile: &Profile) -> Chart {
    let spreads = [
        ("reads", &profile.read_latency_ns),
        ("writes", &profile.write_latency_ns),
        ("flushes", &profile.flush_latency_ns),
    ];
    let x = Axis::log("Latency up to", Unit::Nanos);
    histogram("Recorded latency", x, |n| Nanos(n).to_string(), &spreads)
        .note("From submission to completion, on the storage that was traced.")
        .otherwise("the trace has no latencies")
}

pub(crate) fn sizes(profile: &Profile) -> Chart {
    let spreads = [
        ("reads", &profile.read_size_bytes),
        ("writes", &profile.write_size_bytes),
    ];
    let x = Axis::log("Size up to", Unit::Bytes);
    histogram("Request sizes", x, |n| Bytes(n).to_string(), &spreads)
        .note("The share of reads, and of writes, in each power of two.")
}

pub(crate) fn processes(profile: &Profile) -> Chart {
    let (processes, all) = (&profile.processes, profile.process_count);
    let series = |name: &str, count: fn(&Traffic) -> u64| {
        let counts = processes.iter().map(|process| count(&process.traffic));
        let used = counts.enumerate().filter(|(_, count)| *count > 0);
        Series::operation(name, used.map(|(row, count)| (row as f64, count as f64)))
    };
    let [x, y] = ["Process", "Requests"].map(|label| Axis::linear(label, Unit::Count));
    let chart = Chart::new("Busiest processes", Kind::Ranking, x, y)
        .note("By the requests that each submitted.")
        .otherwise("the trace names no processes")
        .categories(
            processes
                .iter()
                .map(|p| format!("{} ({})", p.command, p.pid)),
        )
        .with([
            series("reads", |traffic| traffic.reads),
            series("writes", |traffic| traffic.writes),
            series("others", |t| t.requests - t.reads - t.writes),
        ]);
    match processes.len() as u64 {
        shown if shown == all => chart,
        shown => chart.note(format_args!(
            "Thinned: only the busiest {shown} of {} are shown.",
            Grouped(all)
        )),
    }
}
