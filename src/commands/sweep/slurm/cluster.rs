//! Talking to Slurm, through the commands that work without its accounting.

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, ensure};
use blklab_base::Printable;

fn run(program: &str, arguments: &[impl AsRef<OsStr>]) -> anyhow::Result<String> {
    let mut command = Command::new(program);
    // Ctrl-C must not stop a submission halfway, or there might be a job that is never cancelled.
    command.args(arguments).process_group(0);
    // These are the user's own defaults, which could hide jobs or keep sbatch from returning.
    for (name, _) in std::env::vars_os() {
        let starts = ["SQUEUE_", "SCANCEL_", "SBATCH_WAIT", "SBATCH_CLUSTERS"];
        if (starts.iter()).any(|start| name.as_bytes().starts_with(start.as_bytes())) {
            command.env_remove(name);
        }
    }
    let output = command.output().with_context(|| {
        format!("cannot run {program} (use a machine that can submit jobs, or drop --slurm)")
    })?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    ensure!(
        output.status.success(),
        "{program} failed: {}",
        Printable(&Vec::from_iter(complaint.lines()).join("; "))
    );
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// The most tasks that an array may have.
pub(super) fn largest_array() -> anyhow::Result<usize> {
    let largest = array_limit(&run("scontrol", &["show", "config"])?);
    ensure!(
        largest > 0,
        "this cluster has job arrays turned off; run `blklab sweep` without --slurm, in one job"
    );
    Ok(largest)
}

fn array_limit(config: &str) -> usize {
    let settings = config.split(['\n', ',']).filter_map(|setting| {
        let (name, value) = setting.rsplit_once('=')?;
        let name = name.rsplit('=').next()?.trim();
        let is_limit = matches!(name, "MaxArraySize" | "max_array_tasks");
        value.trim().parse().ok().filter(|_| is_limit)
    });
    settings.min().unwrap_or(usize::MAX)
}

/// Where each task's output goes, with nothing in `folder` taken for a pattern.
fn log_pattern(folder: &Path) -> OsString {
    let bytes = folder.as_os_str().as_bytes();
    // Slurm drops a backslash, and every pattern with it.
    if bytes.contains(&b'\\') {
        return "/dev/null".into();
    }
    let pieces = Vec::from_iter(bytes.split(|&byte| byte == b'%'));
    OsString::from_vec([&pieces.join(&b"%%"[..])[..], b"/%a.log"].concat())
}

/// This user's jobs of one name. A name outlives the process that submitted them, as an id may not.
pub(super) struct Jobs {
    pub(super) name: String,
}

impl Jobs {
    fn selection(&self) -> Vec<String> {
        let user = rustix::process::getuid().as_raw();
        vec![format!("--name={}", self.name), format!("--user={user}")]
    }

    /// Why they are waiting, or `None` if all have ended.
    pub(super) fn queued(&self) -> anyhow::Result<Option<BTreeSet<String>>> {
        let mut arguments = self.selection();
        arguments.extend(["--all", "--noheader", "--format=%T %r"].map(String::from));
        let listing = run("squeue", &arguments)?;
        let reasons = listing.lines().filter_map(|l| l.strip_prefix("PENDING "));
        Ok((!listing.trim().is_empty()).then(|| reasons.map(str::to_owned).collect()))
    }

    pub(super) fn cancel(&self) -> anyhow::Result<()> {
        run("scancel", &self.selection()).map(drop)
    }

    /// Has `tasks` tasks run `script` and its arguments, with logs in `folder`. Returns the job's id.
    pub(super) fn submit(
        &self,
        settings: &[String],
        tasks: usize,
        folder: &Path,
        script: &[&Path],
    ) -> anyhow::Result<String> {
        let mut arguments = Vec::from_iter(settings.iter().map(OsString::from));
        let mut output = OsString::from("--output=");
        output.push(log_pattern(folder));
        arguments.extend([
            "--parsable".into(),
            format!("--job-name={}", self.name).into(),
            format!("--array=0-{}", tasks - 1).into(),
            output,
        ]);
        arguments.extend(script.iter().map(OsString::from));
        let answer = run("sbatch", &arguments)?;
        let id = answer.trim().split(';').next().unwrap_or_default();
        Ok(Printable(id).to_string())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lower_of_the_two_limits_holds() {
        let size = "MaxJobCount = 2\nMaxArraySize            = 1001\n";
        assert_eq!(array_limit(size), 1001);
        for parameters in ["max_array_tasks=50,bf_window=9", "defer,max_array_tasks=50"] {
            let config = format!("{size}SchedulerParameters = {parameters}\n");
            assert_eq!(array_limit(&config), 50);
        }
    }
}
