//! The advice in plain sentences.

use blklab_base::{Nanos, Printable, Setting};

use crate::advice::{Finding, Topic};
use crate::alternative::{Alternative, Kind};
use crate::candidate::Tool;
use crate::goal::{LEAST_SAVING, PER_DOUBLING, Trials};
use crate::study::Study;
use crate::trial::{Figures, Trial};
use crate::verdict::{Verdict, is_tie};

/// Below this share of reuse, the lack of it is given as the reason that no cache helps.
const LITTLE_REUSE: f64 = 0.10;
/// Another tool whose cost is within this factor of the best cache's does as well.
const AS_GOOD: f64 = 1.10;

/// `share` as a percentage, which is never rounded up to 100%.
pub fn percent(share: f64) -> String {
    match 100.0 * share {
        percent @ 99.95..100.0 => format!("{:.2}%", percent.min(99.99)),
        percent => format!("{percent:.1}%"),
    }
}

fn wait(trial: &Trial) -> String {
    let wait = trial.figures.mean_wait_ns;
    if trial.is_estimate {
        format!("about {wait}")
    } else {
        wait.to_string()
    }
}

fn listed(items: impl IntoIterator<Item = String>) -> String {
    let mut items: Vec<_> = items.into_iter().collect();
    match items.pop() {
        Some(last) if !items.is_empty() => format!("{} and {last}", items.join(", ")),
        last => last.unwrap_or_default(),
    }
}

