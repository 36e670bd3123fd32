//! End-to-end tests of the `blklab` command. None needs root or the public traces.

mod advise;
mod calibrate;
mod convert;
mod demo;
mod disks;
mod fleet;
mod generate;
mod hints;
mod html;
mod library;
mod manual;
mod mrc;
mod recorded;
mod replay;
mod resources;
mod stats;
mod support;
mod sweep;
mod target;
