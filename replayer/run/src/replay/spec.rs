//! The request for a replay, and how it is carried out.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use blklab_analysis::Summary;
use blklab_base::trace::{Origin, Trace};
use blklab_base::{
    Blocks, Bytes, CacheSize, Error, Event, Monitor, Nanos, Printable, Result, Setting,
};
use blklab_disks::DiskModel;
use blklab_engine::{Breakdown, Options, Report, Storage, Verify};
use blklab_policy::{Home, Policy};
use blklab_real::Access;
use serde::{Deserialize, Serialize};

use super::background::Background;
use super::disk_check::Watched;
use super::disks::DiskSpec;
use super::pacing::PaceSpec;
use super::result::{Measured, Modelled, ReplayResult};
use super::saved_io::SavedIo;
use super::target::TargetSpec;
use super::tier::TierSpec;
use super::warnings;
use crate::input::{Input, TraceSpec};
use crate::lab::{Job, Lab};
use crate::progress::Tracked;

/// About the share of what is left of a replay that each step before the last takes.
const FITTING: f64 = 0.2;
const SUMMARISING: f64 = 0.25;
const REHEARSING: f64 = 0.05;

/// The monitor for a step that takes `share` of the work of `lab`, which is left with the rest.
fn next_part(lab: &mut Lab, share: f64) -> Monitor {
    let part = lab.monitor.part(0.0..share);
    lab.monitor = lab.monitor.part(share..1.0);
    part
}

/// Asks for a trace to be replayed through every one of some policies at every one of some sizes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ReplaySpec {
    /// The trace.
    pub trace: TraceSpec,
    /// The policies, such as `arc` or `lru+readahead`.
    pub policies: Vec<String>,
    /// The sizes to try each at. There need be none if no policy has a size.
    pub sizes: Vec<CacheSize>,
    /// Tiers in memory above each of those caches, the lowest first. Each result is then
    /// [of the lowest tier](blklab_engine::Outcome::of_lowest_tier).
    pub above: Vec<TierSpec>,
    /// The modelled disks. With a `target`, a model that is named is replayed beside it.
    pub disks: DiskSpec,
    /// Real disks to replay onto.
    pub target: Option<TargetSpec>,
    /// When requests start.
    pub pacing: PaceSpec,
    /// The seed for policies that use randomness.
    pub seed: u64,
    /// How many requests fill the cache before counting starts.
    pub warm_up: u64,
    /// What to break the counts down by.
    pub by: Option<Breakdown>,
    /// Whether to move real data through each cache, and check that every read returns the last
    /// write. See [`ReplayResult::check_data`].
    pub verify: bool,
    /// Whether to gather what a page's charts show, which takes another pass over the trace.
    pub charts: bool,
    /// A .blt file in which to save the I/O that reaches the disks. There must be one cache.
    pub save_io: Option<PathBuf>,
}

impl ReplaySpec {
    /// `policies` at `sizes`, in front of a modelled hard disk.
    pub fn new(trace: TraceSpec, policies: &[&str], sizes: &[CacheSize]) -> Self {
        Self {
            trace,
            policies: policies.iter().map(|&name| name.to_owned()).collect(),
            sizes: sizes.to_vec(),
            ..Self::default()
        }
    }

    /// Replays the trace.
    pub fn run(&self, lab: &Lab) -> Result<ReplayResult> {
        self.prepare(lab)?.run()
    }

    /// Checks the request and opens its trace.
    pub fn prepare<'a>(&'a self, lab: &'a Lab) -> Result<Job<'a, ReplayResult>> {
        let mut input = None;
        let mut replay = Replay::new(self, lab, || self.storage(lab, &mut input))?;
        let (input, rest) = input.map_or_else(|| lab.open(&self.trace), Ok)?;
        replay.lab = rest;
        replay.saved_io = replay.open_saved_io(&input)?;
        Ok(Job::new(input, |input| replay.run(input)))
    }

