//! The designs and sizes that are worth trying on a trace.

use blklab_base::Bytes;

use super::candidate::{Candidate, Design, EXTENT, Tool};
use super::census::Census;
use crate::failure::usage;

/// Sizes halve at most so many times from the usual largest.
const HALVINGS: u32 = 11;
/// bcache and dm-writecache fill only about half of their room with dirty data.
const ROOM_PER_FOOTPRINT: u64 = 2;
/// A chunk of dm-cache may hold as little as one page that is of use.
const PAGES_PER_CHUNK: u64 = 16;

/// What the user will not, or cannot, deploy.
pub(super) struct Limits<'a> {
    /// Any, if it is empty.
    pub(super) tools: &'a [Tool],
    pub(super) allows_dirty_data: bool,
    pub(super) budget: Option<Bytes>,
    /// The cache device's capacity.
    pub(super) room: Option<Bytes>,
}

pub(super) struct Shortlist {
    /// By design, and then from small to large. Those over the budget show what it forgoes.
    pub(super) candidates: Vec<Candidate>,
    /// Why each design that is missing is.
    pub(super) obstacles: Vec<&'static str>,
    /// The cache device's capacity.
    pub(super) room: Option<Bytes>,
}

impl Limits<'_> {
    pub(super) fn shortlist(&self, census: &Census) -> anyhow::Result<Shortlist> {
        let mut designs = Vec::from_iter(Design::all().filter(|design| {
            (self.tools.is_empty() || self.tools.contains(&design.tool))
                && (self.allows_dirty_data || !design.holds_dirty_data())
                && design.is_of_use(census)
        }));
        let mut obstacles = Vec::from_iter(designs.iter().filter_map(|d| d.obstacle(census)));
        obstacles.dedup();
        designs.retain(|design| design.obstacle(census).is_none());
        if let ([], [.., obstacle]) = (&designs[..], &obstacles[..]) {
            return Err(usage(format_args!("no cache is left to try: {obstacle}")));
        }

        let smallest = designs.iter().map(|design| design.smallest()).min();
        for (limit, name) in [(self.budget, "a --budget"), (self.room, "a --cache-disk")] {
            if let Some((limit, smallest)) = limit.zip(smallest).filter(|(l, s)| l < s) {
                return Err(usage(format_args!(
                    "{name} of {limit} is below the smallest cache that suits this trace and can \
                     be set up, which is {smallest}; give a larger one"
                )));
            }
        }
        let candidates = designs.iter().flat_map(|&design| {
            let (sizes, block) = (self.sizes(census, design).into_iter(), census.block);
            sizes.map(move |size| Candidate {
                design,
                size,
                block,
            })
        });
        Ok(Shortlist {
            candidates: candidates.collect(),
            obstacles,
            room: self.room,
        })
    }

    /// Up to one that holds all that the trace touches.
    fn sizes(&self, census: &Census, design: Design) -> Vec<Bytes> {
        let rounded = |size: Bytes| size.0.checked_next_power_of_two().unwrap_or(1 << 63);
        let usual = rounded(census.footprint() * ROOM_PER_FOOTPRINT);
        let most = match self.tools {
            [Tool::Lvmcache] => census.footprint() * PAGES_PER_CHUNK,
            // Mostly unused chunks are slow to replay, and the other tools need less room.
            _ if census.regions.extent() > Bytes(usual) * 2 => Bytes::ZERO,
            _ => Bytes::MAX,
        };
        let reach = match design.copies_chunks() {
            true => census.regions.extent().min(most),
            false => Bytes::ZERO,
        };
        let largest = Bytes(usual.max(rounded(reach.max(design.smallest()))));
        let smallest = design.smallest().max(Bytes(usual >> HALVINGS));
        let halves = std::iter::successors(Some(largest), |size| Some(*size / 2));
        let mut sizes = Vec::from_iter(halves.take_while(|size| *size >= smallest));
        let limits = self.budget.into_iter().chain(self.room);
        let limits = limits.filter(|limit| (design.smallest()..largest).contains(limit));
        sizes.extend(limits.map(|limit| EXTENT * (limit.0 / EXTENT.0)));
        sizes.retain(|size| self.room.is_none_or(|room| *size <= room));
        sizes.sort_unstable();
        sizes.dedup();
        sizes
    }
}
