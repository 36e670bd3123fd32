//! Curves for people: in a terminal, and on a page.

use blklab_base::Grouped;

use super::plot::{self, Line};
use super::{Point, Report};
use crate::html::{Chart, Page, Series, Workload};
use crate::output::{Cell, Table, percent};

/// The conclusion names the smallest size whose misses are within this part of the accesses of the
/// fewest.
const CLOSE_ENOUGH: u64 = 100;

impl Report {
    pub(super) fn text(&self, accesses: u64) -> String {
        let heading = format!("{}\n{}", self.provenance, self.basis(accesses));
        let sections = [heading, self.table().to_string()].into_iter();
        Vec::from_iter(sections.chain(plot::draw(&self.lines()))).join("\n\n")
    }

    pub(super) fn page(&self, accesses: u64, workload: &Workload, doubts: &[String]) -> Page {
        let mut page = self.provenance.page("Miss-ratio curves");
        for points in self.by_policy() {
            page.conclude(self.conclusion(&points));
        }
        page.warn(doubts);
        page.about(self.basis(accesses));
        page.fact("Block accesses", Grouped(accesses));
        page.fact("Lost", Grouped(self.lost));
        let footprint = format!("{}{}", self.about(), self.footprint_bytes);
        page.fact("Footprint", footprint);
        page.fact("Block", self.block_bytes);

        let series = self.lines().into_iter().map(|(policy, points)| {
            let points = points
                .into_iter()
                .map(|(size, ratio)| (size.0 as f64, ratio));
            Series::policy(policy, points)
        });
        let title = match self.estimate {
            true => "Miss ratio, estimated",
            false => "Miss ratio",
        };
        let chart = Chart::miss_ratios(title)
            .note(
                "The share of block accesses that a cache misses, starting empty. Lower is better.",
            )
            .mark("footprint", self.footprint_bytes.0 as f64);
        page.chart(chart.with(series));
        workload.add_to(&mut page);
        page.table(&self.table());
        page
    }

    fn about(&self) -> &'static str {
        if self.estimate { "about " } else { "" }
    }

    fn basis(&self, accesses: u64) -> String {
        let sets = match self.sets {
            1 => String::new(),
            sets => format!(" in {} sets", Grouped(sets)),
        };
        let basis = self.sample.as_ref().map_or("Exact".to_owned(), |sample| {
            let percent = (sample.rate * 1e6).round() / 1e4;
            format!("Estimated from {percent}% of the blocks")
        });
        format!(
            "{basis}{sets}: {} accesses to {} blocks, over a footprint of {}{}",
            Grouped(accesses),
            self.block_bytes,
            self.about(),
            self.footprint_bytes,
        )
    }

    fn table(&self) -> Table {
        let headings = ["policy", "cache", "of footprint", "misses", "miss ratio"];
        let mut table = Table::new(headings, 1);
        for point in &self.results {
            table.cells([
                point.policy.as_str().into(),
                point.cache_bytes.into(),
                Cell::percent(point.cache_bytes.0, self.footprint_bytes.0),
                Grouped(point.block_misses).into(),
                Cell::percent(point.block_misses, point.block_accesses),
            ]);
        }
        table
    }

    /// Each policy's points, by size.
    fn by_policy(&self) -> Vec<Vec<&Point>> {
        let mut policies: Vec<Vec<&Point>> = Vec::new();
        for point in &self.results {
            match policies
                .iter_mut()
                .find(|points| points[0].policy == point.policy)
            {
                Some(points) => points.push(point),
                None => policies.push(vec![point]),
            }
        }
        for points in &mut policies {
            points.sort_by_key(|point| point.cache_bytes);
            points.dedup_by_key(|point| point.cache_bytes);
        }
        policies
    }

    fn lines(&self) -> Vec<Line<'_>> {
        let point = |point: &&Point| Some((point.cache_bytes, point.miss_ratio?));
        let policies = self.by_policy().into_iter();
        policies
            .map(|points| {
                (
                    &*points[0].policy,
                    points.iter().filter_map(point).collect(),
                )
            })
            .collect()
    }

    /// Of one policy's `points`, of which there is at least one.
    fn conclusion(&self, points: &[&Point]) -> String {
        let (smallest, largest) = (points[0], points[points.len() - 1]);
        let (policy, accesses) = (&smallest.policy, smallest.block_accesses);
        if accesses == 0 {
            return format!("`{policy}` had nothing to read or write.");
        }
        let at = |point: &Point| {
            let ratio = percent(point.block_misses, accesses);
            format!("{}{ratio} at {}", self.about(), point.cache_bytes)
        };
        let fewest = points.iter().map(|point| point.block_misses).min();
        let enough = fewest.unwrap_or(0) + accesses / CLOSE_ENOUGH;
        let knee = points.iter().position(|point| point.block_misses <= enough);
        let knee = knee.unwrap_or(0);
        let fall = match knee {
            0 => String::new(),
            _ => format!(", falling to {}", at(points[knee])),
        };
        let beyond = match points.len() - knee {
            1 => String::new(),
            _ => format!(
                " Larger sizes up to {} gain a point at most.",
                largest.cache_bytes
            ),
        };
        format!("`{policy}` misses {}{fall}.{beyond}", at(smallest))
    }
}
