//! A plan's configurations, and which of them are still to do.

use std::collections::{BTreeMap, HashSet};
use std::path::PathBuf;

use super::batch::{Batch, Caches};
use super::fingerprint::{self, Fingerprinter, Snapshot};
use super::grid::{Configuration, Group};
use super::scenario::Scenario;
use super::store::{Results, Store};
use crate::output::Progress;

struct Part {
    snapshot: Snapshot,
    /// Each with the key of its result.
    configurations: Vec<(Configuration, String)>,
}

pub(super) struct Work {
    parts: Vec<Part>,
}

impl Work {
    /// Reads every file that the plan names.
    pub(super) fn new(groups: Vec<Group>) -> anyhow::Result<Self> {
        let (progress, count) = (Progress::new("checking"), groups.len());
        let (mut fingerprinter, mut parts) = (Fingerprinter::new()?, Vec::new());
        for group in groups {
            let snapshot = fingerprinter.snapshot(&group.scenario)?;
            let keyed = group.configurations.into_iter().map(|each| {
                let (policy, size) = (&each.policy.text, each.size.as_deref());
                let key = fingerprint::key(&snapshot.fingerprint, policy, size);
                (each, key)
            });
            parts.push(Part {
                configurations: keyed.collect(),
                snapshot,
            });
            progress.set(Some(parts.len() as f64 / count as f64));
        }
        Ok(Self { parts })
    }

    /// Each configuration in the plan's order, with its scenario and its key.
    pub(super) fn rows(&self) -> impl Iterator<Item = (&Scenario, &Configuration, &str)> {
        self.parts.iter().flat_map(|part| {
            let configurations = part.configurations.iter();
            configurations.map(|(each, key)| (&part.snapshot.scenario, each, key.as_str()))
        })
    }

    /// What `store` has of it, and the files there that are damaged.
    pub(super) fn saved(&self, store: &Store) -> anyhow::Result<(Results, Vec<PathBuf>)> {
        let keys: HashSet<_> = self.rows().map(|(.., key)| key).collect();
        store.load(|key| keys.contains(key))
    }

    /// Just what `done` lacks, in batches of at most `most` caches.
    pub(super) fn batches(&self, done: &Results, most: usize) -> Vec<Batch<'_>> {
        let (mut batches, mut taken) = (Vec::new(), HashSet::new());
        for Part {
            snapshot,
            configurations,
        } in &self.parts
        {
            let missing = configurations.iter();
            let missing = missing.filter(|(_, key)| !done.has(key) && taken.insert(key));
            let missing = Vec::from_iter(missing.map(|(each, _)| each));
            // The engine runs every policy at every size, so those that lack the same go together.
            let mut by_sizes: BTreeMap<Vec<_>, Vec<_>> = BTreeMap::new();
            for run in missing.chunk_by(|a, b| a.policy.text == b.policy.text) {
                let sizes = run.iter().map(|each| each.size.clone()).collect();
                (by_sizes.entry(sizes).or_default()).push(run[0].policy.text.clone());
            }
            for (sizes, policies) in by_sizes {
                let parts = Caches { policies, sizes }.split(most).into_iter();
                batches.extend(parts.map(|caches| Batch { snapshot, caches }));
            }
        }
        batches
    }
}
