//! The memory that one job takes, which is watched while it plays.

use std::sync::atomic::{AtomicU64, Ordering};

use blklab_base::{Bytes, heap};

/// Without a count of allocations, what the hungriest policy is taken to keep for each entry that
/// stands for a run, and for each that stands for one block and may have ghosts beside it.
const RUN: Bytes = Bytes(80);
const BLOCK: Bytes = Bytes(140);
/// The same for each entry that counting caches share.
pub(crate) const SHARED_ENTRY: Bytes = Bytes(20);
/// A job that takes less is never refused, since the program itself takes more.
const NEGLIGIBLE: Bytes = Bytes::mib(16);

/// What an engine has at one moment.
#[derive(Clone, Copy, Default)]
pub(crate) struct Holdings {
    /// The most buffers or entries of its own that it has had.
    pub(crate) entries: u64,
    /// The entries that it shares with other counting caches.
    pub(crate) shared: u64,
    /// The engine's own memory for requests and I/Os that wait, and for data.
    pub(crate) queued: Bytes,
    pub(crate) data: Bytes,
    /// The blocks that its caches hold, and the most that they will.
    pub(crate) blocks: u64,
    pub(crate) capacity: u64,
    /// How many block accesses it has played.
    pub(crate) accesses: u64,
}

/// The memory of all the jobs in a pass.
pub(crate) struct Total {
    used: AtomicU64,
    limit: Bytes,
}

impl Total {
    pub(crate) fn new(used: Bytes, limit: Bytes) -> Self {
        let used = AtomicU64::new(used.0);
        Self { used, limit }
    }

    /// Takes back the memory of a job that has been dropped.
    pub(crate) fn release(&self, used: Bytes) {
        self.used.fetch_sub(used.0, Ordering::Relaxed);
    }
}

/// Whether a job that takes so much cannot be played even alone.
pub(crate) fn is_too_much(used: Bytes, limit: Bytes) -> bool {
    used > limit.max(NEGLIGIBLE)
}

#[derive(Clone, Copy, Default)]
pub(crate) struct Gauge {
    /// Whether its policies keep state by runs, and no ghosts.
    pub(crate) takes_runs: bool,
    pub(crate) holdings: Holdings,
    pub(crate) used: Bytes,
    /// What it took before it had played anything, and what its last round added.
    pub(crate) at_start: Bytes,
    pub(crate) growth: Bytes,
}

impl Gauge {
    /// Runs `build`, and returns its result with the gauge for that.
    pub(crate) fn of<T>(takes_runs: bool, build: impl FnOnce() -> T) -> (T, Self) {
        let before = heap::net();
        let built = build();
        let net = heap::net().zip(before).map(|(now, before)| now - before);
        let used = Bytes(net.unwrap_or(0).max(0) as u64);
        let gauge = Self {
            takes_runs,
            used,
            at_start: used,
            ..Self::default()
        };
        (built, gauge)
    }

    /// Starts a round on this thread. The job that `is_first` in its pass gives way to no other.
    pub(crate) fn watch<'a>(&'a mut self, total: &'a Total, is_first: bool) -> Watch<'a> {
        Watch {
            before: self.used,
            net_before: heap::net(),
            gauge: self,
            total,
            is_first,
        }
    }
}

/// A gauge during one round.
pub(crate) struct Watch<'a> {
    gauge: &'a mut Gauge,
    total: &'a Total,
    is_first: bool,
    before: Bytes,
    net_before: Option<isize>,
}

impl Watch<'_> {
    /// Takes a reading, and returns whether the job may go on.
    #[inline]
    pub(crate) fn has_room(&mut self, holdings: Holdings) -> bool {
        let used = match heap::net().zip(self.net_before) {
            Some((now, before)) => {
                Bytes(self.before.0.saturating_add_signed((now - before) as i64))
            }
            None => {
                let entry = if self.gauge.takes_runs { RUN } else { BLOCK };
                let entries = entry * holdings.entries + SHARED_ENTRY * holdings.shared;
                entries + holdings.queued + holdings.data
            }
        };
        let change = used.0.wrapping_sub(self.gauge.used.0);
        (self.gauge.holdings, self.gauge.used) = (holdings, used);
        self.gauge.growth = used.saturating_sub(self.before);
        if change == 0 {
            return true;
        }
        let total = self.total.used.fetch_add(change, Ordering::Relaxed);
        if self.is_first {
            !is_too_much(used, self.total.limit)
        } else {
            total.wrapping_add(change) <= self.total.limit.0
        }
    }
}
