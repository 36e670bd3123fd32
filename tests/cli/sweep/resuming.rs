//! What is done again, and what is not.

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use super::{PLAN, TRACE, column, lab, results, sweep};
use crate::support::{CSV_HEADER, Lab, assert_mentions};

const PROGRAM: &str = env!("CARGO_BIN_EXE_blklab");

fn start(lab: &Lab) -> Child {
    let mut command = Command::new(PROGRAM);
    command.arg("sweep").arg(lab.path("p.toml"));
    command.stderr(Stdio::piped()).spawn().unwrap()
}

fn saved_files(lab: &Lab) -> Vec<PathBuf> {
    let entries = fs::read_dir(lab.path("p.toml.sweep/results"));
    let paths = entries.into_iter().flatten().map(|e| e.unwrap().path());
    let is_saved = |path: &PathBuf| path.extension().is_some_and(|ending| ending == "tsv");
    paths.filter(is_saved).collect()
}

#[test]
fn an_extended_plan_does_only_the_new_work() {
    let wider = PLAN.replace("'lru'", "'arc', 'lru'");
    let wider = wider.replace("'12KiB'", "'12KiB', '50%'") + "disks = ['none', 'hdd']";
    let (extended, fresh) = (lab(PLAN), lab(&wider));
    sweep(&extended, 0, 4);
    extended.write("p.toml", &wider);
    sweep(&extended, 4, 14);
    sweep(&fresh, 0, 18);
    assert_eq!(results(&extended), results(&fresh));
    extended.write("p.toml", PLAN);
    assert_eq!(sweep(&extended, 4, 0).len(), 4);
}

#[test]
fn a_change_redoes_the_work_that_it_affects() {
    let plan = "traces = ['t.csv', { path = 'u.csv', hints = 'h.csv' }]\npolicies = 'lru'\n\
        sizes = '8KiB'\ndisks = ['none', 'd.toml:queue=fifo', { model = 'ssd', cache-disk = 'd.toml' }]\n";
    let disk = "version = 1\nkind = 'linear'\ntransfer = '0us'\nstartup = '1us'";
    let (lab, trace) = (lab(plan), format!("{CSV_HEADER}{TRACE}"));
    lab.write("u.csv", &trace);
    lab.write("h.csv", "offset,length\n0,4096\n");
    lab.write("d.toml", disk);
    assert_eq!(sweep(&lab, 0, 6)[1]["stall_ns"], "5000");

    lab.write("t.csv", &trace);
    sweep(&lab, 6, 0);
    lab.write("d.toml", disk.replace("1us", "2us"));
    assert_eq!(sweep(&lab, 2, 4)[1]["stall_ns"], "10000");
    lab.write("h.csv", "offset,length\n0,8192\n");
    sweep(&lab, 3, 3);

    // Neither its size nor its time gives this change away.
    let modified = lab.path("t.csv").metadata().unwrap().modified().unwrap();
    lab.write("t.csv", trace.replace("write,8192", "write,4096"));
    let file = File::open(lab.path("t.csv")).unwrap();
    file.set_modified(modified).unwrap();
    assert_eq!(column(&sweep(&lab, 3, 3), "block_misses"), "2|2|2|5|5|5");

    lab.write("p.toml", format!("{plan}[options]\nwarm-up = 1"));
    assert_eq!(column(&sweep(&lab, 0, 6), "block_misses"), "1|1|1|4|4|4");
}

#[test]
fn another_build_trusts_nothing() {
    let lab = lab(PLAN);
    sweep(&lab, 0, 4);
    // A shell makes the copy, since a file that another test's child has inherited cannot be run.
    let script = r#"cp "$0" other && echo >>other && ./other sweep p.toml --dry-run"#;
    let mut command = Command::new("sh");
    command
        .args(["-c", script, PROGRAM])
        .current_dir(lab.path(""));
    let stderr = String::from_utf8(command.output().unwrap().stderr).unwrap();
    assert_mentions(&stderr, &[" 0 already done, 4 to run"]);
}

#[test]
fn a_damaged_result_is_never_used() {
    let lab = lab(PLAN);
    let rows = sweep(&lab, 0, 4);
    let file = &saved_files(&lab)[0];
    let whole = fs::read_to_string(file).unwrap();
    let altered = whole.replace("\"block_misses\":5", "\"block_misses\":6");
    for damaged in [&whole[..whole.len() / 2], &altered, ""] {
        fs::write(file, damaged).unwrap();
        assert_eq!(sweep(&lab, 0, 4), rows);
    }
}

#[test]
fn a_killed_sweep_carries_on_where_it_was() {
    let plan = "traces = 't.csv'\npolicies = 'lru'\nbatch = 1\n\
        sizes = { from = '4KiB', to = '400KiB', step = '4KiB' }";
    let (killed, whole) = (lab(plan), lab(&plan.replace("batch = 1", "")));
    let mut child = start(&killed);
    while saved_files(&killed).is_empty() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    let done = saved_files(&killed).len();
    assert!(done > 0);
    sweep(&killed, done, 100 - done);
    sweep(&whole, 0, 100);
    assert_eq!(results(&killed), results(&whole));
}

#[test]
fn two_sweeps_at_once_do_the_work_once() {
    let lab = lab(PLAN);
    fs::create_dir(lab.path("p.toml.sweep")).unwrap();
    let lock = File::create(lab.path("p.toml.sweep/lock")).unwrap();
    lock.lock().unwrap();
    let mut children = [start(&lab), start(&lab)];
    let lines = |child: &mut Child| BufReader::new(child.stderr.take().unwrap()).lines();
    let mut messages = children.each_mut().map(lines);
    for lines in &mut messages {
        assert_mentions(&lines.next().unwrap().unwrap(), &["another sweep"]);
    }
    lock.unlock().unwrap();
    let messages = messages.into_iter().flatten().map(Result::unwrap);
    let all: String = messages.collect();
    assert_mentions(&all, &[" 0 already done", " 4 already done"]);
    assert!(children.map(|mut child| child.wait().unwrap().success()) == [true; 2]);
    assert_eq!(column(&sweep(&lab, 4, 0), "block_misses"), "5|3|4|3");
}

#[test]
fn warnings_come_once_and_come_again_with_saved_results() {
    let lab = lab(PLAN);
    lab.write("t.csv", format!("{CSV_HEADER}# a note\n{TRACE}"));
    for _ in 0..2 {
        let (_, stderr) = lab.run("sweep p.toml", 0);
        assert_eq!(stderr.matches("warning: t.csv: skipped 1").count(), 1);
    }
}
