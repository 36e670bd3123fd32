//! Whether a modelled disk can be trusted to stand for the one that was traced.

use std::sync::{Arc, OnceLock};

use blklab_base::trace::{self, Batch, Header, Request, Source, Trace};
use blklab_base::{Bytes, CacheSize, Concern, Diagnostic, Grouped, Nanos, Op, Printable, Setting};
use blklab_disks::Extrapolation;
use blklab_engine::{Measures, Options, Pace, Replayer, Stack, Storage};
use blklab_policy::Registry;
use blklab_tracefile::MemorySource;

/// The sample has up to so many runs of so many requests.
const RUNS: usize = 32;
const RUN: u64 = 512;
/// With fewer latencies there is no recorded disk to compare with.
const FEWEST: u64 = 100;
/// By what factor another model's mean wait may be off without a warning.
const OTHER_MODEL_FACTOR: f64 = 2.0;
/// By what share the recorded disk's figures may be: on the whole trace, and on a sample.
const FIT_ERROR: f64 = 0.1;
const SAMPLE_ERROR: f64 = 0.25;
const BOTH_WAIT: &str = "reads and writes wait a mean of";
/// A smaller share of a cache's disk I/O is not worth a warning.
const LEAST_SHARE: f64 = 0.01;

/// The total and the number of some latencies.
#[derive(Clone, Copy, Default)]
struct Total {
    time: f64,
    count: u64,
}

impl Total {
    fn mean(self) -> f64 {
        self.time / self.count.max(1) as f64
    }
}

/// What some requests took, in a recording or in a replay.
#[derive(Clone, Copy, Default)]
struct Waits {
    reads: Total,
    writes: Total,
    /// The first one's start and the last one's end.
    span: Option<(Nanos, Nanos)>,
}

impl Waits {
    fn add(&mut self, request: &Request) {
        let Some(latency) = request.latency() else {
            return;
        };
        let (_, end) = self.span.get_or_insert((request.time, request.time));
        *end = (*end).max(request.time + latency);
        let total = match request.op {
            Op::Read => &mut self.reads,
            Op::Write => &mut self.writes,
            _ => return,
        };
        total.time += latency.0 as f64;
        total.count += 1;
    }

    fn of(measures: &Measures) -> Option<Self> {
        let timing = measures.timing.as_ref()?;
        let [reads, writes] =
            [timing.read_latency_ns, timing.write_latency_ns].map(|waits| Total {
                time: waits.mean.0 as f64 * waits.count as f64,
                count: waits.count,
            });
        Some(Self {
            reads,
            writes,
            span: Some((Nanos::ZERO, timing.elapsed_ns)),
        })
    }

    fn both(self) -> Total {
        Total {
            time: self.reads.time + self.writes.time,
            count: self.reads.count + self.writes.count,
        }
    }

    fn duration(self) -> f64 {
        self.span.map_or(0.0, |(start, end)| (end - start).0 as f64)
    }
}

/// One figure of a replay, beside the recording's.
struct Figure {
    /// A sentence up to the figure.
    what: &'static str,
    modelled: f64,
    recorded: f64,
}

impl Figure {
    fn of_means(what: &'static str, modelled: Total, recorded: Total) -> Option<Self> {
        (recorded.count >= FEWEST && recorded.time > 0.0).then(|| Self {
            what,
            modelled: modelled.mean(),
            recorded: recorded.mean(),
        })
    }

    fn ratio(&self) -> f64 {
        self.modelled / self.recorded
    }
}

/// The mean wait, if it is too far off for a model that was not fitted to the trace.
fn wrong_disk(modelled: Waits, recorded: Waits) -> Option<Figure> {
    Figure::of_means(BOTH_WAIT, modelled.both(), recorded.both())
        .filter(|figure| figure.ratio().max(1.0 / figure.ratio()) > OTHER_MODEL_FACTOR)
}

/// The figure that the recorded disk gives back worst, if that is too far off. `is_whole` says that
/// the replay was of just the requests that were recorded, and of the whole trace.
fn rough_fit(modelled: Waits, recorded: Waits, is_whole: bool) -> Option<Figure> {
    let duration = Figure {
        what: "the replay takes",
        modelled: modelled.duration(),
        recorded: recorded.duration(),
    };
    let figures = [
        Figure::of_means("reads wait a mean of", modelled.reads, recorded.reads),
        Figure::of_means("writes wait a mean of", modelled.writes, recorded.writes),
        Figure::of_means(BOTH_WAIT, modelled.both(), recorded.both()),
        Some(duration).filter(|duration| is_whole && duration.recorded > 0.0),
    ];
    let error = |figure: &Figure| (figure.ratio() - 1.0).abs();
    let worst = figures
        .into_iter()
        .flatten()
        .max_by(|a, b| error(a).total_cmp(&error(b)));
    worst.filter(|worst| error(worst) > if is_whole { FIT_ERROR } else { SAMPLE_ERROR })
}

