//! Hints from a file or from the trace itself, and `blklab combine`.

use serde_json::Value;

use crate::support::{Lab, assert_mentions};

const READS: u64 = 300;

/// A folder whose `t.csv` has `db` and `backup` take turns to read scattered blocks.
fn lab() -> Lab {
    let lab = Lab::new();
    let row = |n: u64| {
        let process = ["7,db", "8,backup"][n as usize % 2];
        format!("{},sda,read,{},4096,{process}\n", n * 20_000_000, n << 20)
    };
    let rows: String = (0..READS).map(row).collect();
    let heading = "time_ns,device,op,offset,length,pid,command";
    lab.write("t.csv", format!("{heading}\n{rows}"));
    lab
}

fn tip(lab: &Lab, args: &str) -> Value {
    lab.json(&format!("replay {args} -p tip -c 4MiB"))["results"][0].take()
}

fn misses(lab: &Lab, args: &str) -> u64 {
    tip(lab, args)["block_misses"].as_u64().unwrap()
}

#[test]
fn the_thesis_experiment_runs_as_typed() {
    let lab = Lab::new();
    lab.run("gen davidson:passes=4 -o davidson.blt", 0);
    let report = lab.json(
        "replay davidson.blt -p lru+readahead -p tip -c 12MiB --block-size 8KiB --disk hp2247 \
         --disks 4 --pace serial --verify",
    );
    let figure = |row: usize, name: &str| report["results"][row][name].as_u64().unwrap();
    assert!(figure(1, "elapsed_ns") < figure(0, "elapsed_ns"));
    assert!(figure(1, "disk_bytes_read") < figure(0, "disk_bytes_read") * 2 / 3);
    assert_eq!(figure(1, "mismatches"), 0);
}

#[test]
fn hinted_reads_of_a_real_file_return_the_last_write() {
    let lab = Lab::new();
    let row = |n: u64| {
        let op = ["read", "write", "read"][n as usize % 3];
        format!("0,sda,{op},{},8192\n", n * n % 251 * 4096)
    };
    let rows: String = (0..600).map(row).collect();
    lab.write("t.csv", format!("{}{rows}", crate::support::CSV_HEADER));
    let report = lab.json(
        "replay t.csv --disclose all --disclose-wrong 10% -p tip -p tiptoe:writes=behind \
         -c 256KiB --target disk.img --allow-writes --verify",
    );
    for result in report["results"].as_array().unwrap() {
        assert!(result["prefetches"]["issued"].as_u64() > Some(50));
        assert!(result["verified_blocks"].as_u64() > Some(500));
        assert_eq!(result["mismatches"], 0);
    }
}

#[test]
fn chosen_processes_disclose_their_reads() {
    let lab = lab();
    assert_eq!(misses(&lab, "t.csv --disclose all"), 0);
    assert_eq!(misses(&lab, "t.csv --disclose db"), READS / 2);
    assert_eq!(misses(&lab, "t.csv --disclose 7,backup"), 0);
    for flag in ["missing", "wrong"] {
        let missed = misses(&lab, &format!("t.csv --disclose all --disclose-{flag} 30%"));
        assert!((65..115).contains(&missed), "{flag}: {missed}");
    }
    let (_, stderr) = lab.run("replay t.csv -p tip -c 4MiB --disclose dbb", 0);
    assert_mentions(&stderr, &["--disclose dbb matches no read", "has no hints"]);
}

#[test]
fn hints_further_ahead_keep_more_disks_busy() {
    let lab = lab();
    let elapsed = |ahead| {
        let disks = "--disk linear:startup=10ms:transfer=0 --disks 5 --pace serial";
        let args = format!("t.csv --disclose all --disclose-ahead {ahead} {disks}");
        tip(&lab, &args)["elapsed_ns"].as_u64().unwrap() / 10_000_000
    };
    assert_eq!([1, 2, 5].map(elapsed), [READS, READS / 2, READS / 5]);
}

#[test]
fn hints_keep_the_pace_and_survive_conversion() {
    let lab = lab();
    let flags = "--disclose db --disclose-ahead 9 --disclose-wrong 10% --disclose-seed 3";
    lab.run(&format!("convert t.csv t.blt {flags}"), 0);
    assert_eq!(tip(&lab, "t.blt"), tip(&lab, &format!("t.csv {flags}")));
    assert_eq!(lab.json("replay t.blt -p none")["pace"], "timed");
    // New hints take the place of the old.
    assert_eq!(misses(&lab, "t.blt --disclose backup"), READS / 2);
}

#[test]
fn a_hint_file_needs_only_offsets_and_lengths() {
    let lab = lab();
    let rows: String = (0..100).map(|n| format!("{n}MiB, 4096\r\n")).collect();
    lab.write("h.csv", format!("\u{feff}Offset,Length\r\n{rows}\r\n"));
    assert_eq!(misses(&lab, "t.csv --hints h.csv"), READS - 100);
    lab.refuses("convert t.csv h.csv --hints h.csv", 2, &["is the input"]);
}

