//! A job array's list of work, and what each of its tasks does with it.
//!
//! A task never reads the plan, which may therefore be edited while jobs wait.

use std::ffi::OsString;
use std::fs;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use blklab_base::{Bytes, Concern, Context, Diagnostic, Error, Event, Printable, Result};
use blklab_run::Lab;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::Listed;
use crate::batch::{Failures, Worker};
use crate::folder::{Folder, shown};
use crate::keys;
use crate::plan::SlurmSettings;
use crate::program::Program;
use crate::store::{Store, write_whole};

/// Why a task does not do work whose fingerprint it cannot match.
pub(crate) const OTHER_FILES: &str = "the node has another trace, disk file or blklab than the sweep \
    started with; keep them on a shared file system, and run it again";
const LIST: &str = "work.json";
const SCRIPT: &str = "task.sh";
/// Its arguments are the list and then the task's command, so the shell never parses a path.
const SCRIPT_TEXT: &str = r#"#!/bin/sh
list=$1
shift
exec "$@" "$SLURM_ARRAY_TASK_ID" "$list"
"#;

/// Task `n` runs batch `n`, and every `tasks`th after it.
#[derive(Serialize, Deserialize)]
struct List<T> {
    tasks: usize,
    threads: NonZeroUsize,
    memory: Option<Bytes>,
    batches: Vec<T>,
}

fn write_json(path: &Path, value: &impl Serialize) -> Result<()> {
    write_whole(path, &serde_json::to_vec(value).map_err(Error::wrap)?)
}

/// The files of one job array, in `slurm/ID` within the store.
pub(super) struct Submission {
    pub(super) folder: PathBuf,
}

impl Submission {
    pub(super) fn write<T: Serialize>(
        parent: &Path,
        batches: &[Listed<T>],
        tasks: usize,
        settings: &SlurmSettings,
    ) -> Result<Self> {
        fs::create_dir_all(parent).with_context(|| format!("cannot make {}", shown(parent)))?;
        let folder = tempfile::Builder::new().prefix("").tempdir_in(parent);
        let folder = folder.with_context(|| format!("cannot write in {}", shown(parent)))?;
        let folder = folder.keep();
        let list = List {
            tasks,
            threads: settings.cpus,
            memory: settings.budget(),
            batches: batches.iter().map(|batch| &batch.work).collect(),
        };
        write_json(&folder.join(LIST), &list)?;
        write_whole(&folder.join(SCRIPT), SCRIPT_TEXT.as_bytes())?;
        Ok(Self { folder })
    }

    /// The script and its arguments.
    pub(super) fn command(&self, program: &Program) -> Vec<OsString> {
        let files = [SCRIPT, LIST].map(|name| self.folder.join(name).into_os_string());
        [&files[..], &program.task_command].concat()
    }

    fn report_path(&self, batch: usize) -> PathBuf {
        self.folder.join(format!("{batch}.ended"))
    }

    /// What failed in a batch, if it was run to its end.
    pub(super) fn report(&self, batch: usize) -> Option<Failures> {
        serde_json::from_slice(&fs::read(self.report_path(batch)).ok()?).ok()
    }

    pub(super) fn batches_ended(&self) -> usize {
        let files = fs::read_dir(&self.folder).into_iter().flatten().flatten();
        let paths = files.map(|file| file.path());
        (paths.filter(|path| path.extension().is_some_and(|e| e == "ended"))).count()
    }
}

/// Has `run` do each of the batches in `list` that falls to `task`.
pub(crate) fn serve<T: DeserializeOwned>(
    task: usize,
    list: &Path,
    lab: &Lab,
    mut run: impl FnMut(&T, &Worker) -> Result<Failures>,
) -> Result<()> {
    let cannot_read = || format!("cannot read {}", shown(list));
    let path = std::path::absolute(list).with_context(cannot_read)?;
    let list = fs::read(&path).with_context(cannot_read)?;
    let list: List<T> = serde_json::from_slice(&list).with_context(cannot_read)?;
    let ancestors: Vec<_> = path.ancestors().collect();
    let [_, submission, _, store, plan_folder, ..] = ancestors[..] else {
        let message = format!("{} is not in a sweep's folder", shown(&path));
        return Err(Error::failed(message));
    };
    let submission = Submission {
        folder: submission.to_owned(),
    };
    let mut worker = Worker {
        lab: lab.clone(),
        folder: &Folder::new(plan_folder),
        store: &Store::new(store.to_owned()),
    };
    (worker.lab.threads, worker.lab.memory) = (list.threads, list.memory.unwrap_or(lab.memory));

    let mut failed = 0;
    let batches = list.batches.iter().enumerate();
    for (position, batch) in batches.skip(task).step_by(list.tasks.max(1)) {
        // Slurm starts a task again when it was preempted, or its node failed.
        if submission.report(position).is_some() {
            continue;
        }
        let failures = run(batch, &worker)?;
        for message in failures.values() {
            let message = Printable(&keys::spell(message)).to_string();
            lab.monitor
                .send(Event::Warning(&Diagnostic::new(Concern::Other, message)));
        }
        failed += failures.len();
        write_json(&submission.report_path(position), &failures)?;
    }
    if failed > 0 {
        return Err(Error::failed(format!("{failed} configuration(s) failed")));
    }
    Ok(())
}
