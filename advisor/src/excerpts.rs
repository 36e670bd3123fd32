//! Unbroken runs of requests from all through a trace.
//!
//! A disk remembers little, so with no cache they wait as the whole trace does. A sample by address
//! is checked against that.

use blklab_base::Nanos;
use blklab_base::trace::{Batch, Request};

const RUN: u64 = 512;

pub(crate) struct Excerpts {
    /// Every `2^halvings`th run.
    runs: Vec<Vec<Request>>,
    halvings: u32,
    most_runs: u64,
    seen: u64,
}

impl Excerpts {
    /// It keeps at most about `requests`.
    pub(crate) fn new(requests: u64) -> Self {
        Self {
            runs: Vec::new(),
            halvings: 0,
            most_runs: (requests / RUN / 2).max(1) * 2,
            seen: 0,
        }
    }

    pub(crate) fn add(&mut self, mut requests: &[Request]) {
        while !requests.is_empty() {
            if self.seen == (RUN * self.most_runs) << self.halvings {
                self.runs = self.runs.drain(..).step_by(2).collect();
                self.halvings += 1;
            }
            let place = self.seen & ((RUN << self.halvings) - 1);
            let length = requests.len().min((RUN - place % RUN) as usize);
            let (part, rest) = requests.split_at(length);
            match (place, self.runs.last_mut()) {
                (0, _) => self.runs.push(part.to_vec()),
                (1..RUN, Some(run)) => run.extend_from_slice(part),
                _ => {}
            }
            self.seen += length as u64;
            requests = rest;
        }
    }

    /// The runs, at their own times or else `joined`, so that a backlog carries over.
    pub(crate) fn batches(&self, joined: bool) -> Vec<Batch> {
        let mut clock = Nanos::ZERO;
        let batch = |run: &Vec<Request>| {
            let mut batch = Batch::default();
            batch.requests.clone_from(run);
            if let Some(first) = run.first().filter(|_| joined) {
                let start = clock;
                for request in &mut batch.requests {
                    request.time = start + request.time.saturating_sub(first.time);
                    clock = clock.max(request.time);
                }
                clock += (clock - start) / RUN;
            }
            batch
        };
        self.runs.iter().map(batch).collect()
    }
}

#[cfg(test)]
mod tests {
    use blklab_base::{Extent, Op};

    use super::*;

    #[test]
    fn they_are_whole_runs_from_all_through_the_trace() {
        let read = |number| Request::new(Nanos(number), Op::Read, Extent::default());
        let trace: Vec<_> = (0..RUN * 100).map(read).collect();
        let mut excerpts = Excerpts::new(RUN * 32);
        trace.chunks(777).for_each(|part| excerpts.add(part));
        let batches = excerpts.batches(false);
        let expected = trace.chunks(RUN as usize).step_by(4);
        assert!(batches.iter().map(|b| &b.requests[..]).eq(expected));
    }
}
