//! Which trace to read, and how, as a plain value.

use std::fmt::Display;
use std::num::{NonZeroU64, NonZeroUsize};
use std::path::PathBuf;
use std::str::FromStr;

use blklab_analysis::{Questions, Sampler, Summary};
use blklab_base::{BlockSize, Bytes, Error, Monitor, Nanos, Op, Result, Setting};
use blklab_engine::Storage;
use blklab_tracefile::{
    Columns, DerivedHints, Filter, Format, HintFile, OpCodes, Percent, ReadOptions, TraceFile,
};
use serde::{Deserialize, Deserializer, Serialize, de};

use super::opened::{Hints, Input};

/// About the share of a job's time that a pass takes which only decodes the trace.
const OPENING_PASS: f64 = 0.2;

/// A trace, the part of it to keep, and how to read it.
///
/// ```no_run
/// use blklab_base::{Monitor, Op};
/// use blklab_run::TraceSpec;
///
/// let mut spec = TraceSpec::new("db.blt");
/// spec.ops = vec![Op::Read];
/// let input = spec.open(&Monitor::default())?;
/// println!("{:?}", input.open()?.header());
/// # Ok::<(), blklab_base::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct TraceSpec {
    /// The trace, plain or compressed. `-` is standard input.
    pub path: PathBuf,
    /// Its format, instead of detecting it.
    pub format: Option<Format>,
    /// The cache block, and the block of a trace of bare block numbers. By default it is the
    /// trace's own, or else 4 KiB.
    pub block_size: Option<BlockSize>,
    /// Keeps the requests from this time on the trace's clock.
    pub from: Option<Nanos>,
    /// Keeps the requests before this time.
    pub until: Option<Nanos>,
    /// Keeps the requests to these devices.
    pub devices: Vec<String>,
    /// Keeps the requests of these processes, given by command name or id.
    pub processes: Vec<String>,
    /// Keeps the requests with these operations.
    pub ops: Vec<Op>,
    /// Keeps about one in so many of those, [by region](Sampler::by_regions). Caches must shrink to
    /// match.
    pub thin: Option<NonZeroU64>,
    /// Whether to skip, and count, the damaged parts of a .blt trace or the bad rows of a text one.
    pub salvage: bool,
    /// Where the fields are in a table of no known format.
    pub columns: Option<Columns>,
    /// What stands for each operation in that table, besides its name, `R` and `W`.
    pub op_codes: Option<OpCodes>,
    /// What a table's times count. As text, `ms` means `1ms`.
    #[serde(deserialize_with = "unit")]
    pub time_unit: Option<Nanos>,
    /// What its offsets count.
    #[serde(deserialize_with = "unit")]
    pub offset_unit: Option<Bytes>,
    /// What its lengths count.
    #[serde(deserialize_with = "unit")]
    pub length_unit: Option<Bytes>,
    /// A [file of hints](HintFile), to replace the trace's own.
    pub hints: Option<PathBuf>,
    /// Instead, has these processes, or `all`, hint the reads that they go on to make.
    pub disclose: Vec<String>,
    /// How many of the trace's requests before its read such a hint comes; 1,000 by default.
    pub disclose_ahead: Option<NonZeroUsize>,
    /// The share of those reads that get no hint.
    pub disclose_missing: Option<Percent>,
    /// The share whose hint names a random place instead.
    pub disclose_wrong: Option<Percent>,
    /// The seed that chooses the missing and wrong hints; 0 by default.
    pub disclose_seed: Option<u64>,
}

/// Parses a quantity, where `ms` means `1ms`.
pub fn parse_unit<T: FromStr>(text: &str) -> Result<T, T::Err> {
    if text.starts_with(char::is_alphabetic) {
        format!("1{text}").parse().or_else(|_| text.parse())
    } else {
        text.parse()
    }
}

fn unit<'de, D, T>(from: D) -> Result<Option<T>, D::Error>
where
    D: Deserializer<'de>,
    T: Deserialize<'de> + FromStr<Err: Display>,
{
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "a whole number, or a unit such as ms or 4KiB")]
    enum Unit<T> {
        Text(String),
        Number(T),
    }

    if !from.is_human_readable() {
        return Option::deserialize(from);
    }
    let parse = |unit| match unit {
        Unit::Text(text) => parse_unit(&text).map_err(de::Error::custom),
        Unit::Number(unit) => Ok(unit),
    };
    Option::deserialize(from)?.map(parse).transpose()
}

