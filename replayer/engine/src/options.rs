//! How a trace is to be replayed.

use std::fmt;
use std::num::{NonZeroU16, NonZeroUsize};
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use blklab_base::trace::{Batch, Header, Origin, SIDE_BY_SIDE};
use blklab_base::{BlockSize, Bytes, CacheSize, Nanos, Printable, Setting};
use blklab_disks::DiskModel;
use blklab_policy::{DiskFacts, Policy};
use serde::{Deserialize, Serialize};

use crate::raid_level::Raid;
use crate::{Breakdown, DiskLog, Error, Target, Windows};

const LEAST_MEMORY: Bytes = Bytes::mib(1);

/// When a request starts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Pace {
    /// At its recorded time, whatever the disk is doing.
    Timed,
    /// Once those that had finished before it in the recording have, after the recorded gap.
    Closed,
    /// When the one before has finished and been used.
    Serial,
    /// As soon as a queue slot is free.
    Max,
}

impl Pace {
    /// Every pace.
    pub const ALL: [Self; 4] = [Self::Timed, Self::Closed, Self::Serial, Self::Max];

    /// The name by which it is written.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Timed => "timed",
            Self::Closed => "closed",
            Self::Serial => "serial",
            Self::Max => "max",
        }
    }

    /// The pace that makes the most of what a trace holds, judged from its `header` and the
    /// batches at its `start`. A replay that is given no pace looks at about 65,000 records.
    pub fn suited_to(header: &Header, start: &[Batch]) -> Self {
        let is_combined = header.details.iter().any(|(name, _)| name == SIDE_BY_SIDE);
        let requests = || start.iter().flat_map(|batch| &batch.requests);
        let first_time = requests().next().map(|request| request.time);
        let with_latency = requests().filter(|r| r.latency().is_some()).count();
        // Combined recordings keep their pace, unless one of them has no times.
        let lacks_times = || {
            let mut spans = std::collections::BTreeMap::new();
            for request in requests() {
                let (count, latest) = spans
                    .entry(request.device.index())
                    .or_insert((0, Nanos::ZERO));
                (*count, *latest) = (*count + 1, request.time.max(*latest));
            }
            spans
                .values()
                .any(|(count, latest)| *count > 1 && *latest == Nanos::ZERO)
        };
        let is_made_up = matches!(header.origin, Origin::Generated(_) | Origin::Unknown);
        if is_combined && (is_made_up || lacks_times())
            || requests().any(|request| request.compute_time > Nanos::ZERO)
            || requests().all(|request| Some(request.time) == first_time)
        {
            Self::Serial
        } else if with_latency * 2 > requests().count() {
            Self::Closed
        } else {
            Self::Timed
        }
    }
}

impl FromStr for Pace {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let pace = Self::ALL.into_iter().find(|pace| pace.name() == text);
        pace.ok_or_else(|| {
            let names = Self::ALL.map(Self::name).join(", ");
            format!("`{}` is not one of {names}", Printable(text))
        })
    }
}

impl fmt::Display for Pace {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(self.name())
    }
}

/// Disks over which all of a trace's devices are striped, end to end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Array {
    /// How many.
    pub disks: NonZeroU16,
    /// How much goes to each in turn. It is rounded up to whole blocks.
    pub stripe: Bytes,
    /// Their redundancy. At any level but 0, a policy sees the array as one disk, while the
    /// results count the I/O of its members.
    pub raid: Raid,
}

impl Array {
    /// The largest stripe of an array with redundancy.
    pub(crate) const LARGEST_CHUNK: Bytes = Bytes::mib(1_024);

    /// `disks` disks that take `stripe` bytes in turn.
    pub fn new(disks: NonZeroU16, stripe: Bytes) -> Self {
        let raid = Raid::Raid0;
        Self {
            disks,
            stripe,
            raid,
        }
    }

    /// The same disks at another RAID level.
    #[must_use]
    pub fn with_raid(self, raid: Raid) -> Self {
        Self { raid, ..self }
    }
}

/// The paths that all disks share to the cache. Each carries one transfer at a time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DataPaths {
    /// How many.
    pub count: NonZeroU16,
    /// Whether a request gets what it missed as the cache does, rather than in a second crossing.
    pub fetch_bypass: bool,
}

impl DataPaths {
    /// `count` paths, with or without fetch bypass.
    pub fn new(count: NonZeroU16, fetch_bypass: bool) -> Self {
        Self {
            count,
            fetch_bypass,
        }
    }
}

/// Modelled disks.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ModelledDisks {
    /// Their kind.
    pub model: DiskModel,
    /// Without an array, each of the trace's devices has a disk to itself.
    pub array: Option<Array>,
    /// The device that the cache sits on. Without one it is memory, and a hit takes no time.
    pub cache_device: Option<DiskModel>,
    /// Without a limit on paths, disks never wait for each other.
    pub data_paths: Option<DataPaths>,
}

impl ModelledDisks {
    /// Why its array cannot be built, if it cannot.
    pub fn problem(&self) -> Option<String> {
        let array = self.array.filter(|array| array.raid != Raid::Raid0)?;
        let (raid, count) = (
            format!("{} {}", Setting::Raid, array.raid),
            array.disks.get(),
        );
        let nearest = array.raid.nearest_count(count.into());
        if nearest != u32::from(count) {
            let disks = Setting::Disks;
            Some(format!(
                "{raid} cannot be built with {disks} {count}; the nearest is {nearest}"
            ))
        } else if array.stripe > Array::LARGEST_CHUNK {
            let (stripe, largest) = (Setting::Stripe, Array::LARGEST_CHUNK);
            Some(format!("{raid} takes a {stripe} of at most {largest}"))
        } else {
            let paths = Setting::DataPaths;
            (self.data_paths).map(|_| format!("{paths} is not modelled with {raid}; drop one"))
        }
    }
}

