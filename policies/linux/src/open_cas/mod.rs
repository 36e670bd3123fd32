//! `open-cas`: the Open Cache Acceleration Software, with one I/O class.

mod cleaning;
mod device;
mod lines;
mod order;

use blklab_base::{BlockId, BlockRange, Bytes, Nanos, Op, Setting};
use blklab_policy::runs::for_each_run;
use blklab_policy::{
    Cache, DeviceIo, Event, Family, Home, Io, Params, Part, PolicyError, Request, Setup,
};

use self::cleaning::Cleaning;
use self::lines::Lines;
use crate::support::{Forwarded, Grouping, Phase, Queue, Streams, after_preflush, quantity};

/// For the sequential cutoff, a cache with this few free lines is full.
const FULL_MARGIN: u64 = 512;
/// How many lines are cleaned when a request finds too few to evict.
const CLEANED_FOR_ROOM: u64 = 32;
/// OCF numbers its lines in 29 bits.
const MOST_LINES: u64 = (1 << 29) - 1;
const LINE_KIB: [u64; 5] = [4, 8, 16, 32, 64];

pub(crate) fn part() -> Part {
    let summary = "Open CAS: LRU lines, six modes, n-hit promotion, and ALRU or ACP cleaning";
    Part::whole("open-cas", Family::Linux, summary, build)
        .lives(Home::Device)
        .param("cache-mode", "wt", "write-through (wt), -back (wb), -around (wa), -invalidate (wi), -only (wo), or pass-through (pt)")
        .param("cache-line-size", "4", "KiB: 4, 8, 16, 32 or 64; by default more if the cache needs it")
        .param("seq-cutoff-policy", "full", "when streams pass the cache by: always, full or never")
        .param("seq-cutoff-threshold", "1024", "the KiB after which a stream does")
        .param("promotion", "always", "which misses are cached: always, or nhit")
        .param("nhit-threshold", "3", "the miss on which nhit caches a line")
        .param("nhit-trigger", "80", "the percentage in use from which nhit applies")
        .param("cleaning", "alru", "alru, acp or nop")
        .param("wake-up", "20", "the cleaner's sleep: seconds for alru; milliseconds for acp, by default 10")
        .param("flush-max-buffers", "100", "lines in a batch; for acp, by default 128")
        .param("staleness-time", "120", "seconds since its last write before alru cleans a line")
        .param("activity-threshold", "10000", "milliseconds without a request before alru cleans")
        .param(Phase::NAME, "0", Phase::HELP)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Through,
    Back,
    Around,
    Invalidate,
    Only,
    Pass,
}

const MODES: [(&str, Mode); 6] = [
    ("wt", Mode::Through),
    ("wb", Mode::Back),
    ("wa", Mode::Around),
    ("wi", Mode::Invalidate),
    ("wo", Mode::Only),
    ("pt", Mode::Pass),
];

#[derive(Clone, Copy)]
enum Cutoff {
    Always,
    Full,
    Never,
}

/// Counts misses on lines that are not cached, for twice as many lines as the cache has.
struct Nhit {
    threshold: u32,
    trigger: f64,
    counts: Queue<BlockId, u32>,
}

fn line_size(params: &Params, setup: &Setup) -> Result<Grouping, PolicyError> {
    let offered = LINE_KIB.map(Bytes::kib);
    let mut size = quantity(params, "cache-line-size", Bytes::kib(1))?;
    let cache = setup.block_size.size_of(setup.capacity);
    let is_large_enough = |line: &Bytes| cache.0 / line.0 <= MOST_LINES;
    if offered.contains(&size) && !is_large_enough(&size) {
        let least = offered.into_iter().find(is_large_enough);
        size = match least {
            Some(least) if !params.is_given("cache-line-size") => least,
            _ => {
                let remedy = least.map_or("no line is large enough".to_owned(), |least| {
                    format!("it needs lines of {least}")
                });
                let problem = format!("Open CAS has too few lines for {cache}; {remedy}");
                return Err(params.invalid("cache-line-size", problem));
            }
        };
    }
    let line = Grouping(setup.block_size.fit(size).min(setup.capacity).0.max(1));
    let is_offered = offered.contains(&size);
    if params.is_given("cache-line-size")
        && !(is_offered && setup.block_size.bytes() * line.0 == size)
    {
        let problem = format!(
            "it must be one of those, be a multiple of {}, and fit in the cache",
            Setting::BlockSize
        );
        return Err(params.invalid("cache-line-size", problem));
    }
    Ok(line)
}

