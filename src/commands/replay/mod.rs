//! `blklab replay`.

pub(super) mod disks;
pub(super) mod pacing;
pub(super) mod target;

use std::path::PathBuf;

use anyhow::ensure;
use blklab_base::CacheSize;
use blklab_engine::Breakdown;
use blklab_run::{ReplaySpec, TierSpec};

use self::disks::DiskArgs;
use self::pacing::PaceArgs;
use self::target::TargetArgs;
use crate::context::Context;
use crate::input::TraceArgs;
use crate::output::{HtmlArgs, OutputArgs};
use crate::resources::ResourceArgs;

const EXAMPLES: &str = "Examples:
  blklab replay db.blt -p none -p lru -p arc -p s3fifo -p opt -c 1%,10%,50%
  blklab replay db.blt -p lru -p sieve -c 64MiB,1GiB --disk none --json
  blklab replay db.blt -p lru -p arc -p arc+write-back -c 5%,20% --html report.html
  blklab replay db.blt -p none -p lru -c 10% --target scratch.img --allow-writes --map pack --verify";

/// Replay a trace against many caches at once
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    trace: TraceArgs,
    #[command(flatten)]
    caches: CacheArgs,
    #[command(flatten)]
    disks: DiskArgs,
    #[command(flatten)]
    targets: TargetArgs,
    #[command(flatten)]
    pacing: PaceArgs,
    #[command(flatten)]
    measuring: MeasureArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    html: HtmlArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Caches")]
struct CacheArgs {
    /// A policy, such as `arc` or `lru+readahead`; repeat it to compare. See `blklab policies`
    #[arg(short, long, required = true, value_delimiter = ',')]
    policy: Vec<String>,
    /// Sizes to try each policy at, such as `64MiB`, or `10%` of the trace's footprint
    #[arg(short, long, value_name = "SIZE", value_delimiter = ',')]
    cache_size: Vec<CacheSize>,
    /// Put a fixed tier in memory above each cache, such as `page-cache=8GiB`; each further one
    /// goes on top
    #[arg(long, value_name = "POLICY=SIZE")]
    above: Vec<TierSpec>,
    /// The seed for policies that use randomness
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Measuring")]
struct MeasureArgs {
    /// Let this many requests fill the cache before counting starts
    #[arg(long, value_name = "REQUESTS", default_value_t = 0)]
    warm_up: u64,
    /// Break the counts down by device, op, process, cgroup, class, or a window such as `time:10s`
    #[arg(long, value_name = "WHAT")]
    by: Option<Breakdown>,
    /// Move real data through each cache, and check that every read returns the last write
    #[arg(long)]
    verify: bool,
    /// Save the I/O that reaches the disk beneath one cache, with its latencies, as a trace
    #[arg(long, value_name = "FILE.blt")]
    save_io: Option<PathBuf>,
    #[command(flatten)]
    resources: ResourceArgs,
}

impl Args {
    pub(crate) fn run(self, mut context: Context) -> anyhow::Result<()> {
        self.measuring.resources.apply(&mut context.lab)?;
        let spec = self.spec();
        let job = spec.prepare(&context.lab)?;
        let mut files: Vec<_> = self.disks.models().chain(self.targets.paths()).collect();
        files.extend(spec.save_io.iter().map(|path| path.as_os_str()));
        let file = self.html.open(job.input(), &files)?;
        let result = job.run()?;
        let shown = context.show(&result, self.output.style(), file);
        // Wrong data is a failure even if the reader of the output has gone.
        result.check_data()?;
        shown?;
        ensure!(
            !result.stopped,
            "stopped by a signal, so the last result covers only part of the trace; no block was left dirty"
        );
        Ok(())
    }

    fn spec(&self) -> ReplaySpec {
        let mut spec = ReplaySpec::new(self.trace.spec(), &[], &self.caches.cache_size);
        spec.policies.clone_from(&self.caches.policy);
        spec.above.clone_from(&self.caches.above);
        spec.seed = self.caches.seed;
        spec.disks = self.disks.spec();
        spec.target = self.targets.spec();
        spec.pacing = self.pacing.spec();
        spec.warm_up = self.measuring.warm_up;
        spec.by = self.measuring.by;
        spec.verify = self.measuring.verify;
        spec.save_io.clone_from(&self.measuring.save_io);
        spec.charts = self.html.is_given();
        spec
    }
}
