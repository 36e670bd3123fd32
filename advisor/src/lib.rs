//! Says what to do about a trace's storage: which cache to deploy, or which disk to move to, what
//! that costs, and what it gains.
//!
//! An [`AdviceSpec`] asks, and an [`Advice`] answers. The advisor reads the trace once, searches
//! the caches that could be set up on samples that it has checked, and sets the best beside the
//! other options.
//!
//! ```no_run
//! use blklab_advisor::AdviceSpec;
//! use blklab_run::{Lab, TraceSpec};
//!
//! let lab = Lab::new(blklab_policies::registry());
//! let mut question = AdviceSpec::new(TraceSpec::new("db.blt"));
//! question.budget = Some("200GiB".parse()?);
//! let advice = question.run(&lab)?;
//! println!("{}", advice.headline);
//! println!("{} at {}", advice.recommended().policy, advice.recommended().cache_bytes);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod advice;
mod alternative;
mod answer;
mod appraisal;
mod baseline;
mod candidate;
mod caveats;
mod charts;
mod check;
mod contender;
mod devices;
mod effort;
mod excerpts;
mod facts;
mod fleet;
mod goal;
mod memory;
mod periods;
mod prices;
mod progress;
mod script;
mod search;
mod shortlist;
mod spec;
mod stage;
mod study;
mod trial;
mod tuning;
mod verdict;
mod wording;
mod workload;

pub use advice::{Advice, Assessment, Finding, Topic};
pub use alternative::{
    Alternative, Baseline, CachePlan, DeviceAdvice, Kind, Observed, Running, SizeGain, Unjudged,
    Waits,
};
pub use candidate::{Design, Mode, Tool};
pub use check::SampleCheck;
pub use effort::Effort;
pub use fleet::{Choice, Division, Fleet, FleetSpec, Share, TaskResources, Volume, VolumeAdvice};
pub use prices::{Prices, Purchase};
pub use script::{CacheSetup, Needs, Scripts};
pub use spec::AdviceSpec;
pub use trial::Figures;
#[doc(hidden)]
pub use wording::percent;
