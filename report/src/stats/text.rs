//! A profile laid out for people. Sections that a trace has nothing for are left out.

use std::collections::BTreeMap;

use blklab_analysis::{Distribution, Profile, Runs, Traffic};
use blklab_base::{Bytes, Grouped, Nanos, Printable};
use blklab_run::Stats;

use crate::table::{Cell, Table, percent};

type Show = fn(f64) -> String;

const AS_BYTES: Show = |value| Bytes(value.round() as u64).to_string();
const AS_TIME: Show = |value| Nanos(value.round() as u64).to_string();
const AS_COUNT: Show = |value| match value.fract() {
    0.0 => count(value as u64),
    _ => format!("{value:.2}"),
};
/// Enough for any trace's sizes, and the part of a reuse curve that matters.
const MAX_ROWS: usize = 12;

fn count(number: u64) -> String {
    Grouped(number).to_string()
}

pub(super) fn render(stats: &Stats) -> String {
    let line = |(name, value): (&str, String)| format!("{name:<11}{}", Printable(&value));
    let summary: Vec<_> = summary(stats).into_iter().map(line).collect();
    let mut sections = vec![stats.provenance.to_string(), summary.join("\n")];
    sections.extend(
        tables(&stats.profile)
            .iter()
            .map(|(_, table)| table.to_string()),
    );
    sections.join("\n\n")
}

/// Each with the title that a page gives it.
pub(super) fn tables(profile: &Profile) -> Vec<(&'static str, Table)> {
    let mut tables = vec![
        ("Operations", operations(profile)),
        ("Distributions", distributions(profile)),
    ];
    if profile.block_accesses > 0 {
        tables.extend([
            ("Sizes", sizes(profile)),
            ("Sequentiality", runs(profile)),
            ("Reuse", reuse(profile)),
        ]);
        tables.extend(reuse_distances(profile).map(|table| ("Reuse distances", table)));
    }
    tables.extend(
        ["Devices", "Processes", "Regions"]
            .into_iter()
            .zip(busiest(profile)),
    );
    tables.retain(|(_, table)| !table.rows.is_empty());
    tables
}

/// The counts that are not zero, each after its name.
pub(super) fn named_counts(counts: &BTreeMap<impl AsRef<str>, u64>) -> String {
    let present = counts.iter().filter(|(_, number)| **number > 0);
    present
        .map(|(name, &n)| format!("{} {}", name.as_ref(), count(n)))
        .collect::<Vec<_>>()
        .join(", ")
}

pub(super) fn footprint(profile: &Profile) -> String {
    let about = profile.block_sample_rate.map_or("", |_| "about ");
    format!("{about}{}", profile.footprint_bytes)
}

pub(super) fn summary(stats: &Stats) -> Vec<(&'static str, String)> {
    let profile = &stats.profile;
    let (requests, duration) = (profile.traffic.requests, profile.duration_ns);
    let mut lines = vec![("requests", count(requests))];
    if duration > Nanos::ZERO {
        let seconds = duration.as_secs_f64();
        let moved = profile.traffic.bytes_read + profile.traffic.bytes_written;
        let (rate, speed) = (
            requests as f64 / seconds,
            AS_BYTES(moved.0 as f64 / seconds),
        );
        let rate = AS_COUNT(if rate < 100.0 { rate } else { rate.round() });
        lines.push((
            "duration",
            format!("{duration}, at {rate} requests/s and {speed}/s"),
        ));
    } else if requests > 1 {
        lines.push((
            "duration",
            "unknown: every request has the same time".into(),
        ));
    }
    let (blocks, block) = (count(profile.footprint_blocks.0), profile.block_bytes);
    lines.push((
        "footprint",
        format!("{}, in {blocks} blocks of {block}", footprint(profile)),
    ));
    lines.extend(profile.block_sample_rate.map(|rate| {
        let share = rate * 100.0;
        (
            "estimated",
            format!("the footprint and the reuse, from {share:.3}% of the blocks"),
        )
    }));
    lines.push((
        "lost",
        match profile.lost {
            0 => "0".into(),
            lost => {
                let share = percent(lost, lost.saturating_add(requests));
                format!(
                    "{} ({share}): {}",
                    count(lost),
                    named_counts(&profile.lost_by_cause)
                )
            }
        },
    ));
    lines.push(("flags", named_counts(&profile.flags)));
    lines.extend((profile.disclosures > 0).then(|| ("hints", count(profile.disclosures))));
    if let Some(depth) = &profile.queue_depth {
        lines.push((
            "in flight",
            format!("{:.2} requests, averaged over time", depth.time_mean),
        ));
    }
    lines.extend(stats.host.clone().map(|host| ("host", host)));
    lines.extend(stats.kernel.clone().map(|kernel| ("kernel", kernel)));
    lines.retain(|(_, value)| !value.is_empty());
    lines
}

