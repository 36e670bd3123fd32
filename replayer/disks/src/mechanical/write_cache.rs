//! Writes that the disk has acknowledged, and has yet to start on.

use blklab_base::Nanos;

use super::Run;

#[derive(Clone, Copy)]
pub(super) struct Dirty {
    pub(super) run: Run,
    /// When the last of it reached the disk.
    pub(super) received: Nanos,
}

pub(super) struct WriteCache {
    /// By ascending start.
    waiting: Vec<Dirty>,
    segment_size: u64,
    segments_used: u64,
    /// Where the sweep across the disk has got to.
    sweep: u64,
}

impl WriteCache {
    pub(super) fn new(segment_size: u64) -> Self {
        Self {
            waiting: Vec::new(),
            segment_size,
            segments_used: 0,
            sweep: 0,
        }
    }

    #[inline]
    pub(super) fn segments_for(&self, run: Run) -> u64 {
        if run.len() <= self.segment_size {
            1
        } else {
            run.len().div_ceil(self.segment_size.max(1))
        }
    }

    pub(super) fn segments_used(&self) -> u64 {
        self.segments_used
    }

    /// The position of the last write that starts at or before `run`.
    #[inline]
    fn before(&self, run: Run) -> Option<usize> {
        let after = self.waiting.partition_point(|w| w.run.start <= run.start);
        after.checked_sub(1)
    }

    #[inline]
    pub(super) fn holds(&self, run: Run) -> bool {
        (self.before(run)).is_some_and(|at| self.waiting[at].run.contains(run))
    }

    /// Joins `new` to a write that it overwrites or continues, if that takes no more segments.
    #[inline]
    pub(super) fn merge(&mut self, new: Dirty) -> bool {
        let Some(at) = self.before(new.run) else {
            return false;
        };
        let old = self.waiting[at].run;
        let run = Run {
            start: old.start,
            end: old.end.max(new.run.end),
        };
        let fits = new.run.start <= old.end && self.segments_for(run) == self.segments_for(old);
        if fits {
            self.waiting[at] = Dirty { run, ..new };
        }
        fits
    }

    #[inline]
    pub(super) fn add(&mut self, new: Dirty) {
        self.segments_used += self.segments_for(new.run);
        let at = self.before(new.run).map_or(0, |at| at + 1);
        self.waiting.insert(at, new);
    }

    /// Removes the next write. Of the `choices` that lie nearest to the last, it is the one that
    /// the heads `reach` first. With one choice, it is the next of a one-way sweep.
    #[inline]
    pub(super) fn pop(
        &mut self,
        choices: usize,
        mut reach: impl FnMut(&Dirty) -> Nanos,
    ) -> Option<Dirty> {
        if self.waiting.is_empty() {
            return None;
        }
        let ahead = self.waiting.partition_point(|w| w.run.start < self.sweep);
        let count = self.waiting.len();
        let continues = ahead < count && self.waiting[ahead].run.start == self.sweep;
        let at = if choices == 1 || continues {
            ahead % count
        } else {
            let first = (ahead.saturating_sub(choices / 2)).min(count.saturating_sub(choices));
            (first..count.min(first + choices)).min_by_key(|&at| reach(&self.waiting[at]))?
        };
        let next = self.waiting.remove(at);
        self.segments_used -= self.segments_for(next.run);
        self.sweep = next.run.end;
        Some(next)
    }
}
