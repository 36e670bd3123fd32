//! The library without the command, and the line between the two.

use std::collections::BTreeSet;
use std::fs;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::process::Command;

use blklab::base::{Concern, ErrorKind, Setting};
use blklab::{
    Advice, AdviceSpec, CurveSpec, Event, Monitor, Plain, ReplayResult, ReplaySpec, Report,
};
use serde_json::{Value, from_value, json, to_value};
use tempfile::TempDir;

/// 2,000 writes all over the disk, one every 50 ms.
fn scattered_writes(folder: &TempDir) -> PathBuf {
    let rows = (0..2_000u64).map(|n| {
        format!(
            "{},sda,write,{},4096\n",
            n * 50_000_000,
            (n * 7_919 % 2_000) << 30
        )
    });
    let path = folder.path().join("writes.csv");
    fs::write(
        &path,
        format!(
            "time_ns,device,op,offset,length\n{}",
            rows.collect::<String>()
        ),
    )
    .unwrap();
    path
}

fn command(arguments: &[&str]) -> String {
    let output = Command::new(env!("CARGO_BIN_EXE_blklab"))
        .args(arguments)
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn a_request_in_json_gives_what_the_command_prints() {
    let folder = TempDir::new().unwrap();
    let path = scattered_writes(&folder);
    let spec: ReplaySpec = from_value(json!({
        "trace": {"path": path, "until": "60s"},
        "policies": ["none", "arc+write-back"],
        "sizes": ["1MiB", "50%"],
        "disks": {"disk": "ssd"},
        "pacing": {"queue_depth": 4},
    }))
    .unwrap();
    assert_eq!(
        from_value::<ReplaySpec>(to_value(&spec).unwrap()).unwrap(),
        spec
    );

    let result = spec.run(&blklab::lab()).unwrap();
    let flags = "--until 60s -p none,arc+write-back -c 1MiB,50% --disk ssd --queue-depth 4 --json";
    let mut arguments = vec!["replay", path.to_str().unwrap()];
    arguments.extend(flags.split(' '));
    assert_eq!(command(&arguments).trim_end(), result.to_json(&Plain));

    let restored: ReplayResult = from_value(to_value(&result).unwrap()).unwrap();
    assert_eq!(restored.to_text(&Plain), result.to_text(&Plain));
}

#[test]
fn advice_is_a_value_whose_replay_gives_its_figures() {
    let spec: AdviceSpec = from_value(
        json!({"trace": {"path": "assets/demo.blt", "until": "2s"}, "tools": ["lvmcache"]}),
    )
    .unwrap();
    let advice = spec.run(&blklab::lab()).unwrap();
    assert!(
        advice
            .warnings
            .iter()
            .any(|warning| warning.kind == Concern::ShortTrace)
    );

    let replayed = advice.replay.run(&blklab::lab()).unwrap();
    let cost = replayed.results.last().unwrap().measures.cost();
    assert!(cost.is_some());
    assert_eq!(cost, advice.recommended().replayed.cost());

    let restored: Advice = from_value(to_value(&advice).unwrap()).unwrap();
    assert_eq!(restored.to_json(&Plain), advice.to_json(&Plain));
}

#[test]
fn putting_writes_off_until_the_end_earns_nothing() {
    let folder = TempDir::new().unwrap();
    let path = scattered_writes(&folder);
    // Each write costs 10 ms whenever it is made, so the cache only moves 20 s from stall to drain.
    let disk = "--disk=linear:startup=10ms:transfer=0ns";
    let text = command(&[
        "replay",
        path.to_str().unwrap(),
        "-p",
        "none,lru+write-back",
        "-c",
        "64MiB",
        disk,
    ]);
    assert!(
        text.contains("no less stall and drain than no cache"),
        "{text}"
    );
    assert!(!text.contains("100.0% less"), "{text}");
}

#[test]
fn a_request_that_the_command_could_not_express_is_refused() {
    let trace = json!({"path": "assets/demo.blt"});
    let with = |more: Value| {
        let mut spec = more;
        spec["trace"] = trace.clone();
        spec
    };
    let lab = blklab::lab();
    let replay = |more| {
        from_value::<ReplaySpec>(with(more))
            .unwrap()
            .run(&lab)
            .err()
    };
    let advise = |more| {
        from_value::<AdviceSpec>(with(more))
            .unwrap()
            .run(&lab)
            .err()
    };
    let curve = |more| from_value::<CurveSpec>(with(more)).unwrap().run(&lab).err();
    for (error, setting) in [
        (replay(json!({"policies": []})), Setting::Policy),
        (
            replay(json!({"policies": ["none"], "disks": {"stripe": 4096}})),
            Setting::Disks,
        ),
        (
            replay(json!({"policies": ["none"], "target": {}})),
            Setting::Target,
        ),
        (
            advise(json!({"target_hit_ratio": 90})),
            Setting::TargetHitRatio,
        ),
        (advise(json!({"target_latency": 0})), Setting::TargetLatency),
        (curve(json!({"sample": 0.5, "sets": 2})), Setting::Sets),
        (curve(json!({"policies": []})), Setting::Policy),
    ] {
        let error = error.unwrap_or_else(|| panic!("{setting} was accepted"));
        assert_eq!(error.kind(), ErrorKind::Usage, "{error}");
        assert!(error.to_string().contains(&setting.to_string()), "{error}");
    }
    assert!(from_value::<ReplaySpec>(json!({"warmup": 1})).is_err());
}

#[test]
fn a_job_that_is_stopped_gives_no_figures() {
    for activity in ["scanning", "replaying"] {
        let mut lab = blklab::lab();
        lab.monitor = Monitor::new(move |event| match event {
            Event::Progress { activity: now, .. } if now == activity => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        });
        let spec: AdviceSpec = from_value(json!({"trace": {"path": "assets/demo.blt"}})).unwrap();
        assert_eq!(
            spec.run(&lab).err().map(|error| error.kind()),
            Some(ErrorKind::Stopped)
        );
    }
}

fn sources(folder: &Path, found: &mut Vec<PathBuf>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            sources(&path, found);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            found.push(path);
        }
    }
}

/// The words of `text` that start with two dashes, without those.
fn flags(text: &str) -> BTreeSet<&str> {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '-');
    words.filter_map(|word| word.strip_prefix("--")).collect()
}

#[test]
fn every_setting_is_a_flag_and_no_library_names_one() {
    let script = command(&["completions", "bash"]);
    let ours = flags(&script);
    for setting in Setting::ALL {
        assert!(ours.contains(setting.key()), "{setting} is no flag");
    }

    let mut files = Vec::new();
    for folder in "advisor base policies replayer report tracefile tracer workloads".split(' ') {
        sources(Path::new(folder), &mut files);
    }
    // These run other programs, whose flags may be spelled like ours.
    let others = ["advisor/src/script.rs", "/slurm", "/tests/", "/benches/"];
    files.retain(|file| {
        !others
            .iter()
            .any(|other| file.to_string_lossy().contains(other))
    });
    assert!(files.len() > 100);
    for file in files {
        let text = fs::read_to_string(&file).unwrap();
        let named: Vec<_> = flags(&text).intersection(&ours).copied().collect();
        assert!(
            named.is_empty(),
            "{} names {named:?}; use a Setting",
            file.display()
        );
    }
}
