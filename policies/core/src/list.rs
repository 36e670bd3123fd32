//! Doubly linked lists of entries, threaded through one flat array.

use crate::{Entry, PerEntry, Span};

#[derive(Clone, Copy, Debug, Default)]
struct Neighbours {
    before: Entry,
    after: Entry,
}

/// The links of any number of [`List`]s, at 8 bytes an entry. An entry is on at most one of them.
#[derive(Clone, Debug, Default)]
pub struct Links(PerEntry<Neighbours>);

impl Links {
    /// Starts to fetch the links of `entry` into the CPU's cache.
    #[doc(hidden)]
    #[inline(always)]
    pub fn preload(&self, entry: Entry) {
        self.0.preload(entry);
    }
}

/// A queue of entries that can also lose one from the middle, all in constant time.
///
/// It does not know its members. Always pass it the same [`Links`], push only an entry that is on
/// none of their lists, and otherwise name only a member.
///
/// ```
/// use blklab_policy::{Entry, Links, List};
///
/// let (mut links, mut by_recency) = (Links::default(), List::default());
/// by_recency.push_back(&mut links, Entry(7));
/// by_recency.push_back(&mut links, Entry(3));
/// by_recency.move_to_back(&mut links, Entry(7));
/// assert_eq!(by_recency.pop_front(&links), Some(Entry(3)));
/// ```
// The outward links of the two ends are left stale, so that popping writes to no other entry.
#[derive(Clone, Debug, Default)]
pub struct List {
    front: Entry,
    back: Entry,
    len: u64,
}

impl List {
    /// How many entries it holds.
    #[inline]
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Whether it holds none.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The first entry.
    #[inline]
    pub fn front(&self) -> Option<Entry> {
        (!self.is_empty()).then_some(self.front)
    }

    /// The last entry.
    #[inline]
    pub fn back(&self) -> Option<Entry> {
        (!self.is_empty()).then_some(self.back)
    }

    /// The neighbour of `entry` towards the back.
    #[inline]
    pub fn after(&self, links: &Links, entry: Entry) -> Option<Entry> {
        (entry != self.back).then(|| links.0[entry].after)
    }

    /// The neighbour of `entry` towards the front.
    #[inline]
    pub fn before(&self, links: &Links, entry: Entry) -> Option<Entry> {
        (entry != self.front).then(|| links.0[entry].before)
    }

    /// Its entries, from front to back.
    pub fn iter(&self, links: &Links) -> impl Iterator<Item = Entry> {
        std::iter::successors(self.front(), |&entry| self.after(links, entry))
    }

    /// Adds `entry` as the last.
    #[inline(always)]
    pub fn push_back(&mut self, links: &mut Links, entry: Entry) {
        let last = self.back;
        if self.is_empty() {
            self.front = entry;
        } else {
            links.0.written(last).after = entry;
        }
        links.0[entry].before = last;
        self.back = entry;
        self.len += 1;
    }

    /// Adds `entry` as the first.
    #[inline(always)]
    pub fn push_front(&mut self, links: &mut Links, entry: Entry) {
        let first = self.front;
        if self.is_empty() {
            self.back = entry;
        } else {
            links.0.written(first).before = entry;
        }
        links.0[entry].after = first;
        self.front = entry;
        self.len += 1;
    }

    /// Adds `entry` just behind `member`.
    #[inline]
    pub fn insert_after(&mut self, links: &mut Links, member: Entry, entry: Entry) {
        let Some(after) = self.after(links, member) else {
            return self.push_back(links, entry);
        };
        let before = member;
        links.0[entry] = Neighbours { before, after };
        links.0.written(before).after = entry;
        links.0.written(after).before = entry;
        self.len += 1;
    }

    /// Adds `entry` just ahead of `member`.
    #[inline]
    pub fn insert_before(&mut self, links: &mut Links, member: Entry, entry: Entry) {
        match self.before(links, member) {
            Some(before) => self.insert_after(links, before, entry),
            None => self.push_front(links, entry),
        }
    }

    /// Takes the first entry.
    #[inline(always)]
    pub fn pop_front(&mut self, links: &Links) -> Option<Entry> {
        let first = self.front()?;
        self.front = links.0[first].after;
        self.len -= 1;
        Some(first)
    }

    /// Takes the last entry.
    #[inline(always)]
    pub fn pop_back(&mut self, links: &Links) -> Option<Entry> {
        let last = self.back()?;
        self.back = links.0[last].before;
        self.len -= 1;
        Some(last)
    }

