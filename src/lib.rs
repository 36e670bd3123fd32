//! Replays block I/O traces against many caches at once, and says which to deploy.
//!
//! A request is a plain serde value: an [`AdviceSpec`], a [`ReplaySpec`], a [`CurveSpec`] or a
//! [`StatsSpec`]. It runs in a [`Lab`], which holds the policies, the resources and a [`Monitor`].
//! Its answer is a plain value too, and a [`Report`] that can be shown as text, JSON, CSV or a page.
//!
//! ```no_run
//! use blklab::{AdviceSpec, Plain, Report, TraceSpec};
//!
//! let mut question = AdviceSpec::new(TraceSpec::new("db.blt"));
//! question.budget = Some("200GiB".parse()?);
//! question.charts = true;
//! let advice = question.run(&blklab::lab())?;
//! println!("{}", advice.recommended().policy);
//! std::fs::write("advice.html", advice.to_html(&Plain))?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`run_command`] is the whole `blklab` command, with any policies of your own in it.

mod cli;
mod commands;
mod context;
mod failure;
mod flags;
mod front_end;
#[cfg(test)]
mod help_examples;
mod input;
mod output;
mod resources;

pub use blklab_advisor::{self as advisor, Advice, AdviceSpec, Fleet, FleetSpec};
pub use blklab_base::{self as base, Diagnostic, Error, Event, Monitor, Result};
pub use blklab_engine as engine;
pub use blklab_policies::registry;
pub use blklab_policy as policy;
pub use blklab_report::{FrontEnd, Plain, Report};
pub use blklab_run::{
    self as run, CurveSpec, Curves, Lab, ReplayResult, ReplaySpec, Stats, StatsSpec, TraceSpec,
};
pub use blklab_sweep::{self as sweep, SweepSpec};
pub use cli::run_command;

/// A lab with every built-in policy.
pub fn lab() -> Lab {
    Lab::new(registry())
}
