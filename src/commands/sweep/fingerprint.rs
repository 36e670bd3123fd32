//! Names for results, which change whenever anything that a result depends on does.

use std::collections::HashMap;
use std::fs::{self, File, Metadata};
use std::io::{self, BufReader};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use blklab_base::Printable;
use blklab_tracefile::FileSet;
use sha2::{Digest, Sha256};

use super::scenario::Scenario;

pub(super) fn digest(bytes: impl AsRef<[u8]>) -> String {
    format!("{:x}", Sha256::digest(bytes))
}

fn digest_file(path: &Path) -> io::Result<String> {
    let mut hasher = Sha256::new();
    let mut file = BufReader::with_capacity(1 << 20, File::open(path)?);
    io::copy(&mut file, &mut hasher)?;
    Ok(format!("{:x}", hasher.finalize()))
}

/// The name of one cache's result in the scenario that has `fingerprint`.
pub(super) fn key(fingerprint: &str, policy: &str, size: Option<&str>) -> String {
    digest(serde_json::json!([fingerprint, policy, size]).to_string())
}

/// A file at one moment. Any write to it gives another stamp.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Stamp {
    path: PathBuf,
    identity: (u64, u64),
    length: u64,
    times: [i64; 4],
}

fn cannot_read(path: &Path) -> String {
    format!("cannot read {}", Printable(&path.to_string_lossy()))
}

impl Stamp {
    pub(super) fn of(path: PathBuf) -> anyhow::Result<Self> {
        let file = fs::metadata(&path).map_err(|error| {
            let advice = "name each file in full, from the plan's folder";
            anyhow::anyhow!("{}: {error}; {advice}", cannot_read(&path))
        })?;
        ensure!(
            file.is_file() && path != Path::new("-"),
            "{}, which is not a plain file; a sweep reads its inputs many times, so name files",
            cannot_read(&path)
        );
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

    pub(super) fn is_of(&self, file: &Metadata) -> bool {
        self.identity == (file.dev(), file.ino())
    }
}

/// Of every file that `scenario` reads.
pub(super) fn stamps(scenario: &Scenario) -> anyhow::Result<Vec<Stamp>> {
    let traces = match FileSet::find(&scenario.trace) {
        Some(set) => set.paths().map(Path::to_owned).collect(),
        None => vec![PathBuf::from(&scenario.trace)],
    };
    let paths = traces.into_iter().chain(scenario.side_files());
    paths.map(Stamp::of).collect()
}

/// A scenario with its files as they were at one moment.
#[derive(Clone)]
pub(super) struct Snapshot {
    pub(super) scenario: Scenario,
    /// Covers this program, the scenario, and the names and contents of its files.
    pub(super) fingerprint: String,
    pub(super) stamps: Vec<Stamp>,
}

impl Snapshot {
    /// Whatever was read between the snapshot and a success here was what the fingerprint covers.
    pub(super) fn check_unchanged(&self) -> anyhow::Result<()> {
        ensure!(
            stamps(&self.scenario)? == self.stamps,
            "the trace, or a disk or hint file, changed during the sweep; run it again once they \
             have stopped changing"
        );
        Ok(())
    }
}

/// Reads each file once, however many scenarios use it.
pub(super) struct Fingerprinter {
    /// Two builds of one version can differ, so this is the digest of the executable itself.
    program: String,
    files: HashMap<Stamp, String>,
}

impl Fingerprinter {
    pub(super) fn new() -> anyhow::Result<Self> {
        let path = Path::new("/proc/self/exe");
        Ok(Self {
            program: digest_file(path).with_context(|| cannot_read(path))?,
            files: HashMap::new(),
        })
    }

    pub(super) fn snapshot(&mut self, scenario: &Scenario) -> anyhow::Result<Snapshot> {
        let stamps = stamps(scenario)?;
        let mut files = Vec::new();
        for stamp in &stamps {
            if !self.files.contains_key(stamp) {
                let digest = digest_file(&stamp.path).with_context(|| cannot_read(&stamp.path))?;
                self.files.insert(stamp.clone(), digest);
            }
            files.push((stamp.path.to_string_lossy(), self.files[stamp].clone()));
        }
        Ok(Snapshot {
            scenario: scenario.clone(),
            fingerprint: digest(serde_json::to_vec(&(&self.program, scenario, files))?),
            stamps,
        })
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
            flags: Vec::new(),
        };
        let mut fingerprinter = Fingerprinter {
            program: String::new(),
            files: HashMap::new(),
        };
        let before = fingerprinter.snapshot(&scenario).unwrap();
        before.check_unchanged().unwrap();
        fs::write(&trace, "1\n").unwrap();
        assert!(before.check_unchanged().is_err());
        let after = fingerprinter.snapshot(&scenario).unwrap();
        assert_ne!(before.fingerprint, after.fingerprint);
    }
}
