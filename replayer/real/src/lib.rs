//! Replays onto real disks and files, safely, and calibrates models from them.
//!
//! [`Targets::claim`] checks the targets and the trace against each other, and writes nothing. The
//! result is a [`blklab_engine::Target`], for a trace that has passed through [`Targets::map`].
//! docs/real-disks.md lists what is refused, and why.
//!
//! ```no_run
//! use std::os::unix::fs::MetadataExt;
//! use std::sync::Arc;
//!
//! use blklab_engine::{Options, Storage, replay};
//! use blklab_real::{Settings, Targets};
//! use blklab_tracefile::ReadOptions;
//!
//! let open = || ReadOptions::default().open_path("db.blt");
//! let trace = std::fs::metadata("db.blt")?;
//! let is_trace = |file: &std::fs::Metadata| (file.dev(), file.ino()) == (trace.dev(), trace.ino());
//! let read_only = Settings::default();
//! let targets = Arc::new(Targets::claim(&["copy.img"], open()?.as_mut(), &is_trace, &read_only)?);
//!
//! let mut options = Options::default();
//! options.storage = Storage::Real(targets.clone());
//! let policies = [blklab_policy::Registry::default().parse("none")?];
//! let report = replay(&|| Ok(targets.map(open()?)), &policies, &[], &options)?;
//! for warning in targets.warnings().iter().chain(&report.warnings) {
//!     eprintln!("{warning}");
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod backend;
mod buffer;
mod calibrate;
mod error;
mod guard;
mod mapping;
mod medium;
mod queue;
mod settings;
mod sys;
mod targets;

pub use calibrate::{Calibration, DiskKind, calibrate};
pub use error::Error;
pub use settings::{Access, IoMethod, Mapping, Settings};
pub use targets::{TargetSummary, Targets};
