//! `blklab demo`.

use blklab_advisor::{Advice, AdviceSpec, Topic};
use blklab_base::{CacheSize, Concern};
use blklab_report::{FrontEnd, Report};
use blklab_run::{Input, Lab, ReplayResult, ReplaySpec, TraceSpec};
use serde_json::Value;

use crate::context::Context;
use crate::output::{HtmlArgs, OutputArgs, Style};
use crate::resources::ResourceArgs;

/// `cargo xtask demo-capture` records it.
const CAPTURE: &[u8] = include_bytes!("../../assets/documents.blt");
const NAME: &str = "documents.blt";
const POLICIES: [&str; 6] = ["none", "lru", "arc", "s3fifo", "lirs", "opt"];
const SIZES: [&str; 2] = ["10%", "50%"];

const INTRODUCTION: &str = "\
Four SQLite clients were recorded for four minutes on a 4 TB volume held to 300 I/Os a second.";
const NEXT_STEPS: &str = "\
Before you buy for your own workload, record a whole day of it:
  sudo blklab record -d /path/to/its/data -o my.blt --duration 24h
  blklab advise my.blt --html advice.html";

/// Compare caches and other options on a built-in capture of a real database
///
/// The table and the page give the advice. CSV compares six replacement policies, as `replay` does,
/// and JSON has both.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  blklab demo\n  blklab demo --html advice.html")]
pub(crate) struct Args {
    #[command(flatten)]
    resources: ResourceArgs,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    html: HtmlArgs,
}

/// The advice, and for programs a comparison of policies too.
struct Demo {
    /// For the table, it has only the findings that fit one screen.
    advice: Advice,
    /// The whole advice's, if it was asked for.
    page: String,
    policies: Option<ReplayResult>,
}

impl Args {
    pub(crate) fn run(self, mut context: Context) -> anyhow::Result<()> {
        self.resources.apply(&mut context.lab)?;
        let (file, style) = (self.html.open_beside(&[], &[])?, self.output.style());
        let input = Input::from_bytes(NAME, CAPTURE);
        let mut spec = AdviceSpec::new(TraceSpec::new(NAME));
        spec.charts = self.html.is_given();
        let advising = if style == Style::Table { 1.0 } else { 0.8 };
        let mut advice = spec.run_on(&context.lab.part(0.0..advising), &input)?;
        let rest = context.lab.part(advising..1.0);
        let policies = (style != Style::Table).then(|| compare(&input, &rest));
        let policies = policies.transpose()?;
        let page = spec.charts.then(|| advice.to_html(&context.front_end));
        if style == Style::Table {
            let shown = [Topic::Deploy, Topic::Gain, Topic::Risk, Topic::Caution];
            (advice.findings).retain(|finding| shown.contains(&finding.topic));
        }
        let page = page.unwrap_or_default();
        context.show(
            &Demo {
                advice,
                page,
                policies,
            },
            style,
            file,
        )
    }
}

fn compare(input: &Input, lab: &Lab) -> anyhow::Result<ReplayResult> {
    let sizes: Result<Vec<CacheSize>, _> = SIZES.into_iter().map(str::parse).collect();
    let mut spec = ReplaySpec::new(TraceSpec::new(NAME), &POLICIES, &sizes?);
    spec.disks.disk = Some(blklab_run::DiskSpec::RECORDED.to_owned());
    let disk = input.recorded_disk(&lab.monitor)?;
    Ok(spec.run_with(lab, input, disk.into())?)
}

impl Report for Demo {
    fn to_text(&self, front_end: &dyn FrontEnd) -> String {
        let text = self.advice.to_text(front_end);
        // Its last paragraph names flags that only `advise` has.
        let advice = text.rsplit_once("\n\n").map_or(&*text, |(start, _)| start);
        format!("{INTRODUCTION}\n\n{advice}\n\n{NEXT_STEPS}")
    }

    fn to_json(&self, front_end: &dyn FrontEnd) -> String {
        let parse = |report: &dyn Report| -> Value {
            serde_json::from_str(&report.to_json(front_end)).expect("a report's JSON is valid")
        };
        let mut whole = self.policies.as_ref().map(|p| parse(p)).unwrap_or_default();
        whole["advice"] = parse(&self.advice);
        format!("{whole:#}")
    }

    fn to_csv(&self) -> String {
        self.policies
            .as_ref()
            .map(Report::to_csv)
            .unwrap_or_default()
    }

    fn to_html(&self, _: &dyn FrontEnd) -> String {
        self.page.clone()
    }

    fn warns_first(&self) -> bool {
        self.advice.warns_first()
    }

    fn warnings(&self, _: &dyn FrontEnd) -> Vec<String> {
        // The introduction says that the capture is too short to buy on.
        let warnings = self.advice.warnings.iter();
        let others = warnings.filter(|warning| warning.kind != Concern::ShortTrace);
        others.map(ToString::to_string).collect()
    }
}
