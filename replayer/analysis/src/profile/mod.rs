//! A description of a workload. docs/stats.md defines each figure.

mod busiest;
mod depth;
mod distribution;
mod reuse;
mod runs;

use std::collections::BTreeMap;
use std::sync::Arc;

use blklab_base::trace::{Batch, LossCause, Note, Request, total_lost};
use blklab_base::{BlockSize, Blocks, Bytes, Catalog, Flags, Histogram, Nanos, Op};
use serde::{Deserialize, Deserializer, Serialize};

pub use busiest::{DeviceShare, ProcessShare, RegionShare, Traffic};
pub use depth::QueueDepth;
pub use distribution::{Bucket, Distribution};
pub use reuse::{Reuse, RunPart};
pub use runs::{Displacement, Runs};

use crate::TooManyBlocks;
use crate::table::entry;
use distribution::Summarize;

/// What a trace's requests are like. A figure that the trace cannot give is `None`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Profile {
    /// The totals.
    #[serde(flatten)]
    pub traffic: Traffic,
    /// Flush requests. Writes that ask for a flush are counted in `flags`.
    pub flushes: u64,
    /// Discard requests.
    pub discards: u64,
    /// Write-zeroes requests.
    pub write_zeroes: u64,
    /// Requests of any other kind.
    pub others: u64,
    /// The bytes that were discarded.
    pub bytes_discarded: Bytes,
    /// The bytes that were zeroed.
    pub bytes_zeroed: Bytes,
    /// The earliest submission.
    pub first_time_ns: Nanos,
    /// From then to the latest submission.
    pub duration_ns: Nanos,
    /// The I/Os that the recorder missed.
    pub lost: u64,
    /// Those, by cause.
    #[serde(deserialize_with = "by_cause")]
    pub lost_by_cause: BTreeMap<&'static str, u64>,
    /// Hints, cancellations and exits.
    pub disclosures: u64,
    /// The requests with each flag.
    pub flags: BTreeMap<String, u64>,
    /// The sizes of reads.
    pub read_size_bytes: Option<Distribution>,
    /// The sizes of writes.
    pub write_size_bytes: Option<Distribution>,
    /// The distances between requests.
    pub displacement: Displacement,
    /// Runs that any other request to the device ends: Kwan's dynamic blocks.
    pub runs: Runs,
    /// Runs of reads, or of writes, that may be interleaved with other requests.
    pub streams: Runs,
    /// The block in which footprint and reuse are counted.
    pub block_bytes: Bytes,
    /// The blocks that were read or written, counting each every time.
    pub block_accesses: u64,
    /// The distinct blocks among them.
    pub footprint_blocks: Blocks,
    /// Their size.
    pub footprint_bytes: Bytes,
    /// How they were reused.
    pub reuse: Reuse,
    /// From submission to completion of reads.
    pub read_latency_ns: Option<Distribution>,
    /// The same for writes.
    pub write_latency_ns: Option<Distribution>,
    /// The same for flushes.
    pub flush_latency_ns: Option<Distribution>,
    /// The time that requests waited for the driver.
    pub queue_time_ns: Option<Distribution>,
    /// The requests in flight.
    pub queue_depth: Option<QueueDepth>,
    /// Every device that had requests, the busiest first.
    pub devices: Vec<DeviceShare>,
    /// How many processes submitted requests.
    pub process_count: u64,
    /// The ten that submitted the most.
    pub processes: Vec<ProcessShare>,
    /// The ten regions with the most reads and writes.
    pub regions: Vec<RegionShare>,
    // Last, since the released CSV columns keep their places.
    /// The share of the blocks from which the footprint and the reuse are estimated, if they were
    /// too many to follow in the memory. Every other figure is exact.
    #[serde(default)]
    pub block_sample_rate: Option<f64>,
}

/// A cause that this release does not know is counted as `other`.
fn by_cause<'de, D: Deserializer<'de>>(input: D) -> Result<BTreeMap<&'static str, u64>, D::Error> {
    use LossCause::{BufferFull, Other, ProbeSkipped, TableFull, Unpaired};

    let known = [BufferFull, TableFull, ProbeSkipped, Unpaired].map(LossCause::name);
    let mut lost = BTreeMap::<_, u64>::new();
    for (name, count) in BTreeMap::<String, u64>::deserialize(input)? {
        let cause = known.into_iter().find(|known| *known == name);
        let total = lost.entry(cause.unwrap_or(Other.name())).or_default();
        *total = total.saturating_add(count);
    }
    Ok(lost)
}

#[derive(Default)]
struct OpTally {
    requests: u64,
    bytes: Bytes,
    sizes: Histogram,
    latencies: Histogram,
}

/// Builds a [`Profile`] from a trace's batches.
pub struct Profiler {
    by_op: [OpTally; Op::ALL.len()],
    /// Requests, indexed by the bits of their flags.
    by_flags: Vec<u64>,
    span: Option<(Nanos, Nanos)>,
    lost: BTreeMap<&'static str, u64>,
    disclosures: u64,
    queue_times: Histogram,
    traffic: busiest::TrafficTables,
    runs: runs::RunFinder,
    reuse: reuse::ReuseMeter,
    tracks_blocks: bool,
    depth: depth::DepthMeter,
    catalog: Arc<Catalog>,
}

