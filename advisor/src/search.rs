//! Which caches are replayed at each stage.
//!
//! The first stage tries every design at some sizes. Then the leaders climb: each tries the sizes
//! beside it and other settings, until none is better. Those that come close to the best go on to
//! the next stage, which has more of the trace. Only a cache of the last stage is ever advised.

use blklab_base::{Bytes, Nanos, Result};
use blklab_engine::Measures;

use crate::candidate::{Candidate, Mode, Tool};
use crate::facts::DeviceFacts;
use crate::goal::{Goal, LEAST_SAVING, Trials};
use crate::shortlist::Shortlist;
use crate::stage::Stage;
use crate::trial::Trial;

/// A device with fewer requests in a sample is cached, since nothing is known against it.
const FEWEST_REQUESTS: u64 = 200;
/// A dm-cache with chunks above this is followed apart from one with small chunks.
const SMALL_CHUNK: Bytes = Bytes::kib(128);

/// How widely a stage searches.
#[derive(Clone, Copy)]
pub(crate) struct Breadth {
    /// A leader climbs if it is within this factor of the best.
    near: f64,
    /// How many times it may change a setting, and its size.
    setting_steps: usize,
    size_steps: usize,
}

impl Breadth {
    /// For the only stage, which has the whole trace.
    pub(crate) const ALL: Self = Self::new(1.6, 8, 16);
    /// For the first of several, one between, and the last.
    pub(crate) const FIRST: Self = Self::new(1.5, 1, 2);
    pub(crate) const MIDDLE: Self = Self::new(1.2, 1, 3);
    pub(crate) const LAST: Self = Self::new(1.0, 0, 4);

    const fn new(near: f64, setting_steps: usize, size_steps: usize) -> Self {
        Self {
            near,
            setting_steps,
            size_steps,
        }
    }
}

pub(crate) struct Search<'a> {
    pub(crate) goal: Goal,
    pub(crate) shortlist: Shortlist<'a>,
}

/// The total wait of `device`, and its requests, in a replay of several devices.
pub(crate) fn device_stall(measures: &Measures, device: &DeviceFacts) -> Option<(Nanos, u64)> {
    let group = (measures.breakdown.iter()).find(|group| group.group == device.name)?;
    Some((group.stall_ns?, group.requests))
}

/// Caches that are alike enough for the best to stand for them all.
fn family(trial: &Trial) -> (Tool, bool, bool, bool) {
    let (candidate, design) = (trial.candidate, trial.candidate.design);
    let has_large_chunks = design.copies_chunks() && candidate.tuning.unit > Some(SMALL_CHUNK);
    let is_dirty = design.holds_dirty_data();
    (
        design.tool,
        is_dirty,
        design.copies_chunks(),
        has_large_chunks,
    )
}

impl Stage<'_> {
    pub(crate) fn results(&self) -> Trials<'_> {
        Trials::new(&self.trials, self.uncached)
    }
}

