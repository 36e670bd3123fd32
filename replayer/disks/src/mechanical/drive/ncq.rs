//! Native command queuing: the drive starts the command whose data it can reach first.

use blklab_base::{Nanos, Op};

use super::Mechanical;
use crate::mechanical::Access;
use crate::mechanical::spec::Heads;
use crate::{Command, Queued};

impl Mechanical {
    /// The position of the command to start. A tie goes to the older.
    pub(super) fn soonest(&mut self, now: Nanos, queue: &[Queued]) -> usize {
        // Only reads and writes are queued in the drive. Any other command, such as a flush,
        // follows those before it, and nothing overtakes it.
        let queued = queue.iter().take(self.spec.ncq.depth);
        let queued = queued.take_while(|queued| queued.command.op.transfers());
        let queue = &queue[..queued.count()];
        let Some(oldest) = (0..queue.len()).min_by_key(|&at| queue[at].since) else {
            return 0;
        };
        if now.saturating_sub(queue[oldest].since) >= self.spec.ncq.max_wait {
            return oldest;
        }
        self.catch_up(now);
        let heads = match &self.stream {
            Some(stream) => stream.progress(&self.spec, now).1,
            None => self.heads,
        };
        let mut best = (Nanos::MAX, 0);
        for (at, queued) in queue.iter().enumerate() {
            best = best.min((self.reach(now, heads, &queued.command), at));
            if best.0 == now {
                break;
            }
        }
        best.1
    }

    /// When `command` could begin to move its data.
    fn reach(&mut self, now: Nanos, heads: Heads, command: &Command) -> Nanos {
        let run = self.spec.run(command.span);
        let (access, overhead) = if command.op == Op::Read {
            if self.buffer.holds(run) || self.write_cache.holds(run) {
                return now;
            }
            if let Some(stream) = self.stream.as_ref().filter(|s| s.run.contains(run)) {
                return self.time_read(stream, run.start).max(now);
            }
            (Access::Read, self.overheads().read_miss)
        } else {
            let segments = self.write_cache.segments_used() + self.write_cache.segments_for(run);
            if self.spec.may_cache(command) && segments < self.spec.buffer.write_segments {
                return now;
            }
            (Access::Write, self.overheads().write_miss)
        };
        let heads = heads.not_before(now + overhead);
        self.positions.reach(&self.spec, heads, run.start, access)
    }
}
