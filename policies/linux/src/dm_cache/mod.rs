//! `dm-cache` (lvmcache), as in Linux 6.12: whole chunks migrate to and from the cache in the
//! background, as the smq policy says.

mod deferred;
mod device;
mod levels;
mod smq;

use std::collections::VecDeque;

use blklab_base::{BlockId, BlockRange, Bytes, Flags, Nanos, Op, Setting};
use blklab_policy::runs::{GROUP, for_each_run};
use blklab_policy::{
    Cache, DeviceIo, Durability, Event, Family, Home, Io, Params, Part, PolicyError, Request, Setup,
};
use rustc_hash::FxHashMap;

use self::deferred::{Deferred, Step};
use self::device::Device;
use self::smq::{MissAction, Smq};
use crate::support::{Alarm, Contents, Forwarded, Grouping, Phase, after_preflush, quantity};

/// The origin is idle after this long without a request, and is looked at this often.
const IDLE_AFTER: Nanos = Nanos::secs(1);
/// With this many copies queued or under way, a miss starts no other.
const MOST_MIGRATIONS: usize = 4_096;

pub(crate) fn part() -> Part {
    let summary = "Linux's dm-cache (lvmcache): smq promotes hot chunks, and cleans when idle";
    Part::whole("dm-cache", Family::Linux, summary, build)
        .lives(Home::Device)
        .param(
            "mode",
            "writeback",
            "writeback, writethrough or passthrough",
        )
        .param(
            "block_size",
            "64KiB",
            "the chunk that migrates; a bare number is in sectors",
        )
        .param(
            "migration_threshold",
            "2048",
            "sectors being cleaned at once; at least 8 chunks by default",
        )
        .param(
            "merge",
            "yes",
            "whether a request's pieces join up again; no for direct I/O without a file system",
        )
        .param(Phase::NAME, "0", Phase::HELP)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Back,
    Through,
    Pass,
}

fn build(params: &Params, setup: &Setup) -> Result<Box<dyn Cache>, PolicyError> {
    let size = quantity(params, "block_size", Bytes::SECTOR)?;
    let fitting = setup.block_size.fit(size);
    let chunk = Grouping(fitting.min(setup.capacity).0.max(1));
    let chunk_size = setup.block_size.bytes() * chunk.0;
    if params.is_given("block_size") && (chunk_size != size || size.0 % Bytes::kib(32).0 != 0) {
        let problem = format!(
            "it must be a multiple of 32KiB and of {}, and fit in the cache",
            Setting::BlockSize
        );
        return Err(params.invalid("block_size", problem));
    }
    let migrating = quantity(params, "migration_threshold", Bytes::SECTOR)?.0 / chunk_size.0;
    let modes = [
        ("writeback", Mode::Back),
        ("writethrough", Mode::Through),
        ("passthrough", Mode::Pass),
    ];
    let chunks = setup.capacity.0 / chunk.0;
    let (contents, phase) = (
        Contents::new(setup, Durability::NonVolatile, ()),
        Phase::new(params)?,
    );
    Ok(Box::new(DmCache {
        mode: params.choice("mode", &modes)?,
        merges: params.flag("merge")?,
        chunk,
        chunks,
        most_cleaning: if params.is_given("migration_threshold") {
            migrating
        } else {
            migrating.max(8)
        },
        device: Device::new(setup, &contents, chunk, phase),
        contents,
        smq: Smq::new(chunks, chunk, |_| true),
        knows_origin: false,
        promotions: FxHashMap::default(),
        copying: VecDeque::new(),
        deferred: Deferred::default(),
        phase,
        tick: Tick::Unassigned,
        at_origin: 0,
        cleaning: VecDeque::new(),
        idle_from: Nanos::ZERO,
        alarm: Alarm::default(),
    }))
}

/// How far a chunk is on its way in.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Promotion {
    /// The miss that caused it has not ended.
    Queued,
    /// It is in once this block is.
    Copying(BlockId),
}

/// smq ticks when one chosen piece of a request ends. Only then is the next piece chosen.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Tick {
    Unassigned,
    /// A hit has it, and ends at about this time.
    OnHit(Nanos),
    OnMiss,
}

