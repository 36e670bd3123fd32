//! Runs of consecutive entries, and a bit set that adds or removes a run in one step.

use crate::{Entry, PerEntry};

/// From 1 to 64 consecutive entries that do not cross a multiple of 64.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
// Packed, since queues hold millions of them.
#[repr(C, packed)]
pub struct Span {
    first: u32,
    count: u8,
}

impl Span {
    /// The longest span from `first` that has no more than `most` entries, or else one.
    #[inline(always)]
    pub fn up_to(first: Entry, most: u64) -> Self {
        let room = u64::from(u64::BITS - first.0 % u64::BITS);
        let (first, count) = (first.0, most.clamp(1, room) as u8);
        Self { first, count }
    }

    /// Its lowest entry.
    #[inline(always)]
    pub fn first(self) -> Entry {
        Entry(self.first)
    }

    /// How many entries it has.
    #[inline(always)]
    pub fn count(self) -> u64 {
        self.count.into()
    }

    /// Its entries, ascending.
    #[inline(always)]
    pub fn entries(self) -> impl Iterator<Item = Entry> {
        (0..u32::from(self.count)).map(move |step| Entry(self.first + step))
    }

    /// Its first `most` entries, and at least one.
    #[inline(always)]
    pub fn take(self, most: u64) -> Self {
        let count = most.max(1).min(self.count()) as u8;
        Self { count, ..self }
    }

    /// What is left after its first `skipped` entries.
    #[inline(always)]
    pub fn skip(self, skipped: u64) -> Option<Self> {
        (skipped < self.count()).then(|| Self {
            first: self.first + skipped as u32,
            count: self.count - skipped as u8,
        })
    }

    /// It and `next` as one span, if they make one.
    #[inline(always)]
    pub fn join(self, next: Self) -> Option<Self> {
        let follows = self.first.wrapping_add(self.count.into()) == next.first;
        (follows && !next.first.is_multiple_of(u64::BITS)).then(|| Self {
            count: self.count + next.count,
            ..self
        })
    }

    #[inline(always)]
    fn word(self) -> Entry {
        Entry(self.first / u64::BITS)
    }

    #[inline(always)]
    fn bits(self) -> u64 {
        u64::MAX >> (u64::BITS - u32::from(self.count)) << (self.first % u64::BITS)
    }
}

impl From<Entry> for Span {
    #[inline(always)]
    fn from(Entry(first): Entry) -> Self {
        Self { first, count: 1 }
    }
}

/// A bit for every entry.
#[derive(Clone, Debug, Default)]
pub struct EntrySet {
    words: PerEntry<u64>,
}

impl EntrySet {
    /// Whether `entry` is a member.
    #[inline(always)]
    pub fn contains(&self, entry: Entry) -> bool {
        let span = Span::from(entry);
        self.words[span.word()] & span.bits() != 0
    }

    #[inline(always)]
    pub(crate) fn preload(&self, entry: Entry) {
        self.words.preload(Span::from(entry).word());
    }

    /// Adds an entry, or a span of them.
    #[inline(always)]
    pub fn insert(&mut self, span: impl Into<Span>) {
        let span = span.into();
        self.words[span.word()] |= span.bits();
    }

    /// Takes out an entry, or a span of them.
    #[inline(always)]
    pub fn remove(&mut self, span: impl Into<Span>) {
        let span = span.into();
        if let Some(word) = self.words.get_mut(span.word()) {
            *word &= !span.bits();
        }
    }

    /// Whether the first of `span` is a member, and the part of `span` up to the first that differs.
    #[inline(always)]
    pub fn leading(&self, span: Span) -> (bool, Span) {
        let bits = self.words[span.word()] >> (span.first % u64::BITS);
        let alike = (bits ^ (bits & 1).wrapping_neg()).trailing_zeros();
        let count = span.count.min(alike as u8);
        (bits & 1 == 1, Span { count, ..span })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn a_span_stops_at_the_end_of_its_aligned_64() {
        let count = |first, most| Span::up_to(Entry(first), most).count();
        assert_eq!([count(0, 500), count(60, 9), count(60, 2)], [64, 4, 2]);
        let last = Span::up_to(Entry(u32::MAX), 5);
        assert!(last.entries().eq([Entry(u32::MAX)]));
        assert_eq!(last.skip(1), None);
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn the_set_acts_as_one_of_single_entries(
            steps in prop::collection::vec((0..200u32, 1..80u64, any::<bool>()), 0..40),
        ) {
            let (mut set, mut model) = (EntrySet::default(), BTreeSet::new());
            for (first, most, adds) in steps {
                let span = Span::up_to(Entry(first), most);
                let is_member = model.contains(&span.first());
                let alike = span.entries().take_while(|e| model.contains(e) == is_member);
                prop_assert_eq!(set.leading(span), (is_member, span.take(alike.count() as u64)));
                if adds {
                    set.insert(span);
                    model.extend(span.entries());
                } else {
                    set.remove(span);
                    model.retain(|member| span.entries().all(|entry| entry != *member));
                }
                prop_assert!((0..300).map(Entry).all(|e| set.contains(e) == model.contains(&e)));
            }
        }
    }
}
