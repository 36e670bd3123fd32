//! Many stacks in one replayer: each has its own result, however the trace arrives.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use blklab_base::trace::{Batch, Header};
use blklab_base::{Bytes, Concern, Nanos, Op};
use blklab_disks::DiskModel;
use blklab_engine::{
    Breakdown, Error, ModelledDisks, Options, Outcome, Pace, Replayed, Replayer, Stack, Storage,
    Verify, Windows,
};
use blklab_policy::{Cache, Family, Io, Part, Request};
use rand::{Rng, SeedableRng};

use crate::support::*;

fn outcomes(replayed: Replayed) -> Vec<Outcome> {
    replayed.results.into_iter().map(Result::unwrap).collect()
}

fn error_of(result: &Result<Outcome, Error>) -> String {
    format!("{:?}", result.as_ref().unwrap_err())
}

fn preset(name: &str) -> DiskModel {
    DiskModel::parse(name).unwrap()
}

fn on_cache_device(name: &str) -> Storage {
    let mut disks = ModelledDisks::from(preset("hdd"));
    disks.cache_device = Some(preset(name));
    Storage::Modelled(Box::new(disks))
}

/// Forwards every request, and panics at a flush.
struct Fragile;

impl Cache for Fragile {
    fn request(&mut self, request: &Request, io: &mut dyn Io) {
        assert!(request.op != Op::Flush, "no flushes, please");
        io.forward(request);
    }
}

#[test]
fn each_stack_has_the_result_of_replaying_it_alone() {
    let trace = batch(&unruly_trace(1, 300));
    let cases = [
        ("lru", Storage::None, Pace::Closed, 0),
        ("lru", round_disk().into(), Pace::Closed, 0),
        ("lru", round_disk().into(), Pace::Serial, 0),
        ("lru", on_cache_device("ssd"), Pace::Closed, 0),
        ("lru", on_cache_device("nvme"), Pace::Closed, 0),
        ("random", Storage::None, Pace::Closed, 1),
        ("random", Storage::None, Pace::Closed, 2),
        ("opt", array(round_disk(), 3, 2), Pace::Max, 0),
    ];
    let stacks = cases.clone().map(|(policy, storage, pace, seed)| {
        stack(policy, 20, storage).with_pace(pace).with_seed(seed)
    });
    let together = run(&trace, &stacks, &Options::default());
    assert_eq!(together.passes, 1);
    let together = outcomes(together);
    for ((policy, storage, pace, seed), outcome) in cases.into_iter().zip(&together) {
        let mut options = on(storage, pace);
        options.seed = seed;
        assert_eq!(outcome.measures, replay_batch(&trace, policy, 20, &options));
        assert_eq!(together.iter().filter(|other| *other == outcome).count(), 1);
    }
}

#[test]
fn identical_stacks_are_played_once() {
    static BUILT: AtomicUsize = AtomicUsize::new(0);
    let policy = own_policy(Part::whole("counted", Family::Bound, "", |_, _| {
        BUILT.fetch_add(1, Ordering::Relaxed);
        Ok(Box::new(Fragile))
    }));
    let stacks =
        ["hdd", "ssd", "hdd"].map(|d| Stack::new(policy.clone(), size(4), preset(d).into()));
    let found = outcomes(run(&batch(&[read(0, 1)]), &stacks, &Options::default()));
    assert_eq!(BUILT.load(Ordering::Relaxed), 2);
    assert!(found[0] == found[2] && found[0] != found[1]);
}

