//! Questions about traces that are no replays, such as those for advice, run as a sweep's batches
//! are: each answer is saved as it ends, here or on Slurm, and is not worked out twice.

use std::collections::HashSet;
use std::num::NonZeroUsize;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use blklab_base::{Bytes, Context, Error, Event, Grouped, Result};
use blklab_run::Lab;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::batch::{Failures, Worker};
use crate::fingerprint::{Fingerprinter, Stamp, trace_stamps};
use crate::folder::{Folder, shown};
use crate::plan::SlurmSettings;
use crate::program::Program;
use crate::slurm;
use crate::store::{Saved, Store};

/// About the share of the time that reading the files for their fingerprints takes.
const CHECKING: f64 = 0.02;

/// A request whose answer depends only on it, its files and the program. Its paths start from the
/// current folder.
pub trait Question: Serialize + DeserializeOwned {
    /// What it gives.
    type Answer: Serialize + DeserializeOwned;

    /// Its trace.
    fn trace(&self) -> &Path;

    /// Any other files that it reads.
    fn other_files(&self) -> Vec<PathBuf>;

    /// Does the work.
    fn answer(&self, lab: &Lab) -> Result<Self::Answer>;
}

/// What each Slurm task asks for. Any other setting comes from sbatch's environment variables.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct TaskResources {
    /// Its processors. By default one.
    pub threads: Option<NonZeroUsize>,
    /// Its memory budget, for which it asks a third more. By default it has the cluster's memory.
    pub memory: Option<Bytes>,
}

/// The name of a question's answer, with its files as they were then.
struct Key {
    name: String,
    stamps: Vec<Stamp>,
}

fn stamps(question: &impl Question, folder: &Folder) -> Result<Vec<Stamp>> {
    let others = question.other_files().into_iter();
    let others = others.map(|path| folder.resolve(path));
    trace_stamps(folder.resolve(question.trace()), others)
}

impl Key {
    fn of(question: &impl Question, all: &mut Fingerprinter, folder: &Folder) -> Result<Self> {
        let stamps = stamps(question, folder)?;
        let name = all.fingerprint(question, &stamps, folder)?;
        Ok(Self { name, stamps })
    }

    /// Answers `question` and saves that, or else returns why it has no answer.
    fn settle(&self, question: &impl Question, worker: &Worker) -> Result<Failures> {
        let answer = || {
            let answer = question.answer(&worker.lab)?;
            if stamps(question, worker.folder)? != self.stamps {
                return Err(Error::failed(
                    "a file changed while it was read; run it again once it has stopped changing",
                ));
            }
            serde_json::to_value(answer).map_err(Error::wrap)
        };
        let answered = catch_unwind(AssertUnwindSafe(answer));
        worker.lab.monitor.check()?;
        match answered.unwrap_or_else(|_| Err(Error::failed("it crashed; this is a bug"))) {
            Ok(fields) => {
                let warnings = Vec::new();
                (worker.store).save(&[(self.name.clone(), Saved { fields, warnings })])?;
                Ok(Failures::new())
            }
            Err(error) => Ok(Failures::from([(self.name.clone(), format!("{error:#}"))])),
        }
    }
}

fn current_folder() -> Result<Folder> {
    let folder = std::env::current_dir().context("cannot find the current folder")?;
    Ok(Folder::new(&folder))
}

