//! Writing the plain format.

use std::io::{self, BufWriter, Write};
use std::sync::Arc;

use blklab_base::{Catalog, Grouped, Printable, Setting, Task};
use rustc_hash::FxHashSet;

use super::Notes;
use crate::import::csv::{
    CGROUP, COLUMNS, COMMAND, COMPUTE_TIME, FLAGS, PID, QUEUE_TIME, REQUIRED, SERVICE_TIME,
    flag_names,
};
use crate::text::escape;
use crate::{Batch, Error, Header, Origin, Request};

/// A first look at a trace: which optional columns it needs, and what CSV cannot hold of it.
#[derive(Clone, Debug, Default)]
pub struct CsvSurvey {
    used: [bool; COLUMNS.len()],
    left_out: Notes,
    catalog: Arc<Catalog>,
}

impl CsvSurvey {
    /// Takes account of the next batch.
    pub fn add(&mut self, batch: &Batch) {
        for request in &batch.requests {
            self.used[FLAGS] |= !request.flags.is_empty();
            self.used[QUEUE_TIME] |= request.queue_time.get().is_some();
            self.used[SERVICE_TIME] |= request.service_time.get().is_some();
            self.used[COMPUTE_TIME] |= request.compute_time.0 != 0;
            if let Some(task) = request.task.and_then(|id| batch.catalog.task(id)) {
                self.used[PID] = true;
                self.used[COMMAND] |= !task.command.is_empty();
                self.used[CGROUP] |= task.cgroup.is_some();
            }
        }
        self.left_out.add(batch);
        self.catalog = batch.catalog.clone();
    }

    /// For another pass, which needs the same columns.
    pub(crate) fn without_counts(&self) -> Self {
        Self {
            used: self.used,
            ..Self::default()
        }
    }

    pub(crate) fn has_same_columns(&self, other: &Self) -> bool {
        self.used == other.used
    }

    /// What the trace holds that the CSV will not, each as a phrase.
    pub fn omissions(&self, header: &Header) -> Vec<String> {
        let mut omitted = Vec::new();
        let mut omit_if = |applies, what: String| omitted.extend(Some(what).filter(|_| applies));
        let (lost, hints) = (Grouped(self.left_out.lost), Grouped(self.left_out.hints));
        omit_if(lost.0 > 0, format!("the record that {lost} I/Os were lost"));
        omit_if(hints.0 > 0, format!("{hints} hints"));
        if let Origin::Generated(workload) = &header.origin {
            omit_if(
                true,
                format!("the mark that it was generated ({})", Printable(workload)),
            );
        }
        if let Some(size) = header.block_size {
            let bytes = size.bytes().0;
            omit_if(
                true,
                format!(
                    "its block size (replay it with {} {bytes})",
                    Setting::BlockSize
                ),
            );
        }
        let devices = &self.catalog.devices;
        let names: FxHashSet<_> = devices.iter().map(|device| &device.name).collect();
        omit_if(
            names.len() < devices.len(),
            "the difference between devices of one name".into(),
        );
        omit_if(header.start_time.is_some(), "its start date".into());
        omit_if(
            header.host.is_some() || header.kernel.is_some(),
            "its host and kernel".into(),
        );
        let described = devices
            .iter()
            .any(|d| d.size.is_some() || !d.details.is_empty());
        omit_if(described, "its devices' sizes and details".into());
        let details: Vec<_> = header
            .details
            .iter()
            .map(|(name, _)| name.as_str())
            .collect();
        omit_if(
            !details.is_empty(),
            format!("its details ({})", Printable(&details.join(", "))),
        );
        omitted
    }
}

/// Writes the plain format, with the optional columns that a [`CsvSurvey`] found in use.
pub struct CsvWriter<W: Write> {
    out: BufWriter<W>,
    extras: Vec<usize>,
    /// Each device's field and each task's command, ready to write.
    devices: Vec<String>,
    commands: Vec<String>,
}

fn field(name: &str) -> String {
    let name = escape(name);
    if name.contains([',', '"', ';']) {
        format!("\"{}\"", name.replace('"', "\"\""))
    } else {
        name.into_owned()
    }
}

impl<W: Write> CsvWriter<W> {
    /// Starts a trace, and writes its heading.
    pub fn new(out: W, survey: &CsvSurvey) -> Result<Self, Error> {
        let extras: Vec<_> = (REQUIRED..COLUMNS.len())
            .filter(|&c| survey.used[c])
            .collect();
        let columns = (0..REQUIRED).chain(extras.iter().copied());
        let heading: Vec<_> = columns.map(|column| COLUMNS[column]).collect();
        let mut out = BufWriter::with_capacity(64 << 10, out);
        writeln!(out, "{}", heading.join(",")).map_err(Error::Write)?;
        Ok(Self {
            out,
            extras,
            devices: Vec::new(),
            commands: Vec::new(),
        })
    }

    /// Adds the requests of `batch`.
    pub fn write(&mut self, batch: &Batch) -> Result<(), Error> {
        let Catalog { devices, tasks, .. } = &*batch.catalog;
        let new_devices = devices.iter().skip(self.devices.len());
        self.devices
            .extend(new_devices.map(|device| field(&device.name)));
        let new_commands = tasks
            .iter()
            .skip(self.commands.len())
            .map(|task| &task.command);
        self.commands
            .extend(new_commands.map(|command| match command.as_str() {
                "" => String::new(),
                command => field(command),
            }));
        let mut requests = batch.requests.iter();
        requests
            .try_for_each(|request| self.put_row(request, tasks))
            .map_err(Error::Write)
    }

    /// Writes whatever is still buffered.
    pub fn finish(mut self) -> Result<W, Error> {
        self.out.flush().map_err(Error::Write)?;
        self.out
            .into_inner()
            .map_err(|error| Error::Write(error.into_error()))
    }

    fn put_row(&mut self, request: &Request, tasks: &[Task]) -> io::Result<()> {
        let unlisted = || io::Error::other("a request's device or task is not in the catalog");
        let device = self
            .devices
            .get(request.device.index())
            .ok_or_else(unlisted)?;
        let task = request
            .task
            .map(|id| tasks.get(id.index()).ok_or_else(unlisted))
            .transpose()?;
        let (time, op) = (request.time.0, request.op.name());
        let out = &mut self.out;
        write!(
            out,
            "{time},{device},{op},{},{}",
            request.offset.0, request.length.0
        )?;
        for &column in &self.extras {
            out.write_all(b",")?;
            let number = match column {
                QUEUE_TIME => request.queue_time.get().map(|time| time.0),
                SERVICE_TIME => request.service_time.get().map(|time| time.0),
                COMPUTE_TIME => Some(request.compute_time.0),
                PID => task.map(|task| task.pid.into()),
                CGROUP => task.and_then(|task| task.cgroup),
                _ => None,
            };
            match (number, column, request.task) {
                (Some(number), ..) => write!(out, "{number}")?,
                (_, FLAGS, _) => out.write_all(flag_names(request.flags).as_bytes())?,
                (_, COMMAND, Some(id)) => out.write_all(self.commands[id.index()].as_bytes())?,
                _ => {}
            }
        }
        out.write_all(b"\n")
    }
}
