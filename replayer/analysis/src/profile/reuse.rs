//! Footprint and reuse, in cache blocks.

use blklab_base::trace::Request;
use blklab_base::{BlockRange, BlockSize, Blocks, Bytes, Histogram};
use serde::{Deserialize, Serialize};

use super::distribution::{Distribution, Summarize};
use crate::SampledCurveBuilder;
use crate::curve::keys;
use crate::stack::{Found, Gauge, Stack, TooManyBlocks};

/// How often, and how soon, blocks are accessed again.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Reuse {
    /// The accesses to a block that was accessed before, and not invalidated since.
    pub reused: u64,
    /// The first block of each strict run.
    pub head: RunPart,
    /// The other blocks of runs.
    pub body: RunPart,
    /// For each reuse, the smallest LRU cache in which it hits.
    pub distance_bytes: Option<Distribution>,
}

/// The block accesses in one part of runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RunPart {
    /// How many.
    pub accesses: u64,
    /// How many of them were reuses.
    pub reused: u64,
}

impl RunPart {
    fn add(&mut self, accesses: u32, is_reuse: bool) {
        self.accesses += u64::from(accesses);
        self.reused += u64::from(accesses) * u64::from(is_reuse);
    }
}

/// Follows every block while they fit its budget, and a sample of them from there on.
pub(super) struct ReuseMeter {
    pub(super) block_size: BlockSize,
    budget: Bytes,
    gauge: Gauge,
    /// These five cover the accesses that were followed exactly.
    footprint: Blocks,
    stack: Stack,
    head: RunPart,
    body: RunPart,
    distances: Histogram,
    estimate: Option<Box<Estimate>>,
}

/// The accesses since the blocks outgrew the budget.
struct Estimate {
    curve: SampledCurveBuilder,
    heads: u64,
    /// About how many of the heads were no reuses.
    missed_heads: f64,
}

impl ReuseMeter {
    pub(super) fn new(block_size: BlockSize, budget: Bytes) -> Self {
        Self {
            block_size,
            budget,
            gauge: Gauge::new(budget - SampledCurveBuilder::reserve(budget)),
            footprint: Blocks::ZERO,
            stack: Stack::default(),
            head: RunPart::default(),
            body: RunPart::default(),
            distances: Histogram::default(),
            estimate: None,
        }
    }

    /// Turns to a sample if there is no room for `request`. Returns its blocks.
    #[inline]
    fn admit(&mut self, request: &Request) -> Result<BlockRange, TooManyBlocks> {
        let blocks = self.block_size.touched(request.extent());
        let memory = |coming| self.stack.memory(coming);
        if self.estimate.is_none() && !self.gauge.admits(request.op, blocks, memory) {
            let (stack, size) = (std::mem::take(&mut self.stack), self.block_size);
            self.estimate = Some(Box::new(Estimate {
                curve: SampledCurveBuilder::take_over(stack, self.footprint, size, self.budget)?,
                heads: 0,
                missed_heads: 0.0,
            }));
        }
        Ok(blocks)
    }

    pub(super) fn access(
        &mut self,
        request: &Request,
        starts_run: bool,
    ) -> Result<(), TooManyBlocks> {
        let blocks = self.admit(request)?;
        if let Some(estimate) = &mut self.estimate {
            estimate.heads += u64::from(starts_run);
            return estimate.curve.access_all(blocks, |block, weight| {
                if starts_run && block == blocks.first {
                    estimate.missed_heads += weight;
                }
            });
        }
        let mut heads = u32::from(starts_run);
        self.stack.access(keys(blocks), |found, count| {
            match found {
                Found::New => self.footprint += Blocks(count.into()),
                Found::Invalidated => {}
                Found::At(distance) => {
                    let Bytes(distance) = self.block_size.size_of(Blocks(distance.into()));
                    self.distances.add_many(distance, count.into());
                }
            }
            let is_reuse = matches!(found, Found::At(_));
            self.head.add(heads, is_reuse);
            self.body.add(count - heads, is_reuse);
            heads = 0;
        })
    }

    pub(super) fn invalidate(&mut self, request: &Request) -> Result<(), TooManyBlocks> {
        let blocks = self.admit(request)?;
        match &mut self.estimate {
            Some(estimate) => estimate.curve.invalidate(blocks),
            None => self.stack.invalidate(keys(blocks)),
        }
        Ok(())
    }

    /// The footprint, the reuse, and the rate of the sample if they are estimates.
    pub(super) fn finish(mut self) -> (Blocks, Reuse, Option<f64>) {
        let rate = self.estimate.take().map(|estimate| self.count(*estimate));
        let reuse = Reuse {
            reused: self.head.reused + self.body.reused,
            head: self.head,
            body: self.body,
            distance_bytes: self.distances.summary(),
        };
        (self.footprint, reuse, rate)
    }

    /// Adds `estimate` to the exact counts, and returns its sample's rate.
    fn count(&mut self, estimate: Estimate) -> f64 {
        let (curve, heads) = (estimate.curve.finish(), estimate.heads);
        let (bodies, mut reused) = (curve.accesses() - heads, 0);
        for (distance, count) in curve.reuses() {
            self.distances
                .add_many(self.block_size.size_of(distance).0, count);
            reused += count;
        }
        let reused_heads = heads.saturating_sub(estimate.missed_heads.round() as u64);
        let reused_heads = reused_heads.clamp(reused.saturating_sub(bodies), reused);
        self.head.accesses += heads;
        self.head.reused += reused_heads;
        self.body.accesses += bodies;
        self.body.reused += reused - reused_heads;
        let footprint = Blocks(curve.sample().scale_up(curve.sampled().0));
        self.footprint = footprint.clamp(
            self.footprint,
            self.footprint + Blocks(curve.accesses() - reused),
        );
        curve.sample().rate()
    }
}
