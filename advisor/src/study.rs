//! The search for a cache, from the first pass over the trace to the last stage.

use blklab_base::{Bytes, Error, Printable, Result, Setting};
use blklab_engine::{ModelledDisks, Options};
use blklab_run::internal::warm_up_too_long;
use blklab_run::{Input, Lab};

use crate::advice::Advice;
use crate::baseline::Reference;
use crate::candidate::Candidate;
use crate::effort::{CONFIRMED_ANYWAY, Effort, Plan};
use crate::facts::TraceFacts;
use crate::goal::{Goal, LEAST_SAVING};
use crate::memory::Memory;
use crate::prices::{DriveClass, Prices};
use crate::progress::Progress;
use crate::search::{Breadth, Search};
use crate::shortlist::Limits;
use crate::spec::AdviceSpec;
use crate::stage::{Bench, Stage};
use crate::trial::{Figures, Trial, UNCACHED};
use crate::workload::Workload;

/// A request whose trace has been read once, and whose disks have been built.
pub(crate) struct Question<'a> {
    pub(crate) spec: &'a AdviceSpec,
    pub(crate) lab: &'a Lab,
    pub(crate) input: &'a Input,
    pub(crate) facts: TraceFacts,
    pub(crate) memory: Memory,
    /// The model of today's disk, by name and built.
    pub(crate) disk: String,
    pub(crate) disks: ModelledDisks,
    pub(crate) options: Options,
    pub(crate) prices: &'a Prices,
    /// What a cache would be on.
    pub(crate) cache_drive: DriveClass,
    /// Why the recorded disk could not be fitted, if another took its place.
    pub(crate) unfitted: Option<String>,
}

pub(crate) struct Study<'a> {
    pub(crate) question: &'a Question<'a>,
    pub(crate) reference: Reference,
    pub(crate) search: Search<'a>,
    /// From the smallest sample on. There is at least one.
    pub(crate) stages: Vec<Stage<'a>>,
    /// Whether no cache was tried, since the disk is as fast as the cache device.
    pub(crate) is_device_too_slow: bool,
    /// The memory that would have let the last stage have the whole trace, if it was lacking.
    pub(crate) wanted_memory: Option<Bytes>,
}

