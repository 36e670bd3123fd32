//! The plan's `[slurm]` table.

use std::num::NonZeroUsize;

use blklab_base::document::Node;
use blklab_base::{Bytes, Error, Nanos, Result};

use super::document::{Checked, Located};
use crate::questions::TaskResources;

const KEYS: &[&str] = &[
    "partition",
    "time",
    "memory",
    "cpus",
    "tasks",
    "retries",
    "sbatch",
];
/// The flags of sbatch that a sweep sets itself, or that would hide its jobs from it.
const RESERVED: [(&str, &str); 9] = [
    ("--array", "-a"),
    ("--chdir", "-D"),
    ("--clusters", "-M"),
    ("--error", "-e"),
    ("--job-name", "-J"),
    ("--output", "-o"),
    ("--test-only", "--test-only"),
    ("--wait", "-W"),
    ("--wrap", "--wrap"),
];
const LEAST_MEMORY: Bytes = Bytes::mib(64);
const DEFAULT_TASKS: usize = 1000;
const DEFAULT_RETRIES: usize = 2;

pub(crate) struct SlurmSettings {
    /// For sbatch.
    pub(crate) arguments: Vec<String>,
    memory: Option<Bytes>,
    pub(crate) cpus: NonZeroUsize,
    /// The most tasks that one array may have.
    pub(crate) tasks: usize,
    pub(crate) retries: usize,
}

fn cpus_flag(cpus: usize) -> String {
    format!("--cpus-per-task={cpus}")
}

fn memory_flag(memory: Bytes) -> String {
    format!("--mem={}M", memory.0.div_ceil(Bytes::mib(1).0))
}

impl SlurmSettings {
    /// For work that has no plan.
    pub(crate) fn of(resources: TaskResources) -> Self {
        let cpus = resources.threads.unwrap_or(NonZeroUsize::MIN);
        let memory = resources
            .memory
            .map(|budget| Bytes(budget.0.div_ceil(3)) * 4);
        let arguments = [Some(cpus_flag(cpus.get())), memory.map(memory_flag)];
        Self {
            arguments: arguments.into_iter().flatten().collect(),
            memory,
            cpus,
            tasks: DEFAULT_TASKS,
            retries: DEFAULT_RETRIES,
        }
    }

    pub(crate) fn read(table: Option<&Node>) -> Result<Self> {
        table.map(|table| table.allow(KEYS)).transpose()?;
        let get = |key| table.and_then(|table| table.get(key));
        let number =
            |key, least, most, default| get(key).map_or(Ok(default), |n| n.number(least, most));
        let cpus = number("cpus", 1, 4096, 1)?;
        let memory = get("memory").map(memory).transpose()?;
        let mut arguments = vec![cpus_flag(cpus)];
        if let Some(partition) = get("partition") {
            arguments.push(format!("--partition={}", partition.text()?));
        }
        if let Some(limit) = get("time") {
            arguments.push(format!("--time={}", time(limit)?));
        }
        arguments.extend(memory.map(memory_flag));
        for item in get("sbatch").map_or(&[][..], Node::items) {
            arguments.push(sbatch_flag(item)?.to_owned());
        }
        Ok(Self {
            arguments,
            memory,
            cpus: cpus.try_into().map_err(Error::wrap)?,
            tasks: number("tasks", 1, 100_000, DEFAULT_TASKS)?,
            retries: number("retries", 0, 20, DEFAULT_RETRIES)?,
        })
    }

    /// The memory budget of one task. It is an estimate, so it stays well below the job's limit.
    /// Without one, each task has its node's default.
    pub(crate) fn budget(&self) -> Option<Bytes> {
        self.memory.map(|memory| Bytes(memory.0 / 4 * 3))
    }
}

fn memory(node: &Node) -> Result<Bytes> {
    match node.text()?.parse() {
        Ok(memory) if memory >= LEAST_MEMORY => Ok(memory),
        _ => Err(node.error(format!(
            "must be a size of at least {LEAST_MEMORY}; write it with a unit, like \"4GiB\""
        ))),
    }
}

/// In a form that Slurm reads.
fn time(node: &Node) -> Result<String> {
    let text = node.text()?;
    let fields: Vec<_> = text
        .splitn(2, '-')
        .flat_map(|part| part.split(':'))
        .collect();
    if matches!(fields.len(), 3 | 4) && fields.iter().all(|field| field.parse::<u32>().is_ok()) {
        return Ok(text.to_owned());
    }
    match text.parse::<Nanos>() {
        Ok(time) if time > Nanos::ZERO => Ok(time.0.div_ceil(Nanos::secs(60).0).to_string()),
        _ => Err(node.error("must be a time; write it like \"90m\", \"2h\" or \"1-12:00:00\"")),
    }
}

fn sbatch_flag(node: &Node) -> Result<&str> {
    let text = node.text()?;
    let name = text.split('=').next().unwrap_or(text);
    if !name.starts_with('-') || name.contains(' ') || name.trim_matches('-').is_empty() {
        let advice = "give each as one string, like \"--account=storage\"";
        return Err(node.error(format!("has `{text}`, which is not a flag; {advice}")));
    }
    // sbatch takes any prefix of a long flag for that flag.
    let matches = |(long, short): &(&str, &str)| long.starts_with(name) || name.starts_with(short);
    if RESERVED.iter().any(matches) {
        let problem = "would keep the sweep from following its jobs; remove it";
        return Err(node.error(format!("has `{name}`, which {problem}")));
    }
    Ok(text)
}
