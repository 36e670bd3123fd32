//! `blklab demo`.

use blklab_base::{CacheSize, Concern};
use blklab_run::{Input, ReplaySpec, TraceSpec};

use crate::context::Context;
use crate::output::{self, HtmlArgs, OutputArgs, Style};
use crate::resources::ResourceArgs;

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
    resources: ResourceArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    html: HtmlArgs,
}

impl Args {
    pub(crate) fn run(self, mut context: Context) -> anyhow::Result<()> {
        self.resources.apply(&mut context.lab)?;
        let sizes: Result<Vec<CacheSize>, _> = SIZES.into_iter().map(str::parse).collect();
        let mut spec = ReplaySpec::new(TraceSpec::new(NAME), &POLICIES, &sizes?);
        spec.disks.disk = Some(DISK.to_owned());
        spec.charts = self.html.is_given();
        let file = self.html.open_beside(&[], &[])?;
        let input = Input::from_bytes(NAME, CAPTURE);
        let mut result = spec.run_with(&context.lab, &input, spec.disks.storage()?)?;
        // The introduction says that the disk is another than the recorded one.
        result
            .warnings
            .retain(|warning| warning.kind != Concern::WrongDisk);

        let for_people = self.output.style() == Style::Table;
        // A closed pipe must not cost the page.
        let introduced = if for_people {
            output::print(INTRODUCTION)
        } else {
            Ok(())
        };
        context.show(&result, self.output.style(), file)?;
        introduced?;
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
