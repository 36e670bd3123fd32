//! The shell scripts that set a cache up, remove it, and recover from its failure. They are only
//! ever printed.
//!
//! They name no device. Each is a shell variable that must be set first, so a script that is pasted
//! in haste stops before it has run anything, and nothing from a trace can reach one.
//! `cargo xtask set-up` runs them in a guest.

mod bcache;
mod lvm;
mod open_cas;
mod settings;
mod template;
#[cfg(test)]
mod tests;

use blklab_base::{BlockSize, Bytes, SettingError};
use serde::{Deserialize, Serialize};

use self::settings::Settings;
use self::template::Template;

/// md's label, up to the mirrored data.
const MIRROR_HEADER: Bytes = Bytes::mib(4);
/// Far more than any drive, and small enough that no sum here or in a shell overflows.
const LARGEST: Bytes = Bytes(1 << 56);

/// A cache to build on a real machine.
///
/// ```
/// use blklab_advisor::CacheSetup;
///
/// let mut setup = CacheSetup::new("dm-cache:mode=writeback:block_size=512KiB", "200GiB".parse()?);
/// setup.mirrored = true;
/// assert!(setup.needs()?.drive_bytes > setup.cache_bytes);
/// println!("{}", setup.scripts()?.set_up.join("\n"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CacheSetup {
    /// The policy that models it, with its settings: `bcache`, `dm-cache`, `dm-writecache` or
    /// `open-cas`.
    pub policy: String,
    /// The size that was modelled.
    pub cache_bytes: Bytes,
    /// The block size that was modelled, which is dm-writecache's.
    pub block_size: BlockSize,
    /// Whether it is on two drives, in RAID 1.
    pub mirrored: bool,
    /// How many devices share it.
    pub origins: usize,
}

/// What a [`CacheSetup`] takes of its machine. Its script checks both.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Needs {
    /// The least size of each drive, with metadata and labels.
    pub drive_bytes: Bytes,
    /// The RAM that it keeps for itself.
    pub host_memory_bytes: Bytes,
}

/// The lines of POSIX shell scripts. Each starts with comments that say which variables to set.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Scripts {
    /// Builds the cache.
    pub set_up: Vec<String>,
    /// Removes a cache that works.
    pub undo: Vec<String>,
    /// Brings the volume back when the cache has failed.
    pub recover: Vec<String>,
    /// Replaces one drive of the mirror. It is empty if there is none.
    pub replace_drive: Vec<String>,
    /// Whether such scripts have been run against the real tool.
    pub tested: bool,
}

/// What one tool adds to the scripts.
struct Recipe {
    /// How the names of its files under `sh/` start.
    family: &'static str,
    template: Template,
    set_up_tools: &'static str,
    other_tools: &'static str,
    modules: &'static str,
    holds_dirty_data: bool,
    /// The size of the device that the tool is given, which may be a mirror.
    device_bytes: Bytes,
    memory: Bytes,
}

impl CacheSetup {
    /// A cache for one device, on one drive, with blocks of 4 KiB.
    pub fn new(policy: impl Into<String>, cache_bytes: Bytes) -> Self {
        Self {
            policy: policy.into(),
            cache_bytes,
            block_size: BlockSize::DEFAULT,
            mirrored: false,
            origins: 1,
        }
    }

    /// Fails if the real tool cannot build the cache as it was modelled.
    pub fn needs(&self) -> Result<Needs, SettingError> {
        Ok(self.needs_of(&self.recipe()?))
    }

