//! A loop device that cannot outlive the chore that made it.

use std::fs::File;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};

use crate::project;

pub(crate) struct LoopDevice {
    pub(crate) path: String,
    /// The kernel removes the device when this is closed, however the chore ends.
    _held: File,
}

impl LoopDevice {
    pub(crate) fn over(backing: &Path) -> Result<Self> {
        let mut attach = Command::new("losetup");
        let path = project::output(attach.args(["--find", "--show"]).arg(backing));
        let path = path.context("a loop device needs root")?.trim().to_owned();
        let held = File::open(&path);
        project::run(Command::new("losetup").args(["--detach", &path]))?;
        Ok(Self { path, _held: held? })
    }
}
