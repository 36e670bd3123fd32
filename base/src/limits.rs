//! How much memory this process may have, and the budget that follows from that.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use crate::Bytes;

/// What is assumed of a machine that does not say.
const UNKNOWN_MACHINE: Bytes = Bytes::mib(4096);
/// The address space of the program, its libraries and its first thread's stack.
const PROGRAM_SPACE: Bytes = Bytes::mib(64);
/// That of each further thread: its stack, and the arena that glibc's allocator reserves for it.
const THREAD_SPACE: Bytes = Bytes::mib(2 + 64);
/// No budget is smaller, however little is free.
const SMALLEST_BUDGET: Bytes = Bytes::mib(16);

/// The limits that the machine, the process's cgroups and its resource limits put on its memory.
///
/// ```
/// let limits = blklab_base::MemoryLimits::of_this_process();
/// assert!(limits.default_budget() <= limits.largest_budget());
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MemoryLimits {
    /// The least of the machine's memory and its cgroups' limits.
    total: Bytes,
    /// The least that any of those has left, with what the kernel can reclaim.
    free: Bytes,
    /// The lesser of `RLIMIT_AS` and `RLIMIT_DATA`.
    address_space: Option<Bytes>,
}

impl MemoryLimits {
    /// As they are now.
    pub fn of_this_process() -> Self {
        Self::read(&|path| std::fs::read_to_string(path).ok())
    }

    fn read(file: &dyn Fn(&Path) -> Option<String>) -> Self {
        let text = |path: &str| file(Path::new(path)).unwrap_or_default();
        let (machine, limits) = (text("/proc/meminfo"), text("/proc/self/limits"));
        let total = number_after(&machine, "MemTotal:").map_or(UNKNOWN_MACHINE, Bytes::kib);
        let spaces = ["Max address space", "Max data size"].map(|name| number_after(&limits, name));
        let mut limits = Self {
            total,
            free: number_after(&machine, "MemAvailable:").map_or(total, Bytes::kib),
            address_space: spaces.into_iter().flatten().min().map(Bytes),
        };
        for folder in cgroups(&text("/proc/self/cgroup"), &text("/proc/self/mountinfo")) {
            let text = |name: &str| file(&folder.join(name)).unwrap_or_default();
            let names = ["memory.max", "memory.high", "memory.limit_in_bytes"];
            let set = names.map(|name| number_after(&text(name), ""));
            if let Some(limit) = set.into_iter().flatten().min() {
                let stat = text("memory.stat");
                let used = number_after(&stat, "anon ").or(number_after(&stat, "total_rss "));
                limits.total = limits.total.min(Bytes(limit));
                let free = limit.saturating_sub(used.unwrap_or(0));
                limits.free = limits.free.min(Bytes(free));
            }
        }
        limits
    }

    /// Half of what the process may have, or three quarters of what is free if that is less.
    pub fn default_budget(&self) -> Bytes {
        let resident = (self.total / 2).min(self.free / 4 * 3);
        whole_mebibytes(resident.min(self.heap_space() / 2))
    }

    /// The largest budget that could be kept. A larger one would end in a failed allocation, or
    /// with the process killed.
    pub fn largest_budget(&self) -> Bytes {
        // A table that grows takes addresses before it takes memory.
        whole_mebibytes(self.total.min(self.heap_space() / 4 * 3))
    }

    /// As many of `wanted` threads as fit in a quarter of the address space.
    pub fn threads(&self, wanted: NonZeroUsize) -> NonZeroUsize {
        let Some(space) = self.address_space else {
            return wanted;
        };
        let most = usize::try_from(space.0 / 4 / THREAD_SPACE.0).unwrap_or(usize::MAX);
        wanted.min(NonZeroUsize::new(most).unwrap_or(NonZeroUsize::MIN))
    }

    /// The address space that the program and its threads leave.
    fn heap_space(&self) -> Bytes {
        let left = |space: Bytes| (space / 4 * 3).saturating_sub(PROGRAM_SPACE);
        self.address_space.map_or(Bytes::MAX, left)
    }
}

fn whole_mebibytes(budget: Bytes) -> Bytes {
    Bytes::mib(budget.0 >> 20).max(SMALLEST_BUDGET)
}

/// The number that follows `name` at the start of a line. Words such as `max` give `None`.
fn number_after(text: &str, name: &str) -> Option<u64> {
    let rest = text.lines().find_map(|line| line.strip_prefix(name))?;
    rest.split_whitespace().next()?.parse().ok()
}

