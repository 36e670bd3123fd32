//! From one device's excerpts and stalls to a model of it.

use std::sync::Arc;

use blklab_base::Nanos;

use super::backlog::Occupancy;
use super::evidence::Evidence;
use super::excerpts::Excerpt;
use super::features::{Features, KINDS, Kind};
use super::host_queue::HostQueue;
use super::seen::{Seen, describe, median, unqueue};
use super::spec::DeviceSpec;
use super::stalls::Stall;
use super::tree::{FEWEST, Sample, Tree};
use super::{occupancy, rehearsal};

/// A fit whose rehearsal is this close is taken without trying more.
const CLOSE_ENOUGH: f64 = 0.04;
/// By how much a fit must beat a plainer one.
const LEAST_GAIN: f64 = 0.02;
/// Stalls are tried from the longest down: those over so many times the usual latency.
const STALL_FACTORS: [u64; 3] = [64, 16, 4];
/// The limits on the depth of a device that was never seen to be full.
const DEPTHS: (usize, usize) = (32, 4096);

/// A device whose scattered reads take longer than this has an arm.
const SLOWEST_FLASH: Nanos = Nanos::millis(2);
/// A write that is so many times quicker than those has only reached a cache.
const CACHED_WRITE: f64 = 8.0;

/// A device's models.
pub(super) struct Fitted {
    pub(super) best: Arc<DeviceSpec>,
    /// With no stalls at set times, for a trace whose clock has been changed.
    pub(super) timeless: Arc<DeviceSpec>,
}

impl Fitted {
    fn always(spec: Arc<DeviceSpec>) -> Self {
        Self {
            best: spec.clone(),
            timeless: spec,
        }
    }
}

/// What all fits of one device start from.
struct Fitter {
    seen: Vec<Seen>,
    host_queue: Option<HostQueue>,
    per_byte: [f64; KINDS],
    widest: [Occupancy; KINDS],
}

/// Tries the plainest fit first, and takes another only if that does not give the excerpts back.
pub(super) fn fit(excerpts: &[Excerpt], stalls: &[Stall]) -> Fitted {
    if let Some(queue) = HostQueue::find(excerpts) {
        return Fitted::always(Fitter::new(excerpts, Some(queue)).fit(Vec::new(), false));
    }
    // One arm accounts for how the service changes with the load, so it is preferred if it fits.
    let one_arm = HostQueue::inside(excerpts).map(|(queue, in_turn)| {
        let spec = Fitter::new(&in_turn, Some(queue)).fit(Vec::new(), false);
        (rehearsal::error(&spec, excerpts), spec)
    });
    match one_arm {
        Some((error, spec)) if error <= CLOSE_ENOUGH => Fitted::always(spec),
        _ => {
            let (least_error, parallel) = fit_parallel(excerpts, stalls);
            let as_good = one_arm.filter(|(error, _)| *error <= least_error + LEAST_GAIN);
            as_good.map_or(parallel, |(_, spec)| Fitted::always(spec))
        }
    }
}

/// The fit of a device that takes all commands at once, and its error in a rehearsal.
fn fit_parallel(excerpts: &[Excerpt], stalls: &[Stall]) -> (f64, Fitted) {
    let fitter = Fitter::new(excerpts, None);
    let mut timeless = fitter.fit(Vec::new(), false);
    let mut least_error = rehearsal::error(&timeless, excerpts);
    let mut improve = |best: &mut Arc<DeviceSpec>, stalls: Vec<Stall>, is_widest: bool| {
        if least_error <= CLOSE_ENOUGH {
            return false;
        }
        let spec = fitter.fit(stalls, is_widest);
        let error = rehearsal::error(&spec, excerpts);
        let is_better = error < least_error - LEAST_GAIN;
        if is_better {
            (*best, least_error) = (spec, error);
        }
        is_better
    };
    let is_widest = improve(&mut timeless, Vec::new(), true);

    let (mut best, usual) = (timeless.clone(), Nanos(usual_latency(&fitter.seen) as u64));
    for factor in STALL_FACTORS {
        let long = stalls.iter().filter(|stall| stall.length > usual * factor);
        // The command that ends a stall had its own work to do as well.
        let net = |stall: &Stall| Stall {
            length: stall.length - usual,
            until: stall.until - usual,
            ..*stall
        };
        let long: Vec<_> = long.map(net).collect();
        if long.len() > best.stalls.len() {
            if is_widest {
                improve(&mut best, long.clone(), true);
            }
            improve(&mut best, long, false);
        }
    }
    (least_error, Fitted { best, timeless })
}

