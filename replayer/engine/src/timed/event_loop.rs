//! The event loop: it moves time on, and tells each tier's policy what has happened.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use blklab_base::{BlockId, Extent, Nanos, Op};
use blklab_policy::{Cache, Event, Io, Request, RequestId};

use super::devices::Role;
use super::machine::{Arrival, Finish, Machine, Message, Tier, TierIo};
use crate::Error;
use crate::slab::Handle;

/// How many reads the final read-back keeps in flight.
const READ_BACK_DEPTH: usize = 16;

pub(crate) struct EventLoop {
    pub(super) machine: Machine,
    /// The top one first, each with its policy at the same place in `caches`.
    pub(super) tiers: Vec<Tier>,
    caches: Vec<Box<dyn Cache>>,
    stop: Arc<AtomicBool>,
    /// How many more requests belong to the warm-up.
    warm_up: u64,
    /// When the first counted request was due, and the last.
    pub(super) first_due: Option<Nanos>,
    pub(super) last_due: Nanos,
    /// The history window of the last request, which lower tiers count theirs in.
    window: u16,
    /// How many tiers, from the top, have been told to drain. They hear of no more events.
    draining: usize,
}

impl EventLoop {
    pub(super) fn new(
        mut machine: Machine,
        tiers: Vec<Tier>,
        caches: Vec<Box<dyn Cache>>,
        warm_up: u64,
        stop: Arc<AtomicBool>,
    ) -> Self {
        machine.counting = warm_up == 0;
        Self {
            machine,
            tiers,
            caches,
            stop,
            warm_up,
            first_due: (warm_up == 0).then_some(Nanos::ZERO),
            last_due: Nanos::ZERO,
            window: 0,
            draining: 0,
        }
    }

    #[inline]
    pub(crate) fn now(&self) -> Nanos {
        self.machine.now
    }

    /// How many of the trace's requests are unfinished.
    #[inline]
    pub(crate) fn in_flight(&self) -> usize {
        self.machine.requests_in_flight()
    }

    /// How many disk I/Os have been submitted so far.
    #[inline]
    pub(crate) fn disk_ios(&self) -> u64 {
        self.machine.disk_ios
    }

    /// How many blocks `extent` touches.
    #[inline]
    pub(crate) fn blocks_in(&self, extent: Extent) -> u64 {
        self.machine.block_size.touched(extent).count
    }

    /// A request that has finished since this was last asked.
    #[inline]
    pub(crate) fn next_finish(&mut self) -> Option<Finish> {
        self.machine.finished.pop_front()
    }

    /// Whether the user has asked for no more requests to be started.
    #[inline]
    pub(crate) fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    #[inline]
    fn tier(&mut self, tier: usize) -> (&mut dyn Cache, TierIo<'_>) {
        let io = TierIo::new(&mut self.machine, &mut self.tiers[tier]);
        (self.caches[tier].as_mut(), io)
    }

    /// Tells the top tier's policy where the next requests start.
    #[inline]
    pub(super) fn preload(&mut self, blocks: &[BlockId]) {
        let (cache, io) = self.tier(0);
        cache.preload(blocks, &io);
    }

    /// Starts a request, once it is due. After a stop it finishes at once, unseen and uncounted.
    #[inline]
    pub(crate) fn start(&mut self, arrival: &Arrival) -> Result<(), Error> {
        self.run_until(arrival.due)?;
        if self.is_stopped() {
            let (token, time) = (arrival.token, self.now());
            self.machine.finished.push_back(Finish {
                token,
                time,
                reached_disk: false,
            });
            return Ok(());
        }
        match self.warm_up.checked_sub(1) {
            Some(left) => self.warm_up = left,
            None if self.first_due.is_none() => self.end_warm_up(arrival.due),
            None => {}
        }
        (self.last_due, self.window) = (arrival.due, arrival.window);
        if let Some(clock) = &mut self.machine.devices.trace_clock {
            *clock = (arrival.due, arrival.trace_time);
        }
        self.machine.read_clock();
        let (cache, mut io) = self.tier(0);
        let request = io.admit(arrival)?;
        cache.request(&request, &mut io);
        io.machine.read_clock();
        io.handled(&request);
        self.dispatch(0)?;
        self.pass_messages()
    }

    fn end_warm_up(&mut self, due: Nanos) {
        for tier in &mut self.tiers {
            tier.count_unused_prefetches();
            tier.counters = tier.counters.emptied();
        }
        self.machine.devices.reset_counters();
        self.machine.counting = true;
        self.first_due = Some(due);
    }

    /// Tells every tier of `event`. Lower ones hear first, so that they are ready for what the
    /// others then send them.
    pub(crate) fn notify_all(&mut self, event: Event) -> Result<(), Error> {
        for tier in (0..self.tiers.len()).rev() {
            self.notify(tier, event)?;
        }
        self.pass_messages()
    }

    #[inline]
    fn notify(&mut self, tier: usize, event: Event) -> Result<(), Error> {
        let (cache, mut io) = self.tier(tier);
        cache.event(event, &mut io);
        self.dispatch(tier)
    }

    /// Submits what a tier's policy has asked for, and starts all that its devices can take.
    fn dispatch(&mut self, tier: usize) -> Result<(), Error> {
        let is_draining = tier < self.draining;
        let (cache, mut io) = self.tier(tier);
        io.end_answer();
        while io.machine.fault.is_none()
            && let Some((transfer, demand_read)) = io.next_to_start()
        {
            if let (Some(extent), false) = (demand_read, is_draining) {
                cache.event(Event::ReadStarting(extent), &mut io);
                io.end_answer();
            }
            io.start(transfer)?;
        }
        self.machine.check_crash(&self.tiers);
        self.machine.fault.take().map_or(Ok(()), Err)
    }

