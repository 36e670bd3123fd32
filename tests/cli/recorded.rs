//! `--disk recorded` and `--save-io`.

use serde_json::Value;

use crate::support::{Lab, assert_mentions};

const DEMO: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/assets/demo.blt");
const WORKLOAD: &str = "zipf:blocks=4000:span=100GiB:requests=4000:writes=30:size=8KiB";
const LINEAR: &str = "linear:startup=1ms:transfer=0ms";

fn generated() -> Lab {
    let lab = Lab::new();
    lab.run(&format!("gen {WORKLOAD} -o w.blt --seed 3"), 0);
    lab
}

/// `t.csv` has `count` scattered reads on each of `devices`, a second apart, with its latency in ms.
fn with_latencies(count: u64, devices: &[(&str, u64)]) -> Lab {
    let mut text = "time_ns,device,op,offset,length,service_ns,pid,command\n".to_owned();
    for n in 0..count {
        for (device, millis) in devices {
            let (time, offset) = (n * 1_000_000_000, (n * 7919 % 1000) << 20);
            text += &format!("{time},{device},read,{offset},4096,{millis}000000,7,db\n");
        }
    }
    let lab = Lab::new();
    lab.write("t.csv", text);
    lab
}

fn first(lab: &Lab, args: &str) -> Value {
    lab.json(args)["results"][0].take()
}

#[track_caller]
fn assert_near(found: &Value, expected: &Value, tolerance: f64, what: &str) {
    let error = found.as_f64().unwrap() / expected.as_f64().unwrap() - 1.0;
    assert!(error.abs() <= tolerance, "{what}: {found}, not {expected}");
}

#[test]
fn a_real_capture_is_given_back_at_any_thread_count() {
    let lab = Lab::new();
    std::fs::copy(DEMO, lab.path("demo.blt")).unwrap();
    let stats = lab.json("stats demo.blt");
    let replay = "replay demo.blt -p none -p lru -c 20% --disk recorded";
    let results = lab.json(&format!("{replay} --threads 1"));
    assert_eq!(results, lab.json(&format!("{replay} --threads 3")));
    let uncached = &results["results"][0];
    for waits in ["read_latency_ns", "write_latency_ns"] {
        assert_near(&uncached[waits]["mean"], &stats[waits]["mean"], 0.1, waits);
        assert_near(&uncached[waits]["p99"], &stats[waits]["p99"], 0.25, waits);
    }
    assert_near(
        &uncached["elapsed_ns"],
        &stats["duration_ns"],
        0.1,
        "duration",
    );
    let reseeded = first(&lab, "replay demo.blt -p none --disk recorded --seed 1");
    assert_ne!(reseeded["stall_ns"], uncached["stall_ns"]);
}

#[test]
fn a_known_models_cached_waits_are_predicted_blind() {
    let lab = generated();
    for (disk, depth) in [("hdd", 1), ("ssd", 2), ("nvme", 1), (LINEAR, 8)] {
        let pace = format!("--pace max --queue-depth {depth}");
        lab.run(
            &format!("replay w.blt -p none --disk {disk} {pace} --save-io io.blt"),
            0,
        );
        let caches = "-p lru -p lru+write-back -p bcache -c 10%,40%";
        let [known, fitted] = [disk, "recorded"]
            .map(|disk| lab.json(&format!("replay io.blt {caches} --disk {disk}")));
        for cache in 0..6 {
            let [known, fitted] = [&known, &fitted].map(|all| &all["results"][cache]);
            let what = format!("{} on {disk}", known["policy"]);
            assert_near(&fitted["stall_ns"], &known["stall_ns"], 0.2, &what);
        }
    }
}

#[test]
fn a_hard_disks_deep_queue_is_given_back_whether_or_not_the_trace_shows_it() {
    let lab = generated();
    let deep = "--disk hdd --pace max --queue-depth 16 --save-io io.blt";
    let known = first(&lab, &format!("replay w.blt -p none {deep}"));
    // A real drive's queue is inside it, and so is part of each service time.
    lab.run("convert io.blt io.csv", 0);
    let saved = std::fs::read_to_string(lab.path("io.csv")).unwrap();
    assert!(saved.starts_with("time_ns,device,op,offset,length,queue_ns,service_ns\n"));
    let mut hidden = "time_ns,device,op,offset,length,service_ns\n".to_owned();
    for row in saved.lines().skip(1) {
        let fields: Vec<_> = row.split(',').collect();
        let latency: u64 = fields[5..]
            .iter()
            .map(|time| time.parse::<u64>().unwrap())
            .sum();
        hidden += &format!("{},{latency}\n", fields[..5].join(","));
    }
    lab.write("hidden.csv", hidden);
    for trace in ["io.blt", "hidden.csv"] {
        let fitted = first(&lab, &format!("replay {trace} -p none --disk recorded"));
        for figure in ["stall_ns", "elapsed_ns"] {
            assert_near(&fitted[figure], &known[figure], 0.1, trace);
        }
    }
}

