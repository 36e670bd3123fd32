//! What holds for every policy.

use blklab_base::{BlockId, BlockRange, Blocks};
use blklab_policy::{Entry, Run, RunKind, Setup};
use proptest::prelude::*;

use crate::driver::{Numbering, Step, accesses, block, config, names, play, registry, setup};

const EXTREMES: [&str; 14] = [
    "slru:protected=0",
    "slru:protected=100",
    "2q:in=0:ghosts=0",
    "2q:in=100:ghosts=200",
    "lirs:hir=0:ghosts=0",
    "lirs:hir=40:ghosts=200%",
    "lirs:hir=100",
    "s3fifo:small=0:ghosts=0:promote=1",
    "s3fifo:small=40:ghosts=200",
    "s3fifo:small=100:promote=3",
    "wtinylfu:window=0:protected=100",
    "wtinylfu:window=40:adaptive=no",
    "wtinylfu:window=100:protected=0",
    "opt",
];

fn variants() -> impl Iterator<Item = &'static str> {
    names().into_iter().chain(EXTREMES)
}

fn capacity() -> impl Strategy<Value = u64> {
    prop_oneof![1..=3u64, 4..=24u64]
}

fn demand_step() -> impl Strategy<Value = Step> {
    prop_oneof![8 => block().prop_map(Step::Access), 1 => block().prop_map(Step::Discard)]
}

fn any_step() -> impl Strategy<Value = Step> {
    prop_oneof![
        6 => demand_step(),
        1 => block().prop_map(Step::FirstUse),
        1 => (block(), any::<bool>()).prop_map(|(block, dirty)| Step::SetDirty(block, dirty)),
    ]
}

/// The misses of the fast loop, with entries given for the blocks below `numbered`.
fn count(name: &str, setup: &Setup, steps: &[Step], numbered: u32) -> u64 {
    let run = |block: u64, kind| Run {
        blocks: BlockRange::new(BlockId::from_key(block), 1),
        first_entry: (block < u64::from(numbered)).then_some(Entry(block as u32)),
        kind,
    };
    let runs = steps.iter().map(|step| match *step {
        Step::Access(block) => run(block, RunKind::Read),
        Step::Discard(block) => run(block, RunKind::Invalidate),
        other => panic!("a counter has no {other:?}"),
    });
    let policy = registry().parse(name).unwrap();
    let setup = setup.resized(policy.capacity(setup.capacity));
    let mut counter = policy.counter(&setup, Entry(numbered)).unwrap().unwrap();
    counter.play(&runs.collect::<Vec<_>>()).all
}

/// Short and long, and across the ends of the aligned 64s in which spans lie.
fn run() -> impl Strategy<Value = Run> {
    let first = prop_oneof![56..72u64, 0..200u64];
    let count = prop_oneof![3 => 1..5u64, 2 => 1..20u64, 1 => 1..150u64];
    let kind = prop_oneof![7 => Just(RunKind::Read), 1 => Just(RunKind::Invalidate)];
    (first, count, kind).prop_map(|(first, count, kind)| Run {
        blocks: BlockRange::new(BlockId::from_key(first), count),
        first_entry: Some(Entry(first as u32)),
        kind,
    })
}

fn block_by_block(run: &Run) -> impl Iterator<Item = Run> {
    (0..run.blocks.count).map(|step| Run {
        blocks: BlockRange::new(run.blocks.first.after(step), 1),
        first_entry: run.first_entry.map(|first| Entry(first.0 + step as u32)),
        kind: run.kind,
    })
}

#[test]
fn chunks_that_have_left_the_cache_are_used_again() {
    let run = |number: u64| Run {
        blocks: BlockRange::new(BlockId::from_key(number * number % 4999 * 21), 16),
        first_entry: None,
        kind: RunKind::Read,
    };
    let runs: Vec<_> = (0..6000).flat_map(|n| [run(n), run(n / 3)]).collect();
    let singles: Vec<_> = runs.iter().flat_map(block_by_block).collect();
    for name in ["arc", "sieve", "s3fifo"] {
        let (policy, setup) = (registry().parse(name).unwrap(), setup(1000, &[]));
        let counter = || policy.counter(&setup, Entry(0)).unwrap().unwrap();
        let mut chunked = counter();
        assert_eq!(chunked.play(&runs), counter().play(&singles), "{name}");
        assert!(chunked.own_entries() < 2000, "{}", chunked.own_entries());
    }
}

