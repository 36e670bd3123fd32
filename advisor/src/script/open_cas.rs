//! Open CAS, through casadm. It is in no distribution's kernel, so its scripts have not been run.

use blklab_base::{Bytes, SettingError};

use super::settings::{Kind, MILLISECONDS, Result, SECONDS, Settings};
use super::template::Template;
use super::{CacheSetup, Recipe, round_up};

const SMALLEST: Bytes = Bytes::mib(40);
/// OCF numbers its lines in 29 bits.
const MOST_LINES: u64 = (1 << 29) - 1;
const FIXED_METADATA: Bytes = Bytes::mib(16);
const FIXED_MEMORY: Bytes = Bytes::mib(100);

pub(super) fn recipe(setup: &CacheSetup, settings: &mut Settings) -> Result<Recipe> {
    if setup.cache_bytes < SMALLEST {
        return Err(SettingError::new("Open CAS needs at least 40 MiB"));
    }
    let mode = settings.take("cache-mode", Kind::Word(&["wt", "wb", "wa", "wo"]))?;
    let line = settings.size("cache-line-size", Bytes::kib(1))?;
    if ![4, 8, 16, 32, 64].map(Bytes::kib).contains(&line) {
        return Err(settings.invalid("cache-line-size", "casadm takes no other"));
    }
    let lines = setup.cache_bytes.0 / line.0;
    if lines > MOST_LINES {
        return Err(settings.invalid("cache-line-size", "the cache needs larger lines"));
    }
    // OCF reckons on 68 bytes a line and two bits a sector, and wants a tenth more to be free.
    let with_margin = |bytes: Bytes| Bytes(bytes.0.div_ceil(10) * 11);
    let table = Bytes(68 + line.sectors().0 / 4) * lines;
    let device_bytes = setup.cache_bytes + FIXED_METADATA + with_margin(table);
    let device_bytes = round_up(device_bytes, Bytes::mib(1));
    let mut template = Template::default();
    template
        .value("name", format!("Open CAS, in mode {mode},"))
        .value("line_kib", line.0 / 1024)
        .value("device_bytes", device_bytes.0)
        .value("settings", commands(settings)?)
        .value("sector_test", "-le")
        .value("upper_mode", mode.to_uppercase())
        .value("mode", &mode);
    Ok(Recipe {
        family: "cas",
        template,
        set_up_tools: "casadm",
        other_tools: "casadm",
        modules: "cas_cache",
        holds_dirty_data: ["wb", "wo"].contains(&mode.as_str()),
        device_bytes,
        memory: with_margin(FIXED_MEMORY + table),
    })
}

/// Open CAS keeps these settings on the cache's device. The short options are the same in every
/// release.
fn commands(settings: &mut Settings) -> Result<String> {
    let set = |group: &str, option: char, value: &str| {
        format!(r#"casadm --set-param --name {group} --cache-id "$id" -{option} {value}"#)
    };
    let cleaning = settings.take("cleaning", Kind::Word(&["alru", "acp", "nop"]))?;
    let cutoffs = Kind::Word(&["always", "full", "never"]);
    let cutoff = settings.take("seq-cutoff-policy", cutoffs)?;
    let mut commands = vec![
        set("cleaning", 'p', &cleaning),
        set("seq-cutoff", 'p', &cutoff),
    ];
    let (cleaner, sleep) = match cleaning.as_str() {
        "acp" => ("cleaning-acp", MILLISECONDS),
        _ => ("cleaning-alru", SECONDS),
    };
    let kib = Kind::Size(Bytes::kib(1));
    let promotions = Kind::Word(&["always", "nhit"]);
    let (misses, batch) = (Kind::Count(2..=1_000), Kind::Count(1..=10_000));
    for (name, kind, group, option) in [
        ("seq-cutoff-threshold", kib, "seq-cutoff", 't'),
        ("promotion", promotions, "promotion", 'p'),
        ("nhit-threshold", misses, "promotion-nhit", 't'),
        ("nhit-trigger", Kind::Percent, "promotion-nhit", 'o'),
        ("wake-up", sleep, cleaner, 'w'),
        ("flush-max-buffers", batch, cleaner, 'b'),
        ("staleness-time", SECONDS, "cleaning-alru", 's'),
        ("activity-threshold", MILLISECONDS, "cleaning-alru", 't'),
    ] {
        // acp has other defaults than those that the policy lists.
        if settings.is_given(name) {
            commands.push(set(group, option, &settings.take(name, kind)?));
        }
    }
    Ok(commands.join("\n"))
}
