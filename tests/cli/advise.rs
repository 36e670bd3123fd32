//! `blklab advise`.

mod cases;
mod commands;
mod estimates;
mod options;
mod warnings;

use serde_json::{Value, json};

use crate::support::{Lab, assert_mentions};

const MIB: u64 = 1 << 20;
/// Ten rounds of 24 MiB, a request each 20 ms.
const LOOP: &str = "adversarial:blocks=6000:requests=60000:read-back=0";
const MIXED: &str = "zipf:blocks=2000:requests=10000:writes=40";
const LINEAR: &str =
    "--disk linear:startup=10ms:transfer=0 --cache-disk linear:startup=100us:transfer=0";

/// A folder whose `t.blt` is `workload`.
fn generated(workload: &str) -> Lab {
    let lab = Lab::new();
    lab.run(&format!("gen {workload} -o t.blt"), 0);
    lab
}

fn advised(lab: &Lab, args: &str) -> Value {
    lab.json(&format!("advise t.blt {args}"))["recommendation"].take()
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[track_caller]
fn assert_no_cache(advice: &Value, phrases: &[&str]) {
    let found = [
        &advice["policy"],
        &advice["cache_bytes"],
        &advice["settings"],
    ];
    assert_eq!(found, [&json!("none"), &json!(0), &json!([])], "{advice}");
    assert_mentions(text(&advice["reason"]), phrases);
}

#[test]
fn a_working_set_gets_the_smallest_cache_that_holds_it() {
    let advice = advised(&generated(LOOP), &format!("{LINEAR} --tool open-cas"));
    assert_eq!(advice["policy"], "open-cas:cache-mode=wt:cache-line-size=4");
    assert_eq!(advice["cache_bytes"], 40 * MIB);
    // One read in ten takes 10 ms, and the rest 0.1 ms.
    assert_eq!(advice["mean_wait_ns"], 1_090_000);
    assert_eq!(advice["read_hit_ratio"], 0.9);
    let phrases = [
        "from 10 ms with no cache to 1.09 ms, which is 89.1% less",
        "More cache stops paying here",
        "can fail without loss",
    ];
    assert_mentions(text(&advice["reason"]), &phrases);
}

#[test]
fn no_cache_helps_what_is_never_used_again() {
    for workload in [
        "sequential:requests=10000",
        "random:blocks=1e9:requests=10000:read-back=0",
    ] {
        let advice = advised(&generated(workload), "");
        assert_no_cache(&advice, &["No cache will help", "Hardly any block"]);
    }
}

#[test]
fn no_cache_helps_on_a_device_that_is_no_faster() {
    let lab = generated(MIXED);
    for disks in [
        "--cache-disk hdd",
        "--disk nvme",
        "--disk nvme --cache-disk ssd",
    ] {
        assert_no_cache(&advised(&lab, disks), &["no faster than the disk"]);
    }
}

#[test]
fn writes_that_the_disk_must_take_anyway_are_no_gain() {
    // A cache of 256 MiB would hide all 80 MiB, and leave the disk the same work afterwards.
    let lab = generated("sequential:size=64KiB:requests=1280:writes=100:rate=0");
    let disk = "--disk linear:startup=0:transfer=10us --tool lvmcache";
    let report = lab.json(&format!("advise t.blt {disk}"));
    assert_no_cache(&report["recommendation"], &["No cache will help"]);
    let wait = |row: &Value| row["mean_wait_ns"].as_u64().unwrap();
    let least = report["candidates"].as_array().unwrap().iter().map(wait);
    assert!(least.min().unwrap() < wait(&report["uncached"]) / 10);
}

#[test]
fn a_trace_of_writes_gets_write_back_and_its_risk_or_nothing() {
    let lab = generated("zipf:blocks=500:requests=10000:writes=100");
    let advice = advised(&lab, LINEAR);
    let dirty = advice["dirty_bytes_max"].as_u64().unwrap();
    assert!((1..=500 * 4096).contains(&dirty), "{dirty}");
    let phrases = ["all data on the volume", "No cache helps without that"];
    assert_mentions(text(&advice["reason"]), &phrases);
    assert_no_cache(&advised(&lab, "--no-write-back"), &["only writes"]);
    lab.refuses("advise t.blt --target-hit-ratio 50%", 2, &["has none"]);
}

#[test]
fn no_write_back_leaves_nothing_at_risk() {
    let lab = generated(MIXED);
    let (bold, safe) = (advised(&lab, LINEAR), format!("{LINEAR} --no-write-back"));
    assert_eq!(bold["mode"], "write-back");
    assert_mentions(text(&bold["reason"]), &["With --no-write-back"]);
    let safe = advised(&lab, &safe);
    assert_ne!(safe["policy"], "none");
    assert_eq!(safe["replayed"]["dirty_bytes_max"], 0);
}

#[test]
fn a_budget_is_kept_and_what_it_forgoes_is_said() {
    let lab = generated("random:blocks=12000:requests=60000:read-back=0");
    let advice = advised(&lab, &format!("{LINEAR} --tool open-cas --budget 43MiB"));
    assert_eq!(advice["cache_bytes"], 40 * MIB);
    let phrase = "More than the budget would pay, up to 64 MiB";
    assert_mentions(text(&advice["reason"]), &[phrase]);
    // Its metadata takes nearly 17 MiB more.
    let small = advised(&lab, &format!("{LINEAR}:capacity=60MiB --tool open-cas"));
    assert_eq!(small["cache_bytes"], 40 * MIB);
    assert_mentions(text(&small["reason"]), &["fills the cache device"]);
    lab.refuses("advise t.blt --budget 1MiB", 2, &["1 MiB", "4 MiB"]);
}

#[test]
fn a_target_is_met_or_said_to_be_out_of_reach() {
    let lab = generated(LOOP);
    let aim = |target| advised(&lab, &format!("{LINEAR} --tool open-cas {target}"));
    for (target, is_met) in [
        ("--target-latency 1090us", true),
        ("--target-latency 1089us", false),
        ("--target-hit-ratio 90%", true),
        ("--target-hit-ratio 91% --target-latency 2ms", false),
    ] {
        let advice = aim(target);
        assert_eq!(advice["target_met"], is_met, "{target}");
        assert_eq!(advice["cache_bytes"], 40 * MIB);
        let is_refused = text(&advice["reason"]).contains("cannot be reached");
        assert_eq!(is_refused, !is_met);
    }
    assert_no_cache(&aim("--target-latency 10ms"), &["No cache is needed"]);
}

#[test]
fn csv_has_every_candidate_and_marks_the_advice() {
    let lab = generated(MIXED);
    let (report, (csv, stderr)) = (lab.json("advise t.blt"), lab.run("advise t.blt --csv", 0));
    assert!(csv.starts_with("policy,cache_bytes,recommended,estimated,mean_wait_ns,"));
    let count = report["candidates"].as_array().unwrap().len();
    assert_eq!(csv.lines().count(), count + 1);
    let advice = &report["recommendation"];
    let marked = csv.lines().filter(|l| l.split(',').nth(2) == Some("true"));
    let start = format!("{},{},", text(&advice["policy"]), advice["cache_bytes"]);
    assert_eq!(
        marked.map(|l| l.starts_with(&start)).collect::<Vec<_>>(),
        [true]
    );
    assert_mentions(&stderr, &["Deploy", "page cache"]);
}

#[test]
fn a_pipe_and_any_thread_count_give_the_same_advice() {
    let lab = generated(MIXED);
    let mut piped = lab.command("advise - --json --threads 3");
    let piped = piped.pipe_stdin(lab.path("t.blt")).unwrap().unwrap();
    let piped: Value = serde_json::from_slice(&piped.stdout).unwrap();
    let named = lab.json("advise t.blt --threads 1");
    assert_eq!(piped["candidates"], named["candidates"]);
    assert!(text(&piped["recommendation"]["replay"]).starts_with("blklab replay - -p"));
}

#[test]
fn the_page_has_the_advice_and_changes_nothing_that_is_printed() {
    let lab = generated(MIXED);
    let printed = lab.run("advise t.blt --html p.html", 0);
    assert_eq!(printed, lab.run("advise t.blt", 0));
    let page = std::fs::read_to_string(lab.path("p.html")).unwrap();
    let (top, rest) = page.split_once("</header>").unwrap();
    let advice = advised(&lab, "");
    let first = text(&advice["reason"]).split(". ").next().unwrap();
    assert_mentions(top, &[text(&lab.json("advise t.blt")["headline"])]);
    let parts = [
        first,
        "Mean wait",
        "Hit ratio over time",
        "Every cache tried",
    ];
    assert_mentions(rest, &parts);
    assert_mentions(rest, &[text(&advice["replay"])]);
}

#[test]
fn what_cannot_be_advised_on_is_refused() {
    for rows in ["", "0,a,flush,0,0\n", "0,a,read,0,0\n"] {
        Lab::with_rows(rows).refuses("advise t.csv", 1, &["t.csv has no reads or writes"]);
    }
    let lab = Lab::with_rows("0,a,read,0,4096\n1,b,read,0,4096\n");
    for (args, phrase) in [
        ("--disk none", "need models"),
        ("--cache-disk floppy", "floppy"),
        ("--target-hit-ratio 0.9", "such as 90%"),
        ("--target-latency 0", "above zero"),
        ("--warm-up 2", "all 2 requests"),
        ("--block-size 1MiB", "at most 64KiB"),
        ("--tool lvmcache", "--device"),
        ("--thin 2", "drop --thin"),
    ] {
        lab.refuses(&format!("advise t.csv {args}"), 2, &[phrase]);
    }
}
