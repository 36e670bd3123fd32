//! `prefetch-on-miss`, `prefetch-on-hit` and `always-prefetch`: fetch the blocks that follow a read.
//!
//! At the default depth of one, this is the one-block lookahead of Smith, "Disk Cache: Miss Ratio
//! Analysis and Design Considerations", ACM TOCS 1985, and the first and last are Kwan's models 3
//! and 4. They keep no state, so any number of streams may interleave.

use blklab_policy::{Below, Cache, Params, Part, PolicyError, Prefetch, Setup};

use crate::layer::{self, Fetcher, MAX_DEPTH, Predictor, Read};

#[derive(Clone, Copy)]
enum Trigger {
    Miss,
    Hit,
    Any,
}

struct Lookahead {
    trigger: Trigger,
    depth: u64,
}

pub(crate) fn on_miss() -> Part {
    let summary = "Fetches the blocks that follow a read that missed";
    with_params(Part::prefetch("prefetch-on-miss", summary, |p, s, b| {
        build(Trigger::Miss, p, s, b)
    }))
}

pub(crate) fn on_hit() -> Part {
    let summary = "Fetches the blocks that follow a read that did not miss";
    with_params(Part::prefetch("prefetch-on-hit", summary, |p, s, b| {
        build(Trigger::Hit, p, s, b)
    }))
}

pub(crate) fn always() -> Part {
    let summary = "Fetches the blocks that follow every read";
    with_params(Part::prefetch("always-prefetch", summary, |p, s, b| {
        build(Trigger::Any, p, s, b)
    }))
}

fn with_params(part: Part) -> Part {
    let part = part.param("depth", "1", "how many blocks to fetch ahead");
    layer::with_params(part, "yes")
}

fn build(
    trigger: Trigger,
    params: &Params,
    setup: &Setup,
    below: &Below<'_>,
) -> Result<Box<dyn Cache>, PolicyError> {
    let depth = params.within("depth", 1..=MAX_DEPTH)?;
    layer::build(Lookahead { trigger, depth }, params, setup, below)
}

impl Predictor for Lookahead {
    fn after(&mut self, read: Read, fetcher: &mut Fetcher<'_>) {
        let triggered = match self.trigger {
            Trigger::Miss => read.missed,
            Trigger::Hit => !read.missed,
            Trigger::Any => true,
        };
        if triggered {
            fetcher.fetch(read.blocks.following(self.depth), Prefetch::Chained);
        }
    }
}
