//! Hints made from the reads that a trace goes on to make.

use std::collections::{BTreeMap, VecDeque};
use std::fmt;
use std::num::NonZeroUsize;
use std::str::FromStr;

use blklab_base::{
    Bytes, Concern, DeviceId, Diagnostic, Disclosure, Extent, Grouped, Nanos, Op, Printable,
    Setting,
};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use super::hints::{header_with, peek_past_hints};
use super::names::names_task;
use super::records::{Record, Records, has_room};
use crate::limits::check_held;
use crate::warn;
use crate::{Batch, Error, Header, Note, Request, Source};

const EVERY_PROCESS: &str = "all";
const WRONG_ALIGNMENT: Bytes = Bytes::kib(4);
const DEFAULT_AHEAD: NonZeroUsize = NonZeroUsize::new(1000).unwrap();

/// A share from 0% to 100%. Its text needs the sign, since `0.1` could mean 0.1% or 10%.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Percent(f64);

blklab_base::serde_as_text!(Percent);

impl FromStr for Percent {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let number = text.strip_suffix('%').or((text == "0").then_some(text));
        let percent = number.and_then(|number| number.parse().ok());
        let percent = percent.filter(|percent| (0.0..=100.0).contains(percent));
        let invalid = || Error::other("give a percentage from 0% to 100%, such as 10%");
        percent.map(Self).ok_or_else(invalid)
    }
}

impl fmt::Display for Percent {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}%", self.0)
    }
}

/// Has processes hint the reads that they go on to make.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct DerivedHints {
    /// Command names or process ids, or `all`.
    pub processes: Vec<String>,
    /// How many of the trace's requests before its read a hint comes. So many are held in memory.
    pub ahead: NonZeroUsize,
    /// The share of those reads that get no hint.
    pub missing: Percent,
    /// The share whose hint names a random place instead.
    pub wrong: Percent,
    /// The seed that chooses the missing and wrong hints.
    pub seed: u64,
    /// Reading fails if the requests that are held would take over half of this.
    pub memory: Option<Bytes>,
}

impl DerivedHints {
    /// Correct hints for every read of `processes`, 1,000 requests ahead.
    pub fn new(processes: Vec<String>) -> Self {
        Self {
            processes,
            ahead: DEFAULT_AHEAD,
            missing: Percent::default(),
            wrong: Percent::default(),
            seed: 0,
            memory: None,
        }
    }

    /// Checks that the missing and wrong hints are no more than all of them.
    pub fn check(&self) -> Result<(), Error> {
        if self.missing.0 + self.wrong.0 <= 100.0 {
            return Ok(());
        }
        let (missing, wrong) = (Setting::DiscloseMissing, Setting::DiscloseWrong);
        Err(Error::other(format!(
            "{missing} and {wrong} come to over 100%; lower one"
        )))
    }

    /// `source` with these hints instead of its own. Its header gains the detail `hints`.
    pub fn apply(&self, source: Box<dyn Source>) -> Box<dyn Source> {
        let description = format!(
            "derived for {}, {} requests ahead, {} missing, {} wrong, seed {}",
            self.processes.join(" and "),
            self.ahead,
            self.missing,
            self.wrong,
            self.seed
        );
        Box::new(Derived {
            header: header_with(&*source, description),
            records: Records::new(source),
            random: Pcg64::seed_from_u64(self.seed),
            has_read: vec![false; self.processes.len()],
            settings: self.clone(),
            held: VecDeque::new(),
            held_requests: 0,
            now: None,
            ends: BTreeMap::new(),
        })
    }
}

struct Derived {
    settings: DerivedHints,
    header: Header,
    records: Records,
    random: Pcg64,
    /// Whether each of the names has made a read.
    has_read: Vec<bool>,
    /// The records that have been read ahead, and not yet passed on.
    held: VecDeque<Record>,
    held_requests: usize,
    /// The time of the last request to be passed on.
    now: Option<Nanos>,
    /// How far each device has been read, so that a wrong hint names something that exists.
    ends: BTreeMap<DeviceId, Bytes>,
}

impl Derived {
    fn is_disclosed(&mut self, request: &Request) -> bool {
        let catalog = &self.records.batch.catalog;
        let task = request.task.and_then(|task| catalog.task(task));
        let mut disclosed = false;
        for (name, has_read) in self.settings.processes.iter().zip(&mut self.has_read) {
            if name == EVERY_PROCESS || task.is_some_and(|task| names_task(name, task)) {
                (*has_read, disclosed) = (true, true);
            }
        }
        disclosed
    }

    fn hint_for(&mut self, request: &Request) -> Option<Extent> {
        let is_read = request.op == Op::Read && request.length > Bytes::ZERO;
        if !is_read || !self.is_disclosed(request) {
            return None;
        }
        let mut extent = request.extent();
        let end = self.ends.entry(extent.device).or_default();
        *end = extent.end().max(*end);
        let draw = self.random.random_range(0.0..100.0) - self.settings.missing.0;
        if (0.0..self.settings.wrong.0).contains(&draw) {
            let places = (*end - extent.length).0 / WRONG_ALIGNMENT.0;
            extent.offset = WRONG_ALIGNMENT * self.random.random_range(0..=places);
        }
        (draw >= 0.0).then_some(extent)
    }

    fn check_memory(&self) -> Result<(), Error> {
        let (settings, each) = (&self.settings, Bytes(2 * size_of::<Record>() as u64));
        check_held(self.held.len(), each, "requests", settings.memory).map_err(|problem| {
            let (setting, ahead) = (Setting::DiscloseAhead, Grouped(settings.ahead.get() as u64));
            Error::other(format!("{setting} {ahead} is too far: {problem}"))
        })
    }

    fn pass_on(&mut self, batch: &mut Batch) -> bool {
        let record = self.held.pop_front();
        if let Some(Record::Request(request)) = record {
            self.held_requests -= 1;
            self.now = Some(request.time);
        }
        record.map(|record| record.add_to(batch)).is_some()
    }

    fn hold(&mut self, record: Record, batch: &mut Batch) {
        self.held.push_back(record);
        let Record::Request(request) = record else {
            return;
        };
        self.held_requests += 1;
        if let Some(extent) = self.hint_for(&request) {
            batch.push_note(Note::Disclosure {
                time: *self.now.get_or_insert(request.time),
                task: request.task,
                what: Disclosure::Hint(extent),
            });
        }
    }
}

impl Source for Derived {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read(&mut self, batch: &mut Batch) -> Result<bool, Error> {
        batch.clear();
        while has_room(batch) {
            if self.held_requests < self.settings.ahead.get()
                && let Some(record) = peek_past_hints(&mut self.records)?
            {
                self.records.take()?;
                self.hold(record, batch);
                self.check_memory()?;
            } else if !self.pass_on(batch) {
                break;
            }
        }
        batch.catalog = self.records.batch.catalog.clone();
        Ok(!batch.is_empty())
    }

    fn progress(&self) -> Option<f64> {
        self.records.source.progress()
    }

    fn warnings(&self) -> Vec<String> {
        warn::messages(self)
    }

    fn diagnostics(&self) -> Vec<Diagnostic> {
        let names = self.settings.processes.iter().zip(&self.has_read);
        let idle = names.filter(|(_, has_read)| !**has_read).map(|(name, _)| {
            let (disclose, name) = (Setting::Disclose, Printable(name));
            let advice = "`blklab stats` lists the processes";
            Diagnostic::new(
                Concern::NoMatch,
                format!("{disclose} {name} matches no read; {advice}"),
            )
        });
        let inherited = self.records.source.diagnostics();
        inherited.into_iter().chain(idle).collect()
    }
}
