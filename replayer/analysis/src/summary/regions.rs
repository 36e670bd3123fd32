//! How busy each aligned region of a trace's devices is, and which addresses are the busiest.

use blklab_base::trace::Request;
use blklab_base::{Bytes, DeviceId, Extent, Op};
use rustc_hash::FxHashMap;

use crate::sample::blocks::mix;

/// As small as a chunk of dm-cache.
const FINEST_SHIFT: u32 = 16;
/// Regions grow so that there are no more than this. Their table then stays in the processor's cache.
const MOST_REGIONS: usize = 100_000;
/// A run of sequential requests is a stream once it is this long.
const STREAM: Bytes = Bytes::mib(1);
const RUN_SLOTS: usize = 1 << 12;
const POPULAR_SLOTS: usize = 1 << 15;

pub(crate) type Region = (DeviceId, u64);

/// The reads and writes that start in one region.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Load {
    pub(crate) reads: u64,
    pub(crate) writes: u64,
    pub(crate) bytes: Bytes,
    /// Those that continue a stream.
    pub(crate) streamed: u64,
}

impl Load {
    pub(crate) fn requests(&self) -> u64 {
        self.reads + self.writes
    }

    fn add(&mut self, other: &Self) {
        self.reads += other.reads;
        self.writes += other.writes;
        self.bytes += other.bytes;
        self.streamed += other.streamed;
    }
}

/// The address that most of a slot's requests start at, found by a majority vote.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Popular {
    pub(crate) extent: Extent,
    votes: u32,
    /// Its requests since it took the slot, and the writes among them.
    pub(crate) requests: u32,
    pub(crate) writes: u32,
}

/// The reads and writes in each aligned region of a trace's devices. Regions are 64 KiB, or larger
/// if there would be over 100,000.
#[derive(Clone, Debug)]
pub struct Regions {
    shift: u32,
    pub(crate) loads: FxHashMap<Region, Load>,
    /// The hash of where each recent run would go on, and its length so far.
    runs: Vec<(u64, Bytes)>,
    pub(crate) popular: Vec<Popular>,
}

#[inline]
pub(crate) fn address_hash(device: DeviceId, address: u64) -> u64 {
    mix(address ^ (device.index() as u64).rotate_right(16))
}

impl Regions {
    pub(super) fn new() -> Self {
        Self {
            shift: FINEST_SHIFT,
            loads: FxHashMap::default(),
            runs: vec![(0, Bytes::ZERO); RUN_SLOTS],
            popular: vec![Popular::default(); POPULAR_SLOTS],
        }
    }

    pub(super) fn add(&mut self, requests: &[Request]) {
        for request in requests.iter().filter(|request| request.op.transfers()) {
            let hash = address_hash(request.device, request.offset.0);
            let is_write = request.op == Op::Write;
            let load = Load {
                reads: (!is_write).into(),
                writes: is_write.into(),
                bytes: request.length,
                streamed: self.continues_stream(request, hash).into(),
            };
            let region = (request.device, request.offset.0 >> self.shift);
            self.loads.entry(region).or_default().add(&load);
            self.vote(request, hash);
            while self.loads.len() > MOST_REGIONS {
                self.loads = self.loads_at(self.shift + 1).1;
                self.shift += 1;
            }
        }
    }

    #[inline]
    fn continues_stream(&mut self, request: &Request, hash: u64) -> bool {
        let run = &mut self.runs[hash as usize % RUN_SLOTS];
        let length = if run.0 == hash {
            std::mem::take(run).1
        } else {
            Bytes::ZERO
        };
        let next = address_hash(request.device, request.extent().end().0);
        self.runs[next as usize % RUN_SLOTS] = (next, length + request.length);
        length >= STREAM
    }

    #[inline]
    fn vote(&mut self, request: &Request, hash: u64) {
        let slot = &mut self.popular[(hash >> 32) as usize % POPULAR_SLOTS];
        if (slot.extent.device, slot.extent.offset) != (request.device, request.offset) {
            if slot.votes > 0 {
                slot.votes -= 1;
                return;
            }
            *slot = Popular::default();
        }
        slot.extent = request.extent();
        slot.votes = slot.votes.saturating_add(1);
        slot.requests = slot.requests.saturating_add(1);
        slot.writes = slot.writes.saturating_add((request.op == Op::Write).into());
    }

    /// The total size of the regions that are read or written.
    pub fn extent(&self) -> Bytes {
        Bytes(1 << self.shift) * self.loads.len() as u64
    }

    /// The number of reads, and of writes.
    pub fn reads_and_writes(&self) -> [u64; 2] {
        let total = self.total();
        [total.reads, total.writes]
    }

    /// How many devices are read or written.
    pub fn devices(&self) -> usize {
        let mut devices: Vec<_> = self.loads.keys().map(|(id, _)| id.index()).collect();
        devices.sort_unstable();
        devices.dedup();
        devices.len()
    }

    /// How many reads and writes continue a sequential run of 1 MiB or more.
    pub fn streamed(&self) -> u64 {
        self.total().streamed
    }

    pub(crate) fn total(&self) -> Load {
        let mut total = Load::default();
        self.loads.values().for_each(|load| total.add(load));
        total
    }

    /// The loads in regions of at least `2^shift` bytes, and the shift that those have.
    pub(crate) fn loads_at(&self, shift: u32) -> (u32, FxHashMap<Region, Load>) {
        let shift = shift.max(self.shift);
        let mut loads = FxHashMap::<Region, Load>::default();
        for ((device, number), load) in &self.loads {
            let region = (*device, number >> (shift - self.shift));
            loads.entry(region).or_default().add(load);
        }
        (shift, loads)
    }
}
