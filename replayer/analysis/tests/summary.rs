//! Summaries and samplers, on traces small enough to work by hand.

use std::cell::Cell;
use std::num::NonZeroU64;

use blklab_analysis::{ProfileDetail, Questions, Sample, Sampler, Summary};
use blklab_base::trace::{Batch, Error, Header, LossCause, Note, Request, Source};
use blklab_base::{BlockSize, Blocks, Bytes, DeviceId, ErrorKind, Extent, Monitor, Nanos, Op};

const BLOCK: Bytes = Bytes::kib(4);
const NEVER: u32 = u32::MAX;

struct OneBatch(Header, Batch);

impl Source for OneBatch {
    fn header(&self) -> &Header {
        &self.0
    }

    fn read(&mut self, batch: &mut Batch) -> Result<bool, Error> {
        *batch = std::mem::take(&mut self.1);
        Ok(!batch.is_empty())
    }
}

/// Each request has an operation, a first block and a count. They are a nanosecond apart.
fn trace(requests: impl IntoIterator<Item = (Op, u64, u64)>) -> Batch {
    let mut batch = Batch::default();
    for ((op, first, count), time) in requests.into_iter().zip(0..) {
        let extent = Extent::new(DeviceId(0), BLOCK * first, BLOCK * count);
        batch.requests.push(Request::new(Nanos(time), op, extent));
    }
    batch
}

fn open(batch: &Batch) -> Box<dyn Source> {
    Box::new(OneBatch(Header::default(), batch.clone()))
}

fn summarise(batch: &Batch, questions: &Questions) -> Summary {
    Summary::of_source(&mut *open(batch), questions, &Monitor::default()).unwrap()
}

fn every_question() -> Questions {
    let mut all = Questions::default();
    (all.bounds, all.footprint, all.next_use) = (true, true, true);
    (all.by_popularity, all.regions, all.heat_map) = (true, true, true);
    (all.lru, all.sampled_lru) = (Some(NonZeroU64::MIN), Some(Sample::ALL));
    all.profile = Some(ProfileDetail::Blocks);
    all
}

/// It accesses the blocks 0 1 1 0 1, and discards 0 before the last two.
fn small_trace() -> Batch {
    let mut batch = trace([
        (Op::Read, 0, 2),
        (Op::Write, 1, 1),
        (Op::Discard, 0, 1),
        (Op::Read, 0, 2),
        (Op::Discard, 8, 2),
    ]);
    let (time, cause) = (Nanos(4), LossCause::BufferFull);
    batch.push_note(Note::Gap {
        time,
        cause,
        lost: 3,
    });
    batch
}

#[test]
fn every_question_is_answered_in_one_pass() {
    let summary = summarise(&small_trace(), &every_question());
    assert_eq!((summary.requests, summary.lost), (5, 3));
    assert_eq!(summary.footprint, Some(Blocks(2)));
    assert_eq!(summary.next_use.unwrap(), [NEVER, 2, 4, NEVER, NEVER]);
    let ranked = summary.by_popularity.unwrap().into_iter();
    let ranked: Vec<_> = ranked.map(|(block, uses)| (block.number(), uses)).collect();
    assert_eq!(ranked, [(1, 3), (0, 2)]);
    let bounds = summary.bounds.unwrap();
    assert_eq!((bounds.duration, bounds.is_unaligned), (Nanos(4), false));
    assert_eq!(bounds.device_ends, [BLOCK * 10]);
    assert_eq!(summary.regions.unwrap().reads_and_writes(), [2, 1]);
    assert_eq!(summary.profile.unwrap().discards, 2);
    assert_eq!(summary.lru.unwrap().misses(Blocks(2)), 3);
    assert_eq!(summary.sampled_lru.unwrap().misses(Blocks(2)), 3);

    let heat = summary.heat_map.unwrap();
    assert_eq!((heat.is_timed, heat.columns.count), (true, 5));
    let cells = heat.devices[0].cells.iter();
    let cells: Vec<_> = cells
        .map(|c| (c.column, c.row, c.reads, c.writes))
        .collect();
    assert_eq!(cells, [(0, 0, 1, 0), (1, 8, 0, 1), (3, 0, 1, 0)]);
}

