//! The misses of an LRU cache at every size, from one pass.

use std::num::NonZeroU64;
use std::ops::Range;

use blklab_base::trace::Request;
use blklab_base::{BlockId, BlockRange, BlockSize, Blocks, Bytes};
use multiversion::multiversion;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::SampledCurveBuilder;
use crate::stack::{Found, Gauge, PAGE, Stack, TooManyBlocks};

/// Distances up to this are always told apart.
const NEAR: u64 = 1 << 16;

/// What each of many sets takes, with its place in a table that is growing.
const SET: Bytes = Bytes(3 * size_of::<Stack>() as u64);
/// The most that a page of blocks takes in a set's stack, with its instants and holes.
const PAGE_OF_A_SET: Bytes = Bytes(224);

/// How distances are grouped: those past [`NEAR`] are rounded up to a multiple of a power of two.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
struct Grain {
    shift: u32,
}

impl Grain {
    /// The cell of `distance`.
    #[inline(always)]
    fn cell(self, distance: u64) -> usize {
        let beyond = distance.saturating_sub(NEAR);
        (distance - beyond + ((beyond + (1 << self.shift) - 1) >> self.shift)) as usize
    }

    /// The largest distance in `cell`.
    fn distance(self, cell: usize) -> u64 {
        let beyond = (cell as u64).saturating_sub(NEAR);
        cell as u64 - beyond + (beyond << self.shift)
    }
}

/// Accesses, by where they found their block.
#[derive(Clone, Debug, Default)]
struct Tally {
    new: u64,
    invalidated: u64,
    grain: Grain,
    /// Indexed by the cell of the distance.
    by_distance: Vec<u64>,
    furthest: u64,
}

impl Tally {
    #[inline(always)]
    fn add(&mut self, found: Found, count: u32) {
        *match found {
            Found::New => &mut self.new,
            Found::Invalidated => &mut self.invalidated,
            Found::At(distance) => {
                let distance = u64::from(distance);
                if distance > self.furthest {
                    self.reach(distance);
                }
                &mut self.by_distance[self.grain.cell(distance)]
            }
        } += u64::from(count);
    }

    #[cold]
    fn reach(&mut self, distance: u64) {
        let (cells, table) = (self.grain.cell(distance) + 1, &mut self.by_distance);
        if cells > table.capacity() {
            table.reserve_exact(cells + cells / 8 - table.len());
        }
        table.resize(cells, 0);
        self.furthest = distance;
    }

    /// The most that it takes for a stack of `depth`.
    fn memory(&self, depth: usize) -> Bytes {
        Bytes((self.grain.cell(depth as u64) * size_of::<u64>() * 9 / 8) as u64)
    }

    fn accesses(&self) -> u64 {
        self.new + self.invalidated + self.by_distance.iter().sum::<u64>()
    }
}

pub(crate) fn keys(blocks: BlockRange) -> Range<u64> {
    blocks.first.key()..blocks.end().key()
}

/// Builds an [`LruCurve`] from a trace's requests.
pub struct CurveBuilder {
    block_size: BlockSize,
    sets: u64,
    /// The stack of a cache with one set, which needs no look-up.
    whole: Stack,
    by_set: FxHashMap<u64, Stack>,
    tally: Tally,
    budget: Bytes,
    gauge: Gauge,
    /// About what the stacks in `by_set` take, and the depth of the deepest.
    sets_memory: Bytes,
    deepest_set: usize,
}

impl CurveBuilder {
    /// For caches of `sets` sets, where a block's set is its number modulo `sets`. A cache with one
    /// set is fully associative.
    pub fn new(block_size: BlockSize, sets: NonZeroU64) -> Self {
        Self {
            block_size,
            sets: sets.get(),
            whole: Stack::default(),
            by_set: FxHashMap::default(),
            tally: Tally::default(),
            budget: Bytes::MAX,
            gauge: Gauge::new(Bytes::MAX),
            sets_memory: Bytes::ZERO,
            deepest_set: 0,
        }
    }

    /// The same in `budget`, and exact only where a set's size is a multiple of `grain`.
    pub(crate) fn within(mut self, budget: Bytes, grain: Blocks) -> Self {
        self.tally.grain.shift = grain.0.trailing_zeros().min(NEAR.ilog2());
        self.gauge = Gauge::new(budget - SampledCurveBuilder::reserve(budget));
        Self { budget, ..self }
    }

    /// Takes account of the trace's next requests.
    pub fn add(&mut self, requests: &[Request]) -> Result<(), TooManyBlocks> {
        match self.add_while_they_fit(requests)? {
            [] => Ok(()),
            _ => Err(TooManyBlocks),
        }
    }

