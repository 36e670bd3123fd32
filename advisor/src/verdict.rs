//! The rules that choose among the options.

use crate::alternative::{Alternative, Kind};
use crate::contender::Contender;
use crate::goal::{LEAST_SAVING, Trials};
use crate::study::Study;
use crate::trial::Trial;

/// An option is advised only if it saves at least this share of the most that any does.
const LEAST_OF_BEST: f64 = 0.5;

/// The options, and what was chosen.
pub(crate) struct Verdict<'a> {
    pub(crate) contenders: &'a [Contender],
    /// One for each contender. The first is to do nothing.
    pub(crate) options: Vec<Alternative>,
    /// The best cache, unless none helps or none is needed, and its place among the options.
    pub(crate) cache: Option<(usize, &'a Trial)>,
    pub(crate) advised: usize,
}

pub(crate) fn is_tie(one: &Alternative, other: &Alternative) -> bool {
    let ([low, high], [other_low, other_high]) = (one.mean_wait_range_ns, other.mean_wait_range_ns);
    low <= other_high && other_low <= high
}

impl Study<'_> {
    pub(crate) fn judge<'a>(
        &'a self,
        contenders: &'a [Contender],
        options: Vec<Alternative>,
    ) -> Verdict<'a> {
        let mut verdict = Verdict {
            cache: self.best_cache(contenders, &options),
            contenders,
            options,
            advised: 0,
        };
        verdict.advised = self.best_option(&verdict);
        let advised = verdict.options[verdict.advised].clone();
        for (at, option) in verdict.options.iter_mut().enumerate() {
            option.advised = at == verdict.advised;
            option.tied = !option.advised && is_tie(option, &advised);
        }
        verdict
    }

    /// Writing back needs a mirror and risks data, so it loses a tie.
    fn best_cache(
        &self,
        contenders: &[Contender],
        options: &[Alternative],
    ) -> Option<(usize, &Trial)> {
        let (goal, last) = (self.search.goal, self.last());
        if goal.has_target() && goal.is_met_by(&last.uncached) {
            return None;
        }
        let listed = contenders
            .iter()
            .enumerate()
            .filter(|(_, c)| !c.change.is_extra);
        let caches: Vec<_> = listed
            .filter_map(|(at, contender)| Some((at, last.of(&contender.change.cache?)?)))
            .collect();
        let choose = |caches: &[(usize, &Trial)]| {
            let trials = Trials {
                trials: caches.iter().map(|(_, trial)| *trial).collect(),
                uncached: last.uncached,
            };
            let chosen = goal.choose(&trials)?.candidate;
            caches
                .iter()
                .position(|(_, trial)| trial.candidate == chosen)
        };
        let best = caches[choose(&caches)?];
        let is_for_target = goal.has_target() && goal.is_met_by(&best.1.figures);
        let safe = Some(caches[0]).filter(|safe| {
            !is_for_target
                && choose(&[*safe]).is_some()
                && is_tie(&options[safe.0], &options[best.0])
        });
        safe.or(Some(best))
    }

    fn best_option(&self, verdict: &Verdict<'_>) -> usize {
        let (goal, contenders, options) = (self.search.goal, verdict.contenders, &verdict.options);
        let price = |at: usize| options[at].purchase.monthly_cost;
        let least = |places: &[usize], key: &dyn Fn(usize) -> f64| {
            places
                .iter()
                .copied()
                .min_by(|a, b| key(*a).total_cmp(&key(*b)))
        };
        // In this order, the first of equals is the safest.
        let others = (1..options.len()).filter(|at| options[*at].kind != Kind::Cache);
        let mut places: Vec<_> = verdict
            .cache
            .map(|(at, _)| at)
            .into_iter()
            .chain(others)
            .collect();
        places.sort_by_key(|at| options[*at].can_lose.starts_with("all"));
        if goal.has_target() {
            let all = [0].into_iter().chain(places.iter().copied());
            let meeting: Vec<_> = all
                .filter(|at| goal.is_met_by(&contenders[*at].figures))
                .collect();
            if let Some(cheapest) = least(&meeting, &price) {
                return cheapest;
            }
        }

        let cost = |at: usize| contenders[at].figures.cost_ns.max(1.0);
        let keeps_up = |at: usize| options[at].headroom.is_some_and(|headroom| headroom >= 1.0);
        let is_rescue = self.reference.is_slowed && places.iter().any(|at| keeps_up(*at));
        if is_rescue {
            places.retain(|at| keeps_up(*at));
        } else {
            let saving = |at: usize| 1.0 - cost(at) / cost(0);
            let most = places.iter().map(|at| saving(*at)).fold(0.0, f64::max);
            places.retain(|at| saving(*at) > LEAST_SAVING.max(most * LEAST_OF_BEST));
        }
        let Some(best) = least(&places, &|at| contenders[at].price_of_waiting()) else {
            return 0;
        };
        let nothing = (!is_rescue).then_some(0);
        let tied = nothing.into_iter().chain(places);
        let tied: Vec<_> = tied
            .filter(|at| is_tie(&options[*at], &options[best]))
            .collect();
        least(&tied, &price).unwrap_or(best)
    }
}
