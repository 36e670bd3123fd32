//! Turns a study into the plain value that callers get.

use blklab_base::{Bytes, CacheSize, Printable};
use blklab_run::ReplaySpec;

use crate::advice::{Advice, Assessment};
use crate::candidate::Design;
use crate::script::{CacheSetup, Scripts};
use crate::study::Study;
use crate::trial::{Trial, UNCACHED};
use crate::workload::Sampling;

impl Study {
    /// `template` has the trace and the disks that were asked about.
    pub(crate) fn advice(&self, template: &ReplaySpec) -> Advice {
        let (facts, choice) = (&self.facts, self.choice());
        let mut disks = template.disks.clone();
        let cache_disk = disks.cache_disk.take().unwrap_or_default();
        let lost = self.uncached.lost.values().copied();
        Advice {
            provenance: facts.provenance.clone(),
            requests: facts.requests,
            lost: lost.fold(0, u64::saturating_add),
            duration_ns: facts.duration,
            block_size: facts.block,
            footprint_bytes: facts.footprint(),
            footprint_estimated: facts.lru.sample().rate() < 1.0,
            disk: disks.describe(),
            pace: self.options.pace,
            warm_up: self.options.warm_up,
            sampled_requests: self.results.estimates.as_ref().map(|rough| rough.requests),
            target_latency_ns: self.goal.latency,
            target_met: self.is_target_met(),
            findings: self.findings(&Printable(&cache_disk).to_string()),
            cache_disk,
            notes: self.notes(),
            warnings: self.warnings(),
            script: self.scripts().unwrap_or_default().set_up,
            replay: self.replay(template, self.basis),
            full_replay: self.replay(template, Sampling::whole(facts, self.options.warm_up)),
            uncached: Assessment {
                design: None,
                policy: UNCACHED.to_owned(),
                cache_bytes: Bytes::ZERO,
                recommended: choice.is_none(),
                best_of_size: true,
                estimated: self.is_estimate(),
                figures: self.results.uncached,
                replayed: self.uncached_measures().clone(),
            },
            caches: self.assessments(),
            charts: None,
        }
    }

    fn scripts(&self) -> Option<Scripts> {
        let candidate = self.choice()?.candidate;
        let mut setup = CacheSetup::new(candidate.policy(), candidate.size);
        setup.block_size = candidate.block;
        setup.mirrored = candidate.design.holds_dirty_data();
        setup.origins = self.facts.devices;
        setup.scripts().ok()
    }

    /// The replay of no cache and of the choice, on `sampling` of the trace.
    fn replay(&self, template: &ReplaySpec, sampling: Sampling) -> ReplaySpec {
        let mut spec = template.clone();
        spec.trace.thin = sampling.thin;
        spec.policies = vec![UNCACHED.to_owned()];
        if let Some(choice) = self.choice() {
            let (policy, size) = choice.candidate.shrunk(sampling.scale);
            spec.policies.push(policy);
            spec.sizes = vec![CacheSize::Bytes(size)];
        }
        spec.pacing.pace = self.options.pace;
        spec.warm_up = sampling.warm_up;
        spec
    }

    fn assessments(&self) -> Vec<Assessment> {
        let mut trials = self.results.known().trials;
        let place = |design| Design::all().position(|other| other == design);
        trials.sort_by_key(|trial| (trial.candidate.size, place(trial.candidate.design)));
        let assess = |trial: &Trial| {
            let is_this = |other: &Trial| other.candidate == trial.candidate;
            Assessment {
                design: Some(trial.candidate.design),
                policy: trial.candidate.policy(),
                cache_bytes: trial.candidate.size,
                recommended: self.choice().is_some_and(is_this),
                best_of_size: self.best_at(trial.candidate.size).is_some_and(is_this),
                estimated: trial.is_estimate,
                figures: trial.figures,
                replayed: trial.measures.clone(),
            }
        };
        trials.into_iter().map(assess).collect()
    }

    /// At the advised size, the advised cache. A finalist goes before a rough estimate.
    fn best_at(&self, size: Bytes) -> Option<&Trial> {
        let has_size = |trial: &Trial| trial.candidate.size == size;
        let lists = [self.results.measured(), self.results.overview()];
        let best = || lists.iter().find_map(|trials| trials.only(has_size).best());
        self.choice()
            .filter(|choice| has_size(choice))
            .or_else(best)
    }
}
