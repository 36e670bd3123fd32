//! What a report adds when its results come from real disks.

use blklab_base::{Grouped, Nanos};
use blklab_engine::{Latency, Outcome, Pace, Timing};
use blklab_run::Measured;

use super::details::section;
use super::row::Row;
use super::table::{Columns, difference};
use crate::table::Table;

type Figure = (&'static str, fn(&Timing) -> Option<Nanos>);

fn seen(latency: Latency) -> Option<Latency> {
    (latency.count > 0).then_some(latency)
}

const COMPARED: [Figure; 6] = [
    ("read mean", |t| Some(seen(t.read_latency_ns)?.mean)),
    ("read p99", |t| Some(seen(t.read_latency_ns)?.p99)),
    ("write mean", |t| Some(seen(t.write_latency_ns)?.mean)),
    ("write p99", |t| Some(seen(t.write_latency_ns)?.p99)),
    ("stall", |t| t.stall().nanos()),
    ("elapsed", |t| Some(t.elapsed_ns)),
];

fn lateness(row: &Row<'_>) -> Option<Latency> {
    row.outcome.measures.timing.as_ref()?.lateness_ns
}

pub(super) fn heading(real: &Measured) -> String {
    let mut line = format!("measured, not modelled, with {}", real.io.name());
    if !real.mappings.is_empty() {
        let names: Vec<_> = real.mappings.iter().map(|mapping| mapping.name()).collect();
        line += &format!(", mapped by {}", names.join(" and "));
    }
    line += &match real.skipped_requests {
        _ if !real.read_only => String::new(),
        0 => ", read-only".to_owned(),
        count => format!(
            ", read-only: {} writes, flushes and discards skipped",
            Grouped(count)
        ),
    };
    line
}

/// What the model made of the same cache.
pub(super) fn modelled_twin<'a>(real: &'a Measured, outcome: &Outcome) -> Option<&'a Outcome> {
    let mut twins = real.modelled.as_ref()?.results.iter();
    twins.find(|twin| (&twin.policy, twin.cache_bytes) == (&outcome.policy, outcome.cache_bytes))
}

pub(super) fn tables(real: &Measured, rows: &[Row<'_>], pace: Option<Pace>) -> Vec<Table> {
    let columns = Columns::new()
        .with("p50", |row| Some(lateness(row)?.p50))
        .with("p99", |row| Some(lateness(row)?.p99))
        .with("max", |row| Some(lateness(row)?.max));
    // At that pace nothing has a time to be due.
    let late = section("Issued late by", rows, |_| pace != Some(Pace::Max), columns);
    late.into_iter().chain(beside_model(real, rows)).collect()
}

fn beside_model(real: &Measured, rows: &[Row<'_>]) -> Option<Table> {
    let disk = &real.modelled.as_ref()?.disk;
    let headings = [
        "cache",
        "policy",
        "",
        "modelled",
        "measured",
        "model is off by",
    ];
    let mut table = Table::new(headings, 3);
    for row in rows {
        let mut first = true;
        let modelled = modelled_twin(real, row.outcome)?.measures.timing.as_ref()?;
        let measured = row.outcome.measures.timing.as_ref()?;
        for (name, figure) in COMPARED {
            if let (Some(modelled), Some(measured)) = (figure(modelled), figure(measured))
                && !(real.skipped_requests > 0 && name.starts_with("write"))
            {
                let error = difference(modelled.0.into(), measured.0.into()).unwrap_or("-".into());
                let cells = [name.into(), modelled.into(), measured.into(), error];
                table.cells(
                    row.names(std::mem::take(&mut first))
                        .into_iter()
                        .chain(cells),
                );
            }
        }
    }
    Some(table.titled(format_args!(
        "Beside the model {disk}, whose hits take no time"
    )))
}
