//! The advice's charts. A cache has one name in all of them, and the recommended one stands out.

use blklab_advisor::{Advice, Assessment, Design, Figures};

use crate::html::chart::{Axis, Chart, Series, Unit};
use crate::html::page::Page;
use crate::replay::page::add_histories_with;

const UNCACHED: &str = "no cache";
/// More lines than this start switched off.
const MOST_SHOWN: usize = 3;

/// Adds the charts of each cache by size.
pub(super) fn add_sizes(page: &mut Page<'_>, advice: &Advice) {
    let chart = |title, note| {
        let size = Axis::log("Cache size", Unit::Bytes);
        Chart::lines(title, size, Axis::linear("Time a request", Unit::Nanos)).note(note)
    };
    let waits = chart(
        "Mean wait",
        "Of all requests, from a cold start unless there was a warm-up. Lower is better.",
    );
    let mut waits = by_size(advice, waits, |figures| Some(figures.mean_wait_ns.0 as f64));
    if let Some(target) = advice.target_latency_ns {
        waits = waits.level("target", target.0 as f64);
    }
    page.chart(waits);
    let is_put_off =
        |cache: &Assessment| cache.figures.cost_ns > 1.01 * cache.figures.mean_wait_ns.0 as f64;
    if advice.caches.iter().any(is_put_off) {
        let costs = chart(
            "Mean wait with drain",
            "The same, plus each request's share of the time to write what only the cache holds at \
             the end. Caches and sizes are chosen by this.",
        );
        page.chart(by_size(advice, costs, |figures| {
            Some(figures.cost_ns.round())
        }));
    }
    let misses = Chart::miss_ratios("Read miss ratio")
        .note("The share of the blocks read that the cache did not hold.");
    page.chart(by_size(advice, misses, |figures| {
        Some(1.0 - figures.read_hit_ratio?)
    }));
}

/// Adds the charts that follow the recommended cache through the trace, at each size that has a history.
pub(super) fn add_histories(page: &mut Page<'_>, advice: &Advice) {
    let Some(replayed) = &advice.charts else {
        return;
    };
    let choice = advice.recommended();
    let name = |policy: &str| match choice.design {
        Some(design) if policy != advice.uncached.policy => (design.to_string(), true),
        _ => (UNCACHED.to_owned(), false),
    };
    add_histories_with(page, replayed, &|chart| {
        chart
            .renamed(name)
            .choosing("Cache size", choice.cache_bytes)
    });
}

/// The recommended design, those of the other options, and then the rest from the best down.
fn ranked_designs(advice: &Advice) -> Vec<Design> {
    let mut caches: Vec<_> = advice.caches.iter().collect();
    caches.sort_by(|a, b| a.figures.cost_ns.total_cmp(&b.figures.cost_ns));
    let offered = advice.options.iter().filter_map(|o| o.cache.as_ref());
    let all = (advice.recommended().design.into_iter())
        .chain(offered.map(|cache| cache.design))
        .chain(caches.iter().filter_map(|cache| cache.design));
    let mut designs = Vec::new();
    for design in all {
        if !designs.contains(&design) {
            designs.push(design);
        }
    }
    designs
}

/// A line for each design. Where several settings were tried at one size, it has the best.
fn by_size(advice: &Advice, chart: Chart, figure: fn(&Figures) -> Option<f64>) -> Chart {
    let choice = advice.recommended();
    let line = |(rank, design): (usize, Design)| {
        let mut caches: Vec<_> = advice.caches.iter().collect();
        caches.retain(|cache| cache.design == Some(design));
        caches.sort_by(|a, b| {
            let order = |c: &Assessment| (c.cache_bytes, !c.recommended, c.estimated);
            let by_cost = a.figures.cost_ns.total_cmp(&b.figures.cost_ns);
            order(a).cmp(&order(b)).then(by_cost)
        });
        caches.dedup_by_key(|cache| cache.cache_bytes);
        let point = |cache: &&Assessment| (cache.cache_bytes.0 as f64, figure(&cache.figures));
        Series::policy(&design.to_string(), caches.iter().map(point))
            .advised_if(Some(design) == choice.design)
            .hidden_if(rank >= MOST_SHOWN)
    };
    let designs = ranked_designs(advice);
    let mut chart = chart.with(designs.iter().copied().enumerate().map(line));
    if let Some(uncached) = figure(&advice.uncached.figures) {
        chart = chart.level(UNCACHED, uncached);
    }
    if choice.design.is_some() {
        let size = choice.cache_bytes;
        chart = chart.mark(format_args!("best: {size}"), size.0 as f64);
    }
    if designs.len() > MOST_SHOWN {
        chart = chart.note("Press a name to show its line.");
    }
    match advice.sampled_requests {
        Some(_) => chart.note("Most points are estimates; the table says which."),
        None => chart,
    }
}
