//! `blklab demo`.

use blklab_base::CacheSize;
use blklab_disks::DiskModel;
use blklab_engine::Options;
use blklab_tracefile::ReadOptions;

use super::replay::{self, background::Survey};
use crate::html::HtmlArgs;
use crate::output::{self, OutputArgs, Style};
use crate::report::Comparison;

/// `cargo xtask demo-capture` records it.
const CAPTURE: &[u8] = include_bytes!("../../assets/demo.blt");
const NAME: &str = "demo.blt";
const POLICIES: [&str; 6] = ["none", "lru", "arc", "s3fifo", "lirs", "opt"];
const SIZES: [&str; 2] = ["10%", "50%"];
const DISK: &str = "hdd";

const INTRODUCTION: &str = "\
SQLite, with 12 MiB of memory for a 64 MiB table, was recorded with `blklab record`.
Here that capture is replayed through several caches in front of a modelled hard disk.
";

/// Compare caches on a built-in capture of a real database
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  blklab demo\n  blklab demo --html report.html")]
pub(crate) struct Args {
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    html: HtmlArgs,
}

impl Args {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        let policies = replay::parse_policies(&POLICIES)?;
        let sizes: Result<Vec<CacheSize>, _> = SIZES.into_iter().map(str::parse).collect();
        let mut options = Options::default();
        options.storage = DiskModel::parse(DISK)?.into();
        let open = || ReadOptions::default().open_bytes(NAME, CAPTURE);
        let file = self.html.open_beside(&[], &[])?;
        let survey = file.as_ref().map(|_| Survey::take(open()?, &mut options));
        let survey = survey.transpose()?;
        let report = replay::run(open, &policies, &sizes?, &options)?;

        let for_people = self.output.style() == Style::Table;
        let comparison = Comparison {
            trace: NAME,
            disk: DISK,
            policies: &policies,
            options: &options,
            report: &report,
        };
        if let Some((file, survey)) = file.zip(survey) {
            file.write(&comparison.page(survey.background(&report), None))?;
        }
        if for_people {
            output::print(INTRODUCTION)?;
        }
        comparison.print(self.output.style())?;
        if for_people {
            output::print(format_args!(
                "\nTo do the same for your own workload:\n  \
                 sudo blklab record -d /path/to/its/data -o my.blt --duration 10m\n  \
                 blklab replay my.blt -p {} -c {} --disk {DISK}",
                POLICIES.join(" -p "),
                SIZES.join(",")
            ))?;
        }
        Ok(())
    }
}
