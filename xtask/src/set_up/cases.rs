//! The caches that are built: what `blklab advise` prints, and some with every setting changed.

use anyhow::{Context, Result, ensure};
use blklab_advisor::CacheSetup;
use blklab_base::{BlockSize, Bytes};
use serde::Deserialize;

use crate::project::{self, Blklab};

const READS: &str = "zipf:blocks=4000:requests=30000";
const WRITES: &str = "zipf:blocks=200:requests=20000:writes=100";
const EVERY_BCACHE_SETTING: &str = "bcache:cache_mode=writearound:bucket_size=64KiB:\
    sequential_cutoff=1MiB:readahead_cache_policy=meta-only:cache_replacement_policy=fifo:\
    writeback_running=0:writeback_delay=1m:writeback_percent=20:writeback_rate_minimum=16:\
    writeback_rate_update_seconds=7:writeback_rate_p_term_inverse=50:\
    writeback_rate_i_term_inverse=9000:idle_max_writeback_rate=0:journal_delay_ms=50";

pub(super) enum Source {
    /// A workload, the flags of `advise`, and the policy that they should lead to.
    Advised(&'static str, &'static str, &'static str),
    /// A policy, its size in MiB, its block in bytes, whether it is mirrored, and its disks.
    Given(&'static str, u64, u64, bool, usize),
}

pub(super) const CASES: [(&str, Source); 8] = [
    (
        "advised-dm-cache",
        Source::Advised(READS, "--tool lvmcache --no-write-back", "dm-cache"),
    ),
    (
        "advised-dm-writecache",
        Source::Advised(WRITES, "--tool lvmcache --pace serial", "dm-writecache"),
    ),
    (
        "advised-bcache",
        Source::Advised(READS, "--tool bcache --no-write-back", "bcache"),
    ),
    (
        "dm-cache-mirrored",
        Source::Given(
            "dm-cache:mode=writeback:block_size=512KiB:migration_threshold=8MiB",
            16,
            4096,
            true,
            1,
        ),
    ),
    (
        "dm-writecache-512",
        Source::Given(
            "dm-writecache:high_watermark=80:low_watermark=60:writeback_jobs=512:max_age=1h:\
             autocommit_blocks=100:autocommit_time=2s",
            16,
            512,
            false,
            1,
        ),
    ),
    (
        "bcache-settings",
        Source::Given(EVERY_BCACHE_SETTING, 64, 4096, false, 1),
    ),
    (
        "bcache-back",
        Source::Given(
            "bcache:cache_mode=writeback:bucket_size=64KiB",
            64,
            4096,
            false,
            1,
        ),
    ),
    (
        "bcache-mirrored",
        Source::Given(
            "bcache:cache_mode=writeback:bucket_size=64KiB:sequential_cutoff=0",
            64,
            4096,
            true,
            2,
        ),
    ),
];

/// A cache and its scripts, under the names that `advise --json` has for them.
#[derive(Deserialize)]
pub(super) struct Cache {
    pub(super) policy: String,
    pub(super) cache_bytes: Bytes,
    settings: Vec<String>,
    undo: Vec<String>,
    recover: Vec<String>,
    replace_drive: Vec<String>,
}

pub(super) struct Case {
    pub(super) name: &'static str,
    /// A short name, for its disks and its volume group.
    pub(super) id: String,
    pub(super) cache: Cache,
    pub(super) block: Bytes,
    pub(super) disks: usize,
}

impl Case {
    pub(super) fn new(number: usize) -> Result<Self> {
        let (name, source) = &CASES[number];
        let (cache, block, disks) = match *source {
            Source::Advised(workload, flags, part) => {
                let cache = advised(workload, flags)?;
                let policy = &cache.policy;
                ensure!(policy.starts_with(part), "{name}: {policy} was advised");
                (cache, BlockSize::DEFAULT.bytes(), 1)
            }
            Source::Given(policy, mib, block, mirrored, disks) => {
                let mut setup = CacheSetup::new(policy, Bytes::mib(mib));
                setup.block_size = block.to_string().parse()?;
                (setup.mirrored, setup.origins) = (mirrored, disks);
                let scripts = setup.scripts()?;
                let cache = Cache {
                    policy: setup.policy,
                    cache_bytes: setup.cache_bytes,
                    settings: scripts.set_up,
                    undo: scripts.undo,
                    recover: scripts.recover,
                    replace_drive: scripts.replace_drive,
                };
                (cache, Bytes(block), disks)
            }
        };
        Ok(Self {
            name,
            id: format!("c{number}"),
            cache,
            block,
            disks,
        })
    }

    pub(super) fn scripts(&self) -> [(&'static str, String); 4] {
        let cache = &self.cache;
        [
            ("set-up", &cache.settings),
            ("undo", &cache.undo),
            ("recover", &cache.recover),
            ("replace-drive", &cache.replace_drive),
        ]
        .map(|(name, lines)| (name, lines.join("\n") + "\n"))
    }

    pub(super) fn is_mirrored(&self) -> bool {
        !self.cache.replace_drive.is_empty()
    }

    /// The size that the script's comment asks for.
    pub(super) fn drive_size(&self) -> Result<Bytes> {
        let mut lines = self.cache.settings.iter();
        let size = lines.find_map(|line| line.split_once("at least ")?.1.split_once(" MiB"));
        let (mib, _) = size.context("the script names no size for the drive")?;
        Ok(Bytes::mib(mib.parse()?))
    }

    /// The arguments of `try` in `job.sh`, after the step.
    pub(super) fn arguments(&self) -> String {
        let (policy, set_up) = (&self.cache.policy, self.cache.settings.concat());
        let is_bcache = policy.starts_with("bcache");
        let holds_dirty_data = if is_bcache {
            policy.contains("=writeback")
        } else {
            !policy.contains("=writethrough")
        };
        format!(
            "{} {} {} {} {} {holds_dirty_data} {}",
            self.name,
            self.id,
            if is_bcache { "bcache" } else { "lvm" },
            self.disks,
            self.is_mirrored(),
            set_up.contains("may stay mounted"),
        )
    }
}

fn advised(workload: &str, flags: &str) -> Result<Cache> {
    let (blklab, scratch) = (Blklab::build()?, tempfile::tempdir()?);
    let trace = scratch.path().join("trace.blt");
    project::quiet_output(blklab.command(["gen", workload, "-o"]).arg(&trace))?;
    let mut advise = blklab.command(["advise", "--json", "--disk", "hdd"]);
    let printed = project::quiet_output(advise.args(flags.split(' ')).arg(&trace))?;
    let mut advice: serde_json::Value = serde_json::from_str(&printed)?;
    Ok(serde_json::from_value(advice["recommendation"].take())?)
}
