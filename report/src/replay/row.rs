//! A replay's results, grouped for comparison.

use std::collections::BTreeMap;

use blklab_base::Bytes;
use blklab_engine::Outcome;
use blklab_run::{PolicyKind, ReplayResult};

use crate::table::Cell;

/// One result, and the kind of policy behind it.
#[derive(Clone, Copy)]
pub(super) struct Row<'a> {
    pub(super) kind: PolicyKind,
    pub(super) outcome: &'a Outcome,
}

/// Each distinct result once, in the order in which they were asked for.
pub(super) fn rows(result: &ReplayResult) -> impl Iterator<Item = Row<'_>> {
    result.distinct().filter_map(|outcome| {
        let kind = *result.policies.get(&outcome.policy)?;
        Some(Row { kind, outcome })
    })
}

/// Those that have no size, and then size by size.
pub(super) fn by_size(result: &ReplayResult) -> Vec<Vec<Row<'_>>> {
    let mut groups: BTreeMap<Option<Bytes>, Vec<Row<'_>>> = BTreeMap::new();
    for row in rows(result) {
        groups.entry(row.size()).or_default().push(row);
    }
    groups.into_values().collect()
}

/// Whether the writes were made, which they are not on a read-only target.
pub(super) fn has_writes(result: &ReplayResult) -> bool {
    result
        .measured
        .as_ref()
        .is_none_or(|real| real.skipped_requests == 0)
}

/// Caches cannot be ranked on part of a trace, or with their writes free.
pub(super) fn can_rank(result: &ReplayResult) -> bool {
    has_writes(result) && !result.stopped
}

impl<'a> Row<'a> {
    pub(super) fn policy(&self) -> &'a str {
        &self.outcome.policy
    }

    pub(super) fn size(&self) -> Option<Bytes> {
        (!self.kind.sizeless).then_some(self.outcome.cache_bytes)
    }

    /// What it is ranked by: its cost in time if there is a disk, and otherwise its misses.
    pub(super) fn cost(&self) -> u128 {
        let measures = &self.outcome.measures;
        measures
            .cost()
            .map_or(measures.block_misses.into(), |cost| cost.0)
    }

    /// Whether dirty data was left to write when the trace ended.
    pub(super) fn has_drain(&self) -> bool {
        let timing = self.outcome.measures.timing.as_ref();
        timing.is_some_and(|timing| timing.drain_ns.0 > 0)
    }

    /// Whether there are tiers above it.
    pub(super) fn has_tiers(&self) -> bool {
        !self.outcome.tiers.is_empty()
    }

    pub(super) fn is_overloaded(&self) -> bool {
        let timing = self.outcome.measures.timing.as_ref();
        timing.is_some_and(|timing| timing.overloaded)
    }

    /// The cells that start a line of any table. A terminal shows them only on a result's `first`.
    pub(super) fn names(&self, first: bool) -> [Cell; 2] {
        let size = self.size().map_or("-".into(), Cell::from);
        [size, self.policy().into()].map(|cell| cell.blank_if(!first))
    }

    /// Its name in a sentence.
    pub(super) fn label(&self) -> String {
        let size = self.size().map(|size| format!(" at {size}"));
        format!("`{}`{}", self.policy(), size.unwrap_or_default())
    }
}
