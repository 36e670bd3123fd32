//! The table of a stack's devices: its disks, the devices that its caches sit on, and the lower
//! tiers, each of which is a device to the tier above.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::{Index, IndexMut};

use blklab_base::{Bytes, Nanos};
use blklab_disks::{
    DiskModel, Drive, Endurance, Extrapolation, Place, Ride, Service, Span, Surroundings,
};
use blklab_policy::DiskId;

use super::counters::DiskCounters;
use super::data_paths::Paths;
use super::queue::Queue;
use super::raid::RaidArray;
use super::raid_map::RaidMap;
use super::throttle::Throttle;
use super::transfer::{Purpose, Row, Transfer, TransferState};
use crate::slab::{Handle, Slab};
use crate::{Backend, DataPaths, DiskLimits, Error, Order, Payloads, Tag};

/// How many of its own reads and writes a tier may have under way in the tier below, for each of
/// the trace's devices. Requests that it forwards are not counted.
const TIER_DEPTH: usize = 256;

/// What a device is to the tier that uses it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// It is behind the cache, and the policy knows it by this number.
    Disk(DiskId),
    /// It holds the cache.
    Cache,
}

/// What carries out a device's commands.
enum DeviceBackend {
    Model(Box<dyn Drive>),
    /// The real target, which knows the device by this number.
    Real(DiskId),
    /// The next tier down.
    Tier,
    /// The table's array.
    Array,
}

pub(crate) struct Device {
    /// The one tier that sends it I/O.
    pub(crate) tier: usize,
    pub(crate) role: Role,
    backend: DeviceBackend,
    pub(crate) queue: Queue,
    pub(crate) endurance: Option<Endurance>,
    /// The time before a random read's first byte, if it is the model of a cache's device.
    pub(crate) startup: Nanos,
    /// Absent until something has been counted.
    pub(crate) counters: Option<DiskCounters>,
}

impl Device {
    /// Whether its commands become requests to the next tier down.
    #[inline]
    pub(crate) fn is_tier(&self) -> bool {
        matches!(self.backend, DeviceBackend::Tier)
    }

    /// Takes the transfer that is to start now, if there is one.
    #[inline]
    pub(crate) fn pick(&mut self, now: Nanos, transfers: &mut Slab<Transfer>) -> Option<Handle> {
        let drive = match &mut self.backend {
            DeviceBackend::Model(drive) => Some(drive.as_mut()),
            _ => None,
        };
        self.queue.pick(now, drive, transfers)
    }

    /// Its number, if it is one of the disks at the bottom of the stack.
    #[inline]
    pub(crate) fn storage_disk(&self) -> Option<DiskId> {
        match self.role {
            Role::Disk(disk) if !self.is_tier() => Some(disk),
            _ => None,
        }
    }

    #[inline]
    pub(crate) fn counters_mut(&mut self) -> &mut DiskCounters {
        self.counters.get_or_insert_default()
    }
}

/// Real rows follow the wall clock and modelled ones jump from event to event, so a table has only
/// one of the two kinds.
pub(crate) struct Devices {
    rows: Vec<Device>,
    /// Serves every real row, so that one wait covers them all.
    real: Option<Box<dyn Backend>>,
    /// The disks behind the bottom tier, if they have redundancy. They are then one row.
    array: Option<Box<RaidArray>>,
    /// What the modelled disks share on their way to the cache.
    paths: Option<Paths>,
    /// The modelled commands under way, by their end and then by the order in which they started.
    completions: BinaryHeap<Reverse<(Nanos, u64, Tag)>>,
    started: u64,
    /// When the latest request was due, and its time in the trace, if a model has a use for that.
    pub(crate) trace_clock: Option<(Nanos, Nanos)>,
}

impl Devices {
    pub(crate) fn new(real: Option<Box<dyn Backend>>, paths: Option<DataPaths>) -> Self {
        Self {
            rows: Vec::new(),
            real,
            array: None,
            paths: paths.map(Paths::new),
            completions: BinaryHeap::new(),
            started: 0,
            trace_clock: None,
        }
    }

