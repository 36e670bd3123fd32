//! What one pass over the whole trace finds, in memory that does not grow with it.

use blklab_analysis::{
    FootprintCounter, Questions, Regions, Sample, SampledCurve, Summary, SummaryBuilder,
};
use blklab_base::trace::{Batch, Header, LossCause, Note, Request, read_all};
use blklab_base::{BlockSize, Blocks, Bytes, DeviceId, Monitor, Nanos, Op, Result};
use blklab_run::internal::Workload;
use blklab_run::{Input, Provenance};

use crate::alternative::Observed;
use crate::excerpts::Excerpts;

/// A block access costs a replay about this many times less than a request.
const ACCESSES_PER_REQUEST: u64 = 4;
/// The sizes of chunk in which the footprint is also counted.
const CHUNKS: [Bytes; 2] = [Bytes::kib(64), Bytes::mib(1)];
const CHUNK_TABLE: Bytes = Bytes::mib(1);
const MOST_MARKS: usize = 4096;

pub(crate) struct TraceFacts {
    pub(crate) provenance: Provenance,
    pub(crate) header: Header,
    pub(crate) block: BlockSize,
    pub(crate) mix: Mix,
    pub(crate) lost: std::collections::BTreeMap<LossCause, u64>,
    pub(crate) duration: Nanos,
    /// Those that are read or written, the busiest first.
    pub(crate) devices: Vec<DeviceFacts>,
    /// Whether any read or write covers part of a block.
    pub(crate) is_unaligned: bool,
    pub(crate) regions: Regions,
    pub(crate) lru: SampledCurve,
    pub(crate) latencies: Latencies,
    pub(crate) excerpts: Excerpts,
    /// The rest of the summary, which has what charts need if they were asked for.
    pub(crate) summary: Summary,
    chunked_footprints: [Bytes; 2],
    marks: Marks,
}

#[derive(Clone, Default)]
pub(crate) struct DeviceFacts {
    pub(crate) index: usize,
    pub(crate) name: String,
    pub(crate) requests: u64,
    pub(crate) bytes: Bytes,
    /// Its capacity, or else how far into it the trace reaches.
    pub(crate) size: Bytes,
    pub(crate) is_size_known: bool,
}

/// How many requests there are of each sort.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Mix {
    pub(crate) requests: u64,
    pub(crate) reads: u64,
    pub(crate) writes: u64,
    pub(crate) flushes: u64,
}

/// The number and the total of the recorded latencies: of reads, of writes, and of the rest.
#[derive(Clone, Copy, Default)]
pub(crate) struct Latencies([(u64, f64); 3]);

/// The time of every `2^halvings`th request.
#[derive(Default)]
struct Marks {
    times: Vec<Nanos>,
    halvings: u32,
    latest: Nanos,
}

impl DeviceFacts {
    pub(crate) fn is(&self, id: DeviceId) -> bool {
        id.index() == self.index
    }
}

impl Mix {
    pub(crate) fn add(&mut self, requests: &[Request]) {
        self.requests += requests.len() as u64;
        for request in requests {
            self.reads += u64::from(request.op == Op::Read);
            self.writes += u64::from(request.op == Op::Write);
            self.flushes += u64::from(request.op == Op::Flush);
        }
    }

    /// The shares of reads, writes and flushes.
    pub(crate) fn shares(self) -> [f64; 3] {
        [self.reads, self.writes, self.flushes].map(|n| n as f64 / self.requests.max(1) as f64)
    }
}

impl Latencies {
    pub(crate) fn add(&mut self, request: &Request) {
        if let Some(latency) = request.latency() {
            let (count, total) = match request.op {
                Op::Read => &mut self.0[0],
                Op::Write => &mut self.0[1],
                _ => &mut self.0[2],
            };
            *count += 1;
            *total += latency.0 as f64;
        }
    }

    pub(crate) fn of_transfers(reads: (u64, f64), writes: (u64, f64)) -> Self {
        Self([reads, writes, (0, 0.0)])
    }

    /// How many reads and writes have one.
    pub(crate) fn transfers(self) -> u64 {
        self.0[0].0 + self.0[1].0
    }

    fn mean_of(sorts: &[(u64, f64)]) -> Option<Nanos> {
        let count: u64 = sorts.iter().map(|sort| sort.0).sum();
        let total: f64 = sorts.iter().map(|sort| sort.1).sum();
        (count > 0).then(|| Nanos((total / count as f64).round() as u64))
    }

    /// Of all requests.
    pub(crate) fn mean(self) -> Option<Nanos> {
        Self::mean_of(&self.0)
    }

    pub(crate) fn observed(self, duration_ns: Nanos) -> Option<Observed> {
        Some(Observed {
            mean_ns: Self::mean_of(&self.0[..2])?,
            read_ns: Self::mean_of(&self.0[..1]),
            write_ns: Self::mean_of(&self.0[1..2]),
            duration_ns,
        })
    }
}

impl Marks {
    /// Takes the request that has `earlier` before it.
    fn add(&mut self, earlier: u64, time: Nanos) {
        self.latest = self.latest.max(time);
        if earlier & ((1 << self.halvings) - 1) != 0 {
            return;
        }
        if self.times.len() == MOST_MARKS {
            self.times = self.times.iter().copied().step_by(2).collect();
            self.halvings += 1;
        }
        self.times.push(self.latest);
    }
}

/// The counts that a [`Summary`] does not keep.
struct Tally {
    mix: Mix,
    lost: std::collections::BTreeMap<LossCause, u64>,
    devices: Vec<DeviceFacts>,
    latencies: Latencies,
    chunks: [(BlockSize, FootprintCounter); 2],
    marks: Marks,
}

