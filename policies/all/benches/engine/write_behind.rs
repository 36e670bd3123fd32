//! Requests a second with each write policy on the mechanical disk, and how that changes with the
//! size of the write cache.

use blklab_base::{Bytes, DeviceId, Extent, Nanos, Op};
use blklab_disks::DiskModel;
use blklab_engine::{Options, Pace};
use blklab_tracefile::{Batch, Request};
use criterion::{Criterion, Throughput};
use rand::{Rng, SeedableRng};

use crate::support::{generate, replay};

const WORKLOAD: &str = "biswas-off-day";
const REQUESTS: u64 = 500_000;

const POLICIES: [&str; 12] = [
    "write-back",
    "periodic",
    "asap",
    "threshold",
    "threshold:piggyback=free:unit=cylinder",
    "threshold:piggyback=full:unit=cylinder",
    "dynamic-threshold",
    "bcache:cache_mode=writeback",
    "dm-cache",
    "dm-writecache",
    "open-cas:cache-mode=wb",
    "page-cache",
];

/// Random 4 KiB writes over 256 GiB, so that most purges choose among as many tracks as the cache
/// has blocks. A scan would make each size 16 times slower than the last.
fn scattered(mut batches: Vec<Batch>) -> Vec<Batch> {
    let mut random = rand_pcg::Pcg64::seed_from_u64(0);
    let requests = batches.iter_mut().flat_map(|batch| &mut batch.requests);
    for (request, count) in requests.zip(0..) {
        let offset = Bytes::kib(4) * random.random_range(0..1 << 26);
        let extent = Extent::new(DeviceId(0), offset, Bytes::kib(4));
        *request = Request::new(Nanos::millis(50) * count, Op::Write, extent);
    }
    batches
}

fn timed_on(disk: &str) -> Options {
    let mut options = Options::default();
    options.storage = DiskModel::parse(disk).unwrap().into();
    options.pace = Some(Pace::Timed);
    options
}

pub(crate) fn bench(criterion: &mut Criterion) {
    let (batches, options) = (generate(WORKLOAD, REQUESTS), timed_on("off-day"));
    let mut group = criterion.benchmark_group("write-behind/off-day");
    group.throughput(Throughput::Elements(REQUESTS));
    for policy in POLICIES {
        group.bench_function(policy, |bencher| {
            bencher.iter(|| replay(&batches, policy, Bytes::mib(3), &options));
        });
    }
    group.finish();

    let (batches, options) = (scattered(batches), timed_on("hdd"));
    let mut group = criterion.benchmark_group("write-behind/scattered");
    group.throughput(Throughput::Elements(REQUESTS));
    for size in [Bytes::mib(1), Bytes::mib(16), Bytes::mib(256)] {
        group.bench_function(size.to_string(), |bencher| {
            bencher.iter(|| replay(&batches, "threshold:write-cache=100%", size, &options));
        });
    }
    group.finish();
}
