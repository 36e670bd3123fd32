//! A map that keeps its keys in order of arrival.

use std::hash::Hash;

use blklab_policy::{Entry, Links, List, PerEntry};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub(crate) struct Queue<K, V = ()> {
    entries: FxHashMap<K, Entry>,
    items: PerEntry<(K, V)>,
    unused: Vec<Entry>,
    order: List,
    links: Links,
}

impl<K: Copy + Eq + Hash, V: Copy> Queue<K, V> {
    pub(crate) fn len(&self) -> u64 {
        self.order.len()
    }

    pub(crate) fn get_mut(&mut self, key: K) -> Option<&mut V> {
        Some(&mut self.items[*self.entries.get(&key)?].1)
    }

    /// Makes `key` the newest, whether or not it was here.
    pub(crate) fn push(&mut self, key: K, value: V) {
        let fresh = Entry(self.entries.len() as u32);
        let entry = *self.entries.entry(key).or_insert_with(|| {
            let entry = self.unused.pop().unwrap_or(fresh);
            self.order.push_back(&mut self.links, entry);
            entry
        });
        self.order.move_to_back(&mut self.links, entry);
        self.items[entry] = (key, value);
    }

    pub(crate) fn remove(&mut self, key: K) -> Option<V> {
        let entry = self.entries.remove(&key)?;
        self.order.remove(&mut self.links, entry);
        self.unused.push(entry);
        Some(self.items[entry].1)
    }

    pub(crate) fn oldest(&self) -> Option<(K, V)> {
        Some(self.items[self.order.front()?])
    }

    pub(crate) fn pop(&mut self) -> Option<(K, V)> {
        let oldest = self.oldest()?;
        self.remove(oldest.0);
        Some(oldest)
    }
}
