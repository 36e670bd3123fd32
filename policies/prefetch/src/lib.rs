//! Prefetchers for blklab. Each is a layer over any replacement and write policy.
//!
//! [`register`] adds its parts to a registry, where they join a replacement policy in strings such as
//! `lru+sequential:depth=64`. `blklab_policies::registry` has them with all the others.

mod layer;
mod lookahead;
mod readahead;
mod sequential;
mod streams;
mod successor;

/// Adds every part of this family.
pub fn register(registry: &mut blklab_policy::Registry) {
    registry.add(lookahead::on_miss());
    registry.add(lookahead::on_hit());
    registry.add(lookahead::always());
    registry.add(sequential::part());
    registry.add(readahead::part());
    registry.add(successor::part());
}
