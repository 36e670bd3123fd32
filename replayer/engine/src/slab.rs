//! Reusable entries, with handles that can tell when their entry has been reused.

use std::ops::{Index, IndexMut};

use blklab_policy::runs::memory;

/// Names one use of an entry. The default names none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Handle {
    index: u32,
    generation: u32,
}

impl Handle {
    pub(crate) fn index(self) -> usize {
        self.index as usize
    }

    #[inline(always)]
    pub(crate) fn to_bits(self) -> u64 {
        u64::from(self.index) << 32 | u64::from(self.generation)
    }

    #[inline(always)]
    pub(crate) fn from_bits(bits: u64) -> Self {
        let (index, generation) = ((bits >> 32) as u32, bits as u32);
        Self { index, generation }
    }
}

/// Freed entries keep their values, so that the vectors inside them keep their allocations.
#[derive(Default)]
pub(crate) struct Slab<T> {
    entries: Vec<(u32, T)>,
    free: Vec<u32>,
}

impl<T: Default> Slab<T> {
    /// An entry that still holds its last value, for the caller to overwrite.
    #[inline]
    pub(crate) fn claim(&mut self) -> Handle {
        let index = self.free.pop().unwrap_or_else(|| {
            memory::push(&mut self.entries, (1, T::default()));
            self.entries.len() as u32 - 1
        });
        self.handle_at(index as usize)
    }

    #[inline]
    pub(crate) fn free(&mut self, handle: Handle) {
        let generation = &mut self.entries[handle.index()].0;
        *generation = generation.checked_add(1).unwrap_or(1);
        self.free.push(handle.index);
    }

    #[inline]
    pub(crate) fn is_live(&self, handle: Handle) -> bool {
        handle.generation != 0 && self.entries[handle.index()].0 == handle.generation
    }

    /// The handle of the entry now at `index`.
    #[inline]
    pub(crate) fn handle_at(&self, index: usize) -> Handle {
        Handle {
            index: index as u32,
            generation: self.entries[index].0,
        }
    }

    /// The entries in use, in no order. It takes time in proportion to the most there have been.
    pub(crate) fn live(&self) -> impl Iterator<Item = &T> {
        let mut is_free = vec![false; self.entries.len()];
        for index in &self.free {
            is_free[*index as usize] = true;
        }
        let entries = self.entries.iter().zip(is_free);
        entries.filter_map(|(entry, is_free)| (!is_free).then_some(&entry.1))
    }

    /// Its memory, if each entry has so many bytes `elsewhere`.
    pub(crate) fn memory(&self, elsewhere: usize) -> usize {
        self.entries.len() * (size_of::<(u32, T)>() + elsewhere)
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.len() - self.free.len()
    }
}

impl<T> Index<Handle> for Slab<T> {
    type Output = T;

    #[inline]
    fn index(&self, handle: Handle) -> &T {
        &self.entries[handle.index()].1
    }
}

impl<T> IndexMut<Handle> for Slab<T> {
    #[inline]
    fn index_mut(&mut self, handle: Handle) -> &mut T {
        &mut self.entries[handle.index()].1
    }
}

/// The element at `index`, after growing `items` to hold it.
#[inline]
pub(crate) fn grown<T: Default>(items: &mut Vec<T>, index: usize) -> &mut T {
    if index >= items.len() {
        items.resize_with(index + 1, T::default);
    }
    &mut items[index]
}
