//! The question for the advisor.

use std::num::{NonZeroU16, NonZeroU64};
use std::path::{Path, PathBuf};

use blklab_base::trace::{Batch, Request};
use blklab_base::{Bytes, Error, Nanos, Result, Setting};
use blklab_disks::DiskModel;
use blklab_engine::{ModelledDisks, Pace, Raid, Storage};
use blklab_run::{DiskSpec, Input, Job, Lab, ReplaySpec, TraceSpec};
use serde::{Deserialize, Serialize};

use crate::advice::Advice;
use crate::candidate::Tool;
use crate::effort::Effort;
use crate::facts::TraceFacts;
use crate::memory::Memory;
use crate::prices::{DriveClass, Prices};
use crate::study::Question;

/// So many requests show whether a trace has latencies.
const FIRST_LOOK: usize = 65_536;
/// How many requests the excerpts of a long trace have.
const EXCERPTED: u64 = 262_144;
/// About the share of the time that the first pass over a long trace takes.
const FIRST_PASS_SHARE: f64 = 0.4;

/// What is built before the trace is opened.
struct Checked {
    disks: ModelledDisks,
    prices: Prices,
    cache_drive: DriveClass,
}

/// Asks what to do about a trace's storage. With no target, the cache is the size after which more
/// stops paying.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct AdviceSpec {
    /// The trace.
    pub trace: TraceSpec,
    /// The largest cache to advise.
    pub budget: Option<Bytes>,
    /// Find the smallest cache with at most this mean wait.
    pub target_latency: Option<Nanos>,
    /// Find the smallest cache that serves this share of what is read, above 0 and at most 1.
    pub target_hit_ratio: Option<f64>,
    /// Advise only caches whose failure loses no data.
    pub no_write_back: bool,
    /// Advise only these tools, or any if there are none.
    pub tools: Vec<Tool>,
    /// The model of the disk behind the cache, named as in a [`DiskSpec`]. By default it is the
    /// recorded one if the trace has latencies, and otherwise a hard disk.
    pub disk: Option<String>,
    /// How many disks the trace's devices are striped over. By default each has its own.
    pub disks: Option<NonZeroU16>,
    /// The RAID level of those disks. By default 0.
    pub raid: Option<Raid>,
    /// The model of the device that the cache would be on.
    pub cache_disk: String,
    /// The size of a drive that is there already, for the cache.
    pub cache_drive: Option<Bytes>,
    /// A price file. By default the prices are [examples](Prices::examples).
    pub prices: Option<PathBuf>,
    /// How much of a long trace to replay.
    pub effort: Effort,
    /// About how many requests the largest sample has. By default that depends on their sizes.
    pub sample_requests: Option<NonZeroU64>,
    /// The seed for the recorded disk's draws, and for the phase at which timers are tried.
    pub seed: u64,
    /// When requests start. By default as in a replay, but closed if the disk cannot keep up.
    pub pace: Option<Pace>,
    /// How many requests fill the cache before counting starts.
    pub warm_up: u64,
    /// Whether to gather what a page's charts show.
    pub charts: bool,
}

impl Default for AdviceSpec {
    fn default() -> Self {
        Self::new(TraceSpec::default())
    }
}

impl AdviceSpec {
    /// The cache's device, unless another is named.
    pub const DEFAULT_CACHE_DISK: &str = "nvme";

    /// For `trace`, with a cache on NVMe.
    pub fn new(trace: TraceSpec) -> Self {
        Self {
            trace,
            budget: None,
            target_latency: None,
            target_hit_ratio: None,
            no_write_back: false,
            tools: Vec::new(),
            disk: None,
            disks: None,
            raid: None,
            cache_disk: Self::DEFAULT_CACHE_DISK.to_owned(),
            cache_drive: None,
            prices: None,
            effort: Effort::default(),
            sample_requests: None,
            seed: 0,
            pace: None,
            warm_up: 0,
            charts: false,
        }
    }

    /// Searches for the advice. The lab needs the policies that model Linux's caches.
    pub fn run(&self, lab: &Lab) -> Result<Advice> {
        self.prepare(lab)?.run()
    }

    /// Checks the question and opens its trace.
    pub fn prepare<'a>(&'a self, lab: &'a Lab) -> Result<Job<'a, Advice>> {
        let checked = self.check()?;
        let (input, lab) = lab.open(&self.trace)?;
        Ok(Job::new(input, move |input| {
            self.advise(&lab, input, checked)
        }))
    }

    /// Searches for the advice on `input`, which stands for the trace that this names.
    pub fn run_on(&self, lab: &Lab, input: &Input) -> Result<Advice> {
        self.advise(lab, input, self.check()?)
    }

    /// Finds the mistakes that need no trace, and gives the prices.
    pub(crate) fn checked_prices(&self) -> Result<Prices> {
        Ok(self.check()?.prices)
    }

