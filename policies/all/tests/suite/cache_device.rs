//! Caches on a device, worked by hand. Any read or write takes 2 ms there, and a flush takes no time
//! on either linear disk.

use blklab_base::{BlockId, Bytes, Flags, Nanos, Op};
use blklab_disks::DiskModel;
use blklab_engine::{DiskMeasures, Measures, Pace, Stack, Storage, Verify};
use blklab_policy::{
    Buffer, Cache, CommitAfter, DeviceIo, Durability, Event, Io, Part, Pool, Store, Stored,
};
use blklab_tracefile::Request;

use crate::support::*;
use crate::write_behind::{flush, r, w};

const GENERIC: &str = "write-back:volatile=no";
const BCACHE: &str = "bcache:cache_mode=writeback:writeback_running=0";
const OPEN_CAS: &str = "open-cas:cache-mode=wb";

fn storage() -> Storage {
    with_device(round_disk(), DiskModel::linear(ms(2), Nanos::ZERO))
}

fn model(text: &str) -> DiskModel {
    DiskModel::parse(text).unwrap()
}

#[track_caller]
fn timed(trace: &[Request], policy: &str) -> Measures {
    replay(trace, policy, 1_024, &on(storage(), Pace::Timed))
}

fn device(measures: &Measures) -> DiskMeasures {
    measures.timing.as_ref().unwrap().cache_device.unwrap()
}

/// The stall, and the device's metadata writes and flushes.
fn costs(measures: &Measures) -> (Nanos, u64, u64) {
    let commits = device(measures).commits.unwrap();
    (stall(measures), commits.metadata_writes, commits.flushes)
}

fn with(flags: Flags, mut request: Request) -> Request {
    request.flags = flags;
    request
}

#[test]
fn a_flush_commits_what_has_changed_and_a_second_finds_less() {
    for (policy, once, twice) in [
        (GENERIC, (ms(2), 0, 1), (ms(2), 0, 2)),
        // The table, a flush, and the superblock with FUA.
        ("dm-writecache", (ms(2 + 4), 2, 1), (ms(2 + 4), 2, 1)),
        // The map and the superblock, each with a flush, and then the flush itself.
        ("dm-cache", (ms(2 + 4), 2, 3), (ms(2 + 4), 2, 4)),
        (BCACHE, (ms(2 + 2), 1, 1), (ms(2 + 2 + 2), 2, 2)),
        // The write itself waits for its metadata.
        (OPEN_CAS, (ms(4), 1, 1), (ms(4), 1, 2)),
    ] {
        let trace = [w(0, 0, 16), flush(10), flush(20)];
        assert_eq!(costs(&timed(&trace[..2], policy)), once, "{policy}");
        assert_eq!(costs(&timed(&trace, policy)), twice, "{policy}");
    }
}

#[test]
fn a_fua_write_waits_for_its_metadata_and_a_preflush_comes_first() {
    let both = Flags::FUA | Flags::PREFLUSH;
    for (policy, fua, after_a_write) in [
        (GENERIC, (ms(2), 0, 0), (ms(2 + 2), 0, 1)),
        ("dm-writecache", (ms(6), 2, 1), (ms(2 + 4 + 6), 4, 2)),
        ("dm-cache", (ms(2), 0, 0), (ms(2 + 4 + 2), 2, 3)),
        // One write of the journal serves for both flags.
        (BCACHE, (ms(4), 1, 1), (ms(2 + 4), 1, 1)),
        (OPEN_CAS, (ms(4), 1, 0), (ms(4 + 4), 2, 1)),
    ] {
        let trace = [with(Flags::FUA, w(0, 0, 16))];
        assert_eq!(costs(&timed(&trace, policy)), fua, "{policy}");
        let trace = [w(0, 0, 16), with(both, w(10, 16, 16))];
        assert_eq!(costs(&timed(&trace, policy)), after_a_write, "{policy}");
    }
}

#[test]
fn timers_commit_what_nobody_flushed() {
    for (policy, due, writes) in [
        ("dm-writecache", 1_000, 2),
        ("dm-writecache:autocommit_time=300", 300, 2),
        ("dm-cache", 1_000, 2),
        (BCACHE, 100, 1),
    ] {
        let until = |end| costs(&timed(&[w(0, 0, 16), at(end, Op::Other, 0, 0)], policy)).1;
        assert_eq!((until(due - 20), until(due + 20)), (0, writes), "{policy}");
    }
    let early = timed(&[w(0, 0, 16)], "dm-writecache:autocommit_blocks=16");
    assert_eq!(costs(&early), (ms(2), 2, 1));
}

#[test]
fn flushes_that_wait_for_the_journal_share_its_next_write() {
    let measures = timed(&[flush(0); 4], BCACHE);
    assert_eq!(costs(&measures), (ms(2 + 3 * 4), 2, 2));
}

#[test]
fn dm_writecache_maps_nothing_while_it_commits() {
    // The commit runs from 10 to 14 ms, and the miss then takes 11.
    let trace = [w(0, 0, 1), flush(10), r(11, 500, 1)];
    assert_eq!(stall(&timed(&trace, "dm-writecache")), ms(2 + 4 + 3 + 11));
}

