//! Least recently used: evicts the block whose last access is the oldest.
//!
//! Mattson, Gecsei, Slutz and Traiger, "Evaluation Techniques for Storage Hierarchies", IBM Systems
//! Journal, 1970. Exact, with no parameters.

use blklab_policy::runs::RunOrder;
use blklab_policy::{Entry, Links, List, Part, Replacement, Span, Touch};

use crate::NOT_EMPTY;

pub(crate) fn part() -> Part {
    let summary = "Evicts the least recently used block";
    Part::replacement("lru", summary, |_, _| Ok(Lru::default()))
}

#[derive(Default)]
struct Lru {
    links: Links,
    by_recency: List,
}

impl Replacement for Lru {
    #[inline(always)]
    fn hit(&mut self, entry: Entry, _: Touch) {
        self.by_recency.move_to_back(&mut self.links, entry);
    }

    #[inline(always)]
    fn evict(&mut self) -> Entry {
        self.by_recency.pop_front(&self.links).expect(NOT_EMPTY)
    }

    #[inline(always)]
    fn insert(&mut self, entry: Entry, _: Touch) {
        self.by_recency.push_back(&mut self.links, entry);
    }

    #[inline(always)]
    fn remove(&mut self, entry: Entry) {
        self.by_recency.remove(&mut self.links, entry);
    }

    #[inline(always)]
    fn hit_span(&mut self, span: Span, _: Touch) {
        let mut rest = Some(span);
        while let Some(span) = rest {
            let moved = self.by_recency.leading(&self.links, span);
            self.by_recency.remove_span(&mut self.links, moved);
            self.by_recency.push_leading(&mut self.links, moved);
            rest = span.skip(moved.count());
        }
    }

    #[inline(always)]
    fn replace_span(&mut self, span: Span, _: Touch) -> Span {
        let oldest = Span::up_to(self.victim(), span.count());
        let victims = self.by_recency.leading(&self.links, oldest);
        self.by_recency.remove_span(&mut self.links, victims);
        (self.by_recency).push_span(&mut self.links, span.take(victims.count()));
        victims
    }

    #[inline(always)]
    fn preload(&self, entry: Entry) {
        self.links.preload(entry);
    }

    #[inline(always)]
    fn runs(&mut self) -> Option<&mut dyn RunOrder> {
        Some(self)
    }
}

impl RunOrder for Lru {
    #[inline(always)]
    fn victim(&mut self) -> Entry {
        self.by_recency.front().expect(NOT_EMPTY)
    }

    #[inline(always)]
    fn before(&mut self, entry: Entry) -> Option<Entry> {
        self.by_recency.before(&self.links, entry)
    }

    #[inline(always)]
    fn after(&mut self, entry: Entry) -> Option<Entry> {
        self.by_recency.after(&self.links, entry)
    }

    #[inline(always)]
    fn split(&mut self, entry: Entry, head: Entry) {
        self.by_recency.insert_before(&mut self.links, entry, head);
    }
}
