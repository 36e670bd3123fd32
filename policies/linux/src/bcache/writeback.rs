//! bcache's write-back: a thread for each device sweeps the dirty data by address, at a rate that a
//! proportional-integral controller sets.

use std::collections::{BTreeMap, VecDeque};

use blklab_base::{BlockId, BlockRange, Bytes, DeviceId, Nanos};
use blklab_policy::{Entry, Event, Io, Params, PolicyError, Setup};

use super::buckets::Buckets;
use crate::support::{Alarm, Contents, LAST_BLOCK, Phase, period, quantity};

const SECOND: Nanos = Nanos::secs(1);
const KEYS_IN_SWEEP: usize = 500;
/// Neighbouring keys are written together, until there are this many or they are this long.
const KEYS_IN_RUN: usize = 5;
const LONG_RUN: Bytes = Bytes(5_000 * 512);
const MOST_IN_FLIGHT: usize = 64;
/// How far the thread may get ahead of its rate, or fall behind.
const LONGEST_SLEEP: Nanos = Nanos::millis(2_500);
const LONGEST_LAG: Nanos = Nanos::secs(2);
/// The updates without a request, for each device, after which the cache is idle.
const IDLE_UPDATES: u64 = 6;
/// In sectors a second.
const FIRST_RATE: u64 = 1024;
const FULL_SPEED: u64 = u64::MAX;

/// Dirty blocks that are neighbours both on the disk and in one bucket.
#[derive(Clone, Copy)]
struct Key {
    blocks: BlockRange,
    slot: u64,
}

/// The slot of `block`, which is in `entry`.
fn slot_of(block: BlockId, entry: Entry, contents: &Contents<Buckets>) -> u64 {
    contents.tracker.slot(entry) + (block.key() - contents.blocks(entry).first.key())
}

impl Key {
    /// Whether `block`, which is in `entry`, lies where it would if it were part of the key.
    fn would_have(self, block: BlockId, entry: Entry, contents: &Contents<Buckets>) -> bool {
        let (slot, buckets) = (slot_of(block, entry, contents), &contents.tracker);
        slot == self.slot + (block.key() - self.blocks.first.key())
            && buckets.number(slot) == buckets.number(self.slot)
    }

    fn is_overwritten(self, contents: &Contents<Buckets>) -> bool {
        let held = contents.held(self.blocks);
        let in_place = held.filter(|(blocks, e)| self.would_have(blocks.first, *e, contents));
        in_place.map(|(blocks, _)| blocks.count).sum::<u64>() < self.blocks.count
    }
}

#[derive(Default)]
struct Thread {
    dirty_blocks: u64,
    sweep: VecDeque<Key>,
    /// Whether the sweep found all that was dirty, so that a rest follows it.
    found_all: bool,
    cursor: u64,
    next_write: Nanos,
    rate: u64,
    integral: i64,
}

pub(super) struct Writeback {
    running: bool,
    delay: Nanos,
    /// The dirty sectors that it aims at, for all devices together.
    target: u64,
    minimum_rate: i64,
    update_period: Nanos,
    phase: Phase,
    p_inverse: i64,
    i_inverse: i64,
    full_speed_when_idle: bool,
    sectors_per_block: u64,
    threads: BTreeMap<DeviceId, Thread>,
    last_request: Nanos,
    next_update: Option<Nanos>,
    is_at_full_speed: bool,
    waits_for_disk: bool,
    alarm: Alarm,
}

impl Writeback {
    pub(super) fn new(params: &Params, setup: &Setup) -> Result<Self, PolicyError> {
        let sectors_per_block = setup.block_size.bytes().sectors().0;
        let percent: u64 = params.within("writeback_percent", 0..=70)?;
        Ok(Self {
            running: params.flag("writeback_running")?,
            delay: quantity(params, "writeback_delay", SECOND)?,
            target: (setup.capacity.0 * sectors_per_block * percent).div_ceil(100),
            minimum_rate: params.within("writeback_rate_minimum", 1..)?,
            update_period: period(params, "writeback_rate_update_seconds", SECOND)?,
            phase: Phase::new(params)?,
            p_inverse: params.within("writeback_rate_p_term_inverse", 1..)?,
            i_inverse: params.within("writeback_rate_i_term_inverse", 1..)?,
            full_speed_when_idle: params.flag("idle_max_writeback_rate")?,
            sectors_per_block,
            threads: BTreeMap::new(),
            last_request: Nanos::ZERO,
            next_update: None,
            is_at_full_speed: false,
            waits_for_disk: false,
            alarm: Alarm::default(),
        })
    }

