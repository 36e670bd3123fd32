//! The traces that benchmarks run on, as .blt files.

use std::process::Command;

use anyhow::Result;
use tempfile::TempDir;

use crate::peer::libcachesim::{LibCacheSim, Stream};
use crate::peer::traces::Trace;
use crate::project::{self, Blklab};

pub(super) const P3: &str = "arc/P3";
pub(super) const P6: &str = "arc/P6";
pub(super) const CLOUDPHYSICS: &str = "cloudphysics/cloudPhysicsIO";
pub(super) const W106: &str = "cloudphysics/w106";

pub(super) struct Subject<'a> {
    pub(super) name: String,
    pub(super) block_size: u64,
    blklab: &'a Blklab,
    folder: TempDir,
}

const FILE: &str = "trace.blt";

fn original(name: &str) -> Result<Trace> {
    if name != W106 {
        return Trace::named(name);
    }
    Ok(Trace {
        name: name.to_owned(),
        path: project::public_traces()?.join(format!("{name}.trace.xz")),
        format: "u32",
        block_size: 4096,
    })
}

/// The public trace `name` as the peer reads it.
pub(super) fn stream(peer: &LibCacheSim, name: &str) -> Result<Stream> {
    peer.cut(&original(name)?)
}

impl<'a> Subject<'a> {
    fn empty(blklab: &'a Blklab, name: &str, block_size: u64) -> Result<Self> {
        Ok(Self {
            name: name.to_owned(),
            block_size,
            blklab,
            folder: tempfile::tempdir()?,
        })
    }

    pub(super) fn public(blklab: &'a Blklab, name: &str) -> Result<Self> {
        let Trace {
            mut path,
            mut format,
            block_size,
            ..
        } = original(name)?;
        let subject = Self::empty(blklab, name, block_size)?;
        if name == W106 {
            let numbers = subject.folder.path().join("numbers");
            LibCacheSim::install()?.list_u32(&path, &numbers)?;
            (path, format) = (numbers, "lirs");
        }
        let mut convert = blklab.command(["convert", "--format", format]);
        project::output(convert.arg(path).arg(subject.path()))?;
        Ok(subject)
    }

    pub(super) fn generated(blklab: &'a Blklab, workload: &str) -> Result<Self> {
        let subject = Self::empty(blklab, workload, 4096)?;
        project::output(blklab.command(["gen", workload, "-o"]).arg(subject.path()))?;
        Ok(subject)
    }

    /// The trace as the peer reads it.
    pub(super) fn stream(&self, peer: &LibCacheSim) -> Result<Stream> {
        let path = self.folder.path().join("trace.csv");
        project::output(self.blklab.command(["convert"]).arg(self.path()).arg(&path))?;
        peer.cut(&Trace {
            name: self.name.clone(),
            path,
            format: "csv",
            block_size: self.block_size,
        })
    }

    pub(super) fn path(&self) -> std::path::PathBuf {
        self.folder.path().join(FILE)
    }

    /// `blklab` with `args`, which are split at spaces, on this trace and printing JSON.
    pub(super) fn command(&self, args: &str) -> Command {
        let mut command = self.blklab.command(args.split_whitespace());
        command.arg(self.path()).arg("--json");
        command.args(["--block-size", &self.block_size.to_string()]);
        command
    }

    /// The arguments for each of `policies` with caches of each of `blocks`.
    pub(super) fn caches(&self, policies: &[&str], blocks: &[u64]) -> String {
        let sizes = blocks
            .iter()
            .map(|blocks| (blocks * self.block_size).to_string());
        format!(
            "-p {} -c {}",
            policies.join(","),
            sizes.collect::<Vec<_>>().join(",")
        )
    }

    pub(super) fn replay(&self, policies: &[&str], blocks: &[u64], threads: u32) -> Command {
        let caches = self.caches(policies, blocks);
        self.command(&format!("replay --disk none --threads {threads} {caches}"))
    }
}
