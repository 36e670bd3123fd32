//! Hands out entries for runs of blocks, in memory that follows the number of runs.

use blklab_base::{BlockId, BlockRange};

use super::index::{Index, MOST_ENTRIES};
use super::{GROUP, memory};
use crate::Entry;

const FIRST_SWEEP: usize = 64;
/// Ends the list of free nodes.
const END: u32 = u32::MAX;
/// A directory with fewer nodes stays in the CPU's cache.
const WORTH_PRELOADING: usize = 1 << 14;
/// How many searches are preloaded together.
const BATCH: usize = 32;

#[derive(Clone, Copy)]
#[repr(C, packed)]
struct Node<V> {
    /// A free node has the number of the next one here.
    first: BlockId,
    /// Zero if it is free.
    count: u8,
    value: V,
}

/// Adjacent blocks that are all in one run, or all in none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Piece {
    /// The blocks.
    pub blocks: BlockRange,
    /// Their run, which may have others too.
    pub entry: Option<Entry>,
}

/// Runs of blocks, each with an entry and a value.
pub struct Directory<V = ()> {
    index: Index,
    /// One for each entry from `first`.
    nodes: Vec<Node<V>>,
    free: u32,
    first: u32,
    /// Evictions that left a ghost, since the last sweep.
    new_ghosts: usize,
}

impl<V: Copy> Default for Directory<V> {
    fn default() -> Self {
        Self::starting_at(Entry(0))
    }
}

impl<V: Copy> Directory<V> {
    /// A directory that leaves the entries below `first` to others.
    pub(crate) fn starting_at(first: Entry) -> Self {
        Self {
            index: Index::default(),
            nodes: Vec::new(),
            free: END,
            first: first.0,
            new_ghosts: 0,
        }
    }

    /// The most entries that it has had at once.
    #[inline]
    pub fn most_entries(&self) -> u64 {
        self.nodes.len() as u64
    }

    #[inline]
    pub(crate) fn owns(&self, entry: Entry) -> bool {
        entry.0 >= self.first
    }

    #[inline(always)]
    fn node(&mut self, entry: Entry) -> &mut Node<V> {
        &mut self.nodes[(entry.0 - self.first) as usize]
    }

    /// The run of `entry`.
    #[inline(always)]
    pub fn blocks(&self, entry: Entry) -> BlockRange {
        let node = &self.nodes[(entry.0 - self.first) as usize];
        BlockRange::new(node.first, node.count.into())
    }

    /// The value of `entry`.
    #[inline(always)]
    pub fn value(&self, entry: Entry) -> V {
        self.nodes[(entry.0 - self.first) as usize].value
    }

    /// Changes the value of `entry`.
    #[inline(always)]
    pub fn set(&mut self, entry: Entry, value: V) {
        self.node(entry).value = value;
    }

    /// Whether `entry` has a run now.
    pub fn is_in_use(&self, entry: Entry) -> bool {
        self.blocks(entry).count > 0
    }

    /// The first piece of `blocks`. It ends with their first group at the latest.
    #[inline(always)]
    pub fn find(&self, blocks: BlockRange) -> Piece {
        let place = blocks.first.key() % GROUP;
        let first_of = |at: u32| self.nodes[at as usize].first;
        let (entry, end) = match self.index.find(blocks.first, first_of) {
            None => (None, GROUP),
            Some((at, next)) => {
                let node = &self.nodes[at as usize];
                let start = { node.first }.key() % GROUP;
                let end = start + u64::from(node.count);
                if place < start {
                    (None, start)
                } else if place < end {
                    (Some(Entry(self.first + at)), end)
                } else {
                    (None, next)
                }
            }
        };
        let blocks = blocks.take(end - place);
        Piece { blocks, entry }
    }

    /// The run that has `block`.
    #[inline(always)]
    pub fn get(&self, block: BlockId) -> Option<Entry> {
        self.find(block.into()).entry
    }

    /// All the pieces of `blocks`, ascending.
    #[inline]
    pub fn pieces(&self, mut blocks: BlockRange) -> impl Iterator<Item = Piece> {
        std::iter::from_fn(move || {
            let piece = (blocks.count > 0).then(|| self.find(blocks))?;
            blocks = blocks.skip(piece.blocks.count);
            Some(piece)
        })
    }

