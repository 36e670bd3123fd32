//! A model of a disk, read from a preset or a file.

use std::num::NonZeroU64;
use std::path::Path;
use std::sync::Arc;

use blklab_base::{Bytes, DeviceId, Nanos, Printable};

use crate::flash::{Flash, FlashSpec};
use crate::linear::{Linear, LinearSpec};
use crate::mechanical::{Mechanical, MechanicalSpec};
use crate::recorded::RecordedSpec;
use crate::section::{self, Checked, Section};
use crate::source::{PRESETS, Source};
use crate::volume::{Volume, VolumeSpec};
use crate::{Drive, Endurance, ModelError};

pub(crate) const VERSION: i64 = 1;

const COMMON_KEYS: &[&str] = &[
    "version",
    "kind",
    "description",
    "capacity",
    "queue",
    "prefetch-queue",
    "host",
    "endurance",
];

const DISCIPLINES: &[(&str, Discipline)] = &[
    ("fifo", Discipline::Fifo),
    ("sstf", Discipline::Sstf),
    ("cscan", Discipline::CScan),
    ("c-scan", Discipline::CScan),
];

/// The order in which waiting commands are started.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Discipline {
    /// The oldest first.
    #[default]
    Fifo,
    /// The nearest first.
    Sstf,
    /// By ascending address, then round again.
    CScan,
}

/// What I/O costs the host's CPU, for a model of a whole machine.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct HostCosts {
    /// To deliver one block.
    pub hit: Nanos,
    /// To issue one disk I/O.
    pub driver: Nanos,
}

#[derive(Clone, Debug, PartialEq)]
enum Kind {
    Linear(LinearSpec),
    Flash(FlashSpec),
    Recorded(RecordedSpec),
    Mechanical(Arc<MechanicalSpec>),
    Volume(Arc<VolumeSpec>),
}

impl Kind {
    fn read(file: &Section) -> Checked<Self> {
        type Reader = fn(&Section) -> Checked<Kind>;
        let linear: Reader = |file| LinearSpec::read(file).map(Self::Linear);
        let flash: Reader = |file| FlashSpec::read(file).map(Self::Flash);
        let mechanical: Reader = |file| Ok(Self::Mechanical(MechanicalSpec::read(file)?.into()));
        let volume: Reader = |file| Ok(Self::Volume(VolumeSpec::read(file)?.into()));
        let volume_keys = VolumeSpec::keys();
        let kinds = [
            ("linear", (LinearSpec::KEYS, linear)),
            ("flash", (FlashSpec::KEYS, flash)),
            ("mechanical", (MechanicalSpec::KEYS, mechanical)),
            ("volume", (&volume_keys, volume)),
        ];
        let (keys, read) = file.choice("kind", &kinds).required()?;
        file.allow(&[keys, COMMON_KEYS].concat())?;
        read(file)
    }

    fn summary(&self) -> String {
        match self {
            Self::Linear(spec) => format!(
                "linear disk: {} to start, {} a sector",
                spec.startup, spec.per_sector
            ),
            Self::Recorded(_) => "fitted to the trace's own latencies".to_owned(),
            Self::Flash(_) => "flash disk".to_owned(),
            Self::Mechanical(_) => "mechanical disk".to_owned(),
            Self::Volume(_) => "network volume".to_owned(),
        }
    }

    /// The most that it can hold, and the end of a sentence that says why.
    fn most_capacity(&self) -> Option<(Bytes, &'static str)> {
        match self {
            Self::Mechanical(spec) => Some((spec.capacity(), "that the zones hold")),
            Self::Volume(spec) => Some((spec.limits.capacity?, "of the volume; set `size`")),
            _ => None,
        }
    }
}

/// A kind of disk, from which any number of [drives](Drive) can be made.
#[derive(Clone, Debug, PartialEq)]
pub struct DiskModel {
    kind: Kind,
    description: String,
    capacity: Option<Bytes>,
    queue: Discipline,
    prefetch_queue: Discipline,
    host: HostCosts,
    endurance: Option<Endurance>,
}