    pub(super) fn note_activity(&mut self, device: DeviceId, now: Nanos) {
        self.last_request = now;
        self.threads.entry(device).or_insert_with(|| Thread {
            rate: FIRST_RATE,
            ..Thread::default()
        });
        if std::mem::take(&mut self.is_at_full_speed) {
            self.threads.values_mut().for_each(|thread| thread.rate = 1);
        }
    }

    pub(super) fn dirtied(&mut self, device: DeviceId, count: u64, io: &mut dyn Io) {
        let thread = self.threads.entry(device).or_default();
        thread.dirty_blocks += count;
        if thread.dirty_blocks == count && self.running {
            if thread.next_write <= io.now() {
                // A thread that wakes to find nothing rests once more. After that, a write wakes it.
                let rest = self.delay * u64::from(thread.found_all);
                thread.sweep.clear();
                thread.next_write = io.now().max(thread.next_write + rest);
            }
            let first_update = || {
                self.phase
                    .tick_from(io.now() + Nanos(1), self.update_period)
            };
            let update = *self.next_update.get_or_insert_with(first_update);
            self.alarm.by(thread.next_write.min(update), io);
        }
    }

    pub(super) fn dropped(&mut self, device: DeviceId, count: u64) {
        self.threads.entry(device).or_default().dirty_blocks -= count;
    }

    pub(super) fn event(
        &mut self,
        event: Event,
        contents: &mut Contents<Buckets>,
        io: &mut dyn Io,
    ) {
        let woken = matches!(event, Event::Timer)
            || matches!(event, Event::Finished(_)) && self.waits_for_disk;
        let (Some(update), true) = (self.next_update, woken) else {
            return;
        };
        let now = io.now();
        if update <= now {
            self.update_rates(&contents.tracker, now);
        }
        let mut wake = self.phase.tick_from(now + Nanos(1), self.update_period);
        self.next_update = Some(wake);
        self.waits_for_disk = false;
        let mut threads = std::mem::take(&mut self.threads);
        for (device, thread) in &mut threads {
            while thread.dirty_blocks > 0 && thread.next_write <= now {
                if !self.step(*device, thread, contents, io) {
                    self.waits_for_disk = true;
                    break;
                }
            }
            if thread.dirty_blocks > 0 && thread.next_write > now {
                wake = wake.min(thread.next_write);
            }
        }
        self.threads = threads;
        match contents.dirty_count() {
            0 => self.next_update = None,
            _ => self.alarm.by(wake, io),
        }
    }

    /// Writes the next run, unless the disk has too much to do.
    fn step(
        &self,
        device: DeviceId,
        thread: &mut Thread,
        contents: &mut Contents<Buckets>,
        io: &mut dyn Io,
    ) -> bool {
        if thread.sweep.is_empty() {
            thread.search(device, contents, io);
        }
        let Some(key) = thread.sweep.front() else {
            return false;
        };
        let disk = io.locate(key.blocks.first).disk;
        if io.outstanding(disk) >= MOST_IN_FLIGHT {
            return false;
        }
        let run = thread.next_run(contents);
        contents.clean(&run, io);
        let mut written = 0;
        for mut blocks in run {
            while blocks.count > 0 {
                let entry = contents.admit(blocks, io);
                let count = contents.blocks(entry).count;
                contents.tracker.set_written_back(entry, count);
                (blocks, written) = (blocks.skip(count), written + count);
            }
        }
        thread.dirty_blocks -= written;

        let now = io.now();
        if self.target > 0 {
            let sectors = written * self.sectors_per_block;
            let paced = thread.next_write + SECOND * sectors / thread.rate;
            thread.next_write = paced.clamp(now.saturating_sub(LONGEST_LAG), now + LONGEST_SLEEP);
        }
        if thread.sweep.is_empty() && thread.found_all {
            thread.next_write = thread.next_write.max(now) + self.delay;
        }
        true
    }

