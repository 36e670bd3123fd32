//! What the engine does with a disk model: reordering, RAID and wear. Worked by hand on the round
//! disk, where one block takes 11 ms.

use blklab_base::{Bytes, Flags, Nanos, Op};
use blklab_disks::DiskModel;
use blklab_engine::{Measures, ModelledDisks, Pace, Raid, Storage, Verify};
use blklab_tracefile::Request;
use rand::{Rng, SeedableRng};

use crate::support::*;

fn model(name: &str) -> DiskModel {
    DiskModel::parse(name).unwrap()
}

/// An array with chunks of two blocks.
fn raid(model: DiskModel, level: Raid, disks: u16) -> Storage {
    let mut storage = array(model, disks, 2);
    if let Storage::Modelled(disks) = &mut storage {
        disks.array = disks.array.map(|array| array.with_raid(level));
    }
    storage
}

fn uncached(storage: impl Into<Storage>, trace: &[Request]) -> Measures {
    replay(trace, "none", 1, &on(storage, Pace::Timed))
}

/// The members' reads and writes, and the sum of the waits in milliseconds.
fn cost(level: Raid, disks: u16, trace: &[Request]) -> (u64, u64, u64) {
    let measures = uncached(raid(round_disk(), level, disks), trace);
    let traffic = traffic(&measures);
    let waits = stall(&measures).0 / ms(1).0;
    (traffic.disk_reads, traffic.disk_writes, waits)
}

#[test]
fn a_small_write_waits_for_its_reads_and_a_full_stripe_has_none() {
    let small = [write(1, 1)];
    assert_eq!(cost(Raid::Raid0, 4, &small), (0, 1, 11));
    assert_eq!(cost(Raid::Raid1, 3, &small), (0, 3, 11));
    assert_eq!(cost(Raid::Raid10, 4, &small), (0, 2, 11));
    assert_eq!(cost(Raid::Raid5, 5, &small), (2, 2, 22));
    assert_eq!(cost(Raid::Raid6, 8, &small), (3, 3, 22));
    assert_eq!(cost(Raid::Raid5, 5, &[write(8, 8)]), (0, 5, 12));
    assert_eq!(cost(Raid::Raid6, 6, &[write(0, 16)]), (0, 6, 14));
}

#[test]
fn mirrors_share_the_reads() {
    let reads = [read(0, 1), read(50, 1), read(100, 1)];
    assert_eq!(cost(Raid::Raid1, 2, &reads), (3, 0, 11 + 11 + 22));
    assert_eq!(cost(Raid::Raid1, 3, &reads), (3, 0, 33));
}

#[test]
fn writes_that_share_parity_take_turns() {
    // Blocks 0 and 2 are in one row of the stripe. Block 3 shares only the parity's member.
    assert_eq!(cost(Raid::Raid5, 5, &[write(0, 1), write(2, 1)]).2, 22 + 44);
    assert_eq!(cost(Raid::Raid5, 5, &[write(0, 1), write(3, 1)]).2, 33 + 44);
}

#[test]
fn flushes_and_fua_reach_the_members() {
    let ssd = || raid(model("ssd:flush=5ms:fua=3ms"), Raid::Raid5, 4);
    let flushed = uncached(ssd(), &[write(0, 1), at(10, Op::Flush, 0, 0)]);
    assert_eq!(traffic(&flushed).disk_flushes, 4);
    assert_eq!(elapsed(&flushed), ms(15));
    let mut durable = write(0, 1);
    durable.flags = Flags::FUA;
    assert_eq!(
        stall(&uncached(ssd(), &[durable])),
        Nanos::micros(77 + 28 + 3_000)
    );
}

#[test]
fn an_array_must_have_enough_members_and_room() {
    let refusal = |level, disks, blocks| {
        let small = model("linear:startup=1ms:transfer=1us:capacity=40KiB");
        let options = on(raid(small, level, disks), Pace::Timed);
        let (registry, trace) = (blklab_policies::registry(), batch(&[write(0, blocks)]));
        let error = try_replay(&registry, &trace, &["none"], &[1], &options).err();
        error.map(|error| error.to_string()).unwrap_or_default()
    };
    for (level, disks, holds) in [
        (Raid::Raid1, 3, 10),
        (Raid::Raid10, 4, 20),
        (Raid::Raid5, 4, 30),
        (Raid::Raid6, 4, 20),
    ] {
        assert_eq!(refusal(level, disks, holds), "");
        assert!(refusal(level, disks, holds + 1).contains("needs at least 48 KiB"));
    }
    assert!(refusal(Raid::Raid5, 2, 1).ends_with("the nearest is 3"));
    assert!(refusal(Raid::Raid10, 5, 1).ends_with("the nearest is 6"));
}

