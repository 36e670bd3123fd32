//! `dynamic-threshold`: one non-volatile cache whose marks follow the workload.
//!
//! Section 4.9 of Biswas, Ramakrishnan and Towsley, "Exploiting Non-Volatile Memory in Disks for
//! Write Caching". The high mark is the written share of the blocks lately moved. Victims are
//! clean: a dirty one is passed over, and purged when the disk is next idle. The paper gives no
//! mark for the first period.

use blklab_base::Op;
use blklab_policy::{Event, Io, Part, Request};

use crate::behind::{Cleaner, WriteBehind, durability};
use crate::single::Single;
use crate::threshold::{Watermarks, with_purging};
use crate::units::PurgeUnit;
use crate::written::{Holder, WrittenBlocks};

pub(crate) fn part() -> Part {
    let summary = "One cache for reads and writes, whose marks follow the share of writes";
    let part = Part::write("dynamic-threshold", summary, |params, setup, below| {
        let mut cleaner = AdaptiveWatermarks {
            marks: Watermarks::new(params, setup.capacity, setup.block_size)?,
            low_share: params.percent("low-share")?,
            every: params.get("every")?,
            period: Period::default(),
        };
        cleaner.set_high(params.percent("high")?);
        let durability = durability(params)?;
        Ok(Box::new(WriteBehind {
            layout: Single::evicting_clean(setup, below, durability, PurgeUnit::read(params)?)?,
            cleaner,
            durability,
        }))
    })
    .param(
        "every",
        "10000",
        "reads and writes between adjustments; 0 keeps the first marks",
    )
    .param(
        "high",
        "50",
        "the first high mark, as a percentage of the cache",
    )
    .param(
        "low-share",
        "40",
        "the low mark, as a percentage of the high one",
    );
    with_purging(part)
}

#[derive(Default)]
struct Period {
    requests: u64,
    blocks_moved: u64,
    blocks_written: u64,
}

struct AdaptiveWatermarks {
    marks: Watermarks,
    low_share: f64,
    every: u64,
    period: Period,
}

impl AdaptiveWatermarks {
    fn set_high(&mut self, high: f64) {
        self.marks.set(high, high * self.low_share);
    }
}

impl Cleaner for AdaptiveWatermarks {
    fn after(
        &mut self,
        request: &Request,
        written: &mut WrittenBlocks<impl Holder>,
        io: &mut dyn Io,
    ) {
        if request.op.transfers() {
            let blocks = self.marks.block_size.touched(request.extent).count;
            self.period.requests += 1;
            self.period.blocks_moved += blocks;
            self.period.blocks_written += blocks * u64::from(request.op == Op::Write);
            if self.period.requests == self.every {
                let period = std::mem::take(&mut self.period);
                self.set_high(period.blocks_written as f64 / period.blocks_moved.max(1) as f64);
            }
        }
        self.marks.after(request, written, io);
    }

    fn event(&mut self, event: Event, written: &mut WrittenBlocks<impl Holder>, io: &mut dyn Io) {
        self.marks.event(event, written, io);
    }
}
