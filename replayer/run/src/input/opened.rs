//! An open trace, with all that is done to it as it is read.

use std::fs::Metadata;
use std::sync::{Arc, OnceLock};

use blklab_analysis::{Questions, Sampler, Summary};
use blklab_base::trace::{self, Header, Source, Trace, read_all};
use blklab_base::{BlockSize, Catalog, Error, Monitor, Printable, Result, Setting};
use blklab_disks::{DiskModel, Recording};
use blklab_tracefile::{
    Combiner, DerivedHints, Filter, HintFile, InputFiles, ReadOptions, TraceFile,
};

/// Where a trace's hints come from.
#[derive(Debug)]
pub(super) enum Hints {
    Own,
    File(HintFile),
    Derived(DerivedHints),
}

/// A trace that a [`TraceSpec`](crate::TraceSpec) has opened. Each pass over it is filtered, then
/// thinned, and then given its hints.
#[derive(Debug)]
pub struct Input {
    pub(super) file: TraceFile,
    pub(super) options: ReadOptions,
    pub(super) filter: Filter,
    pub(super) sampler: Option<Sampler>,
    pub(super) hints: Hints,
    recorded_disk: OnceLock<DiskModel>,
}

impl Input {
    pub(super) fn new(file: TraceFile, options: ReadOptions, filter: Filter) -> Self {
        Self {
            file,
            options,
            filter,
            sampler: None,
            hints: Hints::Own,
            recorded_disk: OnceLock::new(),
        }
    }

    /// All of a trace that is built into the program. Messages call it `name`.
    pub fn from_bytes(name: &str, bytes: &'static [u8]) -> Self {
        let file = TraceFile::from_bytes(name, bytes);
        Self::new(file, ReadOptions::default(), Filter::default())
    }

    /// `inputs` as one trace, merged by time. Each is first read through, for its catalog.
    pub fn combine(inputs: &[Self], monitor: &Monitor) -> Result<Box<dyn Source>> {
        let mut combiner = Combiner::default();
        let share = |done: usize| done as f64 / inputs.len() as f64;
        for (done, input) in inputs.iter().enumerate() {
            let catalog = input.catalog(&monitor.part(share(done)..share(done + 1)))?;
            combiner = combiner.add(input.name(), input.open()?, &catalog)?;
        }
        Ok(combiner.finish())
    }

    /// Starts a pass over the trace.
    pub fn open(&self) -> Result<Box<dyn Source>, trace::Error> {
        let mut source = self.filter.apply(self.file.read(&self.options)?);
        if let Some(sampler) = &self.sampler {
            source = sampler.apply(source);
        }
        Ok(match &self.hints {
            Hints::Own => source,
            Hints::File(file) => file.apply(source),
            Hints::Derived(hints) => hints.apply(source),
        })
    }

    /// Reads the trace through, for all of its devices and processes.
    pub fn catalog(&self, monitor: &Monitor) -> Result<Arc<Catalog>> {
        Ok(Summary::of(self, &Questions::default(), monitor)?.catalog)
    }

    /// The disk that is fitted to the trace's latencies. The first call reads the trace through.
    ///
    /// Requests that are dropped by process, by operation or by thinning still loaded the device, so
    /// the fit sees them.
    pub fn recorded_disk(&self, monitor: &Monitor) -> Result<DiskModel> {
        if let Some(model) = self.recorded_disk.get() {
            return Ok(model.clone());
        }
        let (mut filter, mut recording) = (self.filter.clone(), Recording::default());
        filter.processes.clear();
        filter.ops.clear();
        let mut source = filter.apply(self.file.read(&self.options)?);
        read_all(&mut *source, monitor, "fitting", |batch| {
            recording.add(&batch.requests);
            Ok(())
        })?;
        let mut model = recording.fit().map_err(|problem| {
            Error::failed(format_args!(
                "cannot fit a disk to {}: {problem}; capture more with `blklab record`, or give {} \
                 a preset such as ssd, or a file from `blklab calibrate`",
                Printable(self.name()),
                Setting::Disk
            ))
        })?;
        if self.sampler.is_some() {
            model = model.for_sample();
        }
        Ok(self.recorded_disk.get_or_init(|| model).clone())
    }

    /// What to call it. Print it through [`Printable`](blklab_base::Printable).
    pub fn name(&self) -> &str {
        self.file.name()
    }

    /// The cache block: the one asked for, else that of the trace's `header`, else 4 KiB.
    pub fn block_size(&self, header: &Header) -> BlockSize {
        let chosen = self.options.block_size.or(header.block_size);
        chosen.unwrap_or(BlockSize::DEFAULT)
    }

    /// Whether it is a file that only its owner may read.
    pub fn is_private(&self) -> bool {
        self.file.is_private()
    }

    /// Whether `file` is this trace, one of its segments or its hint file, under any name.
    pub fn is_same_file(&self, file: &Metadata) -> bool {
        self.file.is_same_file(file)
            || matches!(&self.hints, Hints::File(hints) if hints.is_same_file(file))
    }
}

impl Trace for Input {
    fn open(&self) -> Result<Box<dyn Source>, trace::Error> {
        Self::open(self)
    }
}

impl InputFiles for Input {
    fn is_same_file(&self, file: &Metadata) -> bool {
        Self::is_same_file(self, file)
    }

    fn is_private(&self) -> bool {
        Self::is_private(self)
    }
}
