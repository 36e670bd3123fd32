//! Runs `blklab sweep --slurm` on real Slurm daemons, and compares its files with local ones.

mod cluster;

use std::fs::{self, File};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command};

use anyhow::{Context, Result, ensure};

use self::cluster::{HOME, LARGEST_ARRAY, wait_for};
use crate::project;

/// Six batches, which is more than an array may have tasks.
const PLAN: &str = r#"
traces = [{ path = "a trace.blt", until = "300ms" }]
policies = ["arc", "lru+always-prefetch:depth={depth}+write-back"]
sizes = ["256KiB", "50%"]
disks = ["none", "hdd"]
batch = 2

[parameters]
depth = [1, 4]

[slurm]
partition = "sweeps"
time = "10m"
memory = "512MiB"
sbatch = ["--comment=two words"]
"#;
/// What a shell, or Slurm's patterns for file names, would make something of.
const AWKWARD: &str = "it's \"100%j\" $HOME;";

/// Test `blklab sweep --slurm` on a cluster in private namespaces
///
/// It needs root, and Debian's slurmctld, slurmd, slurm-client, munge and iproute2. It uses the debug
/// build that `cargo test` or `cargo build` left, or BLKLAB_BIN.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo build && cargo xtask slurm")]
pub(crate) struct Args {
    /// The namespaces have been entered, and this is the program to test
    #[arg(long, hide = true)]
    inside: Option<PathBuf>,
}

impl Args {
    pub(crate) fn run(self) -> Result<()> {
        if let Some(program) = self.inside {
            let is_inside = std::os::unix::process::parent_id() == 1 && std::process::id() < 10;
            ensure!(is_inside, "leave out --inside");
            let tested = cluster::start().and_then(|()| test(&program));
            return tested.inspect_err(|_| cluster::print_logs());
        }
        let built = || project::target_dir().join("debug/blklab");
        let program = std::env::var_os("BLKLAB_BIN").map_or_else(built, PathBuf::from);
        let program = fs::canonicalize(program).context("no blklab to test; run `cargo build`")?;
        let mut command = Command::new("unshare");
        command.args("--net --uts --ipc --pid --mount-proc --kill-child".split(' '));
        // The shell stays as process 1, to reap the daemons' orphans.
        command.args(["sh", "-c", "\"$@\"; exit", "sh"]);
        command.arg(std::env::current_exe()?);
        project::run(command.args(["slurm", "--inside"]).arg(program))
            .context("the Slurm test failed; `cargo xtask slurm --help` says what it needs")
    }
}

/// A folder with the plan and its trace.
struct Sweep<'a> {
    program: &'a Path,
    folder: PathBuf,
}

fn log_path() -> PathBuf {
    Path::new(HOME).join("sweep.log")
}

/// Waits for the latest sweep to say `phrase`.
fn hear(child: &mut Child, phrase: &str) -> Result<()> {
    wait_for(phrase, || {
        let has_ended = child.try_wait()?.is_some();
        let is_said = fs::read_to_string(log_path())?.contains(phrase);
        ensure!(is_said || !has_ended, "the sweep never said `{phrase}`");
        Ok(is_said.then_some(()))
    })
}

/// Returns all that it said.
fn finish(mut child: Child, code: i32) -> Result<String> {
    let status = wait_for("the sweep to end", || Ok(child.try_wait()?))?;
    ensure!(status.code() == Some(code), "the sweep ended with {status}");
    Ok(fs::read_to_string(log_path())?)
}

impl<'a> Sweep<'a> {
    fn new(program: &'a Path, name: &str) -> Result<Self> {
        let folder = Path::new(HOME).join(name);
        fs::create_dir(&folder)?;
        fs::write(folder.join("plan.toml"), PLAN)?;
        let trace = project::root().join("assets/demo.blt");
        fs::copy(trace, folder.join("a trace.blt"))?;
        Ok(Self { program, folder })
    }

