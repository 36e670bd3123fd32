//! The commands that the advice prints.

use serde_json::Value;

use super::{LINEAR, LOOP, MIXED, advised, generated, text};
use crate::support::{CSV_HEADER, Lab};

/// Runs the replay line that `advice` has under `name`, and returns its results.
pub(super) fn replayed(lab: &Lab, advice: &Value, name: &str) -> Vec<Value> {
    let words = shlex::split(text(&advice[name])).unwrap();
    assert_eq!(words[..2], ["blklab", "replay"]);
    let printed = lab.command("").args(&words[1..]).arg("--json").unwrap();
    let mut report: Value = serde_json::from_slice(&printed.stdout).unwrap();
    serde_json::from_value(report["results"].take()).unwrap()
}

/// That the replay line of `report` prints every figure that it has.
#[track_caller]
pub(super) fn assert_reproduced(lab: &Lab, report: &Value) {
    let advice = &report["recommendation"];
    let mut results = replayed(lab, advice, "replay");
    if advice["estimated"] == false {
        for name in ["policy", "cache_bytes"] {
            assert_eq!(results[results.len() - 1][name], advice[name]);
        }
    }
    for result in &mut results {
        let fields = result.as_object_mut().unwrap();
        fields.retain(|name, _| !["policy", "cache_bytes"].contains(&name.as_str()));
    }
    assert_eq!(results[0], report["uncached"]["replayed"]);
    assert_eq!(results[results.len() - 1], advice["replayed"]);
}

#[test]
fn the_replay_line_gives_the_same_figures() {
    let lab = generated(MIXED);
    for args in [
        "",
        "--tool bcache --cache-disk ssd --disks 2 --warm-up 500",
        "--tool open-cas --block-size 8KiB --from 20s --op read,write --salvage --pace serial",
        "--cache-disk hdd",
    ] {
        assert_reproduced(&lab, &lab.json(&format!("advise t.blt {args}")));
    }
}

#[test]
fn odd_names_stay_names_and_no_device_of_a_trace_is_in_a_script() {
    let (lab, file, device) = (Lab::new(), "-it's $(a).csv", "/dev/sda;reboot");
    let row = |n: u64| format!("{n}0000000,{device},read,{},4096\n", (n % 50) << 30);
    let rows = (0..500).map(row).collect::<String>();
    lab.write(file, format!("{CSV_HEADER}{rows}"));
    let mut advise = lab.command("advise --json --device");
    let printed = advise.args([device, "--", file]).unwrap();
    let report: Value = serde_json::from_slice(&printed.stdout).unwrap();
    assert_reproduced(&lab, &report);
    let script = report["recommendation"]["settings"].to_string();
    assert!(
        script.contains("FAST") && !script.contains("sda"),
        "{script}"
    );
}

#[test]
fn the_settings_are_those_that_were_simulated() {
    let lab = generated(LOOP);
    for (tool, unit, option) in [
        ("lvmcache", "block_size=", "--chunksize"),
        ("bcache", "bucket_size=", "--bucket"),
    ] {
        let advice = advised(&lab, &format!("{LINEAR} --tool {tool}"));
        let size = text(&advice["policy"]).split_once(unit).unwrap().1;
        let kib = size.split_once("KiB").unwrap().0;
        let script = advice["settings"].to_string();
        assert!(script.contains(&format!("{option} {kib}k")), "{script}");
        assert!(script.contains(&advice["cache_bytes"].to_string()));
    }
}

#[test]
fn several_devices_share_only_a_cache_that_can_be_shared() {
    let row = |n: u64| format!("{n}0000000,d{},read,{},4096\n", n % 3, (n % 50) << 30);
    let lab = Lab::with_rows(&(0..1500).map(row).collect::<String>());
    let report = lab.json("advise t.csv");
    assert!(!report["candidates"].to_string().contains("lvmcache"));
    assert!(report["notes"].to_string().contains("--device"));
    let all = ["FAST", "SLOW1", "SLOW2", "SLOW3"];
    let script = report["recommendation"]["settings"].to_string();
    assert!(all.iter().all(|name| script.contains(name)), "{script}");
}
