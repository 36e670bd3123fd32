//! What a replay found.

use std::collections::{BTreeMap, BTreeSet};

use blklab_base::trace::Origin;
use blklab_base::{BlockSize, Bytes, Diagnostic, Error, Grouped, Result};
use blklab_engine::{Breakdown, Options, Outcome, Pace, Report};
use blklab_policy::{Family, Policy};
use blklab_real::{Access, IoMethod, Mapping, TargetSummary, Targets};
use serde::{Deserialize, Serialize};

use super::background::Background;
use super::target::TargetSpec;
use crate::input::detail;

/// The answer to a [`ReplaySpec`](crate::ReplaySpec).
#[derive(Serialize, Deserialize)]
#[non_exhaustive]
pub struct ReplayResult {
    /// The trace's name.
    pub trace: String,
    /// The workload, if the trace was generated and never ran.
    pub generated: Option<String>,
    /// What was kept of the trace, if not all of it.
    pub filter: Option<String>,
    /// Where its hints came from, if they are not its own.
    pub hints: Option<String>,
    /// How many requests it holds.
    pub requests: u64,
    /// How many more its recorder missed, by cause.
    pub lost_by_cause: BTreeMap<String, u64>,
    /// The size of a cache block.
    pub block_size: BlockSize,
    /// The size of the distinct blocks that it reads or writes, if that had to be found.
    pub footprint_bytes: Option<Bytes>,
    /// The disks, in a few words.
    pub disk: String,
    /// The pace, if any cache was replayed through time.
    pub pace: Option<Pace>,
    /// The seed for policies that use randomness.
    pub seed: u64,
    /// How many requests passed before counting started.
    pub warm_up: u64,
    /// What the counts are broken down by.
    pub by: Option<Breakdown>,
    /// Whether it was stopped before its end.
    pub stopped: bool,
    /// What to know before trusting the results.
    pub warnings: Vec<Diagnostic>,
    /// What kind of cache each policy is, by its name.
    pub policies: BTreeMap<String, PolicyKind>,
    /// For each policy in turn, each size in turn.
    pub results: Vec<Outcome>,
    /// The real disks, if the results come from any.
    pub measured: Option<Measured>,
    /// What charts need beyond the results, if they were asked for.
    #[doc(hidden)]
    #[serde(skip)]
    pub background: Option<Background>,
}

/// What a comparison must know of a policy.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PolicyKind {
    /// Whether it is `none`.
    pub uncached: bool,
    /// Whether it behaves the same at every size.
    pub sizeless: bool,
    /// Whether it could be built: it is no bound or what-if, and does not know the future.
    pub deployable: bool,
}

/// The real disks that a replay ran on.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Measured {
    /// One for each of the trace's devices.
    pub targets: Vec<MeasuredTarget>,
    /// What held the cache, unless memory did. Its `device` is empty.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cache_target: Option<MeasuredTarget>,
    /// How I/O was issued.
    pub io: IoMethod,
    /// Whether they were only read.
    pub read_only: bool,
    /// How many writes, flushes and discards were skipped because of that.
    pub skipped_requests: u64,
    /// How the trace was made to fit.
    pub mappings: Vec<Mapping>,
    /// The same replay on a model, if one was named.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub modelled: Option<Modelled>,
}

/// One real disk.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MeasuredTarget {
    /// The trace's device that it stood for.
    pub device: String,
    /// Its path.
    pub path: String,
    /// How much of it was used.
    pub bytes: Bytes,
    /// Whether I/O bypassed the page cache.
    pub direct: bool,
}

/// A model's results, beside those of real disks.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Modelled {
    /// The model, in a few words.
    pub disk: String,
    /// In the order of the measured results.
    pub results: Vec<Outcome>,
}

impl PolicyKind {
    fn of(policy: &Policy) -> Self {
        let is_unreal =
            policy.has(Family::Bound) || policy.is_clairvoyant() || policy.what_if().is_some();
        Self {
            uncached: policy.is_uncached(),
            sizeless: policy.is_sizeless(),
            deployable: !is_unreal,
        }
    }
}

