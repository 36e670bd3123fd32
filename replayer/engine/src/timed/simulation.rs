//! One stack in the event engine: building it, feeding it the trace, and taking its measures.

use std::ops::Range;
use std::sync::Arc;

use blklab_base::trace::{self, Batch, Note};
use blklab_base::{BlockId, Blocks, Catalog, Nanos, Setting, TaskId};
use blklab_disks::DiskModel;
use blklab_policy::{Cache, Event, Need, Policy, Request, RequestId, Setup};

use super::counters::Counters;
use super::data::Data;
use super::devices::{Devices, Role};
use super::event_loop::EventLoop;
use super::layout::Layout;
use super::log_buffer::LogBuffer;
use super::machine::{Arrival, Disks, Machine, Tier};
use super::measures::{Circumstances, TierCounts, Timeline, is_overloaded};
use super::pace::{self, Cpu, Pacer};
use super::transfer::Row;
use crate::gauge::{Holdings, Watch};
use crate::stack::TierSpec;
use crate::{Breakdown, Error, Measures, Options, Pace, Runner, Stack, Storage, Windows};

/// How many requests have their state fetched into the CPU's cache together.
const LOOK_AHEAD: usize = 32;

pub(crate) struct Simulation {
    events: EventLoop,
    pacer: Box<dyn Pacer>,
    pace: Pace,
    /// An idle CPU, in case the trace turns out to combine several.
    cpu: Cpu,
    has_disk: bool,
    /// The most blocks that its caches will hold.
    most_held: u64,
    /// The part of a policy that counts on the requests coming in the trace's order, if any does.
    needs_trace_order: Option<&'static str>,
    breakdown: Option<Breakdown>,
    history: Option<Windows>,
    /// That of the last batch. Absent before the first.
    catalog: Option<Arc<Catalog>>,
    /// How many requests have been offered to the pacer, and how many block accesses they make.
    offered: u64,
    position: u64,
    /// The first request's recorded time, and the latest so far.
    origin: Option<Nanos>,
    latest: Nanos,
}

impl Simulation {
    /// `setups` has one for each tier of `stack`.
    pub(crate) fn new(
        stack: &Stack,
        setups: &[Setup],
        layout: Layout,
        pace: Pace,
        options: &Options,
    ) -> Result<Self, Error> {
        let specs = || stack.tiers.iter().zip(setups);
        let caches = specs().map(|(tier, setup)| build_cache(&tier.policy, setup));
        let caches = caches.collect::<Result<_, _>>()?;

        let (model, real) = match &stack.storage {
            Storage::None => (Some(DiskModel::linear(Nanos::ZERO, Nanos::ZERO)), None),
            Storage::Modelled(disks) => (Some(disks.model.clone()), None),
            Storage::Real(target) => (None, Some(target.open()?)),
        };
        let modelled = stack.storage.modelled();
        let mut machine = Machine::new(
            Devices::new(real, modelled.and_then(|disks| disks.data_paths)),
            Disks::new(model, stack.seed(options), layout, stack.tiers.len() - 1),
            options.block_size,
            setups[0].use_time,
            Data::for_run(options.verify, options.block_size, stack.storage.is_real()),
        );
        if modelled.is_some_and(|disks| disks.model.is_recorded()) {
            machine.devices.trace_clock = Some(Default::default());
        }
        let is_array = stack.storage.array().is_some();
        let log = options.disk_log.clone();
        machine.log = log.map(|log| Box::new(LogBuffer::new(log, is_array)));
        let mut tiers = Vec::new();
        for (index, (spec, setup)) in specs().enumerate() {
            // What a lower tier is sent need not come from any one request, so it has no groups.
            let keeps_groups = options.breakdown.is_some() && index == 0;
            let device = add_cache_device(&mut machine.devices, index, spec, setup)?;
            tiers.push(Tier::new(
                &mut machine,
                index,
                device,
                &setup.pools(),
                Counters::new(keeps_groups, options.history.is_some()),
                spec.policy.what_if_settings(),
            ));
        }
        let host = modelled.map(|disks| disks.model.host());
        let cpu = Cpu::new(options.use_time, host.unwrap_or_default());
        let stop = options.stop.clone();
        Ok(Self {
            events: EventLoop::new(machine, tiers, caches, options.warm_up, stop),
            pacer: pace::pacer(pace, cpu, disk_reorders(&stack.storage), options),
            pace,
            cpu,
            most_held: setups.iter().map(|setup| setup.most_held().0).sum(),
            has_disk: stack.storage != Storage::None,
            needs_trace_order: stack.tiers[0].policy.part_needing(Need::NextUse),
            breakdown: options.breakdown,
            history: options.history,
            catalog: None,
            offered: 0,
            position: 0,
            origin: None,
            latest: Nanos::ZERO,
        })
    }

