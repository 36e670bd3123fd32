//! Compares what the kernel says of a cache with the policy that modelled it, defaults included.

use std::collections::BTreeMap;

use anyhow::{Context, Result, ensure};
use blklab_base::{Bytes, Nanos};
use blklab_policy::Registry;

use super::cases::Case;

/// `reported` has lines of a name, a value and perhaps its unit. Returns how many there are.
pub(super) fn compare(case: &Case, reported: &str) -> Result<usize> {
    let mut registry = Registry::default();
    blklab_linux::register(&mut registry);
    let mut pieces = case.cache.policy.split(':');
    let name = pieces.next();
    let part = registry.parts().iter().find(|part| Some(part.name) == name);
    let defaults = part.context("no such policy")?.params.iter();
    let given: BTreeMap<_, _> = pieces.filter_map(|piece| piece.split_once('=')).collect();
    let mut modelled: BTreeMap<_, _> = (defaults.map(|param| (param.name, param.default)))
        .chain(given.clone())
        .chain([
            ("congested_read_threshold_us", "0"),
            ("congested_write_threshold_us", "0"),
        ])
        .map(|(name, value)| (name, value.to_owned()))
        .collect();
    modelled.insert("size", format!("{}B", case.cache.cache_bytes.0));
    modelled.insert("block", format!("{}B", case.block.0));
    if name == Some("dm-cache") && !given.contains_key("migration_threshold") {
        let chunk = amount(&modelled["block_size"])?;
        let sectors = (8 * chunk / Bytes::SECTOR.0).max(2048);
        modelled.insert("migration_threshold", sectors.to_string());
    }

    let mut seen = Vec::new();
    for line in reported.lines() {
        let mut words = line.split(' ');
        let (name, real) = words.next().zip(words.next()).context("a line is cut")?;
        let model = modelled.get(name);
        let model = model.with_context(|| format!("the model has no {name}"))?;
        let is_same = match words.next() {
            Some(unit) if model.parse::<u64>().is_err() => {
                amount(model)? == real.parse::<u64>()? * amount(unit)?
            }
            _ => model == real,
        };
        ensure!(is_same, "the kernel has {line}, and the model {model}");
        seen.push(name);
    }
    for name in given.keys().chain(&["size"]) {
        let is_real = *name != "timer_phase";
        ensure!(!is_real || seen.contains(name), "the kernel lacks {name}");
    }
    Ok(seen.len())
}

/// In bytes or in nanoseconds.
fn amount(text: &str) -> Result<u64> {
    if text.ends_with('B') {
        Ok(text.parse::<Bytes>()?.0)
    } else {
        Ok(text.parse::<Nanos>()?.0)
    }
}
