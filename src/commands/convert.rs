//! `blklab convert`: rewrite a trace in another format.

use std::path::PathBuf;

use blklab_tracefile::{OutputFormat, WriteOptions, anonymize};

use crate::context::Context;
use crate::input::TraceArgs;
use crate::output::trace_file;
use crate::resources::MemoryArgs;

const EXAMPLES: &str = "Examples:
  blklab convert hm_0.csv.gz hm_0.blt
  blklab convert db.blt - --to csv --op write --from 10s --until 20s
  blklab convert damaged.blt shareable.blt --salvage --anonymize";

/// Rewrite a trace, or part of it, in another format
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    trace: TraceArgs,
    /// The file to write, which appears only once it is complete; `-` is standard output
    #[arg(value_name = "OUT")]
    out: PathBuf,
    /// The format to write [default: from OUT's extension, or csv for `-`]
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    #[arg(value_parser = trace_file::format_parser())]
    to: Option<OutputFormat>,
    /// Leave out the host and the date, and number the devices and processes instead of naming them
    #[arg(long, alias = "anonymise")]
    anonymize: bool,
    #[command(flatten)]
    resources: MemoryArgs,
}

impl Args {
    pub(crate) fn run(self, mut context: Context) -> anyhow::Result<()> {
        self.resources.apply(&mut context.lab)?;
        let format = self
            .to
            .map_or_else(|| OutputFormat::for_path(&self.out), Ok)?;
        let spec = self.trace.spec();
        let (input, lab) = if format.takes_two_passes() {
            context.lab.open(&spec)?
        } else {
            context.lab.open_once(&spec)?
        };
        let open = || {
            let source = input.open()?;
            Ok(if self.anonymize {
                anonymize(source)
            } else {
                source
            })
        };
        let mut options = WriteOptions::new(format);
        (options.block_size, options.memory) = (spec.block_size, lab.memory);
        let written = options.write(open, &self.out, &[&input], &lab.monitor)?;
        trace_file::report(&written, &self.out);
        Ok(())
    }
}
