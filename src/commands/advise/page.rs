//! The advice as a page.

use blklab_base::{CacheSize, Grouped};

use super::candidate::Design;
use super::trial::{Figures, UNCACHED};
use super::view::{Advice, SETTINGS};
use super::wording::percent;
use crate::commands::replay::{self, background::Survey};
use crate::html::{Axis, Chart, Page, Series, Unit};
use crate::input::Input;
use crate::report::Comparison;

impl Advice<'_> {
    /// It replays the advised cache once more, in full, for the charts that follow it in time.
    pub(super) fn page(&self, input: &Input) -> anyhow::Result<Page> {
        let (study, choice) = (self.study, self.study.choice());
        let mut page = Page::new("Cache advice", input.name());
        for line in self.lines() {
            page.conclude(format_args!("{}: {}", line.label, line.text));
        }
        page.warn(study.warnings());
        if let Some(choice) = choice {
            page.fact("Cache size", choice.candidate.size);
            page.fact("Mean wait", choice.figures.mean_wait_ns);
        }
        page.fact("With no cache", study.findings.uncached.mean_wait_ns);
        if let Some(choice) = choice {
            if let Some(hits) = choice.figures.read_hit_ratio {
                page.fact("Read hits", percent(hits));
            }
            page.fact("At risk", choice.figures.dirty_bytes_max);
        }
        page.fact("Requests", Grouped(study.census.requests));
        let small_print = self.heading().into_iter().chain(study.notes());
        small_print.for_each(|line| page.about(line));

        let size = Axis::log("Cache size", Unit::Bytes);
        let waits = Chart::lines("Mean wait", size, Axis::linear("Mean wait", Unit::Nanos)).note(
            "Of all requests, from a cold start unless there was a warm-up. Lower is better.",
        );
        let mut waits = self.by_size(waits, |figures| Some(figures.mean_wait_ns.0 as f64));
        if let Some(target) = study.goal.latency {
            waits = waits.level("target", target.0 as f64);
        }
        page.chart(waits);
        let misses = Chart::miss_ratios("Read miss ratio")
            .note("The share of the blocks read that the cache did not hold.");
        page.chart(self.by_size(misses, |figures| Some(1.0 - figures.read_hit_ratio?)));
        if choice.is_some() {
            page.preformatted(SETTINGS, &self.settings().join("\n"));
        }
        for (title, line) in self.checks() {
            page.preformatted(title, line);
        }
        self.add_details(&mut page, input)?;
        page.table(&self.table(&self.all_trials()).titled("Every cache tried"));
        Ok(page)
    }

    /// A line for each design.
    fn by_size(&self, chart: Chart, figure: fn(&Figures) -> Option<f64>) -> Chart {
        let (study, trials) = (self.study, self.all_trials());
        let advised = study.choice().map(|choice| choice.candidate);
        let mut designs = Vec::from_iter(Design::all());
        designs.sort_by_key(|design| Some(*design) != advised.map(|cache| cache.design));
        let mut chart = chart.with(designs.into_iter().map(|design| {
            let trials = trials.iter().filter(|t| t.candidate.design == design);
            let points = trials.map(|t| (t.candidate.size.0 as f64, figure(&t.figures)));
            Series::policy(&design.to_string(), points)
        }));
        if let Some(uncached) = figure(&study.findings.uncached) {
            chart = chart.level(UNCACHED, uncached);
        }
        if let Some(advised) = advised {
            chart = chart.mark("advised", advised.size.0 as f64);
        }
        match study.findings.forecast {
            Some(_) => chart.note("Most points are estimates; the table says which."),
            None => chart,
        }
    }

    fn add_details(&self, page: &mut Page, input: &Input) -> anyhow::Result<()> {
        let advised = self.study.choice().map(|choice| choice.candidate);
        let mut policies = vec![UNCACHED.to_owned()];
        policies.extend(advised.map(|cache| cache.policy()));
        let policies = replay::parse_policies(&policies)?;
        let sizes = Vec::from_iter(advised.map(|cache| CacheSize::Bytes(cache.size)));
        let mut options = self.study.options.clone();
        options.threads = rayon::current_num_threads().try_into()?;
        let survey = Survey::take(input.open()?, &mut options)?;
        let report = replay::run(|| input.open(), &policies, &sizes, &options)?;
        let comparison = Comparison {
            trace: input.name(),
            disk: &self.disk,
            policies: &policies,
            options: &options,
            report: &report,
        };
        comparison.add_histories(page, &survey.background(&report).workload, true);
        Ok(())
    }
}