impl DiskModel {
    /// Reads `linear:startup=T:transfer=T`, a preset's name or the path of a TOML file. Each
    /// `:key=value` or `:table.key=value` after it replaces that key.
    pub fn parse(text: &str) -> Result<Self, ModelError> {
        Self::parse_in(Path::new(""), text)
    }

    /// As [`parse`](Self::parse), but a relative path starts from `folder`.
    pub fn parse_in(folder: &Path, text: &str) -> Result<Self, ModelError> {
        Self::from_source(&Source::from_argument(text, folder)?)
    }

    /// Reads the text of a disk file. Errors call it `name`.
    pub fn from_toml(name: &str, text: &str) -> Result<Self, ModelError> {
        Self::from_source(&Source::from_text(name, text)?)
    }

    /// The name and the TOML text of each preset.
    pub fn presets() -> impl Iterator<Item = (&'static str, &'static str)> {
        PRESETS.iter().copied()
    }

    fn from_source(source: &Source) -> Result<Self, ModelError> {
        let file = Section::root(&source.table);
        let mut model = Self::read(&file).map_err(|bad_value| source.to_error(bad_value))?;
        if let Kind::Volume(spec) = &model.kind {
            for limit in spec.limits.summary() {
                model.description += &format!(", {limit}");
            }
        }
        // The description speaks of the disk as it was, so each change is added to it.
        if source.table.get("description").is_some() {
            let shown = ["description", "size", "iops", "throughput"];
            let changes = source.overrides.iter();
            for (key, value) in changes.filter(|set| !shown.contains(&set.0.as_str())) {
                model.description += &format!("; {key}={value}");
            }
        }
        model.description = Printable(&model.description).to_string();
        Ok(model)
    }

    fn read(file: &Section) -> Checked<Self> {
        let version = file.field("version", |value| match value.as_integer() {
            Some(VERSION) => Ok(()),
            None => Err(format!("is {value}; write version = {VERSION}, without quotes")),
            _ => Err(format!(
                "is {value}, and this blklab reads version {VERSION}; a later file needs a later blklab"
            )),
        });
        version.required()?;
        let kind = Kind::read(file)?;
        let most = kind.most_capacity();
        let capacity = file.size("capacity", Bytes::SECTOR).optional()?;
        let capacity = capacity.or(most.map(|most| most.0));
        if let Some((most, why)) = most.filter(|most| capacity > Some(most.0)) {
            let problem = format!("is more than the {} bytes {why}", most.0);
            return Err(file.bad_value("capacity", problem));
        }
        let description = file.field("description", |value| Ok(section::text(value)));
        let queue = file.choice("queue", DISCIPLINES).or(Discipline::Fifo)?;
        let host = file.child("host", &["hit", "driver"])?;
        Ok(Self {
            description: description.or(kind.summary())?,
            kind,
            capacity,
            queue,
            prefetch_queue: file.choice("prefetch-queue", DISCIPLINES).or(queue)?,
            host: HostCosts {
                hit: host.time("hit", Nanos::secs(1)).or(Nanos::ZERO)?,
                driver: host.time("driver", Nanos::secs(1)).or(Nanos::ZERO)?,
            },
            endurance: Endurance::read(file, capacity)?,
        })
    }

    /// The linear disk, on which N sectors take `startup + N * transfer`.
    pub fn linear(startup: Nanos, transfer: Nanos) -> Self {
        Self::of_kind(Kind::Linear(LinearSpec::new(startup, transfer)))
    }

    pub(crate) fn recorded(spec: RecordedSpec) -> Self {
        Self::of_kind(Kind::Recorded(spec))
    }

    fn of_kind(kind: Kind) -> Self {
        Self {
            description: kind.summary(),
            kind,
            capacity: None,
            queue: Discipline::Fifo,
            prefetch_queue: Discipline::Fifo,
            host: HostCosts::default(),
            endurance: None,
        }
    }

