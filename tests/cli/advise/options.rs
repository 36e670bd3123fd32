//! The options side by side, and their prices.

use serde_json::{Value, json};

use super::{LINEAR, LOOP, MIB, MIXED, advised, generated, number, text};
use crate::support::{Lab, assert_mentions};

const PRICES: &str = r#"
date = "May 2031"
currency = "EUR"
months = 10
[drives.cache]
model = "linear:startup=100us:transfer=0"
class = "test drive"
prices = { "1GB" = 20, "1TB" = 900 }
"#;

#[track_caller]
pub(super) fn option<'a>(report: &'a Value, kind: &str) -> &'a Value {
    let mut options = report["options"].as_array().unwrap().iter();
    options.find(|option| option["kind"] == kind).unwrap()
}

pub(super) fn taken(report: &Value) -> &Value {
    let options = report["options"].as_array().unwrap().iter();
    let advised: Vec<_> = options.filter(|option| option["advised"] == true).collect();
    assert_eq!(advised.len(), 1);
    advised[0]
}

#[track_caller]
fn assert_near(found: &Value, expected: f64) {
    assert!((number(found) / expected - 1.0).abs() < 0.02, "{found}");
}

#[test]
fn each_option_has_the_figures_that_follow_by_hand() {
    let lab = generated(LOOP);
    lab.write("p.toml", PRICES);
    let report = lab.json(&format!(
        "advise t.blt {LINEAR} --tool open-cas --prices p.toml"
    ));
    // The disk serves 100 requests a second, the cache 10,000, and the trace has 50.
    let [nothing, cache, flash] = ["nothing", "cache", "faster-disk"].map(|k| option(&report, k));
    assert_eq!(
        nothing["mean_wait_range_ns"],
        json!([10_000_000, 10_000_000])
    );
    assert_eq!(nothing["monthly_cost"], 0.0);
    assert_near(&nothing["headroom"], 2.0);
    assert_near(&cache["headroom"], 200.0);
    assert_eq!(cache["buy"], "1 x 1 GB test drive");
    assert_eq!(
        [&cache["purchase_cost"], &cache["monthly_cost"]],
        [20.0, 2.0]
    );
    // The first of ten rounds, of 120 s, fills the cache.
    let tails = ["from_cold", "warm"].map(|when| &cache[when]["read_p99_ns"]);
    assert_eq!(tails, [10_000_000, 100_000]);
    assert_eq!(cache["busiest"]["read_ns"], 10_000_000);
    let advice = &report["recommendation"];
    assert_near(&advice["warm_up_ns"], 120e9);
    assert_near(
        &advice["cache_bytes_written_per_day"],
        6000.0 * 4096.0 * 72.0,
    );
    assert_eq!(advice["drain_ns"], 0);
    assert!(number(&advice["host_memory_bytes"]) > 10_240.0 * 40.0);
    // The same drive holds all of the data, and never misses.
    assert_eq!(flash["mean_wait_ns"], 100_000);
    assert_eq!(taken(&report), flash);
    assert_mentions(
        text(&report["headline"]),
        &["1 GB test drive for 20 EUR", "10 ms to 100 us"],
    );
    assert_eq!(report["prices"]["examples"], false);
}

#[test]
fn a_cache_wins_where_flash_for_everything_is_dear() {
    let lab = generated("random:blocks=1000:span=900GB:requests=20000:read-back=0");
    lab.write("p.toml", PRICES);
    let args = format!("advise t.blt {LINEAR} --prices p.toml");
    // Flash is 6 times as quick, at 45 times the price.
    let report = lab.json(&args);
    assert_eq!(option(&report, "faster-disk")["purchase_cost"], 900.0);
    assert_eq!(taken(&report)["kind"], "cache");
    // Only flash meets this, and nothing the next.
    let report = lab.json(&format!("{args} --target-latency 200us"));
    assert_eq!(taken(&report)["kind"], "faster-disk");
    let reason = advised(
        &lab,
        &format!("{LINEAR} --prices p.toml --target-latency 1us"),
    );
    let phrases = [
        "cannot be reached",
        "The nearest is",
        "comes nearer, with a mean wait of 100 us",
    ];
    assert_mentions(text(&reason["reason"]), &phrases);
}

