//! Plays any list of stacks over one decoding of a trace.
//!
//! A [`Plan`] holds the distinct stacks and their results, and a [`Pass`] plays some of them a
//! round at a time. A caller that feeds batches makes one pass. [`Replayer::run`] reads the trace
//! itself, so it can take a first look, and make as many passes as memory and real disks call for.

use std::sync::atomic::Ordering;

use blklab_base::trace::{Batch, Header, Source, Trace};
use blklab_base::{Grouped, Setting};

use crate::first_pass::first_pass;
use crate::footprint::Growth;
use crate::pass::Pass;
use crate::plan::{OnFailure, Plan};
use crate::survey::Survey;
use crate::trace_facts::TraceFacts;
use crate::{Error, Options, Pace, Replayed, Stack};

/// The share of the progress that a first pass is taken to be.
const FIRST_PASS_SHARE: f64 = 0.15;

/// Replays a trace through any number of [stacks](Stack), with a result or an error for each.
///
/// Give [`run`](Self::run) a trace that can be opened, or [`feed`](Self::feed) a [new](Self::new)
/// replayer batches as they come. Each stack has its own storage, so [`Options::storage`] is not
/// used. Stacks that are the same in everything, with policies of the same text, are played once.
pub struct Replayer {
    plan: Plan,
    pass: Pass,
    header: Header,
}

impl Replayer {
    /// Replays all of `trace` through each of `stacks`.
    ///
    /// The trace is opened once, once more if a first pass is needed, and again whenever
    /// [`Options::memory`] calls for another pass. A stack on real storage has a pass to itself.
    /// It fails as a whole only if the trace cannot be read or the options make no sense.
    pub fn run(trace: &dyn Trace, stacks: &[Stack], options: &Options) -> Result<Replayed, Error> {
        Self::run_with(trace, stacks, options, OnFailure::Continue)
    }

    /// A replayer for a trace that starts with `header`, and is to be [fed](Self::feed) to it.
    ///
    /// It sees the trace only once, so these stacks get an error in place of a result:
    /// - those that need a first pass, for a policy that knows the future, a size that is a share
    ///   of the footprint, or an array;
    /// - those that outgrow [`Options::memory`] beside the stacks before them;
    /// - one on real storage, unless it is the only stack;
    /// - those that are replayed through time and have no pace. [`Pace::suited_to`] can choose one.
    pub fn new(stacks: &[Stack], header: &Header, options: &Options) -> Result<Self, Error> {
        options.check()?;
        options.check_log(stacks.iter().map(|stack| &stack.storage))?;
        let refusal = |stack: &Stack| {
            let problem = if stack.needs_first_pass() {
                "needs a first pass over the whole trace, for its policy, a size that is a share \
                 or an array, so it cannot be fed the trace as it comes"
            } else if stack.storage.is_real() && stacks.len() > 1 {
                "is on real storage, so it must be fed the trace alone"
            } else {
                return None;
            };
            Some(Error::Options(format!("`{}` {problem}", stack.name())))
        };
        let survey = Survey::default();
        let mut plan = Plan::new(stacks, survey, &refusal, options, OnFailure::Continue)?;
        let waiting = plan.waiting();
        let mut pass = Pass::new(&mut plan, &waiting, header)?;
        pass.start(&mut plan, options.pace)?;
        Ok(Self {
            plan,
            pass,
            header: header.clone(),
        })
    }

    /// Plays the trace's next records. The results do not depend on how it is cut into batches.
    ///
    /// The names in a breakdown come from the catalog of the last batch, which may be empty. Once
    /// [`Options::stop`] is set, batches are ignored.
    pub fn feed(&mut self, batch: &Batch) -> Result<(), Error> {
        if is_stopped(&self.plan.options) {
            return Ok(());
        }
        self.pass.copy(batch);
        if self.pass.round().records == 0 {
            return Ok(());
        }
        self.pass.play(&mut self.plan, None)?;
        for stack in self.pass.keep_to_budget(&mut self.plan)? {
            let problem = format!(
                "`{}` does not fit beside the other stacks in a {} of {}; give more, or feed it to \
                 another replayer",
                self.plan.stack(stack).name(),
                Setting::Memory,
                self.plan.options.memory
            );
            self.plan.record(stack, Err(Error::Options(problem)))?;
        }
        Ok(())
    }

    /// The measures so far. Taking them changes nothing.
    ///
    /// A timed stack has counted only the requests that have finished, and has drained nothing.
    pub fn snapshot(&self) -> Replayed {
        let mut replayed = summary(&self.plan, &self.header, self.pass.facts(), 1);
        replayed.results = self.plan.results_so_far(&self.pass.jobs);
        replayed
    }

