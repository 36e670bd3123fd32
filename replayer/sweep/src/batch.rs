//! The unit of work: caches that share one decoding of a trace, and are saved together.

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use blklab_base::trace::{self, Source, Trace};
use blklab_base::{Bytes, CacheSize, Concern, Diagnostic, Error, Result, Setting};
use blklab_engine::{Options, Outcome, Pace, Replayed, Replayer, Stack};
use blklab_policy::Policy;
use blklab_run::internal::{evidence_warnings, loss_warning, no_device_warning, what_if_warning};
use blklab_run::{Input, Lab, ReplaySpec};
use serde::{Deserialize, Serialize};

use crate::fingerprint::{self, Snapshot};
use crate::folder::Folder;
use crate::keys;
use crate::store::{Saved, Store};

/// Why each configuration that failed did, by its key.
pub(crate) type Failures = BTreeMap<String, String>;

/// A policy at a size, as the plan gives them.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Cache {
    pub(crate) policy: String,
    /// `None` in a plan without sizes.
    pub(crate) size: Option<String>,
}

impl Cache {
    /// The name of its result in the scenario that has `fingerprint`.
    pub(crate) fn key(&self, fingerprint: &str) -> String {
        fingerprint::digest(serde_json::json!([fingerprint, self.policy, self.size]).to_string())
    }
}

/// One cache in one scenario.
pub(crate) type Run<'a> = (&'a Snapshot, Cache);

/// Runs whose scenarios have the same [shared](crate::scenario::Scenario::shared) part.
pub(crate) struct Batch<'a> {
    pub(crate) runs: Vec<Run<'a>>,
}

impl<'a> Batch<'a> {
    /// Its runs, a scenario at a time.
    pub(crate) fn by_scenario(&self) -> impl Iterator<Item = (&'a Snapshot, &[Run<'a>])> {
        let chunks = self.runs.chunk_by(|a, b| std::ptr::eq(a.0, b.0));
        chunks.map(|runs| (runs[0].0, runs))
    }
}

/// Why a run has no result.
#[derive(Clone)]
pub(crate) struct Failure {
    message: String,
    /// Whether the run might succeed, or fail with another message, if it ran alone with all the
    /// memory. A table must not depend on how its runs were batched, so such a run is tried again.
    depends_on_batch: bool,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let message = format!("{error:#}");
        // A first pass that another cache needs finds these sooner, or with other figures.
        let found_by_first_pass = matches!(
            error.find(),
            Some(blklab_engine::Error::DiskTooSmall { .. } | blklab_engine::Error::TooLarge(_))
        );
        let names_memory = keys::settings_in(&message).contains(&Setting::Memory);
        Self {
            message,
            depends_on_batch: found_by_first_pass || names_memory,
        }
    }
}

/// A result, under the names that a replay gives its fields. Nothing here may depend on which other
/// caches were in the batch.
#[derive(Serialize)]
struct Fields<'a> {
    requests: u64,
    lost: u64,
    block_size: Bytes,
    footprint_bytes: Option<Bytes>,
    pace: Option<Pace>,
    #[serde(flatten)]
    outcome: &'a Outcome,
}

/// A trace that reports the replay's progress to a callback.
struct Reporting<'a> {
    input: &'a Input,
    progress: &'a dyn Fn(f64),
}

impl Trace for Reporting<'_> {
    fn open(&self) -> Result<Box<dyn Source>, trace::Error> {
        self.input.open()
    }

    fn progress(&self, share: f64) {
        (self.progress)(share);
    }
}

/// Replays batches, and saves their results.
#[derive(Clone)]
pub(crate) struct Worker<'a> {
    pub(crate) lab: Lab,
    pub(crate) folder: &'a Folder,
    pub(crate) store: &'a Store,
}