    /// Returns the requests for which there is no room.
    pub(crate) fn add_while_they_fit<'a>(
        &mut self,
        requests: &'a [Request],
    ) -> Result<&'a [Request], TooManyBlocks> {
        Ok(&requests[add_requests(self, requests)?..])
    }

    /// A budget in which many sets have room for so many [pages](pages_in_sets).
    pub(crate) fn budget_for(&self, pages: u64) -> Bytes {
        let stacks = PAGE_OF_A_SET * pages + SET * 2 * self.sets.min(pages);
        (stacks + self.tally.memory((pages * PAGE) as usize)) * 4 / 3
    }

    /// An estimate that goes on from here, which leaves this empty. There must be one set.
    pub(crate) fn take_sample(&mut self) -> Result<SampledCurveBuilder, TooManyBlocks> {
        let (footprint, tally) = (Blocks(self.tally.new), std::mem::take(&mut self.tally));
        let mut sampled = SampledCurveBuilder::take_over(
            std::mem::take(&mut self.whole),
            footprint,
            self.block_size,
            self.budget,
        )?;
        let cells = tally.by_distance.iter().enumerate();
        let reuses =
            cells.map(|(cell, count)| (tally.grain.distance(cell).min(tally.furthest), *count));
        sampled.count_exact(tally.accesses(), reuses);
        Ok(sampled)
    }

    #[inline(always)]
    fn has_room(&mut self, request: &Request, blocks: BlockRange) -> bool {
        self.gauge.admits(request.op, blocks, |coming| {
            let depth = self.whole.in_use().max(self.deepest_set) + coming.blocks_accessed();
            let sets = self.sets_memory + SET * self.by_set.capacity() as u64;
            let stacks = self.whole.memory(coming).0.saturating_add(sets.0);
            Bytes(stacks.saturating_add(self.tally.memory(depth).0))
        })
    }

    #[inline(always)]
    fn access(&mut self, blocks: BlockRange) -> Result<(), TooManyBlocks> {
        let mut report = |found, count| self.tally.add(found, count);
        if self.sets == 1 {
            return self.whole.access(keys(blocks), report);
        }
        for set in sets_of(blocks, self.sets) {
            let stack = self.by_set.entry(set).or_default();
            let before = stack.pages();
            let keys = keys_in_set(blocks, set, self.sets);
            stack.access(keys, &mut report)?;
            if stack.pages() > before {
                self.sets_memory += PAGE_OF_A_SET * (stack.pages() - before) as u64;
                self.deepest_set = self.deepest_set.max(stack.in_use());
            }
        }
        Ok(())
    }

    fn invalidate(&mut self, blocks: BlockRange) {
        let sets = self.sets;
        if sets == 1 {
            self.whole.invalidate(keys(blocks));
        } else if blocks.count > self.by_set.len() as u64 {
            for (&set, stack) in &mut self.by_set {
                stack.invalidate(keys_in_set(blocks, set, sets));
            }
        } else {
            for set in sets_of(blocks, sets) {
                if let Some(stack) = self.by_set.get_mut(&set) {
                    stack.invalidate(keys_in_set(blocks, set, sets));
                }
            }
        }
    }

    /// The curve of the requests so far.
    pub fn finish(self) -> LruCurve {
        let (mut hits, mut total) = (self.tally.by_distance, 0);
        for count in &mut hits {
            total += *count;
            *count = total;
        }
        LruCurve {
            sets: NonZeroU64::new(self.sets).unwrap_or(NonZeroU64::MIN),
            footprint: Blocks(self.tally.new),
            accesses: total + self.tally.new + self.tally.invalidated,
            grain: self.tally.grain,
            furthest: self.tally.furthest,
            hits,
        }
    }
}

#[multiversion(targets("x86_64+avx2+bmi1+bmi2+popcnt"))]
fn add_requests(curve: &mut CurveBuilder, requests: &[Request]) -> Result<usize, TooManyBlocks> {
    for (done, request) in requests.iter().enumerate() {
        let blocks = curve.block_size.touched(request.extent());
        if !(request.op.transfers() || request.op.invalidates()) {
            continue;
        } else if !curve.has_room(request, blocks) {
            return Ok(done);
        } else if request.op.transfers() {
            curve.access(blocks)?;
        } else {
            curve.invalidate(blocks);
        }
    }
    Ok(requests.len())
}

/// Each set that has one of `blocks`.
fn sets_of(blocks: BlockRange, sets: u64) -> impl Iterator<Item = u64> {
    let first = blocks.first.number();
    (first..first + blocks.count.min(sets)).map(move |number| number % sets)
}

/// A name for each page that `blocks` use in the stacks of `sets` sets.
pub(crate) fn pages_in_sets(blocks: BlockRange, sets: u64) -> impl Iterator<Item = BlockId> {
    sets_of(blocks, sets).flat_map(move |set| {
        let keys = keys_in_set(blocks, set, sets);
        let [first, last] = [keys.start, keys.end - 1].map(|key| BlockId::from_key(key).number());
        let name = move |page| BlockId::new(blocks.first.device(), page * sets + set);
        (first / PAGE..=last / PAGE).map(name)
    })
}

/// Those of `blocks` that are in `set`, numbered so that they are consecutive.
fn keys_in_set(blocks: BlockRange, set: u64, sets: u64) -> Range<u64> {
    let device = blocks.first.device();
    let key = |number: u64| BlockId::new(device, number.saturating_sub(set).div_ceil(sets)).key();
    let first = blocks.first.number();
    key(first)..key(first + blocks.count)
}

