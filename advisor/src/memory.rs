//! How the memory budget is shared out.

use blklab_base::trace::Request;
use blklab_base::{Bytes, Error, Result, Setting};

use crate::candidate::Candidate;
use crate::facts::TraceFacts;

/// The program, the first pass's tables and the stretches of the trace that are being decoded.
const OVERHEAD: Bytes = Bytes::mib(80);
/// What fitting the recorded disk takes meanwhile.
const FIT: Bytes = Bytes::mib(96);
const LEAST: Bytes = Bytes::mib(128);
/// The part of the overhead that the engine allows for itself.
const ENGINE: Bytes = Bytes::mib(48);
/// The most that a replay takes for each run of blocks that its cache holds, and for each block.
const PER_RUN: Bytes = Bytes(160);
const PER_BLOCK: Bytes = Bytes(4);
const LONGEST_RUN: u64 = 64;

#[derive(Clone, Copy)]
pub(crate) struct Memory(Bytes);

impl Memory {
    /// Refuses a `budget` in which not even the first pass fits.
    pub(crate) fn new(budget: Bytes, fits_disk: bool) -> Result<Self> {
        let least = LEAST + FIT * u64::from(fits_disk);
        if budget < least {
            return Err(Error::usage(format_args!(
                "advice on this trace needs a {} of at least {least}, and has {budget}; give more",
                Setting::Memory
            )));
        }
        Ok(Self(budget - OVERHEAD))
    }

    /// How many requests one sample may hold. There are two while one is drawn to replace another.
    pub(crate) fn sample_requests(self) -> u64 {
        self.0.0 / 8 / size_of::<Request>() as u64
    }

    /// What is left for the caches of the replays.
    fn for_caches(self) -> Bytes {
        self.0 - self.0 / 3
    }

    /// The engine's budget.
    pub(crate) fn for_replays(self) -> Bytes {
        self.for_caches() + ENGINE
    }

    /// What a replay of the whole trace through `candidate` takes.
    fn replay(candidate: &Candidate, facts: &TraceFacts) -> Bytes {
        let held = candidate
            .size
            .min(facts.footprint_in(candidate.allocation()));
        let (blocks, run) = (
            facts.block.fit(held).0,
            facts.block.fit(facts.mean_length()).0,
        );
        PER_BLOCK * blocks + PER_RUN * (blocks / run.clamp(1, LONGEST_RUN))
    }

    /// How many times the trace must be thinned for a replay through `candidate` to fit.
    pub(crate) fn factor(self, candidate: &Candidate, facts: &TraceFacts) -> u64 {
        let needed = Self::replay(candidate, facts);
        needed.0.div_ceil(self.for_caches().0).max(1)
    }

    /// The budget with which it would fit unthinned.
    pub(crate) fn needed(candidate: &Candidate, facts: &TraceFacts) -> Bytes {
        let needed = OVERHEAD + Self::replay(candidate, facts) * 3 / 2;
        let step = Bytes::mib(if needed < Bytes::mib(1024) { 1 } else { 1024 });
        step * (needed.0 / step.0 + 1)
    }
}
