//! The storage as it is: the pace that suits it, and how closely its model matches the recording.

use blklab_base::trace::{Trace, read_all};
use blklab_base::{Bytes, Concern, Diagnostic, Nanos, Printable, Result, Setting};
use blklab_engine::{Latency, Measures, ModelledDisks, Options, Pace};

use crate::alternative::{Baseline, Observed};
use crate::facts::{Latencies, TraceFacts};
use crate::trial::{Figures, UNCACHED};
use crate::wording::percent;
use crate::workload::Workload;

/// A trace of more requests is judged by its excerpts.
const MOST_REQUESTS: u64 = 1_500_000;
/// With fewer latencies there is no recorded disk to compare with.
const FEWEST_LATENCIES: u64 = 100;
/// By what factor a mean wait may be off without a warning: a what-if's, and the recorded disk's.
const TOLERATED: [f64; 2] = [2.0, 1.25];

/// The trace with no cache and no warm-up.
pub(crate) struct Reference {
    pub(crate) pace: Option<Pace>,
    /// Whether the disk fell behind the recorded times, so that the closed pace was taken.
    pub(crate) is_slowed: bool,
    /// The mean wait, and that on the disk as a sample has it.
    pub(crate) waits: [f64; 2],
    /// The recorded mean wait over that, on the recorded disk at its own pace. Otherwise 1.
    pub(crate) fit: f64,
    is_recorded: bool,
    /// As recorded, and as replayed.
    observed: Option<[Observed; 2]>,
}

fn observed(measures: &Measures, stretch: f64) -> Option<Observed> {
    let timing = measures.timing.as_ref()?;
    let total = |waits: Latency| (waits.count, waits.mean.0 as f64 * waits.count as f64);
    let (reads, writes) = (timing.read_latency_ns, timing.write_latency_ns);
    let elapsed = Nanos((timing.elapsed_ns.0 as f64 * stretch) as u64);
    Latencies::of_transfers(total(reads), total(writes)).observed(elapsed)
}

impl Reference {
    /// Waits in a backlog that never clears grow with the trace's length, and would overstate the
    /// gain of any cache. So unless `options` name a pace, such a trace is slowed.
    pub(crate) fn take(
        whole: &Workload<'_>,
        facts: &TraceFacts,
        disks: &ModelledDisks,
        options: &Options,
    ) -> Result<Self> {
        let is_recorded = disks.model.is_recorded();
        let (mut workload, mut latencies, mut stretch) =
            (whole.with_warm_up(0), facts.latencies, 1.0);
        if whole.requests > MOST_REQUESTS {
            // The recorded disk stalls at the recorded times, so it needs those.
            (workload, latencies) = (whole.excerpts(facts, !is_recorded), Latencies::default());
            read_all(
                &mut *workload.open()?,
                &whole.lab.monitor.silent(),
                "checking",
                |batch| {
                    batch
                        .requests
                        .iter()
                        .for_each(|request| latencies.add(request));
                    Ok(())
                },
            )?;
            if !is_recorded {
                stretch = whole.requests as f64 / workload.requests as f64;
            }
        }
        let mut sampled = disks.clone();
        sampled.model = sampled.model.for_sample();
        let setups =
            [disks.clone(), sampled].map(|disks| (UNCACHED.to_owned(), Bytes::ZERO, disks));
        let replay = |options| Result::<_>::Ok(workload.replay(&setups, options)?.into_report()?);
        let figures = |measures| Figures::of(measures, workload.requests);
        let (mut report, mut closed) = (replay(options)?, options.clone());
        let timing = report.results[0].measures.timing.as_ref();
        let is_slowed = options.pace.is_none() && timing.is_some_and(|timing| timing.overloaded);
        if is_slowed {
            closed.pace = Some(Pace::Closed);
            report = replay(&closed)?;
        }
        let waits = [0, 1].map(|at| figures(&report.results[at].measures).mean_wait_ns.0 as f64);
        let is_comparable = latencies.transfers() >= FEWEST_LATENCIES;
        let recorded = latencies.observed(facts.duration);
        let recorded = recorded.filter(|recorded| is_comparable && recorded.mean_ns > Nanos::ZERO);
        let is_alike = is_recorded && report.pace == Some(Pace::Closed);
        let fit = latencies.mean().filter(|_| is_alike);
        Ok(Self {
            pace: report.pace,
            is_slowed,
            waits,
            fit: fit.map_or(1.0, |mean| mean.0 as f64 / waits[0].max(1.0)),
            is_recorded,
            observed: (recorded.zip(observed(&report.results[0].measures, stretch)))
                .map(Into::into),
        })
    }

    /// `disk` is what the model is called.
    pub(crate) fn baseline(&self, disk: &str) -> Baseline {
        let disk = Printable(disk);
        let summary = match self.observed {
            Some([recorded, replayed]) if self.is_recorded => {
                let error = replayed.mean_ns.0 as f64 / recorded.mean_ns.0 as f64 - 1.0;
                format!(
                    "The disk is fitted to the trace's own latencies. Replayed with no cache, reads \
                     and writes wait {} against the recorded {} ({} off), and the work takes {} \
                     against {}.",
                    replayed.mean_ns,
                    recorded.mean_ns,
                    percent(error.abs()),
                    replayed.duration_ns,
                    recorded.duration_ns
                )
            }
            Some([recorded, replayed]) => format!(
                "This is a what-if on `{disk}`, where reads and writes wait {} with no cache. On the \
                 disk that was traced they waited {}.",
                replayed.mean_ns, recorded.mean_ns
            ),
            None if self.is_recorded => {
                "The disk is fitted to the trace's own latencies.".to_owned()
            }
            None => format!(
                "This is a what-if on `{disk}`, as the trace has no latencies to model your disk \
                 from. Name yours with {}, or capture it with `blklab record`.",
                Setting::Disk
            ),
        };
        Baseline {
            recorded: self.is_recorded,
            as_recorded: self.observed.map(|both| both[0]),
            as_replayed: self.observed.map(|both| both[1]),
            summary,
        }
    }

    /// A warning, if the model that is called `disk` is far from the recording.
    pub(crate) fn mismatch(&self, disk: &str) -> Option<Diagnostic> {
        let [recorded, replayed] = self.observed?.map(|observed| observed.mean_ns);
        let ratio = replayed.0 as f64 / recorded.0 as f64;
        let next_step = if self.is_recorded {
            "the fit is rough, so trust the ranking more than the waits".to_owned()
        } else {
            format!(
                "for the disk that was traced, use {} recorded",
                Setting::Disk
            )
        };
        let message = format!(
            "with no cache, reads and writes wait a mean of {replayed} on `{}`, but the trace \
             recorded {recorded}; {next_step}",
            Printable(disk)
        );
        (ratio.max(1.0 / ratio) > TOLERATED[usize::from(self.is_recorded)])
            .then(|| Diagnostic::new(Concern::WrongDisk, message))
    }
}
