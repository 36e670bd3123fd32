//! All the replaying that goes into a piece of advice.

use anyhow::ensure;
use blklab_base::{Grouped, Printable};
use blklab_engine::{Measures, ModelledDisks, Options, Pace, Report, Storage, Windows};

use super::census::Census;
use super::goal::{Goal, LEAST_SAVING};
use super::search::{Effort, Findings, Search};
use super::shortlist::{Limits, Shortlist};
use super::subject::{Size, Subject};
use super::trial::{Figures, Trial};
use crate::failure::usage;
use crate::input::Input;

/// Each cache's history has so many windows.
const WINDOWS: u64 = 100;

pub(super) struct Question<'a> {
    pub(super) input: &'a Input,
    pub(super) disks: &'a ModelledDisks,
    pub(super) limits: Limits<'a>,
    pub(super) goal: Goal,
    pub(super) effort: Effort,
}

pub(super) struct Study {
    pub(super) goal: Goal,
    /// Those of the replays whose figures are given.
    pub(super) options: Options,
    pub(super) census: Census,
    pub(super) shortlist: Shortlist,
    /// What the finalists were replayed on.
    pub(super) basis: Size,
    pub(super) uncached: Report,
    pub(super) findings: Findings,
    /// Whether no cache was tried, since the disk is as fast as the cache device.
    pub(super) is_device_too_slow: bool,
    /// Whether the disk fell behind the recorded times, so that the closed pace was taken.
    pub(super) is_slowed: bool,
    /// If so, whether the choice keeps up with them.
    pub(super) keeps_up: Option<bool>,
}

impl Question<'_> {
    pub(super) fn study(&self, mut options: Options) -> anyhow::Result<Study> {
        let (input, goal, warm_up) = (self.input, self.goal, options.warm_up);
        let census = Census::take(input, options.block_size)?;
        self.check(&census, warm_up)?;
        let shortlist = self.limits.shortlist(&census)?;
        let [rough, fine] = (self.effort).thinnings(census.work(), shortlist.candidates.len());
        let sample = |thin: Option<_>| match thin {
            Some(thin) => Subject::sample(input, &census, thin, warm_up),
            None => Ok(None),
        };
        let prepare = || {
            let subject = sample(fine)?.unwrap_or_else(|| Subject::whole(input, &census, warm_up));
            anyhow::Ok((baseline(&subject, &options)?, subject))
        };
        let (prepared, rough) = rayon::join(prepare, || sample(rough));
        let (((uncached, figures), is_slowed), subject) = prepared?;
        let basis = subject.size;
        options.pace = uncached.pace;
        options.history = Some(Windows::Requests(basis.requests.div_ceil(WINDOWS)));

        let is_device_too_slow = self.is_device_too_slow(&subject, &options, figures);
        let (candidates, rough) = match is_device_too_slow {
            true => (&[][..], None),
            false => (&shortlist.candidates[..], rough?),
        };
        let search = Search {
            subject: &subject,
            work: census.work() / basis.thin.map_or(1, u64::from),
            options: &options,
            goal,
            candidates,
        };
        let findings = search.run(figures, rough.as_ref())?;

        let mut timed = options.clone();
        timed.pace = Some(Pace::Timed);
        let choice = goal.choose(&findings.measured()).filter(|_| is_slowed);
        let at_full_speed = choice.map(|choice| subject.attempt(choice.candidate, &timed));
        Ok(Study {
            keeps_up: at_full_speed.transpose()?.map(|t| !t.figures.overloaded),
            goal,
            options,
            census,
            shortlist,
            basis,
            uncached,
            findings,
            is_device_too_slow,
            is_slowed,
        })
    }

    fn check(&self, census: &Census, warm_up: u64) -> anyhow::Result<()> {
        let name = Printable(self.input.name());
        ensure!(
            census.lru.accesses() > 0,
            "{name} has no reads or writes to advise on; check any filter, or record while the \
             workload runs"
        );
        if self.goal.hit_ratio.is_some() && census.reads == 0 {
            return Err(usage(format_args!(
                "--target-hit-ratio counts reads, and {name} has none; use --target-latency"
            )));
        }
        if warm_up >= census.requests {
            return Err(usage(format_args!(
                "the warm-up takes all {} requests of the trace; give a shorter one",
                Grouped(census.requests)
            )));
        }
        Ok(())
    }

    /// Such a device can still seem to help, as a second disk with shorter seeks. That is no
    /// reason to run a cache.
    fn is_device_too_slow(
        &self,
        subject: &Subject<'_>,
        options: &Options,
        uncached: Figures,
    ) -> bool {
        let (disk, Some(device)) = (&self.disks.model, &self.disks.cache_device) else {
            return false;
        };
        if device.startup() < disk.startup() || device.transfer() < disk.transfer() {
            return false;
        }
        // It may yet be quicker at writing, which shows with all of the data on it.
        let (mut options, mut disks) = (options.clone(), self.disks.clone());
        disks.model = device.clone();
        options.storage = Storage::Modelled(Box::new(disks));
        // A device that is too small for that is judged by its reads alone.
        let cost = subject
            .uncached(&options)
            .ok()
            .map(|(_, moved)| moved.cost_ns);
        cost.is_none_or(|cost| cost >= uncached.cost_ns * (1.0 - LEAST_SAVING))
    }
}

/// The replay with no cache, and whether it had to be slowed. Waits in a backlog that never clears
/// grow with the trace's length, and would make any cache look a marvel.
fn baseline(subject: &Subject<'_>, options: &Options) -> anyhow::Result<((Report, Figures), bool)> {
    let replayed = subject.uncached(options)?;
    if options.pace.is_some() || !replayed.1.overloaded {
        return Ok((replayed, false));
    }
    let mut options = options.clone();
    options.pace = Some(Pace::Closed);
    let (mut report, figures) = subject.uncached(&options)?;
    // It would warn of what the closed pace does, which is why that was chosen.
    report.warnings = replayed.0.warnings;
    Ok(((report, figures), true))
}

impl Study {
    /// Whether even the advice's own figures come from a sample.
    pub(super) fn is_estimate(&self) -> bool {
        self.basis.thin.is_some()
    }

    pub(super) fn uncached_measures(&self) -> &Measures {
        &self.uncached.results[0].measures
    }

    /// What to deploy. `None` is no cache.
    pub(super) fn choice(&self) -> Option<&Trial> {
        self.goal.choose(&self.findings.measured())
    }

    /// The figures of the choice, be it no cache.
    pub(super) fn outcome(&self) -> Figures {
        (self.choice()).map_or(self.findings.uncached, |choice| choice.figures)
    }

    pub(super) fn is_target_met(&self) -> Option<bool> {
        (self.goal.has_target()).then(|| self.goal.is_met_by(&self.outcome()))
    }
}