struct DmCache {
    mode: Mode,
    /// Whether the block layer merges the pieces of a request that go to the same device.
    merges: bool,
    chunk: Grouping,
    chunks: u64,
    most_cleaning: u64,
    contents: Contents,
    device: Device,
    smq: Smq,
    knows_origin: bool,
    promotions: FxHashMap<BlockId, Promotion>,
    /// The last block of each chunk that is being copied in.
    copying: VecDeque<BlockId>,
    deferred: Deferred,
    phase: Phase,
    tick: Tick,
    /// How many requests the origin has.
    at_origin: u64,
    /// The last block of each chunk that is being written back.
    cleaning: VecDeque<BlockId>,
    idle_from: Nanos,
    alarm: Alarm,
}

impl DmCache {
    /// The time on smq's clock.
    fn clock(&self, io: &dyn Io) -> Nanos {
        io.now() + self.phase.0
    }

    /// Handles the `part` of `request` in `chunk`.
    fn map(
        &mut self,
        request: &Request,
        (chunk, part): (BlockId, BlockRange),
        forwarded: &mut Forwarded,
        io: &mut dyn Io,
    ) {
        let now = self.clock(io);
        let writes_back = request.op == Op::Write && self.mode == Mode::Back;
        let is_fua = request.flags.contains(Flags::FUA);
        let takes_tick = self.tick == Tick::Unassigned && !is_fua;
        if !self.is_arriving(chunk, io) && self.smq.hit(chunk, now) {
            if takes_tick && (request.op == Op::Read || writes_back) {
                self.tick = Tick::OnHit(io.now() + io.device_latency());
            }
        } else {
            let whole = self.contents.block_size.extent(self.chunk.blocks(chunk));
            let overwrites = writes_back && request.extent.contains(whole);
            let is_hot = self.smq.rank_miss(chunk, now);
            let action = if self.promotions.len() + self.cleaning.len() < MOST_MIGRATIONS {
                self.smq.admit(chunk, is_hot, overwrites, now)
            } else {
                MissAction::Ignore
            };
            if let MissAction::MakeRoom = action {
                self.make_room(io);
            }
            let promotes = matches!(action, MissAction::Promote);
            if !(promotes && overwrites) {
                forwarded.add(part);
                if takes_tick {
                    self.tick = Tick::OnMiss;
                    self.deferred.push(part.first, Step::Tick, io);
                }
                if promotes {
                    self.promotions.insert(chunk, Promotion::Queued);
                    self.deferred.push(part.first, Step::CopyIn(chunk), io);
                }
                return;
            }
            // The kernel counts this as the origin's work, though only the cache sees it.
            self.idle_from = io.now() + IDLE_AFTER;
        }
        let block_size = self.contents.block_size;
        let Some(piece) = request.within(block_size.extent(part), block_size) else {
            return;
        };
        let mut runs = 0;
        for_each_run(&piece, block_size, |blocks, _| {
            runs += 1;
            let found = self.contents.find(blocks);
            if let (Op::Read, Some(entry)) = (request.op, found.entry) {
                self.contents.serve(request, entry, found.blocks, io);
                return found.blocks.count;
            }
            let entry = self.device.admit(blocks, &mut self.contents, io);
            // The kernel acknowledges a FUA write that promotes its chunk before it commits that.
            if is_fua {
                io.trust_place(self.contents.buffer(entry));
            }
            match request.op {
                Op::Read => io.serve(request, self.contents.buffer(entry)),
                _ if writes_back => _ = self.contents.write_back(request, entry, io),
                _ => self.contents.write_through(request, entry, forwarded, io),
            }
            self.contents.blocks(entry).count
        });
        if runs > 1 || request.op == Op::Write && !writes_back {
            self.contents.join_within(self.chunk.blocks(chunk), io);
        }
        if writes_back {
            self.smq.set_dirty(chunk, now);
        }
    }

