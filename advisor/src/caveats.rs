//! What to know before trusting the advice.

use blklab_base::{Bytes, Concern, Diagnostic, Grouped, Nanos, Setting};
use blklab_engine::{Pace, Window};
use blklab_run::internal::{evidence_warnings, loss_warning};

use crate::alternative::Kind;
use crate::candidate::Mode;
use crate::check::SampleCheck;
use crate::periods::windows;
use crate::study::Study;
use crate::trial::Trial;
use crate::verdict::Verdict;
use crate::wording::percent;

const FEWEST_REQUESTS: u64 = 10_000;
/// Longer than any timer of the caches' cleaners.
const SHORTEST: Nanos = Nanos::secs(300);
/// A hit ratio that rises by more from one quarter to the next, twice running, is still climbing.
const CLIMB: f64 = 0.01;
/// A cache with room to spare that misses more than this share is still being filled.
const FILLING: f64 = 0.05;
/// Dirty data that grows by more than this factor in the last quarter has not settled.
const DIRTY_GROWTH: f64 = 1.1;
/// A larger share of disk I/O that the recording gave no evidence for is warned of.
const EXTRAPOLATED: f64 = 0.1;
/// A drive that lasts fewer years is warned of.
const SHORTEST_LIFE: f64 = 2.0;

/// The totals of a quarter of a replay.
#[derive(Default)]
struct Quarter {
    accesses: u64,
    misses: u64,
    dirty: Bytes,
}

impl Quarter {
    /// Of a cache `scale` times the size of that which had `windows`.
    fn of(windows: &[Window], scale: u64) -> Option<[Self; 4]> {
        let counted: Vec<_> = windows
            .iter()
            .filter(|window| window.requests > 0)
            .collect();
        let mut quarters = <[Self; 4]>::default();
        for (place, window) in counted.iter().enumerate() {
            let quarter = &mut quarters[place * 4 / counted.len()];
            quarter.accesses += window.block_accesses * scale;
            quarter.misses += window.block_misses * scale;
            quarter.dirty = quarter.dirty.max(window.dirty_bytes_max * scale);
        }
        quarters.iter().all(|q| q.accesses > 0).then_some(quarters)
    }

    fn hit_ratio(&self) -> f64 {
        1.0 - self.misses as f64 / self.accesses as f64
    }
}

