//! Further tables, each shown only when some cache has something to put in it.

use blklab_base::{Bytes, Grouped};
use blklab_engine::{Timing, Traffic, Wear, WriteBehind};

use super::row::Row;
use super::table::{Columns, hit_ratio};
use crate::table::{Cell, Table};

pub(super) fn tables(rows: &[Row<'_>]) -> impl Iterator<Item = Table> {
    [
        tiers(rows),
        prefetches(rows),
        write_behind(rows),
        queueing(rows),
        cache_device(rows),
        endurance(rows),
        side_by_side(rows),
        checks(rows),
        breakdown(rows),
    ]
    .into_iter()
    .flatten()
}

pub(super) fn traffic<'a>(row: &Row<'a>) -> Option<&'a Traffic> {
    row.outcome.measures.traffic.as_ref()
}

/// `columns` for the rows that are `relevant`, under `title`.
pub(super) fn section(
    title: &str,
    rows: &[Row<'_>],
    relevant: impl Fn(&Row<'_>) -> bool,
    columns: Columns<'_>,
) -> Option<Table> {
    let rows: Vec<_> = rows.iter().copied().filter(relevant).collect();
    (!rows.is_empty()).then(|| columns.table(&rows).titled(title))
}

/// Each tier's own figures, from the top down.
fn tiers(rows: &[Row<'_>]) -> Option<Table> {
    let first = rows.iter().find_map(|row| row.outcome.tiers.first())?;
    let headings = [
        "cache",
        "policy",
        "tier",
        "size",
        "accesses",
        "hits",
        "read hits",
        "I/Os below",
        "moved",
        "peak dirty",
    ];
    let stall = first.measures.timing.as_ref().map(|_| "stall");
    let mut table = Table::new(headings.into_iter().chain(stall), 3);
    for row in rows {
        for (line, tier) in row.outcome.tiers.iter().enumerate() {
            let measures = &tier.measures;
            let traffic = measures.traffic.as_ref()?;
            let has_size = line + 1 < row.outcome.tiers.len() || row.size().is_some();
            let cells = [
                tier.policy.as_str().into(),
                if has_size {
                    tier.cache_bytes.into()
                } else {
                    "-".into()
                },
                Grouped(measures.block_accesses).into(),
                hit_ratio(measures.block_accesses, measures.block_misses),
                hit_ratio(measures.read_block_accesses, measures.read_block_misses),
                Grouped(traffic.disk_reads + traffic.disk_writes).into(),
                (traffic.disk_bytes_read + traffic.disk_bytes_written).into(),
                traffic.dirty_bytes_max.into(),
            ];
            let stall = measures.timing.as_ref().map(|t| t.stall().into());
            table.cells(row.names(line == 0).into_iter().chain(cells).chain(stall));
        }
    }
    let note = match stall {
        Some(_) => " (a lower tier's stall includes background I/O from above)",
        None => "",
    };
    Some(table.titled(format!("Tiers, from the top down{note}")))
}

fn prefetches(rows: &[Row<'_>]) -> Option<Table> {
    let columns = Columns::new()
        .with("issued", |row| {
            Some(Grouped(traffic(row)?.prefetches.issued))
        })
        .with("useful", |row| {
            Some(Grouped(traffic(row)?.prefetches.useful))
        })
        .with("late", |row| Some(Grouped(traffic(row)?.prefetches.late)))
        .with("killed", |row| {
            Some(Grouped(traffic(row)?.prefetches.killed))
        })
        .with("unused", |row| {
            Some(Grouped(traffic(row)?.prefetches.unused))
        });
    let prefetched = |row: &Row<'_>| traffic(row).is_some_and(|t| t.prefetches.issued > 0);
    section("Prefetched blocks", rows, prefetched, columns)
}

fn behind<'a>(row: &Row<'a>) -> Option<&'a WriteBehind> {
    Some(&traffic(row)?.write_behind)
}

fn held_dirty(row: &Row<'_>) -> bool {
    traffic(row).is_some_and(|traffic| traffic.dirty_bytes_max > Bytes::ZERO)
}

fn timing<'a>(row: &Row<'a>) -> Option<&'a Timing> {
    row.outcome.measures.timing.as_ref()
}

fn share(fraction: Option<f64>) -> Option<Cell> {
    fraction.map(|fraction| Cell::number(format_args!("{:.1}%", 100.0 * fraction), fraction))
}

