//! The advice as a page.

use blklab_advisor::{Advice, Design, Figures, percent};
use blklab_base::Grouped;

use super::tables::table;
use super::text::{SCRIPT_TITLE, checks, findings, heading};
use crate::front_end::FrontEnd;
use crate::html::chart::{Axis, Chart, Series, Unit};
use crate::html::page::Page;
use crate::replay::page::add_histories;

pub(super) fn render(advice: &Advice, front_end: &dyn FrontEnd) -> String {
    let mut page = Page::new("Cache advice", &advice.provenance.trace, front_end);
    for (label, text) in findings(advice, front_end) {
        page.conclude(format_args!("{label}: {text}"));
    }
    page.warn(front_end.spell_all(&advice.warnings));
    add_facts(&mut page, advice);
    let small_print = heading(advice)
        .into_iter()
        .chain(front_end.spell_all(&advice.notes));
    small_print.for_each(|line| page.about(line));

    let size = Axis::log("Cache size", Unit::Bytes);
    let waits = Chart::lines("Mean wait", size, Axis::linear("Mean wait", Unit::Nanos))
        .note("Of all requests, from a cold start unless there was a warm-up. Lower is better.");
    let mut waits = by_size(advice, waits, |figures| Some(figures.mean_wait_ns.0 as f64));
    if let Some(target) = advice.target_latency_ns {
        waits = waits.level("target", target.0 as f64);
    }
    page.chart(waits);
    let misses = Chart::miss_ratios("Read miss ratio")
        .note("The share of the blocks read that the cache did not hold.");
    page.chart(by_size(advice, misses, |figures| {
        Some(1.0 - figures.read_hit_ratio?)
    }));
    if !advice.script.is_empty() {
        page.preformatted(SCRIPT_TITLE, &advice.script.join("\n"));
    }
    for (title, line) in checks(advice, front_end) {
        page.preformatted(title, &line);
    }
    if let Some(replayed) = &advice.charts {
        add_histories(&mut page, replayed);
    }
    page.table(&table(advice, |_| true).titled("Every cache tried"));
    page.finish()
}

fn add_facts(page: &mut Page<'_>, advice: &Advice) {
    let choice = Some(advice.recommended()).filter(|choice| choice.design.is_some());
    if let Some(choice) = choice {
        page.fact("Cache size", choice.cache_bytes);
        page.fact("Mean wait", choice.figures.mean_wait_ns);
    }
    page.fact("With no cache", advice.uncached.figures.mean_wait_ns);
    if let Some(choice) = choice {
        if let Some(hits) = choice.figures.read_hit_ratio {
            page.fact("Read hits", percent(hits));
        }
        page.fact("At risk", choice.figures.dirty_bytes_max);
    }
    page.fact("Requests", Grouped(advice.requests));
}

/// A line for each design.
fn by_size(advice: &Advice, chart: Chart, figure: fn(&Figures) -> Option<f64>) -> Chart {
    let choice = advice.recommended();
    let mut designs: Vec<_> = Design::all().collect();
    designs.sort_by_key(|design| Some(*design) != choice.design);
    let mut chart = chart.with(designs.into_iter().map(|design| {
        let caches = advice
            .caches
            .iter()
            .filter(|cache| cache.design == Some(design));
        let points = caches.map(|cache| (cache.cache_bytes.0 as f64, figure(&cache.figures)));
        Series::policy(&design.to_string(), points)
    }));
    if let Some(uncached) = figure(&advice.uncached.figures) {
        chart = chart.level(&advice.uncached.policy, uncached);
    }
    if choice.design.is_some() {
        chart = chart.mark("advised", choice.cache_bytes.0 as f64);
    }
    match advice.sampled_requests {
        Some(_) => chart.note("Most points are estimates; the table says which."),
        None => chart,
    }
}
