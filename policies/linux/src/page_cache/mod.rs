//! `page-cache`: Linux's own cache, with each device as one file. A flush is an `fsync`.

mod flusher;
mod lists;
mod readahead;

use blklab_base::{BlockId, BlockRange, Bytes, DeviceId, Flags, Op, TaskId};
use blklab_policy::{
    Cache, Durability, Event, Family, Home, Io, Params, Part, PolicyError, Prefetch, Request, Setup,
};
use rustc_hash::FxHashMap;

use self::flusher::Flusher;
use self::lists::{Lists, Page};
use self::readahead::Window;
use crate::support::{Contents, Forwarded, quantity};

/// How many dirty or busy pages reclaim passes over before it waits for one.
const RECLAIM_SCAN_LIMIT: usize = 32;

pub(crate) fn part() -> Part {
    let summary = "Linux's page cache: two LRU lists, readahead, and volatile write-back";
    Part::whole("page-cache", Family::Linux, summary, build)
        .lives(Home::Memory)
        .param(
            "dirty_background_ratio",
            "10",
            "the percentage dirty above which write-back starts",
        )
        .param(
            "dirty_ratio",
            "20",
            "the percentage dirty or being written above which writers wait",
        )
        .param(
            "dirty_expire_centisecs",
            "3000",
            "how long a file may have been dirty",
        )
        .param(
            "dirty_writeback_centisecs",
            "500",
            "how often that is checked; 0 is never",
        )
        .param(
            "read_ahead_kb",
            "128",
            "the largest readahead window; 0 turns readahead off",
        )
}

fn build(params: &Params, setup: &Setup) -> Result<Box<dyn Cache>, PolicyError> {
    let window = setup
        .block_size
        .fit(quantity(params, "read_ahead_kb", Bytes::kib(1))?);
    Ok(Box::new(PageCache {
        capacity: setup.capacity.0,
        // Two windows must fit in the inactive list.
        largest_window: window.min(setup.capacity / 4).0,
        contents: Contents::new(setup, Durability::Volatile, ()),
        lists: Lists::new(setup.block_size.size_of(setup.capacity).0 >> 30),
        windows: FxHashMap::default(),
        flusher: Flusher::new(params, setup)?,
    }))
}

struct PageCache {
    capacity: u64,
    largest_window: u64,
    contents: Contents,
    lists: Lists,
    windows: FxHashMap<(Option<TaskId>, DeviceId), Window>,
    flusher: Flusher,
}

impl PageCache {
    fn reclaim(&mut self, io: &mut dyn Io) {
        let mut scans_left = RECLAIM_SCAN_LIMIT;
        while let Some((block, page)) = self.lists.coldest() {
            let is_held_up = |page| self.contents.is_dirty(page) || self.contents.is_busy(page, io);
            let is_ready = !self.contents.get(block).is_some_and(is_held_up);
            if is_ready || scans_left == 0 {
                self.lists.remove(block);
                return self.contents.evict(block.into(), io);
            }
            self.lists.push(block, page);
            scans_left -= 1;
        }
    }

    /// Makes a place for `block`. Returns `false` if it has one already.
    fn add(&mut self, block: BlockId, marked: bool, io: &mut dyn Io) -> bool {
        if self.contents.holds(block) {
            return false;
        }
        if self.contents.len() == self.capacity {
            self.reclaim(io);
        }
        let referenced = false;
        self.lists.push(block, Page { referenced, marked });
        true
    }

    fn cached_in_a_row(&self, blocks: impl Iterator<Item = BlockId>) -> u64 {
        let blocks = blocks.take(self.largest_window as usize);
        blocks.take_while(|b| self.contents.holds(*b)).count() as u64
    }

    fn read(&mut self, request: &Request, io: &mut dyn Io) {
        let (blocks, most) = (self.contents.touched(request), self.largest_window);
        let reader = (request.task, request.extent.device);
        let mut window = self.windows.get(&reader).copied().unwrap_or_default();
        let (mut has_missed, mut has_moved) = (false, false);
        let mut first_wanted = None;
        for block in blocks.iter() {
            let left = blocks.end().key() - block.key();
            let missed = self.add(block, false, io);
            let is_own_mark = block == window.mark() && window.pages.count > 0;
            let reached_mark = self.lists.access(block) || has_moved && is_own_mark;
            let before = window.pages;
            if reached_mark && is_own_mark {
                window.advance(most);
            } else if reached_mark {
                let cached = self.cached_in_a_row(BlockRange::new(block, most).iter());
                if cached < most {
                    window.resume(block, cached, left, most);
                }
            } else if missed && !has_missed && !has_moved && most > 0 {
                let earlier = BlockRange::new(BlockId::new(block.device(), 0), block.number());
                let history = self.cached_in_a_row(earlier.iter().rev());
                has_moved = window.open(BlockRange::new(block, left), history, most);
            }
            has_moved |= window.pages != before;
            has_missed |= missed;
            if has_moved {
                first_wanted.get_or_insert(window.pages.first);
            }
            let page = self.contents.admit(block.into(), io);
            io.serve(request, self.contents.buffer(page));
        }
        let how = if has_missed {
            Prefetch::Chained
        } else {
            Prefetch::Separate
        };
        let end = window.pages.end();
        let first = first_wanted.map_or(end, |first| first.max(blocks.end()));
        for block in (first.key()..end.key()).map(BlockId::from_key) {
            if io.exists(block) && self.add(block, block == window.mark(), io) {
                let page = self.contents.admit(block.into(), io);
                io.prefetch(self.contents.buffer(page), how);
            }
        }
        window.previous = blocks.iter().next_back();
        self.windows.insert(reader, window);
    }

    fn write(&mut self, request: &Request, forwarded: &mut Forwarded, io: &mut dyn Io) {
        for block in self.contents.touched(request).iter() {
            let is_new = self.add(block, false, io);
            let page = self.contents.admit(block.into(), io);
            if request.flags.contains(Flags::FUA) {
                self.contents.write_through(request, page, forwarded, io)
            } else {
                self.contents.write_back(request, page, io);
            }
            // A page is valid whole or not at all, so the writer waits for the rest of it.
            if is_new && !(request.extent).contains(self.contents.block_size.extent(block)) {
                io.fill(self.contents.buffer(page), Some(request));
            }
        }
    }
}

impl Cache for PageCache {
    fn request(&mut self, request: &Request, io: &mut dyn Io) {
        if request.flushes() {
            (self.flusher).sync(request.extent.device, &mut self.contents, io);
        }
        let mut forwarded = Forwarded::default();
        match request.op {
            Op::Read => self.read(request, io),
            Op::Write => self.write(request, &mut forwarded, io),
            _ => {
                return self.contents.pass_on(request, io, |contents, page, _| {
                    self.lists.remove(contents.blocks(page).first);
                });
            }
        }
        forwarded.send(request, self.contents.block_size, io);
        if request.op == Op::Write && !request.flags.contains(Flags::FUA) {
            self.flusher.balance(request, &mut self.contents, io);
        }
    }

    fn event(&mut self, event: Event, io: &mut dyn Io) {
        match event {
            Event::Finished(_) => self.flusher.note_progress(&self.contents, io),
            Event::Timer => self.flusher.write_expired(&mut self.contents, io),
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
