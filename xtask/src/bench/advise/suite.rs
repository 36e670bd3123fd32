//! Seeded workloads of the kinds that mislead a sample.

use std::fmt::Write;

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

const KIB: u64 = 1 << 10;
const MIB: u64 = 1 << 20;
const GIB: u64 = 1 << 30;
const SECOND: u64 = 1_000_000_000;

pub(super) const KINDS: [&str; 8] = [
    "hot-set", "journal", "scans", "daily", "phases", "devices", "skewed", "no-reuse",
];

/// Where one source's requests go. Places are `length` long and `stride` apart.
enum Pattern {
    /// The place of rank `places * u^skew`, for a uniform `u`. Neighbours in rank lie together, or
    /// else are `shuffled`.
    Random { skew: f64, shuffled: bool },
    /// Each in turn, and then again.
    Sequential,
    /// A uniform choice, from a set that is replaced so many times.
    Phases(u64),
}

struct Source {
    /// Its weight among the sources that are running.
    weight: f64,
    device: &'static str,
    start: u64,
    places: u64,
    length: u64,
    stride: u64,
    pattern: Pattern,
    writes: f64,
    /// Whether a flush follows each write.
    commits: bool,
    /// Whether it runs only in the last tenth of each day, when the others do not.
    nightly: bool,
    next: u64,
}

fn pick<T: Copy>(rng: &mut Pcg64, choices: &[T]) -> T {
    choices[rng.random_range(0..choices.len())]
}

impl Source {
    fn new(rng: &mut Pcg64, weight: f64, places: u64, length: u64, pattern: Pattern) -> Self {
        Self {
            weight,
            device: "sda",
            start: rng.random_range(0..400) * GIB,
            places: places.max(1),
            length,
            stride: length,
            pattern,
            writes: 0.0,
            commits: false,
            nightly: false,
            next: 0,
        }
    }

    /// Small requests to `places`, which lie together or far apart.
    fn table(rng: &mut Pcg64, weight: f64, places: u64, pattern: Pattern) -> Self {
        let length = pick(rng, &[4, 4, 8, 16]) * KIB;
        Self {
            stride: pick(rng, &[length, length, 256 * KIB, 4 * MIB]),
            writes: pick(rng, &[0.0, 0.1, 0.3, 0.6]),
            ..Self::new(rng, weight, places, length, pattern)
        }
    }

    fn skewed(rng: &mut Pcg64, weight: f64, requests: u64) -> Self {
        let (skew, shuffled) = (rng.random_range(2.0..7.0), rng.random());
        let places = requests / pick(rng, &[2, 4, 8]);
        Self::table(rng, weight, places, Pattern::Random { skew, shuffled })
    }

    fn uniform(rng: &mut Pcg64, weight: f64, places: u64) -> Self {
        let (skew, shuffled) = (1.0, false);
        Self::table(rng, weight, places, Pattern::Random { skew, shuffled })
    }

    /// Requests that never come back.
    fn cold(rng: &mut Pcg64, weight: f64) -> Self {
        let source = Self::uniform(rng, weight, 20_000_000);
        let stride = source.length;
        Self { stride, ..source }
    }

    /// A stream that comes round `laps` times in its `requests`.
    fn scan(rng: &mut Pcg64, weight: f64, requests: f64, laps: u64) -> Self {
        let length = pick(rng, &[32, 64]) * KIB;
        Self::new(
            rng,
            weight,
            requests as u64 / laps,
            length,
            Pattern::Sequential,
        )
    }

    /// The offset of its next request, when `done` of the trace has passed.
    fn offset(&mut self, rng: &mut Pcg64, done: f64) -> u64 {
        let place = match self.pattern {
            Pattern::Random { skew, shuffled } => {
                let rank = (rng.random::<f64>().powf(skew) * self.places as f64) as u64;
                // The multiplier is prime, so this is a permutation.
                rank * if shuffled { 1_000_003 } else { 1 } % self.places
            }
            Pattern::Sequential => self.next % self.places,
            Pattern::Phases(phases) => {
                (done * phases as f64) as u64 * self.places + rng.random_range(0..self.places)
            }
        };
        self.next += 1;
        self.start + place * self.stride
    }
}

