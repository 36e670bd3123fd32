//! What the charts of a trace show, whatever cache it meets.

use std::sync::Arc;

use blklab_analysis::{HeatMap, Profile, ProfileDetail, Questions, Summary};
use blklab_base::Catalog;

use crate::lru_line::LruLine;

/// The parts of a trace's summary that its charts show.
pub struct Workload {
    /// Its sizes, latencies and processes.
    pub profile: Profile,
    /// Where and when it reads and writes.
    pub heat: HeatMap,
    /// The names of its devices.
    pub catalog: Arc<Catalog>,
    /// LRU's curve, if it was found.
    pub lru: Option<LruLine>,
}

impl Workload {
    /// Adds what it needs to `questions`. That takes little memory.
    pub fn ask(questions: &mut Questions) {
        questions.heat_map = true;
        questions.profile.get_or_insert(ProfileDetail::Requests);
    }

    /// The same with LRU's curve, if `lru` gives one.
    pub(crate) fn with_lru(self, lru: Option<LruLine>) -> Self {
        Self { lru, ..self }
    }

    /// Returns `None` unless it was [asked](Self::ask) for.
    pub fn of(summary: &Summary) -> Option<Self> {
        Some(Self {
            heat: summary.heat_map.clone()?,
            profile: summary.profile.clone()?,
            catalog: summary.catalog.clone(),
            lru: None,
        })
    }
}
