//! Whether a modelled disk can be trusted to stand for the one that was traced.

use std::sync::{Arc, OnceLock};

use blklab_base::trace::{self, Batch, Header, Request, Source, Trace};
use blklab_base::{Bytes, CacheSize, Concern, Diagnostic, Grouped, Nanos, Printable, Setting};
use blklab_disks::Extrapolation;
use blklab_engine::{Measures, Options, Pace, Replayer, Stack, Storage};
use blklab_policy::Registry;
use blklab_tracefile::MemorySource;

/// The sample has up to so many runs of so many requests.
const RUNS: usize = 32;
const RUN: u64 = 512;
/// With fewer latencies there is no recorded disk to compare with.
const FEWEST: u64 = 100;
/// By what factor a mean wait may be off without a warning: another model's, and the recorded disk's.
const TOLERATED: (f64, f64) = (2.0, 1.25);
/// A smaller share of a cache's disk I/O is not worth a warning.
const LEAST_SHARE: f64 = 0.01;

/// The total and the number of some reads' and writes' latencies.
#[derive(Clone, Copy, Default)]
struct Waits {
    total: f64,
    count: u64,
}

impl Waits {
    fn add(&mut self, request: &Request) {
        if let Some(latency) = request.latency().filter(|_| request.op.transfers()) {
            self.total += latency.0 as f64;
            self.count += 1;
        }
    }

    fn of(measures: &Measures) -> Option<Self> {
        let timing = measures.timing.as_ref()?;
        let both = [timing.read_latency_ns, timing.write_latency_ns];
        Some(Self {
            total: both.iter().map(|w| w.mean.0 as f64 * w.count as f64).sum(),
            count: both.iter().map(|waits| waits.count).sum(),
        })
    }

    fn mean(self) -> f64 {
        self.total / self.count.max(1) as f64
    }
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
        if self.all.count < FEWEST {
            return None;
        }
        let is_alike = pace == Some(Pace::Closed)
            && options.speed == 1.0
            && options.warm_up == 0
            && options.above.is_empty();
        let is_fitted = disks.model.is_recorded();
        let (modelled, recorded) = match uncached.filter(|_| is_alike) {
            Some(measures) => (Waits::of(measures)?, self.all),
            None if is_fitted => return None,
            None => self.try_sample(options)?,
        };
        let ratio = modelled.mean() / recorded.mean();
        let tolerated = if is_fitted { TOLERATED.1 } else { TOLERATED.0 };
        if recorded.total == 0.0 || ratio.max(1.0 / ratio) <= tolerated {
            return None;
        }
        let sample = if recorded.count < self.all.count {
            format!(" (in a sample of {})", Grouped(recorded.count))
        } else {
            String::new()
        };
        let next_step = if is_fitted {
            "the fit is rough, so trust the ranking more than the waits".to_owned()
        } else {
            format!(
                "for the disk that was traced, use {} recorded",
                Setting::Disk
            )
        };
        let [modelled, recorded] =
            [modelled, recorded].map(|waits| Nanos(waits.mean().round() as u64));
        let message = format!(
            "with no cache, reads and writes wait a mean of {modelled} on `{}`, but the trace \
             recorded {recorded}{sample}; {next_step}",
            Printable(name)
        );
        Some(Diagnostic::new(Concern::WrongDisk, message))
    }

    /// The sample's waits on the model with no cache, and as they were recorded.
    fn try_sample(&self, options: &Options) -> Option<(Waits, Waits)> {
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
        (plain.pace, plain.threads) = (Some(Pace::Closed), std::num::NonZeroUsize::MIN);
        plain.block_size = options.block_size;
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
    use blklab_base::{Extent, Op};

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
        assert_eq!(waits.all.mean(), 5.0);
    }
}