    /// Finds the mistakes that need no trace.
    fn check(&self) -> Result<Checked> {
        self.check_goal()?;
        if self.trace.thin.is_some() {
            let thin = Setting::Thin;
            return Err(Error::usage(format_args!(
                "advise thins a long trace itself; drop {thin}"
            )));
        }
        let disk = self.disk.as_deref().unwrap_or(DiskSpec::DEFAULT_DISK);
        let needs_models = || {
            Error::usage(format_args!(
                "advice rests on how long requests wait, so {} and {} need models, such as hdd and \
                 ssd; `blklab mrc` counts hits alone",
                Setting::Disk,
                Setting::CacheDisk
            ))
        };
        if disk == "none" || self.cache_disk == "none" {
            return Err(needs_models());
        }
        // The recorded disk takes this one's place once it is fitted.
        let unfitted = || Ok(DiskModel::linear(Nanos::ZERO, Nanos::ZERO));
        let storage = self
            .template(disk)
            .disks
            .storage_with(Path::new(""), unfitted)?;
        let Storage::Modelled(disks) = storage else {
            return Err(needs_models());
        };
        let prices = self
            .prices
            .as_deref()
            .map_or_else(|| Ok(Prices::examples()), Prices::load)?;
        Ok(Checked {
            cache_drive: prices.cache_drive(&self.cache_disk, disk, self.cache_drive.is_some())?,
            disks: *disks,
            prices,
        })
    }

    fn check_goal(&self) -> Result<()> {
        let is_share = |share: f64| share > 0.0 && share <= 1.0;
        let problem = if self.target_latency == Some(Nanos::ZERO) {
            format!(
                "{} is zero; give a time such as 1ms",
                Setting::TargetLatency
            )
        } else if let Some(share) = self.target_hit_ratio.filter(|share| !is_share(*share)) {
            format!(
                "{} is {share}; give a share above 0 and at most 1",
                Setting::TargetHitRatio
            )
        } else {
            return Ok(());
        };
        Err(Error::usage(problem))
    }

    /// What all of the search's replays on `disk` have in common.
    pub(crate) fn template(&self, disk: &str) -> ReplaySpec {
        let mut spec = ReplaySpec::new(self.trace.clone(), &[], &[]);
        spec.disks.disk = Some(disk.to_owned());
        spec.disks.disks = self.disks;
        spec.disks.raid = self.raid;
        spec.disks.cache_disk = Some(self.cache_disk.clone());
        (spec.pacing.pace, spec.warm_up, spec.seed) = (self.pace, self.warm_up, self.seed);
        spec
    }

    /// Whether the disk is to be fitted to the trace. By default it is if the trace starts with
    /// latencies.
    fn fits_disk(&self, input: &Input) -> Result<bool> {
        if self.disk.is_some() || self.disks.is_some() {
            return Ok(self.disk.as_deref() == Some(DiskSpec::RECORDED));
        }
        let (mut source, mut batch) = (input.open()?, Batch::default());
        let (mut requests, mut timed) = (0, 0);
        while requests < FIRST_LOOK && source.read(&mut batch)? {
            let is_timed = |request: &&Request| request.latency() > Some(Nanos::ZERO);
            requests += batch.requests.len();
            timed += batch.requests.iter().filter(is_timed).count();
        }
        Ok(timed * 10 > requests)
    }

    fn advise(&self, lab: &Lab, input: &Input, checked: Checked) -> Result<Advice> {
        let fits_disk = self.fits_disk(input)?;
        let memory = Memory::new(lab.memory, fits_disk)?;
        let first_pass = match self.effort {
            Effort::Quick => FIRST_PASS_SHARE,
            _ => FIRST_PASS_SHARE / 10.0,
        };
        let (scanning, silent) = (lab.monitor.part(0.0..first_pass), lab.monitor.silent());
        let excerpted = EXCERPTED.min(memory.sample_requests());
        let scan = || TraceFacts::take(input, excerpted, self.charts, &scanning);
        let fit = || fits_disk.then(|| input.recorded_disk(&silent));
        let pool = rayon::ThreadPoolBuilder::new().num_threads(lab.threads.get().min(2));
        let (facts, fitted) = pool.build().map_err(Error::wrap)?.join(scan, fit);
        let facts = facts?;

        let (mut disks, mut unfitted) = (checked.disks, None);
        let mut disk = self.disk.as_deref().unwrap_or(DiskSpec::DEFAULT_DISK);
        match fitted {
            Some(Ok(model)) => (disks.model, disk) = (model, DiskSpec::RECORDED),
            Some(Err(error)) if self.disk.is_some() => return Err(error),
            Some(Err(error)) => {
                unfitted = Some(format!("{error}. The advice is for `{disk}` instead"))
            }
            None => {}
        }
        let mut options = lab.options();
        (options.block_size, options.pace, options.seed) = (facts.block, self.pace, self.seed);
        options.memory = memory.for_replays();
        let question = Question {
            spec: self,
            lab: &lab.part(first_pass..1.0),
            input,
            facts,
            memory,
            disk: disk.to_owned(),
            disks,
            options,
            prices: &checked.prices,
            cache_drive: checked.cache_drive,
            unfitted,
        };
        question.advise()
    }
}
