//! Gives blocks dense entries, once for all caches, with one look-up for each 64 blocks.

use blklab_analysis::groups::{GROUP, Piece, groups_within, pieces};
use blklab_base::{BlockId, BlockRange};
use blklab_policy::{Entry, Run, RunKind};
use rustc_hash::FxHashMap;

/// A trace that takes more entries than this for each access is too scattered to gain by them.
const ENTRIES_PER_ACCESS: u64 = 4;
const RECENT: usize = 1 << 14;

/// How many entries may be given out.
#[derive(Clone, Copy)]
pub(crate) struct EntryLimits {
    pub(crate) most: Entry,
    /// Up to here it does not matter how few of them are used.
    pub(crate) unconditional: Entry,
}

pub(crate) struct Numbering {
    /// The first entry of each group of blocks.
    groups: FxHashMap<u64, u32>,
    /// Groups lately looked up, with their first entries, by their low bits. It saves most hashing.
    recent: Box<[(u64, u32); RECENT]>,
    limits: EntryLimits,
    accesses: u64,
    /// A group has been refused. Caches now number it themselves, so no more can be added.
    closed: bool,
}

impl Numbering {
    pub(crate) fn new(limits: EntryLimits) -> Self {
        Self {
            groups: FxHashMap::default(),
            recent: (vec![(u64::MAX, 0); RECENT].try_into()).expect("it has that length"),
            limits,
            accesses: 0,
            closed: false,
        }
    }

    /// How many entries are taken.
    pub(crate) fn len(&self) -> u64 {
        self.groups.len() as u64 * GROUP
    }

    /// How many block accesses it has been given.
    pub(crate) fn accesses(&self) -> u64 {
        self.accesses
    }

    /// Gives out no entries beyond `most`.
    pub(crate) fn limit(&mut self, most: Entry) {
        self.limits.most = self.limits.most.min(most);
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.closed
    }

    #[inline(always)]
    fn first_entry(&mut self, piece: Piece) -> Option<Entry> {
        let first = match self.recent[piece.group() as usize % RECENT] {
            (group, first) if group == piece.group() => first,
            _ => self.look_up(piece.group())?,
        };
        Some(Entry(first + piece.places().start as u32))
    }

    #[inline(never)]
    fn look_up(&mut self, group: u64) -> Option<u32> {
        let first = match self.groups.get(&group) {
            Some(first) => *first,
            None if self.closed => return None,
            None => self.add_group(group)?,
        };
        self.recent[group as usize % RECENT] = (group, first);
        Some(first)
    }

    #[cold]
    fn add_group(&mut self, group: u64) -> Option<u32> {
        let EntryLimits {
            most,
            unconditional,
        } = self.limits;
        let worthwhile = u64::from(unconditional.0) + ENTRIES_PER_ACCESS * self.accesses;
        let first = self.len();
        self.closed = first + GROUP > worthwhile.min(most.0.into());
        (!self.closed).then(|| *self.groups.entry(group).or_insert(first as u32))
    }

    /// Appends the runs for accessing `blocks`.
    #[inline(always)]
    pub(crate) fn access(&mut self, blocks: BlockRange, kind: RunKind, runs: &mut Vec<Run>) {
        self.accesses += blocks.count;
        if self.closed && self.groups.is_empty() {
            let first_entry = None;
            runs.push(Run {
                blocks,
                first_entry,
                kind,
            });
        } else if (1..=GROUP - blocks.first.key() % GROUP).contains(&blocks.count) {
            runs.push(self.run(Piece(blocks), kind));
        } else {
            self.access_across_groups(blocks, kind, runs);
        }
    }

    #[inline(always)]
    fn run(&mut self, piece: Piece, kind: RunKind) -> Run {
        Run {
            blocks: piece.0,
            first_entry: self.first_entry(piece),
            kind,
        }
    }

    #[inline(never)]
    fn access_across_groups(&mut self, blocks: BlockRange, kind: RunKind, runs: &mut Vec<Run>) {
        let next_entry = |run: &Run| Some(Entry(run.first_entry?.0 + run.blocks.count as u32));
        let earlier = runs.len();
        for run in pieces(blocks).map(|piece| self.run(piece, kind)) {
            match runs[earlier..].last_mut() {
                Some(last) if next_entry(last) == run.first_entry => {
                    last.blocks.count += run.blocks.count;
                }
                _ => runs.push(run),
            }
        }
    }

    /// Appends the runs for invalidating `blocks`, however many they are, in ascending order.
    pub(crate) fn invalidate(&self, blocks: BlockRange, runs: &mut Vec<Run>) {
        let mut push = |from: BlockId, to: BlockId, first_entry: Option<Entry>| {
            // Until it closes, a block without an entry has never been accessed.
            if from < to && (first_entry.is_some() || self.closed) {
                runs.push(Run {
                    blocks: BlockRange::new(from, to.key() - from.key()),
                    first_entry,
                    kind: RunKind::Invalidate,
                });
            }
        };
        let mut done = blocks.first;
        for piece in groups_within(&self.groups, blocks) {
            let first = self.groups[&piece.group()] + piece.places().start as u32;
            push(done, piece.0.first, None);
            done = piece.0.end();
            push(piece.0.first, done, Some(Entry(first)));
        }
        push(done, blocks.end(), None);
    }
}