    /// Sends the origin the pieces of `request` that have been gathered for it. Only the first call
    /// sends its preflush.
    fn send(&mut self, request: &mut Request, forwarded: &mut Forwarded, io: &mut dyn Io) {
        if let Some(block) = forwarded.last() {
            self.at_origin += 1;
            self.deferred.push(block, Step::End, io);
        }
        std::mem::take(forwarded).send(request, self.contents.block_size, io);
        request.flags.remove(Flags::PREFLUSH);
    }

    /// Whether a write to `chunk` must wait for a copy.
    fn is_migrating(&mut self, chunk: BlockId, io: &dyn Io) -> bool {
        self.is_arriving(chunk, io)
            || !self.cleaning.is_empty() && self.contents.is_busy_at(chunk, io)
    }

    /// A write waits for a copy of its chunk, in or out. A read does not.
    fn wait_for_migration(&mut self, request: &Request, chunk: BlockId, io: &mut dyn Io) {
        self.copy_in(chunk, io);
        if let Some(Promotion::Copying(last)) = self.promotions.remove(&chunk) {
            if let Some(entry) = self.contents.get(last) {
                io.fill(self.contents.buffer(entry), Some(request));
            }
        } else if !self.cleaning.is_empty() {
            self.contents.wait_for_writeback(chunk.into(), request, io);
        }
    }

    /// Forgets the promotions that have ended.
    fn note_arrivals(&mut self, io: &dyn Io) {
        while let Some(last) = (self.copying).pop_front_if(|b| !self.contents.is_busy_at(*b, io)) {
            self.is_arriving(self.chunk.of(last), io);
        }
    }

    fn is_arriving(&mut self, chunk: BlockId, io: &dyn Io) -> bool {
        match self.promotions.get(&chunk) {
            Some(&Promotion::Copying(last)) if !self.contents.is_busy_at(last, io) => {
                self.promotions.remove(&chunk);
                false
            }
            promotion => promotion.is_some(),
        }
    }

    fn make_room(&mut self, io: &mut dyn Io) {
        if let Some(chunk) = self.smq.demote() {
            self.promotions.remove(&chunk);
            self.contents.evict(self.chunk.blocks(chunk), io);
            self.device.demote(chunk, io);
        } else if let Some(chunk) = self.smq.clean_one(false, self.clock(io)) {
            self.clean(chunk, io);
        }
    }

    /// Starts the copy, if `chunk` still waits for one.
    fn copy_in(&mut self, chunk: BlockId, io: &mut dyn Io) {
        if self.promotions.get(&chunk) != Some(&Promotion::Queued) {
            return;
        }
        let (mut rest, mut last) = (self.chunk.blocks(chunk), None);
        while rest.count > 0 {
            let mut blocks = rest.take(GROUP);
            blocks.count = blocks.iter().take_while(|b| io.exists(*b)).count() as u64;
            if blocks.count > 0 {
                let entry = self.device.admit(blocks, &mut self.contents, io);
                io.fill(self.contents.buffer(entry), None);
                blocks = self.contents.blocks(entry);
                last = blocks.iter().next_back();
            }
            rest = rest.skip(blocks.count.max(1));
        }
        if let Some(last) = last {
            self.promotions.insert(chunk, Promotion::Copying(last));
            self.copying.push_back(last);
        }
    }

    fn clean(&mut self, chunk: BlockId, io: &mut dyn Io) {
        let last = self.contents.copy_back(self.chunk.blocks(chunk), io);
        self.cleaning.extend(last);
    }

    fn clean_if_idle(&mut self, io: &mut dyn Io) {
        self.smq.catch_up(self.clock(io));
        while self.at_origin == 0
            && io.now() >= self.idle_from
            && (self.cleaning.len() as u64) < self.most_cleaning
            && let Some(chunk) = self.smq.clean_one(true, self.clock(io))
        {
            self.clean(chunk, io);
        }
    }

    fn take(&mut self, step: Step, io: &mut dyn Io) {
        match step {
            Step::CopyIn(chunk) => self.copy_in(chunk, io),
            Step::Tick => {
                self.tick = Tick::Unassigned;
                self.smq.catch_up(self.clock(io));
                self.smq.tick(self.clock(io));
            }
            Step::End => {
                self.at_origin -= 1;
                self.idle_from = io.now() + IDLE_AFTER;
                self.set_alarm(io);
            }
        }
    }