impl Study<'_> {
    /// What to buy, for how much, what it gains and what it risks.
    pub(crate) fn headline(&self, verdict: &Verdict<'_>) -> String {
        let (option, today) = (&verdict.options[verdict.advised], &verdict.options[0]);
        let (purchase, money) = (&option.purchase, |amount| {
            self.question.prices.money(amount)
        });
        let price = match purchase.purchase_cost {
            0.0 => format!("{} a month", money(purchase.monthly_cost)),
            once => money(once),
        };
        let buy = format!("Buy {} for {price}", purchase.buy);
        let action = match (&option.cache, option.kind) {
            (_, Kind::Nothing) => return self.leave_it(verdict),
            (Some(cache), _) => {
                let (size, mode, tool) = (cache.cache_bytes, cache.design.mode, cache.design.tool);
                let start = match purchase.drives {
                    0 => format!("Use {size} of your drive"),
                    1 if !cache.mirrored => format!("{buy} and use {size} of it"),
                    _ => format!("{buy} and use {size} of them"),
                };
                format!("{start} as a {mode} cache with {tool}")
            }
            (_, Kind::FasterDisk) if purchase.drives > 0 => {
                format!("{buy} and move all data to flash")
            }
            _ => format!("Change the volume to {} for {price} more", purchase.buy),
        };
        let about = if option.estimated { "about " } else { "" };
        let (before, after) = (today.mean_wait_ns, option.mean_wait_ns);
        let mut gains = Vec::new();
        if self.reference.is_slowed && option.headroom >= Some(1.0) {
            gains.push("the storage keeps up with the load".to_owned());
        }
        if gains.is_empty() || !is_tie(option, today) {
            gains.push(format!(
                "the mean wait goes from {about}{before} to {after}"
            ));
        }
        let risk = match option.can_lose.strip_prefix("all data, if ") {
            Some("it fails") => "the data then depends on the new drive alone",
            Some(_) => "all data on the volume is lost if both drives fail",
            None if option.kind == Kind::Cache => "no data is put at risk",
            None => "the risk stays as it is",
        };
        format!("{action}: {}, and {risk}.", gains.join(", "))
    }

    fn leave_it(&self, verdict: &Verdict<'_>) -> String {
        let (goal, today) = (self.search.goal, &verdict.contenders[0].figures);
        let wait = today.mean_wait_ns;
        let least = today.cost_ns * (1.0 - LEAST_SAVING);
        if goal.has_target() && goal.is_met_by(today) {
            format!("Buy nothing: the mean wait of {wait} meets the target already.")
        } else if verdict.contenders.iter().any(|c| c.figures.cost_ns < least) {
            format!("Buy nothing: no option is surely better than today's mean wait of {wait}.")
        } else {
            format!("Buy nothing: no option saves a tenth of today's mean wait of {wait}.")
        }
    }

    /// `known` has every cache that was tried.
    pub(crate) fn findings(&self, verdict: &Verdict<'_>, known: &[&Trial]) -> Vec<Finding> {
        let known = Trials {
            trials: known.to_vec(),
            uncached: self.last().uncached,
        };
        let target = (Topic::Target, self.target(verdict, &known));
        let mut topics = match verdict.cache {
            Some((at, choice)) => vec![
                (Topic::Deploy, Some(self.deployment(choice))),
                target,
                (
                    Topic::Gain,
                    Some(self.gain(&verdict.options[at], &verdict.options[0])),
                ),
                (Topic::Size, Some(self.size(choice, &known))),
                (Topic::Running, Some(running(&verdict.options[at]))),
                (Topic::Risk, Some(self.cache_risk(verdict, at))),
            ],
            None => vec![
                (Topic::Deploy, Some(self.refusal(&known))),
                target,
                (Topic::Size, self.beyond_budget(&known)),
            ],
        };
        topics.extend([
            (Topic::Tie, self.ties(verdict)),
            (Topic::Caution, self.caution(verdict)),
        ]);
        let line = |(topic, text): (_, Option<_>)| Some(Finding { topic, text: text? });
        topics.into_iter().filter_map(line).collect()
    }

    fn caution(&self, verdict: &Verdict<'_>) -> Option<String> {
        let sample = self.last().check().map(|_| {
            let next_step = match self.wanted_memory {
                Some(needed) => {
                    format!("a {} of {needed} and {}", Setting::Memory, Setting::Confirm)
                }
                None => Setting::Confirm.to_string(),
            };
            format!(
                "All figures are estimates, from {} of the requests. Add {next_step} before you \
                 buy, to have them from the whole trace.",
                percent(1.0 / self.scale())
            )
        });
        let chunks = (sample.is_some() && self.search.has_unjudged(self.last())).then(|| {
            "That also tries the caches that the sample cannot judge, such as those with large chunks."
                .to_owned()
        });
        let mut caches = verdict
            .options
            .iter()
            .filter_map(|option| option.cache.as_ref());
        let unchecked = caches
            .any(|cache| cache.design.tool == Tool::OpenCas)
            .then(|| "The model of Open CAS has never been compared with the real one.".to_owned());
        let cautions: Vec<_> = sample.into_iter().chain(chunks).chain(unchecked).collect();
        (!cautions.is_empty()).then(|| cautions.join(" "))
    }

    fn deployment(&self, choice: &Trial) -> String {
        let (devices, candidate) = (&self.question.facts.devices, choice.candidate);
        let names = |cached: bool| {
            let devices = devices.iter().filter(|d| candidate.caches(d) == cached);
            listed(devices.map(|device| Printable(&device.name).to_string()))
        };
        let shared = match (devices.len(), candidate.left_out) {
            (1, _) => String::new(),
            (count, 0) => format!(", shared by all {count} devices"),
            _ => format!(", for {} and not for {}", names(true), names(false)),
        };
        let catch = match candidate.design.tool {
            Tool::Lvmcache => "The data must be on an LVM volume.",
            Tool::Bcache => "bcache needs a blank disk behind it, so back up and restore the data.",
            Tool::OpenCas => "Open CAS is not part of Linux, and needs its own kernel module.",
        };
        let device = Printable(&self.question.spec.cache_disk);
        format!("The best cache is {candidate}, on {device}{shared}. {catch}")
    }

    fn refusal(&self, known: &Trials<'_>) -> String {
        let (question, goal) = (self.question, self.search.goal);
        if goal.has_target() && goal.is_met_by(&known.uncached) {
            return "No cache is needed.".to_owned();
        }
        if self.is_device_too_slow {
            return format!(
                "No cache will help on {}, which is no faster than the disk. Name a faster {}.",
                Printable(&question.spec.cache_disk),
                Setting::CacheDisk
            );
        }
        let trials = goal.affordable(&self.last().results());
        let Some(best) = trials.best() else {
            return match question.facts.mix.reads {
                0 if question.spec.no_write_back => format!(
                    "No cache will help: the trace only writes, and {} has each write wait for the \
                     disk.",
                    Setting::NoWriteBack
                ),
                0 if question.cache_drive.ephemeral => {
                    "No cache will help: the trace only writes, \
                     and a drive that is wiped when the machine stops must not hold them back."
                        .to_owned()
                }
                _ => format!(
                    "No cache could be tried, as all that are allowed are too small for a sample. \
                     Add {}.",
                    Setting::Confirm
                ),
            };
        };
        let within = self
            .beyond_budget(known)
            .map_or("", |_| " within the budget");
        let cause = match question.facts.reuse() {
            ..0.0005 => " Hardly any block is used twice.".to_owned(),
            reuse if reuse < LITTLE_REUSE => format!(
                " Only {} of block accesses return to a block that the trace used before.",
                percent(reuse)
            ),
            _ => String::new(),
        };
        let deferred = if best.figures.change_from(&trials.uncached) < -LEAST_SAVING {
            ", but only by putting writes off until the trace has ended"
        } else {
            ""
        };
        format!(
            "No cache{within} will help: none saves {:.0}% of the mean wait of {}. The best, {}, \
             makes it {}{deferred}.{cause}",
            100.0 * LEAST_SAVING,
            trials.uncached.mean_wait_ns,
            best.candidate,
            wait(best),
        )
    }

    fn target(&self, verdict: &Verdict<'_>, known: &Trials<'_>) -> Option<String> {
        let goal = Some(self.search.goal).filter(|goal| goal.has_target())?;
        let describe = |wait: Nanos, hits: Option<f64>| {
            let wait = goal.latency.map(|_| format!("a mean wait of {wait}"));
            let hits = goal.hit_ratio.and(hits);
            let hits = hits.map(|hits| format!("a read hit ratio of {}", percent(hits)));
            listed(wait.into_iter().chain(hits))
        };
        let reached = |figures: &Figures| describe(figures.mean_wait_ns, figures.read_hit_ratio);
        let asked = describe(goal.latency.unwrap_or_default(), goal.hit_ratio);
        let figures = |at: usize| &verdict.contenders[at].figures;
        if goal.is_met_by(figures(verdict.cache.map_or(0, |(at, _)| at))) {
            return Some(format!("The target of {asked} is met."));
        }
        let beyond = known.only(|t| !goal.affords(t.candidate.size) && goal.is_met_by(&t.figures));
        let beyond = beyond.trials.into_iter().min_by_key(|t| t.candidate.size);
        let within = beyond.map_or("", |_| " within the budget");
        let mut text = format!("The target of {asked} cannot be reached with a cache{within}.");
        let nearest = goal.nearest(&self.last().results());
        if let Some(nearest) = nearest {
            let (candidate, reached) = (nearest.candidate, reached(&nearest.figures));
            text += &format!(" The nearest is {reached}, with {candidate}.");
        }
        if let Some(beyond) = beyond {
            let by = if beyond.is_estimate {
                ", by an estimate"
            } else {
                ""
            };
            text += &format!(" It takes {}{by}.", beyond.candidate);
        }
        let shortfall = |at: usize| goal.shortfall(figures(at));
        let others = (1..verdict.options.len()).filter(|at| verdict.options[*at].cache.is_none());
        let other = others.min_by(|a, b| shortfall(*a).total_cmp(&shortfall(*b)));
        let to_beat = nearest.map_or(shortfall(0), |nearest| goal.shortfall(&nearest.figures));
        if let Some(at) = other.filter(|at| shortfall(*at) < to_beat) {
            let how = if shortfall(at) <= 1.0 {
                "meets it"
            } else {
                "comes nearer"
            };
            let (buy, reached) = (&verdict.options[at].purchase.buy, reached(figures(at)));
            text += &format!(" Without a cache, {buy} {how}, with {reached}.");
        }
        Some(text)
    }

    fn gain(&self, option: &Alternative, today: &Alternative) -> String {
        let change = option.mean_wait_ns.0 as f64 / today.mean_wait_ns.0.max(1) as f64 - 1.0;
        let mut text = format!(
            "The mean wait goes from {} with no cache to {}, which is {} {}. Once warm it is {}.",
            today.mean_wait_ns,
            option.mean_wait_ns,
            percent(change.abs()),
            if change > 0.0 { "more" } else { "less" },
            option.warm.mean_ns,
        );
        let hits = option
            .cache
            .as_ref()
            .and_then(|c| c.read_request_hit_ratio.zip(c.read_hit_ratio));
        if let Some((requests, bytes)) = hits {
            let (requests, bytes) = (percent(requests), percent(bytes));
            text += &format!(
                " The cache serves {requests} of the reads and {bytes} of the bytes read."
            );
        }
        let tails = [today.from_cold, option.from_cold, option.warm].map(|waits| waits.read_p99_ns);
        if let [Some(before), Some(cold), Some(warm)] = tails {
            text += &format!(
                " 99 reads in 100 wait at most {cold} from a cold start and {warm} once warm, \
                 against {before}."
            );
        }
        if option.elapsed_ns < today.elapsed_ns - today.elapsed_ns / 50 {
            let (before, after) = (today.elapsed_ns, option.elapsed_ns);
            text += &format!(" The work takes {after} in place of {before}.");
        }
        text
    }

    /// Where more cache would stop paying if there were no budget, if that is beyond it.
    fn beyond_budget(&self, known: &Trials<'_>) -> Option<String> {
        let goal = self.search.goal;
        let knee = goal.unbounded().choose(known)?;
        (!goal.affords(knee.candidate.size)).then(|| {
            let (candidate, wait) = (knee.candidate, wait(knee));
            format!(
                "More than the budget would pay, up to {candidate}, with a mean wait of {wait}."
            )
        })
    }

    fn size(&self, choice: &Trial, known: &Trials<'_>) -> String {
        let (goal, chosen) = (self.search.goal, choice.candidate);
        let alike = (self.last().results()).only(|trial| trial.candidate.at(chosen.size) == chosen);
        let size = |trial: &&Trial| trial.candidate.size;
        let sizes = || alike.trials.iter().copied();
        let larger = sizes().filter(|t| size(t) > chosen.size).min_by_key(size);
        let smaller = sizes().filter(|t| size(t) < chosen.size).max_by_key(size);
        let knee = goal.unbounded().choose(known).filter(|_| goal.has_target());
        let further = knee.filter(|knee| knee.candidate.size > chosen.size);
        let is_better =
            |trial: &Trial| trial.figures.cost_ns * PER_DOUBLING[0] < choice.figures.cost_ns;
        let best = goal.affordable(&self.last().results()).best();
        let best = best.filter(|best| size(best) > chosen.size && is_better(best));
        let facts = &self.question.facts;
        let mut text = match (self.beyond_budget(known), further, best) {
            (Some(text), ..) => text,
            (_, Some(knee), _) => format!(
                "More cache would pay up to {}, with a mean wait of {}.",
                knee.candidate,
                wait(knee)
            ),
            (.., Some(best)) => format!(
                "For a mean wait of {}, take {}.",
                wait(best),
                best.candidate
            ),
            _ if self.search.shortlist.drive_limit(&chosen) == Some(chosen.size) => {
                "This fills the cache device, so nothing larger was tried.".to_owned()
            }
            _ if larger.is_some() => "More cache stops paying here.".to_owned(),
            _ if chosen.size >= facts.footprint_in(chosen.allocation()) => {
                "It has room for all that the trace touches.".to_owned()
            }
            _ => "A larger cache was not measured.".to_owned(),
        };
        let at = |trial: &Trial| {
            let (figures, size) = (&trial.figures, trial.candidate.size);
            // Otherwise it would seem to have lost for no reason.
            let defers = figures.deferred() > choice.figures.deferred() + figures.mean_wait_ns / 10;
            let catch = if defers {
                ", which leaves more unwritten at the end"
            } else {
                ""
            };
            format!("{} at {size}{catch}", wait(trial))
        };
        let neighbours: Vec<_> = larger.into_iter().chain(smaller).map(at).collect();
        if !neighbours.is_empty() {
            text += &format!(" This cache's mean wait is {}.", neighbours.join(", and "));
        }
        let mut sizes = self.search.shortlist.sizes(&chosen).into_iter();
        let next = sizes.rfind(|other| other.size < chosen.size);
        if next.is_some_and(|next| !self.last().can_try(&next)) {
            text += " A smaller one may do, but the sample cannot judge it.";
        }
        text
    }

    fn cache_risk(&self, verdict: &Verdict<'_>, at: usize) -> String {
        let risk = verdict.options[at].risk.clone();
        if !verdict.contenders[at].change.is_mirrored {
            return risk;
        }
        let [safe, _] = self.last().results().by_risk();
        match self.search.goal.choose(&safe) {
            Some(safe) => format!(
                "{risk} With {}, the best is {}. That risks nothing, and has a mean wait of {}.",
                Setting::NoWriteBack,
                safe.candidate,
                wait(safe)
            ),
            None => format!("{risk} No cache helps without that risk."),
        }
    }

    fn ties(&self, verdict: &Verdict<'_>) -> Option<String> {
        let tied = verdict.options.iter().filter(|option| option.tied);
        let tied = listed(tied.map(|option| format!("\"{}\"", option.title)));
        let options = (!tied.is_empty()).then(|| {
            format!(
                "The advice ties with {tied}, as their ranges overlap. A tie goes to the cheaper, \
                 and then to the safer."
            )
        });
        let tools = verdict.cache.and_then(|(_, choice)| {
            let (chosen, results) = (choice.candidate, self.last().results());
            let rivals = [Tool::Lvmcache, Tool::Bcache, Tool::OpenCas]
                .into_iter()
                .filter_map(|tool| {
                    let is_rival = |trial: &Trial| {
                        let (design, size) = (trial.candidate.design, trial.candidate.size);
                        design.tool == tool
                            && tool != chosen.design.tool
                            && design.holds_dirty_data() == chosen.design.holds_dirty_data()
                            && size <= chosen.size * 4
                    };
                    let rival = results.only(is_rival).best()?;
                    (rival.figures.cost_ns <= choice.figures.cost_ns * AS_GOOD)
                        .then(|| format!("{} of {tool} ({})", rival.candidate.size, wait(rival)))
                });
            let rivals = listed(rivals);
            (!rivals.is_empty()).then(|| format!("The best cache ties with {rivals}."))
        });
        let ties: Vec<_> = options.into_iter().chain(tools).collect();
        (!ties.is_empty()).then(|| ties.join(" "))
    }
}

fn running(option: &Alternative) -> String {
    let running = &option.running;
    let warming = match running.warm_up_ns {
        Nanos::ZERO => "It is warm almost at once".to_owned(),
        time => format!("It warms in {time}"),
    };
    let again = if running.warms_again {
        "starts cold whenever the machine has been stopped"
    } else {
        "stays warm over a reboot"
    };
    let mut text = format!(
        "{warming}, {again}, and takes {} of RAM.",
        running.host_memory_bytes
    );
    if running.drain_ns > Nanos::ZERO {
        text += &format!(" Draining it takes {}.", running.drain_ns);
    }
    text += &format!(
        " At the trace's pace it writes {} a day",
        running.bytes_written_per_day
    );
    text + &match running.drive_life_years {
        Some(100.0..) => ", which the drive is rated to take for over a century.".to_owned(),
        Some(years) => format!(", which the drive is rated to take for {years:.1} years."),
        None => ".".to_owned(),
    }
}