impl Question<'_> {
    pub(crate) fn advise(&self) -> Result<Advice> {
        let (spec, facts) = (self.spec, &self.facts);
        self.check()?;
        let search = self.search()?;
        let largest = |like: &Candidate| {
            let sizes = search.shortlist.sizes(like).into_iter();
            sizes.rev().find(|other| search.goal.affords(other.size))
        };
        let starts = search.shortlist.starts();
        let largest = starts.iter().filter_map(largest);
        let dearest = largest.max_by_key(|candidate| Memory::needed(candidate, facts));
        let least = dearest.map_or(1, |dearest| self.memory.factor(&dearest, facts));
        let needed = dearest
            .filter(|_| least > 1)
            .map(|c| Memory::needed(&c, facts));
        if let (Effort::Exact, Some(needed)) = (spec.effort, needed) {
            return Err(Error::usage(format_args!(
                "{} needs a {} of {needed} for this trace's largest cache, and has {}; give that, \
                 set a {}, or use {}",
                Setting::Exact,
                Setting::Memory,
                self.lab.memory,
                Setting::Budget,
                Setting::Confirm
            )));
        }
        let size = [facts.mix.requests, facts.work()];
        let plan = spec.effort.plan(size, spec.sample_requests, least);
        let progress = Progress::new(self.lab.monitor.clone(), plan.work);
        let whole = Workload::whole(self.lab, self.input, facts, &progress, spec.warm_up);
        let reference = Reference::take(&whole, facts, &self.disks, &self.options)?;
        let limits = [spec.budget, spec.cache_drive].map(|limit| Some(limit? / 2));
        let mut bench = Bench {
            facts,
            disks: &self.disks,
            options: self.options.clone(),
            memory: self.memory,
            uncached_wait: reference.waits[1],
            large_enough: limits
                .into_iter()
                .flatten()
                .fold(facts.footprint(), Bytes::min),
        };
        bench.options.pace = reference.pace;
        let mut study = Study {
            question: self,
            reference,
            search,
            stages: stages(&bench, &whole, &plan, least)?,
            is_device_too_slow: false,
            wanted_memory: needed.filter(|_| plan.factor == least),
        };
        study.is_device_too_slow = study.check_device()?;
        if !study.is_device_too_slow {
            study.run(&plan)?;
        }
        // Large chunks can be several times better, so a trace that is not too long is used in full
        // if its sample cannot judge them.
        let is_affordable = spec.sample_requests.is_none() && facts.work() <= CONFIRMED_ANYWAY;
        let is_called_for = is_affordable && study.search.has_unjudged(study.last());
        if (spec.effort == Effort::Confirm || is_called_for) && study.last().workload.is_sample() {
            study.confirm(&whole)?;
        }
        study.advice()
    }

    fn search(&self) -> Result<Search<'_>> {
        let spec = self.spec;
        let device = self.disks.cache_device.as_ref();
        let capacity = device.and_then(|device| Some((device.capacity()?, Setting::CacheDisk)));
        let own = spec.cache_drive.map(|size| (size, Setting::CacheDrive));
        let limits = Limits {
            tools: &spec.tools,
            allows_dirty_data: !spec.no_write_back && !self.cache_drive.ephemeral,
            budget: spec.budget,
            drive: own.into_iter().chain(capacity).min_by_key(|limit| limit.0),
        };
        Ok(Search {
            goal: Goal {
                budget: spec.budget,
                latency: spec.target_latency,
                hit_ratio: spec.target_hit_ratio,
                has_drive: spec.cache_drive.is_some(),
            },
            shortlist: limits.shortlist(&self.facts)?,
        })
    }

    fn check(&self) -> Result<()> {
        let (name, facts) = (Printable(self.input.name()), &self.facts);
        if facts.lru.accesses() == 0 {
            return Err(Error::failed(format_args!(
                "{name} has no reads or writes to advise on; check any filter, or record while the \
                 workload runs"
            )));
        }
        if self.spec.target_hit_ratio.is_some() && facts.mix.reads == 0 {
            return Err(Error::usage(format_args!(
                "{} counts reads, and {name} has none; use {}",
                Setting::TargetHitRatio,
                Setting::TargetLatency
            )));
        }
        if self.spec.warm_up >= facts.mix.requests {
            return Err(warm_up_too_long(facts.mix.requests));
        }
        Ok(())
    }
}

/// A sample that fails its check is drawn again from other addresses. The last then grows too, but
/// is thinned at least `least` times.
fn stages<'a>(
    bench: &'a Bench<'a>,
    whole: &Workload<'a>,
    plan: &Plan,
    least: u64,
) -> Result<Vec<Stage<'a>>> {
    let mut factors = vec![plan.factor, plan.factor + 1];
    factors.extend(Some((plan.factor / 2).max(least)).filter(|grown| *grown < plan.factor));
    let sample = match plan.factor {
        1 => None,
        _ => Stage::sample(bench, whole, &bench.facts.regions, &factors)?,
    };
    let last = sample.map_or_else(|| Stage::new(bench, whole.clone()), Ok)?;
    let mut stages = Vec::new();
    for by in &plan.earlier {
        let by = (by * plan.factor / last.workload.factor).max(2);
        // The factor of the last sample would choose the same addresses again, and keep them all.
        let factors = (by..).filter(|by| *by != last.workload.factor).take(3);
        let factors: Vec<_> = factors.collect();
        stages.extend(Stage::sample(
            bench,
            &last.workload,
            last.regions(),
            &factors,
        )?);
    }
    stages.push(last);
    Ok(stages)
}

impl<'a> Study<'a> {
    fn run(&mut self, plan: &Plan) -> Result<()> {
        let count = self.stages.len();
        self.search.choose_devices(&mut self.stages[0])?;
        for at in 0..count {
            let breadth = match at {
                _ if count == 1 => Breadth::ALL,
                0 => Breadth::FIRST,
                _ if at + 1 == count => plan.breadth,
                _ => Breadth::MIDDLE,
            };
            self.search_stage(at, breadth)?;
        }
        let middle = count.saturating_sub(2);
        self.search.look_beyond(&mut self.stages[middle])
    }

