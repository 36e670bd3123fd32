//! `unified`: Kwan's models 2 to 4, one write-through LRU cache with or without lookahead.
//!
//! It exists for the variants that `lru` and its prefetchers cannot take: sets, and writes treated
//! as reads. Without them it gives the same results.

use blklab_base::{BlockId, BlockSize, Op};
use blklab_policy::{Buffer, Cache, Family, Io, Part, Request, Stored};

use crate::sets::Sets;
use crate::variant::{self, MAX_DEPTH, Variant};

#[derive(Clone, Copy, PartialEq)]
enum Trigger {
    Never,
    Miss,
    Always,
}

const TRIGGERS: [(&str, Trigger); 3] = [
    ("none", Trigger::Never),
    ("on-miss", Trigger::Miss),
    ("always", Trigger::Always),
];

struct Unified {
    sets: Sets,
    variant: Variant,
    trigger: Trigger,
    depth: u64,
    capacity: u64,
    block_size: BlockSize,
}

pub(crate) fn part() -> Part {
    let summary = "One set-associative LRU cache, as a baseline for the partitioned ones";
    let part = Part::whole("unified", Family::Partitioned, summary, |params, setup| {
        let variant = Variant::new(params)?;
        Ok(Box::new(Unified {
            sets: Sets::new(setup, setup.capacity, variant.ways),
            variant,
            trigger: params.choice("prefetch", &TRIGGERS)?,
            depth: params.within("depth", 1..=MAX_DEPTH)?,
            capacity: setup.capacity.0,
            block_size: setup.block_size,
        }))
    });
    let part = part
        .param("prefetch", "none", "`none`, `on-miss` or `always`")
        .param("depth", "1", "how many blocks to fetch ahead");
    variant::with_params(part)
}

impl Unified {
    fn access(&mut self, block: BlockId, io: &mut dyn Io) -> Buffer {
        let held = self.sets.touch(block);
        held.unwrap_or_else(|| self.sets.admit(block, io))
    }

    fn read(&mut self, request: &Request, io: &mut dyn Io) {
        let blocks = self.block_size.touched(request.extent);
        for block in blocks.iter() {
            let buffer = self.access(block, io);
            io.serve(request, buffer);
        }
        if self.trigger == Trigger::Never || blocks.count == 0 {
            return;
        }
        if io.misses(request) > 0 {
            for lost in io.kill_prefetches(request.extent) {
                self.sets.evict(lost, io);
            }
        } else if self.trigger == Trigger::Miss {
            return;
        }
        let room = self.capacity.saturating_sub(blocks.count) / 2;
        for block in blocks.following(self.depth.min(room)).iter() {
            if !self.sets.holds(block) && io.exists(block) {
                let buffer = self.sets.admit(block, io);
                io.prefetch(buffer, self.variant.prefetch);
            }
        }
    }
}

impl Cache for Unified {
    fn request(&mut self, request: &Request, io: &mut dyn Io) {
        let request = &self.variant.view(request);
        if request.op == Op::Read {
            return self.read(request, io);
        }
        io.forward(request);
        let blocks = self.block_size.touched(request.extent);
        if request.op.invalidates() {
            self.sets.evict_all(blocks, io);
        } else if request.op == Op::Write {
            for block in blocks.iter() {
                let buffer = self.access(block, io);
                io.store(request, buffer, Stored::Clean);
            }
        }
    }

    fn holds(&self, block: BlockId) -> bool {
        self.sets.holds(block)
    }
}
