//! Builds the trace of one process: its reads, writes, hints and compute time.

use blklab_base::trace::{Note, Request};
use blklab_base::{
    BlockSize, Bytes, Catalog, Device, DeviceId, Disclosure, Extent, Nanos, Op, Task, TaskId,
};
use rand::seq::SliceRandom;

use crate::Random;
use crate::script::{Record, Script};

pub(super) const BLOCK: Bytes = Bytes::kib(8);
/// The span of the disk over which many small files lie. The thesis gives no layout; this is the
/// span of its own random-read experiment (figure 4.5).
pub(super) const VOLUME_BLOCKS: u64 = 40_960;
const TASK: Option<TaskId> = Some(TaskId::from_index(0));

pub(super) fn blocks(device: DeviceId, first: u64, count: u64) -> Extent {
    Extent::new(device, BLOCK * first, BLOCK * count)
}

pub(super) fn sectors(device: DeviceId, first: u64, count: u64) -> Extent {
    Extent::new(device, Bytes::SECTOR * first, Bytes::SECTOR * count)
}

/// The first block of each of the files with `sizes`, laid in random order at even gaps.
pub(super) fn scatter(sizes: &[u64], random: &mut Random) -> Vec<u64> {
    let gap = (VOLUME_BLOCKS - sizes.iter().sum::<u64>()) / sizes.len() as u64;
    let mut order: Vec<_> = (0..sizes.len()).collect();
    order.shuffle(random);
    let (mut starts, mut next) = (vec![0; sizes.len()], 0);
    for file in order {
        starts[file] = next;
        next += sizes[file] + gap;
    }
    starts
}

pub(super) struct Program {
    /// CPU time for each block that a read touches.
    pub(super) block_time: Nanos,
    catalog: Catalog,
    records: Vec<Record>,
    /// All compute time up to the last request, which serves as the trace's clock.
    clock: Nanos,
    /// The compute time since.
    computing: Nanos,
}

impl Program {
    pub(super) fn new(name: &str, block_time: Nanos) -> Self {
        let mut catalog = Catalog::default();
        catalog.tasks.push(Task::new(1, name));
        Self {
            block_time,
            catalog,
            records: Vec::new(),
            clock: Nanos::ZERO,
            computing: Nanos::ZERO,
        }
    }

    /// Adds a file, or a volume of files, as a device.
    pub(super) fn file(&mut self, name: &str, blocks: u64) -> DeviceId {
        let mut device = Device::named(name);
        device.size = Some(BLOCK * blocks);
        self.catalog.devices.push(device);
        DeviceId(self.catalog.devices.len() as u16 - 1)
    }

    pub(super) fn disclose(&mut self, what: Disclosure) {
        let (time, task) = (self.clock, TASK);
        self.records
            .push(Note::Disclosure { time, task, what }.into());
    }

    pub(super) fn hint(&mut self, extent: Extent) {
        self.disclose(Disclosure::Hint(extent));
    }

    pub(super) fn compute(&mut self, time: Nanos) {
        self.computing += time;
    }

    /// Reads `extent`, and then works on it.
    pub(super) fn read(&mut self, extent: Extent) {
        self.request(Op::Read, extent);
        let touched = extent.end().0.div_ceil(BLOCK.0) - extent.offset.0 / BLOCK.0;
        self.compute(self.block_time * touched);
    }

    pub(super) fn write(&mut self, extent: Extent) {
        self.request(Op::Write, extent);
    }

    fn request(&mut self, op: Op, extent: Extent) {
        self.clock += self.computing;
        let mut request = Request::new(self.clock, op, extent);
        (request.task, request.compute_time) = (TASK, std::mem::take(&mut self.computing));
        self.records.push(request.into());
    }

    /// Ends with `steps` more steps, each of which makes one record when the trace gets to it.
    pub(super) fn stream(
        mut self,
        steps: u64,
        mut step: impl FnMut(&mut Self, u64) + Send + 'static,
    ) -> Script {
        let catalog = std::mem::take(&mut self.catalog);
        let earlier = std::mem::take(&mut self.records);
        let later = (0..=steps).filter_map(move |number| {
            if number < steps {
                step(&mut self, number);
            } else {
                self.disclose(Disclosure::Exit);
            }
            self.records.pop()
        });
        let mut script = Script::new(catalog, earlier.into_iter().chain(later));
        script.header.block_size = BlockSize::new(BLOCK);
        script
    }

    pub(super) fn exit(self) -> Script {
        self.stream(0, |_, _| {})
    }
}
