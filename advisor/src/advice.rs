//! The advisor's answer.

use std::fmt;

use blklab_base::{BlockSize, Bytes, Diagnostic, Nanos};
use blklab_engine::{Measures, Pace};
use blklab_run::{Provenance, ReplayResult, ReplaySpec};
use serde::{Deserialize, Serialize};

use crate::alternative::{Alternative, Baseline, DeviceAdvice, Unjudged};
use crate::candidate::Design;
use crate::check::SampleCheck;
use crate::prices::Prices;
use crate::trial::Figures;

/// What to do, why, and all that was tried. Its sentences may name a
/// [`Setting`](blklab_base::Setting).
#[derive(Serialize, Deserialize)]
#[non_exhaustive]
pub struct Advice {
    /// Where the trace came from.
    pub provenance: Provenance,
    /// How many requests it holds.
    pub requests: u64,
    /// How many more its recorder missed.
    pub lost: u64,
    /// From its first request to its last.
    pub duration_ns: Nanos,
    /// The size of a cache block.
    pub block_size: BlockSize,
    /// The size of the distinct blocks that it reads or writes.
    pub footprint_bytes: Bytes,
    /// Whether that comes from a sample.
    pub footprint_estimated: bool,
    /// The disks, in a few words.
    pub disk: String,
    /// The model of the cache's device.
    pub cache_disk: String,
    /// The pace of the replays.
    pub pace: Option<Pace>,
    /// How many requests passed before counting started.
    pub warm_up: u64,
    /// The seed of the replays.
    pub seed: u64,
    /// How many requests the roughest estimates rest on, if there are any.
    pub sampled_requests: Option<u64>,
    /// How closely each sample matches the whole trace, from the smallest on.
    pub samples: Vec<SampleCheck>,
    /// The mean wait that was asked for.
    pub target_latency_ns: Option<Nanos>,
    /// Whether the recommended cache, or no cache, meets the targets, if there were any.
    pub target_met: Option<bool>,
    /// What to buy, for how much, what it gains and what it risks, in one sentence.
    pub headline: String,
    /// What could be done. The first is to do nothing.
    pub options: Vec<Alternative>,
    /// What else could be, but cannot be judged from this trace.
    pub unjudged: Vec<Unjudged>,
    /// The storage as it is.
    pub baseline: Baseline,
    /// How far into the trace the options' warm waits start.
    pub warm_from_ns: Nanos,
    /// How far into it the busiest twentieth of its time starts and ends.
    pub busiest_period_ns: [Nanos; 2],
    /// The prices.
    pub prices: Prices,
    /// Each device that is read or written, the busiest first.
    pub devices: Vec<DeviceAdvice>,
    /// The best cache in sentences.
    pub findings: Vec<Finding>,
    /// How it was reached, and what it leaves out.
    pub notes: Vec<String>,
    /// What to know before trusting it, the trace's own warnings included.
    pub warnings: Vec<Diagnostic>,
    /// The lines of a shell script that sets the recommended cache up. It names no device.
    pub script: Vec<String>,
    /// The replay that gives the recommendation's figures again.
    pub replay: ReplaySpec,
    /// The replay of the whole trace, which is the same unless they are estimates.
    pub full_replay: ReplaySpec,
    /// How the disks do with no cache.
    pub uncached: Assessment,
    /// Every cache that was tried, from small to large.
    pub caches: Vec<Assessment>,
    /// No cache and the recommended one, with their charts, if those were asked for.
    #[serde(skip)]
    pub charts: Option<ReplayResult>,
}

impl Advice {
    /// The option to take, which may be no cache.
    pub fn advised(&self) -> &Alternative {
        let advised = self.options.iter().find(|option| option.advised);
        advised.unwrap_or(&self.options[0])
    }

    /// The option that has the [recommended](Self::recommended) cache, or else to do nothing.
    pub fn recommended_option(&self) -> &Alternative {
        let best = self.recommended();
        let is_best = |option: &&Alternative| {
            let cache = option.cache.as_ref();
            cache.is_some_and(|c| (&c.policy, c.cache_bytes) == (&best.policy, best.cache_bytes))
        };
        self.options
            .iter()
            .find(is_best)
            .unwrap_or(&self.options[0])
    }

    /// The best cache. It is [`uncached`](Self::uncached) if no cache pays.
    pub fn recommended(&self) -> &Assessment {
        let mut caches = self.caches.iter();
        caches
            .find(|cache| cache.recommended)
            .unwrap_or(&self.uncached)
    }
}

/// How one cache did, or no cache.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Assessment {
    /// The tool and its mode, unless it is no cache.
    pub design: Option<Design>,
    /// The policy that models it.
    pub policy: String,
    /// Its size.
    pub cache_bytes: Bytes,
    /// Whether it is the one to deploy.
    pub recommended: bool,
    /// Whether it stands for its size in a summary: it is the recommended one, or else the best.
    pub best_of_size: bool,
    /// Whether the figures come from a sample.
    pub estimated: bool,
    /// What it is judged by.
    pub figures: Figures,
    /// All that was measured. On a sample, that is of a cache that was shrunk to match.
    pub replayed: Measures,
}

/// What the advice says on one topic.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Finding {
    /// The topic.
    pub topic: Topic,
    /// One or more sentences.
    pub text: String,
}

/// What a [`Finding`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Topic {
    /// What to deploy, or why nothing.
    Deploy,
    /// Whether the targets are met.
    Target,
    /// What the cache saves.
    Gain,
    /// What more or less cache would do.
    Size,
    /// What the cache takes to run.
    Running,
    /// What is lost if the cache device fails.
    Risk,
    /// What does about as well.
    Tie,
    /// That the figures are estimates, or from a model that was never checked.
    Caution,
}

impl fmt::Display for Topic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&format!("{self:?}"))
    }
}
