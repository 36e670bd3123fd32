//! The arguments of every command that reads a trace.

mod combined;
mod hints;
mod provenance;
mod reading;
mod records;
mod regions;
mod thinning;

use std::fs::File;
use std::io::{self, Read};
use std::num::NonZeroU64;
use std::os::fd::AsFd;
use std::os::unix::fs::{FileExt, FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use anyhow::{Context, bail};
use blklab_base::{BlockSize, Catalog, Nanos, Op, Printable};
use blklab_tracefile::{Batch, Error, FileSet, Filter, Format, Header, ReadOptions, Source};
use clap::builder::{PossibleValuesParser, TypedValueParser};

pub(crate) use combined::combine;
pub(crate) use provenance::{Provenance, detail};
pub(crate) use regions::Regions;
pub(crate) use thinning::{Sieve, Thinning};

use self::hints::{HintArgs, Hints};
use self::reading::ReadingArgs;
use crate::failure::usage;
use crate::output::{self, Progress};

#[derive(clap::Args, Default)]
pub(crate) struct TraceArgs {
    /// The trace, plain or compressed with gzip, zstd or xz; `-` reads standard input
    #[arg(value_name = "TRACE")]
    trace: PathBuf,
    /// The trace's format [default: detected from its content]
    #[arg(long, ignore_case = true, value_parser = format_parser())]
    format: Option<Format>,
    /// The cache block, and the block of a trace of bare block numbers [default: the trace's own,
    /// else 4KiB]
    #[arg(long, value_name = "SIZE")]
    block_size: Option<BlockSize>,
    /// Keep the requests from this time on the trace's clock, such as 30s
    #[arg(long, value_name = "TIME", help_heading = FILTERS)]
    from: Option<Nanos>,
    /// Keep the requests before this time
    #[arg(long, value_name = "TIME", help_heading = FILTERS)]
    until: Option<Nanos>,
    /// Keep the requests to these devices
    #[arg(long = "device", value_name = "NAME", value_delimiter = ',', help_heading = FILTERS)]
    devices: Vec<String>,
    /// Keep the requests of these processes, given by command name or id
    #[arg(long = "process", value_name = "NAME", value_delimiter = ',', help_heading = FILTERS)]
    processes: Vec<String>,
    /// Keep the requests with these operations
    #[arg(long = "op", value_name = "OP", value_delimiter = ',', help_heading = FILTERS)]
    #[arg(ignore_case = true, value_parser = op_parser())]
    ops: Vec<Op>,
    /// Keep about one in N of those, by region, as `advise` does to estimate; caches must shrink
    /// to match
    #[arg(long, value_name = "N", help_heading = FILTERS)]
    pub(crate) thin: Option<NonZeroU64>,
    #[command(flatten)]
    reading: ReadingArgs,
    #[command(flatten)]
    hints: HintArgs,
}

const FILTERS: &str = "Filters";

fn op_parser() -> impl TypedValueParser<Value = Op> {
    PossibleValuesParser::new(Op::ALL.map(Op::name)).try_map(|name| {
        let mut ops = Op::ALL.into_iter();
        ops.find(|op| op.name().eq_ignore_ascii_case(&name))
            .ok_or("not an operation")
    })
}

fn format_parser() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(Format::ALL.iter().map(|format| format.name()))
        .try_map(|name| name.parse::<Format>())
}

impl TraceArgs {
    /// All of the trace at `path`, in whichever format it is.
    pub(crate) fn whole(path: &Path) -> Self {
        Self {
            trace: path.to_owned(),
            ..Self::default()
        }
    }

    fn filter(&self) -> anyhow::Result<Filter> {
        if self
            .until
            .is_some_and(|until| until <= self.from.unwrap_or_default())
        {
            return Err(usage(
                "--until must be later than --from, which is 0 if not given",
            ));
        }
        let mut filter = Filter::default();
        (filter.from, filter.until) = (self.from, self.until);
        filter.devices.clone_from(&self.devices);
        filter.processes.clone_from(&self.processes);
        filter.ops.clone_from(&self.ops);
        Ok(filter)
    }

    /// An input that can be opened any number of times. A pipe is first copied to a temporary file.
    pub(crate) fn prepare(&self) -> anyhow::Result<Input> {
        let mut input = self.unhinted()?;
        if let Content::Pipe(pipe) = &input.content {
            let spool = spool(&mut take(pipe)?).with_context(|| {
                let (name, folder) = (Printable(&input.name), std::env::temp_dir());
                let advice = "set TMPDIR to a folder with room, or give the trace as a file";
                format!(
                    "cannot keep a copy of {name} in {} ({advice})",
                    folder.display()
                )
            })?;
            input.content = Content::File(Arc::new(spool), 0);
        }
        if let Some(factor) = self.thin {
            input.thinning = Some(Arc::new(Thinning::new(&input.regions()?, factor)));
        }
        input.hints = self.hints.prepare(&input)?;
        Ok(input)
    }

    /// An input that will be opened only once, so that a pipe is read as it comes.
    pub(crate) fn prepare_once(&self) -> anyhow::Result<Input> {
        if self.hints.needs_first_pass() || self.thin.is_some() {
            return self.prepare();
        }
        let mut input = self.unhinted()?;
        input.hints = self.hints.prepare(&input)?;
        Ok(input)
    }

