//! `threshold` and `asap`: a write cache that is purged a track at a time while the disk is idle.
//!
//! Biswas, Ramakrishnan and Towsley, "Exploiting Non-Volatile Memory in Disks for Write Caching".
//! Purging starts above the high mark and stops at the low one. Each purge writes the track, or
//! cylinder, with the most dirty blocks. A write into a full cache forces one, and waits for it.
//! `asap` is the paper's baseline: a small buffer with both marks at zero.

use blklab_base::{BlockSize, Blocks, CacheSize};
use blklab_policy::{
    Below, Cache, Event, Io, Params, Part, Piggyback, PolicyError, Request, Setup,
};

use crate::behind::{Cleaner, VOLATILE_HELP, WriteBehind, durability};
use crate::separate::{READ_COPY_HELP, Separate};
use crate::units::UNIT_HELP;
use crate::written::{Holder, WrittenBlocks};

const WRITE_CACHE_HELP: &str =
    "the write cache's part of the cache, as a size or a share; the read cache has the rest";

pub(crate) fn threshold() -> Part {
    let summary = "A separate write cache, purged by track between two marks of dirtiness";
    let part = Part::write("threshold", summary, |params, setup, below| {
        let (high, low) = (params.percent("high")?, params.percent("low")?);
        if low > high && params.is_given("low") {
            return Err(params.invalid("low", "it must not be above `high`"));
        }
        build(params, setup, below, high, low.min(high))
    })
    .param(
        "high",
        "95",
        "the percentage of the write cache that is dirty when purging starts",
    )
    .param("low", "40", "the percentage at which it stops")
    .param("write-cache", "33%", WRITE_CACHE_HELP)
    .param("read-copy", "purge", READ_COPY_HELP);
    with_purging(part)
}

pub(crate) fn asap() -> Part {
    let summary = "A small write buffer, emptied whenever the disk is idle";
    let part = Part::write("asap", summary, |params, setup, below| {
        build(params, setup, below, 0.0, 0.0)
    })
    .param("write-cache", "125KiB", WRITE_CACHE_HELP)
    .param("read-copy", "purge", READ_COPY_HELP);
    with_purging(part)
}

/// Declares the parameters that all the paper's schemes share.
pub(crate) fn with_purging(part: Part) -> Part {
    let piggyback = "which dirty blocks ride on a read miss: none, free (no delay) or full";
    part.param("piggyback", "none", piggyback)
        .param("unit", "track", UNIT_HELP)
        .param("volatile", "no", VOLATILE_HELP)
}

fn write_cache(params: &Params, setup: &Setup) -> Result<Blocks, PolicyError> {
    let size: CacheSize = params.get("write-cache")?;
    let blocks = size.blocks(setup.block_size, setup.capacity);
    if !params.is_given("write-cache") {
        return Ok(blocks.min(setup.capacity / 2).max(Blocks(1)));
    }
    if blocks == Blocks::ZERO || blocks > setup.capacity {
        let (least, most) = (setup.block_size, setup.block_size.size_of(setup.capacity));
        let problem = format!("it must be from one block ({least}) to the whole cache ({most})");
        return Err(params.invalid("write-cache", problem));
    }
    Ok(blocks)
}

fn build(
    params: &Params,
    setup: &Setup,
    below: &Below<'_>,
    high: f64,
    low: f64,
) -> Result<Box<dyn Cache>, PolicyError> {
    let (capacity, durability) = (write_cache(params, setup)?, durability(params)?);
    let mut cleaner = Watermarks::new(params, capacity, setup.block_size)?;
    cleaner.set(high, low);
    Ok(Box::new(WriteBehind {
        layout: Separate::new(params, setup, below, capacity, durability)?,
        cleaner,
        durability,
    }))
}

/// Purges while the disk is idle, from above a high mark down to a low one.
pub(crate) struct Watermarks {
    capacity: Blocks,
    high: Blocks,
    low: Blocks,
    purging: bool,
    piggyback: Option<Piggyback>,
    pub(crate) block_size: BlockSize,
}

impl Watermarks {
    pub(crate) fn new(
        params: &Params,
        capacity: Blocks,
        block_size: BlockSize,
    ) -> Result<Self, PolicyError> {
        let modes = [
            ("none", None),
            ("free", Some(Piggyback::Free)),
            ("full", Some(Piggyback::Full)),
        ];
        Ok(Self {
            capacity,
            high: capacity,
            low: capacity,
            purging: false,
            piggyback: params.choice("piggyback", &modes)?,
            block_size,
        })
    }

    /// Sets the marks as fractions of the capacity.
    pub(crate) fn set(&mut self, high: f64, low: f64) {
        // Without the small addition, 29% of 100 blocks would round down to 28.
        let blocks = |share: f64| Blocks((share * self.capacity.0 as f64 + 1e-6) as u64);
        (self.high, self.low) = (blocks(high), blocks(low));
    }

    fn wants_purge(&mut self, written: &WrittenBlocks<impl Holder>) -> bool {
        let mark = if self.purging { self.low } else { self.high };
        self.purging = written.dirty() > mark.0;
        self.purging || written.has_overdue()
    }

    fn purge_while_idle(&mut self, written: &mut WrittenBlocks<impl Holder>, io: &mut dyn Io) {
        while self.wants_purge(written)
            && let Some(disk) = written.next_disk()
            && io.outstanding(disk) == 0
        {
            // A read that is still being gathered comes first.
            io.end_batch();
            if io.outstanding(disk) == 0 {
                written.purge(io);
            }
        }
    }
}

impl Cleaner for Watermarks {
    fn after(&mut self, _: &Request, written: &mut WrittenBlocks<impl Holder>, io: &mut dyn Io) {
        self.purge_while_idle(written, io);
    }

    fn event(&mut self, event: Event, written: &mut WrittenBlocks<impl Holder>, io: &mut dyn Io) {
        match (event, self.piggyback) {
            (Event::Idle(_), _) => self.purge_while_idle(written, io),
            (Event::ReadStarting(read), Some(mode)) => {
                written.piggyback(self.block_size.touched(read).first, mode, io);
            }
            _ => {}
        }
    }
}
