//! Write policies for blklab.
//!
//! A write-behind cache is a layout, which decides where blocks are kept, and a cleaner, which
//! decides when the dirty ones are written.
//!
//! [`register`] adds its parts to a registry, where they join a replacement policy in strings such as
//! `lru+threshold:high=95`. `blklab_policies::registry` has them with all the others.

mod behind;
mod clean_first;
mod dynamic;
mod lists;
mod no_allocate;
mod periodic;
mod separate;
mod single;
mod threshold;
mod units;
mod written;

/// Adds every part of this family.
pub fn register(registry: &mut blklab_policy::Registry) {
    registry.add(no_allocate::write_update());
    registry.add(no_allocate::write_around());
    registry.add(periodic::write_back());
    registry.add(periodic::periodic());
    registry.add(threshold::asap());
    registry.add(threshold::threshold());
    registry.add(dynamic::part());
}