    /// Replays `input` on `storage`, which stand for the trace and the disks that this names. A
    /// pipe, or a disk file in one, cannot be read a second time.
    #[doc(hidden)]
    pub fn run_with(&self, lab: &Lab, input: &Input, storage: Storage) -> Result<ReplayResult> {
        Replay::new(self, lab, || Ok(storage))?.run(input)
    }

    /// The engine's options, but for the block size, which depends on the trace.
    pub fn options(&self, lab: &Lab) -> Result<Options> {
        self.options_with(lab, self.disks.storage()?)
    }

    /// The open trace and those options, with the recorded disk fitted if it is named.
    pub fn open(&self, lab: &Lab) -> Result<(Input, Options)> {
        let mut input = None;
        let options = self.options_with(lab, self.storage(lab, &mut input)?)?;
        let (input, _) = input.map_or_else(|| lab.open(&self.trace), Ok)?;
        Ok((input, options))
    }

    /// The modelled disks. If they need the trace, it is left open in `input`, with the lab for
    /// the rest of the job.
    fn storage(&self, lab: &Lab, input: &mut Option<(Input, Lab)>) -> Result<Storage> {
        self.disks.storage_with(Path::new(""), || {
            if self.target.is_some() {
                let (disk, target) = (Setting::Disk, Setting::Target);
                return Err(Error::usage(format_args!(
                    "{disk} recorded models the traced device, not the {target}; drop one of them"
                )));
            }
            let (input, lab) = input.insert(lab.open(&self.trace)?);
            input.recorded_disk(&next_part(lab, FITTING))
        })
    }

    fn options_with(&self, lab: &Lab, storage: Storage) -> Result<Options> {
        let mut options = lab.options();
        options.storage = self.trace.thinned(storage);
        let above = self.above.iter().map(|tier| tier.build(lab));
        options.above = above.collect::<Result<_>>()?;
        self.pacing.apply(&mut options)?;
        (options.seed, options.warm_up) = (self.seed, self.warm_up);
        options.breakdown = self.by;
        if self.verify {
            options.verify = Verify::Reads;
        }
        Ok(options)
    }
}

/// A request whose policies and disks have been built.
struct Replay<'a> {
    spec: &'a ReplaySpec,
    /// Its monitor is for what is left of the job.
    lab: Lab,
    policies: Vec<Policy>,
    options: Options,
    saved_io: Option<SavedIo>,
}

impl<'a> Replay<'a> {
    fn new(
        spec: &'a ReplaySpec,
        lab: &'a Lab,
        storage: impl FnOnce() -> Result<Storage>,
    ) -> Result<Self> {
        Ok(Self {
            spec,
            lab: lab.clone(),
            policies: lab.policies(&spec.policies)?,
            options: spec.options_with(lab, storage()?)?,
            saved_io: None,
        })
    }

    fn open_saved_io(&self, input: &Input) -> Result<Option<SavedIo>> {
        use Setting::{CacheSize, Disk, Policy, SaveIo};
        let spec = self.spec;
        let Some(path) = &spec.save_io else {
            return Ok(None);
        };
        let caches = spec.policies.len() * spec.sizes.len().max(1);
        if caches > 1 {
            return Err(Error::usage(format_args!(
                "{SaveIo} saves the I/O beneath exactly one cache, and this replay has {caches}; \
                 give one {Policy} and one {CacheSize}"
            )));
        }
        if self.options.storage == Storage::None && spec.target.is_none() {
            return Err(Error::usage(format_args!(
                "{SaveIo} needs a disk to give the I/O its times; drop {Disk} none"
            )));
        }
        let models = spec.disks.disk.iter().chain(&spec.disks.cache_disk);
        let targets = spec
            .target
            .iter()
            .flat_map(|target| target.paths.iter().chain(&target.cache));
        let settings = models.map(OsStr::new).chain(targets.map(OsStr::new));
        SavedIo::open(path, input, &settings.collect::<Vec<_>>()).map(Some)
    }

