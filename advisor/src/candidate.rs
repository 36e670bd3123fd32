//! The caches that can be deployed, and the sizes at which their tools accept them.

use std::fmt;

use blklab_base::{BlockSize, Bytes, Setting};
use serde::{Deserialize, Serialize};

use crate::facts::{DeviceFacts, TraceFacts};
use crate::script::CacheSetup;
use crate::tuning::Tuning;

/// LVM's extent, to which it rounds a volume up. Every size is a multiple of it.
pub(crate) const EXTENT: Bytes = Bytes::mib(4);
const SMALLEST_CHUNK: Bytes = Bytes::kib(64);
/// LVM refuses a cache pool of more.
const MOST_CHUNKS: u64 = 1_000_000;
const BUCKET: Bytes = Bytes::kib(512);
/// make-bcache takes 128, but the kernel then refuses a cache of up to 512.
const FEWEST_BUCKETS: u64 = 1024;
const SMALLEST_LINE: Bytes = Bytes::kib(4);
const LARGEST_LINE: Bytes = Bytes::kib(64);
/// OCF numbers its lines in 29 bits.
const MOST_LINES: u64 = (1 << 29) - 1;

/// A way to cache a block device on Linux.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Tool {
    /// LVM's dm-cache and dm-writecache.
    Lvmcache,
    /// bcache.
    Bcache,
    /// Open CAS.
    OpenCas,
}

/// What a cache does with writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Mode {
    /// They go to the cache and the disk.
    #[serde(rename = "write-through")]
    Through,
    /// They go to the disk alone.
    #[serde(rename = "write-around")]
    Around,
    /// They go to the cache, and to the disk later.
    #[serde(rename = "write-back")]
    Back,
    /// Writes are held as in write-back, and reads are not cached.
    #[serde(rename = "write-only")]
    Only,
}

/// A tool in one of its write modes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Design {
    /// The tool.
    pub tool: Tool,
    /// The mode.
    pub mode: Mode,
}

/// A design at one size, with its settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Candidate {
    pub(crate) design: Design,
    pub(crate) size: Bytes,
    pub(crate) block: BlockSize,
    pub(crate) tuning: Tuning,
    /// A bit for each of the trace's first 64 devices that is not cached.
    pub(crate) left_out: u64,
}

