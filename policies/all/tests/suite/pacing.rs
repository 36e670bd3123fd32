//! The four paces, worked by hand on a disk that takes 11 ms for one block.

use std::num::NonZeroUsize;

use blklab_base::{Nanos, Op};
use blklab_engine::{Options, Pace};
use blklab_tracefile::Request;

use crate::support::*;

/// Recorded as 0-2 ms, 1-4 ms and 7-8 ms: the first two overlap, and the third follows both.
fn recorded() -> Vec<Request> {
    let timed = |(start, latency): (u64, u64)| {
        let mut request = at(1000 + start, Op::Read, start * 10, 1);
        request.service_time = ms(latency).into();
        request
    };
    [(0, 2), (1, 3), (7, 1)].map(timed).to_vec()
}

fn stall_and_elapsed(options: &Options) -> (Nanos, Nanos) {
    let measures = replay(&recorded(), "none", 1, options);
    (stall(&measures), elapsed(&measures))
}

#[test]
fn timed_requests_queue_behind_each_other() {
    // Due at 0, 1 and 7; done at 11, 22 and 33.
    let mut options = on(round_disk(), Pace::Timed);
    assert_eq!(stall_and_elapsed(&options), (ms(11 + 21 + 26), ms(33)));
    // Due at 0, 10 and 70; done at 11, 22 and 81.
    options.speed = 0.1;
    assert_eq!(stall_and_elapsed(&options), (ms(11 + 12 + 11), ms(81)));
}

#[test]
fn closed_requests_wait_only_for_those_that_they_followed() {
    // The third starts 3 ms after the second ends at 22.
    let options = on(round_disk(), Pace::Closed);
    assert_eq!(stall_and_elapsed(&options), (ms(11 + 21 + 11), ms(36)));
}

#[test]
fn closed_keeps_the_recorded_depth_on_a_disk_that_reorders() {
    // Eight were always in flight, and the disk took the newest first but for every tenth.
    let scattered = |time: u64, n: u64| at(time, Op::Read, n * 2_654_435_761 % 5_000_000_000, 1);
    let mut trace: Vec<_> = (0..8).map(|n| scattered(0, n)).collect();
    let mut in_flight: Vec<usize> = (0..8).collect();
    for time in 1..=2_000 {
        let position = if time % 10 == 0 {
            0
        } else {
            in_flight.len() - 1
        };
        let ended = &mut trace[in_flight.remove(position)];
        ended.service_time = (ms(time) - ended.time).into();
        in_flight.push(trace.len());
        trace.push(scattered(time, time + 8));
    }
    for unfinished in in_flight {
        trace[unfinished].service_time = ms(100).into();
    }
    // That is what the max pace does at this depth.
    let mut options = on(blklab_disks::DiskModel::parse("hdd").unwrap(), Pace::Max);
    options.queue_depth = NonZeroUsize::new(8).unwrap();
    let at_depth = replay(&trace, "none", 1, &options);
    options.pace = Some(Pace::Closed);
    assert_eq!(replay(&trace, "none", 1, &options), at_depth);
}

#[test]
fn serial_requests_are_used_before_the_next() {
    let mut options = on(round_disk(), Pace::Serial);
    options.use_time = ms(1);
    assert_eq!(stall_and_elapsed(&options), (ms(33), ms(33 + 3 * 8)));

    let mut trace = recorded();
    trace[1].compute_time = ms(100);
    assert_eq!(elapsed(&replay(&trace, "none", 1, &options)), ms(157));
}

#[test]
fn max_keeps_the_queue_full() {
    // Started at 0, 0 and 11.
    let mut options = on(round_disk(), Pace::Max);
    options.queue_depth = NonZeroUsize::new(2).unwrap();
    assert_eq!(stall_and_elapsed(&options), (ms(11 + 22 + 22), ms(33)));
}

#[test]
fn the_default_follows_what_the_trace_holds() {
    let chosen = |trace: &[Request]| {
        let mut options = on(round_disk(), Pace::Max);
        options.pace = None;
        let registry = blklab_policies::registry();
        try_replay(&registry, &batch(trace), &["none"], &[], &options)
            .unwrap()
            .pace
    };
    assert_eq!(chosen(&recorded()), Some(Pace::Closed));
    assert_eq!(
        chosen(&[read(0, 1), at(1, Op::Read, 0, 1)]),
        Some(Pace::Timed)
    );
    assert_eq!(chosen(&[read(0, 1), read(1, 1)]), Some(Pace::Serial));
}

#[test]
fn a_disk_that_cannot_keep_up_is_flagged() {
    let overloaded = |gap: u64, pace| {
        let trace: Vec<_> = (0..200).map(|n| at(n * gap, Op::Read, n * 2, 1)).collect();
        let measures = replay(&trace, "none", 1, &on(round_disk(), pace));
        measures.timing.unwrap().overloaded
    };
    assert!(overloaded(9, Pace::Timed));
    assert!(!overloaded(12, Pace::Timed));
    assert!(!overloaded(9, Pace::Max));
}

#[test]
fn a_backlog_longer_than_memory_allows_is_still_timed_in_full() {
    let count = 70_000;
    let trace: Vec<_> = (0..count).map(|block| read(block, 1)).collect();
    let measures = replay(&trace, "none", 1, &on(round_disk(), Pace::Timed));
    assert_eq!(stall(&measures), ms(11 * count * (count + 1) / 2));
}
