//! Workloads on which advice has gone wrong, each cut down to test size.

use std::fmt::Write;

use serde_json::Value;

use super::commands::{assert_reproduced, replayed};
use super::options::{option, taken};
use super::{LINEAR, MIB, advised, generated, number, text};
use crate::support::{Lab, assert_mentions};

const DEMO: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/assets/demo.blt");
const MILLI: u64 = 1_000_000;

/// A number from 0 up to 1 that depends only on `n`.
fn draw(n: u64) -> f64 {
    let mixed = n.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let mixed = (mixed ^ mixed >> 31).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    (mixed ^ mixed >> 29) as f64 / u64::MAX as f64
}

fn below(limit: u64, n: u64) -> u64 {
    (draw(n) * limit as f64) as u64
}

/// The true mean wait of the recommendation in `report`, which must be in its range.
#[track_caller]
fn true_wait(lab: &Lab, report: &Value) -> f64 {
    let advice = &report["recommendation"];
    let full = replayed(lab, advice, "full_replay").pop().unwrap();
    let wait = number(&full["stall_ns"]) / number(&report["requests"]);
    let [low, high] = [0, 1].map(|end| number(&advice["mean_wait_range_ns"][end]));
    assert!(
        (low..=high).contains(&wait),
        "{wait} is not {low} to {high}"
    );
    wait
}

#[test]
fn a_recording_is_advised_on_its_own_disk_and_any_other_is_a_what_if() {
    let lab = Lab::new();
    let args = format!("advise {DEMO} --until 40s --tool bcache");
    let report = lab.json(&format!("{args} --seed 5"));
    assert_eq!(report["disk"], "recorded");
    let baseline = &report["baseline"];
    let recorded = lab.json(&format!("stats {DEMO} --until 40s"));
    assert_eq!(
        baseline["as_recorded"]["duration_ns"],
        recorded["duration_ns"]
    );
    let waits = ["as_recorded", "as_replayed"].map(|side| number(&baseline[side]["mean_ns"]));
    assert!((waits[1] / waits[0] - 1.0).abs() < 0.15, "{waits:?}");
    assert_reproduced(&lab, &report);

    let what_if = lab.json(&format!("{args} --disk hdd"));
    assert_eq!(what_if["baseline"]["recorded"], false);
    assert_mentions(text(&what_if["baseline"]["summary"]), &["what-if"]);
    assert_eq!(taken(&what_if)["kind"], "faster-disk");
}

#[test]
fn a_larger_chunk_is_found_where_it_pays() {
    // Each miss takes as long whatever it fetches, and all of the table is wanted.
    let lab = generated("random:blocks=65536:requests=30000:read-back=0");
    let report = lab.json(&format!("advise t.blt {LINEAR} --tool lvmcache"));
    let advice = &report["recommendation"];
    let usual = report["candidates"].as_array().unwrap().iter();
    let usual = usual.filter(|cache| text(&cache["policy"]).ends_with("=64KiB"));
    let usual = usual
        .map(|cache| number(&cache["cost_ns"]))
        .fold(f64::MAX, f64::min);
    assert!(number(&advice["cost_ns"]) < usual / 2.0, "{advice}");
    assert_mentions(text(&advice["reason"]), &["chunks"]);
}

#[test]
fn both_halves_of_a_steady_load_get_the_same_advice_and_a_tie_is_called_one() {
    let lab = generated("random:blocks=500:span=1TiB:requests=20000:read-back=0");
    let [first, second] = ["--until 200s", "--from 200s"]
        .map(|half| lab.json(&format!("advise t.blt {LINEAR} {half}")));
    for name in ["policy", "cache_bytes"] {
        assert_eq!(
            first["recommendation"][name],
            second["recommendation"][name]
        );
    }
    let reason = text(&first["recommendation"]["reason"]);
    assert_mentions(reason, &["The best cache ties with"]);
}

#[test]
fn more_stops_paying_only_if_a_larger_cache_shows_it() {
    let lab = generated("random:blocks=12000:requests=30000:read-back=0");
    let reason =
        |flags| advised(&lab, &format!("{LINEAR} --tool open-cas {flags}"))["reason"].take();
    assert_mentions(text(&reason("")), &["stops paying here", "at 128 MiB"]);
    for flags in ["--budget 40MiB", "--target-latency 9ms"] {
        assert!(!text(&reason(flags)).contains("stops paying"));
    }
}