impl From<DiskModel> for ModelledDisks {
    fn from(model: DiskModel) -> Self {
        Self {
            model,
            array: None,
            cache_device: None,
            data_paths: None,
        }
    }
}

/// What is behind the cache.
#[derive(Clone, Default)]
#[non_exhaustive]
pub enum Storage {
    /// Nothing that takes time: only count.
    #[default]
    None,
    /// Models.
    Modelled(Box<ModelledDisks>),
    /// Real devices or files.
    Real(Arc<dyn Target>),
}

impl From<DiskModel> for Storage {
    fn from(model: DiskModel) -> Self {
        Self::Modelled(Box::new(model.into()))
    }
}

/// Real storage equals only itself.
impl PartialEq for Storage {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::None, Self::None) => true,
            (Self::Modelled(a), Self::Modelled(b)) => a == b,
            (Self::Real(a), Self::Real(b)) => Arc::ptr_eq(a, b),
            _ => false,
        }
    }
}

impl Storage {
    pub(crate) fn is_real(&self) -> bool {
        matches!(self, Self::Real(_))
    }

    pub(crate) fn array(&self) -> Option<Array> {
        self.modelled()?.array
    }

    pub(crate) fn modelled(&self) -> Option<&ModelledDisks> {
        match self {
            Self::Modelled(disks) => Some(disks),
            _ => None,
        }
    }

    pub(crate) fn facts(&self) -> DiskFacts {
        let mut facts = DiskFacts::default();
        match self {
            Self::None => {}
            Self::Modelled(disks) => {
                facts.startup = disks.model.startup();
                facts.transfer = disks.model.transfer();
                facts.hit_cpu = disks.model.host().hit;
                facts.driver_cpu = disks.model.host().driver;
            }
            Self::Real(target) => facts = target.facts(),
        }
        facts
    }
}

/// How far the data is checked.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verify {
    /// Not at all.
    #[default]
    Off,
    /// Every read must return the last write, and so must the disk at the end.
    Reads,
    /// Also, on modelled disks, a crash after any event must lose nothing that was promised to be
    /// durable. Each event then takes time in proportion to all that has been written.
    ReadsAndCrashes,
}

/// How a trace is to be replayed.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// The size of a cache block.
    pub block_size: BlockSize,
    /// What is behind each cache of [`replay`](crate::replay()). A [`Stack`](crate::Stack) has its own.
    pub storage: Storage,
    /// The tiers in memory above each cache of [`replay`](crate::replay()), the lowest first.
    pub above: Vec<(Policy, CacheSize)>,
    /// When requests start. Without it, the pace that suits the trace.
    pub pace: Option<Pace>,
    /// How many times as fast as recorded the timed and closed paces play. Above zero.
    pub speed: f64,
    /// How long the serial pace spends on each sector.
    pub use_time: Nanos,
    /// How many requests the max pace keeps in flight.
    pub queue_depth: NonZeroUsize,
    /// How many requests pass before counting starts.
    pub warm_up: u64,
    /// What to break the counts down by.
    pub breakdown: Option<Breakdown>,
    /// The windows in which to keep each cache's [`History`](crate::History). Asking changes no
    /// other result.
    pub history: Option<Windows>,
    /// How far the data is checked.
    pub verify: Verify,
    /// The seed for policies that use randomness.
    pub seed: u64,
    /// How many threads to use.
    pub threads: NonZeroUsize,
    /// The memory budget, of at least 1 MiB. Caches that do not fit in it together take more
    /// passes over the trace, with the same results.
    pub memory: Bytes,
    /// Once this is set, no more requests start. Dirty blocks are still drained.
    pub stop: Arc<AtomicBool>,
    /// Takes the I/O that reaches the disks. There must be one stack, and it must have storage.
    pub disk_log: Option<Arc<dyn DiskLog>>,
}

impl Options {
    /// Refuses a log that several `stacks` would write at once, or that none would.
    pub(crate) fn check_log<'a>(
        &self,
        mut stacks: impl Iterator<Item = &'a Storage>,
    ) -> Result<(), Error> {
        let is_one =
            stacks.next().is_some_and(|first| *first != Storage::None) && stacks.next().is_none();
        if self.disk_log.is_some() && !is_one {
            let problem = "a disk log needs exactly one stack, with modelled or real storage";
            return Err(Error::Options(problem.to_owned()));
        }
        Ok(())
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let problem = if self.memory < LEAST_MEMORY {
            format!(
                "a {memory} of {} is too little to work in; sizes are bytes, so give a unit, like \
                 {memory} 4GiB",
                self.memory,
                memory = Setting::Memory
            )
        } else if !(self.speed.is_finite() && self.speed > 0.0) {
            format!("the speed is {}; give a factor above zero", self.speed)
        } else {
            return Ok(());
        };
        Err(Error::Options(problem))
    }
}

impl Default for Options {
    fn default() -> Self {
        let limits = blklab_base::MemoryLimits::of_this_process();
        let cores = std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
        Self {
            block_size: BlockSize::DEFAULT,
            storage: Storage::None,
            above: Vec::new(),
            pace: None,
            speed: 1.0,
            use_time: Nanos::ZERO,
            queue_depth: NonZeroUsize::MIN.saturating_add(31),
            warm_up: 0,
            breakdown: None,
            history: None,
            verify: Verify::Off,
            seed: 0,
            threads: limits.threads(cores),
            memory: limits.default_budget(),
            stop: Arc::default(),
            disk_log: None,
        }
    }
}
