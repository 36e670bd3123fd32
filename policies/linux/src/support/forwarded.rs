//! The parts of a request that go to the disk as they are.

use blklab_base::{BlockId, BlockRange, BlockSize, Bytes, Op};
use blklab_policy::{Io, Request};

/// They are sent last, so that they follow any older copy that was evicted meanwhile.
#[derive(Default)]
pub(crate) struct Forwarded {
    /// Most requests have only the last, which then takes no allocation.
    earlier: Vec<BlockRange>,
    last: Option<BlockRange>,
}

impl Forwarded {
    /// Blocks must be added in ascending order.
    #[inline]
    pub(crate) fn add(&mut self, blocks: BlockRange) {
        match &mut self.last {
            Some(run) if run.end() == blocks.first => run.count += blocks.count,
            last => self.earlier.extend(last.replace(blocks)),
        }
    }

    pub(crate) fn last(&self) -> Option<BlockId> {
        self.last?.iter().next_back()
    }

    /// Also sends the request's preflush, whether or not any of its data goes.
    pub(crate) fn send(self, request: &Request, block_size: BlockSize, io: &mut dyn Io) {
        let first = block_size.touched(request.extent).first;
        let mut runs = self.earlier.into_iter().chain(self.last).peekable();
        if request.flushes() && runs.peek().is_none_or(|run| run.first != first) {
            let mut flush = *request;
            flush.op = Op::Flush;
            flush.extent.length = Bytes::ZERO;
            io.forward(&flush);
        }
        for run in runs {
            if let Some(part) = request.within(block_size.extent(run), block_size) {
                io.forward(&part);
            }
        }
    }
}
