//! Small numbers that stand for blocks, so that policies index arrays and never hash.

use std::ops::{Index, IndexMut};

use crate::Span;
use crate::runs::memory;

/// A block's index in a policy's arrays.
///
/// It stays the same while the block is resident or [remembered](crate::Replacement::remembers),
/// and may then go to another block. Numbering differs between runs of the same trace, so no
/// decision may depend on it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Entry(pub u32);

impl Entry {
    /// The index.
    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

/// A value for every entry. It grows as it is written, and reads as the default until then.
#[derive(Clone, Debug, Default)]
pub struct PerEntry<T> {
    values: Vec<T>,
    unwritten: T,
}

impl<T> PerEntry<T> {
    /// The value of `entry`, which must have been written before. This is quicker than indexing,
    /// which has to be ready to grow the array.
    #[inline(always)]
    pub fn written(&mut self, entry: Entry) -> &mut T {
        &mut self.values[entry.index()]
    }

    /// The values from that of `entry`, which must have been written before.
    #[inline(always)]
    pub(crate) fn written_from(&self, entry: Entry) -> &[T] {
        &self.values[entry.index()..]
    }

    /// The values of `span`.
    #[doc(hidden)]
    #[inline(always)]
    pub fn span_mut(&mut self, span: Span) -> &mut [T]
    where
        T: Clone,
    {
        // The array grows in steps that no span crosses.
        let _ = &mut self[span.first()];
        &mut self.values[span.first().index()..][..span.count() as usize]
    }

    /// Starts to fetch the value of `entry` into the CPU's cache.
    #[doc(hidden)]
    #[inline(always)]
    pub fn preload(&self, entry: Entry) {
        memory::prefetch(&self.values, entry.index());
    }

    /// The value of `entry`, unless the array has not grown that far.
    #[inline(always)]
    pub(crate) fn get_mut(&mut self, entry: Entry) -> Option<&mut T> {
        self.values.get_mut(entry.index())
    }
}

/// It takes the array by value. A reference would point into the policy, and the compiler would
/// then have to read all of the policy's fields again after every write to any array.
#[cold]
#[inline(never)]
fn grown<T: Clone>(mut values: Vec<T>, entry: Entry, unwritten: T) -> Vec<T> {
    const STEP: usize = 1024;
    let len = (entry.index() + 1).next_multiple_of(STEP);
    memory::reserve(&mut values, len);
    values.resize(len, unwritten);
    values
}

impl<T> Index<Entry> for PerEntry<T> {
    type Output = T;

    #[inline]
    fn index(&self, entry: Entry) -> &T {
        self.values.get(entry.index()).unwrap_or_else(|| {
            // A branch costs less than a conditional move, for which the load would have to wait.
            std::hint::cold_path();
            &self.unwritten
        })
    }
}

impl<T: Clone> IndexMut<Entry> for PerEntry<T> {
    #[inline(always)]
    fn index_mut(&mut self, entry: Entry) -> &mut T {
        if entry.index() < self.values.len() {
            return &mut self.values[entry.index()];
        }
        let values = std::mem::take(&mut self.values);
        let longer = grown(values, entry, self.unwritten.clone());
        // Dropping the empty stand-in would cost code at every use.
        std::mem::forget(std::mem::replace(&mut self.values, longer));
        &mut self.values[entry.index()]
    }
}
