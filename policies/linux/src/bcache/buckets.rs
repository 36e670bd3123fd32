//! bcache's space: data is appended to open buckets, and a bucket is reused whole.
//!
//! An overwritten block leaves a hole, and one dirty block pins its bucket. What each bucket holds
//! is learnt only by garbage collection, which runs each time a sixteenth of the cache is written.

use blklab_base::{BlockRange, Bytes, TaskId};
use blklab_policy::runs::Tracker;
use blklab_policy::{Entry, Params, PerEntry, PolicyError, Setup};
use rand::SeedableRng;
use rand::seq::SliceRandom;

use crate::support::{Grouping, quantity};

const FEWEST_BUCKETS: u64 = 128;
const MOST_OPEN: usize = 128;
/// The share of the buckets that one search for victims takes.
const BATCHES: usize = 256;

/// The buckets that hold no data.
#[derive(Clone, Copy)]
struct Reserve {
    /// The superblock, the journal, the tables of buckets and devices, and the free lists.
    all: usize,
    /// The free list from which a request takes its buckets.
    free_list: usize,
}

impl Reserve {
    fn of(count: usize, bucket: Bytes) -> Self {
        let unit = count.next_power_of_two() / 1024;
        if unit == 0 {
            // The kernel refuses so small a cache. Here it is all data.
            return Self {
                all: 0,
                free_list: usize::MAX,
            };
        }
        // In the kernel, a free list of more than four slots holds one fewer than was asked for.
        let list = |wanted: usize| wanted - usize::from(wanted > 4);
        let journal = (count / 128).clamp(2, 256);
        // Three bytes for each bucket: two copies, and room for the next.
        let table = (count * 3).div_ceil(bucket.0 as usize);
        Self {
            all: 2 + journal + 3 * table + list(8) + 2 * list(unit) + list(4 * unit),
            free_list: list(unit),
        }
    }
}

#[derive(Clone, Copy)]
enum Victims {
    Lru,
    Fifo,
    Random,
}

#[derive(Default)]
struct Bucket {
    /// The entries of all the runs that it has had, some of which have since moved or gone.
    log: Vec<Entry>,
    /// How many blocks were appended.
    appended: u64,
    live: u64,
    dirty: u64,
    last_used: u64,
    /// As of the last collection, if it could be reused then and has not been since.
    reclaimable_with: Option<u64>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum State {
    /// The entry is in no bucket.
    #[default]
    Absent,
    Clean,
    Dirty,
    /// The write-back thread has sent it to the disk.
    WrittenBack,
}

/// Where a run is. It lies in one bucket.
#[derive(Clone, Copy, Default)]
#[repr(C, packed)]
struct Place {
    /// The position of its first block among all those for data.
    slot: u32,
    state: State,
}

pub(super) struct Buckets {
    victims: Victims,
    bucket_blocks: u64,
    /// Those for data.
    count: usize,
    reserve: Reserve,
    /// How many more the current request may open.
    allowance: usize,
    /// Those that have ever been used.
    buckets: Vec<Bucket>,
    places: PerEntry<Place>,
    /// Each task writes to one of these.
    open: Vec<Option<usize>>,
    /// The next victims, last first.
    chosen: Vec<usize>,
    last_reused: usize,
    in_use: usize,
    appended_since_collection: u64,
    /// Blocks read or written through the cache.
    clock: u64,
    random: rand_pcg::Pcg64,
}

impl Buckets {
    pub(super) fn new(params: &Params, setup: &Setup) -> Result<Self, PolicyError> {
        let (size, capacity) = (quantity(params, "bucket_size", Bytes(1))?, setup.capacity.0);
        let mut bucket_blocks = setup.block_size.fit(size).0;
        if !params.is_given("bucket_size") {
            bucket_blocks = bucket_blocks.min(capacity / FEWEST_BUCKETS).max(1);
        } else if !(1..=capacity).contains(&bucket_blocks) {
            return Err(params.invalid(
                "bucket_size",
                "it must be from one block to the whole cache",
            ));
        }
        let all = (capacity / bucket_blocks) as usize;
        let reserve = Reserve::of(all, setup.block_size.bytes() * bucket_blocks);
        let count = all - reserve.all;
        let policies = [
            ("lru", Victims::Lru),
            ("fifo", Victims::Fifo),
            ("random", Victims::Random),
        ];
        Ok(Self {
            victims: params.choice("cache_replacement_policy", &policies)?,
            bucket_blocks,
            count,
            reserve,
            allowance: 0,
            buckets: Vec::new(),
            places: PerEntry::default(),
            open: vec![None; (count / 32).clamp(1, MOST_OPEN)],
            chosen: Vec::new(),
            last_reused: count - 1,
            in_use: 0,
            appended_since_collection: 0,
            clock: 0,
            random: rand_pcg::Pcg64::seed_from_u64(setup.seed),
        })
    }

