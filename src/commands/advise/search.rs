//! Which candidates are replayed, and on how much of the trace.
//!
//! A short trace is replayed through all of them. A longer one gets rough estimates of all from a
//! small sample, and only the finalists are replayed: on all of it, or if even that would be slow,
//! on a large sample. Only a finalist is ever advised.

use std::num::NonZeroU64;
use std::sync::atomic::{AtomicUsize, Ordering};

use blklab_base::Bytes;
use blklab_engine::Options;
use rayon::prelude::*;

use super::candidate::Candidate;
use super::goal::{Field, Goal};
use super::subject::Subject;
use super::trial::{Figures, Trial};
use crate::output::Progress;

/// The [work](super::census::Census::work) that may go into the rough estimates.
const ROUGH_WORK: u64 = 3_000_000;
/// The same for the finalists, beyond those that must be replayed.
const FINAL_WORK: u64 = 5_000_000;
/// A trace of over twice this work is thinned to it, for the finalists.
const SAMPLE_WORK: u64 = 1_000_000;
/// A cache that shrinks below this tells nothing of the real one.
const SMALLEST_SHRUNK: Bytes = Bytes::kib(256);

/// How far speed may be bought with estimates.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Effort {
    Quick,
    /// The finalists are replayed in full.
    Confirm,
    /// All are.
    Exact,
}

impl Effort {
    /// How thin the samples are for the rough estimates and for the finalists, if there are any.
    pub(super) fn thinnings(self, work: u64, candidates: usize) -> [Option<NonZeroU64>; 2] {
        let all = work.saturating_mul(candidates as u64);
        let is_rough = self != Self::Exact && all > ROUGH_WORK + FINAL_WORK;
        let is_sampled = self == Self::Quick && work > 2 * SAMPLE_WORK;
        [
            NonZeroU64::new(all.div_ceil(ROUGH_WORK)).filter(|_| is_rough),
            NonZeroU64::new(work.div_ceil(SAMPLE_WORK)).filter(|_| is_sampled),
        ]
    }
}

/// The rough estimates.
pub(super) struct Forecast {
    pub(super) requests: u64,
    trials: Vec<Trial>,
}

pub(super) struct Findings {
    /// On the finalists' footing.
    pub(super) uncached: Figures,
    pub(super) finalists: Vec<Trial>,
    pub(super) forecast: Option<Forecast>,
}

pub(super) struct Search<'a> {
    /// What the finalists are replayed on, and the work that each takes.
    pub(super) subject: &'a Subject<'a>,
    pub(super) work: u64,
    pub(super) options: &'a Options,
    pub(super) goal: Goal,
    /// By design, and then from small to large.
    pub(super) candidates: &'a [Candidate],
}

impl Findings {
    pub(super) fn measured(&self) -> Field<'_> {
        Field {
            trials: self.finalists.iter().collect(),
            uncached: self.uncached,
        }
    }

    /// Every candidate, on one footing: the rough estimates', if there are any.
    pub(super) fn overview(&self) -> Field<'_> {
        let Some(forecast) = &self.forecast else {
            return self.measured();
        };
        Field {
            trials: forecast.trials.iter().collect(),
            uncached: self.uncached,
        }
    }

    /// Every candidate, as a finalist if it was one.
    pub(super) fn known(&self) -> Field<'_> {
        let mut field = self.measured();
        let estimates = self.overview().only(|t| self.of(t.candidate).is_none());
        field.trials.extend(estimates.trials);
        field
    }

    fn of(&self, candidate: Candidate) -> Option<&Trial> {
        self.finalists.iter().find(|t| t.candidate == candidate)
    }
}

