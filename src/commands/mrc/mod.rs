//! `blklab mrc`: misses at every cache size, exact or estimated from a sample.

mod curve;
mod plot;
mod simulation;
mod view;

use std::num::NonZeroU64;

use blklab_analysis::Sample;
use blklab_base::{BlockSize, Blocks, Bytes, CacheSize, Grouped};
use blklab_policy::Policy;
use serde::Serialize;

use self::curve::{Curve, Sampling};
use self::simulation::{Simulation, check_scalable};
use super::replay::parse_policies;
use crate::failure::usage;
use crate::html::{HtmlArgs, WorkloadMeter};
use crate::input::{self, Provenance, TraceArgs};
use crate::output::{self, OutputArgs, Style};

const EXAMPLES: &str = "Examples:
  blklab mrc db.blt
  blklab mrc db.blt -c 64MiB,1GiB,10% --sets 1024 --csv
  blklab mrc db.blt -p lru -p arc -p opt --html curves.html
  blklab mrc huge.blt -p lru -p arc --sample 1%";

const LRU: &str = "lru";
/// Without `-c`, the sizes double this many times on their way to the largest that helps.
const DOUBLINGS: u32 = 12;

/// Show the miss ratio at every cache size: LRU's from one pass, or any policy's from a sample
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    trace: TraceArgs,
    /// Cache sizes, such as 64MiB, or 10% of the footprint [default: doubling, up to the largest
    /// that helps]
    #[arg(
        short = 'c',
        long = "cache-size",
        value_name = "SIZE",
        value_delimiter = ','
    )]
    sizes: Vec<CacheSize>,
    /// Divide the cache equally into N sets; a block's set is its number modulo N
    #[arg(long, value_name = "N", default_value = "1")]
    sets: NonZeroU64,
    /// A policy; repeat it to compare. Any but `lru` is simulated at each size, in another pass
    #[arg(short, long, value_delimiter = ',', default_value = LRU)]
    policy: Vec<String>,
    /// Estimate from this share of the blocks, such as 0.01 or 1%; `lru` then takes fixed memory
    #[arg(long, value_name = "RATE", conflicts_with = "sets")]
    sample: Option<Sample>,
    /// The seed for the sample, and for policies that use randomness
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    html: HtmlArgs,
}

#[derive(Serialize)]
struct Report {
    #[serde(flatten)]
    provenance: Provenance,
    block_bytes: Bytes,
    footprint_bytes: Bytes,
    sets: u64,
    lost: u64,
    estimate: bool,
    sample: Option<Sampling>,
    results: Vec<Point>,
}

#[derive(Serialize)]
struct Point {
    policy: String,
    cache_bytes: Bytes,
    block_accesses: u64,
    block_misses: u64,
    miss_ratio: Option<f64>,
    estimate: bool,
}

impl Args {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        let policies = parse_policies(&self.policy)?;
        let simulated = self.simulated(&policies)?;
        let input = match simulated.is_empty() {
            true => self.trace.prepare_once()?,
            false => self.trace.prepare()?,
        };
        let file = self.html.open(&input, &[])?;
        let mut meter = file.as_ref().map(|_| WorkloadMeter::new());
        let mut source = input.open()?;
        let block_size = input.block_size(source.header());
        for size in self.sizes.iter().filter(|size| !size.needs_footprint()) {
            self.blocks(*size, block_size, Blocks::ZERO)?;
        }
        let sample = self.sample.map(|sample| sample.seeded(self.seed));
        let (curve, lost) = Curve::of(&mut *source, block_size, self.sets, sample, meter.as_mut())?;
        input::print_warnings(&*source);
        let loss = (lost > 0)
            .then(|| format!("the recorder lost {} I/Os, which this lacks", Grouped(lost)));
        loss.iter().for_each(output::warn);
        let sizes = self.sizes(&curve, block_size)?;
        let sampling = match (&curve, sample) {
            (Curve::Sampled(curve), Some(asked)) => {
                Some(Sampling::judge(curve, asked, &sizes, block_size)?)
            }
            _ => None,
        };
        let simulation = Simulation {
            input: &input,
            block_size,
            sample,
            seed: self.seed,
        };
        let (misses, mut warnings) = simulation.misses(&simulated, &sizes)?;
        warnings.retain(|warning| !source.warnings().contains(warning));
        let doubts = sampling.iter().flat_map(|sampling| &sampling.warnings);
        warnings.extend(doubts.cloned());
        warnings.iter().for_each(output::warn);
        warnings.extend(loss);

        let report = Report {
            provenance: Provenance::new(&input, &*source),
            block_bytes: block_size.bytes(),
            footprint_bytes: block_size.size_of(curve.footprint()),
            sets: self.sets.get(),
            lost,
            estimate: sampling.is_some(),
            sample: sampling,
            results: self.points(&policies, &sizes, &curve, &misses, block_size),
        };
        let saved = file.zip(meter).map_or(Ok(()), |(file, meter)| {
            file.write(&report.page(curve.accesses(), &meter.finish(), &warnings))
        });
        saved.and(match self.output.style() {
            Style::Table => output::print(report.text(curve.accesses())).map_err(Into::into),
            Style::Json => output::print_json(&report),
            Style::Csv => output::print_csv(&report.results),
        })
    }

    /// Those of `policies` that one pass cannot give at every size.
    fn simulated(&self, policies: &[Policy]) -> anyhow::Result<Vec<Policy>> {
        let others = policies.iter().filter(|policy| policy.text() != LRU);
        let others: Vec<_> = others.cloned().collect();
        if self.sets.get() > 1 && !others.is_empty() {
            return Err(usage("--sets is for `lru` alone; leave out -p or --sets"));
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
    ) -> Vec<Point> {
        let (accesses, sets) = (curve.accesses(), self.sets.get());
        let lru: Vec<_> = sizes.iter().map(|size| curve.misses(*size)).collect();
        let (mut simulated, mut points) = (simulated.chunks(sizes.len()), Vec::new());
        for policy in policies {
            let misses = match policy.text() {
                LRU => &lru,
                _ => simulated.next().unwrap_or_default(),
            };
            points.extend(sizes.iter().zip(misses).map(|(size, &misses)| {
                let misses = match policy.is_uncached() {
                    true => accesses,
                    false => misses.min(accesses),
                };
                Point {
                    policy: policy.text().to_owned(),
                    cache_bytes: block_size.size_of(*size / sets * sets),
                    block_accesses: accesses,
                    block_misses: misses,
                    miss_ratio: (accesses > 0).then(|| misses as f64 / accesses as f64),
                    estimate: self.sample.is_some(),
                }
            }));
        }
        points
    }

    fn blocks(
        &self,
        size: CacheSize,
        block: BlockSize,
        footprint: Blocks,
    ) -> anyhow::Result<Blocks> {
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
        Err(usage(format_args!(
            "a cache size has no room for one {block} block{each}; give -c at least {least}"
        )))
    }

    fn sizes(&self, curve: &Curve, block_size: BlockSize) -> anyhow::Result<Vec<Blocks>> {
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
