//! Names for results, which change whenever anything that a result depends on does.

use std::collections::HashMap;
use std::fs::{self, File, Metadata};
use std::io::{self, BufReader};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use blklab_base::{Context, Error, Result};
use blklab_tracefile::FileSet;
use serde::Serialize;
use sha2::{Digest, Sha256};

use crate::folder::{Folder, shown};
use crate::program::Program;
use crate::scenario::Scenario;

pub(crate) fn digest(bytes: impl AsRef<[u8]>) -> String {
    format!("{:x}", Sha256::digest(bytes))
}

fn digest_file(path: &Path) -> io::Result<String> {
    let mut hasher = Sha256::new();
    let mut file = BufReader::with_capacity(1 << 20, File::open(path)?);
    io::copy(&mut file, &mut hasher)?;
    Ok(format!("{:x}", hasher.finalize()))
}

/// A file's identity, length and times. Any write to the file changes its stamp.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Stamp {
    path: PathBuf,
    identity: (u64, u64),
    length: u64,
    times: [i64; 4],
}

fn cannot_read(path: &Path) -> String {
    format!("cannot read {}", shown(path))
}

impl Stamp {
    pub(crate) fn of(path: PathBuf) -> Result<Self> {
        let file = fs::metadata(&path).map_err(|error| {
            let advice = "name each file in full, and in a plan from the plan's folder";
            Error::failed(format!("{}: {error}; {advice}", cannot_read(&path)))
        })?;
        if !file.is_file() {
            return Err(Error::failed(format_args!(
                "{}, which is not a plain file; a sweep reads its inputs many times, so name files",
                cannot_read(&path)
            )));
        }
        Ok(Self {
            path,
            identity: (file.dev(), file.ino()),
            length: file.len(),
            times: [
                file.mtime(),
                file.mtime_nsec(),
                file.ctime(),
                file.ctime_nsec(),
            ],
        })
    }

    pub(crate) fn length(&self) -> u64 {
        self.length
    }

    pub(crate) fn is_of(&self, file: &Metadata) -> bool {
        self.identity == (file.dev(), file.ino())
    }
}

/// The stamp of every file that `scenario` reads.
pub(crate) fn stamps(scenario: &Scenario, folder: &Folder) -> Result<Vec<Stamp>> {
    trace_stamps(
        folder.resolve(&scenario.trace),
        scenario.other_files(folder),
    )
}

/// The stamp of each file of `trace`, and then of `others`.
pub(crate) fn trace_stamps(
    trace: PathBuf,
    others: impl IntoIterator<Item = PathBuf>,
) -> Result<Vec<Stamp>> {
    let traces = match FileSet::find(&trace) {
        Some(set) => set.paths().map(Path::to_owned).collect(),
        None => vec![trace],
    };
    let paths = traces.into_iter().chain(others);
    paths.map(Stamp::of).collect()
}

/// A scenario with its files as they were at one moment.
pub(crate) struct Snapshot {
    pub(crate) scenario: Scenario,
    /// Covers this program, the scenario, and the names and contents of its files.
    pub(crate) fingerprint: String,
    stamps: Vec<Stamp>,
}

impl Snapshot {
    /// Fails if a file has changed since the snapshot, so that what was read meanwhile may not be
    /// what the fingerprint covers.
    pub(crate) fn check_unchanged(&self, folder: &Folder) -> Result<()> {
        if stamps(&self.scenario, folder)? != self.stamps {
            return Err(Error::failed(
                "the trace, or a disk or hint file, changed during the sweep; run it again once \
                 they have stopped changing",
            ));
        }
        Ok(())
    }
}

/// Reads each file once, however many scenarios use it.
pub(crate) struct Fingerprinter {
    /// Two builds of one version can differ, so this is the digest of each file of the code itself.
    program: Vec<String>,
    files: HashMap<Stamp, String>,
}

impl Fingerprinter {
    pub(crate) fn new(program: &Program) -> Result<Self> {
        let digest = |path: &PathBuf| digest_file(path).with_context(|| cannot_read(path));
        Ok(Self {
            program: program.code.iter().map(digest).collect::<Result<_>>()?,
            files: HashMap::new(),
        })
    }

    pub(crate) fn snapshot(&mut self, scenario: &Scenario, folder: &Folder) -> Result<Snapshot> {
        let stamps = stamps(scenario, folder)?;
        Ok(Snapshot {
            scenario: scenario.clone(),
            fingerprint: self.fingerprint(scenario, &stamps, folder)?,
            stamps,
        })
    }

    /// Covers this program, `request`, and the names and contents of the files with `stamps`.
    pub(crate) fn fingerprint(
        &mut self,
        request: &impl Serialize,
        stamps: &[Stamp],
        folder: &Folder,
    ) -> Result<String> {
        let mut files = Vec::new();
        for stamp in stamps {
            if !self.files.contains_key(stamp) {
                let digest = digest_file(&stamp.path).with_context(|| cannot_read(&stamp.path))?;
                self.files.insert(stamp.clone(), digest);
            }
            // A relative name lets the plan's folder move without losing its results.
            let name = folder.relative(&stamp.path).to_string_lossy();
            files.push((name, self.files[stamp].clone()));
        }
        let covered = serde_json::to_vec(&(&self.program, request, files));
        Ok(digest(covered.map_err(Error::wrap)?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_changes_after_its_snapshot_is_noticed() {
        let trace = tempfile::NamedTempFile::new().unwrap();
        let scenario = Scenario {
            trace: trace.path().to_str().unwrap().to_owned(),
            disk: "none".to_owned(),
            options: Vec::new(),
        };
        let mut fingerprinter = Fingerprinter {
            program: Vec::new(),
            files: HashMap::new(),
        };
        let folder = Folder::new("/plans".as_ref());
        let before = fingerprinter.snapshot(&scenario, &folder).unwrap();
        before.check_unchanged(&folder).unwrap();
        fs::write(&trace, "1\n").unwrap();
        assert!(before.check_unchanged(&folder).is_err());
        let after = fingerprinter.snapshot(&scenario, &folder).unwrap();
        assert_ne!(before.fingerprint, after.fingerprint);
    }
}