    /// Has the serial pace give each combined trace a process of its own. Without a disk there is
    /// no time to share, and the trace's own order stands.
    pub(crate) fn run_side_by_side(&mut self, first_tasks: &[TaskId]) -> Result<(), Error> {
        if self.pace != Pace::Serial || !self.has_disk {
            return Ok(());
        }
        if let Some(part) = self.needs_trace_order {
            return Err(Error::Options(format!(
                "{part} cannot know the order of requests from traces that run side by side; \
                 leave it out, or use {} none or another {}",
                Setting::Disk,
                Setting::Pace
            )));
        }
        self.pacer = pace::side_by_side(self.cpu, first_tasks);
        Ok(())
    }

    /// Returns false if it has stopped for lack of memory.
    pub(crate) fn feed(&mut self, batch: &Batch, watch: &mut Watch<'_>) -> Result<bool, Error> {
        let sizes = &mut self.events.machine.device_sizes;
        let new_devices = batch.catalog.devices.iter().skip(sizes.len());
        sizes.extend(new_devices.map(|device| device.size));
        if self.catalog.replace(batch.catalog.clone()).is_none() {
            self.events.notify_all(Event::Start)?;
        }
        let mut offered = 0;
        for (preceding, note) in &batch.notes {
            if let Note::Disclosure { task, what, .. } = note {
                if !self.offer(batch, offered..*preceding, watch)? {
                    return Ok(false);
                }
                offered = *preceding;
                self.pacer.disclose(*task, *what, &mut self.events)?;
            }
        }
        let has_room = self.offer(batch, offered..batch.requests.len(), watch)?;
        self.events.machine.write_log(&batch.catalog, false)?;
        Ok(has_room)
    }