    fn run(mut self, input: &Input) -> Result<ReplayResult> {
        self.options.block_size = input.block_size(input.open()?.header());
        if let Some(target) = &self.spec.target {
            return self.run_on_target(input, target);
        }
        let summary = self.summarise(input)?;
        let (watched, disk) = (Watched::new(input), self.spec.disks.describe());
        let is_counting = self.options.storage == Storage::None;
        let trace: &dyn Trace = if is_counting { input } else { &watched };
        let origin = Origin::Modelled(self.describe(input, &disk));
        let report = self.play_and_save(trace, origin)?;
        let mut result = self.result(input, disk, report, summary);
        if let Some(waits) = watched.into_waits().filter(|_| !result.stopped) {
            let mut outcomes = result.results.iter();
            let uncached = outcomes.find(|outcome| {
                result
                    .policies
                    .get(&outcome.policy)
                    .is_some_and(|kind| kind.uncached)
            });
            let uncached = uncached.map(|outcome| &outcome.measures);
            let warning =
                waits.warning(self.spec.disks.name(), &self.options, result.pace, uncached);
            result.warnings.extend(warning);
        }
        Ok(result)
    }

    fn run_on_target(mut self, input: &Input, target: &TargetSpec) -> Result<ReplayResult> {
        let (spec, monitor) = (self.spec, self.lab.monitor.clone());
        self.check_target(target)?;
        let has_model = spec.disks.disk.is_some() && !matches!(self.options.storage, Storage::None);
        if !has_model {
            self.options.storage = Storage::None;
        }
        let cache_size = match target.cache {
            Some(_) => self.room_for_caches(input)?,
            None => Bytes::ZERO,
        };
        let targets = target.claim(input, &self.options, cache_size)?;
        if spec.warm_up >= targets.requests().max(1) {
            return Err(warnings::warm_up_too_long(targets.requests()));
        }
        let mapped = || Ok(targets.map(input.open()?));
        let summary = self.summarise(&mapped)?;

        // The model goes first, or else a replay that is stopped at once, so that a mistake in the
        // request is found before anything is written.
        let mut rehearsal = self.options.clone();
        rehearsal.verify = Verify::Off;
        if !has_model {
            rehearsal.storage = DiskModel::linear(Nanos::ZERO, Nanos::ZERO).into();
            rehearsal.stop = Arc::new(true.into());
        }
        let part = next_part(&mut self.lab, REHEARSING);
        let rehearsed = self.play(&mapped, &rehearsal, &part)?;
        spec.pacing.check_used(rehearsed.pace)?;
        monitor.check()?;

        let summaries = targets
            .summaries()
            .into_iter()
            .chain(targets.cache_summary());
        for target in summaries.filter(|target| target.grows) {
            monitor.send(Event::Notice(&format!(
                "Filling {} to {}",
                target.path, target.bytes
            )));
        }
        self.options.storage = Storage::Real(targets.clone());
        monitor.send(Event::CleanupNeeded);
        let paths: Vec<_> = target
            .paths
            .iter()
            .map(|path| path.to_string_lossy())
            .collect();
        let origin = Origin::Measured(self.describe(input, &paths.join(", ")));
        let report = self.play_and_save(&mapped, origin)?;
        let modelled = (has_model && !report.stopped).then(|| Modelled {
            disk: spec.disks.describe(),
            results: rehearsed.results,
        });
        let measured = Measured::new(&targets, target, modelled);
        let mut result = self.result(input, measured.paths(), report, summary);
        let more = warnings::of_targets(&targets, &measured, &result);
        result.warnings.extend(more);
        result.measured = Some(measured);
        Ok(result)
    }

