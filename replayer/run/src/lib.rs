//! Replays, statistics and curves of a trace, asked for and answered as plain values.
//!
//! A request, such as a [`ReplaySpec`], is a serde value that the command line, a sweep plan and a
//! program all build alike. It runs in a [`Lab`].
//!
//! ```no_run
//! use blklab_run::{Lab, ReplaySpec, TraceSpec};
//!
//! // `blklab_policies::registry` has the real caches.
//! let lab = Lab::new(blklab_policy::Registry::default());
//! let mut spec = ReplaySpec::new(TraceSpec::new("db.blt"), &["none"], &[]);
//! spec.disks.disk = Some("ssd".to_owned());
//! for outcome in spec.run(&lab)?.results {
//!     println!("{}: {:?}", outcome.policy, outcome.measures.cost());
//! }
//! # Ok::<(), blklab_base::Error>(())
//! ```

mod curves;
mod flat;
mod input;
mod lab;
mod lru_line;
mod progress;
mod replay;
mod stats;
mod workload;

pub use curves::{CurvePoint, CurveSpec, Curves, Sampling};
pub use flat::FlatTable;
pub use input::{Input, Provenance, TraceSpec};
#[doc(hidden)]
pub use input::{detail, parse_unit};
pub use lab::{Job, Lab};
pub use replay::disks::DiskSpec;
pub use replay::pacing::PaceSpec;
pub use replay::result::{Measured, MeasuredTarget, Modelled, PolicyKind, ReplayResult};
pub use replay::spec::ReplaySpec;
pub use replay::target::TargetSpec;
pub use replay::tier::TierSpec;
pub use stats::{Stats, StatsSpec};

/// What the other blklab crates share with this one. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::lru_line::LruLine;
    pub use crate::progress::Tracked;
    pub use crate::replay::background::Background;
    pub use crate::replay::disk_check::evidence_warnings;
    pub use crate::replay::warnings::{
        loss_warning, no_device_warning, warm_up_too_long, what_if_warning,
    };
    pub use crate::workload::Workload;
}
