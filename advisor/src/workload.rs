//! What caches are replayed on: the whole trace, or a sample of it.

use std::num::NonZeroU64;
use std::sync::Arc;

use blklab_analysis::{Regions, Sampler};
use blklab_base::trace::{self, Batch, Header, Source, Trace, read_all};
use blklab_base::{Bytes, CacheSize, Monitor, Result};
use blklab_engine::{ModelledDisks, Options, Replayed, Replayer, Stack, Storage};
use blklab_run::internal::Tracked;
use blklab_run::{Input, Lab};

use crate::facts::{DeviceFacts, TraceFacts};
use crate::progress::{Progress, READING};
use crate::trial::UNCACHED;

/// What replaying a request with no cache costs.
const UNCACHED_WORK: f64 = 0.2;

#[derive(Clone)]
pub(crate) struct Workload<'a> {
    pub(crate) lab: &'a Lab,
    input: &'a Input,
    progress: &'a Progress,
    /// What replaying one of its requests costs.
    work_per_request: f64,
    /// Its requests, if they are in memory.
    held: Option<Held>,
    /// Each thins what the one before it kept.
    samplers: Vec<Sampler>,
    /// The only device whose requests are replayed, if there is one.
    device: Option<DeviceFacts>,
    /// It has about one request in this many.
    pub(crate) factor: u64,
    pub(crate) requests: u64,
    /// How many of those belong to the warm-up.
    pub(crate) warm_up: u64,
}

/// A cache of some size that follows a policy, and the disks behind it.
pub(crate) type Setup = (String, Bytes, ModelledDisks);

#[derive(Clone)]
struct Held {
    header: Header,
    /// The last has the whole catalog, and no records.
    batches: Arc<[Batch]>,
    next: usize,
}

impl Held {
    fn new(header: Header, mut batches: Vec<Batch>, end: Batch) -> Self {
        batches.retain(|batch| !batch.is_empty());
        batches.push(end);
        Self {
            header,
            batches: batches.into(),
            next: 0,
        }
    }
}

impl Source for Held {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read(&mut self, batch: &mut Batch) -> Result<bool, trace::Error> {
        batch.clone_from(&self.batches[self.next]);
        self.next = (self.next + 1).min(self.batches.len() - 1);
        Ok(!batch.is_empty())
    }

    fn progress(&self) -> Option<f64> {
        Some((self.next + 1) as f64 / self.batches.len() as f64)
    }
}

/// A trace's requests to one device.
struct OneDevice(Box<dyn Source>, DeviceFacts);

impl Source for OneDevice {
    fn header(&self) -> &Header {
        self.0.header()
    }

    fn read(&mut self, batch: &mut Batch) -> Result<bool, trace::Error> {
        while self.0.read(batch)? {
            batch.notes.clear();
            batch.requests.retain(|request| self.1.is(request.device));
            if !batch.is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn progress(&self) -> Option<f64> {
        self.0.progress()
    }
}

impl Trace for Workload<'_> {
    fn open(&self) -> Result<Box<dyn Source>, trace::Error> {
        let source = match &self.held {
            Some(held) => Box::new(held.clone()),
            None => (self.samplers.iter()).fold(self.input.open()?, |all, by| by.apply(all)),
        };
        Ok(match &self.device {
            Some(device) => Box::new(OneDevice(source, device.clone())),
            None => source,
        })
    }
}

impl<'a> Workload<'a> {
    pub(crate) fn whole(
        lab: &'a Lab,
        input: &'a Input,
        facts: &TraceFacts,
        progress: &'a Progress,
        warm_up: u64,
    ) -> Self {
        Self {
            lab,
            input,
            progress,
            work_per_request: facts.work() as f64 / facts.mix.requests.max(1) as f64,
            held: None,
            samplers: Vec::new(),
            device: None,
            factor: 1,
            requests: facts.mix.requests,
            warm_up,
        }
    }

    /// The trace's [excerpts](crate::excerpts).
    pub(crate) fn excerpts(&self, facts: &TraceFacts, joined: bool) -> Self {
        let (mut batches, mut end) = (facts.excerpts.batches(joined), Batch::default());
        end.catalog = facts.summary.catalog.clone();
        (batches.iter_mut()).for_each(|batch| batch.catalog = end.catalog.clone());
        Self {
            requests: batches.iter().map(|b| b.requests.len() as u64).sum(),
            held: Some(Held::new(facts.header.clone(), batches, end)),
            warm_up: 0,
            ..self.clone()
        }
    }

