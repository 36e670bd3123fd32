//! `blklab stats`: describe a workload.

mod page;
mod text;

use blklab_analysis::{Profile, Profiler};
use blklab_base::{Grouped, Nanos};
use serde::Serialize;

use crate::html::{HtmlArgs, WorkloadMeter};
use crate::input::{self, Provenance, TraceArgs};
use crate::output::{self, OutputArgs, Style};

const EXAMPLES: &str = "Examples:
  blklab stats db.blt
  blklab stats db.blt --html profile.html
  blklab stats db.blt --process postgres --op read --from 30s --json";

/// Describe a workload: sizes, sequentiality, footprint, reuse, latency and who is busiest
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    #[command(flatten)]
    trace: TraceArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    html: HtmlArgs,
}

#[derive(Serialize)]
struct Report<'a> {
    #[serde(flatten)]
    provenance: Provenance,
    host: Option<String>,
    kernel: Option<String>,
    start_unix_ns: Option<Nanos>,
    #[serde(flatten)]
    profile: &'a Profile,
}

impl Args {
    pub(crate) fn run(self) -> anyhow::Result<()> {
        let input = self.trace.prepare_once()?;
        let file = self.html.open(&input, &[])?;
        let mut source = input.open()?;
        let header = source.header().clone();
        let profiler = Profiler::new(input.block_size(&header));
        let mut meter = WorkloadMeter::with(profiler, file.is_some());
        input::read_all(&mut *source, "reading", |batch| meter.add(batch))?;
        let workload = meter.finish();
        input::print_warnings(&*source);
        let report = Report {
            provenance: Provenance::new(&input, &*source),
            host: header.host,
            kernel: header.kernel,
            start_unix_ns: header.start_time,
            profile: &workload.profile,
        };
        let depth = report.profile.queue_depth.as_ref();
        let disorder = depth.filter(|depth| depth.out_of_order > 0).map(|depth| {
            format!(
                "{} requests are too far out of time order to have a queue depth; sort the trace",
                Grouped(depth.out_of_order)
            )
        });
        disorder.iter().for_each(output::warn);
        let page = || page::page(&report, &workload, disorder.as_slice());
        let saved = file.map_or(Ok(()), |file| file.write(&page()));
        saved.and(match self.output.style() {
            Style::Table => output::print(text::render(&report)).map_err(Into::into),
            Style::Json => output::print_json(&report),
            Style::Csv => output::print_csv(&[report]),
        })
    }
}
