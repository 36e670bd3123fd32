//! One device's waiting transfers: which may start, and which goes first.
//!
//! As in Linux, a scheduler sees only a bounded window of transfers, and the rest wait their turn
//! behind it. That also bounds the search for overlaps, however long the backlog.

use std::collections::VecDeque;

use blklab_base::{Bytes, Flags, Nanos, Op};
use blklab_disks::{Discipline, Drive, Queued, Span};
use blklab_policy::Prefetch;

use super::throttle::Throttle;
use super::transfer::{Purpose, Transfer, TransferState};
use crate::DiskLimits;
use crate::slab::{Handle, Slab};

/// How many transfers the scheduler sees, beyond those that the disk is working on.
const WINDOW: usize = 256;

const DEMAND: usize = 0;
const PREFETCH: usize = 1;
const FREE: usize = 2;

#[derive(Clone, Copy)]
struct WindowEntry {
    transfer: Handle,
    start: Bytes,
    end: Bytes,
    op: Op,
    is_throttled: bool,
    is_as_recorded: bool,
}

fn changes_data(op: Op) -> bool {
    op == Op::Write || op.invalidates()
}

impl WindowEntry {
    fn overlaps(&self, span: Span) -> bool {
        (self.start < span.end()) & (span.offset < self.end)
    }

    #[inline]
    fn must_precede(&self, later: &TransferState) -> bool {
        match (self.op, later.command.op) {
            // Only a lower tier is sent this flag. A disk gets a flush of its own.
            (earlier, _) if later.flags.contains(Flags::PREFLUSH) && changes_data(earlier) => true,
            // The cache still has what it is writing in the background.
            (earlier, Op::Flush) => changes_data(earlier) && !self.is_throttled,
            (Op::Flush, _) => later.after_flush,
            (Op::Read, Op::Write) | (Op::Write, Op::Read)
                if self.is_as_recorded && later.is_as_recorded =>
            {
                false
            }
            (a, b) => self.overlaps(later.command.span) && (changes_data(a) || changes_data(b)),
        }
    }
}

pub(crate) struct Queue {
    pub(crate) limits: DiskLimits,
    /// Whether a transfer waits for earlier ones that it conflicts with.
    orders_overlaps: bool,
    backlog: VecDeque<Handle>,
    window: Vec<WindowEntry>,
    /// How many entries of the window are anything but a read.
    non_reads: usize,
    /// What could start now, by class, each in the order of submission.
    ready: [VecDeque<(u64, Bytes, Handle)>; 3],
    pub(super) throttle: Throttle,
    /// A prefetch that the drive holds behind the I/O under way, and that nothing can overtake.
    next_in_drive: Option<Handle>,
    /// What the drive was last given to choose from. It is kept only for its allocation.
    offer: Vec<Queued>,
    running: usize,
    /// How many of those have left the window.
    untracked: usize,
    /// Where the last read or write to start will end.
    pub(crate) head: Bytes,
    writes_running: usize,
    writing_since: Nanos,
    writing_time: Nanos,
}

fn class(transfer: &TransferState) -> usize {
    match transfer.purpose {
        Purpose::Prefetch(Prefetch::Free) => FREE,
        Purpose::Prefetch(_) => PREFETCH,
        _ => DEMAND,
    }
}

impl Queue {
    pub(crate) fn new(limits: DiskLimits, orders_overlaps: bool) -> Self {
        Self {
            limits,
            orders_overlaps,
            backlog: VecDeque::new(),
            window: Vec::new(),
            non_reads: 0,
            ready: Default::default(),
            throttle: Throttle::new(limits.depth, 1),
            next_in_drive: None,
            offer: Vec::new(),
            running: 0,
            untracked: 0,
            head: Bytes::ZERO,
            writes_running: 0,
            writing_since: Nanos::ZERO,
            writing_time: Nanos::ZERO,
        }
    }

    pub(crate) fn outstanding(&self) -> usize {
        self.window.len() + self.backlog.len() + self.untracked
    }

    /// Whether any background writes are being held back.
    pub(crate) fn is_throttling(&self) -> bool {
        self.throttle.holds_any()
    }

    /// Whether more transfers wait than the scheduler sees, by as many as could end together.
    pub(crate) fn has_backlog(&self) -> bool {
        self.backlog.len() > self.limits.depth
    }

    /// The transfers that the scheduler sees.
    pub(crate) fn in_window(&self) -> impl Iterator<Item = Handle> {
        self.window.iter().map(|entry| entry.transfer)
    }

