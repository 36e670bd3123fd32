//! The free slots of a cache's device.

use std::ops::Range;

/// Gives out slots in ascending order, and then goes round again through those that were freed.
pub(crate) struct FreeSlots {
    count: u64,
    /// How many have ever been used.
    used: u64,
    next: u64,
    /// A bit for each slot that was freed, then one for each word of those that has any, and so on
    /// up to a single word. Each level grows as it is written.
    levels: Vec<Vec<u64>>,
}

const BITS: u64 = u64::BITS as u64;

/// The lowest `count` bits, from 1 to all.
fn mask(count: u64) -> u64 {
    u64::MAX >> (BITS - count)
}

impl FreeSlots {
    pub(crate) fn new(count: u64) -> Self {
        Self {
            count,
            used: 0,
            next: 0,
            levels: vec![Vec::new(); count.max(1).ilog(BITS) as usize + 1],
        }
    }

    /// The bits of `level` from `place` to the end of its word.
    #[inline]
    fn bits_from(&self, level: usize, place: u64) -> u64 {
        let word = self.levels[level].get((place / BITS) as usize);
        word.map_or(0, |word| word >> (place % BITS))
    }

    fn first_set(&self, level: usize, from: u64) -> Option<u64> {
        let mut from = from;
        if self.bits_from(level, from) == 0 {
            (level + 1 < self.levels.len()).then_some(())?;
            from = self.first_set(level + 1, from / BITS + 1)? * BITS;
        }
        Some(from + u64::from(self.bits_from(level, from).trailing_zeros()))
    }

    /// The next slots to be given out: at least one, and up to `most` that are adjacent.
    #[inline]
    pub(crate) fn peek(&self, most: u64) -> Range<u64> {
        if self.used < self.count {
            return self.used..self.count.min(self.used + most);
        }
        match self
            .first_set(0, self.next)
            .or_else(|| self.first_set(0, 0))
        {
            Some(slot) => slot..slot + most.min(self.bits_from(0, slot).trailing_ones().into()),
            // The engine refuses this one.
            None => self.count..self.count + 1,
        }
    }

    /// Gives out `slots`, which are the first of those that were just [shown](Self::peek).
    #[inline]
    pub(crate) fn take(&mut self, slots: Range<u64>) {
        self.next = slots.end;
        if slots.start >= self.used {
            self.used = slots.end;
            return;
        }
        let (mut place, mut bits) = (slots.start, mask(slots.end - slots.start));
        for level in &mut self.levels {
            let word = &mut level[(place / BITS) as usize];
            *word &= !(bits << (place % BITS));
            if *word != 0 {
                break;
            }
            (place, bits) = (place / BITS, 1);
        }
    }

    /// Gives out the next slot.
    pub(crate) fn take_one(&mut self) -> u64 {
        let slots = self.peek(1);
        self.take(slots.clone());
        slots.start
    }

    /// Whether the next slot to be given out is the one after the last.
    pub(crate) fn continues(&self) -> bool {
        self.used < self.count || self.bits_from(0, self.next) & 1 == 1
    }

    /// Takes back `slots`. Any that are free already stay so.
    #[inline]
    pub(crate) fn free(&mut self, mut slots: Range<u64>) {
        while !slots.is_empty() {
            let count = (slots.end - slots.start).min(BITS - slots.start % BITS);
            let (mut place, mut bits) = (slots.start, mask(count));
            for level in &mut self.levels {
                let index = (place / BITS) as usize;
                level.resize(level.len().max(index + 1), 0);
                level[index] |= bits << (place % BITS);
                (place, bits) = (place / BITS, 1);
            }
            slots.start += count;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn it_goes_round_as_a_sorted_set_does() {
        let mut random = rand_pcg::Pcg64::seed_from_u64(1);
        for count in [1, 63, 64, 65, 4_096, 5_000] {
            let (mut slots, mut freed, mut next) = (FreeSlots::new(count), BTreeSet::new(), count);
            assert!((0..count).all(|slot| slots.take_one() == slot));
            for _ in 0..3_000 {
                if freed.is_empty() || random.random_ratio(1, 4) {
                    let first = random.random_range(0..count);
                    let range = first..count.min(first + random.random_range(1..100));
                    slots.free(range.clone());
                    freed.extend(range);
                    continue;
                }
                assert_eq!(slots.continues(), freed.contains(&next));
                let taken = slots.peek(random.random_range(1..80));
                slots.take(taken.clone());
                assert!(!taken.is_empty());
                for slot in taken {
                    assert_eq!(freed.range(next..).chain(&freed).next(), Some(&slot));
                    freed.remove(&slot);
                    next = slot + 1;
                }
            }
        }
    }
}
