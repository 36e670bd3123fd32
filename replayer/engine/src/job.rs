//! One cache being replayed, at either of the two speeds.

use blklab_policy::Counter;
use blklab_tracefile::Batch;

use crate::pass::Round;
use crate::plan::budget::Appetite;
use crate::timed::Simulation;
use crate::{Error, Measures, Options};

pub(crate) enum Engine {
    Counting(Box<dyn Counter>, Box<Measures>),
    /// It has played the last round, and given up its memory for the next cache to use.
    Counted(Box<Measures>),
    Timed(Box<Simulation>),
}

pub(crate) struct Job {
    /// Which of the plan's caches it is.
    pub(crate) cache: usize,
    pub(crate) appetite: Appetite,
    pub(crate) policy: String,
    pub(crate) engine: Engine,
}

impl Job {
    pub(crate) fn play(&mut self, round: &Round) -> Result<(), Error> {
        match &mut self.engine {
            Engine::Counting(counter, measures) => {
                if let Some(first_unshared) = round.first_unshared {
                    counter.give_back(first_unshared);
                }
                let (warm_up, counted) = round.runs.split_at(round.warm_up_runs);
                counter.play(warm_up);
                let misses = counter.play(counted);
                measures.block_accesses += round.counted_accesses;
                measures.block_misses += misses.all;
                measures.read_block_accesses += round.counted_reads;
                measures.read_block_misses += misses.reads;
                if round.is_last {
                    self.engine = Engine::Counted(std::mem::take(measures));
                }
                Ok(())
            }
            Engine::Counted(_) => Ok(()),
            Engine::Timed(simulation) => {
                let mut batches = round.batches().iter();
                let fed = batches.try_for_each(|batch| simulation.feed(batch));
                fed.map_err(|error| self.blame(error))
            }
        }
    }

    /// `last` has the whole trace's catalog.
    pub(crate) fn finish(mut self, options: &Options, last: &Batch) -> Result<Measures, Error> {
        match &mut self.engine {
            Engine::Counting(_, measures) | Engine::Counted(measures) => {
                Ok(std::mem::take(measures.as_mut()))
            }
            Engine::Timed(simulation) => {
                let finished = simulation.finish(options, last);
                finished.map_err(|error| self.blame(error))
            }
        }
    }

    fn blame(&self, error: Error) -> Error {
        match error {
            Error::PolicyFault(_) | Error::Target(_) => Error::InCache {
                policy: self.policy.clone(),
                source: Box::new(error),
            },
            other => other,
        }
    }
}
