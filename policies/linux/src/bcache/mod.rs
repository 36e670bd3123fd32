//! `bcache`, as in Linux 6.12: a log of buckets, which sequential I/O bypasses.

mod buckets;
mod journal;
mod writeback;

use blklab_base::{BlockId, BlockRange, Bytes, Flags, Nanos, Op, TaskId};
use blklab_policy::runs::{Piece, for_each_run};
use blklab_policy::{
    Cache, Durability, Entry, Event, Family, Home, Io, Params, Part, PolicyError, Request, Setup,
};
use rustc_hash::FxHashMap;

use self::buckets::Buckets;
use self::journal::Journal;
use self::writeback::Writeback;
use crate::support::{Contents, Forwarded, Phase, Streams, quantity};

/// Nothing is added while more than this percentage of the buckets is in use.
const CUTOFF_CACHE_ADD: u64 = 95;
const STREAM_LIFETIME: Nanos = Nanos::secs(5);
/// The most that one read miss inserts.
const LARGEST_FILL: Bytes = Bytes::mib(1);

pub(crate) fn part() -> Part {
    let summary = "Linux's bcache: buckets, a sequential cutoff, and rate-controlled write-back";
    Part::whole("bcache", Family::Linux, summary, build)
        .lives(Home::Device)
        .param(
            "cache_mode",
            "writethrough",
            "writethrough, writeback, writearound or none",
        )
        .param(
            "sequential_cutoff",
            "4MiB",
            "longer streams pass the cache by; 0 turns that off",
        )
        .param(
            "readahead_cache_policy",
            "all",
            "which readahead is cached: all or meta-only",
        )
        .param(
            "cache_replacement_policy",
            "lru",
            "which bucket is reused: lru, fifo or random",
        )
        .param(
            "bucket_size",
            "512KiB",
            "the unit of reuse; by default less if that gives under 128",
        )
        .param(
            "cutoff_writeback",
            "40",
            "above this percentage in use, only sync writes are held",
        )
        .param(
            "cutoff_writeback_sync",
            "70",
            "above this percentage in use, all writes go through",
        )
        .param("writeback_running", "1", "0 leaves dirty data in the cache")
        .param(
            "writeback_delay",
            "30",
            "seconds between passes over the dirty data",
        )
        .param(
            "writeback_percent",
            "10",
            "the dirty share that the rate aims at; 0 is full speed",
        )
        .param("writeback_rate_minimum", "8", "sectors a second")
        .param(
            "writeback_rate_update_seconds",
            "5",
            "how often the rate is set",
        )
        .param(
            "writeback_rate_p_term_inverse",
            "40",
            "seconds in which to retire the excess",
        )
        .param(
            "writeback_rate_i_term_inverse",
            "10000",
            "the divisor of the excess's integral",
        )
        .param(
            "idle_max_writeback_rate",
            "1",
            "write back at full speed when idle",
        )
        .param(
            "journal_delay_ms",
            "100",
            "milliseconds after a write by which the journal is written",
        )
        .param(Phase::NAME, "0", Phase::HELP)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Through,
    Back,
    Around,
    None,
}

fn build(params: &Params, setup: &Setup) -> Result<Box<dyn Cache>, PolicyError> {
    let modes = [
        ("writethrough", Mode::Through),
        ("writeback", Mode::Back),
        ("writearound", Mode::Around),
        ("none", Mode::None),
    ];
    let readahead = [("all", true), ("meta-only", false)];
    let contents = Contents::new(setup, Durability::NonVolatile, Buckets::new(params, setup)?);
    contents.trust_write_backs(setup);
    let (reserve, slots) = contents.tracker.layout();
    let metadata = contents.lay_out(setup, setup.block_size.bytes() * reserve, slots);
    Ok(Box::new(Bcache {
        mode: params.choice("cache_mode", &modes)?,
        sequential_cutoff: quantity(params, "sequential_cutoff", Bytes(1))?,
        caches_readahead: params.choice("readahead_cache_policy", &readahead)?,
        cutoff_writeback: params.within("cutoff_writeback", 1..=70)?,
        cutoff_writeback_sync: params.within("cutoff_writeback_sync", 1..=90)?,
        contents,
        journal: Journal::new(params, metadata)?,
        writeback: Writeback::new(params, setup)?,
        streams: Streams::new(STREAM_LIFETIME),
        stream_lengths: FxHashMap::default(),
    }))
}

/// The length of a task's current stream, and a moving average of its earlier ones.
#[derive(Default)]
struct StreamLengths {
    current: Bytes,
    average: Bytes,
}

