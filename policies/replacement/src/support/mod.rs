//! What the policies are built from.

mod frame_set;
mod queues;
mod ring;
mod shares;
mod sketch;

pub(crate) use frame_set::FrameSet;
pub(crate) use queues::{Queue, Queues};
pub(crate) use ring::Ring;
pub(crate) use shares::{GHOSTS_HELP, ghost_limit, share};
pub(crate) use sketch::Sketch;