#[test]
fn only_what_is_asked_is_answered_and_in_the_block_asked_for() {
    let mut questions = Questions::default();
    (questions.bounds, questions.block_size) = (true, BlockSize::new(BLOCK * 2));
    let summary = summarise(&small_trace(), &questions);
    assert!(summary.bounds.unwrap().is_unaligned);
    assert_eq!((summary.footprint, summary.profile), (None, None));

    questions.block_size = BlockSize::new(BLOCK * 3);
    let in_threes = summarise(&trace([(Op::Read, 3, 6)]), &questions);
    assert!(!in_threes.bounds.unwrap().is_unaligned);
}

#[test]
fn little_memory_costs_passes_and_changes_no_answer() {
    let batch = trace((0..3000).map(|step| (Op::Read, step * step % 1009 * 64, 1)));
    let passes = Cell::new(0);
    let reopened = || {
        passes.set(passes.get() + 1);
        Ok(open(&batch))
    };
    let mut questions = every_question();
    questions.memory = Bytes::kib(64);
    let sliced = Summary::of(&reopened, &questions, &Monitor::default()).unwrap();
    let whole = summarise(&batch, &questions);
    assert!(passes.get() > 1);
    // So many squares are there modulo the prime 1009.
    assert_eq!(
        (sliced.requests, sliced.footprint),
        (3000, Some(Blocks(505)))
    );
    assert_eq!(sliced.next_use, whole.next_use);
    assert_eq!(sliced.by_popularity, whole.by_popularity);
    assert_eq!(sliced.profile, whole.profile);

    questions.memory = Bytes::kib(8);
    let refusal = Summary::of(&reopened, &questions, &Monitor::default());
    assert_eq!(refusal.unwrap_err().kind(), ErrorKind::Usage);
}

#[test]
fn profiles_and_curves_survive_json() {
    let summary = summarise(&small_trace(), &every_question());
    let values = (
        summary.profile,
        summary.lru,
        summary.sampled_lru,
        summary.heat_map,
    );
    let json = serde_json::to_string(&values).unwrap();
    assert_eq!(values, serde_json::from_str(&json).unwrap());
}

fn kept(sampler: &Sampler, batch: &Batch) -> u64 {
    let mut source = sampler.apply(open(batch));
    let summary = Summary::of_source(&mut *source, &Questions::default(), &Monitor::default());
    summary.unwrap().requests
}

#[test]
fn a_sample_by_regions_stands_for_the_trace() {
    // Each MiB of 4,000 is read once in every round.
    let batch = trace((0..16_000).map(|step| (Op::Read, step % 4000 * 256, 1)));
    let regions = summarise(&batch, &every_question()).regions.unwrap();
    for (factor, requests) in [(2, 8000), (4, 4000)] {
        let sampler = Sampler::by_regions(&regions, factor.try_into().unwrap());
        assert_eq!(kept(&sampler, &batch), requests);
        assert_eq!(sampler.scale_up(requests), 16_000);
        assert_eq!(sampler.scale_down(Bytes::mib(factor)), Bytes::mib(1));
        assert_eq!(sampler.scale_up_size(Bytes::mib(1)), Bytes::mib(factor));
        let warm_up = sampler.kept_of_first(4000, &mut *open(&batch)).unwrap();
        assert_eq!(warm_up, requests / 4);
    }
}

#[test]
fn a_sample_keeps_a_stream_sequential_and_a_hot_block_at_its_share() {
    // A stream of writes of mixed lengths, and between them reads of one block.
    let mut end = 1 << 20;
    let step = |step: u64| {
        let length = 8 + step * step % 23;
        end += length;
        [(Op::Write, end - length, length), (Op::Read, 7, 1)]
    };
    let batch = trace((0..20_000).flat_map(step));
    let regions = summarise(&batch, &every_question()).regions.unwrap();
    let mut source = Sampler::by_regions(&regions, 20.try_into().unwrap()).apply(open(&batch));
    let (mut part, mut kept) = (Batch::default(), Vec::new());
    while source.read(&mut part).unwrap() {
        kept.extend_from_slice(&part.requests);
    }
    let (writes, reads): (Vec<Request>, Vec<_>) = kept.iter().partition(|r| r.op == Op::Write);
    assert_eq!(reads.len(), 1000);
    assert!(writes.len().abs_diff(1000) < 60, "{}", writes.len());
    let jumps = writes
        .windows(2)
        .filter(|w| w[0].extent().end() != w[1].offset);
    assert!(jumps.count() < 10);
}