#[test]
fn a_stack_that_fails_does_not_end_the_others() {
    let trace = batch(&unruly_trace(2, 300));
    let fragile = own_policy(Part::whole("fragile", Family::Bound, "", |_, _| {
        Ok(Box::new(Fragile))
    }));
    let unbuilt = own_policy(Part::whole("unbuilt", Family::Bound, "", |_, _| {
        panic!("not today")
    }));
    let stacks = [
        Stack::new(fragile.clone(), size(4), round_disk().into()),
        stack("lru", 20, preset("ssd:capacity=64KiB")),
        stack("lru", 20, round_disk()),
        stack("lru", 20, on_cache_device("ssd:capacity=64KiB")),
        stack("lru", 0, Storage::None),
        stack("lru+split", 1, Storage::None),
        Stack::new(unbuilt, size(4), Storage::None),
        Stack::new(fragile, size(4), round_disk().into()),
    ];
    for threads in [1, 3] {
        let mut options = on(round_disk(), Pace::Closed);
        options.threads = NonZeroUsize::new(threads).unwrap();
        let found = run(&trace, &stacks, &options);
        assert_eq!(found.requests, 300);
        let alone = replay_batch(&trace, "lru", 20, &options);
        assert_eq!(found.results[2].as_ref().unwrap().measures, alone);
        for (stack, complaint) in [
            (0, "no flushes, please"),
            (1, "DiskTooSmall"),
            (3, "does not fit on"),
            (4, "cannot hold one block"),
            (5, "Policy("),
            (6, "not today"),
            (7, "no flushes, please"),
        ] {
            let error = error_of(&found.results[stack]);
            assert!(error.contains(complaint), "{stack}: {error}");
        }
    }
}

#[test]
fn a_future_too_large_for_memory_fails_only_the_stack_that_needs_it() {
    let mut options = Options::default();
    options.memory = Bytes::mib(1);
    let stacks = [
        stack("opt", 4, Storage::None),
        Stack::new(parse("lru"), "100%".parse().unwrap(), Storage::None),
    ];
    let found = run(&batch(&[read(0, 1000); 200]), &stacks, &options);
    assert!(error_of(&found.results[0]).contains("block accesses ahead"));
    assert_eq!(
        found.results[1].as_ref().unwrap().measures.block_misses,
        1000
    );
}

#[test]
fn any_cutting_into_batches_with_snapshots_between_gives_the_results_of_run() {
    let stacks = [
        stack("arc", 20, Storage::None),
        stack("lru+write-back+readahead", 20, preset("hdd")),
        stack("lru+periodic", 7, Storage::None),
        stack("lru", 20, on_cache_device("ssd")),
    ];
    for (seed, pace) in (0..8).zip(Pace::ALL.into_iter().cycle()) {
        let (trace, mut options) = (batch(&unruly_trace(seed, 300)), on(Storage::None, pace));
        options.threads = NonZeroUsize::new(1 + seed as usize % 3).unwrap();
        options.history = Some(Windows::Requests(50));
        options.warm_up = seed % 3 * 40;
        if seed >= 6 {
            (options.verify, options.breakdown) = (Verify::Reads, Some(Breakdown::Process));
        }
        let mut replayer = Replayer::new(&stacks, &Header::default(), &options).unwrap();
        let (mut random, mut fed) = (rand_pcg::Pcg64::seed_from_u64(seed), 0);
        while fed < trace.requests.len() {
            let end = (fed + random.random_range(0..30)).min(trace.requests.len());
            let mut piece = trace.clone();
            piece.requests = trace.requests[fed..end].to_vec();
            replayer.feed(&piece).unwrap();
            fed = end;
            assert_eq!(replayer.snapshot().requests, fed as u64);
        }
        let (found, expected) = (replayer.finish().unwrap(), run(&trace, &stacks, &options));
        assert_eq!(found.diagnostics, expected.diagnostics);
        assert_eq!(found.pace, expected.pace);
        assert_eq!(outcomes(found), outcomes(expected), "seed {seed}");
    }
}

#[test]
fn a_snapshot_has_what_was_counted_since_the_warm_up() {
    let stacks = [
        stack("lru", 8, Storage::None),
        stack("lru+write-back", 8, round_disk()),
    ];
    let mut options = on(Storage::None, Pace::Serial);
    options.warm_up = 1;
    let mut replayer = Replayer::new(&stacks, &Header::default(), &options).unwrap();
    replayer.feed(&batch(&[write(0, 1)])).unwrap();
    let warming = outcomes(replayer.snapshot());
    assert_eq!(warming[0].measures.block_accesses, 0);
    assert_eq!(traffic(&warming[1].measures).cache_bytes_written, Bytes(0));

    replayer.feed(&batch(&[read(0, 2)])).unwrap();
    let so_far = outcomes(replayer.snapshot());
    for Outcome { measures, .. } in &so_far {
        assert_eq!((measures.block_accesses, measures.block_misses), (2, 1));
    }
    assert_eq!(so_far[0].measures.cost(), None);
    assert_eq!(so_far[1].measures.cost(), Some(ms(11).into()));
    // The dirty block takes as long to drain as the miss took to read.
    let finished = outcomes(replayer.finish().unwrap());
    assert_eq!(finished[1].measures.cost(), Some(ms(22).into()));
}

