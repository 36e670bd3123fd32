//! The arguments for the memory and the threads that a command may use.

use std::num::NonZeroUsize;

use blklab_base::{Bytes, MemoryLimits};
use blklab_run::Lab;

use crate::output;

const RESOURCES: &str = "Resources";

#[derive(clap::Args)]
pub(crate) struct MemoryArgs {
    /// The memory budget. What does not fit takes more passes, is estimated and marked so, or is
    /// refused [default: half of what the machine, the cgroup or the address-space limit allows]
    #[arg(long, value_name = "SIZE", help_heading = RESOURCES)]
    memory: Option<Bytes>,
}

#[derive(clap::Args)]
pub(crate) struct ResourceArgs {
    /// Threads to use; results do not depend on it [default: one for each core]
    #[arg(long, value_name = "N", help_heading = RESOURCES)]
    threads: Option<NonZeroUsize>,
    #[command(flatten)]
    memory: MemoryArgs,
}

impl MemoryArgs {
    /// Gives `lab` the budget, or as much of it as the process can have.
    pub(crate) fn apply(&self, lab: &mut Lab) -> blklab_base::Result<()> {
        if let Some(asked) = self.memory {
            lab.memory = asked.min(MemoryLimits::of_this_process().largest_budget());
            if lab.memory < asked {
                output::warn(format_args!(
                    "--memory {asked} is more than this process can have, so the budget is {}",
                    lab.memory
                ));
            }
        }
        lab.check()
    }
}

impl ResourceArgs {
    /// The threads and the memory as they were given, for work on another machine.
    pub(crate) fn asked(&self) -> (Option<NonZeroUsize>, Option<Bytes>) {
        (self.threads, self.memory.memory)
    }

    pub(crate) fn apply(&self, lab: &mut Lab) -> blklab_base::Result<()> {
        if let Some(threads) = self.threads {
            lab.threads = MemoryLimits::of_this_process().threads(threads);
        }
        self.memory.apply(lab)
    }
}