fn operations(profile: &Profile) -> Table {
    let traffic = &profile.traffic;
    let mut table = Table::new(["operation", "requests", "share", "bytes"], 1);
    for (name, requests, bytes) in [
        ("read", traffic.reads, Some(traffic.bytes_read)),
        ("write", traffic.writes, Some(traffic.bytes_written)),
        ("flush", profile.flushes, None),
        ("discard", profile.discards, Some(profile.bytes_discarded)),
        (
            "write-zeroes",
            profile.write_zeroes,
            Some(profile.bytes_zeroed),
        ),
        ("other", profile.others, None),
    ] {
        if requests > 0 {
            let bytes = bytes.map_or("-".into(), Cell::from);
            table.cells([
                name.into(),
                Grouped(requests).into(),
                Cell::percent(requests, traffic.requests),
                bytes,
            ]);
        }
    }
    table
}

fn distributions(profile: &Profile) -> Table {
    let depth = profile
        .queue_depth
        .as_ref()
        .map(|depth| depth.at_submission.clone());
    let rows = [
        ("read size", &profile.read_size_bytes, AS_BYTES),
        ("write size", &profile.write_size_bytes, AS_BYTES),
        ("read latency", &profile.read_latency_ns, AS_TIME),
        ("write latency", &profile.write_latency_ns, AS_TIME),
        ("flush latency", &profile.flush_latency_ns, AS_TIME),
        ("queue time", &profile.queue_time_ns, AS_TIME),
        ("queue depth", &depth, AS_COUNT),
        (
            "jump forward",
            &profile.displacement.forward_bytes,
            AS_BYTES,
        ),
        (
            "jump backward",
            &profile.displacement.backward_bytes,
            AS_BYTES,
        ),
        ("strict run", &profile.runs.length_bytes, AS_BYTES),
        ("stream", &profile.streams.length_bytes, AS_BYTES),
        ("reuse distance", &profile.reuse.distance_bytes, AS_BYTES),
    ];
    let mut table = Table::new(
        ["distribution", "count", "mean", "p50", "p90", "p99", "max"],
        1,
    );
    for (name, values, show) in rows {
        if let Some(values) = values {
            let show = |value| Cell::number(show(value), value);
            let ranks = [values.p50, values.p90, values.p99, values.max].map(|v| show(v as f64));
            let start = [name.into(), Grouped(values.count).into(), show(values.mean)];
            table.cells(start.into_iter().chain(ranks));
        }
    }
    table
}

fn sizes(profile: &Profile) -> Table {
    let mut rows = BTreeMap::<u64, [u64; 2]>::new();
    for (column, sizes) in [&profile.read_size_bytes, &profile.write_size_bytes]
        .iter()
        .enumerate()
    {
        for bucket in sizes.iter().flat_map(|sizes| &sizes.buckets) {
            rows.entry(bucket.up_to).or_default()[column] = bucket.count;
        }
    }
    let mut table = Table::new(["size up to", "reads", "writes"], 1);
    for (size, [reads, writes]) in rows {
        let shares = [
            (reads, profile.traffic.reads),
            (writes, profile.traffic.writes),
        ];
        let [reads, writes] = shares.map(|(part, whole)| Cell::percent(part, whole));
        table.cells([Bytes(size).into(), reads, writes]);
    }
    table
}

