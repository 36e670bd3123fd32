//! Replays a trace against many caches at once.
//!
//! A [`Stack`] is one or more tiers of cache over some storage. A [`Replayer`] plays any list of
//! them over one decoding of a trace, and gives a result or an error for each. The same inputs give
//! the same results at any number of threads. [`replay()`] is a short way to compare some policies
//! at some sizes.
//!
//! ```
//! use blklab_base::Nanos;
//! use blklab_disks::DiskModel;
//! use blklab_engine::{Options, Replayer, Stack};
//! use blklab_tracefile::ReadOptions;
//!
//! const TRACE: &[u8] = b"time_ns,device,op,offset,length\n0,sda,read,0,4096\n0,sda,read,0,4096\n";
//! let open = || ReadOptions::default().open_bytes("example", TRACE);
//! // `blklab_policies::registry` has the real caches.
//! let policy = blklab_policy::Registry::default().parse("none")?;
//! let disk = DiskModel::parse("linear:startup=10ms:transfer=1ms")?;
//! let stacks = [Stack::new(policy, "64MiB".parse()?, disk.into())];
//!
//! let outcome = Replayer::run(&open, &stacks, &Options::default())?.results.remove(0)?;
//! assert_eq!(outcome.measures.cost(), Some(Nanos::millis(2 * (10 + 8)).into()));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod backend;
mod budget;
mod counting;
mod disk_log;
mod error;
mod first_pass;
mod footprint;
mod gauge;
mod job;
mod metrics;
mod numbering;
mod options;
mod outcome;
mod pass;
mod plan;
mod raid_level;
mod replay;
mod replayer;
mod round;
mod slab;
mod stack;
mod survey;
mod timed;
mod trace_facts;

pub use backend::{Backend, DiskLimits, Order, Payloads, Tag, Target};
pub use blklab_base::trace::{SIDE_BY_SIDE, Trace};
pub use disk_log::DiskLog;
pub use error::Error;
pub use metrics::{
    Breakdown, Commits, DiskMeasures, Fairness, GroupMeasures, History, Latency, Measures,
    Prefetches, Queueing, Runner, Timing, TotalTime, Traffic, Verification, Wear, Window,
    WindowWaits, Windows, WriteBehind,
};
pub use options::{Array, DataPaths, ModelledDisks, Options, Pace, Storage, Verify};
pub use outcome::{Outcome, Replayed, Report};
pub use raid_level::Raid;
pub use replay::replay;
pub use replayer::Replayer;
pub use stack::Stack;
pub use timed::{fill_with_stamps, is_stamped};
