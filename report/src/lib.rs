//! Results as tables, JSON, CSV and pages.
//!
//! The answer to every job is a [`Report`]. Its JSON and CSV are those that the `blklab` command
//! prints, and its page is one file that works offline.
//!
//! ```no_run
//! use blklab_report::{Plain, Report};
//! use blklab_run::{Lab, ReplaySpec, TraceSpec};
//!
//! let lab = Lab::new(blklab_policy::Registry::default());
//! let mut spec = ReplaySpec::new(TraceSpec::new("db.blt"), &["none"], &[]);
//! spec.charts = true;
//! let result = spec.run(&lab)?;
//! println!("{}", result.to_text(&Plain));
//! std::fs::write("db.html", result.to_html(&Plain))?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod advice;
mod curves;
mod flat;
mod fleet;
mod front_end;
mod html;
mod provenance;
mod replay;
mod report;
mod stats;
mod table;

pub use front_end::{FrontEnd, Plain};
pub use report::Report;

/// What the other blklab crates share with this one. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::flat::{to_csv, to_json};
    pub use crate::table::{Table, percent};
}
