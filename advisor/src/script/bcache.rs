//! bcache, through make-bcache and sysfs.

use blklab_base::Bytes;

use super::settings::{Kind, MILLISECONDS, POSITIVE, Result, SECONDS, Settings};
use super::template::Template;
use super::{CacheSetup, Recipe, round_up};

/// make-bcache takes fewer, but the kernel then refuses the cache.
const FEWEST_BUCKETS: u64 = 513;
/// A bucket's entry, and its places in the heaps and the free lists.
const BUCKET_MEMORY: Bytes = Bytes(32);
/// The B-tree's nodes that are always kept. The kernel gives the others back when memory is short.
const RESERVED_NODES: u64 = 32;

pub(super) fn recipe(setup: &CacheSetup, settings: &mut Settings) -> Result<Recipe> {
    let modes = Kind::Word(&["writethrough", "writeback", "writearound"]);
    let mode = settings.take("cache_mode", modes)?;
    let bucket = settings.size("bucket_size", Bytes(1))?;
    if !bucket.0.is_power_of_two() || !(Bytes::kib(4)..=Bytes::mib(16)).contains(&bucket) {
        let problem = "make-bcache takes a power of two from 4KiB to 16MiB";
        return Err(settings.invalid("bucket_size", problem));
    }
    let buckets = setup.cache_bytes.0 / bucket.0;
    if buckets < FEWEST_BUCKETS {
        return Err(settings.invalid("bucket_size", "the kernel needs over 512 buckets"));
    }
    let size = round_up(setup.cache_bytes, Bytes::mib(1));
    let mut template = Template::default();
    template
        .value("name", format!("bcache, in {mode} mode,"))
        .value("bucket_kib", bucket.0 / 1024)
        .value("settings", boot_lines(settings)?)
        .value("sector_test", "-le")
        .value("mode", &mode);
    Ok(Recipe {
        family: "bcache",
        template,
        set_up_tools: "make-bcache",
        other_tools: "bcache-super-show",
        modules: "bcache",
        holds_dirty_data: mode == "writeback",
        device_bytes: size,
        memory: BUCKET_MEMORY * buckets + bucket * RESERVED_NODES,
    })
}

/// The lines of the script that udev runs in the cache's folder, each as an argument of `printf`.
fn boot_lines(settings: &mut Settings) -> Result<String> {
    // A write here waits until the kernel has finished attaching, so the disks' folders then exist.
    let mut lines = vec![
        "echo 0 >congested_read_threshold_us".to_owned(),
        "echo 0 >congested_write_threshold_us".to_owned(),
    ];
    let victims = Kind::Word(&["lru", "fifo", "random"]);
    for (folder, name, kind) in [
        ("", "journal_delay_ms", MILLISECONDS),
        ("internal/", "idle_max_writeback_rate", Kind::Flag),
        ("cache0/", "cache_replacement_policy", victims),
    ] {
        let value = settings.changed(name, kind)?;
        lines.extend(value.map(|value| format!("echo {value} >{folder}{name}")));
    }
    for (name, kind) in [
        ("sequential_cutoff", Kind::Size(Bytes(1))),
        ("readahead_cache_policy", Kind::Word(&["all", "meta-only"])),
        ("writeback_running", Kind::Flag),
        ("writeback_delay", SECONDS),
        // The kernel holds it to `cutoff_writeback`.
        ("writeback_percent", Kind::Count(0..=40)),
        ("writeback_rate_minimum", POSITIVE),
        ("writeback_rate_update_seconds", SECONDS),
        ("writeback_rate_p_term_inverse", POSITIVE),
        ("writeback_rate_i_term_inverse", POSITIVE),
    ] {
        let set = |value| format!("for disk in bdev*; do echo {value} >$disk/{name}; done");
        lines.extend(settings.changed(name, kind)?.map(set));
    }
    let quoted: Vec<_> = lines.iter().map(|line| format!("    '{line}'")).collect();
    Ok(quoted.join(" \\\n"))
}
