//! Traces in memory, and replaying them.

use std::num::NonZeroUsize;

use blklab_base::{Bytes, CacheSize};
use blklab_engine::{Measures, Options};
use blklab_tracefile::{Batch, Header, MemorySource, Source};

pub(crate) fn generate(workload: &str, requests: u64) -> Vec<Batch> {
    let workload = format!("{workload}:requests={requests}");
    let mut source = blklab_workloads::generate(&workload, 0).unwrap();
    let batches = std::iter::from_fn(|| {
        let mut batch = Batch::default();
        source.read(&mut batch).unwrap().then_some(batch)
    });
    batches.collect()
}

/// Replays `batches` on one thread. Copying them stands in for decoding a file.
pub(crate) fn replay(batches: &[Batch], policy: &str, size: Bytes, options: &Options) -> Measures {
    let policy = blklab_policies::registry().parse(policy).unwrap();
    let mut options = options.clone();
    options.threads = NonZeroUsize::MIN;
    let open =
        || Ok(Box::new(MemorySource::new(Header::default(), batches.to_vec())) as Box<dyn Source>);
    let report = blklab_engine::replay(&open, &[policy], &[CacheSize::Bytes(size)], &options);
    report.unwrap().results.remove(0).measures
}
