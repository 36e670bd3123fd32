//! `closed`: a request waits for those that had finished before it in the recording.
//!
//! A disk that reorders commands never repeats the recording's order. Waiting for the very request
//! that was first then would let the queue run empty, where a program would have kept it full. So on
//! such a disk, like requests that reach it stand in for one another.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use blklab_base::trace::Request;
use blklab_base::{DeviceId, Flags, Nanos, Op};
use rustc_hash::FxHashMap;

use super::pacer::{Pacer, sped_up};
use crate::Error;
use crate::timed::event_loop::EventLoop;
use crate::timed::machine::Arrival;

/// A request of the replay that nothing has had to wait for yet, by its token.
#[derive(Clone, Copy, Default)]
struct Played {
    finish: Option<Nanos>,
    /// The requests that can stand in for it, and it for them. It leaves them if it has finished
    /// without the disk.
    class: Option<usize>,
    /// The recorded request that it stands for, which at first is itself.
    place: usize,
}

pub(super) struct Closed {
    speed: f64,
    disk_reorders: bool,
    /// The requests that nothing has had to wait for yet, by their recorded end, with their places.
    not_yet_awaited: BinaryHeap<Reverse<(Nanos, usize)>>,
    /// The token of the request in each place.
    holders: Vec<usize>,
    played: Vec<Played>,
    /// Tokens and places to use again.
    free: Vec<(usize, usize)>,
    classes: FxHashMap<(DeviceId, Op, Flags), usize>,
    /// By class, the tokens of those that the disk has finished, in that order.
    finished: Vec<VecDeque<usize>>,
    /// When the last of the awaited requests ended, in the recording and in the replay.
    recorded_end: Nanos,
    replayed_end: Nanos,
    last_due: Nanos,
}

impl Closed {
    pub(super) fn new(speed: f64, disk_reorders: bool) -> Self {
        Self {
            speed,
            disk_reorders,
            not_yet_awaited: BinaryHeap::new(),
            played: Vec::new(),
            holders: Vec::new(),
            free: Vec::new(),
            classes: FxHashMap::default(),
            finished: Vec::new(),
            recorded_end: Nanos::ZERO,
            replayed_end: Nanos::ZERO,
            last_due: Nanos::ZERO,
        }
    }

    fn class_of(&mut self, record: &Request) -> Option<usize> {
        (self.disk_reorders && record.op.transfers()).then(|| {
            let key = (record.device, record.op, record.flags);
            *self.classes.entry(key).or_insert_with(|| {
                self.finished.push(VecDeque::new());
                self.finished.len() - 1
            })
        })
    }

    /// Waits for the request in `place`, or for one that can stand in for it.
    fn wait_for(&mut self, place: usize, events: &mut EventLoop) -> Result<Nanos, Error> {
        let wanted = self.holders[place];
        loop {
            while let Some(finish) = events.next_finish() {
                let played = &mut self.played[finish.token as usize];
                played.finish = Some(finish.time);
                played.class = played.class.filter(|_| finish.reached_disk);
                if let Some(class) = played.class {
                    self.finished[class].push_back(finish.token as usize);
                }
            }
            let first = match self.played[wanted].class {
                Some(class) => self.finished[class].pop_front(),
                None => Some(wanted),
            };
            if let Some(token) = first
                && let Some(time) = self.played[token].finish
            {
                let vacant = self.played[token].place;
                (self.played[wanted].place, self.holders[vacant]) = (vacant, wanted);
                self.free.push((token, place));
                return Ok(time);
            }
            events.step(Nanos::MAX)?;
        }
    }
}

impl Pacer for Closed {
    fn offer(
        &mut self,
        record: &Request,
        arrival: Arrival,
        events: &mut EventLoop,
    ) -> Result<(), Error> {
        while let Some(&Reverse((end, place))) = self.not_yet_awaited.peek()
            && end <= record.time
        {
            self.not_yet_awaited.pop();
            self.recorded_end = self.recorded_end.max(end);
            self.replayed_end = self.replayed_end.max(self.wait_for(place, events)?);
        }
        let gap = sped_up(record.time - self.recorded_end, self.speed);
        // Requests keep the trace's order, so that every pace sees the same hits.
        self.last_due = self.last_due.max(self.replayed_end + gap);

        let (token, place) = self.free.pop().unwrap_or_else(|| {
            self.played.push(Played::default());
            self.holders.push(0);
            (self.played.len() - 1, self.holders.len() - 1)
        });
        self.played[token] = Played {
            finish: None,
            class: self.class_of(record),
            place,
        };
        self.holders[place] = token;
        let end = record.time + record.latency().unwrap_or_default();
        self.not_yet_awaited.push(Reverse((end, place)));
        events.start(&Arrival {
            due: self.last_due,
            token: token as u64,
            ..arrival
        })
    }
}