    /// Whether a write to `span` could start now without overtaking anything that it must follow.
    pub(crate) fn is_clear(&self, span: Span) -> bool {
        self.backlog.is_empty() && !self.window.iter().any(|entry| entry.overlaps(span))
    }

    /// For how long, in all, the disk has had a write under way.
    pub(crate) fn writing_time(&self, now: Nanos) -> Nanos {
        match self.writes_running {
            0 => self.writing_time,
            _ => self.writing_time + (now - self.writing_since),
        }
    }

    pub(crate) fn submit(&mut self, handle: Handle, transfers: &mut Slab<Transfer>) {
        self.backlog.push_back(handle);
        self.admit(transfers);
    }

    fn admit(&mut self, transfers: &mut Slab<Transfer>) {
        while self.window.len() < WINDOW + self.limits.depth
            && let Some(handle) = self.backlog.pop_front()
        {
            let only_reads = self.non_reads == 0 && transfers[handle].state.command.op == Op::Read;
            if self.orders_overlaps && !only_reads {
                let later = transfers[handle].state;
                let is_plain = later.command.op != Op::Flush
                    && !(later.after_flush || later.flags.contains(Flags::PREFLUSH));
                // The first test settles nearly all of a long window, and is the quicker.
                let near =
                    (self.window.iter()).filter(|s| s.overlaps(later.command.span) | !is_plain);
                for entry in near.filter(|s| s.must_precede(&later)) {
                    transfers[entry.transfer].dependents.push(handle);
                    transfers[handle].state.blockers += 1;
                }
            }
            let transfer = &mut transfers[handle].state;
            self.enter_window(handle, transfer);
            if transfer.blockers == 0 {
                self.make_ready(handle, transfer);
            }
        }
    }

    pub(crate) fn enter_window(&mut self, handle: Handle, transfer: &mut TransferState) {
        let (op, span) = (transfer.command.op, transfer.command.span);
        transfer.window_index = Some(self.window.len() as u32);
        self.non_reads += usize::from(op != Op::Read);
        self.window.push(WindowEntry {
            transfer: handle,
            start: span.offset,
            end: span.end(),
            op,
            is_throttled: transfer.is_throttled,
            is_as_recorded: transfer.is_as_recorded,
        });
    }

    pub(crate) fn make_ready(&mut self, handle: Handle, transfer: &TransferState) {
        let ready = &mut self.ready[class(transfer)];
        // A flush has no address, and goes next under any discipline that looks for one.
        let address = match transfer.command.op {
            Op::Flush => Bytes::MAX,
            _ => transfer.command.span.offset,
        };
        if transfer.is_throttled {
            return self.throttle.hold(address, handle);
        }
        let item = (transfer.sequence, address, handle);
        if ready.back().is_none_or(|last| last.0 < item.0) {
            ready.push_back(item);
        } else {
            ready.insert(ready.partition_point(|other| other.0 < item.0), item);
        }
    }

    /// One of the transfers that `handle` waited for is over. Returns whether it can now start.
    #[inline]
    pub(crate) fn unblock(&mut self, handle: Handle, transfer: &mut TransferState) -> bool {
        transfer.blockers -= 1;
        let is_ready = transfer.blockers == 0 && transfer.window_index.is_some();
        if is_ready {
            self.make_ready(handle, transfer);
        }
        is_ready
    }

    /// What the throttle lets through joins the end of the queue, however long ago it was submitted.
    #[inline]
    pub(crate) fn release_throttled(&mut self, now: Nanos) {
        while let Some((address, write)) = self.throttle.release(now) {
            let ready = &mut self.ready[DEMAND];
            ready.push_back((ready.back().map_or(0, |last| last.0), address, write));
        }
    }

