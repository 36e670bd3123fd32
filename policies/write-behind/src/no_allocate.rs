//! `write-update` and `write-around`: writes go to the disk, and bring nothing into the cache.
//!
//! Biswas et al. call the second "write purge".

use blklab_base::{BlockId, Op};
use blklab_policy::runs::{RunStore, for_each_run};
use blklab_policy::{
    Below, Cache, Durability, Io, Part, PolicyError, Prefetch, Request, Setup, Stored,
};

pub(crate) fn write_update() -> Part {
    let summary = "Writes go to the disk, and update the blocks that are cached";
    Part::write("write-update", summary, |_, setup, below| {
        build(setup, below, true)
    })
}

pub(crate) fn write_around() -> Part {
    let summary = "Writes go to the disk, and drop the blocks that are cached";
    Part::write("write-around", summary, |_, setup, below| {
        build(setup, below, false)
    })
}

fn build(setup: &Setup, below: &Below<'_>, updates: bool) -> Result<Box<dyn Cache>, PolicyError> {
    let store = below.run_store(setup, Durability::Volatile)?;
    Ok(Box::new(NoWriteAllocate { store, updates }))
}

struct NoWriteAllocate {
    store: RunStore,
    updates: bool,
}

impl Cache for NoWriteAllocate {
    fn request(&mut self, request: &Request, io: &mut dyn Io) {
        match request.op {
            Op::Read => return self.store.read(request, io, &mut ()),
            Op::Write if self.updates => {
                for_each_run(request, self.store.block_size(), |blocks, touch| {
                    let piece = self.store.find(blocks);
                    if piece.entry.is_some() {
                        let entry = self.store.access(blocks, touch, io, &mut ());
                        self.store.store(entry, request, Stored::Clean, io);
                        self.store.settle(entry, io, &mut ());
                    }
                    piece.blocks.count
                });
            }
            Op::Write | Op::Discard | Op::WriteZeroes => {
                self.store.invalidate(request, io, &mut ())
            }
            Op::Flush | Op::Other => {}
        }
        io.forward(request);
    }

    fn holds(&self, block: BlockId) -> bool {
        self.store.holds(block)
    }

    fn evict(&mut self, block: BlockId, io: &mut dyn Io) {
        self.store.evict(block, io, &mut ());
    }

    fn prefetch(&mut self, block: BlockId, how: Prefetch, io: &mut dyn Io) {
        self.store.prefetch(block, how, io, &mut ());
    }

    fn preload(&mut self, blocks: &[BlockId], io: &dyn Io) {
        self.store.preload(blocks, io, &());
    }
}
