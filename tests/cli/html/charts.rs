//! The numbers in a page's charts, against the JSON and against cases worked by hand.

use serde_json::{Value, json};

use super::{Page, busy};
use crate::support::{Lab, assert_mentions};

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[track_caller]
fn series<'a>(chart: &'a Value, name: &Value) -> &'a Value {
    let mut all = list(&chart["series"]).iter();
    all.find(|series| series["name"] == *name).unwrap()
}

/// The height of the line called `name` at `x`.
#[track_caller]
fn height(chart: &Value, name: &Value, x: &Value) -> f64 {
    let mut points = list(&series(chart, name)["points"]).iter();
    number(&points.find(|point| number(&point[0]) == number(x)).unwrap()[1])
}

/// Parsing may be off in a float's last bit.
#[track_caller]
fn assert_miss_ratios(chart: &Value, results: &[Value], name: fn(&Value) -> Value) {
    for result in results {
        let drawn = height(chart, &name(result), &result["cache_bytes"]);
        let misses = drawn * number(&result["block_accesses"]);
        assert!((misses - number(&result["block_misses"])).abs() < 1e-9);
    }
}

#[test]
fn curves_pass_through_the_jsons_figures() {
    let (lab, caches) = (busy(), "t.csv -p lru,s3fifo,opt -c 16KiB,64KiB,256KiB");
    for command in ["mrc", "replay", "replay --disk none"] {
        let json = lab.json(&format!("{command} {caches} --html p.html"));
        let (chart, results) = (Page::read(&lab).chart("Miss ratio"), list(&json["results"]));
        assert_miss_ratios(&chart, results, |result| result["policy"].clone());
        assert_miss_ratios(&chart, &results[..3], |_| json!("lru at every size"));
    }
    let lru = lab.json("mrc t.csv -c 16KiB,64KiB,256KiB");
    let chart = Page::of(&lab, "stats t.csv").chart("Miss ratio");
    assert_miss_ratios(&chart, list(&lru["results"]), |_| json!("lru"));
}

#[test]
fn stalls_waits_and_dirty_data_agree_with_the_json() {
    let lab = busy();
    let json = lab.json("replay t.csv -p lru,lru+write-back -c 64KiB --html p.html");
    let page = Page::read(&lab);
    for result in list(&json["results"]) {
        let (policy, stall) = (&result["policy"], &result["stall_ns"]);
        let drawn = height(&page.chart("Stall"), policy, &result["cache_bytes"]);
        assert_eq!(drawn, number(stall));
        assert_mentions(&page.0, &[&format!("data-value=\"{stall}\"")]);

        let dirty = page.chart("Dirty data over time");
        let peaks = list(&series(&dirty, policy)["points"])
            .iter()
            .map(|p| number(&p[1]));
        assert_eq!(peaks.reduce(f64::max), result["dirty_bytes_max"].as_f64());

        let waits = page.chart("Read latency");
        let points = list(&series(&waits, policy)["points"]);
        for (name, share) in [("p90", 0.9), ("p99", 0.99), ("max", 1.0)] {
            let reached = points.iter().find(|p| number(&p[1]) >= share).unwrap();
            let ratio = number(&reached[0]) / number(&result["read_latency_ns"][name]);
            assert!((1.0..=1.0625).contains(&ratio), "{policy} {name}: {ratio}");
        }
    }
}

#[test]
fn hit_ratios_over_time_are_those_of_a_breakdown_even_when_only_counting() {
    let lab = busy();
    for disk in ["none", "ssd"] {
        let args = format!("replay t.csv -p arc -c 64KiB --disk {disk}");
        let chart = Page::of(&lab, &args).chart("Hit ratio over time");
        let json = lab.json(&format!("{args} --by time:500ms"));
        let windows = list(&json["results"][0]["breakdown"]);
        assert_eq!(list(&chart["series"][0]["points"]).len(), windows.len());
        for window in windows {
            let missed = 1.0 - height(&chart, &json!("arc"), &window["start_ns"]);
            let misses = missed * number(&window["block_accesses"]);
            assert!((misses - number(&window["block_misses"])).abs() < 1e-9);
        }
    }
}