    /// One line on what it models.
    pub fn description(&self) -> String {
        self.description.clone()
    }

    /// Whether it was [fitted](crate::Recording) to a trace.
    pub fn is_recorded(&self) -> bool {
        matches!(self.kind, Kind::Recorded(_))
    }

    /// The model of one of a trace's devices, with the `seed` for its spread of service times. Only
    /// a recorded disk has such a spread, or differs between devices.
    #[must_use]
    pub fn for_device(&self, device: DeviceId, seed: u64) -> Self {
        let mut model = self.clone();
        if let Kind::Recorded(spec) = &mut model.kind {
            spec.select(device, seed);
            (model.queue, model.prefetch_queue) = (spec.queue(), spec.queue());
        }
        model
    }

    /// The model for a sample whose clock is not the whole trace's. A recorded disk then stalls at
    /// random, and not at the recorded times.
    #[must_use]
    pub fn for_sample(&self) -> Self {
        let mut model = self.clone();
        if let Kind::Recorded(spec) = &mut model.kind {
            spec.forget_times();
        }
        model
    }

    /// The model for a trace of which one request in `factor` is kept. Its burst credits, the window
    /// of its limits and its write buffer are so many times smaller, and so run out at the same
    /// point of the trace.
    #[must_use]
    pub fn thinned(&self, factor: NonZeroU64) -> Self {
        let mut model = self.clone();
        match &mut model.kind {
            Kind::Flash(spec) => spec.shrink_buffer(factor),
            Kind::Volume(spec) => Arc::make_mut(spec).shorten_bursts(factor),
            _ => {}
        }
        model
    }

    /// A new disk of this kind.
    pub fn drive(&self) -> Box<dyn Drive> {
        match &self.kind {
            Kind::Linear(spec) => Box::new(Linear::new(*spec)),
            Kind::Recorded(spec) => spec.drive(),
            Kind::Flash(spec) => Box::new(Flash::new(*spec)),
            Kind::Mechanical(spec) => Box::new(Mechanical::new(Arc::clone(spec))),
            Kind::Volume(spec) => Box::new(Volume::new(**spec)),
        }
    }

    /// How much it holds, if there is a limit.
    pub fn capacity(&self) -> Option<Bytes> {
        self.capacity
    }

    /// If it is a network volume, its chosen size, its IOPS and its bytes a second. A rate with no
    /// limit is zero.
    #[doc(hidden)]
    pub fn volume_limits(&self) -> Option<(Option<Bytes>, f64, f64)> {
        match &self.kind {
            Kind::Volume(spec) => Some(spec.limits.in_force()),
            _ => None,
        }
    }

    /// The order of its queue of demand reads and of writes.
    pub fn queue(&self) -> Discipline {
        self.queue
    }

    /// The order of its queue of prefetches.
    pub fn prefetch_queue(&self) -> Discipline {
        self.prefetch_queue
    }

    /// The mean time before a random read's first byte.
    pub fn startup(&self) -> Nanos {
        match &self.kind {
            Kind::Linear(spec) => spec.startup,
            Kind::Recorded(spec) => spec.startup(),
            Kind::Flash(spec) => spec.startup(),
            Kind::Mechanical(spec) => spec.startup(),
            Kind::Volume(spec) => spec.flash.startup(),
        }
    }

    /// The mean time to transfer a sector.
    pub fn transfer(&self) -> Nanos {
        match &self.kind {
            Kind::Linear(spec) => spec.per_sector,
            Kind::Recorded(spec) => spec.transfer(),
            Kind::Flash(spec) => spec.transfer(),
            Kind::Mechanical(spec) => spec.transfer(),
            Kind::Volume(spec) => spec.flash.transfer(),
        }
    }

    /// How much may be written to it, if it is rated.
    pub fn endurance(&self) -> Option<Endurance> {
        self.endurance
    }

    /// What I/O costs the host. Zero unless the model says otherwise.
    pub fn host(&self) -> HostCosts {
        self.host
    }
}
