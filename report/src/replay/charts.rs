//! The charts that set a replay's caches side by side.

use std::collections::BTreeMap;

use blklab_analysis::HeatMap;
use blklab_base::{Bytes, Grouped, Nanos, Setting};
use blklab_engine::{History, Measures, Window};

use super::row::Row;
use super::selection::Selection;
use super::table::{DRAIN, TIERS};
use crate::html::chart::{Axis, Chart, Series, Unit};
use crate::html::heat::{time_axis, window_length, window_start};

type Waits = fn(&History) -> &Vec<(Nanos, u64)>;

pub(super) struct Charts<'a> {
    pub(super) drawn: Selection<'a>,
}

impl<'a> Charts<'a> {
    fn noting_policies(&self, chart: Chart) -> Chart {
        if self.drawn.policies.len() == self.drawn.all_policies {
            return chart;
        }
        chart.note(format_args!(
            "Thinned: the best {} of {} policies, counting any baseline, are drawn.",
            self.drawn.policies.len(),
            Grouped(self.drawn.all_policies as u64)
        ))
    }

    fn by_size(&self, mut chart: Chart, figure: fn(&Measures) -> Option<f64>) -> Chart {
        for rows in &self.drawn.policies {
            let (name, first) = (rows[0].policy(), &rows[0].outcome.measures);
            let point = |row: &Row<'_>| Some((row.size()?.0 as f64, figure(&row.outcome.measures)));
            chart = match (rows[0].size(), figure(first)) {
                (None, Some(value)) => chart.level(name, value),
                _ => chart.with([Series::policy(name, rows.iter().filter_map(point))]),
            };
        }
        self.noting_policies(chart)
    }

    pub(super) fn miss_ratios(&self) -> Chart {
        let chart = Chart::miss_ratios("Miss ratio")
            .note("The share of block accesses that the cache missed. Lower is better.");
        let chart = if self.drawn.policies.iter().flatten().any(Row::has_tiers) {
            chart.note(TIERS)
        } else {
            chart
        };
        self.by_size(chart, |measures| {
            share(measures.block_misses, measures.block_accesses)
        })
    }

    pub(super) fn stalls(&self) -> Chart {
        let size = Axis::log("Cache size", Unit::Bytes);
        let chart = Chart::lines("Stall", size, Axis::linear("Stall", Unit::Nanos));
        let chart = if self.drawn.policies.iter().flatten().any(Row::has_drain) {
            chart.note("The sum of every request's wait.").note(DRAIN)
        } else {
            chart.note("The sum of every request's wait, by which the caches are ranked.")
        };
        self.by_size(chart, |measures| {
            let stall = measures.timing.as_ref()?.stall();
            (measures.block_accesses > 0).then_some(stall.0 as f64)
        })
    }

    /// A line for each cache, under a choice of sizes.
    fn by_cache(
        &self,
        chart: Chart,
        points: impl Fn(&History) -> Vec<(f64, Option<f64>)>,
    ) -> Chart {
        let series = self.drawn.detailed().into_iter().filter_map(|row| {
            let points = points(row.outcome.measures.history.as_ref()?);
            Some(Series::policy(row.policy(), points).under(row.size().map(|s| self.name(s))))
        });
        let mut chart = self.noting_policies(chart.with(series));
        if self.drawn.sizes.len() < self.drawn.all_sizes {
            let (offered, all) = (self.drawn.sizes.len(), Grouped(self.drawn.all_sizes as u64));
            chart = chart.note(format_args!(
                "Thinned: {offered} of {all} sizes are offered."
            ));
        }
        match self.drawn.sizes.get(self.drawn.sizes.len() / 2) {
            Some(middle) => chart.choosing("Cache size", self.name(*middle)),
            None => chart,
        }
    }

    /// Sizes that round alike are told apart by their bytes.
    fn name(&self, size: Bytes) -> String {
        let alike = self
            .drawn
            .sizes
            .iter()
            .filter(|s| s.to_string() == size.to_string());
        match alike.count() {
            1 => size.to_string(),
            _ => format!("{} B", Grouped(size.0)),
        }
    }

