//! The flash disk. A command holds one of several channels for its access time, and takes its
//! turn on a link that all share, which sets the bandwidth and the most commands a second.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use std::num::NonZeroU64;

use blklab_base::{Bytes, Nanos, Op};

use crate::bucket::Bucket;
use crate::extents::Extents;
use crate::section::{Bandwidth, Checked, Section};
use crate::{Command, Drive, Place, Ride, Service, Span};

/// The size for which latency is quoted.
const QUOTED_SIZE: Bytes = Bytes::kib(4);
const LONGEST: Nanos = Nanos::secs(10);
const DEEPEST: u64 = 65_536;

/// The costs of reading, or of writing.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Direction {
    access: Nanos,
    bandwidth: Bandwidth,
    /// The least time that a command holds the link.
    interval: Nanos,
}

impl Direction {
    fn read(file: &Section, name: &str) -> Checked<Self> {
        let [latency_key, bandwidth_key, iops_key] =
            ["latency", "bandwidth", "iops"].map(|key| format!("{name}-{key}"));
        let latency = file.time(&latency_key, LONGEST).required()?;
        let bandwidth = file.bandwidth(&bandwidth_key).required()?;
        let iops = file.count(&iops_key, 1..=1_000_000_000).optional()?;
        let transfer = bandwidth.time(QUOTED_SIZE);
        if latency < transfer {
            let problem = format!(
                "is less than the {transfer} that {QUOTED_SIZE} take at `{bandwidth_key}`; raise one of them"
            );
            return Err(file.bad_value(&latency_key, problem));
        }
        Ok(Self {
            access: latency - transfer,
            bandwidth,
            interval: iops.map_or(Nanos::ZERO, |iops| {
                (Nanos::secs(1) + Nanos(iops / 2)) / iops
            }),
        })
    }
}

/// Fast cells that take a burst of writes, and are emptied into the rest at the sustained rate.
#[derive(Clone, Copy, Debug, PartialEq)]
struct WriteBuffer {
    sustained: Bandwidth,
    room: Bucket,
}

