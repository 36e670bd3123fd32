//! Rounds: the stretches of the trace that are decoded once, and then played by every job.

use std::ops::Range;
use std::sync::Arc;

use blklab_base::trace::{Batch, Request, Source};
use blklab_base::{BlockSize, Catalog, Op};
use blklab_policy::{Entry, Run, RunKind};
use multiversion::multiversion;

use crate::budget::Budget;
use crate::numbering::Numbering;
use crate::slab::grown;
use crate::trace_facts::TraceFacts;
use crate::{Error, Options, Windows};

/// Long enough that a cache's working set is worth pulling into the CPU's, and that threads
/// seldom meet.
const TIMED_ROUND: usize = 1 << 16;
/// Counting is quicker, so it takes longer rounds for that. But a round that few caches share is
/// better kept short enough to stay in the CPU's cache itself.
const ROUND_FOR_EACH_COUNTER: usize = 1 << 13;
const LONGEST_ROUND: usize = 1 << 18;
/// A round of long requests ends sooner, so that memory is shared out again before it has gone.
const MOST_BYTES: u64 = 4 << 30;
/// Shared entries save a cache of runs time only while they stay in the CPU's cache, and requests
/// are of about one block.
const MOST_SHARED_FOR_RUNS: Entry = Entry(1 << 21);

/// Consecutive requests of a round whose counts go to the same place.
#[derive(Default)]
pub(crate) struct Section {
    /// Where their runs are among the round's.
    pub(crate) runs: Range<usize>,
    /// Their window, which is 0 if no history is kept. The warm-up has none.
    pub(crate) window: Option<u16>,
    pub(crate) block_accesses: u64,
    pub(crate) read_block_accesses: u64,
    /// These four are counted only for a history.
    pub(crate) requests: u64,
    pub(crate) reads: u64,
    pub(crate) writes: u64,
    pub(crate) flushes: u64,
}

/// A stretch of the trace: as batches for timed jobs, and as runs of blocks for counting ones.
#[derive(Default)]
pub(crate) struct Round {
    /// Those past `batch_count` are kept only for their allocations.
    batches: Vec<Batch>,
    batch_count: usize,
    /// How many requests and notes it has.
    pub(crate) records: usize,
    /// Whether the trace is known to end with it.
    pub(crate) is_last: bool,
    pub(crate) runs: Vec<Run>,
    pub(crate) sections: Vec<Section>,
    /// How many shared entries there are so far.
    pub(crate) shared: u64,
    /// Where they end, once no more will be given out.
    pub(crate) first_unshared: Option<Entry>,
}

impl Round {
    pub(crate) fn batches(&self) -> &[Batch] {
        &self.batches[..self.batch_count]
    }

    fn clear(&mut self) {
        self.runs.clear();
        self.sections.clear();
        (self.batch_count, self.records) = (0, 0);
    }

    /// Takes the records of `batch`, and leaves it with its catalog and some spent ones.
    fn keep(&mut self, batch: &mut Batch) {
        let kept = grown(&mut self.batches, self.batch_count);
        std::mem::swap(kept, batch);
        batch.catalog = kept.catalog.clone();
        self.batch_count += 1;
    }

    /// Adds the runs of `requests`, which all lie in `window`, and returns their section.
    fn number(
        &mut self,
        requests: &[Request],
        window: Option<u16>,
        block_size: BlockSize,
        numbering: &mut Numbering,
    ) -> &mut Section {
        let start = self.runs.len();
        let (accesses, reads) = add_runs(requests, block_size, numbering, &mut self.runs);
        let continued = self.sections.pop_if(|last| last.window == window);
        let mut section = continued.unwrap_or(Section {
            runs: start..start,
            window,
            ..Section::default()
        });
        section.runs.end = self.runs.len();
        section.block_accesses += accesses;
        section.read_block_accesses += reads;
        self.sections.push_mut(section)
    }
}

/// Makes the rounds of one pass, and learns about the trace as it goes by.
pub(crate) struct RoundBuilder {
    block_size: BlockSize,
    warm_up: u64,
    history: Option<Windows>,
    round_length: usize,
    /// Present if any job counts.
    numbering: Option<Numbering>,
    has_timed_jobs: bool,
    prefers_runs: bool,
    /// The batch being added. It always has the latest catalog.
    batch: Batch,
    has_ended: bool,
    pub(crate) facts: TraceFacts,
}

