//! Policies that choose what to evict.

use blklab_base::BlockId;

use crate::runs::RunOrder;
use crate::{Entry, Span};

/// One access to one block.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Touch {
    /// The block. Hash this, never the entry.
    pub block: BlockId,
    /// How many block accesses came before it in the trace.
    pub position: u64,
}

impl Touch {
    /// The access to `block` at `position`.
    #[inline]
    pub const fn new(block: BlockId, position: u64) -> Self {
        Self { block, position }
    }

    /// The access `steps` further on in the same request.
    #[inline(always)]
    pub(crate) const fn after(self, steps: u64) -> Self {
        Self::new(self.block.after(steps), self.position + steps)
    }
}

/// Orders resident blocks for eviction.
///
/// The caller knows which blocks are resident, and how many fit. On a hit it calls
/// [`hit`](Self::hit). On a miss it calls [`miss`](Self::miss), then [`evict`](Self::evict) once if
/// the cache is full, then [`insert`](Self::insert).
///
/// The methods for a [`Span`] do that for neighbouring blocks, of which `touch` is the first.
/// Override them only for speed, and decide exactly as they do.
pub trait Replacement: Send {
    /// A resident block was accessed.
    fn hit(&mut self, entry: Entry, touch: Touch);

    /// A block is about to be inserted. This is where a policy adapts to finding it among its
    /// ghosts, before it has to choose a victim.
    #[inline]
    fn miss(&mut self, _entry: Entry, _touch: Touch) {}

    /// Chooses a resident block, which is then no longer resident. There is at least one.
    fn evict(&mut self) -> Entry;

    /// A block became resident. Unless it is remembered, its entry may hold another block's state.
    fn insert(&mut self, entry: Entry, touch: Touch);

    /// A resident block left without being chosen, as on a discard.
    fn remove(&mut self, entry: Entry);

    /// Whether the policy keeps a ghost of this block, which is not resident. While it does, the
    /// entry goes to no other block. Ghosts must be bounded in number.
    #[inline]
    fn remembers(&self, _entry: Entry) -> bool {
        false
    }

    /// A resident block became dirty or clean. Blocks are clean when inserted.
    #[inline]
    fn set_dirty(&mut self, _entry: Entry, _dirty: bool) {}

    /// Its order of runs, if an entry may stand for more than one block.
    #[doc(hidden)]
    #[inline(always)]
    fn runs(&mut self) -> Option<&mut dyn RunOrder> {
        None
    }

    /// Starts to fetch the state of `entry` into the CPU's cache.
    #[doc(hidden)]
    #[inline(always)]
    fn preload(&self, _entry: Entry) {}

    /// All of `span` were hit.
    #[inline(always)]
    fn hit_span(&mut self, span: Span, touch: Touch) {
        for (entry, step) in span.entries().zip(0..) {
            self.hit(entry, touch.after(step));
        }
    }

    /// All of `span` missed, and there is room for them.
    #[inline(always)]
    fn fill_span(&mut self, span: Span, touch: Touch) {
        for (entry, step) in span.entries().zip(0..) {
            self.miss(entry, touch.after(step));
            self.insert(entry, touch.after(step));
        }
    }

    /// All of `span` missed in a full cache. Admits the first, or more, and returns as many victims.
    #[inline(always)]
    fn replace_span(&mut self, span: Span, touch: Touch) -> Span {
        self.miss(span.first(), touch);
        let victim = self.evict();
        self.insert(span.first(), touch);
        victim.into()
    }
}
