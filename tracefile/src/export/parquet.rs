//! Writing a trace as Parquet, with the columns of the plain format.

use std::io::{self, Write};
use std::sync::Arc;

use blklab_base::{Catalog, Flags, Grouped};

use super::Notes;
use crate::parquet::ColumnType::{Rising, Text, Unsigned};
use crate::parquet::{Cells, ColumnType, ParquetWriter};
use crate::{Batch, Request};

const GROUP_ROWS: usize = 1 << 18;
const COLUMNS: [(&str, ColumnType); 12] = [
    ("time_ns", Rising),
    ("device", Text),
    ("op", Text),
    ("offset", Unsigned),
    ("length", Unsigned),
    ("flags", Text),
    ("queue_ns", Unsigned),
    ("service_ns", Unsigned),
    ("compute_ns", Unsigned),
    ("pid", Unsigned),
    ("command", Text),
    ("cgroup", Unsigned),
];

pub(crate) struct Parquet<W: Write + Send> {
    file: ParquetWriter<W>,
    requests: Vec<Request>,
    catalog: Arc<Catalog>,
    left_out: Notes,
}

fn flag_names(bits: u8) -> String {
    let names = Flags::from_bits_truncate(bits).iter_names();
    let names: Vec<_> = names.map(|(name, _)| name).collect();
    names.join("+").to_ascii_lowercase()
}

fn numbers<'a>(requests: &[Request], cell: impl Fn(&Request) -> Option<u64>) -> Cells<'a> {
    Cells::Unsigned(requests.iter().map(cell).collect())
}

fn texts<'a>(requests: &[Request], cell: impl Fn(&Request) -> Option<&'a str>) -> Cells<'a> {
    Cells::Text(requests.iter().map(cell).collect())
}

impl<W: Write + Send> Parquet<W> {
    pub(crate) fn new(out: W) -> io::Result<Self> {
        Ok(Self {
            file: ParquetWriter::new(out, "trace", &COLUMNS)?,
            requests: Vec::new(),
            catalog: Arc::default(),
            left_out: Notes::default(),
        })
    }

    pub(crate) fn write(&mut self, batch: &Batch) -> io::Result<()> {
        self.catalog = batch.catalog.clone();
        self.requests.extend(&batch.requests);
        self.left_out.add(batch);
        if self.requests.len() >= GROUP_ROWS {
            self.end_group()?;
        }
        Ok(())
    }

    /// Returns a warning for each thing that was left out.
    pub(crate) fn finish(mut self) -> io::Result<Vec<String>> {
        if !self.requests.is_empty() {
            self.end_group()?;
        }
        self.file.finish()?;
        let left_out = [
            (self.left_out.lost, "lost I/O(s)"),
            (self.left_out.hints, "hint(s)"),
        ];
        let left_out = left_out.into_iter().filter(|(count, _)| *count > 0);
        let warn = |(count, what)| format!("the record of {} {what} was left out", Grouped(count));
        Ok(left_out.map(warn).collect())
    }

    fn end_group(&mut self) -> io::Result<()> {
        let (rows, catalog) = (&std::mem::take(&mut self.requests), &*self.catalog);
        let task = |request: &Request| catalog.task(request.task?);
        let flags: &[String] = &(0..=u8::MAX).map(flag_names).collect::<Vec<_>>();
        // Each is built only when it is written, to save memory.
        let columns: [&dyn Fn() -> _; COLUMNS.len()] = [
            &|| numbers(rows, |r| Some(r.time.0)),
            &|| texts(rows, |r| Some(&catalog.device(r.device)?.name)),
            &|| texts(rows, |r| Some(r.op.name())),
            &|| numbers(rows, |r| Some(r.offset.0)),
            &|| numbers(rows, |r| Some(r.length.0)),
            &|| texts(rows, |r| Some(&flags[usize::from(r.flags.bits())])),
            &|| numbers(rows, |r| Some(r.queue_time.get()?.0)),
            &|| numbers(rows, |r| Some(r.service_time.get()?.0)),
            &|| numbers(rows, |r| Some(r.compute_time.0)),
            &|| numbers(rows, |r| Some(task(r)?.pid.into())),
            &|| texts(rows, |r| Some(&task(r)?.command)),
            &|| numbers(rows, |r| task(r)?.cgroup),
        ];
        self.file.write_rows(columns.iter().map(|cells| cells()))
    }
}
