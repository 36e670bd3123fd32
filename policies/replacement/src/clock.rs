//! CLOCK: FIFO, except that a block which was hit since the hand last passed goes round again.
//!
//! Corbató, "A Paging Experiment with the Multics System", 1968. One reference bit, which is clear
//! on a new block. No parameters.

use blklab_policy::{Entry, EntrySet, Part, Replacement, Span, Touch};

use crate::NOT_EMPTY;
use crate::support::Ring;

pub(crate) fn part() -> Part {
    let summary = "FIFO that spares a block once if it was hit";
    Part::replacement("clock", summary, |_, _| Ok(Clock::default()))
}

#[derive(Default)]
struct Clock {
    /// The hand points at the oldest.
    ring: Ring,
    referenced: EntrySet,
}

impl Clock {
    #[inline(always)]
    fn evict_up_to(&mut self, most: u64) -> Span {
        loop {
            let oldest = self.ring.oldest().expect(NOT_EMPTY);
            let (is_spared, alike) = self.referenced.leading(oldest);
            if !is_spared {
                self.ring.pop(alike.take(most));
                return alike.take(most);
            }
            self.referenced.remove(alike);
            self.ring.pop(alike);
            self.ring.push(alike);
        }
    }
}

impl Replacement for Clock {
    #[inline(always)]
    fn hit(&mut self, entry: Entry, _: Touch) {
        self.referenced.insert(entry);
    }

    #[inline(always)]
    fn evict(&mut self) -> Entry {
        self.evict_up_to(1).first()
    }

    #[inline(always)]
    fn insert(&mut self, entry: Entry, touch: Touch) {
        self.fill_span(entry.into(), touch);
    }

    fn remove(&mut self, entry: Entry) {
        self.referenced.remove(entry);
        self.ring.remove(entry);
    }

    #[inline(always)]
    fn hit_span(&mut self, span: Span, _: Touch) {
        self.referenced.insert(span);
    }

    #[inline(always)]
    fn fill_span(&mut self, span: Span, _: Touch) {
        self.ring.push(span);
    }

    #[inline(always)]
    fn replace_span(&mut self, span: Span, touch: Touch) -> Span {
        let victims = self.evict_up_to(span.count());
        self.fill_span(span.take(victims.count()), touch);
        victims
    }
}
