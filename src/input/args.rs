//! The arguments of every command that reads a trace.

use std::fs::File;
use std::io;
use std::num::NonZeroU64;
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use anyhow::{Context, bail};
use blklab_base::{BlockSize, Nanos, Op, Printable};
use blklab_tracefile::{FileSet, Filter, Format};
use clap::builder::{PossibleValuesParser, TypedValueParser};

use super::hints::{HintArgs, Hints};
use super::reading::ReadingArgs;
use super::{Content, Input, Thinning, take};
use crate::failure::usage;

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
