//! The arguments that choose modelled disks.

use std::ffi::OsStr;
use std::num::NonZeroU16;

use blklab_base::Bytes;
use blklab_disks::DiskModel;
use blklab_engine::{Array, DataPaths, ModelledDisks, Storage};

use crate::failure;

pub(crate) const DEFAULT_DISK: &str = "hdd";
pub(crate) const DEFAULT_STRIPE: Bytes = Bytes::kib(64);

#[derive(clap::Args)]
#[command(next_help_heading = "Modelled disks")]
pub(crate) struct DiskArgs {
    /// `none` to count hits only, a preset (hdd, ssd, nvme and more), `linear:startup=T:transfer=T`
    /// or a TOML file [default: hdd]
    #[arg(long, value_name = "MODEL")]
    pub(crate) disk: Option<String>,
    /// Stripe the trace's devices over this many disks [default: one disk for each device]
    #[arg(long, value_name = "N")]
    disks: Option<NonZeroU16>,
    /// How much goes to each of the --disks in turn [default: 64KiB]
    #[arg(long, value_name = "SIZE", requires = "disks")]
    stripe: Option<Bytes>,
    /// Put the cache on a modelled device, such as `ssd` [default: memory, where a hit takes no time]
    #[arg(long, value_name = "MODEL")]
    cache_disk: Option<String>,
    /// Let only this many disks transfer data at once [default: no limit]
    #[arg(long, value_name = "N")]
    data_paths: Option<NonZeroU16>,
    /// Make a miss cross its data path twice: into the cache, and then to the request
    #[arg(long, requires = "data_paths")]
    no_fetch_bypass: bool,
}

pub(crate) fn parse_model(text: &str) -> anyhow::Result<DiskModel> {
    DiskModel::parse(text).map_err(|error| match error.is_usage() {
        true => failure::usage(error),
        false => error.into(),
    })
}

impl DiskArgs {
    fn name(&self) -> &str {
        self.disk.as_deref().unwrap_or(DEFAULT_DISK)
    }

    /// The models as they were named, which may be by a path.
    pub(crate) fn models(&self) -> impl Iterator<Item = &OsStr> {
        self.disk.iter().chain(&self.cache_disk).map(OsStr::new)
    }

    pub(crate) fn storage(&self) -> anyhow::Result<Storage> {
        if self.name() == "none" {
            if self.disks.is_some() || self.cache_disk.is_some() || self.data_paths.is_some() {
                let message =
                    "--disks, --cache-disk and --data-paths need a disk model; drop --disk none";
                return Err(failure::usage(message));
            }
            return Ok(Storage::None);
        }
        let stripe = self.stripe.unwrap_or(DEFAULT_STRIPE);
        if stripe == Bytes::ZERO {
            return Err(failure::usage(
                "--stripe is zero; give a size such as 64KiB",
            ));
        }
        let mut disks = ModelledDisks::from(parse_model(self.name())?);
        disks.array = self.disks.map(|count| Array::new(count, stripe));
        disks.cache_device = self.cache_disk.as_deref().map(parse_model).transpose()?;
        let paths = |count| DataPaths::new(count, !self.no_fetch_bypass);
        disks.data_paths = self.data_paths.map(paths);
        Ok(Storage::Modelled(Box::new(disks)))
    }

    /// The disks in a few words, for the head of a report.
    pub(crate) fn describe(&self, storage: &Storage) -> String {
        let mut text = self.name().to_owned();
        if let Storage::Modelled(disks) = storage
            && let Some(array) = disks.array
        {
            text += &format!(" x {}", array.disks);
        }
        if let Some(device) = &self.cache_disk {
            text += &format!(", cache on {device}");
        }
        if let Some(count) = self.data_paths {
            let plural = if count.get() == 1 { "" } else { "s" };
            text += &format!(", {count} data path{plural}");
        }
        if self.no_fetch_bypass {
            text += " without fetch bypass";
        }
        text
    }
}
