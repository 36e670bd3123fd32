//! How fast traces are read: the whole of a replay with no cache, on one core.

use std::path::Path;

use anyhow::{Context, Result};

use super::Bench;
use super::measure::{Timed, best_of};
use super::row::{Row, Target};
use super::subject::{Subject, W106};
use crate::process::on_one_core;
use crate::project;

const GENERATED: &str = "zipf:requests=4e6:blocks=1e7:size=16KiB:writes=30%:rate=7919";
/// Text traces are made about this long, so that starting the command does not count.
const TEXT_BYTES: usize = 100_000_000;
const RECORDS_A_SECOND: f64 = 50e6;
const BYTES_A_SECOND: f64 = 300e6;

pub(super) fn readers(bench: &Bench) -> Result<Vec<Row>> {
    let (w106, generated) = (
        Subject::public(&bench.blklab, W106)?,
        Subject::generated(&bench.blklab, GENERATED)?,
    );
    let folder = tempfile::tempdir()?;
    let (csv, msr) = (folder.path().join("t.csv"), folder.path().join("t.msr"));
    let demo = folder.path().join("demo.blt");
    repeat_demo(&demo)?;
    project::output(
        bench
            .blklab
            .command(["convert"])
            .args([&generated.path(), &csv]),
    )?;
    let rows = std::fs::read(project::public_traces()?.join("msr/rsrch_1.csv"))?;
    std::fs::write(&msr, rows.repeat(TEXT_BYTES / rows.len()))?;

    let mut rows = Vec::new();
    for (name, path) in [
        (W106, w106.path()),
        ("a generated Zipf workload", generated.path()),
        ("assets/demo.blt, repeated", demo),
    ] {
        let run = read(bench, &path, "blt")?;
        let requests = run.report["requests"].as_f64().context("no requests")?;
        let job = format!(".blt of {name}");
        rows.push(rate(
            job,
            requests / run.seconds,
            RECORDS_A_SECOND,
            "M records/s",
        ));
    }
    for (name, path, format) in [
        ("csv of a generated Zipf workload", csv, "csv"),
        ("MSR's rsrch_1, repeated", msr, "msr"),
    ] {
        let speed = path.metadata()?.len() as f64 / read(bench, &path, format)?.seconds;
        rows.push(rate(name.to_owned(), speed, BYTES_A_SECOND, "MB/s"));
    }
    Ok(rows)
}

/// A real capture has noisy times and many tasks, which makes it the slowest kind to decode.
fn repeat_demo(path: &Path) -> Result<()> {
    use blklab_tracefile::{Batch, BltReader, BltWriter, Source};
    const REQUESTS: usize = 3_000_000;
    let file = std::fs::File::open(project::root().join("assets/demo.blt"))?;
    let (mut demo, mut batch) = (BltReader::new("the demo", file)?, Batch::default());
    let mut requests = Vec::new();
    while demo.read(&mut batch)? {
        requests.append(&mut batch.requests);
    }
    batch.requests = requests;
    let mut writer = BltWriter::new(std::fs::File::create(path)?, demo.header())?;
    for _ in 0..REQUESTS.div_ceil(batch.requests.len()) {
        writer.write(&batch)?;
        // No chunk holds two copies, which would compress.
        writer.flush()?;
    }
    Ok(writer.finish().map(drop)?)
}

fn read(bench: &Bench, path: &Path, format: &str) -> Result<Timed> {
    let args = "replay -p none --disk none --threads 1 --block-size 1GiB --json --format";
    let mut command = bench.blklab.command(args.split(' '));
    best_of(
        bench.rounds,
        &mut on_one_core(command.arg(format).arg(path))?,
    )
}

fn rate(job: String, found: f64, wanted: f64, unit: &str) -> Row {
    Row {
        job,
        ours: format!("{:.0} {unit}", found / 1e6),
        reference: format!("{:.0} {unit}", wanted / 1e6),
        ratio: found / wanted,
        target: Target::AtLeast(1.0),
    }
}
