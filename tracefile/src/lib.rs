//! Block I/O trace records, the .blt format, importers and exporters.
//!
//! [`ReadOptions`] opens a trace in any [`Format`] as a [`Source`], which yields a [`Batch`] of
//! requests at a time. [`BltWriter`] and [`Exporter`] write one.
//!
//! ```
//! use blklab_tracefile::{Batch, ReadOptions};
//!
//! let text = b"time_ns,device,op,offset,length\n0,sda,read,8192,4096\n";
//! let mut trace = ReadOptions::default().open_bytes("example", text)?;
//! let mut batch = Batch::default();
//! while trace.read(&mut batch)? {
//!     assert_eq!(batch.requests[0].offset.0, 8192);
//! }
//! # Ok::<(), blklab_tracefile::Error>(())
//! ```

mod blt;
mod by_time;
mod error;
mod export;
mod filter;
mod format;
mod header;
mod import;
mod limits;
mod memory;
mod open;
mod record;
mod renumber;
mod set;
mod source;
mod stream;
mod text;

pub use blt::{BltReader, BltWriter};
pub use error::Error;
pub use export::{CsvSurvey, CsvWriter, Exporter};
pub use filter::Filter;
pub use format::Format;
pub use header::{Header, Origin};
pub use import::table::mapped::{Columns, OpCodes};
pub use memory::MemorySource;
pub use open::ReadOptions;
pub use record::{Batch, LossCause, Note, Request};
pub use set::FileSet;
pub use source::Source;
