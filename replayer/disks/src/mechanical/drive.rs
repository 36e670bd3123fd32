//! The state of a mechanical disk, and how it serves commands.
//!
//! It reads ahead and empties its write cache between commands. Nothing is simulated then: each
//! command first works out how far that background work has got.

mod ncq;
mod reading;
mod writing;

use std::sync::Arc;

use blklab_base::{Bytes, Nanos, Op};

use self::reading::ActiveRead;
use super::buffer::Buffer;
use super::positions::Positions;
use super::spec::{Heads, MechanicalSpec, Overheads};
use super::write_cache::WriteCache;
use super::{Access, Run, ride};
use crate::{Command, Drive, Place, Queued, Ride, Service, Span};

pub(crate) struct Mechanical {
    spec: Arc<MechanicalSpec>,
    /// Out of date while a read or its read-ahead is under way.
    heads: Heads,
    stream: Option<ActiveRead>,
    buffer: Buffer,
    write_cache: WriteCache,
    positions: Positions,
    /// The last write to leave the cache for the platter, and when it frees its segments.
    leaving: (Run, Nanos),
    /// How long the heads have spent on writes from the cache, and how much of that was while a
    /// read or a write was being served.
    background_work: (Nanos, Nanos),
    previous: Access,
    /// When the last command ends, if it is a read.
    read_end: Option<Nanos>,
    /// The sector after the last read.
    next_in_sequence: Option<u64>,
    /// How many sectors to read beyond the read that is being served.
    read_ahead: u64,
    /// Whether writes are piggybacked on the last command.
    has_riders: bool,
}

impl Mechanical {
    pub(crate) fn new(spec: Arc<MechanicalSpec>) -> Self {
        Self {
            heads: Heads::default(),
            stream: None,
            buffer: Buffer::new(spec.buffer.segments, spec.buffer.segment_size),
            write_cache: WriteCache::new(spec.buffer.write_segment_size),
            positions: Positions::default(),
            leaving: Default::default(),
            background_work: Default::default(),
            previous: Access::Read,
            read_end: None,
            next_in_sequence: None,
            read_ahead: 0,
            has_riders: false,
            spec,
        }
    }

    fn overheads(&self) -> Overheads {
        self.spec.overheads[self.previous as usize]
    }

    /// Also returns the heads as a read found them, if it has to move them.
    fn serve(&mut self, now: Nanos, command: &Command) -> (Service, Option<Heads>) {
        self.catch_up(now);
        let empty = command.span.length == Bytes::ZERO;
        let (service, heads) = match command.op {
            Op::Read if !empty => self.read(now, command),
            Op::Write | Op::WriteZeroes if !empty => (self.write(now, command), None),
            Op::Flush => (Service::without_data(self.flush(now)), None),
            _ => (
                Service::without_data(now + self.overheads().write_hit),
                None,
            ),
        };
        if command.op.transfers() {
            self.background_work.1 += service.end.min(self.leaving.1).saturating_sub(now);
        }
        (self.previous, self.read_end) = match command.op {
            Op::Read => (Access::Read, Some(service.end)),
            _ => (Access::Write, None),
        };
        self.has_riders = false;
        (service, heads)
    }
}

impl Drive for Mechanical {
    fn reorder_depth(&self) -> usize {
        self.spec.ncq.depth
    }

    fn choose(&mut self, now: Nanos, queue: &[Queued]) -> usize {
        self.soonest(now, queue)
    }

    fn start(&mut self, now: Nanos, command: &Command) -> Service {
        self.serve(now, command).0
    }

    fn empty_write_cache(&mut self, now: Nanos) -> Nanos {
        self.catch_up(now);
        self.write_all_out(now).max(now)
    }

    fn take_background_work(&mut self) -> Nanos {
        let (all, in_service) = std::mem::take(&mut self.background_work);
        all.saturating_sub(in_service)
    }

    fn abort(&mut self, now: Nanos) -> bool {
        let reading = !self.has_riders && self.read_end.take().is_some();
        if reading {
            self.stop_stream(now);
        }
        reading
    }

    fn place(&self, offset: Bytes) -> Place {
        let geometry = &self.spec.geometry;
        let sector = (offset.0 / Bytes::SECTOR.0).min(geometry.sectors - 1);
        let track = geometry.locate(sector, Access::Read).track;
        Place {
            cylinder: track.cylinder,
            track: track.cylinder * geometry.heads + track.head,
        }
    }

    fn ride(&mut self, now: Nanos, read: &Command, candidates: &[Span], free_only: bool) -> Ride {
        let (mut service, heads) = self.serve(now, read);
        let runs: Vec<Run> = candidates.iter().map(|span| self.spec.run(*span)).collect();
        let mut taken = Vec::new();
        if let (Some(heads), Some(stream)) = (heads, &mut self.stream) {
            taken = ride::free_riders(&self.spec, heads, &stream.pass, &runs);
            if !taken.is_empty() {
                // The heads were writing while they would have read on arrival.
                stream.run.start = stream.run.start.max(self.spec.run(read.span).start);
            }
        }
        if !free_only && taken.len() < runs.len() {
            self.stop_stream(service.end);
            let heads = self.heads.not_before(service.end);
            self.heads = ride::write_the_rest(&self.spec, heads, &runs, &taken);
            service.end = self.heads.free;
            self.read_end = Some(service.end);
            taken = (0..runs.len()).collect();
        }
        for &rider in &taken {
            self.buffer.forget(runs[rider]);
        }
        self.has_riders = !taken.is_empty();
        Ride { service, taken }
    }
}
