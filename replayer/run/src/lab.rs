//! What every job runs with, and a job that is ready to run.

use std::num::NonZeroUsize;
use std::ops::Range;

use blklab_analysis::Questions;
use blklab_base::{Bytes, Error, Monitor, Result, Setting};
use blklab_engine::Options;
use blklab_policy::{Policy, Registry};

use crate::input::{Input, TraceSpec};

const LEAST_MEMORY: Bytes = Bytes::mib(1);

/// The policies that a job may name, and the resources that it may use. No result depends on the
/// resources, unless it says that it is an estimate for lack of memory.
#[derive(Clone)]
#[non_exhaustive]
pub struct Lab {
    /// The parts that policies are made of.
    pub registry: Registry,
    /// Is told of progress, and can stop the job.
    pub monitor: Monitor,
    /// How many threads to use.
    pub threads: NonZeroUsize,
    /// The memory budget. What does not fit in it takes more passes over the trace, is estimated
    /// from a sample and marked so, or is refused.
    pub memory: Bytes,
}

impl Lab {
    /// A silent lab with a thread for each core, and the [default
    /// budget](blklab_base::MemoryLimits::default_budget) of memory.
    pub fn new(registry: Registry) -> Self {
        let defaults = Options::default();
        Self {
            registry,
            monitor: Monitor::default(),
            threads: defaults.threads,
            memory: defaults.memory,
        }
    }

    /// Fails if the memory budget is too small to work in.
    pub fn check(&self) -> Result<()> {
        if self.memory >= LEAST_MEMORY {
            return Ok(());
        }
        Err(Error::usage(format_args!(
            "a {memory} of {} is too little to work in; sizes are bytes, so give a unit, like \
             {memory} 4GiB",
            self.memory,
            memory = Setting::Memory
        )))
    }

    /// The same lab, whose monitor is for a [part](Monitor::part) of the work.
    pub fn part(&self, shares: Range<f64>) -> Self {
        Self {
            monitor: self.monitor.part(shares),
            ..self.clone()
        }
    }

    /// [Opens](TraceSpec::open) `trace` within this lab's memory. Returns the lab for the rest of
    /// the job too, whose progress goes on from there.
    pub fn open(&self, trace: &TraceSpec) -> Result<(Input, Self)> {
        self.open_file(trace, true)
    }

    /// The same for a trace that is [read only once](TraceSpec::open_once).
    pub fn open_once(&self, trace: &TraceSpec) -> Result<(Input, Self)> {
        self.open_file(trace, false)
    }

    fn open_file(&self, trace: &TraceSpec, is_reread: bool) -> Result<(Input, Self)> {
        let share = trace.opening_share();
        let monitor = self.monitor.part(0.0..share);
        let input = trace.open_file(is_reread, &monitor, Some(self.memory))?;
        Ok((input, self.part(share..1.0)))
    }

    /// The questions of a summary that keeps to this lab's memory. They ask nothing yet.
    pub fn questions(&self) -> Questions {
        let mut questions = Questions::default();
        questions.memory = self.memory;
        questions
    }

    /// The policies that `names` describe, such as `arc+write-back`.
    pub fn policies(&self, names: &[impl AsRef<str>]) -> Result<Vec<Policy>> {
        let parse = |name: &str| self.registry.parse(name).map_err(Error::usage);
        names.iter().map(|name| parse(name.as_ref())).collect()
    }

    /// The engine's default options, with this lab's resources and stop flag.
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        options.threads = self.threads;
        options.memory = self.memory;
        options.stop = self.monitor.stop_flag().clone();
        options
    }
}

type Work<'a, T> = Box<dyn FnOnce(&Input) -> Result<T> + 'a>;

/// A request that has been checked, with its trace open. A caller can look at the trace before the
/// long work starts, for example to make sure that it will not write a result over it.
pub struct Job<'a, T> {
    input: Input,
    work: Work<'a, T>,
}

impl<'a, T> Job<'a, T> {
    /// A job that does `work` on `input`.
    pub fn new(input: Input, work: impl FnOnce(&Input) -> Result<T> + 'a) -> Self {
        let work = Box::new(work);
        Self { input, work }
    }

    /// The trace.
    pub fn input(&self) -> &Input {
        &self.input
    }

    /// Does the work.
    pub fn run(self) -> Result<T> {
        (self.work)(&self.input)
    }
}
