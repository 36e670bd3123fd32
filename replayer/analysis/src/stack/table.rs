//! The instant of each block, kept in pages so that neighbours share a look-up.
//!
//! Most pages hold what one request left: consecutive blocks at consecutive instants. Such a run
//! fits in the hash table's own entry. Only other pages have a number for each block.

use std::collections::BTreeSet;
use std::collections::hash_map::Entry;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::NEVER;
use super::gauge::Coming;

/// A page's numbers fill a cache line. Larger ones would waste more on scattered blocks.
pub(crate) const PAGE: u64 = 16;
/// A range of more pages than this is searched in order instead of page by page.
const SHORT_RANGE: u64 = 256;
/// A hash table's bucket, with its control byte.
const BUCKET: usize = size_of::<(u64, Page)>() + 1;
/// A page's number in a B-tree whose nodes are half full.
const ORDERED_PAGE: usize = 20;

type Slots = [u32; PAGE as usize];

#[derive(Clone, Copy)]
enum Page {
    /// The blocks from `start` to `end` hold the instants from `first`, and the others `NEVER`.
    Run { first: u32, start: u8, end: u8 },
    /// Its place in [`Spread`].
    Spread(u32),
}

/// The pages that have a number for each block.
#[derive(Default)]
struct Spread {
    pages: Vec<Slots>,
    /// The places that are not in use, each of which holds only `NEVER`.
    free: Vec<u32>,
}

#[derive(Default)]
pub(super) struct BlockTable {
    pages: FxHashMap<u64, Page>,
    spread: Spread,
    /// The pages' numbers, kept from the first long range on: a discard may span a whole device.
    ordered: Option<BTreeSet<u64>>,
}

/// The part of `keys` that is in `page`, as positions in it.
#[inline]
fn within(page: u64, keys: &Range<u64>) -> Range<usize> {
    let first = page * PAGE;
    keys.start.saturating_sub(first) as usize..(keys.end - first).min(PAGE) as usize
}

impl Page {
    #[inline]
    fn run(first: u32, places: &Range<usize>) -> Self {
        let (start, end) = (places.start as u8, places.end as u8);
        Self::Run { first, start, end }
    }
}

impl Spread {
    fn of(&self, page: Page) -> Slots {
        match page {
            Page::Spread(place) => self.pages[place as usize],
            Page::Run { first, start, end } => {
                let mut slots = [NEVER; _];
                for (slot, instant) in slots[start.into()..end.into()].iter_mut().zip(first..) {
                    *slot = instant;
                }
                slots
            }
        }
    }

    /// The numbers of `page`, which is given a place if it has none.
    #[inline(always)]
    fn slots(&mut self, page: &mut Page) -> &mut Slots {
        let place = match *page {
            Page::Spread(place) => place,
            Page::Run { .. } => self.add(page),
        };
        &mut self.pages[place as usize]
    }

    #[inline(never)]
    fn add(&mut self, page: &mut Page) -> u32 {
        let slots = self.of(*page);
        let place = self.free.pop().unwrap_or_else(|| {
            if self.pages.len() == self.pages.capacity() {
                self.pages.reserve_exact(self.pages.len() / 8 + 1);
            }
            self.pages.push(slots);
            self.pages.len() as u32 - 1
        });
        (self.pages[place as usize], *page) = (slots, Page::Spread(place));
        place
    }
}

impl BlockTable {
    pub(super) fn pages(&self) -> usize {
        self.pages.len()
    }

    /// How many blocks have numbers of their own.
    pub(super) fn spread_slots(&self) -> usize {
        self.spread.pages.len() * PAGE as usize
    }

