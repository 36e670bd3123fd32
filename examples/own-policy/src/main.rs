//! Compares `bip` with built-in policies on a trace, in front of a modelled hard disk.

use anyhow::{Context, Result, bail};
use blklab_base::CacheSize;
use blklab_disks::DiskModel;
use blklab_engine::{Options, replay};
use blklab_tracefile::ReadOptions;

const POLICIES: [&str; 7] = [
    "lru",
    "arc",
    "lirs",
    "bip",
    "bip:every=2",
    "bip+write-back",
    "opt",
];

fn main() -> Result<()> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let [path, size] = args.as_slice() else {
        bail!("give a trace and a cache size, as in: own-policy db.blt 10%");
    };
    let size: CacheSize = size.parse()?;

    let mut registry = blklab_policies::registry();
    registry.add(own_policy::part());
    let policies = POLICIES.iter().map(|text| registry.parse(text));
    let policies = policies.collect::<Result<Vec<_>, _>>()?;

    let mut options = Options::default();
    options.storage = DiskModel::parse("hdd")?.into();
    let open = || ReadOptions::default().open_path(path);
    let report = replay(&open, &policies, &[size], &options)?;

    println!("{:<16}{:>10}{:>10}", "policy", "misses", "stall");
    for outcome in &report.results {
        let (policy, measures) = (&outcome.policy, &outcome.measures);
        let timing = measures.timing.as_ref().context("there is no disk")?;
        let (misses, stall) = (measures.block_misses, timing.stall_ns.to_string());
        println!("{policy:<16}{misses:>10}{stall:>10}");
        if timing.overloaded {
            eprintln!("warning: with {policy} the disk fell behind, so stall measures its backlog");
        }
    }
    for warning in &report.warnings {
        eprintln!("warning: {warning}");
    }
    let lost: u64 = report.lost.values().sum();
    if lost > 0 {
        eprintln!("warning: the recorder missed {lost} requests");
    }
    Ok(())
}
