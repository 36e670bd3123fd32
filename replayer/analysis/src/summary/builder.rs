//! The answers, and how they are gathered from batches.

use std::sync::Arc;

use blklab_base::trace::{Batch, Header};
use blklab_base::{BlockId, BlockSize, Blocks, Bytes, Catalog, Diagnostic};

use super::blocks::BlockTables;
use super::bounds::{Bounds, BoundsBuilder};
use super::error::SummaryError;
use super::heat::{HeatMap, HeatMapBuilder};
use super::lru::BoundedCurve;
use super::questions::{ProfileDetail, Questions};
use super::regions::Regions;
use crate::{LruCurve, Profile, Profiler, SampledCurve, SampledCurveBuilder};

/// What a first pass over a trace found. A field is `None` if [`Questions`] did not ask for it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Summary {
    /// What the trace says about itself.
    pub header: Header,
    /// All of its devices and tasks.
    pub catalog: Arc<Catalog>,
    /// What its reader had to say.
    pub diagnostics: Vec<Diagnostic>,
    /// The block in which it was counted.
    pub block_size: BlockSize,
    /// How many requests it holds.
    pub requests: u64,
    /// How many more its recorder missed.
    pub lost: u64,
    /// How far it reaches.
    pub bounds: Option<Bounds>,
    /// How many distinct blocks it reads or writes.
    pub footprint: Option<Blocks>,
    /// For each block access in turn, the position of that block's next access. It is `u32::MAX`
    /// if there is none, or if the block is invalidated first.
    pub next_use: Option<Vec<u32>>,
    /// Every block with its number of accesses: the most used first, and then by address.
    pub by_popularity: Option<Vec<(BlockId, u64)>>,
    /// How busy each region is.
    pub regions: Option<Regions>,
    /// Where and when it reads and writes.
    pub heat_map: Option<HeatMap>,
    /// Its profile.
    pub profile: Option<Profile>,
    /// LRU's exact curve, if it fitted the memory. Otherwise `sampled_lru` has an estimate.
    pub lru: Option<LruCurve>,
    /// LRU's estimated curve.
    pub sampled_lru: Option<SampledCurve>,
}

/// Builds a [`Summary`] from a trace's batches, for a caller that reads the trace itself.
pub struct SummaryBuilder {
    questions: Questions,
    header: Header,
    block_size: BlockSize,
    /// Later passes serve `blocks` alone.
    is_first_pass: bool,
    catalog: Arc<Catalog>,
    requests: u64,
    lost: u64,
    blocks: Option<BlockTables>,
    bounds: Option<BoundsBuilder>,
    regions: Option<Regions>,
    heat_map: Option<HeatMapBuilder>,
    profiler: Option<Profiler>,
    lru: Option<BoundedCurve>,
    sampled_lru: Option<SampledCurveBuilder>,
}

impl SummaryBuilder {
    /// For the trace that has `header`.
    pub fn new(questions: &Questions, header: &Header) -> Self {
        let block_size = questions.block_size.or(header.block_size);
        let block_size = block_size.unwrap_or(BlockSize::DEFAULT);
        let (coarse, stack) = (questions.memory_for_coarse(), questions.memory_for_stack());
        let profiler = |detail| {
            let profiler = Profiler::new(block_size).within(stack, coarse);
            match detail {
                ProfileDetail::Requests => profiler.without_blocks(),
                ProfileDetail::Blocks => profiler,
            }
        };
        let lru = |sets| BoundedCurve::new(questions, block_size, sets);
        let sampled_lru =
            |sample| SampledCurveBuilder::new(block_size, sample).within(questions.memory / 2);
        Self {
            questions: *questions,
            header: header.clone(),
            block_size,
            is_first_pass: true,
            catalog: Arc::default(),
            requests: 0,
            lost: 0,
            blocks: BlockTables::new(questions, block_size),
            bounds: questions.bounds.then(|| BoundsBuilder::new(block_size)),
            regions: questions.regions.then(Regions::new),
            heat_map: questions.heat_map.then(|| HeatMapBuilder::new(coarse)),
            profiler: questions.profile.map(profiler),
            lru: questions.lru.map(lru),
            sampled_lru: questions.sampled_lru.map(sampled_lru),
        }
    }

    /// The same for a trace that can be read only once, so that the tables which would take more
    /// passes are not limited.
    pub(super) fn for_one_pass(questions: &Questions, header: &Header) -> Self {
        let mut builder = Self::new(questions, header);
        let memory = Bytes::MAX;
        builder.blocks = BlockTables::new(
            &Questions {
                memory,
                ..*questions
            },
            builder.block_size,
        );
        builder
    }

    /// Takes account of the next batch. The empty one at the end counts too, for its catalog.
    pub fn add(&mut self, batch: &Batch) -> Result<(), SummaryError> {
        let requests = &batch.requests[..];
        self.catalog = batch.catalog.clone();
        if let Some(blocks) = &mut self.blocks {
            blocks.add(requests)?;
        }
        if !self.is_first_pass {
            return Ok(());
        }
        self.requests += requests.len() as u64;
        self.lost = self.lost.saturating_add(batch.lost());
        if let Some(bounds) = &mut self.bounds {
            bounds.add(requests);
        }
        if let Some(regions) = &mut self.regions {
            regions.add(requests);
        }
        if let Some(heat_map) = &mut self.heat_map {
            requests.iter().for_each(|request| heat_map.add(request));
        }
        if let Some(profiler) = &mut self.profiler {
            profiler.add(batch)?;
        }
        if let Some(lru) = &mut self.lru {
            lru.add(requests)?;
        }
        if let Some(lru) = &mut self.sampled_lru {
            lru.add(requests)?;
        }
        Ok(())
    }

    /// The share of all the passes that is done when `share` of this one is.
    pub fn progress(&self, share: f64) -> f64 {
        self.blocks
            .as_ref()
            .map_or(share, |blocks| blocks.progress(share))
    }

    /// Ends a pass, and returns whether the trace must be read again. That happens only if the
    /// tables of blocks do not fit [`Questions::memory`].
    pub fn end_pass(&mut self) -> Result<bool, SummaryError> {
        self.is_first_pass = false;
        if let Some(lru) = &self.lru {
            lru.check(&self.questions)?;
        }
        self.blocks
            .as_mut()
            .map_or(Ok(false), BlockTables::end_pass)
    }

    /// The summary, with the `diagnostics` of the trace's source. Its footprint, next uses and
    /// popularity cover only the passes that have been [ended](Self::end_pass).
    pub fn finish(self, diagnostics: Vec<Diagnostic>) -> Summary {
        let (footprint, next_use, by_popularity) = match self.blocks {
            Some(mut blocks) => {
                blocks.rank();
                (blocks.footprint, blocks.next_use, blocks.by_popularity)
            }
            None => Default::default(),
        };
        let (lru, estimate) = self.lru.map(BoundedCurve::finish).unwrap_or_default();
        Summary {
            header: self.header,
            catalog: self.catalog,
            diagnostics,
            block_size: self.block_size,
            requests: self.requests,
            lost: self.lost,
            bounds: self.bounds.map(BoundsBuilder::finish),
            footprint,
            next_use: self.questions.next_use.then_some(next_use),
            by_popularity: self.questions.by_popularity.then_some(by_popularity),
            regions: self.regions,
            heat_map: self.heat_map.map(HeatMapBuilder::finish),
            profile: self.profiler.map(Profiler::finish),
            lru,
            sampled_lru: estimate.or(self.sampled_lru.map(SampledCurveBuilder::finish)),
        }
    }
}
