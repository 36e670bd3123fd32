//! The table that sets the caches side by side.

use blklab_base::Grouped;
use blklab_engine::{Latency, Timing};

use super::row::Row;
use super::verdict::{change, uncached, winners};
use crate::table::{Cell, Table};

/// Without it, a cache with the least stall could seem to lose for no reason.
pub(super) const DRAIN: &str =
    "Caches are compared by stall plus drain: the time to write what is dirty at the end.";

/// Which tier a figure is of.
pub(super) const TIERS: &str =
    "Hits are the named cache's, of what the tiers above send it. Waits are the trace's own.";

type Column<'a> = Box<dyn Fn(&Row<'_>) -> Option<Cell> + 'a>;

/// A table of `rows` under their sizes and policies. A column with nothing in it drops out.
pub(super) struct Columns<'a> {
    columns: Vec<(&'static str, Column<'a>)>,
}

impl<'a> Columns<'a> {
    pub(super) fn new() -> Self {
        let columns = Vec::new();
        Self { columns }
    }

    pub(super) fn with<T: Into<Cell>>(
        mut self,
        heading: &'static str,
        cell: impl Fn(&Row<'_>) -> Option<T> + 'a,
    ) -> Self {
        let cell = move |row: &Row<'_>| cell(row).map(T::into);
        self.columns.push((heading, Box::new(cell)));
        self
    }

    pub(super) fn table(mut self, rows: &[Row<'_>]) -> Table {
        self.columns
            .retain(|(_, cell)| rows.iter().any(|row| cell(row).is_some()));
        let headings = self.columns.iter().map(|(heading, _)| *heading);
        let mut table = Table::new(["cache", "policy"].into_iter().chain(headings), 2);
        let mut size_above = None;
        for row in rows {
            let [size, policy] = row.names(true);
            let size = size.blank_if(size_above.replace(row.size()) == Some(row.size()));
            let cells = self.columns.iter().map(|(heading, cell)| {
                let blank = if heading.is_empty() { "" } else { "-" };
                cell(row).unwrap_or_else(|| blank.into())
            });
            table.cells([size, policy].into_iter().chain(cells));
        }
        table
    }
}

pub(super) fn hit_ratio(accesses: u64, misses: u64) -> Cell {
    Cell::percent(accesses - misses, accesses)
}

fn latency(row: &Row<'_>, which: fn(&Timing) -> Latency) -> Option<Latency> {
    let timing = row.outcome.measures.timing.as_ref();
    timing.map(which).filter(|latency| latency.count > 0)
}

fn cost_against(row: &Row<'_>, baseline: Option<Row<'_>>) -> Option<Cell> {
    let baseline = baseline.filter(|baseline| baseline.policy() != row.policy())?;
    row.outcome.measures.timing.as_ref()?;
    difference(row.cost(), baseline.cost())
}

/// How `cost` differs from `baseline`, in percent and with a sign.
pub(super) fn difference(cost: u128, baseline: u128) -> Option<Cell> {
    let cell = |change: f64| {
        // What rounds to nothing has no sign.
        if change.abs() < 0.05 {
            Cell::number(format_args!("0.0%"), change)
        } else {
            Cell::number(format_args!("{change:+.1}%"), change)
        }
    };
    change(cost, baseline).map(cell)
}

pub(super) fn main_table(groups: &[Vec<Row<'_>>], has_writes: bool, ranks: bool) -> Table {
    let rows = groups.concat();
    let ranked = groups.iter().filter(|_| ranks);
    let best: Vec<_> = ranked.flat_map(|group| winners(group)).collect();
    let writes = |row: &Row<'_>| latency(row, |t| t.write_latency_ns).filter(|_| has_writes);
    let on_miss = |row: &Row<'_>| {
        let mut peers = rows
            .iter()
            .copied()
            .filter(|peer| peer.size() == row.size());
        peers.find(|peer| peer.policy().contains("on-miss"))
    };
    let mut table = Columns::new()
        .with("hits", |row| {
            let measures = &row.outcome.measures;
            Some(hit_ratio(measures.block_accesses, measures.block_misses))
        })
        .with("read hits", |row| {
            let measures = &row.outcome.measures;
            let (reads, misses) = (measures.read_block_accesses, measures.read_block_misses);
            (reads != 0 && reads != measures.block_accesses).then(|| hit_ratio(reads, misses))
        })
        .with("misses", |row| {
            let measures = &row.outcome.measures;
            measures
                .timing
                .is_none()
                .then_some(Grouped(measures.block_misses))
        })
        .with("read p50", |row| {
            Some(latency(row, |t| t.read_latency_ns)?.p50)
        })
        .with("read p99", |row| {
            Some(latency(row, |t| t.read_latency_ns)?.p99)
        })
        .with("write p50", |row| Some(writes(row)?.p50))
        .with("write p99", |row| Some(writes(row)?.p99))
        .with("disk I/Os", |row| {
            let traffic = row.outcome.measures.traffic.as_ref()?;
            Some(Grouped(traffic.disk_reads + traffic.disk_writes))
        })
        .with("moved", |row| {
            let traffic = row.outcome.measures.traffic.as_ref()?;
            Some(traffic.disk_bytes_read + traffic.disk_bytes_written)
        })
        .with("stall", |row| {
            Some(row.outcome.measures.timing.as_ref()?.stall())
        })
        .with("drain", |row| {
            let timing = row.outcome.measures.timing.as_ref()?;
            row.has_drain().then_some(timing.drain_ns)
        })
        .with("vs none", |row| {
            cost_against(row, uncached(groups).filter(|_| ranks))
        })
        .with("vs on-miss", |row| {
            cost_against(row, on_miss(row).filter(|_| ranks))
        })
        .with("elapsed", |row| {
            Some(row.outcome.measures.timing.as_ref()?.elapsed_ns)
        })
        .with("", |row| {
            let won = best
                .iter()
                .any(|best| std::ptr::eq(best.outcome, row.outcome));
            match (won, row.is_overloaded()) {
                (true, true) => Some("<- best, backlog"),
                (true, false) => Some("<- best"),
                (false, true) => Some("backlog"),
                (false, false) => None,
            }
        })
        .table(&rows);
    let notes = [
        rows.iter().any(Row::has_tiers).then_some(TIERS),
        (ranks && rows.len() > 1 && rows.iter().any(Row::has_drain)).then_some(DRAIN),
    ];
    let notes: Vec<_> = notes.into_iter().flatten().collect();
    table.footnote = (!notes.is_empty()).then(|| notes.join(" "));
    table
}
