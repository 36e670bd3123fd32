//! `blklab replay`.

pub(super) mod background;
pub(super) mod disks;
pub(super) mod pacing;
pub(super) mod target;

use std::cell::Cell;
use std::num::NonZeroUsize;
use std::sync::Arc;

use anyhow::{bail, ensure};
use blklab_base::{Bytes, CacheSize, Grouped, Nanos};
use blklab_disks::DiskModel;
use blklab_engine::{Breakdown, Options, Report, Storage, Trace, Verify};
use blklab_policy::Policy;
use blklab_tracefile::Source;

use self::background::{Survey, with_histories};
use self::disks::DiskArgs;
use self::pacing::PaceArgs;
use self::target::TargetArgs;
use crate::failure;
use crate::html::{HtmlArgs, PageFile};
use crate::input::{Input, TraceArgs};
use crate::output::{self, OutputArgs, Progress};
use crate::report::{Comparison, Measured};

const EXAMPLES: &str = "Examples:
  blklab replay db.blt -p none -p lru -p arc -p s3fifo -p opt -c 1%,10%,50%
  blklab replay db.blt -p lru -p sieve -c 64MiB,1GiB --disk none --json
  blklab replay db.blt -p lru -p arc -p arc+write-back -c 5%,20% --html report.html
  blklab replay db.blt -p none -p lru -c 10% --target scratch.img --allow-writes --map pack --verify";

/// Replay a trace against many caches at once
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    trace: TraceArgs,
    #[command(flatten)]
    caches: CacheArgs,
    #[command(flatten)]
    disks: DiskArgs,
    #[command(flatten)]
    targets: TargetArgs,
    #[command(flatten)]
    pacing: PaceArgs,
    #[command(flatten)]
    measuring: MeasureArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    html: HtmlArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Caches")]
struct CacheArgs {
    /// A policy, such as `arc` or `lru+readahead`; repeat it to compare. See `blklab policies`
    #[arg(short, long, required = true, value_delimiter = ',')]
    policy: Vec<String>,
    /// Sizes to try each policy at, such as `64MiB`, or `10%` of the trace's footprint
    #[arg(short, long, value_name = "SIZE", value_delimiter = ',')]
    cache_size: Vec<CacheSize>,
    /// The seed for policies that use randomness
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Measuring")]
struct MeasureArgs {
    /// Let this many requests fill the cache before counting starts
    #[arg(long, value_name = "REQUESTS", default_value_t = 0)]
    warm_up: u64,
    /// Break the counts down by device, op, process, cgroup, class, or a window such as `time:10s`
    #[arg(long, value_name = "WHAT")]
    by: Option<Breakdown>,
    /// Move real data through each cache, and check that every read returns the last write
    #[arg(long)]
    verify: bool,
    /// Threads to use; results do not depend on it [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// The memory budget; caches that do not fit in it together take more passes over the trace
    #[arg(long, value_name = "SIZE", default_value = "2GiB")]
    memory: Bytes,
}

impl Args {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        let policies = parse_policies(&self.caches.policy)?;
        let mut options = Options::default();
        options.seed = self.caches.seed;
        options.storage = self.disks.storage()?;
        self.pacing.apply(&mut options)?;
        self.measuring.apply(&mut options);

        let input = self.trace.prepare()?;
        let source = input.open()?;
        options.block_size = input.block_size(source.header());
        let files = Vec::from_iter(self.disks.models().chain(self.targets.paths()));
        let file = self.html.open(&input, &files)?;
        if self.targets.is_given() {
            return self.run_for_real(&input, source, &policies, options, file);
        }
        let unread = Cell::new(Some(source));
        let open = || unread.take().map_or_else(|| input.open(), Ok);
        let survey = file.as_ref().map(|_| Survey::take(open()?, &mut options));
        let survey = survey.transpose()?;
        let report = run(open, &policies, &self.caches.cache_size, &options)?;
        self.pacing.check_used(&report)?;
        let comparison = Comparison {
            trace: input.name(),
            disk: &self.disks.describe(&options.storage),
            policies: &policies,
            options: &options,
            report: &report,
        };
        let printed = comparison.print(self.output.style());
        let saved = file.zip(survey).map_or(Ok(()), |(file, survey)| {
            let report = &with_histories(&comparison, open)?;
            let comparison = Comparison {
                report,
                ..comparison
            };
            file.write(&comparison.page(survey.background(report), None))
        });
        check_verified(&report).and(saved).and(printed)
    }

