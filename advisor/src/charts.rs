//! What a page's charts show, from the passes that have been made already.

use blklab_analysis::HeatMap;
use blklab_base::{Bytes, Result};
use blklab_engine::{Measures, Window};
use blklab_run::internal::Workload;
use blklab_run::{ReplayResult, ReplaySpec};

use crate::study::Study;
use crate::trial::Trial;

impl Study<'_> {
    /// The result that `replay` would give of no cache, and of `choice` at its size and those near
    /// it, as the last stage found them.
    pub(crate) fn charts(
        &self,
        replay: &ReplaySpec,
        choice: Option<&Trial>,
    ) -> Result<Option<ReplayResult>> {
        let (question, last) = (self.question, self.last());
        let Some(workload) = Workload::of(&question.facts.summary) else {
            return Ok(None);
        };
        let mut caches = vec![(Bytes::ZERO, last.uncached_measures.clone())];
        let results = last.results();
        let is_near = |trial: &&Trial| {
            let (near, size) = (trial.candidate, trial.candidate.size);
            let chosen = choice.map(|choice| choice.candidate);
            chosen
                .is_some_and(|c| near.at(c.size) == c && (c.size / 4..=c.size * 4).contains(&size))
        };
        let trials = results.trials.iter().copied().filter(is_near);
        caches.extend(trials.map(|trial| (trial.candidate.size, trial.measures.clone())));
        (caches.iter_mut()).for_each(|(_, measures)| self.by_column(measures, &workload.heat));
        let (lab, options) = (question.lab, &last.bench.options);
        let mut report = last.report.clone();
        (report.requests, report.header) =
            (question.facts.mix.requests, question.facts.header.clone());
        let outcome = |(policy, (size, measures)): (&String, _)| {
            let mut outcome = last.report.results[0].clone();
            (outcome.policy, outcome.cache_bytes) = (policy.clone(), size);
            outcome.measures = measures;
            outcome
        };
        let names = (replay.policies.iter()).chain(replay.policies.last().into_iter().cycle());
        report.results = names.zip(caches).map(outcome).collect();
        let (name, disk) = (question.input.name(), replay.disks.describe());
        let policies = lab.policies(&replay.policies)?;
        Ok(Some(ReplayResult::charted(
            name, disk, &policies, options, &report, workload,
        )))
    }

    /// Regroups the windows of `measures`, which have equal numbers of requests, to match the columns
    /// of `heat`.
    fn by_column(&self, measures: &mut Measures, heat: &HeatMap) {
        let Some(history) = measures.history.as_mut().filter(|h| !h.windows.is_empty()) else {
            return;
        };
        let mut counts = vec![0; heat.columns.count as usize];
        for cell in heat.devices.iter().flat_map(|device| &device.cells) {
            counts[cell.column as usize] += cell.reads + cell.writes;
        }
        let (windows, total) = (&history.windows, counts.iter().sum::<u64>().max(1));
        let place = |requests: u64| requests as f64 / total as f64 * windows.len() as f64;
        let mut earlier = 0;
        let column = |count: &u64| {
            let (from, to) = (place(earlier), place(earlier + count));
            earlier += count;
            let mut column = Window::default();
            let overlapping = windows
                .iter()
                .enumerate()
                .take(to.ceil() as usize)
                .skip(from as usize);
            for (at, window) in overlapping.filter(|_| *count > 0) {
                let weight = (to.min(at as f64 + 1.0) - from.max(at as f64)) * self.scale();
                let part = |count: u64| (count as f64 * weight).ceil() as u64;
                column.requests += part(window.requests);
                column.block_accesses += part(window.block_accesses);
                column.block_misses += part(window.block_misses);
                column.dirty_bytes_max = column.dirty_bytes_max.max(window.dirty_bytes_max);
            }
            if column.dirty_bytes_max > Bytes::ZERO {
                column.dirty_bytes_max = self.last().workload.scale_up(column.dirty_bytes_max);
            }
            column
        };
        history.windows = counts.iter().map(column).collect();
    }
}
