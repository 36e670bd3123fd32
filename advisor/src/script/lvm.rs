//! dm-cache and dm-writecache, through LVM.

use blklab_base::{Bytes, SettingError};

use super::settings::{Kind, MILLISECONDS, POSITIVE, Result, Settings};
use super::template::Template;
use super::{CacheSetup, Recipe, round_up};

/// LVM's usual extent. The scripts allow for a volume group that has another.
const EXTENT: Bytes = Bytes::mib(4);
/// Its label, up to the first extent.
const HEADER: Bytes = Bytes::mib(4);
/// It refuses a cache pool of more.
const MOST_CHUNKS: u64 = 1_000_000;
/// smq's entry for a chunk, its share of the hotspot queue and the hash tables, and the dirty bit.
const CHUNK_MEMORY: Bytes = Bytes(48);
/// As LVM reckons it before it attaches a dm-writecache.
const BLOCK_MEMORY: Bytes = Bytes(88);

pub(super) fn dm_cache(setup: &CacheSetup, settings: &mut Settings) -> Result<Recipe> {
    let mut template = template(setup)?;
    let mode = settings.take("mode", Kind::Word(&["writethrough", "writeback"]))?;
    let chunk = settings.size("block_size", Bytes::SECTOR)?;
    let sizes = Bytes::kib(32)..=Bytes::mib(1024).min(setup.cache_bytes);
    if !sizes.contains(&chunk) || !chunk.0.is_multiple_of(Bytes::kib(32).0) {
        let problem = "LVM takes a multiple of 32KiB, up to 1GiB and the cache's size";
        return Err(settings.invalid("block_size", problem));
    }
    let chunks = setup.cache_bytes.0 / chunk.0;
    if chunks > MOST_CHUNKS {
        return Err(settings.invalid("block_size", "LVM takes at most a million chunks"));
    }
    let threshold = settings.size("migration_threshold", Bytes::SECTOR)?;
    if threshold < chunk * 8 && settings.is_given("migration_threshold") {
        return Err(settings.invalid("migration_threshold", "LVM makes it at least 8 chunks"));
    }
    let threshold = threshold.max(chunk * 8).sectors().0;
    // The least that LVM takes.
    let metadata = round_up(Bytes::mib(4) + Bytes(44) * chunks, EXTENT).max(Bytes::mib(8));
    // LVM cannot remove a write-back pool whose drive has failed, but can remove a cachevol.
    let holds_dirty_data = mode == "writeback";
    template
        .flag("pool", !holds_dirty_data)
        .flag("cachevol", holds_dirty_data)
        .value("volume_mib", (setup.cache_bytes + metadata).0 >> 20)
        .value("name", format!("dm-cache, in {mode} mode,"))
        .value("mounting", "It may stay mounted.")
        .value("chunk_kib", chunk.0 / 1024)
        .value("metadata_bytes", metadata.0)
        .value("settings", format!("migration_threshold={threshold}"))
        .value("mode", &mode);
    Ok(Recipe {
        family: "lvm",
        template,
        set_up_tools: "lvm cache_check findmnt",
        other_tools: "lvm",
        modules: "dm-cache dm-cache-smq",
        holds_dirty_data,
        device_bytes: HEADER + setup.cache_bytes + metadata * 2,
        // The metadata is read through a cache of its own.
        memory: CHUNK_MEMORY * chunks + metadata,
    })
}

pub(super) fn dm_writecache(setup: &CacheSetup, settings: &mut Settings) -> Result<Recipe> {
    let (mut template, block) = (template(setup)?, setup.block_size.bytes());
    if ![Bytes::SECTOR, Bytes::kib(4)].contains(&block) {
        return Err(SettingError::new("dm-writecache's block is 512 or 4KiB"));
    }
    let mut chosen = format!("block_size={}", block.0);
    // Both are named, since the kernel compares each with the other's default.
    for name in ["high_watermark", "low_watermark"] {
        chosen += &format!(" {name}={}", settings.take(name, Kind::Count(0..=100))?);
    }
    for (name, kind) in [
        ("writeback_jobs", POSITIVE),
        ("autocommit_blocks", POSITIVE),
        ("autocommit_time", MILLISECONDS),
        ("max_age", MILLISECONDS),
    ] {
        if let Some(value) = settings.changed(name, kind)? {
            chosen += &format!(" {name}={value}");
        }
    }
    let grows_sectors = block > Bytes::SECTOR;
    let mounting = if grows_sectors {
        "Unmount it first: its sectors become 4096 bytes."
    } else {
        "It may stay mounted."
    };
    template
        .flag("writecache", true)
        .flag("grows_sectors", grows_sectors)
        .value("volume_mib", setup.cache_bytes.0 >> 20)
        .value("name", "dm-writecache")
        .value("mounting", mounting)
        .value("block", block.0)
        .value("settings", chosen);
    Ok(Recipe {
        family: "lvm",
        template,
        set_up_tools: "lvm blkid findmnt",
        other_tools: "lvm",
        modules: "dm-writecache",
        holds_dirty_data: true,
        device_bytes: HEADER + setup.cache_bytes,
        memory: BLOCK_MEMORY * (setup.cache_bytes.0 / block.0),
    })
}

fn template(setup: &CacheSetup) -> Result<Template> {
    if setup.origins > 1 {
        return Err(SettingError::new("LVM cannot share a cache among volumes"));
    }
    if !setup.cache_bytes.0.is_multiple_of(EXTENT.0) {
        return Err(SettingError::new("LVM's sizes are multiples of 4 MiB"));
    }
    let mut template = Template::default();
    template
        .value("cache_mib", setup.cache_bytes.0 >> 20)
        .value("lvm_header", HEADER.0)
        .value("origins", r#""$origin""#)
        // A volume group takes no mix of sector sizes.
        .value("sector_test", "=");
    Ok(template)
}