    fn histories(&self) -> impl Iterator<Item = &'a History> {
        let rows = self.drawn.detailed().into_iter();
        rows.filter_map(|row| row.outcome.measures.history.as_ref())
    }

    pub(super) fn waits(&self, op: &str, waits: Waits) -> Chart {
        let requests = format!("{}s", op.to_lowercase());
        let chart = Chart::lines(
            format_args!("{op} latency"),
            Axis::log("Wait", Unit::Nanos),
            Axis::linear(format_args!("{op}s that waited no longer"), Unit::Share),
        )
        .note(format_args!(
            "Higher and further left is better. A line starts at the share of {requests} that \
             hardly waited."
        ));
        let mut rows = self.drawn.policies.iter().flatten();
        if rows.any(|row| row.outcome.measures.timing.is_none()) {
            return chart.otherwise(format_args!(
                "no disk was modelled; leave out {} none",
                Setting::Disk
            ));
        }
        let bounds = bounds(self.histories().map(waits));
        let chart = chart.otherwise(format_args!("no {requests} had to wait"));
        self.by_cache(chart, |history| cumulative(waits(history), &bounds))
    }

    fn over_time(&self, heat: &HeatMap, chart: Chart, figure: fn(&Window) -> Option<f64>) -> Chart {
        self.by_cache(chart, |history| {
            let windows = history.windows.iter().enumerate();
            let point = |(index, window)| (window_start(heat, index), figure(window));
            windows.map(point).collect()
        })
    }

    pub(super) fn hit_ratios(&self, heat: &HeatMap) -> Chart {
        let hits = Axis::linear("Hit ratio", Unit::Share);
        let chart = Chart::lines("Hit ratio over time", time_axis(heat), hits).note(format_args!(
            "In each {}. A line that still climbs at the end belongs to a cache that is still warming.",
            window_length(heat)
        ));
        self.over_time(heat, chart, |w| {
            share(w.block_accesses - w.block_misses, w.block_accesses)
        })
    }

    pub(super) fn dirty_data(&self, heat: &HeatMap) -> Chart {
        let dirty = Axis::linear("Dirty data", Unit::Bytes);
        let chart = Chart::lines("Dirty data over time", time_axis(heat), dirty);
        let mut windows = self.histories().flat_map(|history| &history.windows);
        if windows.all(|window| window.dirty_bytes_max == Bytes::ZERO) {
            return chart.otherwise("none of the caches drawn ever held data that the disk lacked");
        }
        let chart = chart.note(format_args!(
            "The most that only the cache held in each {}, which losing the cache would lose.",
            window_length(heat)
        ));
        self.over_time(heat, chart, |w| {
            (w.requests > 0).then_some(w.dirty_bytes_max.0 as f64)
        })
    }
}

fn share(part: u64, whole: u64) -> Option<f64> {
    (whole > 0).then(|| part as f64 / whole as f64)
}

/// The waits at which to draw all of `spreads`. Between two of them every line is nearly straight.
fn bounds<'a>(spreads: impl Iterator<Item = &'a Vec<(Nanos, u64)>>) -> Vec<Nanos> {
    let mut bounds = BTreeMap::new();
    for spread in spreads {
        let (all, mut seen) = (spread.iter().map(|(_, count)| count).sum::<u64>(), 0);
        for &(bound, count) in spread.iter().filter(|(bound, _)| *bound > Nanos::ZERO) {
            seen += count;
            // The bound before it, up to which the line is level.
            let step = 1 << ((bound.0 - 1) | 16).ilog2() >> 4;
            for bound in [bound - Nanos(step), bound] {
                *bounds.entry(bound).or_default() |= seen >= all / 500;
            }
        }
    }
    bounds.remove(&Nanos::ZERO);
    // A few very short waits would take up most of the axis.
    let visible = bounds
        .into_iter()
        .skip_while(|(_, shows): &(_, bool)| !shows);
    visible.map(|(bound, _)| bound).collect()
}

/// The share of `spread` at or below each of `bounds`.
fn cumulative(spread: &[(Nanos, u64)], bounds: &[Nanos]) -> Vec<(f64, Option<f64>)> {
    let all = spread.iter().map(|(_, count)| count).sum();
    let (mut rest, mut seen) = (spread.iter().peekable(), 0);
    let point = |bound: &Nanos| {
        while let Some((_, count)) = rest.next_if(|(wait, _)| wait <= bound) {
            seen += count;
        }
        (bound.0 as f64, share(seen, all))
    };
    bounds.iter().map(point).collect()
}
