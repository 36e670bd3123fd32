//! Real targets and the wall clock, as the engine sees them during one cache's replay.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use blklab_base::{Bytes, Nanos, Op};
use blklab_disks::{DiskModel, Drive, Place, Service};
use blklab_engine::{Backend, DiskLimits, Error, Order, Payloads, Tag};
use blklab_policy::DiskId;

use crate::medium::Medium;
use crate::queue::{Job, Queue};

/// So that a request to stop is seen during a long gap in the trace.
const LONGEST_SLEEP: Nanos = Nanos::millis(50);

pub(crate) struct Real {
    queue: Queue,
    /// By trace device. One that the trace never uses has none.
    media: Vec<Option<Arc<Medium>>>,
    depth: usize,
    /// A real disk does not tell where its tracks are, so a model's stand in.
    geometry: (Box<dyn Drive>, Bytes),
    /// Set when the time is first asked for, so that setting up is not taken for lateness.
    origin: Option<Instant>,
    /// The time when it was last asked for.
    latest: Nanos,
    /// Commands that are not issued, and complete at once.
    skipped: VecDeque<Tag>,
}

impl Real {
    pub(crate) fn new(
        queue: Queue,
        media: Vec<Option<Arc<Medium>>>,
        depth: usize,
        model: &DiskModel,
    ) -> Self {
        let last_byte = model.capacity().unwrap_or(Bytes::MAX) - Bytes(1);
        Self {
            queue,
            media,
            depth,
            geometry: (model.drive(), last_byte),
            origin: None,
            latest: Nanos::ZERO,
            skipped: VecDeque::new(),
        }
    }

    fn medium(&self, disk: DiskId) -> Option<&Arc<Medium>> {
        self.media.get(disk.index())?.as_ref()
    }

    fn now(&mut self) -> Nanos {
        let origin = self.origin.get_or_insert_with(Instant::now);
        self.latest = Nanos(origin.elapsed().as_nanos() as u64);
        self.latest
    }
}

impl Backend for Real {
    fn limits(&mut self, disk: DiskId) -> Result<DiskLimits, Error> {
        let capacity = self.medium(disk).map_or(Bytes::ZERO, |m| m.capacity);
        Ok(DiskLimits::new(self.depth, Some(capacity)))
    }

    fn start(
        &mut self,
        _: Nanos,
        order: &Order,
        payloads: &mut dyn Payloads,
    ) -> Result<Option<Service>, Error> {
        let (tag, command) = (order.tag, order.command);
        let medium = match (self.medium(order.disk), command.op) {
            (Some(medium), op) if op == Op::Read || medium.writable && op != Op::Other => medium,
            (Some(_), _) | (None, Op::Flush | Op::Other) => {
                self.skipped.push_back(tag);
                return Ok(None);
            }
            (None, op) => {
                let problem = format!("it sent a {op} to a device that the trace does not use");
                return Err(Error::PolicyFault(problem));
            }
        };
        let length = command.span.length * u64::from(command.op.transfers());
        let (medium, mut buffer) = (medium.clone(), self.queue.buffer(length));
        if command.op == Op::Write {
            payloads.take(tag, &mut buffer);
        }
        self.queue.push(Job {
            tag: tag.0,
            medium,
            command,
            buffer,
        })?;
        Ok(None)
    }

    fn wait(
        &mut self,
        deadline: Nanos,
        payloads: &mut dyn Payloads,
    ) -> Result<(Nanos, Option<Tag>), Error> {
        if let Some(tag) = self.skipped.pop_front() {
            return Ok((self.now(), Some(tag)));
        }
        // Reading the clock is a good part of an I/O's cost, so it is skipped when it cannot matter.
        let timeout = match deadline {
            Nanos::MAX => LONGEST_SLEEP,
            _ if deadline <= self.latest => Nanos::ZERO,
            _ => deadline.saturating_sub(self.now()).min(LONGEST_SLEEP),
        };
        let done = self.queue.wait(timeout.into())?;
        let now = self.now();
        let tag = done.map(|job| {
            if job.command.op == Op::Read {
                payloads.deliver(Tag(job.tag), &job.buffer);
            }
            self.queue.recycle(job.buffer);
            Tag(job.tag)
        });
        Ok((now, tag))
    }

    fn clock(&mut self) -> Option<Nanos> {
        Some(self.now())
    }

    fn finish(&mut self) -> Result<(), Error> {
        Ok(self
            .media
            .iter()
            .flatten()
            .try_for_each(|m| m.sync_and_drop_cache())?)
    }

    fn place(&mut self, _: DiskId, offset: Bytes) -> Place {
        let (drive, last_byte) = &self.geometry;
        drive.place(offset.min(*last_byte))
    }
}