impl Search<'_> {
    /// The sizes of `like` that the budget and `stage` allow.
    pub(crate) fn sizes(&self, like: &Candidate, stage: &Stage<'_>) -> Vec<Candidate> {
        let mut sizes = self.shortlist.sizes(like);
        sizes.retain(|candidate| self.goal.affords(candidate.size) && stage.can_try(candidate));
        sizes
    }

    /// Leaves out the devices that not even the largest caches help, unless that is all of them.
    pub(crate) fn choose_devices(&mut self, stage: &mut Stage<'_>) -> Result<()> {
        let devices = &stage.bench.facts.devices;
        let probes = [false, true].into_iter().filter_map(|dirty| {
            let designs = self.shortlist.designs.iter().rev();
            let mut designs = designs.filter(|like| like.design.holds_dirty_data() == dirty);
            let plain = |like: &&Candidate| matches!(like.design.mode, Mode::Through | Mode::Back);
            // Whatever the budget, as a small one may allow only lvmcache, which needs this choice.
            let sizes = self.shortlist.sizes(designs.find(plain)?);
            sizes
                .into_iter()
                .rfind(|candidate| stage.can_try(candidate))
        });
        let probes: Vec<_> = probes.filter(|_| devices.len() > 1).collect();
        stage.try_all(&probes)?;
        let is_hopeless = |device: &&DeviceFacts| {
            let Some((before, requests)) = device_stall(&stage.uncached_measures, device) else {
                return false;
            };
            let fails = |trial: &Trial| {
                device_stall(&trial.measures, device).is_some_and(|(after, _)| {
                    after.0 as f64 > before.0 as f64 * (1.0 - LEAST_SAVING)
                })
            };
            (requests >= FEWEST_REQUESTS || !stage.workload.is_sample())
                && device.index < u64::BITS as usize
                && stage.trials.iter().all(fails)
        };
        let hopeless: Vec<_> = devices.iter().filter(is_hopeless).collect();
        let left_out = hopeless.iter().map(|device| 1 << device.index).sum();
        let is_some = hopeless.len() < devices.len();
        self.shortlist.leave_out(if is_some { left_out } else { 0 });
        stage.trials.retain(|_| !is_some || hopeless.is_empty());
        Ok(())
    }

    /// Tries each design at `every` size, or else at a few.
    pub(crate) fn start(&self, stage: &mut Stage<'_>, every: bool) -> Result<()> {
        let sizes = |like: Candidate| {
            let sizes = self.sizes(&like, stage);
            if every {
                sizes
            } else {
                self.shortlist.telling(sizes)
            }
        };
        let starts = self.shortlist.starts().into_iter();
        let candidates: Vec<_> = starts.flat_map(sizes).collect();
        stage.try_all(&candidates).map(drop)
    }

    /// The choice among `trials`, or if none helps, the one that comes nearest.
    fn leader<'t>(&self, trials: &Trials<'t>) -> Option<&'t Trial> {
        let goal = self.goal;
        goal.choose(trials).or_else(|| goal.nearest(trials))
    }

    /// Whether `trial` would be about as good as `leader` if its cost were `near` times less.
    fn is_near(&self, trial: &Trial, leader: &Trial, near: f64) -> bool {
        let is_no_larger = trial.candidate.size <= leader.candidate.size;
        self.goal.score(trial) <= self.goal.score(leader) * near
            || is_no_larger && trial.figures.cost_ns <= leader.figures.cost_ns * near
    }

    /// The leader of each family that is `near` the leader of those with the same risk.
    fn leaders(&self, stage: &Stage<'_>, near: f64) -> Vec<Candidate> {
        let (all, mut leaders) = (self.goal.affordable(&stage.results()), Vec::new());
        let overall = self.leader(&all);
        for trials in all.by_risk() {
            let Some(leader) = self.leader(&trials) else {
                continue;
            };
            leaders.push(leader.candidate);
            // Effort is better spent on the caches that may be advised.
            let is_rival = overall.is_some_and(|overall| self.is_near(leader, overall, near * 1.3));
            let near = if is_rival { near } else { near.sqrt() };
            let mut families: Vec<_> = trials.trials.iter().copied().map(family).collect();
            families.sort_by_key(|family| (family.0 as u8, family.2, family.3));
            families.dedup();
            for kind in families.into_iter().filter(|_| near > 1.0) {
                let best = self.leader(&trials.only(|trial| family(trial) == kind));
                let best = best.filter(|best| self.is_near(best, leader, near));
                leaders.extend(best.map(|best| best.candidate));
            }
        }
        // An impossible target is answered with the nearest result.
        let is_missed = |t: &&Trial| !self.goal.is_met_by(&t.figures);
        leaders.extend(
            self.goal
                .nearest(&all)
                .filter(is_missed)
                .map(|t| t.candidate),
        );
        leaders
    }

    /// `leader` at the sizes on either side of it.
    fn beside(&self, leader: &Candidate, stage: &Stage<'_>) -> Vec<Candidate> {
        let sizes = self.sizes(leader, stage);
        let smaller = sizes.iter().rfind(|other| other.size < leader.size);
        let larger = sizes.iter().find(|other| other.size > leader.size);
        smaller.into_iter().chain(larger).copied().collect()
    }

    /// `leader` with another chunk or line. A larger one may need a larger cache.
    fn other_units(&self, leader: &Candidate) -> Vec<Candidate> {
        let tunings = leader.tuning.other_units(leader.design).into_iter();
        let others = tunings.map(|tuning| Candidate { tuning, ..*leader });
        others
            .filter(|other| other.unit() != leader.unit())
            .collect()
    }

    /// `leader` with one other setting, another mode of the same risk, or one device fewer.
    fn other_settings(&self, leader: &Candidate, stage: &Stage<'_>) -> Vec<Candidate> {
        let (facts, design) = (stage.bench.facts, leader.design);
        let tunings = leader.tuning.other_settings(design, facts).into_iter();
        let mut others: Vec<_> = tunings
            .map(|tuning| Candidate { tuning, ..*leader })
            .collect();
        let designs = self.shortlist.designs.iter().map(|like| like.design);
        let alike = designs.filter(|other| {
            (other.tool, other.copies_chunks()) == (design.tool, design.copies_chunks())
                && other.holds_dirty_data() == design.holds_dirty_data()
        });
        others.extend(alike.map(|design| Candidate { design, ..*leader }));
        let saved_per_byte = |device: &DeviceFacts| {
            let (before, _) = device_stall(&stage.uncached_measures, device)?;
            let (after, _) = device_stall(&stage.of(leader)?.measures, device)?;
            Some((before.0 as f64 - after.0 as f64) / device.bytes.0 as f64)
        };
        let cached = (facts.devices.iter()).filter(|d| leader.caches(d) && d.index < 64);
        let cached: Vec<_> = cached
            .filter_map(|d| Some((saved_per_byte(d)?, d)))
            .collect();
        let least = cached.iter().min_by(|a, b| a.0.total_cmp(&b.0));
        others.extend(
            least
                .filter(|_| cached.len() > 1)
                .map(|(_, device)| Candidate {
                    left_out: leader.left_out | 1 << device.index,
                    ..*leader
                }),
        );
        others
    }

    /// Lets the leaders of `stage` climb. `earlier` is the stage before it.
    pub(crate) fn climb(
        &self,
        stage: &mut Stage<'_>,
        earlier: Option<&Stage<'_>>,
        breadth: Breadth,
    ) -> Result<()> {
        for step in 0..breadth.size_steps {
            let (mut next, results) = (Vec::new(), stage.results());
            let overall = self.leader(&results);
            for leader in self.leaders(stage, breadth.near) {
                // At the last stage, a cache that will only be listed stays as it is.
                let trial = stage.of(&leader).zip(overall);
                if breadth.near == 1.0 && trial.is_some_and(|(t, o)| !self.is_near(t, o, 1.4)) {
                    continue;
                }
                next.extend(self.beside(&leader, stage));
                let mut units = self.other_units(&leader);
                if step < breadth.setting_steps {
                    next.extend(self.other_settings(&leader, stage));
                } else {
                    // Those that the stage before could not judge.
                    units.retain(|other| {
                        other.design.copies_chunks()
                            && other.unit().0.ilog2().abs_diff(leader.unit().0.ilog2()) <= 2
                            && earlier.is_some_and(|earlier| !earlier.can_try(other))
                    });
                }
                next.extend(units);
            }
            next.retain(|other| self.shortlist.allows(other) && stage.can_try(other));
            if !stage.try_all(&next)? {
                break;
            }
        }
        Ok(())
    }

    /// What goes on from `stage` to one that will search with `breadth`.
    pub(crate) fn survivors(&self, stage: &Stage<'_>, breadth: Breadth) -> Vec<Candidate> {
        let all = self.goal.affordable(&stage.results());
        let mut survivors = self.leaders(stage, breadth.near * 1.2);
        // The best at any size, lest a gain that a small sample understates be lost.
        if let Some((best, leader)) = all.best().zip(self.leader(&all)) {
            let is_far_better = best.figures.cost_ns < leader.figures.cost_ns * 0.9;
            survivors.extend(is_far_better.then_some(best.candidate));
        }
        survivors
    }

    /// Tries on `stage` the survivors of the stage before, and what that could not judge at all.
    pub(crate) fn carry_on(
        &self,
        stage: &mut Stage<'_>,
        earlier: &Stage<'_>,
        breadth: Breadth,
    ) -> Result<()> {
        let mut next = Vec::new();
        for survivor in self.survivors(earlier, breadth) {
            // One that does not fit in memory here gives way to the largest that does.
            let sizes = self.sizes(&survivor, stage).into_iter();
            next.extend(sizes.min_by_key(|other| other.size.0.abs_diff(survivor.size.0)));
        }
        for like in self.shortlist.starts() {
            if self.sizes(&like, earlier).is_empty() {
                let sizes = self.shortlist.telling(self.sizes(&like, stage));
                // Large chunks pay by filling a large cache quickly.
                let most = like.tuning.unit.map_or(usize::MAX, |_| 2);
                next.extend(sizes.into_iter().rev().take(most));
            }
        }
        stage.try_all(&next).map(drop)
    }

    /// Whether a design could be built, and yet `stage` can judge it at no size.
    pub(crate) fn has_unjudged(&self, stage: &Stage<'_>) -> bool {
        let mut starts = self.shortlist.starts().into_iter();
        starts.any(|like| {
            let mut sizes = self.shortlist.sizes(&like).into_iter();
            sizes.any(|other| self.goal.affords(other.size)) && self.sizes(&like, stage).is_empty()
        })
    }

    /// Tries the leader at the sizes beyond the budget, to show what that forgoes.
    pub(crate) fn look_beyond(&self, stage: &mut Stage<'_>) -> Result<()> {
        let Some(leader) = self.leader(&stage.results()).map(|trial| trial.candidate) else {
            return Ok(());
        };
        let mut sizes = self.shortlist.sizes(&leader);
        sizes.retain(|candidate| !self.goal.affords(candidate.size) && stage.can_try(candidate));
        stage.try_all(&self.shortlist.telling(sizes)).map(drop)
    }
}