    pub(crate) fn add_model(&mut self, tier: usize, role: Role, model: &DiskModel) -> Row {
        debug_assert!(self.real.is_none());
        let drive = model.drive();
        let limits = DiskLimits::of_model(model, drive.as_ref());
        let throttle = Throttle::new(limits.depth.max(drive.reorder_depth()), 1);
        let row = self.add(tier, role, DeviceBackend::Model(drive), limits);
        if role == Role::Cache {
            self[row].startup = model.startup();
        }
        self[row].queue.throttle = throttle;
        self[row].endurance = model.endurance();
        row
    }

    pub(crate) fn add_array(
        &mut self,
        tier: usize,
        role: Role,
        model: &DiskModel,
        map: RaidMap,
        is_logged: bool,
    ) -> Row {
        let array = self
            .array
            .insert(RaidArray::new(model, map, is_logged).into());
        let (limits, throttle) = (array.limits(), array.throttle());
        let row = self.add(tier, role, DeviceBackend::Array, limits);
        self[row].queue.throttle = throttle;
        self[row].endurance = model.endurance();
        row
    }

    /// The commands that the array's members have completed, if the device in `row` is the array
    /// and is logged. Each has its member as its row, and comes with its end.
    pub(crate) fn take_member_ios(&mut self, row: Row) -> Option<Vec<(Transfer, Nanos)>> {
        let is_array = matches!(self.rows[row.index()].backend, DeviceBackend::Array);
        Some(self.array.as_mut().filter(|_| is_array)?.take_completed())
    }

    /// The array that `device` stands for, if it does.
    pub(crate) fn array_of(&self, device: Option<&Device>) -> Option<&RaidArray> {
        let is_array = matches!(device?.backend, DeviceBackend::Array);
        self.array.as_deref().filter(|_| is_array)
    }

    /// What has been counted of each drive, an array's members among them.
    pub(crate) fn hardware_counters(&self) -> impl Iterator<Item = &DiskCounters> {
        let drives = self.rows.iter().filter_map(|device| match device.backend {
            DeviceBackend::Tier | DeviceBackend::Array => None,
            _ => device.counters.as_ref(),
        });
        drives.chain(self.array.iter().flat_map(|array| array.counters()))
    }

    /// Adds the real target's `disk`. The row is there even if asking for its limits fails.
    pub(crate) fn add_real(
        &mut self,
        tier: usize,
        role: Role,
        disk: DiskId,
    ) -> (Row, Option<Error>) {
        let (limits, error) = match target(&mut self.real).limits(disk) {
            Ok(limits) => (limits, None),
            Err(error) => (DiskLimits::default(), Some(error)),
        };
        let row = self.add(tier, role, DeviceBackend::Real(disk), limits);
        (row, error)
    }

    /// Adds the tier below `tier`, as the `disk` of that one.
    pub(crate) fn add_tier(&mut self, tier: usize, disk: DiskId) -> Row {
        let limits = DiskLimits::new(TIER_DEPTH, None);
        self.add(tier, Role::Disk(disk), DeviceBackend::Tier, limits)
    }