#[test]
fn a_sample_by_blocks_stands_for_the_trace() {
    let batch = trace((0..1000).map(|step| (Op::Read, step * 10, 10)));
    let sampler = Sampler::by_blocks(Sample::new(0.1).unwrap(), BlockSize::DEFAULT);
    let requests = kept(&sampler, &batch);
    assert!(
        sampler.scale_up(requests).abs_diff(10_000) < 200,
        "{requests}"
    );
    assert_eq!(
        sampler.kept_of_first(1000, &mut *open(&batch)).unwrap(),
        requests
    );
    assert_eq!(sampler.scale_down(BLOCK * 50), BLOCK * 5);
    assert_eq!(sampler.scale_down(BLOCK), BLOCK);
}

/// Requests of up to 24 blocks, of which half go to a few and a ninth are discards.
fn skewed(requests: u64) -> Batch {
    trace((1..=requests).map(|step| {
        let random = step.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        let random = (random ^ random >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9) >> 8;
        let op = [Op::Read, Op::Discard][usize::from(step % 9 == 0)];
        let span = [40_000, 1_500_000][step as usize % 2];
        (op, random % span, 1 + (random >> 40) % 24)
    }))
}

#[test]
fn what_outgrows_the_memory_goes_on_as_an_estimate_near_the_exact_answer() {
    let (batch, mut questions) = (skewed(150_000), Questions::default());
    (questions.lru, questions.profile) = (Some(NonZeroU64::MIN), Some(ProfileDetail::Blocks));
    let exact = summarise(&batch, &questions);
    questions.memory = Bytes::mib(24);
    let estimate = summarise(&batch, &questions);
    assert!(estimate.lru.is_none());

    let (curve, sampled) = (exact.lru.unwrap(), estimate.sampled_lru.unwrap());
    assert_eq!(sampled.accesses(), curve.accesses());
    let is_near = |a: u64, b: u64| a.abs_diff(b) < curve.accesses() / 100;
    for size in [10_000, 50_000, 200_000, 500_000, 1 << 40].map(Blocks) {
        assert!(
            is_near(sampled.misses(size), curve.misses(size)),
            "{size:?}"
        );
    }
    let (exact, estimate) = (exact.profile.unwrap(), estimate.profile.unwrap());
    assert!(exact.block_sample_rate.is_none() && estimate.block_sample_rate.is_some());
    assert_eq!(estimate.reuse.head.accesses, exact.reuse.head.accesses);
    assert!(is_near(
        estimate.footprint_blocks.0,
        exact.footprint_blocks.0
    ));
    assert!(is_near(estimate.reuse.reused, exact.reuse.reused));
    let distances = estimate.reuse.distance_bytes.unwrap();
    assert_eq!(distances.count, estimate.reuse.reused);
}

#[test]
fn a_coarser_curve_is_exact_at_multiples_of_its_grain() {
    let (batch, mut questions) = (skewed(40_000), Questions::default());
    questions.lru = Some(NonZeroU64::MIN);
    let fine = summarise(&batch, &questions).lru.unwrap();
    questions.lru_grain = Blocks(256);
    let coarse = summarise(&batch, &questions).lru.unwrap();
    assert!(fine.saturation() > Blocks(100_000));
    assert_eq!(coarse.saturation(), fine.saturation());
    for size in (0..1000)
        .map(|step| Blocks(256 * step))
        .chain([fine.saturation(), Blocks(77)])
    {
        assert_eq!(coarse.misses(size), fine.misses(size), "{size:?}");
    }
}

#[test]
fn a_heat_map_of_many_devices_has_fewer_rows_and_every_request() {
    let mut batch = skewed(200_000);
    for (request, step) in batch.requests.iter_mut().zip(0..) {
        (request.op, request.device) = (Op::Read, DeviceId((step % 101) as u16));
    }
    let mut questions = Questions::default();
    (questions.heat_map, questions.memory) = (true, Bytes::mib(8));
    let devices = summarise(&batch, &questions).heat_map.unwrap().devices;
    let cells = || devices.iter().flat_map(|device| &device.cells);
    assert!(cells().count() < 80_000);
    assert_eq!(cells().map(|cell| cell.reads).sum::<u64>(), 200_000);
}