    fn tick_if_hit_ended(&mut self, io: &mut dyn Io) {
        if matches!(self.tick, Tick::OnHit(end) if end <= io.now()) {
            self.take(Step::Tick, io);
        }
    }

    fn set_alarm(&mut self, io: &mut dyn Io) {
        // The end of a migration or of a request wakes it too.
        let is_cleaning_all_it_may = self.cleaning.len() as u64 >= self.most_cleaning;
        if self.smq.has_dirty() && self.at_origin == 0 && !is_cleaning_all_it_may {
            let earliest = self.idle_from.max(io.now() + Nanos(1));
            self.alarm
                .by(self.phase.tick_from(earliest, IDLE_AFTER), io);
        }
    }
}

impl Cache for DmCache {
    fn request(&mut self, request: &Request, io: &mut dyn Io) {
        let request = &after_preflush(self, request, io);
        if request.op == Op::Flush || request.flags.contains(Flags::FUA) {
            self.device.commit_before(request, io);
        }
        if request.op == Op::Flush {
            io.send(DeviceIo::Flush, Some(request));
        }
        // Discarded chunks stay in the cache.
        if request.op == Op::Discard {
            return io.forward(request);
        }
        // Nothing migrates in passthrough mode, so a cache that starts empty stays so.
        if !request.op.transfers() || self.mode == Mode::Pass {
            return self.contents.pass_on(request, io, |_, _, _| {});
        }
        if !std::mem::replace(&mut self.knows_origin, true) {
            let fits = |blocks| io.exists(BlockId::new(request.extent.device, blocks - 1));
            self.smq = Smq::new(self.chunks, self.chunk, fits);
            self.smq.start(self.phase);
        }
        self.smq.catch_up(self.clock(io));
        self.tick_if_hit_ended(io);
        self.note_arrivals(io);
        let (mut forwarded, mut unsent) = (Forwarded::default(), *request);
        for piece in self.chunk.split(self.contents.touched(request)) {
            // A piece that is held up goes on its own, and so holds up no other.
            let waits = request.op == Op::Write && self.is_migrating(piece.0, io);
            if waits {
                self.send(&mut unsent, &mut forwarded, io);
                io.end_batch();
                self.wait_for_migration(request, piece.0, io);
            }
            self.map(request, piece, &mut forwarded, io);
            if waits || !self.merges {
                self.send(&mut unsent, &mut forwarded, io);
                io.end_batch();
            }
        }
        self.send(&mut unsent, &mut forwarded, io);
        // The kernel counts a FUA write as the origin's work, wherever it goes.
        if request.flags.contains(Flags::FUA) {
            self.idle_from = io.now() + IDLE_AFTER;
        }
        self.smq.commit();
        self.tick_if_hit_ended(io);
        self.set_alarm(io);
    }

    fn event(&mut self, event: Event, io: &mut dyn Io) {
        if let Event::Finished(disk) = event {
            for step in self.deferred.finish(disk) {
                self.take(step, io);
            }
        }
        match event {
            Event::Timer => {
                self.device.commit_if_due(io);
                self.clean_if_idle(io);
            }
            Event::Finished(_) if !self.cleaning.is_empty() => {
                let before = self.cleaning.len();
                while let Some(last) =
                    (self.cleaning).pop_front_if(|last| !self.contents.is_busy_at(*last, io))
                {
                    let chunk = self.chunk.blocks(self.chunk.of(last));
                    self.contents.join_within(chunk, io);
                }
                if self.cleaning.len() < before {
                    self.clean_if_idle(io);
                }
            }
            Event::Drain => {
                while let Some(chunk) = self.smq.clean_one(true, self.clock(io)) {
                    self.clean(chunk, io);
                }
            }
            _ => return,
        }
        self.set_alarm(io);
    }

    fn holds(&self, block: BlockId) -> bool {
        self.contents.holds(block)
    }

    fn preload(&mut self, blocks: &[BlockId], io: &dyn Io) {
        self.contents.preload(blocks, io);
        self.smq.preload(blocks);
    }
}
