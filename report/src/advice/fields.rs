//! The advice's JSON and CSV fields.

use blklab_advisor::{
    Advice, Alternative, Assessment, Baseline, Design, DeviceAdvice, Figures, SampleCheck, Unjudged,
};
use blklab_base::{BlockSize, Bytes, Nanos};
use blklab_engine::{Measures, Pace};
use serde::Serialize;

use crate::flat::{to_csv, to_json};
use crate::front_end::FrontEnd;
use crate::provenance;

#[derive(Serialize)]
struct Json<'a, P> {
    version: &'static str,
    #[serde(flatten)]
    provenance: P,
    requests: u64,
    lost: u64,
    block_size: BlockSize,
    footprint_bytes: Bytes,
    disk: &'a str,
    cache_disk: &'a str,
    pace: Option<Pace>,
    warm_up: u64,
    /// How many requests the rough estimates rest on.
    sampled_requests: Option<u64>,
    samples: &'a [SampleCheck],
    seed: u64,
    notes: Vec<String>,
    headline: &'a str,
    baseline: Baseline,
    prices: PriceList<'a>,
    warm_from_ns: Nanos,
    busiest_period_ns: [Nanos; 2],
    options: &'a [Alternative],
    unjudged: Vec<Unjudged>,
    devices: &'a [DeviceAdvice],
    recommendation: Recommendation<'a>,
    uncached: Replayed<'a>,
    candidates: Vec<Row<'a>>,
}

#[derive(Serialize)]
struct PriceList<'a> {
    examples: bool,
    file: Option<&'a str>,
    date: Option<&'a str>,
    currency: &'a str,
    months: f64,
}

#[derive(Serialize)]
struct Recommendation<'a> {
    policy: &'a str,
    cache_bytes: Bytes,
    reason: String,
    #[serde(flatten)]
    design: Option<Design>,
    target_met: Option<bool>,
    mean_wait_range_ns: [Nanos; 2],
    host_memory_bytes: Bytes,
    warm_up_ns: Nanos,
    drain_ns: Nanos,
    cache_bytes_written_per_day: Bytes,
    mirrored: bool,
    settings: &'a [String],
    undo: Vec<String>,
    recover: Vec<String>,
    replace_drive: Vec<String>,
    replay: String,
    full_replay: String,
    #[serde(flatten)]
    result: Replayed<'a>,
}

#[derive(Serialize)]
struct Replayed<'a> {
    estimated: bool,
    #[serde(flatten)]
    figures: Figures,
    /// What the replay line prints of it.
    replayed: &'a Measures,
}

#[derive(Serialize)]
struct Row<'a> {
    policy: &'a str,
    cache_bytes: Bytes,
    recommended: bool,
    estimated: bool,
    #[serde(flatten)]
    figures: Figures,
    #[serde(flatten)]
    design: Option<Design>,
}

/// No cache, and then every candidate that was tried, from small to large.
fn rows(advice: &Advice) -> impl Iterator<Item = Row<'_>> {
    [&advice.uncached]
        .into_iter()
        .chain(&advice.caches)
        .map(|cache| Row {
            policy: &cache.policy,
            cache_bytes: cache.cache_bytes,
            recommended: cache.recommended,
            estimated: cache.estimated,
            figures: cache.figures,
            design: cache.design,
        })
}

fn replayed(cache: &Assessment) -> Replayed<'_> {
    Replayed {
        estimated: cache.estimated,
        figures: cache.figures,
        replayed: &cache.replayed,
    }
}

pub(super) fn csv(advice: &Advice) -> String {
    to_csv(rows(advice))
}

pub(super) fn json(advice: &Advice, front_end: &dyn FrontEnd) -> String {
    let choice = advice.recommended();
    let reasons = front_end.spell_all(advice.findings.iter().map(|finding| &finding.text));
    let (option, prices) = (advice.recommended_option(), &advice.prices);
    let scripts = option.cache.as_ref().map(|cache| cache.scripts.clone());
    let scripts = scripts.unwrap_or_default();
    let (mut baseline, mut unjudged) = (advice.baseline.clone(), advice.unjudged.clone());
    let reasons_against = unjudged.iter_mut().map(|option| &mut option.reason);
    for text in reasons_against.chain([&mut baseline.summary]) {
        *text = front_end.spell(&text);
    }
    to_json(&Json {
        version: env!("CARGO_PKG_VERSION"),
        provenance: provenance::fields(&advice.provenance, &advice.warnings, front_end),
        requests: advice.requests,
        lost: advice.lost,
        block_size: advice.block_size,
        footprint_bytes: advice.footprint_bytes,
        disk: &advice.disk,
        cache_disk: &advice.cache_disk,
        pace: advice.pace,
        warm_up: advice.warm_up,
        sampled_requests: advice.sampled_requests,
        samples: &advice.samples,
        seed: advice.seed,
        notes: front_end.spell_all(&advice.notes),
        headline: &advice.headline,
        baseline,
        prices: PriceList {
            examples: prices.file.is_none(),
            file: prices.file.as_deref(),
            date: prices.date.as_deref(),
            currency: &prices.currency,
            months: prices.months,
        },
        warm_from_ns: advice.warm_from_ns,
        busiest_period_ns: advice.busiest_period_ns,
        options: &advice.options,
        unjudged,
        devices: &advice.devices,
        recommendation: Recommendation {
            policy: &choice.policy,
            cache_bytes: choice.cache_bytes,
            reason: reasons.join(" "),
            design: choice.design,
            target_met: advice.target_met,
            mean_wait_range_ns: option.mean_wait_range_ns,
            host_memory_bytes: option.running.host_memory_bytes,
            warm_up_ns: option.running.warm_up_ns,
            drain_ns: option.running.drain_ns,
            cache_bytes_written_per_day: option.running.bytes_written_per_day,
            mirrored: option.cache.as_ref().is_some_and(|cache| cache.mirrored),
            settings: &advice.script,
            undo: scripts.undo,
            recover: scripts.recover,
            replace_drive: scripts.replace_drive,
            replay: front_end.replay(&advice.replay),
            full_replay: front_end.replay(&advice.full_replay),
            result: replayed(choice),
        },
        uncached: replayed(&advice.uncached),
        candidates: rows(advice).collect(),
    })
}
