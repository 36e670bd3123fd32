//! What reaches a real device during `replay --target`.

use std::fs;
use std::process::Command;

use blklab_base::{Flags, Op};

use crate::capture::{BLKLAB, Lab, assert_mentions};
use crate::fixtures::{Loop, MIB, Mount, Undo, sh};

crate::tests![
    recording_a_replay_finds_the_original_requests,
    a_fua_write_is_followed_by_a_flush,
    large_sectors_need_a_mapping,
    a_full_target_is_an_error,
    the_lack_of_direct_io_is_reported,
];

const METHODS: [&str; 2] = ["io_uring", "threads"];

pub(crate) fn lab_with(rows: &str) -> Lab {
    let lab = Lab::new();
    let trace = format!("time_ns,device,op,offset,length\n{rows}");
    fs::write(lab.path("t.csv"), trace).unwrap();
    lab
}

/// Replays `t.csv` with no cache, and checks the exit code and that stderr has all of `phrases`.
#[track_caller]
pub(crate) fn replay(lab: &Lab, arguments: &str, code: i32, phrases: &[&str]) {
    let mut command = Command::new(BLKLAB);
    command.args(["replay", "t.csv", "-p", "none"]);
    command.args(arguments.split(' ')).current_dir(lab.path(""));
    let output = command.output().unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(code), "{errors}");
    assert_mentions(&errors, phrases);
}

fn recording_a_replay_finds_the_original_requests() {
    const GAP: u64 = 1_000_000;
    let ops = [
        Op::Write,
        Op::Read,
        Op::Discard,
        Op::Write,
        Op::Flush,
        Op::WriteZeroes,
    ];
    let original = (0..300).map(|n| match ops[n as usize % ops.len()] {
        Op::Flush => (Op::Flush, 0, 0),
        op => (op, n * 37 % 200 * 65_536, (1 + n % 8) * 4096),
    });
    let original: Vec<(Op, u64, u64)> = original.collect();
    let row = |(n, (op, offset, length)): (u64, &(Op, u64, u64))| {
        format!("{},a,{op},{offset},{length}\n", n * GAP)
    };
    let lab = lab_with(&(0..).zip(&original).map(row).collect::<String>());
    for io in METHODS {
        let disk = Loop::in_folder(lab.path(""), 16 * MIB);
        // A loop device learns from its first write-zeroes whether the kernel must emulate them.
        let limit = sh(&format!(
            "blkdiscard --zeroout --length 4096 {}; cat /sys/block/{}/queue/write_zeroes_max_bytes",
            *disk, disk.name
        ));
        let replay = format!(
            "{BLKLAB} replay t.csv -p none --target {} --allow-writes --pace closed --io {io}",
            *disk
        );
        let mut recorded = lab.record(&format!("-d {}", *disk), &replay);
        // On Linux 6.1 it never learns, and refuses each one first.
        let refused = recorded.count(Op::WriteZeroes, Flags::ERROR);
        (recorded.requests).retain(|io| io.op != Op::WriteZeroes || refused == 0);
        let as_sent = |&(op, offset, length): &(Op, u64, u64)| match op {
            Op::WriteZeroes if limit == "0" || refused > 0 => (Op::Write, offset, length),
            _ => (op, offset, length),
        };
        let expected: Vec<_> = original.iter().map(as_sent).collect();
        // Before it come the reads that find the disk blank. A flush follows, and udev may.
        let extents = recorded.extents();
        let first = extents.iter().position(|io| io.0 == Op::Write).unwrap();
        let last = first + original.len();
        assert_eq!(extents[first..last], expected, "{io}");
        assert_eq!(extents[last].0, Op::Flush);
        let times = &recorded.requests[first..last];
        assert!(times.windows(2).all(|p| p[1].time.0 - p[0].time.0 >= GAP));
    }
}

fn a_fua_write_is_followed_by_a_flush() {
    let lab = Lab::new();
    let rows =
        "time_ns,device,op,offset,length,flags\n0,a,write,0,4096,fua\n1,a,write,8192,4096,\n";
    fs::write(lab.path("t.csv"), rows).unwrap();
    for io in METHODS {
        let disk = Loop::in_memory(MIB);
        let replay = format!(
            "{BLKLAB} replay t.csv -p none --target {} --allow-writes --pace serial --io {io}",
            *disk
        );
        let before = disk.device_flushes();
        let recorded = lab.record(&format!("-d {}", *disk), &replay);
        assert_eq!(recorded.count(Op::Write, Flags::FUA), 1, "{io}");
        // A loop device has no FUA of its own. Two more flushes open and close the replay.
        assert!(disk.device_flushes() - before >= 3, "{io}");
    }
}

fn large_sectors_need_a_mapping() {
    let lab = lab_with("0,a,write,0,4096\n1,a,write,4608,512\n2,a,read,2097152,4096\n");
    let disk = Loop::in_memory(MIB);
    sh(&format!("losetup --sector-size 4096 {}", *disk));
    let arguments = format!("--target {} --allow-writes --verify", *disk);
    let with = |more: &str| format!("{arguments} {more}");
    replay(&lab, &arguments, 2, &["request 2", "4 KiB", "--map align"]);
    replay(&lab, &with("--map align"), 2, &["offers 1 MiB"]);
    replay(
        &lab,
        &with("--map align --block-size 512"),
        2,
        &["--block-size"],
    );
    assert!(fs::read(disk.backing.path()).unwrap() == vec![0; MIB as usize]);
    let before = disk.counters();
    replay(&lab, &with("--map align,wrap"), 0, &["wrapped"]);
    assert_eq!((disk.counters() - before).bytes_written, 8192);
}

fn a_full_target_is_an_error() {
    let rows = (0..8).map(|n| format!("{n},a,write,{},{}\n", n * MIB / 2, MIB / 2));
    let lab = lab_with(&rows.collect::<String>());
    for io in METHODS {
        let small = Mount::tmpfs(MIB);
        let file = format!("--target {}/x.img --allow-writes", small.path());
        replay(&lab, &file, 2, &["only 1 MiB free"]);
        let thin = Loop::in_folder(small.path(), 4 * MIB);
        let arguments = format!("--target {} --allow-writes --io {io}", *thin);
        replay(
            &lab,
            &arguments,
            1,
            &["cannot write 524288 bytes at offset"],
        );
    }
}

fn the_lack_of_direct_io_is_reported() {
    let (disk, lab) = (Loop::in_memory(32 * MIB), lab_with("0,a,write,0,4096\n"));
    let folder = lab.path("journalled").display().to_string();
    sh(&format!(
        "mkfs.ext4 -qF {0}; mkdir {folder}; mount -o data=journal {0} {folder}",
        *disk
    ));
    let _unmount = Undo(format!("umount {folder}"));
    let arguments = "--target journalled/x.img --allow-writes --verify";
    replay(&lab, arguments, 0, &["file system without direct I/O"]);
}
