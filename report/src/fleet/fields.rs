//! The JSON and CSV of a fleet's advice.

use blklab_advisor::{Choice, Division, Fleet, Share, Volume};
use blklab_base::{Bytes, Nanos};
use serde::Serialize;

use crate::front_end::FrontEnd;

#[derive(Serialize)]
struct Whole<'a> {
    volumes: Vec<Row<'a>>,
    division: Option<Divided<'a>>,
    currency: &'a str,
    prices: String,
    version: &'static str,
}

#[derive(Serialize)]
struct Divided<'a> {
    #[serde(flatten)]
    division: &'a Division,
    saved_ns_per_hour: Nanos,
}

#[derive(Serialize)]
pub(super) struct Row<'a> {
    rank: Option<usize>,
    trace: &'a str,
    error: Option<String>,
    #[serde(flatten)]
    advice: Option<Advised<'a>>,
}

#[derive(Serialize)]
struct Advised<'a> {
    requests: u64,
    duration_ns: Nanos,
    footprint_bytes: Bytes,
    disk: &'a str,
    recorded: bool,
    uncached_wait_ns: Nanos,
    #[serde(flatten)]
    advised: &'a Choice,
    gain_for_money: f64,
    /// These three are what it gets of the budget, if there is one.
    share_cache_bytes: Option<Bytes>,
    share_monthly_cost: Option<f64>,
    share_saved_ns_per_hour: Option<Nanos>,
    options: &'a [Choice],
    warnings: Vec<String>,
}

pub(super) fn whole<'a>(fleet: &'a Fleet, front_end: &dyn FrontEnd) -> impl Serialize + use<'a> {
    Whole {
        volumes: rows(fleet, front_end),
        division: fleet.division.as_ref().map(|division| Divided {
            division,
            saved_ns_per_hour: division.saved_ns_per_hour(),
        }),
        currency: &fleet.prices.currency,
        prices: front_end.spell(fleet.prices.source()),
        version: env!("CARGO_PKG_VERSION"),
    }
}

pub(super) fn rows<'a>(fleet: &'a Fleet, front_end: &dyn FrontEnd) -> Vec<Row<'a>> {
    let row = |(volume, rank): (&'a Volume, usize)| Row {
        rank: volume.advice.is_ok().then_some(rank),
        trace: &volume.trace,
        error: volume.advice.as_ref().err().map(|why| front_end.spell(why)),
        advice: advised(volume, fleet.division.as_ref(), front_end),
    };
    fleet.volumes.iter().zip(1..).map(row).collect()
}

fn advised<'a>(
    volume: &'a Volume,
    division: Option<&Division>,
    front_end: &dyn FrontEnd,
) -> Option<Advised<'a>> {
    let advice = volume.advice.as_ref().ok()?;
    let shares = division.iter().flat_map(|division| &division.shares);
    let own: Vec<&Share> = shares.filter(|share| share.trace == volume.trace).collect();
    let cost = own.iter().filter_map(|share| share.monthly_cost);
    Some(Advised {
        requests: advice.requests,
        duration_ns: advice.duration_ns,
        footprint_bytes: advice.footprint_bytes,
        disk: &advice.disk,
        recorded: advice.recorded,
        uncached_wait_ns: advice.uncached_wait_ns,
        advised: advice.advised(),
        gain_for_money: advice.advised().gain_for_money(),
        share_cache_bytes: division.map(|_| own.iter().filter_map(|s| s.cache_bytes).sum()),
        share_monthly_cost: (division.and_then(|division| division.monthly_budget))
            .map(|_| cost.fold(0.0, |sum, cost| sum + cost)),
        share_saved_ns_per_hour: division.map(|_| own.iter().map(|s| s.saved_ns_per_hour).sum()),
        options: &advice.options,
        warnings: front_end.spell_all(&advice.warnings),
    })
}
