//! Copying a trace to a file, in any format that can be written.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use blklab_base::trace::read_all;
use blklab_base::{BlockSize, Bytes, Concern, Context, Diagnostic, Monitor, Printable, Result};

use super::destination::{Destination, check_reader};
use super::format::OutputFormat;
use crate::identity::InputFiles;
use crate::{Batch, BltWriter, CsvSurvey, CsvWriter, Error, Exporter, Source};

const UNIFORM_PREVIEW: usize = 1 << 20;
/// About the share of the time that CSV's first pass takes.
const SCANNING: f64 = 0.25;

/// How to write a trace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct WriteOptions {
    /// The format.
    pub format: OutputFormat,
    /// The block of a format that holds block numbers. By default it is the trace's own, or else
    /// 4 KiB.
    pub block_size: Option<BlockSize>,
    /// The memory budget. A format whose tables do not fit takes more passes. There is no limit by
    /// default.
    pub memory: Bytes,
    /// Whether the trace's first million requests show every column that it needs, as those of a
    /// generated one do. CSV can then start at once.
    pub is_uniform: bool,
}

/// What [`WriteOptions::write`] did.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Written {
    /// How many requests it wrote.
    pub requests: u64,
    /// The size of the file, unless it went to a stream.
    pub size: Option<Bytes>,
    /// What the format had to change or leave out, and then the source's own diagnostics.
    pub diagnostics: Vec<Diagnostic>,
}

impl WriteOptions {
    /// For `format`, with the defaults.
    pub fn new(format: OutputFormat) -> Self {
        Self {
            format,
            block_size: None,
            memory: Bytes::MAX,
            is_uniform: false,
        }
    }

    /// Writes the trace that `open` gives to `path`, as a [`Destination`] that must not be one of
    /// `inputs`. It calls `open` twice if the format [needs it](OutputFormat::takes_two_passes).
    pub fn write(
        &self,
        open: impl Fn() -> Result<Box<dyn Source>>,
        path: &Path,
        inputs: &[&dyn InputFiles],
        monitor: &Monitor,
    ) -> Result<Written> {
        let mut destination = Destination::open(path, inputs, self.format.is_binary())?;
        let out = destination.file();
        let mut copier = Copier {
            source: open()?,
            monitor: monitor.clone(),
            requests: 0,
        };
        let omissions = match self.format {
            OutputFormat::Blt => copier.blt(out),
            OutputFormat::Csv => copier.csv(&mut *open()?, self.is_uniform, out),
            OutputFormat::Parquet => copier.parquet(out),
            OutputFormat::Fio => copier.export(Exporter::fio(out)?),
            OutputFormat::Blktrace => copier.export(Exporter::blktrace(out)?),
            OutputFormat::OracleGeneral => {
                let block = self.block_size.or(copier.source.header().block_size);
                copier.export(Exporter::oracle_general_within(
                    out,
                    block.unwrap_or(BlockSize::DEFAULT),
                    self.memory,
                )?)
            }
        }?;
        let omitted = |message| Diagnostic::new(Concern::Omitted, message);
        let diagnostics = omissions.into_iter().map(omitted);
        let cannot_write = || format!("cannot write {}", Printable(&path.to_string_lossy()));
        Ok(Written {
            requests: copier.requests,
            size: destination.commit().with_context(cannot_write)?,
            diagnostics: diagnostics.chain(copier.source.diagnostics()).collect(),
        })
    }
}

/// Each format's method returns what had to be changed or left out.
struct Copier {
    source: Box<dyn Source>,
    monitor: Monitor,
    requests: u64,
}

impl Copier {
    fn copy(&mut self, mut write: impl FnMut(&Batch) -> Result<(), Error>) -> Result<()> {
        read_all(&mut *self.source, &self.monitor, "writing", |batch| {
            self.requests += batch.requests.len() as u64;
            Ok(write(batch)?)
        })
    }

    fn blt(&mut self, out: impl Write) -> Result<Vec<String>> {
        let mut writer = BltWriter::new(out, self.source.header())?;
        self.copy(|batch| writer.write(batch))?;
        writer.finish()?;
        Ok(Vec::new())
    }

    fn export(&mut self, mut exporter: Exporter<'_>) -> Result<Vec<String>> {
        self.copy(|batch| exporter.write(batch))?;
        Ok(exporter.finish()?)
    }

    #[cfg(feature = "parquet")]
    fn parquet(&mut self, out: impl Write + Send) -> Result<Vec<String>> {
        let mut writer = crate::export::parquet::Parquet::new(out).map_err(Error::Write)?;
        self.copy(|batch| writer.write(batch).map_err(Error::Write))?;
        Ok(writer.finish().map_err(Error::Write)?)
    }

    #[cfg(not(feature = "parquet"))]
    fn parquet(&mut self, _: impl Write) -> Result<Vec<String>> {
        let problem =
            "this build cannot write Parquet; enable blklab-tracefile's `parquet` feature";
        Err(blklab_base::Error::usage(problem))
    }

    /// A first pass over `preview` finds the columns.
    fn csv(
        &mut self,
        preview: &mut dyn Source,
        is_uniform: bool,
        out: &File,
    ) -> Result<Vec<String>> {
        let mut first = CsvSurvey::default();
        if is_uniform {
            let (mut batch, mut requests) = (Batch::default(), 0);
            while requests < UNIFORM_PREVIEW && preview.read(&mut batch)? {
                first.add(&batch);
                requests += batch.requests.len();
            }
        } else {
            read_all(
                preview,
                &self.monitor.part(0.0..SCANNING),
                "scanning",
                |batch| {
                    first.add(batch);
                    Ok(check_reader(out).map_err(Error::Write)?)
                },
            )?;
            self.monitor = self.monitor.part(SCANNING..1.0);
        }
        let (mut writer, mut survey) = (CsvWriter::new(out, &first)?, first.without_counts());
        self.copy(|batch| {
            survey.add(batch);
            if !survey.has_same_columns(&first) {
                return Err(Error::other(
                    "the trace needs a column that it did not when it was first read; write it as \
                     .blt, and convert that",
                ));
            }
            writer.write(batch)
        })?;
        writer.finish()?;
        let omissions = survey.omissions(self.source.header());
        if omissions.is_empty() {
            return Ok(omissions);
        }
        let omissions = omissions.join("; ");
        Ok(vec![format!(
            "csv leaves out what only .blt can hold: {omissions}"
        )])
    }
}
