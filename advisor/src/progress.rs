//! Shares a job's progress among passes whose number is not known ahead.

use std::cell::Cell;

use blklab_base::Monitor;

/// Once the expected work is done, each further pass takes it that this share is still to come.
const RESERVE: f64 = 0.05;
/// Reading a request costs this share of replaying it through a cache.
pub(crate) const READING: f64 = 0.04;

pub(crate) struct Progress {
    monitor: Monitor,
    /// The work that is expected in all, and that is left of it.
    expected: f64,
    left: Cell<f64>,
    done: Cell<f64>,
}

impl Progress {
    /// For about `expected` [work](crate::facts::TraceFacts::work).
    pub(crate) fn new(monitor: Monitor, expected: f64) -> Self {
        Self {
            monitor,
            expected,
            left: Cell::new(expected),
            done: Cell::new(0.0),
        }
    }

    /// The monitor for the next pass, which is so much `work`.
    pub(crate) fn pass(&self, work: f64) -> Monitor {
        self.left
            .set((self.left.get() - work).max(self.expected * RESERVE));
        let from = self.done.get();
        let to = from + (1.0 - from) * work / (work + self.left.get()).max(1.0);
        self.done.set(to);
        self.monitor.part(from..to)
    }
}
