//! `write-through`: the default write policy. Writes go to the disk, and are cached as well.

use blklab_base::{BlockId, Op};

use crate::runs::{RunStore, for_each_run};
use crate::{Below, Cache, Durability, Io, Part, PolicyError, Prefetch, Request, Setup, Stored};

struct WriteThrough {
    store: RunStore,
}

pub(crate) const NAME: &str = "write-through";

pub(crate) fn part() -> Part {
    let summary = "Writes go to the disk, and are cached as well. The default";
    Part::write(NAME, summary, |_, setup, below| build(setup, below))
}

pub(crate) fn build(setup: &Setup, below: &Below<'_>) -> Result<Box<dyn Cache>, PolicyError> {
    let store = below.run_store(setup, Durability::Volatile)?;
    Ok(Box::new(WriteThrough { store }))
}

impl Cache for WriteThrough {
    fn request(&mut self, request: &Request, io: &mut dyn Io) {
        if request.op == Op::Read {
            return self.store.read(request, io, &mut ());
        }
        if request.op.invalidates() {
            self.store.invalidate(request, io, &mut ());
        }
        io.forward(request);
        if request.op == Op::Write {
            for_each_run(request, self.store.block_size(), |blocks, touch| {
                let entry = self.store.access(blocks, touch, io, &mut ());
                self.store.store(entry, request, Stored::Clean, io);
                self.store.settle(entry, io, &mut ())
            });
        }
    }

    fn holds(&self, block: BlockId) -> bool {
        self.store.holds(block)
    }

    fn prefetch(&mut self, block: BlockId, how: Prefetch, io: &mut dyn Io) {
        self.store.prefetch(block, how, io, &mut ());
    }

    fn evict(&mut self, block: BlockId, io: &mut dyn Io) {
        self.store.evict(block, io, &mut ());
    }

    fn preload(&mut self, blocks: &[BlockId], io: &dyn Io) {
        self.store.preload(blocks, io, &());
    }
}
