//! Finds the runs that start in a group of blocks.
//!
//! It is a hash table with a slot of 8 bytes for each group. A group with one run has that run's
//! entry in its slot. Otherwise the slot leads to a list: a bitmap of where the runs start, and
//! their entries in that order. Slots are kept sorted by their hashes, so a search stops early and
//! the table can grow in place.

use blklab_base::BlockId;

use super::{GROUP, memory};

const FEWEST_HOMES: usize = 256;
/// A smaller table is kept emptier, which is quicker.
const LARGE: usize = 1 << 17;
/// Marks the link to a list.
const LIST: u32 = 1 << 31;
/// The words of a list's bitmap.
const HEADER: usize = 2;
const END: u32 = u32::MAX;
/// Entries and lists must be numbered below this.
pub(super) const MOST_ENTRIES: usize = LIST as usize;

#[derive(Clone, Copy)]
struct Slot {
    hash: u32,
    link: u32,
}

const EMPTY: Slot = Slot { hash: END, link: 0 };

impl Slot {
    /// Where its list starts. Every list has an even length.
    #[inline(always)]
    fn list(self) -> Option<usize> {
        (self.link >= LIST).then(|| (self.link - LIST) as usize * 2)
    }
}

#[inline(always)]
fn hash(block: BlockId) -> u32 {
    const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
    let mixed = (block.key() / GROUP).wrapping_mul(ODD);
    (((mixed ^ mixed >> 32).wrapping_mul(ODD) >> 32) as u32).min(END - 1)
}

#[inline(always)]
fn bit(block: BlockId) -> u64 {
    1 << (block.key() % GROUP)
}

#[inline(always)]
fn same_group(a: BlockId, b: BlockId) -> bool {
    a.key() / GROUP == b.key() / GROUP
}

/// How many of `starts` come before `block`.
#[inline(always)]
fn rank(starts: u64, block: BlockId) -> usize {
    (starts & (bit(block) - 1)).count_ones() as usize
}

pub(super) struct Index {
    /// The last is always empty.
    slots: Vec<Slot>,
    /// How many slots a hash can lead to. The others take the overflow.
    homes: usize,
    groups: usize,
    /// Each list has room for a power of two of entries.
    lists: Vec<u32>,
    /// The first free list of each power.
    free: [u32; 7],
}

impl Default for Index {
    fn default() -> Self {
        Self {
            slots: vec![EMPTY; FEWEST_HOMES + 1],
            homes: FEWEST_HOMES,
            groups: 0,
            lists: Vec::new(),
            free: [END; 7],
        }
    }
}

// Only the hash of a group is kept, so `first_of` gives the first block of an entry's run.
impl Index {
    #[inline(always)]
    fn home(&self, hash: u32) -> usize {
        ((u64::from(hash) * self.homes as u64) >> 32) as usize
    }

    /// The first slot whose hash is no lower.
    #[inline(always)]
    fn seek(&self, hash: u32) -> usize {
        let mut at = self.home(hash);
        while self.slots[at].hash < hash {
            at += 1;
        }
        at
    }

    #[inline(always)]
    fn starts(&self, list: usize) -> u64 {
        u64::from(self.lists[list]) | u64::from(self.lists[list + 1]) << 32
    }

    #[inline(always)]
    fn set_starts(&mut self, list: usize, starts: u64) {
        (self.lists[list], self.lists[list + 1]) = (starts as u32, (starts >> 32) as u32);
    }

    /// In the group of `slot`, the last run to start by `block`, or else the first. Also the place
    /// in the group where the next of a list starts after `block`.
    #[inline(always)]
    fn near(&self, slot: Slot, block: BlockId) -> (u32, u64) {
        let Some(list) = slot.list() else {
            return (slot.link, GROUP);
        };
        let starts = self.starts(list);
        let so_far = starts & (bit(block) | (bit(block) - 1));
        let rank = so_far.count_ones().saturating_sub(1) as usize;
        let next = (starts ^ so_far).trailing_zeros().into();
        (self.lists[list + HEADER + rank], next)
    }

    /// The slot of the group of `block` with what is [near](Self::near) it, or where it would go.
    #[inline(always)]
    fn search(
        &self,
        block: BlockId,
        first_of: impl Fn(u32) -> BlockId,
    ) -> (usize, Option<(u32, u64)>) {
        let hash = hash(block);
        let mut at = self.seek(hash);
        while self.slots[at].hash == hash {
            let near = self.near(self.slots[at], block);
            if same_group(first_of(near.0), block) {
                return (at, Some(near));
            }
            at += 1;
        }
        (at, None)
    }

    /// What is [near](Self::near) `block`, if its group has any run.
    #[inline(always)]
    pub(super) fn find(
        &self,
        block: BlockId,
        first_of: impl Fn(u32) -> BlockId,
    ) -> Option<(u32, u64)> {
        self.search(block, first_of).1
    }

    /// The slot that has `entry`, whose run starts at `first`.
    #[inline(always)]
    fn slot_of(&self, first: BlockId, entry: u32) -> usize {
        let mut at = self.seek(hash(first));
        while self.near(self.slots[at], first).0 != entry {
            at += 1;
        }
        at
    }