    /// How many there are, with the reserve.
    fn total(&self) -> u64 {
        (self.count + self.reserve.all) as u64
    }

    /// The blocks of the reserve, and those for data.
    pub(super) fn layout(&self) -> (u64, u64) {
        let blocks = |buckets: usize| buckets as u64 * self.bucket_blocks;
        (blocks(self.reserve.all), blocks(self.count))
    }

    /// The position of the first block of `entry` among all those for data.
    #[inline]
    pub(super) fn slot(&self, entry: Entry) -> u64 {
        self.places[entry].slot.into()
    }

    /// The number of the bucket that has `slot`.
    #[inline]
    pub(super) fn number(&self, slot: u64) -> usize {
        Grouping(self.bucket_blocks).count_in(slot) as usize
    }

    #[inline]
    fn bucket(&mut self, entry: Entry) -> &mut Bucket {
        let number = self.number(self.slot(entry));
        &mut self.buckets[number]
    }

    pub(super) fn percent_in_use(&self) -> u64 {
        self.in_use().0 * 100 / self.total()
    }

    /// How many buckets are in use, and how many blocks each has room for.
    pub(super) fn in_use(&self) -> (u64, u64) {
        ((self.in_use + self.reserve.all) as u64, self.bucket_blocks)
    }

    /// A request that does not wait for the allocator gets only the buckets on the free list.
    pub(super) fn start_request(&mut self, waits: bool) {
        self.allowance = if waits {
            usize::MAX
        } else {
            self.reserve.free_list
        };
    }

    pub(super) fn age(&mut self, blocks: u64) {
        self.clock += blocks;
    }

    /// Makes the whole bucket of `entry` the most recently used.
    #[inline]
    pub(super) fn hit(&mut self, entry: Entry) {
        self.bucket(entry).last_used = self.clock;
    }

    #[inline]
    fn set_state(&mut self, entry: Entry, count: u64, state: State) {
        let left = std::mem::replace(&mut self.places[entry].state, state);
        let blocks = |is_so: bool| count * u64::from(is_so);
        let bucket = self.bucket(entry);
        bucket.dirty = bucket.dirty + blocks(state == State::Dirty) - blocks(left == State::Dirty);
        bucket.live = bucket.live + blocks(state != State::Absent) - blocks(left != State::Absent);
    }

    /// `entry` has `count` blocks.
    #[inline]
    pub(super) fn set_dirty(&mut self, entry: Entry, count: u64, dirty: bool) {
        let state = if dirty { State::Dirty } else { State::Clean };
        self.set_state(entry, count, state);
    }

    /// The write-back thread has sent `entry` to the disk.
    pub(super) fn set_written_back(&mut self, entry: Entry, count: u64) {
        self.set_state(entry, count, State::WrittenBack);
    }

    #[inline]
    pub(super) fn was_written_back(&self, entry: Entry) -> bool {
        self.places[entry].state == State::WrittenBack
    }

    #[inline]
    fn lane(&self, task: Option<TaskId>) -> usize {
        task.map_or(0, |task| task.index() % self.open.len())
    }

    /// How many more blocks `task`'s open bucket takes, if it has one.
    #[inline]
    pub(super) fn room(&self, task: Option<TaskId>) -> Option<u64> {
        Some(self.bucket_blocks - self.buckets[self.open[self.lane(task)]?].appended)
    }

    /// Moves `entry`, which has `count` blocks, to the end of `task`'s open bucket.
    #[inline]
    pub(super) fn append(&mut self, entry: Entry, count: u64, task: Option<TaskId>) {
        let (lane, was) = (self.lane(task), self.places[entry].state);
        let number = self.open[lane].expect("the task has an open bucket");
        self.set_state(entry, count, State::Absent);
        let bucket = &mut self.buckets[number];
        self.places[entry].slot = (number as u64 * self.bucket_blocks + bucket.appended) as u32;
        bucket.log.push(entry);
        bucket.appended += count;
        if bucket.appended == self.bucket_blocks {
            self.open[lane] = None;
        }
        self.set_dirty(entry, count, was == State::Dirty);
        self.appended_since_collection += count;
    }