impl WriteBuffer {
    fn read(file: &Section, burst: Bandwidth) -> Checked<Option<Self>> {
        let table = file.child("write-buffer", &["size", "sustained"])?;
        if !table.is_present() {
            return Ok(None);
        }
        let size = table.size("size", Bytes::mib(1)).required()?;
        let sustained = table.bandwidth("sustained").required()?;
        // It empties as it fills, and `size` is all that is written before it is full.
        let room = Bucket::new(sustained.time(size).saturating_sub(burst.time(size)));
        let slows = sustained.time(size) > burst.time(size);
        Ok(slows.then_some(Self { sustained, room }))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct FlashSpec {
    depth: usize,
    channels: usize,
    read: Direction,
    write: Direction,
    write_buffer: Option<WriteBuffer>,
    flush: Nanos,
    empty_flush: Nanos,
    discard_needs_flush: bool,
    fua: Nanos,
    discard: Nanos,
    extents: Extents,
}

impl FlashSpec {
    pub(crate) fn shrink_buffer(&mut self, factor: NonZeroU64) {
        if let Some(buffer) = &mut self.write_buffer {
            buffer.room = buffer.room.shrunk(factor);
        }
    }

    pub(crate) const KEYS: &[&str] = &[
        "depth",
        "channels",
        "read-latency",
        "write-latency",
        "read-bandwidth",
        "write-bandwidth",
        "read-iops",
        "write-iops",
        "write-buffer",
        "flush",
        "empty-flush",
        "discard-needs-flush",
        "fua",
        "discard",
        "track",
        "cylinder",
    ];

    pub(crate) fn read(file: &Section) -> Checked<Self> {
        let depth = file.count("depth", 1..=DEEPEST).required()?;
        let write = Direction::read(file, "write")?;
        let flush = file.time("flush", LONGEST).or(Nanos::ZERO)?;
        Ok(Self {
            depth: depth as usize,
            channels: file.count("channels", 1..=DEEPEST).or(depth)? as usize,
            read: Direction::read(file, "read")?,
            write,
            write_buffer: WriteBuffer::read(file, write.bandwidth)?,
            flush,
            empty_flush: (file.time("empty-flush", LONGEST)).or(write.access.min(flush))?,
            discard_needs_flush: file.flag("discard-needs-flush").or(true)?,
            fua: file.time("fua", LONGEST).or(flush)?,
            discard: file.time("discard", LONGEST).or(write.access)?,
            extents: Extents::read(file)?,
        })
    }

    pub(crate) fn startup(&self) -> Nanos {
        self.read.access
    }

    pub(crate) fn transfer(&self) -> Nanos {
        self.read.bandwidth.time(Bytes::SECTOR)
    }
}

pub(crate) struct Flash {
    spec: FlashSpec,
    /// When each channel is next free.
    channels: BinaryHeap<Reverse<Nanos>>,
    /// The link's time is shared out as commands arrive, so that a write need not wait for the
    /// access time of a read before it.
    link_free: Nanos,
    /// When the latest read, and the latest write, has been transferred.
    transferred: [Nanos; 2],
    write_buffer: Option<WriteBuffer>,
    /// Whether a flush would find anything to do.
    unflushed: bool,
    flush_end: Nanos,
    last_read_end: Option<Nanos>,
}

impl Flash {
    pub(crate) fn new(spec: FlashSpec) -> Self {
        Self {
            spec,
            channels: vec![Reverse(Nanos::ZERO); spec.channels].into(),
            link_free: Nanos::ZERO,
            transferred: [Nanos::ZERO; 2],
            write_buffer: spec.write_buffer,
            unflushed: false,
            flush_end: Nanos::ZERO,
            last_read_end: None,
        }
    }

    /// Holds the first free channel for `time`, and returns when it lets go.
    fn hold_channel(&mut self, now: Nanos, time: Nanos) -> Nanos {
        let Some(mut channel) = self.channels.peek_mut() else {
            return now + time;
        };
        channel.0 = channel.0.max(now) + time;
        channel.0
    }

    fn move_data(&mut self, now: Nanos, op: Op, costs: Direction, length: Bytes) -> Service {
        let transfer = costs.bandwidth.time(length);
        let turn = self.link_free.max(now);
        self.link_free = turn + transfer.max(costs.interval);
        let mut accessed = self.hold_channel(now, costs.access);
        if let (Op::Write, Some(buffer)) = (op, &mut self.write_buffer) {
            let has_room = buffer.room.take(now, buffer.sustained.time(length));
            accessed = accessed.max(has_room.saturating_sub(transfer));
        }
        let transferred = &mut self.transferred[usize::from(op == Op::Write)];
        let transfer_start = accessed.max(turn).max(*transferred);
        *transferred = transfer_start + transfer;
        Service {
            transfer_start,
            end: *transferred,
        }
    }

    fn flush(&mut self, now: Nanos) -> Nanos {
        if std::mem::take(&mut self.unflushed) {
            self.flush_end = self.hold_channel(now, self.spec.flush).max(self.flush_end);
        }
        // With nothing new to write it is only a command, but cannot overtake a flush under way.
        self.flush_end.max(now + self.spec.empty_flush)
    }
}

impl Drive for Flash {
    fn depth(&self) -> usize {
        self.spec.depth
    }

    fn start(&mut self, now: Nanos, command: &Command) -> Service {
        let continues = command.chained && self.last_read_end == Some(now);
        let service = match command.op {
            Op::Read => {
                let mut costs = self.spec.read;
                if continues {
                    (costs.access, costs.interval) = (Nanos::ZERO, Nanos::ZERO);
                }
                self.move_data(now, Op::Read, costs, command.span.length)
            }
            Op::Write => {
                let mut service =
                    self.move_data(now, Op::Write, self.spec.write, command.span.length);
                if !command.fua {
                    self.unflushed = true;
                } else if self.spec.fua > Nanos::ZERO {
                    service.end = self.hold_channel(service.end, self.spec.fua);
                }
                service
            }
            Op::Flush => Service::without_data(self.flush(now)),
            Op::Discard | Op::WriteZeroes => {
                self.unflushed |= command.op == Op::WriteZeroes || self.spec.discard_needs_flush;
                Service::without_data(self.hold_channel(now, self.spec.discard))
            }
            Op::Other => Service::without_data(self.hold_channel(now, self.spec.write.access)),
        };
        self.last_read_end = (command.op == Op::Read).then_some(service.end);
        service
    }

    fn place(&self, offset: Bytes) -> Place {
        self.spec.extents.place(offset)
    }

    fn ride(&mut self, now: Nanos, read: &Command, candidates: &[Span], free_only: bool) -> Ride {
        let mut service = self.start(now, read);
        // There is no rotational delay to hide a write in, so no write is free.
        let riders = if free_only { &[] } else { candidates };
        for rider in riders {
            self.unflushed = true;
            let written = self.move_data(now, Op::Write, self.spec.write, rider.length);
            service.end = service.end.max(written.end);
        }
        Ride {
            service,
            taken: (0..riders.len()).collect(),
        }
    }
}
