//! The folder in which finished work is kept.
//!
//! Each file of results appears whole, and is named by the digest of its contents, so writers never
//! clash and damage shows. Only the build that wrote a result can know its key, so the format is
//! free to change.

use std::collections::HashMap;
use std::fs::{self, File, TryLockError};
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use blklab_base::{Concern, Context, Diagnostic, Error, Event, Monitor, Result};
use blklab_tracefile::Destination;
use serde::{Deserialize, Serialize};

use crate::fingerprint::digest;
use crate::folder::shown;

const EXTENSION: &str = "tsv";
const LOCK_POLL: Duration = Duration::from_millis(50);

/// One cache's result.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Saved {
    pub(crate) fields: serde_json::Value,
    pub(crate) warnings: Vec<Diagnostic>,
}

/// Results by their keys, as text, which takes a tenth of the memory of parsed values.
#[derive(Default)]
pub(crate) struct Results(HashMap<String, String>);

impl Results {
    pub(crate) fn has(&self, key: &str) -> bool {
        self.0.contains_key(key)
    }

    pub(crate) fn get(&self, key: &str) -> Result<Option<Saved>> {
        let saved = self.0.get(key).map(|text| serde_json::from_str(text));
        saved.transpose().map_err(Error::wrap)
    }
}

/// Writes a file that appears whole or not at all.
pub(crate) fn write_whole(path: &Path, contents: &[u8]) -> Result<()> {
    let mut destination = Destination::open(path, &[], false)?;
    let written = destination.file().write_all(contents);
    (written.and_then(|()| destination.commit()))
        .with_context(|| format!("cannot write {}", shown(path)))?;
    Ok(())
}

pub(crate) struct Store {
    pub(crate) folder: PathBuf,
}

impl Store {
    pub(crate) fn new(folder: PathBuf) -> Self {
        Self { folder }
    }

    fn results_folder(&self) -> PathBuf {
        self.folder.join("results")
    }

    /// Makes the folder, and waits until no other sweep is using it. That only saves work: two at
    /// once would do no harm.
    pub(crate) fn lock(&self, monitor: &Monitor, if_unwritable: &str) -> Result<File> {
        let folder = self.results_folder();
        fs::create_dir_all(&folder)
            .with_context(|| format!("cannot make {} ({if_unwritable})", shown(&folder)))?;
        let path = self.folder.join("lock");
        let file = File::create(&path).with_context(|| format!("cannot write {}", shown(&path)))?;
        let locked = match file.try_lock() {
            Err(TryLockError::WouldBlock) => {
                monitor.send(Event::Notice(&format!(
                    "Waiting for another sweep in {} to end",
                    shown(&self.folder)
                )));
                // Polling lets the monitor stop the wait.
                loop {
                    monitor.check()?;
                    std::thread::sleep(LOCK_POLL);
                    match file.try_lock() {
                        Err(TryLockError::WouldBlock) => {}
                        locked => break locked,
                    }
                }
            }
            locked => locked,
        };
        if let Err(TryLockError::Error(error)) = locked {
            let message = format!(
                "cannot lock {} ({error}), so two sweeps at once would repeat work",
                shown(&path)
            );
            monitor.send(Event::Warning(&Diagnostic::new(Concern::Other, message)));
        }
        Ok(file)
    }

    pub(crate) fn warn_of(damaged: &[PathBuf], monitor: &Monitor) {
        for path in damaged {
            let message = format!("{} is damaged, so its work is to do again", shown(path));
            monitor.send(Event::Warning(&Diagnostic::new(Concern::Other, message)));
        }
    }

    pub(crate) fn remove(damaged: &[PathBuf]) -> Result<()> {
        damaged.iter().try_for_each(|path| {
            fs::remove_file(path).with_context(|| format!("cannot remove {}", shown(path)))
        })
    }

    pub(crate) fn save(&self, results: &[(String, Saved)]) -> Result<()> {
        if results.is_empty() {
            return Ok(());
        }
        let mut text = String::new();
        for (key, saved) in results {
            text += &format!(
                "{key}\t{}\n",
                serde_json::to_string(saved).map_err(Error::wrap)?
            );
        }
        let name = format!("{}.{EXTENSION}", digest(&text));
        write_whole(&self.results_folder().join(name), text.as_bytes())
    }

    /// The results whose keys are `wanted`, and the files that are damaged and were passed over.
    pub(crate) fn load(&self, wanted: impl Fn(&str) -> bool) -> Result<(Results, Vec<PathBuf>)> {
        let (mut results, mut damaged) = (Results::default(), Vec::new());
        let folder = self.results_folder();
        let cannot_read = |path: &Path| format!("cannot read {}", shown(path));
        let entries = match fs::read_dir(&folder) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok((results, damaged)),
            entries => entries.with_context(|| cannot_read(&folder))?,
        };
        for entry in entries {
            let path = entry.with_context(|| cannot_read(&folder))?.path();
            if path.extension().is_none_or(|ending| ending != EXTENSION) {
                continue;
            }
            let bytes = fs::read(&path).with_context(|| cannot_read(&path))?;
            if path.file_stem().is_none_or(|name| *name != *digest(&bytes)) {
                damaged.push(path);
                continue;
            }
            let text = String::from_utf8_lossy(&bytes);
            let lines = text.lines().filter_map(|line| line.split_once('\t'));
            for (key, saved) in lines.filter(|(key, _)| wanted(key)) {
                results.0.insert(key.to_owned(), saved.to_owned());
            }
        }
        Ok((results, damaged))
    }
}
