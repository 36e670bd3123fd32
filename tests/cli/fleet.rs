//! `blklab advise` with several traces.

use serde_json::Value;

use crate::support::{Lab, assert_mentions};

const SLURM: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/sweep/slurm");
const QUESTION: &str = "--tool bcache --no-write-back";

/// `busy` and `idle` differ only in their rates, and `wide` has three times their footprint.
fn fleet() -> Lab {
    let lab = Lab::new();
    for (name, blocks, rate) in [("idle", 300, 4), ("wide", 900, 20), ("busy", 300, 40)] {
        let workload = format!("random:blocks={blocks}:size=256KiB:span=1TiB:writes=0");
        lab.run(
            &format!("gen {workload}:requests=2500:rate={rate} -o {name}.blt"),
            0,
        );
    }
    lab
}

fn column(list: &Value, field: &str) -> Vec<Value> {
    let rows = list.as_array().unwrap().iter();
    rows.map(|row| row[field].clone()).collect()
}

fn total(list: &Value, field: &str) -> f64 {
    column(list, field).iter().filter_map(Value::as_f64).sum()
}

#[test]
fn each_row_is_the_traces_own_advice_and_the_most_gain_comes_first() {
    let lab = fleet();
    let all = lab.json(&format!("advise idle.blt wide.blt busy.blt {QUESTION}"));
    assert_eq!(
        column(&all["volumes"], "trace"),
        ["busy.blt", "wide.blt", "idle.blt"]
    );

    let (row, alone) = (
        &all["volumes"][0],
        lab.json(&format!("advise busy.blt {QUESTION}")),
    );
    let options = alone["options"].as_array().unwrap();
    let advised = options
        .iter()
        .find(|option| option["advised"] == true)
        .unwrap();
    for field in ["kind", "mean_wait_ns", "monthly_cost", "buy"] {
        assert_eq!(row[field], advised[field], "{field}");
    }
    // There are 40 requests a second.
    let wait = |option: &Value| option["mean_wait_ns"].as_f64().unwrap();
    let saved = (wait(&options[0]) - wait(advised)) * 40.0 * 3600.0;
    assert!((row["saved_ns_per_hour"].as_f64().unwrap() / saved - 1.0).abs() < 0.001);

    // One volume's money saves no less when it is divided, and that needs no new work.
    let money = &row["monthly_cost"];
    let line = format!("advise idle.blt busy.blt {QUESTION} --monthly-budget {money} --json");
    let (printed, notice) = lab.run(&line, 0);
    assert_mentions(&notice, &["2 already done, and 0 to run"]);
    let divided: Value = serde_json::from_str(&printed).unwrap();
    let shares = &divided["division"]["shares"];
    assert!(Some(total(shares, "monthly_cost")) <= money.as_f64());
    assert!(Some(total(shares, "saved_ns_per_hour")) >= row["saved_ns_per_hour"].as_f64());
}

#[test]
fn a_small_budget_goes_to_the_busy_volume() {
    let line = format!("advise idle.blt busy.blt {QUESTION} --budget 128MiB");
    let lab = fleet();
    let answer = lab.json(&line);
    let shares = &answer["division"]["shares"];
    assert_eq!(column(shares, "trace"), ["busy.blt"]);
    assert_eq!(total(shares, "cache_bytes"), f64::from(128 << 20));
    assert_eq!(
        total(&answer["volumes"], "share_cache_bytes"),
        f64::from(128 << 20)
    );
    let table = lab.run(&line, 0).0;
    assert_mentions(&table, &["The best division of 128 MiB of cache"]);
}

#[test]
fn a_bad_trace_costs_only_its_row_here_and_on_slurm() {
    let lab = fleet();
    lab.write(
        "=<b>.csv",
        "time_ns,device,op,offset,length\n0,a,jump,0,1\n",
    );
    let line = format!("advise =<b>.csv busy.blt gone.blt {QUESTION} --csv");
    let (csv, said) = lab.run(&format!("{line} --html p.html"), 1);
    assert_mentions(
        &said,
        &[
            "no advice for gone.blt",
            "=<b>.csv, line 2",
            "2 of 3 traces",
        ],
    );
    assert_mentions(&csv, &["\n1,busy.blt,,2500,", "\n,'=<b>.csv,"]);
    let page = std::fs::read_to_string(lab.path("p.html")).unwrap();
    assert!(page.contains("busy.blt") && !page.contains("=<b>"));

    let mut slurm = lab.command(&format!("{line} --slurm --work-dir w --memory 300MiB"));
    slurm.env(
        "PATH",
        format!("{SLURM}:{}", std::env::var("PATH").unwrap()),
    );
    let finished = slurm.assert().code(1);
    assert_eq!(String::from_utf8_lossy(&finished.get_output().stdout), csv);
    let log = std::fs::read_to_string(lab.path("sbatch.log")).unwrap();
    assert_mentions(&log, &["--cpus-per-task=1 --mem=400M", "--array=0-1 "]);

    std::fs::copy(lab.path("idle.blt"), lab.path("busy.blt")).unwrap();
    assert_mentions(&lab.run(&line, 1).1, &["0 already done, and 2 to run"]);
}

#[test]
fn a_mistake_that_every_volume_would_have_is_found_first() {
    let lab = fleet();
    let refuses =
        |more: &str, phrase| lab.refuses(&format!("advise idle.blt {more}"), 2, &[phrase]);
    refuses("idle.blt", "named twice");
    refuses("-", "name files");
    refuses(
        "busy.blt --monthly-budget NaN",
        "--monthly-budget is no amount",
    );
    refuses("busy.blt --disk none", "need models");
    refuses("busy.blt --html busy.blt", "is the input");
    assert!(!lab.path("fleet.sweep").exists());
}