struct Bcache {
    mode: Mode,
    sequential_cutoff: Bytes,
    caches_readahead: bool,
    cutoff_writeback: u64,
    cutoff_writeback_sync: u64,
    contents: Contents<Buckets>,
    journal: Journal,
    writeback: Writeback,
    streams: Streams,
    stream_lengths: FxHashMap<Option<TaskId>, StreamLengths>,
}

impl Bcache {
    fn is_sequential(&mut self, request: &Request, now: Nanos) -> bool {
        let before = self.streams.extend(request.extent, false, now);
        let lengths = self.stream_lengths.entry(request.task).or_default();
        if before == Bytes::ZERO {
            lengths.average = (lengths.average * 7 + lengths.current) / 8;
        }
        lengths.current = before + request.extent.length;
        lengths.current.max(lengths.average) >= self.sequential_cutoff
    }

    fn bypasses(&mut self, request: &Request, now: Nanos) -> bool {
        if self.contents.tracker.percent_in_use() > CUTOFF_CACHE_ADD {
            if self.contents.dirty_count() == 0 {
                self.contents.tracker.collect_garbage();
            }
            return true;
        }
        let is_data_readahead =
            request.flags.contains(Flags::READAHEAD) && !request.flags.contains(Flags::METADATA);
        self.mode == Mode::None
            || self.mode == Mode::Around && request.op == Op::Write
            || is_data_readahead && !self.caches_readahead
            || self.sequential_cutoff > Bytes::ZERO && self.is_sequential(request, now)
    }

    /// Finds the first blocks of `piece` a new place in the log, if there is one.
    #[inline]
    fn append(&mut self, mut piece: Piece, task: Option<TaskId>, io: &mut dyn Io) -> Option<Entry> {
        let contents = &mut self.contents;
        if contents.tracker.room(task).is_none() {
            let victims = contents.tracker.open(task)?;
            let runs = contents.runs();
            (victims.iter()).for_each(|entry| runs.directory().preload_entry(*entry));
            victims.iter().for_each(|e| runs.preload_removal(*e, io));
            victims.iter().for_each(|e| contents.remove(*e, io));
            piece = contents.find(piece.blocks);
        }
        piece.blocks = piece.blocks.take(contents.tracker.room(task)?);
        let entry = contents.admit_piece(piece, io);
        let count = contents.blocks(entry).count;
        contents.tracker.append(entry, count, task);
        io.place(contents.buffer(entry), contents.tracker.slot(entry));
        Some(entry)
    }

    /// A miss is inserted only once the disk has answered.
    #[inline]
    fn is_arriving(&self, entry: Entry, io: &dyn Io) -> bool {
        !self.contents.is_dirty(entry)
            && !self.contents.tracker.was_written_back(entry)
            && self.contents.is_busy(entry, io)
    }

    fn overlaps_writeback(&self, request: &Request, io: &dyn Io) -> bool {
        let contents = &self.contents;
        let is_on_its_way =
            |(_, entry)| contents.tracker.was_written_back(entry) && contents.is_busy(entry, io);
        self.mode == Mode::Back && contents.held(contents.touched(request)).any(is_on_its_way)
    }

    fn read(&mut self, request: &Request, bypasses: bool, io: &mut dyn Io) -> Forwarded {
        let mut forwarded = Forwarded::default();
        self.contents.tracker.start_request(false);
        // Only the first run of misses is inserted.
        let longest = self.contents.block_size.fit(LARGEST_FILL).0.max(1);
        let mut allowance = if bypasses { 0 } else { longest };
        let mut appends = 0;
        for_each_run(request, self.contents.block_size, |blocks, _| {
            let Piece { mut blocks, entry } = self.contents.find(blocks);
            let wanted = Piece {
                blocks: blocks.take(allowance),
                entry,
            };
            if let Some(entry) = entry.filter(|entry| !self.is_arriving(*entry, io)) {
                self.contents.tracker.hit(entry);
                allowance *= u64::from(allowance == longest);
                self.contents.serve(request, entry, blocks, io);
            } else if entry.is_none()
                && allowance > 0
                && let Some(entry) = self.append(wanted, request.task, io)
            {
                blocks = self.contents.blocks(entry);
                (allowance, appends) = (allowance - blocks.count, appends + 1);
                self.contents.serve(request, entry, blocks, io);
            } else {
                // The next block may find a bucket where this one did not.
                blocks = blocks.take(if entry.is_none() && allowance > 0 {
                    1
                } else {
                    u64::MAX
                });
                forwarded.add(blocks);
            }
            blocks.count
        });
        if appends > 1 {
            self.contents
                .join_within(self.contents.touched(request), io);
        }
        forwarded
    }

