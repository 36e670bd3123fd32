//! An estimate of how much of the disks a trace uses, in little memory.

use std::sync::atomic::Ordering;

use blklab_analysis::FootprintCounter;
use blklab_base::trace::{Batch, Request, Trace};
use blklab_base::{BlockSize, Bytes};

use crate::{Error, Options};

/// Enough to estimate a footprint within a few percent.
const SAMPLE: Bytes = Bytes::kib(256);

/// What a trace has been seen to use.
#[derive(Clone, Copy, Default)]
pub(crate) struct Footprint {
    /// About how many distinct blocks there are, and at how many of them requests start. Caches
    /// that keep runs grow as the second does, and others as the first.
    pub(crate) blocks: u64,
    pub(crate) starts: u64,
    pub(crate) accesses: u64,
}

struct FootprintSample {
    block_size: BlockSize,
    blocks: FootprintCounter,
    starts: FootprintCounter,
    accesses: u64,
}

impl FootprintSample {
    fn new(block_size: BlockSize) -> Self {
        Self {
            block_size,
            blocks: FootprintCounter::new(SAMPLE),
            starts: FootprintCounter::new(SAMPLE),
            accesses: 0,
        }
    }

    fn add(&mut self, requests: &[Request]) {
        for request in requests.iter().filter(|request| request.op.transfers()) {
            let blocks = self.block_size.touched(request.extent());
            self.blocks.add(blocks);
            self.starts.add(blocks.take(1));
            self.accesses += blocks.count;
        }
    }

    fn footprint(&self) -> Footprint {
        Footprint {
            blocks: self.blocks.estimate().0,
            starts: self.starts.estimate().0,
            accesses: self.accesses,
        }
    }
}

/// How a trace's footprint grows, from one quick pass over it.
pub(crate) struct Growth {
    /// At the start, each time that the accesses have grown by an eighth, and at the end.
    points: Vec<Footprint>,
}

impl Growth {
    /// `progress` is called now and then.
    pub(crate) fn of(
        trace: &dyn Trace,
        options: &Options,
        progress: &dyn Fn(),
    ) -> Result<Self, Error> {
        let (mut source, mut batch) = (trace.open()?, Batch::default());
        let mut sample = FootprintSample::new(options.block_size);
        let (mut points, mut next) = (vec![Footprint::default()], 1 << 14);
        while !options.stop.load(Ordering::Relaxed) && source.read(&mut batch)? {
            for requests in batch.requests.chunks(32) {
                sample.add(requests);
                if sample.accesses >= next {
                    points.push(sample.footprint());
                    next = sample.accesses + sample.accesses / 8;
                }
            }
            progress();
        }
        points.push(sample.footprint());
        Ok(Self { points })
    }

    pub(crate) fn whole(&self) -> Footprint {
        self.points[self.points.len() - 1]
    }

    /// The footprint after so many block `accesses`.
    pub(crate) fn after(&self, accesses: u64) -> Footprint {
        let next = self
            .points
            .partition_point(|point| point.accesses <= accesses);
        let (before, Some(after)) = (self.points[next - 1], self.points.get(next)) else {
            return self.whole();
        };
        let share = (accesses - before.accesses) as f64 / (after.accesses - before.accesses) as f64;
        let between = |from: u64, to: u64| (from as f64 + (to as f64 - from as f64) * share) as u64;
        Footprint {
            blocks: between(before.blocks, after.blocks),
            starts: between(before.starts, after.starts),
            accesses,
        }
    }
}
