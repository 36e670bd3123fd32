//! The network volume: a flash disk behind a provider's limits on I/Os and bytes a second.

mod limits;

use std::num::NonZeroU64;

use blklab_base::{Bytes, Nanos, Op};

use self::limits::Limits;
use crate::bucket::Bucket;
use crate::flash::{Flash, FlashSpec};
use crate::section::{Bandwidth, Checked, Section};
use crate::{Command, Drive, Place, Ride, Service, Span};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct VolumeSpec {
    pub(crate) flash: FlashSpec,
    pub(crate) limits: Limits,
    /// The most that counts as one I/O.
    io_unit: Bytes,
    merge: bool,
    /// The time over which the limits are averaged.
    window: Nanos,
    /// By how much its bursts are shortened, for a thinned trace.
    thinning: NonZeroU64,
}

impl VolumeSpec {
    pub(crate) fn keys() -> Vec<&'static str> {
        [
            Limits::KEYS,
            &["io-unit", "merge", "window"],
            FlashSpec::KEYS,
        ]
        .concat()
    }

    pub(crate) fn read(file: &Section) -> Checked<Self> {
        Ok(Self {
            flash: FlashSpec::read(file)?,
            limits: Limits::read(file)?,
            io_unit: file.size("io-unit", Bytes::SECTOR).or(Bytes::kib(256))?,
            merge: file.flag("merge").or(false)?,
            window: file.time("window", Nanos::secs(60)).or(Nanos::millis(50))?,
            thinning: NonZeroU64::MIN,
        })
    }

    pub(crate) fn shorten_bursts(&mut self, factor: NonZeroU64) {
        self.thinning = self.thinning.saturating_mul(factor);
        self.flash.shrink_buffer(factor);
    }
}

/// A limit on I/Os or bytes a second.
struct Throttle {
    /// The time that one of them uses up.
    rate: Bandwidth,
    bucket: Bucket,
}

impl Throttle {
    fn new(per_second: f64, ahead: Nanos) -> Self {
        Self {
            rate: Bandwidth::per_second(per_second),
            bucket: Bucket::new(ahead),
        }
    }

    fn admit(&mut self, now: Nanos, count: u64) -> Nanos {
        self.bucket.take(now, self.rate.time(Bytes(count)))
    }
}

/// The I/O unit that the last read, or the last write, ended in.
#[derive(Clone, Copy, Default)]
struct OpenUnit {
    next: Bytes,
    unused: Bytes,
    admitted: Nanos,
}

pub(crate) struct Volume {
    spec: VolumeSpec,
    flash: Flash,
    /// The baseline, with its burst credits if it has any, and then the burst rate.
    ios: Vec<Throttle>,
    bytes: Option<Throttle>,
    open_units: [OpenUnit; 2],
}

impl Volume {
    pub(crate) fn new(spec: VolumeSpec) -> Self {
        let (limits, window) = (spec.limits, spec.window / spec.thinning.get());
        let ios = match (limits.iops, limits.burst) {
            (Some(baseline), Some(burst)) => {
                let to_earn = Nanos((burst.credits / baseline * 1e9) as u64) / spec.thinning.get();
                vec![
                    Throttle::new(baseline, to_earn.max(window)),
                    Throttle::new(burst.iops, window),
                ]
            }
            (Some(iops), None) => vec![Throttle::new(iops, window)],
            (None, _) => Vec::new(),
        };
        Self {
            spec,
            flash: Flash::new(spec.flash),
            ios,
            bytes: limits.throughput.map(|rate| Throttle::new(rate, window)),
            open_units: Default::default(),
        }
    }

    /// Charges a read or write to the limits, and returns when they let it through.
    fn admit(&mut self, now: Nanos, op: Op, span: Span) -> Nanos {
        let open = &mut self.open_units[usize::from(op == Op::Write)];
        let continues = open.next == span.offset && now <= open.admitted + self.spec.window;
        let paid_for = if self.spec.merge && continues {
            open.unused
        } else {
            Bytes::ZERO
        };
        let unit = self.spec.io_unit;
        let units = span.length.saturating_sub(paid_for).0.div_ceil(unit.0);
        let mut admitted = (self.ios.iter_mut()).fold(now, |now, ios| ios.admit(now, units));
        if let Some(bytes) = &mut self.bytes {
            admitted = bytes.admit(admitted, span.length.0);
        }
        *open = OpenUnit {
            next: span.end(),
            unused: (paid_for + unit * units).saturating_sub(span.length),
            admitted,
        };
        admitted
    }
}

impl Drive for Volume {
    fn depth(&self) -> usize {
        self.flash.depth()
    }

    fn start(&mut self, now: Nanos, command: &Command) -> Service {
        let admitted = if command.op.transfers() {
            self.admit(now, command.op, command.span)
        } else {
            now
        };
        self.flash.start(admitted, command)
    }

    fn place(&self, offset: Bytes) -> Place {
        self.flash.place(offset)
    }

    fn ride(&mut self, now: Nanos, read: &Command, candidates: &[Span], free_only: bool) -> Ride {
        Ride::as_commands(self, now, read, candidates, free_only)
    }
}
