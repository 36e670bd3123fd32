//! Long traces, and the `--thin` samples that stand for them.

use serde_json::Value;

use super::commands::{assert_reproduced, replayed};
use super::{LINEAR, generated, number, text};
use crate::support::assert_mentions;

#[track_caller]
fn assert_near(found: f64, expected: f64, share: f64) {
    assert!(
        (found / expected - 1.0).abs() < share,
        "{found} is not {expected}"
    );
}

#[test]
fn a_thinned_trace_keeps_its_mix_its_rate_and_its_reuse() {
    let lab = generated("zipf:blocks=20000:size=16KiB:requests=100000:writes=30:skew=0.8");
    let [whole, thin] = ["", "--thin 10"].map(|thin| lab.json(&format!("stats t.blt {thin}")));
    for name in ["reads", "writes", "duration_ns", "footprint_bytes"] {
        assert_near(number(&thin[name]) * 10.0, number(&whole[name]), 0.1);
    }
    assert_mentions(
        text(&thin["filter"]),
        &["1 in 10 regions", "10 times its size"],
    );
}

#[test]
fn thinning_keeps_the_share_that_was_asked_for() {
    let lab = generated("random:blocks=9600:requests=100000:read-back=0");
    for factor in [3, 10, 70] {
        let thin = lab.json(&format!("stats t.blt --thin {factor}"));
        assert_near(number(&thin["requests"]) * f64::from(factor), 1e5, 0.05);
    }
}

#[test]
fn a_small_footprint_is_thinned_in_time() {
    let thin = generated("loop:blocks=10:requests=8000").json("stats t.blt --thin 10");
    assert_eq!(thin["requests"], 800);
    assert_eq!(thin["footprint_bytes"], 10 * 4096);
    assert_eq!(thin["duration_ns"], 799 * 20_000_000_u64);
}

#[test]
fn a_long_trace_gets_estimates_that_say_so_and_can_be_repeated() {
    // Large requests are the quickest way to enough work.
    let lab = generated("random:size=64KiB:blocks=6400:requests=430000:read-back=0");
    let whole = std::fs::read(lab.path("t.blt")).unwrap();
    lab.write("t.blt", &whole[..whole.len() - 1]);
    let args = format!("advise t.blt {LINEAR} --tool open-cas --warm-up 1000");
    let report = lab.json(&args);
    let advice = &report["recommendation"];
    assert_eq!(advice["estimated"], true);
    assert_eq!(advice["cache_bytes"], 512 << 20);
    assert_mentions(text(&advice["reason"]), &["are estimates", "--confirm"]);
    assert_reproduced(&lab, &report);
    let damage = lab.json("stats t.blt")["warnings"][0].take();
    assert_eq!(text(&report["warnings"][0]), text(&damage));

    let full = &replayed(&lab, advice, "full_replay")[1];
    assert_eq!(full["cache_bytes"], advice["cache_bytes"]);
    let wait = number(&full["read_latency_ns"]["mean"]);
    assert_near(number(&advice["mean_wait_ns"]), wait, 0.05);
}

#[test]
fn a_search_by_estimate_ends_in_full_replays_on_both_sides_of_the_advice() {
    let lab = generated("zipf:blocks=20000:requests=200000:writes=30");
    let report = lab.json("advise t.blt");
    let advice = &report["recommendation"];
    assert_eq!(advice["estimated"], false);
    assert_mentions(&report["notes"].to_string(), &["search was by estimate"]);
    assert_reproduced(&lab, &report);
    let rows = report["candidates"].as_array().unwrap();
    assert!(rows.iter().any(|row| row["estimated"] == true));
    for factor in [0.5, 2.0] {
        let size = number(&advice["cache_bytes"]) * factor;
        let alike = |row: &&Value| {
            ["tool", "mode"]
                .iter()
                .all(|name| row[name] == advice[name])
        };
        let mut neighbours = rows.iter().filter(alike);
        let neighbour = neighbours.find(|row| number(&row["cache_bytes"]) == size);
        assert_eq!(neighbour.unwrap()["estimated"], false);
    }
}
