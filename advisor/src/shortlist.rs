//! The designs and sizes that are worth trying on a trace.

use blklab_base::{Bytes, Error, Result, Setting};

use crate::candidate::{Candidate, Design, EXTENT, Tool};
use crate::facts::TraceFacts;

/// bcache and dm-writecache fill only about half of their space with dirty data.
const SIZE_PER_FOOTPRINT: u64 = 2;
/// Chunks that are emptier than this, on a long trace, are slow to replay and do not pay.
const SPARSEST: u64 = 8;
/// A first look takes at most so many sizes of each design.
const FIRST_SIZES: usize = 6;
/// The larger chunk that a first look tries beside the usual one.
const LARGE_CHUNK: Bytes = Bytes::kib(512);

/// What the user will not, or cannot, deploy.
pub(crate) struct Limits<'a> {
    /// Any, if it is empty.
    pub(crate) tools: &'a [Tool],
    pub(crate) allows_dirty_data: bool,
    pub(crate) budget: Option<Bytes>,
    /// The cache drive's capacity, and the setting that gave it.
    pub(crate) drive: Option<(Bytes, Setting)>,
}

pub(crate) struct Shortlist<'a> {
    facts: &'a TraceFacts,
    limits: Limits<'a>,
    /// Each at its smallest size, with the devices that are to be cached.
    pub(crate) designs: Vec<Candidate>,
    /// Why designs were left out.
    pub(crate) exclusions: Vec<String>,
}

impl<'a> Limits<'a> {
    pub(crate) fn shortlist(self, facts: &'a TraceFacts) -> Result<Shortlist<'a>> {
        let mut designs: Vec<_> = Design::all()
            .filter(|design| {
                (self.tools.is_empty() || self.tools.contains(&design.tool))
                    && (self.allows_dirty_data || !design.holds_dirty_data())
                    && design.is_useful(facts)
            })
            .collect();
        let mut exclusions: Vec<_> = designs.iter().filter_map(|d| d.exclusion(facts)).collect();
        exclusions.dedup();
        designs.retain(|design| design.exclusion(facts).is_none());
        let only_lvm = designs.iter().all(|design| design.tool == Tool::Lvmcache);
        if facts.devices.len() > 1 && only_lvm && !designs.is_empty() {
            (designs, exclusions) = (Vec::new(), vec![lvm_exclusion()]);
        }
        if let ([], [.., exclusion]) = (&designs[..], &exclusions[..]) {
            return Err(Error::usage(format_args!(
                "no cache is left to try: {exclusion}"
            )));
        }
        let smallest = |design: Design| Candidate::new(design, design.smallest(), facts.block);
        let designs: Vec<_> = designs.into_iter().map(smallest).collect();
        let least = |of: &dyn Fn(&Candidate) -> Option<Bytes>| designs.iter().filter_map(of).min();
        let limits = [
            (
                self.budget.map(|budget| (budget, Setting::Budget)),
                least(&|candidate| Some(candidate.size)),
            ),
            (
                self.drive,
                least(&|candidate| drive_bytes(candidate, facts)),
            ),
        ];
        for (limit, least) in limits {
            if let Some(((limit, name), least)) = limit.zip(least).filter(|(l, s)| l.0 < *s) {
                return Err(Error::usage(format_args!(
                    "a {name} of {limit} is below the smallest cache that suits this trace and can \
                     be set up, which takes {least}; give a larger one"
                )));
            }
        }
        Ok(Shortlist {
            facts,
            limits: self,
            designs,
            exclusions,
        })
    }
}

fn lvm_exclusion() -> String {
    format!(
        "lvmcache was left out, as it cannot share one cache among devices; choose one with {} to \
         include it",
        Setting::Device
    )
}

/// How much of a drive `candidate` takes, with its metadata. `None` if it cannot be built.
fn drive_bytes(candidate: &Candidate, facts: &TraceFacts) -> Option<Bytes> {
    Some(candidate.setup(facts).needs().ok()?.drive_bytes)
}

impl Shortlist<'_> {
    /// From now on the devices in `left_out` are not cached.
    pub(crate) fn leave_out(&mut self, left_out: u64) {
        (self.designs.iter_mut()).for_each(|design| design.left_out = left_out);
        let (facts, count) = (self.facts, self.designs.len());
        let is_shared = |design: &Candidate| design.setup(facts).origins > 1;
        (self.designs).retain(|d| d.design.tool != Tool::Lvmcache || !is_shared(d));
        (self.exclusions).extend((self.designs.len() < count).then(lvm_exclusion));
    }

