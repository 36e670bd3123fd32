//! Requests in flight: what each waits for, and what is counted when it finishes.

use std::cmp::Reverse;

use blklab_base::{BlockId, BlockRange, Bytes, Extent, Flags, Nanos, Op};
use blklab_policy::{Request, RequestId};

use super::buffers::held_dirty;
use super::{Machine, Message, TierIo, Timer};
use crate::slab::{Handle, grown};
use crate::timed::counters::{DiskUse, FinishedRequest};
use crate::timed::transfer::{Purpose, Waiter};
use crate::{Error, Tag};

/// A request that a pacer has decided to start.
#[derive(Clone, Copy)]
pub(crate) struct Arrival {
    /// Its id is yet to be given.
    pub(crate) request: Request,
    /// When it should have started.
    pub(crate) due: Nanos,
    /// The pacer's own name for it.
    pub(crate) token: u64,
    /// Its row in a breakdown.
    pub(crate) group: u64,
    /// Its window in a history.
    pub(crate) window: u16,
    /// Its time on the trace's own clock.
    pub(crate) trace_time: Nanos,
}

/// One of the trace's requests that has finished.
#[derive(Clone, Copy)]
pub(crate) struct Finish {
    pub(crate) token: u64,
    /// The end of its stall. That is before now if its last bytes came while it used its first.
    pub(crate) time: Nanos,
    /// Whether it waited for a disk I/O of its own, beneath all tiers.
    pub(crate) reached_disk: bool,
}

/// The flags of a request that the reads made for it carry to a lower tier.
const INHERITED_FLAGS: Flags = Flags::SYNC.union(Flags::METADATA).union(Flags::READAHEAD);

#[derive(Default)]
pub(super) struct InFlight {
    /// What it arrived as, whatever the policy makes of it.
    op: Option<Op>,
    extent: Extent,
    blocks: BlockRange,
    tier: u32,
    /// The transfer of the tier above that it carries out, unless it is the trace's own.
    parent: Option<Handle>,
    token: u64,
    group: u64,
    window: u16,
    counted: bool,
    /// How long its process spends on each sector, while later ones may still be arriving.
    use_time: Nanos,
    start: Nanos,
    stalled_until: Nanos,
    /// How many things it waits for. The call to the policy counts as one.
    waits: u32,
    disk_use: DiskUse,
    /// Whether a request that it waited for in a lower tier had a disk I/O of its own.
    reached_disk: bool,
    /// The bytes that the policy has served, stored dirty or forwarded.
    handled: Bytes,
    hits: u64,
    /// A bit for each block that hit, since two parts of a cache may both hold it.
    first_hits: u64,
    more_hits: Vec<u64>,
}

impl InFlight {
    /// The word with the bit for the block at `index`.
    #[inline]
    fn hit_word(&mut self, index: u64) -> &mut u64 {
        match (index / 64).checked_sub(1) {
            None => &mut self.first_hits,
            Some(word) => grown(&mut self.more_hits, word as usize),
        }
    }

    pub(super) fn tier(&self) -> usize {
        self.tier as usize
    }
}

impl Machine {
    #[inline]
    pub(super) fn request(&self, id: RequestId) -> &InFlight {
        &self.requests[self.requests.handle_at(id.0 as usize)]
    }

    /// Whether a request is the trace's own, or one that all the tiers above have forwarded.
    pub(super) fn is_from_trace(&self, id: RequestId) -> bool {
        let parent = self.request(id).parent;
        parent.is_none_or(|parent| match self.transfers[parent].state.purpose {
            Purpose::Forward(id) => self.is_from_trace(id),
            _ => false,
        })
    }

    fn check_fits(&mut self, request: &Request) -> Result<(), Error> {
        self.attach_disk_of(request.extent);
        let (needed, capacity) = (
            request.extent.end(),
            self.capacity_for(request.extent.device),
        );
        if needed > capacity && (request.op.transfers() || request.op.invalidates()) {
            return Err(Error::DiskTooSmall { needed, capacity });
        }
        Ok(())
    }
}

