//! A sweep's batches of replays, as the work of Slurm tasks.

use std::path::Path;

use blklab_base::{Event, Printable, Result};
use blklab_run::Lab;
use serde::{Deserialize, Serialize};

use super::Listed;
use super::task::{OTHER_FILES, serve};
use crate::batch::{Batch, Cache, Failures, Run, Worker};
use crate::fingerprint::Fingerprinter;
use crate::program::Program;
use crate::scenario::Scenario;

/// The caches of a batch that are in one scenario.
#[derive(Serialize, Deserialize)]
pub(crate) struct ListedRuns {
    scenario: Scenario,
    fingerprint: String,
    caches: Vec<Cache>,
}

pub(crate) fn listed(batch: &Batch) -> Listed<Vec<ListedRuns>> {
    let scenarios = batch.by_scenario().map(|(snapshot, runs)| ListedRuns {
        scenario: snapshot.scenario.clone(),
        fingerprint: snapshot.fingerprint.clone(),
        caches: runs.iter().map(|(_, cache)| cache.clone()).collect(),
    });
    let key = |(snapshot, cache): &Run| cache.key(&snapshot.fingerprint);
    Listed {
        work: scenarios.collect(),
        keys: batch.runs.iter().map(key).collect(),
    }
}

/// Runs those of a batch's scenarios whose files here are the same as the submitter's.
fn run_batch(
    listed: &[ListedRuns],
    fingerprinter: &mut Fingerprinter,
    worker: &Worker,
) -> Result<Failures> {
    let (mut verified, mut failures) = (Vec::new(), Failures::new());
    for runs in listed {
        let message = match fingerprinter.snapshot(&runs.scenario, worker.folder) {
            Ok(snapshot) if snapshot.fingerprint == runs.fingerprint => {
                verified.push((snapshot, &runs.caches));
                continue;
            }
            Ok(_) => OTHER_FILES.to_owned(),
            Err(error) => runs
                .scenario
                .shorten(&format!("on the node, {error:#}"), worker.folder),
        };
        let keys = runs.caches.iter().map(|cache| cache.key(&runs.fingerprint));
        failures.extend(keys.map(|key| (key, message.clone())));
    }
    let mut batch = Batch { runs: Vec::new() };
    for (snapshot, caches) in &verified {
        batch
            .runs
            .extend(caches.iter().map(|cache| (snapshot, cache.clone())));
    }
    failures.extend(worker.settle(worker.run(&batch, &|_| ())?)?);
    Ok(failures)
}

/// Does the work of one task of a job array. [`Program::task_command`] is given `task` and `list`.
///
/// The threads and the memory are those of the plan's `[slurm]` table, or the lab's memory if that
/// gives none. It fails if any configuration did, once the others are saved.
pub fn run_task(task: usize, list: &Path, lab: &Lab, program: &Program) -> Result<()> {
    let mut fingerprinter = Fingerprinter::new(program)?;
    serve(task, list, lab, |batch: &Vec<ListedRuns>, worker| {
        for runs in batch {
            let (count, label) = (runs.caches.len(), runs.scenario.label());
            let notice = format!("{count} cache(s) for {}", Printable(&label));
            lab.monitor.send(Event::Notice(&notice));
        }
        run_batch(batch, &mut fingerprinter, worker)
    })
}
