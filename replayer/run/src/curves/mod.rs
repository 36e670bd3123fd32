//! Misses at every cache size, exact or estimated from a sample.

mod lru;
mod simulation;

use std::num::NonZeroU64;

use blklab_analysis::{Sample, Sampler, Summary};
use blklab_base::{
    BlockSize, Blocks, Bytes, CacheSize, Concern, Diagnostic, Error, Grouped, Result, Setting,
};
use blklab_policy::Policy;
use serde::{Deserialize, Serialize};

use self::lru::Curve;
pub use self::lru::Sampling;
use self::simulation::{Simulation, check_scalable};
use crate::input::{Input, Provenance, TraceSpec};
use crate::lab::{Job, Lab};
use crate::stats::over_budget;
use crate::workload::Workload;

const LRU: &str = "lru";
/// Unless sizes are given, they double this many times on their way to the largest that helps.
const DOUBLINGS: u32 = 12;
/// The curve keeps a count for every so many blocks of size, unless a size lies between two.
const COARSEST_GRAIN: u64 = 256;

/// Asks for miss-ratio curves.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct CurveSpec {
    /// The trace.
    pub trace: TraceSpec,
    /// The policies. Any but `lru`, the default, is simulated at each size in another pass.
    pub policies: Vec<String>,
    /// The sizes. By default they double up to the largest that helps.
    pub sizes: Vec<CacheSize>,
    /// How many equal sets the cache is divided into. A block's set is its number modulo this.
    pub sets: NonZeroU64,
    /// The share of the blocks to estimate from, above 0 and at most 1. By default all are exact,
    /// unless the blocks are too many for the memory.
    pub sample: Option<f64>,
    /// The seed for the sample, and for policies that use randomness.
    pub seed: u64,
    /// Whether to gather what a page's other charts show.
    pub charts: bool,
}

/// The answer to a [`CurveSpec`].
#[derive(Serialize, Deserialize)]
#[non_exhaustive]
pub struct Curves {
    /// Where the trace came from, and what was amiss in reading it.
    pub provenance: Provenance,
    /// The size of a cache block.
    pub block_bytes: Bytes,
    /// The size of the distinct blocks that the trace reads or writes.
    pub footprint_bytes: Bytes,
    /// How many times it reads or writes a block.
    pub block_accesses: u64,
    /// How many sets the cache has.
    pub sets: u64,
    /// How many requests the trace's recorder missed.
    pub lost: u64,
    /// What the figures rest on, if they are estimates.
    pub sample: Option<Sampling>,
    /// For each policy in turn, each size in turn.
    pub results: Vec<CurvePoint>,
    /// What to know before trusting them, beyond the trace's own warnings.
    pub warnings: Vec<Diagnostic>,
    /// What charts need beyond the curves, if they were asked for.
    #[doc(hidden)]
    #[serde(skip)]
    pub workload: Option<Workload>,
}

/// One policy's misses at one size.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CurvePoint {
    /// The policy, as it was named.
    pub policy: String,
    /// The size, rounded down to whole blocks in each set.
    pub cache_bytes: Bytes,
    /// How many times a block was read or written.
    pub block_accesses: u64,
    /// How many of those missed.
    pub block_misses: u64,
    /// Their share, if there were any accesses.
    pub miss_ratio: Option<f64>,
    /// Whether it comes from a sample.
    pub estimate: bool,
}

impl Default for CurveSpec {
    fn default() -> Self {
        Self::new(TraceSpec::default())
    }
}

impl CurveSpec {
    /// LRU's exact curve for `trace`.
    pub fn new(trace: TraceSpec) -> Self {
        Self {
            trace,
            policies: vec![LRU.to_owned()],
            sizes: Vec::new(),
            sets: NonZeroU64::MIN,
            sample: None,
            seed: 0,
            charts: false,
        }
    }

    /// Reads the trace, and simulates any policy other than LRU.
    pub fn run(&self, lab: &Lab) -> Result<Curves> {
        self.prepare(lab)?.run()
    }

