//! Units and I/O vocabulary shared by the blklab crates.
//!
//! [`Bytes`], [`Sectors`], [`Blocks`] and [`Nanos`] do not mix. Sizes and times parse as they do on
//! the command line. A [`BlockSize`] cuts a request's [`Extent`] into the blocks that a cache sees.
//!
//! ```
//! use blklab_base::{BlockSize, Bytes, DeviceId, Extent};
//!
//! let request = Extent::new(DeviceId(0), Bytes(512), "8KiB".parse()?);
//! assert_eq!(BlockSize::DEFAULT.touched(request).count, 3);
//! # Ok::<(), blklab_base::QuantityError>(())
//! ```

mod block;
mod cache_size;
mod diagnostic;
#[cfg(feature = "toml")]
#[doc(hidden)]
pub mod document;
mod error;
#[doc(hidden)]
pub mod heap;
mod hint;
mod histogram;
mod io;
mod limits;
mod monitor;
mod params;
mod quantity;
mod serial;
mod setting;
mod task;
mod text;
pub mod trace;
mod units;

pub use block::{BlockId, BlockRange, BlockSize};
pub use cache_size::CacheSize;
pub use diagnostic::{Concern, Diagnostic};
pub use error::{Context, Error, ErrorKind, Result};
pub use hint::Disclosure;
pub use histogram::Histogram;
pub use io::{DeviceId, Extent, Flags, MAX_ADDRESS, Op};
pub use limits::MemoryLimits;
pub use monitor::{Activity, Event, Monitor};
pub use params::{Param, Params, SettingError};
pub use quantity::QuantityError;
pub use setting::Setting;
pub use task::{Catalog, Device, Task, TaskId};
pub use text::{Grouped, Printable};
pub use units::{Blocks, Bytes, MaybeNanos, Nanos, Sectors};
