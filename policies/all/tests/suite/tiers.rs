//! Stacks of several tiers: by hand, against single caches, and with their data checked.

use std::collections::{HashMap, VecDeque};
use std::sync::{Arc, Mutex};

use blklab_base::{Bytes, Flags, Nanos, Op, TaskId};
use blklab_disks::{DiskModel, Place, Service};
use blklab_engine::{
    Backend, DiskLimits, Error, ModelledDisks, Options, Order, Outcome, Pace, Payloads, Stack,
    Storage, Tag, Target, Verify, Windows,
};
use blklab_policy::{Cache, DiskFacts, DiskId, Family, Io, Part, Request};
use blklab_tracefile::Batch;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use crate::safety::{circumstances, seeds};
use crate::support::*;

/// Between them they forward, write back, prefetch, throttle and keep dirty data through a crash.
const POLICIES: [&str; 13] = [
    "none",
    "lru",
    "arc+readahead",
    "lru+write-around",
    "lru+write-back",
    "lru+periodic",
    "lru+threshold:piggyback=free",
    "lru+write-back+always-prefetch:depth=4",
    "page-cache",
    "bcache:cache_mode=writeback",
    "dm-cache",
    "dm-writecache",
    "open-cas",
];
/// Large enough for all of them.
const BLOCKS: u64 = 64;

fn above(below: Stack, policy: &str, blocks: u64) -> Stack {
    below.above(parse(policy), size(blocks), None)
}

#[track_caller]
fn outcome(trace: &Batch, stack: Stack, options: &Options) -> Outcome {
    run(trace, &[stack], options).results.remove(0).unwrap()
}

#[test]
fn a_miss_above_is_a_request_below() {
    let mut disks = ModelledDisks::from(round_disk());
    disks.cache_device = Some(DiskModel::linear(ms(1), Nanos::ZERO));
    let stack = above(
        stack("lru", 8, Storage::Modelled(Box::new(disks))),
        "lru",
        2,
    );
    let trace = batch(&[0, 1, 2, 0, 0].map(|block| read(block, 1)));
    let found = outcome(&trace, stack, &on(Storage::None, Pace::Serial));
    let (top, bottom) = (&found.measures, &found.below[0].measures);

    // Three reads go to the disk. The fourth hits on the cache device, which is still storing the
    // third's block. The last hits in memory.
    assert_eq!(stall(top), ms(3 * 11 + (1 + 1)));
    assert_eq!((top.block_accesses, top.block_misses), (5, 4));
    assert_eq!((bottom.block_accesses, bottom.block_misses), (4, 3));
    assert_eq!(
        (traffic(top).disk_reads, traffic(bottom).disk_reads),
        (4, 3)
    );
    let device = bottom.timing.as_ref().unwrap().cache_device.unwrap();
    assert_eq!((device.reads, device.writes, device.work_ns), (1, 3, ms(4)));
    assert_eq!(found.below[0].cache_bytes, Bytes(8 * BLOCK));
}

#[test]
fn tiers_drain_from_the_top_down_each_from_its_own_device() {
    let device = DiskModel::linear(ms(1), Nanos::ZERO);
    let bottom = stack("lru+write-back", 8, round_disk());
    let stack = bottom.above(parse("lru+write-back"), size(4), Some(device));
    let trace = batch(&[write(0, 1), write(1, 1)]);
    let found = outcome(&trace, stack, &on(Storage::None, Pace::Serial));

    // Each write takes 1 ms on the top's device. At the end both blocks are read from it at once,
    // stored in the memory below, and written to the disk together.
    assert_eq!(stall(&found.measures), ms(2));
    assert_eq!(found.measures.cost(), Some(ms(2 + 1 + 12).into()));
    let bottom = traffic(&found.below[0].measures);
    assert_eq!(
        (bottom.disk_writes, bottom.dirty_bytes_max.0),
        (1, 2 * BLOCK)
    );
}

