//! blktrace, read through its own blkparse so that no code of ours speaks for it.

use std::fs;

use blklab_base::{Flags, Op};
use rustix::process::Signal;

use crate::capture::{Lab, Running};
use crate::fixtures::{Disk, sh, wait_until};

/// A bio that was queued (`Q`), or a request that was issued (`D`).
pub(super) struct Event {
    pub(super) action: char,
    pub(super) op: Op,
    pub(super) flags: Flags,
    pub(super) offset: u64,
    pub(super) length: u64,
}

pub(super) struct Blktrace {
    running: Running,
    folder: String,
    name: String,
}

impl Blktrace {
    pub(super) fn start(disk: &Disk, lab: &Lab) -> Self {
        let (folder, name) = (lab.path(".").display().to_string(), disk.name.clone());
        let running = Running::script(&format!(
            "cd {folder}; exec blktrace -d {disk} -a queue -a issue -b 1024 >blktrace.log 2>&1"
        ));
        // It starts the trace as soon as each processor's reader has its output file.
        let is_ready = |cpu| fs::exists(format!("{folder}/{name}.blktrace.{cpu}")).unwrap();
        let cpus = std::thread::available_parallelism().unwrap().get();
        wait_until("blktrace is ready", || (0..cpus).all(is_ready));
        Self {
            running,
            folder,
            name,
        }
    }

    pub(super) fn stop(mut self) -> Vec<Event> {
        self.running.signal(Signal::INT);
        assert_eq!(self.running.wait(), Some(0));
        let Self { folder, name, .. } = &self;
        let log = sh(&format!("cat {folder}/blktrace.log"));
        assert!(log.contains("(dropped 0)"), "{log}");
        let lines = sh(&format!(
            "cd {folder}; blkparse -q -i {name} -f 'event %a %d %S %N\\n'"
        ));
        lines.lines().filter_map(parse).collect()
    }
}

fn parse(line: &str) -> Option<Event> {
    let ["event", action @ ("Q" | "D"), kind, sector, bytes] =
        line.split_whitespace().collect::<Vec<_>>()[..]
    else {
        return None;
    };
    // An F before the operation's letter is a flush, and one after it is FUA.
    let mut flags = Flags::empty();
    flags.set(Flags::PREFLUSH, kind.starts_with('F'));
    let (letter, rest) = kind.strip_prefix('F').unwrap_or(kind).split_at(1);
    flags.set(Flags::FUA, rest.contains('F'));
    let op = match letter {
        "R" => Op::Read,
        "W" => Op::Write,
        "D" => Op::Discard,
        _ => Op::Other,
    };
    Some(Event {
        action: action.parse().unwrap(),
        op,
        flags,
        offset: sector.parse::<u64>().unwrap() * 512,
        length: bytes.parse().unwrap(),
    })
}
