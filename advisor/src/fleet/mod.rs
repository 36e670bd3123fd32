//! Advice for many volumes: which to help first, and how to divide one budget among them.

mod division;
mod knapsack;
mod volume;

use std::fs::Metadata;
use std::path::{Path, PathBuf};

use blklab_base::{Error, Grouped, Printable, Result, Setting};
use blklab_run::Lab;
use blklab_sweep::Program;
pub use blklab_sweep::internal::TaskResources;
use blklab_sweep::internal::{answer_all, answer_in_task};
use blklab_tracefile::{InputFiles, TraceFile};
use serde::{Deserialize, Serialize};

pub use self::division::{Division, Share};
use self::volume::VolumeQuestion;
pub use self::volume::{Choice, VolumeAdvice};
use crate::prices::Prices;
use crate::spec::AdviceSpec;

/// Asks the same question of each of several traces.
///
/// Each answer is saved as it ends, so a run that was stopped, or that has more traces than the
/// last, does only what is missing.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct FleetSpec {
    /// A trace of each volume.
    pub traces: Vec<PathBuf>,
    /// The question, whose own trace's path is ignored. Its `budget` is the size of all the caches
    /// together.
    pub question: AdviceSpec,
    /// Instead, the money to divide: what all the changes together may cost a month.
    pub monthly_budget: Option<f64>,
    /// Where finished work is kept.
    pub work_dir: PathBuf,
    /// With this, each trace is a task of a Slurm job array.
    pub slurm: Option<TaskResources>,
}

/// The answer to a [`FleetSpec`].
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fleet {
    /// The most gain for the money first, and those without an answer last.
    pub volumes: Vec<Volume>,
    /// The best division of the budget, if there was one.
    pub division: Option<Division>,
    /// What the costs rest on.
    pub prices: Prices,
}

/// One trace's row.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Volume {
    /// The trace's path. Print it through [`Printable`].
    pub trace: String,
    /// Its advice, or why it has none. That may name a [`Setting`].
    pub advice: Result<VolumeAdvice, String>,
}

impl Default for FleetSpec {
    fn default() -> Self {
        Self::new(Vec::new(), AdviceSpec::default())
    }
}

impl FleetSpec {
    /// Where finished work is kept, unless another folder is named.
    pub const DEFAULT_WORK_DIR: &str = "fleet.sweep";

    /// `question` for each of `traces`, on this machine.
    pub fn new(traces: Vec<PathBuf>, question: AdviceSpec) -> Self {
        Self {
            traces,
            question,
            monthly_budget: None,
            work_dir: Self::DEFAULT_WORK_DIR.into(),
            slurm: None,
        }
    }

    /// Advises on each trace. One that fails does not fail the others: see [`Fleet::check`].
    ///
    /// On Slurm, the task command of `program` must call [`run_task`](Self::run_task).
    pub fn run(&self, lab: &Lab, program: &Program) -> Result<Fleet> {
        lab.check()?;
        self.check()?;
        let prices = self.question.checked_prices()?;
        let ask = |trace: &PathBuf| VolumeQuestion::new(&self.question, trace);
        let questions: Vec<_> = self.traces.iter().map(ask).collect();
        let answers = answer_all(&questions, &self.work_dir, self.slurm, lab, program)?;
        let volume = |(trace, advice): (&PathBuf, _)| Volume {
            trace: trace.to_string_lossy().into_owned(),
            advice,
        };
        let mut volumes: Vec<_> = self.traces.iter().zip(answers).map(volume).collect();
        volumes.sort_by(|a, b| b.worth().total_cmp(&a.worth()));
        let of_size = |size| Division::of_size(&volumes, size, &prices, &self.question.cache_disk);
        let of_money = |money| Division::of_money(&volumes, money);
        Ok(Fleet {
            division: (self.monthly_budget.map(of_money)).or(self.question.budget.map(of_size)),
            volumes,
            prices,
        })
    }

    /// Does the work of one Slurm task, whose command is given `task` and `list`.
    pub fn run_task(task: usize, list: &Path, lab: &Lab, program: &Program) -> Result<()> {
        answer_in_task::<VolumeQuestion>(task, list, lab, program)
    }

    fn check(&self) -> Result<()> {
        let (money, size) = (Setting::MonthlyBudget, Setting::Budget);
        let mut paths: Vec<_> = self.traces.iter().collect();
        paths.sort_unstable();
        let problem = if paths.is_empty() {
            "no trace is named; give one for each volume".to_owned()
        } else if let Some(pair) = paths.windows(2).find(|pair| pair[0] == pair[1]) {
            let name = pair[0].to_string_lossy();
            format!("{} is named twice; name each trace once", Printable(&name))
        } else if paths.iter().any(|path| path.as_os_str() == "-") {
            "a fleet's traces are each read several times; name files instead of `-`".to_owned()
        } else if (self.monthly_budget).is_some_and(|money| !(money >= 0.0 && money.is_finite())) {
            format!("{money} is no amount of money; give a number such as 250")
        } else if self.question.cache_drive.is_some() {
            let drive = Setting::CacheDrive;
            format!("{drive} is one volume's; to divide a drive among several, give {size} instead")
        } else if self.monthly_budget.is_some() && self.question.budget.is_some() {
            format!("only one budget can be divided; leave out {money} or {size}")
        } else {
            return Ok(());
        };
        Err(Error::usage(problem))
    }

    /// Those of the traces that can be opened without waiting for a writer, one at a time.
    fn files(&self) -> impl Iterator<Item = TraceFile> {
        let is_plain =
            |path: &&PathBuf| path.metadata().map_or(true, |m| m.is_file() || m.is_dir());
        let paths = self.traces.iter().filter(is_plain);
        paths.filter_map(|path| TraceFile::open(path).ok())
    }
}

impl InputFiles for FleetSpec {
    fn is_same_file(&self, file: &Metadata) -> bool {
        self.files().any(|trace| trace.is_same_file(file))
    }

    fn is_private(&self) -> bool {
        self.files().any(|trace| trace.is_private())
    }
}

impl Volume {
    /// What it is ranked by.
    fn worth(&self) -> f64 {
        let advice = self.advice.as_ref();
        advice.map_or(f64::NEG_INFINITY, |advice| {
            advice.advised().gain_for_money()
        })
    }
}

impl Fleet {
    /// The volumes that have advice, each with its trace's name.
    pub fn advised(&self) -> impl Iterator<Item = (&str, &VolumeAdvice)> {
        advised(&self.volumes)
    }

    /// Fails if any volume has no advice.
    pub fn check(&self) -> Result<()> {
        match self.volumes.len() - self.advised().count() {
            0 => Ok(()),
            failed => Err(Error::failed(format_args!(
                "{} of {} traces have no advice; another run tries only those again",
                Grouped(failed as u64),
                Grouped(self.volumes.len() as u64)
            ))),
        }
    }
}

fn advised(volumes: &[Volume]) -> impl Iterator<Item = (&str, &VolumeAdvice)> {
    let volumes = volumes.iter();
    volumes.filter_map(|volume| Some((&volume.trace[..], volume.advice.as_ref().ok()?)))
}
