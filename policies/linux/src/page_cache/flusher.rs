//! The flusher threads, and the throttle on writers. Each device is one file to them.

use std::collections::{BTreeMap, VecDeque};

use blklab_base::{BlockId, Bytes, DeviceId, Nanos};
use blklab_policy::{Io, Params, PolicyError, Request, Setup};

use crate::support::{Alarm, Contents, LAST_BLOCK, quantity, tick_from};

const CENTISECOND: Nanos = Nanos::millis(10);
/// The least that a flusher writes before it looks at the threshold again.
const SMALLEST_ROUND: Bytes = Bytes::mib(4);

pub(super) struct Flusher {
    background: u64,
    limit: u64,
    expiry: Nanos,
    /// Zero turns expiry off.
    period: Nanos,
    dirty_since: BTreeMap<DeviceId, Nanos>,
    cursor: BlockId,
    under_writeback: VecDeque<BlockId>,
    alarm: Alarm,
}

impl Flusher {
    pub(super) fn new(params: &Params, setup: &Setup) -> Result<Self, PolicyError> {
        let pages = |name| Ok((params.percent(name)? * setup.capacity.0 as f64 + 1e-6) as u64);
        let (background, limit) = (pages("dirty_background_ratio")?, pages("dirty_ratio")?);
        Ok(Self {
            background: if background < limit {
                background
            } else {
                limit / 2
            },
            limit,
            expiry: quantity(params, "dirty_expire_centisecs", CENTISECOND)?,
            period: quantity(params, "dirty_writeback_centisecs", CENTISECOND)?,
            dirty_since: BTreeMap::new(),
            cursor: BlockId::default(),
            under_writeback: VecDeque::new(),
            alarm: Alarm::default(),
        })
    }

    /// Writes the dirty pages from `first` that are `wanted`, and returns the last.
    fn write(
        &mut self,
        mut first: BlockId,
        wanted: impl Fn(usize, BlockId) -> bool,
        contents: &mut Contents,
        io: &mut dyn Io,
    ) -> Option<BlockId> {
        // Each run is one page.
        let mut pages = Vec::new();
        while let Some((page, _)) = contents.first_dirty(first..LAST_BLOCK, io)
            && wanted(pages.len(), page.first)
        {
            first = page.end();
            pages.push(page);
        }
        contents.clean(&pages, io);
        self.under_writeback.extend(pages.iter().map(|p| p.first));
        pages.last().map(|page| page.first)
    }

    pub(super) fn sync(&mut self, device: DeviceId, contents: &mut Contents, io: &mut dyn Io) {
        self.dirty_since.remove(&device);
        let is_there = |_, page: BlockId| page.device() == device;
        self.write(BlockId::new(device, 0), is_there, contents, io);
    }

    pub(super) fn note_progress(&mut self, contents: &Contents, io: &dyn Io) {
        let is_done = |block: &mut BlockId| !contents.is_busy_at(*block, io);
        while self.under_writeback.pop_front_if(is_done).is_some() {}
    }

    /// Follows a write that dirtied pages.
    pub(super) fn balance(&mut self, request: &Request, contents: &mut Contents, io: &mut dyn Io) {
        (self.dirty_since.entry(request.extent.device)).or_insert_with(|| io.now());
        let round = contents.block_size.fit(SMALLEST_ROUND).0.max(1) as usize;
        while contents.dirty_count() > self.background {
            let last = self.write(self.cursor, |count, _| count < round, contents, io);
            self.cursor = last.map_or(BlockId::default(), |last| last.after(1));
        }
        // The writer goes on once enough has reached the disk to be within the limit again.
        let unwritten = contents.dirty_count() + self.under_writeback.len() as u64;
        if let Some(position) = unwritten.checked_sub(self.limit + 1)
            && let Some(&block) = self.under_writeback.get(position as usize)
        {
            contents.wait_for_writeback(block.into(), request, io);
        }
        if contents.dirty_count() == 0 {
            self.dirty_since.clear();
        }
        self.set_alarm(io);
    }

    fn due(&self, dirty_since: Nanos) -> Option<Nanos> {
        (self.period > Nanos::ZERO).then(|| tick_from(dirty_since + self.expiry, self.period))
    }

    fn set_alarm(&mut self, io: &mut dyn Io) {
        let oldest = self.dirty_since.values().min();
        if let Some(time) = oldest.and_then(|since| self.due(*since)) {
            self.alarm.by(time, io);
        }
    }

    pub(super) fn write_expired(&mut self, contents: &mut Contents, io: &mut dyn Io) {
        for (device, since) in self.dirty_since.clone() {
            if self.due(since).is_some_and(|due| due <= io.now()) {
                self.sync(device, contents, io);
            }
        }
        self.set_alarm(io);
    }
}
