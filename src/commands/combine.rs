//! `blklab combine`: make one trace of several, to run side by side.

use std::path::PathBuf;

use blklab_run::{Input, TraceSpec};
use blklab_tracefile::{InputFiles, OutputFormat, WriteOptions};

use crate::context::Context;
use crate::failure::usage;
use crate::output::trace_file;
use crate::resources::MemoryArgs;

const EXAMPLES: &str = "Examples:
  blklab combine gnuld.blt agrep.blt -o pair.blt
  blklab replay pair.blt -p tip -p lru-sp -c 12MiB --disk hp2247 --disks 4";

/// About the share of the time that reading each trace's catalog takes.
const SCANNING: f64 = 0.15;

/// Combine traces, so that they run side by side on one CPU and one cache
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// Two or more traces; each keeps devices of its own, and all start together
    #[arg(value_name = "TRACE", required = true, num_args = 2..)]
    traces: Vec<PathBuf>,
    /// The .blt file to write; `-` is standard output
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    resources: MemoryArgs,
}

impl Args {
    pub(crate) fn run(self, mut context: Context) -> anyhow::Result<()> {
        self.resources.apply(&mut context.lab)?;
        let extension = self.output.extension().unwrap_or_default();
        if extension.eq_ignore_ascii_case("csv") {
            let problem = "csv cannot say which traces were combined; end the name in .blt";
            return Err(usage(problem));
        }
        let mut lab = context.lab;
        lab.memory = lab.memory / self.traces.len() as u64;
        let open = |path| lab.open(&TraceSpec::new(path)).map(|(input, _)| input);
        let inputs: Vec<_> = self.traces.iter().map(open).collect::<Result<_, _>>()?;
        let files: Vec<_> = inputs
            .iter()
            .map(|input| input as &dyn InputFiles)
            .collect();
        let combine = || Input::combine(&inputs, &lab.monitor.part(0.0..SCANNING));
        let options = WriteOptions::new(OutputFormat::Blt);
        let written = options.write(
            combine,
            &self.output,
            &files,
            &lab.monitor.part(SCANNING..1.0),
        )?;
        trace_file::report(&written, &self.output);
        Ok(())
    }
}