    /// Adds a run of `blocks`, which lie in one group and in no other run.
    #[inline(always)]
    pub fn insert(&mut self, blocks: BlockRange, value: V) -> Entry {
        debug_assert!((1..=GROUP - blocks.first.key() % GROUP).contains(&blocks.count));
        let (first, count) = (blocks.first, blocks.count as u8);
        let node = Node {
            first,
            count,
            value,
        };
        let mut at = self.free;
        if at == END {
            let most = MOST_ENTRIES.min((END - self.first) as usize);
            assert!(
                self.nodes.len() < most,
                "a cache has too many runs to track"
            );
            at = self.nodes.len() as u32;
            memory::push(&mut self.nodes, node);
        } else {
            let freed = std::mem::replace(&mut self.nodes[at as usize], node);
            self.free = { freed.first }.key() as u32;
        }
        let nodes = &self.nodes;
        self.index.insert(first, at, |at| nodes[at as usize].first);
        Entry(self.first + at)
    }

    /// Frees `entry`.
    #[inline(always)]
    pub fn remove(&mut self, entry: Entry) {
        let (at, next) = (entry.0 - self.first, BlockId::from_key(self.free.into()));
        self.index.remove(self.blocks(entry).first, at);
        let node = self.node(entry);
        (node.first, node.count) = (next, 0);
        self.free = at;
    }

    /// Drops the first `count` blocks of `entry`, which has more.
    #[inline(always)]
    pub fn trim(&mut self, entry: Entry, count: u64) {
        let before = self.blocks(entry);
        let rest = before.skip(count);
        (self.index).move_start(before.first, rest.first, entry.0 - self.first);
        let node = self.node(entry);
        (node.first, node.count) = (rest.first, rest.count as u8);
    }

    /// Gives the first `count` blocks of `entry`, which has more, to a new entry with its value.
    #[inline]
    pub fn split(&mut self, entry: Entry, count: u64) -> Entry {
        let head = self.blocks(entry).take(count);
        self.trim(entry, count);
        self.insert(head, self.value(entry))
    }

    /// Splits `entry` until one entry has just `blocks`, and returns that. `on_split` hears of each
    /// entry that was split, and of its new head.
    #[inline(always)]
    pub fn isolate(
        &mut self,
        entry: Entry,
        blocks: BlockRange,
        mut on_split: impl FnMut(&mut Self, Entry, Entry),
    ) -> Entry {
        let all = self.blocks(entry);
        if all.first < blocks.first {
            let head = self.split(entry, blocks.first.key() - all.first.key());
            on_split(self, entry, head);
        }
        if all.end() == blocks.end() {
            return entry;
        }
        let head = self.split(entry, blocks.count);
        on_split(self, entry, head);
        head
    }

    /// Whether the blocks of `next` follow those of `entry` in one group.
    #[inline(always)]
    pub fn adjoins(&self, entry: Entry, next: Entry) -> bool {
        let first = self.blocks(next).first;
        self.blocks(entry).end() == first && !first.key().is_multiple_of(GROUP)
    }

    /// Gives `entry` the blocks of `next`, which [adjoins](Self::adjoins) it, and frees that.
    #[inline(always)]
    pub fn join(&mut self, entry: Entry, next: Entry) {
        let count = self.blocks(next).count;
        self.remove(next);
        self.node(entry).count += count as u8;
    }

    /// The pieces of `range` that are in runs, ascending. Discarding a whole disk costs no more
    /// than the cache.
    pub fn within(&self, range: BlockRange) -> Vec<BlockRange> {
        if range.count / GROUP <= self.most_entries() {
            let known = self.pieces(range).filter(|piece| piece.entry.is_some());
            return known.map(|piece| piece.blocks).collect();
        }
        let overlap = |node: &Node<V>| {
            let run = BlockRange::new(node.first, node.count.into());
            let (first, end) = (run.first.max(range.first), run.end().min(range.end()));
            (first < end).then(|| BlockRange::new(first, end.key() - first.key()))
        };
        let mut found: Vec<_> = self.nodes.iter().filter_map(overlap).collect();
        found.sort_unstable_by_key(|blocks| blocks.first);
        found
    }

    /// The block of `entry` is no longer resident.
    #[inline(always)]
    pub(crate) fn mark_evicted(&mut self, entry: Entry, remembered: bool) {
        if remembered {
            self.new_ghosts += 1;
        } else {
            self.remove(entry);
        }
    }

    /// An entry that is about to be added will be freed only by a [sweep](Self::sweep).
    #[inline]
    pub(crate) fn expect_ghost(&mut self) {
        self.new_ghosts += 1;
    }

    /// Frees the entries of forgotten ghosts, once enough may have gathered to pay for the search.
    /// That spares policies from reporting each ghost that they drop.
    #[inline]
    pub(crate) fn sweep(&mut self, in_use: impl Fn(Entry, V) -> bool) {
        if self.new_ghosts < FIRST_SWEEP.max(self.nodes.len() / 4) {
            return;
        }
        self.new_ghosts = 0;
        // Backwards, so that they are handed out again in ascending order.
        for entry in (self.first..self.first + self.nodes.len() as u32).rev() {
            let entry = Entry(entry);
            if self.is_in_use(entry) && !in_use(entry, self.value(entry)) {
                self.remove(entry);
            }
        }
    }

