//! Traits and building blocks for blklab cache policies.
//!
//! Most policies only choose victims, and implement [`Replacement`]. One that also decides what to
//! read or write, and when, implements [`Cache`] and acts through [`Io`]. Either becomes a [`Part`]
//! in a [`Registry`]. Policies do no I/O, read no clock and count nothing.
//!
//! ```
//! use blklab_policy::{Entry, Links, List, Part, Registry, Replacement, Touch};
//!
//! #[derive(Default)]
//! struct Lifo(Links, List);
//!
//! impl Replacement for Lifo {
//!     fn hit(&mut self, _: Entry, _: Touch) {}
//!     fn evict(&mut self) -> Entry {
//!         self.1.pop_back(&self.0).expect("the cache holds a block")
//!     }
//!     fn insert(&mut self, entry: Entry, _: Touch) {
//!         self.1.push_back(&mut self.0, entry);
//!     }
//!     fn remove(&mut self, entry: Entry) {
//!         self.1.remove(&mut self.0, entry);
//!     }
//! }
//!
//! let mut registry = Registry::default();
//! registry.add(Part::replacement("lifo", "Evicts the newest block", |_, _| Ok(Lifo::default())));
//! let policy = registry.parse("lifo+write-through")?;
//! # Ok::<(), blklab_policy::PolicyError>(())
//! ```

mod cache;
mod counter;
mod counting;
mod entry;
mod hindsight;
mod io;
mod list;
mod part;
mod policy;
mod registry;
mod replacement;
#[doc(hidden)]
pub mod runs;
mod setup;
mod span;
mod store;
mod uncached;
mod write_through;

pub use blklab_base::{Param, Params, SettingError as PolicyError};
pub use cache::{Cache, Event, Request, RequestId};
pub use counter::{Counter, Misses, Run, RunKind};
pub use entry::{Entry, PerEntry};
pub use hindsight::{Hindsight, Need};
pub use io::{Buffer, CommitAfter, DeviceIo, DiskId, Io, Location, Piggyback, Prefetch, Stored};
pub use list::{Links, List};
pub use part::{Family, Home, Part};
pub use policy::{Below, Policy};
pub use registry::Registry;
pub use replacement::{Replacement, Touch};
pub use setup::{DiskFacts, Durability, Pool, PoolLayout, PoolSpec, Setup};
pub use span::{EntrySet, Span};
pub use store::Store;
