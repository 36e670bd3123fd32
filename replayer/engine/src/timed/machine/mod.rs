//! The host that a stack's caches run on.
//!
//! A [`Machine`] has what the tiers share: the clock, the devices, and the requests and transfers in
//! flight. A [`Tier`] has one cache's buffers and counters. A policy acts on both through a
//! [`TierIo`], whose methods are spread over this module's files.

mod actions;
mod buffer_table;
mod buffers;
mod byte_range;
mod cache_device;
mod dispatch;
mod gather;
mod record;
mod requests;
mod slots;
mod write_back;

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};
use std::sync::Arc;

use blklab_base::{BlockSize, Bytes, Catalog, DeviceId, Extent, Flags, MAX_ADDRESS, Nanos, TaskId};
use blklab_disks::DiskModel;
use blklab_policy::{DiskId, PoolSpec, RequestId};

use self::buffer_table::BufferTable;
use self::buffers::PoolState;
use self::cache_device::DeviceState;
use self::gather::Gathering;
use self::requests::InFlight;
pub(crate) use self::requests::{Arrival, Finish};
use self::slots::Slots;
use self::write_back::Drain;
use super::counters::Counters;
use super::data::{Data, NoPayloads};
use super::devices::{Devices, Role};
use super::layout::Layout;
use super::log_buffer::{LogBuffer, submission};
use super::queue::Queue;
use super::transfer::{Row, Transfer};
use crate::slab::{Handle, Slab, grown};
use crate::{Error, Payloads};

/// Something that happens at a set time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Timer {
    /// One of this request's waits ends, with this much [slack](super::transfer::Waiter::slack).
    EndWait(u32, Nanos),
    /// This tier's policy asked to be woken.
    Wake(u32),
}

/// What one tier has for another. The event loop passes it on before any time goes by.
pub(crate) enum Message {
    /// This transfer has started, and is to become a request to the tier below.
    Down(Handle),
    /// The request that this transfer became has finished, and its stall ended at this time.
    Up(Handle, Nanos),
}

/// The disks at the bottom of the stack.
pub(crate) struct Disks {
    /// Their kind, unless they are real.
    model: Option<DiskModel>,
    /// For models that draw service times at random.
    seed: u64,
    layout: Layout,
    /// The tier that uses them.
    tier: usize,
    /// The row and the capacity of each disk that has been used.
    attached: Vec<Option<(Row, Bytes)>>,
}

impl Disks {
    pub(crate) fn new(model: Option<DiskModel>, seed: u64, layout: Layout, tier: usize) -> Self {
        Self {
            model,
            seed,
            layout,
            tier,
            attached: Vec::new(),
        }
    }
}

pub(crate) struct Machine {
    pub(crate) now: Nanos,
    pub(crate) block_size: BlockSize,
    pub(crate) devices: Devices,
    /// Off during the warm-up and the final read-back.
    pub(crate) counting: bool,
    /// The first error inside a call from a policy, since such calls cannot return one.
    pub(crate) fault: Option<Error>,
    pub(crate) data: Option<Box<Data>>,
    /// The trace's requests that have finished, for the pacer to collect.
    pub(crate) finished: VecDeque<Finish>,
    pub(crate) messages: VecDeque<Message>,
    /// How many I/Os have been submitted to the disks.
    pub(crate) disk_ios: u64,
    /// How many of those were misses, or forwarded requests.
    pub(crate) demand_ios: u64,
    /// The sizes that the trace gives for its devices.
    pub(crate) device_sizes: Vec<Option<Bytes>>,
    /// Takes the disks' commands as they complete, if they are to be logged.
    pub(crate) log: Option<Box<LogBuffer>>,

    disks: Disks,
    /// Time that a process spends on a sector. Zero unless the pace is serial.
    use_time: Nanos,
    requests: Slab<InFlight>,
    /// How many of those came from a tier above, and not from the trace.
    requests_between_tiers: usize,
    transfers: Slab<Transfer>,
    /// How many transfers have been submitted.
    sequence: u64,
    timers: BinaryHeap<Reverse<(Nanos, Timer)>>,
}

impl Machine {
    pub(crate) fn new(
        devices: Devices,
        disks: Disks,
        block_size: BlockSize,
        use_time: Nanos,
        data: Option<Box<Data>>,
    ) -> Self {
        Self {
            now: Nanos::ZERO,
            block_size,
            devices,
            counting: true,
            fault: None,
            data,
            finished: VecDeque::new(),
            messages: VecDeque::new(),
            disk_ios: 0,
            demand_ios: 0,
            device_sizes: Vec::new(),
            log: None,
            disks,
            use_time,
            requests: Slab::default(),
            requests_between_tiers: 0,
            transfers: Slab::default(),
            sequence: 0,
            timers: BinaryHeap::new(),
        }
    }

