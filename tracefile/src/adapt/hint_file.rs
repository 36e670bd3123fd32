//! Hints that the user writes, as CSV.

use std::fs::{File, Metadata};
use std::path::Path;
use std::sync::Arc;

use blklab_base::{
    Bytes, Catalog, Concern, Context, DeviceId, Diagnostic, Disclosure, Error, Extent, MAX_ADDRESS,
    Nanos, Printable, Result, TaskId,
};
use csv::StringRecord;

use super::hints::{header_with, peek_past_hints};
use super::names::{names_device, names_task};
use super::records::{Record, Records, has_room};
use crate::identity::{FileId, InputFiles};
use crate::limits::check_held;
use crate::warn;
use crate::{Batch, Header, Note, Source};

const COLUMNS: [&str; 6] = ["offset", "length", "device", "process", "time_ns", "op"];
const LAYOUT: &str = "a hint file is comma-separated UTF-8, whose first line names the columns \
    offset and length, and optionally device, process, time_ns and op";

type Row = (Nanos, Option<TaskId>, Disclosure);
/// Rows are copied once when all have been read.
const HELD_ROW: Bytes = Bytes(2 * size_of::<Row>() as u64);

/// Hints from a CSV file with the columns `offset` and `length`, and optionally `device`,
/// `process`, `time_ns` and `op`.
#[derive(Clone, Debug)]
pub struct HintFile {
    name: String,
    identity: FileId,
    /// In order of time.
    rows: Arc<[Row]>,
    /// The whole trace's, since a hint may name a device before any request does.
    catalog: Arc<Catalog>,
}

fn ensure(holds: bool, problem: impl FnOnce() -> String) -> Result<()> {
    if holds {
        Ok(())
    } else {
        Err(Error::failed(problem()))
    }
}

/// Where each of [`COLUMNS`] is.
fn columns(heading: &StringRecord) -> Result<[Option<usize>; COLUMNS.len()]> {
    let mut places = [None; COLUMNS.len()];
    for (place, name) in heading.iter().enumerate() {
        let known = COLUMNS.iter().position(|c| c.eq_ignore_ascii_case(name));
        let column = known.with_context(|| format!("unknown column `{}`", Printable(name)))?;
        let is_new = places[column].replace(place).is_none();
        ensure(is_new, || format!("there are two `{name}` columns"))?;
    }
    ensure(places[0].and(places[1]).is_some(), || {
        "offset or length is missing".to_owned()
    })?;
    Ok(places)
}

/// The position of the one entry that `name` names.
fn find<T>(entries: &[T], kind: &str, name: &str, is_named: impl Fn(&T) -> bool) -> Result<usize> {
    let mut found = (0..entries.len()).filter(|index| is_named(&entries[*index]));
    let name = Printable(name);
    match (found.next(), found.next()) {
        (Some(index), None) => Ok(index),
        (None, _) => Err(Error::failed(format!(
            "the trace has no {kind} `{name}`; `blklab stats` lists them"
        ))),
        _ => Err(Error::failed(format!(
            "`{name}` fits more than one {kind}; name just one that `blklab stats` lists"
        ))),
    }
}

fn row(cells: [&str; COLUMNS.len()], catalog: &Catalog) -> Result<Row> {
    let [offset, length, device, process, time, op] = cells;
    let time = match time {
        "" => Nanos::ZERO,
        _ => Nanos(time.parse().map_err(|_| {
            Error::failed(format!(
                "time_ns is `{}`; give whole nanoseconds",
                Printable(time)
            ))
        })?),
    };
    let task = (!process.is_empty()).then(|| {
        let is_named = |task: &_| names_task(process, task);
        find(&catalog.tasks, "process", process, is_named)
    });
    let task = task.transpose()?.map(|at| TaskId::from_index(at as u32));
    match op.to_ascii_lowercase().as_str() {
        "" | "hint" => {}
        "cancel" => return Ok((time, task, Disclosure::Cancel)),
        _ => {
            return Err(Error::failed(format!(
                "op is `{}`; it must be hint or cancel",
                Printable(op)
            )));
        }
    }
    let device = match device {
        "" if catalog.devices.len() == 1 => 0,
        "" => {
            return Err(Error::failed(
                "the trace does not have just one device; name one in a `device` column",
            ));
        }
        _ => find(&catalog.devices, "device", device, |known| {
            names_device(device, known)
        })?,
    };
    let offset: Bytes = offset.parse().context("bad offset")?;
    let length: Bytes = length.parse().context("bad length")?;
    let extent = Extent::new(DeviceId(device as u16), offset, length);
    let size = catalog.devices[device].size.unwrap_or(MAX_ADDRESS);
    ensure(extent.end() <= size.min(MAX_ADDRESS), || {
        format!("the hint ends past {size}, the end of its device; offset and length are in bytes")
    })?;
    Ok((time, task, Disclosure::Hint(extent)))
}

