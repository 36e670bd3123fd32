//! The memory budget, progress, and work that is too large for a naive count.

use std::io::Read;
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::support::{Lab, assert_mentions};

const BLKLAB: &str = env!("CARGO_BIN_EXE_blklab");
/// Scattered blocks, half of them on a hot set, which take about 6 MiB to follow.
const SCATTERED: &str = "mixed:blocks=1e8:hot=20000:local=50%:requests=200000";

fn number(json: &Value, pointer: &str) -> f64 {
    json.pointer(pointer)
        .and_then(Value::as_f64)
        .expect(pointer)
}

fn scattered() -> Lab {
    let lab = Lab::new();
    lab.run(&format!("gen {SCATTERED} -o t.blt"), 0);
    lab
}

#[test]
fn a_profile_that_does_not_fit_is_estimated_and_says_so_everywhere() {
    let lab = scattered();
    let (exact, estimate) = (
        lab.json("stats t.blt"),
        lab.json("stats t.blt --memory 4MiB"),
    );
    assert_eq!([&exact["estimate"], &estimate["estimate"]], [false, true]);
    for same in ["requests", "block_accesses", "runs", "regions"] {
        assert_eq!(exact[same], estimate[same]);
    }
    for near in ["/footprint_blocks", "/reuse/reused", "/reuse/head/reused"] {
        let ratio = number(&estimate, near) / number(&exact, near);
        assert!((0.9..1.1).contains(&ratio), "{near}: {ratio}");
    }
    let (table, warnings) = lab.run("stats t.blt --memory 4MiB --html p.html", 0);
    assert_mentions(&table, &["footprint  about ", "estimated  the footprint"]);
    assert_mentions(&warnings, &["estimated from", "--memory of 4 MiB"]);
    let page = std::fs::read_to_string(lab.path("p.html")).unwrap();
    assert_mentions(&page, &["estimated from", "starts empty, estimated"]);
}

#[test]
fn a_curve_that_does_not_fit_is_estimated_and_one_of_many_sets_is_refused() {
    let lab = scattered();
    let curve = |more: &str| lab.json(&format!("mrc t.blt -c 100MiB,1GiB {more}"));
    let (exact, estimate) = (curve(""), curve("--memory 4MiB"));
    assert_eq!([&exact["estimate"], &estimate["estimate"]], [false, true]);
    for size in 0..2 {
        assert_eq!(estimate["results"][size]["estimate"], true);
        let ratio = |json| number(json, &format!("/results/{size}/miss_ratio"));
        assert!((ratio(&exact) - ratio(&estimate)).abs() < 0.03);
    }

    let (_, refusal) = lab.run("mrc t.blt -c 1GiB --sets 4 --memory 4MiB", 2);
    let needed = refusal.split("give --memory ").nth(1).expect(&refusal);
    let needed = needed.split(' ').next().unwrap();
    assert_eq!(
        curve(&format!("--sets 4 --memory {needed}")),
        curve("--sets 4")
    );
}

#[test]
fn a_small_address_space_lowers_the_budget_and_ends_nothing_by_a_signal() {
    let lab = Lab::new();
    lab.run("gen random:blocks=1e6:size=1MiB:requests=30000 -o t.blt", 0);
    let limited = |args: &str| {
        let script = format!("ulimit -v 200000 && exec \"$0\" {args}");
        let mut shell = Command::new("sh");
        shell
            .args(["-c", &script, BLKLAB])
            .current_dir(lab.path(""))
            .env("BLKLAB_PROGRESS", "off");
        let output = shell.output().unwrap();
        let stderr = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{args}: {stderr}");
        stderr
    };
    assert_mentions(&limited("stats t.blt"), &["--memory of 41 MiB"]);
    let warning = limited("mrc t.blt --memory 8GiB --threads 64");
    assert_mentions(&warning, &["more than this process can have"]);
}

#[test]
fn a_cache_that_cannot_fit_is_refused_with_a_budget_that_is_enough() {
    let lab = Lab::new();
    lab.run("gen random:blocks=1e8:requests=40000 -o t.blt", 0);
    // Both hold many blocks that the trace never asks for.
    for cache in [
        "always-prefetch:depth=16:kill=no",
        "arc+always-prefetch:depth=16:kill=no",
    ] {
        let replay = format!("replay t.blt -p {cache} -c 100GiB --disk nvme --pace serial");
        let (_, refusal) = lab.run(&format!("{replay} --memory 32MiB"), 2);
        assert_mentions(&refusal, &[cache, "where --memory is 32 MiB"]);
        let needed = refusal.split("give --memory ").nth(1).expect(&refusal);
        let needed = needed.split(',').next().unwrap();
        let found = lab.json(&format!("{replay} --memory {needed}"));
        assert_eq!(number(&found, "/results/0/block_accesses"), 40_000.0);
    }
}