    fn writes_back(&self, request: &Request) -> bool {
        let urgent = Flags::SYNC | Flags::FUA | Flags::PREFLUSH | Flags::METADATA;
        let in_use = self.contents.tracker.percent_in_use();
        self.mode == Mode::Back
            && in_use <= self.cutoff_writeback_sync
            && (request.flags.intersects(urgent) || in_use <= self.cutoff_writeback)
    }

    fn write(&mut self, request: &Request, bypasses: bool, io: &mut dyn Io) -> Forwarded {
        let mut forwarded = Forwarded::default();
        // Sent to the disk now, it could be overtaken by the older data.
        let is_held = self.overlaps_writeback(request, io);
        let bypasses = bypasses && !is_held;
        let writes_back = is_held || !bypasses && self.writes_back(request);
        self.contents.tracker.start_request(writes_back);
        // The journal's write makes the data durable, so that needs no FUA of its own.
        let mut request = *request;
        request.flags.remove(Flags::FUA);
        let request = &request;
        let mut pieces = 0;
        for_each_run(request, self.contents.block_size, |blocks, _| {
            pieces += 1;
            self.write_piece(request, blocks, (bypasses, writes_back), &mut forwarded, io)
        });
        if pieces > 1 {
            self.contents
                .join_within(self.contents.touched(request), io);
        }
        forwarded
    }

    /// Handles the first of a write's `blocks`, and perhaps more. Returns how many.
    #[inline]
    fn write_piece(
        &mut self,
        request: &Request,
        blocks: BlockRange,
        (bypasses, writes_back): (bool, bool),
        forwarded: &mut Forwarded,
        io: &mut dyn Io,
    ) -> u64 {
        let mut piece = self.contents.find(blocks);
        let was_dirty = piece.entry.is_some_and(|e| self.contents.is_dirty(e));
        // Each is stored and then written before the next is.
        if was_dirty && !writes_back {
            piece.blocks = piece.blocks.take(1);
        }
        let placed = (!bypasses).then(|| self.append(piece, request.task, io));
        let (contents, device) = (&mut self.contents, blocks.first.device());
        let blocks = match placed {
            Some(Some(entry)) => contents.blocks(entry),
            // The next block may find a bucket where this one did not.
            Some(None) => piece.blocks.take(1),
            None => piece.blocks,
        };
        match placed.flatten() {
            Some(entry) if writes_back => {
                if contents.write_back(request, entry, io) {
                    contents.tracker.set_dirty(entry, blocks.count, true);
                    self.writeback.dirtied(device, blocks.count, io);
                }
            }
            placed if was_dirty => {
                let entry = contents.admit(blocks, io);
                contents.write_through_dirty(request, entry, io);
                contents.tracker.set_dirty(entry, blocks.count, false);
                self.writeback.dropped(device, blocks.count);
                if placed.is_none() {
                    contents.remove(entry, io);
                }
            }
            Some(entry) => contents.write_through(request, entry, forwarded, io),
            None => {
                contents.evict(blocks, io);
                forwarded.add(blocks);
            }
        }
        blocks.count
    }
}

impl Cache for Bcache {
    fn request(&mut self, request: &Request, io: &mut dyn Io) {
        self.writeback
            .note_activity(request.extent.device, io.now());
        if !request.op.transfers() {
            self.contents.pass_on(request, io, |contents, entry, _| {
                if contents.is_dirty(entry) {
                    (self.writeback).dropped(request.extent.device, contents.blocks(entry).count);
                }
            });
            return self.journal.record(request, io);
        }
        let bypasses = self.bypasses(request, io.now());
        if !bypasses {
            let blocks = self.contents.touched(request);
            self.contents.tracker.age(blocks.count);
        }
        let forwarded = match request.op {
            Op::Read => self.read(request, bypasses, io),
            _ => self.write(request, bypasses, io),
        };
        forwarded.send(request, self.contents.block_size, io);
        self.journal.record(request, io);
        self.contents.tracker.collect_garbage_if_due();
    }

    fn event(&mut self, event: Event, io: &mut dyn Io) {
        if matches!(event, Event::Timer) {
            self.journal.write_if_due(io);
        }
        match event {
            Event::Drain => self.contents.clean_all(io),
            _ => (self.writeback).event(event, &mut self.contents, io),
        }
    }

    fn holds(&self, block: BlockId) -> bool {
        self.contents.holds(block)
    }

    fn preload(&mut self, blocks: &[BlockId], io: &dyn Io) {
        self.contents.preload(blocks, io);
    }
}
