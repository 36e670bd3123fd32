//! What every write-behind cache does with flush, FUA and the end of the trace.

use blklab_base::{BlockId, Bytes, Flags, Op};
use blklab_policy::{
    Cache, DeviceIo, Durability, Event, Io, Params, PolicyError, Prefetch, Request, Stored,
};

use crate::written::{Holder, WrittenBlocks};

pub(crate) const VOLATILE_HELP: &str =
    "yes if a crash loses dirty data, so that flush and FUA must reach the disk";

/// Reads the `volatile` parameter.
pub(crate) fn durability(params: &Params) -> Result<Durability, PolicyError> {
    Ok(if params.flag("volatile")? {
        Durability::Volatile
    } else {
        Durability::NonVolatile
    })
}

/// Where blocks are kept, and which are evicted for new ones.
pub(crate) trait Layout: Send {
    fn written(&mut self) -> &mut WrittenBlocks<impl Holder>;
    fn read(&mut self, request: &Request, io: &mut dyn Io);
    fn write(&mut self, request: &Request, stored: Stored, io: &mut dyn Io);
    fn invalidate(&mut self, request: &Request, io: &mut dyn Io);
    fn holds(&self, block: BlockId) -> bool;
    fn prefetch(&mut self, block: BlockId, how: Prefetch, io: &mut dyn Io);
    fn evict(&mut self, block: BlockId, io: &mut dyn Io);
    fn preload(&mut self, blocks: &[BlockId], io: &dyn Io);
}

/// Decides when dirty blocks are written ahead of eviction.
pub(crate) trait Cleaner: Send {
    fn after(
        &mut self,
        request: &Request,
        written: &mut WrittenBlocks<impl Holder>,
        io: &mut dyn Io,
    );
    fn event(&mut self, event: Event, written: &mut WrittenBlocks<impl Holder>, io: &mut dyn Io);
}

pub(crate) struct WriteBehind<M, C> {
    pub(crate) layout: M,
    pub(crate) cleaner: C,
    pub(crate) durability: Durability,
}

/// Flushes the disks of `request`'s device, and makes `request` wait for that.
fn flush_disks(request: &Request, io: &mut dyn Io) {
    let mut flush = *request;
    flush.op = Op::Flush;
    flush.extent.length = Bytes::ZERO;
    io.forward(&flush);
}

impl<M: Layout, C: Cleaner> Cache for WriteBehind<M, C> {
    fn request(&mut self, request: &Request, io: &mut dyn Io) {
        let volatile = self.durability == Durability::Volatile;
        let goes_through =
            volatile && request.op == Op::Write && request.flags.contains(Flags::FUA);
        let mut rest = *request;
        rest.flags.remove(Flags::PREFLUSH);
        if volatile && request.flushes() {
            (self.layout.written()).write_all(Some(request.extent.device), io);
            if !goes_through {
                flush_disks(request, io);
            }
        } else if request.flushes() {
            io.send(DeviceIo::Flush, Some(request));
            io.barrier();
        }
        match request.op {
            Op::Read => self.layout.read(&rest, io),
            Op::Write if goes_through => {
                // Storing may evict an older copy of one of these blocks, which must land first.
                self.layout.write(&rest, Stored::Clean, io);
                io.forward(request);
            }
            Op::Write => self.layout.write(&rest, Stored::Dirty, io),
            Op::Discard | Op::WriteZeroes => {
                self.layout.invalidate(&rest, io);
                io.forward(&rest);
                // Later flushes stop at a non-volatile cache, so the zeros must be safe now.
                if !volatile && request.op == Op::WriteZeroes {
                    flush_disks(request, io);
                }
            }
            Op::Flush => {}
            Op::Other => io.forward(&rest),
        }
        self.cleaner.after(request, self.layout.written(), io);
    }

    fn event(&mut self, event: Event, io: &mut dyn Io) {
        match event {
            Event::Drain => self.layout.written().write_all(None, io),
            _ => self.cleaner.event(event, self.layout.written(), io),
        }
    }

    fn holds(&self, block: BlockId) -> bool {
        self.layout.holds(block)
    }

    fn prefetch(&mut self, block: BlockId, how: Prefetch, io: &mut dyn Io) {
        self.layout.prefetch(block, how, io);
    }

    fn evict(&mut self, block: BlockId, io: &mut dyn Io) {
        self.layout.evict(block, io);
    }

    fn preload(&mut self, blocks: &[BlockId], io: &dyn Io) {
        self.layout.preload(blocks, io);
    }
}
