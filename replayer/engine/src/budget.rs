//! Which caches can share a pass over the trace within the memory budget, and which fit in none.
//!
//! What a cache takes depends on the policy and the trace, so it is measured as the cache fills.
//! If the caches could outgrow the budget, a quick pass finds how the footprint grows. That tells
//! what each will take in the end, early enough to put it off to another pass or to refuse it.

use std::num::NonZeroUsize;

use blklab_base::{Bytes, Concern, Diagnostic, Setting};
use blklab_policy::Entry;

use crate::Error;
use crate::footprint::Growth;
use crate::gauge::{Gauge, SHARED_ENTRY, is_too_much};
use crate::numbering::EntryLimits;

/// The program itself, the stretches of the trace that it has decoded, and a drain.
const OVERHEAD: Bytes = Bytes::mib(48);
/// What a cache's arrays may have beyond their contents, besides an eighth.
const SLACK: Bytes = Bytes::mib(12);
/// Shared entries are worth more passes only while this many caches can share each decoding.
const FEWEST_SHARERS: usize = 4;

/// What a job will take by the end of the trace.
#[derive(Clone, Copy)]
struct Forecast {
    least: Bytes,
    most: Bytes,
}

pub(crate) struct Budget {
    /// As the user gave it, and the part that is for the caches.
    given: Bytes,
    pub(crate) memory: Bytes,
    threads: usize,
    pub(crate) growth: Option<Growth>,
    /// The shared entries that an earlier pass ended with, and whether they were too few.
    shared: (u64, bool),
}

fn times(memory: Bytes, factor: f64) -> Bytes {
    Bytes((memory.0 as f64 * factor) as u64)
}

fn ratio(whole: u64, part: u64) -> f64 {
    (whole as f64 / part.max(1) as f64).max(1.0)
}

/// The part of what a job takes that grows as its caches fill.
fn growing(gauge: &Gauge) -> Bytes {
    let other = gauge.at_start + gauge.holdings.queued + SHARED_ENTRY * gauge.holdings.shared;
    gauge.used.saturating_sub(other)
}

impl Budget {
    /// `taken` is the part of `given` that holds what a first pass found.
    pub(crate) fn new(given: Bytes, taken: Bytes, threads: NonZeroUsize) -> Self {
        let memory = given.saturating_sub(taken);
        Self {
            given,
            memory: memory - OVERHEAD.min(memory / 2),
            threads: threads.get(),
            growth: None,
            shared: (0, false),
        }
    }

    /// How many entries `counters` caches may share. Half the budget is left for their own.
    pub(crate) fn entry_limits(&self, counters: usize) -> EntryLimits {
        let entries = |memory: Bytes, caches: usize| memory.0 / (SHARED_ENTRY * caches as u64).0;
        let sharers = counters.min(self.threads.max(FEWEST_SHARERS));
        let affordable = entries(self.memory / 2, sharers).min(1 << 30);
        EntryLimits {
            most: Entry(if self.shared.1 { 0 } else { affordable as u32 }),
            unconditional: Entry(entries(self.memory / 8, counters).clamp(1 << 20, 1 << 23) as u32),
        }
    }

    /// Notes how many entries a pass has `shared`, and whether those `overflowed`.
    pub(crate) fn learn(&mut self, shared: u64, overflowed: bool) {
        self.shared = (shared.max(self.shared.0), overflowed || self.shared.1);
    }

