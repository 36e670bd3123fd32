//! The distinct stacks of a replay: how each is built, and what has become of it.

use std::cmp::Reverse;
use std::sync::Arc;

use blklab_base::{Blocks, Bytes, Setting};
use blklab_disks::DiskModel;
use blklab_policy::{Entry, Hindsight, Setup};

use crate::budget::Budget;
use crate::counting::Counting;
use crate::gauge::Gauge;
use crate::job::{Engine, Job, contain_panic};
use crate::survey::Survey;
use crate::timed::{Layout, Simulation};
use crate::{Error, Measures, Options, Outcome, Pace, Stack, Storage, Verify};

/// What one stack's failure does to the others.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum OnFailure {
    Continue,
    EndReplay,
}

/// A stack that stands for all those identical to it.
struct Distinct {
    stack: Stack,
    /// What each tier is built with.
    capacities: Vec<Blocks>,
    layout: Layout,
    /// The measures of each tier, once it has finished or failed.
    result: Option<Result<Vec<Measures>, Error>>,
}

/// A stack as the caller gave it.
struct Asked {
    /// The size of each tier.
    sizes: Vec<Bytes>,
    distinct: usize,
}

pub(crate) struct Plan {
    pub(crate) options: Options,
    pub(crate) budget: Budget,
    pub(crate) footprint: Option<Blocks>,
    hindsight: Arc<Hindsight>,
    on_failure: OnFailure,
    asked: Vec<Asked>,
    distinct: Vec<Distinct>,
}

impl Plan {
    /// `refusal` gives the reason, if the caller already knows that a stack cannot be played.
    pub(crate) fn new(
        stacks: &[Stack],
        survey: Survey,
        refusal: &dyn Fn(&Stack) -> Option<Error>,
        options: &Options,
        on_failure: OnFailure,
    ) -> Result<Self, Error> {
        let mut plan = Self {
            options: options.clone(),
            budget: Budget::new(options.memory, survey.memory(), options.threads),
            footprint: survey.footprint,
            hindsight: Arc::new(survey.hindsight),
            on_failure,
            asked: Vec::new(),
            distinct: Vec::new(),
        };
        for stack in stacks {
            plan.add(stack, &survey.ends, refusal(stack));
        }
        if on_failure == OnFailure::EndReplay {
            // The largest cache's error says how large a device would do for all of them.
            let refused = |asked: &&Asked| plan.distinct[asked.distinct].result.is_some();
            let refused = plan.asked.iter().filter(refused);
            if let Some(largest) = refused.min_by_key(|asked| Reverse(&asked.sizes)) {
                plan.distinct[largest.distinct].result.take().transpose()?;
            }
        }
        Ok(plan)
    }

    /// `ends` has the highest address used on each device, if a first pass found that.
    fn add(&mut self, stack: &Stack, ends: &[Bytes], refusal: Option<Error>) {
        let (block_size, footprint) = (self.options.block_size, self.footprint.unwrap_or_default());
        let (mut sizes, mut capacities) = (Vec::new(), Vec::new());
        for tier in &stack.tiers {
            let blocks = tier.size.blocks(block_size, footprint);
            sizes.push(block_size.size_of(blocks));
            capacities.push(tier.policy.capacity(blocks));
        }
        let layout = match stack.storage.array() {
            Some(array) => Layout::striped(array, block_size, ends),
            None => Layout::Separate,
        };
        let refusal = refusal.or_else(|| self.check(stack, &sizes, &layout, ends).err());
        let new = Distinct {
            stack: stack.clone(),
            capacities,
            layout,
            result: refusal.map(Err),
        };
        let same = self.distinct.iter().position(|old| self.is_same(old, &new));
        let distinct = same.unwrap_or_else(|| {
            self.distinct.push(new);
            self.distinct.len() - 1
        });
        self.asked.push(Asked { sizes, distinct });
    }

    fn check(
        &self,
        stack: &Stack,
        sizes: &[Bytes],
        layout: &Layout,
        ends: &[Bytes],
    ) -> Result<(), Error> {
        stack.check(self.options.block_size)?;
        let needed = layout.needed_per_disk().or(ends.iter().copied().max());
        let capacity = stack.storage.modelled().and_then(|d| d.model.capacity());
        if let (Some(needed), Some(capacity)) = (needed, capacity)
            && needed > capacity
        {
            return Err(Error::DiskTooSmall { needed, capacity });
        }
        for (tier, size) in stack.tiers.iter().zip(sizes) {
            let capacity = tier.device.as_ref().and_then(DiskModel::capacity);
            if let Some(capacity) = capacity.filter(|capacity| capacity < size) {
                return Err(Error::Options(format!(
                    "a cache of {size} does not fit on a {} of {capacity}; choose a larger one",
                    Setting::CacheDisk
                )));
            }
        }
        Ok(())
    }

    fn is_same(&self, a: &Distinct, b: &Distinct) -> bool {
        let options = &self.options;
        let mut tiers = a.stack.tiers.iter().zip(&b.stack.tiers);
        a.result.is_none()
            && b.result.is_none()
            && a.capacities == b.capacities
            && tiers.all(|(a, b)| a.policy.text() == b.policy.text() && a.device == b.device)
            && a.stack.pace == b.stack.pace
            && a.stack.seed(options) == b.stack.seed(options)
            && a.stack.storage == b.stack.storage
    }

