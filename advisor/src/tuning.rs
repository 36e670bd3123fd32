//! The settings that the search changes.

use blklab_base::Bytes;

use crate::candidate::{Design, Mode, Tool};
use crate::facts::TraceFacts;

/// The chunks of dm-cache beyond its usual 64 KiB, and the lines of Open CAS beyond 4 KiB.
const CHUNKS: [u64; 4] = [128, 256, 512, 1024];
const LINES: [u64; 2] = [16, 64];
/// The least that a sequential cutoff shrinks to for a sample.
const SMALLEST_CUTOFF: Bytes = Bytes::kib(128);
/// bcache's controller counts in whole seconds, so its 40 shrink no further.
const MOST_BCACHE_SPEED_UP: u64 = 40;

/// What differs from a tool's defaults.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Tuning {
    /// The chunk or the line.
    pub(crate) unit: Option<Bytes>,
    cutoff: Option<Cutoff>,
    /// Whether Open CAS waits for a line's third miss.
    is_selective: bool,
    cleaning: Option<Cleaning>,
}

/// When streams pass the cache by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Cutoff {
    Never,
    /// For Open CAS, even while it has room. For bcache, from 512 KiB.
    Sooner,
}

/// When dirty data is written back.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Cleaning {
    Sooner,
    Later,
}

impl Tuning {
    /// How many settings it changes.
    pub(crate) fn changes(self) -> i32 {
        let changed = [
            self.unit.is_some(),
            self.cutoff.is_some(),
            self.is_selective,
            self.cleaning.is_some(),
        ];
        changed.into_iter().map(i32::from).sum()
    }

    /// The same with each other chunk or line.
    pub(crate) fn other_units(self, design: Design) -> Vec<Self> {
        let kib: &[u64] = match design.tool {
            Tool::OpenCas => &LINES,
            _ if design.copies_chunks() => &CHUNKS,
            _ => &[],
        };
        let units = kib.iter().map(|kib| Some(Bytes::kib(*kib))).chain([None]);
        let others = units.filter(|unit| *unit != self.unit);
        others.map(|unit| Self { unit, ..self }).collect()
    }

    /// The same with one other setting changed, if that could matter to the trace.
    pub(crate) fn other_settings(self, design: Design, facts: &TraceFacts) -> Vec<Self> {
        let mut others = Vec::new();
        if design.tool != Tool::Lvmcache && facts.regions.streamed() > 0 {
            let cutoffs = [None, Some(Cutoff::Never), Some(Cutoff::Sooner)];
            others.extend(cutoffs.map(|cutoff| Self { cutoff, ..self }));
        }
        if design.tool == Tool::OpenCas {
            others.extend([false, true].map(|is_selective| Self {
                is_selective,
                ..self
            }));
        }
        if design.holds_dirty_data() && !design.copies_chunks() {
            let other = match design.tool {
                Tool::OpenCas => Cleaning::Sooner,
                _ => Cleaning::Later,
            };
            others.extend([None, Some(other)].map(|cleaning| Self { cleaning, ..self }));
        }
        others.retain(|other| *other != self);
        others
    }

    /// For each setting but the unit, the policy's parameters and what a person would call them.
    fn settings(self, design: Design) -> impl Iterator<Item = (&'static str, &'static str)> {
        let is_bcache = design.tool == Tool::Bcache;
        let cutoff = self.cutoff.map(|cutoff| match (cutoff, is_bcache) {
            (Cutoff::Never, true) => (":sequential_cutoff=0", "no sequential cutoff"),
            (Cutoff::Never, false) => (":seq-cutoff-policy=never", "no sequential cutoff"),
            (Cutoff::Sooner, true) => (":sequential_cutoff=512KiB", "a cutoff of 512 KiB"),
            (Cutoff::Sooner, false) => (":seq-cutoff-policy=always", "streams always cut off"),
        });
        let promotion = (self.is_selective).then_some((":promotion=nhit", "nhit promotion"));
        let cleaning = self.cleaning.map(|_| match design.tool {
            Tool::OpenCas => (":cleaning=acp", "ACP cleaning"),
            Tool::Bcache => (":writeback_percent=40", "up to 40% left dirty"),
            Tool::Lvmcache => (
                ":high_watermark=90:low_watermark=85",
                "up to 90% left dirty",
            ),
        });
        [cutoff, promotion, cleaning].into_iter().flatten()
    }

    /// The end of the policy.
    pub(crate) fn parameters(self, design: Design) -> String {
        self.settings(design).map(|(text, _)| text).collect()
    }

    /// Each change in a few words.
    pub(crate) fn describe(self, design: Design, unit: Bytes) -> Vec<String> {
        let unit = self.unit.map(|_| match design.tool {
            Tool::OpenCas => format!("{unit} lines"),
            _ => format!("{unit} chunks"),
        });
        let rest = self.settings(design).map(|(_, words)| words.to_owned());
        unit.into_iter().chain(rest).collect()
    }

    /// Further parameters for a sample of one request in `factor`. Its streams are that much
    /// shorter and its time passes that much sooner, so cutoffs and cleaners' timers shrink too.
    pub(crate) fn shrunk(self, design: Design, factor: u64, facts: &TraceFacts) -> String {
        let mut text = String::new();
        let cutoff = |usual: Bytes| {
            let least = SMALLEST_CUTOFF.max(facts.mean_length() * 4);
            (usual / factor).max(least).min(usual).0 / 1024
        };
        let has_streams = facts.regions.streamed() > 0;
        match (design.tool, self.cutoff) {
            (Tool::Bcache, None) if has_streams => {
                text += &format!(":sequential_cutoff={}KiB", cutoff(Bytes::mib(4)));
            }
            (Tool::OpenCas, None | Some(Cutoff::Sooner)) if has_streams => {
                text += &format!(":seq-cutoff-threshold={}", cutoff(Bytes::mib(1)));
            }
            _ => {}
        }
        let millis = |seconds: u64, factor: u64| (seconds * 1000 / factor).max(1);
        match (design.tool, design.mode) {
            (Tool::Bcache, Mode::Back) => {
                let by = factor.min(MOST_BCACHE_SPEED_UP);
                text += &format!(
                    ":writeback_delay={}ms:writeback_rate_update_seconds={}ms\
                     :writeback_rate_p_term_inverse={}:writeback_rate_i_term_inverse={}",
                    millis(30, by),
                    millis(5, by),
                    (40 + by / 2) / by,
                    10_000 / (by * by)
                );
            }
            (Tool::OpenCas, Mode::Back | Mode::Only) if self.cleaning.is_none() => {
                let (wake_up, staleness) = (millis(20, factor), millis(120, factor));
                text += &format!(":wake-up={wake_up}ms:staleness-time={staleness}ms");
            }
            _ => {}
        }
        text
    }
}
