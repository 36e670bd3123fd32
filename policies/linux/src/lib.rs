//! Models of the caches that Linux users deploy, for blklab.
//!
//! Each takes its real parameters under their real names. `docs/linux-caches.md` says what each
//! leaves out.
//!
//! `blklab_policies::registry` has these parts with all the others. To have them alone:
//!
//! ```
//! let mut registry = blklab_policy::Registry::default();
//! blklab_linux::register(&mut registry);
//! let policy = registry.parse("bcache:cache_mode=writeback")?;
//! # Ok::<(), blklab_policy::PolicyError>(())
//! ```

mod bcache;
mod dm_cache;
mod dm_writecache;
mod open_cas;
mod page_cache;
mod support;

/// Adds every part of this family.
pub fn register(registry: &mut blklab_policy::Registry) {
    registry.add(bcache::part());
    registry.add(dm_cache::part());
    registry.add(dm_writecache::part());
    registry.add(open_cas::part());
    registry.add(page_cache::part());
}