proptest! {
    #![proptest_config(config(32))]

    #[test]
    fn every_run_misses_as_often_as_its_blocks_do_singly(
        capacity in prop_oneof![capacity(), 25..250u64],
        runs in prop::collection::vec(run(), 0..200),
    ) {
        let singles = runs.iter().flat_map(block_by_block);
        let steps: Vec<_> = singles.map(|single| match single.kind {
            RunKind::Invalidate => Step::Discard(single.blocks.first.number()),
            _ => Step::Access(single.blocks.first.number()),
        }).collect();
        let setup = setup(capacity, &steps);
        for name in variants() {
            let policy = registry().parse(name).unwrap();
            let counter = || policy.counter(&setup, Entry(400)).unwrap().unwrap();
            let (mut whole, mut singly) = (counter(), counter());
            // It numbers the blocks itself, in runs or in chunks as long as the first request.
            let mut own = policy.counter(&setup, Entry(64)).unwrap().unwrap();
            for run in &runs {
                let expected = singly.play(&block_by_block(run).collect::<Vec<_>>());
                prop_assert_eq!(whole.play(&[*run]), expected, "{}", name);
                prop_assert_eq!(own.play(&[Run { first_entry: None, ..*run }]), expected, "{}", name);
            }
        }
    }

    #[test]
    fn victims_are_resident_and_do_not_depend_on_numbering(
        capacity in capacity(),
        steps in prop::collection::vec(any_step(), 0..400),
    ) {
        for name in variants() {
            let fixed = play(name, capacity, &steps, Numbering::Fixed);
            prop_assert_eq!(&fixed, &play(name, capacity, &steps, Numbering::Recycled), "{}", name);
            prop_assert!(fixed.most_ghosts as u64 <= 2 * capacity, "{} piles up ghosts", name);
        }
    }

    #[test]
    fn counters_agree_whoever_numbers_the_blocks_and_keep_within_the_bounds(
        capacity in capacity(),
        steps in prop::collection::vec(demand_step(), 0..600),
    ) {
        let setup = setup(capacity, &steps);
        let optimum = count("opt", &setup, &steps, 0);
        prop_assert!(count("infinite", &setup, &steps, 0) <= optimum);
        for name in variants() {
            let misses = play(name, capacity, &steps, Numbering::Fixed).misses;
            prop_assert!(misses >= optimum, "{} beat opt", name);
            for numbered in [0, 6, 40] {
                prop_assert_eq!(count(name, &setup, &steps, numbered), misses, "{}", name);
            }
        }
    }
}

#[test]
fn the_largest_cache_costs_no_memory_and_misses_each_block_once() {
    let steps = accesses((0..50).cycle().take(200));
    for name in variants().chain(["infinite"]) {
        assert_eq!(
            count(name, &setup(u64::MAX, &steps), &steps, 0),
            50,
            "{name}"
        );
    }
}

#[test]
fn the_seed_decides_what_random_evicts() {
    let steps = accesses((0..30).cycle().take(3000));
    let misses = |seed| {
        let mut setup = setup(20, &steps);
        setup.seed = seed;
        count("random", &setup, &steps, 0)
    };
    assert_eq!(misses(1), misses(1));
    assert_ne!(misses(1), misses(2));
}

#[test]
fn every_parameter_refuses_a_bad_value_by_name() {
    let (registry, setup) = (registry(), setup(1, &[]).resized(Blocks(100)));
    for part in registry.parts() {
        for param in &part.params {
            for value in ["", "-1", "1001", "NaN", "lots"] {
                let setting = format!("{}={value}", param.name);
                let policy = registry.parse(&format!("{}:{setting}", part.name)).unwrap();
                let error = policy.counter(&setup, Entry(0)).err().expect(&setting);
                assert!(error.to_string().contains(&setting), "{error}");
            }
        }
    }
}