impl HintFile {
    /// Reads the file at `path`. `catalog` gives every device and process of the trace, and is
    /// called only once the file's heading has proved good. It fails if the hints would take
    /// over half of `memory`.
    pub fn read(
        path: &Path,
        memory: Option<Bytes>,
        catalog: impl FnOnce() -> Result<Arc<Catalog>>,
    ) -> Result<Self> {
        let name = Printable(&path.to_string_lossy()).to_string();
        let cannot_open = || format!("cannot open {name}");
        let file = File::open(path).with_context(cannot_open)?;
        let metadata = file.metadata().with_context(cannot_open)?;
        let mut reader = csv::ReaderBuilder::new()
            .trim(csv::Trim::All)
            .flexible(true)
            .from_reader(file);
        let heading = reader.headers().cloned().map_err(Error::failed);
        let (width, places) = heading
            .and_then(|heading| Ok((heading.len(), columns(&heading)?)))
            .map_err(|problem| Error::failed(format!("{name}:1: {problem}; {LAYOUT}")))?;

        let (catalog, mut rows) = (catalog()?, Vec::<Row>::new());
        for record in reader.records() {
            let record =
                record.map_err(|problem| Error::failed(format!("{name}: {problem}; {LAYOUT}")))?;
            if record.iter().all(str::is_empty) {
                continue;
            }
            let (line, count) = (record.position().map_or(0, |at| at.line()), record.len());
            ensure(count == width, || {
                format!(
                    "{name}:{line}: there are {count} cells under {width} headings; give one for each"
                )
            })?;
            let cells = places.map(|place| place.map_or("", |place| &record[place]));
            let row = row(cells, &catalog).with_context(|| format!("{name}:{line}"))?;
            ensure(rows.last().is_none_or(|last| last.0 <= row.0), || {
                format!(
                    "{name}:{line}: time_ns goes back; list hints in the order in which they are given"
                )
            })?;
            rows.push(row);
            check_held(rows.len(), HELD_ROW, "hints", memory)
                .map_err(|problem| Error::failed(format!("{name}:{line}: {problem}")))?;
        }
        ensure(!rows.is_empty(), || {
            format!("{name} has no hints; add a row for each")
        })?;
        Ok(Self {
            name,
            identity: FileId::of(&metadata),
            rows: rows.into(),
            catalog,
        })
    }

    /// `source` with these hints instead of its own. Its header gains the detail `hints`.
    pub fn apply(&self, source: Box<dyn Source>) -> Box<dyn Source> {
        Box::new(Hinted {
            header: header_with(&*source, format!("from {}", self.name)),
            records: Records::new(source),
            file: self.clone(),
            given: 0,
        })
    }
}

impl InputFiles for HintFile {
    fn is_same_file(&self, file: &Metadata) -> bool {
        self.identity == FileId::of(file)
    }
}

struct Hinted {
    header: Header,
    records: Records,
    file: HintFile,
    /// How many of the file's rows have been passed on.
    given: usize,
}

impl Source for Hinted {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read(&mut self, batch: &mut Batch) -> Result<bool, crate::Error> {
        batch.clear();
        batch.catalog = self.file.catalog.clone();
        while has_room(batch)
            && let Some(record) = peek_past_hints(&mut self.records)?
        {
            match (record, self.file.rows.get(self.given)) {
                (Record::Request(request), Some(&(time, task, what))) if time <= request.time => {
                    let time = request.time;
                    batch.push_note(Note::Disclosure { time, task, what });
                    self.given += 1;
                }
                _ => {
                    self.records.take()?;
                    record.add_to(batch);
                }
            }
        }
        Ok(!batch.is_empty())
    }

    fn progress(&self) -> Option<f64> {
        self.records.source.progress()
    }

    fn warnings(&self) -> Vec<String> {
        warn::messages(self)
    }

    fn diagnostics(&self) -> Vec<Diagnostic> {
        let mut diagnostics = self.records.source.diagnostics();
        let (name, late) = (&self.file.name, self.file.rows.len() - self.given);
        if late > 0 {
            let problem = "are timed after the last request, and were left out";
            let message = format!("{late} of the rows in {name} {problem}");
            diagnostics.push(Diagnostic::new(Concern::Skipped, message));
        }
        diagnostics
    }
}
