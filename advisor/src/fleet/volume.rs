//! One volume's advice, cut down to what a fleet needs of it.

use std::path::{Path, PathBuf};

use blklab_base::{Bytes, Diagnostic, Nanos, Result};
use blklab_run::Lab;
use blklab_sweep::internal::Question;
use serde::{Deserialize, Serialize};

use crate::advice::Advice;
use crate::alternative::{Alternative, Kind};
use crate::candidate::Design;
use crate::prices::Purchase;
use crate::spec::AdviceSpec;

const HOUR: Nanos = Nanos::secs(3600);

/// What a fleet keeps of a volume's [`Advice`].
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct VolumeAdvice {
    /// How many requests its trace holds.
    pub requests: u64,
    /// From the first to the last.
    pub duration_ns: Nanos,
    /// The size of the distinct blocks that they read or write.
    pub footprint_bytes: Bytes,
    /// Its disks, in a few words.
    pub disk: String,
    /// Whether those are fitted to the trace's own latencies. Any others are a what-if.
    pub recorded: bool,
    /// The mean wait as it is.
    pub uncached_wait_ns: Nanos,
    /// What could be done, starting with nothing.
    pub options: Vec<Choice>,
    /// What to know before trusting it.
    pub warnings: Vec<Diagnostic>,
    /// The place of the advised one among the options.
    advised: usize,
    pub(super) devices: Vec<Device>,
}

/// Something that could be done for a volume.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Choice {
    /// What sort of change it is.
    pub kind: Kind,
    /// What to do, in a few words.
    pub title: String,
    /// The policy that models it, if it is a cache.
    pub policy: Option<String>,
    /// That cache's size.
    pub cache_bytes: Option<Bytes>,
    /// What to buy, and what that costs.
    #[serde(flatten)]
    pub purchase: Purchase,
    /// The mean wait with it.
    pub mean_wait_ns: Nanos,
    /// The lowest and the highest that this is likely to be.
    pub mean_wait_range_ns: [Nanos; 2],
    /// The waiting that it saves in each hour of the trace, summed over the requests.
    pub saved_ns_per_hour: Nanos,
    /// What a failure of the new device loses, in a few words.
    pub can_lose: String,
    /// Whether it is a cache that holds the only copy of some data.
    pub holds_dirty_data: bool,
    /// Whether the figures come from a sample.
    pub estimated: bool,
}

/// One of a trace's devices, with the caches that it could have, from small to large.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Device {
    pub(super) name: String,
    pub(super) caches: Vec<Cache>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Cache {
    pub(super) size: Bytes,
    pub(super) policy: String,
    pub(super) design: Design,
    pub(super) mean_wait: Nanos,
    pub(super) saved_per_hour: Nanos,
}

impl Choice {
    /// The seconds of waiting that it saves in an hour, for each unit of money that it costs a
    /// month. A gain that costs nothing is infinite.
    pub fn gain_for_money(&self) -> f64 {
        match self.saved_ns_per_hour {
            Nanos::ZERO => 0.0,
            saved => saved.as_secs_f64() / self.purchase.monthly_cost.max(0.0),
        }
    }
}

impl VolumeAdvice {
    /// The option to take.
    pub fn advised(&self) -> &Choice {
        &self.options[self.advised]
    }

    fn new(advice: Advice) -> Self {
        let today = &advice.options[0];
        // Traces differ in length. One without times lasts as long as its replay with no cache.
        let length = match advice.duration_ns {
            Nanos::ZERO => today.elapsed_ns,
            duration => duration,
        };
        let requests = advice.requests.saturating_sub(advice.warm_up) as f64;
        let counted = length.0.max(1) as f64 * requests / advice.requests.max(1) as f64;
        let hourly = |saved: f64| Nanos((saved * HOUR.0 as f64 / counted).round() as u64);
        let choice = |option: &Alternative| Choice {
            kind: option.kind,
            title: option.title.clone(),
            policy: option.cache.as_ref().map(|cache| cache.policy.clone()),
            cache_bytes: option.cache.as_ref().map(|cache| cache.cache_bytes),
            purchase: option.purchase.clone(),
            mean_wait_ns: option.mean_wait_ns,
            mean_wait_range_ns: option.mean_wait_range_ns,
            saved_ns_per_hour: hourly(
                today.mean_wait_ns.saturating_sub(option.mean_wait_ns).0 as f64 * requests,
            ),
            can_lose: option.can_lose.clone(),
            holds_dirty_data: (option.cache.as_ref())
                .is_some_and(|cache| cache.design.holds_dirty_data()),
            estimated: option.estimated,
        };
        let devices = advice.devices.iter().map(|device| {
            let caches = device.sizes.iter().map(|size| Cache {
                size: size.cache_bytes,
                policy: size.policy.clone(),
                design: size.design,
                mean_wait: size.mean_wait_ns,
                saved_per_hour: hourly(size.saved_ns.0 as f64),
            });
            Device {
                name: device.name.clone(),
                caches: caches.collect(),
            }
        });
        Self {
            requests: advice.requests,
            duration_ns: advice.duration_ns,
            footprint_bytes: advice.footprint_bytes,
            recorded: advice.baseline.recorded,
            uncached_wait_ns: today.mean_wait_ns,
            options: advice.options.iter().map(choice).collect(),
            advised: (advice.options.iter().position(|option| option.advised)).unwrap_or(0),
            devices: devices.collect(),
            disk: advice.disk,
            warnings: advice.warnings,
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct VolumeQuestion(AdviceSpec);

impl VolumeQuestion {
    pub(super) fn new(question: &AdviceSpec, trace: &Path) -> Self {
        let mut question = question.clone();
        (question.trace.path, question.charts) = (trace.to_owned(), false);
        Self(question)
    }
}

impl Question for VolumeQuestion {
    type Answer = VolumeAdvice;

    fn trace(&self) -> &Path {
        &self.0.trace.path
    }

    fn other_files(&self) -> Vec<PathBuf> {
        let spec = &self.0;
        let models = spec
            .disk
            .iter()
            .chain([&spec.cache_disk])
            .map(PathBuf::from);
        let named = spec.prices.iter().chain(&spec.trace.hints).cloned();
        named.chain(models.filter(|path| path.is_file())).collect()
    }

    fn answer(&self, lab: &Lab) -> Result<VolumeAdvice> {
        self.0.run(lab).map(VolumeAdvice::new)
    }
}