    /// About one of its requests in `factor`, by its `regions`. They are kept in memory if they are
    /// to be `held`. `None` if none are left after the warm-up.
    pub(crate) fn thinned(
        &self,
        regions: &Regions,
        factor: u64,
        held: bool,
    ) -> Result<Option<Self>> {
        let sampler = Sampler::by_regions(regions, factor.try_into().unwrap_or(NonZeroU64::MIN));
        let mut source = sampler.apply(self.open()?);
        let (mut requests, mut batches, mut end) = (0, Vec::new(), Batch::default());
        read_all(&mut *source, &self.reading(), "sampling", |batch| {
            requests += batch.requests.len() as u64;
            end.catalog = batch.catalog.clone();
            batches.extend(held.then(|| batch.clone()));
            Ok(())
        })?;
        let warm_up = sampler.kept_of_first(self.warm_up, &mut *self.open()?)?;
        Ok((requests > warm_up).then(|| Self {
            held: held.then(|| Held::new(source.header().clone(), batches, end)),
            samplers: [&self.samplers[..], &[sampler]].concat(),
            factor: self.factor * factor,
            requests,
            warm_up,
            ..self.clone()
        }))
    }

    /// The monitor for a pass that only reads it.
    pub(crate) fn reading(&self) -> Monitor {
        self.progress.pass(self.requests as f64 * READING)
    }

    /// Its requests to `device`, all counted. There are about so many `requests`.
    pub(crate) fn of_device(&self, device: &DeviceFacts, requests: u64) -> Self {
        Self {
            requests,
            device: Some(device.clone()),
            warm_up: 0,
            ..self.clone()
        }
    }

    pub(crate) fn with_warm_up(&self, warm_up: u64) -> Self {
        Self {
            warm_up,
            ..self.clone()
        }
    }

    pub(crate) fn is_sample(&self) -> bool {
        self.factor > 1
    }

    /// The cache that is to it what one of `size`, which allocates by `unit`, is to the trace.
    pub(crate) fn scale_down(&self, size: Bytes, unit: Bytes) -> Bytes {
        (self.samplers.iter()).fold(size, |size, sampler| sampler.scale_down_in(size, unit))
    }

    /// What `size` within such a cache stands for.
    pub(crate) fn scale_up(&self, size: Bytes) -> Bytes {
        (self.samplers.iter().rev()).fold(size, |size, sampler| sampler.scale_up_size(size))
    }

    /// The largest chunk that it does justice to.
    pub(crate) fn largest_unit(&self) -> Bytes {
        let units = self.samplers.iter().map(Sampler::largest_unit);
        units.min().unwrap_or(Bytes::MAX)
    }

    /// Replays all of `setups` over one decoding.
    pub(crate) fn replay(&self, setups: &[Setup], options: &Options) -> Result<Replayed> {
        let mut options = options.clone();
        options.warm_up = self.warm_up;
        let names: Vec<_> = setups.iter().map(|(policy, ..)| policy).collect();
        let policies = self.lab.policies(&names)?.into_iter().zip(setups);
        let stack = |(policy, (_, size, disks)): (_, &Setup)| {
            let mut disks = Box::new(disks.clone());
            if self.is_sample() {
                let factor = self.factor.try_into().unwrap_or(NonZeroU64::MIN);
                disks.model = disks.model.for_sample().thinned(factor);
                disks.cache_device = disks.cache_device.take().map(|model| model.thinned(factor));
            }
            Stack::new(policy, CacheSize::Bytes(*size), Storage::Modelled(disks))
        };
        let stacks: Vec<_> = policies.map(stack).collect();
        let work = |(policy, ..): &Setup| match policy.as_str() {
            UNCACHED => UNCACHED_WORK,
            _ => self.work_per_request,
        };
        let work = setups.iter().map(work).sum::<f64>() * self.requests as f64;
        let monitor = &self.progress.pass(work);
        let activity = if self.is_sample() {
            "estimating"
        } else {
            "replaying"
        };
        let replayed = Replayer::run(&Tracked::new(self, monitor, activity), &stacks, &options)?;
        monitor.check()?;
        Ok(replayed)
    }
}