#[test]
fn requests_arrive_below_with_their_tasks_and_flags() {
    type Seen = (Op, u64, Flags, Option<TaskId>);
    static SEEN: Mutex<Vec<Seen>> = Mutex::new(Vec::new());
    struct Spy;
    impl Cache for Spy {
        fn request(&mut self, request: &Request, io: &mut dyn Io) {
            let block = request.extent.offset.0 / BLOCK;
            let seen = (request.op, block, request.flags, request.task);
            SEEN.lock().unwrap().push(seen);
            io.forward(request);
        }
    }
    let spy = own_policy(Part::whole("spy", Family::Bound, "", |_, _| {
        Ok(Box::new(Spy))
    }));
    let (task, commit) = (Some(TaskId::from_index(0)), Flags::PREFLUSH | Flags::FUA);
    let seen_below = |policy: &str, mut request: blklab_tracefile::Request, flags| {
        (request.task, request.flags) = (task, flags);
        let bottom = Stack::new(spy.clone(), size(1), round_disk().into());
        let options = on(Storage::None, Pace::Serial);
        outcome(&batch(&[request]), above(bottom, policy, 8), &options);
        std::mem::take(&mut *SEEN.lock().unwrap())
    };
    assert_eq!(
        seen_below("lru+always-prefetch:depth=1", read(4, 1), Flags::METADATA),
        [
            (Op::Read, 4, Flags::METADATA, task),
            (Op::Read, 5, Flags::READAHEAD, task)
        ]
    );
    assert_eq!(
        seen_below("lru", write(4, 2), commit),
        [(Op::Write, 4, commit, task)]
    );
    assert_eq!(
        seen_below("lru+threshold", write(4, 1), Flags::SYNC),
        [(Op::Write, 4, Flags::FUA, None)]
    );
}

#[test]
fn no_cache_above_a_cache_changes_nothing() {
    for (policy, seed) in POLICIES
        .into_iter()
        .flat_map(|p| seeds().map(move |s| (p, s)))
    {
        let (trace, mut options) = (batch(&unruly_trace(seed, 150)), circumstances(policy, seed));
        (options.verify, options.warm_up) = (Verify::Reads, seed % 2 * 30);
        options.history = Some(Windows::Requests(40));
        let single = stack(policy, BLOCKS, options.storage.clone());
        let mut alone = outcome(&trace, single.clone(), &options).measures;
        let stacked = outcome(&trace, above(single, "none", 0), &options);
        let (top, case) = (&stacked.measures, format!("{policy}, seed {seed}"));

        assert_eq!(top.verification.as_ref().unwrap().mismatches, 0, "{case}");
        alone.verification = None;
        assert_eq!(stacked.below[0].measures, alone, "{case}");
        let felt =
            |t: &blklab_engine::Timing| (t.read_latency_ns, t.write_latency_ns, t.elapsed_ns);
        assert_eq!(top.cost(), alone.cost(), "{case}");
        assert_eq!(
            top.timing.as_ref().map(felt),
            alone.timing.as_ref().map(felt),
            "{case}"
        );
    }
}

#[test]
fn the_lower_tier_counts_what_a_replay_of_the_misses_above_does() {
    for (seed, policy) in (0..).zip(["lru", "arc", "sieve", "lru+readahead"]) {
        let mut random = rand_pcg::Pcg64::seed_from_u64(seed);
        let blocks: Vec<u64> = (0..500).map(|_| random.random_range(0..40)).collect();
        // The misses of an LRU cache of ten blocks.
        let (mut held, mut misses) = (Vec::new(), Vec::new());
        for &block in &blocks {
            if !held.contains(&block) {
                misses.push(read(block, 1));
            }
            held.retain(|other| *other != block);
            held.insert(0, block);
            held.truncate(10);
        }
        let trace: Vec<_> = blocks.iter().map(|block| read(*block, 1)).collect();
        let (bottom, options) = (
            stack(policy, 20, round_disk()),
            on(round_disk(), Pace::Serial),
        );
        let found = outcome(&batch(&trace), above(bottom, "lru", 10), &options);
        assert_eq!(found.measures.block_misses, misses.len() as u64);
        assert_eq!(
            found.below[0].measures,
            replay(&misses, policy, 20, &options)
        );
    }
}

