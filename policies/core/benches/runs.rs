//! The directory of runs, at a size that fits the CPU's cache and at one that does not.

use std::hint::black_box;

use blklab_base::{BlockId, BlockRange};
use blklab_policy::runs::{Directory, GroupSet};
use criterion::{BenchmarkId, Criterion, Throughput};

const SIZES: [u64; 2] = [1 << 12, 1 << 22];
const BATCH: usize = 32;

/// The run numbered `number`. Dense ones fill their groups, and the others have one each.
fn run(number: u64, is_dense: bool) -> BlockRange {
    let first = if is_dense {
        number * 4
    } else {
        number.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 24 << 6
    };
    BlockRange::new(BlockId::from_key(first), 4)
}

fn filled(size: u64, is_dense: bool) -> Directory<bool> {
    let mut directory = Directory::default();
    for number in 0..size {
        directory.insert(run(number, is_dense), true);
    }
    directory
}

fn cases() -> impl Iterator<Item = (BenchmarkId, u64, bool)> {
    let kinds = [("scattered", false), ("dense", true)].into_iter();
    kinds.flat_map(|(name, is_dense)| {
        SIZES.map(|size| (BenchmarkId::new(name, size), size, is_dense))
    })
}

fn find(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("find");
    group.throughput(Throughput::Elements(BATCH as u64));
    for (id, size, is_dense) in cases() {
        let (directory, mut number) = (filled(size, is_dense), 0);
        group.bench_function(id, |bencher| {
            bencher.iter(|| {
                let blocks: [_; BATCH] = std::array::from_fn(|_| {
                    number = (number + 1_000_003) % size;
                    run(number, is_dense).first
                });
                directory.preload(&blocks, |_| {});
                blocks.map(|block| black_box(directory.get(block)))
            });
        });
    }
}

fn replace_oldest(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("replace");
    for (id, size, is_dense) in cases() {
        let (mut directory, mut oldest) = (filled(size, is_dense), 0);
        group.bench_function(id, |bencher| {
            bencher.iter(|| {
                directory.remove(directory.get(run(oldest, is_dense).first).unwrap());
                directory.insert(run(oldest + size, is_dense), true);
                oldest += 1;
            });
        });
    }
}

fn next_by_address(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("next by address");
    for (id, size, is_dense) in cases() {
        let (directory, mut dirty) = (filled(size, is_dense), GroupSet::default());
        let is_dirty = |entry| directory.value(entry);
        for entry in (0..size).filter_map(|number| directory.get(run(number, is_dense).first)) {
            dirty.add(&directory, entry, is_dirty);
        }
        let mut from = BlockId::default();
        group.bench_function(id, |bencher| {
            bencher.iter(|| {
                let next = dirty.first(&directory, from..BlockId::from_key(u64::MAX), is_dirty);
                from = next.map_or(BlockId::default(), |entry| directory.blocks(entry).end());
            });
        });
    }
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    find(&mut criterion);
    replace_oldest(&mut criterion);
    next_by_address(&mut criterion);
    criterion.final_summary();
}