impl Profiler {
    /// Footprint and reuse will be counted in blocks of `block_size`.
    pub fn new(block_size: BlockSize) -> Self {
        Self {
            by_op: Default::default(),
            by_flags: Vec::new(),
            span: None,
            lost: BTreeMap::new(),
            disclosures: 0,
            queue_times: Histogram::default(),
            traffic: Default::default(),
            runs: Default::default(),
            reuse: reuse::ReuseMeter::new(block_size, Bytes::MAX),
            tracks_blocks: true,
            depth: Default::default(),
            catalog: Arc::default(),
        }
    }

    /// With so much memory for the blocks, and so much for the regions.
    pub(crate) fn within(mut self, for_blocks: Bytes, for_regions: Bytes) -> Self {
        self.reuse = reuse::ReuseMeter::new(self.reuse.block_size, for_blocks);
        self.traffic.limit(for_regions);
        self
    }

    /// Leaves the block accesses, footprint and reuse at zero, so that memory does not follow the
    /// footprint.
    pub fn without_blocks(mut self) -> Self {
        self.tracks_blocks = false;
        self
    }

    /// Takes account of the trace's next batch.
    pub fn add(&mut self, batch: &Batch) -> Result<(), TooManyBlocks> {
        self.catalog = batch.catalog.clone();
        for (_, note) in &batch.notes {
            match *note {
                Note::Gap { cause, lost, .. } => {
                    let total = self.lost.entry(cause.name()).or_default();
                    *total = total.saturating_add(lost);
                }
                Note::Disclosure { .. } => self.disclosures += 1,
                _ => {}
            }
        }
        batch
            .requests
            .iter()
            .try_for_each(|request| self.add_request(request))
    }

    fn add_request(&mut self, request: &Request) -> Result<(), TooManyBlocks> {
        let (first, last) = self.span.unwrap_or((request.time, request.time));
        self.span = Some((first.min(request.time), last.max(request.time)));
        *entry(&mut self.by_flags, request.flags.bits().into()) += 1;
        self.traffic.add(request);
        let tally = &mut self.by_op[request.op as usize];
        tally.requests += 1;
        tally.bytes += request.length;
        tally.sizes.add(request.length.0);
        if let Some(latency) = request.latency() {
            tally.latencies.add(latency.0);
            self.depth.add(request.time, latency);
        }
        if let Some(time) = request.queue_time.get() {
            self.queue_times.add(time.0);
        }
        if request.op.invalidates() && self.tracks_blocks {
            self.reuse.invalidate(request)?;
        } else if request.op.transfers() && request.length > Bytes::ZERO {
            let starts_run = self.runs.add(request);
            if self.tracks_blocks {
                self.reuse.access(request, starts_run)?;
            }
        }
        Ok(())
    }

    fn flag_counts(&self) -> BTreeMap<String, u64> {
        let count = |flag: Flags| {
            let combinations = (0..=u8::MAX).zip(&self.by_flags);
            combinations
                .filter(|(bits, _)| bits & flag.bits() != 0)
                .map(|(_, n)| n)
                .sum()
        };
        let flags = Flags::all().iter_names();
        flags
            .map(|(name, flag)| (name.to_ascii_lowercase(), count(flag)))
            .collect()
    }

    /// The profile of the batches so far.
    pub fn finish(self) -> Profile {
        let flags = self.flag_counts();
        let of = |op: Op| &self.by_op[op as usize];
        let (first, last) = self.span.unwrap_or_default();
        let (displacement, runs, streams) = self.runs.finish();
        let block_size = self.reuse.block_size;
        let (footprint, reuse, block_sample_rate) = self.reuse.finish();
        let (process_count, processes) = self.traffic.processes(&self.catalog);
        Profile {
            traffic: self.traffic.total,
            flushes: of(Op::Flush).requests,
            discards: of(Op::Discard).requests,
            write_zeroes: of(Op::WriteZeroes).requests,
            others: of(Op::Other).requests,
            bytes_discarded: of(Op::Discard).bytes,
            bytes_zeroed: of(Op::WriteZeroes).bytes,
            first_time_ns: first,
            duration_ns: last - first,
            lost: total_lost(&self.lost),
            lost_by_cause: self.lost,
            disclosures: self.disclosures,
            flags,
            read_size_bytes: of(Op::Read).sizes.summary(),
            write_size_bytes: of(Op::Write).sizes.summary(),
            displacement,
            runs,
            streams,
            block_bytes: block_size.bytes(),
            block_accesses: reuse.head.accesses + reuse.body.accesses,
            footprint_blocks: footprint,
            footprint_bytes: block_size.size_of(footprint),
            reuse,
            block_sample_rate,
            read_latency_ns: of(Op::Read).latencies.summary(),
            write_latency_ns: of(Op::Write).latencies.summary(),
            flush_latency_ns: of(Op::Flush).latencies.summary(),
            queue_time_ns: self.queue_times.summary(),
            queue_depth: self.depth.finish(),
            devices: self.traffic.devices(&self.catalog),
            process_count,
            processes,
            regions: self.traffic.regions(&self.catalog),
        }
    }
}
