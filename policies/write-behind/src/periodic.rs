//! `write-back` and `periodic`: one cache, whose dirty blocks go on eviction, on a flush, and
//! perhaps at every tick of a clock, as with the `update` daemon of Unix.

use blklab_base::Nanos;
use blklab_policy::{Below, Cache, Event, Io, Params, Part, PolicyError, Request, Setup};

use crate::behind::{Cleaner, VOLATILE_HELP, WriteBehind, durability};
use crate::single::Single;
use crate::written::{Holder, WrittenBlocks};

pub(crate) fn write_back() -> Part {
    let summary = "Dirty blocks are written on eviction or flush";
    Part::write("write-back", summary, |params, setup, below| {
        build(params, setup, below, Never)
    })
    .param("volatile", "yes", VOLATILE_HELP)
}

pub(crate) fn periodic() -> Part {
    let summary = "As write-back, and old dirty blocks are written at intervals";
    Part::write("periodic", summary, |params, setup, below| {
        let ticks = Periodic {
            interval: params.get("interval")?,
            age: params.get("age")?,
            next: None,
        };
        if ticks.interval == Nanos::ZERO {
            return Err(params.invalid("interval", "it must be above zero"));
        }
        build(params, setup, below, ticks)
    })
    .param("interval", "30s", "the time between rounds of writing")
    .param(
        "age",
        "0",
        "how long a block must have been dirty to be written in a round",
    )
    .param("volatile", "yes", VOLATILE_HELP)
}

fn build(
    params: &Params,
    setup: &Setup,
    below: &Below<'_>,
    cleaner: impl Cleaner + 'static,
) -> Result<Box<dyn Cache>, PolicyError> {
    let durability = durability(params)?;
    Ok(Box::new(WriteBehind {
        layout: Single::evicting_any(setup, below, durability)?,
        cleaner,
        durability,
    }))
}

struct Never;

impl Cleaner for Never {
    fn after(&mut self, _: &Request, _: &mut WrittenBlocks<impl Holder>, _: &mut dyn Io) {}

    fn event(&mut self, _: Event, _: &mut WrittenBlocks<impl Holder>, _: &mut dyn Io) {}
}

struct Periodic {
    interval: Nanos,
    age: Nanos,
    next: Option<Nanos>,
}

impl Periodic {
    /// Sleeps through every tick that would find nothing to write.
    fn set_alarm(&mut self, written: &WrittenBlocks<impl Holder>, io: &mut dyn Io) {
        self.next = written.dirty_since(io).map(|since| {
            let due = (since + self.age).max(io.now() + Nanos(1));
            self.interval * due.0.div_ceil(self.interval.0)
        });
        if let Some(time) = self.next {
            io.wake_at(time);
        }
    }
}

impl Cleaner for Periodic {
    fn after(&mut self, _: &Request, written: &mut WrittenBlocks<impl Holder>, io: &mut dyn Io) {
        if self.next.is_none() {
            self.set_alarm(written, io);
        }
    }

    fn event(&mut self, event: Event, written: &mut WrittenBlocks<impl Holder>, io: &mut dyn Io) {
        if matches!(event, Event::Timer) && self.next.is_some_and(|time| time <= io.now()) {
            written.write_older(io.now().saturating_sub(self.age), io);
            self.set_alarm(written, io);
        }
    }
}
