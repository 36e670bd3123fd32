//! What can be checked without devices. `cargo xtask set-up` checks the rest.

use std::process::{Command, Output};

use super::*;

const POLICIES: [&str; 6] = [
    "dm-cache:mode=writethrough",
    "dm-cache:mode=writeback:block_size=512KiB",
    "dm-writecache:max_age=5s",
    "bcache:cache_mode=writeback:sequential_cutoff=0",
    "open-cas",
    "open-cas:cache-mode=wb:cleaning=acp:wake-up=20",
];

fn setup(policy: &str, size: &str) -> CacheSetup {
    CacheSetup::new(policy, size.parse().unwrap())
}

fn set_up(policy: &str) -> String {
    setup(policy, "1GiB").scripts().unwrap().set_up.join("\n")
}

fn every_script() -> Vec<String> {
    let mut all = Vec::new();
    for policy in POLICIES {
        for (mirrored, origins) in [(false, 1), (true, 1), (true, 3)] {
            let mut setup = setup(policy, "1GiB");
            setup.mirrored = mirrored;
            setup.origins = if policy.starts_with("dm") { 1 } else { origins };
            let scripts = setup.scripts().unwrap();
            assert_eq!(scripts.replace_drive.is_empty(), !mirrored);
            for lines in [&scripts.set_up, &scripts.undo, &scripts.recover] {
                let is_marked = lines.iter().any(|line| line.contains("NOT TESTED"));
                assert_eq!(is_marked, policy.starts_with("open-cas"));
                assert_eq!(is_marked, !scripts.tested);
                all.push(lines.join("\n"));
            }
            all.extend(mirrored.then(|| scripts.replace_drive.join("\n")));
        }
    }
    all
}

/// With no variable set and no program to be found, so it can touch nothing.
fn shell(args: &[&str]) -> Output {
    let mut shell = Command::new("/bin/sh");
    shell.env_clear().env("PATH", "/nonexistent").args(args);
    shell.output().unwrap()
}

#[test]
fn every_script_is_whole_and_stops_unless_its_devices_are_named() {
    for script in every_script() {
        assert!(!script.replace("\"$@\"", "").contains('@'), "{script}");
        assert!(shell(&["-nc", &script]).status.success(), "{script}");
        let output = shell(&["-c", &script]);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success());
        assert!(message.contains("not set") && message.lines().count() == 1);
        let cut_short = script.rsplit_once('\n').unwrap().0;
        assert!(!shell(&["-nc", cut_short]).status.success());
    }
}

#[test]
fn settings_are_given_in_the_tools_own_units() {
    for (policy, wanted) in [
        ("dm-cache:block_size=1024", "--chunksize 512k"),
        ("dm-cache:block_size=512KiB", "migration_threshold=8192'"),
        ("dm-cache:migration_threshold=2MiB", "threshold=4096'"),
        ("dm-writecache:max_age=5s", "watermark=45 max_age=5000'"),
        ("bcache:sequential_cutoff=1MiB", "1048576 >$disk/sequential"),
        ("bcache:writeback_delay=2m", "120 >$disk/writeback_delay"),
        ("open-cas:seq-cutoff-threshold=4MiB", r#""$id" -t 4096"#),
        (
            "open-cas:cleaning=acp:wake-up=1s",
            r#"cleaning-acp --cache-id "$id" -w 1000"#,
        ),
    ] {
        assert!(set_up(policy).contains(wanted), "{policy}");
    }
}

#[test]
fn what_the_tool_would_not_build_is_refused() {
    for (policy, size, reason) in [
        ("lru", "1GiB", "cannot be set up"),
        ("dm-cache", "64GiB", "a million chunks"),
        ("dm-cache", "6MiB", "multiples of 4 MiB"),
        ("dm-cache:block_size=0", "1GiB", "multiple of 32KiB"),
        ("dm-cache:migration_threshold=128", "1GiB", "8 chunks"),
        ("dm-cache:mode=$(reboot)", "1GiB", "must be one of"),
        ("dm-writecache:type=p", "1GiB", "cannot set it"),
        ("bcache", "256MiB", "over 512 buckets"),
        ("bcache:cutoff_writeback=70", "1GiB", "cannot set it"),
        ("bcache:writeback_delay=30100ms", "1GiB", "whole number"),
        ("bcache:sequential_cutoff=4GiB", "1GiB", "so large"),
        ("open-cas", "32MiB", "40 MiB"),
        ("open-cas", "2TiB", "larger lines"),
    ] {
        let error = setup(policy, size).scripts().unwrap_err().to_string();
        assert!(error.contains(reason), "{policy}: {error}");
    }
}

#[test]
fn needs_agree_with_the_tools_manuals() {
    let gib =
        |setup: &CacheSetup| setup.needs().unwrap().host_memory_bytes.0 as f64 / f64::from(1 << 30);
    // lvmcache(7): 100 GiB takes slightly over 2 GiB, or a little over 16 GiB with blocks of 512.
    let mut writecache = setup("dm-writecache", "100GiB");
    assert!((2.0..2.2).contains(&gib(&writecache)));
    writecache.block_size = "512".parse().unwrap();
    assert!((16.0..17.5).contains(&gib(&writecache)));
    // 2^28 lines of 77 bytes.
    assert!((19.2..19.5).contains(&gib(&setup("open-cas", "1TiB"))));
    // A label, the data, 8 MiB of metadata and as much to repair it; and then the mirror's label.
    let mut pool = setup("dm-cache", "128MiB");
    assert_eq!(pool.needs().unwrap().drive_bytes, Bytes::mib(148));
    pool.mirrored = true;
    assert_eq!(pool.needs().unwrap().drive_bytes, Bytes::mib(152));
}