    fn search_stage(&mut self, at: usize, breadth: Breadth) -> Result<()> {
        let is_only = self.stages.len() == 1;
        let (earlier, later) = self.stages.split_at_mut(at);
        let (earlier, stage) = (earlier.last(), &mut later[0]);
        match earlier {
            Some(earlier) => self.search.carry_on(stage, earlier, breadth)?,
            None => self.search.start(stage, is_only)?,
        }
        self.search.climb(stage, earlier, breadth)
    }

    /// Adds a stage with the `whole` trace, or with as much of it as the best caches have memory for.
    fn confirm(&mut self, whole: &Workload<'a>) -> Result<()> {
        let (bench, facts) = (self.last().bench, &self.question.facts);
        let survivors = self
            .search
            .survivors(self.last(), Breadth::LAST)
            .into_iter();
        let dearest = survivors.max_by_key(|candidate| Memory::needed(candidate, facts));
        let factor = dearest.map_or(1, |dearest| bench.memory.factor(&dearest, facts));
        self.wanted_memory = dearest
            .filter(|_| factor > 1)
            .map(|c| Memory::needed(&c, facts));
        let stage = match factor {
            1 => Some(Stage::new(bench, whole.clone())?),
            _ if factor * 2 > self.last().workload.factor => None,
            _ => Stage::sample(bench, whole, &facts.regions, &[factor])?,
        };
        if let Some(stage) = stage {
            self.stages.push(stage);
            if !self.is_device_too_slow {
                self.search_stage(self.stages.len() - 1, Breadth::LAST)?;
            }
        }
        Ok(())
    }

    /// Whether the cache device is no faster than the disk. Such a device can still seem to help,
    /// as a second disk with shorter seeks. That is no reason to run a cache.
    fn check_device(&self) -> Result<bool> {
        let (mut disks, stage) = (self.question.disks.clone(), self.middle());
        let Some(device) = disks.cache_device.take() else {
            return Ok(false);
        };
        if device.startup() < disks.model.startup() || device.transfer() < disks.model.transfer() {
            return Ok(false);
        }
        // It may yet be quicker at writing, which shows with all of the data on it.
        disks.model = device;
        let moved = stage
            .measure(&[(UNCACHED.to_owned(), Bytes::ZERO, disks)])?
            .pop();
        // A device that is too small for that is judged by its reads alone.
        let cost = |measures| Figures::of(&measures, stage.counted_requests()).cost_ns;
        let cost = moved.and_then(Result::ok).map(cost);
        Ok(cost.is_none_or(|cost| cost >= stage.uncached.cost_ns * (1.0 - LEAST_SAVING)))
    }

    /// The stage whose figures are given.
    pub(crate) fn last(&self) -> &Stage<'a> {
        &self.stages[self.stages.len() - 1]
    }

    /// A stage that is quicker, for what needs less care.
    pub(crate) fn middle(&self) -> &Stage<'a> {
        &self.stages[self.stages.len().saturating_sub(2).min(1)]
    }

    /// Every cache that was tried, as the latest stage found it, and with that stage's place. A small
    /// sample distorts the disk's times, so only its ratios to no cache are kept.
    pub(crate) fn known(&self) -> Vec<(usize, Trial)> {
        let mut known: Vec<(usize, Trial)> = Vec::new();
        for (at, stage) in self.stages.iter().enumerate().rev() {
            let correction = self.last().uncached.cost_ns / stage.uncached.cost_ns;
            for trial in &stage.trials {
                if known.iter().all(|(_, t)| t.candidate != trial.candidate) {
                    let mut trial = trial.clone();
                    trial.measures.history = None;
                    if correction.is_normal() {
                        trial.figures.scale_waits(correction);
                    }
                    known.push((at, trial));
                }
            }
        }
        known
    }
}