#[test]
fn each_device_has_its_own_fit_whatever_is_filtered() {
    let lab = with_latencies(200, &[("sda", 8), ("sdb", 2)]);
    for (filter, millis) in [
        ("", 5),
        ("--device sdb", 2),
        ("--device sda --process db", 8),
    ] {
        let result = first(
            &lab,
            &format!("replay t.csv -p none --disk recorded {filter}"),
        );
        assert_eq!(result["read_latency_ns"]["mean"], millis * 1_000_000);
    }
}

#[test]
fn a_deeper_queue_than_was_recorded_waits_and_is_warned_of() {
    let lab = with_latencies(200, &[("sda", 8)]);
    let replay = "replay t.csv -p none --disk recorded";
    assert_eq!(lab.run(replay, 0).1, "");
    let deep = format!("{replay} --pace max --queue-depth 4");
    let result = first(&lab, &deep);
    assert_eq!(result["elapsed_ns"], 200 * 8_000_000);
    assert_eq!(result["extrapolation"]["deeper"], 199);
    assert_mentions(
        &lab.run(&deep, 0).1,
        &["queues as deep", "100% of the disk I/O with `none`"],
    );
}

#[test]
fn a_read_and_a_write_that_overlapped_in_the_recording_do_so_again() {
    let mut text = "time_ns,device,op,offset,length,service_ns\n".to_owned();
    for n in 0..200_u64 {
        let (time, offset) = (n * 1_000_000_000, n << 20);
        text += &format!("{time},sda,read,{offset},4096,8000000\n");
        text += &format!("{},sda,write,{offset},4096,100000\n", time + 1_000_000);
    }
    let lab = Lab::new();
    lab.write("t.csv", text);
    for options in ["", "--verify"] {
        let replay = format!("replay t.csv -p none --disk recorded {options}");
        assert_eq!(first(&lab, &replay)["write_latency_ns"]["mean"], 100_000);
    }
}

#[test]
fn a_pace_that_does_not_give_the_recording_back_is_warned_of() {
    // One program reads without a pause, and every tenth read is slow.
    let (mut text, mut time) = (
        "time_ns,device,op,offset,length,service_ns\n".to_owned(),
        0_u64,
    );
    for n in 0..2_000_u64 {
        let latency = if n * n % 101 < 10 {
            50_000_000
        } else {
            1_000_000
        };
        text += &format!(
            "{time},sda,read,{},4096,{latency}\n",
            (n * 7919 % 2000) << 20
        );
        time += latency;
    }
    let lab = Lab::new();
    lab.write("t.csv", text);
    for caches in ["-p none", "-p lru -c 1MiB"] {
        let replay = format!("replay t.csv {caches} --disk recorded");
        assert_eq!(lab.run(&replay, 0).1, "");
        assert_mentions(
            &lab.run(&format!("{replay} --pace timed"), 0).1,
            &["but the trace recorded", "--pace timed", "--pace closed"],
        );
    }
}

#[test]
fn a_model_that_is_over_twice_off_is_warned_of() {
    let lab = with_latencies(200, &[("sda", 8)]);
    let on = |command: &str, millis: u32| {
        let disk = format!("linear:startup={millis}ms:transfer=0ms");
        lab.run(&format!("{command} --disk {disk}"), 0).1
    };
    for command in ["replay t.csv -p none", "replay t.csv -p lru -c 1MiB"] {
        assert_mentions(&on(command, 17), &["17 ms", "8 ms", "--disk recorded"]);
        assert_mentions(&on(command, 3), &["3 ms", "8 ms"]);
        assert_eq!(on(command, 15) + &on(command, 5), "");
    }
    let advice = lab.json("advise t.csv --disk ssd");
    assert_mentions(
        &advice["warnings"].to_string(),
        &["8 ms", "--disk recorded"],
    );
}