    /// Takes `entry` out.
    #[inline(always)]
    pub fn remove(&mut self, links: &mut Links, entry: Entry) {
        let Neighbours { before, after } = *links.0.written(entry);
        if entry == self.front {
            self.front = after;
        } else if entry == self.back {
            self.back = before;
        } else {
            links.0.written(before).after = after;
            links.0.written(after).before = before;
        }
        self.len -= 1;
    }

    /// The first of `span`, which is a member, with those after it that follow it here too.
    #[doc(hidden)]
    #[inline(always)]
    pub fn leading(&self, links: &Links, span: Span) -> Span {
        let first = span.first().0;
        let to_back = u64::from(self.back.0.wrapping_sub(first));
        let all = links.0.written_from(span.first()).iter().zip(first + 1..);
        let linked = all.take(to_back.min(span.count() - 1) as usize);
        span.take(
            linked
                .take_while(|(links, next)| links.after.0 == *next)
                .count() as u64
                + 1,
        )
    }

    /// Adds the entries of `span`, in order, as the last.
    #[doc(hidden)]
    #[inline(always)]
    pub fn push_span(&mut self, links: &mut Links, span: Span) {
        for (links, entry) in links.0.span_mut(span).iter_mut().zip(span.entries()) {
            (links.before.0, links.after.0) = (entry.0.wrapping_sub(1), entry.0.wrapping_add(1));
        }
        self.push_leading(links, span);
    }

    /// As [`push_span`](Self::push_span), for one that has just been [removed](Self::remove_span).
    #[doc(hidden)]
    #[inline(always)]
    pub fn push_leading(&mut self, links: &mut Links, span: Span) {
        self.push_back(links, span.first());
        self.back = Entry(span.first().0 + (span.count() - 1) as u32);
        self.len += span.count() - 1;
    }

    /// Takes out a span whose entries [follow each other](Self::leading) here.
    #[doc(hidden)]
    #[inline(always)]
    pub fn remove_span(&mut self, links: &mut Links, span: Span) {
        let (first, last) = (
            span.first(),
            Entry(span.first().0 + (span.count() - 1) as u32),
        );
        let after = links.0.written(last).after;
        if first == self.front {
            self.front = after;
        } else if last == self.back {
            self.back = links.0.written(first).before;
        } else {
            let before = links.0.written(first).before;
            links.0.written(before).after = after;
            links.0.written(after).before = before;
        }
        self.len -= span.count();
    }

    /// Makes `entry` the last.
    #[inline(always)]
    pub fn move_to_back(&mut self, links: &mut Links, entry: Entry) {
        if entry != self.back {
            self.remove(links, entry);
            self.push_back(links, entry);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn two_lists_on_shared_links_act_as_two_deques(
            steps in prop::collection::vec((0..2usize, 0..8u32, 0..4u8), 0..200),
        ) {
            let mut links = Links::default();
            let mut lists = [List::default(), List::default()];
            let mut models = [VecDeque::new(), VecDeque::new()];
            for (side, number, verb) in steps {
                let entry = Entry(number * 300);
                let holder = models.iter().position(|model| model.contains(&entry));
                let side = holder.unwrap_or(side);
                let (list, model) = (&mut lists[side], &mut models[side]);
                match (holder, verb) {
                    (None, 0) => {
                        list.push_front(&mut links, entry);
                        model.push_front(entry);
                    }
                    (None, 1) if !model.is_empty() => {
                        let place = number as usize % model.len();
                        list.insert_after(&mut links, model[place], entry);
                        model.insert(place + 1, entry);
                    }
                    (None, _) => {
                        list.push_back(&mut links, entry);
                        model.push_back(entry);
                    }
                    (_, 0) => prop_assert_eq!(list.pop_front(&links), model.pop_front()),
                    (_, 1) => prop_assert_eq!(list.pop_back(&links), model.pop_back()),
                    (_, 2) => {
                        list.remove(&mut links, entry);
                        model.retain(|&other| other != entry);
                    }
                    _ => {
                        list.move_to_back(&mut links, entry);
                        model.retain(|&other| other != entry);
                        model.push_back(entry);
                    }
                }
                for (list, model) in lists.iter().zip(&models) {
                    let backwards = std::iter::successors(list.back(), |&e| list.before(&links, e));
                    prop_assert!(backwards.eq(model.iter().rev().copied()));
                    prop_assert!(list.iter(&links).eq(model.iter().copied()));
                    prop_assert_eq!(list.len(), model.len() as u64);
                }
            }
        }
    }
}