#[test]
fn no_level_gives_a_stale_read_or_loses_a_durable_write() {
    let policies = [
        "none",
        "lru+write-back",
        "lru+readahead",
        "bcache:cache_mode=writeback",
    ];
    for (seed, level) in (0..10).zip(Raid::ALL.iter().cycle()) {
        let disk = model(["hdd", "nvme", "gp3"][seed % 3]);
        let mut options = on(raid(disk, *level, 6), Pace::ALL[seed / 3]);
        options.verify = Verify::ReadsAndCrashes;
        let trace = unruly_trace(seed as u64, 80);
        let measures = replay(&trace, policies[seed % 4], 256, &options);
        let found = measures.verification.unwrap();
        assert_eq!(found.mismatches, 0, "seed {seed}");
        assert!(found.verified_blocks > 0);
    }
}

#[test]
fn the_hard_disk_reorders_its_queue_unless_the_host_sorts_it() {
    let mut random = rand_pcg::Pcg64::seed_from_u64(1);
    let scattered = |_| read(random.random_range(0..5_800_000_000), 1);
    let burst: Vec<_> = (0..200).map(scattered).collect();
    let time = |name| elapsed(&uncached(model(name), &burst));
    assert!(time("hdd") * 2 < time("hdd:ncq.depth=1"));
    assert_eq!(time("hdd:ncq.max-wait=0ms"), time("hdd:ncq.depth=1"));
    assert_eq!(time("hdd:queue=sstf"), time("hdd:queue=sstf:ncq.depth=1"));
}

#[test]
fn wear_is_the_writes_of_a_day_against_the_rating() {
    // 1,000 blocks in 100 s are 3,538,944,000 B a day, of 600 TB.
    let mut disks = ModelledDisks::from(model("ssd-dc"));
    disks.cache_device = Some(model("nvme"));
    let trace = [read(0, 1_000), at(100_000, Op::Other, 0, 0)];
    let options = on(Storage::Modelled(Box::new(disks)), Pace::Timed);
    let timing = replay(&trace, "lru", 2_000, &options).timing.unwrap();
    let wear = timing.cache_wear.unwrap();
    assert_eq!(wear.bytes_written_per_day.0 / 1_000_000, 3_538);
    assert_eq!(wear.years.map(f64::floor), Some(464.0));
    let unwritten = timing.disk_wear.unwrap();
    assert_eq!(
        (unwritten.bytes_written_per_day, unwritten.years),
        (Bytes::ZERO, None)
    );
    assert_eq!(
        uncached(model("hdd"), &trace).timing.unwrap().disk_wear,
        None
    );
}

#[test]
fn a_hard_disks_own_write_cache_is_drained_and_counted_as_work() {
    // They all fit in that cache. A flush after them does the same work, and so shows its length.
    let scattered = |n: u64| at(0, Op::Write, n * 2_654_435_761 % 5_000_000_000, 1);
    let mut trace: Vec<_> = (0..2_000).map(scattered).collect();
    let options = on(DiskModel::parse("hdd").unwrap(), Pace::Timed);
    let left = replay(&trace, "none", 1, &options).timing.unwrap();
    trace.push(at(0, Op::Flush, 0, 0));
    let flushed = replay(&trace, "none", 1, &options).timing.unwrap();
    assert!(left.elapsed_ns < ms(100) && flushed.elapsed_ns > ms(3_000));
    assert_eq!(left.elapsed_ns + left.drain_ns, flushed.elapsed_ns);
    assert_eq!(flushed.drain_ns, ms(0));
    // The disk is never idle.
    for timing in [left, flushed] {
        let (work, whole) = (timing.queueing.work_ns, timing.elapsed_ns + timing.drain_ns);
        assert!(work.0.abs_diff(whole.0) < ms(1).0, "{work} of {whole}");
    }
}
