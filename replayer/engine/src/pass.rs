//! One pass over the trace: the jobs that share it, and the threads that play them.

use std::cmp::Reverse;

use blklab_base::trace::{Batch, Header, Source};
use blklab_base::{Concern, Diagnostic, Setting, TaskId};
use blklab_policy::Family;
use rayon::ThreadPool;
use rayon::prelude::*;

use crate::gauge::Total;
use crate::job::{Engine, Job};
use crate::plan::Plan;
use crate::round::{Round, RoundBuilder};
use crate::timed::first_tasks;
use crate::trace_facts::TraceFacts;
use crate::{Error, Pace};

/// With no more blocks than this, a cache is quicker on shared entries than on runs of its own.
const SMALL_CACHE: u64 = 1 << 18;

pub(crate) struct Pass {
    /// Those still playing. One that fails or no longer fits in memory is removed.
    pub(crate) jobs: Vec<Job>,
    /// The stacks that need a timed job, which cannot be built before the pace is known.
    unbuilt: Vec<usize>,
    /// The first task of each trace, if this one combines several.
    first_tasks: Option<Vec<TaskId>>,
    wants_hints: bool,
    builder: RoundBuilder,
    /// The round to play next.
    round: Round,
    /// The one after it, which is decoded meanwhile if there is a thread to spare.
    next_round: Round,
    pool: Option<ThreadPool>,
}

impl Pass {
    /// A pass for some of the plan's `stacks`. Call [`start`](Self::start) before playing it.
    pub(crate) fn new(plan: &mut Plan, stacks: &[usize], header: &Header) -> Result<Self, Error> {
        let (mut jobs, mut unbuilt) = (Vec::new(), Vec::new());
        for &stack in stacks {
            match plan.counting_job(stack) {
                Ok(Some(job)) => jobs.push(job),
                Ok(None) => unbuilt.push(stack),
                Err(error) => plan.record(stack, Err(error))?,
            }
        }
        let gauges = || jobs.iter().map(|job: &Job| &job.gauge);
        let prefers_runs = gauges().all(|gauge| gauge.takes_runs)
            && gauges().any(|gauge| gauge.holdings.capacity > SMALL_CACHE);
        Ok(Self {
            builder: RoundBuilder::new(
                &plan.options,
                &plan.budget,
                jobs.len(),
                prefers_runs,
                unbuilt.len(),
            ),
            jobs,
            unbuilt,
            first_tasks: first_tasks(header)?,
            wants_hints: false,
            round: Round::default(),
            next_round: Round::default(),
            pool: None,
        })
    }

    /// Builds the timed jobs and the threads. `pace` is for the stacks that have none of their own.
    pub(crate) fn start(&mut self, plan: &mut Plan, pace: Option<Pace>) -> Result<(), Error> {
        for index in std::mem::take(&mut self.unbuilt) {
            let own_pace = plan.stack(index).pace;
            let pace = own_pace.or(pace).ok_or_else(no_pace);
            match pace.and_then(|pace| Ok((pace, plan.timed_job(index, pace)?))) {
                Ok((pace, job)) => {
                    let mut policies = plan.stack(index).tiers.iter().map(|tier| &tier.policy);
                    self.wants_hints |= policies.any(|policy| policy.has(Family::Informed));
                    self.builder.facts.note_pace(pace, own_pace.is_none());
                    self.jobs.push(job);
                }
                Err(error) => plan.record(index, Err(error))?,
            }
        }
        if let Some(first_tasks) = self.first_tasks.take() {
            let split = |job: &mut Job| match &mut job.engine {
                Engine::Timed(simulation) => simulation.run_side_by_side(&first_tasks),
                _ => Ok(()),
            };
            let results = self.jobs.iter_mut().map(split).collect();
            self.remove_failed(results, plan)?;
        }
        // A thread more than there are jobs does the decoding.
        let threads = plan.options.threads.get().min(self.jobs.len() + 1);
        if threads > 1 {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
            self.pool = Some(pool.map_err(|error| Error::Threads(error.to_string()))?);
        }
        Ok(())
    }

    /// Takes the first round from `source`.
    pub(crate) fn read(&mut self, source: &mut dyn Source) -> Result<(), Error> {
        self.builder.read(source, &mut self.round)
    }

    /// Takes `batch` as the next round.
    pub(crate) fn copy(&mut self, batch: &Batch) {
        self.builder.copy(batch, &mut self.round);
    }

    /// The round to play next.
    pub(crate) fn round(&self) -> &Round {
        &self.round
    }

    pub(crate) fn facts(&self) -> &TraceFacts {
        &self.builder.facts
    }

