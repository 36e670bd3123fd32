//! The recorded disk: a model of each of a trace's devices, fitted from the trace's own latencies.
//!
//! A command has a service time, and needs the device to itself for a share of that. If the
//! `backlog` of such shares is long enough, the command is late. So depth slows commands down because
//! they queue, as on the device, and not because slow commands and deep queues were seen together.
//!
//! One pass over the trace (`recording`) keeps excerpts of it, and the times at which the device
//! stood still (`stalls`). The `fit` takes the backlog out of each latency, and sorts the service
//! times that remain into a `tree` by the commands' `features`. The `drive` draws from the tree, and
//! counts what the recording gave it no `evidence` for.
//!
//! A device that was seen to be full, or that may have served one command at a time, has a
//! `host_queue` in place of the backlog. Its `chooser` takes commands in an order like the recorded one.

mod backlog;
mod chooser;
mod drive;
mod evidence;
mod excerpts;
mod features;
mod fit;
mod host_queue;
mod model;
mod occupancy;
mod recording;
mod rehearsal;
mod seen;
mod spec;
mod stalls;
mod tree;

pub use self::evidence::Extrapolation;
pub(crate) use self::model::RecordedSpec;
pub use self::recording::{FitError, Recording};