fn build(params: &Params, setup: &Setup) -> Result<Box<dyn Cache>, PolicyError> {
    let cutoffs = [
        ("always", Cutoff::Always),
        ("full", Cutoff::Full),
        ("never", Cutoff::Never),
    ];
    let nhit = Nhit {
        threshold: params.within("nhit-threshold", 2..=1_000)?,
        trigger: params.percent("nhit-trigger")?,
        counts: Queue::default(),
    };
    let line = line_size(params, setup)?;
    let cleaning = Cleaning::new(params)?;
    Ok(Box::new(OpenCas {
        mode: params.choice("cache-mode", &MODES)?,
        cutoff: params.choice("seq-cutoff-policy", &cutoffs)?,
        cutoff_threshold: quantity(params, "seq-cutoff-threshold", Bytes::kib(1))?,
        streams: Streams::new(Nanos::MAX),
        nhit: (params.choice("promotion", &[("always", false), ("nhit", true)])?).then_some(nhit),
        lines: Lines::new(setup, line, cleaning.compares_regions()),
        cleaning,
        dirtied_pages: Vec::new(),
    }))
}

struct OpenCas {
    mode: Mode,
    cutoff: Cutoff,
    cutoff_threshold: Bytes,
    streams: Streams,
    nhit: Option<Nhit>,
    lines: Lines,
    cleaning: Cleaning,
    /// The pages of metadata that the request being handled has changed.
    dirtied_pages: Vec<u64>,
}

impl OpenCas {
    fn is_cut_off(&mut self, request: &Request, lines: u64, now: Nanos) -> bool {
        let applies = match self.cutoff {
            Cutoff::Always => true,
            Cutoff::Full => self.lines.free() <= FULL_MARGIN + lines,
            Cutoff::Never => return false,
        };
        let before = (self.streams).extend(request.extent, request.op == Op::Write, now);
        applies && before > Bytes::ZERO && before + request.extent.length >= self.cutoff_threshold
    }

    fn promotes(&mut self, lines: BlockRange) -> bool {
        let (capacity, used) = (self.lines.capacity, self.lines.capacity - self.lines.free());
        let applies = |nhit: &&mut Nhit| used as f64 >= nhit.trigger * capacity as f64;
        let Some(nhit) = self.nhit.as_mut().filter(applies) else {
            return true;
        };
        let lines: Vec<_> = self.lines.line.split(lines).map(|(line, _)| line).collect();
        let mut all_often = true;
        for line in lines.iter().filter(|line| !self.lines.is_mapped(**line)) {
            if let Some(count) = nhit.counts.get_mut(*line) {
                *count += 1;
                all_often &= *count >= nhit.threshold;
                continue;
            }
            all_often = false;
            nhit.counts.push(*line, 1);
            if nhit.counts.len() > 2 * capacity {
                nhit.counts.pop();
            }
        }
        let promotes = all_often || lines.iter().any(|line| self.lines.is_mapped(*line));
        if promotes {
            lines.iter().for_each(|line| _ = nhit.counts.remove(*line));
        }
        promotes
    }

    /// Returns whether all of `lines` are now mapped.
    fn map(&mut self, lines: BlockRange, any_mapped: bool, io: &mut dyn Io) -> bool {
        if !self.promotes(lines) {
            return false;
        }
        let mapped = self.lines.map(lines, any_mapped, io);
        if !mapped && !self.lines.is_cleaning() {
            let coldest = self.lines.least_recently_used_dirty();
            let coldest = self.lines.first(CLEANED_FOR_ROOM, coldest);
            self.lines.start_cleaning(coldest, io);
        }
        mapped
    }

