//! Turns a study into the plain value that callers get.

use std::num::NonZeroU64;

use blklab_base::{Bytes, CacheSize, Result};
use blklab_engine::Measures;
use blklab_run::ReplaySpec;

use crate::advice::{Advice, Assessment};
use crate::candidate::Design;
use crate::study::Study;
use crate::trial::{Trial, UNCACHED};

/// As the replay line prints them.
fn plain(measures: &Measures) -> Measures {
    let mut measures = measures.clone();
    (measures.breakdown, measures.history) = (Vec::new(), None);
    measures
}

/// For each size in `known`, the `choice` or else the best of the latest stage that `keeps` passes.
fn best_by_size<'a>(
    known: &'a [(usize, Trial)],
    choice: Option<&Trial>,
    keeps: impl Fn(&Trial) -> bool,
) -> Vec<&'a Trial> {
    let is_chosen =
        |trial: &Trial| choice.is_some_and(|choice| choice.candidate == trial.candidate);
    let mut trials: Vec<_> = known.iter().filter(|(_, trial)| keeps(trial)).collect();
    trials.sort_by(|(a_stage, a), (b_stage, b)| {
        let key = |trial: &Trial, stage| {
            (
                trial.candidate.size,
                !is_chosen(trial),
                std::cmp::Reverse(stage),
            )
        };
        (key(a, a_stage).cmp(&key(b, b_stage)))
            .then(a.figures.cost_ns.total_cmp(&b.figures.cost_ns))
    });
    trials.dedup_by_key(|(_, trial)| trial.candidate.size);
    trials.into_iter().map(|(_, trial)| trial).collect()
}

impl Study<'_> {
    pub(crate) fn advice(&self) -> Result<Advice> {
        let (question, facts, last) = (self.question, &self.question.facts, self.last());
        let (goal, known) = (self.search.goal, self.known());
        let contenders = self.contenders()?;
        let appraisal = self.appraise(&contenders)?;
        let verdict = self.judge(&contenders, appraisal.options);
        let choice = verdict.cache.map(|(_, trial)| trial);
        let is_safe = choice.is_some_and(|choice| !choice.candidate.design.holds_dirty_data());
        let is_alike = |trial: &Trial| {
            goal.affords(trial.candidate.size)
                && !(is_safe && trial.candidate.design.holds_dirty_data())
        };
        let full_replay = self.replay(choice, false);
        let mut disks = full_replay.disks.clone();
        let cache_disk = disks.cache_disk.take().unwrap_or_default();
        let outcome = choice.map_or(last.uncached, |choice| choice.figures);
        let cache = verdict
            .cache
            .and_then(|(at, _)| verdict.options[at].cache.as_ref());
        let trials: Vec<_> = known.iter().map(|(_, trial)| trial).collect();
        let advice = Advice {
            provenance: facts.provenance.clone(),
            requests: facts.mix.requests,
            lost: facts.summary.lost,
            duration_ns: facts.duration,
            block_size: facts.block,
            footprint_bytes: facts.footprint(),
            footprint_estimated: facts.lru.sample().rate() < 1.0,
            disk: disks.describe(),
            cache_disk,
            pace: self.reference.pace,
            warm_up: question.spec.warm_up,
            seed: question.spec.seed,
            sampled_requests: self.stages[0].check().map(|check| check.requests),
            samples: self
                .stages
                .iter()
                .filter_map(|stage| stage.check())
                .collect(),
            target_latency_ns: goal.latency,
            target_met: goal.has_target().then(|| goal.is_met_by(&outcome)),
            headline: self.headline(&verdict),
            unjudged: self.unjudged(&contenders),
            baseline: self.reference.baseline(&disks.describe()),
            warm_from_ns: appraisal.warm_from,
            busiest_period_ns: appraisal.busiest,
            prices: question.prices.clone(),
            devices: self.devices(choice, &best_by_size(&known, choice, is_alike))?,
            findings: self.findings(&verdict, &trials),
            notes: self.notes(&verdict),
            warnings: self.warnings(&verdict),
            script: cache
                .map(|cache| cache.scripts.set_up.clone())
                .unwrap_or_default(),
            replay: self.replay(choice, true),
            uncached: Assessment {
                design: None,
                policy: UNCACHED.to_owned(),
                cache_bytes: Bytes::ZERO,
                recommended: choice.is_none(),
                best_of_size: true,
                estimated: last.workload.is_sample(),
                figures: last.uncached,
                replayed: plain(&last.uncached_measures),
            },
            caches: assessments(&known, choice),
            charts: self.charts(&full_replay, choice)?,
            full_replay,
            options: verdict.options,
        };
        question.lab.monitor.check()?;
        Ok(advice)
    }

    /// The replay of no cache and of `choice`, on the whole trace or `as_sampled` for the last stage.
    fn replay(&self, choice: Option<&Trial>, as_sampled: bool) -> ReplaySpec {
        let (last, mut spec) = (
            self.last(),
            self.question.spec.template(&self.question.disk),
        );
        spec.pacing.pace = self.reference.pace;
        spec.policies = vec![UNCACHED.to_owned()];
        let mut cache = choice.map(|choice| (choice.candidate.policy(), choice.candidate.size));
        if as_sampled && last.workload.is_sample() {
            spec.trace.thin = NonZeroU64::new(last.workload.factor);
            spec.warm_up = last.workload.warm_up;
            let shrunk = choice.map(|choice| last.bench.cached(&choice.candidate, &last.workload));
            cache = shrunk.map(|(policy, size, _)| (policy, size));
        }
        if let Some((policy, size)) = cache {
            spec.policies.push(policy);
            spec.sizes = vec![CacheSize::Bytes(size)];
        }
        spec
    }
}

fn assessments(known: &[(usize, Trial)], choice: Option<&Trial>) -> Vec<Assessment> {
    let best = best_by_size(known, choice, |_| true);
    let mut trials: Vec<_> = known.iter().map(|(_, trial)| trial).collect();
    let place = |design| Design::all().position(|other| other == design);
    trials.sort_by_key(|trial| (trial.candidate.size, place(trial.candidate.design)));
    let assess = |trial: &Trial| {
        let is_this = |other: &Trial| other.candidate == trial.candidate;
        Assessment {
            design: Some(trial.candidate.design),
            policy: trial.candidate.policy(),
            cache_bytes: trial.candidate.size,
            recommended: choice.is_some_and(is_this),
            best_of_size: best.iter().copied().any(is_this),
            estimated: trial.is_estimate,
            figures: trial.figures,
            replayed: plain(&trial.measures),
        }
    };
    trials.into_iter().map(assess).collect()
}
