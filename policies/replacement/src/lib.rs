//! Cache replacement policies for blklab.
//!
//! Every list here has its oldest entry at the front. Nothing is allocated by capacity, which may
//! be far larger than the trace.
//!
//! `blklab_policies::registry` has these parts with all the others. To have them alone:
//!
//! ```
//! let mut registry = blklab_policy::Registry::default();
//! blklab_replacement::register(&mut registry);
//! let policy = registry.parse("s3fifo:small=20")?;
//! # Ok::<(), blklab_policy::PolicyError>(())
//! ```

mod arc;
mod clock;
mod fifo;
mod infinite;
mod lfu;
mod lirs;
mod lru;
mod mru;
mod opt;
mod random;
mod s3fifo;
mod second_chance;
mod sieve;
mod slru;
mod support;
mod two_queue;
mod wtinylfu;

/// Adds every replacement policy, and the bounds `opt` and `infinite`.
pub fn register(registry: &mut blklab_policy::Registry) {
    registry.add(opt::part());
    registry.add(infinite::part());
    registry.add(lru::part());
    registry.add(fifo::part());
    registry.add(clock::part());
    registry.add(second_chance::part());
    registry.add(sieve::part());
    registry.add(mru::part());
    registry.add(random::part());
    registry.add(lfu::part());
    registry.add(slru::part());
    registry.add(two_queue::part());
    registry.add(arc::part());
    registry.add(lirs::part());
    registry.add(s3fifo::part());
    registry.add(wtinylfu::part());
}

/// Why `evict` always finds a victim.
const NOT_EMPTY: &str = "a policy is asked to evict only while it holds a block";