#[test]
fn writing_back_is_priced_with_its_mirror_and_names_its_risk() {
    let report = generated(MIXED).json(&format!("advise t.blt {LINEAR}"));
    let caches = report["options"].as_array().unwrap().iter();
    let caches: Vec<_> = caches.filter(|option| option["kind"] == "cache").collect();
    let [safe, bold] = [caches[0], caches[1]];
    assert_eq!([&safe["drives"], &bold["drives"]], [1, 2]);
    assert_eq!(safe["can_lose"], "nothing");
    assert_mentions(text(&bold["risk"]), &["all data on the volume"]);
    assert_eq!(
        number(&bold["monthly_cost"]),
        2.0 * number(&safe["monthly_cost"])
    );
}

#[test]
fn a_saturated_volume_is_offered_the_iops_that_it_lacks() {
    let lab = generated("random:blocks=1e7:requests=60000:read-back=0:rate=4500");
    let report = lab.json("advise t.blt --disk gp3 --tool bcache");
    let more = option(&report, "provision");
    assert_eq!(more["disk"], "gp3:iops=6000");
    // 3,000 more IOPS at 0.005.
    assert_near(&more["monthly_cost"], 15.0);
    assert!(number(&option(&report, "nothing")["headroom"]) < 1.0);
    assert!(number(&more["headroom"]) > 1.0);
    assert_eq!(taken(&report), more);
}

#[test]
fn an_ephemeral_drive_never_writes_back() {
    let report = generated(MIXED).json("advise t.blt --disk gp3");
    let candidates = report["candidates"].as_array().unwrap();
    assert!(candidates.iter().all(|cache| cache["dirty_bytes_max"] == 0));
    assert_eq!(option(&report, "cache")["warms_again"], true);
}

#[test]
fn a_drive_that_is_there_costs_nothing_and_limits_the_cache() {
    let lab = generated("random:blocks=40000:requests=30000:read-back=0");
    let report = lab.json(&format!("advise t.blt {LINEAR} --cache-drive 100MiB"));
    let cache = option(&report, "cache");
    assert_eq!(
        [&cache["purchase_cost"], &cache["monthly_cost"]],
        [0.0, 0.0]
    );
    assert!((64 * MIB..100 * MIB).contains(&cache["cache_bytes"].as_u64().unwrap()));
    lab.refuses(
        "advise t.blt --cache-drive 1MiB",
        2,
        &["--cache-drive of 1 MiB"],
    );
}

#[test]
fn a_bad_price_file_is_refused_with_its_line() {
    let lab = Lab::with_rows("0,a,read,0,4096\n");
    lab.write("p.toml", PRICES.replace("900", "\"dear\""));
    lab.refuses(
        "advise t.csv --prices p.toml",
        1,
        &["p.toml, line 8", "`1TB`"],
    );
    lab.refuses("advise t.csv --prices q.toml", 1, &["q.toml"]);
    lab.write("p.toml", PRICES);
    lab.refuses(
        "advise t.csv --prices p.toml",
        1,
        &["no price", "nvme", "--cache-disk"],
    );
    let over = format!("advise t.csv {LINEAR} --prices p.toml --html p.toml");
    lab.refuses(&over, 2, &["p.toml"]);
}

#[test]
fn the_first_screen_has_the_warnings_the_sentence_and_the_table_in_that_order() {
    let lab = generated(MIXED);
    let mut both = std::process::Command::new("sh");
    both.args([
        "-c",
        r#""$0" advise t.blt 2>&1"#,
        env!("CARGO_BIN_EXE_blklab"),
    ]);
    let printed =
        String::from_utf8(both.current_dir(lab.path("")).output().unwrap().stdout).unwrap();
    let parts = [
        "warning: the trace is too short",
        "\nBuy ",
        "Leave it",
        "examples of",
    ];
    let places = parts.map(|part| printed.find(part).unwrap());
    assert!(places[0] == 0 && places.is_sorted(), "{printed}");
    assert!(!printed.contains("once warm  ") && !printed.contains("$FAST"));
    let details = lab.run("advise t.blt --details", 0).0;
    assert_mentions(
        &details,
        &[
            "once warm  ",
            "blklab replay",
            "names no files",
            "page cache",
        ],
    );
    let script = advised(&lab, "")["undo"].take();
    let lines: Vec<_> = script.as_array().unwrap().iter().map(text).collect();
    assert_eq!(
        lab.run("advise t.blt --script undo", 0).0,
        lines.join("\n") + "\n"
    );
}
