//! A replay's page.

use blklab_base::{Bytes, Grouped};

use super::charts::Charts;
use super::selection::Selection;
use super::table::hit_ratio;
use super::{Comparison, Real, Row, verdict};
use crate::html::{Page, Series, Workload};

/// What a page needs to know of a trace beyond the replay's results.
pub(crate) struct Background {
    pub(crate) workload: Workload,
    /// LRU's miss ratio between and around the sizes that were replayed.
    pub(crate) lru: Option<Series>,
}

impl Comparison<'_> {
    pub(crate) fn page(&self, background: Background, real: Real<'_>) -> Page {
        let (report, groups) = (self.report, self.groups());
        let Background { workload, lru } = background;
        let mut page = Page::new("Cache comparison", self.trace);
        self.conclude(&mut page, real);
        page.warn(self.warnings_with(real));
        page.fact("Requests", Grouped(report.requests));
        page.fact("Lost", Grouped(self.lost()));
        if let Some(footprint) = report.footprint {
            page.fact("Footprint", footprint);
        }
        page.fact("Caches", Grouped(groups.concat().len() as u64));
        page.fact("Disk", self.disk);
        let heading = self.heading(real);
        heading.lines().skip(1).for_each(|line| page.about(line));

        let mut failures = Vec::new();
        for row in groups.concat() {
            let check = row.outcome.measures.verification.as_ref();
            if let Some(check) = check.filter(|check| check.mismatches > 0) {
                let blocks = Grouped(check.mismatches);
                page.warn([format!(
                    "{} gave wrong data for {blocks} blocks",
                    row.label()
                )]);
                failures.extend(check.first_mismatches.iter().cloned());
            }
        }
        if !failures.is_empty() {
            page.preformatted("Wrong data", &failures.join("\n"));
        }

        let charts = Charts {
            drawn: Selection::new(self),
            clock: workload.clock(),
        };
        page.chart(charts.miss_ratios().with(lru));
        page.chart(charts.stalls());
        self.add_histories(&mut page, &workload, self.has_writes(real));
        for table in self.tables(real) {
            page.table(&table);
        }
        page
    }

    /// Adds the charts that follow the workload and each cache through the trace.
    pub(crate) fn add_histories(&self, page: &mut Page, workload: &Workload, has_writes: bool) {
        let charts = Charts {
            drawn: Selection::new(self),
            clock: workload.clock(),
        };
        page.chart(charts.waits("Read", |history| &history.read_waits));
        if has_writes {
            page.chart(charts.waits("Write", |history| &history.write_waits));
        }
        page.chart(workload.heat_map());
        page.chart(workload.load());
        page.chart(charts.hit_ratios());
        page.chart(charts.dirty_data());
        page.chart(workload.processes());
        page.chart(workload.latencies());
    }

    fn conclude(&self, page: &mut Page, real: Real<'_>) {
        let groups = self.groups();
        if self.report.stopped {
            return page.conclude("The replay was stopped early, so the caches cannot be ranked.");
        }
        if !self.has_writes(real) {
            return page.conclude("Writes were skipped, so the caches cannot be ranked.");
        }
        let verdicts = verdict::lines(&groups);
        verdicts.iter().for_each(|line| page.conclude(line));
        // With nothing to set them against, the results speak for themselves.
        for row in groups.concat().iter().filter(|_| verdicts.is_empty()) {
            let measures = &row.outcome.measures;
            let hits = hit_ratio(measures.block_accesses, measures.block_misses).text;
            let stall = measures.timing.as_ref().map(|timing| timing.stall_ns);
            let stall = stall.map(|stall| format!(", and requests wait {stall} in all"));
            let (label, stall) = (row.label(), stall.unwrap_or_default());
            page.conclude(match measures.block_accesses {
                0 => format!("{label} had nothing to read or write."),
                _ => format!("{label} hits {hits} of block accesses{stall}."),
            });
        }
    }
}

impl Row<'_> {
    fn label(&self) -> String {
        let at = |size: Bytes| format!(" at {size}");
        let size = self.size().map(at).unwrap_or_default();
        format!("`{}`{size}", self.policy.text())
    }
}
