//! LRU's curve within a budget: exact while that fits, and estimated from there on.

use std::num::NonZeroU64;

use blklab_base::trace::Request;
use blklab_base::{BlockRange, BlockSize, Bytes, Setting};

use super::error::SummaryError;
use super::footprint::FootprintCounter;
use super::questions::Questions;
use crate::curve::pages_in_sets;
use crate::{CurveBuilder, LruCurve, SampledCurve, SampledCurveBuilder};

/// The part of the budget in which a curve of many sets counts its pages, for a refusal.
const PART_FOR_PAGES: u64 = 16;

pub(super) enum BoundedCurve {
    Exact(Box<CurveBuilder>),
    Sampled(Box<SampledCurveBuilder>),
    /// Many sets cannot be sampled.
    Sets(Box<Sets>),
}

pub(super) struct Sets {
    curve: CurveBuilder,
    is_full: bool,
    block_size: BlockSize,
    count: u64,
    /// It goes on when the curve is full, so that the refusal can give the cost.
    pages: FootprintCounter,
}

impl Sets {
    fn add(&mut self, requests: &[Request]) -> Result<(), SummaryError> {
        for request in requests.iter().filter(|request| request.op.transfers()) {
            for page in pages_in_sets(self.block_size.touched(request.extent()), self.count) {
                self.pages.add(BlockRange::new(page, 1));
            }
        }
        self.is_full = self.is_full || !self.curve.add_while_they_fit(requests)?.is_empty();
        Ok(())
    }
}

impl BoundedCurve {
    pub(super) fn new(questions: &Questions, block_size: BlockSize, sets: NonZeroU64) -> Self {
        let budget = questions.memory_for_stack();
        let curve = CurveBuilder::new(block_size, sets).within(budget, questions.lru_grain);
        if sets.get() == 1 {
            return Self::Exact(Box::new(curve));
        }
        Self::Sets(Box::new(Sets {
            curve,
            is_full: false,
            block_size,
            count: sets.get(),
            pages: FootprintCounter::new(budget / PART_FOR_PAGES),
        }))
    }

    pub(super) fn add(&mut self, requests: &[Request]) -> Result<(), SummaryError> {
        match self {
            Self::Sets(sets) => sets.add(requests)?,
            Self::Sampled(sampled) => sampled.add(requests)?,
            Self::Exact(exact) => {
                let rest = exact.add_while_they_fit(requests)?;
                if !rest.is_empty() {
                    *self = Self::Sampled(Box::new(exact.take_sample()?));
                    self.add(rest)?;
                }
            }
        }
        Ok(())
    }

    /// Fails if the curve did not fit and could not be estimated.
    pub(super) fn check(&self, questions: &Questions) -> Result<(), SummaryError> {
        let sets = match self {
            Self::Sets(sets) if sets.is_full => sets,
            _ => return Ok(()),
        };
        let (stack, mut enough) = (sets.curve.budget_for(sets.pages.estimate().0), *questions);
        while enough.memory < Bytes::MAX
            && (enough.memory == questions.memory || enough.memory_for_stack() < stack)
        {
            enough.memory += enough.memory / 16 + Bytes::mib(1);
        }
        let (memory, sets) = (Setting::Memory, Setting::Sets);
        Err(SummaryError::OverBudget(format!(
            "{sets} follows every block, which a {memory} of {} has no room for; give {memory} \
             {}MiB or more, use a larger {}, or leave out {sets} for an estimate",
            questions.memory,
            enough.memory.0.div_ceil(Bytes::mib(1).0),
            Setting::BlockSize
        )))
    }

    pub(super) fn finish(self) -> (Option<LruCurve>, Option<SampledCurve>) {
        match self {
            Self::Exact(exact) => (Some(exact.finish()), None),
            Self::Sampled(sampled) => (None, Some(sampled.finish())),
            Self::Sets(sets) => ((!sets.is_full).then(|| sets.curve.finish()), None),
        }
    }
}
