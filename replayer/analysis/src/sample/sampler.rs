//! One interface to both ways of sampling.

use std::num::NonZeroU64;
use std::sync::Arc;

use blklab_base::trace::{Batch, Error, Source};
use blklab_base::{BlockSize, Bytes};

use super::blocks::Sample;
use super::miniature::Miniature;
use super::thinning::Selector;
use crate::summary::regions::Regions;

/// Picks a part of a trace that stands for all of it.
///
/// [Apply](Self::apply) it to the trace, replay that through caches whose sizes are
/// [scaled down](Self::scale_down), and [scale up](Self::scale_up) what is counted.
#[derive(Clone, Debug)]
pub struct Sampler(Method);

#[derive(Clone, Debug)]
enum Method {
    Blocks(Sample, BlockSize),
    Regions(Arc<Miniature>),
}

impl Sampler {
    /// Keeps the accesses to the blocks of `sample`. It needs no first pass, but it breaks up
    /// requests, so it does not suit prefetching or a model of a disk.
    pub fn by_blocks(sample: Sample, block_size: BlockSize) -> Self {
        Self(Method::Blocks(sample, block_size))
    }

    /// Keeps about one request in `factor`: all those to some parts of the trace's `regions`, and a
    /// share of those to its streams and its hottest addresses. Addresses move a little, so that
    /// what was sequential or dense stays so.
    pub fn by_regions(regions: &Regions, factor: NonZeroU64) -> Self {
        Self(Method::Regions(Arc::new(Miniature::new(
            regions,
            factor.get(),
        ))))
    }

    /// The part of `source` that is in the sample. By regions, its header gains the detail `filter`.
    pub fn apply(&self, source: Box<dyn Source>) -> Box<dyn Source> {
        match &self.0 {
            Method::Blocks(sample, block_size) => sample.apply(source, *block_size),
            Method::Regions(miniature) => miniature.clone().apply(source),
        }
    }

    /// The cache that is to the sample what one of `size` is to the trace. By blocks, it is whole
    /// blocks, and at least one.
    pub fn scale_down(&self, size: Bytes) -> Bytes {
        self.scale_down_in(size, BlockSize::DEFAULT.bytes())
    }

    /// The same for a cache that gives out its space by `unit`, such as a chunk.
    pub fn scale_down_in(&self, size: Bytes, unit: Bytes) -> Bytes {
        match &self.0 {
            Method::Blocks(sample, block) => block.size_of(sample.scale_down(block.fit(size))),
            Method::Regions(miniature) => {
                let [whole, kept] = miniature
                    .hot_space(unit)
                    .map(|space| space * miniature.hot_reach);
                let hot = size.min(whole);
                in_proportion(hot, kept, whole) + (size - hot) / miniature.factor
            }
        }
    }

    /// The largest unit of a cache that the sample does justice to. Larger ones are partly empty.
    pub fn largest_unit(&self) -> Bytes {
        match &self.0 {
            Method::Blocks(_, block) => block.bytes(),
            Method::Regions(miniature) => miniature.piece(),
        }
    }

    /// What `size` within such a cache, such as that of its dirty data, stands for.
    pub fn scale_up_size(&self, size: Bytes) -> Bytes {
        match &self.0 {
            Method::Blocks(sample, _) => Bytes(sample.scale_up(size.0)),
            Method::Regions(miniature) => {
                let [whole, kept] = miniature.hot_space(BlockSize::DEFAULT.bytes());
                let hot = size.min(kept);
                in_proportion(hot, whole, kept) + (size - hot) * miniature.factor
            }
        }
    }

    /// What `count` over the whole sample, such as that of its misses, stands for in the trace.
    pub fn scale_up(&self, count: u64) -> u64 {
        match &self.0 {
            Method::Blocks(sample, _) => sample.scale_up(count),
            Method::Regions(miniature) => count.saturating_mul(miniature.factor),
        }
    }

    /// How many of the sample's requests come from the first `count` of `source`. That is the
    /// length of a warm-up in the sample.
    pub fn kept_of_first(&self, count: u64, source: &mut dyn Source) -> Result<u64, Error> {
        let (mut batch, mut selector) = (Batch::default(), None);
        let (mut left, mut kept) = (usize::try_from(count).unwrap_or(usize::MAX), 0);
        while left > 0 && source.read(&mut batch)? {
            for request in batch.requests.iter().take(left) {
                kept += match &self.0 {
                    Method::Blocks(sample, block_size) if request.op.transfers() => {
                        let mut blocks = block_size.touched(request.extent());
                        std::iter::from_fn(|| sample.next_in(&mut blocks)).count() as u64
                    }
                    Method::Blocks(..) => 1,
                    Method::Regions(miniature) => {
                        let selector = selector.get_or_insert_with(|| Selector::new(miniature));
                        selector.select(miniature, request).is_some().into()
                    }
                };
            }
            left = left.saturating_sub(batch.requests.len());
        }
        Ok(kept)
    }
}

/// `size`, times `to` over `from`.
fn in_proportion(size: Bytes, to: Bytes, from: Bytes) -> Bytes {
    Bytes((u128::from(size.0) * u128::from(to.0) / u128::from(from.0.max(1))) as u64)
}
