//! When each request starts.

mod closed;
mod cpu;
mod open;
mod pacer;
mod serial;
mod side_by_side;

use blklab_base::TaskId;

pub(super) use self::cpu::Cpu;
pub(super) use self::pacer::Pacer;
pub(crate) use self::side_by_side::first_tasks;
use crate::{Options, Pace};

/// `cpu` is for the serial pace, and `disk_reorders` for the closed one.
pub(super) fn pacer(
    pace: Pace,
    cpu: Cpu,
    disk_reorders: bool,
    options: &Options,
) -> Box<dyn Pacer> {
    match pace {
        Pace::Timed => Box::new(open::Timed::new(options.speed)),
        Pace::Closed => Box::new(closed::Closed::new(options.speed, disk_reorders)),
        Pace::Serial => Box::new(serial::Serial::new(cpu)),
        Pace::Max => Box::new(open::Max::new(options.queue_depth)),
    }
}

/// The serial pace for the combined traces that start with `first_tasks`.
pub(super) fn side_by_side(cpu: Cpu, first_tasks: &[TaskId]) -> Box<dyn Pacer> {
    Box::new(side_by_side::SideBySide::new(cpu, first_tasks))
}
