//! What to know before trusting a replay.

use std::collections::BTreeMap;

use blklab_base::trace::{LossCause, total_lost};
use blklab_base::{Concern, Diagnostic, Error, Grouped, Nanos, Printable, Setting};
use blklab_engine::{Outcome, Pace, Report};
use blklab_policy::{Home, Policy};
use blklab_real::Targets;

use super::disk_check::evidence_warnings;
use super::result::{Measured, ReplayResult};

/// Past this, requests no longer arrive as the trace has them.
const TOO_LATE: Nanos = Nanos::millis(1);

/// The error for a warm-up that leaves none of a trace's `requests` to count.
pub fn warm_up_too_long(requests: u64) -> Error {
    Error::usage(format_args!(
        "the warm-up takes all {} requests of the trace; give a shorter one",
        Grouped(requests)
    ))
}

/// A warning, if the trace's recorder missed anything.
pub fn loss_warning(lost: &BTreeMap<LossCause, u64>) -> Option<Diagnostic> {
    let total = total_lost(lost);
    let cause =
        |(cause, count): (&LossCause, &u64)| format!("{} {}", cause.name(), Grouped(*count));
    let causes: Vec<_> = lost.iter().map(cause).collect();
    let message = format!(
        "the recorder lost {} I/Os ({}), which these results leave out",
        Grouped(total),
        causes.join(", ")
    );
    (total > 0).then(|| Diagnostic::new(Concern::LostRequests, message))
}

/// A warning, if `policy` does what no real cache could safely do.
pub fn what_if_warning(policy: &Policy) -> Option<Diagnostic> {
    let (name, what) = (Printable(policy.text()), policy.what_if()?);
    Some(Diagnostic::new(
        Concern::WhatIf,
        format!("`{name}` is only a what-if: {what}"),
    ))
}

/// A warning, if a dm-cache misses a tenth more than a smaller one with the same settings.
fn dm_cache_growth_warning(results: &[Outcome]) -> Option<Diagnostic> {
    let is_dm_cache = |outcome: &&Outcome| outcome.policy.contains("dm-cache");
    let caches = || results.iter().filter(is_dm_cache);
    let pairs = caches().flat_map(|small| caches().map(move |large| (small, large)));
    let (small, large, _) = pairs
        .filter(|(small, large)| {
            small.policy == large.policy && small.cache_bytes < large.cache_bytes
        })
        .filter_map(|(small, large)| {
            let fewer = small.measures.block_misses;
            let more = large.measures.block_misses.checked_sub(fewer)?;
            (more > fewer / 10).then_some((small, large, more))
        })
        .max_by_key(|(_, _, more)| *more)?;
    let message = format!(
        "`{}` misses more at {} than at {}. So can the real one while it warms up: in a cache of \
         over a quarter of its disk it ranks smaller regions, and each needs its own misses \
         before it is promoted; try a larger `block_size`",
        Printable(&large.policy),
        large.cache_bytes,
        small.cache_bytes
    );
    Some(Diagnostic::new(Concern::LargerIsWorse, message))
}

/// A warning, if `outcome` was timed in memory though its `policy` needs a device.
pub fn no_device_warning(policy: &Policy, outcome: &Outcome) -> Option<Diagnostic> {
    let timing = outcome.measures.timing.as_ref()?;
    let remedy = match timing.lateness_ns {
        Some(_) => format!("name one with {}", Setting::CacheTarget),
        None => format!("name one, like {} nvme", Setting::CacheDisk),
    };
    let message = format!(
        "`{}` has no cache device, so its hits and commits took no time and its waits are too \
         short; {remedy}",
        Printable(policy.text())
    );
    let lacks_device = policy.home() == Some(Home::Device) && timing.cache_device.is_none();
    lacks_device.then(|| Diagnostic::new(Concern::NoCacheDevice, message))
}

pub(super) fn of_replay(
    report: &Report,
    policies: &[Policy],
    result: &ReplayResult,
) -> Vec<Diagnostic> {
    let mut warnings = report.diagnostics.clone();
    warnings.extend(loss_warning(&report.lost));
    warnings.extend(policies.iter().filter_map(what_if_warning));
    warnings.extend(dm_cache_growth_warning(&result.results));
    for policy in policies {
        let outcome = result
            .distinct()
            .find(|found| found.policy == policy.text());
        warnings.extend(outcome.and_then(|outcome| no_device_warning(policy, outcome)));
    }
    let timings = result
        .distinct()
        .flat_map(|outcome| &outcome.measures.timing);
    let overloaded = timings.filter(|timing| timing.overloaded).count();
    if overloaded > 0 {
        let message = format!(
            "the disk cannot keep up with the timed trace for {overloaded} of {} caches, whose \
             latencies measure only its backlog; try {} closed, or a faster {}",
            result.distinct().count(),
            Setting::Pace,
            Setting::Disk
        );
        warnings.push(Diagnostic::new(Concern::Overloaded, message));
    }
    let named = result.distinct().map(|outcome| {
        let (policy, size) = (&outcome.policy, outcome.cache_bytes);
        let name = if result
            .policies
            .get(policy)
            .is_some_and(|kind| kind.sizeless)
        {
            format!("`{policy}`")
        } else {
            format!("`{policy}` at {size}")
        };
        (name, &outcome.measures)
    });
    warnings.extend(evidence_warnings(&named.collect::<Vec<_>>()));
    warnings
}

pub(super) fn of_targets(
    targets: &Targets,
    measured: &Measured,
    result: &ReplayResult,
) -> Vec<Diagnostic> {
    let mut messages = targets.warnings();
    if measured.skipped_requests > 0 && measured.modelled.is_some() {
        messages.push("the model made the writes that the target was spared".to_owned());
    }
    let measures = || result.results.iter().map(|outcome| &outcome.measures);
    let lateness = measures().filter_map(|measures| measures.timing.as_ref()?.lateness_ns);
    if let (Some(late), Some(Pace::Timed | Pace::Closed)) =
        (lateness.map(|l| l.p99).max(), result.pace)
        && late > TOO_LATE
    {
        messages.push(format!(
            "1% of requests were issued over {late} late, which latencies leave out; use a \
             quieter machine or a lower {}",
            Setting::Speed
        ));
    }
    let mut checks = measures().flat_map(|measures| &measures.verification);
    if checks.any(|check| check.verified_blocks == 0) {
        messages.push(format!(
            "{} had nothing to check, since no write was left",
            Setting::Verify
        ));
    }
    let typed = |message| Diagnostic::new(Concern::RealDisk, message);
    messages.into_iter().map(typed).collect()
}
