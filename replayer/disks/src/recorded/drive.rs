//! One fitted device, serving a replay.

use std::sync::Arc;

use blklab_base::{Bytes, Nanos};

use super::backlog::Backlog;
use super::chooser::{Candidate, Chooser};
use super::evidence::{Extrapolation, RateMeter};
use super::excerpts::mix;
use super::features::{Features, History, KINDS, Kind};
use super::spec::DeviceSpec;
use super::stalls::StallCursor;
use super::tree::{Dealer, Served};
use crate::extents::Extents;
use crate::{Command, Drive, Place, Queued, Ride, Service, Span, Surroundings};

/// A command without data that was never seen costs as much as a write of this size.
const SMALL_WRITE: u64 = 4096;

pub(super) struct RecordedDrive {
    spec: Arc<DeviceSpec>,
    /// Whether `spec` is another device's, since this one had too few latencies.
    is_stand_in: bool,
    history: History,
    backlog: Backlog,
    dealers: [Dealer; KINDS],
    stalls: StallCursor,
    /// The last random number that the chooser was given.
    lot: u64,
    /// When the write that it has acknowledged and is still working on will be done.
    writing_until: Nanos,
    surroundings: Option<Surroundings>,
    meter: RateMeter,
    extrapolation: Extrapolation,
}

impl RecordedDrive {
    pub(super) fn new(spec: Arc<DeviceSpec>, is_stand_in: bool, seed: u64) -> Self {
        let dealer = |kind: usize| Dealer::new(spec.trees[kind].as_ref(), mix(seed) ^ kind as u64);
        Self {
            dealers: std::array::from_fn(dealer),
            spec,
            is_stand_in,
            history: History::new(),
            backlog: Backlog::default(),
            stalls: StallCursor::default(),
            lot: seed,
            writing_until: Nanos::ZERO,
            surroundings: None,
            meter: RateMeter::default(),
            extrapolation: Extrapolation::default(),
        }
    }

    fn chooser(&self) -> Option<&Chooser> {
        self.spec.host_queue.as_ref()?.chooser.as_ref()
    }

    /// A service time, and whether it follows the backlog. `None` if its kind was never seen.
    fn draw(&mut self, features: &Features) -> Option<(f64, bool)> {
        let kind = features.kind as usize;
        let (served, leaf) = self.dealers[kind].draw(self.spec.trees[kind].as_ref()?, features);
        let (time, in_turn) = match served {
            Served::InTurn(time) => (f64::from(time), true),
            Served::Ahead(time) => (f64::from(time), false),
        };
        // The leaf's times are for commands of its own size.
        let size = features.size as f64;
        let extra = self.spec.per_byte[kind] * (size - leaf.mean_size);
        let least = time * (size / leaf.mean_size.max(1.0)).min(1.0);
        Some(((time + extra).max(least), in_turn))
    }

    fn draw_as(&mut self, kind: Kind, size: u64, features: &Features) -> Option<f64> {
        Some(self.draw(&features.as_kind(kind, size))?.0)
    }

    /// A service time for a kind that was never seen, from the nearest that was.
    fn guess(&mut self, features: &Features) -> f64 {
        let size = if features.kind.transfers() {
            features.size
        } else {
            SMALL_WRITE
        };
        let mut first_of = |kinds: &[Kind], size| {
            let mut times = kinds.iter().map(|kind| self.draw_as(*kind, size, features));
            times.find_map(|time| time)
        };
        let writes = [Kind::Write, Kind::Fua, Kind::Read];
        match features.kind {
            // Linux sends no flushes to a device without a volatile cache.
            Kind::Flush => 0.0,
            Kind::Fua => {
                let write = first_of(&writes, size).unwrap_or_default();
                match first_of(&[Kind::Flush], 1) {
                    Some(flush) => write + flush,
                    // It has to reach the medium, as a read does.
                    None => write.max(first_of(&[Kind::Read], size).unwrap_or_default()),
                }
            }
            _ => first_of(&writes, size).unwrap_or_default(),
        }
    }
}

impl Drive for RecordedDrive {
    fn depth(&self) -> usize {
        self.spec.depth
    }

    fn reorder_depth(&self) -> usize {
        self.chooser().map_or(1, |chooser| chooser.window)
    }

    fn choose(&mut self, now: Nanos, queue: &[Queued]) -> usize {
        self.lot = mix(self.lot);
        // Nothing overtakes a command without data, nor does that overtake.
        let transfers = queue
            .iter()
            .take_while(|queued| queued.command.op.transfers());
        let candidate = |Queued { command, since }: &Queued| {
            let kind = Kind::of(command.op, command.fua);
            Candidate::new(
                &self.history,
                kind,
                command.span,
                now.saturating_sub(*since),
            )
        };
        let candidates: Vec<_> = transfers.map(candidate).collect();
        self.chooser()
            .map_or(0, |chooser| chooser.choose(&candidates, self.lot))
    }

    fn start(&mut self, now: Nanos, command: &Command) -> Service {
        let kind = Kind::of(command.op, command.fua);
        let others = self.surroundings.filter(|_| self.spec.host_queue.is_some());
        let others = others.map(|surroundings| surroundings.others as u32);
        let features = self.history.start(now, kind, command.span, others);
        let mut backlog = self.backlog.at(now);
        if let Some(surroundings) = self.surroundings {
            let stall = self.stalls.meet(&self.spec.stalls, surroundings.trace_time);
            self.backlog.add(stall);
            backlog += stall;
        }
        if kind == Kind::Read && self.writing_until > now {
            let rest = (std::mem::take(&mut self.writing_until) - now).0 as f64;
            self.backlog.add(rest);
            backlog += rest;
        }
        let drawn = self.draw(&features);
        let (service, in_turn) = drawn.unwrap_or_else(|| (self.guess(&features), true));
        let occupancy = self.spec.occupancy[kind as usize];
        let mut latency = service;
        if in_turn {
            latency = occupancy.latency(service, features.bytes(), backlog);
            self.backlog.add(occupancy.of(service, features.bytes()));
        }
        let end = now + Nanos(latency.round() as u64);
        self.history.ends_at(end);
        if self.spec.defers_writes && kind == Kind::Write && self.writing_until <= end {
            let work = self.draw_as(Kind::Read, features.size, &features);
            self.writing_until = end + Nanos(work.unwrap_or_default() as u64);
        }

        let counts = &mut self.extrapolation;
        counts.commands += 1;
        if self.is_stand_in {
            counts.device += 1;
        } else {
            (self.spec.evidence).judge(&features, (now, end), &mut self.meter, counts);
        }
        let transfer = (self.spec.per_byte[kind as usize] * features.bytes()).min(service);
        Service {
            transfer_start: end.saturating_sub(Nanos(transfer as u64)).max(now),
            end,
        }
    }

    fn place(&self, offset: Bytes) -> Place {
        Extents::DEFAULT.place(offset)
    }

    fn ride(&mut self, now: Nanos, read: &Command, candidates: &[Span], free_only: bool) -> Ride {
        // A trace does not show where a write would have been free.
        Ride::as_commands(self, now, read, candidates, free_only)
    }

    fn observe(&mut self, surroundings: Surroundings) {
        self.surroundings = Some(surroundings);
    }

    fn extrapolation(&self) -> Option<Extrapolation> {
        Some(self.extrapolation)
    }
}