#[test]
fn what_cannot_be_fitted_is_refused() {
    let replay = "replay t.csv -p none --disk recorded";
    let bare = Lab::with_rows("0,sda,read,0,4096\n");
    bare.refuses(replay, 1, &["no latencies", "blklab record", "--disk"]);
    let lab = with_latencies(99, &[("sda", 8)]);
    lab.refuses(replay, 1, &["too few latencies: 99"]);
    lab.refuses(&format!("{replay} --disks 2"), 2, &["drop --disks"]);
    lab.refuses(&format!("{replay}:depth=2"), 2, &["no keys"]);
    lab.refuses(&format!("{replay} --target x.img"), 2, &["--target"]);
    lab.refuses("advise t.csv --cache-disk recorded", 2, &["--cache-disk"]);
}

#[test]
fn saved_io_has_the_times_and_tasks_worked_by_hand() {
    let lab = Lab::new();
    let rows = "time_ns,device,op,offset,length,flags,pid,command\n\
                0,sda,read,0,4096,sync,7,db\n\
                0,sda,read,8192,4096,,8,cp\n\
                5000000,sda,read,0,4096,,7,db\n\
                6000000,sda,write,65536,4096,,7,db\n";
    lab.write("t.csv", rows);
    lab.run(
        &format!("replay t.csv -p lru+write-back -c 1MiB --disk {LINEAR} --save-io io.blt"),
        0,
    );
    lab.run("convert io.blt io.csv", 0);
    let saved = std::fs::read_to_string(lab.path("io.csv")).unwrap();
    let saved: Vec<_> = saved.lines().skip(1).collect();
    assert_eq!(saved.len(), 3);
    assert_eq!(saved[0], "0,sda,read,0,4096,sync,0,1000000,7,db");
    assert_eq!(saved[1], "0,sda,read,8192,4096,,1000000,1000000,8,cp");
    assert!(
        saved[2].starts_with("6000000,sda,write,65536,4096,"),
        "{saved:?}"
    );
    assert_eq!(lab.json("stats io.blt")["origin"], "modelled");
}

#[test]
fn saved_io_is_in_order_and_equals_the_disk_counters() {
    let lab = generated();
    for (options, origin) in [
        (
            "-p lru+write-back --disk hdd:queue=sstf --pace max --warm-up 500",
            "modelled",
        ),
        (
            "-p dm-cache --cache-disk nvme --disk ssd --disks 3",
            "modelled",
        ),
        (
            "-p lru --disk hdd --disks 5 --raid 6 --warm-up 500",
            "modelled",
        ),
        (
            "-p lru+write-back --disk ssd --disks 4 --raid 10",
            "modelled",
        ),
        (
            "-p lru+write-back --target t.img --allow-writes --map pack --pace max",
            "measured",
        ),
    ] {
        let result = first(
            &lab,
            &format!("replay w.blt -c 20% {options} --save-io io.blt"),
        );
        let stats = lab.json("stats io.blt");
        assert_eq!(stats["origin"], origin);
        for count in ["reads", "writes", "bytes_read", "bytes_written", "flushes"] {
            assert_eq!(
                stats[count],
                result[format!("disk_{count}")],
                "{count}, {options}"
            );
        }
        lab.run("convert io.blt io.csv", 0);
        let saved = std::fs::read_to_string(lab.path("io.csv")).unwrap();
        let time = |row: &str| row.split(',').next().unwrap().parse::<u64>().unwrap();
        assert!(saved.lines().skip(1).map(time).is_sorted(), "{options}");
    }
}

#[test]
fn saved_io_replaces_nothing_that_it_should_not() {
    let lab = generated();
    lab.write(
        "disk.blt",
        "version = 1\nkind = \"linear\"\nstartup = \"1ms\"\ntransfer = \"1us\"",
    );
    lab.write("old.blt", "old");
    let refuses =
        |options: &str, phrase| lab.refuses(&format!("replay w.blt {options}"), 2, &[phrase]);
    refuses("-p lru -c 1%,2% --save-io io.blt", "exactly one cache");
    refuses("-p none --disk none --save-io io.blt", "drop --disk none");
    refuses("-p none --save-io io.csv", "blklab convert");
    refuses("-p none --save-io ./w.blt", "is the input");
    refuses(
        "-p none --disk disk.blt:startup=2ms --save-io disk.blt",
        "a disk file",
    );
    refuses(
        "-p none --target 0=io.blt --allow-writes --save-io ./io.blt",
        "a target",
    );
    refuses("-p none --save-io io.blt --html io.blt", "--html");
    refuses("-p none --warm-up 4000 --save-io old.blt", "warm-up");
    assert_eq!(std::fs::read(lab.path("old.blt")).unwrap(), b"old");
    assert!(!lab.path("io.blt").exists());
}