    fn add(&mut self, tier: usize, role: Role, backend: DeviceBackend, limits: DiskLimits) -> Row {
        // A flush of a cache's device does not wait for writes, and the tier orders the rest.
        let orders_overlaps = role != Role::Cache;
        self.rows.push(Device {
            tier,
            role,
            backend,
            queue: Queue::new(limits, orders_overlaps),
            endurance: None,
            startup: Nanos::ZERO,
            counters: None,
        });
        Row(self.rows.len() as u32 - 1)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = &Device> {
        self.rows.iter()
    }

    /// The sum over all recorded disks, if there are any.
    pub(crate) fn extrapolation(&self) -> Option<Extrapolation> {
        let mut sum = None;
        for device in &self.rows {
            if let DeviceBackend::Model(drive) = &device.backend
                && let Some(counts) = drive.extrapolation()
            {
                *sum.get_or_insert_default() += counts;
            }
        }
        sum
    }

    pub(crate) fn reset_counters(&mut self) {
        for device in &mut self.rows {
            device.counters = None;
            if let DeviceBackend::Model(drive) = &mut device.backend {
                drive.take_background_work();
            }
        }
        if let Some(array) = &mut self.array {
            array.reset_counters();
        }
    }

    #[inline]
    pub(crate) fn is_real(&self) -> bool {
        self.real.is_some()
    }

    /// Starts `transfer`, and returns its timing if that is already known. `settled` is its timing
    /// if the device has no say in it. It is for the caller to pass a tier's transfers on.
    #[inline]
    pub(crate) fn start(
        &mut self,
        now: Nanos,
        tag: Tag,
        transfer: &TransferState,
        settled: Option<Service>,
        payloads: &mut dyn Payloads,
    ) -> Result<Option<Service>, Error> {
        let device = &mut self.rows[transfer.row.index()];
        match &mut device.backend {
            DeviceBackend::Model(drive) => {
                if let Some((due, trace_time)) = self.trace_clock {
                    let others = device.queue.outstanding().saturating_sub(1);
                    drive.observe(Surroundings::new(
                        trace_time + now.saturating_sub(due),
                        others,
                    ));
                }
                let service = settled.unwrap_or_else(|| {
                    let service = drive.start(now, &transfer.command);
                    via_paths(&mut self.paths, device.role, now, tag, transfer, service)
                });
                self.started += 1;
                self.completions
                    .push(Reverse((service.end, self.started, tag)));
                Ok(Some(service))
            }
            DeviceBackend::Real(disk) => {
                let order = order(tag, *disk, transfer, settled);
                target(&mut self.real).start(now, &order, payloads)
            }
            DeviceBackend::Tier => Ok(None),
            DeviceBackend::Array => {
                let service = settled.or_else(|| self.array.as_mut()?.start(now, tag, transfer));
                if let Some(service) = service {
                    self.started += 1;
                    self.completions
                        .push(Reverse((service.end, self.started, tag)));
                }
                Ok(service)
            }
        }
    }

    /// As [`Backend::wait`], for all modelled or real rows at once.
    #[inline]
    pub(crate) fn wait(
        &mut self,
        deadline: Nanos,
        payloads: &mut dyn Payloads,
    ) -> Result<(Nanos, Option<Tag>), Error> {
        if let Some(real) = &mut self.real {
            return real.wait(deadline, payloads);
        }
        if let Some(array) = &mut self.array {
            let next = self.completions.peek().map_or(deadline, |next| next.0.0);
            if let Some((end, tag)) = array.run_until(next.min(deadline)) {
                return Ok((end, Some(tag)));
            }
        }
        Ok(match self.completions.peek() {
            Some(&Reverse((end, _, tag))) if end <= deadline => {
                self.completions.pop();
                (end, Some(tag))
            }
            _ => (deadline, None),
        })
    }

    /// The time since the replay began, if the devices are real.
    #[inline]
    pub(crate) fn clock(&mut self) -> Option<Nanos> {
        self.real.as_mut()?.clock()
    }

    /// Lets the modelled disks empty their own write caches, and counts the work that they have
    /// done on those. Returns when the last is done.
    pub(crate) fn empty_write_caches(&mut self, now: Nanos) -> Nanos {
        let mut done = (self.array.as_mut()).map_or(now, |array| array.empty_write_caches(now));
        for device in &mut self.rows {
            if let (DeviceBackend::Model(drive), Role::Disk(_), Some(counters)) =
                (&mut device.backend, device.role, &mut device.counters)
            {
                done = done.max(counters.empty_write_cache(drive.as_mut(), now));
            }
        }
        done
    }

    /// Makes all that was written to real devices durable.
    pub(crate) fn finish(&mut self) -> Result<(), Error> {
        self.real.as_mut().map_or(Ok(()), |real| real.finish())
    }

    /// Where `offset` is on a device. A tier has no geometry, and is all one track.
    pub(crate) fn place(&mut self, row: Row, offset: Bytes) -> Place {
        match (&self.rows[row.index()].backend, &self.array) {
            (DeviceBackend::Model(drive), _) => drive.place(offset),
            (DeviceBackend::Real(disk), _) => target(&mut self.real).place(*disk, offset),
            (DeviceBackend::Array, Some(array)) => array.place(offset),
            _ => Place {
                cylinder: 0,
                track: 0,
            },
        }
    }

    /// Abandons a read that has started, if the device can. It then never completes.
    pub(crate) fn abort(&mut self, now: Nanos, row: Row, tag: Tag) -> bool {
        match &mut self.rows[row.index()].backend {
            DeviceBackend::Model(drive) => {
                let aborted = drive.abort(now);
                if aborted {
                    self.completions.retain(|Reverse(entry)| entry.2 != tag);
                    self.paths.iter_mut().for_each(|paths| paths.cancel(tag));
                }
                aborted
            }
            DeviceBackend::Real(disk) => target(&mut self.real).abort(now, *disk, tag),
            DeviceBackend::Tier | DeviceBackend::Array => false,
        }
    }

    /// Settles the timing of `read` with some of `writes` riding on it, if the device can do that.
    pub(crate) fn ride(
        &mut self,
        now: Nanos,
        tag: Tag,
        read: &TransferState,
        writes: &[Span],
        free_only: bool,
    ) -> Option<Ride> {
        let device = &mut self.rows[read.row.index()];
        match &mut device.backend {
            DeviceBackend::Model(drive) => {
                let mut ride = drive.ride(now, &read.command, writes, free_only);
                ride.service =
                    via_paths(&mut self.paths, device.role, now, tag, read, ride.service);
                Some(ride)
            }
            DeviceBackend::Real(disk) => {
                let order = order(tag, *disk, read, None);
                target(&mut self.real).ride(now, &order, writes, free_only)
            }
            DeviceBackend::Tier | DeviceBackend::Array => None,
        }
    }
}

impl Index<Row> for Devices {
    type Output = Device;