#[test]
fn any_tiers_keep_their_data_through_a_crash_after_every_event() {
    let pairs = POLICIES.into_iter().flat_map(|a| POLICIES.map(|b| (a, b)));
    let cases = pairs.flat_map(|pair| seeds().step_by(12).map(move |_| pair));
    for (seed, (top, bottom)) in (0..).zip(cases) {
        let (mut random, options) = (
            rand_pcg::Pcg64::seed_from_u64(seed),
            circumstances(bottom, seed),
        );
        let blocks = |policy: &str| {
            if policy.starts_with("lru") {
                3 + seed % 20
            } else {
                BLOCKS
            }
        };
        let mut stack = stack(bottom, blocks(bottom), options.storage.clone());
        let middle = POLICIES.choose(&mut random).filter(|_| seed % 5 == 0);
        if let Some(middle) = middle {
            stack = above(stack, middle, blocks(middle));
        }
        let device = random
            .random_bool(0.3)
            .then(|| DiskModel::parse("nvme").unwrap())
            .filter(|_| parse(top).home() != Some(blklab_policy::Home::Memory))
            // From a device these send no flush after a write-back, as the real ones send none, so
            // a crash can lose what a tier below them had taken.
            .filter(|_| !top.starts_with("bcache") && top != "dm-cache");
        let stack = stack.above(parse(top), size(blocks(top)), device);
        let case = format!("{top} above {middle:?} above {bottom}, seed {seed}");
        let result = run(&batch(&unruly_trace(seed, 100)), &[stack], &options)
            .results
            .remove(0);
        let found = result.expect(&case).measures.verification.unwrap();
        assert_eq!(found.mismatches, 0, "{case}: {:#?}", found.first_mismatches);
        assert!(found.verified_blocks > 0, "{case}");
    }
}

/// Stands in for real storage: it keeps the bytes that it is given, and has a clock of its own.
#[derive(Default)]
struct RamDisks {
    sectors: HashMap<(DiskId, u64), [u8; 512]>,
    started: VecDeque<Order>,
    now: Nanos,
}

impl Target for RamDisks {
    fn open(&self) -> Result<Box<dyn Backend>, Error> {
        Ok(Box::<Self>::default())
    }

    fn facts(&self) -> DiskFacts {
        DiskFacts::default()
    }
}

impl Backend for RamDisks {
    fn limits(&mut self, _: DiskId) -> Result<DiskLimits, Error> {
        Ok(DiskLimits::new(4, None))
    }

    fn start(
        &mut self,
        _: Nanos,
        order: &Order,
        _: &mut dyn Payloads,
    ) -> Result<Option<Service>, Error> {
        self.started.push_back(*order);
        Ok(None)
    }

    fn wait(
        &mut self,
        deadline: Nanos,
        payloads: &mut dyn Payloads,
    ) -> Result<(Nanos, Option<Tag>), Error> {
        let Some(Order {
            tag, disk, command, ..
        }) = self.started.pop_front()
        else {
            self.now = self.now.max(deadline);
            return Ok((self.now, None));
        };
        let mut bytes = vec![0; command.span.length.0 as usize];
        if command.op == Op::Write {
            payloads.take(tag, &mut bytes);
        }
        for (bytes, sector) in bytes.chunks_mut(512).zip(command.span.offset.sectors().0..) {
            let kept = self.sectors.entry((disk, sector)).or_insert([0; 512]);
            if command.op == Op::Read {
                bytes.copy_from_slice(kept);
            } else {
                kept.copy_from_slice(bytes);
            }
        }
        if command.op == Op::Read {
            payloads.deliver(tag, &bytes);
        }
        self.now += ms(1);
        Ok((self.now, Some(tag)))
    }

    fn place(&mut self, _: DiskId, offset: Bytes) -> Place {
        round_disk().drive().place(offset)
    }
}

#[test]
fn a_tier_in_memory_works_over_real_storage_and_impossible_stacks_are_refused() {
    let real = stack(
        "lru+write-back",
        20,
        Storage::Real(Arc::<RamDisks>::default()),
    );
    let small = DiskModel::parse("ssd:capacity=8KiB").ok();
    let stacks = [
        above(real.clone(), "page-cache", BLOCKS),
        above(stack("lru", 20, round_disk()), "opt", 4),
        real.above(parse("lru"), size(4), Some(round_disk())),
        above(stack("opt", 20, round_disk()), "lru", 4),
        stack("lru", 20, round_disk()).above(parse("lru"), size(4), small),
    ];
    let mut options = on(Storage::None, Pace::Max);
    options.verify = Verify::Reads;
    let found = run(&batch(&unruly_trace(5, 300)), &stacks, &options);
    assert_eq!(found.passes, 2);
    for result in &found.results[..2] {
        let checked = result
            .as_ref()
            .unwrap()
            .measures
            .verification
            .as_ref()
            .unwrap();
        assert!(
            checked.mismatches == 0 && checked.verified_blocks > 100,
            "{checked:?}"
        );
    }
    let complaints = ["clocks cannot be joined", "put it on top", "does not fit"];
    for (result, complaint) in found.results[2..].iter().zip(complaints) {
        let error = result.as_ref().unwrap_err().to_string();
        assert!(error.contains(complaint), "{error}");
    }
}
