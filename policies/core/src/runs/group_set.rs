//! Finds a cache's dirty runs in order of address.

use std::collections::BTreeMap;
use std::ops::Range;

use blklab_base::{BlockId, BlockRange};

use super::{Directory, GROUP};
use crate::Entry;

const GROUPS_IN_WORD: u64 = 64;
const UPCOMING: usize = 24;
const FIRST_PRUNING: usize = 1 << 18;

/// The groups in which a [`Directory`] may have runs of some kind, such as dirty ones.
///
/// Nothing is taken out when a run stops being of that kind. A search drops the groups that it
/// finds to have none. `wanted` tells the kind, and must be the same in every call.
#[derive(Default)]
pub struct GroupSet {
    words: BTreeMap<u64, u64>,
    /// The group that was added last, unless it has been dropped.
    latest: Option<u64>,
    words_after_pruning: usize,
    /// The groups that were last given as [upcoming](Self::upcoming).
    announced: Range<u64>,
}

fn first_wanted<V: Copy>(
    directory: &Directory<V>,
    blocks: BlockRange,
    wanted: impl Fn(Entry) -> bool,
) -> Option<Entry> {
    let mut entries = directory.pieces(blocks).filter_map(|piece| piece.entry);
    entries.find(|entry| wanted(*entry))
}

fn blocks_of(group: u64) -> BlockRange {
    BlockRange::new(BlockId::from_key(group * GROUP), GROUP)
}

impl GroupSet {
    /// Notes that `entry` is now of the kind.
    #[inline]
    pub fn add<V: Copy>(
        &mut self,
        directory: &Directory<V>,
        entry: Entry,
        wanted: impl Fn(Entry) -> bool,
    ) {
        let group = directory.blocks(entry).first.key() / GROUP;
        if self.latest.replace(group) == Some(group) {
            return;
        }
        *self.words.entry(group / GROUPS_IN_WORD).or_default() |= 1 << (group % GROUPS_IN_WORD);
        if self.words.len() > FIRST_PRUNING.max(2 * self.words_after_pruning) {
            self.prune(directory, wanted);
        }
    }

    #[cold]
    fn prune<V: Copy>(&mut self, directory: &Directory<V>, wanted: impl Fn(Entry) -> bool) {
        self.words.retain(|index, word| {
            for place in 0..GROUPS_IN_WORD {
                let blocks = blocks_of(index * GROUPS_IN_WORD + place);
                if *word >> place & 1 == 1 && first_wanted(directory, blocks, &wanted).is_none() {
                    *word ^= 1 << place;
                }
            }
            *word != 0
        });
        (self.latest, self.words_after_pruning) = (None, self.words.len());
    }

    /// The first blocks of some groups from that of `from` on, unless it has just given those.
    pub(super) fn upcoming(&mut self, from: BlockId) -> Vec<BlockId> {
        let (from, mut firsts) = (from.key() / GROUP, Vec::<BlockId>::new());
        if self.announced.contains(&from) {
            return firsts;
        }
        self.announced = from..u64::MAX;
        for (index, mut word) in self
            .words
            .range(from / GROUPS_IN_WORD..)
            .map(|(i, w)| (*i, *w))
        {
            if firsts.len() >= UPCOMING {
                // The search from the last of them finds the first of the next.
                self.announced.end = firsts[firsts.len() - 1].key() / GROUP;
                break;
            }
            while word != 0 {
                let group = index * GROUPS_IN_WORD + u64::from(word.trailing_zeros());
                firsts.extend((group >= from).then(|| blocks_of(group).first));
                word &= word - 1;
            }
        }
        firsts
    }

    /// The first run of the kind that has a block in `range`.
    pub fn first<V: Copy>(
        &mut self,
        directory: &Directory<V>,
        range: Range<BlockId>,
        wanted: impl Fn(Entry) -> bool,
    ) -> Option<Entry> {
        let mut from = range.start.key() / GROUP;
        loop {
            let (&index, word) = self.words.range_mut(from / GROUPS_IN_WORD..).next()?;
            let mut ahead = *word & u64::MAX << from.saturating_sub(index * GROUPS_IN_WORD);
            while ahead != 0 {
                let place = ahead.trailing_zeros();
                let all = blocks_of(index * GROUPS_IN_WORD + u64::from(place));
                if all.first >= range.end {
                    return None;
                }
                let passed = range.start.key().saturating_sub(all.first.key());
                if let Some(entry) = first_wanted(directory, all.skip(passed), &wanted) {
                    let start = directory.blocks(entry).first.max(range.start);
                    return (start < range.end).then_some(entry);
                }
                if first_wanted(directory, all.take(passed), &wanted).is_none() {
                    *word ^= 1 << place;
                    self.latest = None;
                }
                ahead ^= 1 << place;
            }
            if *word == 0 {
                self.words.remove(&index);
            }
            from = (index + 1) * GROUPS_IN_WORD;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn groups_that_are_never_searched_do_not_pile_up() {
        let (mut directory, mut set) = (Directory::default(), GroupSet::default());
        let kept = directory.insert(BlockId::from_key(1 << 40).into(), ());
        set.add(&directory, kept, |_| true);
        for number in 0..FIRST_PRUNING as u64 + 10 {
            let entry = directory.insert(BlockId::from_key(number << 12).into(), ());
            set.add(&directory, entry, |_| true);
            directory.remove(entry);
        }
        assert!(set.words.len() < 20, "{}", set.words.len());
        let all = BlockId::from_key(0)..BlockId::from_key(u64::MAX);
        assert_eq!(set.first(&directory, all, |_| true), Some(kept));
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn it_finds_what_a_sorted_set_does(
            steps in prop::collection::vec((0..400u64, any::<bool>(), 0..400u64, 0..99u64), 0..300),
        ) {
            let block = |number: u64| BlockId::from_key(number * 29);
            let (mut directory, mut set) = (Directory::default(), GroupSet::default());
            let mut model = BTreeSet::new();
            for (number, is_dirty, from, length) in steps {
                let known = directory.get(block(number));
                let entry = known.unwrap_or_else(|| directory.insert(block(number).into(), false));
                directory.set(entry, is_dirty);
                if is_dirty {
                    set.add(&directory, entry, |entry| directory.value(entry));
                    model.insert(block(number));
                } else {
                    model.remove(&block(number));
                }
                let range = block(from)..block(from + length);
                let found = set.first(&directory, range.clone(), |entry| directory.value(entry));
                let found = found.map(|entry| directory.blocks(entry).first);
                prop_assert_eq!(found, model.range(range).next().copied());
            }
        }
    }
}
