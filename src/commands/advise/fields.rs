//! The advice's JSON and CSV fields.

use blklab_base::Bytes;
use blklab_engine::{Measures, Pace};
use serde::Serialize;

use super::candidate::Design;
use super::trial::{Figures, UNCACHED};
use super::view::Advice;
use crate::input::Provenance;

#[derive(Serialize)]
pub(super) struct Json<'a> {
    version: &'static str,
    #[serde(flatten)]
    provenance: Provenance,
    requests: u64,
    lost: u64,
    block_size: Bytes,
    footprint_bytes: Bytes,
    disk: &'a str,
    cache_disk: &'a str,
    pace: Option<Pace>,
    warm_up: u64,
    /// How many requests the rough estimates rest on.
    sampled_requests: Option<u64>,
    notes: Vec<String>,
    recommendation: Recommendation<'a>,
    uncached: Assessment<'a>,
    candidates: Vec<Row>,
}

#[derive(Serialize)]
struct Recommendation<'a> {
    policy: String,
    cache_bytes: Bytes,
    reason: String,
    #[serde(flatten)]
    design: Option<Design>,
    target_met: Option<bool>,
    settings: Vec<String>,
    replay: &'a str,
    full_replay: &'a str,
    #[serde(flatten)]
    result: Assessment<'a>,
}

#[derive(Serialize)]
struct Assessment<'a> {
    estimated: bool,
    #[serde(flatten)]
    figures: Figures,
    /// What the replay line prints of it.
    replayed: &'a Measures,
}

#[derive(Serialize)]
pub(super) struct Row {
    policy: String,
    cache_bytes: Bytes,
    recommended: bool,
    estimated: bool,
    #[serde(flatten)]
    figures: Figures,
    #[serde(flatten)]
    design: Option<Design>,
}

impl Advice<'_> {
    /// No cache, and then every candidate that was tried, from small to large.
    pub(super) fn rows(&self) -> Vec<Row> {
        let uncached = Row {
            policy: UNCACHED.to_owned(),
            cache_bytes: Bytes::ZERO,
            recommended: self.study.choice().is_none(),
            estimated: self.study.is_estimate(),
            figures: self.study.findings.uncached,
            design: None,
        };
        let rows = self.all_trials().into_iter().map(|trial| Row {
            policy: trial.candidate.policy(),
            cache_bytes: trial.candidate.size,
            recommended: self.is_choice(trial),
            estimated: trial.is_estimate,
            figures: trial.figures,
            design: Some(trial.candidate.design),
        });
        [uncached].into_iter().chain(rows).collect()
    }

    pub(super) fn json(&self) -> Json<'_> {
        let (study, choice) = (self.study, self.study.choice());
        let (census, uncached) = (&study.census, study.uncached_measures());
        let assess = |figures, replayed| Assessment {
            estimated: study.is_estimate(),
            figures,
            replayed,
        };
        let candidate = choice.map(|choice| choice.candidate);
        let lost = study.uncached.lost.values().copied();
        Json {
            version: env!("CARGO_PKG_VERSION"),
            provenance: census.provenance.warning_of(study.warnings()),
            requests: census.requests,
            lost: lost.fold(0, u64::saturating_add),
            block_size: census.block.bytes(),
            footprint_bytes: census.footprint(),
            disk: &self.disk,
            cache_disk: self.cache_disk,
            pace: study.options.pace,
            warm_up: study.options.warm_up,
            sampled_requests: study.findings.forecast.as_ref().map(|f| f.requests),
            notes: study.notes(),
            recommendation: Recommendation {
                policy: candidate.map_or(UNCACHED.to_owned(), |cache| cache.policy()),
                cache_bytes: candidate.map_or(Bytes::ZERO, |cache| cache.size),
                reason: Vec::from_iter(self.lines().into_iter().map(|line| line.text)).join(" "),
                design: candidate.map(|cache| cache.design),
                target_met: study.is_target_met(),
                settings: self.settings(),
                replay: &self.replay,
                full_replay: &self.full_replay,
                result: assess(study.outcome(), choice.map_or(uncached, |c| &c.measures)),
            },
            uncached: assess(study.findings.uncached, uncached),
            candidates: self.rows(),
        }
    }
}
