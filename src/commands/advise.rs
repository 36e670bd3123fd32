//! `blklab advise`.

use std::ffi::OsStr;
use std::num::{NonZeroU16, NonZeroU64};
use std::path::PathBuf;

use blklab_advisor::{Advice, AdviceSpec, Effort, Tool};
use blklab_base::{Bytes, Nanos};
use blklab_engine::{Pace, Raid};
use blklab_report::Report;
use clap::builder::{PossibleValue, TypedValueParser};

use super::fleet::FleetArgs;
use super::replay::pacing::pace_parser;
use crate::context::Context;
use crate::flags::one_of;
use crate::input::TraceArgs;
use crate::output::{self, HtmlArgs, OutputArgs};
use crate::resources::ResourceArgs;

const EXAMPLES: &str = "Examples:
  blklab advise db.blt
  blklab advise db.blt mail.blt build.blt --budget 1TiB
  blklab advise db.blt --budget 200GiB --no-write-back --html advice.html
  blklab advise db.blt --cache-drive 960GB --prices prices.toml --details
  blklab advise db.blt --script set-up
  blklab advise db.blt --target-latency 1ms --disk my-disk.toml --cache-disk ssd --tool lvmcache";

/// Say what to buy: a cache, flash or more IOPS, with its price, gain and risk
#[derive(clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("thin", |thin| thin.hide(true)))]
pub(crate) struct Args {
    #[command(flatten)]
    trace: TraceArgs,
    #[command(flatten)]
    goal: GoalArgs,
    #[command(flatten)]
    devices: DeviceArgs,
    #[command(flatten)]
    search: SearchArgs,
    #[command(flatten)]
    fleet: FleetArgs,
    #[command(flatten)]
    output: OutputArgs,
    /// Also print the waits by operation, what each option takes to run, and how it was found
    #[arg(long, help_heading = "Output", conflicts_with_all = ["json", "csv"])]
    details: bool,
    /// Print only this shell script for the best cache; blklab never runs it
    #[arg(long, help_heading = "Output", conflicts_with_all = ["json", "csv", "details", "html"])]
    script: Option<Script>,
    #[command(flatten)]
    html: HtmlArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Script {
    /// Check the machine, and build the cache
    SetUp,
    /// Write back what it holds, and remove it
    Undo,
    /// Bring the volume back after the cache's drive has died
    Recover,
    /// Put a new drive into its mirror
    ReplaceDrive,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Goal")]
struct GoalArgs {
    /// The largest cache to advise, such as 200GiB
    #[arg(long, value_name = "SIZE")]
    budget: Option<Bytes>,
    /// Find the smallest cache with at most this mean wait, such as 1ms
    #[arg(long, value_name = "TIME", value_parser = latency)]
    target_latency: Option<Nanos>,
    /// Find the smallest cache that serves this share of what is read, such as 90%
    #[arg(long, value_name = "SHARE", value_parser = hit_ratio)]
    target_hit_ratio: Option<f64>,
    /// Advise only caches whose failure loses no data
    #[arg(long)]
    no_write_back: bool,
    /// Advise only these [default: any]
    #[arg(long = "tool", value_name = "TOOL", value_delimiter = ',', value_parser = tool_parser())]
    tools: Vec<Tool>,
    /// A TOML file of what drives and volumes cost you [default: dated examples]
    #[arg(long, value_name = "FILE")]
    prices: Option<PathBuf>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Devices")]
struct DeviceArgs {
    /// The disk behind the cache: `recorded` to fit the trace's own latencies,
    /// a drive (hdd, ssd, nvme, ssd-dc, nvme-dc and more), a volume (gp3,
    /// gp2, io2, st1, pd-balanced, premium-v2, rbd), `linear:startup=T:transfer=T` or a file from
    /// `blklab calibrate` [default: recorded if the trace has latencies, else hdd]
    #[arg(long, value_name = "MODEL")]
    disk: Option<String>,
    /// Stripe the trace's devices over this many disks [default: one disk for each device]
    #[arg(long, value_name = "N")]
    disks: Option<NonZeroU16>,
    /// The RAID level of the --disks: 0, 1, 10, 5 or 6 [default: 0]
    #[arg(long, value_name = "LEVEL", requires = "disks")]
    raid: Option<Raid>,
    /// The device that the cache would be on, named in the same way, but not `recorded`
    #[arg(long, value_name = "MODEL", default_value = AdviceSpec::DEFAULT_CACHE_DISK)]
    cache_disk: String,
    /// Make the best of a drive of this size that you already have, such as 960GB
    #[arg(long, value_name = "SIZE")]
    cache_drive: Option<Bytes>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Search")]
struct SearchArgs {
    /// Replay the best few caches in full, where a long trace would get only estimates
    #[arg(long, conflicts_with = "exact")]
    confirm: bool,
    /// Replay every cache in full, however long it takes
    #[arg(long)]
    exact: bool,
    /// About how many requests the largest sample has [default: 600,000 small ones]
    #[arg(long, value_name = "N", conflicts_with = "exact")]
    sample_requests: Option<NonZeroU64>,
    /// The seed for the recorded disk's service times, and for the timers' phase in the ranges
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// When a request starts [default: as for replay, but closed if the disk cannot keep up]
    #[arg(long, value_parser = pace_parser())]
    pace: Option<Pace>,
    /// Let this many requests fill the cache before counting starts
    #[arg(long, value_name = "REQUESTS", default_value_t = 0)]
    warm_up: u64,
    #[command(flatten)]
    resources: ResourceArgs,
}

fn latency(text: &str) -> anyhow::Result<Nanos> {
    let time = text.parse()?;
    anyhow::ensure!(time > Nanos::ZERO, "give a time above zero, such as 1ms");
    Ok(time)
}

fn hit_ratio(text: &str) -> Result<f64, &'static str> {
    let percent = text.strip_suffix('%').and_then(|n| n.parse::<f64>().ok());
    let percent = percent.filter(|percent| *percent > 0.0 && *percent <= 100.0);
    Ok(percent.ok_or("give a percentage above 0% and up to 100%, such as 90%")? / 100.0)
}

fn tool_parser() -> impl TypedValueParser<Value = Tool> {
    one_of(
        &[Tool::Lvmcache, Tool::Bcache, Tool::OpenCas],
        |tool| match tool {
            Tool::Lvmcache => {
                PossibleValue::new("lvmcache").help("LVM's dm-cache and dm-writecache")
            }
            Tool::Bcache => PossibleValue::new("bcache"),
            _ => PossibleValue::new("open-cas"),
        },
    )
}

impl Script {
    fn of(self, advice: &Advice) -> anyhow::Result<&[String]> {
        let Some(cache) = &advice.recommended_option().cache else {
            anyhow::bail!("no cache is advised, so there is no script; drop --script to see why");
        };
        Ok(match self {
            Self::SetUp => &cache.scripts.set_up,
            Self::Undo => &cache.scripts.undo,
            Self::Recover => &cache.scripts.recover,
            Self::ReplaceDrive if cache.mirrored => &cache.scripts.replace_drive,
            Self::ReplaceDrive => anyhow::bail!(
                "the best cache has no mirror; if its drive dies, use --script recover"
            ),
        })
    }
}

impl Args {
    pub(crate) fn run(self, mut context: Context) -> anyhow::Result<()> {
        let spec = self.spec();
        if self.fleet.is_given() {
            if self.script.is_some() {
                return Err(crate::failure::usage(
                    "--script is for one volume; name only its trace",
                ));
            }
            let shown = (self.output.style(), &self.html);
            return self.fleet.run(spec, &self.search.resources, shown, context);
        }
        self.search.resources.apply(&mut context.lab)?;
        let job = spec.prepare(&context.lab)?;
        let models = spec.disk.iter().chain([&spec.cache_disk]).map(OsStr::new);
        let files: Vec<_> = models.chain(spec.prices.iter().map(OsStr::new)).collect();
        let file = self.html.open(job.input(), &files)?;
        let advice = job.run()?;
        let Some(script) = self.script else {
            return context.show(&advice, self.output.style(), file);
        };
        (advice.warnings(&context.front_end).into_iter()).for_each(output::warn);
        Ok(output::print(script.of(&advice)?.join("\n"))?)
    }

    fn spec(&self) -> AdviceSpec {
        let (goal, devices, search) = (&self.goal, &self.devices, &self.search);
        let mut spec = AdviceSpec::new(self.trace.spec());
        spec.budget = goal.budget;
        spec.target_latency = goal.target_latency;
        spec.target_hit_ratio = goal.target_hit_ratio;
        spec.no_write_back = goal.no_write_back;
        spec.tools.clone_from(&goal.tools);
        spec.disk.clone_from(&devices.disk);
        spec.disks = devices.disks;
        spec.raid = devices.raid;
        spec.cache_disk.clone_from(&devices.cache_disk);
        spec.effort = match (search.confirm, search.exact) {
            (_, true) => Effort::Exact,
            (true, _) => Effort::Confirm,
            _ => Effort::Quick,
        };
        spec.cache_drive = devices.cache_drive;
        spec.prices.clone_from(&goal.prices);
        (spec.sample_requests, spec.seed) = (search.sample_requests, search.seed);
        spec.pace = search.pace;
        spec.warm_up = search.warm_up;
        spec.charts = self.html.is_given();
        spec
    }
}