    /// The most bytes that it takes until what is `coming` is done.
    pub(super) fn memory(&self, coming: Coming) -> usize {
        let pages = self.pages.len() + coming.accessed;
        let invalidated = coming.invalidated.min(pages);
        let buckets = (pages * 8 / 7).next_power_of_two();
        // A table that grows is beside its old self for a moment.
        let old = buckets / 2 * usize::from(pages > self.pages.capacity());
        let spread = (self.spread.pages.len() + coming.accessed + invalidated).min(pages);
        let spread = spread * (size_of::<Slots>() + size_of::<u32>()) * 9 / 8;
        let is_ordered = self.ordered.is_some() || coming.invalidated as u64 > SHORT_RANGE;
        (buckets + old) * BUCKET + spread + pages * ORDERED_PAGE * usize::from(is_ordered)
    }

    /// Gives the instants from `instant` to as many of `keys` as share a page with the first, and
    /// returns how many that is. It tells `held` what they held before, in order: each time an
    /// instant and how many count up from it, or how many hold the same one of the other values.
    #[inline(always)]
    pub(super) fn replace(
        &mut self,
        keys: &Range<u64>,
        instant: u32,
        mut held: impl FnMut(u32, u32),
    ) -> u32 {
        let number = keys.start / PAGE;
        let places = within(number, keys);
        let (count, run) = (places.len() as u32, Page::run(instant, &places));
        let page = match self.pages.entry(number) {
            Entry::Occupied(page) => page.into_mut(),
            Entry::Vacant(page) => {
                page.insert(run);
                if let Some(ordered) = &mut self.ordered {
                    ordered.insert(number);
                }
                held(NEVER, count);
                return count;
            }
        };
        if let Page::Run { first, start, end } = *page {
            let old = usize::from(start)..usize::from(end);
            if places.start <= old.start && old.end <= places.end {
                held(NEVER, (old.start - places.start) as u32);
                held(first, old.len() as u32);
                held(NEVER, (places.end - old.end) as u32);
                *page = run;
                return count;
            } else if places.start == old.end && instant == first + old.len() as u32 {
                held(NEVER, count);
                *page = Page::run(first, &(old.start..places.end));
                return count;
            }
        }
        let slots = self.spread.slots(page);
        for (slot, instant) in slots[places].iter_mut().zip(instant..) {
            held(std::mem::replace(slot, instant), 1);
        }
        if let (Page::Spread(place), PAGE) = (*page, u64::from(count)) {
            (*slots, *page) = ([NEVER; _], run);
            self.spread.free.push(place);
        }
        count
    }

    /// Visits the numbers of those of `keys` that have a page.
    pub(super) fn visit_existing(&mut self, keys: Range<u64>, mut visit: impl FnMut(&mut u32)) {
        let numbers = keys.start / PAGE..keys.end.div_ceil(PAGE);
        let is_short = numbers.end - numbers.start <= SHORT_RANGE;
        if !is_short && self.ordered.is_none() {
            self.ordered = Some(self.pages.keys().copied().collect());
        }
        let visit_page = |number| {
            if let Some(page) = self.pages.get_mut(&number) {
                let slots = &mut self.spread.slots(page)[within(number, &keys)];
                slots.iter_mut().for_each(&mut visit);
            }
        };
        match &self.ordered {
            Some(ordered) if !is_short => ordered.range(numbers).copied().for_each(visit_page),
            _ => numbers.for_each(visit_page),
        }
    }

    /// Visits every number. A run's instants must stay consecutive, so only its first is visited.
    pub(super) fn visit_all(&mut self, mut visit: impl FnMut(&mut u32)) {
        let slots = self.spread.pages.as_flattened_mut();
        slots.iter_mut().for_each(&mut visit);
        for page in self.pages.values_mut() {
            if let Page::Run { first, .. } = page {
                visit(first);
            }
        }
    }

    /// Each key that has ever been accessed, with its number, in no order.
    pub(super) fn entries(&self) -> impl Iterator<Item = (u64, u32)> {
        let slots = |(number, page): (&u64, &Page)| (number * PAGE..).zip(self.spread.of(*page));
        let all = self.pages.iter().flat_map(slots);
        all.filter(|(_, held)| *held != NEVER)
    }
}
