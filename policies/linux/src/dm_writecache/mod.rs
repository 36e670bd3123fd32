//! `dm-writecache`, as in Linux 6.12: holds writes between two watermarks, and never caches a read.

mod device;
mod order;

use blklab_base::{BlockId, BlockRange, Blocks, Flags, Nanos, Op};
use blklab_policy::runs::for_each_run;
use blklab_policy::{
    Cache, Durability, Entry, Event, Family, Home, Io, Params, Part, PolicyError, Request, Setup,
};

use self::device::{Device, ENTRY_SIZE};
use self::order::Order;
use crate::support::{Alarm, Contents, Forwarded, after_preflush, quantity};

const MILLISECOND: Nanos = Nanos::millis(1);
/// The most neighbours that are written back together.
const LONGEST_RUN: u64 = 256;
/// A pass of write-back takes runs until it has this many blocks. The next pass is chosen while it
/// is being written, and no more until some of their blocks are free.
const PASS: u64 = 64;

pub(crate) fn part() -> Part {
    let summary = "Linux's dm-writecache: caches writes only, and frees them once written back";
    Part::whole("dm-writecache", Family::Linux, summary, build)
        .lives(Home::Device)
        .param(
            "type",
            "s",
            "s (SSD; when full, writes go around) or p (persistent memory; they wait)",
        )
        .param(
            "high_watermark",
            "50",
            "the percentage in use at which write-back starts",
        )
        .param("low_watermark", "45", "the percentage at which it stops")
        .param(
            "writeback_jobs",
            "65536",
            "the most blocks being written back at once",
        )
        .param(
            "max_age",
            "none",
            "milliseconds after which a block is written back regardless",
        )
        .param(
            "pause_writeback",
            "3000",
            "milliseconds without write-back after a write goes around",
        )
        .param(
            "metadata_only",
            "no",
            "cache only the writes of file-system metadata",
        )
        .param(
            "autocommit_blocks",
            "65536",
            "new blocks after which it commits unasked; for type p, by default 64",
        )
        .param(
            "autocommit_time",
            "1000",
            "milliseconds after a write by which it does",
        )
}

fn build(params: &Params, setup: &Setup) -> Result<Box<dyn Cache>, PolicyError> {
    let high: u64 = params.within("high_watermark", 0..=100)?;
    let low: u64 = params.within("low_watermark", 0..=100)?;
    if low > high {
        return Err(params.invalid("low_watermark", "it must not be above `high_watermark`"));
    }
    let entries = setup.capacity.0 * ENTRY_SIZE / (setup.block_size.bytes().0 + ENTRY_SIZE);
    let capacity = setup.capacity.0 - entries;
    let blocks = |percent: u64| capacity - (capacity * (100 - percent) + 50) / 100;
    let is_ssd = params.choice("type", &[("s", true), ("p", false)])?;
    if !is_ssd && params.is_given("pause_writeback") {
        return Err(params.invalid("pause_writeback", "it applies only to `type=s`"));
    }
    let max_age = match params.text("max_age")? {
        "none" => None,
        _ => Some(quantity(params, "max_age", MILLISECOND)?),
    };
    setup.keep_free(setup.capacity - Blocks(blocks(high)));
    let contents = Contents::new(
        setup,
        Durability::NonVolatile,
        Order::new(max_age.is_some()),
    );
    Ok(Box::new(Writecache {
        is_ssd,
        capacity,
        high: blocks(high),
        low: blocks(low),
        most_writing: params.within("writeback_jobs", 1..)?,
        // It starts a sixteenth early, so as to be done in time.
        writeback_age: max_age.map(|age| age - age / 16),
        pause: quantity(params, "pause_writeback", MILLISECOND)? * u64::from(is_ssd),
        metadata_only: params.flag("metadata_only")?,
        device: Device::new(params, setup, &contents, capacity, is_ssd)?,
        contents,
        allocated_until: None,
        is_above_mark: false,
        paused_until: Nanos::ZERO,
        alarm: Alarm::default(),
    }))
}

/// Where a block of a write goes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Written {
    Around,
    InPlace,
    New,
}

struct Writecache {
    is_ssd: bool,
    capacity: u64,
    high: u64,
    low: u64,
    most_writing: u64,
    writeback_age: Option<Nanos>,
    pause: Nanos,
    metadata_only: bool,
    contents: Contents<Order>,
    device: Device,
    /// The end of the blocks that were allocated last.
    allocated_until: Option<BlockId>,
    is_above_mark: bool,
    paused_until: Nanos,
    alarm: Alarm,
}

impl Writecache {
    /// Handles the first of a write's `blocks`, and perhaps more. Returns how many, and where they
    /// went. `follows_new` says that the write has just allocated the block before.
    #[inline]
    fn write(
        &mut self,
        request: &Request,
        blocks: BlockRange,
        follows_new: bool,
        io: &mut dyn Io,
    ) -> (u64, Written) {
        let mut piece = self.contents.find(blocks);
        let is_full = self.contents.len() == self.capacity;
        let is_new = if let Some(entry) = piece.entry {
            // On an SSD it goes on allocating, without a look for older copies, while it finds free
            // blocks in a row.
            let goes_on = follows_new && self.is_ssd && !is_full && self.device.continues();
            let is_new = goes_on || !self.contents.is_dirty(entry);
            // The slot that one block leaves may be the next one's.
            piece.blocks = piece.blocks.take(if is_new { 1 } else { u64::MAX });
            is_new
        } else {
            let is_wanted = !self.metadata_only || request.flags.contains(Flags::METADATA);
            if !is_wanted || is_full && self.is_ssd {
                self.paused_until = io.now() + self.pause;
                return (piece.blocks.count, Written::Around);
            }
            if is_full {
                self.wait_for_room(io);
            }
            piece.blocks = piece.blocks.take(self.capacity - self.contents.len());
            true
        };
        let entry = self.device.admit(piece, is_new, &mut self.contents, io);
        self.contents.write_back(request, entry, io);
        let (blocks, order) = (self.contents.blocks(entry), &mut self.contents.tracker);
        if !is_new {
            return (blocks.count, Written::InPlace);
        }
        if piece.entry.is_some() {
            order.remove(entry, blocks.count);
            if self.is_ssd {
                io.count_as_miss(request, blocks.first);
            }
        }
        let continues = self.allocated_until.replace(blocks.end()) == Some(blocks.first);
        order.push(entry, blocks.count, continues, io.now());
        self.is_above_mark |= order.waiting_blocks >= self.high;
        (blocks.count, Written::New)
    }