    /// How much of a real device the largest cache takes. Refuses those that cannot be on one.
    fn room_for_caches(&self, input: &Input) -> Result<Bytes> {
        use Setting::{Above, CacheTarget};
        let (sizes, block_size) = (&self.spec.sizes, self.options.block_size);
        let mut footprint = Blocks::ZERO;
        if sizes.iter().any(|size| size.needs_footprint()) {
            let mut questions = self.lab.questions();
            (questions.block_size, questions.footprint) = (Some(block_size), true);
            let summary = Summary::of(input, &questions, &self.lab.monitor)?;
            footprint = summary.footprint.unwrap_or_default();
        }
        let mut room = Bytes::ZERO;
        for policy in self.policies.iter().filter(|policy| !policy.is_uncached()) {
            let name = Printable(policy.text());
            if policy.home() == Some(Home::Memory) {
                return Err(Error::usage(format_args!(
                    "`{name}` lives in memory, and cannot be put on a device; replay it without \
                     {CacheTarget}, or put it over the device's cache with {Above}"
                )));
            } else if policy.is_sizeless() {
                return Err(Error::usage(format_args!(
                    "`{name}` has no size, so no device can hold it; replay it without {CacheTarget}"
                )));
            }
            for size in sizes {
                let blocks = policy.capacity(size.blocks(block_size, footprint));
                room = room.max(policy.device_size(blocks, block_size));
            }
        }
        Ok(room)
    }

    fn check_target(&self, target: &TargetSpec) -> Result<()> {
        use Setting::{AllowWrites, CacheDisk, DataPaths, Disks, Target, Verify};
        let problem = if target.paths.is_empty() {
            format!("{Target} names no device or file; name one, or leave it out")
        } else if self.spec.disks.needs_model() {
            format!("{Disks}, {CacheDisk} and {DataPaths} apply only to models; drop {Target}")
        } else if self.spec.verify && target.access == Access::Read {
            format!(
                "{Verify} checks what was written to the target; add {AllowWrites}, or drop \
                 {Target} to check the policies on a model"
            )
        } else {
            return Ok(());
        };
        Err(Error::usage(problem))
    }

    /// The first pass that charts need, which also chooses the windows of their histories.
    fn summarise(&mut self, trace: &dyn Trace) -> Result<Option<Summary>> {
        if !self.spec.charts {
            return Ok(None);
        }
        let monitor = next_part(&mut self.lab, SUMMARISING);
        Background::summarise(trace.open()?, &mut self.options, &monitor).map(Some)
    }

    /// Its first cache in a few words, such as `db.blt through lru of 1 GiB on hdd`.
    fn describe(&self, input: &Input, disk: &str) -> String {
        let policy = self.policies.first().map_or("", |policy| policy.text());
        let size = match self.spec.sizes.first() {
            Some(CacheSize::Bytes(size)) => format!(" of {size}"),
            Some(CacheSize::Share(millionths)) => format!(" of {}%", *millionths as f64 / 1e6),
            None => String::new(),
        };
        format!("{} through {policy}{size} on {disk}", input.name())
    }

    /// The replay whose results are reported. If its I/O is saved, that has `origin`.
    fn play_and_save(&mut self, trace: &dyn Trace, origin: Origin) -> Result<Report> {
        let saved_io = self.saved_io.take();
        let play = |log| {
            let mut options = self.options.clone();
            options.disk_log = log;
            let report = self.play(trace, &options, &self.lab.monitor)?;
            self.spec.pacing.check_used(report.pace)?;
            Ok(report)
        };
        match saved_io {
            Some(file) => file.save(origin, |log| play(Some(log))),
            None => play(None),
        }
    }

    fn play(&self, trace: &dyn Trace, options: &Options, monitor: &Monitor) -> Result<Report> {
        let trace = Tracked::new(trace, monitor, "replaying");
        Ok(blklab_engine::replay(
            &trace,
            &self.policies,
            &self.spec.sizes,
            options,
        )?)
    }

    fn result(
        &self,
        input: &Input,
        disk: String,
        report: Report,
        summary: Option<Summary>,
    ) -> ReplayResult {
        let background = summary.and_then(|summary| Background::of(&summary, &report));
        let mut result =
            ReplayResult::new(input.name(), disk, &self.policies, &self.options, &report);
        result.warnings = warnings::of_replay(&report, &self.policies, &result);
        let above = self.options.above.iter();
        (result.warnings).extend(above.filter_map(|(policy, _)| warnings::what_if_warning(policy)));
        result.background = background;
        result
    }
}