    pub(crate) fn stack(&self, index: usize) -> &Stack {
        &self.distinct[index].stack
    }

    /// The distinct stacks that have neither finished nor failed.
    pub(crate) fn waiting(&self) -> Vec<usize> {
        let all = 0..self.distinct.len();
        all.filter(|index| self.distinct[*index].result.is_none())
            .collect()
    }

    /// Keeps what has become of a stack. Returns its error if that is to end the whole replay.
    pub(crate) fn record(
        &mut self,
        index: usize,
        result: Result<Vec<Measures>, Error>,
    ) -> Result<(), Error> {
        self.distinct[index].result = match result {
            Err(error) if self.on_failure == OnFailure::EndReplay => return Err(error),
            result => Some(result),
        };
        Ok(())
    }

    fn setup(&self, stack: &Stack, capacity: Blocks) -> Setup {
        let mut setup = Setup::new(capacity, self.options.block_size);
        setup.seed = stack.seed(&self.options);
        setup.disk = stack.storage.facts();
        setup.hindsight = self.hindsight.clone();
        setup
    }

    /// The job for a stack, if counting its hits is all that it takes.
    pub(crate) fn counting_job(&self, index: usize) -> Result<Option<Job>, Error> {
        let (options, distinct) = (&self.options, &self.distinct[index]);
        let stack = &distinct.stack;
        let ([tier], Storage::None, None, Verify::Off) = (
            &stack.tiers[..],
            &stack.storage,
            options.breakdown,
            options.verify,
        ) else {
            return Ok(None);
        };
        let capacity = distinct.capacities[0];
        let setup = self.setup(stack, capacity);
        // The pass gives back the entries that it does not need.
        let build = || Ok(tier.policy.counter(&setup, Entry(u32::MAX))?);
        let takes_runs = contain_panic(&stack.name(), || Ok(tier.policy.takes_runs()))?;
        let (counter, mut gauge) = Gauge::of(takes_runs, || contain_panic(&stack.name(), build));
        let held = capacity * u64::from(!tier.policy.is_uncached());
        gauge.holdings.capacity = held.0;
        Ok(counter?.map(|counter| Job {
            stack: index,
            name: stack.name(),
            gauge,
            engine: Engine::Counting(Box::new(Counting::new(
                counter,
                held,
                options.history.is_some(),
            ))),
        }))
    }

    pub(crate) fn timed_job(&self, index: usize, pace: Pace) -> Result<Job, Error> {
        let (options, distinct) = (&self.options, &self.distinct[index]);
        let stack = &distinct.stack;
        let capacities = distinct.capacities.iter().copied();
        let mut setups: Vec<_> = capacities.map(|c| self.setup(stack, c)).collect();
        if pace == Pace::Serial {
            for setup in &mut setups {
                setup.use_time = options.use_time;
            }
        }
        let all_take_runs = || Ok(stack.tiers.iter().all(|tier| tier.policy.takes_runs()));
        let takes_runs = contain_panic(&stack.name(), all_take_runs)?;
        let build = || Simulation::new(stack, &setups, distinct.layout.clone(), pace, options);
        let (simulation, gauge) = Gauge::of(takes_runs, || contain_panic(&stack.name(), build));
        Ok(Job {
            stack: index,
            name: stack.name(),
            gauge,
            engine: Engine::Timed(Box::new(simulation?)),
        })
    }

    /// A result for each stack that was asked for, with `playing` for those still under way.
    pub(crate) fn results_so_far(&self, playing: &[Job]) -> Vec<Result<Outcome, Error>> {
        let result = |asked: &Asked| match &self.distinct[asked.distinct].result {
            Some(Ok(measures)) => Ok(self.outcome(asked, measures.clone())),
            Some(Err(error)) => Err(error.duplicate()),
            None => match playing.iter().find(|job| job.stack == asked.distinct) {
                Some(job) => Ok(self.outcome(asked, job.snapshot())),
                None => Err(Error::Stopped),
            },
        };
        self.asked.iter().map(result).collect()
    }

    pub(crate) fn into_results(mut self) -> Vec<Result<Outcome, Error>> {
        let mut results = self.results_so_far(&[]);
        // Of identical stacks, the first gets the error itself, with the type of its cause.
        for (asked, result) in self.asked.iter().zip(&mut results) {
            if let Some(Err(error)) = self.distinct[asked.distinct].result.take() {
                *result = Err(error);
            }
        }
        results
    }

    fn outcome(&self, asked: &Asked, measures: Vec<Measures>) -> Outcome {
        let tiers = self.stack(asked.distinct).tiers.iter().zip(&asked.sizes);
        let outcomes = tiers.zip(measures).map(|((tier, size), measures)| Outcome {
            policy: tier.policy.text().to_owned(),
            cache_bytes: *size,
            measures,
            below: Vec::new(),
            tiers: Vec::new(),
        });
        let mut below: Vec<_> = outcomes.collect();
        let top = below.remove(0);
        Outcome { below, ..top }
    }
}