    fn transfer(&mut self, request: &Request, io: &mut dyn Io) {
        let blocks = self.lines.contents.touched(request);
        let lines = self.lines.line.around(blocks);
        let is_read = request.op == Op::Read;
        let is_cut_off = self.is_cut_off(request, self.lines.line.count_in(lines.count), io.now());
        let contents = &self.lines.contents;
        let is_all_dirty =
            || contents.dirty_in(blocks).map(|b| b.count).sum::<u64>() == blocks.count;
        let mode = if is_cut_off && !(is_read && is_all_dirty()) {
            Mode::Pass
        } else {
            self.mode
        };
        let (any_mapped, holds_all) = self.lines.look_up(lines, blocks);
        let allocates = match mode {
            Mode::Through | Mode::Back => true,
            Mode::Around => is_read || holds_all,
            Mode::Invalidate => is_read,
            Mode::Only => !is_read,
            Mode::Pass => false,
        };
        let mapped = allocates && self.map(lines, any_mapped, io);
        if mapped && !holds_all {
            (self.lines.device).find_slots(lines, &self.lines.contents, io);
        }
        // Except in write-only mode, a read comes all from the cache or all from the disk.
        if is_read && any_mapped && mode != Mode::Only && !(mapped && holds_all) {
            self.lines.clean_for(request, lines, io);
            if mapped {
                self.lines.empty(blocks, io);
            }
        }
        let (mut forwarded, mut pieces) = (Forwarded::default(), 0);
        let (block_size, how) = (self.lines.contents.block_size, (mode, mapped));
        for_each_run(request, block_size, |blocks, _| {
            pieces += 1;
            if is_read {
                self.read(request, blocks, how, &mut forwarded, io)
            } else {
                self.write(request, blocks, how, &mut forwarded, io)
            }
        });
        if pieces > 1 || lines != blocks {
            self.lines.contents.join_within(lines, io);
        }
        forwarded.send(request, block_size, io);
        (self.lines.device).write(&mut self.dirtied_pages, Some(request), io);
    }

    /// Handles the first of a read's `blocks`, and perhaps more. Returns how many.
    #[inline]
    fn read(
        &mut self,
        request: &Request,
        blocks: BlockRange,
        (mode, mapped): (Mode, bool),
        forwarded: &mut Forwarded,
        io: &mut dyn Io,
    ) -> u64 {
        let contents = &mut self.lines.contents;
        let mut piece = contents.find(blocks);
        match piece.entry {
            None if mapped => {
                let entry = self.lines.device.admit(piece.blocks, contents, io);
                piece.blocks = contents.blocks(entry);
                contents.serve(request, entry, piece.blocks, io);
            }
            Some(entry) if mapped || contents.is_dirty(entry) => {
                contents.serve(request, entry, piece.blocks, io);
            }
            Some(entry) if mode == Mode::Only => {
                contents.serve(request, entry, piece.blocks, io);
                self.lines.touch(self.lines.line.around(piece.blocks), io);
            }
            _ => forwarded.add(piece.blocks),
        }
        piece.blocks.count
    }

    /// As [`read`](Self::read), for a write.
    #[inline]
    fn write(
        &mut self,
        request: &Request,
        blocks: BlockRange,
        (mode, mapped): (Mode, bool),
        forwarded: &mut Forwarded,
        io: &mut dyn Io,
    ) -> u64 {
        let Lines {
            contents, device, ..
        } = &mut self.lines;
        let piece = contents.find(blocks);
        let entry = match piece.entry {
            Some(entry) => contents.isolate(entry, piece.blocks, io),
            None if mapped => device.admit(piece.blocks, contents, io),
            None => {
                forwarded.add(piece.blocks);
                return piece.blocks.count;
            }
        };
        let blocks = contents.blocks(entry);
        if mapped && matches!(mode, Mode::Back | Mode::Only) || contents.is_dirty(entry) {
            if contents.write_back(request, entry, io) {
                let pages = contents.slots(entry, io).flat_map(|s| device.pages(s));
                self.dirtied_pages.extend(pages);
            }
            self.lines.mark_dirty(self.lines.line.around(blocks), io);
        } else if mapped {
            contents.write_through(request, entry, forwarded, io);
        } else {
            forwarded.add(blocks);
            self.lines.invalidate(entry, io);
        }
        blocks.count
    }
}

impl Cache for OpenCas {
    fn request(&mut self, request: &Request, io: &mut dyn Io) {
        let request = &after_preflush(self, request, io);
        self.cleaning.last_request = io.now();
        if request.op == Op::Flush {
            io.send(DeviceIo::Flush, Some(request));
        }
        if request.op.transfers() {
            self.transfer(request, io);
        } else {
            self.lines.pass_on(request, io);
        }
        self.cleaning.run(&mut self.lines, io);
    }

    fn event(&mut self, event: Event, io: &mut dyn Io) {
        match event {
            Event::Finished(_) if self.lines.note_progress(io) => {
                self.cleaning.batch_finished(io.now());
                self.cleaning.run(&mut self.lines, io);
            }
            Event::Timer => self.cleaning.run(&mut self.lines, io),
            Event::Drain => self.lines.contents.clean_all(io),
            _ => {}
        }
    }

    fn holds(&self, block: BlockId) -> bool {
        self.lines.contents.holds(block)
    }

    fn preload(&mut self, blocks: &[BlockId], io: &dyn Io) {
        self.lines.contents.preload(blocks, io);
    }
}
