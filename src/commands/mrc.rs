//! `blklab mrc`: misses at every cache size, exact or estimated from a sample.

use std::num::NonZeroU64;

use blklab_analysis::Sample;
use blklab_base::CacheSize;
use blklab_run::CurveSpec;

use crate::context::Context;
use crate::input::TraceArgs;
use crate::output::{HtmlArgs, OutputArgs};
use crate::resources::ResourceArgs;

const EXAMPLES: &str = "Examples:
  blklab mrc db.blt
  blklab mrc db.blt -c 64MiB,1GiB,10% --sets 1024 --csv
  blklab mrc db.blt -p lru -p arc -p opt --html curves.html
  blklab mrc huge.blt -p lru -p arc --sample 1%";

/// Show the miss ratio at every cache size: LRU's from one pass, or any policy's from a sample
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    trace: TraceArgs,
    /// Cache sizes, such as 64MiB, or 10% of the footprint [default: doubling, up to the largest
    /// that helps]
    #[arg(
        short = 'c',
        long = "cache-size",
        value_name = "SIZE",
        value_delimiter = ','
    )]
    sizes: Vec<CacheSize>,
    /// Divide the cache equally into N sets; a block's set is its number modulo N
    #[arg(long, value_name = "N", default_value = "1")]
    sets: NonZeroU64,
    /// A policy; repeat it to compare. Any but `lru` is simulated at each size, in another pass
    #[arg(short, long, value_delimiter = ',', default_value = "lru")]
    policy: Vec<String>,
    /// Estimate from this share of the blocks, such as 0.01 or 1%; `lru` then takes fixed memory
    #[arg(long, value_name = "RATE", conflicts_with = "sets")]
    sample: Option<Sample>,
    /// The seed for the sample, and for policies that use randomness
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    resources: ResourceArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    html: HtmlArgs,
}

impl Args {
    pub(crate) fn run(self, mut context: Context) -> anyhow::Result<()> {
        self.resources.apply(&mut context.lab)?;
        let mut spec = CurveSpec::new(self.trace.spec());
        spec.policies = self.policy;
        spec.sizes = self.sizes;
        spec.sets = self.sets;
        spec.sample = self.sample.map(Sample::rate);
        spec.seed = self.seed;
        spec.charts = self.html.is_given();
        let job = spec.prepare(&context.lab)?;
        let file = self.html.open(job.input(), &[])?;
        context.show(&job.run()?, self.output.style(), file)
    }
}
