//! One first pass over a trace, which finds out what it is asked and no more.

mod blocks;
mod bounds;
mod builder;
mod error;
mod footprint;
mod heat;
mod lru;
mod questions;
mod read;
pub(crate) mod regions;
mod sliced;

pub use bounds::Bounds;
pub use builder::{Summary, SummaryBuilder};
pub use error::SummaryError;
pub use footprint::FootprintCounter;
pub use heat::{Bins, DeviceHeat, HeatCell, HeatMap};
pub use questions::{ProfileDetail, Questions};
pub use regions::Regions;
