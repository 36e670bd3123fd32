//! Running batches on this machine's threads.

use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use anyhow::{Context, anyhow};
use blklab_base::Bytes;

use super::batch::{Batch, Failures, Fault, Resources};
use super::store::Store;
use crate::output::Progress;

/// How finely one cache's progress is counted.
const STEPS: f64 = 1000.0;

struct Queue<'a> {
    batches: &'a [Batch<'a>],
    store: &'a Store,
    next: AtomicUsize,
    progress: Progress,
    steps_done: AtomicU64,
    steps: f64,
}

impl<'a> Queue<'a> {
    /// Takes batches until there are none, and returns those that failed.
    fn serve(&self, resources: Resources) -> anyhow::Result<Vec<(&'a Batch<'a>, Fault)>> {
        let mut failed = Vec::new();
        while let Some(batch) = self.batches.get(self.next.fetch_add(1, Relaxed)) {
            let counted = AtomicU64::new(0);
            let progress = |share: f64| {
                let steps = (share * STEPS * batch.caches.count() as f64) as u64;
                let more = steps.saturating_sub(counted.fetch_max(steps, Relaxed));
                let done = self.steps_done.fetch_add(more, Relaxed) + more;
                self.progress.set(Some(done as f64 / self.steps));
            };
            let attempt = batch.attempt(resources, self.store, &progress);
            // Work that cannot be saved is not worth starting.
            let attempt = attempt.inspect_err(|_| self.next.store(self.batches.len(), Relaxed))?;
            failed.extend(attempt.err().map(|fault| (batch, fault)));
            progress(1.0);
        }
        Ok(failed)
    }
}

pub(super) fn run(batches: &[Batch], all: Resources, store: &Store) -> anyhow::Result<Failures> {
    let counts = || batches.iter().map(|batch| batch.caches.count());
    // The engine gives a cache one thread, so small batches run side by side.
    let workers = all.threads.get() / counts().max().unwrap_or(1);
    let workers = workers.min(batches.len()).max(1);
    let share = Resources {
        threads: NonZeroUsize::new(all.threads.get() / workers).unwrap_or(all.threads),
        memory: Bytes(all.memory.0 / workers as u64),
    };
    let queue = Queue {
        batches,
        store,
        next: AtomicUsize::new(0),
        progress: Progress::new("sweeping"),
        steps_done: AtomicU64::new(0),
        steps: STEPS * counts().sum::<usize>() as f64,
    };
    let failed = std::thread::scope(|scope| {
        let start = |_| std::thread::Builder::new().spawn_scoped(scope, || queue.serve(share));
        let threads: Result<Vec<_>, _> = (0..workers).map(start).collect();
        let mut failed = Vec::new();
        for thread in threads.context("cannot start a thread (try a lower --threads)")? {
            failed.extend(thread.join().map_err(|_| anyhow!("a thread crashed"))??);
        }
        anyhow::Ok(failed)
    })?;
    let mut failures = Failures::new();
    for (batch, fault) in failed {
        failures.extend(match fault {
            // It may need no more than the whole of the memory.
            Fault::Caches(_) if workers > 1 => batch.run(all, store)?,
            fault => batch.recover(fault, all, store)?,
        });
    }
    Ok(failures)
}
