//! Cases worked by hand on the golden flash disk. Times are in microseconds.

use blklab_base::{Bytes, Nanos, Op};
use blklab_disks::{Command, Place};

use crate::support::{FLUSH, assert_near, disk, golden, read, seconds, sectors, sequential, write};

fn ends(settings: &str, steps: &[(u64, Command)]) -> Vec<u64> {
    let mut drive = disk(&(golden("flash") + settings)).drive();
    let end = |(now, command): &(u64, Command)| drive.start(Nanos::micros(*now), command).end;
    steps.iter().map(end).map(|end| end.0 / 1_000).collect()
}

#[test]
fn commands_share_the_channels_and_the_link() {
    let small = [(0, read(0, 8)); 4];
    assert_eq!(ends("", &small), [100, 110, 190, 200]);
    assert_eq!(
        ends(":channels=4:read-iops=10000", &small),
        [100, 110, 210, 310]
    );
    assert_eq!(ends("", &[(0, read(0, 800)); 2]), [1_090, 2_090]);
}

#[test]
fn a_flush_costs_only_after_a_write() {
    let steps = [
        (0, FLUSH),
        (100, write(0, 8)),
        (150, FLUSH),
        (160, FLUSH),
        (2_000, FLUSH),
    ];
    assert_eq!(ends("", &steps), [30, 150, 1_150, 1_150, 2_030]);
    let prompt = ends(":empty-flush=5us", &steps);
    assert_eq!(prompt, [5, 150, 1_150, 1_150, 2_005]);
}

#[test]
fn fua_and_discard_have_their_own_costs() {
    let mut fua = write(0, 8);
    fua.fua = true;
    let discard = Command::new(Op::Discard, sectors(0, 1 << 30));
    assert_eq!(ends("", &[(0, fua), (1_000, discard)]), [350, 1_200]);
    let steps = [(0, discard), (1_000, FLUSH)];
    assert_eq!(ends("", &steps), [200, 2_000]);
    assert_eq!(ends(":discard-needs-flush=false", &steps), [200, 1_030]);
}

#[test]
fn a_chained_read_pays_only_for_its_transfer() {
    let mut chained = read(8, 8);
    chained.chained = true;
    assert_eq!(ends("", &[(0, read(0, 8)), (100, chained)]), [100, 110]);
}

#[test]
fn tracks_are_extents_and_no_ride_is_free() {
    let model = disk(&golden("flash"));
    let (cylinder, track) = (1, 6);
    assert_eq!(
        model.drive().place(Bytes::kib(100)),
        Place { cylinder, track }
    );
    assert_eq!((model.capacity(), model.drive().depth()), (None, 4));
    let ride = |free| (model.drive()).ride(Nanos::ZERO, &read(0, 8), &[sectors(8, 80)], free);
    assert!(ride(true).taken.is_empty());
    assert_eq!(ride(true).service.end, Nanos::micros(100));
    assert_eq!(ride(false).taken, [0]);
    assert_eq!(ride(false).service.end, Nanos::micros(30 + 200));
}

#[test]
fn writes_slow_down_when_the_buffer_is_full_and_recover_with_rest() {
    // A MiB takes 5,120 at full speed, and 10,240 at the sustained rate. Two fit in the buffer.
    let buffer = ":write-buffer.size=2MiB:write-buffer.sustained=102.4MB/s";
    let at = |now| (now, write(0, 2_048));
    let steps = [
        at(0),
        at(0),
        at(0),
        at(0),
        at(50_000),
        at(50_000),
        at(50_000),
    ];
    let expected = [5_150, 10_270, 20_480, 30_720, 55_150, 60_270, 70_480];
    assert_eq!(ends(buffer, &steps), expected);
}

#[test]
fn endurance_is_in_bytes_or_drive_writes_and_scales_with_capacity() {
    let rating = |name| disk(name).endurance().unwrap();
    let terabytes = |n: u64| Bytes(n * 1_000_000_000_000);
    assert_eq!(rating("nvme:capacity=2TB").total, terabytes(1_200));
    assert_eq!(rating("nvme").drive_writes_per_day(), 600.0 / 1_825.0);
    assert_eq!(rating("nvme-dc").total, terabytes(7_008));
    let three_a_day = rating("ssd-dc:capacity=1TB:endurance.dwpd=3");
    assert_eq!(three_a_day.years_at(terabytes(3)), Some(5.0));
    assert_eq!(three_a_day.years_at(Bytes::ZERO), None);
    assert_eq!(disk("hdd").endurance(), None);
}

#[test]
fn a_thinned_write_buffer_fills_at_the_same_point() {
    let whole = disk("nvme:write-buffer.size=1GiB");
    let thinned = whole.thinned(8.try_into().unwrap());
    let writes = |count| sequential(Op::Write, Bytes::ZERO, Bytes::mib(1), count);
    let times = [
        seconds(&thinned, 8, &writes(500)) * 8.0,
        seconds(&whole, 8, &writes(4_000)),
    ];
    assert_near(times[0], times[1], 1.0);
}
