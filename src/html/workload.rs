//! The charts that describe a trace, whatever cache it meets.

use std::collections::BTreeSet;
use std::sync::Arc;

use blklab_analysis::{Distribution, Profile, Profiler, Traffic};
use blklab_base::{BlockSize, Bytes, Catalog, Grouped, Nanos};
use blklab_tracefile::Batch;

use super::chart::Kind;
use super::heat::Heat;
use super::{Axis, Chart, Clock, Page, Series, Unit};

/// Builds a [`Workload`] from a trace's batches.
pub(crate) struct WorkloadMeter {
    profiler: Profiler,
    heat: Heat,
    for_page: bool,
    catalog: Arc<Catalog>,
}

pub(crate) struct Workload {
    pub(crate) profile: Profile,
    heat: Heat,
    catalog: Arc<Catalog>,
}

impl WorkloadMeter {
    /// Its profile has no footprint or reuse, and so takes little memory.
    pub(crate) fn new() -> Self {
        Self::with(Profiler::new(BlockSize::DEFAULT).without_blocks(), true)
    }

    /// Unless it is `for_page`, it costs no more than `profiler`, and has no heat map.
    pub(crate) fn with(profiler: Profiler, for_page: bool) -> Self {
        Self {
            profiler,
            heat: Heat::new(),
            for_page,
            catalog: Arc::default(),
        }
    }

    pub(crate) fn add(&mut self, batch: &Batch) -> anyhow::Result<()> {
        self.catalog = batch.catalog.clone();
        if self.for_page {
            batch
                .requests
                .iter()
                .for_each(|request| self.heat.add(request));
        }
        Ok(self.profiler.add(batch)?)
    }

    pub(crate) fn finish(self) -> Workload {
        Workload {
            profile: self.profiler.finish(),
            heat: self.heat,
            catalog: self.catalog,
        }
    }
}

type Spreads<'a> = [(&'static str, &'a Option<Distribution>)];

/// The share of each of `spreads` in each power of two.
fn histogram(title: &str, x: Axis, name: fn(u64) -> String, spreads: &Spreads<'_>) -> Chart {
    let present = || {
        spreads
            .iter()
            .filter_map(|(op, s)| Some((*op, s.as_ref()?)))
    };
    let buckets = present().flat_map(|(_, spread)| &spread.buckets);
    let mut bounds = BTreeSet::from_iter(buckets.map(|bucket| bucket.up_to));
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

impl Workload {
    pub(crate) fn clock(&self) -> Clock {
        self.heat.clock
    }

    /// Adds the recorded latencies, the heat map, the load and the busiest processes.
    pub(crate) fn add_to(&self, page: &mut Page) {
        page.chart(self.latencies());
        page.chart(self.heat_map());
        page.chart(self.load());
        page.chart(self.processes());
    }

    pub(crate) fn heat_map(&self) -> Chart {
        self.heat.map(&self.catalog)
    }

    pub(crate) fn latencies(&self) -> Chart {
        let spreads = [
            ("reads", &self.profile.read_latency_ns),
            ("writes", &self.profile.write_latency_ns),
            ("flushes", &self.profile.flush_latency_ns),
        ];
        let x = Axis::log("Latency up to", Unit::Nanos);
        histogram("Recorded latency", x, |n| Nanos(n).to_string(), &spreads)
            .note("From submission to completion, on the storage that was traced.")
            .otherwise("the trace has no latencies")
    }

    pub(crate) fn sizes(&self) -> Chart {
        let spreads = [
            ("reads", &self.profile.read_size_bytes),
            ("writes", &self.profile.write_size_bytes),
        ];
        let x = Axis::log("Size up to", Unit::Bytes);
        histogram("Request sizes", x, |n| Bytes(n).to_string(), &spreads)
            .note("The share of reads, and of writes, in each power of two.")
    }

    pub(crate) fn load(&self) -> Chart {
        self.heat.load()
    }

    pub(crate) fn processes(&self) -> Chart {
        let (processes, all) = (&self.profile.processes, self.profile.process_count);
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
}