#[test]
fn a_sample_keeps_a_small_journal() {
    let (mut rows, mut head) = (String::new(), 0_u64);
    for n in 0..60_000 {
        let time = n * 25 * MILLI;
        if draw(n) < 0.25 {
            writeln!(rows, "{time},sda,write,{},8192", (200 << 30) + head).unwrap();
            writeln!(rows, "{},sda,flush,0,0", time + 1000).unwrap();
            head = (head + 8192) % (8 << 20);
        } else {
            let place = (draw(!n).powi(6) * 8000.0) as u64;
            writeln!(rows, "{time},sda,read,{},8192", place << 21).unwrap();
        }
    }
    let lab = Lab::with_rows(&rows);
    let report = lab.json("advise t.csv --sample-requests 10000");
    assert_eq!(report["recommendation"]["mirrored"], true);
    assert!(true_wait(&lab, &report) < number(&option(&report, "cache")["mean_wait_ns"]));
    let [whole, thin] = ["", "--thin 50"].map(|thin| lab.json(&format!("stats t.csv {thin}")));
    let kept = number(&thin["flushes"]) * 50.0 / number(&whole["flushes"]);
    assert!((0.85..1.15).contains(&kept), "{kept}");
}

#[test]
fn a_sample_keeps_a_small_hot_set() {
    for workload in ["blocks=1e7:size=64KiB:hot=150", "blocks=1e9:hot=1500"] {
        let lab = generated(&format!(
            "mixed:{workload}:local=80%:requests=1e5:writes=30"
        ));
        let report = lab.json("advise t.blt --sample-requests 5000 --no-write-back");
        let advice = &report["recommendation"];
        assert!(
            (1..=128 * MIB).contains(&advice["cache_bytes"].as_u64().unwrap()),
            "{advice}"
        );
        assert!(
            (0.74..0.85).contains(&number(&advice["read_hit_ratio"])),
            "{advice}"
        );
        let sample = report["samples"].as_array().unwrap().last().unwrap();
        assert!(number(&sample["share_error"]).abs() < 0.1, "{sample}");
        true_wait(&lab, &report);
    }
}

#[test]
fn a_nightly_backup_does_not_size_the_cache() {
    let mut rows = String::new();
    for day in 0..3 {
        let midnight = day * 86_400_000 * MILLI;
        for n in 0..10_000 {
            let (time, place) = (midnight + n * 1000 * MILLI, below(3200, day << 32 | n));
            writeln!(rows, "{time},sda,read,{},16384", place * 10 * MIB).unwrap();
        }
        for n in 0..2100 {
            let time = midnight + (50_000_000 + n * 20) * MILLI;
            writeln!(rows, "{time},sda,read,{},{MIB}", (200 << 30) + n * MIB).unwrap();
        }
    }
    let lab = Lab::with_rows(&rows);
    let report = lab.json("advise t.csv");
    assert!(number(&report["recommendation"]["cache_bytes"]) <= (128 * MIB) as f64);
    true_wait(&lab, &report);
    let options = report["options"].as_array().unwrap().iter();
    assert!(options.filter_map(|o| o["cache_bytes"].as_u64()).max() >= Some(2100 * MIB));
}

#[test]
fn a_device_that_is_only_scanned_is_not_cached() {
    let mut rows = String::new();
    for n in 0..6000 {
        let time = n * 20 * MILLI;
        writeln!(rows, "{time},sda,read,{},4096", below(1000, n) * 4_096_000).unwrap();
        writeln!(
            rows,
            "{},sdb,read,{},131072",
            time + 10 * MILLI,
            n * 131_072
        )
        .unwrap();
    }
    let lab = Lab::with_rows(&rows);
    let report = lab.json("advise t.csv");
    let devices = report["devices"].as_array().unwrap().iter();
    let cached: Vec<_> = devices
        .map(|d| (text(&d["name"]), d["cached"] == true))
        .collect();
    assert_eq!(cached, [("sda", true), ("sdb", false)]);
    assert!(number(&report["devices"][0]["sizes"][0]["saved_ns"]) > 0.0);
    // Five in six of sda's reads hit, which are half of all reads and one byte in 33.
    let cache = option(&report, "cache");
    assert!(
        (0.40..0.42).contains(&number(&cache["read_request_hit_ratio"])),
        "{cache}"
    );
    assert!((0.024..0.026).contains(&number(&cache["read_hit_ratio"])));
    assert_reproduced(&lab, &report);
}

#[test]
fn what_does_not_fit_in_memory_is_sampled_or_refused() {
    let lab = generated("random:blocks=30000:size=1MiB:requests=60000:read-back=0");
    let args = format!("advise t.blt {LINEAR} --tool open-cas --memory 128MiB");
    lab.refuses(
        &format!("{args} --exact"),
        2,
        &["needs a --memory of", "--confirm"],
    );
    let report = lab.json(&format!("{args} --confirm"));
    assert_eq!(report["recommendation"]["estimated"], true);
    assert_mentions(&report["warnings"].to_string(), &["needs a --memory of"]);
    lab.refuses("advise t.blt --memory 64MiB", 2, &["at least 128 MiB"]);
}
