//! `--slurm`, against the scripts in `slurm/`, which run an array's tasks on the spot.

use std::fs;

use super::{FAILING_PLAN, PLAN, column, lab, parse, results};
use crate::support::{Lab, assert_mentions};

const SCRIPTS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/sweep/slurm");

/// Returns the messages, and the flags of each submission.
fn submit(lab: &Lab, lost_tasks: &str, code: i32) -> (String, Vec<String>) {
    let mut command = lab.command("sweep p.toml --slurm");
    command.env(
        "PATH",
        format!("{SCRIPTS}:{}", std::env::var("PATH").unwrap()),
    );
    let finished = command.env("LOST_TASKS", lost_tasks).assert().code(code);
    let stderr = String::from_utf8_lossy(&finished.get_output().stderr).into_owned();
    let log = fs::read_to_string(lab.path("sbatch.log")).unwrap();
    (stderr, log.lines().map(str::to_owned).collect())
}

#[test]
fn the_plans_settings_reach_sbatch() {
    let (_, submissions) = submit(&lab(include_str!("plan-v1.toml")), "", 0);
    let flags = "--cpus-per-task=2 --partition=short --time=2 --mem=954M --account=storage \
        --comment=two words";
    assert_eq!(submissions.len(), 1);
    assert_mentions(&submissions[0], &[flags, "--array=0-0 "]);
}

#[test]
fn retries_are_bounded_and_keep_what_was_done() {
    let lab = lab(&format!("{PLAN}batch = 1\n[slurm]\nretries = 1"));
    let (stderr, submissions) = submit(&lab, "0", 1);
    assert_mentions(&stderr, &["Retrying 2 conf", "ended early", "/0.log"]);
    assert_eq!(submissions.len(), 2);
    assert_mentions(&submissions[0], &["--array=0-1 "]);
    assert_eq!(column(&parse(&results(&lab)), "block_misses"), "|3|4|3");
    assert_mentions(&submit(&lab, "", 0).0, &["3 already done"]);
    assert_eq!(column(&parse(&results(&lab)), "block_misses"), "5|3|4|3");
}

#[test]
fn even_a_failure_gives_the_same_file_as_here() {
    let (here, there) = (lab(FAILING_PLAN), lab(FAILING_PLAN));
    here.run("sweep p.toml", 1);
    assert_eq!(submit(&there, "", 1).1.len(), 3);
    assert_eq!(results(&here), results(&there));
}

#[test]
fn a_machine_without_slurm_says_so() {
    let lab = lab(PLAN);
    let mut command = lab.command("sweep p.toml --slurm");
    let finished = command.env("PATH", lab.path("")).assert().code(1);
    let stderr = String::from_utf8_lossy(&finished.get_output().stderr);
    assert_mentions(&stderr, &["drop --slurm"]);
}
