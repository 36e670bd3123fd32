//! A Slurm cluster of one node, without accounting. It must run in namespaces of its own, whose end
//! takes its daemons and files away.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use crate::project;

/// A fresh file system is mounted here.
pub(super) const HOME: &str = "/run";
pub(super) const LARGEST_ARRAY: usize = 3;
/// Only a fault takes this long.
const PATIENCE: Duration = Duration::from_secs(240);

fn configuration() -> String {
    format!(
        "ClusterName=blklab
SlurmctldHost=node(127.0.0.1)
SlurmUser=root
AuthInfo=socket={HOME}/munge.socket
StateSaveLocation={HOME}/state
SlurmdSpoolDir={HOME}/spool
SlurmctldPidFile={HOME}/slurmctld.pid
SlurmdPidFile={HOME}/slurmd.pid
SlurmctldLogFile={HOME}/slurmctld.log
SlurmdLogFile={HOME}/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
MessageTimeout=60
BatchStartTimeout=120
ReturnToService=2
MaxArraySize={LARGEST_ARRAY}
NodeName=node NodeAddr=127.0.0.1 CPUs=4 RealMemory=4096
PartitionName=sweeps Nodes=node State=DOWN
"
    )
}

/// Polls until `look` finds something.
pub(super) fn wait_for<T>(what: &str, mut look: impl FnMut() -> Result<Option<T>>) -> Result<T> {
    let start = Instant::now();
    loop {
        if let Some(found) = look()? {
            return Ok(found);
        }
        ensure!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(100));
    }
}

fn home(name: &str) -> PathBuf {
    Path::new(HOME).join(name)
}

/// `program`, told where the cluster is.
pub(super) fn command(program: impl AsRef<Path>) -> Command {
    let mut command = Command::new(program.as_ref());
    command.env("SLURM_CONF", home("slurm.conf"));
    command
}

/// Runs a command whose words have no spaces, and returns what it printed.
pub(super) fn run(line: &str) -> Result<String> {
    let mut words = line.split_whitespace();
    project::output(command(words.next().context("no command")?).args(words))
}

/// Its partition starts closed.
pub(super) fn start() -> Result<()> {
    run(&format!("mount -t tmpfs -o mode=755 tmpfs {HOME}"))?;
    run("hostname node")?;
    run("ip link set lo up")?;
    // Address look-ups fail on a machine that has only 127.0.0.1.
    run("ip address add 127.0.0.2/8 dev lo")?;
    fs::write(home("slurm.conf"), configuration())?;
    fs::create_dir(home("state"))?;
    fs::create_dir(home("spool"))?;
    run(&format!("mungekey --create --keyfile={HOME}/munge.key"))?;
    run(&format!(
        "munged --origin=127.0.0.1 --socket={HOME}/munge.socket --key-file={HOME}/munge.key \
         --pid-file={HOME}/munge.pid --log-file={HOME}/munge.log --seed-file={HOME}/munge.seed"
    ))?;
    run("slurmctld")?;
    wait_for("the controller", || {
        let mut ping = command("scontrol");
        let answer = ping.arg("ping").stderr(Stdio::null()).output()?;
        Ok(answer.stdout.trim_ascii().ends_with(b"UP").then_some(()))
    })?;
    run("slurmd")?;
    wait_for("the node", || {
        let state = run("sinfo --noheader --Node --format=%T")?;
        Ok((state.trim() == "idle").then_some(()))
    })
}

/// Jobs are accepted either way, but start only while it is open.
pub(super) fn set_open(is_open: bool) -> Result<()> {
    let state = if is_open { "UP" } else { "DOWN" };
    run(&format!(
        "scontrol update PartitionName=sweeps State={state}"
    ))
    .map(drop)
}

/// The id of each task in the queue.
pub(super) fn queue() -> Result<Vec<String>> {
    let listing = run("squeue --noheader --array --format=%i")?;
    Ok(listing.lines().map(str::to_owned).collect())
}

pub(super) fn print_logs() {
    for name in ["munge.log", "slurmctld.log", "slurmd.log", "sweep.log"] {
        let log = fs::read_to_string(home(name)).unwrap_or_default();
        eprintln!("--- {name}\n{log}");
    }
}
