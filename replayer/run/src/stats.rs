//! A description of a workload.

use blklab_analysis::{Profile, ProfileDetail, Sample, SampledCurve, Summary};
use blklab_base::{Blocks, Concern, Diagnostic, Grouped, Nanos, Result, Setting};
use serde::{Deserialize, Serialize};

use crate::input::{Input, Provenance, TraceSpec};
use crate::lab::{Job, Lab};
use crate::lru_line::LruLine;
use crate::workload::Workload;

/// Asks for a trace's sizes, sequentiality, footprint, reuse, latency and busiest processes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct StatsSpec {
    /// The trace.
    pub trace: TraceSpec,
    /// Whether to gather what a page's charts show.
    pub charts: bool,
}

/// The answer to a [`StatsSpec`].
#[derive(Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// Where the trace came from, and what was amiss in reading it.
    pub provenance: Provenance,
    /// The host that it was recorded on.
    pub host: Option<String>,
    /// That host's kernel release.
    pub kernel: Option<String>,
    /// The Unix time of the trace's time zero.
    pub start_unix_ns: Option<Nanos>,
    /// The figures.
    pub profile: Profile,
    /// What to know before trusting them, beyond the trace's own warnings.
    pub warnings: Vec<Diagnostic>,
    /// What charts need beyond the figures, if they were asked for.
    #[doc(hidden)]
    #[serde(skip)]
    pub workload: Option<Workload>,
}

impl StatsSpec {
    /// For `trace`, without charts.
    pub fn new(trace: TraceSpec) -> Self {
        Self {
            trace,
            charts: false,
        }
    }

    /// Reads the trace.
    pub fn run(&self, lab: &Lab) -> Result<Stats> {
        self.prepare(lab)?.run()
    }

    /// Opens the trace.
    pub fn prepare<'a>(&'a self, lab: &'a Lab) -> Result<Job<'a, Stats>> {
        let (input, lab) = lab.open_once(&self.trace)?;
        Ok(Job::new(input, move |input| self.describe(&lab, input)))
    }

    fn describe(&self, lab: &Lab, input: &Input) -> Result<Stats> {
        let mut questions = lab.questions();
        questions.block_size = self.trace.block_size;
        questions.profile = Some(ProfileDetail::Blocks);
        if self.charts {
            Workload::ask(&mut questions);
            questions.sampled_lru = Some(Sample::ALL);
        }
        let summary = Summary::of_source(&mut *input.open()?, &questions, &lab.monitor)?;
        let is_reused = |curve: &&SampledCurve| curve.misses(curve.saturation()) < curve.accesses();
        let curve = summary.sampled_lru.as_ref().filter(is_reused);
        let lru = curve.and_then(|curve| {
            let most = curve.saturation();
            LruLine::sampled(curve, Blocks(1)..=most, &[most], summary.block_size)
        });
        let workload = Workload::of(&summary).map(|workload| workload.with_lru(lru));
        let (header, profile) = (summary.header, summary.profile.expect("it was asked for"));
        Ok(Stats {
            provenance: Provenance::from_header(input, &header, summary.diagnostics),
            host: header.host,
            kernel: header.kernel,
            start_unix_ns: header.start_time,
            warnings: estimated(&profile, lab)
                .into_iter()
                .chain(disorder(&profile))
                .collect(),
            profile,
            workload,
        })
    }
}

fn estimated(profile: &Profile, lab: &Lab) -> Option<Diagnostic> {
    let what = "the footprint and the reuse are";
    Some(over_budget(what, profile.block_sample_rate?, lab))
}

/// Says that `what` is estimated from the share `rate` of the blocks, for lack of memory.
pub(crate) fn over_budget(what: &str, rate: f64, lab: &Lab) -> Diagnostic {
    let message = format!(
        "{what} estimated from {:.3}% of the blocks, which are too many to follow in a {memory} of \
         {}; for exact figures give a larger {memory} or {}",
        rate * 100.0,
        lab.memory,
        Setting::BlockSize,
        memory = Setting::Memory
    );
    Diagnostic::new(Concern::Sampled, message)
}

fn disorder(profile: &Profile) -> Option<Diagnostic> {
    let count = profile.queue_depth.as_ref()?.out_of_order;
    let message = format!(
        "{} requests are too far out of time order to have a queue depth; sort the trace",
        Grouped(count)
    );
    (count > 0).then(|| Diagnostic::new(Concern::OutOfOrder, message))
}