    /// Opens a bucket for `task`, unless none can be allocated. Returns the runs that were in it,
    /// which the caller must evict.
    pub(super) fn open(&mut self, task: Option<TaskId>) -> Option<Vec<Entry>> {
        self.allowance = self.allowance.checked_sub(1)?;
        let number = if self.buckets.len() < self.count {
            self.buckets.push(Bucket::default());
            self.buckets.len() - 1
        } else {
            self.next_victim()?
        };
        let bucket = &mut self.buckets[number];
        let mut victims = std::mem::take(&mut bucket.log);
        (bucket.appended, bucket.last_used, bucket.reclaimable_with) = (0, self.clock, None);
        victims.iter().for_each(|entry| self.places.preload(*entry));
        let is_live = |entry: &Entry| self.places[*entry].state != State::Absent;
        victims.retain(|entry| is_live(entry) && self.number(self.slot(*entry)) == number);
        victims.sort_unstable_by_key(|entry| self.slot(*entry));
        victims.dedup();
        self.in_use += 1;
        self.last_reused = number;
        let lane = self.lane(task);
        self.open[lane] = Some(number);
        Some(victims)
    }

    fn next_victim(&mut self) -> Option<usize> {
        if self.in_use == self.count && self.appended_since_collection > 0 {
            self.collect_garbage();
        }
        if self.chosen.is_empty() && self.in_use < self.count {
            self.choose_victims();
        }
        self.chosen.pop()
    }

    fn choose_victims(&mut self) {
        let oldest = self.buckets.iter().map(|bucket| bucket.last_used).min();
        let oldest = oldest.unwrap_or_default();
        // Recency times live data, with a floor so that even the oldest are told apart by their data.
        let floor = (self.clock - oldest) / 8 + 1;
        let score = |(number, bucket): (usize, &Bucket)| {
            let live = bucket.reclaimable_with?;
            let score = match self.victims {
                Victims::Lru => (bucket.last_used - oldest + floor).saturating_mul(live),
                _ => ((number + self.count - self.last_reused - 1) % self.count) as u64,
            };
            Some((score, number))
        };
        let mut scored: Vec<_> = self.buckets.iter().enumerate().filter_map(score).collect();
        let batch = self.count.div_ceil(BATCHES).min(scored.len());
        let best = match self.victims {
            Victims::Random => scored.partial_shuffle(&mut self.random, batch).0,
            _ => {
                if batch < scored.len() {
                    scored.select_nth_unstable(batch);
                }
                scored[..batch].sort_unstable();
                &mut scored[..batch]
            }
        };
        self.chosen = best.iter().rev().map(|(_, number)| *number).collect();
    }

    pub(super) fn collect_garbage_if_due(&mut self) {
        if self.appended_since_collection * 16 >= self.total() * self.bucket_blocks {
            self.collect_garbage();
        }
    }

    pub(super) fn collect_garbage(&mut self) {
        for bucket in &mut self.buckets {
            let is_closed = bucket.appended == self.bucket_blocks;
            bucket.reclaimable_with = (is_closed && bucket.dirty == 0).then_some(bucket.live);
        }
        let pinned = self.buckets.iter().filter(|b| b.reclaimable_with.is_none());
        self.in_use = pinned.count();
        self.appended_since_collection = 0;
    }
}

impl Tracker for Buckets {
    fn split(&mut self, entry: Entry, head: Entry, count: u64) {
        self.places[head] = self.places[entry];
        self.places[entry].slot += count as u32;
        self.bucket(head).log.push(head);
    }

    fn may_join(&self, entry: Entry, next: Entry, count: u64) -> bool {
        let (slot, next_slot) = (self.slot(entry), self.slot(next));
        (slot + count == next_slot && self.number(slot) == self.number(next_slot))
            && self.places[entry].state == self.places[next].state
    }

    fn joined(&mut self, next: Entry) {
        self.places[next].state = State::Absent;
        self.bucket(next).log.pop_if(|last| *last == next);
    }

    #[inline]
    fn departed(&mut self, entry: Entry, blocks: BlockRange, _: bool) {
        self.set_state(entry, blocks.count, State::Absent);
    }

    #[inline]
    fn preload(&self, entry: Entry) {
        self.places.preload(entry);
    }
}