    /// Checks the request and opens its trace.
    pub fn prepare<'a>(&'a self, lab: &'a Lab) -> Result<Job<'a, Curves>> {
        let policies = lab.policies(&self.policies)?;
        if policies.is_empty() {
            let policy = Setting::Policy;
            return Err(Error::usage(format_args!(
                "there is no policy; name one with {policy}"
            )));
        }
        let sample = self.sample()?;
        let simulated = self.simulated(&policies)?;
        let (input, lab) = if simulated.is_empty() {
            lab.open_once(&self.trace)?
        } else {
            lab.open(&self.trace)?
        };
        let work = move |input: &Input| self.measure(&lab, input, &policies, &simulated, sample);
        Ok(Job::new(input, work))
    }

    fn sample(&self) -> Result<Option<Sample>> {
        if self.sample.is_some() && self.sets.get() > 1 {
            let (sample, sets) = (Setting::Sample, Setting::Sets);
            return Err(Error::usage(format_args!(
                "{sets} needs every block; leave out {sample}"
            )));
        }
        let sample = self
            .sample
            .map(Sample::new)
            .transpose()
            .map_err(Error::usage)?;
        Ok(sample.map(|sample| sample.seeded(self.seed)))
    }

    fn measure(
        &self,
        lab: &Lab,
        input: &Input,
        policies: &[Policy],
        simulated: &[Policy],
        sample: Option<Sample>,
    ) -> Result<Curves> {
        let mut source = input.open()?;
        let block_size = input.block_size(source.header());
        for size in self.sizes.iter().filter(|size| !size.needs_footprint()) {
            self.blocks(*size, block_size, Blocks::ZERO)?;
        }
        let mut questions = lab.questions();
        (questions.block_size, questions.sampled_lru) = (Some(block_size), sample);
        questions.lru = sample.is_none().then_some(self.sets);
        questions.lru_grain = self.grain(block_size);
        if self.charts {
            Workload::ask(&mut questions);
        }
        let reading = 1.0 / (1 + simulated.len() * self.sizes.len().max(2)) as f64;
        let monitor = lab.monitor.part(0.0..reading);
        let mut summary = Summary::of_source(&mut *source, &questions, &monitor)?;
        let curve = Curve::take(&mut summary).expect("one of them was asked for");
        let lost = summary.lost;
        let sizes = self.sizes(&curve, block_size)?;
        let sampling = match (&curve, sample) {
            (Curve::Sampled(curve), Some(asked)) => {
                Some(Sampling::judge(curve, Some(asked), &sizes, block_size)?)
            }
            (Curve::Sampled(curve), None) => {
                let mut sampling = Sampling::judge(curve, None, &sizes, block_size)?;
                let what = "the footprint and LRU's curve are";
                sampling
                    .warnings
                    .insert(0, over_budget(what, sampling.rate, lab));
                Some(sampling)
            }
            _ => None,
        };
        let simulation = Simulation {
            lab: &lab.part(reading..1.0),
            input,
            block_size,
            sampler: sample.map(|sample| Sampler::by_blocks(sample, block_size)),
            seed: self.seed,
        };
        let (misses, of_replay) = simulation.misses(simulated, &sizes)?;

        let loss = format!("the recorder lost {} I/Os, which this lacks", Grouped(lost));
        let mut warnings = Vec::new();
        warnings.extend((lost > 0).then(|| Diagnostic::new(Concern::LostRequests, loss)));
        let of_trace = source.warnings();
        warnings.extend(
            of_replay
                .into_iter()
                .filter(|w| !of_trace.contains(&w.message)),
        );
        warnings.extend(
            sampling
                .iter()
                .flat_map(|sampling| sampling.warnings.clone()),
        );
        Ok(Curves {
            provenance: Provenance::new(input, &*source),
            block_bytes: block_size.bytes(),
            footprint_bytes: block_size.size_of(curve.footprint()),
            block_accesses: curve.accesses(),
            sets: self.sets.get(),
            lost,
            sample: sampling,
            results: self.points(policies, &sizes, &curve, &misses, block_size),
            warnings,
            workload: Workload::of(&summary).map(|workload| {
                let has_one_set = self.sets.get() == 1;
                workload.with_lru(
                    has_one_set
                        .then(|| curve.line(&sizes, block_size))
                        .flatten(),
                )
            }),
        })
    }

