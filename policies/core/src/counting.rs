//! The tight loop that finds a replacement policy's misses.
//!
//! The caller may give blocks their entries. For the others the cache has a directory, whose nodes
//! stand for one of three things: a run, if the policy takes runs; an aligned chunk with an entry
//! for each of its blocks, if requests are long; or else one block.

use blklab_base::{BlockId, BlockRange, Blocks};
use multiversion::multiversion;

use crate::runs::Directory;
use crate::{Counter, Entry, EntrySet, Misses, Replacement, Run, RunKind, Span, Touch};

/// How many runs' look-ups are [preloaded](Directory::preload) together.
const LOOK_AHEAD: usize = 32;

pub(crate) struct Counting<R> {
    policy: R,
    resident: EntrySet,
    capacity: u64,
    vacancies: u64,
    position: u64,
    directory: Directory,
    /// The first of the directory's entries, and the blocks in each of its chunks as a power of two.
    first_own: Entry,
    chunk_bits: u32,
}

/// The entries of the chunk that is `node` in a directory from `first`.
#[inline(always)]
fn chunk_entries(node: Entry, first: Entry, bits: u32) -> Span {
    Span::up_to(Entry(first.0 + ((node.0 - first.0) << bits)), 1 << bits)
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
            first_own: first_own_entry,
            chunk_bits: 0,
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
        if OWN && self.chunk_bits == 0 && self.directory.owns(entry) {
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
                count => {
                    if let Some(later) = rest.get(LOOK_AHEAD / 4).and_then(|run| run.first_entry) {
                        self.preload(later);
                    }
                    self.access_many(first, count, touch)
                }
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
    fn preload(&self, entry: Entry) {
        self.resident.preload(entry);
        self.policy.preload(entry);
    }

    /// Chooses the size of chunks by `runs`, which are the first that it may have to number.
    fn choose_chunks(&mut self, runs: &[Run]) {
        let accesses = || runs.iter().filter(|run| run.kind != RunKind::Invalidate);
        let blocks: u64 = accesses().map(|run| run.blocks.count).sum();
        let is_possible = self.policy.runs().is_none() && self.first_own.0.is_multiple_of(64);
        self.chunk_bits = match blocks / accesses().count().max(1) as u64 {
            12.. if is_possible => 4,
            3.. if is_possible => 2,
            _ => 0,
        };
    }

    #[inline(always)]
    fn chunk_of(&self, block: BlockId) -> BlockId {
        BlockId::from_key(block.key() >> self.chunk_bits)
    }

    #[inline(always)]
    fn play_any(&mut self, runs: &[Run], misses: &mut Misses) {
        if self.directory.is_large() {
            let mut firsts = [BlockId::default(); LOOK_AHEAD];
            for (first, run) in firsts.iter_mut().zip(runs) {
                *first = self.chunk_of(run.blocks.first);
                run.first_entry.inspect(|entry| self.preload(*entry));
            }
            self.directory.preload(&firsts[..runs.len()], |node| {
                self.preload(chunk_entries(node, self.first_own, self.chunk_bits).first());
            });
        }
        for run in runs {
            if run.kind == RunKind::Invalidate {
                self.invalidate(run);
                continue;
            }
            let missed = if run.first_entry.is_none() && self.policy.runs().is_some() {
                self.access_runs(run.blocks)
            } else if self.policy.runs().is_none() && self.chunk_bits > 0 {
                self.access_chunks(run)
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

    /// Returns how many missed. A chunk stays until a sweep finds nothing of it in use.
    #[inline(always)]
    fn access_chunks(&mut self, run: &Run) -> u64 {
        let (mut done, mut missed) = (0, 0);
        while done < run.blocks.count {
            let mut blocks = run.blocks.skip(done);
            let first = run.first_entry.unwrap_or_else(|| {
                let place = blocks.first.key() % (1 << self.chunk_bits);
                let entries = self.chunk_for(blocks.first);
                blocks = blocks.take(entries.count() - place);
                Entry(entries.first().0 + place as u32)
            });
            let touch = Touch::new(blocks.first, self.position + done);
            missed += self.access_many(first, blocks.count, touch);
            done += blocks.count;
        }
        missed
    }

    /// The entries of the chunk that has `block`, which is added if it is not known.
    #[inline(always)]
    fn chunk_for(&mut self, block: BlockId) -> Span {
        let (chunk, first, bits) = (self.chunk_of(block), self.first_own, self.chunk_bits);
        let node = self.directory.get(chunk).unwrap_or_else(|| {
            self.directory.expect_ghost();
            self.directory.sweep(|node, ()| {
                let all = chunk_entries(node, first, bits);
                self.resident.leading(all) != (false, all)
                    || all.entries().any(|entry| self.policy.remembers(entry))
            });
            let room = u64::from(u32::MAX - first.0) >> bits;
            assert!(
                self.directory.most_entries() < room,
                "a cache has too many blocks to track"
            );
            self.directory.insert(chunk.into(), ())
        });
        chunk_entries(node, first, bits)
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
                self.policy.preload(third);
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
        let Some(last) = run.blocks.iter().next_back() else {
            return;
        };
        let first = self.chunk_of(run.blocks.first);
        let chunks = BlockRange::new(first, self.chunk_of(last).key() - first.key() + 1);
        for known in self.directory.within(chunks) {
            let Some(node) = self.directory.get(known.first) else {
                continue;
            };
            if self.policy.runs().is_some() {
                let entry = self.isolate(node, known);
                self.policy.remove(entry);
                self.directory.remove(entry);
                self.vacancies += known.count;
                continue;
            }
            let entries = chunk_entries(node, self.first_own, self.chunk_bits).entries();
            for (entry, key) in entries.zip(known.first.key() << self.chunk_bits..) {
                if run.blocks.contains(BlockId::from_key(key)) {
                    self.invalidate_block(entry);
                }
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
                if runs
                    .iter()
                    .take(LOOK_AHEAD)
                    .any(|run| run.first_entry.is_none())
                {
                    self.choose_chunks(&runs[..runs.len().min(16 * LOOK_AHEAD)]);
                }
            }
            let (next, rest) = runs.split_at(LOOK_AHEAD.min(runs.len()));
            play_any(self, next, &mut misses);
            runs = rest;
        }
        misses
    }

    fn give_back(&mut self, first: Entry) {
        if self.directory.most_entries() == 0 {
            (self.directory, self.first_own) = (Directory::starting_at(first), first);
        }
    }

    fn own_entries(&self) -> u64 {
        // An entry in a chunk takes about a quarter of what one with a node of its own does.
        self.directory.most_entries() << self.chunk_bits.saturating_sub(2)
    }
}
