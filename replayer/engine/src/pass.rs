//! One pass over the trace: decoded once, a round at a time, while the caches play the last round.

mod round;
mod seen;

use std::sync::atomic::Ordering;

use blklab_base::{Bytes, TaskId};
use blklab_tracefile::{Batch, Source};
use rayon::prelude::*;

pub(crate) use self::round::Round;
pub(crate) use self::seen::{Seen, Times};
use crate::job::{Engine, Job};
use crate::numbering::Numbering;
use crate::plan::budget::{Budget, Reach};
use crate::survey::sliced::Touched;
use crate::timed::first_tasks;
use crate::{Error, Measures, Options, Pace};

/// Long enough that a cache's working set is worth pulling into the CPU's, and that threads
/// seldom meet.
const TIMED_ROUND: usize = 1 << 16;
/// Counting is quicker, so it takes longer rounds for that. But a round that few caches share is
/// better kept short enough to stay in the CPU's cache itself.
const ROUND_FOR_EACH_COUNTER: usize = 1 << 13;
const LONGEST_ROUND: usize = 1 << 18;
/// Enough to estimate the footprint within a few percent.
const FOOTPRINT_SAMPLE: Bytes = Bytes::kib(256);

const NO_HINTS: &str = "the trace has no hints, so informed policies have nothing to go by; add \
    some with --disclose all or --hints FILE";

pub(crate) struct Played {
    /// Of the caches that were not put off, each with its place in the plan.
    pub(crate) measures: Vec<(usize, Measures)>,
    pub(crate) seen: Seen,
}

pub(crate) struct Pass<'a> {
    source: Box<dyn Source>,
    options: &'a Options,
    numbering: Option<Numbering>,
    has_timed_jobs: bool,
    round_length: usize,
    /// A sample of the blocks that caches must number for themselves.
    touched: Touched,
    first: Round,
    /// At the end it has the whole catalog.
    batch: Batch,
    ended: bool,
    /// The first task of each trace, if this one combines several.
    combined: Option<Vec<TaskId>>,
    seen: Seen,
}

impl<'a> Pass<'a> {
    /// A pass for so many `counting` and `timed` jobs.
    pub(crate) fn begin(
        source: Box<dyn Source>,
        options: &'a Options,
        budget: &Budget,
        counting: usize,
        timed: usize,
    ) -> Result<Self, Error> {
        let mut pass = Self {
            combined: first_tasks(source.header())?,
            source,
            options,
            numbering: (counting > 0).then(|| Numbering::new(budget.allowance(counting))),
            has_timed_jobs: timed > 0,
            round_length: match (timed, counting, options.threads.get()) {
                (1.., _, _) => TIMED_ROUND,
                (_, 1, 1) => 1,
                _ => (ROUND_FOR_EACH_COUNTER * (counting + 1)).min(LONGEST_ROUND),
            },
            touched: Touched::new(FOOTPRINT_SAMPLE, Bytes::ZERO),
            first: Round::default(),
            batch: Batch::default(),
            ended: false,
            seen: Seen::default(),
        };
        pass.seen.times = (timed > 0).then(Times::default);
        let mut first = Round::default();
        pass.next(&mut first)?;
        pass.first = first;
        Ok(pass)
    }

    pub(crate) fn suitable_pace(&self) -> Pace {
        match self.combined {
            Some(_) => Pace::Serial,
            None => Pace::suited_to(self.first.batches()),
        }
    }

    fn next(&mut self, round: &mut Round) -> Result<(), Error> {
        round.clear();
        while !self.ended && round.records < self.round_length {
            let batch = &mut self.batch;
            self.ended = !self.source.read(batch)?;
            round.records += batch.requests.len() + batch.notes.len();
            if let Some(numbering) = &mut self.numbering {
                round.number(&batch.requests, self.seen.requests, numbering, self.options);
            }
            self.seen.add(batch);
            if self.has_timed_jobs || round.first_unshared.is_some() {
                for request in batch.requests.iter().filter(|r| r.op.transfers()) {
                    (self.touched).add(self.options.block_size.touched(request.extent()));
                }
            }
            if self.has_timed_jobs && !self.ended {
                round.keep(batch);
                batch.catalog = round.batches()[round.batches().len() - 1].catalog.clone();
            } else if round.runs.len() >= LONGEST_ROUND {
                break;
            }
        }
        round.is_last = self.ended;
        Ok(())
    }

    fn reach(&self) -> Reach {
        let numbering = self.numbering.as_ref();
        Reach {
            shared: numbering.map_or(0, Numbering::len),
            overflows: numbering.is_some_and(Numbering::is_closed),
            distinct: self.touched.estimate(),
        }
    }

    /// Plays the trace to as many of `jobs` as `budget` has room for. `progress` hears how many
    /// those are, and the share of the trace that they have played.
    pub(crate) fn run(
        mut self,
        mut jobs: Vec<Job>,
        budget: &mut Budget,
        progress: &dyn Fn(usize, Option<f64>),
    ) -> Result<Played, Error> {
        let options = self.options;
        let mut wants_hints = false;
        for job in &mut jobs {
            if let Engine::Timed(simulation) = &mut job.engine {
                wants_hints |= simulation.takes_hints;
                if let Some(first_tasks) = &self.combined {
                    simulation.run_side_by_side(first_tasks, options)?;
                }
            }
        }
        // A thread more than there are jobs does the decoding.
        let threads = options.threads.get().min(jobs.len() + 1);
        let pool =
            (threads > 1).then(|| rayon::ThreadPoolBuilder::new().num_threads(threads).build());
        let pool = pool
            .transpose()
            .map_err(|e| Error::Threads(e.to_string()))?;

        let (mut round, mut next) = (std::mem::take(&mut self.first), Round::default());
        while round.records > 0 && !options.stop.load(Ordering::Relaxed) {
            let mut fits = budget.admission(self.reach());
            jobs.retain(|job| fits(job.appetite));
            let share = self.source.progress();
            if let Some(pool) = &pool {
                let each = jobs.par_iter_mut().with_max_len(1);
                let play = || each.map(|job| job.play(&round)).collect::<Vec<_>>();
                let (played, decoded) = pool.join(play, || self.next(&mut next));
                // The first job's error, whichever thread met one first.
                played.into_iter().collect::<Result<(), Error>>()?;
                decoded?;
                std::mem::swap(&mut round, &mut next);
            } else {
                jobs.iter_mut().try_for_each(|job| job.play(&round))?;
                self.next(&mut round)?;
            }
            progress(jobs.len(), share);
        }
        budget.learn(self.reach());
        self.seen.warnings = self.source.warnings();
        if wants_hints && !self.seen.has_hints {
            self.seen.warnings.push(NO_HINTS.to_owned());
        }
        let excess = jobs.iter().filter_map(|job| budget.excess(job));
        self.seen.warnings.extend(excess);

        let last = &self.batch;
        let finish = |job: Job| Ok((job.cache, job.finish(options, last)?));
        let measures: Vec<Result<_, Error>> = match &pool {
            Some(pool) => pool.install(|| jobs.into_par_iter().map(finish).collect()),
            None => jobs.into_iter().map(finish).collect(),
        };
        Ok(Played {
            measures: measures.into_iter().collect::<Result<_, _>>()?,
            seen: self.seen,
        })
    }
}
