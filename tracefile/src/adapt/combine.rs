//! Several traces as one, each with devices and processes of its own.

use std::path::Path;
use std::sync::Arc;

use blklab_base::trace::SIDE_BY_SIDE;
use blklab_base::{Catalog, Diagnostic, Disclosure, Nanos, Printable, Setting, Task};

use super::records::{Record, Records, has_room};
use crate::renumber::{IdMap, Renumbering};
use crate::warn;
use crate::{Batch, Error, Header, Note, Origin, Source};

struct Part {
    name: String,
    records: Records,
    /// Its default task bears the trace's name, and exits when the trace ends.
    ids: IdMap,
    /// How many tasks it has, that one included.
    tasks: usize,
    start: Nanos,
    latest: Nanos,
    taken: u64,
    ended: bool,
}

impl Part {
    /// When its next record is, from its own start. Ties go to the part that has given the
    /// fewest records.
    fn rank(&mut self) -> Result<(Nanos, u64), Error> {
        let time = self.records.peek()?.and_then(|record| record.time());
        let time = time.unwrap_or_default().saturating_sub(self.start);
        Ok((self.latest.max(time), self.taken))
    }

    fn take(&mut self, at: Nanos) -> Result<Option<Record>, Error> {
        (self.latest, self.taken) = (at, self.taken + 1);
        let Some(mut record) = self.records.take()? else {
            self.ended = true;
            return Ok(Some(Record::Note(Note::Disclosure {
                time: at,
                task: self.ids.default_task,
                what: Disclosure::Exit,
            })));
        };
        let renumbered = match &mut record {
            Record::Request(request) => {
                request.time = request.time.saturating_sub(self.start);
                self.ids.renumber_request(request)
            }
            // Given the default task, it would be taken for the end of the trace.
            Record::Note(Note::Disclosure {
                task: None,
                what: Disclosure::Exit,
                ..
            }) => return Ok(None),
            Record::Note(note) => {
                if let Note::Disclosure { time, .. } | Note::Gap { time, .. } = note {
                    *time = at;
                }
                self.ids.renumber_note(note)
            }
        };
        renumbered.ok_or_else(|| {
            let name = Printable(&self.name);
            Error::other(format!(
                "{name} changed while it was read; combine a copy of it"
            ))
        })?;
        Ok(Some(record))
    }
}

struct Combined {
    header: Header,
    catalog: Arc<Catalog>,
    parts: Vec<Part>,
}

/// Merges traces by time, all starting at zero, so that a replay runs them side by side.
#[derive(Default)]
pub struct Combiner {
    renumbering: Renumbering,
    parts: Vec<Part>,
}

impl Combiner {
    /// Adds `source`, which is called `name`. `catalog` has all of its devices and processes.
    pub fn add(
        mut self,
        name: &str,
        source: Box<dyn Source>,
        catalog: &Catalog,
    ) -> Result<Self, Error> {
        let details = &source.header().details;
        if details.iter().any(|(name, _)| name == SIDE_BY_SIDE) {
            let name = Printable(name);
            return Err(Error::other(format!(
                "{name} is combined already; name the traces that it was made from"
            )));
        }
        let name = self.unique_name(name);
        for (id, mut device) in catalog.devices.iter().cloned().enumerate() {
            device.name = format!("{name}.{}", device.name);
            self.renumbering.append_device(id, device).ok_or_else(|| {
                let advice = format!("keep some with `convert {}`", Setting::Device);
                Error::other(format!("the traces have too many devices; {advice}"))
            })?;
        }
        self.renumbering.append_task(None, Task::new(0, &name));
        for (id, task) in catalog.tasks.iter().enumerate() {
            self.renumbering.append_task(Some(id), task.clone());
        }
        let mut records = Records::new(source);
        let start = records.peek()?.and_then(|record| record.time());
        self.parts.push(Part {
            name,
            records,
            ids: self.renumbering.finish_part(),
            tasks: catalog.tasks.len() + 1,
            start: start.unwrap_or_default(),
            latest: Nanos::ZERO,
            taken: 0,
            ended: false,
        });
        Ok(self)
    }

    /// The combined trace.
    pub fn finish(self) -> Box<dyn Source> {
        let mut header = common_header(&self.parts);
        let counts: Vec<_> = self
            .parts
            .iter()
            .map(|part| part.tasks.to_string())
            .collect();
        header
            .details
            .push((SIDE_BY_SIDE.to_owned(), counts.join(",")));
        Box::new(Combined {
            header,
            catalog: self.renumbering.catalog,
            parts: self.parts,
        })
    }

    /// The stem of `path`, changed if an earlier part has that name.
    fn unique_name(&self, path: &str) -> String {
        let stem = Path::new(path).file_stem().unwrap_or_default();
        let mut name = stem.to_string_lossy().into_owned();
        while self.parts.iter().any(|part| part.name == name) {
            name = format!("{name}-{}", self.parts.len() + 1);
        }
        name
    }
}

/// Whether the requests of `part` really ran.
fn is_real(part: &Part) -> bool {
    !matches!(part.records.source.header().origin, Origin::Generated(_))
}

/// Traces that really ran keep their origin. With one that did not, the whole counts as generated.
fn common_header(parts: &[Part]) -> Header {
    let names: Vec<_> = parts.iter().map(|part| part.name.as_str()).collect();
    let mut header = Header::default();
    let description = format!("{}, side by side", names.join(" and "));
    let origin = |part: &Part| part.records.source.header().origin.clone();
    let common = parts
        .first()
        .map(origin)
        .filter(|first| parts.iter().all(|p| origin(p) == *first));
    header.origin = if parts.iter().all(is_real) {
        common.unwrap_or(Origin::Imported(description))
    } else {
        Origin::Generated(description)
    };
    let block_size = |part: &Part| part.records.source.header().block_size;
    let first = parts.first().and_then(block_size);
    header.block_size = first.filter(|_| parts.iter().all(|part| block_size(part) == first));
    header
}

impl Source for Combined {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read(&mut self, batch: &mut Batch) -> Result<bool, Error> {
        batch.clear();
        batch.catalog = self.catalog.clone();
        while has_room(batch) {
            let mut next = None;
            for part in self.parts.iter_mut().filter(|part| !part.ended) {
                let rank = part.rank()?;
                if next.as_ref().is_none_or(|(best, _)| rank < *best) {
                    next = Some((rank, part));
                }
            }
            let Some(((time, _), part)) = next else { break };
            if let Some(record) = part.take(time)? {
                record.add_to(batch);
            }
        }
        Ok(!batch.is_empty())
    }

    fn progress(&self) -> Option<f64> {
        let shares = self.parts.iter().map(|p| p.records.source.progress());
        Some(shares.sum::<Option<f64>>()? / self.parts.len() as f64)
    }

    fn warnings(&self) -> Vec<String> {
        warn::messages(self)
    }

    fn diagnostics(&self) -> Vec<Diagnostic> {
        let sources = self.parts.iter().map(|part| &part.records.source);
        let is_recording = |part: &&Part| part.records.source.header().origin == Origin::Recorded;
        let recording = self.parts.iter().find(is_recording);
        let slowed = recording.filter(|_| !self.parts.iter().all(is_real)).map(|part| {
            let message = format!(
                "{} is combined with a generated trace, so the whole counts as generated and is \
                 replayed one request at a time; give {} closed to keep the recorded pace",
                Printable(&part.name),
                Setting::Pace
            );
            Diagnostic::new(blklab_base::Concern::Assumed, message)
        });
        sources
            .flat_map(|source| source.diagnostics())
            .chain(slowed)
            .collect()
    }
}
