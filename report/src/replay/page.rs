//! A replay's page.

use std::collections::BTreeSet;

use blklab_base::Grouped;
use blklab_run::ReplayResult;

use super::charts::Charts;
use super::row::{Row, by_size, has_writes, rows};
use super::selection::Selection;
use super::table::hit_ratio;
use super::{text, verdict};
use crate::front_end::FrontEnd;
use crate::html::chart::Chart;
use crate::html::page::Page;
use crate::html::{heat, workload};

pub(super) fn render(result: &ReplayResult, front_end: &dyn FrontEnd) -> String {
    let groups = by_size(result);
    let mut page = Page::new("Cache comparison", &result.trace, front_end);
    conclude(&mut page, result);
    bounds(result)
        .into_iter()
        .for_each(|line| page.conclude(line));
    page.warn(front_end.spell_all(&result.warnings));
    page.fact("Requests", Grouped(result.requests));
    page.fact("Lost", Grouped(result.lost()));
    if let Some(footprint) = result.footprint_bytes {
        page.fact("Footprint", footprint);
    }
    page.fact("Caches", Grouped(groups.concat().len() as u64));
    page.fact("Disk", &result.disk);
    let heading = text::heading(result);
    heading.lines().skip(1).for_each(|line| page.about(line));

    let mut failures = Vec::new();
    for row in groups.concat() {
        let check = row.outcome.measures.verification.as_ref();
        if let Some(check) = check.filter(|check| check.mismatches > 0) {
            let blocks = Grouped(check.mismatches);
            page.warn([format!(
                "{} gave wrong data for {blocks} blocks",
                row.label()
            )]);
            failures.extend(check.first_mismatches.iter().cloned());
        }
    }
    if !failures.is_empty() {
        page.preformatted("Wrong data", &failures.join("\n"));
    }

    let charts = Charts {
        drawn: Selection::new(result),
    };
    let lru = result
        .background
        .iter()
        .flat_map(|background| workload::lru(&background.workload));
    page.chart(charts.miss_ratios().with(lru));
    page.chart(charts.stalls());
    add_histories(&mut page, result);
    for table in text::tables(result) {
        page.table(&table);
    }
    page.finish()
}

/// Adds the charts that follow the workload and each cache through the trace, if they were asked for.
pub(crate) fn add_histories(page: &mut Page<'_>, result: &ReplayResult) {
    add_histories_with(page, result, &|chart| chart);
}

/// The same, with each chart of caches passed through `adapt`.
pub(crate) fn add_histories_with(
    page: &mut Page<'_>,
    result: &ReplayResult,
    adapt: &dyn Fn(Chart) -> Chart,
) {
    let Some(background) = &result.background else {
        return;
    };
    let (trace, charts) = (
        &background.workload,
        Charts {
            drawn: Selection::new(result),
        },
    );
    page.chart(adapt(charts.waits("Read", |history| &history.read_waits)));
    if has_writes(result) {
        page.chart(adapt(charts.waits("Write", |history| &history.write_waits)));
    }
    page.chart(heat::map(&trace.heat, &trace.catalog));
    page.chart(heat::load(&trace.heat));
    page.chart(adapt(charts.hit_ratios(&trace.heat)));
    page.chart(adapt(charts.dirty_data(&trace.heat)));
    page.chart(workload::processes(&trace.profile));
    page.chart(workload::latencies(&trace.profile));
}

/// Says why the policies that no one could deploy are never the best.
fn bounds(result: &ReplayResult) -> Option<String> {
    let is_bound = |row: &Row<'_>| !row.kind.deployable && !row.kind.uncached;
    let names: BTreeSet<_> = rows(result)
        .filter(is_bound)
        .map(|row| row.policy())
        .collect();
    let names: Vec<_> = names.iter().map(|name| format!("`{name}`")).collect();
    let (what, they) = match names.len() {
        0 => return None,
        1 => ("is a bound or a what-if", "it is"),
        _ => ("are bounds or what-ifs", "they are"),
    };
    Some(format!(
        "{} {what}, which no one can deploy, so {they} never called best.",
        names.join(", ")
    ))
}

fn conclude(page: &mut Page<'_>, result: &ReplayResult) {
    let groups = by_size(result);
    if result.stopped {
        return page.conclude("The replay was stopped early, so the caches cannot be ranked.");
    }
    if !has_writes(result) {
        return page.conclude("Writes were skipped, so the caches cannot be ranked.");
    }
    let verdicts = verdict::lines(&groups);
    verdicts.iter().for_each(|line| page.conclude(line));
    // With nothing to compare them with, the results are stated one by one.
    for row in groups.concat().iter().filter(|_| verdicts.is_empty()) {
        let measures = &row.outcome.measures;
        let hits = hit_ratio(measures.block_accesses, measures.block_misses).text;
        let stall = measures.timing.as_ref().map(|timing| timing.stall());
        let stall = stall.map(|stall| format!(", and requests wait {stall} in all"));
        let (label, stall) = (row.label(), stall.unwrap_or_default());
        page.conclude(match measures.block_accesses {
            0 => format!("{label} had nothing to read or write."),
            _ => format!("{label} hits {hits} of block accesses{stall}."),
        });
    }
}
