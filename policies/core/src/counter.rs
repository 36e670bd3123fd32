//! The tight loop that finds a replacement policy's misses when no disk is modelled.

use blklab_base::{BlockId, BlockRange, Blocks};
use multiversion::multiversion;

use crate::runs::Directory;
use crate::{Entry, EntrySet, Replacement, Span, Touch};

/// What happens to the blocks of a [`Run`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RunKind {
    /// Each is read, in ascending order.
    Read,
    /// Each is written, in ascending order.
    Write,
    /// Each is dropped from the cache.
    Invalidate,
}

/// Consecutive blocks, as the engine prepares them once for every cache.
#[derive(Clone, Copy, Debug)]
pub struct Run {
    /// The blocks.
    pub blocks: BlockRange,
    /// The entry of the first block, with the others following on. Without it each cache looks
    /// the blocks up itself, which is slower but needs no memory for blocks that it does not hold.
    pub first_entry: Option<Entry>,
    /// What happens to them.
    pub kind: RunKind,
}

/// Accesses that missed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Misses {
    /// Reads and writes.
    pub all: u64,
    /// Reads alone.
    pub reads: u64,
}

impl Misses {
    #[inline(always)]
    pub(crate) fn add(&mut self, kind: RunKind, count: u64) {
        self.all += count;
        self.reads += count * u64::from(kind == RunKind::Read);
    }
}

/// A cache that only tells hits from misses.
pub trait Counter: Send {
    /// Plays `runs`, and returns how many of their accesses missed.
    fn play(&mut self, runs: &[Run]) -> Misses;

    /// The caller gives back the entries from `first`, and will never use them. If it does so before
    /// any access that has no entry, the cache's own entries start there, which shortens its arrays.
    fn give_back(&mut self, _first: Entry) {}

    /// The most entries of its own that it has had at once.
    #[doc(hidden)]
    fn own_entries(&self) -> u64 {
        0
    }
}

/// How many runs' look-ups are [preloaded](Directory::preload) together.
const LOOK_AHEAD: usize = 32;

pub(crate) struct Counting<R> {
    policy: R,
    resident: EntrySet,
    capacity: u64,
    vacancies: u64,
    position: u64,
    directory: Directory,
}

// With `OWN` false, no entry is the directory's, and the loop is compiled without it.
impl<R: Replacement> Counting<R> {
    pub(crate) fn new(policy: R, capacity: Blocks, first_own_entry: Entry) -> Self {
        Self {
            policy,
            resident: EntrySet::default(),
            capacity: capacity.0,
            vacancies: capacity.0,
            position: 0,
            directory: Directory::starting_at(first_own_entry),
        }
    }

    /// Returns whether it missed.
    #[inline(always)]
    fn access<const OWN: bool>(&mut self, entry: Entry, touch: Touch) -> bool {
        if self.resident.contains(entry) {
            self.policy.hit(entry, touch);
            return false;
        }
        self.resident.insert(entry);
        self.policy.miss(entry, touch);
        if self.vacancies > 0 {
            self.vacancies -= 1;
        } else if OWN {
            self.evict_run(1);
        } else {
            let victim = self.policy.evict();
            self.mark_absent::<OWN>(victim);
        }
        self.policy.insert(entry, touch);
        true
    }

    /// Accesses `count` entries from `first`, in spans that all hit or all miss. Returns the misses.
    #[inline(always)]
    fn access_many(&mut self, first: Entry, count: u64, touch: Touch) -> u64 {
        let (mut done, mut missed) = (0, 0);
        while done < count {
            let next = Span::up_to(Entry(first.0 + done as u32), count - done);
            let (is_resident, mut span) = self.resident.leading(next);
            if is_resident {
                self.policy.hit_span(span, touch.after(done));
            } else {
                span = self.admit(span, touch.after(done));
                missed += span.count();
            }
            done += span.count();
        }
        missed
    }