impl ReplayResult {
    /// Without its warnings.
    pub(super) fn new(
        trace: &str,
        disk: String,
        policies: &[Policy],
        options: &Options,
        report: &Report,
    ) -> Self {
        let kind = |policy: &Policy| (policy.text().to_owned(), PolicyKind::of(policy));
        let lost = report.lost.iter();
        Self {
            trace: trace.to_owned(),
            generated: match &report.header.origin {
                Origin::Generated(workload) => Some(workload.clone()),
                _ => None,
            },
            filter: detail(&report.header, "filter"),
            hints: detail(&report.header, "hints"),
            requests: report.requests,
            lost_by_cause: lost
                .map(|(cause, count)| (cause.name().to_owned(), *count))
                .collect(),
            block_size: options.block_size,
            footprint_bytes: report.footprint,
            disk,
            pace: report.pace,
            seed: options.seed,
            warm_up: options.warm_up,
            by: options.breakdown,
            stopped: report.stopped,
            warnings: Vec::new(),
            policies: policies.iter().map(kind).collect(),
            results: report.results.clone(),
            measured: None,
            background: None,
        }
    }

    /// For a caller that has made the `report` itself, with a window for each column of the
    /// `workload`'s heat map.
    #[doc(hidden)]
    pub fn charted(
        trace: &str,
        disk: String,
        policies: &[Policy],
        options: &Options,
        report: &Report,
        workload: crate::workload::Workload,
    ) -> Self {
        Self {
            background: Some(Background { workload }),
            ..Self::new(trace, disk, policies, options, report)
        }
    }

    /// How many requests the trace's recorder missed.
    pub fn lost(&self) -> u64 {
        blklab_base::trace::total_lost(&self.lost_by_cause)
    }

    /// The size of `outcome`'s cache, unless its policy has none.
    pub fn size_of(&self, outcome: &Outcome) -> Option<Bytes> {
        let is_sizeless = self
            .policies
            .get(&outcome.policy)
            .is_some_and(|kind| kind.sizeless);
        (!is_sizeless).then_some(outcome.cache_bytes)
    }

    /// The results without repeats, such as those of a policy that has no size.
    pub fn distinct(&self) -> impl Iterator<Item = &Outcome> {
        let mut seen = BTreeSet::new();
        let results = self.results.iter();
        results.filter(move |outcome| seen.insert((&outcome.policy, self.size_of(outcome))))
    }

    /// Fails if a cache that was verified gave wrong data.
    pub fn check_data(&self) -> Result<()> {
        for outcome in &self.results {
            if let Some(found) = &outcome.measures.verification
                && found.mismatches > 0
            {
                return Err(Error::failed(format_args!(
                    "`{}` at {} gave wrong data for {} blocks, so the policy or the disk is at fault:\n  {}",
                    outcome.policy,
                    outcome.cache_bytes,
                    Grouped(found.mismatches),
                    found.first_mismatches.join("\n  ")
                )));
            }
        }
        Ok(())
    }
}

impl Measured {
    pub(super) fn new(targets: &Targets, spec: &TargetSpec, modelled: Option<Modelled>) -> Self {
        let measured = |target: TargetSummary| MeasuredTarget {
            device: target.device,
            path: target.path,
            bytes: target.bytes,
            direct: target.direct,
        };
        let mappings = Mapping::ALL.iter().filter(|each| spec.map.contains(each));
        Self {
            targets: targets.summaries().into_iter().map(measured).collect(),
            cache_target: targets.cache_summary().map(measured),
            io: targets.io(),
            read_only: spec.access == Access::Read,
            skipped_requests: targets.skipped_requests(),
            mappings: mappings.copied().collect(),
            modelled,
        }
    }

    pub(super) fn paths(&self) -> String {
        let paths: Vec<_> = self.targets.iter().map(|target| &*target.path).collect();
        let cache = self
            .cache_target
            .as_ref()
            .map(|cache| format!(", cache on {}", cache.path));
        paths.join(", ") + &cache.unwrap_or_default()
    }
}