/// A trace's mean latency, and a small sample of its requests to try a model on.
#[derive(Default)]
pub(crate) struct RecordedWaits {
    all: Waits,
    /// How many requests had a latency.
    seen: u64,
    /// Every `2^halvings`th run of those.
    runs: Vec<Vec<Request>>,
    halvings: u32,
}

impl RecordedWaits {
    /// Takes the trace's next requests.
    fn add(&mut self, requests: &[Request]) {
        for request in requests.iter().filter(|r| r.latency().is_some()) {
            self.all.add(request);
            if self.seen == (RUN * RUNS as u64) << self.halvings {
                self.runs = self.runs.drain(..).step_by(2).collect();
                self.halvings += 1;
            }
            match self.seen & ((RUN << self.halvings) - 1) {
                0 => self.runs.push(vec![*request]),
                1..RUN => self
                    .runs
                    .last_mut()
                    .into_iter()
                    .for_each(|run| run.push(*request)),
                _ => {}
            }
            self.seen += 1;
        }
    }

    /// A warning, if with no cache the model in `options`, called `name`, is far from the recording.
    /// `uncached` is a replay on it with no cache at `pace`, if there was one.
    pub(crate) fn warning(
        &self,
        name: &str,
        options: &Options,
        pace: Option<Pace>,
        uncached: Option<&Measures>,
    ) -> Option<Diagnostic> {
        let Storage::Modelled(disks) = &options.storage else {
            return None;
        };
        if self.all.both().count < FEWEST {
            return None;
        }
        let is_fitted = disks.model.is_recorded();
        // The recorded disk is judged at the pace that was used, since its waits are taken for the
        // recording's. Another model is judged at the pace that suits the trace.
        let judged_at = pace.filter(|_| is_fitted).unwrap_or(Pace::Closed);
        let is_alike = pace == Some(judged_at)
            && options.speed == 1.0
            && options.warm_up == 0
            && options.above.is_empty();
        let (modelled, recorded) = match uncached.filter(|_| is_alike) {
            Some(measures) => (Waits::of(measures)?, self.all),
            None => self.try_sample(options, judged_at)?,
        };
        let [played, compared, all] = [modelled, recorded, self.all].map(|w| w.both().count);
        let (figure, next_step) = if is_fitted {
            let next_step = match judged_at {
                Pace::Closed => {
                    "the fit is rough, so trust the ranking more than the waits".to_owned()
                }
                _ => format!(
                    "{0} {judged_at} does not load the disk as the programs did, and {0} closed does",
                    Setting::Pace
                ),
            };
            (rough_fit(modelled, recorded, played == all)?, next_step)
        } else {
            let next_step = format!(
                "for the disk that was traced, use {} recorded",
                Setting::Disk
            );
            (wrong_disk(modelled, recorded)?, next_step)
        };
        let sample = if compared < all {
            format!(" (in a sample of {})", Grouped(compared))
        } else {
            String::new()
        };
        let [modelled, recorded] =
            [figure.modelled, figure.recorded].map(|time| Nanos(time.round() as u64));
        let message = format!(
            "with no cache, {} {modelled} on `{}`, but the trace recorded {recorded}{sample}; \
             {next_step}",
            figure.what,
            Printable(name)
        );
        Some(Diagnostic::new(Concern::WrongDisk, message))
    }

    /// The sample's waits on the model with no cache, and as they were recorded.
    fn try_sample(&self, options: &Options, pace: Pace) -> Option<(Waits, Waits)> {
        let (mut batch, mut recorded) = (Batch::default(), Waits::default());
        batch.requests = self.runs.concat();
        batch
            .requests
            .iter()
            .for_each(|request| recorded.add(request));
        let sample = MemorySource::new(Header::default(), vec![batch]);
        let none = Registry::default().parse("none").ok()?;
        let stack = Stack::new(none, CacheSize::Bytes(Bytes::ZERO), options.storage.clone());
        let mut plain = Options::default();
        (plain.pace, plain.threads) = (Some(pace), std::num::NonZeroUsize::MIN);
        (plain.block_size, plain.queue_depth) = (options.block_size, options.queue_depth);
        (plain.seed, plain.use_time) = (options.seed, options.use_time);
        let open = || Ok(Box::new(sample.clone()) as Box<dyn Source>);
        let outcome = Replayer::run(&open, &[stack], &plain)
            .ok()?
            .results
            .pop()?
            .ok()?;
        Some((Waits::of(&outcome.measures)?, recorded))
    }
}

/// A trace whose first whole pass leaves its [`RecordedWaits`].
pub(crate) struct Watched<'a> {
    trace: &'a dyn Trace,
    waits: Arc<OnceLock<RecordedWaits>>,
}

impl<'a> Watched<'a> {
    /// Watches `trace`.
    pub(crate) fn new(trace: &'a dyn Trace) -> Self {
        let waits = Arc::default();
        Self { trace, waits }
    }