#[test]
fn a_hit_keeps_dm_caches_tick_until_it_has_ended() {
    // Each pair of requests hits chunk 62 and misses chunk 63, 1 ms apart. In memory the first has
    // ticked by then, so both lift the region. On the device they lift it once.
    let request = |time| r(time, 1_007, 2);
    let pairs = (0..14).flat_map(|step| [0, 1].map(|lag| request(5_000 + step * 60 + lag)));
    let trace: Vec<_> = [w(0, 992, 16)].into_iter().chain(pairs).collect();
    let misses =
        |storage| replay(&trace, "dm-cache", 48, &on(storage, Pace::Timed)).read_block_misses;
    assert_eq!((misses(round_disk().into()), misses(storage())), (12, 24));
}

#[test]
fn neighbours_on_the_device_are_one_command() {
    let reads = |policy, blocks: [u64; 3]| {
        let mut trace: Vec<_> = (0..).zip(blocks).map(|(n, b)| r(n * 100, b, 1)).collect();
        trace.push(r(300, 0, 2));
        device(&timed(&trace, policy)).reads
    };
    for policy in ["lru", "bcache", "open-cas"] {
        assert_eq!(reads(policy, [0, 1, 9]), 1, "{policy}");
        assert_eq!(reads(policy, [0, 9, 1]), 2, "{policy}");
    }
    assert_eq!(reads("open-cas:cache-line-size=8", [0, 9, 1]), 1);
    // bcache appends an overwrite, and the others leave it where it was.
    let trace = [w(0, 0, 16), w(10, 1, 1), r(20, 0, 3)];
    for (policy, reads) in [(BCACHE, 3), ("dm-cache", 1), ("dm-writecache", 1)] {
        // One more, or three, read it all for the drain.
        assert_eq!(device(&timed(&trace, policy)).reads, 2 * reads, "{policy}");
    }
}

#[test]
fn one_flush_of_the_disk_follows_the_write_backs_that_end_meanwhile() {
    // The first flush queues behind the other two writes, which the second then covers.
    let trace = [w(0, 0, 1), w(10, 100, 1), w(20, 200, 1)];
    let found = timed(&trace, "dm-writecache");
    assert_eq!(
        (traffic(&found).disk_writes, traffic(&found).disk_flushes),
        (3, 2)
    );
    let in_memory = replay(
        &trace,
        "dm-writecache",
        1_024,
        &on(round_disk(), Pace::Timed),
    );
    assert_eq!(traffic(&in_memory).disk_flushes, 0);
}

#[test]
fn bcache_and_dm_cache_send_no_flush_after_their_write_backs() {
    for policy in ["bcache:cache_mode=writeback", "dm-cache"] {
        let found = timed(&[w(0, 0, 16), r(5_000, 0, 1)], policy);
        let traffic = traffic(&found);
        let sent = (traffic.disk_writes, traffic.disk_flushes);
        assert_eq!(sent, (1, 0), "{policy}");
    }
}

#[test]
fn commits_are_no_faster_than_on_the_cache_device_alone() {
    let commit = |n: u64| [w(n * 100, n * 2, 2), flush(n * 100 + 1)];
    let trace: Vec<_> = (0..300).flat_map(commit).collect();
    let slow = DiskModel::linear(ms(1), Nanos::ZERO);
    for (nvme, least) in [("nvme", Nanos::micros(500)), ("nvme:flush=20ms", ms(20))] {
        let alone = stall(&replay(&trace, "none", 1, &on(model(nvme), Pace::Timed)));
        assert!(alone >= least * 300);
        let options = on(with_device(slow.clone(), model(nvme)), Pace::Timed);
        for policy in [GENERIC, "dm-writecache", BCACHE, OPEN_CAS] {
            let cached = stall(&replay(&trace, policy, 4_096, &options));
            assert!(
                alone <= cached && cached < alone * 3,
                "{policy} on {nvme}: {cached}"
            );
        }
    }
}

#[test]
fn every_write_back_cache_is_safe_on_a_slow_device_and_beneath_the_page_cache() {
    for policy in [
        GENERIC,
        "write-back",
        "threshold",
        "dm-cache:block_size=32KiB",
        "dm-writecache",
        "dm-writecache:type=p",
        "bcache:cache_mode=writeback:writeback_delay=0",
        "open-cas:cache-mode=wb:cleaning=acp",
    ] {
        for seed in crate::safety::seeds() {
            let device = model(["hdd:queue=sstf", "nvme:flush=20ms"][seed as usize % 2]);
            let blocks = [8, 24, 200][seed as usize % 3];
            let mut stack = stack(policy, blocks, with_device(model("ssd"), device));
            if seed % 4 == 3 {
                stack = stack.above(parse("page-cache"), size(8), None);
            }
            let mut options = on(Storage::None, Pace::ALL[seed as usize / 3 % 4]);
            options.verify = Verify::ReadsAndCrashes;
            let mut replayed = run(&batch(&unruly_trace(seed, 100)), &[stack], &options);
            let found = replayed.results.remove(0).unwrap().measures.verification;
            assert_eq!(
                found.unwrap().first_mismatches,
                [""; 0],
                "{policy}, seed {seed}"
            );
        }
    }
}

