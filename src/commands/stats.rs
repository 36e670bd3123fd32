//! `blklab stats`: describe a workload.

use blklab_run::StatsSpec;

use crate::context::Context;
use crate::input::TraceArgs;
use crate::output::{HtmlArgs, OutputArgs};
use crate::resources::MemoryArgs;

const EXAMPLES: &str = "Examples:
  blklab stats db.blt
  blklab stats db.blt --html profile.html
  blklab stats db.blt --process postgres --op read --from 30s --json";

/// Describe a workload: sizes, sequentiality, footprint, reuse, latency and who is busiest
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    trace: TraceArgs,
    #[command(flatten)]
    resources: MemoryArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    html: HtmlArgs,
}

impl Args {
    pub(crate) fn run(self, mut context: Context) -> anyhow::Result<()> {
        self.resources.apply(&mut context.lab)?;
        let mut spec = StatsSpec::new(self.trace.spec());
        spec.charts = self.html.is_given();
        let job = spec.prepare(&context.lab)?;
        let file = self.html.open(job.input(), &[])?;
        context.show(&job.run()?, self.output.style(), file)
    }
}
