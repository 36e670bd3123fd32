//! Writers of other formats, one to a file.

mod blktrace;
mod csv;
mod fio;
mod oracle;
#[cfg(feature = "parquet")]
pub(crate) mod parquet;

use std::io::{self, Write};

use blklab_base::{BlockSize, Bytes};
pub use csv::{CsvSurvey, CsvWriter};

use crate::warn::count_of;
use crate::{Batch, Error, Note};

trait Export {
    fn write(&mut self, batch: &Batch) -> io::Result<()>;
    /// Returns what had to be changed or left out.
    fn finish(&mut self) -> io::Result<Vec<String>>;
}

/// A message for each count that is not zero.
fn omissions<const N: usize>(counts: [(u64, &str); N]) -> Vec<String> {
    let counts = counts.into_iter();
    counts
        .filter_map(|(count, what)| count_of(count, what))
        .collect()
}

/// Counts a trace's notes, which only .blt can hold.
#[derive(Clone, Copy, Debug, Default)]
struct Notes {
    lost: u64,
    hints: u64,
}

impl Notes {
    fn add(&mut self, batch: &Batch) {
        let is_hint = |(_, note): &&(usize, Note)| !matches!(note, Note::Gap { .. });
        self.lost = self.lost.saturating_add(batch.lost());
        self.hints += batch.notes.iter().filter(is_hint).count() as u64;
    }
}

/// Writes a trace for another program. No such format holds all that a trace can.
pub struct Exporter<'a> {
    format: Box<dyn Export + 'a>,
    left_out: Notes,
}

impl<'a> Exporter<'a> {
    fn new(format: impl Export + 'a) -> Self {
        Self {
            format: Box::new(format),
            left_out: Notes::default(),
        }
    }

    /// A version 3 iolog for fio. Each device is a file named `blklab-….img` in fio's folder.
    pub fn fio(out: impl Write + 'a) -> Result<Self, Error> {
        fio::Fio::new(out).map(Self::new).map_err(Error::Write)
    }

    /// blktrace's events, in one file. The devices have a major number that Linux never assigns.
    pub fn blktrace(out: impl Write + 'a) -> Result<Self, Error> {
        Ok(Self::new(blktrace::Blktrace::new(out)))
    }

    /// libCacheSim's oracleGeneral, with a record for each access to a block of `block_size`. It
    /// is put together in a temporary file.
    pub fn oracle_general(out: impl Write + 'a, block_size: BlockSize) -> Result<Self, Error> {
        Self::oracle_general_within(out, block_size, Bytes::MAX)
    }

    pub(crate) fn oracle_general_within(
        out: impl Write + 'a,
        block_size: BlockSize,
        memory: Bytes,
    ) -> Result<Self, Error> {
        let oracle = oracle::Oracle::new(out, block_size, memory);
        oracle.map(Self::new).map_err(Error::Write)
    }

    /// Adds the requests of `batch`.
    pub fn write(&mut self, batch: &Batch) -> Result<(), Error> {
        self.left_out.add(batch);
        self.format.write(batch).map_err(Error::Write)
    }

    /// Completes the output, and returns a warning for each thing that was changed or left out.
    pub fn finish(mut self) -> Result<Vec<String>, Error> {
        let mut warnings = self.format.finish().map_err(Error::Write)?;
        warnings.extend(omissions([
            (
                self.left_out.lost,
                "I/O(s) were lost from the trace, and the output cannot say so",
            ),
            (self.left_out.hints, "hint(s) were left out"),
        ]));
        Ok(warnings)
    }
}
