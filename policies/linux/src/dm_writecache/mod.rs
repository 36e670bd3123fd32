//! `dm-writecache`, as in Linux 6.12: holds writes between two watermarks, and never caches a read.

mod device;

use blklab_base::{BlockId, Flags, Nanos, Op};
use blklab_policy::{
    Cache, Durability, Event, Family, Home, Io, Params, Part, PolicyError, Request, Setup,
};

use self::device::{Device, ENTRY_SIZE};
use crate::support::{Alarm, Contents, Forwarded, Queue, after_preflush, quantity};

const MILLISECOND: Nanos = Nanos::millis(1);
/// The most neighbours that are written back together.
const LONGEST_RUN: usize = 256;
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
    let contents = Contents::new(setup, Durability::NonVolatile);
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
        waiting: Queue::default(),
        writing: Queue::default(),
        allocations: 0,
        is_above_mark: false,
        paused_until: Nanos::ZERO,
        alarm: Alarm::default(),
    }))
}

#[derive(Clone, Copy, Default)]
struct Allocation {
    time: Nanos,
    number: u64,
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
    contents: Contents,
    device: Device,
    /// Each held block is in one of these. An overwrite in place does not move it.
    waiting: Queue<BlockId, Allocation>,
    writing: Queue<BlockId>,
    allocations: u64,
    is_above_mark: bool,
    paused_until: Nanos,
    alarm: Alarm,
}

impl Writecache {
    /// `follows_new` says that the write has just allocated the block before.
    fn write(
        &mut self,
        request: &Request,
        block: BlockId,
        follows_new: bool,
        io: &mut dyn Io,
    ) -> Written {
        if !self.contents.holds(block) {
            let is_wanted = !self.metadata_only || request.flags.contains(Flags::METADATA);
            let is_full = self.contents.len() == self.capacity;
            if !is_wanted || is_full && self.is_ssd {
                self.paused_until = io.now() + self.pause;
                return Written::Around;
            }
            if is_full {
                self.wait_for_room(io);
            }
        }
        // On an SSD it goes on allocating, without a look for older copies, while it finds free
        // blocks in a row.
        let has_room = self.contents.len() < self.capacity && self.device.continues();
        let is_new = !self.contents.is_dirty(block) || follows_new && self.is_ssd && has_room;
        self.device.place(block, is_new, &mut self.contents, io);
        self.contents.write_back(request, block, io);
        if !is_new {
            return Written::InPlace;
        }
        if self.is_ssd {
            io.count_as_miss(request, block);
        }
        self.writing.remove(block);
        self.allocations += 1;
        let (time, number) = (io.now(), self.allocations);
        self.waiting.push(block, Allocation { time, number });
        self.is_above_mark |= self.waiting.len() >= self.high;
        Written::New
    }

    fn wait_for_room(&mut self, io: &mut dyn Io) {
        if self.writing.len() == 0 {
            self.write_oldest(io);
        }
        if let Some((block, ())) = self.writing.pop() {
            self.device.free(block);
            self.contents.evict(block, io);
        }
    }

    /// On an SSD, the blocks that follow join it only if they also follow it in the cache.
    fn write_oldest(&mut self, io: &mut dyn Io) {
        let mut run = Vec::new();
        let mut next = self.waiting.oldest();
        while let Some((block, allocation)) = next.filter(|_| run.len() < LONGEST_RUN) {
            self.waiting.remove(block);
            self.writing.push(block, ());
            run.push(block);
            let joins = |after: &Allocation| !self.is_ssd || after.number == allocation.number + 1;
            let after = self.waiting.get(block.after(1)).filter(joins);
            next = after.map(|after| (block.after(1), after));
        }
        self.contents.clean(&run, io);
    }

    fn write_back(&mut self, io: &mut dyn Io) {
        loop {
            self.is_above_mark &= self.waiting.len() >= self.low.max(1);
            let has_jobs_to_spare = self.writing.len() < self.most_writing.min(2 * PASS);
            let Some((_, oldest)) = self.waiting.oldest().filter(|_| has_jobs_to_spare) else {
                return;
            };
            let due = match (self.is_above_mark, self.writeback_age) {
                (true, _) => self.paused_until,
                (false, Some(age)) => self.paused_until.max(oldest.time + age),
                (false, None) => return,
            };
            if due > io.now() {
                return self.alarm.by(due, io);
            }
            self.write_oldest(io);
        }
    }

    fn free_written(&mut self, io: &mut dyn Io) {
        let before = self.writing.len();
        while let Some((block, ())) = self.writing.oldest()
            && !self.contents.is_busy(block, io)
        {
            self.writing.remove(block);
            self.device.free(block);
            self.contents.evict(block, io);
        }
        if self.writing.len() < before {
            self.device.commit_freed(io);
        }
    }
}

impl Cache for Writecache {
    fn request(&mut self, request: &Request, io: &mut dyn Io) {
        let request = &after_preflush(self, request, io);
        self.device.wait_for_lock(io);
        if !request.op.transfers() {
            let dropped = self.contents.pass_on(request, io);
            for &(block, _) in &dropped {
                self.waiting.remove(block);
                self.writing.remove(block);
                self.device.free(block);
            }
            if request.op == Op::Flush {
                self.device.commit(Some(request), io);
            } else if !dropped.is_empty() {
                self.device.commit_freed(io);
            }
            return;
        }
        let (mut forwarded, mut has_stored) = (Forwarded::default(), false);
        let mut last = Written::Around;
        for block in self.contents.touched(request).iter() {
            match request.op {
                Op::Read if self.contents.holds(block) => self.contents.serve(request, block, io),
                Op::Write => {
                    last = self.write(request, block, last == Written::New, io);
                    match last {
                        Written::Around => forwarded.add(block),
                        _ => has_stored = true,
                    }
                }
                _ => forwarded.add(block),
            }
        }
        forwarded.send(request, self.contents.block_size, io);
        if has_stored && request.flags.contains(Flags::FUA) {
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
}
