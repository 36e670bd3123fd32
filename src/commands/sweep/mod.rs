//! `blklab sweep`.

mod batch;
mod check;
mod document;
mod fingerprint;
mod grid;
mod local;
mod merge;
mod plan;
mod scenario;
mod slurm;
mod store;
mod table_file;
mod values;
mod work;

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use anyhow::{Context, bail};
use blklab_base::{Bytes, Grouped};
use blklab_engine::Options;

use self::batch::{Failures, Resources};
use self::fingerprint::Stamp;
use self::grid::Group;
use self::plan::Plan;
use self::store::{Results, Store, shown};
use self::table_file::TableFile;
use self::work::Work;
use crate::failure::usage;
use crate::output::{self, Table};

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

/// Enough that decoding is a small part of the work, and few enough that a kill loses little.
const USUAL_BATCH: usize = 32;
const LEAST_MEMORY: Bytes = Bytes::mib(1);
const FAILURES_SHOWN: usize = 5;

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
    #[arg(long)]
    slurm: bool,
    /// Threads to use; results do not depend on it [default: one for each core]
    #[arg(long, value_name = "N", conflicts_with = "slurm")]
    threads: Option<NonZeroUsize>,
    /// The memory budget; caches that do not fit in it together take more passes [default: 2GiB]
    #[arg(long, value_name = "SIZE", conflicts_with = "slurm")]
    memory: Option<Bytes>,
    /// Be this task of a job array, whose list of work stands in place of the plan
    #[arg(long, hide = true, conflicts_with = "slurm")]
    task: Option<usize>,
}

impl Args {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        if let Some(task) = self.task {
            return slurm::run_task(&self.plan, task);
        }
        let resources = self.resources()?;
        let plan = Plan::read(&document::read(&self.plan)?)?;
        let groups = grid::expand(&plan)?;
        let chosen_output = self.output.as_deref().map(TableFile::new).transpose()?;
        let plan_path = enter_folder_of(&self.plan)?;
        check::check(&groups, &plan.sizes)?;
        let file = match (chosen_output, &plan.output) {
            (Some(file), _) => file,
            (None, Some((path, place))) => TableFile::new(path).map_err(|e| place.fault(e))?,
            (None, None) => TableFile::new(&plan_path.with_extension("results.csv"))?,
        };
        refuse_input(&file.path, &plan_path, &groups)?;
        let destination = file.open()?;

        let store = Store {
            folder: plan_path.with_added_extension("sweep"),
        };
        let _lock = (!self.dry_run).then(|| store.lock()).transpose()?;
        let work = Work::new(groups)?;
        let done = self.resume(&work, &store)?;
        let batch = plan.batch.unwrap_or(match self.slurm {
            true => USUAL_BATCH.max(2 * plan.slurm.cpus.get()),
            false => USUAL_BATCH.max(2 * resources.threads.get()),
        });
        let batches = work.batches(&done, batch);
        let all = work.rows().count();
        let saved = work.rows().filter(|(.., key)| done.has(key)).count();
        let [all, saved, left, count] =
            [all, saved, all - saved, batches.len()].map(|count| Grouped(count as u64));
        output::tell(format_args!(
            "{all} configuration(s): {saved} already done, {left} to run in {count} batch(es)"
        ));
        if self.dry_run {
            return Ok(output::print(listing(&work, &done))?);
        }
        drop(done);
        let failures = match self.slurm {
            _ if batches.is_empty() => Failures::new(),
            true => slurm::run(&work, batch, &plan.slurm, &store)?,
            false => local::run(&batches, resources, &store)?,
        };

        let merged = merge::merge(&work, &plan.parameters, &work.saved(&store)?.0, &failures)?;
        merged.warnings.iter().for_each(output::warn);
        let written = file.write(&merged.table, destination);
        if written.is_ok() && file.path != Path::new("-") {
            output::tell(format_args!("Wrote {all} row(s) to {}", shown(&file.path)));
        }
        // A failed configuration is a failure even if the reader of the output has gone.
        match written {
            Err(error) if file.path != Path::new("-") => Err(error),
            written => report_failures(&merged.failures).and(written),
        }
    }

    fn resources(&self) -> anyhow::Result<Resources> {
        let usual = Options::default();
        let memory = self.memory.unwrap_or(usual.memory);
        if memory < LEAST_MEMORY {
            return Err(usage(format_args!(
                "a --memory of {memory} is too little; give a unit, like --memory 4GiB"
            )));
        }
        let threads = self.threads.unwrap_or(usual.threads);
        Ok(Resources { threads, memory })
    }

    fn resume(&self, work: &Work, store: &Store) -> anyhow::Result<Results> {
        let (done, damaged) = work.saved(store)?;
        for path in damaged {
            let name = shown(&path);
            output::warn(format_args!(
                "{name} is damaged, so its work is to do again"
            ));
            if !self.dry_run {
                std::fs::remove_file(&path).with_context(|| format!("cannot remove {name}"))?;
            }
        }
        Ok(done)
    }
}

/// Makes every path in the plan start from its folder, and returns the plan's own in full.
fn enter_folder_of(plan: &Path) -> anyhow::Result<PathBuf> {
    if !plan.is_file() {
        let advice = "save the plan to one, so that finished work can be kept beside it";
        return Err(usage(format!("{} is not a file; {advice}", shown(plan))));
    }
    let folder = Path::new(".").join(plan.parent().unwrap_or(plan));
    let folder = std::env::set_current_dir(&folder)
        .and_then(|()| std::env::current_dir())
        .with_context(|| format!("cannot enter {}", shown(&folder)))?;
    Ok(folder.join(plan.file_name().unwrap_or_default()))
}

fn refuse_input(output: &Path, plan: &Path, groups: &[Group]) -> anyhow::Result<()> {
    let Ok(existing) = output.metadata() else {
        return Ok(());
    };
    let mut inputs = vec![Stamp::of(plan.to_owned())?];
    for group in groups {
        inputs.extend(fingerprint::stamps(&group.scenario)?);
    }
    if inputs.iter().any(|input| input.is_of(&existing)) {
        let problem = "is one of the plan's inputs; name another output";
        return Err(usage(format!("{} {problem}", shown(output))));
    }
    Ok(())
}

fn listing(work: &Work, done: &Results) -> Table {
    let headings = ["state", "trace", "disk", "policy", "size", "options"];
    let mut table = Table::new(headings, headings.len());
    for (scenario, configuration, key) in work.rows() {
        table.row([
            if done.has(key) { "done" } else { "to run" },
            &scenario.trace,
            &scenario.disk,
            &configuration.policy.text,
            configuration.size.as_deref().unwrap_or("-"),
            &scenario.options(),
        ]);
    }
    table
}

fn report_failures(failures: &[String]) -> anyhow::Result<()> {
    if failures.is_empty() {
        return Ok(());
    }
    let (first, rest) = failures.split_at(failures.len().min(FAILURES_SHOWN));
    let more = (!rest.is_empty()).then(|| format!("\n  and {} more", Grouped(rest.len() as u64)));
    bail!(
        "{} configuration(s) failed, and their rows have an `error` in place of figures; another \
         run will try just those:\n  {}{}",
        Grouped(failures.len() as u64),
        first.join("\n  "),
        more.unwrap_or_default()
    )
}
