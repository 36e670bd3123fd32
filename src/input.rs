//! A trace that the user has named, and passes over it.

mod args;
mod combined;
mod hints;
mod provenance;
mod reading;
mod records;
mod regions;
mod thinning;

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::sync::{Arc, Mutex};

use blklab_base::{BlockSize, Catalog};
use blklab_tracefile::{Batch, Error, FileSet, Filter, Header, ReadOptions, Source};

pub(crate) use args::TraceArgs;
pub(crate) use combined::combine;
pub(crate) use provenance::{Provenance, detail};
pub(crate) use regions::Regions;
pub(crate) use thinning::{Sieve, Thinning};

use self::hints::Hints;
use crate::output::{self, Progress};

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

    /// What to call it. Print it through [`Printable`](blklab_base::Printable).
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