#[test]
fn a_fed_replayer_refuses_only_the_stacks_that_one_pass_cannot_play() {
    let stacks = [
        stack("arc", 4000, round_disk()).with_pace(Pace::Max),
        stack("opt", 4, Storage::None),
        Stack::new(parse("lru"), "10%".parse().unwrap(), Storage::None),
        stack("lru", 4, round_disk()),
        stack("fifo", 4000, round_disk()).with_pace(Pace::Max),
    ];
    let mut options = Options::default();
    options.memory = Bytes::mib(1);
    let mut replayer = Replayer::new(&stacks, &Header::default(), &options).unwrap();
    replayer.feed(&batch(&[read(0, 4000)])).unwrap();
    let found = replayer.finish().unwrap();
    assert_eq!(
        found.results[0].as_ref().unwrap().measures.block_misses,
        4000
    );
    let complaints = ["first pass", "first pass", "pace", "does not fit"];
    for (result, complaint) in found.results[1..].iter().zip(complaints) {
        assert!(error_of(result).contains(complaint), "{result:?}");
    }
    assert_eq!(found.diagnostics[0].kind, Concern::OverBudget);
}

#[test]
fn a_stack_whose_turn_never_came_is_marked_as_stopped() {
    struct Impatient(Batch, Arc<std::sync::atomic::AtomicBool>);
    impl blklab_engine::Trace for Impatient {
        fn open(&self) -> Result<Box<dyn blklab_tracefile::Source>, blklab_tracefile::Error> {
            let batches = vec![self.0.clone()];
            Ok(Box::new(blklab_tracefile::MemorySource::new(
                Header::default(),
                batches,
            )))
        }

        fn progress(&self, _: f64) {
            self.1.store(true, Ordering::Relaxed);
        }
    }
    let mut options = on(Storage::None, Pace::Max);
    options.memory = Bytes::mib(1);
    let stacks = ["arc", "fifo"].map(|policy| stack(policy, 4000, round_disk()));
    let trace = Impatient(batch(&[read(0, 4000)]), options.stop.clone());
    let found = Replayer::run(&trace, &stacks, &options).unwrap();
    assert!(found.stopped);
    assert!(matches!(found.results[..], [Ok(_), Err(Error::Stopped)]));
    assert_eq!(found.into_report().unwrap().results.len(), 1);
}

#[test]
fn results_and_choices_come_back_from_json() {
    let stacks = [
        stack("lru", 20, Storage::None),
        stack("lru+write-back", 20, Storage::None),
        stack("lru+write-back", 20, on_cache_device("ssd")),
    ];
    let (trace, mut options) = (batch(&unruly_trace(3, 200)), Options::default());
    let mut all = outcomes(run(&trace, &stacks, &options));
    (options.verify, options.breakdown) = (Verify::Reads, Some(Breakdown::Time(ms(9000))));
    all.extend(outcomes(run(&trace, &stacks, &options)));
    let json = serde_json::to_string(&all).unwrap();
    assert_eq!(serde_json::from_str::<Vec<Outcome>>(&json).unwrap(), all);

    let windows = [Nanos::secs(10), Nanos(1_234_567)].map(Breakdown::Time);
    let choices = (Pace::Max, Breakdown::Op, windows);
    let json = r#"["max","op",["time:10s","time:1234567ns"]]"#;
    assert_eq!(serde_json::to_string(&choices).unwrap(), json);
    assert_eq!(choices, serde_json::from_str(json).unwrap());
    assert_eq!("closed".parse(), Ok(Pace::Closed));
    assert!(serde_json::from_str::<Breakdown>(r#""time:0s""#).is_err());
}
