//! Cases from the providers' documents.

use blklab_base::{Bytes, Nanos, Op};
use blklab_disks::{Command, DiskModel};

use crate::support::{assert_near, disk, golden, read, scattered, seconds, sequential};

const SMALL: Bytes = Bytes::kib(4);

fn random(size: Bytes, count: u64) -> Vec<Command> {
    scattered(Op::Read, Bytes::mib(1_024), size, count)
}

/// Commands a second over the second half of `commands`, by when the window's allowance is spent.
fn rate(name: &str, commands: &[Command]) -> f64 {
    let (model, half) = (disk(name), commands.len() / 2);
    let time = |commands| seconds(&model, model.drive().depth(), commands);
    half as f64 / (time(commands) - time(&commands[..half]))
}

#[test]
fn the_golden_volume_spends_its_window_and_then_its_credits() {
    // 10 I/Os a second, with 4 credits to burst to 20, averaged over 100 ms. Each takes 1 ms.
    let mut drive = disk(&golden("volume")).drive();
    let ends = [0, 16, 32, 48, 64, 80, 96, 112].map(|at| drive.start(Nanos::ZERO, &read(at, 8)));
    let ends = ends.map(|service| service.end.0 / 1_000_000);
    assert_eq!(ends, [1, 1, 51, 101, 151, 201, 301, 401]);
}

#[test]
fn volumes_reach_their_limits() {
    const MIB: f64 = 1_048_576.0;
    for (name, iops, bytes) in [
        ("gp3", 3_000.0, 125.0 * MIB),
        ("gp3:iops=6000:throughput=1000MiB/s", 6_000.0, 1_000.0 * MIB),
        ("gp2:size=170GiB", 3_000.0, 128.0 * MIB),
        ("gp2:size=171GiB", 3_000.0, 250.0 * MIB),
        ("gp2:size=6000GiB", 16_000.0, 250.0 * MIB),
        ("io2:iops=1000", 1_000.0, 250.0 * MIB),
        ("io2:iops=256000:window=50ms", 256_000.0, 4_000.0 * MIB),
        ("pd-balanced:size=200GiB", 4_200.0, 196.0 * MIB),
        ("premium-v2:throughput=750MB/s", 3_000.0, 750e6),
        ("rbd", 20_000.0, 1_150e6),
    ] {
        assert_near(rate(name, &random(SMALL, 80_000)), iops, 0.5);
        let large = Bytes::mib(1);
        assert_near(rate(name, &random(large, 20_000)) * MIB, bytes, 0.5);
    }
}

/// Reads `size` at a time from `start`, as fast as the volume allows. Returns the seconds until a
/// read first completes `slow` or more after the one before.
fn burst(drive: &mut dyn blklab_disks::Drive, start: Nanos, size: Bytes, slow: Nanos) -> f64 {
    let command = random(size, 1)[0];
    let mut in_flight = [start; 16];
    let mut last = drive.start(start, &command).end;
    for slot in (0..16).cycle() {
        in_flight[slot] = drive.start(in_flight[slot], &command).end;
        if in_flight[slot] - last >= slow {
            break;
        }
        last = in_flight[slot];
    }
    (last - start).as_secs_f64()
}

#[test]
fn gp2_bursts_for_as_long_as_amazons_table_says() {
    // The table's rows are for 3,000 I/Os a second. Reads of ten I/Os each keep the test quick.
    for (gib, baseline, lasts, refills) in [
        (33, 100, 1_862.0, 54_000),
        (100, 300, 2_000.0, 18_000),
        (334, 1_002, 2_703.0, 5_389),
        (750, 2_250, 7_200.0, 2_400),
    ] {
        let mut drive = disk(&format!("gp2:size={gib}GiB:io-unit=4KiB")).drive();
        let (size, slow) = (SMALL * 10, Nanos::millis(9_990) / baseline);
        assert_near(burst(&mut *drive, Nanos::ZERO, size, slow), lasts, 0.2);
        let half_full = Nanos::secs(lasts as u64 + refills / 2);
        assert_near(burst(&mut *drive, half_full, size, slow), lasts / 2.0, 0.5);
    }
}

#[test]
fn st1_scans_in_the_time_of_amazons_table_and_then_falls_to_its_baseline() {
    let piece = Bytes::mib(256);
    let hours = |tib: u64, scans: u64| {
        let scan = sequential(Op::Read, Bytes::ZERO, piece, tib * 4_096);
        seconds(
            &disk(&format!("st1:size={tib}TiB")),
            4,
            &scan.repeat(scans as usize),
        ) / 3_600.0
    };
    for (tib, expected) in [(1, 1.17), (2, 1.17), (5, 2.91), (16, 9.32)] {
        assert_near(hours(tib, 1), expected, 0.5);
    }
    // The second TiB has no credits but those that are earned, at 40 MiB/s.
    assert_near(hours(1, 2), 1_048_576.0 / 40.0 / 3_600.0, 0.1);
}

#[test]
fn sequential_commands_are_merged_where_the_provider_does_so() {
    let run = sequential(Op::Read, Bytes::ZERO, Bytes::kib(32), 200_000);
    let fast = "gp3:iops=4000:throughput=1000MiB/s:io-unit=128KiB";
    assert_near(rate(fast, &run), 4.0 * 4_000.0, 0.5);
    assert_near(rate(fast, &random(Bytes::kib(32), 40_000)), 4_000.0, 0.5);
    assert_near(rate("st1", &run), 250.0 * 32.0, 0.5);
    assert_near(rate("st1", &random(SMALL, 4_000)), 250.0, 0.5);
    assert_near(rate("premium-v2", &run), 3_000.0, 0.5);
}

#[test]
fn an_impossible_volume_is_refused_with_the_nearest_allowed() {
    for (name, words) in [
        ("gp3:iops=100", "nearest allowed is 3000"),
        ("gp3:iops=90000", "nearest allowed is 80000"),
        ("gp3:size=8GiB:iops=6000", "is 4000, and size=12GiB would"),
        (
            "gp3:throughput=1000MiB/s",
            "is 750MiB/s, and iops=4000 would",
        ),
        ("gp2:iops=6000", "it gets 3072, and size=2000GiB would"),
        ("gp2:size=20TiB", "nearest allowed is 16 TiB"),
        ("io2:size=10GiB", "is 10000, and size=16GiB would"),
        ("st1:size=100GiB", "nearest allowed is 125 GiB"),
        (
            "premium-v2:throughput=1GB/s",
            "is 750MB/s, and iops=4000 would",
        ),
        ("gp2:capacity=2TiB", "set `size`"),
        ("rbd:iops=nan", "must be a number"),
        ("rbd:burst-rule.base=5", "give all three"),
    ] {
        let error = DiskModel::parse(name).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
        assert!(error.is_usage());
    }
}

#[test]
fn a_description_gives_the_limits_in_force() {
    assert_eq!(
        disk("gp2:size=100GiB").description(),
        "Amazon EBS gp2 volume, 100 GiB, 300 IOPS, bursts to 3000, 128MiB/s"
    );
}

#[test]
fn a_thinned_volume_runs_out_of_credits_at_the_same_point() {
    // Its credits last for about a quarter of the whole.
    let whole = disk("gp2:size=100GiB:credits-rule.base=20000");
    let thinned = whole.thinned(8.try_into().unwrap());
    let time = |model: &DiskModel, count| seconds(model, 16, &random(SMALL, count));
    assert_near(time(&thinned, 10_000) * 8.0, time(&whole, 80_000), 0.1);
    assert!(time(&whole, 10_000) * 8.0 < time(&whole, 80_000) / 4.0);
}
