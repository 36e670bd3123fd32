//! The counting engine: hits and misses of a bare replacement policy, with no disk and no time.

use blklab_base::{Blocks, Nanos};
use blklab_policy::{Counter, Misses};

use crate::gauge::{Holdings, Watch};
use crate::round::{Round, Section};
use crate::slab::grown;
use crate::{History, Measures};

/// How many runs are played between two readings of its memory.
const RUNS_PER_READING: usize = 512;

pub(crate) struct Counting {
    /// Dropped after the last round, so that the next cache to play that round has its memory.
    counter: Option<Box<dyn Counter>>,
    holdings: Holdings,
    pub(crate) measures: Measures,
}

impl Counting {
    pub(crate) fn new(counter: Box<dyn Counter>, capacity: Blocks, keeps_history: bool) -> Self {
        Self {
            counter: Some(counter),
            holdings: Holdings {
                capacity: capacity.0,
                ..Holdings::default()
            },
            measures: Measures {
                history: keeps_history.then(History::default),
                ..Measures::default()
            },
        }
    }

    /// Returns false if it has stopped for lack of memory.
    pub(crate) fn play(&mut self, round: &Round, watch: &mut Watch<'_>) -> bool {
        let (Some(counter), measures) = (&mut self.counter, &mut self.measures) else {
            return true;
        };
        if let Some(first_unshared) = round.first_unshared {
            counter.give_back(first_unshared);
        }
        let holdings = &mut self.holdings;
        holdings.shared = round.shared * u64::from(holdings.capacity > 0);
        for section in &round.sections {
            let (mut misses, before) = (Misses::default(), holdings.accesses);
            let runs = &round.runs[section.runs.clone()];
            for (played, some) in (1..).zip(runs.chunks(RUNS_PER_READING)) {
                let missed = counter.play(some);
                (misses.all, misses.reads) = (misses.all + missed.all, misses.reads + missed.reads);
                let played = (played * RUNS_PER_READING).min(runs.len()) as u64;
                holdings.accesses = before + section.block_accesses * played / runs.len() as u64;
                holdings.blocks = holdings.capacity.min(holdings.blocks + missed.all);
                holdings.entries = counter.own_entries();
                if !watch.has_room(*holdings) {
                    return false;
                }
            }
            let Some(window) = section.window else {
                continue;
            };
            measures.block_accesses += section.block_accesses;
            measures.block_misses += misses.all;
            measures.read_block_accesses += section.read_block_accesses;
            measures.read_block_misses += misses.reads;
            if let Some(history) = &mut measures.history {
                add_to_history(history, window, section, misses.all);
            }
        }
        if round.is_last {
            self.counter = None;
        }
        true
    }
}

fn add_to_history(history: &mut History, window: u16, section: &Section, misses: u64) {
    let window = grown(&mut history.windows, window.into());
    window.requests += section.requests;
    window.block_accesses += section.block_accesses;
    window.block_misses += misses;
    window.reads.count += section.reads;
    window.writes.count += section.writes;
    window.flushes.count += section.flushes;
    window.others.count += section.requests - section.reads - section.writes - section.flushes;
    // Without a disk, every request waits no time.
    for (waits, count) in [
        (&mut history.read_waits, section.reads),
        (&mut history.write_waits, section.writes),
    ] {
        match waits.first_mut() {
            Some((_, so_far)) => *so_far += count,
            None if count > 0 => waits.push((Nanos::ZERO, count)),
            None => {}
        }
    }
}
