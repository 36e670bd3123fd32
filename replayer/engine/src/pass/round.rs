//! A stretch of the trace, and the runs that counting caches play in its place.

use blklab_base::{BlockSize, Op};
use blklab_policy::{Entry, Run, RunKind};
use blklab_tracefile::{Batch, Request};
use multiversion::multiversion;

use crate::Options;
use crate::numbering::Numbering;
use crate::timed::slab::grown;

/// A stretch of the trace, prepared for both kinds of job.
#[derive(Default)]
pub(crate) struct Round {
    batches: Vec<Batch>,
    /// How many of the batches are kept for timed jobs.
    kept: usize,
    pub(super) records: usize,
    /// The trace is known to end with it.
    pub(crate) is_last: bool,
    pub(crate) runs: Vec<Run>,
    /// How many of the runs belong to the warm-up.
    pub(crate) warm_up_runs: usize,
    /// The block accesses of the rest, and how many of those are reads.
    pub(crate) counted_accesses: u64,
    pub(crate) counted_reads: u64,
    /// Where the shared entries end, once no more will be given out.
    pub(crate) first_unshared: Option<Entry>,
}

impl Round {
    pub(crate) fn batches(&self) -> &[Batch] {
        &self.batches[..self.kept]
    }

    pub(super) fn clear(&mut self) {
        self.runs.clear();
        (self.kept, self.records, self.warm_up_runs) = (0, 0, 0);
        (self.counted_accesses, self.counted_reads) = (0, 0);
    }

    /// Keeps `batch`, and leaves a spent one in its place.
    pub(super) fn keep(&mut self, batch: &mut Batch) {
        std::mem::swap(grown(&mut self.batches, self.kept), batch);
        self.kept += 1;
    }

    /// Adds the runs of `requests`, which follow `earlier` ones in the trace.
    pub(super) fn number(
        &mut self,
        requests: &[Request],
        earlier: u64,
        numbering: &mut Numbering,
        options: &Options,
    ) {
        let warming = options.warm_up.saturating_sub(earlier);
        let (warm_up, counted) = requests.split_at(warming.min(requests.len() as u64) as usize);
        if warming > 0 {
            add_runs(warm_up, options.block_size, numbering, &mut self.runs);
            self.warm_up_runs = self.runs.len();
        }
        let (accesses, reads) = add_runs(counted, options.block_size, numbering, &mut self.runs);
        self.counted_accesses += accesses;
        self.counted_reads += reads;
        self.first_unshared = numbering.is_closed().then(|| Entry(numbering.len() as u32));
    }
}

/// Returns their block accesses, and how many of those are reads.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2"))]
fn add_runs(
    requests: &[Request],
    block_size: BlockSize,
    numbering: &mut Numbering,
    runs: &mut Vec<Run>,
) -> (u64, u64) {
    let (before, mut reads) = (numbering.accesses(), 0);
    for request in requests {
        let blocks = block_size.touched(request.extent());
        if request.op.transfers() {
            let is_read = request.op == Op::Read;
            let kind = if is_read {
                RunKind::Read
            } else {
                RunKind::Write
            };
            numbering.access(blocks, kind, runs);
            reads += blocks.count * u64::from(is_read);
        } else if request.op.invalidates() {
            numbering.invalidate(blocks, runs);
        }
    }
    (numbering.accesses() - before, reads)
}