    /// How many of the trace's requests are unfinished.
    #[inline]
    pub(crate) fn requests_in_flight(&self) -> usize {
        self.requests.len() - self.requests_between_tiers
    }

    pub(crate) fn has_transfers(&self) -> bool {
        self.transfers.len() > 0
    }

    /// The most memory that requests and transfers have taken.
    pub(crate) fn queued_memory(&self) -> Bytes {
        // Each also has a list or two, and a place in a queue.
        const LISTS: usize = 160;
        Bytes((self.requests.memory(LISTS / 2) + self.transfers.memory(LISTS)) as u64)
    }

    /// Gives the log all commands that none is still to come before. At the end, that is all.
    pub(crate) fn write_log(&mut self, catalog: &Arc<Catalog>, is_end: bool) -> Result<(), Error> {
        let Some(log) = &mut self.log else {
            return Ok(());
        };
        let unfinished = self.transfers.live().filter_map(|t| submission(&t.state));
        let horizon = if is_end { Nanos::MAX } else { self.now };
        log.write(unfinished.fold(horizon, Nanos::min), catalog)
    }

    /// The tier that made `transfer`.
    #[inline]
    pub(crate) fn tier_of(&self, transfer: Handle) -> usize {
        self.devices[self.transfers[transfer].state.row].tier
    }

    /// Catches up with a real clock.
    #[inline]
    pub(crate) fn read_clock(&mut self) {
        if let Some(time) = self.devices.clock() {
            self.now = self.now.max(time);
        }
    }

    /// Lets time pass until `deadline` at the latest. If a device completes a transfer, it stops
    /// there and returns that.
    #[inline]
    pub(crate) fn wait(&mut self, deadline: Nanos) -> Result<Option<Handle>, Error> {
        let payloads: &mut dyn Payloads = match &mut self.data {
            Some(data) => data.as_mut(),
            None => &mut NoPayloads,
        };
        let (time, tag) = self.devices.wait(deadline, payloads)?;
        self.now = self.now.max(time);
        if self.now == Nanos::MAX {
            return Err(Error::TimeOverflow);
        }
        Ok(tag.map(|tag| self.transfers.handle_at(tag.0)))
    }

    /// When the next timer is due.
    #[inline]
    pub(crate) fn next_timer(&self) -> Option<Nanos> {
        self.timers.peek().map(|Reverse((time, _))| *time)
    }

    /// Fires the next timer, which is due. Returns the tier that it concerns, and whether that
    /// tier's policy is to be woken.
    pub(crate) fn fire_timer(&mut self, tiers: &mut [Tier]) -> Option<(usize, bool)> {
        let fired = self.timers.pop()?;
        match fired.0 {
            (time, Timer::EndWait(id, slack)) => {
                let index = self.request(RequestId(id)).tier();
                let mut io = TierIo::new(self, &mut tiers[index]);
                io.end_wait(RequestId(id), time.saturating_sub(slack));
                Some((index, false))
            }
            (_, Timer::Wake(tier)) => {
                while self.timers.peek() == Some(&fired) {
                    self.timers.pop();
                }
                Some((tier as usize, true))
            }
        }
    }

    /// Learns the size of the disk that holds `extent`, so that nothing is prefetched past it.
    #[inline]
    pub(crate) fn attach_disk_of(&mut self, extent: Extent) {
        self.disk_row(self.disks.layout.locate(extent).0);
    }

    /// The row of one of the disks, which is added to the table when it is first needed.
    #[inline]
    fn disk_row(&mut self, disk: DiskId) -> Row {
        match self.disks.attached.get(disk.index()) {
            Some(Some((row, _))) => *row,
            _ => self.attach_disk(disk),
        }
    }

    #[cold]
    fn attach_disk(&mut self, disk: DiskId) -> Row {
        let (tier, role) = (self.disks.tier, Role::Disk(disk));
        let (row, error) = match &self.disks.model {
            Some(model) => match self.disks.layout.raid() {
                Some(map) => {
                    let is_logged = self.log.is_some();
                    (
                        self.devices.add_array(tier, role, model, map, is_logged),
                        None,
                    )
                }
                None => {
                    let model = model.for_device(DeviceId(disk.0 as u16), self.disks.seed);
                    (self.devices.add_model(tier, role, &model), None)
                }
            },
            None => self.devices.add_real(tier, role, disk),
        };
        if let Some(error) = error {
            self.fail(error);
        }
        let capacity = self.devices[row].queue.limits.capacity;
        let attached = (row, capacity.unwrap_or(MAX_ADDRESS));
        *grown(&mut self.disks.attached, disk.index()) = Some(attached);
        row
    }

