//! One step of the search: a sample that has been checked, or the whole trace, with all that has
//! been replayed on it.

use blklab_analysis::Regions;
use blklab_base::{Bytes, Result};
use blklab_engine::{Breakdown, Measures, ModelledDisks, Options, Report, Windows};

use crate::candidate::Candidate;
use crate::check::{SampleCheck, SampleFacts};
use crate::facts::TraceFacts;
use crate::memory::Memory;
use crate::trial::{Figures, Trial, UNCACHED};
use crate::workload::{Setup, Workload};

/// Each history has about so many windows.
const WINDOWS: u64 = 400;
/// A cache that shrinks below this, or below so many chunks, tells nothing of the real one.
const SMALLEST_SHRUNK: Bytes = Bytes::kib(256);
const FEWEST_UNITS: u64 = 8;

/// What all stages have in common.
pub(crate) struct Bench<'a> {
    pub(crate) facts: &'a TraceFacts,
    pub(crate) disks: &'a ModelledDisks,
    /// With the pace.
    pub(crate) options: Options,
    pub(crate) memory: Memory,
    /// The whole trace's mean wait with no cache and no warm-up, on the disk as samples have it.
    pub(crate) uncached_wait: f64,
    /// A cache of this size is tried on any sample that leaves enough of it.
    pub(crate) large_enough: Bytes,
}

pub(crate) struct Stage<'a> {
    pub(crate) bench: &'a Bench<'a>,
    pub(crate) workload: Workload<'a>,
    /// If it is a sample.
    pub(crate) sample: Option<(SampleFacts, SampleCheck)>,
    /// It cannot judge a smaller cache.
    smallest: Bytes,
    pub(crate) uncached: Figures,
    pub(crate) uncached_measures: Measures,
    /// Of the replay with no cache.
    pub(crate) report: Report,
    pub(crate) trials: Vec<Trial>,
}

impl Bench<'_> {
    pub(crate) fn uncached(&self) -> Setup {
        (UNCACHED.to_owned(), Bytes::ZERO, self.disks.clone())
    }

    /// `candidate` as it is replayed on `workload`.
    pub(crate) fn cached(&self, candidate: &Candidate, workload: &Workload<'_>) -> Setup {
        let size = workload.scale_down(candidate.size, candidate.allocation());
        let (policy, size) = candidate.shrunk(size, workload.factor, self.facts);
        (policy, size, self.disks.clone())
    }

    /// The options of a replay on `workload` that keeps all the detail.
    pub(crate) fn options_for(&self, workload: &Workload<'_>) -> Options {
        let mut options = self.options.clone();
        options.history = Some(Windows::Requests(workload.requests.div_ceil(WINDOWS)));
        options.breakdown = (self.facts.devices.len() > 1).then_some(Breakdown::Device);
        options
    }
}