    fn start(&self, output: &str, flags: &[&str]) -> Result<Child> {
        let mut command = cluster::command(self.program);
        command.arg("sweep").arg(self.folder.join("plan.toml"));
        command.arg("-o").arg(self.folder.join(output)).args(flags);
        // A user's own setting, which must not hide the jobs.
        command.env("SQUEUE_STATES", "SUSPENDED");
        Ok(command.stderr(File::create(log_path())?).spawn()?)
    }

    /// Starts it with the partition closed, and returns once its tasks are queued.
    fn submit(&self, output: &str) -> Result<Child> {
        cluster::set_open(false)?;
        let mut child = self.start(output, &["--slurm"])?;
        hear(&mut child, "Submitted job")?;
        let tasks = cluster::queue()?;
        ensure!(tasks.len() == LARGEST_ARRAY, "the queue has {tasks:?}");
        Ok(child)
    }

    fn check_equals(&self, local: &Self, output: &str) -> Result<()> {
        finish(local.start(output, &[])?, 0)?;
        let read = |sweep: &Self| fs::read(sweep.folder.join(output));
        ensure!(read(self)? == read(local)?, "{output} is not the local one");
        Ok(())
    }
}

fn test(program: &Path) -> Result<()> {
    let local = Sweep::new(program, "local")?;
    let restarted = Sweep::new(program, "back\\slash")?;
    interrupt(&restarted)?;
    println!("ok: Ctrl-C cancels the jobs");
    restart(&restarted, "results.csv")?;
    restarted.check_equals(&local, "results.csv")?;
    println!("ok: a killed submitter's jobs are taken over, and the CSV is the local one");
    let retried = Sweep::new(program, AWKWARD)?;
    kill_a_task(&retried, "results.parquet")?;
    retried.check_equals(&local, "results.parquet")?;
    println!("ok: a killed task's work is retried, and the Parquet file is the local one");
    Ok(())
}

fn interrupt(sweep: &Sweep) -> Result<()> {
    let child = sweep.submit("never.csv")?;
    project::run(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]))?;
    ensure!(finish(child, 1)?.contains("the jobs are cancelled"));
    ensure!(cluster::queue()?.is_empty(), "jobs are left in the queue");
    ensure!(!sweep.folder.join("never.csv").exists());
    Ok(())
}

fn restart(sweep: &Sweep, output: &str) -> Result<()> {
    let mut first = sweep.submit(output)?;
    first.kill()?;
    first.wait()?;
    let mut second = sweep.start(output, &["--slurm"])?;
    hear(&mut second, "from an earlier run")?;
    cluster::set_open(true)?;
    ensure!(!finish(second, 0)?.contains("Submitted"), "work was redone");
    Ok(())
}

fn kill_a_task(sweep: &Sweep, output: &str) -> Result<()> {
    let child = sweep.submit(output)?;
    let mut arrays = fs::read_dir(sweep.folder.join("plan.toml.sweep/slurm"))?;
    let array = arrays.next().context("the array has no folder")??.path();
    // Task 1 looks at this file before its second batch, so a pipe holds it there, half done.
    let gate = array.join(format!("{}.ended", 1 + LARGEST_ARRAY));
    project::run(Command::new("mkfifo").arg(&gate))?;
    cluster::set_open(true)?;
    let mut writing = File::options();
    writing.write(true).custom_flags(libc::O_NONBLOCK);
    let _held = wait_for("task 1 to be half done", || Ok(writing.open(&gate).ok()))?;
    fs::remove_file(&gate)?;
    let task = cluster::queue()?.into_iter().find(|id| id.ends_with("_1"));
    let task = task.context("task 1 is not running")?;
    cluster::run(&format!("scancel --signal=KILL --batch {task}"))?;
    let said = finish(child, 0)?;
    ensure!(said.contains("Retrying 2 configuration(s), 1 of 2"));
    ensure!(said.matches("Submitted").count() == 2);
    ensure!(fs::read_to_string(array.join("1.log"))?.contains("a trace.blt"));
    Ok(())
}
