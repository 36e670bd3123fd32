//! Writes: into the write cache, out of it, or straight to the platter.

use blklab_base::Nanos;

use super::Mechanical;
use crate::mechanical::write_cache::Dirty;
use crate::mechanical::{Access, Run};
use crate::{Command, Service};

impl Mechanical {
    /// Sends the next cached write to the platter. Returns `false` if there is none.
    fn write_out(&mut self) -> bool {
        let (spec, heads) = (&self.spec, self.heads);
        let reach = |dirty: &Dirty| {
            let heads = heads.not_before(dirty.received);
            self.positions
                .reach(spec, heads, dirty.run.start, Access::Write)
        };
        let Some(Dirty { run, received }) = self.write_cache.pop(spec.ncq.depth, reach) else {
            return false;
        };
        let heads = self.heads.not_before(received);
        self.heads = self.spec.pass(heads, run, Access::Write).after;
        self.background_work.0 += self.heads.free - heads.free;
        self.leaving = (run, self.heads.free);
        true
    }

    /// Starts every cached write for which the heads were free before `now`.
    pub(super) fn catch_up(&mut self, now: Nanos) {
        if self.write_cache.segments_used() == 0 {
            return;
        }
        if self.stream.is_some() {
            // Cached writes come before read-ahead, so the stream ends with its request.
            match self.read_end {
                Some(end) if end >= now => return,
                end => self.stop_stream(end.unwrap_or(now)),
            }
        }
        while self.heads.free < now && self.write_out() {}
    }

    pub(super) fn write(&mut self, now: Nanos, command: &Command) -> Service {
        let run = self.spec.run(command.span);
        self.stop_stream(now);
        self.buffer.forget(run);
        if self.spec.buffer.keep_writes {
            self.buffer.keep(run);
        }
        let (first_sent, all_sent) = if command.op.transfers() {
            (self.spec.bus_time(1), self.spec.bus_time(run.len()))
        } else {
            (Nanos::ZERO, Nanos::ZERO)
        };
        let segments = self.write_cache.segments_for(run);
        if self.spec.may_cache(command) && segments <= self.spec.buffer.write_segments {
            let overhead = (self.spec.buffer.media_cache).unwrap_or(self.overheads().write_hit);
            return self.cache_write(now + overhead, run, all_sent);
        }
        // The heads move while the data arrives, and wait until they cannot overtake it.
        let ready = now + self.overheads().write_miss;
        let pass = (self.spec).pass(self.heads.not_before(ready), run, Access::Write);
        let writing = pass.after.free - pass.start;
        let has_data = ready + first_sent.max(all_sent.saturating_sub(writing));
        let transfer_start = if pass.start >= has_data {
            pass.start
        } else {
            self.spec.geometry.next_pass(has_data, pass.start)
        };
        let end = transfer_start + writing;
        self.heads = pass.after.not_before(end);
        Service {
            transfer_start,
            end,
        }
    }

    fn cache_write(&mut self, ready: Nanos, run: Run, sending: Nanos) -> Service {
        let mut transfer_start = ready;
        let received = ready + sending;
        if !self.write_cache.merge(Dirty { run, received }) {
            let others = self.spec.buffer.write_segments - self.write_cache.segments_for(run);
            loop {
                let (leaving, left) = self.leaving;
                if self.write_cache.segments_used() + self.write_cache.segments_for(leaving)
                    > others
                {
                    transfer_start = transfer_start.max(left);
                }
                if self.write_cache.segments_used() <= others || !self.write_out() {
                    break;
                }
            }
            let received = transfer_start + sending;
            self.write_cache.add(Dirty { run, received });
        }
        Service {
            transfer_start,
            end: transfer_start + sending,
        }
    }

    /// Returns when the last cached write is on the platter.
    pub(super) fn write_all_out(&mut self, now: Nanos) -> Nanos {
        if self.write_cache.segments_used() > 0 {
            self.stop_stream(now);
            while self.write_out() {}
        }
        self.leaving.1
    }

    pub(super) fn flush(&mut self, now: Nanos) -> Nanos {
        if self.spec.buffer.media_cache.is_some() {
            return now + self.overheads().write_hit;
        }
        self.write_all_out(now)
            .max(now + self.overheads().write_hit)
    }
}
