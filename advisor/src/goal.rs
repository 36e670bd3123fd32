//! The rules that choose among caches whose figures are known.

use blklab_base::{Bytes, Nanos};

use crate::candidate::Tool;
use crate::trial::{Figures, Trial};

/// A change that saves less than this share of the cost is not worth making.
pub(crate) const LEAST_SAVING: f64 = 0.10;
/// The choice has at least this share of the most that any cache saves.
const LEAST_OF_BEST: f64 = 0.8;
/// Twice the size has to cost this many times less, or the second if it is small or on a drive
/// that the user has.
pub(crate) const PER_DOUBLING: [f64; 2] = [1.07, 1.015];
const SMALL: Bytes = Bytes::mib(128);
/// So has a tool that is not in Linux, one that erases the disk, and each setting that is changed.
const OUTSIDE_KERNEL: f64 = 1.07;
const ERASES_DISK: f64 = 1.01;
const PER_SETTING: f64 = 1.02;
/// So has each doubling of Open CAS's lines beyond so many, which take about a GiB of RAM.
const MANY_LINES: f64 = 2e7;

/// What the user asked for.
#[derive(Clone, Copy, Default)]
pub(crate) struct Goal {
    pub(crate) budget: Option<Bytes>,
    pub(crate) latency: Option<Nanos>,
    pub(crate) hit_ratio: Option<f64>,
    /// Whether the cache's drive is paid for already.
    pub(crate) has_drive: bool,
}

/// Caches, and the figures that they have to beat.
#[derive(Clone)]
pub(crate) struct Trials<'a> {
    pub(crate) trials: Vec<&'a Trial>,
    pub(crate) uncached: Figures,
}

impl Goal {
    pub(crate) fn has_target(self) -> bool {
        self.latency.is_some() || self.hit_ratio.is_some()
    }

    pub(crate) fn affords(self, size: Bytes) -> bool {
        self.budget.is_none_or(|budget| size <= budget)
    }

    /// The same with neither a budget nor a target.
    pub(crate) fn unbounded(self) -> Self {
        Self {
            has_drive: self.has_drive,
            ..Self::default()
        }
    }

    /// By what factor `figures` miss the furthest target. At most 1 if they meet all.
    pub(crate) fn shortfall(self, figures: &Figures) -> f64 {
        let wait = |most: Nanos| figures.mean_wait_ns.0 as f64 / most.0 as f64;
        let hits = |least: f64| least / figures.read_hit_ratio.unwrap_or(0.0);
        let factors = self.latency.map(wait).into_iter();
        (factors.chain(self.hit_ratio.map(hits))).fold(0.0, f64::max)
    }

    pub(crate) fn is_met_by(self, figures: &Figures) -> bool {
        self.shortfall(figures) <= 1.0
    }

    /// The cost of `trial`, raised for the flash and the trouble that it takes. Lower is better.
    pub(crate) fn score(self, trial: &Trial) -> f64 {
        let candidate = trial.candidate;
        let doublings = (candidate.size.0 as f64 / SMALL.0 as f64).log2();
        let mirror = f64::from(u8::from(candidate.design.holds_dirty_data()));
        let lines = (candidate.size.0 / candidate.unit().0) as f64;
        let trouble = match candidate.design.tool {
            Tool::Lvmcache => 1.0,
            Tool::Bcache => ERASES_DISK,
            Tool::OpenCas => OUTSIDE_KERNEL * PER_SETTING.powf((1.0 + lines / MANY_LINES).log2()),
        };
        trial.figures.cost_ns.max(1.0)
            * PER_DOUBLING[usize::from(self.has_drive)].powf(doublings.max(0.0) + mirror)
            * PER_DOUBLING[1].powf(doublings.min(0.0))
            * PER_SETTING.powi(candidate.tuning.changes())
            * trouble
    }

    /// The smallest cache that meets the targets. With none to meet, or none that does, it is the
    /// one after which more stops paying. `None` if no cache helps.
    pub(crate) fn choose<'a>(self, trials: &Trials<'a>) -> Option<&'a Trial> {
        let trials = self.affordable(trials);
        let is_needed = self.has_target() && !self.is_met_by(&trials.uncached);
        let meeting = trials.only(|trial| is_needed && self.is_met_by(&trial.figures));
        let rank = |t: &Trial| (t.candidate.flash(), t.candidate.design.holds_dirty_data());
        if let Some(least) = meeting.trials.iter().copied().map(rank).min() {
            return (meeting.only(|trial| rank(trial) == least)).least(|t| self.score(t));
        }
        let helping = trials.only(|trial| trials.saving(trial) > LEAST_SAVING);
        let most = trials.saving(helping.best()?);
        (helping.only(|trial| trials.saving(trial) >= most * LEAST_OF_BEST))
            .least(|trial| self.score(trial))
    }

    /// The cache that comes nearest to the targets, or without any, that costs least.
    pub(crate) fn nearest<'a>(self, trials: &Trials<'a>) -> Option<&'a Trial> {
        let trials = self.affordable(trials);
        let shortfall = |trial: &Trial| self.shortfall(&trial.figures);
        let least = shortfall(trials.least(shortfall)?);
        trials.only(|trial| shortfall(trial) == least).best()
    }

    pub(crate) fn affordable<'a>(self, trials: &Trials<'a>) -> Trials<'a> {
        trials.only(|trial| self.affords(trial.candidate.size))
    }
}

