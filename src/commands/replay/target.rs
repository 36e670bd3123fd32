//! The arguments that choose real disks.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use anyhow::Context;
use blklab_base::Bytes;
use blklab_engine::{Options, Storage};
use blklab_real::{Access, IoMethod, Mapping, Settings, Targets};
use blklab_tracefile::Source;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::failure;
use crate::input::Input;

/// More than any device's queue, and as many threads as it is fair to start.
const DEEPEST: usize = 4096;

#[derive(clap::Args)]
#[command(next_help_heading = "Real disks")]
pub(super) struct TargetArgs {
    /// Replay onto this block device or file, read-only unless writes are allowed. Repeat it as
    /// DEVICE=PATH for a trace of several devices. With --disk, that model is shown beside it
    #[arg(long, value_name = "PATH", conflicts_with_all = ["disks", "cache_disk", "data_paths"])]
    target: Vec<OsString>,
    /// How to fit a trace that is too large for its target, or misaligned
    #[arg(long, value_name = "HOW", value_delimiter = ',', requires = "target")]
    #[arg(value_parser = mapping_parser())]
    map: Vec<Mapping>,
    #[command(flatten)]
    access: AccessArgs,
}

/// How a target may be used. The command must have an argument whose id is `target`.
#[derive(clap::Args)]
pub(crate) struct AccessArgs {
    /// Write to the target, if it is unused and is blank or holds only what blklab wrote. A missing
    /// file is made
    #[arg(long, requires = "target")]
    allow_writes: bool,
    /// DESTROY what the target holds, such as a file system. One that is in use is still refused
    #[arg(long, requires = "allow_writes")]
    overwrite: bool,
    /// Use only this much of the target, from its start; also the size of a file that is made
    #[arg(long, value_name = "SIZE", requires = "target")]
    target_size: Option<Bytes>,
    /// How to issue I/O [default: io_uring where the kernel allows it]
    #[arg(long, value_name = "METHOD", requires = "target")]
    #[arg(value_parser = one_of(IoMethod::ALL, |method| PossibleValue::new(method.name())))]
    io: Option<IoMethod>,
}

/// Parses any of `all`, each of which is typed as `value` says.
pub(crate) fn one_of<T: Copy + Send + Sync + 'static>(
    all: &'static [T],
    value: fn(T) -> PossibleValue,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(all.iter().copied().map(value)).try_map(move |name| {
        let mut all = all.iter().copied();
        all.find(|each| value(*each).get_name() == name)
            .ok_or("no such value")
    })
}

fn mapping_parser() -> impl TypedValueParser<Value = Mapping> {
    one_of(Mapping::ALL, |mapping| {
        PossibleValue::new(mapping.name()).help(match mapping {
            Mapping::Pack => "Leave out what is never read or written; seeks get shorter",
            Mapping::Align => "Round requests to the target's sectors",
            _ => "Fold addresses into the target; distinct blocks may become one",
        })
    })
}

impl AccessArgs {
    pub(crate) fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.access = match (self.allow_writes, self.overwrite) {
            (false, _) => Access::Read,
            (true, false) => Access::Write,
            (true, true) => Access::Overwrite,
        };
        (settings.size, settings.io) = (self.target_size, self.io);
        settings
    }
}

pub(crate) fn explain(error: blklab_real::Error) -> anyhow::Error {
    match error.is_usage() {
        true => failure::usage(error),
        false => error.into(),
    }
}

/// Sets `stop` on the first SIGINT or SIGTERM. A second ends the process at once.
pub(crate) fn stop_on_signals(stop: &Arc<AtomicBool>) -> anyhow::Result<()> {
    for signal in [SIGINT, SIGTERM] {
        flag::register_conditional_default(signal, stop.clone())
            .and_then(|_| flag::register(signal, stop.clone()))
            .context("cannot handle signals")?;
    }
    Ok(())
}

impl TargetArgs {
    pub(super) fn is_given(&self) -> bool {
        !self.target.is_empty()
    }

    /// Every path that a target could mean, since only the trace tells where a device's name ends.
    pub(super) fn paths(&self) -> impl Iterator<Item = &OsStr> {
        self.target.iter().flat_map(|target| {
            let text = target.as_bytes();
            let starts = (0..text.len()).filter(|start| *start == 0 || text[start - 1] == b'=');
            starts.map(|start| OsStr::from_bytes(&text[start..]))
        })
    }

    pub(super) fn allows_writes(&self) -> bool {
        self.access.allow_writes
    }

    /// Checks the targets against the trace, and holds them. Nothing is written yet.
    pub(super) fn claim(
        &self,
        input: &Input,
        mut source: Box<dyn Source>,
        options: &Options,
    ) -> anyhow::Result<Arc<Targets>> {
        let mut settings = self.access.settings();
        settings.depth = options.queue_depth.get().clamp(settings.depth, DEEPEST);
        settings.block_size = options.block_size;
        settings.mappings.clone_from(&self.map);
        settings.stop = options.stop.clone();
        if let Storage::Modelled(disks) = &options.storage {
            settings.model = Some(disks.model.clone());
        }
        let is_trace = |file: &std::fs::Metadata| input.is_same_file(file);
        let targets = Targets::claim(&self.target, &mut *source, &is_trace, &settings);
        targets.map(Arc::new).map_err(explain)
    }

    pub(super) fn mappings(&self) -> Vec<&'static str> {
        let chosen = Mapping::ALL.iter().filter(|each| self.map.contains(each));
        chosen.map(|mapping| mapping.name()).collect()
    }
}
