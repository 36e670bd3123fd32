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
mod hint;
mod histogram;
mod io;
mod params;
mod quantity;
mod task;
mod text;
mod units;

pub use block::{BlockId, BlockRange, BlockSize};
pub use cache_size::CacheSize;
pub use hint::Disclosure;
pub use histogram::Histogram;
pub use io::{DeviceId, Extent, Flags, MAX_ADDRESS, Op};
pub use params::{Param, Params, SettingError};
pub use quantity::QuantityError;
pub use task::{Catalog, Device, Task, TaskId};
pub use text::{Grouped, Printable};
pub use units::{Blocks, Bytes, MaybeNanos, Nanos, Sectors};
