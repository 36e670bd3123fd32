//! What each contender gains and takes, and how sure that is.

use std::ops::Range;

use blklab_base::{Bytes, Nanos, Result};
use blklab_engine::{Measures, Pace};

use crate::alternative::{Alternative, CachePlan, Kind, Running};
use crate::candidate::{Candidate, Mode, Tool};
use crate::contender::{Change, Contender};
use crate::periods::{self, counted, stall, waits, windows};
use crate::study::Study;

/// How far a preset may be from a drive of its class, as a share.
const PRESET_ERROR: f64 = 0.10;
/// The least error of a sample, as a share.
const LEAST_SAMPLING_ERROR: f64 = 0.04;
const DAY: f64 = 86_400e9;

/// The options with all of their figures, before one is chosen.
pub(crate) struct Appraisal {
    pub(crate) options: Vec<Alternative>,
    pub(crate) warm_from: Nanos,
    pub(crate) busiest: [Nanos; 2],
}

fn scaled(time: Nanos, factor: f64) -> Nanos {
    Nanos((time.0 as f64 * factor).round() as u64)
}

impl Study<'_> {
    /// The share of the requests that come before the last stage's window `at`.
    fn share_before(&self, at: usize) -> f64 {
        let last = self.last();
        ((at as u64 * last.window_length()) as f64 / last.workload.requests as f64).min(1.0)
    }

    /// How many times as many requests the trace has as the last stage.
    pub(crate) fn scale(&self) -> f64 {
        self.question.facts.mix.requests as f64 / self.last().workload.requests as f64
    }

    pub(crate) fn appraise(&self, contenders: &[Contender]) -> Result<Appraisal> {
        let (last, facts) = (self.last(), &self.question.facts);
        let (uncached, all) = (&last.uncached_measures, counted(&last.uncached_measures));
        let time_at = |at| facts.time_at(self.share_before(at));
        let warm_from = |contender: &Contender| match contender.change.cache {
            Some(_) => periods::warm_from(&contender.measures, uncached),
            None => all.start,
        };
        // All are judged warm over the same requests, which are at least half.
        let latest = contenders.iter().map(warm_from).max().unwrap_or_default();
        let warm = latest.min(all.start + all.len() / 2)..all.end;
        let busiest = periods::busiest(uncached, time_at);
        let changes: Vec<_> = contenders.iter().map(|c| &c.change).collect();
        let headrooms = self.headrooms(&changes, self.share_before(warm.start))?;
        let repeats = self.repeat(&changes, warm.start)?;

        let mut options = Vec::new();
        for ((contender, repeat), headroom) in contenders.iter().zip(repeats).zip(headrooms) {
            let Contender {
                change,
                figures,
                measures,
            } = contender;
            let elapsed = measures.timing.as_ref().map(|timing| timing.elapsed_ns);
            let elapsed_ns = scaled(elapsed.unwrap_or_default(), self.scale());
            let warm_up_ns = match (change.cache, facts.duration) {
                (None, _) => Nanos::ZERO,
                (_, Nanos::ZERO) => scaled(elapsed_ns, self.share_before(warm_from(contender))),
                _ => time_at(warm_from(contender)),
            };
            let mut from_cold = waits(measures, all.clone()).with_tails(measures);
            from_cold.mean_ns = figures.mean_wait_ns;
            let (can_lose, risk) = self.risk(change);
            options.push(Alternative {
                kind: change.kind,
                title: change.title.clone(),
                advised: false,
                tied: false,
                cache: change
                    .cache
                    .map(|candidate| self.plan(candidate, contender)),
                disk: change.disk.clone(),
                purchase: change.purchase.clone(),
                estimated: last.workload.is_sample(),
                mean_wait_ns: figures.mean_wait_ns,
                mean_wait_range_ns: self.range(contender, &repeat, warm.clone()),
                from_cold,
                warm: waits(measures, warm.clone()).with_tails(&repeat),
                busiest: waits(measures, busiest.clone()),
                elapsed_ns,
                headroom,
                running: Running {
                    warm_up_ns,
                    ..self.running(contender, elapsed_ns)
                },
                can_lose,
                risk,
            });
        }
        Ok(Appraisal {
            options,
            warm_from: time_at(warm.start),
            busiest: [busiest.start, busiest.end].map(time_at),
        })
    }

    /// Replays `changes` again, counting from the window `warm`, with other draws of the disk and
    /// the caches' timers at another phase.
    fn repeat(&self, changes: &[&Change], warm: usize) -> Result<Vec<Measures>> {
        let (last, seed) = (self.last(), self.question.spec.seed);
        let phase = format!(":timer_phase={}ms", 7_300 + seed % 23 * 1_100);
        let setup = |change: &&Change| {
            let mut setup = change.on(last);
            let design = change.cache.map(|candidate| candidate.design);
            if design.is_some_and(|d| (d.tool, d.mode) != (Tool::Lvmcache, Mode::Only)) {
                let end = setup.0.find('+').unwrap_or(setup.0.len());
                setup.0.insert_str(end, &phase);
            }
            setup
        };
        let setups: Vec<_> = changes.iter().map(setup).collect();
        let warm_up = (warm as u64 * last.window_length()).max(last.workload.warm_up);
        let workload = last.workload.with_warm_up(warm_up);
        let reseed = |options: &mut blklab_engine::Options| options.seed = seed.wrapping_add(1);
        last.measure_with(&workload, &setups, reseed)?
            .into_iter()
            .collect()
    }

    /// For each of `changes`, how many times as fast as the trace it can go, once the share `cold`
    /// of the requests has warmed it.
    pub(crate) fn headrooms(&self, changes: &[&Change], cold: f64) -> Result<Vec<Option<f64>>> {
        let facts = &self.question.facts;
        if facts.duration == Nanos::ZERO {
            return Ok(vec![None; changes.len()]);
        }
        let can_try = |change: &&Change| change.cache.is_none_or(|c| self.middle().can_try(&c));
        let stage = if changes.iter().all(can_try) {
            self.middle()
        } else {
            self.last()
        };
        let setups: Vec<_> = changes.iter().map(|change| change.on(stage)).collect();
        let requests = stage.workload.requests;
        let warm_up = ((requests as f64 * cold) as u64).min(requests - 1);
        let workload = stage.workload.with_warm_up(warm_up);
        let flat_out = |options: &mut blklab_engine::Options| options.pace = Some(Pace::Max);
        let load = facts.mix.requests as f64 / facts.duration.0 as f64;
        let headroom = |measures: Result<Measures>| {
            let measures = measures.ok()?;
            let timing = measures.timing.as_ref()?;
            // Dirty data that piled up meanwhile is work that was only put off.
            let counted = &windows(&measures)[counted(&measures)];
            let [first, last] =
                [counted.first()?, counted.last()?].map(|w| w.dirty_bytes_max.0 as f64);
            let put_off = timing.drain_ns.0 as f64 * (1.0 - first / last.max(1.0)).max(0.0);
            let time = (timing.elapsed_ns.0 as f64 + put_off).max(1.0);
            Some((requests - warm_up) as f64 / time / load)
        };
        let results = stage.measure_with(&workload, &setups, flat_out)?;
        Ok(results.into_iter().map(headroom).collect())
    }

    /// How far the last stage's sample may be from the whole trace for `contender`, as a share.
    fn sampling_error(&self, contender: &Contender) -> f64 {
        let last = self.last();
        let Some((found, check)) = &last.sample else {
            return 0.0;
        };
        let Some(candidate) = contender.change.cache else {
            return LEAST_SAMPLING_ERROR + check.mix_error;
        };
        // Misses are most of a cache's waits, and a sample has only so many.
        let lru = found.lru_error(&last.workload, &self.question.facts, candidate.size);
        let lru = lru.map_or(0.0, |(error, whole)| error.abs() / whole.max(0.01));
        let saving = 1.0 - contender.figures.cost_ns / last.uncached.cost_ns.max(1.0);
        // What shrinking distorts shows as a drift from a smaller sample to this one.
        let drift = self.stages.iter().rev().nth(1).and_then(|earlier| {
            let ratio = earlier.of(&candidate)?.figures.mean_wait_ns.0 as f64
                / earlier.uncached.mean_wait_ns.0.max(1) as f64;
            let here = contender.figures.change_from(&last.uncached) + 1.0;
            Some((ratio.max(1e-6) / here.max(1e-6)).ln().abs() / 2.0)
        });
        let parts = [lru, drift.unwrap_or(LEAST_SAMPLING_ERROR), check.mix_error];
        let spread = parts.iter().map(|part| part * part).sum::<f64>().sqrt();
        LEAST_SAMPLING_ERROR * (1.0 + saving.max(0.0)) + spread
    }

    /// `repeat` is a second replay, of the windows in `warm`.
    fn range(&self, contender: &Contender, repeat: &Measures, warm: Range<usize>) -> [Nanos; 2] {
        let (change, reference) = (&contender.change, &self.reference);
        let first = stall(&contender.measures, warm.clone());
        let chance = (stall(repeat, warm) - first).abs() / first.max(1.0);
        let model = match (change.cache, change.kind) {
            (Some(candidate), _) => candidate.design.model_error(),
            (_, Kind::FasterDisk) => [PRESET_ERROR; 2],
            _ => [0.0; 2],
        };
        let sampling = self.sampling_error(contender);
        let [below, above] = model.map(|model| model.hypot(sampling).hypot(chance));
        // Where the disk is known to be faster or slower than here, the range reaches that way.
        let whole = self.last().check().map_or(1.0, |check| {
            reference.waits[0].max(1.0) / reference.waits[1].max(1.0) / (1.0 + check.wait_error)
        });
        let disk = match change.kind {
            Kind::FasterDisk => [1.0; 2],
            _ => [whole, whole * reference.fit],
        };
        let lowest = disk.into_iter().fold(1.0, f64::min) / (1.0 + below);
        let highest = disk.into_iter().fold(1.0, f64::max) * (1.0 + above);
        [lowest, highest].map(|factor| scaled(contender.figures.mean_wait_ns, factor))
    }

    fn plan(&self, candidate: Candidate, contender: &Contender) -> CachePlan {
        let facts = &self.question.facts;
        let traffic = contender.measures.traffic.as_ref();
        let cached = facts.devices.iter().filter(|d| candidate.caches(d));
        CachePlan {
            policy: candidate.policy(),
            cache_bytes: candidate.size,
            design: candidate.design,
            devices: cached.map(|device| device.name.clone()).collect(),
            mirrored: contender.change.is_mirrored,
            read_request_hit_ratio: traffic.and_then(|t| Some(1.0 - t.write_behind.rwc?)),
            read_hit_ratio: contender.figures.read_hit_ratio,
            // Only what can be built is ever tried.
            scripts: candidate.setup(facts).scripts().unwrap_or_default(),
        }
    }

    /// All but the time to warm. `elapsed` stands in for the length of a trace that has no times.
    fn running(&self, contender: &Contender, elapsed: Nanos) -> Running {
        let (question, change, measures) = (self.question, &contender.change, &contender.measures);
        let (Some(timing), Some(traffic)) = (&measures.timing, &measures.traffic) else {
            return Running::default();
        };
        let (written, model) = match (change.cache, change.kind) {
            (Some(_), _) => (
                timing.cache_device.map(|device| device.bytes_written),
                question.disks.cache_device.as_ref(),
            ),
            (_, Kind::FasterDisk) if change.purchase.drives > 0 => {
                let each = traffic.disks.iter().map(|disk| disk.bytes_written).max();
                (
                    each.or(Some(traffic.disk_bytes_written)),
                    Some(&change.disks.model),
                )
            }
            _ => (None, None),
        };
        let (facts, warm_up) = (&question.facts, question.spec.warm_up);
        let counted = facts.duration - facts.time_at(warm_up as f64 / facts.mix.requests as f64);
        let length = if counted > Nanos::ZERO {
            counted
        } else {
            elapsed
        };
        let per_day =
            written.unwrap_or_default().0 as f64 * self.scale() * DAY / length.0.max(1) as f64;
        let life = model
            .and_then(|model| model.endurance())
            .and_then(|rating| {
                let size = change.purchase.drive_bytes.0 as f64 / rating.size.0 as f64;
                Some(rating.years_at(Bytes(per_day as u64))? * size)
            });
        let needs = (change.cache).and_then(|candidate| candidate.setup(facts).needs().ok());
        Running {
            host_memory_bytes: needs.map_or(Bytes::ZERO, |needs| needs.host_memory_bytes),
            warm_up_ns: Nanos::ZERO,
            warms_again: change.cache.is_some() && question.cache_drive.ephemeral,
            drain_ns: self.drain(contender),
            bytes_written_per_day: Bytes(per_day as u64),
            drive_life_years: life,
        }
    }

    /// The replay's own final drain, unless most of the dirty data had gone by then.
    fn drain(&self, contender: &Contender) -> Nanos {
        let measures = &contender.measures;
        let (Some(timing), Some(traffic)) = (&measures.timing, &measures.traffic) else {
            return Nanos::ZERO;
        };
        let (most, most_here) = (contender.figures.dirty_bytes_max, traffic.dirty_bytes_max);
        let left = windows(measures)
            .last()
            .map_or(Bytes::ZERO, |w| w.dirty_bytes_max);
        if most == Bytes::ZERO {
            Nanos::ZERO
        } else if left * 2 >= most_here {
            scaled(timing.drain_ns, most.0 as f64 / most_here.0 as f64)
        } else {
            let writing = timing.queueing.write_service_ns * traffic.disk_writes;
            scaled(
                writing,
                most.0 as f64 / traffic.disk_bytes_written.0.max(1) as f64,
            )
        }
    }

    /// What can be lost, in a few words and in sentences.
    fn risk(&self, change: &Change) -> (String, String) {
        let (words, sentences) = match (change.cache.map(|c| c.design), change.kind) {
            (Some(design), _) if design.holds_dirty_data() => (
                "all data, if both fail",
                "Recent writes are on the cache's drives alone. If both fail, you can lose all data \
                 on the volume, so the price includes a mirror.",
            ),
            (Some(design), _) if design.tool == Tool::Lvmcache => (
                "nothing",
                "A write has reached the disk when it completes, so the cache's drive can fail \
                 without loss. The volume is then offline until the cache is removed. After a \
                 crash, lvmcache writes the whole cache back to the disk, which can take hours.",
            ),
            (Some(_), _) => (
                "nothing",
                "A write has reached the disk when it completes, so the cache's drive can fail \
                 without loss. The volume may then be offline until the cache is removed.",
            ),
            (_, Kind::FasterDisk) if change.is_mirrored => (
                "all data, if both fail",
                "The data lives on the new drives. If both of a mirror fail, you lose all data on \
                 the volume.",
            ),
            (_, Kind::FasterDisk) if change.purchase.drives > 0 => (
                "all data, if it fails",
                "The data lives on the new drive. If that fails, you lose all data on the volume, \
                 as with any one disk. If today's storage is redundant, buy two for a mirror.",
            ),
            _ => ("as today", "The risk is as it is today."),
        };
        (words.to_owned(), sentences.to_owned())
    }
}