    /// Ends the trace: lets the last requests finish, and drains what is dirty.
    pub fn finish(mut self) -> Result<Replayed, Error> {
        let facts = self.pass.finish(&mut self.plan, Vec::new())?;
        conclude(self.plan, &self.header, &facts, 1)
    }

    pub(crate) fn run_with(
        trace: &dyn Trace,
        stacks: &[Stack],
        options: &Options,
        on_failure: OnFailure,
    ) -> Result<Replayed, Error> {
        options.check()?;
        options.check_log(stacks.iter().map(|stack| &stack.storage))?;
        let report = |from: f64, width: f64, share: Option<f64>| {
            if let Some(share) = share {
                trace.progress(from + width * share);
            }
        };
        let ((survey, unmet), first_share) = if stacks.iter().any(Stack::needs_first_pass) {
            let progress = |share| report(0.0, FIRST_PASS_SHARE, share);
            let found = first_pass(trace, stacks, options, on_failure, &progress)?;
            (found, FIRST_PASS_SHARE)
        } else {
            Default::default()
        };
        let refusal = |stack: &Stack| {
            let unmet = unmet.iter().find(|(need, _)| stack.needs(*need));
            unmet.map(|(_, error)| error.duplicate())
        };
        let mut plan = Plan::new(stacks, survey, &refusal, options, on_failure)?;

        let share_of_each = (1.0 - first_share) / plan.waiting().len().max(1) as f64;
        let (mut facts, mut passes) = (TraceFacts::default(), 0);
        loop {
            let done = 1.0 - share_of_each * plan.waiting().len() as f64;
            let progress = |jobs: usize, share| report(done, share_of_each * jobs as f64, share);
            let mut source = trace.open()?;
            let header = source.header().clone();
            facts = play_pass(&mut plan, trace, source.as_mut(), &progress)?.after(facts);
            passes += 1;
            if plan.waiting().is_empty() || is_stopped(options) {
                return conclude(plan, &header, &facts, passes);
            }
        }
    }
}

fn is_stopped(options: &Options) -> bool {
    options.stop.load(Ordering::Relaxed)
}

/// Plays `source` to as many of the waiting stacks as can share it. `progress` hears how many those
/// are, and the share of the trace that they have played.
fn play_pass(
    plan: &mut Plan,
    trace: &dyn Trace,
    source: &mut dyn Source,
    progress: &dyn Fn(usize, Option<f64>),
) -> Result<TraceFacts, Error> {
    let mut stacks = plan.waiting();
    let is_real = |stack: &usize| plan.stack(*stack).storage.is_real();
    // A real disk serves one stack at a time, and its clock does not wait for the models.
    let has_real = stacks.first().is_some_and(is_real);
    if has_real {
        stacks.truncate(1);
    } else {
        stacks.retain(|stack| !is_real(stack));
    }
    let mut pass = Pass::new(plan, &stacks, source.header())?;
    pass.read(source)?;
    let suited = || Pace::suited_to(source.header(), pass.round().batches());
    let pace = plan.options.pace.unwrap_or_else(suited);
    pass.start(plan, Some(pace))?;
    while pass.round().records > 0 && !is_stopped(&plan.options) {
        let share = source.progress();
        pass.play(plan, Some(source))?;
        if !has_real && pass.wants_growth(plan) {
            // The share stays as it is, but the caller may want to stop.
            let unchanged = || progress(pass.jobs.len(), share);
            plan.budget.growth = Some(Growth::of(trace, &plan.options, &unchanged)?);
        }
        // Those that are put off stay waiting, for a later pass.
        let had_jobs = !pass.jobs.is_empty();
        pass.keep_to_budget(plan)?;
        if had_jobs && pass.jobs.is_empty() && !plan.waiting().is_empty() {
            break;
        }
        progress(pass.jobs.len(), share);
    }
    pass.finish(plan, source.diagnostics())
}

/// All but the results.
fn summary(plan: &Plan, header: &Header, facts: &TraceFacts, passes: usize) -> Replayed {
    let block_size = plan.options.block_size;
    Replayed {
        results: Vec::new(),
        header: header.clone(),
        requests: facts.requests,
        lost: facts.lost.clone(),
        footprint: plan.footprint.map(|blocks| block_size.size_of(blocks)),
        pace: facts.default_pace,
        passes,
        stopped: is_stopped(&plan.options),
        diagnostics: facts.all_diagnostics(&header.origin),
    }
}

fn conclude(
    plan: Plan,
    header: &Header,
    facts: &TraceFacts,
    passes: usize,
) -> Result<Replayed, Error> {
    let mut replayed = summary(&plan, header, facts, passes);
    if plan.options.warm_up >= facts.requests.max(1) && !replayed.stopped {
        return Err(Error::Options(format!(
            "the warm-up takes all {} requests of the trace; give a shorter one",
            Grouped(facts.requests)
        )));
    }
    replayed.results = plan.into_results();
    Ok(replayed)
}
