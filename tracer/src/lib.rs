//! Records live block I/O with eBPF.
//!
//! [`Target::resolve`] finds the devices, and a [`Recorder`] loads the probe, pairs its events and
//! yields one record for each I/O. docs/capture.md says what counts as one.
//!
//! It needs root, or `CAP_BPF` and `CAP_PERFMON`, and a tokio runtime with I/O and time enabled.
//!
//! ```no_run
//! use std::fs::File;
//!
//! use blklab_base::Nanos;
//! use blklab_tracefile::BltWriter;
//! use blklab_tracer::{Options, Recorder, Target};
//!
//! # async fn record() -> Result<(), Box<dyn std::error::Error>> {
//! let targets = Target::resolve("/dev/nvme0n1".as_ref())?;
//! let mut recorder = Recorder::start(&targets, &Options::default())?;
//! let mut trace = BltWriter::new(File::create_new("db.blt")?, recorder.header())?;
//! while recorder.summary().elapsed < Nanos::secs(10) {
//!     trace.write(&recorder.next_batch().await?)?;
//! }
//! let (last, _summary) = recorder.stop().await?;
//! trace.write(&last)?;
//! trace.finish()?;
//! # Ok(())
//! # }
//! ```

mod error;
mod kernel;
mod order;
mod pairing;
mod recorder;
mod summary;
mod target;
#[allow(dead_code, reason = "the probe uses the rest")]
mod wire;

pub use error::Error;
pub use recorder::{Options, Recorder};
pub use summary::Summary;
pub use target::Target;
