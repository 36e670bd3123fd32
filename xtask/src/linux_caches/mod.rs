//! Compares the models of bcache, dm-cache and dm-writecache with the real ones, in a guest.

mod counters;
mod predict;
mod workloads;

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use blklab_base::Bytes;

use self::counters::Counters;
use self::predict::{CACHE_LATENCY, ORIGIN_LATENCY, predict};
use self::workloads::{KINDS, Kind, WORKLOADS, Workload};
use crate::guest::{Guest, Series};
use crate::project::{self, Blklab};

/// The most that a hit ratio should be off, in points.
const TARGET: f64 = 3.0;
const MODULES: [&str; 4] = ["null_blk", "bcache", "dm-cache-smq", "dm-writecache"];

/// Play traces on real bcache, dm-cache and dm-writecache devices, and compare our models
///
/// Each trace boots a QEMU guest on Linux 6.12. What it measures is kept, so that a later run only
/// predicts again.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo xtask validate-caches sqlite-bcache --measure")]
pub(crate) struct Args {
    /// Only the cases whose names, such as zipf-dm-cache-writeback, contain this
    filter: Option<String>,
    /// Measure again, even if there are earlier measurements
    #[arg(long)]
    measure: bool,
    /// Keep the measurements here [default: target/linux-caches]
    #[arg(long, value_name = "FOLDER")]
    save: Option<PathBuf>,
}

impl Args {
    pub(crate) fn run(self) -> Result<()> {
        let saved = (self.save).unwrap_or_else(|| project::target_dir().join("linux-caches"));
        let mut table = project::markdown_table(&[
            "Trace",
            "Cache",
            "Read hits, %",
            "Off by",
            "Write hits, %",
            "Off by",
            "Origin read",
            "Origin written",
            "Left dirty",
        ]);
        let mut missed = Vec::new();
        let filter = self.filter.unwrap_or_default();
        for workload in &WORKLOADS {
            let folder = |kind| saved.join(case_name(workload, kind));
            let mut kinds = KINDS.to_vec();
            kinds.retain(|&kind| case_name(workload, kind).contains(&filter));
            let mut unmeasured = kinds.clone();
            unmeasured.retain(|&kind| self.measure || !folder(kind).join("finished").exists());
            if !unmeasured.is_empty() {
                measure(workload, &unmeasured, &saved)?;
            }
            for kind in kinds {
                let (cells, worst) = compare(workload, kind, &folder(kind))?;
                let labels = [workload.name.to_owned(), kind.label()];
                table.add_row(labels.into_iter().chain(cells));
                // Real bcache has been seen to fail a read, which its counters do not show.
                match counters::failed_reads(&folder(kind))? {
                    0 => {}
                    count => eprintln!("{}: {count} reads failed", case_name(workload, kind)),
                }
                missed.extend((worst > TARGET).then(|| case_name(workload, kind)));
            }
        }
        ensure!(!table.is_empty(), "no case has that in its name");
        println!("Each cell has the real figure, and then the model's. Sizes are in MiB.\n");
        println!("{table}");
        let cases = missed.join(", ");
        ensure!(missed.is_empty(), "over {TARGET} points off: {cases}");
        Ok(())
    }
}

fn case_name(workload: &Workload, kind: Kind) -> String {
    format!("{}-{}", workload.name, kind.label().replace(' ', "-"))
}

fn measure(workload: &Workload, kinds: &[Kind], results: &Path) -> Result<()> {
    let blklab = Blklab::build()?;
    let (iolog, end) = workload.iolog(&blklab)?;
    let mut guest = Guest::new(Series::Linux6_12, &MODULES)?;
    guest.add_programs(&["cat", "dmsetup", "fio", "sleep"])?;
    guest.add_packaged("bcache-tools", "usr/sbin/make-bcache")?;
    guest.add_program(&blklab.path, "bin/blklab")?;
    guest.write("iolog", &iolog)?;
    // The guest's clock counts a nanosecond for each instruction, and skips idle time. So the
    // caches' timers see a machine of ordinary speed, however slow or busy the host is.
    guest.qemu(&["-icount", "shift=0,sleep=off"]);
    let mut job = format!(
        "cache_mib={} origin_mib={} bucket_kib={} origin_ns={} cache_ns={}\n{}",
        workload.cache_mib,
        // bcache takes a little for its label.
        end.0 / Bytes::mib(1).0 + 2,
        workload.bucket_kib(),
        ORIGIN_LATENCY.0,
        CACHE_LATENCY.0,
        include_str!("job.sh"),
    );
    for &kind in kinds {
        job += &format!("measure {} {}\n", case_name(workload, kind), kind.label());
    }
    guest.run(&job, results)
}

/// Returns a row's figures, and the largest error of a hit ratio.
fn compare(workload: &Workload, kind: Kind, folder: &Path) -> Result<(Vec<String>, f64)> {
    let real = Counters::read(kind, folder)?;
    let arrived = workloads::read(&folder.join("arrived.blt"))?;
    let (policy, size) = (kind.policy(workload), Bytes::mib(workload.cache_mib));
    let (model, writes) = predict(&arrived, &policy, size, kind.piece())?;
    let (counted, recorded) = (real.reads, model.reads);
    ensure!(
        counted == recorded,
        "{}: the cache counted {counted} reads, and the recording has {recorded}",
        folder.display()
    );

    let (mut cells, mut worst) = (Vec::new(), 0_f64);
    for (hits, all) in [
        (Some((real.read_hits, model.read_hits)), real.reads),
        (real.write_hits.zip(model.write_hits), writes),
    ] {
        let Some(hits) = hits else {
            cells.extend([String::new(), String::new()]);
            continue;
        };
        let [real, model] = [hits.0, hits.1].map(|hits| 100.0 * hits as f64 / all.max(1) as f64);
        let mark = if (model - real).abs() > TARGET {
            "**"
        } else {
            ""
        };
        cells.push(format!("{real:.1} / {model:.1}"));
        cells.push(format!("{mark}{:+.1}{mark}", model - real));
        worst = worst.max((model - real).abs());
    }
    for sizes in [
        [real.origin_read, model.origin_read],
        [real.origin_written, model.origin_written],
        [real.dirty, model.dirty],
    ] {
        let [real, model] = sizes.map(|size| size.0 as f64 / Bytes::mib(1).0 as f64);
        cells.push(format!("{real:.1} / {model:.1}"));
    }
    Ok((cells, worst))
}