    fn run_for_real(
        &self,
        input: &Input,
        source: Box<dyn Source>,
        policies: &[Policy],
        mut options: Options,
        file: Option<PageFile>,
    ) -> anyhow::Result<()> {
        let writable = self.targets.allows_writes();
        if self.measuring.verify && !writable {
            return Err(failure::usage(
                "--verify checks what was written to the target; add --allow-writes, or drop \
                 --target to check the policies on a model",
            ));
        }
        if self.disks.disk.is_none() {
            options.storage = Storage::None;
        }
        let targets = self.targets.claim(input, source, &options)?;
        if options.warm_up >= targets.requests().max(1) {
            return Err(failure::usage(format_args!(
                "the warm-up takes all {} requests of the trace; give a shorter one",
                Grouped(targets.requests())
            )));
        }
        let open = || Ok(targets.map(input.open()?));
        let replay = |options: &Options| run(open, policies, &self.caches.cache_size, options);
        let survey = file.as_ref().map(|_| Survey::take(open()?, &mut options));
        let survey = survey.transpose()?;

        // The model goes first, or else a replay that is stopped at once, so that a mistake in the
        // arguments is found before anything is written.
        let mut rehearsal = options.clone();
        let has_model = !matches!(options.storage, Storage::None);
        rehearsal.verify = Verify::Off;
        if !has_model {
            rehearsal.storage = DiskModel::linear(Nanos::ZERO, Nanos::ZERO).into();
            rehearsal.stop = Arc::new(true.into());
        }
        let rehearsed = replay(&rehearsal)?;
        self.pacing.check_used(&rehearsed)?;
        let model = self.disks.describe(&options.storage);

        for target in targets.summaries().iter().filter(|target| target.grows) {
            output::tell(format_args!("Filling {} to {}", target.path, target.bytes));
        }
        options.storage = Storage::Real(targets.clone());
        target::stop_on_signals(&options.stop)?;
        let report = replay(&options)?;
        let measured = Measured {
            targets: &targets,
            writable,
            mappings: self.targets.mappings(),
            modelled: (has_model && !report.stopped).then_some((model, rehearsed)),
        };
        let comparison = Comparison {
            trace: input.name(),
            disk: &measured.paths(),
            policies,
            options: &options,
            report: &report,
        };
        let printed = comparison.print_with(self.output.style(), Some(&measured));
        let saved = file.zip(survey).map_or(Ok(()), |(file, survey)| {
            file.write(&comparison.page(survey.background(&report), Some(&measured)))
        });
        // Wrong data is a failure even if the reader of the output has gone.
        check_verified(&report).and(saved).and(printed)?;
        ensure!(
            !report.stopped,
            "stopped by a signal, so the last result covers only part of the trace; no block was left dirty"
        );
        Ok(())
    }
}

impl MeasureArgs {
    fn apply(&self, options: &mut Options) {
        options.warm_up = self.warm_up;
        options.breakdown = self.by;
        options.verify = if self.verify {
            Verify::Reads
        } else {
            Verify::Off
        };
        options.threads = self.threads.unwrap_or(options.threads);
        options.memory = self.memory;
    }
}

pub(super) fn parse_policies(texts: &[impl AsRef<str>]) -> anyhow::Result<Vec<Policy>> {
    let registry = blklab_policies::registry();
    let parse = |text: &str| registry.parse(text).map_err(failure::usage);
    texts.iter().map(|text| parse(text.as_ref())).collect()
}

type Opened = Result<Box<dyn Source>, blklab_tracefile::Error>;

struct Watched<F> {
    open: F,
    progress: Progress,
}

impl<F: Fn() -> Opened> Trace for Watched<F> {
    fn open(&self) -> Opened {
        (self.open)()
    }

    fn progress(&self, share: f64) {
        self.progress.set(Some(share));
    }
}

/// Replays under a progress bar.
pub(super) fn run(
    open: impl Fn() -> Opened,
    policies: &[Policy],
    sizes: &[CacheSize],
    options: &Options,
) -> anyhow::Result<Report> {
    let progress = Progress::new("replaying");
    let trace = Watched { open, progress };
    blklab_engine::replay(&trace, policies, sizes, options).map_err(|error| {
        match error.is_usage() {
            true => failure::usage(error),
            false => error.into(),
        }
    })
}

fn check_verified(report: &Report) -> anyhow::Result<()> {
    for outcome in &report.results {
        if let Some(found) = outcome.measures.verification.as_ref()
            && found.mismatches > 0
        {
            bail!(
                "`{}` at {} gave wrong data for {} blocks, so the policy or the disk is at fault:\n  {}",
                outcome.policy,
                outcome.cache_bytes,
                Grouped(found.mismatches),
                found.first_mismatches.join("\n  ")
            );
        }
    }
    Ok(())
}