    /// Takes the transfer that is to start now, if there is one. A modelled `drive` has a say.
    #[inline]
    pub(crate) fn pick(
        &mut self,
        now: Nanos,
        drive: Option<&mut (dyn Drive + 'static)>,
        transfers: &mut Slab<Transfer>,
    ) -> Option<Handle> {
        if let Some((.., handle)) = self.ready[FREE].pop_front() {
            return Some(handle);
        }
        self.release_throttled(now);
        if self.running < self.limits.depth.max(1) + self.untracked {
            return (self.next_in_drive.take())
                .or_else(|| self.chosen_by(drive?, now, transfers))
                .or_else(|| self.next_ready());
        }
        // A prefetch queue with an order of its own is a driver's, which keeps two requests in the
        // drive (Patterson 1997, section 5.3.5).
        let is_separate = self.limits.prefetch_queue != self.limits.queue;
        let holds_one = self.running == 1 && self.next_in_drive.is_none();
        if is_separate && holds_one && self.ready[DEMAND].is_empty() {
            self.next_in_drive = self.next_ready();
        }
        None
    }

    /// The class that is served next, and its order.
    #[inline]
    fn next_class(&self) -> (usize, Discipline) {
        if self.ready[DEMAND].is_empty() {
            (PREFETCH, self.limits.prefetch_queue)
        } else {
            (DEMAND, self.limits.queue)
        }
    }

    /// Lets a drive that reorders commands choose among the oldest, unless the host sorts them.
    #[inline]
    fn chosen_by(
        &mut self,
        drive: &mut dyn Drive,
        now: Nanos,
        transfers: &mut Slab<Transfer>,
    ) -> Option<Handle> {
        let (class, discipline) = self.next_class();
        let ready = &mut self.ready[class];
        if ready.len() < 2 || discipline != Discipline::Fifo || drive.reorder_depth() < 2 {
            return None;
        }
        self.offer.clear();
        for (.., handle) in ready.iter().take(drive.reorder_depth()) {
            let transfer = &mut transfers[*handle].state;
            transfer.offered = transfer.offered.min(now);
            self.offer
                .push(Queued::new(transfer.command, transfer.offered));
        }
        let chosen = ready.remove(drive.choose(now, &self.offer));
        chosen.map(|(.., handle)| handle)
    }

    fn next_ready(&mut self) -> Option<Handle> {
        let (class, discipline) = self.next_class();
        let ready = &mut self.ready[class];
        if discipline == Discipline::Fifo {
            return ready.pop_front().map(|(.., handle)| handle);
        }
        let distance = |address: Bytes| match discipline {
            _ if address == Bytes::MAX => 0,
            Discipline::Sstf => address.0.abs_diff(self.head.0),
            _ => address.0.wrapping_sub(self.head.0),
        };
        let positions = ready.iter().enumerate();
        let (nearest, _) = positions.min_by_key(|(_, item)| distance(item.1))?;
        ready.remove(nearest).map(|(.., handle)| handle)
    }

    /// `transfer` has started, and counts against the device's depth.
    pub(crate) fn occupy(&mut self, transfer: &mut TransferState, now: Nanos) {
        transfer.occupies = true;
        self.running += 1;
        if !transfer.is_throttled {
            self.throttle.note_use(now);
        }
        if transfer.command.op.transfers() {
            self.head = transfer.command.span.end();
        }
        if transfer.command.op == Op::Write {
            self.writing_time = self.writing_time(now);
            self.writing_since = now;
            self.writes_running += 1;
        }
    }

    /// Forgets a transfer that has completed or been killed.
    pub(crate) fn remove(&mut self, handle: Handle, transfers: &mut Slab<Transfer>, now: Nanos) {
        let transfer = &transfers[handle].state;
        if transfer.is_throttled {
            self.throttle.note_end();
        } else {
            self.throttle.note_use(now);
        }
        if transfer.occupies {
            self.running -= 1;
            if transfer.command.op == Op::Write {
                self.writing_time = self.writing_time(now);
                self.writing_since = now;
                self.writes_running -= 1;
            }
        } else if transfer.started.is_none() {
            self.ready[class(transfer)].retain(|item| item.2 != handle);
            self.next_in_drive.take_if(|held| *held == handle);
        }
        match transfer.window_index {
            Some(index) => self.leave_window(index, transfers),
            None => self.untracked -= 1,
        }
    }

    /// Lets a running transfer hold nothing back, by its depth or by overlapping. This is for
    /// requests forwarded to a lower tier, which must get them as it would straight from the trace,
    /// and which keeps them in order itself.
    pub(crate) fn stop_tracking(&mut self, handle: Handle, transfers: &mut Slab<Transfer>) {
        if let Some(index) = transfers[handle].state.window_index.take() {
            self.untracked += 1;
            self.leave_window(index, transfers);
        }
    }

    #[inline]
    fn leave_window(&mut self, index: u32, transfers: &mut Slab<Transfer>) {
        let left = self.window.swap_remove(index as usize);
        self.non_reads -= usize::from(left.op != Op::Read);
        if let Some(moved) = self.window.get(index as usize) {
            transfers[moved.transfer].state.window_index = Some(index);
        }
        self.admit(transfers);
    }
}