fn runs(profile: &Profile) -> Table {
    let headings = [
        "sequentiality",
        "runs",
        "continue a run",
        "join no run",
        "requests a run",
    ];
    let mut table = Table::new(headings, 1);
    let mut add = |name: &str, runs: &Runs| {
        let requests = runs.count + runs.continuing_requests;
        let length = requests as f64 / runs.count as f64;
        table.cells([
            name.into(),
            Grouped(runs.count).into(),
            Cell::percent(runs.continuing_requests, requests),
            Cell::percent(runs.lone_requests, requests),
            Cell::number(format_args!("{length:.2}"), length),
        ]);
    };
    add("strict runs", &profile.runs);
    add("interleaved streams", &profile.streams);
    table
}

fn reuse(profile: &Profile) -> Table {
    let (reuse, mut table) = (
        &profile.reuse,
        Table::new(["reuse", "block accesses", "reused"], 1),
    );
    for (name, accesses, reused) in [
        ("all blocks", profile.block_accesses, reuse.reused),
        ("heads of runs", reuse.head.accesses, reuse.head.reused),
        ("bodies of runs", reuse.body.accesses, reuse.body.reused),
    ] {
        table.cells([
            name.into(),
            Grouped(accesses).into(),
            Cell::percent(reused, accesses),
        ]);
    }
    table
}

fn reuse_distances(profile: &Profile) -> Option<Table> {
    let Distribution { buckets, .. } = profile.reuse.distance_bytes.as_ref()?;
    let mut table = Table::new(["reused within", "of block accesses"], 1);
    let mut reused = 0;
    for (position, bucket) in buckets.iter().enumerate() {
        reused += bucket.count;
        if position + MAX_ROWS >= buckets.len() {
            table.cells([
                Bytes(bucket.up_to).into(),
                Cell::percent(reused, profile.block_accesses),
            ]);
        }
    }
    Some(table)
}

fn busiest(profile: &Profile) -> [Table; 3] {
    let section = |heading: &str, rows: Vec<(Cell, Traffic)>, total: u64| {
        let mut table = Table::new([heading, "requests", "share", "read", "written"], 1);
        for (name, traffic) in rows.iter().take(MAX_ROWS) {
            let share = Cell::percent(traffic.requests, profile.traffic.requests);
            let (read, written) = (traffic.bytes_read.into(), traffic.bytes_written.into());
            table.cells([
                name.clone(),
                Grouped(traffic.requests).into(),
                share,
                read,
                written,
            ]);
        }
        let more = total.saturating_sub(rows.len().min(MAX_ROWS) as u64);
        table.footnote = (more > 0).then(|| format!("and {} more", count(more)));
        table
    };
    let devices = profile
        .devices
        .iter()
        .map(|device| (device.name.as_str().into(), device.traffic));
    let processes = profile
        .processes
        .iter()
        .map(|p| (format!("{} ({})", p.command, p.pid).into(), p.traffic));
    let regions = profile.regions.iter().map(|region| {
        // A page sorts them by device, and then by offset.
        let (device, offset) = (&region.device, region.offset);
        let others = profile.regions.iter();
        let before = others.filter(|other| (&other.device, other.offset) < (device, offset));
        let name = Cell::number(format_args!("{device} at {offset}"), before.count() as f64);
        (name, region.traffic)
    });
    let region_size = profile
        .regions
        .first()
        .map_or(Bytes::ZERO, |region| region.length);
    [
        section("device", devices.collect(), profile.devices.len() as u64),
        section("process", processes.collect(), profile.process_count),
        section(
            &format!("busiest {region_size} regions"),
            regions.collect(),
            0,
        ),
    ]
}