impl Design {
    /// Every design. Of caches that tie, the earlier is chosen.
    pub fn all() -> impl Iterator<Item = Self> {
        use Mode::{Around, Back, Only, Through};
        let modes: [(_, &[_]); 3] = [
            (Tool::Lvmcache, &[Through, Only, Back]),
            (Tool::Bcache, &[Through, Around, Back]),
            (Tool::OpenCas, &[Through, Around, Only, Back]),
        ];
        let designs =
            |(tool, modes): (_, &'static [_])| modes.iter().map(move |&mode| Self { tool, mode });
        modes.into_iter().flat_map(designs)
    }

    /// Whether losing the cache device can lose data.
    pub fn holds_dirty_data(self) -> bool {
        matches!(self.mode, Mode::Back | Mode::Only)
    }

    pub(crate) fn copies_chunks(self) -> bool {
        self.tool == Tool::Lvmcache && self.mode != Mode::Only
    }

    /// Whether it does anything for the trace that a plainer mode of its tool does not.
    pub(crate) fn is_useful(self, facts: &TraceFacts) -> bool {
        match (facts.mix.reads > 0, facts.mix.writes > 0) {
            (_, false) => self.mode == Mode::Through,
            (false, _) => self.holds_dirty_data(),
            _ => true,
        }
    }

    /// Why the real cache could not do for this trace what its model does, if so.
    pub(crate) fn exclusion(self, facts: &TraceFacts) -> Option<String> {
        let (block, block_size) = (facts.block.bytes(), Setting::BlockSize);
        Some(match (self.tool, self.mode) {
            (Tool::Lvmcache, Mode::Only) if ![Bytes::SECTOR, Bytes::kib(4)].contains(&block) => {
                format!("dm-writecache was left out, as it needs a {block_size} of 512 or 4KiB")
            }
            (Tool::Lvmcache, Mode::Only) if facts.is_unaligned && block > Bytes::SECTOR => format!(
                "dm-writecache was left out, as it refuses requests for part of a block; give \
                 {block_size} 512 to include it"
            ),
            _ if !block.0.is_power_of_two() || block > LARGEST_LINE => {
                format!("the caches need a {block_size} that is a power of two, of at most 64KiB")
            }
            _ => return None,
        })
    }

    /// How much shorter and longer than the model's the real waits have been, as shares. These are
    /// the usual errors in docs/linux-caches.md. Open CAS was never measured, and gets the widest.
    pub(crate) fn model_error(self) -> [f64; 2] {
        match (self.tool, self.mode) {
            (Tool::Bcache, _) => [0.03, 0.03],
            (Tool::Lvmcache, Mode::Only) => [0.05, 0.03],
            (Tool::Lvmcache, _) => [0.03, 0.12],
            (Tool::OpenCas, _) => [0.05, 0.12],
        }
    }

    pub(crate) fn smallest(self) -> Bytes {
        match self.tool {
            Tool::Lvmcache => EXTENT,
            // Its manual suggests no bucket below 128 KiB.
            Tool::Bcache => Bytes::kib(128) * FEWEST_BUCKETS,
            // OCF refuses a smaller device.
            Tool::OpenCas => Bytes::mib(40),
        }
    }

    /// The tool's own word for the mode.
    pub(crate) fn mode_setting(self) -> &'static str {
        match (self.tool, self.mode) {
            (Tool::OpenCas, Mode::Through) => "wt",
            (Tool::OpenCas, Mode::Around) => "wa",
            (Tool::OpenCas, Mode::Back) => "wb",
            (Tool::OpenCas, Mode::Only) => "wo",
            (_, Mode::Through) => "writethrough",
            (_, Mode::Around) => "writearound",
            (_, Mode::Back | Mode::Only) => "writeback",
        }
    }
}

impl fmt::Display for Mode {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Through => "write-through",
            Self::Around => "write-around",
            Self::Back => "write-back",
            Self::Only => "write-only",
        })
    }
}

impl fmt::Display for Tool {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Lvmcache => "lvmcache",
            Self::Bcache => "bcache",
            Self::OpenCas => "Open CAS",
        })
    }
}

impl fmt::Display for Design {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.tool, self.mode) {
            (Tool::Lvmcache, Mode::Only) => out.write_str("lvmcache (dm-writecache)"),
            (Tool::Lvmcache, mode) => write!(out, "lvmcache (dm-cache), {mode}"),
            (tool, mode) => write!(out, "{tool}, {mode}"),
        }
    }
}

impl Candidate {
    /// With the tool's defaults, for all devices.
    pub(crate) fn new(design: Design, size: Bytes, block: BlockSize) -> Self {
        Self {
            design,
            size,
            block,
            tuning: Tuning::default(),
            left_out: 0,
        }
    }

    pub(crate) fn at(self, size: Bytes) -> Self {
        Self { size, ..self }
    }

    /// The chunk of dm-cache, the block of dm-writecache, bcache's bucket or Open CAS's line.
    pub(crate) fn unit(self) -> Bytes {
        let chosen = self.tuning.unit.unwrap_or_default();
        let least = |most: u64| Bytes(self.size.0.div_ceil(most).next_power_of_two()).max(chosen);
        match (self.design.tool, self.design.mode) {
            (Tool::Lvmcache, Mode::Only) => self.block.bytes(),
            (Tool::Lvmcache, _) => least(MOST_CHUNKS).max(SMALLEST_CHUNK),
            (Tool::Bcache, _) => BUCKET.min(Bytes(1 << (self.size.0 / FEWEST_BUCKETS).ilog2())),
            (Tool::OpenCas, _) => least(MOST_LINES)
                .max(self.block.bytes())
                .clamp(SMALLEST_LINE, LARGEST_LINE),
        }
    }

    /// The space that it gives to a block that has no neighbours in it.
    pub(crate) fn allocation(self) -> Bytes {
        match self.design.tool {
            Tool::Bcache => self.block.bytes(),
            _ => self.unit(),
        }
    }

