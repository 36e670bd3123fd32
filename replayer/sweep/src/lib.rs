//! Replays every combination of traces, disks, policies and sizes in a plan, and merges the results
//! into one table. docs/sweep.md describes the plan and the table.
//!
//! Finished work is saved beside the plan, so a sweep that was stopped or extended does only what
//! is missing. The work runs on this machine's threads, or as a Slurm job array.
//!
//! ```
//! use blklab_run::Lab;
//! use blklab_sweep::{Program, SweepSpec};
//!
//! let folder = tempfile::tempdir()?;
//! let trace = "time_ns,device,op,offset,length\n0,a,read,0,4096\n1,a,read,0,4096\n";
//! std::fs::write(folder.path().join("t.csv"), trace)?;
//! let plan = "traces = 't.csv'\npolicies = ['lru', 'arc']\nsizes = ['1MiB', '2MiB']";
//! std::fs::write(folder.path().join("plan.toml"), plan)?;
//!
//! let (lab, program) = (Lab::new(blklab_policies::registry()), Program::default());
//! let sweep = SweepSpec::new(folder.path().join("plan.toml")).prepare(&lab, &program)?;
//! assert_eq!(sweep.status()?.remaining(), 4);
//!
//! let output = sweep.open_output()?;
//! let result = sweep.run()?;
//! output.write(&result.table)?;
//! result.check()?;
//! assert_eq!(sweep.status()?.remaining(), 0);
//! assert!(folder.path().join("plan.results.csv").exists());
//! # Ok::<(), blklab_base::Error>(())
//! ```

mod batch;
mod check;
mod fingerprint;
mod folder;
mod grid;
mod keys;
mod local;
mod merge;
mod plan;
mod program;
mod questions;
mod scenario;
mod slurm;
mod status;
mod store;
mod sweep;
mod table_file;
mod work;

pub use merge::SweepResult;
pub use program::Program;
pub use slurm::run_task;
pub use status::{RowStatus, Status};
pub use sweep::{Sweep, SweepSpec};
pub use table_file::TableFile;

/// What the other blklab crates share with this one. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::questions::{Question, TaskResources, answer_all, answer_in_task};
}
