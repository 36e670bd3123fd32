//! Runs batches as Slurm job arrays.
//!
//! Slurm is asked only whether jobs are still queued. What they achieved is read from the store.

mod cluster;
mod replays;
mod task;

use std::collections::BTreeSet;
use std::os::unix::ffi::OsStrExt;
use std::time::{Duration, Instant};

use blklab_base::{
    Concern, Context, Diagnostic, Error, ErrorKind, Event, Grouped, Monitor, Printable, Result,
    Setting,
};
use serde::Serialize;

use self::cluster::Jobs;
pub(crate) use self::replays::listed;
pub use self::replays::run_task;
use self::task::Submission;
pub(crate) use self::task::{OTHER_FILES, serve};
use crate::batch::{Failures, Worker};
use crate::fingerprint::digest;
use crate::folder::shown;
use crate::plan::SlurmSettings;
use crate::program::Program;

/// Polls grow rarer as the wait grows longer, to spare the controller.
const SHORTEST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
const STOP_POLL: Duration = Duration::from_millis(50);
/// Long enough for a controller to restart.
const LONGEST_OUTAGE: Duration = Duration::from_secs(600);
/// Reasons for a job to wait that are not worth a notice.
const ROUTINE_REASONS: [&str; 3] = ["None", "Priority", "Resources"];

struct Submitter<'a> {
    settings: &'a SlurmSettings,
    program: &'a Program,
    monitor: &'a Monitor,
    jobs: Jobs<'a>,
}

/// A batch, as a task is told of it.
pub(crate) struct Listed<T> {
    pub(crate) work: T,
    /// The names of its results.
    pub(crate) keys: Vec<String>,
}

/// Runs the batches that are `pending`, which gives those that the store lacks. It is told whether
/// each must have only one result.
pub(crate) fn run<T: Serialize>(
    pending: impl Fn(bool) -> Result<Vec<Listed<T>>>,
    settings: &SlurmSettings,
    worker: &Worker,
    program: &Program,
) -> Result<Failures> {
    if program.task_command.is_empty() {
        return Err(Error::usage(format_args!(
            "this program has no command for a Slurm task to run; drop {}",
            Setting::Slurm
        )));
    }
    let (store, monitor) = (worker.store, &worker.lab.monitor);
    let most_tasks = cluster::largest_array(worker.folder.path())?.min(settings.tasks);
    let name = format!("blklab-{:.12}", digest(store.folder.as_os_str().as_bytes()));
    let submitter = Submitter {
        settings,
        program,
        monitor,
        jobs: Jobs {
            name,
            folder: worker.folder.path(),
        },
    };
    // Jobs outlive this process unless it cancels them.
    monitor.send(Event::CleanupNeeded);
    if submitter.jobs.queued()?.is_some() {
        submitter.notify(format!(
            "Waiting for the jobs named {}, from an earlier run; Ctrl-C cancels them",
            submitter.jobs.name
        ));
        submitter.wait(|| None)?;
    }
    let folder = store.folder.join("slurm");
    // Old logs do no harm if they stay.
    let _ = std::fs::remove_dir_all(&folder);

    let mut failures = Failures::new();
    for attempt in 0..=settings.retries {
        // A cache that kills its task must not take the others with it every time.
        let is_last_retry = attempt > 0 && attempt == settings.retries;
        let batches = pending(is_last_retry)?;
        if batches.is_empty() {
            break;
        }
        if attempt > 0 {
            let left = batches.iter().map(|batch| batch.keys.len() as u64);
            submitter.notify(format!(
                "Retrying {} configuration(s), {attempt} of {} time(s); the logs are in {}",
                Grouped(left.sum()),
                settings.retries,
                shown(&folder)
            ));
        }
        let tasks = batches.len().min(most_tasks);
        let submission = Submission::write(&folder, &batches, tasks, settings)?;
        failures = submitter.run(&submission, &batches, tasks)?;
    }
    Ok(failures)
}

impl Submitter<'_> {
    fn notify(&self, message: String) {
        self.monitor.send(Event::Notice(&message));
    }

    fn run<T>(
        &self,
        submission: &Submission,
        batches: &[Listed<T>],
        tasks: usize,
    ) -> Result<Failures> {
        self.pause(Duration::ZERO)?;
        let (folder, command) = (&submission.folder, submission.command(self.program));
        let id = self
            .jobs
            .submit(&self.settings.arguments, tasks, folder, &command);
        let id = id.context(
            "cannot submit the work (check the plan's [slurm] table, or sbatch's variables)",
        )?;
        self.notify(format!(
            "Submitted job {id}, named {}, with {} task(s); Ctrl-C cancels it",
            self.jobs.name,
            Grouped(tasks as u64)
        ));
        self.wait(|| Some(submission.batches_ended() as f64 / batches.len() as f64))?;

        let mut failures = Failures::new();
        for (position, batch) in batches.iter().enumerate() {
            failures.extend(submission.report(position).unwrap_or_else(|| {
                let log = shown(&folder.join(format!("{}.log", position % tasks)));
                let error = format!(
                    "its Slurm task ended early, perhaps for lack of time or memory; see {log}"
                );
                batch
                    .keys
                    .iter()
                    .map(|key| (key.clone(), error.clone()))
                    .collect()
            }));
        }
        Ok(failures)
    }

    /// Waits until none of the jobs is left in the queue.
    fn wait(&self, share_done: impl Fn() -> Option<f64>) -> Result<()> {
        let (progress, start) = (self.monitor.begin("sweeping"), Instant::now());
        let (mut answered, mut told) = (start, BTreeSet::from(ROUTINE_REASONS.map(String::from)));
        loop {
            match self.jobs.queued() {
                Ok(None) => return self.pause(Duration::ZERO),
                Ok(Some(reasons)) => {
                    answered = Instant::now();
                    for reason in reasons.iter().filter(|r| told.insert((*r).clone())) {
                        self.notify(format!("Slurm holds tasks for: {}", Printable(reason)));
                    }
                }
                Err(error) if answered.elapsed() < LONGEST_OUTAGE => {
                    if told.insert(error.to_string()) {
                        let warning =
                            Diagnostic::new(Concern::Other, format!("{error:#}; trying again"));
                        self.monitor.send(Event::Warning(&warning));
                    }
                }
                Err(error) => {
                    let message =
                        format!("{error:#}; the jobs go on, and another run will find them");
                    return Err(Error::failed(message));
                }
            }
            progress.set(share_done());
            self.pause((start.elapsed() / 10).clamp(SHORTEST_PAUSE, LONGEST_PAUSE))?;
        }
    }

    /// Sleeps. If the sweep is stopped before or meanwhile, it cancels the jobs and fails.
    fn pause(&self, length: Duration) -> Result<()> {
        let start = Instant::now();
        while self.monitor.check().is_ok() {
            if start.elapsed() >= length {
                return Ok(());
            }
            std::thread::sleep(STOP_POLL);
        }
        let name = &self.jobs.name;
        (self.jobs.cancel())
            .with_context(|| format!("stopped, but the jobs go on (try scancel --name={name})"))?;
        let message =
            "stopped by a signal, and the jobs are cancelled; another run will do what is left";
        Err(Error::new(ErrorKind::Stopped, message))
    }
}
