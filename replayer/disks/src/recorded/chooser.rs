//! The order in which a device takes its waiting commands, when that is no simple discipline.
//!
//! A hard disk takes the one that it can reach first, which depends on angles that no trace shows.
//! So each command gets a weight from what a trace does show, and one is drawn by weight. The weights
//! are those under which the recorded choices are likeliest (a conditional logit model).

use blklab_base::Nanos;

use super::features::{History, Kind, LEVELS, level};
use crate::Span;

const TRAITS: usize = 4;
/// How many rounds the weights are refined for.
const ROUNDS: usize = 12;
/// Each weight is drawn towards 1 as if by so many choices.
const PRIOR: f64 = 0.5;

/// A waiting command: its kind with how lately its address was used, its distances from the head and
/// from recent commands, and how long it has waited.
#[derive(Clone, Copy)]
pub(super) struct Candidate([u8; TRAITS]);

impl Candidate {
    pub(super) fn new(history: &History, kind: Kind, span: Span, waited: Nanos) -> Self {
        let (seek, skip, age) = history.nearness(span);
        // A drive that caches writes takes them wherever they are, so they have weights of their own.
        let distance =
            |bytes| level(bytes) / 2 + u8::from(kind == Kind::Write) * (LEVELS / 2) as u8;
        let sort = kind as u8 * 16 + (level(age) / 2).min(15);
        Self([sort, distance(seek), distance(skip), level(waited.0)])
    }
}

/// One recorded choice.
pub(super) struct Choice {
    pub(super) candidates: Vec<Candidate>,
    pub(super) chosen: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Chooser {
    /// How many of the oldest commands it chooses among.
    pub(super) window: usize,
    weights: Box<[[f64; LEVELS]; TRAITS]>,
}

impl Chooser {
    /// By iterative scaling: each weight is raised until its commands are expected as often as they
    /// were chosen.
    pub(super) fn fit(window: usize, choices: &[Choice]) -> Self {
        let weights = Box::new([[1.0; LEVELS]; TRAITS]);
        let mut chooser = Self { window, weights };
        let mut ages_seen = [0.0; LEVELS];
        for index in (0..TRAITS).cycle().take(ROUNDS * TRAITS) {
            let (mut chosen, mut expected) = ([0.0; LEVELS], [0.0; LEVELS]);
            for choice in choices {
                let total = chooser.total(&choice.candidates);
                chosen[usize::from(choice.candidates[choice.chosen].0[index])] += 1.0;
                for candidate in &choice.candidates {
                    expected[usize::from(candidate.0[index])] += chooser.weight(candidate) / total;
                }
            }
            for (level, weight) in chooser.weights[index].iter_mut().enumerate() {
                *weight = (chosen[level] + PRIOR) / (expected[level] / *weight + PRIOR);
            }
            ages_seen = chosen;
        }
        // A command that waits longer than any did is at least as urgent as those.
        if let Some(oldest) = ages_seen.iter().rposition(|count| *count > 0.0) {
            let ages = &mut chooser.weights[TRAITS - 1];
            let most = ages[oldest.saturating_sub(1)].max(ages[oldest]);
            ages[oldest..].fill(most);
        }
        chooser
    }

    fn weight(&self, candidate: &Candidate) -> f64 {
        let traits = self.weights.iter().zip(candidate.0);
        traits
            .map(|(weights, level)| weights[usize::from(level)])
            .product()
    }

    fn total(&self, candidates: &[Candidate]) -> f64 {
        candidates
            .iter()
            .map(|candidate| self.weight(candidate))
            .sum()
    }

    /// The position of the command that a random `lot` draws.
    pub(super) fn choose(&self, candidates: &[Candidate], lot: u64) -> usize {
        let mut left = self.total(candidates) * (lot as f64 / u64::MAX as f64);
        let drawn = candidates.iter().position(|candidate| {
            left -= self.weight(candidate);
            left <= 0.0
        });
        drawn.unwrap_or_default()
    }
}
