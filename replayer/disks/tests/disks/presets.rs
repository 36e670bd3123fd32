//! Each preset performs as its file says.

use blklab_base::{Bytes, Nanos, Op, Sectors};
use blklab_disks::{Discipline, DiskModel};

use crate::support::{FLUSH, assert_near, disk, scattered, seconds, sequential, streaming};

const SMALL: Bytes = Bytes::kib(4);
const LARGE: Bytes = Bytes::kib(128);

fn random_iops(model: &DiskModel, op: Op, size: Bytes, depth: usize) -> f64 {
    let within = model.capacity().unwrap_or(Bytes::mib(100_000));
    20_000.0 / seconds(model, depth, &scattered(op, within, size, 20_000))
}

#[test]
fn flash_meets_its_ratings() {
    for (name, op, at_depth_1, at_full_depth, megabytes) in [
        ("ssd", Op::Read, 13e3, 98e3, 560.0),
        ("ssd", Op::Write, 36e3, 88e3, 530.0),
        ("nvme", Op::Read, 22e3, 1e6, 7_000.0),
        ("nvme", Op::Write, 59e3, 1e6, 5_000.0),
        ("ssd-dc", Op::Read, 8_333.0, 98e3, 550.0),
        ("ssd-dc", Op::Write, 25e3, 30e3, 520.0),
        ("nvme-dc", Op::Read, 12_820.0, 1e6, 7_000.0),
        ("nvme-dc", Op::Write, 59e3, 130e3, 4_300.0),
    ] {
        let model = disk(name);
        let depth = model.drive().depth();
        assert_near(random_iops(&model, op, SMALL, 1), at_depth_1, 1.5);
        assert_near(random_iops(&model, op, SMALL, depth), at_full_depth, 1.0);
        assert_near(
            streaming(&model, op, Bytes::ZERO, LARGE, depth),
            megabytes,
            1.0,
        );
    }
}

#[test]
fn nvme_slows_to_2_gb_a_second_after_114_gb() {
    let gigabytes = |count: u64| {
        let writes = sequential(Op::Write, Bytes::ZERO, Bytes(1_000_000), count * 1_000);
        seconds(&disk("nvme"), 4, &writes)
    };
    assert_near(gigabytes(114), 114.0 / 5.0, 0.1);
    assert_near(gigabytes(214), 114.0 / 5.0 + 100.0 / 2.0, 0.1);
}

#[test]
fn power_loss_protection_makes_commits_cheap() {
    let appends = sequential(Op::Write, Bytes::ZERO, SMALL, 1_000);
    let commits: Vec<_> = appends.iter().flat_map(|write| [*write, FLUSH]).collect();
    assert_near(seconds(&disk("nvme"), 1, &commits), 1.267, 0.1);
    assert_near(seconds(&disk("nvme-dc"), 1, &commits), 0.029, 0.1);
}

#[test]
fn hdd_streams_one_command_at_a_time() {
    let hdd = disk("hdd");
    assert_eq!(hdd.capacity(), Some(Bytes(24_000_000_000_000)));
    for op in [Op::Read, Op::Write] {
        for size in [32, 128, 1_024, 2_048, 4_096, 16_384].map(Bytes::kib) {
            assert_near(streaming(&hdd, op, Bytes::ZERO, size, 1), 285.0, 2.0);
        }
        let inner = Bytes(23_900_000_000_000);
        assert_near(streaming(&hdd, op, inner, LARGE, 1), 285.0 * 0.47, 2.0);
    }
}

#[test]
fn hdd_loses_a_revolution_on_each_durable_append() {
    let appends = sequential(Op::Write, Bytes::ZERO, SMALL, 1_200);
    let flushed: Vec<_> = appends.iter().flat_map(|write| [*write, FLUSH]).collect();
    assert_near(seconds(&disk("hdd"), 1, &flushed), 10.0, 1.0);
    assert_near(
        seconds(&disk("hdd:write-cache=false:media-cache=0ms"), 1, &appends),
        10.0,
        1.0,
    );
}

#[test]
fn hdd_keeps_writes_safe_in_its_media_cache_when_its_write_cache_is_off() {
    // Each takes 0.5 ms and 7 us on the bus, and its flush 30 us.
    let appends = sequential(Op::Write, Bytes::ZERO, SMALL, 1_000);
    let flushed: Vec<_> = appends.iter().flat_map(|write| [*write, FLUSH]).collect();
    assert_near(
        seconds(&disk("hdd:write-cache=false"), 1, &flushed),
        0.537,
        0.2,
    );
}

#[test]
fn hdd_seeks_in_8_ms_and_sorts_its_cached_writes() {
    let hdd = disk("hdd");
    let reads = random_iops(&hdd, Op::Read, SMALL, 1);
    assert_near(1e3 / reads, 8.0 + 4.17, 3.0);
    assert!(random_iops(&hdd, Op::Write, SMALL, 1) > 1.5 * reads);
}

#[test]
fn hp2247_is_the_thesis_testbed() {
    let model = disk("hp2247");
    let block = Bytes::kib(8);
    assert_near(model.capacity().unwrap().0 as f64, 1.05e9, 1.0);
    assert_near(1e3 / random_iops(&model, Op::Read, block, 1), 15.0, 5.0);
    let stream = sequential(Op::Read, Bytes::ZERO, block, 1_000);
    assert_near(seconds(&model, 1, &stream), 2.2, 5.0);
    let host = model.host();
    assert_eq!(
        (host.hit, host.driver),
        (Nanos::micros(203), Nanos::micros(366))
    );
    assert_eq!(model.queue(), Discipline::Fifo);
    assert_eq!(model.prefetch_queue(), Discipline::CScan);
}

#[test]
fn the_write_cache_papers_disks_have_its_geometry() {
    for (name, heads, cylinders, sectors) in [
        ("off-day", 14, 1_251, 33),
        ("air-rsv", 13, 2_652, 69),
        ("sci-off", 15, 1_426, 57),
    ] {
        let model = disk(name);
        let capacity = Sectors(heads * cylinders * sectors).bytes();
        assert_eq!(model.capacity(), Some(capacity));
        let last = model.drive().place(capacity - Bytes(1));
        assert_eq!(
            (last.cylinder + 1, last.track + 1),
            (cylinders, heads * cylinders)
        );
        let track = sequential(Op::Read, Bytes::ZERO, Sectors(sectors).bytes(), 1);
        assert_near(seconds(&model, 1, &track), 60.0 / 3_600.0, 0.01);
    }
}

#[test]
fn startup_and_transfer_predict_a_random_read() {
    for (name, _) in DiskModel::presets() {
        let model = disk(name);
        let predicted = model.startup() + model.transfer() * 16;
        let observed = 1.0 / random_iops(&model, Op::Read, Bytes::kib(8), 1);
        assert_near(predicted.as_secs_f64(), observed, 2.0);
    }
}
