//! What a trace holds, and how it is read, whatever its format.

mod error;
mod header;
mod read;
mod record;
mod source;

pub use error::Error;
pub use header::{Header, Origin, SIDE_BY_SIDE};
pub use read::read_all;
pub use record::{Batch, LossCause, Note, Request, total_lost};
pub use source::{Source, Trace};