    /// Whether these jobs have filled enough to go by, and could outgrow the budget.
    pub(crate) fn wants_growth<'a>(&self, gauges: impl Iterator<Item = &'a Gauge>) -> bool {
        let (mut now, mut when_full) = (Bytes::ZERO, 0.0);
        for gauge in gauges {
            now += growing(gauge);
            let fills = ratio(gauge.holdings.capacity, gauge.holdings.blocks);
            when_full += gauge.used.0 as f64 + growing(gauge).0 as f64 * (fills - 1.0);
        }
        self.growth.is_none() && now > SLACK * 2 && when_full > self.memory.0 as f64
    }

    fn forecast(&self, gauge: &Gauge) -> Forecast {
        let (holdings, used) = (gauge.holdings, gauge.used);
        let Some(growth) = &self.growth else {
            let (least, most) = (used, used * 2);
            return Forecast { least, most };
        };
        let (whole, so_far) = (growth.whole(), growth.after(holdings.accesses));
        let by_blocks = ratio(whole.blocks, so_far.blocks);
        let by_runs = if gauge.takes_runs {
            ratio(whole.starts, so_far.starts)
        } else {
            by_blocks
        };
        let fills = ratio(holdings.capacity, holdings.blocks);
        // A full cache goes on growing by its ghosts, or as its runs are cut up.
        let ages = if gauge.takes_runs { 1.5 } else { 2.0 };
        let sure = times(growing(gauge).saturating_sub(SLACK), 8.0 / 9.0);
        let most = by_blocks
            .max(by_runs)
            .min(fills * ages * (by_runs / by_blocks).max(1.0));
        let backlog = ratio(whole.accesses, holdings.accesses);
        let backlog = times(holdings.queued.saturating_sub(SLACK), backlog - 1.0);
        Forecast {
            least: used.max(times(sure, by_blocks.min(by_runs).min(fills))),
            most: times(used + times(growing(gauge), most - 1.0) + backlog, 1.25),
        }
    }

    /// Whether a job will not fit, even in a pass of its own.
    pub(crate) fn refuses(&self, gauge: &Gauge) -> bool {
        is_too_much(self.forecast(gauge).least, self.memory)
    }

    /// The error for the stack called `name`, which it [refuses](Self::refuses).
    pub(crate) fn refusal(&self, name: &str, gauge: &Gauge) -> Error {
        let caches = self.forecast(gauge).most;
        let needed = (self.given.saturating_sub(self.memory) + caches).max(OVERHEAD + caches);
        let step = Bytes::mib(1) * (1 << (needed.0 >> 20).max(1).ilog2().saturating_sub(4));
        let needed = step * needed.0.div_ceil(step.0);
        let (memory, given) = (Setting::Memory, self.given);
        let problem = if gauge.holdings.queued > gauge.used / 2 {
            format!(
                "the disk behind `{name}` cannot keep up, and the requests that wait for it need up \
                 to {needed} of memory, where {memory} is {given}; use {} closed, or give {memory} \
                 {}MiB",
                Setting::Pace,
                needed.0 >> 20
            )
        } else {
            format!(
                "`{name}` needs up to {needed} of memory at this size, where {memory} is {given}; \
                 give {memory} {}MiB, or use a smaller cache, a larger {}, or a sample with {}",
                needed.0 >> 20,
                Setting::BlockSize,
                Setting::Thin
            )
        };
        Error::Options(problem)
    }

    /// A warning, if the stack called `name` has not kept to a budget that is too small to enforce.
    pub(crate) fn excess(&self, name: &str, gauge: &Gauge) -> Option<Diagnostic> {
        (gauge.used > self.memory).then(|| {
            let message = format!(
                "`{name}` took {}, which {} does not cover, so it had a pass to itself",
                gauge.used,
                Setting::Memory
            );
            Diagnostic::new(Concern::OverBudget, message)
        })
    }

    /// A filter that passes jobs while they will fit together, and always the first.
    pub(crate) fn admission(&self) -> impl FnMut(&Gauge) -> bool {
        let mut taken = None;
        move |gauge| {
            let shared = gauge.holdings.shared;
            let to_share = self.shared.0.saturating_sub(shared) * u64::from(shared > 0);
            let needed = (self.forecast(gauge).least).max(gauge.used + gauge.growth);
            let total = taken.unwrap_or(Bytes::ZERO) + needed + SHARED_ENTRY * to_share;
            let fits = taken.is_none() || total <= self.memory;
            taken = if fits { Some(total) } else { taken };
            fits
        }
    }
}
