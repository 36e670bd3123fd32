//! What the charts of a trace show, whatever cache it meets.

use std::sync::Arc;

use blklab_analysis::{HeatMap, Profile, ProfileDetail, Questions, Summary};
use blklab_base::Catalog;

/// The parts of a trace's summary that its charts show.
pub struct Workload {
    /// Its sizes, latencies and processes.
    pub profile: Profile,
    /// Where and when it reads and writes.
    pub heat: HeatMap,
    /// The names of its devices.
    pub catalog: Arc<Catalog>,
}

impl Workload {
    /// Adds what it needs to `questions`. That takes little memory.
    pub fn ask(questions: &mut Questions) {
        questions.heat_map = true;
        questions.profile.get_or_insert(ProfileDetail::Requests);
    }

    /// Returns `None` unless it was [asked](Self::ask) for.
    pub fn of(summary: &Summary) -> Option<Self> {
        Some(Self {
            heat: summary.heat_map.clone()?,
            profile: summary.profile.clone()?,
            catalog: summary.catalog.clone(),
        })
    }
}
