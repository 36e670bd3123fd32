//! First in, first out: evicts the block that has been resident longest, however it was used.
//!
//! Belady, "A Study of Replacement Algorithms for a Virtual-Storage Computer", IBM Systems Journal,
//! 1966. No parameters.

use blklab_policy::{Entry, Part, Replacement, Span, Touch};

use crate::NOT_EMPTY;
use crate::support::Ring;

pub(crate) fn part() -> Part {
    let summary = "Evicts the block that came in first";
    Part::replacement("fifo", summary, |_, _| Ok(Fifo::default()))
}

#[derive(Default)]
struct Fifo {
    by_arrival: Ring,
}

impl Fifo {
    #[inline(always)]
    fn evict_up_to(&mut self, most: u64) -> Span {
        let victims = self.by_arrival.oldest().expect(NOT_EMPTY).take(most);
        self.by_arrival.pop(victims);
        victims
    }
}

impl Replacement for Fifo {
    #[inline(always)]
    fn hit(&mut self, _: Entry, _: Touch) {}

    #[inline(always)]
    fn evict(&mut self) -> Entry {
        self.evict_up_to(1).first()
    }

    #[inline(always)]
    fn insert(&mut self, entry: Entry, touch: Touch) {
        self.fill_span(entry.into(), touch);
    }

    fn remove(&mut self, entry: Entry) {
        self.by_arrival.remove(entry);
    }

    #[inline(always)]
    fn fill_span(&mut self, span: Span, _: Touch) {
        self.by_arrival.push(span);
    }

    #[inline(always)]
    fn replace_span(&mut self, span: Span, touch: Touch) -> Span {
        let victims = self.evict_up_to(span.count());
        self.fill_span(span.take(victims.count()), touch);
        victims
    }
}