    fn unhinted(&self) -> anyhow::Result<Input> {
        let filter = self.filter()?;
        let options = self.reading.options(self.format, self.block_size)?;
        let is_stdin = self.trace == Path::new("-");
        let set = FileSet::find(&self.trace).filter(|_| !is_stdin);
        let (name, file) = if is_stdin {
            let stdin = io::stdin().as_fd().try_clone_to_owned();
            ("standard input".into(), stdin.map(File::from))
        } else {
            let first = set.as_ref().and_then(|set| set.paths().next());
            let file = File::open(first.unwrap_or(&self.trace));
            (self.trace.to_string_lossy(), file)
        };
        let cannot_open = || format!("cannot open {}", Printable(&name));
        let mut file = file.with_context(cannot_open)?;
        let metadata = file.metadata().with_context(cannot_open)?;
        if metadata.is_dir() {
            bail!("{} is a folder; name a trace in it", Printable(&name));
        }
        if metadata.file_type().is_block_device() {
            let advice = "trace it first with `blklab record`";
            bail!(
                "{} is a block device, not a trace; {advice}",
                Printable(&name)
            );
        }
        let content = if let Some(set) = set {
            Content::Set(set)
        } else if metadata.is_file() {
            // A shell may hand over standard input part-read.
            let start = io::Seek::stream_position(&mut file).with_context(cannot_open)?;
            Content::File(Arc::new(file), start)
        } else {
            Content::Pipe(Mutex::new(Some(file)))
        };
        Ok(Input {
            name: name.into_owned(),
            identity: (metadata.dev(), metadata.ino()),
            private: metadata.is_file() && metadata.mode() & 0o077 == 0,
            content,
            options,
            filter,
            thinning: None,
            hints: Hints::Own,
        })
    }
}

fn spool(pipe: &mut File) -> io::Result<File> {
    let mut spool = tempfile::tempfile()?;
    io::copy(pipe, &mut spool)?;
    Ok(spool)
}

fn take(pipe: &Mutex<Option<File>>) -> Result<File, Error> {
    let file = pipe.lock().ok().and_then(|mut pipe| pipe.take());
    file.ok_or_else(|| Error::other("a pipe cannot be read twice; save the trace to a file"))
}

enum Content {
    /// A file, and where in it the trace starts.
    File(Arc<File>, u64),
    Pipe(Mutex<Option<File>>),
    Set(FileSet),
}

/// One reader's place in a file that others may be reading too.
struct Pass {
    file: Arc<File>,
    position: u64,
}

impl Read for Pass {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read_at(buffer, self.position)?;
        self.position += count as u64;
        Ok(count)
    }
}

/// A trace that the user has named.
pub(crate) struct Input {
    name: String,
    /// The device and inode of the file that was named.
    identity: (u64, u64),
    private: bool,
    content: Content,
    options: ReadOptions,
    filter: Filter,
    thinning: Option<Arc<Thinning>>,
    hints: Hints,
}

impl Input {
    /// Starts a pass over the trace.
    pub(crate) fn open(&self) -> Result<Box<dyn Source>, Error> {
        let source = match &self.content {
            Content::Pipe(pipe) => self.options.open(&self.name, take(pipe)?, None),
            Content::Set(set) => self.options.open_set(set),
            Content::File(file, start) => {
                let size = file.metadata().ok().map(|metadata| metadata.len());
                let (file, position) = (file.clone(), *start);
                self.options.open(&self.name, Pass { file, position }, size)
            }
        };
        let source = self.filter.apply(source?);
        Ok(self.hints.apply(match &self.thinning {
            Some(thinning) => thinning.clone().apply(source),
            None => source,
        }))
    }

    fn regions(&self) -> anyhow::Result<Regions> {
        let mut regions = Regions::new();
        read_all(&mut *self.open()?, "scanning", |batch| {
            regions.add(&batch.requests);
            Ok(())
        })?;
        Ok(regions)
    }

    /// Reads the trace through, for all of its devices and processes.
    fn catalog(&self) -> anyhow::Result<Arc<Catalog>> {
        let mut catalog = Arc::default();
        read_all(&mut *self.open()?, "scanning", |batch| {
            catalog = batch.catalog.clone();
            Ok(())
        })?;
        Ok(catalog)
    }

    /// What to call it. Print it through [`Printable`].
    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    /// The cache block: the one asked for, else the trace's own, else 4 KiB.
    pub(crate) fn block_size(&self, header: &Header) -> BlockSize {
        let chosen = self.options.block_size.or(header.block_size);
        chosen.unwrap_or(BlockSize::DEFAULT)
    }

    /// Whether it is a file that only its owner may read.
    pub(crate) fn is_private(&self) -> bool {
        self.private
    }

    /// Whether `file` is this trace or its hint file, under any name.
    pub(crate) fn is_same_file(&self, file: &std::fs::Metadata) -> bool {
        if let Content::Set(set) = &self.content {
            let mut members = set.paths().filter_map(|path| path.metadata().ok());
            if members.any(|member| (member.dev(), member.ino()) == (file.dev(), file.ino())) {
                return true;
            }
        }
        [Some(self.identity), self.hints.identity()].contains(&Some((file.dev(), file.ino())))
    }
}

/// Hands `visit` every batch, and then the empty one that has the whole catalog, under a progress
/// bar. The source's warnings are left for [`print_warnings`].
pub(crate) fn read_all(
    source: &mut dyn Source,
    activity: &'static str,
    mut visit: impl FnMut(&Batch) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let progress = Progress::new(activity);
    let mut batch = Batch::default();
    while source.read(&mut batch)? {
        visit(&batch)?;
        progress.set(source.progress());
    }
    visit(&batch)
}

pub(crate) fn print_warnings(source: &dyn Source) {
    source.warnings().into_iter().for_each(output::warn);
}
