//! The discrete-event engine: one stack of caches, its devices, and time.
//!
//! Follow a read of two blocks through a cache that holds only the first.
//!
//! 1. `simulation` takes the read from a batch and offers it to a pacer (`pace`), which decides
//!    when it is due.
//! 2. `event_loop` handles every event up to that time. Then `machine::requests` admits the read,
//!    and the top tier's policy is called with it.
//! 3. The policy answers through [`Io`](blklab_policy::Io), in `machine::actions`. It serves the
//!    first block from its buffer, which is a hit. For the second it allocates a buffer
//!    (`machine::buffers`) and serves from that, which is a miss.
//! 4. `machine::gather` turns the miss into a *transfer*, which is one command for one device, and
//!    merges adjacent blocks into it. `layout` says which disk that is. If the cache sits on a
//!    device, the hit makes a transfer too. The read now waits for its transfers.
//! 5. When the policy returns, each transfer is submitted to the `queue` of its row in the table of
//!    `devices`. The queue holds it behind any overlapping I/O, and until the device can take more.
//! 6. `machine::dispatch` starts it on the row's backend. A model says at once when it will end, and
//!    a real device says so when it has. If the backend is the next tier, the transfer becomes a
//!    request to that tier, which goes through steps 2 to 7 in its turn. If it is a `raid` array,
//!    the transfer becomes I/O on the array's members.
//! 7. The event loop moves the clock to the next completion. That ends the read's last wait, so it
//!    is added to the `counters`, and the pacer learns that it has finished.
//!
//! After the last request the tiers are drained from the top down, and `measures` turns the
//! counters into results. For verification and on real devices, `data` moves real bytes beside all
//! of this.

mod counters;
mod data;
mod data_paths;
mod devices;
mod event_loop;
mod layout;
mod log_buffer;
mod machine;
mod measures;
mod pace;
mod queue;
mod raid;
mod raid_map;
mod simulation;
mod throttle;
mod transfer;

pub use self::data::{fill_with_stamps, is_stamped};
pub(crate) use self::layout::Layout;
pub(crate) use self::pace::first_tasks;
pub(crate) use self::simulation::Simulation;
