//! What the models share.

mod contents;
mod device;
mod forwarded;
mod free_slots;
mod groups;
mod queue;
mod streams;

use std::fmt::Display;
use std::ops::Mul;
use std::str::FromStr;

use blklab_base::Nanos;
use blklab_policy::{Io, Params, PolicyError};

pub(crate) use self::contents::{Contents, LAST_BLOCK};
pub(crate) use self::device::{Metadata, PAGE, after_preflush};
pub(crate) use self::forwarded::Forwarded;
pub(crate) use self::free_slots::FreeSlots;
pub(crate) use self::groups::Grouping;
pub(crate) use self::queue::Queue;
pub(crate) use self::streams::Streams;

/// A size or a time. A bare number is in `unit`, as the real setting takes it.
pub(crate) fn quantity<T>(params: &Params, name: &str, unit: T) -> Result<T, PolicyError>
where
    T: FromStr<Err: Display> + Mul<u64, Output = T>,
{
    match params.text(name)?.parse::<u64>() {
        Ok(count) => Ok(unit * count),
        Err(_) => params.get(name),
    }
}

/// As [`quantity`], for the period of a timer.
pub(crate) fn period(params: &Params, name: &str, unit: Nanos) -> Result<Nanos, PolicyError> {
    match quantity(params, name, unit)? {
        Nanos::ZERO => Err(params.invalid(name, "it must be above zero")),
        period => Ok(period),
    }
}

/// The first tick, at or after `time`, of a clock with this `period`.
pub(crate) fn tick_from(time: Nanos, period: Nanos) -> Nanos {
    let period = period.max(Nanos(1));
    period * time.0.div_ceil(period.0)
}

/// How long the cache's periodic timers have run when the trace starts.
#[derive(Clone, Copy)]
pub(crate) struct Phase(pub(crate) Nanos);

impl Phase {
    pub(crate) const NAME: &str = "timer_phase";
    pub(crate) const HELP: &str = "seconds that its timers have run when the trace starts";

    pub(crate) fn new(params: &Params) -> Result<Self, PolicyError> {
        let phase = quantity(params, Self::NAME, Nanos::secs(1))?;
        if phase > Nanos::secs(3_600) {
            return Err(params.invalid(Self::NAME, "it must be at most an hour"));
        }
        Ok(Self(phase))
    }

    /// As [`tick_from`], for such a timer.
    pub(crate) fn tick_from(self, time: Nanos, period: Nanos) -> Nanos {
        tick_from(time + self.0, period) - self.0
    }
}

/// A timer that skips a wake-up request if an earlier one is already pending.
#[derive(Default)]
pub(crate) struct Alarm(Option<Nanos>);

impl Alarm {
    /// There will be a timer event at `time` or before, at which the caller must ask again.
    pub(crate) fn by(&mut self, time: Nanos, io: &mut dyn Io) {
        if self.0.is_none_or(|set| set <= io.now() || time < set) {
            self.0 = Some(time);
            io.wake_at(time);
        }
    }
}