impl<'a> Stage<'a> {
    pub(crate) fn new(bench: &'a Bench<'a>, workload: Workload<'a>) -> Result<Self> {
        let replay = |workload: &Workload<'_>| {
            let replayed = workload.replay(&[bench.uncached()], &bench.options_for(workload))?;
            let report = replayed.into_report()?;
            let measures = report.results[0].measures.clone();
            let figures = Figures::of(&measures, workload.requests - workload.warm_up);
            Result::<_>::Ok((figures, measures, report))
        };
        let (uncached, uncached_measures, report) = replay(&workload)?;
        let (mut sample, mut smallest) = (None, Bytes::ZERO);
        if workload.is_sample() {
            let wait = match workload.warm_up {
                0 => uncached.mean_wait_ns,
                _ => replay(&workload.with_warm_up(0))?.0.mean_wait_ns,
            };
            let found = SampleFacts::take(&workload, bench.facts)?;
            let waits = [wait.0 as f64, bench.uncached_wait];
            smallest = found.smallest_cache(&workload, bench.facts, bench.large_enough);
            let check = found.check(&workload, bench.facts, waits, smallest);
            sample = Some((found, check));
        }
        Ok(Self {
            bench,
            workload,
            sample,
            smallest,
            uncached,
            uncached_measures,
            report,
            trials: Vec::new(),
        })
    }

    /// A sample of `parent`, whose `regions` are given. Each of `factors` is tried until one passes
    /// its check, and the nearest to passing is taken.
    pub(crate) fn sample(
        bench: &'a Bench<'a>,
        parent: &Workload<'a>,
        regions: &Regions,
        factors: &[u64],
    ) -> Result<Option<Self>> {
        let misfit = |stage: &Self| stage.check().map_or(0.0, |check| check.misfit());
        let mut best: Option<Self> = None;
        for &factor in factors {
            let is_held = parent.requests / factor <= bench.memory.sample_requests();
            let Some(workload) = parent.thinned(regions, factor, is_held)? else {
                continue;
            };
            let stage = Self::new(bench, workload)?;
            if best
                .as_ref()
                .is_none_or(|best| misfit(&stage) < misfit(best))
            {
                best = Some(stage);
            }
            if best.as_ref().is_some_and(|best| misfit(best) <= 1.0) {
                break;
            }
        }
        Ok(best)
    }

    pub(crate) fn regions(&self) -> &Regions {
        let whole = &self.bench.facts.regions;
        (self.sample.as_ref()).map_or(whole, |(found, _)| &found.regions)
    }

    pub(crate) fn check(&self) -> Option<SampleCheck> {
        self.sample.as_ref().map(|(_, check)| *check)
    }

    /// How many requests each window of a history has.
    pub(crate) fn window_length(&self) -> u64 {
        self.workload.requests.div_ceil(WINDOWS)
    }

    pub(crate) fn counted_requests(&self) -> u64 {
        self.workload.requests - self.workload.warm_up
    }

    /// Whether a replay of `candidate` here fits in memory, and says something of the real cache.
    pub(crate) fn can_try(&self, candidate: &Candidate) -> bool {
        let (workload, unit) = (&self.workload, candidate.allocation());
        let is_telling = || {
            workload.scale_down(candidate.size, unit) >= SMALLEST_SHRUNK.max(unit * FEWEST_UNITS)
                && candidate.size >= self.smallest
                && (unit <= workload.largest_unit() || candidate.tuning.unit.is_none())
        };
        self.bench.memory.factor(candidate, self.bench.facts) <= workload.factor
            && (!workload.is_sample() || is_telling())
    }

    pub(crate) fn of(&self, candidate: &Candidate) -> Option<&Trial> {
        self.trials.iter().find(|t| t.candidate == *candidate)
    }

    /// Replays those of `candidates` that have not been. Returns whether there were any.
    pub(crate) fn try_all(&mut self, candidates: &[Candidate]) -> Result<bool> {
        let mut new = Vec::new();
        for candidate in candidates {
            if self.of(candidate).is_none() && !new.contains(candidate) {
                new.push(*candidate);
            }
        }
        let cached = |candidate| self.bench.cached(candidate, &self.workload);
        let setups: Vec<_> = new.iter().map(cached).collect();
        for (&candidate, measures) in new.iter().zip(self.measure(&setups)?) {
            let measures = measures?;
            let mut figures = Figures::of(&measures, self.counted_requests());
            let dirty = self.workload.scale_up(figures.dirty_bytes_max);
            figures.dirty_bytes_max = dirty.min(candidate.size);
            self.trials.push(Trial {
                candidate,
                figures,
                is_estimate: self.workload.is_sample(),
                measures,
            });
        }
        Ok(!new.is_empty())
    }

    /// The measures of each of `setups`, or why it failed.
    pub(crate) fn measure(&self, setups: &[Setup]) -> Result<Vec<Result<Measures>>> {
        self.measure_with(&self.workload, setups, |_| {})
    }

    /// The same on a part of the stage's workload, or with some options changed.
    pub(crate) fn measure_with(
        &self,
        workload: &Workload<'_>,
        setups: &[Setup],
        change: impl FnOnce(&mut Options),
    ) -> Result<Vec<Result<Measures>>> {
        if setups.is_empty() {
            return Ok(Vec::new());
        }
        let mut options = self.bench.options_for(&self.workload);
        change(&mut options);
        let replayed = workload.replay(setups, &options)?;
        let results = replayed.results.into_iter();
        Ok(results.map(|result| Ok(result?.measures)).collect())
    }
}
