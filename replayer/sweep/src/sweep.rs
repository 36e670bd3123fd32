//! The request for a sweep, and its steps from the plan to the table.

use std::path::{Path, PathBuf};

use blklab_base::{Context, Error, Event, Result};
use blklab_run::Lab;
use serde::{Deserialize, Serialize};

use crate::batch::{Failures, Worker};
use crate::fingerprint::{self, Stamp};
use crate::folder::{Folder, shown};
use crate::grid::{self, Group};
use crate::merge::{self, SweepResult};
use crate::plan::Plan;
use crate::program::Program;
use crate::status::Status;
use crate::store::{Results, Store};
use crate::table_file::{OutputPath, TableFile};
use crate::work::Work;
use crate::{check, local, slurm};

/// Enough that decoding is a small part of the work, and few enough that a kill loses little.
const DEFAULT_BATCH: usize = 32;
/// About the share of a sweep's time that reading its files for their fingerprints takes.
const CHECKING: f64 = 0.01;

/// Asks for every configuration in a plan to be replayed.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct SweepSpec {
    /// The plan: a TOML file of traces, policies, sizes, disks and parameters.
    pub plan: PathBuf,
    /// A `.csv` or `.parquet` file, or `-` for CSV on standard output. By default it is the plan's
    /// `output`, or else `PLAN.results.csv` beside the plan.
    pub output: Option<PathBuf>,
    /// Whether the work runs as a Slurm job array, and not on this machine's threads.
    pub slurm: bool,
}

impl SweepSpec {
    /// A sweep of `plan` on this machine.
    pub fn new(plan: impl Into<PathBuf>) -> Self {
        Self {
            plan: plan.into(),
            ..Self::default()
        }
    }

    /// Reads the plan, opens every trace and builds every disk and policy, so that a mistake is
    /// found before any work starts. It writes nothing.
    pub fn prepare<'a>(&self, lab: &'a Lab, program: &'a Program) -> Result<Sweep<'a>> {
        lab.check()?;
        let plan = Plan::read(&self.plan)?;
        let groups = grid::expand(&plan)?;
        let chosen_output = self.output.as_deref().map(OutputPath::new).transpose()?;
        let folder = folder_of(&self.plan)?;
        let plan_path = folder.resolve(self.plan.file_name().unwrap_or_default());
        check::check(&groups, &plan.sizes, &folder, lab)?;
        let output = match (chosen_output, &plan.output) {
            (Some(output), _) => output,
            (None, Some(named)) => OutputPath::in_plan(named, &folder)?,
            (None, None) => OutputPath::new(&plan_path.with_extension("results.csv"))?,
        };
        refuse_input(output.path(), &plan_path, &groups, &folder)?;
        Ok(Sweep {
            lab,
            program,
            on_slurm: self.slurm,
            plan,
            groups,
            folder,
            store: Store::new(plan_path.with_added_extension("sweep")),
            output,
        })
    }
}

/// A plan that has been checked, and is ready to run.
pub struct Sweep<'a> {
    lab: &'a Lab,
    program: &'a Program,
    on_slurm: bool,
    plan: Plan,
    groups: Vec<Group>,
    folder: Folder,
    store: Store,
    output: OutputPath,
}

impl Sweep<'_> {
    /// Finds what is done and what is left, which reads every file that the plan names. It writes
    /// nothing.
    pub fn status(&self) -> Result<Status> {
        let work = self.work()?;
        let (saved, _) = self.load(&work)?;
        Ok(work.status(&saved, self.batch_size()))
    }

    /// Opens the file for the table. Do this before [`run`](Self::run), so that a file that cannot
    /// be written is found before the work. An existing file stays until the table is written.
    pub fn open_output(&self) -> Result<TableFile> {
        self.output.open()
    }

    /// Runs the configurations that have no saved result, and merges all the results. It first
    /// waits for any other sweep of the same plan to end.
    ///
    /// A configuration that fails does not fail the sweep: see [`SweepResult::check`]. If the lab's
    /// monitor stops the sweep, the batches that had ended stay saved.
    pub fn run(&self) -> Result<SweepResult> {
        let monitor = &self.lab.monitor;
        let _lock = self
            .store
            .lock(monitor, "keep the plan in a folder that you can write to")?;
        let work = self.work()?;
        let (saved, damaged) = self.load(&work)?;
        Store::remove(&damaged)?;
        let batch_size = self.batch_size();
        monitor.send(Event::Notice(&work.status(&saved, batch_size).to_string()));
        let batches = work.batches(&saved, batch_size);
        drop(saved);

        let worker = Worker {
            lab: self.lab.part(CHECKING..1.0),
            folder: &self.folder,
            store: &self.store,
        };
        let failures = if batches.is_empty() {
            Failures::new()
        } else if self.on_slurm {
            let pending = |singly| {
                let most = if singly { 1 } else { batch_size };
                let batches = work.batches(&work.saved(&self.store)?.0, most);
                Ok(batches.iter().map(slurm::listed).collect())
            };
            slurm::run(pending, &self.plan.slurm, &worker, self.program)?
        } else {
            local::run(&batches, &worker)?
        };
        let (saved, _) = work.saved(&self.store)?;
        merge::merge(&work, &self.plan.parameters, &saved, &failures)
    }

    /// Merges the results that are saved so far, and runs nothing. A configuration without a result
    /// counts as a failure.
    pub fn merge(&self) -> Result<SweepResult> {
        let work = self.work()?;
        let (saved, _) = self.load(&work)?;
        merge::merge(&work, &self.plan.parameters, &saved, &Failures::new())
    }

    fn work(&self) -> Result<Work<'_>> {
        Work::new(
            &self.groups,
            &self.folder,
            self.program,
            &self.lab.monitor.part(0.0..CHECKING),
        )
    }

    /// The saved results, and the damaged files, about which it warns.
    fn load(&self, work: &Work) -> Result<(Results, Vec<PathBuf>)> {
        let (saved, damaged) = work.saved(&self.store)?;
        Store::warn_of(&damaged, &self.lab.monitor);
        Ok((saved, damaged))
    }

    fn batch_size(&self) -> usize {
        let threads = if self.on_slurm {
            self.plan.slurm.cpus
        } else {
            self.lab.threads
        };
        let default = DEFAULT_BATCH.max(threads.get().saturating_mul(2));
        self.plan.batch.unwrap_or(default)
    }
}

fn folder_of(plan: &Path) -> Result<Folder> {
    if !plan.is_file() {
        return Err(Error::usage(format_args!(
            "{} is not a file; save the plan to one, so that finished work can be kept beside it",
            shown(plan)
        )));
    }
    let folder = Path::new(".").join(plan.parent().unwrap_or(plan));
    let absolute = folder.canonicalize();
    let absolute = absolute.with_context(|| format!("cannot find {}", shown(&folder)))?;
    Ok(Folder::new(&absolute))
}

/// Refuses an `output` that is the plan, or a file that the plan reads.
fn refuse_input(output: &Path, plan: &Path, groups: &[Group], folder: &Folder) -> Result<()> {
    let Ok(existing) = output.metadata() else {
        return Ok(());
    };
    let mut inputs = vec![Stamp::of(plan.to_owned())?];
    for group in groups {
        inputs.extend(fingerprint::stamps(&group.scenario, folder)?);
    }
    if inputs.iter().any(|input| input.is_of(&existing)) {
        return Err(Error::usage(format_args!(
            "{} is one of the plan's inputs; name another output",
            shown(output)
        )));
    }
    Ok(())
}