    /// Returns the part of `span` that it admitted.
    #[inline(always)]
    fn admit(&mut self, span: Span, mut touch: Touch) -> Span {
        if self.vacancies > 0 {
            let span = span.take(self.vacancies);
            self.vacancies -= span.count();
            self.resident.insert(span);
            self.policy.fill_span(span, touch);
            return span;
        }
        // First, since in a small cache they may evict each other.
        self.resident.insert(span);
        let mut waiting = Some(span);
        while let Some(rest) = waiting {
            let victims = self.policy.replace_span(rest, touch);
            self.resident.remove(victims);
            (waiting, touch) = (rest.skip(victims.count()), touch.after(victims.count()));
        }
        span
    }

    #[inline(always)]
    fn mark_absent<const OWN: bool>(&mut self, entry: Entry) {
        self.resident.remove(entry);
        if OWN && self.directory.owns(entry) {
            self.directory
                .mark_evicted(entry, self.policy.remembers(entry));
        }
    }

    /// Plays the leading accesses that have entries, and returns the runs after them.
    #[inline(always)]
    fn play_numbered<'a>(&mut self, mut runs: &'a [Run], misses: &mut Misses) -> &'a [Run] {
        let (mut position, mut found) = (self.position, *misses);
        while let [run, rest @ ..] = runs
            && let Some(first) = run.first_entry
            && run.kind != RunKind::Invalidate
        {
            let touch = Touch::new(run.blocks.first, position);
            let missed = match run.blocks.count {
                1 => u64::from(self.access::<false>(first, touch)),
                count => self.access_many(first, count, touch),
            };
            found.add(run.kind, missed);
            position += run.blocks.count;
            runs = rest;
        }
        self.position = position;
        *misses = found;
        runs
    }

    #[inline(always)]
    fn play_any(&mut self, runs: &[Run], misses: &mut Misses) {
        if self.directory.is_large() {
            let mut firsts = [BlockId::default(); LOOK_AHEAD];
            for (first, run) in firsts.iter_mut().zip(runs) {
                *first = run.blocks.first;
            }
            self.directory.preload(&firsts[..runs.len()], |entry| {
                if let Some(order) = self.policy.runs() {
                    order.preload(entry);
                }
            });
        }
        for run in runs {
            if run.kind == RunKind::Invalidate {
                self.invalidate(run);
                continue;
            }
            let missed = if run.first_entry.is_none() && self.policy.runs().is_some() {
                self.access_runs(run.blocks)
            } else {
                self.access_blocks(run)
            };
            self.position += run.blocks.count;
            misses.add(run.kind, missed);
        }
    }

    /// Returns how many missed.
    #[inline(always)]
    fn access_blocks(&mut self, run: &Run) -> u64 {
        let mut missed = 0;
        for step in 0..run.blocks.count {
            let block = run.blocks.first.after(step);
            let entry = match run.first_entry {
                Some(first) => Entry(first.0 + step as u32),
                None => {
                    self.directory.sweep(|entry, ()| {
                        self.resident.contains(entry) || self.policy.remembers(entry)
                    });
                    let known = self.directory.get(block);
                    known.unwrap_or_else(|| self.directory.insert(block.into(), ()))
                }
            };
            let touch = Touch::new(block, self.position + step);
            missed += u64::from(self.access::<true>(entry, touch));
        }
        missed
    }

    /// Returns how many missed. The directory has only resident runs, and `resident` has none.
    #[inline(always)]
    fn access_runs(&mut self, all: BlockRange) -> u64 {
        let (mut done, mut missed) = (0, 0);
        while done < all.count {
            let piece = self.directory.find(all.skip(done));
            let mut blocks = piece.blocks;
            let touch = Touch::new(blocks.first, self.position + done);
            let entry = if let Some(entry) = piece.entry {
                let entry = self.isolate(entry, blocks);
                self.policy.hit(entry, touch);
                entry
            } else {
                blocks.count = self.make_room(blocks.count);
                missed += blocks.count;
                let entry = self.directory.insert(blocks, ());
                self.policy.insert(entry, touch);
                entry
            };
            if let Some(before) = self.policy.runs().and_then(|order| order.before(entry))
                && self.directory.owns(before)
                && self.directory.adjoins(before, entry)
            {
                self.directory.join(before, entry);
                self.policy.remove(entry);
            }
            done += blocks.count;
        }
        missed
    }

    #[inline(always)]
    fn isolate(&mut self, entry: Entry, blocks: BlockRange) -> Entry {
        self.directory.isolate(entry, blocks, |_, entry, head| {
            if let Some(order) = self.policy.runs() {
                order.split(entry, head);
            }
        })
    }

    /// Takes room for `wanted` blocks, or for as many as the cache holds, and returns how many.
    #[inline(always)]
    fn make_room(&mut self, wanted: u64) -> u64 {
        let wanted = wanted.min(self.capacity);
        while self.vacancies < wanted {
            self.vacancies += self.evict_run(wanted - self.vacancies);
        }
        self.vacancies -= wanted;
        wanted
    }

    /// Evicts at least one block and at most `most`, and returns how many.
    #[inline(always)]
    fn evict_run(&mut self, most: u64) -> u64 {
        let Some(order) = self.policy.runs() else {
            let victim = self.policy.evict();
            self.mark_absent::<true>(victim);
            return 1;
        };
        let victim = order.victim();
        if !self.directory.owns(victim) {
            self.resident.remove(self.policy.evict());
            return 1;
        }
        let count = self.directory.blocks(victim).count;
        if count > most {
            self.directory.trim(victim, most);
            return most;
        }
        // Each eviction takes the next two victims one step nearer to the CPU.
        if self.directory.is_large()
            && let Some(next) = order.after(victim).filter(|e| self.directory.owns(*e))
        {
            self.directory.preload_removal(next);
            if let Some(third) = order.after(next) {
                self.directory.preload_entry(third);
                order.preload(third);
            }
        }
        self.directory.remove(self.policy.evict());
        count
    }

    #[inline(never)]
    fn invalidate(&mut self, run: &Run) {
        if let Some(Entry(first)) = run.first_entry {
            let entries = first..first + run.blocks.count as u32;
            return entries.for_each(|entry| self.invalidate_block(Entry(entry)));
        }
        for blocks in self.directory.within(run.blocks) {
            match self.directory.get(blocks.first) {
                Some(entry) if self.policy.runs().is_some() => {
                    let entry = self.isolate(entry, blocks);
                    self.policy.remove(entry);
                    self.directory.remove(entry);
                    self.vacancies += blocks.count;
                }
                Some(entry) => self.invalidate_block(entry),
                None => {}
            }
        }
    }

    fn invalidate_block(&mut self, entry: Entry) {
        if self.resident.contains(entry) {
            self.policy.remove(entry);
            self.mark_absent::<true>(entry);
            self.vacancies += 1;
        }
    }
}

