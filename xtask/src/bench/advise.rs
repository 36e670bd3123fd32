//! How long `advise` takes, and how far its estimates are from full replays.

mod errors;
mod suite;

use anyhow::Result;

pub(super) use self::errors::{Suite, errors};
use super::Bench;
use super::measure::{children_cpu_seconds, quietly};
use super::row::{Row, Target, seconds};
use super::subject::Subject;

const GOAL_SECONDS: f64 = 15.0;
const THREADS: u32 = 2;
const LONG: [&str; 4] = [
    "zipf:blocks=1e6:requests=1e7:writes=30",
    "zipf:blocks=1e4:requests=1e7:writes=30",
    "zipf:blocks=1e6:requests=1e7:writes=30:size=64KiB:rate=1e4",
    "random:blocks=1e9:requests=1e7:read-back=0",
];

pub(super) fn speed(bench: &Bench) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    for workload in LONG {
        let subject = Subject::generated(&bench.blklab, workload)?;
        let (mut wall, mut cpu) = (f64::MAX, f64::MAX);
        for _ in 0..bench.rounds {
            let before = children_cpu_seconds()?;
            let run = quietly(&mut subject.command(&format!("advise --threads {THREADS}")))?;
            (wall, cpu) = (
                wall.min(run.seconds),
                cpu.min(children_cpu_seconds()? - before),
            );
        }
        rows.push(Row {
            job: workload.to_owned(),
            ours: format!("{}, with {} of CPU", seconds(wall), seconds(cpu)),
            reference: format!("{GOAL_SECONDS} s on {THREADS} cores"),
            ratio: wall / GOAL_SECONDS,
            target: Target::AtMost(1.0),
        });
    }
    Ok(rows)
}