    /// Whether to find how the footprint grows before jobs are next [removed](Self::keep_to_budget).
    pub(crate) fn wants_growth(&self, plan: &Plan) -> bool {
        let is_refused = |job: &Job| job.is_dropped() && plan.budget.refuses(&job.gauge);
        let gauges = self.jobs.iter().map(|job| &job.gauge);
        plan.budget.wants_growth(gauges)
            || plan.budget.growth.is_none() && self.jobs.iter().any(is_refused)
    }

    /// Refuses the jobs that will not fit in memory even alone. Removes those that will not fit
    /// beside the others, and returns their stacks.
    pub(crate) fn keep_to_budget(&mut self, plan: &mut Plan) -> Result<Vec<usize>, Error> {
        let budget = &plan.budget;
        let mut refused: Vec<_> = (self.jobs.extract_if(.., |job| budget.refuses(&job.gauge)))
            .map(|job| (job.stack, job.name, job.gauge))
            .collect();
        let (mut fits, is_over) = (budget.admission(), self.round.records == 0);
        let must_wait = |job: &mut Job| job.is_dropped() || !is_over && !fits(&job.gauge);
        let put_off = self.jobs.extract_if(.., must_wait).map(|job| job.stack);
        let put_off = put_off.collect();
        drop(fits);
        // The largest cache's error says how much would do for all of them.
        refused.sort_by_key(|(.., gauge)| Reverse(gauge.holdings.capacity));
        for (stack, name, gauge) in refused {
            plan.record(stack, Err(plan.budget.refusal(&name, &gauge)))?;
        }
        Ok(put_off)
    }

    /// Has every job play the round. The next is taken from `source`, if there is one.
    pub(crate) fn play(
        &mut self,
        plan: &mut Plan,
        source: Option<&mut dyn Source>,
    ) -> Result<(), Error> {
        let (builder, round) = (&mut self.builder, &mut self.round);
        let decode = |into: &mut Round| source.map_or(Ok(()), |source| builder.read(source, into));
        let used = self.jobs.iter().map(|job| job.gauge.used).sum();
        let total = &Total::new(used, plan.budget.memory);
        let (played, decoded) = if let Some(pool) = &self.pool {
            let jobs = self.jobs.par_iter_mut().enumerate().with_max_len(1);
            let play = || {
                jobs.map(|(n, job)| job.play(round, total, n == 0))
                    .collect()
            };
            let both = pool.join(play, || decode(&mut self.next_round));
            std::mem::swap(round, &mut self.next_round);
            both
        } else {
            let jobs = self.jobs.iter_mut().enumerate();
            let played = jobs
                .map(|(n, job)| job.play(round, total, n == 0))
                .collect();
            (played, decode(round))
        };
        self.remove_failed(played, plan)?;
        decoded
    }

    /// `results` has one for each job. They are taken in order, whichever thread failed first.
    fn remove_failed(
        &mut self,
        results: Vec<Result<(), Error>>,
        plan: &mut Plan,
    ) -> Result<(), Error> {
        let mut position = 0;
        for result in results {
            match result {
                Ok(()) => position += 1,
                Err(error) => plan.record(self.jobs.remove(position).stack, Err(error))?,
            }
        }
        Ok(())
    }

    /// Drains the jobs and records their results. Returns what was learnt of the trace, with the
    /// `diagnostics` of its source.
    pub(crate) fn finish(
        self,
        plan: &mut Plan,
        mut diagnostics: Vec<Diagnostic>,
    ) -> Result<TraceFacts, Error> {
        let (shared, overflowed) = self.builder.shared();
        plan.budget.learn(shared, overflowed);
        if self.wants_hints && !self.builder.facts.has_hints {
            diagnostics.push(no_hints());
        }
        let excess = |job: &Job| plan.budget.excess(&job.name, &job.gauge);
        diagnostics.extend(self.jobs.iter().filter_map(excess));

        let catalog = self.builder.catalog();
        let finish = |job: Job| (job.stack, job.finish(catalog));
        let results: Vec<_> = match &self.pool {
            Some(pool) => pool.install(|| self.jobs.into_par_iter().map(finish).collect()),
            None => self.jobs.into_iter().map(finish).collect(),
        };
        for (stack, result) in results {
            plan.record(stack, result)?;
        }
        let mut facts = self.builder.facts;
        facts.diagnostics = diagnostics;
        Ok(facts)
    }
}

fn no_pace() -> Error {
    Error::Options(format!(
        "a pace cannot be chosen for a trace that has yet to be read; give a {}",
        Setting::Pace
    ))
}

fn no_hints() -> Diagnostic {
    let message = format!(
        "the trace has no hints, so informed policies have nothing to go by; add some with {} all \
         or {} FILE",
        Setting::Disclose,
        Setting::Hints
    );
    Diagnostic::new(Concern::NoHints, message)
}