    #[inline(always)]
    pub(super) fn insert(&mut self, first: BlockId, entry: u32, first_of: impl Fn(u32) -> BlockId) {
        let (at, found) = self.search(first, &first_of);
        if found.is_none() {
            let (hash, link) = (hash(first), entry);
            return self.add_slot(at, Slot { hash, link });
        }
        let slot = self.slots[at];
        let mut list = slot.list().unwrap_or_else(|| {
            let list = self.new_list(at, 2);
            self.set_starts(list, bit(first_of(slot.link)));
            self.lists[list + HEADER] = slot.link;
            list
        });
        let starts = self.starts(list);
        let count = starts.count_ones() as usize;
        if count > 1 && count.is_power_of_two() {
            list = self.move_list(at, list, count, 2 * count);
        }
        let entries = &mut self.lists[list + HEADER..][..=count];
        let mut carried = entry;
        for moved in &mut entries[rank(starts, first)..] {
            std::mem::swap(moved, &mut carried);
        }
        self.set_starts(list, starts | bit(first));
    }

    #[inline(always)]
    pub(super) fn remove(&mut self, first: BlockId, entry: u32) {
        let at = self.slot_of(first, entry);
        let Some(list) = self.slots[at].list() else {
            return self.remove_slot(at);
        };
        let starts = self.starts(list) ^ bit(first);
        let count = starts.count_ones() as usize;
        let entries = &mut self.lists[list + HEADER..][..=count];
        for position in rank(starts, first)..count {
            entries[position] = entries[position + 1];
        }
        self.set_starts(list, starts);
        if count == 1 {
            self.slots[at].link = self.lists[list + HEADER];
            self.free_list(list, 2);
        } else if count.is_power_of_two() {
            self.move_list(at, list, 2 * count, count);
        }
    }

    /// The run of `entry` now starts at `to`, and keeps its rank.
    #[inline(always)]
    pub(super) fn move_start(&mut self, from: BlockId, to: BlockId, entry: u32) {
        if let Some(list) = self.slots[self.slot_of(from, entry)].list() {
            self.set_starts(list, self.starts(list) ^ bit(from) ^ bit(to));
        }
    }

    /// Gives the slot `at` a list with `room`.
    #[inline(always)]
    fn new_list(&mut self, at: usize, room: usize) -> usize {
        let free = &mut self.free[room.ilog2() as usize];
        let list = if *free == END {
            let (list, end) = (self.lists.len(), self.lists.len() + HEADER + room);
            assert!(end / 2 < MOST_ENTRIES, "a cache has too many runs to track");
            memory::reserve(&mut self.lists, end);
            self.lists.resize(end, 0);
            list
        } else {
            let list = *free as usize * 2;
            *free = self.lists[list];
            list
        };
        self.slots[at].link = LIST + (list / 2) as u32;
        list
    }

    #[inline(always)]
    fn free_list(&mut self, list: usize, room: usize) {
        let free = &mut self.free[room.ilog2() as usize];
        self.lists[list] = std::mem::replace(free, (list / 2) as u32);
    }

    fn move_list(&mut self, at: usize, list: usize, room: usize, new_room: usize) -> usize {
        let moved = self.new_list(at, new_room);
        self.lists
            .copy_within(list..list + HEADER + room.min(new_room), moved);
        self.free_list(list, room);
        moved
    }

    #[inline(always)]
    fn add_slot(&mut self, mut at: usize, mut carried: Slot) {
        while carried.hash != END {
            std::mem::swap(&mut self.slots[at], &mut carried);
            at += 1;
        }
        if at == self.slots.len() {
            memory::push(&mut self.slots, EMPTY);
        }
        self.groups += 1;
        if self.homes < LARGE && self.groups * 4 > self.homes {
            self.grow(self.homes * 2);
        } else if self.groups * 5 > self.homes * 4 {
            self.grow(self.homes + self.homes / 8);
        }
    }

    #[inline(always)]
    fn remove_slot(&mut self, mut at: usize) {
        while let next = self.slots[at + 1]
            && next.hash != END
            && self.home(next.hash) <= at
        {
            self.slots[at] = next;
            at += 1;
        }
        self.slots[at] = EMPTY;
        self.groups -= 1;
    }

    /// Packs the slots at the far end, and spreads them out from there. The overflow cannot grow.
    #[cold]
    fn grow(&mut self, homes: usize) {
        let (old, len) = (self.slots.len(), self.slots.len() + homes - self.homes);
        memory::reserve(&mut self.slots, len);
        self.slots.resize(len, EMPTY);
        self.homes = homes;
        let mut packed = len;
        for at in (0..old).rev() {
            let slot = std::mem::replace(&mut self.slots[at], EMPTY);
            self.slots[packed - 1] = slot;
            packed -= usize::from(slot.hash != END);
        }
        let mut next = 0;
        for at in packed..len {
            let slot = std::mem::replace(&mut self.slots[at], EMPTY);
            next = next.max(self.home(slot.hash));
            self.slots[next] = slot;
            next += 1;
        }
    }

    /// Starts to fetch the slots where a search for `block` begins, and where it may well end.
    #[inline(always)]
    pub(super) fn preload_slot(&self, block: BlockId) {
        let home = self.home(hash(block));
        memory::prefetch(&self.slots, home);
        memory::prefetch(&self.slots, home + 8);
    }

    /// The link in the slot that is probably that of `block`. It starts to fetch any list.
    #[inline(always)]
    pub(super) fn preload_list(&self, block: BlockId) -> Option<Link> {
        let hash = hash(block);
        let slot = Some(self.slots[self.seek(hash)]).filter(|slot| slot.hash == hash)?;
        if let Some(list) = slot.list() {
            memory::prefetch(&self.lists, list);
        }
        Some(Link(slot))
    }

    /// The entry that is probably nearest to `block`.
    #[inline(always)]
    pub(super) fn follow(&self, Link(slot): Link, block: BlockId) -> u32 {
        self.near(slot, block).0
    }
}

/// A search that has got as far as a slot.
#[derive(Clone, Copy)]
pub(super) struct Link(Slot);
