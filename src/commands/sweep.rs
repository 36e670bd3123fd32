//! `blklab sweep`.

use std::path::PathBuf;

use anyhow::Context as _;
use blklab_base::{Grouped, Printable};
use blklab_sweep::{Program, Status, SweepSpec};

use crate::context::Context;
use crate::output::{self, Table};
use crate::resources::ResourceArgs;

const EXAMPLES: &str = r#"Examples:
  blklab sweep plan.toml --dry-run
  blklab sweep plan.toml
  blklab sweep plan.toml --slurm -o results.parquet

A plan, whose paths start from its own folder:
  traces = ["db.blt"]
  policies = ["none", "arc", "lru+always-prefetch:depth={depth}"]
  sizes = ["10%", { from = "4MiB", to = "64MiB", factor = 4 }]
  disks = ["hdd", "ssd"]

  [parameters]
  depth = [1, 4, 16]"#;

/// Replay every combination in a plan, here or on Slurm, and write one table
///
/// Finished work is kept beside the plan, so a sweep that was stopped or extended does only what is
/// missing.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// The plan: a TOML file of traces, policies, sizes, disks and parameters
    plan: PathBuf,
    /// A .csv or .parquet file, or `-` [default: the plan's `output`, else PLAN.results.csv]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Check the plan and list its work, without doing any
    #[arg(long)]
    dry_run: bool,
    /// Run the work as a Slurm job array, and wait for it
    #[arg(long, conflicts_with_all = ["threads", "memory"])]
    slurm: bool,
    #[command(flatten)]
    resources: ResourceArgs,
    /// Be this task of a job array, whose list of work stands in place of the plan
    #[arg(long, hide = true, conflicts_with = "slurm")]
    task: Option<usize>,
}

impl Args {
    pub(crate) fn run(self, context: Context) -> anyhow::Result<()> {
        let (mut lab, mut program) = (context.lab, Program::default());
        if let Some(task) = self.task {
            return Ok(blklab_sweep::run_task(task, &self.plan, &lab, &program)?);
        }
        self.resources.apply(&mut lab)?;
        if self.slurm {
            program = program_for_slurm("sweep")?;
        }
        let mut spec = SweepSpec::new(self.plan);
        (spec.output, spec.slurm) = (self.output, self.slurm);
        let sweep = spec.prepare(&lab, &program)?;
        let file = sweep.open_output()?;
        if self.dry_run {
            let status = sweep.status()?;
            output::tell(&status);
            return Ok(output::print(listing(&status))?);
        }

        let result = sweep.run()?;
        result.warnings.iter().for_each(output::warn);
        let Some(path) = file.path().map(|path| path.to_string_lossy().into_owned()) else {
            let printed = file.write(&result.table);
            // A failed configuration is a failure even if the reader of the output has gone.
            return Ok(result.check().and(printed)?);
        };
        file.write(&result.table)?;
        let rows = Grouped(result.table.rows.len() as u64);
        output::tell(format_args!("Wrote {rows} row(s) to {}", Printable(&path)));
        Ok(result.check()?)
    }
}

/// This program, whose Slurm tasks run `subcommand --task`.
pub(super) fn program_for_slurm(subcommand: &str) -> anyhow::Result<Program> {
    let this = std::env::current_exe().context("cannot find this program")?;
    let mut program = Program::default();
    program.task_command = vec![this.into(), subcommand.into(), "--task".into()];
    Ok(program)
}

fn listing(status: &Status) -> Table {
    let headings = ["state", "trace", "disk", "policy", "size", "options"];
    let mut table = Table::new(headings, headings.len());
    for row in &status.rows {
        table.row([
            if row.done { "done" } else { "to run" },
            &row.trace,
            &row.disk,
            &row.policy,
            row.size.as_deref().unwrap_or("-"),
            &row.options,
        ]);
    }
    table
}