#[test]
fn a_heat_map_coarsens_as_worked_by_hand() {
    // 100 s take steps of 1 s, and the 95 MiB from 5 MiB take steps of 1 MiB.
    let lab = Lab::with_rows(
        "7000000000,a,read,5242880,512\n7000000000,a,read,5246976,512\n7999999999,a,read,5242880,512\n\
         107000000000,a,write,104857600,512\n9000000000,a,read,6291456,512\n9000000000,a,flush,0,0\n",
    );
    let chart = Page::of(&lab, "stats t.csv").chart("Where and when");
    let grid = json!({"x": [7e9, 1e9], "y": [5_242_880.0, 1_048_576.0]});
    assert_eq!(chart["series"][0]["grid"], grid);
    assert_eq!(chart["series"][0]["cells"], json!([[0, 0, 3], [2, 1, 1]]));
    assert_eq!(chart["series"][1]["cells"], json!([[100, 95, 1]]));
}

#[test]
fn a_trace_without_times_is_drawn_against_its_requests() {
    let rows = (0..400).map(|n| format!("0,a,read,{},4096\n", n % 6 * 4096));
    let lab = Lab::with_rows(&rows.collect::<String>());
    let chart = Page::of(&lab, "replay t.csv -p lru -c 1MiB").chart("Hit ratio over time");
    assert_eq!(chart["x"]["unit"], "count");
    let start = json!([[0.0, 0.0], [4.0, 0.5], [8.0, 1.0]]);
    assert_eq!(&list(&chart["series"][0]["points"])[..3], list(&start));
}

#[test]
fn the_workloads_charts_count_what_stats_does() {
    let lab = busy();
    let (json, page) = (lab.json("stats t.csv"), Page::of(&lab, "mrc t.csv"));
    for op in ["reads", "writes"] {
        let sum = |title, field, position: usize| {
            let chart = page.chart(title);
            let items = list(&series(&chart, &json!(op))[field]).iter();
            items.map(|item| number(&item[position])).sum::<f64>()
        };
        assert_eq!(sum("Where and when", "cells", 2), number(&json[op]));
        assert_eq!(sum("Load over time", "points", 1), number(&json[op]));
        assert_eq!(sum("Busiest processes", "points", 1), number(&json[op]));
        assert!((sum("Recorded latency", "points", 1) - 1.0).abs() < 1e-9);
    }
}

#[test]
fn mrc_draws_its_curves_in_the_terminal() {
    // A loop over four blocks, twice. LRU misses all eight until it fits, and opt 8, 6 and 4.
    let rows = (0..8).map(|n| format!("0,a,read,{},4096\n", n % 4 * 4096));
    let lab = Lab::with_rows(&rows.collect::<String>());
    let stdout = lab.run("mrc t.csv -p lru,opt", 0).0;
    let plot: Vec<_> = stdout
        .lines()
        .skip_while(|line| *line != "miss ratio")
        .collect();
    let markers = |row: usize| {
        let cells = plot[row][6..].char_indices();
        cells
            .filter(|(_, cell)| !" .".contains(*cell))
            .collect::<Vec<_>>()
    };
    assert_eq!(
        (&plot[1][..4], markers(1)),
        ("100%", vec![(0, '*'), (32, 'o')])
    );
    assert_eq!((&plot[6][..4], markers(6)), (" 75%", vec![(32, 'x')]));
    assert_eq!((&plot[11][..4], markers(11)), (" 50%", vec![(64, '*')]));
    assert_eq!(plot[23].find("8 KiB"), Some(6 + 32));
    assert_eq!(plot[24].trim(), "o lru   x opt   * several");
    assert!(!lab.run("mrc t.csv --csv", 0).0.contains("100%"));
}
