//! Plays a device's excerpts on a fit of it, to see whether the fit gives them back.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use blklab_base::{Nanos, Op};

use super::drive::RecordedDrive;
use super::excerpts::Excerpt;
use super::features::{KINDS, Kind};
use super::spec::DeviceSpec;
use crate::{Command, Drive, Surroundings};

/// A direction with less than this share of all waiting is too small to judge a fit by.
const LEAST_SHARE: f64 = 0.02;

/// A short trace is played with more seeds, up to about so many commands in all.
const COMMANDS: usize = 1 << 18;
const MOST_SEEDS: usize = 8;

/// How far a replay of `excerpts` is likely to be from them: the root mean square over some seeds.
pub(super) fn error(spec: &Arc<DeviceSpec>, excerpts: &[Excerpt]) -> f64 {
    let commands: usize = excerpts.iter().map(|excerpt| excerpt.commands.len()).sum();
    let seeds = (COMMANDS / commands.max(1)).clamp(1, MOST_SEEDS);
    let squares = (0..seeds).map(|seed| play(spec, excerpts, seed as u64).powi(2));
    (squares.sum::<f64>() / seeds as f64).sqrt()
}

/// The largest relative error in the reads' waits, the writes' waits and the duration. As at the
/// closed pace, a command waits for those that had finished before it in the recording, and reads or
/// writes of one kind stand in for one another.
fn play(spec: &Arc<DeviceSpec>, excerpts: &[Excerpt], seed: u64) -> f64 {
    let mut drive = RecordedDrive::new(spec.clone(), false, seed);
    // Each as recorded and as played.
    let (mut waits, mut duration) = ([[0.0; 2]; 2], [0.0; 2]);
    let mut now = Nanos::ZERO;
    for excerpt in excerpts {
        let Some(first) = excerpt.commands.first() else {
            continue;
        };
        let start = [first.submitted, now];
        let (mut awaited, mut last_end) = (start, start);
        // By recorded end, each with its kind and its played end. The latter are also kept by kind.
        let mut under_way = BinaryHeap::<Reverse<(Nanos, usize, Nanos)>>::new();
        let mut played_ends = <[BinaryHeap<Reverse<Nanos>>; KINDS]>::default();
        for command in &excerpt.commands {
            while let Some(&Reverse((recorded, kind, own))) = under_way.peek()
                && recorded <= command.submitted
            {
                under_way.pop();
                let ends = [
                    recorded,
                    played_ends[kind].pop().map_or(own, |first| first.0),
                ];
                awaited = [0, 1].map(|side| awaited[side].max(ends[side]));
            }
            now = now.max(awaited[1] + command.submitted.saturating_sub(awaited[0]));
            drive.observe(Surroundings::new(command.submitted, 0));
            let mut played = Command::new(op(command.kind), command.span);
            played.fua = command.kind == Kind::Fua;
            let ends = [command.end, drive.start(now, &played).end];
            under_way.push(Reverse((ends[0], command.kind as usize, ends[1])));
            last_end = [0, 1].map(|side| last_end[side].max(ends[side]));
            if command.kind.transfers() {
                played_ends[command.kind as usize].push(Reverse(ends[1]));
                let waits = &mut waits[usize::from(command.kind.writes())];
                waits[0] += (ends[0] - command.submitted).0 as f64;
                waits[1] += (ends[1] - now).0 as f64;
            }
        }
        duration = [0, 1].map(|side| duration[side] + (last_end[side] - start[side]).0 as f64);
        now = last_end[1];
    }
    let least = (waits[0][0] + waits[1][0]) * LEAST_SHARE;
    let judged = waits.into_iter().filter(|waits| waits[0] > least);
    let errors = judged
        .chain([duration])
        .map(|[recorded, played]| (played / recorded).ln().abs());
    errors.fold(0.0, f64::max)
}

fn op(kind: Kind) -> Op {
    match kind {
        Kind::Read => Op::Read,
        Kind::Write | Kind::Fua => Op::Write,
        Kind::Flush => Op::Flush,
        Kind::Discard => Op::Discard,
        Kind::Other => Op::Other,
    }
}