/// Gives each of `questions` its answer, or the reason that it has none. Answers are kept in
/// `work_folder`. With `slurm`, the program's task command must call [`answer_in_task`].
pub fn answer_all<Q: Question>(
    questions: &[Q],
    work_folder: &Path,
    slurm: Option<TaskResources>,
    lab: &Lab,
    program: &Program,
) -> Result<Vec<Result<Q::Answer, String>>> {
    let folder = current_folder()?;
    let store = Store::new(folder.resolve(work_folder));
    let advice = format!(
        "give {} a folder that you can write to",
        blklab_base::Setting::WorkDir
    );
    let _lock = store.lock(&lab.monitor, &advice)?;
    let keys = keys(questions, &folder, &lab.part(0.0..CHECKING), program)?;
    let names: HashSet<_> = keys.iter().flatten().map(|key| &key.name[..]).collect();
    let load = || store.load(|name| names.contains(name));
    let pending = || -> Result<Vec<(&Q, &Key)>> {
        let (saved, mut seen) = (load()?.0, HashSet::new());
        let keyed = questions.iter().zip(&keys);
        let keyed = keyed.filter_map(|(question, key)| Some((question, key.as_ref().ok()?)));
        let is_new = |(_, key): &(_, &Key)| !saved.has(&key.name) && seen.insert(key.name.clone());
        Ok(keyed.filter(is_new).collect())
    };
    let damaged = load()?.1;
    Store::warn_of(&damaged, &lab.monitor);
    Store::remove(&damaged)?;

    let left = pending()?;
    lab.monitor.send(Event::Notice(&format!(
        "{} trace(s): {} already done, and {} to run; finished work is kept in {}",
        Grouped(questions.len() as u64),
        Grouped((names.len() - left.len()) as u64),
        Grouped(left.len() as u64),
        shown(work_folder)
    )));
    let worker = Worker {
        lab: lab.part(CHECKING..1.0),
        folder: &folder,
        store: &store,
    };
    let failures = match slurm {
        Some(resources) if !left.is_empty() => {
            let listed = |(question, key): (_, &Key)| slurm::Listed {
                work: (question, key.name.clone()),
                keys: vec![key.name.clone()],
            };
            let batches = |_| Ok(pending()?.into_iter().map(listed).collect());
            slurm::run(batches, &SlurmSettings::of(resources), &worker, program)?
        }
        _ => answer_here(&left, &worker)?,
    };

    let saved = load()?.0;
    let answer = |key: &Result<Key>| {
        let key = key.as_ref().map_err(|error| format!("{error:#}"))?;
        let lost = || "its saved answer has gone; run it again".to_owned();
        let found = saved.get(&key.name).map_err(|error| error.to_string())?;
        let found = found.ok_or_else(|| failures.get(&key.name).cloned().unwrap_or_else(lost))?;
        serde_json::from_value(found.fields).map_err(|error| error.to_string())
    };
    let shorten = |message: String| folder.shorten(&message, &[]);
    Ok(keys
        .iter()
        .map(|key| answer(key).map_err(shorten))
        .collect())
}

/// A file that cannot be read costs only its own question.
fn keys(
    questions: &[impl Question],
    folder: &Folder,
    lab: &Lab,
    program: &Program,
) -> Result<Vec<Result<Key>>> {
    let activity = lab.monitor.begin("checking");
    let (mut fingerprinter, mut keys) = (Fingerprinter::new(program)?, Vec::new());
    for question in questions {
        lab.monitor.check()?;
        keys.push(Key::of(question, &mut fingerprinter, folder));
        activity.set(Some(keys.len() as f64 / questions.len() as f64));
    }
    Ok(keys)
}

/// One after another, so that each has all of the threads and the memory, as it would alone.
fn answer_here(pending: &[(&impl Question, &Key)], worker: &Worker) -> Result<Failures> {
    let size = |key: &Key| 1.0 + key.stamps.iter().map(Stamp::length).sum::<u64>() as f64;
    let total: f64 = pending.iter().map(|(_, key)| size(key)).sum();
    let (mut failures, mut done) = (Failures::new(), 0.0);
    for (question, key) in pending {
        let mut each = worker.clone();
        each.lab = worker.lab.part(done / total..(done + size(key)) / total);
        failures.extend(key.settle(*question, &each)?);
        done += size(key);
    }
    Ok(failures)
}

/// Does the work of one Slurm task of [`answer_all`], as [`run_task`](crate::run_task) does a
/// sweep's.
pub fn answer_in_task<Q: Question>(
    task: usize,
    list: &Path,
    lab: &Lab,
    program: &Program,
) -> Result<()> {
    let (mut fingerprinter, folder) = (Fingerprinter::new(program)?, current_folder()?);
    slurm::serve(task, list, lab, |(question, name): &(Q, String), worker| {
        lab.monitor.send(Event::Notice(&shown(question.trace())));
        let worker = Worker {
            folder: &folder,
            ..worker.clone()
        };
        let problem = match Key::of(question, &mut fingerprinter, &folder) {
            Ok(key) if key.name == *name => return key.settle(question, &worker),
            Ok(_) => slurm::OTHER_FILES.to_owned(),
            Err(error) => format!("on the node, {error:#}"),
        };
        Ok(Failures::from([(name.clone(), problem)]))
    })
}
