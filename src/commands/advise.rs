//! `blklab advise`.

use std::ffi::OsStr;
use std::num::NonZeroU16;

use blklab_advisor::{AdviceSpec, Effort, Tool};
use blklab_base::{Bytes, Nanos};
use blklab_engine::{Pace, Raid};
use blklab_run::DiskSpec;
use clap::builder::{PossibleValue, TypedValueParser};

use super::replay::pacing::pace_parser;
use crate::context::Context;
use crate::flags::one_of;
use crate::input::TraceArgs;
use crate::output::{HtmlArgs, OutputArgs};
use crate::resources::ResourceArgs;

const EXAMPLES: &str = "Examples:
  blklab advise db.blt
  blklab advise db.blt --budget 200GiB --no-write-back --html advice.html
  blklab advise db.blt --target-latency 1ms --disk my-disk.toml --cache-disk ssd --tool lvmcache";

/// Say which cache to deploy, how big, and in which write mode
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
    output: OutputArgs,
    #[command(flatten)]
    html: HtmlArgs,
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
}

#[derive(clap::Args)]
#[command(next_help_heading = "Devices")]
struct DeviceArgs {
    /// The disk behind the cache: `recorded` to fit the trace's own latencies,
    /// a drive (hdd, ssd, nvme, ssd-dc, nvme-dc and more), a volume (gp3,
    /// gp2, io2, st1, pd-balanced, premium-v2, rbd), `linear:startup=T:transfer=T` or a file from
    /// `blklab calibrate`
    #[arg(long, value_name = "MODEL", default_value = DiskSpec::DEFAULT_DISK)]
    disk: String,
    /// Stripe the trace's devices over this many disks [default: one disk for each device]
    #[arg(long, value_name = "N")]
    disks: Option<NonZeroU16>,
    /// The RAID level of the --disks: 0, 1, 10, 5 or 6 [default: 0]
    #[arg(long, value_name = "LEVEL", requires = "disks")]
    raid: Option<Raid>,
    /// The device that the cache would be on, named in the same way, but not `recorded`
    #[arg(long, value_name = "MODEL", default_value = AdviceSpec::DEFAULT_CACHE_DISK)]
    cache_disk: String,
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

impl Args {
    pub(crate) fn run(self, mut context: Context) -> anyhow::Result<()> {
        self.search.resources.apply(&mut context.lab)?;
        let spec = self.spec();
        let job = spec.prepare(&context.lab)?;
        let models = [&spec.disk, &spec.cache_disk].map(OsStr::new);
        let file = self.html.open(job.input(), &models)?;
        context.show(&job.run()?, self.output.style(), file)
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
        spec.pace = search.pace;
        spec.warm_up = search.warm_up;
        spec.charts = self.html.is_given();
        spec
    }
}
