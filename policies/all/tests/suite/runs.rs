//! Keeping blocks in runs changes no result.

use blklab_base::{Bytes, Nanos, Op};
use blklab_disks::DiskModel;
use blklab_engine::{Measures, Options, Pace, Storage, Verify};
use blklab_tracefile::Request;

use crate::safety::{circumstances, seeds};
use crate::support::*;

/// With real data, the engine gives each block a buffer of its own.
fn block_by_block(trace: &[Request], policy: &str, blocks: u64, options: &Options) -> Measures {
    let mut options = options.clone();
    options.verify = Verify::Reads;
    let mut measures = replay(trace, policy, blocks, &options);
    assert_eq!(measures.verification.take().unwrap().mismatches, 0);
    measures
}

#[track_caller]
fn check(policies: &[&str]) {
    for policy in policies {
        for seed in seeds() {
            // Stretched, requests span several groups of blocks, and still meet each other.
            let (stretch, mut trace) = ([1, 3, 9][seed as usize % 3], unruly_trace(seed, 150));
            for request in &mut trace {
                (request.offset, request.length) =
                    (request.offset * stretch, request.length * stretch);
            }
            let blocks = [16, 32, 400][(seed + seed / 3) as usize % 3] * stretch;
            // Every other case has a cache device.
            let mut options = circumstances(
                policy,
                if seed % 2 == 0 {
                    seed / 2
                } else {
                    seed * 6 + 5
                },
            );
            options.verify = Verify::Off;
            if options.storage == Storage::None {
                options.storage = round_disk().into();
            }
            let expected = block_by_block(&trace, policy, blocks, &options);
            let found = replay(&trace, policy, blocks, &options);
            assert_eq!(found, expected, "{policy}, {blocks} blocks, seed {seed}");
        }
    }
}

#[test]
fn lru_gives_the_same_with_any_write_policy() {
    check(&[
        "lru",
        "lru+write-update",
        "lru+write-around",
        "lru+write-back",
        "lru+write-back:volatile=no+always-prefetch",
        "lru+periodic:interval=1s:age=2s",
        "lru+asap",
        "lru+threshold:piggyback=free",
        "lru+threshold:read-copy=allocate:unit=cylinder",
        "lru+threshold:write-cache=100%",
        "lru+dynamic-threshold:every=20",
    ]);
}

#[test]
fn the_device_caches_give_the_same() {
    check(&[
        "bcache:bucket_size=16KiB",
        "bcache:cache_mode=writeback:bucket_size=16KiB:writeback_percent=0:writeback_delay=1",
        "dm-cache",
        "dm-cache:mode=writethrough:block_size=32KiB",
        "dm-writecache:max_age=5000",
        "dm-writecache:type=p:high_watermark=100:low_watermark=80",
        "open-cas",
        "open-cas:cache-mode=wb:cleaning=acp",
        "open-cas:cache-mode=wb:cache-line-size=16:staleness-time=1:wake-up=1",
        "open-cas:cache-mode=wo:cache-line-size=8",
    ]);
}

#[test]
fn write_backs_are_cut_at_the_same_places() {
    // Fourteen MiB in a row, which commands of 4 MiB cut in the middle of runs.
    let trace: Vec<_> = (0..36)
        .map(|n| at(n, Op::Write, 7 + n * 100, 100))
        .collect();
    let device = DiskModel::parse("nvme").unwrap();
    let options = on(with_device(round_disk(), device), Pace::Timed);
    let found = replay(&trace, "lru+write-back", 4000, &options);
    assert_eq!(traffic(&found).disk_writes, 4);
    assert_eq!(
        found,
        block_by_block(&trace, "lru+write-back", 4000, &options)
    );
}

#[test]
fn far_addresses_and_late_times_change_nothing() {
    // Neither fits in a buffer's record.
    let mut near = unruly_trace(5, 300);
    near.iter_mut().for_each(|request| request.time += ms(100));
    near.insert(0, at(0, Op::Other, 0, 0));
    let mut far = near.clone();
    for request in &mut far[1..] {
        request.offset += Bytes(BLOCK << 41) * u64::from(request.length > Bytes::ZERO);
        request.time += Nanos(1 << 57);
    }
    let options = on(round_disk(), Pace::Timed);
    let [near, far] = [near, far].map(|trace| replay(&trace, "lru+write-back", 40, &options));
    assert_eq!(
        (near.block_misses, stall(&near)),
        (far.block_misses, stall(&far))
    );
    let ages = |measures: &Measures| {
        let found = &traffic(measures).write_behind;
        (found.dirty_age_max_ns, found.overwritten_after_ns)
    };
    assert_eq!(ages(&near), ages(&far));
}

#[test]
fn a_drain_too_long_to_queue_at_once_keeps_each_disk_busy() {
    // Each write takes 11 ms, and the two disks have the same number.
    let count = 40_000;
    let mut trace: Vec<_> = (0..count).map(|n| write(n * 2, 1)).collect();
    (trace.iter_mut().step_by(2)).for_each(|request| request.device.0 = 1);
    for policy in ["lru+write-back", "open-cas:cache-mode=wb", "dm-writecache"] {
        let found = replay(&trace, policy, 4 * count, &on(round_disk(), Pace::Max));
        let timing = found.timing.as_ref().unwrap();
        assert_eq!(timing.elapsed_ns, Nanos::ZERO, "{policy}");
        assert_eq!(timing.drain_ns, ms(11 * count / 2), "{policy}");
        assert_eq!(traffic(&found).disk_bytes_written, Bytes(count * BLOCK));
    }
}

#[test]
fn a_block_that_is_evicted_while_it_is_read_is_not_written_to_the_device() {
    // Only the last two of the six are still there when the read ends.
    let options = on(with_device(round_disk(), round_disk()), Pace::Timed);
    for policy in ["lru", "fifo"] {
        let found = replay(&[read(0, 6)], policy, 2, &options);
        let device = found.timing.unwrap().cache_device.unwrap();
        assert_eq!(device.bytes_written, Bytes(2 * BLOCK), "{policy}");
    }
}