    fn update_rates(&mut self, buckets: &Buckets, now: Nanos) {
        let devices = self.threads.len() as u64;
        let idle_after = self.update_period * (IDLE_UPDATES * devices);
        self.is_at_full_speed = self.full_speed_when_idle && now - self.last_request >= idle_after;
        for thread in self.threads.values_mut().filter(|t| t.dirty_blocks > 0) {
            if self.is_at_full_speed {
                thread.rate = FULL_SPEED;
                continue;
            }
            let dirty = thread.dirty_blocks * self.sectors_per_block;
            let excess = dirty as i64 - (self.target / devices) as i64;
            // The integral must not wind up while the disk is what holds the thread back.
            if excess < 0 && thread.integral > 0 || excess > 0 && thread.next_write >= now {
                let added = excess as f64 * self.update_period.as_secs_f64();
                thread.integral = thread.integral.saturating_add(added as i64);
            }
            let floor = fragmentation_term(buckets, thread.dirty_blocks, self.sectors_per_block);
            let proportional = (excess / self.p_inverse).max(floor.unwrap_or(i64::MIN));
            let rate = proportional.saturating_add(thread.integral / self.i_inverse);
            thread.rate = rate.max(self.minimum_rate) as u64;
        }
    }
}

/// The least proportional term while a little dirty data pins many buckets.
fn fragmentation_term(buckets: &Buckets, dirty_blocks: u64, sectors_per_block: u64) -> Option<i64> {
    let urgency = match buckets.percent_in_use() {
        ..=50 => return None,
        percent @ ..=57 => percent - 50,
        percent @ ..=64 => 10 * (percent - 57),
        percent => 1_000 * (percent - 64),
    };
    let (pinned, bucket_blocks) = buckets.in_use();
    let is_fragmented = pinned * bucket_blocks / dirty_blocks > 3;
    is_fragmented.then_some((dirty_blocks * sectors_per_block / pinned * urgency) as i64)
}

impl Thread {
    /// Takes keys from the sweep. One that a write has touched since is left for the next.
    fn next_run(&mut self, contents: &Contents<Buckets>) -> Vec<BlockRange> {
        let long = contents.block_size.fit(LONG_RUN).0.max(1);
        let mut run: Vec<BlockRange> = Vec::new();
        for _ in 0..KEYS_IN_RUN {
            let is_short = run.iter().map(|blocks| blocks.count).sum::<u64>() < long;
            let joins =
                |key: &mut Key| is_short && run.last().is_none_or(|l| l.end() == key.blocks.first);
            match self.sweep.pop_front_if(joins) {
                Some(key) if key.is_overwritten(contents) => {}
                Some(key) => run.extend(contents.dirty_in(key.blocks)),
                None => break,
            }
        }
        run
    }

    /// Collects keys, from where the last search stopped and round again.
    fn search(&mut self, device: DeviceId, contents: &mut Contents<Buckets>, io: &dyn Io) {
        let cursor = BlockId::new(device, self.cursor);
        for mut range in [cursor..LAST_BLOCK, BlockId::new(device, 0)..cursor] {
            while let Some((blocks, entry)) = contents.first_dirty(range.clone(), io)
                && blocks.first.device() == device
            {
                range.start = blocks.end();
                let is_full = self.sweep.len() == KEYS_IN_SWEEP;
                match self.sweep.back_mut() {
                    Some(key)
                        if key.blocks.end() == blocks.first
                            && key.would_have(blocks.first, entry, contents) =>
                    {
                        key.blocks.count += blocks.count;
                    }
                    _ if is_full => {
                        (self.cursor, self.found_all) = (blocks.first.number(), false);
                        return;
                    }
                    _ => {
                        let slot = slot_of(blocks.first, entry, contents);
                        self.sweep.push_back(Key { blocks, slot });
                    }
                }
            }
        }
        self.found_all = true;
    }
}