    fn offer(
        &mut self,
        batch: &Batch,
        range: Range<usize>,
        watch: &mut Watch<'_>,
    ) -> Result<bool, Error> {
        let block_size = self.events.machine.block_size;
        for records in batch.requests[range].chunks(LOOK_AHEAD) {
            let mut firsts = [BlockId::default(); LOOK_AHEAD];
            for (first, record) in firsts.iter_mut().zip(records) {
                *first = block_size.touched(record.extent()).first;
            }
            self.events.preload(&firsts[..records.len()]);
            self.offer_each(records, &batch.catalog)?;
            if !watch.has_room(self.holdings()) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn holdings(&self) -> Holdings {
        let (machine, tiers) = (&self.events.machine, &self.events.tiers);
        let blocks = tiers.iter().map(Tier::blocks).sum();
        let has_data = machine.data.is_some();
        Holdings {
            entries: tiers.iter().map(Tier::most_buffers).sum(),
            shared: 0,
            queued: machine.queued_memory(),
            data: machine.block_size.bytes() * (blocks * u64::from(has_data)),
            blocks,
            capacity: self.most_held,
            accesses: self.position,
        }
    }

    fn offer_each(&mut self, records: &[trace::Request], catalog: &Catalog) -> Result<(), Error> {
        for mut record in records.iter().copied() {
            let window = self.history.map_or(0, |w| w.of(record.time, self.offered));
            self.offered += 1;
            let origin = *self.origin.get_or_insert(record.time);
            self.latest = self.latest.max(record.time);
            record.time = self.latest - origin;

            let mut request = Request::new(RequestId::default(), record.op, record.extent());
            request.flags = record.flags;
            request.task = record.task;
            request.position = self.position;
            if record.op.transfers() {
                self.position += self.events.blocks_in(request.extent);
            }
            let arrival = Arrival {
                request,
                due: Nanos::ZERO,
                token: 0,
                window,
                trace_time: self.latest,
                group: self.breakdown.map_or(0, |by| by.group(&record, catalog)),
            };
            self.pacer.offer(&record, arrival, &mut self.events)?;
        }
        Ok(())
    }

    /// Each tier's measures so far.
    pub(crate) fn snapshot(&self) -> Vec<Measures> {
        let catalog = self.catalog.clone().unwrap_or_default();
        let now = self.events.now();
        let mut measures = self.measures(now, now, &catalog);
        self.add_verification(&mut measures[0]);
        measures
    }

    /// Each tier's final measures. `catalog` is the whole trace's.
    pub(crate) fn finish(mut self, catalog: &Catalog) -> Result<Vec<Measures>, Error> {
        let done = self.pacer.finish(&mut self.events)?;
        self.events.run_until(done)?;
        self.events.drain()?;
        let now = self.events.now();
        let drained = self.events.machine.devices.empty_write_caches(now);
        let mut measures = self.measures(done, drained, catalog);
        let whole_catalog = Arc::new(catalog.clone());
        self.events.machine.write_log(&whole_catalog, true)?;
        self.events.read_back()?;
        self.add_verification(&mut measures[0]);
        if let Some(timing) = &mut measures[0].timing {
            let first_due = self.events.first_due.unwrap_or(done);
            let name = |task| Some(catalog.task(task)?.command.clone());
            let runner = |(task, end): (TaskId, Nanos)| Runner {
                trace: name(task).unwrap_or_default(),
                elapsed_ns: end.saturating_sub(first_due),
            };
            timing.side_by_side = self.pacer.ends().into_iter().map(runner).collect();
        }
        Ok(measures)
    }

    /// `done` is when the workload was, and `drained` when the disks were.
    fn measures(&self, done: Nanos, drained: Nanos, catalog: &Catalog) -> Vec<Measures> {
        let (events, machine) = (&self.events, &self.events.machine);
        let timeline = Timeline {
            first_due: events.first_due.unwrap_or(done),
            last_due: events.last_due,
            done,
            drained: drained.max(done),
        };
        let stall = events.tiers[0].counters.stall;
        let circumstances = Circumstances {
            overloaded: self.pace == Pace::Timed && is_overloaded(stall, machine, &timeline),
            timeline,
            has_disk: self.has_disk,
            is_real: machine.devices.is_real(),
            breakdown: self.breakdown,
            catalog,
        };
        let measure = |tier| TierCounts::of(tier, machine).measures(&circumstances);
        events.tiers.iter().map(measure).collect()
    }

    fn add_verification(&self, measures: &mut Measures) {
        let data = self.events.machine.data.as_ref();
        measures.verification = data.and_then(|data| data.verification());
    }
}

/// Whether the disks may finish commands in another order than they were given them.
fn disk_reorders(storage: &Storage) -> bool {
    storage.modelled().map_or(storage.is_real(), |disks| {
        let drive = disks.model.drive();
        disks.model.is_recorded() || drive.depth().max(drive.reorder_depth()) > 1
    })
}

/// Adds the device that the tier at `index` sits on, if it has one and fits there.
fn add_cache_device(
    devices: &mut Devices,
    index: usize,
    tier: &TierSpec,
    setup: &Setup,
) -> Result<Option<Row>, Error> {
    let row = match (&tier.device, tier.real_device) {
        (Some(model), _) => devices.add_model(index, Role::Cache, model),
        (None, Some(disk)) => match devices.add_real(index, Role::Cache, disk) {
            (_, Some(error)) => return Err(error),
            (row, None) => row,
        },
        (None, None) => return Ok(None),
    };
    let (needed, size) = (
        setup.device_size(),
        setup.block_size.size_of(setup.capacity),
    );
    // A model has no contents, so a cache without a size may pretend to fit.
    let has_size = !tier.policy.is_sizeless() || tier.real_device.is_some();
    match (devices[row].queue.limits.capacity, tier.device_setting()) {
        (Some(capacity), Some(device)) if has_size && needed > capacity => {
            Err(Error::Options(format!(
                "`{}` at {size}, with {} for its metadata, does not fit on a {device} of \
                 {capacity}; choose a larger one, or a smaller {}",
                tier.policy.text(),
                needed.saturating_sub(size),
                Setting::CacheSize
            )))
        }
        _ => Ok(Some(row)),
    }
}

fn build_cache(policy: &Policy, setup: &Setup) -> Result<Box<dyn Cache>, Error> {
    let cache = policy.cache(setup)?;
    let claimed: Blocks = setup.pools().iter().map(|pool| pool.capacity).sum();
    if claimed > setup.capacity && !policy.is_sizeless() {
        let (claimed, capacity) = (claimed.0, setup.capacity.0);
        let problem = format!("it claimed {claimed} blocks of a cache of {capacity}");
        return Err(Error::PolicyFault(problem));
    }
    Ok(cache)
}