    /// What was seen, if a pass has reached the end and none is still open.
    pub(crate) fn into_waits(self) -> Option<RecordedWaits> {
        Arc::into_inner(self.waits)?.into_inner()
    }
}

impl Trace for Watched<'_> {
    fn open(&self) -> Result<Box<dyn Source>, trace::Error> {
        let source = self.trace.open()?;
        if self.waits.get().is_some() {
            return Ok(source);
        }
        Ok(Box::new(WatchedSource {
            source,
            so_far: RecordedWaits::default(),
            whole: self.waits.clone(),
        }))
    }
}

struct WatchedSource {
    source: Box<dyn Source>,
    so_far: RecordedWaits,
    whole: Arc<OnceLock<RecordedWaits>>,
}

impl Source for WatchedSource {
    fn header(&self) -> &Header {
        self.source.header()
    }

    fn read(&mut self, batch: &mut Batch) -> Result<bool, trace::Error> {
        let has_more = self.source.read(batch)?;
        self.so_far.add(&batch.requests);
        if !has_more {
            self.whole.get_or_init(|| std::mem::take(&mut self.so_far));
        }
        Ok(has_more)
    }

    fn progress(&self) -> Option<f64> {
        self.source.progress()
    }

    fn warnings(&self) -> Vec<String> {
        self.source.warnings()
    }

    fn diagnostics(&self) -> Vec<Diagnostic> {
        self.source.diagnostics()
    }
}

/// Something that a recording may lack, and what the recorded disk then does.
type Gap = (fn(&Extrapolation) -> u64, &'static str, &'static str);

const GAPS: [Gap; 11] = [
    (
        |e| e.device,
        "latencies for a device",
        "is timed as on the busiest device",
    ),
    (
        |e| e.reads,
        "reads",
        "is timed from those few, or as writes",
    ),
    (
        |e| e.writes,
        "plain writes",
        "is timed from those few, or as other transfers",
    ),
    (
        |e| e.fua_writes,
        "FUA writes",
        "is timed from those few, or as a write and a flush, or as a read",
    ),
    (
        |e| e.flushes,
        "flushes",
        "is timed from those few, or takes no time",
    ),
    (
        |e| e.discards,
        "discards",
        "is timed from those few, or as small writes",
    ),
    (
        |e| e.size,
        "commands of some sizes",
        "is timed from other sizes",
    ),
    (
        |e| e.pattern,
        "both sequential and scattered commands",
        "is timed as the other sort",
    ),
    (
        |e| e.deeper,
        "queues as deep as the replay's",
        "may be faster or slower on the real device",
    ),
    (
        |e| e.shallower,
        "queues as short as the replay's",
        "may be faster or slower on the real device",
    ),
    (
        |e| e.rate,
        "rates as high as the replay's",
        "may have saturated the real device",
    ),
];

/// A warning for each thing that some of `caches` asked of a recorded disk, and that the recording
/// gave no evidence for. Each cache comes with what to call it.
pub fn evidence_warnings(caches: &[(String, &Measures)]) -> Vec<Diagnostic> {
    let warning = |(count, lacking, outcome): &Gap| {
        let shares = caches.iter().filter_map(|(name, measures)| {
            let counts = measures.timing.as_ref()?.extrapolation?;
            Some((count(&counts) as f64 / counts.commands.max(1) as f64, name))
        });
        let shares: Vec<_> = shares.filter(|share| share.0 >= LEAST_SHARE).collect();
        let (share, name) = shares.iter().rev().max_by(|a, b| a.0.total_cmp(&b.0))?;
        let others = match shares.len() - 1 {
            0 => String::new(),
            1 => " (and some with 1 other cache)".to_owned(),
            more => format!(" (and some with {more} other caches)"),
        };
        let message = format!(
            "the recording seldom or never had {lacking}, so {:.0}% of the disk I/O with {}{others} \
             {outcome}; record a load that has them, or measure the device with `blklab calibrate`",
            share * 100.0,
            Printable(name)
        );
        Some(Diagnostic::new(Concern::NoEvidence, message))
    };
    GAPS.iter().filter_map(warning).collect()
}

#[cfg(test)]
mod tests {
    use blklab_base::Extent;

    use super::*;

    #[test]
    fn the_sample_is_whole_runs_from_all_through_the_trace() {
        let mut waits = RecordedWaits::default();
        for number in 0..RUN * 100 {
            let mut read = Request::new(Nanos(number), Op::Read, Extent::default());
            read.service_time = Nanos(5).into();
            waits.add(&[read]);
        }
        let runs = waits
            .runs
            .iter()
            .map(|run| (run[0].time.0, run.len() as u64));
        assert!(runs.eq((0..25).map(|run| (run * 4 * RUN, RUN))));
        assert_eq!(waits.all.both().mean(), 5.0);
    }
}