#[test]
fn a_hint_file_can_say_who_and_when_and_cancel() {
    let lab = lab();
    lab.write(
        "h.csv",
        "time_ns,process,op,device,offset,length\n\
         0,db,hint,sda,2MiB,4096\n\
         0,db,cancel,,,\n\
         0,8,,/dev/sda,3MiB,4096\n\
         200000000,db,hint,sda,4MiB,4096\n\
         9000000000,db,hint,sda,0,4096\n",
    );
    // The first is cancelled, and the others but for the second come too late.
    assert_eq!(misses(&lab, "t.csv --hints h.csv"), READS - 1);
    let (_, stderr) = lab.run("convert t.csv t.blt --hints h.csv", 0);
    assert_mentions(&stderr, &["1 of the rows in h.csv"]);
}

#[test]
fn bad_hints_are_refused_with_their_place() {
    let lab = lab();
    for (contents, phrases) in [
        ("", ["h.csv:1", "offset or length is missing"]),
        ("offset;length\n0;1\n", ["h.csv:1", "comma-separated"]),
        ("offset,length\n", ["h.csv", "has no hints"]),
        ("offset,length\n0,1\n0,x\n", ["h.csv:3", "bad length"]),
        ("offset,length\n1,024,512\n", ["h.csv:2", "3 cells"]),
        (
            "offset,length,device\n0,1,sdb\n",
            ["h.csv:2", "no device `sdb`"],
        ),
        (
            "offset,length,process\n0,1,\x1b\n",
            ["h.csv:2", "`\\u{1b}`"],
        ),
        (
            "offset,length,op\n0,1,write\n",
            ["h.csv:2", "hint or cancel"],
        ),
        (
            "offset,length,time_ns\n0,1,5\n0,1,4\n",
            ["h.csv:3", "goes back"],
        ),
    ] {
        lab.write("h.csv", contents);
        lab.refuses("replay t.csv -p tip -c 1MiB --hints h.csv", 1, &phrases);
    }
    for (flags, phrase) in [
        ("--disclose all --disclose-wrong 0.1", "such as 10%"),
        (
            "--disclose all --disclose-wrong 60% --disclose-missing 60%",
            "over 100%",
        ),
        ("--disclose-ahead 5", "--disclose <NAME>"),
        ("--disclose all --hints h.csv", "cannot be used with"),
        ("-p tip:cluster=8", "less than a block"),
        ("-p tip:t-hit=0", "above zero"),
    ] {
        lab.refuses(
            &format!("replay t.csv -p tip -c 1MiB {flags}"),
            2,
            &[phrase],
        );
    }
}

#[test]
fn combined_traces_run_side_by_side() {
    let lab = lab();
    lab.run("gen hinted-random:reads=100:compute=0 -o r.blt", 0);
    lab.run("combine t.csv r.blt t.csv -o all.blt", 0);
    let args = "replay all.blt -p none --disk linear:startup=10ms:transfer=0";
    let result = lab.json(args)["results"][0].take();
    let expected = [("t", 3), ("r", 1), ("t-3", 3)].map(
        |(trace, seconds)| serde_json::json!({"trace": trace, "elapsed_ns": seconds * 1_000_000_000u64}),
    );
    assert_eq!(result["side_by_side"], Value::from(expected.to_vec()));
    assert_mentions(&lab.run(args, 0).0, &["Side by side", "t-3"]);
    // The hints of r went with it to its new device.
    assert_eq!(misses(&lab, "all.blt"), 2 * READS);

    lab.refuses("combine all.blt r.blt -o x.blt", 1, &["combined already"]);
    lab.refuses("combine t.csv r.blt -o r.blt", 2, &["is the input"]);
    lab.refuses("combine t.csv r.blt -o x.csv", 2, &["end the name in .blt"]);
}

#[test]
fn combined_recordings_keep_their_pace_and_origin() {
    let (lab, demo) = (
        lab(),
        concat!(env!("CARGO_MANIFEST_DIR"), "/assets/demo.blt"),
    );
    lab.run(&format!("convert {demo} a.blt --until 10s"), 0);
    lab.run(&format!("convert {demo} b.blt --from 140s"), 0);
    lab.run("combine a.blt b.blt -o both.blt", 0);
    assert_eq!(lab.json("stats both.blt")["origin"], "recorded");
    let replay = |trace: &str| lab.json(&format!("replay {trace} -p none,lru -c 16MiB --disk ssd"));
    let device = lab.json("stats a.blt")["devices"][0]["name"].take();
    let part = format!("both.blt --device a.{}", device.as_str().unwrap());
    let (alone, part) = (replay("a.blt"), replay(&part));
    assert_eq!(part["pace"], "closed");
    for place in 0..2 {
        let stalls = [&alone, &part].map(|report| &report["results"][place]["stall_ns"]);
        assert_eq!(stalls[0], stalls[1]);
    }

    lab.run("gen hinted-random:reads=100 -o r.blt", 0);
    let (_, warning) = lab.run("combine a.blt r.blt -o mixed.blt", 0);
    assert_mentions(&warning, &["one request at a time", "--pace closed"]);
}
