//! Caches of run heads with a prefetch buffer, for blklab, and the unified cache that they are
//! measured against. These are models 2 to 8 of Kwan's 1995 thesis on partitioned disk caches.
//!
//! `blklab_policies::registry` has these parts with all the others. To have them alone:
//!
//! ```
//! let mut registry = blklab_policy::Registry::default();
//! blklab_partitioned::register(&mut registry);
//! let policy = registry.parse("asst:ways=4")?;
//! # Ok::<(), blklab_policy::PolicyError>(())
//! ```

mod heads;
mod partitioned;
mod sets;
mod unified;
mod variant;

/// Adds every part of this family.
pub fn register(registry: &mut blklab_policy::Registry) {
    for part in partitioned::parts() {
        registry.add(part);
    }
    registry.add(unified::part());
}