impl<'a> Trials<'a> {
    pub(crate) fn new(trials: &'a [Trial], uncached: Figures) -> Self {
        let trials = trials.iter().collect();
        Self { trials, uncached }
    }

    pub(crate) fn only(&self, keeps: impl Fn(&Trial) -> bool) -> Self {
        let trials = self.trials.iter().copied().filter(|trial| keeps(trial));
        Self {
            trials: trials.collect(),
            uncached: self.uncached,
        }
    }

    /// Those that risk no data, and those that write back.
    pub(crate) fn by_risk(&self) -> [Self; 2] {
        [false, true].map(|dirty| self.only(|t| t.candidate.design.holds_dirty_data() == dirty))
    }

    /// The first with the least `key`.
    pub(crate) fn least(&self, key: impl Fn(&Trial) -> f64) -> Option<&'a Trial> {
        let trials = self.trials.iter().copied();
        trials.min_by(|a, b| key(a).total_cmp(&key(b)))
    }

    /// The one that costs least, and of equals the smallest.
    pub(crate) fn best(&self) -> Option<&'a Trial> {
        self.trials.iter().copied().min_by(|a, b| {
            let by_cost = a.figures.cost_ns.total_cmp(&b.figures.cost_ns);
            by_cost.then(a.candidate.size.cmp(&b.candidate.size))
        })
    }

    /// The share of the cost that `trial` saves.
    pub(crate) fn saving(&self, trial: &Trial) -> f64 {
        1.0 - trial.figures.cost_ns.max(1.0) / self.uncached.cost_ns.max(1.0)
    }
}

#[cfg(test)]
mod tests {
    use blklab_base::BlockSize;

    use super::*;
    use crate::candidate::{Candidate, Design, Mode};

    fn figures(cost: u64) -> Figures {
        Figures {
            mean_wait_ns: Nanos(cost),
            cost_ns: cost as f64,
            ..Figures::default()
        }
    }

    /// Among write-through caches of a tool, GiB and cost, where no cache costs 1,000.
    fn chosen(goal: Goal, caches: &[(Tool, u64, u64)]) -> Option<(Tool, u64)> {
        let trial = |&(tool, gib, cost): &(Tool, u64, u64)| {
            let (mode, size) = (Mode::Through, Bytes::mib(gib << 10));
            Trial {
                candidate: Candidate::new(Design { tool, mode }, size, BlockSize::DEFAULT),
                figures: figures(cost),
                is_estimate: false,
                measures: Default::default(),
            }
        };
        let trials: Vec<_> = caches.iter().map(trial).collect();
        let candidate = goal
            .choose(&Trials::new(&trials, figures(1_000)))?
            .candidate;
        Some((candidate.design.tool, candidate.size.0 >> 30))
    }

    fn size(goal: Goal, caches: &[(u64, u64)]) -> Option<u64> {
        let caches: Vec<_> = caches.iter().map(|c| (Tool::Bcache, c.0, c.1)).collect();
        chosen(goal, &caches).map(|(_, gib)| gib)
    }

    #[test]
    fn more_cache_is_chosen_only_while_it_pays() {
        let size = |caches: [(u64, u64); 2]| size(Goal::default(), &caches);
        assert_eq!(size([(1, 106), (2, 100)]), Some(1));
        assert_eq!(size([(1, 108), (2, 100)]), Some(2));
        // 64 times the size does not pay for a quarter less, unless that is much of the saving.
        assert_eq!(size([(1, 90), (64, 69)]), Some(1));
        assert_eq!(size([(1, 800), (64, 600)]), Some(64));
        assert_eq!(size([(1, 902), (2, 901)]), None);
    }

    #[test]
    fn a_tie_goes_to_the_tool_in_the_kernel() {
        let tool = |cost| {
            let caches = [(Tool::OpenCas, 1, 100), (Tool::Lvmcache, 1, cost)];
            chosen(Goal::default(), &caches).map(|(tool, _)| tool)
        };
        assert_eq!(tool(106), Some(Tool::Lvmcache));
        assert_eq!(tool(109), Some(Tool::OpenCas));
    }

    #[test]
    fn a_target_takes_the_smallest_that_meets_it_within_the_budget() {
        let size = |latency, gib: u64| {
            let goal = Goal {
                budget: Some(Bytes::mib(gib << 10)),
                latency: Some(Nanos(latency)),
                ..Goal::default()
            };
            size(goal, &[(1, 600), (2, 300), (4, 100)])
        };
        assert_eq!([size(600, 4), size(599, 4)], [Some(1), Some(2)]);
        assert_eq!([size(100, 4), size(100, 3)], [Some(4), Some(2)]);
    }
}