    /// Whether it is too large to stay in the CPU's cache.
    #[inline(always)]
    pub fn is_large(&self) -> bool {
        self.nodes.len() >= WORTH_PRELOADING
    }

    /// Fetches into the CPU's cache what a search for each of `blocks` will read. These loads
    /// overlap, whereas the searches would each wait for memory in turn. `found` is given the
    /// entries that they will probably find.
    #[inline]
    pub fn preload(&self, blocks: &[BlockId], mut found: impl FnMut(Entry)) {
        for batch in blocks.chunks(BATCH).filter(|_| self.is_large()) {
            batch.iter().for_each(|b| self.index.preload_slot(*b));
            let mut links = [None; BATCH];
            for (link, block) in links.iter_mut().zip(batch) {
                *link = self.index.preload_list(*block);
            }
            let (mut entries, mut count) = ([Entry(0); BATCH], 0);
            for (link, block) in links.into_iter().zip(batch) {
                if let Some(link) = link {
                    entries[count] = Entry(self.first + self.index.follow(link, *block));
                    self.preload_entry(entries[count]);
                    count += 1;
                }
            }
            entries[..count].iter().copied().for_each(&mut found);
        }
    }

    /// Starts to fetch the run and the value of `entry`.
    #[inline(always)]
    pub fn preload_entry(&self, entry: Entry) {
        memory::prefetch(&self.nodes, entry.0.wrapping_sub(self.first) as usize);
    }

    /// Starts to fetch what the removal of `entry` will read.
    #[inline(always)]
    pub fn preload_removal(&self, entry: Entry) {
        self.index.preload_slot(self.blocks(entry).first);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn range(first: u64, count: u64) -> BlockRange {
        BlockRange::new(BlockId::from_key(first), count)
    }

    #[test]
    fn forgotten_ghosts_do_not_pile_up() {
        let mut directory = Directory::default();
        let mut recent = std::collections::VecDeque::new();
        for key in 0..100_000 {
            let entry = directory.insert(range(key, 1), ());
            assert!(!recent.contains(&entry), "a remembered entry was reused");
            recent.push_front(entry);
            recent.truncate(100);
            directory.mark_evicted(entry, true);
            directory.sweep(|entry, ()| recent.contains(&entry));
        }
        assert!(directory.nodes.len() <= 200, "{}", directory.nodes.len());
    }

    /// So many groups share their 32-bit hash with another about twenty times.
    #[test]
    fn it_finds_each_of_many_scattered_groups_while_it_grows_and_shrinks() {
        let run = |number: u64| range(number * number * 64 + number % 60, 4);
        let mut directory = Directory::starting_at(Entry(7));
        let entries: Vec<_> = (0..400_000).map(|n| directory.insert(run(n), n)).collect();
        entries.iter().step_by(2).for_each(|e| directory.remove(*e));
        for (number, entry) in (0..).zip(entries) {
            let entry = Some(entry).filter(|_| number % 2 == 1);
            let blocks = run(number);
            assert_eq!(directory.find(blocks), Piece { blocks, entry });
            assert!(entry.is_none_or(|entry| directory.value(entry) == number));
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn it_acts_as_a_map_of_single_blocks(
            steps in prop::collection::vec((0..190u64, 1..12u64, 0..4u8), 0..300),
        ) {
            let (mut directory, mut model) = (Directory::default(), BTreeMap::new());
            for (first, count, verb) in steps {
                let Piece { blocks, entry } = directory.find(range(first, count));
                let mut keys = blocks.iter().map(BlockId::key);
                let Some(entry) = entry else {
                    prop_assert!(keys.all(|key| model.insert(key, verb % 2).is_none()));
                    directory.insert(blocks, verb % 2);
                    continue;
                };
                let entry = directory.isolate(entry, blocks, |_, _, _| {});
                prop_assert_eq!(directory.blocks(entry), blocks);
                if verb == 0 {
                    keys.for_each(|key| _ = model.remove(&key));
                    directory.remove(entry);
                } else if let Some(next) = directory.get(blocks.end())
                    && directory.adjoins(entry, next)
                    && directory.value(entry) == directory.value(next)
                {
                    directory.join(entry, next);
                }
                for all in [range(0, 256), range(0, 1 << 40)] {
                    let known = directory.within(all).into_iter().flat_map(BlockRange::iter);
                    let value = |block| directory.value(directory.get(block).unwrap());
                    prop_assert!(known.map(|b| (b.key(), value(b))).eq(model.clone()));
                }
            }
        }
    }
}