/// Whether the device seems to be a hard disk with a write cache, and the recording never showed
/// what a read pays for coming just after a write.
fn defers_writes_unseen(seen: &[Seen], startup: f64) -> bool {
    let writes = seen.iter().filter(|seen| seen.features.kind == Kind::Write);
    let write = median(&mut writes.map(Seen::latency).collect::<Vec<_>>());
    let follows_write = |pair: &&[Seen]| {
        let gap = pair[1].start.saturating_sub(pair[0].end).0 as f64;
        (pair[0].features.kind, pair[1].features.kind) == (Kind::Write, Kind::Read) && gap < startup
    };
    startup >= SLOWEST_FLASH.0 as f64
        && write.is_some_and(|write| write * CACHED_WRITE < startup)
        && seen.windows(2).filter(follows_write).count() < FEWEST
}

/// The median latency of the commands that found the device idle.
fn usual_latency(seen: &[Seen]) -> f64 {
    let idle = seen.iter().filter(|seen| seen.features.depth == 0);
    median(&mut idle.map(Seen::latency).collect::<Vec<_>>()).unwrap_or_default()
}

impl Fitter {
    fn new(excerpts: &[Excerpt], host_queue: Option<HostQueue>) -> Self {
        let mut seen = Vec::new();
        for excerpt in excerpts {
            match host_queue {
                Some(_) => describe(&HostQueue::remove_from(excerpt), &mut seen),
                None => describe(excerpt, &mut seen),
            }
        }
        let per_byte = occupancy::per_byte(&seen);
        Self {
            widest: occupancy::widest(&seen, &per_byte),
            seen,
            host_queue,
            per_byte,
        }
    }

    /// If `is_widest`, depth acts only through the trees. That suits a device such as an array with
    /// a cache, whose slow commands hold up no others.
    fn fit(&self, stalls: Vec<Stall>, is_widest: bool) -> Arc<DeviceSpec> {
        let occupancy = if is_widest {
            self.widest
        } else {
            occupancy::search(&self.seen, &stalls, &self.widest)
        };
        let mut samples = <[Vec<Sample>; KINDS]>::default();
        unqueue(&self.seen, &occupancy, &stalls, |seen, _, served| {
            let features = seen.features;
            samples[features.kind as usize].push(Sample { features, served });
        });
        let unlimited = (2 * occupancy::deepest(&self.seen)).clamp(DEPTHS.0, DEPTHS.1);
        let commands = self
            .seen
            .iter()
            .map(|seen| (&seen.features, seen.start, seen.end));
        let startup = startup(&samples, &self.per_byte);
        Arc::new(DeviceSpec {
            depth: self
                .host_queue
                .as_ref()
                .map_or(unlimited, |queue| queue.depth),
            host_queue: self.host_queue.clone(),
            startup,
            defers_writes: defers_writes_unseen(&self.seen, startup),
            trees: samples.map(|mut samples| Tree::grow(&mut samples)),
            per_byte: self.per_byte,
            occupancy,
            stalls,
            evidence: Evidence::of(commands),
        })
    }
}

/// The mean nanoseconds before the first byte of a scattered read, or of the nearest thing to one.
fn startup(samples: &[Vec<Sample>; KINDS], per_byte: &[f64; KINDS]) -> f64 {
    let mean = |kind: Kind, is_wanted: fn(&Features) -> bool| {
        let wanted = samples[kind as usize]
            .iter()
            .filter(|s| is_wanted(&s.features));
        let (count, sum) = wanted.fold((0, 0.0), |(count, sum), sample| {
            let transfer = per_byte[kind as usize] * sample.features.bytes();
            (count + 1, sum + sample.served.nanos() - transfer)
        });
        (count >= FEWEST).then(|| (sum / count as f64).max(0.0))
    };
    let mut means = [Kind::Read, Kind::Fua, Kind::Write]
        .into_iter()
        .map(|kind| {
            let alone = mean(kind, |features| features.depth == 0 && !features.sequential);
            alone.or_else(|| mean(kind, |_| true))
        });
    means.find_map(|mean| mean).unwrap_or_default()
}
