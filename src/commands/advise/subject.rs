//! What candidates are replayed on: the whole trace, or a sample of it.

use std::num::NonZeroU64;
use std::sync::Arc;

use blklab_base::{Bytes, CacheSize};
use blklab_engine::{Options, Report};
use blklab_tracefile::{Batch, MemorySource};

use super::candidate::Candidate;
use super::census::Census;
use super::trial::{Figures, Trial, UNCACHED};
use crate::commands::replay::parse_policies;
use crate::failure;
use crate::input::{Input, Sieve, Thinning};

pub(super) struct Subject<'a> {
    input: &'a Input,
    /// The sample, if it is one.
    thinned: Option<MemorySource>,
    pub(super) size: Size,
}

/// How much of the trace a subject has.
#[derive(Clone, Copy)]
pub(super) struct Size {
    /// As `--thin` takes it.
    pub(super) thin: Option<NonZeroU64>,
    /// Its caches are so many times smaller than those that they stand for.
    pub(super) scale: u64,
    pub(super) requests: u64,
    /// How many of those belong to the warm-up.
    pub(super) warm_up: u64,
}

impl Size {
    pub(super) fn whole(census: &Census, warm_up: u64) -> Self {
        Self {
            thin: None,
            scale: 1,
            requests: census.requests,
            warm_up,
        }
    }
}

impl<'a> Subject<'a> {
    pub(super) fn whole(input: &'a Input, census: &Census, warm_up: u64) -> Self {
        Self {
            input,
            thinned: None,
            size: Size::whole(census, warm_up),
        }
    }

    /// With about one request in `thin`, or `None` if that leaves none after the warm-up.
    pub(super) fn sample(
        input: &'a Input,
        census: &Census,
        thin: NonZeroU64,
        warm_up: u64,
    ) -> anyhow::Result<Option<Self>> {
        let thinning = Arc::new(Thinning::new(&census.regions, thin));
        let (mut source, mut batch) = (thinning.clone().apply(input.open()?), Batch::default());
        let mut batches = Vec::new();
        while source.read(&mut batch)? {
            batches.push(batch.clone());
        }
        batches.push(batch);
        let size = Size {
            thin: Some(thin),
            scale: thinning.scale,
            requests: batches.iter().map(|b| b.requests.len() as u64).sum(),
            warm_up: kept_of_first(warm_up, input, &thinning)?,
        };
        Ok((size.requests > size.warm_up).then(|| Self {
            input,
            thinned: Some(MemorySource::new(source.header().clone(), batches)),
            size,
        }))
    }

    pub(super) fn uncached(&self, options: &Options) -> anyhow::Result<(Report, Figures)> {
        self.replay(UNCACHED, Bytes::ZERO, options)
    }

    pub(super) fn attempt(&self, candidate: Candidate, options: &Options) -> anyhow::Result<Trial> {
        let (policy, size) = candidate.shrunk(self.size.scale);
        let (mut report, mut figures) = self.replay(&policy, size, options)?;
        figures.dirty_bytes_max = (figures.dirty_bytes_max * self.size.scale).min(candidate.size);
        Ok(Trial {
            candidate,
            figures,
            is_estimate: self.thinned.is_some(),
            measures: report.results.swap_remove(0).measures,
        })
    }

    fn replay(
        &self,
        policy: &str,
        size: Bytes,
        options: &Options,
    ) -> anyhow::Result<(Report, Figures)> {
        let open = || match &self.thinned {
            Some(sample) => Ok(Box::new(sample.clone()) as _),
            None => self.input.open(),
        };
        let mut options = options.clone();
        options.warm_up = self.size.warm_up;
        let (policies, sizes) = (parse_policies(&[policy])?, [CacheSize::Bytes(size)]);
        let report = blklab_engine::replay(&open, &policies, &sizes, &options);
        let report = report.map_err(|error| match error.is_usage() {
            true => failure::usage(error),
            false => error.into(),
        })?;
        let figures = Figures::of(
            &report.results[0].measures,
            report.requests - options.warm_up,
        );
        Ok((report, figures))
    }
}

/// How many of the trace's first `count` requests `thinning` keeps.
fn kept_of_first(count: u64, input: &Input, thinning: &Thinning) -> anyhow::Result<u64> {
    let (mut source, mut batch, mut sieve) = (input.open()?, Batch::default(), Sieve::default());
    let (mut left, mut kept) = (count as usize, 0);
    while left > 0 && source.read(&mut batch)? {
        let requests = &batch.requests[..left.min(batch.requests.len())];
        kept += (requests.iter().filter_map(|r| sieve.pass(thinning, r))).count() as u64;
        left -= requests.len();
    }
    Ok(kept)
}