/// The folders of the process's memory cgroups, in either version, and of those above them.
fn cgroups(memberships: &str, mounts: &str) -> Vec<PathBuf> {
    let has_memory = |list: &str| list.split(',').any(|name| name == "memory");
    let of_mount = |line: &str| {
        let (mount, system) = line.split_once(" - ")?;
        let (mut mount, mut system) = (mount.split(' '), system.split(' '));
        let (root, top) = (mount.nth(3)?, Path::new(mount.next()?));
        let is_unified = match (system.next()?, system.nth(1)?) {
            ("cgroup2", _) => true,
            ("cgroup", options) if has_memory(options) => false,
            _ => return None,
        };
        let own = memberships.lines().find_map(|line| {
            let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
            let is_ours = has_memory(controllers) != is_unified;
            (is_ours && controllers.is_empty() == is_unified).then_some(path)
        })?;
        // A container sees only its own part of the tree.
        let within = Path::new(own).strip_prefix(root).unwrap_or(Path::new(""));
        Some(within.ancestors().map(|path| top.join(path)).collect())
    };
    let folders: Vec<Vec<PathBuf>> = mounts.lines().filter_map(of_mount).collect();
    folders.concat()
}

#[cfg(test)]
mod tests {
    use super::*;

    const MACHINE: (&str, &str) = (
        "/proc/meminfo",
        "MemTotal:       16777216 kB\nMemFree: 1 kB\nMemAvailable:   15728640 kB\n",
    );

    fn limits(files: &[(&str, &str)]) -> MemoryLimits {
        MemoryLimits::read(&|path| {
            let found = files.iter().find(|(name, _)| Path::new(name) == path);
            found.map(|(_, text)| (*text).to_owned())
        })
    }

    #[test]
    fn a_machine_gives_half_unless_it_is_busy() {
        assert_eq!(limits(&[MACHINE]).default_budget(), Bytes::mib(8192));
        assert_eq!(limits(&[MACHINE]).largest_budget(), Bytes::mib(16384));
        let busy = "MemTotal: 16777216 kB\nMemAvailable: 1048576 kB\n";
        assert_eq!(
            limits(&[(MACHINE.0, busy)]).default_budget(),
            Bytes::mib(768)
        );
        assert_eq!(limits(&[]).default_budget(), Bytes::mib(2048));
    }

    #[test]
    fn a_limit_above_the_own_unified_cgroup_holds() {
        let found = limits(&[
            MACHINE,
            ("/proc/self/cgroup", "0::/jobs/7\n"),
            (
                "/proc/self/mountinfo",
                "30 24 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw,nsdelegate\n",
            ),
            ("/sys/fs/cgroup/jobs/7/memory.max", "max\n"),
            ("/sys/fs/cgroup/jobs/memory.max", "2147483648\n"),
            ("/sys/fs/cgroup/jobs/memory.stat", "anon 1610612736\n"),
        ]);
        assert_eq!(found.default_budget(), Bytes::mib(384));
        assert_eq!(found.largest_budget(), Bytes::mib(2048));
    }

    #[test]
    fn a_container_finds_its_first_version_cgroup_at_the_top_of_the_mount() {
        let found = limits(&[
            MACHINE,
            ("/proc/self/cgroup", "5:cpu:/x\n4:memory:/docker/ab\n0::/\n"),
            (
                "/proc/self/mountinfo",
                "39 36 0:35 /x /sys/fs/cgroup/cpu ro - cgroup cgroup rw,cpu\n\
                 40 36 0:36 /docker/ab /sys/fs/cgroup/memory ro - cgroup cgroup rw,memory\n",
            ),
            ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "536870912\n"),
        ]);
        assert_eq!(found.default_budget(), Bytes::mib(256));
    }

    #[test]
    fn a_small_address_space_limits_the_budget_and_the_threads() {
        let table = "Max data size             unlimited            unlimited            bytes\n\
                     Max address space         2147483648           unlimited            bytes\n";
        let found = limits(&[MACHINE, ("/proc/self/limits", table)]);
        assert_eq!(found.default_budget(), Bytes::mib(736));
        assert_eq!(found.threads(NonZeroUsize::MAX).get(), 7);
        assert_eq!(found.threads(NonZeroUsize::MIN).get(), 1);
    }
}
