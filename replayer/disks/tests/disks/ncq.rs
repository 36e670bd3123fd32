//! The drive's own ordering of queued commands. Times are in microseconds.

use blklab_base::{Bytes, Nanos, Op};
use blklab_disks::{Command, DiskModel, Queued};

use crate::support::{FLUSH, assert_near, disk, golden, read, scattered, write};

/// What the golden disk, idle at its first sector, starts at `now` of commands queued at zero.
fn choice(settings: &str, now: u64, commands: &[Command]) -> usize {
    let queue: Vec<_> = (commands.iter().map(|c| Queued::new(*c, Nanos::ZERO))).collect();
    let mut drive = disk(&(golden("mechanical") + settings)).drive();
    drive.choose(Nanos::micros(now), &queue)
}

#[test]
fn the_angle_counts_as_well_as_the_distance() {
    // Sector 90 of this track comes at 9,000. Cylinder 21 is 2,000 away, and its first at 3,000.
    let queue = [read(90, 1), read(4_200, 1)];
    assert_eq!(choice(":ncq.depth=2", 0, &queue), 1);
    // With 200 of overhead, the heads now get there just too late.
    assert_eq!(choice(":ncq.depth=2", 801, &queue), 0);
    assert_eq!(choice("", 0, &queue), 0);
}

#[test]
fn nothing_passes_a_flush_or_an_overdue_command() {
    let (far, near) = (read(90, 1), read(10, 1));
    assert_eq!(choice(":ncq.depth=4", 0, &[far, FLUSH, near]), 0);
    assert_eq!(choice(":ncq.depth=4", 0, &[FLUSH, near]), 0);
    assert_eq!(choice(":ncq.depth=4", 490_000, &[far, near]), 1);
    assert_eq!(choice(":ncq.depth=4", 500_000, &[far, near]), 0);
}

#[test]
fn a_write_that_the_cache_can_take_goes_first() {
    let queue = [read(10, 1), write(90, 1)];
    assert_eq!(choice(":ncq.depth=2", 0, &queue), 1);
    assert_eq!(choice(":ncq.depth=2:write-cache=false", 0, &queue), 0);
}

/// Keeps `depth` commands queued. Returns the commands a second, and the longest wait to start.
fn run(model: &DiskModel, depth: usize, commands: &[Command]) -> (f64, Nanos) {
    let mut drive = model.drive();
    let (mut now, mut longest) = (Nanos::ZERO, Nanos::ZERO);
    let (mut coming, mut queue) = (commands.iter(), Vec::new());
    loop {
        let room = depth - queue.len();
        queue.extend(coming.by_ref().take(room).map(|c| Queued::new(*c, now)));
        if queue.is_empty() {
            now = drive.empty_write_cache(now);
            return (commands.len() as f64 / now.as_secs_f64(), longest);
        }
        let chosen = drive.choose(now, &queue);
        let next = queue.remove(chosen);
        longest = longest.max(now - next.since);
        now = drive.start(now, &next.command).end;
    }
}

fn random_iops(name: &str, op: Op, depth: usize) -> f64 {
    let model = disk(name);
    let commands = scattered(op, model.capacity().unwrap(), Bytes::kib(4), 30_000);
    run(&model, depth, &commands).0
}

#[test]
fn hdd_meets_its_ratings_at_depth_16() {
    assert_near(random_iops("hdd", Op::Read, 1), 1e3 / (8.0 + 4.17), 3.0);
    assert_near(random_iops("hdd", Op::Read, 16), 168.0, 5.0);
    assert_near(random_iops("hdd", Op::Write, 16), 550.0, 10.0);
    assert_near(
        random_iops("hdd:write-cache=false", Op::Write, 16),
        550.0,
        10.0,
    );
}

#[test]
fn a_distant_read_waits_no_longer_than_the_limit() {
    let mut commands = scattered(Op::Read, Bytes::mib(100_000), Bytes::kib(4), 2_000);
    commands[20] = read(46_000_000_000, 8);
    let longest = |name| run(&disk(name), 16, &commands).1;
    assert!(longest("hdd:ncq.max-wait=60s") > Nanos::secs(2));
    assert!(longest("hdd") < Nanos::millis(520));
}

#[test]
fn the_papers_disks_take_commands_as_they_come() {
    for name in ["hp2247", "off-day", "air-rsv", "sci-off"] {
        assert_eq!(disk(name).drive().reorder_depth(), 1);
    }
}
