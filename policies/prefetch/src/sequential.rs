//! `sequential`: on a miss, fetches as many blocks as the run has had so far.
//!
//! Smith, "Sequentiality and Prefetching in Database Systems", ACM TODS 1978: the longer a run has
//! been, the longer it is likely to go on. Smith works each depth out from a measured distribution
//! of run lengths. Here the depth is the run's length before the read that missed, up to `depth`,
//! so a read that continues nothing fetches nothing.

use blklab_policy::{Part, Prefetch};

use crate::layer::{self, Fetcher, MAX_DEPTH, Predictor, Read};
use crate::streams::{self, Streams};

struct Sequential {
    /// Each run's length in blocks.
    runs: Streams<u64>,
    depth: u64,
}

pub(crate) fn part() -> Part {
    let summary = "On a miss, fetches further ahead the longer the run has been";
    let part = Part::prefetch("sequential", summary, |params, setup, below| {
        let predictor = Sequential {
            runs: Streams::new(params)?,
            depth: params.within("depth", 1..=MAX_DEPTH)?,
        };
        layer::build(predictor, params, setup, below)
    });
    let part = part.param("depth", "32", "the most blocks to fetch ahead");
    layer::with_params(streams::with_params(part), "no")
}

impl Predictor for Sequential {
    fn after(&mut self, read: Read, fetcher: &mut Fetcher<'_>) {
        let run = self.runs.follow(read);
        let so_far = *run.state;
        let repeats_a_block = run.previous == Some(read.blocks.first);
        *run.state += read.blocks.count - u64::from(repeats_a_block);
        if read.missed {
            fetcher.fetch(
                read.blocks.following(so_far.min(self.depth)),
                Prefetch::Chained,
            );
        }
    }
}
