//! One stack being replayed, by whichever of the two engines it needs.

use std::panic::{AssertUnwindSafe, catch_unwind};

use blklab_base::Catalog;

use crate::counting::Counting;
use crate::gauge::{Gauge, Total};
use crate::round::Round;
use crate::timed::Simulation;
use crate::{Error, Measures};

const DROPPED: &str = "a job that is dropped leaves its pass with that round";

pub(crate) enum Engine {
    Counting(Box<Counting>),
    Timed(Box<Simulation>),
    /// It was dropped in the middle of a round, for lack of memory.
    Dropped,
}

pub(crate) struct Job {
    /// Which of the plan's distinct stacks it is.
    pub(crate) stack: usize,
    pub(crate) name: String,
    pub(crate) gauge: Gauge,
    pub(crate) engine: Engine,
}

impl Job {
    /// After an error the job must be dropped. `total` is the memory of all the jobs in its pass.
    pub(crate) fn play(
        &mut self,
        round: &Round,
        total: &Total,
        is_first: bool,
    ) -> Result<(), Error> {
        let watch = &mut self.gauge.watch(total, is_first);
        let has_room = contain_panic(&self.name, || match &mut self.engine {
            Engine::Counting(counting) => Ok(counting.play(round, watch)),
            Engine::Timed(simulation) => {
                for batch in round.batches() {
                    let fed = simulation.feed(batch, watch);
                    if !fed.map_err(|error| error.in_cache(&self.name))? {
                        return Ok(false);
                    }
                }
                Ok(true)
            }
            Engine::Dropped => Ok(false),
        })?;
        if !has_room {
            self.engine = Engine::Dropped;
        }
        if !has_room || round.is_last && matches!(self.engine, Engine::Counting(_)) {
            total.release(self.gauge.used);
        }
        Ok(())
    }

    pub(crate) fn is_dropped(&self) -> bool {
        matches!(self.engine, Engine::Dropped)
    }

    /// Each tier's measures so far.
    pub(crate) fn snapshot(&self) -> Vec<Measures> {
        match &self.engine {
            Engine::Counting(counting) => vec![counting.measures.clone()],
            Engine::Timed(simulation) => simulation.snapshot(),
            Engine::Dropped => unreachable!("{DROPPED}"),
        }
    }

    /// Each tier's final measures. `catalog` is the whole trace's.
    pub(crate) fn finish(self, catalog: &Catalog) -> Result<Vec<Measures>, Error> {
        contain_panic(&self.name, || match self.engine {
            Engine::Counting(counting) => Ok(vec![counting.measures]),
            Engine::Timed(simulation) => {
                let finished = simulation.finish(catalog);
                finished.map_err(|error| error.in_cache(&self.name))
            }
            Engine::Dropped => unreachable!("{DROPPED}"),
        })
    }
}

/// Runs `work` for the stack called `name`, and makes a panic in it that stack's error.
pub(crate) fn contain_panic<T>(
    name: &str,
    work: impl FnOnce() -> Result<T, Error>,
) -> Result<T, Error> {
    // Stacks share nothing that changes, and one that has failed is never used again.
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let text = panic.downcast_ref::<&str>().copied();
        let text = text.or(panic.downcast_ref::<String>().map(String::as_str));
        Err(Error::Panicked(text.unwrap_or("no message").to_owned()).in_cache(name))
    })
}