    #[inline]
    fn index(&self, row: Row) -> &Device {
        &self.rows[row.index()]
    }
}

impl IndexMut<Row> for Devices {
    #[inline]
    fn index_mut(&mut self, row: Row) -> &mut Device {
        &mut self.rows[row.index()]
    }
}

fn target(real: &mut Option<Box<dyn Backend>>) -> &mut dyn Backend {
    real.as_deref_mut()
        .expect("real rows are added only to a table with a real target")
}

fn order(tag: Tag, disk: DiskId, transfer: &TransferState, settled: Option<Service>) -> Order {
    Order {
        tag,
        disk,
        command: transfer.command,
        settled,
        is_miss: transfer.purpose == Purpose::Load,
    }
}

/// What a drive's own `service` becomes once it has had to wait for a data path.
#[inline]
fn via_paths(
    paths: &mut Option<Paths>,
    role: Role,
    now: Nanos,
    tag: Tag,
    transfer: &TransferState,
    service: Service,
) -> Service {
    match (paths, role) {
        (Some(paths), Role::Disk(disk)) => {
            paths.book(now, &order(tag, disk, transfer, None), service)
        }
        _ => service,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::timed::data::NoPayloads;

    /// Takes as many commands at once as the disk's number, and completes the last one first.
    struct Recorder(Vec<Order>);

    impl Backend for Recorder {
        fn limits(&mut self, disk: DiskId) -> Result<DiskLimits, Error> {
            Ok(DiskLimits::new(disk.index(), None))
        }

        fn start(
            &mut self,
            _: Nanos,
            order: &Order,
            _: &mut dyn Payloads,
        ) -> Result<Option<Service>, Error> {
            self.0.push(*order);
            Ok(None)
        }

        fn wait(&mut self, _: Nanos, _: &mut dyn Payloads) -> Result<(Nanos, Option<Tag>), Error> {
            let order = self.0.pop().unwrap();
            Ok((Nanos(order.disk.0.into()), Some(order.tag)))
        }

        fn place(&mut self, _: DiskId, _: Bytes) -> Place {
            unreachable!()
        }
    }

    #[test]
    fn a_caches_device_can_be_real_beside_a_real_disk() {
        let mut devices = Devices::new(Some(Box::new(Recorder(Vec::new()))), None);
        let (disk, _) = devices.add_real(0, Role::Disk(DiskId(0)), DiskId(3));
        let (cache, _) = devices.add_real(0, Role::Cache, DiskId(7));
        assert_eq!(
            [disk, cache].map(|row| devices[row].queue.limits.depth),
            [3, 7]
        );
        for (tag, row) in [(Tag(0), disk), (Tag(1), cache)] {
            let transfer = TransferState {
                row,
                ..TransferState::default()
            };
            let started = devices.start(Nanos::ZERO, tag, &transfer, None, &mut NoPayloads);
            assert_eq!(started.unwrap(), None);
        }
        let mut next = || devices.wait(Nanos::MAX, &mut NoPayloads).unwrap();
        assert_eq!(next(), (Nanos(7), Some(Tag(1))));
        assert_eq!(next(), (Nanos(3), Some(Tag(0))));
    }
}