    /// How much of one of the trace's devices the disks can hold.
    #[inline]
    fn capacity_for(&self, device: DeviceId) -> Bytes {
        let own_disk = || Some((*self.disks.attached.get(device.index())?)?.1);
        let capacity = self.disks.layout.capacity_for(device).or_else(own_disk);
        capacity.unwrap_or(MAX_ADDRESS)
    }

    fn fail(&mut self, error: Error) {
        self.fault.get_or_insert(error);
    }

    /// Checks what a crash at this moment would lose, if that was asked for.
    #[inline]
    pub(crate) fn check_crash(&mut self, tiers: &[Tier]) {
        if let Some(data) = self.data.as_mut().filter(|data| data.checks_crashes()) {
            let surviving = tiers.iter().flat_map(Tier::durable_dirty_buffers);
            data.check_crash(&surviving.collect::<Vec<_>>(), &self.disks.layout);
        }
    }
}

/// The engine's side of one cache.
pub(crate) struct Tier {
    /// Its place in the stack, from the top.
    index: usize,
    pub(crate) counters: Counters,
    /// Its policy's settings that no real cache could have, for an error to name.
    what_ifs: Vec<String>,
    /// The device that it sits on. Without one it is memory.
    pub(crate) cache_device: Option<Row>,
    device: DeviceState,
    /// Whether what it sends down goes to another tier. It then sees a disk for each of the
    /// trace's devices.
    has_tier_below: bool,
    layout: Layout,
    /// The row of each disk that it has used.
    pub(crate) disks: Vec<Option<Row>>,

    buffers: BufferTable,
    drain: Drain,
    pools: Vec<PoolState>,
    gathering: Gathering,
    /// The task and flags that reads inherit from the request that the policy is handling.
    inherited: (Option<TaskId>, Flags),
    /// How many block accesses the tier above has sent it.
    position: u64,
    /// Its devices that may be able to start something.
    to_poll: Vec<Row>,
    /// The read that the policy is being offered to piggyback on.
    starting: Option<Handle>,
}

impl Tier {
    /// The tier at `index` of the stack on `machine`, in memory or on `device`.
    pub(crate) fn new(
        machine: &mut Machine,
        index: usize,
        device: Option<Row>,
        pools: &[PoolSpec],
        counters: Counters,
        what_ifs: Vec<String>,
    ) -> Self {
        let has_tier_below = index < machine.disks.tier;
        if let (Some(data), Some(_)) = (&mut machine.data, device) {
            data.add_cache_device(index);
        }
        Self {
            index,
            counters,
            what_ifs,
            cache_device: device,
            device: DeviceState::new(Slots::new(pools, machine.block_size)),
            has_tier_below,
            layout: if has_tier_below {
                Layout::Separate
            } else {
                machine.disks.layout.clone()
            },
            disks: Vec::new(),
            buffers: BufferTable::new(machine.block_size),
            drain: Drain::default(),
            pools: pools.iter().copied().map(PoolState::new).collect(),
            gathering: Gathering::default(),
            inherited: (None, Flags::empty()),
            position: 0,
            to_poll: Vec::new(),
            starting: None,
        }
    }
}

/// One tier, with the machine that it runs on. This is the [`Io`](blklab_policy::Io) of its policy.
pub(crate) struct TierIo<'a> {
    pub(crate) machine: &'a mut Machine,
    tier: &'a mut Tier,
}

impl<'a> TierIo<'a> {
    #[inline]
    pub(crate) fn new(machine: &'a mut Machine, tier: &'a mut Tier) -> Self {
        Self { machine, tier }
    }

    /// The row of what the policy knows as `disk`.
    #[inline]
    fn row(&mut self, disk: DiskId) -> Row {
        self.used_row(disk).unwrap_or_else(|| self.attach(disk))
    }

    #[inline]
    fn used_row(&self, disk: DiskId) -> Option<Row> {
        *self.tier.disks.get(disk.index())?
    }

    #[inline]
    fn used_queue(&self, disk: DiskId) -> Option<&Queue> {
        Some(&self.machine.devices[self.used_row(disk)?].queue)
    }

    #[cold]
    fn attach(&mut self, disk: DiskId) -> Row {
        let row = if self.tier.has_tier_below {
            self.machine.devices.add_tier(self.tier.index, disk)
        } else {
            self.machine.disk_row(disk)
        };
        *grown(&mut self.tier.disks, disk.index()) = Some(row);
        row
    }
}
