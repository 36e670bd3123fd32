//! Curves for people: in a terminal, and on a page.

use blklab_base::Grouped;
use blklab_run::{CurvePoint, Curves};

use super::plot::{self, Line};
use crate::front_end::FrontEnd;
use crate::html::chart::{Chart, Series};
use crate::html::workload::{add_workload, lru};
use crate::provenance;
use crate::table::{Cell, Table, percent};

/// The conclusion names the smallest size whose misses are within this part of the accesses of the
/// fewest.
const CLOSE_ENOUGH: u64 = 100;

pub(super) fn text(curves: &Curves) -> String {
    let heading = format!("{}\n{}", curves.provenance, basis(curves));
    let sections = [heading, table(curves).to_string()].into_iter();
    sections
        .chain(plot::draw(&lines(curves)))
        .collect::<Vec<_>>()
        .join("\n\n")
}

pub(super) fn page(curves: &Curves, front_end: &dyn FrontEnd) -> String {
    let mut page = provenance::page(&curves.provenance, "Miss-ratio curves", front_end);
    for points in by_policy(curves) {
        page.conclude(conclusion(curves, &points));
    }
    page.warn(front_end.spell_all(&curves.warnings));
    page.about(basis(curves));
    page.fact("Block accesses", Grouped(curves.block_accesses));
    page.fact("Lost", Grouped(curves.lost));
    let footprint = format!("{}{}", about(curves), curves.footprint_bytes);
    page.fact("Footprint", footprint);
    page.fact("Block", curves.block_bytes);

    let series = lines(curves).into_iter().map(|(policy, points)| {
        let points = points
            .into_iter()
            .map(|(size, ratio)| (size.0 as f64, ratio));
        Series::policy(policy, points)
    });
    let title = if curves.sample.is_some() {
        "Miss ratio, estimated"
    } else {
        "Miss ratio"
    };
    let chart = Chart::miss_ratios(title)
        .note("The share of block accesses that a cache misses, starting empty. Lower is better.")
        .mark("footprint", curves.footprint_bytes.0 as f64);
    page.chart(
        chart
            .with(series)
            .with(curves.workload.iter().flat_map(lru)),
    );
    if let Some(workload) = &curves.workload {
        add_workload(&mut page, workload);
    }
    page.table(&table(curves));
    page.finish()
}

fn about(curves: &Curves) -> &'static str {
    if curves.sample.is_some() {
        "about "
    } else {
        ""
    }
}

fn basis(curves: &Curves) -> String {
    let sets = match curves.sets {
        1 => String::new(),
        sets => format!(" in {} sets", Grouped(sets)),
    };
    let basis = curves.sample.as_ref().map_or("Exact".to_owned(), |sample| {
        let percent = (sample.rate * 1e6).round() / 1e4;
        format!("Estimated from {percent}% of the blocks")
    });
    format!(
        "{basis}{sets}: {} accesses to {} blocks, over a footprint of {}{}",
        Grouped(curves.block_accesses),
        curves.block_bytes,
        about(curves),
        curves.footprint_bytes,
    )
}

fn table(curves: &Curves) -> Table {
    let headings = ["policy", "cache", "of footprint", "misses", "miss ratio"];
    let mut table = Table::new(headings, 1);
    for point in &curves.results {
        table.cells([
            point.policy.as_str().into(),
            point.cache_bytes.into(),
            Cell::percent(point.cache_bytes.0, curves.footprint_bytes.0),
            Grouped(point.block_misses).into(),
            Cell::percent(point.block_misses, point.block_accesses),
        ]);
    }
    table
}

/// Each policy's points, by size.
fn by_policy(curves: &Curves) -> Vec<Vec<&CurvePoint>> {
    let mut policies: Vec<Vec<&CurvePoint>> = Vec::new();
    for point in &curves.results {
        match policies
            .iter_mut()
            .find(|points| points[0].policy == point.policy)
        {
            Some(points) => points.push(point),
            None => policies.push(vec![point]),
        }
    }
    for points in &mut policies {
        points.sort_by_key(|point| point.cache_bytes);
        points.dedup_by_key(|point| point.cache_bytes);
    }
    policies
}

fn lines(curves: &Curves) -> Vec<Line<'_>> {
    let point = |point: &&CurvePoint| Some((point.cache_bytes, point.miss_ratio?));
    let policies = by_policy(curves).into_iter();
    policies
        .map(|points| {
            (
                &*points[0].policy,
                points.iter().filter_map(point).collect(),
            )
        })
        .collect()
}

/// Of one policy's `points`, of which there is at least one.
fn conclusion(curves: &Curves, points: &[&CurvePoint]) -> String {
    let (smallest, largest) = (points[0], points[points.len() - 1]);
    let (policy, accesses) = (&smallest.policy, smallest.block_accesses);
    if accesses == 0 {
        return format!("`{policy}` had nothing to read or write.");
    }
    let at = |point: &CurvePoint| {
        let ratio = percent(point.block_misses, accesses);
        format!("{}{ratio} at {}", about(curves), point.cache_bytes)
    };
    let fewest = points.iter().map(|point| point.block_misses).min();
    let enough = fewest.unwrap_or(0) + accesses / CLOSE_ENOUGH;
    let knee = points.iter().position(|point| point.block_misses <= enough);
    let knee = knee.unwrap_or(0);
    let fall = match knee {
        0 => String::new(),
        _ => format!(", falling to {}", at(points[knee])),
    };
    let beyond = match points.len() - knee {
        1 => String::new(),
        _ => format!(
            " Larger sizes up to {} gain a point at most.",
            largest.cache_bytes
        ),
    };
    let bound = match policy.as_str() {
        "opt" => " It knows the future, so it is a bound that no real cache can match.",
        _ => "",
    };
    format!("`{policy}` misses {}{fall}.{beyond}{bound}", at(smallest))
}
