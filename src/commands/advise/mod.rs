//! `blklab advise`.

mod candidate;
mod caveats;
mod census;
mod fields;
mod goal;
mod page;
mod replay_line;
mod search;
mod settings;
mod shortlist;
mod study;
mod subject;
mod trial;
mod view;
mod wording;

use std::ffi::OsStr;
use std::num::{NonZeroU16, NonZeroUsize};

use blklab_base::{Bytes, Nanos};
use blklab_engine::{Array, ModelledDisks, Options, Pace, Storage};

use self::candidate::Tool;
use self::goal::Goal;
use self::replay_line::replay_line;
use self::search::Effort;
use self::shortlist::Limits;
use self::study::Question;
use self::subject::Size;
use self::view::Advice;
use super::replay::disks::{DEFAULT_DISK, DEFAULT_STRIPE, parse_model};
use super::replay::pacing::pace_parser;
use crate::failure::usage;
use crate::html::{HtmlArgs, PageFile};
use crate::input::TraceArgs;
use crate::output::OutputArgs;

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
    wishes: WishArgs,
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
struct WishArgs {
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
    #[arg(long = "tool", value_name = "TOOL", value_delimiter = ',')]
    tools: Vec<Tool>,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Devices")]
struct DeviceArgs {
    /// The disk behind the cache: a preset (hdd, ssd, nvme and more),
    /// `linear:startup=T:transfer=T` or a file from `blklab calibrate`
    #[arg(long, value_name = "MODEL", default_value = DEFAULT_DISK)]
    disk: String,
    /// Stripe the trace's devices over this many disks [default: one disk for each device]
    #[arg(long, value_name = "N")]
    disks: Option<NonZeroU16>,
    /// The device that the cache would be on, named in the same way
    #[arg(long, value_name = "MODEL", default_value = "nvme")]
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
    /// Threads to use; the advice does not depend on it [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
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

impl DeviceArgs {
    fn models(&self) -> anyhow::Result<ModelledDisks> {
        if self.disk == "none" || self.cache_disk == "none" {
            return Err(usage(
                "advice rests on how long requests wait, so --disk and --cache-disk need models, \
                 such as hdd and ssd; `blklab mrc` counts hits alone",
            ));
        }
        let mut disks = ModelledDisks::from(parse_model(&self.disk)?);
        disks.array = self.disks.map(|count| Array::new(count, DEFAULT_STRIPE));
        disks.cache_device = Some(parse_model(&self.cache_disk)?);
        Ok(disks)
    }

    fn describe(&self) -> String {
        let array = self.disks.map(|count| format!(" x {count}"));
        format!("{}{}", self.disk, array.unwrap_or_default())
    }

    /// As `replay` takes them.
    fn arguments(&self) -> Vec<String> {
        let mut words = vec![format!("--disk={}", self.disk)];
        words.extend(self.disks.map(|count| format!("--disks={count}")));
        words.push(format!("--cache-disk={}", self.cache_disk));
        words
    }
}

impl Args {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        let (wishes, devices) = (&self.wishes, &self.devices);
        if self.trace.thin.is_some() {
            return Err(usage("advise thins a long trace itself; drop --thin"));
        }
        let disks = devices.models()?;
        let input = self.trace.prepare()?;
        let models = [&devices.disk, &devices.cache_disk].map(OsStr::new);
        let file = self.html.open(&input, &models)?;

        let mut options = Options::default();
        options.block_size = input.block_size(input.open()?.header());
        options.storage = Storage::Modelled(Box::new(disks.clone()));
        (options.pace, options.warm_up) = (self.search.pace, self.search.warm_up);
        let threads = self.search.threads.unwrap_or(options.threads);
        // Each cache has a replay, and so a thread, to itself.
        (options.threads, options.memory) = (NonZeroUsize::MIN, Bytes::MAX);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.get());
        let pool = pool.build()?;

        let question = Question {
            input: &input,
            disks: &disks,
            limits: Limits {
                tools: &wishes.tools,
                allows_dirty_data: !wishes.no_write_back,
                budget: wishes.budget,
                room: disks.cache_device.as_ref().and_then(|d| d.capacity()),
            },
            goal: Goal {
                budget: wishes.budget,
                latency: wishes.target_latency,
                hit_ratio: wishes.target_hit_ratio,
            },
            effort: match (self.search.confirm, self.search.exact) {
                (_, true) => Effort::Exact,
                (true, _) => Effort::Confirm,
                _ => Effort::Quick,
            },
        };
        let study = pool.install(|| question.study(options))?;
        let line = |basis| replay_line(&study, basis, &devices.arguments());
        let advice = Advice {
            study: &study,
            disk: devices.describe(),
            cache_disk: &devices.cache_disk,
            replay: line(study.basis),
            full_replay: line(Size::whole(&study.census, self.search.warm_up)),
        };
        let printed = advice.print(self.output.style());
        let save = |file: PageFile| file.write(&pool.install(|| advice.page(&input))?);
        file.map_or(Ok(()), save).and(printed)
    }
}
