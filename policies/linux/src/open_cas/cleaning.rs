//! Open CAS's cleaning policies. Each writes one batch of lines at a time.

use blklab_base::{BlockId, BlockRange, Nanos};
use blklab_policy::{Io, Params, PolicyError};

use super::lines::Lines;
use crate::support::{Alarm, Phase, quantity};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// Stale lines, oldest first, and only while there are no requests.
    Alru,
    /// All the time, a region at a time, dirtiest first.
    Acp,
    Nop,
}

pub(super) struct Cleaning {
    kind: Kind,
    wake_up: Nanos,
    phase: Phase,
    batch: u64,
    staleness: Nanos,
    activity: Nanos,
    pub(super) last_request: Nanos,
    /// When the next batch may start, if a wake-up has been planned.
    due: Option<Nanos>,
    /// The last line that ACP took from the region that it is working through.
    reached: Option<BlockId>,
    alarm: Alarm,
}

impl Cleaning {
    pub(super) fn new(params: &Params) -> Result<Self, PolicyError> {
        let kinds = [("alru", Kind::Alru), ("acp", Kind::Acp), ("nop", Kind::Nop)];
        let kind = params.choice("cleaning", &kinds)?;
        let is_acp_default = |name| kind == Kind::Acp && !params.is_given(name);
        let (second, millisecond) = (Nanos::secs(1), Nanos::millis(1));
        Ok(Self {
            kind,
            wake_up: match kind {
                _ if is_acp_default("wake-up") => millisecond * 10,
                Kind::Acp => quantity(params, "wake-up", millisecond)?,
                _ => quantity(params, "wake-up", second)?,
            },
            phase: Phase::new(params)?,
            batch: if is_acp_default("flush-max-buffers") {
                128
            } else {
                params.within("flush-max-buffers", 1..=10_000)?
            },
            staleness: quantity(params, "staleness-time", second)?,
            activity: quantity(params, "activity-threshold", millisecond)?,
            last_request: Nanos::ZERO,
            due: None,
            reached: None,
            alarm: Alarm::default(),
        })
    }

    /// ALRU goes straight on to its next batch, and ACP rests first.
    pub(super) fn batch_finished(&mut self, now: Nanos) {
        self.due = Some(match self.kind {
            Kind::Acp => now + self.wake_up,
            _ => now,
        });
    }

    /// Whether it cleans a region at a time.
    pub(super) fn compares_regions(&self) -> bool {
        self.kind == Kind::Acp
    }

    fn choose(&mut self, lines: &mut Lines, io: &dyn Io) -> Vec<BlockRange> {
        if self.kind == Kind::Acp {
            let rest = (self.reached).map(|line| lines.dirty_in_region(line, self.batch, io));
            let afresh = || Some(lines.dirty_in_region(lines.dirtiest_region()?, self.batch, io));
            let chosen = rest.filter(|rest| !rest.is_empty()).or_else(afresh);
            let chosen = chosen.unwrap_or_default();
            let blocks: u64 = chosen.iter().map(|lines| lines.count).sum();
            let last = chosen.last().and_then(|last| last.iter().next_back());
            let is_full = blocks == self.batch * lines.line.0;
            self.reached = last.filter(|_| is_full).map(|last| lines.line.of(last));
            return chosen;
        }
        let is_quiet = io.now() >= self.last_request + self.activity;
        let is_stale =
            |(_, written): &(_, Nanos)| is_quiet && *written + self.staleness <= io.now();
        let stale = lines.by_last_write(io).take_while(is_stale);
        lines.first(self.batch, stale.map(|(lines, _)| lines))
    }

    /// Starts a batch if one is due, or else sleeps until one could be.
    pub(super) fn run(&mut self, lines: &mut Lines, io: &mut dyn Io) {
        let now = io.now();
        if self.kind == Kind::Nop || lines.is_cleaning() {
            return;
        }
        if self.due.take_if(|due| *due <= now).is_some() {
            let chosen = self.choose(lines, io);
            lines.start_cleaning(chosen, io);
        }
        if !lines.has_unsent() || lines.is_cleaning() {
            self.due = None;
            return;
        }
        let due = *self.due.get_or_insert_with(|| {
            let oldest = lines.by_last_write(io).next();
            let earliest = match oldest.filter(|_| self.kind == Kind::Alru) {
                Some((_, written)) => {
                    (written + self.staleness).max(self.last_request + self.activity)
                }
                None => now,
            };
            (self.phase).tick_from(earliest.max(now + Nanos(1)), self.wake_up)
        });
        self.alarm.by(due, io);
    }
}