impl Worker<'_> {
    /// Replays `batch`, saves what succeeds, and returns the rest for [`settle`](Self::settle). An
    /// error means that the results could not be saved, or that the sweep was stopped.
    pub(crate) fn run<'a>(
        &self,
        batch: &Batch<'a>,
        progress: &dyn Fn(f64),
    ) -> Result<Vec<(Run<'a>, Failure)>> {
        self.lab.monitor.check()?;
        let replayed = catch_unwind(AssertUnwindSafe(|| self.replay(batch, progress)));
        // A stopped replay has the figures of only a part of the trace, which must never be saved.
        self.lab.monitor.check()?;
        let crashed = |_| Err(Error::failed("the replay crashed; this is a bug"));
        let mut results = match replayed.unwrap_or_else(crashed) {
            Ok(results) => results,
            Err(error) => vec![Err(Failure::from(error)); batch.runs.len()],
        }
        .into_iter();

        let (mut saved, mut failed) = (Vec::new(), Vec::new());
        for (snapshot, runs) in batch.by_scenario() {
            let unchanged = snapshot.check_unchanged(self.folder).map_err(Failure::from);
            let shorten = |message: &str| snapshot.scenario.shorten(message, self.folder);
            for (run, result) in runs.iter().zip(&mut results) {
                match unchanged.clone().and(result) {
                    Ok(mut result) => {
                        for warning in &mut result.warnings {
                            warning.message = shorten(&warning.message);
                        }
                        saved.push((run.1.key(&snapshot.fingerprint), result));
                    }
                    Err(mut failure) => {
                        failure.message = shorten(&failure.message);
                        failed.push((run.clone(), failure));
                    }
                }
            }
        }
        self.store.save(&saved)?;
        Ok(failed)
    }

    /// The final failures. Those that may have been caused by their batch first run again alone.
    pub(crate) fn settle(&self, failed: Vec<(Run<'_>, Failure)>) -> Result<Failures> {
        let mut failures = Failures::new();
        for (run, failure) in failed {
            let key = run.1.key(&run.0.fingerprint);
            let failure = if failure.depends_on_batch {
                let alone = self.run(&Batch { runs: vec![run] }, &|_| ())?.pop();
                alone.map(|(_, failure)| failure)
            } else {
                Some(failure)
            };
            failures.extend(failure.map(|failure| (key, failure.message)));
        }
        Ok(failures)
    }

    /// A result for each run. An error is one that all of them share, such as a damaged trace.
    fn replay(&self, batch: &Batch, progress: &dyn Fn(f64)) -> Result<Vec<Result<Saved, Failure>>> {
        let Some((first, _)) = batch.runs.first() else {
            return Ok(Vec::new());
        };
        let spec = first.scenario.spec(self.folder)?;
        let (input, options) = crate::scenario::open(&spec, &self.lab, &self.lab.monitor.silent())?;

        let (mut stacks, mut built) = (Vec::new(), Vec::new());
        for (snapshot, runs) in batch.by_scenario() {
            let own = snapshot.scenario.spec(self.folder)?;
            let fit = || input.recorded_disk(&self.lab.monitor.silent());
            let storage = own.disks.storage_with(self.folder.path(), fit);
            let storage = storage.map(|storage| own.trace.thinned(storage));
            let storage = storage.map_err(Failure::from);
            for (_, cache) in runs {
                built.push(storage.clone().and_then(|storage| {
                    let (policy, size) = self.parse(cache)?;
                    let stack = Stack::new(policy.clone(), size, storage);
                    stacks.push(stack.beneath(&options.above).with_seed(own.seed));
                    Ok((policy, size))
                }));
            }
        }
        let input = &input;
        let mut replayed = Replayer::run(&Reporting { input, progress }, &stacks, &options)?;
        let mut outcomes = std::mem::take(&mut replayed.results).into_iter();
        let results = built.into_iter().map(|built| {
            let (policy, size) = built?;
            let outcome = outcomes.next().expect("the engine answers for every stack");
            let outcome = outcome.map_err(Error::from)?.of_lowest_tier();
            Ok(result(&outcome, &policy, size, &replayed, &spec, &options)?)
        });
        Ok(results.collect())
    }

    fn parse(&self, cache: &Cache) -> Result<(Policy, CacheSize)> {
        let policy = self
            .lab
            .registry
            .parse(&cache.policy)
            .map_err(Error::usage)?;
        let size = cache.size.as_deref().map(str::parse).transpose();
        let size = size.map_err(Error::usage)?;
        Ok((policy, size.unwrap_or(CacheSize::Bytes(Bytes::ZERO))))
    }
}

/// What is saved of one run: the same as if it had been replayed alone.
fn result(
    outcome: &Outcome,
    policy: &Policy,
    size: CacheSize,
    replayed: &Replayed,
    spec: &ReplaySpec,
    options: &Options,
) -> Result<Saved> {
    let is_timed = outcome.measures.traffic.is_some();
    let pace = replayed.pace.filter(|_| is_timed);
    spec.pacing.check_used(pace)?;
    let mut sizes = options.above.iter().map(|tier| tier.1).chain([size]);
    let has_share = sizes.any(|size| size.needs_footprint());
    let fields = serde_json::to_value(Fields {
        requests: replayed.requests,
        lost: blklab_base::trace::total_lost(&replayed.lost),
        block_size: options.block_size.bytes(),
        footprint_bytes: replayed.footprint.filter(|_| has_share),
        pace,
        outcome,
    });
    let is_about_pacing = |warning: &Diagnostic| {
        matches!(
            warning.kind,
            Concern::NoTimes | Concern::OutOfOrder | Concern::NoLatencies
        )
    };
    let mut warnings = replayed.diagnostics.clone();
    warnings.retain(|warning| is_timed || !is_about_pacing(warning));
    warnings.extend(loss_warning(&replayed.lost));
    let policies = options.above.iter().map(|tier| &tier.0).chain([policy]);
    warnings.extend(policies.filter_map(what_if_warning));
    warnings.extend(no_device_warning(policy, outcome));
    let cache = (format!("`{}`", outcome.policy), &outcome.measures);
    warnings.extend(evidence_warnings(&[cache]));
    Ok(Saved {
        fields: fields.map_err(Error::wrap)?,
        warnings,
    })
}