#[test]
fn a_terabyte_cache_of_long_requests_fits_a_small_budget() {
    // These fill 78 GiB, which is 20 million blocks.
    let lab = Lab::new();
    lab.run(
        "gen random:blocks=1e6:size=4MiB:requests=20000:writes=30 -o t.blt",
        0,
    );
    let replay =
        "replay t.blt -p lru,lru+write-back -c 1TiB --disk nvme:capacity=4TiB --pace serial";
    let found = lab.json(&format!("{replay} --memory 96MiB"));
    let counted = lab.json("replay t.blt -p fifo -c 1TiB --disk none");
    for result in ["/results/0/block_misses", "/results/1/block_misses"] {
        assert_eq!(
            number(&found, result),
            number(&counted, "/results/0/block_misses")
        );
    }
}

#[test]
fn hints_that_do_not_fit_are_refused() {
    let lab = scattered();
    let ahead = "convert t.blt h.blt --memory 1MiB --disclose all --disclose-ahead";
    lab.run(&format!("{ahead} 1000"), 0);
    let phrases = ["--disclose-ahead 1,000,000", "--memory of 1 MiB"];
    lab.refuses(&format!("{ahead} 1000000"), 1, &phrases);
    lab.write(
        "h.csv",
        format!("offset,length\n{}", "0,512\n".repeat(20_000)),
    );
    let phrases = ["h.csv:", "--memory of 1 MiB"];
    lab.refuses("stats t.blt --memory 1MiB --hints h.csv", 1, &phrases);
}

#[test]
fn an_export_that_takes_several_passes_is_the_same() {
    let lab = scattered();
    let export = |more: &str| {
        lab.run(&format!("convert t.blt o --to oracle-general {more}"), 0);
        std::fs::read(lab.path("o")).unwrap()
    };
    assert!(export("") == export("--memory 2MiB"));
}

#[test]
fn a_generated_trace_streams_and_ends_when_its_reader_does() {
    let mut endless = Command::new(BLKLAB);
    endless.args(["gen", "zipf:requests=1e11", "-o", "-"]);
    let mut child = endless.stdout(Stdio::piped()).spawn().unwrap();
    let mut start = [0; 7];
    child.stdout.take().unwrap().read_exact(&mut start).unwrap();
    assert_eq!(&start, b"time_ns");
    assert!(child.wait().unwrap().success());
}

#[test]
fn waits_that_add_up_to_over_584_years_are_still_summed() {
    // Request n of these, which all come at once, waits n hours.
    let lab = Lab::with_rows(
        &(0..3300u64)
            .map(|n| format!("0,a,read,{},512\n", n << 30))
            .collect::<String>(),
    );
    let replay = "replay t.csv -p none --pace timed --by op --disk linear:startup=1h:transfer=0ns";
    let json = lab.json(replay);
    let total = 3300.0 * 3301.0 / 2.0 * 3.6e12;
    assert_eq!(number(&json, "/results/0/stall_ns"), total);
    assert_eq!(number(&json, "/results/0/breakdown/0/stall_ns"), total);
    assert_eq!(
        number(&json, "/results/0/queueing/read_queue_ns"),
        1649.5 * 3.6e12
    );
    assert_mentions(&lab.run(replay, 0).0, &["621 years"]);
}

#[test]
fn progress_is_of_the_whole_job_and_needs_no_terminal() {
    let lab = scattered();
    let mut command = lab.command("replay t.blt -p lru -c 10% --disk none --html p.html");
    let output = command.env("BLKLAB_PROGRESS", "0s").output().unwrap();
    let lines = String::from_utf8(output.stderr).unwrap();
    assert_mentions(&lines, &["reading: ", "replaying: ", " s left"]);
    let percent = |line: &str| line.split_once(": ")?.1.split_once('%')?.0.parse().ok();
    let shares: Vec<u32> = lines.lines().filter_map(percent).collect();
    assert!(shares.is_sorted() && shares.last() >= Some(&90), "{lines}");
}
