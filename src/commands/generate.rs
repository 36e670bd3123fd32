//! `blklab gen`.

use std::path::PathBuf;

use blklab_base::Error;
use blklab_tracefile::{OutputFormat, WriteOptions};

use crate::context::Context;
use crate::output::{self, Table, trace_file};
use crate::resources::MemoryArgs;

const EXAMPLES: &str = "Examples:
  blklab gen zipf -o zipf.blt --seed 7
  blklab gen --list";

/// Generate a trace from a description of a workload
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// Its name, with any `:key=value` parameters
    #[arg(required_unless_present = "list", requires = "output")]
    workload: Option<String>,
    /// The file to write; `-` is standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The format to write [default: csv for a .csv file or `-`, else blt]
    #[arg(long, value_name = "FORMAT", ignore_case = true)]
    #[arg(value_parser = trace_file::format_parser())]
    to: Option<OutputFormat>,
    /// The same seed gives the same trace
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// List the workloads, their parameters and their defaults
    #[arg(long, exclusive = true)]
    list: bool,
    #[command(flatten)]
    resources: MemoryArgs,
}

impl Args {
    pub(crate) fn run(self, mut context: Context) -> anyhow::Result<()> {
        self.resources.apply(&mut context.lab)?;
        let (Some(workload), Some(path)) = (&self.workload, &self.output) else {
            return list();
        };
        let by_name = OutputFormat::for_path(path).unwrap_or(OutputFormat::Blt);
        let generate = || blklab_workloads::generate(workload, self.seed).map_err(Error::usage);
        let mut options = WriteOptions::new(self.to.unwrap_or(by_name));
        (options.memory, options.is_uniform) = (context.lab.memory, true);
        let written = options.write(generate, path, &[], &context.lab.monitor)?;
        trace_file::report(&written, path);
        Ok(())
    }
}

fn list() -> anyhow::Result<()> {
    let mut table = Table::new(["WORKLOAD", ""], 2);
    for workload in blklab_workloads::workloads() {
        output::add_entry(
            &mut table,
            workload.name,
            workload.summary,
            &workload.params,
        );
    }
    Ok(output::print(table)?)
}