    /// Those of `policies` that one pass cannot give at every size.
    fn simulated(&self, policies: &[Policy]) -> Result<Vec<Policy>> {
        let others = policies.iter().filter(|policy| policy.text() != LRU);
        let others: Vec<_> = others.cloned().collect();
        if self.sets.get() > 1 && !others.is_empty() {
            return Err(Error::usage(format_args!(
                "{0} is for `lru` alone; leave out {1} or {0}",
                Setting::Sets,
                Setting::Policy
            )));
        }
        if self.sample.is_some() {
            others.iter().try_for_each(check_scalable)?;
        }
        Ok(others)
    }

    /// `simulated` has the misses of each policy but LRU, at each size.
    fn points(
        &self,
        policies: &[Policy],
        sizes: &[Blocks],
        curve: &Curve,
        simulated: &[u64],
        block_size: BlockSize,
    ) -> Vec<CurvePoint> {
        let (accesses, sets) = (curve.accesses(), self.sets.get());
        let lru: Vec<_> = sizes.iter().map(|size| curve.misses(*size)).collect();
        let (mut simulated, mut points) = (simulated.chunks(sizes.len()), Vec::new());
        for policy in policies {
            let misses = match policy.text() {
                LRU => &lru,
                _ => simulated.next().unwrap_or_default(),
            };
            points.extend(sizes.iter().zip(misses).map(|(size, &misses)| {
                let misses = if policy.is_uncached() {
                    accesses
                } else {
                    misses.min(accesses)
                };
                CurvePoint {
                    policy: policy.text().to_owned(),
                    cache_bytes: block_size.size_of(*size / sets * sets),
                    block_accesses: accesses,
                    block_misses: misses,
                    miss_ratio: (accesses > 0).then(|| misses as f64 / accesses as f64),
                    estimate: self.sample.is_some()
                        || (policy.text() == LRU && matches!(curve, Curve::Sampled(_))),
                }
            }));
        }
        points
    }

    /// A number of blocks of which a set has a multiple at every size that will be asked for.
    fn grain(&self, block_size: BlockSize) -> Blocks {
        let ways = |size: &CacheSize| match size {
            CacheSize::Bytes(size) => block_size.fit(*size).0 / self.sets,
            CacheSize::Share(_) => 1,
        };
        let all = self
            .sizes
            .iter()
            .map(ways)
            .fold(COARSEST_GRAIN, |all, ways| all | ways);
        Blocks(1 << all.trailing_zeros())
    }

    fn blocks(&self, size: CacheSize, block: BlockSize, footprint: Blocks) -> Result<Blocks> {
        let (blocks, sets) = (size.blocks(block, footprint), self.sets.get());
        if blocks.0 >= sets {
            return Ok(blocks);
        }
        let least = block.size_of(Blocks(sets));
        let each = if sets > 1 {
            format!(" in each of {sets} sets")
        } else {
            String::new()
        };
        Err(Error::usage(format_args!(
            "a cache size has no room for one {block} block{each}; give {} at least {least}",
            Setting::CacheSize
        )))
    }

    fn sizes(&self, curve: &Curve, block_size: BlockSize) -> Result<Vec<Blocks>> {
        if !self.sizes.is_empty() {
            let blocks = |size: &CacheSize| self.blocks(*size, block_size, curve.footprint());
            return self.sizes.iter().map(blocks).collect();
        }
        let ((smallest, largest), sets) = (curve.span(), self.sets.get());
        let steps = (largest.0 / sets).next_power_of_two().ilog2();
        let doubling = (steps.saturating_sub(DOUBLINGS)..steps).map(|step| Blocks(sets << step));
        let reliable = doubling.filter(|size| *size >= smallest);
        Ok(reliable.chain([largest]).collect())
    }
}