    pub(crate) fn caches(self, device: &DeviceFacts) -> bool {
        device.index >= u64::BITS as usize || self.left_out >> device.index & 1 == 0
    }

    /// The cache's own part of its policy. What it does not name has the tool's default.
    fn cache_policy(self, bucket: bool) -> String {
        let (mode, kib) = (self.design.mode_setting(), self.unit().0 / 1024);
        match (self.design.tool, self.design.mode) {
            (Tool::Lvmcache, Mode::Only) => "dm-writecache".to_owned(),
            (Tool::Lvmcache, _) => format!("dm-cache:mode={mode}:block_size={kib}KiB"),
            (Tool::Bcache, _) if bucket => format!("bcache:cache_mode={mode}:bucket_size={kib}KiB"),
            (Tool::Bcache, _) => format!("bcache:cache_mode={mode}"),
            (Tool::OpenCas, _) => format!("open-cas:cache-mode={mode}:cache-line-size={kib}"),
        }
    }

    fn for_its_devices(self, policy: String) -> String {
        let left_out = (0..u64::BITS).filter(|index| self.left_out >> index & 1 == 1);
        let left_out: Vec<_> = left_out.map(|index| format!("#{index}")).collect();
        if left_out.is_empty() {
            return policy;
        }
        format!("{policy}+bypass:device={}", left_out.join("/"))
    }

    /// The policy that models it.
    pub(crate) fn policy(self) -> String {
        self.for_its_devices(self.cache_policy(true) + &self.tuning.parameters(self.design))
    }

    /// The policy and size that stand for it on a sample of one request in `factor`, where it has
    /// about `size`.
    pub(crate) fn shrunk(self, size: Bytes, factor: u64, facts: &TraceFacts) -> (String, Bytes) {
        if factor == 1 {
            return (self.policy(), self.size);
        }
        // Left to itself, bcache's model shrinks its buckets to keep enough of them.
        let policy = self.cache_policy(false)
            + &self.tuning.parameters(self.design)
            + &self.tuning.shrunk(self.design, factor, facts);
        let size = self.block.size_of(self.block.fit(size));
        (self.for_its_devices(policy), size.max(self.allocation()))
    }

    /// What its scripts build.
    pub(crate) fn setup(self, facts: &TraceFacts) -> CacheSetup {
        let policy = self.cache_policy(true) + &self.tuning.parameters(self.design);
        let mut setup = CacheSetup::new(policy, self.size);
        setup.block_size = self.block;
        setup.mirrored = self.design.holds_dirty_data();
        setup.origins = facts.devices.iter().filter(|d| self.caches(d)).count();
        setup
    }

    /// The flash that it takes. Dirty data should be on a mirror.
    pub(crate) fn flash(self) -> Bytes {
        self.size * (1 + u64::from(self.design.holds_dirty_data()))
    }
}

impl fmt::Display for Candidate {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} of {}", self.size, self.design)?;
        match self.tuning.describe(self.design, self.unit())[..] {
            [] => Ok(()),
            ref settings => write!(out, ", with {}", settings.join(" and ")),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn unit(tool: Tool, size: &str) -> Bytes {
        let (mode, block) = (Mode::Back, BlockSize::DEFAULT);
        let (design, size) = (Design { tool, mode }, size.parse().unwrap());
        Candidate::new(design, size, block).unit()
    }

    #[test]
    fn chunks_and_buckets_keep_within_the_tools_limits() {
        // 64 GiB is 1,048,576 chunks of 64 KiB.
        let chunks = ["4MiB", "60GiB", "64GiB", "1TiB"].map(|size| unit(Tool::Lvmcache, size));
        assert_eq!(chunks, [64, 64, 128, 2048].map(Bytes::kib));
        let buckets = ["128MiB", "508MiB", "512MiB", "1TiB"].map(|size| unit(Tool::Bcache, size));
        assert_eq!(buckets, [128, 256, 512, 512].map(Bytes::kib));
        let lines = ["40MiB", "2047GiB", "2TiB", "4TiB"].map(|size| unit(Tool::OpenCas, size));
        assert_eq!(lines, [4, 4, 8, 16].map(Bytes::kib));
    }
}