impl Study<'_> {
    /// Those that could overrule the advice come first.
    pub(crate) fn warnings(&self, verdict: &Verdict<'_>) -> Vec<Diagnostic> {
        let (question, facts) = (self.question, &self.question.facts);
        let of_kind = |kind| move |message| Diagnostic::new(kind, message);
        let mut warnings = facts.provenance.warnings.clone();
        warnings.extend(loss_warning(&facts.lost));
        warnings.extend(question.unfitted.clone().map(of_kind(Concern::WrongDisk)));
        warnings.extend(self.reference.mismatch(&question.disk));
        warnings.extend(self.shortness().map(of_kind(Concern::ShortTrace)));
        warnings.extend(self.overload(verdict).map(of_kind(Concern::Overloaded)));
        warnings.extend(self.misfit().map(of_kind(Concern::Sampled)));
        warnings.extend(self.lack_of_memory().map(of_kind(Concern::OverBudget)));
        let unsettled = verdict.cache.and_then(|(_, choice)| self.unsettled(choice));
        let unsettled = unsettled.into_iter().flatten().flatten();
        warnings.extend(unsettled.map(of_kind(Concern::NotSteady)));
        warnings.extend(self.wear(verdict).map(of_kind(Concern::Other)));
        // The closed pace would warn of what it does, which is why it was chosen.
        let is_news = |found: &&Diagnostic| {
            !(warnings.contains(found)
                || self.reference.is_slowed && found.kind == Concern::NoLatencies)
        };
        let replays = self.last().report.diagnostics.iter().filter(is_news);
        let replays: Vec<_> = replays.cloned().collect();
        warnings.extend(replays);
        warnings.extend(extrapolation(verdict).map(of_kind(Concern::NoEvidence)));
        warnings
    }

    /// What the best cache asks of the recorded disk that the recording did not show.
    fn evidence(&self, verdict: &Verdict<'_>) -> Vec<Diagnostic> {
        let mut caches = vec![("no cache".to_owned(), &self.last().uncached_measures)];
        let choice = verdict.cache.map(|(_, choice)| &choice.measures);
        caches.extend(choice.map(|measures| ("the best cache".to_owned(), measures)));
        evidence_warnings(&caches)
    }

    pub(crate) fn notes(&self, verdict: &Verdict<'_>) -> Vec<String> {
        let (question, last) = (self.question, self.last());
        let mut notes = Vec::new();
        if let [first, _, ..] = &self.stages[..] {
            let basis = last.check().map_or("in full".to_owned(), |check| {
                format!("on {} requests", Grouped(check.requests))
            });
            notes.push(format!(
                "The search was by estimate, starting with {} caches on a sample of {} requests. The \
                 best {} were then replayed {basis}. {} replays all in full.",
                first.trials.len(),
                Grouped(first.workload.requests),
                last.trials.len(),
                Setting::Exact,
            ));
        }
        notes.extend(
            last.check()
                .map(|check| format!("The sample {}.", errors(check))),
        );
        let exclusions = self.search.shortlist.exclusions.iter();
        notes.extend(exclusions.map(|why| format!("{why}.")));
        if question.cache_drive.ephemeral && !question.spec.no_write_back {
            notes.push(format!(
                "The cache is on a {}, which loses its data when the machine stops, so no cache that \
                 writes back was tried.",
                question.cache_drive.class
            ));
        }
        if question.facts.duration == Nanos::ZERO && self.reference.pace == Some(Pace::Serial) {
            notes.push(
                "The trace has no times, so its requests ran one after another, and no cache had \
                 idle time in which to clean."
                    .to_owned(),
            );
        }
        let has_flash = verdict.options.iter().any(|o| o.kind == Kind::FasterDisk);
        if has_flash && question.facts.devices.iter().any(|d| !d.is_size_known) {
            notes.push(format!(
                "The trace does not say how large the storage is, so a faster disk is priced for the \
                 {} that the trace reaches. If you have more data, it costs more.",
                question.facts.devices.iter().map(|d| d.size).sum::<Bytes>()
            ));
        }
        let evidence = self.evidence(verdict).into_iter();
        notes.extend(evidence.map(|warning| format!("Mind that {warning}.")));
        notes.push(format!(
            "The drives and the caches are models. The calibrate command fits one to a real drive, \
             for {} or {}.",
            Setting::Disk,
            Setting::CacheDisk
        ));
        notes
    }

    fn misfit(&self) -> Option<String> {
        let check = self.last().check().filter(|check| !check.passes())?;
        Some(format!(
            "no sample was found that matches the whole trace: the nearest {}. The ranges are wider \
             for it; add {} before you buy",
            errors(check),
            Setting::Confirm
        ))
    }

    fn lack_of_memory(&self) -> Option<String> {
        let needed = self
            .wanted_memory
            .filter(|_| self.last().workload.is_sample())?;
        Some(format!(
            "replaying the whole trace needs a {} of {needed}, so all figures are estimates from a \
             sample that fits",
            Setting::Memory
        ))
    }

    fn wear(&self, verdict: &Verdict<'_>) -> Option<String> {
        let running = verdict.options[verdict.advised].running;
        let years = running
            .drive_life_years
            .filter(|years| *years < SHORTEST_LIFE)?;
        (self.question.facts.duration > Nanos::ZERO).then(|| {
            format!(
                "if this load went on day and night, {} a day would use up the advised drive's rated \
                 writes in {:.0} days; a larger drive, or a datacentre one, lasts longer",
                running.bytes_written_per_day,
                (years * 365.0).ceil()
            )
        })
    }

    fn shortness(&self) -> Option<String> {
        let (requests, duration) = (
            self.question.facts.mix.requests,
            self.question.facts.duration,
        );
        let length = match requests {
            1 => "1 request".to_owned(),
            ..FEWEST_REQUESTS => format!("{} requests", Grouped(requests)),
            _ if Nanos::ZERO < duration && duration < SHORTEST => duration.to_string(),
            _ => return None,
        };
        Some(format!(
            "the trace is too short to buy hardware on, at {length}; record a whole cycle of the \
             workload, such as a day"
        ))
    }

    fn overload(&self, verdict: &Verdict<'_>) -> Option<String> {
        if !self.reference.is_slowed {
            return self.last().uncached.overloaded.then(|| {
                format!(
                    "the disk cannot keep up with the timed trace, so the waits measure only its \
                 backlog and the gain is overstated; leave out {} timed",
                    Setting::Pace
                )
            });
        }
        let headroom = verdict
            .cache
            .and_then(|(at, _)| verdict.options[at].headroom);
        let with_cache = match headroom.map(|headroom| headroom >= 1.0) {
            Some(true) => "; with the best cache, once warm, it does keep up",
            Some(false) => "; nor does it keep up with the best cache",
            None => "",
        };
        Some(format!(
            "the disk alone cannot keep up with the recorded times, so each request waited for the \
             one before it ({} closed){with_cache}. If the real storage is faster, describe it \
             with {} and {}",
            Setting::Pace,
            Setting::Disk,
            Setting::Disks
        ))
    }

    /// The signs that `choice` had not reached a steady state when the trace ended.
    fn unsettled(&self, choice: &Trial) -> Option<[Option<String>; 2]> {
        let quarters = Quarter::of(windows(&choice.measures), self.last().workload.factor)?;
        let [earlier @ .., last] = &quarters;
        let [_, second, third, fourth] = quarters.each_ref().map(Quarter::hit_ratio);
        let candidate = choice.candidate;

        let admitted = candidate.block.bytes() * earlier.iter().map(|q| q.misses).sum();
        let is_filling = candidate.design.mode != Mode::Only
            && self.question.facts.mix.reads > 0
            && self.question.spec.warm_up == 0
            && admitted < candidate.size
            && 1.0 - fourth > FILLING;
        let sign = if third - second > CLIMB && fourth - third > CLIMB {
            let [second, fourth] = [second, fourth].map(percent);
            Some(format!(
                "its hit ratio climbed from {second} in the second quarter to {fourth} in the last"
            ))
        } else {
            is_filling.then(|| "it had room to spare, and new blocks kept coming".to_owned())
        };
        let warming = sign.map(|sign| {
            format!(
                "the cache is still warming when the trace ends: {sign}. A longer trace may show \
                 another gain, and call for a larger cache"
            )
        });

        let settled = earlier.iter().map(|quarter| quarter.dirty).max()?;
        let is_growing = last.dirty.0 as f64 > settled.0 as f64 * DIRTY_GROWTH;
        let dirty = is_growing.then(|| {
            format!(
                "dirty data is still growing when the trace ends, from {settled} to {} in its last \
                 quarter. In service more may be at risk, and writes may slow once the cache is full",
                last.dirty
            )
        });
        Some([warming, dirty])
    }
}

/// That much of what the best cache asks of the recorded disk is beyond the recording, if it is.
fn extrapolation(verdict: &Verdict<'_>) -> Option<String> {
    let found = verdict.cache?.1.measures.timing.as_ref()?.extrapolation?;
    let sorts = [
        found.device,
        found.reads,
        found.writes,
        found.flushes,
        found.size,
        found.deeper,
        found.rate,
    ];
    let share = sorts.into_iter().max()? as f64 / found.commands.max(1) as f64;
    (share > EXTRAPOLATED).then(|| {
        format!(
            "{:.0}% of the disk I/O with the best cache is of a sort that the recording seldom had, \
             so its waits are less sure than their range; {} says which",
            100.0 * share,
            Setting::Details
        )
    })
}

/// How far a sample is off, as the end of a sentence.
fn errors(check: SampleCheck) -> String {
    format!(
        "is off by {} in its number of requests, {} in their mix, {} in the wait with no cache, and \
         {} in LRU's miss ratio",
        percent(check.share_error.abs()),
        percent(check.mix_error),
        percent(check.wait_error.abs()),
        percent(check.lru_error)
    )
}