impl RoundBuilder {
    /// For so many `counting` and `timed` jobs.
    pub(crate) fn new(
        options: &Options,
        budget: &Budget,
        counting: usize,
        prefers_runs: bool,
        timed: usize,
    ) -> Self {
        Self {
            block_size: options.block_size,
            warm_up: options.warm_up,
            history: options.history,
            round_length: match (timed, counting, options.threads.get()) {
                (0, 1, 1) | (1, 0, 1) => 1,
                (1.., _, _) => TIMED_ROUND,
                _ => (ROUND_FOR_EACH_COUNTER * (counting + 1)).min(LONGEST_ROUND),
            },
            numbering: (counting > 0).then(|| Numbering::new(budget.entry_limits(counting))),
            has_timed_jobs: timed > 0,
            prefers_runs,
            batch: Batch::default(),
            has_ended: false,
            facts: TraceFacts::new(timed > 0),
        }
    }

    /// Makes `round` the next one of `source`. At the end it has no records.
    pub(crate) fn read(&mut self, source: &mut dyn Source, round: &mut Round) -> Result<(), Error> {
        round.clear();
        // The pace is chosen by the first round, which must therefore always be the same.
        let (length, most_bytes) = if self.has_timed_jobs && self.facts.requests == 0 {
            (TIMED_ROUND, u64::MAX)
        } else {
            (self.round_length, MOST_BYTES)
        };
        let mut bytes = 0;
        while !self.has_ended && round.records < length && bytes < most_bytes {
            self.has_ended = !source.read(&mut self.batch)?;
            if length > 1 {
                let moving = self.batch.requests.iter().filter(|r| r.op.transfers());
                bytes = moving.fold(bytes, |sum, r| sum.saturating_add(r.length.0));
            }
            self.add_batch(round);
            if !self.has_timed_jobs && round.runs.len() >= LONGEST_ROUND {
                break;
            }
        }
        round.is_last = self.has_ended;
        Ok(())
    }

    /// Makes `round` one of `batch` alone.
    pub(crate) fn copy(&mut self, batch: &Batch, round: &mut Round) {
        round.clear();
        self.batch.clone_from(batch);
        self.add_batch(round);
    }

    fn add_batch(&mut self, round: &mut Round) {
        round.records += self.batch.requests.len() + self.batch.notes.len();
        self.number_batch(round);
        self.facts.add(&self.batch);
        if self.has_timed_jobs && !self.has_ended {
            round.keep(&mut self.batch);
        }
    }

    fn number_batch(&mut self, round: &mut Round) {
        let Some(numbering) = &mut self.numbering else {
            return;
        };
        let (requests, block_size) = (&self.batch.requests, self.block_size);
        if self.prefers_runs && self.facts.requests == 0 {
            let moving = || requests.iter().filter(|request| request.op.transfers());
            let blocks: u64 = moving().map(|r| block_size.touched(r.extent()).count).sum();
            let are_long = blocks >= 2 * moving().count() as u64 && blocks > 0;
            numbering.limit(if are_long {
                Entry(0)
            } else {
                MOST_SHARED_FOR_RUNS
            });
        }
        let warm_up_left = self.warm_up.saturating_sub(self.facts.requests);
        let (warm_up, mut rest) = requests.split_at(warm_up_left.min(requests.len() as u64) as _);
        if !warm_up.is_empty() {
            round.number(warm_up, None, block_size, numbering);
        }
        if let Some(windows) = self.history {
            let mut earlier = self.facts.requests + warm_up.len() as u64;
            while let Some(first) = rest.first() {
                let window = windows.of(first.time, earlier);
                let shares_it =
                    |(r, earlier): &(&Request, _)| windows.of(r.time, *earlier) == window;
                let count = rest.iter().zip(earlier..).take_while(shares_it).count();
                let (within, after) = rest.split_at(count);
                let section = round.number(within, Some(window), block_size, numbering);
                for request in within {
                    section.requests += 1;
                    section.reads += u64::from(request.op == Op::Read);
                    section.writes += u64::from(request.op == Op::Write);
                    section.flushes += u64::from(request.op == Op::Flush);
                }
                (rest, earlier) = (after, earlier + count as u64);
            }
        } else {
            round.number(rest, Some(0), block_size, numbering);
        }
        round.shared = numbering.len();
        round.first_unshared = numbering.is_closed().then(|| Entry(numbering.len() as u32));
    }

    /// How many shared entries there are, and whether they were too few.
    pub(crate) fn shared(&self) -> (u64, bool) {
        let numbering = self.numbering.as_ref().filter(|_| !self.prefers_runs);
        numbering.map_or((0, false), |n| (n.len(), n.is_closed()))
    }

    /// The devices and tasks met so far.
    pub(crate) fn catalog(&self) -> &Arc<Catalog> {
        &self.batch.catalog
    }
}

/// Appends the runs of `requests`. Returns their block accesses, and how many of those are reads.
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