    /// Fails if the real tool cannot build the cache as it was modelled.
    pub fn scripts(&self) -> Result<Scripts, SettingError> {
        let recipe = self.recipe()?;
        let common = self.template(&recipe);
        let script = |file: &str, variables: &[&[String]], tools: &str| {
            let variables = variables.concat();
            let example = joined(&variables, " ", |name| format!("{name}=..."));
            let required = joined(&variables, " ", |name| format!(r#""${{{name}:?}}""#));
            let mdadm = self.mirrored.then_some("mdadm");
            let tools = tools.split_whitespace().chain(mdadm);
            let tools: Vec<_> = tools.chain(["lsblk", "udevadm", "wipefs"]).collect();
            let mut template = common.clone();
            template
                .value("example", example)
                .value("required", required)
                .value("tools", tools.join(" "))
                .script(file)
        };
        let origins = match recipe.family {
            "lvm" => vec!["VG".to_owned(), "LV".to_owned()],
            _ => self.disks(),
        };
        let file = |job| format!("{}-{job}", recipe.family);
        let replace = || script("replace-drive", &[&["GOOD".into(), "NEW".into()]], "");
        Ok(Scripts {
            set_up: script(
                &file("set-up"),
                &[&origins, &self.drives()],
                recipe.set_up_tools,
            ),
            undo: script(&file("undo"), &[&origins], recipe.other_tools),
            recover: script(&file("recover"), &[&origins], recipe.other_tools),
            replace_drive: self.mirrored.then(replace).unwrap_or_default(),
            tested: recipe.family != "cas",
        })
    }

    fn recipe(&self) -> Result<Recipe, SettingError> {
        if self.origins == 0 || !(Bytes(1)..=LARGEST).contains(&self.cache_bytes) {
            let problem = "a cache needs a device to serve, and a size that a drive can have";
            return Err(SettingError::new(problem));
        }
        let mut settings = Settings::parse(&self.policy)?;
        let recipe = match settings.part {
            "bcache" => bcache::recipe(self, &mut settings),
            "dm-cache" => lvm::dm_cache(self, &mut settings),
            "dm-writecache" => lvm::dm_writecache(self, &mut settings),
            "open-cas" => open_cas::recipe(self, &mut settings),
            _ => Err(settings::no_tool(&self.policy)),
        }?;
        settings.finish().map(|()| recipe)
    }

    fn needs_of(&self, recipe: &Recipe) -> Needs {
        Needs {
            drive_bytes: recipe.device_bytes + MIRROR_HEADER * u64::from(self.mirrored),
            host_memory_bytes: round_up(recipe.memory, Bytes::mib(1)),
        }
    }

    /// The recipe's values, and those that all tools share. Of two for one key, the first counts.
    fn template(&self, recipe: &Recipe) -> Template {
        let (needs, disks) = (self.needs_of(recipe), self.disks());
        let quoted = |names: &[String]| joined(names, " ", |name| format!(r#""${name}""#));
        let (noun, the_disks) = match self.origins {
            1 => ("disk", "a disk".to_owned()),
            count => ("disks", format!("{count} disks")),
        };
        let (loss, raid) = if self.mirrored {
            ("both drives of the cache have failed", " raid1")
        } else {
            ("the cache's drive has failed", "")
        };
        let mut template = recipe.template.clone();
        template
            .flag("mirrored", self.mirrored)
            .flag("dirty", recipe.holds_dirty_data)
            .value("cache_bytes", self.cache_bytes.0)
            .value("cache_size", self.cache_bytes)
            .value("drive_bytes", needs.drive_bytes.0)
            // In full, since a rounded size may be too small.
            .value("drive_size", format!("{} MiB", needs.drive_bytes.0 >> 20))
            .value("memory_mib", needs.host_memory_bytes.0 >> 20)
            .value("mirror_header", MIRROR_HEADER.0)
            .value("modules", format!("{}{raid}", recipe.modules))
            .value("drives", quoted(&self.drives()))
            .value("origins", quoted(&disks))
            .value("first_origin", quoted(&disks[..1]))
            .value("origin_names", disks.join(", "))
            .value("disk_noun", noun)
            .value("disks", the_disks)
            .value("loss", loss);
        template
    }

    fn drives(&self) -> Vec<String> {
        let names = &["FAST", "FAST2"][..=usize::from(self.mirrored)];
        names.iter().map(|&name| name.to_owned()).collect()
    }

    fn disks(&self) -> Vec<String> {
        match self.origins {
            1 => vec!["SLOW".to_owned()],
            count => (1..=count).map(|number| format!("SLOW{number}")).collect(),
        }
    }
}

fn joined(names: &[String], separator: &str, word: impl Fn(&String) -> String) -> String {
    names.iter().map(word).collect::<Vec<_>>().join(separator)
}

fn round_up(size: Bytes, unit: Bytes) -> Bytes {
    unit * size.0.div_ceil(unit.0)
}
