//! `blklab advise` with several traces.

use std::ffi::OsStr;
use std::path::PathBuf;

use blklab_advisor::{AdviceSpec, FleetSpec, TaskResources};
use blklab_sweep::Program;

use super::sweep::program_for_slurm;
use crate::context::Context;
use crate::output::{HtmlArgs, Style};
use crate::resources::ResourceArgs;

const FLEET: &str = "Several traces";

#[derive(clap::Args)]
pub(super) struct FleetArgs {
    /// Traces of further volumes, to rank them all and to divide one --budget among them
    #[arg(value_name = "TRACE")]
    others: Vec<PathBuf>,
    /// Divide this much money a month among the volumes, instead of a size
    #[arg(long, value_name = "AMOUNT", conflicts_with = "budget", help_heading = FLEET)]
    monthly_budget: Option<f64>,
    /// Where each trace's answer is kept, so that another run does only what is missing
    /// [default: fleet.sweep]
    #[arg(long, value_name = "FOLDER", help_heading = FLEET)]
    work_dir: Option<PathBuf>,
    /// Make each trace a task of a Slurm job array, with these --threads and --memory
    #[arg(long, help_heading = FLEET)]
    slurm: bool,
    /// Be this task of a job array, whose list of work stands in place of the trace
    #[arg(long, hide = true, conflicts_with = "slurm")]
    task: Option<usize>,
}

impl FleetArgs {
    /// Whether the question is a fleet's. Its flags make it one even for one trace.
    pub(super) fn is_given(&self) -> bool {
        let has_setting = self.monthly_budget.is_some() || self.work_dir.is_some();
        !self.others.is_empty() || has_setting || self.slurm || self.task.is_some()
    }

    /// `question` has the first trace.
    pub(super) fn run(
        self,
        question: AdviceSpec,
        resources: &ResourceArgs,
        (style, html): (Style, &HtmlArgs),
        mut context: Context,
    ) -> anyhow::Result<()> {
        let (first, mut program) = (question.trace.path.clone(), Program::default());
        if let Some(task) = self.task {
            return Ok(FleetSpec::run_task(task, &first, &context.lab, &program)?);
        }
        let mut spec = FleetSpec::new([vec![first], self.others].concat(), question);
        spec.monthly_budget = self.monthly_budget;
        spec.work_dir = self.work_dir.unwrap_or(spec.work_dir);
        if self.slurm {
            let mut task = TaskResources::default();
            (task.threads, task.memory) = resources.asked();
            (spec.slurm, program) = (Some(task), program_for_slurm("advise")?);
        } else {
            resources.apply(&mut context.lab)?;
        }
        let question = &spec.question;
        let models = question.disk.iter().chain([&question.cache_disk]);
        let files = question.prices.iter().chain(&question.trace.hints);
        let others: Vec<_> = models
            .map(OsStr::new)
            .chain(files.map(OsStr::new))
            .collect();
        let file = html.open_beside(&[&spec], &others)?;
        let fleet = spec.run(&context.lab, &program)?;
        let shown = context.show(&fleet, style, file);
        // A trace without advice is a failure even if the reader of the output has gone.
        fleet.check()?;
        shown
    }
}
