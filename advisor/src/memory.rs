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
/// What a replay takes for each block that its cache holds.
const PER_BLOCK: u64 = 320;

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

    /// What is left for the replays.
    pub(crate) fn for_replays(self) -> Bytes {
        self.0 - self.0 / 3
    }

    /// What a replay of the whole trace through `candidate` takes.
    fn replay(candidate: &Candidate, facts: &TraceFacts) -> Bytes {
        let held = candidate
            .size
            .min(facts.footprint_in(candidate.allocation()));
        Bytes(PER_BLOCK) * facts.block.fit(held).0
    }

    /// How many times the trace must be thinned for a replay through `candidate` to fit.
    pub(crate) fn factor(self, candidate: &Candidate, facts: &TraceFacts) -> u64 {
        let needed = Self::replay(candidate, facts);
        needed.0.div_ceil(self.for_replays().0).max(1)
    }

    /// The budget with which it would fit unthinned.
    pub(crate) fn needed(candidate: &Candidate, facts: &TraceFacts) -> Bytes {
        let needed = OVERHEAD + Self::replay(candidate, facts) * 3 / 2;
        let step = Bytes::mib(if needed < Bytes::mib(1024) { 1 } else { 1024 });
        step * (needed.0 / step.0 + 1)
    }
}