fn write_behind(rows: &[Row<'_>]) -> Option<Table> {
    let columns = Columns::new()
        .with("volatile", |row| {
            Some(if behind(row)?.non_volatile {
                "no"
            } else {
                "yes"
            })
        })
        .with("peak dirty", |row| Some(traffic(row)?.dirty_bytes_max))
        .with("oldest", |row| Some(behind(row)?.dirty_age_max_ns))
        .with("Wwc", |row| share(behind(row)?.wwc))
        .with("Rwc", |row| share(behind(row)?.rwc))
        .with("blocks/purge", |row| {
            let blocks = behind(row)?.blocks_per_purge?;
            Some(Cell::number(format_args!("{blocks:.1}"), blocks))
        })
        .with("piggybacked", |row| {
            share(behind(row)?.piggyback_success.filter(|share| *share > 0.0))
        })
        .with("overwritten", |row| share(behind(row)?.overwritten_share));
    section("Write-behind", rows, held_dirty, columns)
}

/// Every cache is listed, since those that write through are the baseline.
fn queueing(rows: &[Row<'_>]) -> Option<Table> {
    let queueing = |row: &Row<'_>| Some(timing(row)?.queueing);
    let columns = Columns::new()
        .with("stalled", |row| {
            share(timing(row).and(behind(row))?.stalled_share)
        })
        .with("read queue", |row| Some(queueing(row)?.read_queue_ns))
        .with("behind writes", |row| {
            Some(queueing(row)?.read_queue_behind_writes_ns)
        })
        .with("disk work", |row| Some(queueing(row)?.work_ns))
        .with("Wwc range", |row| {
            share(Some(behind(row)?.fairness.as_ref()?.range))
        })
        .with("Wwc diff. square", |row| {
            let square = behind(row)?.fairness.as_ref()?.difference_square;
            Some(Cell::number(format_args!("{square:.3}"), square))
        });
    let has_figures = |row: &Row<'_>| {
        timing(row).is_some() || behind(row).is_some_and(|behind| behind.fairness.is_some())
    };
    let title = "Queueing and fairness (reads are the disk's, background ones included)";
    section(title, rows, has_figures, columns).filter(|_| rows.iter().any(held_dirty))
}

fn cache_device(rows: &[Row<'_>]) -> Option<Table> {
    let device = |row: &Row<'_>| timing(row)?.cache_device;
    let columns = Columns::new()
        .with("written (wear)", |row| Some(device(row)?.bytes_written))
        .with("read", |row| Some(device(row)?.bytes_read))
        .with("I/Os", |row| {
            device(row).map(|device| Grouped(device.reads + device.writes))
        })
        .with("metadata writes", |row| {
            Some(Grouped(device(row)?.commits?.metadata_writes))
        })
        .with("flushes", |row| {
            Some(Grouped(device(row)?.commits?.flushes))
        });
    let uses_it = |row: &Row<'_>| device(row).is_some() && !row.kind.uncached;
    section("Cache device", rows, uses_it, columns)
}

/// The years are cut short where the drive would long have been replaced.
fn lifetime(wear: Wear) -> Option<Cell> {
    let years = wear.years?;
    Some(match years {
        100.0.. => Cell::number("over 100 years", years),
        1.0.. => Cell::number(format_args!("{years:.1} years"), years),
        _ => Cell::number(format_args!("{:.1} days", years * 365.0), years),
    })
}

fn endurance(rows: &[Row<'_>]) -> Option<Table> {
    let is_written = |wear: &Wear| wear.years.is_some();
    let cache = |row: &Row<'_>| timing(row)?.cache_wear.filter(is_written);
    let disk = |row: &Row<'_>| timing(row)?.disk_wear.filter(is_written);
    let columns = Columns::new()
        .with("to cache a day", |row| {
            Some(cache(row)?.bytes_written_per_day)
        })
        .with("cache lasts", |row| lifetime(cache(row)?))
        .with("to disk a day", |row| {
            Some(disk(row)?.bytes_written_per_day)
        })
        .with("disk lasts", |row| lifetime(disk(row)?));
    let wears = |row: &Row<'_>| cache(row).or(disk(row)).is_some();
    section(
        "Endurance, at this pace day and night",
        rows,
        wears,
        columns,
    )
}

fn side_by_side(rows: &[Row<'_>]) -> Option<Table> {
    let mut table = None;
    for row in rows {
        let timing = row.outcome.measures.timing.iter();
        for (line, runner) in timing.flat_map(|timing| &timing.side_by_side).enumerate() {
            let cells = [runner.trace.as_str().into(), runner.elapsed_ns.into()];
            table
                .get_or_insert_with(|| Table::new(["cache", "policy", "trace", "elapsed"], 3))
                .cells(row.names(line == 0).into_iter().chain(cells));
        }
    }
    Some(table?.titled("Side by side"))
}

fn checks(rows: &[Row<'_>]) -> Option<Table> {
    let found = |row: &Row<'_>| row.outcome.measures.verification.clone();
    let columns = Columns::new()
        .with("verified blocks", |row| {
            Some(Grouped(found(row)?.verified_blocks))
        })
        .with("mismatches", |row| Some(Grouped(found(row)?.mismatches)));
    section("Verification", rows, |row| found(row).is_some(), columns)
}

fn breakdown(rows: &[Row<'_>]) -> Option<Table> {
    let first = rows
        .iter()
        .find_map(|row| row.outcome.measures.breakdown.first())?;
    let headings = [
        "cache", "policy", "group", "requests", "accesses", "misses", "hits",
    ];
    let stall = first.stall_ns.map(|_| "stall");
    let mut table = Table::new(headings.into_iter().chain(stall), 3);
    for row in rows {
        for (line, group) in row.outcome.measures.breakdown.iter().enumerate() {
            let counts = [group.requests, group.block_accesses, group.block_misses];
            let cells = row
                .names(line == 0)
                .into_iter()
                .chain([group.group.as_str().into()])
                .chain(counts.map(|count| Grouped(count).into()))
                .chain([hit_ratio(group.block_accesses, group.block_misses)])
                .chain(group.stall().map(Cell::from));
            table.cells(cells);
        }
    }
    Some(table.titled(if rows.iter().any(Row::has_tiers) {
        "Breakdown, with the top tier's hits"
    } else {
        "Breakdown"
    }))
}