/// How many block accesses miss in an LRU cache, at every size.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LruCurve {
    sets: NonZeroU64,
    footprint: Blocks,
    accesses: u64,
    grain: Grain,
    /// The most blocks in a set that any hit needs.
    furthest: u64,
    /// Indexed by the cell of the blocks in each set.
    hits: Vec<u64>,
}

impl LruCurve {
    /// How many blocks were read or written, counting each every time.
    pub fn accesses(&self) -> u64 {
        self.accesses
    }

    /// How many distinct blocks were read or written.
    pub fn footprint(&self) -> Blocks {
        self.footprint
    }

    /// The smallest cache that no larger one improves on.
    pub fn saturation(&self) -> Blocks {
        Blocks(self.sets.get()) * self.furthest.max(1)
    }

    /// The misses of a cache of `size` that starts empty.
    pub fn misses(&self, size: Blocks) -> u64 {
        let ways = (size.0 / self.sets).min(self.furthest);
        let cell = self.grain.cell(ways);
        let is_whole_cell = ways == self.furthest || self.grain.distance(cell) == ways;
        let hits = self.hits.get(cell - usize::from(!is_whole_cell));
        self.accesses.saturating_sub(*hits.unwrap_or(&0))
    }
}

#[cfg(test)]
mod tests {
    use blklab_base::{Bytes, DeviceId, Extent, Nanos, Op};
    use proptest::prelude::*;

    use super::*;

    const BLOCK: BlockSize = BlockSize::SECTOR;

    fn request(op: Op, device: u16, first: u64, count: u64) -> Request {
        let extent = Extent::new(DeviceId(device), Bytes(first * 512), Bytes(count * 512));
        Request::new(Nanos::ZERO, op, extent)
    }

    fn curve(requests: &[Request], sets: u64) -> LruCurve {
        let mut builder = CurveBuilder::new(BLOCK, sets.try_into().unwrap());
        builder.add(requests).unwrap();
        builder.finish()
    }

    /// A cache of one size, as a list for each set.
    fn simulate(requests: &[Request], sets: u64, ways: usize) -> u64 {
        let mut lists = vec![Vec::new(); sets as usize];
        let mut misses = 0;
        for request in requests {
            let blocks = BLOCK.touched(request.extent());
            if request.op.invalidates() {
                lists
                    .iter_mut()
                    .for_each(|list| list.retain(|&b| !blocks.contains(b)));
            }
            for block in blocks.iter().take_while(|_| request.op.transfers()) {
                let list = &mut lists[(block.number() % sets) as usize];
                match list.iter().position(|&held| held == block) {
                    Some(position) => drop(list.remove(position)),
                    None => misses += 1,
                }
                list.insert(0, block);
                list.truncate(ways);
            }
        }
        misses
    }

    #[test]
    fn a_discard_does_not_bring_back_what_was_evicted() {
        let read = |block| request(Op::Read, 0, block, 1);
        let requests = [
            read(1),
            read(2),
            read(3),
            request(Op::Discard, 0, 3, 1),
            read(1),
            read(2),
        ];
        // With two buffers, 1 was evicted by 3. It returns to 3's buffer, so 2 stays.
        let misses = [1, 2, 3].map(|size| curve(&requests, 1).misses(Blocks(size)));
        assert_eq!(misses, [5, 4, 3]);
    }

    #[test]
    fn a_loop_hits_only_once_it_fits() {
        let curve = curve(&[request(Op::Read, 0, 7, 100_000); 30], 1);
        assert_eq!(
            (curve.footprint(), curve.saturation()),
            (Blocks(100_000), Blocks(100_000))
        );
        assert_eq!(curve.misses(Blocks(99_999)), 3_000_000);
        assert_eq!(curve.misses(Blocks(100_000)), 100_000);
    }

    fn any_request() -> impl Strategy<Value = Request> {
        let transfer = prop::sample::select(vec![Op::Read, Op::Write]);
        let other = prop::sample::select(vec![Op::Discard, Op::WriteZeroes, Op::Other]);
        let op_and_count = prop_oneof![
            30 => (transfer, prop_oneof![0..3u64, 0..40u64]),
            8 => (other, 0..12u64),
            1 => (Just(Op::Discard), Just(1 << 40)),
        ];
        (op_and_count, 0..2u16, 0..60u64)
            .prop_map(|((op, count), device, first)| request(op, device, first, count))
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 60,
            rng_seed: prop::test_runner::RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn misses_equal_those_of_a_simulated_cache(
            requests in prop::collection::vec(any_request(), 0..400),
            sets in prop::sample::select(vec![1, 1, 2, 7, 64]),
        ) {
            let curve = curve(&requests, sets);
            for ways in [0, 1, 2, 3, 8, 21, 55, 90, 140, 300] {
                let expected = simulate(&requests, sets, ways);
                prop_assert_eq!(curve.misses(Blocks(ways as u64 * sets)), expected);
            }
        }
    }
}