impl TierIo<'_> {
    #[inline]
    fn in_flight(&mut self, id: RequestId) -> &mut InFlight {
        let handle = self.machine.requests.handle_at(id.0 as usize);
        &mut self.machine.requests[handle]
    }

    /// Takes in one of the trace's requests. It cannot finish until it has been
    /// [`handled`](Self::handled).
    pub(crate) fn admit(&mut self, arrival: &Arrival) -> Result<Request, Error> {
        self.machine.check_fits(&arrival.request)?;
        let request = self.open(arrival, None, self.machine.counting, self.machine.use_time);
        if let Some(data) = &mut self.machine.data {
            data.arrived(&request)?;
        }
        Ok(request)
    }

    /// As [`admit`](Self::admit), for the request that a transfer of the tier above becomes.
    pub(crate) fn admit_from_above(&mut self, parent: Handle, window: u16) -> Request {
        let (machine, transfer) = (&*self.machine, &self.machine.transfers[parent]);
        let state = &transfer.state;
        let mut request = Request::new(RequestId::default(), state.command.op, state.extent);
        (request.task, request.flags) = transfer.task_and_flags();
        // The tier above needs all of its own reads before it can use any of them.
        let use_time = match state.purpose {
            Purpose::Forward(id) => machine.request(id).use_time,
            _ => Nanos::ZERO,
        };
        request.position = self.tier.position;
        if request.op.transfers() {
            self.tier.position += machine.block_size.touched(request.extent).count;
        }
        let arrival = Arrival {
            request,
            due: machine.now,
            token: 0,
            group: 0,
            window,
            trace_time: Nanos::ZERO,
        };
        let request = self.open(&arrival, Some(parent), state.counted, use_time);
        self.machine.requests_between_tiers += 1;
        if let Some(data) = &mut self.machine.data {
            data.arrived_from_above(&request, Tag(parent.index()));
        }
        request
    }

    /// Gives a request its id and its state.
    #[inline(always)]
    fn open(
        &mut self,
        arrival: &Arrival,
        parent: Option<Handle>,
        counted: bool,
        use_time: Nanos,
    ) -> Request {
        let (machine, tier, mut request) = (&mut *self.machine, &mut *self.tier, arrival.request);
        let (now, is_real) = (machine.now, machine.devices.is_real());
        let handle = machine.requests.claim();
        request.id = RequestId(handle.index() as u32);
        let blocks = if request.op.transfers() {
            machine.block_size.touched(request.extent)
        } else {
            BlockRange::default()
        };
        let state = &mut machine.requests[handle];
        let mut more_hits = std::mem::take(&mut state.more_hits);
        more_hits.clear();
        *state = InFlight {
            op: Some(request.op),
            extent: request.extent,
            blocks,
            tier: tier.index as u32,
            parent,
            token: arrival.token,
            group: arrival.group,
            window: arrival.window,
            counted,
            use_time,
            // A model that holds a request back has a backlog, and that is part of the wait.
            // On a real disk the fault is ours, and is reported as lateness.
            start: if is_real { now } else { arrival.due },
            stalled_until: now,
            waits: 1,
            disk_use: DiskUse::default(),
            reached_disk: false,
            handled: Bytes::ZERO,
            hits: 0,
            first_hits: 0,
            more_hits,
        };
        tier.inherited = (request.task, request.flags & INHERITED_FLAGS);
        if let (Some(history), true) = (&mut tier.counters.history, counted) {
            history.request_started(arrival.window, held_dirty(&tier.pools, machine.block_size));
        }
        if is_real && counted {
            tier.counters
                .lateness
                .record(now.saturating_sub(arrival.due));
        }
        request
    }

    /// The policy has returned from `request`, and must have dealt with all of it.
    pub(crate) fn handled(&mut self, request: &Request) {
        if request.op.transfers() && self.in_flight(request.id).handled < request.extent.length {
            let Extent { offset, length, .. } = request.extent;
            self.machine.fail(Error::PolicyFault(format!(
                "it ignored part of a {} of {} bytes at offset {}",
                request.op, length.0, offset.0
            )));
        }
        self.tier.inherited = (None, Flags::empty());
        self.end_wait(request.id, self.machine.now);
    }

    #[inline]
    pub(super) fn note_handled(&mut self, id: RequestId, bytes: Bytes) {
        self.in_flight(id).handled += bytes;
    }

    /// Returns how many of `blocks` have hit for the first time in this request.
    #[inline]
    pub(super) fn note_hits(&mut self, id: RequestId, mut blocks: BlockRange) -> u64 {
        let state = self.in_flight(id);
        let before = state.hits;
        while blocks.count > 0 {
            let index = blocks.first.key() - state.blocks.first.key();
            let count = blocks.count.min(64 - index % 64);
            let bits = u64::MAX >> (64 - count) << (index % 64);
            let word = state.hit_word(index);
            let known = std::mem::replace(word, *word | bits) & bits;
            state.hits += count;
            if known != 0 {
                state.hits -= u64::from(known.count_ones());
            }
            blocks = blocks.skip(count);
        }
        state.hits - before
    }

    pub(super) fn forget_hit(&mut self, id: RequestId, block: BlockId) {
        let state = self.in_flight(id);
        if state.blocks.contains(block) {
            let index = block.key() - state.blocks.first.key();
            let (word, bit) = (state.hit_word(index), 1 << (index % 64));
            let had_hit = std::mem::replace(word, *word & !bit) & bit != 0;
            state.hits -= u64::from(had_hit);
        }
    }

    pub(super) fn arrived_as_read(&self, id: RequestId) -> bool {
        self.machine.request(id).op == Some(Op::Read)
    }

    pub(super) fn misses_so_far(&self, id: RequestId) -> u64 {
        let state = self.machine.request(id);
        state.blocks.count - state.hits
    }

    /// How long a process works through a request before it reaches `offset`.
    #[inline]
    pub(super) fn slack_before(&self, id: RequestId, offset: Bytes) -> Nanos {
        let state = self.machine.request(id);
        state.use_time * offset.saturating_sub(state.extent.offset).sectors().0
    }

    /// Makes a request wait for all of `transfer`, if that is unfinished.
    #[inline]
    pub(super) fn wait_for_all(&mut self, request: RequestId, transfer: Handle) {
        let waiter = Waiter {
            request,
            until: Bytes::MAX,
            slack: Nanos::ZERO,
        };
        self.wait_for(waiter, transfer);
    }

    /// Makes a request wait for some bytes of a transfer. Returns false if they have arrived.
    #[inline]
    pub(super) fn wait_for(&mut self, waiter: Waiter, handle: Handle) -> bool {
        if !self.machine.transfers.is_live(handle) {
            return false;
        }
        let disk_use = self.in_flight(waiter.request).disk_use;
        self.in_flight(waiter.request).disk_use = self.with_wait_for(disk_use, handle);
        let transfer = &mut self.machine.transfers[handle];
        if transfer.state.has_delivered(waiter.until, self.machine.now) {
            return false;
        }
        transfer.state.needed_until = transfer.state.needed_until.max(waiter.until);
        if waiter.until < transfer.state.extent.end()
            && let Some(time) = transfer.state.arrival(waiter.until)
        {
            self.wait_until(waiter.request, time, waiter.slack);
            return true;
        }
        match transfer.waiters.last_mut() {
            Some(last) if (last.request, last.slack) == (waiter.request, waiter.slack) => {
                last.until = last.until.max(waiter.until);
            }
            _ => {
                transfer.waiters.push(waiter);
                self.in_flight(waiter.request).waits += 1;
            }
        }
        true
    }

    pub(super) fn wait_until(&mut self, id: RequestId, time: Nanos, slack: Nanos) {
        self.in_flight(id).waits += 1;
        self.machine
            .timers
            .push(Reverse((time, Timer::EndWait(id.0, slack))));
    }

    #[inline]
    pub(super) fn end_wait(&mut self, id: RequestId, stalled_until: Nanos) {
        let state = self.in_flight(id);
        state.stalled_until = state.stalled_until.max(stalled_until);
        state.waits -= 1;
        if state.waits == 0 {
            self.finish(id);
        }
    }

    fn finish(&mut self, id: RequestId) {
        let machine = &mut *self.machine;
        let handle = machine.requests.handle_at(id.0 as usize);
        let state = &machine.requests[handle];
        if let (true, Some(op)) = (state.counted, state.op) {
            self.tier.counters.request_finished(&FinishedRequest {
                op,
                device: state.extent.device,
                group: state.group,
                window: state.window,
                accesses: state.blocks.count,
                misses: state.blocks.count - state.hits,
                stall: state.stalled_until - state.start,
                disk_use: state.disk_use,
            });
        }
        let (token, time) = (state.token, state.stalled_until);
        let reached_disk =
            state.reached_disk || state.disk_use.made_io && !self.tier.has_tier_below;
        if let Some(parent) = state.parent {
            for waiter in &machine.transfers[parent].waiters {
                let above = machine.requests.handle_at(waiter.request.0 as usize);
                machine.requests[above].reached_disk |= reached_disk;
            }
            machine.requests_between_tiers -= 1;
            machine.messages.push_back(Message::Up(parent, time));
        } else {
            machine.finished.push_back(Finish {
                token,
                time,
                reached_disk,
            });
        }
        machine.requests.free(handle);
        if let Some(data) = &mut machine.data {
            data.acknowledged(id);
        }
    }
}
