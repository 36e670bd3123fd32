//! Samples of a trace, which stand for it when they are replayed through smaller caches.

pub(crate) mod blocks;
mod curve;
mod miniature;
mod sampler;
mod source;
mod thinning;

pub use blocks::{InvalidRate, Sample};
pub use curve::{SampledCurve, SampledCurveBuilder};
pub use sampler::Sampler;