/// A non-volatile write-back cache of block 0, which may leave its device unflushed.
struct Careless {
    store: Store,
    flushes: bool,
}

impl Cache for Careless {
    fn request(&mut self, request: &blklab_policy::Request, io: &mut dyn Io) {
        if request.op == Op::Write {
            for touch in request.touches(self.store.block_size()) {
                let buffer = self.store.access(touch, io);
                io.store(request, buffer, Stored::Dirty);
            }
        } else if self.flushes {
            io.send(DeviceIo::Flush, Some(request));
        }
    }

    fn event(&mut self, event: Event, io: &mut dyn Io) {
        if matches!(event, Event::Drain) {
            self.store.evict(Default::default(), io);
        }
    }
}

#[test]
fn a_cache_that_does_not_flush_its_device_loses_data_in_a_crash() {
    let mismatches = |flushes, storage| {
        let family = blklab_policy::Family::Write;
        let part = Part::layer_with("careless", family, "", move |_, setup, below| {
            let store = below.store(setup, Durability::NonVolatile)?;
            Ok(Box::new(Careless { store, flushes }))
        });
        let mut options = on(Storage::None, Pace::Timed);
        options.verify = Verify::ReadsAndCrashes;
        let stack = Stack::new(own_policy(part), size(4), storage);
        let mut replayed = run(&batch(&[w(0, 0, 1), flush(10)]), &[stack], &options);
        let found = replayed.results.remove(0).unwrap().measures.verification;
        found.unwrap().first_mismatches
    };
    assert_eq!(mismatches(true, storage()), [""; 0]);
    assert_eq!(mismatches(false, round_disk().into()), [""; 0]);
    assert!(mismatches(false, storage())[0].starts_with("a crash"));
}

/// Places block 0 on its device itself, and answers a flush with `commit`.
struct Mapped {
    pool: Pool,
    buffer: Option<Buffer>,
    commit: Vec<DeviceIo>,
}

impl Cache for Mapped {
    fn request(&mut self, request: &blklab_policy::Request, io: &mut dyn Io) {
        if request.op == Op::Write {
            let buffer = *self
                .buffer
                .insert(io.allocate(self.pool, BlockId::default()));
            io.place(buffer, 0);
            io.store(request, buffer, Stored::Dirty);
        } else {
            io.commit(&self.commit, CommitAfter::Writes, Some(request));
        }
    }

    fn event(&mut self, event: Event, io: &mut dyn Io) {
        if let Some(buffer) = self.buffer.take_if(|_| matches!(event, Event::Drain)) {
            io.release(buffer);
        }
    }
}

#[test]
fn a_cache_whose_metadata_is_not_durable_loses_data_in_a_crash() {
    // A commit's steps: a flush, a write of metadata, or such a write with FUA.
    let is_safe = |steps: &'static str| {
        let family = blklab_policy::Family::Linux;
        let part = Part::whole_with("mapped", family, "", move |_, setup| {
            let pool = setup.pool(setup.capacity, Durability::NonVolatile);
            setup.lay_out(pool, Bytes::kib(4), setup.capacity);
            let step = |step| match step {
                "flush" => DeviceIo::Flush,
                _ => DeviceIo::Metadata {
                    pool,
                    offset: Bytes::ZERO,
                    length: Bytes::kib(4),
                    fua: step == "fua",
                },
            };
            Ok(Box::new(Mapped {
                pool,
                buffer: None,
                commit: steps.split(' ').map(step).collect(),
            }))
        });
        let mut options = on(Storage::None, Pace::Timed);
        options.verify = Verify::ReadsAndCrashes;
        let stack = Stack::new(own_policy(part), size(4), storage());
        let mut replayed = run(&batch(&[w(0, 0, 1), flush(10)]), &[stack], &options);
        let found = replayed.results.remove(0).unwrap().measures.verification;
        found.unwrap().mismatches == 0
    };
    assert!(is_safe("write flush") && is_safe("flush fua"));
    assert!(!is_safe("flush") && !is_safe("flush write") && !is_safe("fua"));
}

#[test]
fn impossible_set_ups_are_refused() {
    let small = with_device(round_disk(), model("nvme:capacity=16MiB"));
    let (registry, options) = (blklab_policies::registry(), on(small, Pace::Timed));
    let play = |policy| {
        try_replay(
            &registry,
            &batch(&[write(0, 1)]),
            &[policy],
            &[4_096],
            &options,
        )
    };
    for (policy, reason) in [
        ("page-cache", "lives in memory"),
        ("dm-cache", "16 MiB for its metadata"),
        ("open-cas", "for its metadata"),
    ] {
        let message = format!("{:?}", play(policy).err());
        assert!(message.contains(reason), "{policy}: {message}");
    }
    // These keep theirs within the size.
    for policy in ["bcache:bucket_size=4KiB", "dm-writecache", "lru+write-back"] {
        play(policy).unwrap();
    }
}
