//! Writing a trace as Parquet, with the columns of the plain format.

use std::io::Write;
use std::sync::Arc;

use blklab_base::{Catalog, Flags, Grouped, Op};
use blklab_tracefile::{Batch, Note, Request};
use parquet::basic::{Compression, Encoding};
use parquet::data_type::{ByteArray, ByteArrayType, DataType, Int64Type};
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::parser::parse_message_type;

use crate::output::columns;

const GROUP_ROWS: usize = 1 << 18;
const SCHEMA: &str = "message trace {
    optional int64 time_ns (integer(64, false));
    optional binary device (string);
    optional binary op (string);
    optional int64 offset (integer(64, false));
    optional int64 length (integer(64, false));
    optional binary flags (string);
    optional int64 queue_ns (integer(64, false));
    optional int64 service_ns (integer(64, false));
    optional int64 compute_ns (integer(64, false));
    optional int64 pid (integer(64, false));
    optional binary command (string);
    optional int64 cgroup (integer(64, false));
}";

pub(super) struct ParquetWriter<W: Write + Send> {
    file: SerializedFileWriter<W>,
    requests: Vec<Request>,
    catalog: Arc<Catalog>,
    lost: u64,
    hints: u64,
}

fn explain(error: ParquetError) -> anyhow::Error {
    columns::cause_of(error).context("cannot write the trace")
}

/// A row group whose columns are written in the schema's order.
struct Group<'a, W: Write + Send> {
    writer: SerializedRowGroupWriter<'a, W>,
    requests: &'a [Request],
}

impl<W: Write + Send> Group<'_, W> {
    fn put<T: DataType>(
        &mut self,
        value_of: impl Fn(&Request) -> Option<T::T>,
    ) -> Result<(), ParquetError> {
        columns::write::<T>(&mut self.writer, self.requests.iter().map(value_of))
    }

    fn numbers(&mut self, number: &dyn Fn(&Request) -> Option<u64>) -> Result<(), ParquetError> {
        self.put::<Int64Type>(|request| number(request).map(u64::cast_signed))
    }

    /// A column in which each request picks one of `texts`.
    fn texts(
        &mut self,
        texts: Vec<String>,
        pick: &dyn Fn(&Request) -> Option<usize>,
    ) -> Result<(), ParquetError> {
        let texts = Vec::from_iter(texts.into_iter().map(|t| ByteArray::from(t.into_bytes())));
        self.put::<ByteArrayType>(|request| texts.get(pick(request)?).cloned())
    }
}

fn flag_names(bits: u8) -> String {
    let names = Flags::from_bits_truncate(bits).iter_names();
    (Vec::from_iter(names.map(|(name, _)| name)).join("+")).to_ascii_lowercase()
}

impl<W: Write + Send> ParquetWriter<W> {
    pub(super) fn new(out: W) -> anyhow::Result<Self> {
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_column_dictionary_enabled("time_ns".into(), false)
            .set_column_encoding("time_ns".into(), Encoding::DELTA_BINARY_PACKED);
        let schema = Arc::new(parse_message_type(SCHEMA)?);
        let file = SerializedFileWriter::new(out, schema, Arc::new(properties.build()));
        Ok(Self {
            file: file.map_err(explain)?,
            requests: Vec::new(),
            catalog: Arc::default(),
            lost: 0,
            hints: 0,
        })
    }

    pub(super) fn write(&mut self, batch: &Batch) -> anyhow::Result<()> {
        self.catalog = batch.catalog.clone();
        self.requests.extend(&batch.requests);
        for (_, note) in &batch.notes {
            match note {
                Note::Gap { lost, .. } => self.lost = self.lost.saturating_add(*lost),
                _ => self.hints += 1,
            }
        }
        if self.requests.len() >= GROUP_ROWS {
            self.end_group().map_err(explain)?;
        }
        Ok(())
    }

    /// Returns a warning for each thing that was left out.
    pub(super) fn finish(mut self) -> anyhow::Result<Vec<String>> {
        if !self.requests.is_empty() {
            self.end_group().map_err(explain)?;
        }
        self.file.close().map_err(explain)?;
        let left_out = [(self.lost, "lost I/O(s)"), (self.hints, "hint(s)")];
        let left_out = left_out.into_iter().filter(|(count, _)| *count > 0);
        let warn = |(count, what)| format!("the record of {} {what} was left out", Grouped(count));
        Ok(left_out.map(warn).collect())
    }

    fn end_group(&mut self) -> Result<(), ParquetError> {
        let requests = std::mem::take(&mut self.requests);
        let mut group = Group {
            writer: self.file.next_row_group()?,
            requests: &requests,
        };
        let catalog = &self.catalog;
        let task = |request: &Request| catalog.task(request.task?);
        let devices = catalog.devices.iter().map(|device| device.name.clone());
        let commands = catalog.tasks.iter().map(|task| task.command.clone());
        let ops = Op::ALL.map(|op| op.name().to_owned());
        let flags = (0..=u8::MAX).map(flag_names);
        group.numbers(&|r| Some(r.time.0))?;
        group.texts(devices.collect(), &|r| Some(r.device.index()))?;
        group.texts(ops.into(), &|r| Op::ALL.iter().position(|&op| op == r.op))?;
        group.numbers(&|r| Some(r.offset.0))?;
        group.numbers(&|r| Some(r.length.0))?;
        group.texts(flags.collect(), &|r| Some(r.flags.bits().into()))?;
        group.numbers(&|r| Some(r.queue_time.get()?.0))?;
        group.numbers(&|r| Some(r.service_time.get()?.0))?;
        group.numbers(&|r| Some(r.compute_time.0))?;
        group.numbers(&|r| Some(task(r)?.pid.into()))?;
        group.texts(commands.collect(), &|r| Some(r.task?.index()))?;
        group.numbers(&|r| task(r)?.cgroup)?;
        group.writer.close()?;
        Ok(())
    }
}