impl TraceSpec {
    /// All of the trace at `path`, in whichever format it is.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self {
            path: path.into(),
            ..Self::default()
        }
    }

    /// Checks that the settings agree with each other, as opening does. It touches no file.
    pub fn check(&self) -> Result<()> {
        self.filter()?;
        self.read_options()?;
        self.derived_hints().map(drop)
    }

    /// Opens the trace, to be read any number of times. A pipe is first copied to a temporary file.
    /// Thinning, and a file of hints, each take a pass over the trace now.
    pub fn open(&self, monitor: &Monitor) -> Result<Input> {
        self.open_file(true, monitor, None)
    }

    /// Opens the trace, to be read only once, so that a pipe can be read as it comes.
    pub fn open_once(&self, monitor: &Monitor) -> Result<Input> {
        self.open_file(false, monitor, None)
    }

    /// The share of a job's time to allow for opening the trace.
    pub(crate) fn opening_share(&self) -> f64 {
        if self.takes_a_pass() {
            OPENING_PASS
        } else {
            0.0
        }
    }

    fn takes_a_pass(&self) -> bool {
        self.hints.is_some() || self.thin.is_some()
    }

    /// `storage`, with its models [shrunk](blklab_disks::DiskModel::thinned) if the trace is thinned.
    pub fn thinned(&self, mut storage: Storage) -> Storage {
        if let (Storage::Modelled(disks), Some(factor)) = (&mut storage, self.thin) {
            disks.model = disks.model.thinned(factor);
            disks.cache_device = disks.cache_device.take().map(|model| model.thinned(factor));
        }
        storage
    }

    /// What the trace's reader and its hints hold must fit `memory`.
    pub(crate) fn open_file(
        &self,
        is_reread: bool,
        monitor: &Monitor,
        memory: Option<Bytes>,
    ) -> Result<Input> {
        let (filter, mut options) = (self.filter()?, self.read_options()?);
        let mut derived = self.derived_hints()?;
        options.memory = memory;
        derived.iter_mut().for_each(|hints| hints.memory = memory);
        let mut file = TraceFile::open(&self.path)?;
        if is_reread || self.takes_a_pass() {
            file.spool()?;
        }
        let mut input = Input::new(file, options, filter);
        if let Some(factor) = self.thin {
            let mut questions = Questions::default();
            questions.regions = true;
            let regions = Summary::of(&input, &questions, monitor)?.regions;
            input.sampler = regions.map(|regions| Sampler::by_regions(&regions, factor));
        }
        input.hints = match &self.hints {
            Some(path) => Hints::File(HintFile::read(path, memory, || input.catalog(monitor))?),
            None => derived.map_or(Hints::Own, Hints::Derived),
        };
        Ok(input)
    }

    fn filter(&self) -> Result<Filter> {
        if self
            .until
            .is_some_and(|until| until <= self.from.unwrap_or_default())
        {
            let (until, from) = (Setting::Until, Setting::From);
            return Err(Error::usage(format!(
                "{until} must be later than {from}, which is 0 if not given"
            )));
        }
        let mut filter = Filter::default();
        (filter.from, filter.until) = (self.from, self.until);
        filter.devices.clone_from(&self.devices);
        filter.processes.clone_from(&self.processes);
        filter.ops.clone_from(&self.ops);
        Ok(filter)
    }

    fn read_options(&self) -> Result<ReadOptions> {
        if self.path.as_os_str().is_empty() {
            return Err(Error::usage("no trace is named; give its path"));
        }
        let mut options = ReadOptions::default();
        (options.format, options.block_size) = (self.format, self.block_size);
        (options.columns, options.op_codes) = (self.columns.clone(), self.op_codes.clone());
        (options.offset_unit, options.length_unit) = (self.offset_unit, self.length_unit);
        (options.time_unit, options.salvage) = (self.time_unit, self.salvage);
        options.check().map_err(Error::usage)?;
        Ok(options)
    }

    fn derived_hints(&self) -> Result<Option<DerivedHints>> {
        let disclose = Setting::Disclose;
        if self.disclose.is_empty() {
            let given = [
                (self.disclose_ahead.is_some(), Setting::DiscloseAhead),
                (self.disclose_missing.is_some(), Setting::DiscloseMissing),
                (self.disclose_wrong.is_some(), Setting::DiscloseWrong),
                (self.disclose_seed.is_some(), Setting::DiscloseSeed),
            ];
            return match given.into_iter().find(|(is_given, _)| *is_given) {
                Some((_, setting)) => Err(Error::usage(format!("{setting} needs {disclose}"))),
                None => Ok(None),
            };
        }
        if self.hints.is_some() {
            let hints = Setting::Hints;
            return Err(Error::usage(format!(
                "{hints} cannot be used with {disclose}; leave out one"
            )));
        }
        let mut hints = DerivedHints::new(self.disclose.clone());
        hints.ahead = self.disclose_ahead.unwrap_or(hints.ahead);
        hints.missing = self.disclose_missing.unwrap_or(hints.missing);
        hints.wrong = self.disclose_wrong.unwrap_or(hints.wrong);
        hints.seed = self.disclose_seed.unwrap_or(hints.seed);
        hints.check().map_err(Error::usage)?;
        Ok(Some(hints))
    }
}
