//! A token bucket, for whatever may run ahead of a steady rate for a while.

use std::num::NonZeroU64;

use blklab_base::Nanos;

/// Tokens are counted as the time that it takes to earn them. It starts full.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bucket {
    capacity: Nanos,
    /// When it will be full again, if nothing more is taken.
    full_at: Nanos,
}

impl Bucket {
    pub(crate) fn new(capacity: Nanos) -> Self {
        let full_at = Nanos::ZERO;
        Self { capacity, full_at }
    }

    /// A full one that is `factor` times smaller.
    pub(crate) fn shrunk(self, factor: NonZeroU64) -> Self {
        Self::new(self.capacity / factor.get())
    }

    /// Takes `cost`, and returns when it is paid for: `now`, or later if the bucket runs dry.
    #[inline]
    pub(crate) fn take(&mut self, now: Nanos, cost: Nanos) -> Nanos {
        self.full_at = self.full_at.max(now) + cost;
        self.full_at.saturating_sub(self.capacity).max(now)
    }
}
