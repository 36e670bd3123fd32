//! A job array's list of work, and what each of its tasks does with it.
//!
//! A task never reads the plan, which may therefore be edited while jobs wait.

use std::fs;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, ensure};
use blklab_base::{Bytes, Printable};
use serde::{Deserialize, Serialize};

use crate::commands::sweep::batch::{Batch, Caches, Failures, Resources};
use crate::commands::sweep::fingerprint::Fingerprinter;
use crate::commands::sweep::scenario::Scenario;
use crate::commands::sweep::store::{Store, make_folder, shown, write_whole};
use crate::output;

const LIST: &str = "work.json";
const SCRIPT: &str = "task.sh";
/// Paths reach it as arguments, so no shell ever reads one.
const SCRIPT_TEXT: &str = "#!/bin/sh\nexec \"$1\" sweep \"$2\" --task \"$SLURM_ARRAY_TASK_ID\"\n";

#[derive(Serialize, Deserialize)]
struct Item {
    scenario: Scenario,
    fingerprint: String,
    caches: Caches,
}

/// Task `n` has item `n`, and every `tasks`th after it.
#[derive(Serialize, Deserialize)]
struct List {
    tasks: usize,
    threads: NonZeroUsize,
    memory: u64,
    items: Vec<Item>,
}

/// The files of one job array, in `slurm/ID` within the store.
pub(super) struct Submission {
    pub(super) folder: PathBuf,
}

impl Submission {
    pub(super) fn write(
        parent: &Path,
        batches: &[Batch],
        tasks: usize,
        resources: Resources,
    ) -> anyhow::Result<Self> {
        make_folder(parent)?;
        let folder = tempfile::Builder::new().prefix("").tempdir_in(parent);
        let folder = folder.with_context(|| format!("cannot write in {}", shown(parent)))?;
        let folder = folder.keep();
        let items = batches.iter().map(|batch| Item {
            scenario: batch.snapshot.scenario.clone(),
            fingerprint: batch.snapshot.fingerprint.clone(),
            caches: batch.caches.clone(),
        });
        let list = List {
            tasks,
            threads: resources.threads,
            memory: resources.memory.0,
            items: items.collect(),
        };
        write_whole(&folder.join(LIST), &serde_json::to_vec(&list)?)?;
        write_whole(&folder.join(SCRIPT), SCRIPT_TEXT.as_bytes())?;
        Ok(Self { folder })
    }

    /// The script and its arguments.
    pub(super) fn command(&self) -> anyhow::Result<[PathBuf; 3]> {
        let program = std::env::current_exe().context("cannot find this program")?;
        Ok([self.folder.join(SCRIPT), program, self.folder.join(LIST)])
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

impl Item {
    fn run(
        self,
        fingerprinter: &mut Fingerprinter,
        resources: Resources,
        store: &Store,
    ) -> anyhow::Result<Failures> {
        let error = match &fingerprinter.snapshot(&self.scenario) {
            Ok(snapshot) if snapshot.fingerprint == self.fingerprint => {
                let caches = self.caches;
                return Batch { snapshot, caches }.run(resources, store);
            }
            Ok(_) => "the node has another trace, disk file or blklab than the sweep started \
                      with; keep them on a shared file system, and run it again"
                .to_owned(),
            Err(error) => format!("on the node, {error:#}"),
        };
        let keys = self.caches.keys(&self.fingerprint);
        Ok(keys.map(|key| (key, error.clone())).collect())
    }
}

pub(in crate::commands::sweep) fn run_task(path: &Path, task: usize) -> anyhow::Result<()> {
    let cannot_read = || format!("cannot read {}", shown(path));
    let list = fs::read(path).with_context(cannot_read)?;
    let list: List = serde_json::from_slice(&list).with_context(cannot_read)?;
    let [_, folder, _, store, plan_folder, ..] = Vec::from_iter(path.ancestors())[..] else {
        return Err(anyhow!("{} is not in a sweep's folder", shown(path)));
    };
    std::env::set_current_dir(plan_folder).with_context(cannot_read)?;
    let (folder, store) = (folder.to_owned(), store.to_owned());
    let (submission, store) = (Submission { folder }, Store { folder: store });
    let resources = Resources {
        threads: list.threads,
        memory: Bytes(list.memory),
    };
    let (mut fingerprinter, mut failed) = (Fingerprinter::new()?, 0);
    let items = list.items.into_iter().enumerate();
    for (batch, item) in items.skip(task).step_by(list.tasks.max(1)) {
        // Slurm starts a task again when it was preempted, or its node failed.
        if submission.report(batch).is_some() {
            continue;
        }
        let (count, label) = (item.caches.count(), item.scenario.label());
        output::tell(format_args!("{count} cache(s) for {}", Printable(&label)));
        let failures = item.run(&mut fingerprinter, resources, &store)?;
        failures
            .values()
            .map(|e| Printable(e))
            .for_each(output::warn);
        failed += failures.len();
        let report = serde_json::to_vec(&failures)?;
        write_whole(&submission.report_path(batch), &report)?;
    }
    ensure!(failed == 0, "{failed} configuration(s) failed");
    Ok(())
}
