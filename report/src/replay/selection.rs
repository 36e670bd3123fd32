//! Which of a replay's caches are drawn, when there are too many to tell apart.

use std::collections::BTreeSet;

use blklab_base::Bytes;
use blklab_run::ReplayResult;

use super::row::{Row, rows};
use crate::html::chart::spaced;

const MOST_POLICIES: usize = 12;
/// Of the sizes at which a cache's history is drawn.
const MOST_SIZES: usize = 6;

pub(super) struct Selection<'a> {
    /// Every result of the policies that are drawn, in the order in which they were named.
    pub(super) policies: Vec<Vec<Row<'a>>>,
    pub(super) all_policies: usize,
    pub(super) sizes: Vec<Bytes>,
    pub(super) all_sizes: usize,
}

impl<'a> Selection<'a> {
    pub(super) fn new(result: &'a ReplayResult) -> Self {
        let mut policies: Vec<Vec<Row<'a>>> = Vec::new();
        for row in rows(result) {
            let mut known = policies.iter_mut();
            match known.find(|rows| rows[0].policy() == row.policy()) {
                Some(rows) => rows.push(row),
                None => policies.push(vec![row]),
            }
        }
        let all_policies = policies.len();
        // The baseline stays, however badly it does.
        let rank = |rows: &[Row<'_>]| {
            let cost: u128 = rows.iter().map(Row::cost).sum();
            (!rows[0].kind.uncached, cost / rows.len() as u128)
        };
        while policies.len() > MOST_POLICIES {
            let worst = (0..policies.len()).max_by_key(|index| rank(&policies[*index]));
            policies.remove(worst.unwrap_or_default());
        }
        let sizes: BTreeSet<_> = rows(result).filter_map(|row| row.size()).collect();
        Self {
            policies,
            all_policies,
            all_sizes: sizes.len(),
            sizes: spaced(&Vec::from_iter(sizes), MOST_SIZES),
        }
    }

    /// The results whose histories are drawn, each once, size by size.
    pub(super) fn detailed(&self) -> Vec<Row<'a>> {
        let sizes = [None]
            .into_iter()
            .chain(self.sizes.iter().copied().map(Some));
        let at = |size| {
            let policies = self.policies.iter();
            policies.filter_map(move |rows| rows.iter().find(|row| row.size() == size))
        };
        sizes.flat_map(at).copied().collect()
    }
}
