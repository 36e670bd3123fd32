//! Plays a device's excerpts on a fit of it, to see whether the fit gives them back.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::sync::Arc;

use blklab_base::{Nanos, Op};

use super::drive::RecordedDrive;
use super::excerpts::{Excerpt, Timed};
use super::features::{KINDS, Kind};
use super::spec::DeviceSpec;
use crate::{Command, Drive, Queued, Surroundings};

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

/// A drive behind a queue, as the engine has it.
struct Stage {
    drive: RecordedDrive,
    /// Oldest first, each with its submission in the rehearsal and in the recording.
    waiting: VecDeque<(Queued, [Nanos; 2])>,
    /// The end and the kind of each command in the drive.
    running: BinaryHeap<Reverse<(Nanos, usize)>>,
    /// By kind, the ends that nothing has waited for yet.
    ends: [VecDeque<Nanos>; KINDS],
    /// Those of reads, and of writes.
    waits: [f64; 2],
    last_end: Nanos,
}

impl Stage {
    fn submit(&mut self, now: Nanos, command: &Timed) {
        while self.running.peek().is_some_and(|next| next.0.0 <= now) {
            self.complete_next();
        }
        let mut played = Command::new(op(command.kind), command.span);
        played.fua = command.kind == Kind::Fua;
        self.waiting
            .push_back((Queued::new(played, Nanos::MAX), [now, command.submitted]));
        self.start_next(now);
    }

    fn start_next(&mut self, now: Nanos) {
        if self.running.len() >= self.drive.depth() {
            return;
        }
        let (offered, mut position) = (self.waiting.len().min(self.drive.reorder_depth()), 0);
        if offered > 1 {
            let offer = self.waiting.iter_mut().take(offered).map(|(queued, _)| {
                queued.since = queued.since.min(now);
                *queued
            });
            position = self.drive.choose(now, &offer.collect::<Vec<_>>());
        }
        let Some((Queued { command, .. }, [submitted, recorded])) = self.waiting.remove(position)
        else {
            return;
        };
        let others = self.waiting.len() + self.running.len();
        self.drive.observe(Surroundings::new(recorded, others));
        let (end, kind) = (
            self.drive.start(now, &command).end,
            Kind::of(command.op, command.fua),
        );
        self.running.push(Reverse((end, kind as usize)));
        self.last_end = self.last_end.max(end);
        if kind.transfers() {
            self.waits[usize::from(kind.writes())] += (end - submitted).0 as f64;
        }
    }

    /// Returns whether there was a command to complete.
    fn complete_next(&mut self) -> bool {
        let Some(Reverse((end, kind))) = self.running.pop() else {
            return false;
        };
        self.ends[kind].push_back(end);
        self.start_next(end);
        true
    }

    /// When the next command of a kind ends.
    fn wait_for(&mut self, kind: usize) -> Nanos {
        while self.ends[kind].is_empty() && self.complete_next() {}
        self.ends[kind].pop_front().unwrap_or_default()
    }
}

/// The largest relative error in the reads' waits, the writes' waits and the duration. As at the
/// closed pace, a command waits for as many of each kind as had finished before it in the recording.
fn play(spec: &Arc<DeviceSpec>, excerpts: &[Excerpt], seed: u64) -> f64 {
    let mut stage = Stage {
        drive: RecordedDrive::new(spec.clone(), false, seed),
        waiting: VecDeque::new(),
        running: BinaryHeap::new(),
        ends: Default::default(),
        waits: [0.0; 2],
        last_end: Nanos::ZERO,
    };
    let (mut waits, mut duration) = ([0.0; 2], 0.0);
    for excerpt in excerpts {
        let Some(first) = excerpt.commands.first() else {
            continue;
        };
        let (mut now, mut last_end) = (stage.last_end, first.submitted);
        // As recorded and as played.
        let mut awaited = [first.submitted, now];
        let mut under_way = BinaryHeap::<Reverse<(Nanos, usize)>>::new();
        for command in &excerpt.commands {
            while let Some(&Reverse((end, kind))) = under_way.peek()
                && end <= command.submitted
            {
                under_way.pop();
                awaited = [awaited[0].max(end), awaited[1].max(stage.wait_for(kind))];
            }
            now = now.max(awaited[1] + command.submitted.saturating_sub(awaited[0]));
            stage.submit(now, command);
            under_way.push(Reverse((command.end, command.kind as usize)));
            last_end = last_end.max(command.end);
            if command.kind.transfers() {
                waits[usize::from(command.kind.writes())] +=
                    (command.end - command.submitted).0 as f64;
            }
        }
        while stage.complete_next() {}
        stage.ends = Default::default();
        duration += (last_end - first.submitted).0 as f64;
    }
    let least = (waits[0] + waits[1]) * LEAST_SHARE;
    let judged = waits
        .into_iter()
        .zip(stage.waits)
        .filter(|waits| waits.0 > least);
    let errors = judged
        .chain([(duration, stage.last_end.0 as f64)])
        .map(|(recorded, played)| (played / recorded).ln().abs());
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
