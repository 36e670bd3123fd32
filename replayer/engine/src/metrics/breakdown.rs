//! Counts split by device, operation, process, class or time.

use std::collections::BTreeMap;
use std::fmt;
use std::str::FromStr;

use blklab_base::trace::Request;
use blklab_base::{Catalog, DeviceId, Flags, Nanos, Op, Printable, TaskId};
use serde::{Deserialize, Serialize};

use super::total_time::{TotalTime, is_too_long, saturating};

/// What the counts of one replay are split by. All groups share the one cache.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
#[non_exhaustive]
pub enum Breakdown {
    /// The device.
    Device,
    /// The operation.
    Op,
    /// The submitting process.
    Process,
    /// Its cgroup.
    Cgroup,
    /// Metadata, readahead, or synchronous or asynchronous data.
    Class,
    /// Windows of this much of the trace's own time. Each starts with the cache as the last left it.
    Time(Nanos),
}

const CLASSES: [(Flags, &str); 4] = [
    (Flags::METADATA, "metadata"),
    (Flags::READAHEAD, "readahead"),
    (Flags::SYNC, "sync"),
    (Flags::empty(), "other"),
];
const UNKNOWN: u64 = u64::MAX;

impl FromStr for Breakdown {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Ok(match text {
            "device" => Self::Device,
            "op" | "operation" => Self::Op,
            "process" => Self::Process,
            "cgroup" => Self::Cgroup,
            "class" => Self::Class,
            _ => match text.strip_prefix("time:").map(Nanos::from_str) {
                Some(Ok(window)) if window > Nanos::ZERO => Self::Time(window),
                Some(Err(problem)) => return Err(problem.to_string()),
                _ => {
                    return Err(format!(
                        "`{}` is not one of device, op, process, cgroup, class, or a window like time:10s",
                        Printable(text)
                    ));
                }
            },
        })
    }
}

/// The text that parses to it.
impl fmt::Display for Breakdown {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match *self {
            Self::Device => "device",
            Self::Op => "op",
            Self::Process => "process",
            Self::Cgroup => "cgroup",
            Self::Class => "class",
            Self::Time(Nanos(window)) => {
                // `Nanos` would print it rounded.
                let units = [(1_000_000_000, "s"), (1_000_000, "ms"), (1_000, "us")];
                let unit = units.into_iter().find(|(unit, _)| window % unit == 0);
                let (unit, name) = unit.unwrap_or((1, "ns"));
                return write!(out, "time:{}{name}", window / unit);
            }
        })
    }
}

impl From<Breakdown> for String {
    fn from(breakdown: Breakdown) -> Self {
        breakdown.to_string()
    }
}

impl TryFrom<String> for Breakdown {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

/// The counts of one group.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct GroupMeasures {
    /// Its name, which may be text from the trace.
    pub group: String,
    /// Where its window starts, in a breakdown by time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub start_ns: Option<Nanos>,
    /// Its requests.
    pub requests: u64,
    /// The blocks that they touched.
    pub block_accesses: u64,
    /// Those that missed.
    pub block_misses: u64,
    /// Their waits, if there was a disk, or `Nanos::MAX` if those are more. [`stall`](Self::stall)
    /// has the true sum, and so has this field when it is serialised.
    #[serde(skip_serializing_if = "is_none_or_too_long")]
    #[serde(default, deserialize_with = "saturating")]
    pub stall_ns: Option<Nanos>,
    #[serde(rename(serialize = "stall_ns"), skip_deserializing)]
    #[serde(skip_serializing_if = "Option::is_none")]
    long_stall: Option<TotalTime>,
}

fn is_none_or_too_long(stall: &Option<Nanos>) -> bool {
    stall.as_ref().is_none_or(is_too_long)
}

impl GroupMeasures {
    /// The sum of its requests' waits, if there was a disk.
    pub fn stall(&self) -> Option<TotalTime> {
        self.long_stall.or(self.stall_ns.map(TotalTime::from))
    }

    pub(crate) fn add_stall(&mut self, wait: Nanos) {
        let (stall, long_stall) = (self.stall().unwrap_or_default() + wait).split();
        (self.stall_ns, self.long_stall) = (Some(stall), long_stall);
    }
}

impl Breakdown {
    pub(crate) fn group(self, request: &Request, catalog: &Catalog) -> u64 {
        let position = |found: Option<usize>| found.map_or(UNKNOWN, |position| position as u64);
        match self {
            Self::Device => request.device.0.into(),
            Self::Op => position(Op::ALL.iter().position(|op| *op == request.op)),
            Self::Process => position(request.task.map(TaskId::index)),
            Self::Cgroup => {
                let task = request.task.and_then(|task| catalog.task(task));
                task.and_then(|task| task.cgroup).unwrap_or(UNKNOWN)
            }
            Self::Class => position(CLASSES.iter().position(|c| request.flags.contains(c.0))),
            Self::Time(window) => request.time.0 / window.0.max(1),
        }
    }

    fn name(self, group: u64, catalog: &Catalog) -> Option<String> {
        Some(match self {
            _ if group == UNKNOWN => return None,
            Self::Device => catalog.device(DeviceId(group as u16))?.name.clone(),
            Self::Op => Op::ALL.get(group as usize)?.name().to_owned(),
            Self::Process => {
                let task = catalog.task(TaskId::from_index(group as u32))?;
                format!("{} ({})", task.command, task.pid)
            }
            Self::Cgroup => group.to_string(),
            Self::Class => CLASSES.get(group as usize)?.1.to_owned(),
            Self::Time(window) => format!("{} s", (window * group).as_secs_f64()),
        })
    }

    pub(crate) fn rows(
        self,
        groups: &BTreeMap<u64, GroupMeasures>,
        catalog: &Catalog,
        has_disk: bool,
    ) -> Vec<GroupMeasures> {
        let named = |(&group, counts): (&u64, &GroupMeasures)| GroupMeasures {
            group: self
                .name(group, catalog)
                .unwrap_or_else(|| "unknown".to_owned()),
            start_ns: match self {
                Self::Time(window) => Some(window * group),
                _ => None,
            },
            stall_ns: counts.stall_ns.filter(|_| has_disk),
            ..*counts
        };
        groups.iter().map(named).collect()
    }
}