    /// Frees one block.
    fn wait_for_room(&mut self, io: &mut dyn Io) {
        if self.contents.tracker.writing_blocks == 0 {
            self.write_oldest(io);
        }
        if let Some(entry) = self.contents.tracker.oldest_writing() {
            let first = self.contents.blocks(entry).take(1);
            let entry = self.contents.isolate(entry, first, io);
            self.free(entry, io);
        }
    }

    fn free(&mut self, entry: Entry, io: &mut dyn Io) {
        self.device.free(entry, &self.contents, io);
        self.contents.remove(entry, io);
    }

    /// On an SSD, the blocks that follow join it only if they also follow it in the cache.
    fn write_oldest(&mut self, io: &mut dyn Io) {
        let Some(oldest) = self.contents.tracker.oldest_waiting() else {
            return;
        };
        let mut run = self.contents.blocks(oldest).take(0);
        let mut next = Some(oldest);
        while let Some(entry) = next.filter(|_| run.count < LONGEST_RUN) {
            let blocks = self.contents.blocks(entry).take(LONGEST_RUN - run.count);
            let entry = self.contents.isolate(entry, blocks, io);
            run.count += blocks.count;
            let (contents, order) = (&self.contents, &self.contents.tracker);
            let behind = order.after(entry);
            if let Some(behind) = behind {
                contents.runs().preload_removal(behind, io);
            }
            next = if self.is_ssd {
                behind.filter(|e| order.continues(*e) && contents.blocks(*e).first == run.end())
            } else {
                (contents.get(run.end())).filter(|entry| contents.is_dirty(*entry))
            };
            self.contents.tracker.start_writing(entry, blocks.count);
        }
        self.contents.clean(&[run], io);
    }

    #[inline]
    fn write_back(&mut self, io: &mut dyn Io) {
        loop {
            let order = &self.contents.tracker;
            self.is_above_mark &= order.waiting_blocks >= self.low.max(1);
            let has_jobs_to_spare = order.writing_blocks < self.most_writing.min(2 * PASS);
            let Some(oldest) = order.oldest_waiting().filter(|_| has_jobs_to_spare) else {
                return;
            };
            let due = match (self.is_above_mark, self.writeback_age) {
                (true, _) => self.paused_until,
                (false, Some(age)) => self.paused_until.max(order.allocated_at(oldest) + age),
                (false, None) => return,
            };
            if due > io.now() {
                return self.alarm.by(due, io);
            }
            self.write_oldest(io);
        }
    }

    #[inline]
    fn free_written(&mut self, io: &mut dyn Io) {
        let before = self.contents.len();
        while let Some(entry) = self.contents.tracker.oldest_writing()
            && !self.contents.is_busy(entry, io)
        {
            self.free(entry, io);
        }
        if self.contents.len() < before {
            self.device.commit_freed(io);
        }
    }
}

impl Cache for Writecache {
    fn request(&mut self, request: &Request, io: &mut dyn Io) {
        let request = &after_preflush(self, request, io);
        self.device.wait_for_lock(io);
        if !request.op.transfers() {
            let before = self.contents.len();
            self.contents.pass_on(request, io, |contents, entry, io| {
                self.device.free(entry, contents, io);
            });
            if request.op == Op::Flush {
                self.device.commit(Some(request), io);
            } else if self.contents.len() < before {
                self.device.commit_freed(io);
            }
            return;
        }
        let mut forwarded = Forwarded::default();
        let (mut last, mut pieces) = (Written::Around, 0);
        for_each_run(request, self.contents.block_size, |blocks, _| {
            if request.op == Op::Read {
                let piece = self.contents.find(blocks);
                match piece.entry {
                    Some(entry) => self.contents.serve(request, entry, piece.blocks, io),
                    None => forwarded.add(piece.blocks),
                }
                return piece.blocks.count;
            }
            let count;
            (count, last) = self.write(request, blocks, last == Written::New, io);
            match last {
                Written::Around => forwarded.add(blocks.take(count)),
                _ => pieces += 1,
            }
            count
        });
        if pieces > 1 {
            self.contents
                .join_within(self.contents.touched(request), io);
        }
        forwarded.send(request, self.contents.block_size, io);
        if pieces > 0 && request.flags.contains(Flags::FUA) {
            self.device.commit(Some(request), io);
        }
        self.device.commit_if_due(io);
        self.write_back(io);
    }

    fn event(&mut self, event: Event, io: &mut dyn Io) {
        match event {
            Event::Finished(_) | Event::Timer => {
                self.device.commit_if_due(io);
                self.free_written(io);
                self.write_back(io);
            }
            Event::Drain => self.contents.clean_all(io),
            _ => {}
        }
    }

    fn holds(&self, block: BlockId) -> bool {
        self.contents.holds(block)
    }

    fn preload(&mut self, blocks: &[BlockId], io: &dyn Io) {
        self.contents.preload(blocks, io);
    }
}