    /// Passes on all that the tiers have for each other, and all that follows from that.
    #[inline]
    fn pass_messages(&mut self) -> Result<(), Error> {
        while let Some(message) = self.machine.messages.pop_front() {
            self.pass_message(message)?;
        }
        Ok(())
    }

    #[inline(never)]
    fn pass_message(&mut self, message: Message) -> Result<(), Error> {
        match message {
            Message::Up(transfer, stalled_until) => self.complete(transfer, stalled_until),
            Message::Down(transfer) => {
                let (below, window) = (self.machine.tier_of(transfer) + 1, self.window);
                let (cache, mut io) = self.tier(below);
                let request = io.admit_from_above(transfer, window);
                cache.request(&request, &mut io);
                io.handled(&request);
                self.dispatch(below)
            }
        }
    }

    /// Follows up a transfer that has completed. Those who waited for it stalled until `end`.
    #[inline]
    fn complete(&mut self, transfer: Handle, end: Nanos) -> Result<(), Error> {
        let tier = self.machine.tier_of(transfer);
        let row = self.tier(tier).1.complete(transfer, end);
        match self.machine.devices[row].role {
            Role::Disk(disk) if tier >= self.draining => {
                self.tier(tier).1.forget_answer();
                self.notify(tier, Event::Finished(disk))?;
                if self.machine.devices[row].queue.outstanding() == 0 {
                    self.notify(tier, Event::Idle(disk))?;
                }
                Ok(())
            }
            _ => self.dispatch(tier),
        }
    }

    /// Handles the next event, unless it comes after `deadline`. Returns whether there was one.
    #[inline]
    pub(crate) fn step(&mut self, deadline: Nanos) -> Result<bool, Error> {
        let timer = self.machine.next_timer().filter(|time| *time <= deadline);
        if let Some(transfer) = self.machine.wait(timer.unwrap_or(deadline))? {
            self.complete(transfer, self.now())?;
        } else if timer.is_some_and(|time| time <= self.now())
            && let Some((tier, wakes)) = self.machine.fire_timer(&mut self.tiers)
        {
            if wakes && tier >= self.draining {
                self.notify(tier, Event::Timer)?;
            } else {
                self.dispatch(tier)?;
            }
        } else {
            return Ok(false);
        }
        self.pass_messages().map(|()| true)
    }

    /// Handles every event up to `time`, unless the user stops it first.
    #[inline]
    pub(crate) fn run_until(&mut self, time: Nanos) -> Result<(), Error> {
        while !self.is_stopped() && (self.step(time)? || self.now() < time) {}
        Ok(())
    }

    /// Handles events until at most so many of the trace's `requests` are in flight.
    #[inline]
    pub(crate) fn run_down_to(&mut self, requests: usize) -> Result<(), Error> {
        while self.in_flight() > requests {
            self.step(Nanos::MAX)?;
        }
        Ok(())
    }

    fn run_until_idle(&mut self) -> Result<(), Error> {
        while self.machine.has_transfers() {
            self.step(Nanos::MAX)?;
        }
        self.run_down_to(0)
    }

    /// Has each tier write all that is dirty. A tier starts once the one above has nothing more
    /// to send it, and until then works as usual.
    pub(super) fn drain(&mut self) -> Result<(), Error> {
        for tier in 0..self.tiers.len() {
            self.draining = tier + 1;
            let (cache, mut io) = self.tier(tier);
            io.set_draining(true);
            cache.event(Event::Drain, &mut io);
            io.set_draining(false);
            loop {
                let has_more = self.tier(tier).1.resume_drain();
                self.dispatch(tier)?;
                self.pass_messages()?;
                if !has_more {
                    break;
                }
                // A tier below may have taken them all at once.
                if self.has_io(tier) {
                    self.step(Nanos::MAX)?;
                }
            }
            if self.draining == self.tiers.len() {
                self.run_until_idle()?;
            }
            while self.has_io(tier) {
                self.step(Nanos::MAX)?;
            }
            let left = self.tiers[tier].dirty_blocks();
            if left > 0 {
                let problem = format!("it left {left} blocks dirty when told to drain");
                return Err(Error::PolicyFault(problem));
            }
            self.tiers[tier].count_unused_prefetches();
        }
        Ok(())
    }

    fn has_io(&self, tier: usize) -> bool {
        let mut devices = self.machine.devices.iter();
        devices.any(|device| device.tier == tier && device.queue.outstanding() > 0)
    }

    /// Flushes the disks, and reads all that was written straight from them, to be checked.
    pub(super) fn read_back(&mut self) -> Result<(), Error> {
        self.machine.counting = false;
        self.machine.devices.finish()?;
        let bottom = self.tiers.len() - 1;
        let written = self.machine.data.as_ref().map(|data| data.written());
        for extent in written.unwrap_or_default() {
            self.run_down_to(READ_BACK_DEPTH - 1)?;
            self.machine.finished.clear();
            let (due, mut io) = (self.now(), self.tier(bottom).1);
            let request = io.admit(&Arrival {
                request: Request::new(RequestId::default(), Op::Read, extent),
                due,
                token: 0,
                group: 0,
                window: 0,
                trace_time: Nanos::ZERO,
            })?;
            io.forward(&request);
            io.handled(&request);
            self.dispatch(bottom)?;
        }
        self.run_until_idle()
    }
}