#[multiversion(targets("x86_64+avx2+bmi1+bmi2+popcnt+lzcnt"))]
fn play_any<R: Replacement>(cache: &mut Counting<R>, runs: &[Run], misses: &mut Misses) {
    cache.play_any(runs, misses);
}

#[multiversion(targets("x86_64+avx2+bmi1+bmi2"))]
fn play_numbered<'a, R: Replacement>(
    cache: &mut Counting<R>,
    runs: &'a [Run],
    misses: &mut Misses,
) -> &'a [Run] {
    cache.play_numbered(runs, misses)
}

impl<R: Replacement> Counter for Counting<R> {
    fn play(&mut self, mut runs: &[Run]) -> Misses {
        let mut misses = Misses::default();
        while !runs.is_empty() {
            if self.directory.most_entries() == 0 {
                runs = play_numbered(self, runs, &mut misses);
            }
            let (next, rest) = runs.split_at(LOOK_AHEAD.min(runs.len()));
            play_any(self, next, &mut misses);
            runs = rest;
        }
        misses
    }

    fn give_back(&mut self, first: Entry) {
        if self.directory.most_entries() == 0 {
            self.directory = Directory::starting_at(first);
        }
    }

    fn own_entries(&self) -> u64 {
        self.directory.most_entries()
    }
}
