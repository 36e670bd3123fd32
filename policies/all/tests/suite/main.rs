//! Tests of the engine and the built-in policies together, in one binary to spare link time.

mod cache_device;
mod closures;
mod counting;
mod disks;
mod faulty;
mod history;
mod informed;
mod linux;
mod pacing;
mod partitioned;
mod placement;
mod prefetch;
mod replayer;
mod runs;
mod safety;
mod support;
mod tiers;
mod timelines;
mod write_behind;
