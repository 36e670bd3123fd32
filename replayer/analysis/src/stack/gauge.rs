//! Keeps stacks within a memory budget, by looking at their size now and then.

use blklab_base::{BlockRange, Bytes, Op};

use super::table::PAGE;

/// At least so many pages are used between two looks.
const FEWEST_PAGES: usize = 128;

/// How many pages of blocks may be used before the next look.
#[derive(Clone, Copy, Default)]
pub(crate) struct Coming {
    pub(crate) accessed: usize,
    pub(crate) invalidated: usize,
}

pub(crate) struct Gauge {
    budget: Bytes,
    credit: Coming,
}

impl Coming {
    pub(crate) fn blocks_accessed(self) -> usize {
        self.accessed * PAGE as usize
    }
}

impl Gauge {
    pub(crate) fn new(budget: Bytes) -> Self {
        let credit = Coming::default();
        Self { budget, credit }
    }

    /// Whether there is room to access or invalidate `blocks`. `memory` gives the most that is
    /// taken until what is coming is done.
    #[inline(always)]
    pub(crate) fn admits(
        &mut self,
        op: Op,
        blocks: BlockRange,
        memory: impl FnOnce(Coming) -> Bytes,
    ) -> bool {
        let pages = (blocks.count / PAGE) as usize + 2;
        let accessed = pages * usize::from(op.transfers());
        let invalidated = pages - accessed;
        if accessed > self.credit.accessed || invalidated > self.credit.invalidated {
            let coming = Coming {
                accessed: accessed.max(FEWEST_PAGES),
                invalidated: invalidated.max(FEWEST_PAGES),
            };
            if memory(coming) > self.budget {
                return false;
            }
            self.credit = coming;
        }
        self.credit.accessed -= accessed;
        self.credit.invalidated -= invalidated;
        true
    }
}