impl Search<'_> {
    pub(super) fn run(
        &self,
        uncached: Figures,
        rough: Option<&Subject<'_>>,
    ) -> anyhow::Result<Findings> {
        let mut findings = Findings {
            uncached,
            finalists: Vec::new(),
            forecast: rough
                .map(|rough| self.forecast(rough, uncached))
                .transpose()?,
        };
        let mut next = match rough {
            Some(_) => self.next_round(&findings),
            None => self.candidates.to_vec(),
        };
        while !next.is_empty() {
            let replay = |candidate| self.subject.attempt(candidate, self.options);
            findings.finalists.extend(each("replaying", &next, replay)?);
            next = self.next_round(&findings);
        }
        let place = |trial: &Trial| self.candidates.iter().position(|c| *c == trial.candidate);
        findings.finalists.sort_by_key(place);
        Ok(findings)
    }

    fn forecast(&self, rough: &Subject<'_>, uncached: Figures) -> anyhow::Result<Forecast> {
        let is_telling = |candidate: &Candidate| {
            let larger = self.neighbour(*candidate, 1);
            candidate.size / rough.size.scale >= SMALLEST_SHRUNK
                || larger.is_none_or(|larger| !self.goal.affords(larger.size))
        };
        let candidates = Vec::from_iter(self.candidates.iter().copied().filter(is_telling));
        // A small sample flatters or wrongs the disk, so it is trusted only for the ratio to no cache.
        let correction = uncached.cost_ns / rough.uncached(self.options)?.1.cost_ns;
        let estimate = |candidate| {
            let mut trial = rough.attempt(candidate, self.options)?;
            if correction.is_normal() {
                trial.figures.scale_waits(correction);
            }
            Ok(trial)
        };
        Ok(Forecast {
            requests: rough.size.requests,
            trials: each("estimating", &candidates, estimate)?,
        })
    }

    /// The same design, so many sizes up.
    fn neighbour(&self, of: Candidate, steps: isize) -> Option<Candidate> {
        let place = self.candidates.iter().position(|other| *other == of)?;
        let neighbour = self.candidates.get(place.checked_add_signed(steps)?)?;
        (neighbour.design == of.design).then_some(*neighbour)
    }

    /// The candidates to make finalists next. With none, the search is over.
    fn next_round(&self, findings: &Findings) -> Vec<Candidate> {
        let (goal, overview) = (self.goal, findings.overview());
        let candidate = |trial: Option<&Trial>| trial.map(|trial| trial.candidate);
        let favourite = candidate(goal.choose(&overview));
        let nearest = candidate(goal.nearest(&overview));
        let choice = goal.choose(&findings.measured());
        let leader = match findings.finalists.is_empty() {
            true => favourite,
            false => candidate(choice),
        };
        let larger = |of: Option<Candidate>| {
            let larger = self.neighbour(of?, 1);
            larger.filter(|larger| goal.affords(larger.size))
        };

        // That less cache will not do, that more does not pay, that none helps, or that a target
        // is out of reach, is never said on the strength of a rough estimate.
        let smaller = leader.and_then(|leader| self.neighbour(leader, -1));
        let mut needed = vec![favourite, smaller];
        let is_met = goal.is_met_by(choice.map_or(&findings.uncached, |trial| &trial.figures));
        if !goal.has_target() || !is_met {
            needed.push(larger(leader));
        }
        if leader.is_none() || !is_met && !findings.finalists.is_empty() {
            needed.extend([nearest, larger(favourite)]);
        }

        let mut wanted = vec![
            candidate(overview.knee()),
            candidate(goal.choose(&overview.without_dirty_data())),
            nearest,
            larger(leader),
        ];
        let mut rivals = overview.only(|t| leader.is_some_and(|l| l.size == t.candidate.size));
        (rivals.trials).sort_by(|a, b| a.figures.cost_ns.total_cmp(&b.figures.cost_ns));
        wanted.extend(rivals.trials.iter().map(|trial| Some(trial.candidate)));

        // Some room is kept for the rounds that follow.
        let allowance = (FINAL_WORK / self.work.max(1)) as usize;
        let room = allowance
            .saturating_sub(findings.finalists.len())
            .div_ceil(2);
        let mut next = Vec::new();
        for (list, most) in [(needed, usize::MAX), (wanted, room)] {
            for candidate in list.into_iter().flatten() {
                let is_new = findings.of(candidate).is_none() && !next.contains(&candidate);
                next.extend((is_new && next.len() < most).then_some(candidate));
            }
        }
        next
    }
}

/// Tries `candidates` in parallel, under a progress bar.
fn each(
    activity: &'static str,
    candidates: &[Candidate],
    attempt: impl Fn(Candidate) -> anyhow::Result<Trial> + Sync,
) -> anyhow::Result<Vec<Trial>> {
    let (progress, done) = (Progress::new(activity), AtomicUsize::new(0));
    progress.set(Some(0.0));
    let trials = candidates.par_iter().with_max_len(1).map(|candidate| {
        let trial = attempt(*candidate);
        let done = done.fetch_add(1, Ordering::Relaxed) + 1;
        progress.set(Some(done as f64 / candidates.len() as f64));
        trial
    });
    // The first candidate's error, whichever thread met one first.
    trials.collect::<Vec<_>>().into_iter().collect()
}