fn sources(kind: &str, requests: u64, rng: &mut Pcg64) -> Vec<Source> {
    let (share, all) = (rng.random_range(0.1..0.35), requests as f64);
    let (rest, laps) = (1.0 - share, pick(rng, &[1, 3, 6]));
    match kind {
        "hot-set" => {
            let places = pick(rng, &[30, 150, 600, requests / 30]);
            vec![Source::uniform(rng, rest, places), Source::cold(rng, share)]
        }
        "journal" => {
            let places = pick(rng, &[2, 4, 16]) * MIB / (8 * KIB);
            let mut journal = Source::new(rng, share, places, 8 * KIB, Pattern::Sequential);
            (journal.writes, journal.commits) = (1.0, true);
            vec![journal, Source::skewed(rng, rest, requests)]
        }
        "scans" => vec![
            Source::scan(rng, share / 2.0, all * share / 2.0, laps),
            Source::skewed(rng, 1.0 - share / 2.0, requests),
        ],
        "daily" => {
            let mut backup = Source::scan(rng, 1.0, all / 10.0, 3);
            backup.nightly = true;
            vec![backup, Source::uniform(rng, 1.0, requests / 25)]
        }
        "phases" => {
            let phases = pick(rng, &[3, 5, 8]);
            let moving = Source::table(rng, rest, requests / phases / 10, Pattern::Phases(phases));
            vec![moving, Source::skewed(rng, share, requests / 4)]
        }
        "devices" => {
            let mut sources = vec![
                Source::skewed(rng, rest, requests / 2),
                Source::scan(rng, share / 2.0, all * share / 2.0, 1),
                Source::cold(rng, share / 2.0),
            ];
            (sources[1].device, sources[2].device) = ("sdb", pick(rng, &["sdb", "sdc"]));
            sources
        }
        "skewed" => vec![Source::skewed(rng, 1.0, requests)],
        _ => vec![
            Source::cold(rng, 1.0 - share / 2.0),
            Source::uniform(rng, share / 2.0, requests / 200),
        ],
    }
}

/// The workload of `kind` and `seed`, as CSV. It has three days of `requests`, flushes aside.
pub(super) fn workload(kind: &str, seed: u64, requests: u64) -> String {
    let place = KINDS.iter().position(|other| *other == kind).unwrap_or(0);
    let rng = &mut Pcg64::seed_from_u64(seed * KINDS.len() as u64 + place as u64);
    let mut sources = sources(kind, requests, rng);
    let has_nights = sources.iter().any(|source| source.nightly);
    let mean_gap = SECOND / rng.random_range(15..45);
    let (mut time, mut was_night) = (0, false);
    let mut csv = "time_ns,device,op,offset,length\n".to_owned();
    for number in 0..requests {
        let done = number as f64 / requests as f64;
        let is_night = has_nights && (done * 3.0).fract() >= 0.9;
        time += rng.random_range(mean_gap / 4..mean_gap * 7 / 4);
        time += u64::from(is_night != std::mem::replace(&mut was_night, is_night)) * 3600 * SECOND;
        let mut running: Vec<_> = sources
            .iter_mut()
            .filter(|s| s.nightly == is_night)
            .collect();
        let mut choice = rng.random::<f64>() * running.iter().map(|s| s.weight).sum::<f64>();
        let chosen = running.iter().position(|source| {
            choice -= source.weight;
            choice < 0.0
        });
        let source = running.swap_remove(chosen.unwrap_or(0));
        let (offset, is_write) = (source.offset(rng, done), rng.random_bool(source.writes));
        let (device, op) = (source.device, if is_write { "write" } else { "read" });
        let _ = writeln!(csv, "{time},{device},{op},{offset},{}", source.length);
        if source.commits {
            let _ = writeln!(csv, "{},{device},flush,0,0", time + 1000);
        }
    }
    csv
}
