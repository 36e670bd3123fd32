//! Says which cache to deploy for a trace, how big, and in which write mode.
//!
//! An [`AdviceSpec`] asks, and an [`Advice`] answers. The advisor surveys the trace, lists the
//! designs and sizes that could be set up, replays them, and chooses among those that it replayed.
//!
//! ```no_run
//! use blklab_advisor::AdviceSpec;
//! use blklab_run::{Lab, TraceSpec};
//!
//! let lab = Lab::new(blklab_policies::registry());
//! let mut question = AdviceSpec::new(TraceSpec::new("db.blt"));
//! question.budget = Some("200GiB".parse()?);
//! let advice = question.run(&lab)?;
//! println!("{} at {}", advice.recommended().policy, advice.recommended().cache_bytes);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod advice;
mod answer;
mod candidate;
mod caveats;
mod facts;
mod goal;
mod script;
mod search;
mod shortlist;
mod spec;
mod study;
mod trial;
mod wording;
mod workload;

pub use advice::{Advice, Assessment, Finding, Topic};
pub use candidate::{Design, Mode, Tool};
pub use script::{CacheSetup, Needs, Scripts};
pub use search::Effort;
pub use spec::AdviceSpec;
pub use trial::Figures;
#[doc(hidden)]
pub use wording::percent;