impl Tally {
    fn new() -> Self {
        let counter = |chunk| {
            let chunk = BlockSize::new(chunk).unwrap_or(BlockSize::DEFAULT);
            (chunk, FootprintCounter::new(CHUNK_TABLE))
        };
        Self {
            mix: Mix::default(),
            lost: Default::default(),
            devices: Vec::new(),
            latencies: Latencies::default(),
            chunks: CHUNKS.map(counter),
            marks: Marks::default(),
        }
    }

    fn add(&mut self, batch: &Batch) {
        for (request, earlier) in batch.requests.iter().zip(self.mix.requests..) {
            self.marks.add(earlier, request.time);
            self.latencies.add(request);
            let index = request.device.index();
            if index >= self.devices.len() {
                self.devices.resize(index + 1, DeviceFacts::default());
            }
            self.devices[index].requests += 1;
            if request.op.transfers() {
                self.devices[index].bytes += request.length;
                for (chunk, counter) in &mut self.chunks {
                    counter.add(chunk.touched(request.extent()));
                }
            }
        }
        self.mix.add(&batch.requests);
        for (_, note) in &batch.notes {
            if let Note::Gap { cause, lost, .. } = note {
                let total = self.lost.entry(*cause).or_default();
                *total = total.saturating_add(*lost);
            }
        }
    }
}

impl TraceFacts {
    /// Keeps up to `excerpted` requests, and with `charts`, what those show of the trace.
    pub(crate) fn take(
        input: &Input,
        excerpted: u64,
        charts: bool,
        monitor: &Monitor,
    ) -> Result<Self> {
        let mut source = input.open()?;
        let block = input.block_size(source.header());
        let mut questions = Questions::default();
        (questions.block_size, questions.sampled_lru) = (Some(block), Some(Sample::ALL));
        (questions.bounds, questions.regions) = (true, true);
        if charts {
            Workload::ask(&mut questions);
        }
        let mut builder = SummaryBuilder::new(&questions, source.header());
        let (mut tally, mut excerpts) = (Tally::new(), Excerpts::new(excerpted));
        read_all(&mut *source, monitor, "scanning", |batch| {
            tally.add(batch);
            excerpts.add(&batch.requests);
            Ok(builder.add(batch)?)
        })?;
        builder.end_pass()?;
        let mut summary = builder.finish(source.diagnostics());
        let (Some(bounds), Some(regions), Some(lru)) = (
            summary.bounds.take(),
            summary.regions.take(),
            summary.sampled_lru.take(),
        ) else {
            unreachable!("each was asked for");
        };
        let mut devices = tally.devices;
        for (index, device) in devices.iter_mut().enumerate() {
            let known = summary.catalog.devices.get(index);
            let size = known.and_then(|known| known.size);
            let end = bounds.device_ends.get(index).copied().unwrap_or_default();
            (device.index, device.is_size_known) = (index, size.is_some());
            device.name = known.map(|known| known.name.clone()).unwrap_or_default();
            device.size = size.unwrap_or_default().max(end);
        }
        devices.retain(|device| device.bytes > Bytes::ZERO);
        devices.sort_by_key(|device| std::cmp::Reverse(device.requests));
        Ok(Self {
            provenance: Provenance::from_header(input, &summary.header, source.diagnostics()),
            header: summary.header.clone(),
            block,
            mix: tally.mix,
            lost: tally.lost,
            duration: bounds.duration,
            devices,
            is_unaligned: bounds.is_unaligned,
            regions,
            lru,
            latencies: tally.latencies,
            excerpts,
            summary,
            chunked_footprints: (tally.chunks).map(|(chunk, n)| chunk.size_of(n.estimate())),
            marks: tally.marks,
        })
    }

    /// Estimated, if it is large.
    pub(crate) fn footprint(&self) -> Bytes {
        self.block.size_of(self.lru.footprint())
    }

    /// About the size of the distinct chunks of `unit` that are read or written.
    pub(crate) fn footprint_in(&self, unit: Bytes) -> Bytes {
        if unit < CHUNKS[0] {
            return self.footprint();
        }
        let [small, large] = self.chunked_footprints.map(|size| size.0.max(1) as f64);
        let steps = |size: Bytes| (size.0 as f64 / CHUNKS[0].0 as f64).log2();
        let between = small * (large / small).powf(steps(unit) / steps(CHUNKS[1]));
        Bytes(between as u64).max(self.footprint())
    }

    /// The share of block accesses that find a block which was used before.
    pub(crate) fn reuse(&self) -> f64 {
        1.0 - self.lru.misses(Blocks::MAX) as f64 / self.lru.accesses() as f64
    }

    /// What one replay costs, in requests of a single block.
    pub(crate) fn work(&self) -> u64 {
        let further = self.lru.accesses().saturating_sub(self.mix.requests);
        self.mix.requests + further / ACCESSES_PER_REQUEST
    }

    /// The mean length of a read or a write, in whole blocks.
    pub(crate) fn mean_length(&self) -> Bytes {
        let transfers = self.mix.reads + self.mix.writes;
        self.block.bytes() * (self.lru.accesses() / transfers.max(1))
    }

    /// How far into the trace it is when `share` of the requests have come.
    pub(crate) fn time_at(&self, share: f64) -> Nanos {
        let Marks {
            times, halvings, ..
        } = &self.marks;
        let mark = (share * self.mix.requests as f64) as usize >> halvings;
        match times.get(mark) {
            Some(time) => *time - times[0],
            None => self.duration,
        }
    }
}