    /// Whether `candidate` can be built on the drive. The budget is the goal's concern.
    pub(crate) fn allows(&self, candidate: &Candidate) -> bool {
        let fits = |needed| self.limits.drive.is_none_or(|(drive, _)| needed <= drive);
        let is_dense = candidate.tuning.unit.is_none() || self.is_dense(candidate.allocation());
        candidate.size >= candidate.design.smallest().max(candidate.allocation() * 8)
            && is_dense
            && drive_bytes(candidate, self.facts).is_some_and(fits)
    }

    fn is_dense(&self, unit: Bytes) -> bool {
        let facts = self.facts;
        let moved = facts.block.bytes() * facts.lru.accesses();
        facts.footprint_in(unit) <= (facts.footprint() * SPARSEST).max(moved * 2)
    }

    /// The largest size of `like` that fits on the drive, in whole extents.
    pub(crate) fn drive_limit(&self, like: &Candidate) -> Option<Bytes> {
        let (capacity, _) = self.limits.drive?;
        let least = like.design.smallest().0 / EXTENT.0;
        let (mut fits, mut too_large) = (least - 1, capacity.0 / EXTENT.0 + 1);
        while fits + 1 < too_large {
            let middle = fits.midpoint(too_large);
            let needed = drive_bytes(&like.at(EXTENT * middle), self.facts);
            if needed.is_some_and(|needed| needed <= capacity) {
                fits = middle;
            } else {
                too_large = middle;
            }
        }
        Some(EXTENT * fits)
    }

    /// `like` at every size that is worth trying, from small to large. The largest holds all that
    /// the trace touches. Those over the budget show what it forgoes.
    pub(crate) fn sizes(&self, like: &Candidate) -> Vec<Candidate> {
        let (facts, smallest) = (self.facts, like.design.smallest());
        let unit = like.at(smallest).allocation();
        let is_only_tool = self.limits.tools == [Tool::Lvmcache];
        let chunks = facts.footprint_in(unit) * u64::from(is_only_tool || self.is_dense(unit));
        let whole = (facts.footprint() * SIZE_PER_FOOTPRINT).max(chunks + chunks / 8);
        let largest = whole.max(smallest).0.checked_next_power_of_two();
        let largest = Bytes(largest.unwrap_or(1 << 63));
        let halves = std::iter::successors(Some(largest), |size| Some(*size / 2));
        let mut sizes: Vec<_> = halves.take_while(|size| *size > smallest).collect();
        sizes.push(smallest);
        let limits = self.limits.budget.into_iter().chain(self.drive_limit(like));
        let limits = limits.filter(|limit| (smallest..largest).contains(limit));
        sizes.extend(limits.map(|limit| EXTENT * (limit.0 / EXTENT.0)));
        sizes.sort_unstable();
        sizes.dedup();
        let candidates = sizes.into_iter().map(|size| like.at(size));
        candidates.filter(|c| self.allows(c)).collect()
    }

    /// Each design with its defaults, and dm-cache with a large chunk too.
    pub(crate) fn starts(&self) -> Vec<Candidate> {
        let chunked = self.designs.iter().filter(|c| c.design.copies_chunks());
        let chunked = chunked.map(|candidate| {
            let mut candidate = *candidate;
            candidate.tuning.unit = Some(LARGE_CHUNK);
            candidate
        });
        self.designs.iter().copied().chain(chunked).collect()
    }

    /// A few of `sizes`: the first, the last, and those at which LRU has gained the most.
    pub(crate) fn telling(&self, mut sizes: Vec<Candidate>) -> Vec<Candidate> {
        let facts = self.facts;
        let misses = |candidate: &Candidate| {
            // Chunks that are partly empty hold less of the trace.
            let spread = facts.footprint_in(candidate.allocation()).0 as f64;
            let useful = candidate.size.0 as f64 * facts.footprint().0 as f64 / spread.max(1.0);
            (facts
                .lru
                .misses(facts.block.fit(Bytes(useful as u64)))
                .max(1) as f64)
                .ln()
        };
        while sizes.len() > FIRST_SIZES {
            let worth = |at: usize| {
                let gap = (sizes[at + 1].size.0 as f64 / sizes[at - 1].size.0 as f64).ln();
                (misses(&sizes[at - 1]) - misses(&sizes[at]) + 0.05) * gap
            };
            let least = (1..sizes.len() - 1).min_by(|a, b| worth(*a).total_cmp(&worth(*b)));
            sizes.remove(least.unwrap_or_default());
        }
        sizes
    }
}
