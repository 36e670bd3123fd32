//! What all prefetchers share: watching reads, killing prefetches, and keeping within bounds.

use blklab_base::{BlockId, BlockRange, BlockSize, Op, TaskId};
use blklab_policy::{Below, Cache, Event, Io, Params, Part, PolicyError, Prefetch, Request, Setup};

/// The most blocks that may be prefetched after one read.
pub(crate) const MAX_DEPTH: u64 = 4096;

/// A disk with this many I/Os outstanding is sent no more prefetches. Otherwise a process that
/// only hits could queue them without end.
const CONGESTED: usize = 256;

/// A read that the cache has just handled.
#[derive(Clone, Copy)]
pub(crate) struct Read {
    pub(crate) blocks: BlockRange,
    pub(crate) task: Option<TaskId>,
    /// Whether any of its blocks was neither held nor on its way.
    pub(crate) missed: bool,
}

/// Chooses what to fetch early.
pub(crate) trait Predictor: Send + 'static {
    fn after(&mut self, read: Read, fetcher: &mut Fetcher<'_>);
}

/// Starts the prefetches that follow one read.
pub(crate) struct Fetcher<'a> {
    cache: &'a mut dyn Cache,
    io: &'a mut dyn Io,
    free: bool,
    /// How many more blocks may be asked for, held or not.
    allowance: u64,
}

impl Fetcher<'_> {
    pub(crate) fn holds(&self, block: BlockId) -> bool {
        self.cache.holds(block)
    }

    /// Fetches those of `blocks` that are not held.
    pub(crate) fn fetch(&mut self, blocks: BlockRange, how: Prefetch) {
        let blocks = BlockRange::new(blocks.first, blocks.count.min(self.allowance));
        self.allowance -= blocks.count;
        let mut wanted = blocks.iter();
        let Some(first) = wanted.find(|block| !self.cache.holds(*block)) else {
            return;
        };
        if !self.io.exists(first) || !self.free && self.is_congested(first) {
            return;
        }
        let how = if self.free { Prefetch::Free } else { how };
        for block in std::iter::once(first).chain(wanted) {
            self.cache.prefetch(block, how, self.io);
        }
    }

    fn is_congested(&mut self, block: BlockId) -> bool {
        let disk = self.io.locate(block).disk;
        self.io.outstanding(disk) >= CONGESTED
    }
}

struct Layer<P> {
    cache: Box<dyn Cache>,
    predictor: P,
    block_size: BlockSize,
    capacity: u64,
    kills: bool,
    free: bool,
}

/// Adds the parameters that every prefetcher takes. `kill` is that parameter's default.
pub(crate) fn with_params(part: Part, kill: &'static str) -> Part {
    let kill_help = "whether a read miss stops the prefetches on its disk";
    let free_help = "whether prefetches take the disk no time, as a bound";
    part.param("kill", kill, kill_help)
        .param("free", "no", free_help)
        .what_if("free", "its prefetches take the disk no time")
}

/// Puts `predictor` over the cache `below`.
pub(crate) fn build(
    predictor: impl Predictor,
    params: &Params,
    setup: &Setup,
    below: &Below<'_>,
) -> Result<Box<dyn Cache>, PolicyError> {
    Ok(Box::new(Layer {
        cache: below.cache(setup)?,
        predictor,
        block_size: setup.block_size,
        capacity: setup.capacity.0,
        kills: params.flag("kill")?,
        free: params.flag("free")?,
    }))
}

impl<P: Predictor> Cache for Layer<P> {
    fn request(&mut self, request: &Request, io: &mut dyn Io) {
        let blocks = self.block_size.touched(request.extent);
        if request.op != Op::Read || blocks.count == 0 {
            return self.cache.request(request, io);
        }
        // A part above may hand over a request in pieces, whose blocks all count as misses until
        // they hit.
        let unresolved = io.misses(request);
        self.cache.request(request, io);
        let missed = unresolved - io.misses(request) < blocks.count;
        // Only now, so that a prefetch which this read waits for is spared.
        if missed && self.kills {
            for lost in io.kill_prefetches(request.extent) {
                self.cache.evict(lost, io);
            }
        }
        let mut fetcher = Fetcher {
            cache: self.cache.as_mut(),
            io,
            free: self.free,
            // Prefetches must not evict the read's own blocks, or each other.
            allowance: (self.capacity.saturating_sub(blocks.count) / 2).min(MAX_DEPTH),
        };
        let task = request.task;
        let read = Read {
            blocks,
            task,
            missed,
        };
        self.predictor.after(read, &mut fetcher);
    }

    fn event(&mut self, event: Event, io: &mut dyn Io) {
        self.cache.event(event, io);
    }

    fn holds(&self, block: BlockId) -> bool {
        self.cache.holds(block)
    }

    fn prefetch(&mut self, block: BlockId, how: Prefetch, io: &mut dyn Io) {
        self.cache.prefetch(block, how, io);
    }

    fn evict(&mut self, block: BlockId, io: &mut dyn Io) {
        self.cache.evict(block, io);
    }

    fn preload(&mut self, blocks: &[BlockId], io: &dyn Io) {
        self.cache.preload(blocks, io);
    }
}

impl Read {
    /// The part of `range` that lies past it, on its device.
    pub(crate) fn beyond(self, range: BlockRange) -> BlockRange {
        let rest = self.blocks.following(u64::MAX);
        let (first, end) = (range.first.max(rest.first), range.end().min(rest.end()));
        BlockRange::new(first, end.key().saturating_sub(first.key()))
    }
}
