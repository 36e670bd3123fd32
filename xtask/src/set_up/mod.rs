//! Runs the advice's scripts as they are printed, with Debian's LVM, bcache-tools, mdadm and udev.
//! The guest boots several times on the same disks, and `job.sh` says what it does each time.

mod cases;
mod settings;

use std::fs::{self, File};
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use blklab_base::Bytes;

use self::cases::{CASES, Case};
use crate::guest::{Guest, Series};
use crate::project;

const MODULES: &str =
    "virtio_scsi sd_mod crc32c_generic ext4 bcache dm-cache-smq dm-writecache raid1";
const PROGRAMS: &str = "awk basename blkid blockdev cat chmod cp cut dd depmod dirname dmesg \
    dmsetup echo env false find findmnt head id ln ls lsblk md5sum mke2fs mktemp modprobe numfmt realpath rm \
    rmdir sed seq setsid sleep sort stat tail tar tr truncate umount uname uniq wc wipefs xargs";
const PACKAGED_PROGRAMS: [(&str, &str); 6] = [
    ("bcache-tools", "usr/sbin/bcache-super-show"),
    ("bcache-tools", "usr/sbin/make-bcache"),
    ("lvm2", "sbin/lvm"),
    ("mdadm", "sbin/mdadm"),
    ("thin-provisioning-tools", "usr/sbin/pdata_tools"),
    ("udev", "bin/udevadm"),
];
/// Each package, and the files under /lib that the guest has from it.
const PACKAGED_FILES: [(&str, &str); 6] = [
    (
        "bcache-tools",
        "udev/bcache-register udev/probe-bcache udev/bcache-keep-symlinks \
         udev/rules.d/69-bcache.rules",
    ),
    (
        "dmsetup",
        "udev/rules.d/55-dm.rules udev/rules.d/60-persistent-storage-dm.rules \
         udev/rules.d/95-dm-notify.rules",
    ),
    (
        "libdevmapper-event1.02.1",
        "x86_64-linux-gnu/libdevmapper-event.so.1.02.1",
    ),
    (
        "lvm2",
        "udev/rules.d/56-lvm.rules udev/rules.d/69-lvm.rules",
    ),
    (
        "mdadm",
        "udev/rules.d/01-md-raid-creating.rules udev/rules.d/63-md-raid-arrays.rules \
         udev/rules.d/64-md-raid-assembly.rules",
    ),
    (
        "udev",
        "udev/scsi_id udev/rules.d/50-udev-default.rules udev/rules.d/60-block.rules \
         udev/rules.d/60-persistent-storage.rules",
    ),
];
const ORIGIN: Bytes = Bytes::mib(64);

/// A step of `job.sh`, and the drives that each case has in it, beside its disks.
type Boot = (&'static str, &'static [&'static str]);

const BOOTS: [Boot; 4] = [
    ("boot_first", &["fast", "fast2"]),
    ("boot_after_power_cut", &["fast", "fast2", "new"]),
    ("boot_without_cache", &["new", "newer"]),
    ("boot_last", &["new", "newer"]),
];
const QUICK_BOOTS: [Boot; 2] = [
    ("quick_first", &["fast", "fast2"]),
    ("quick_last", &["fast", "fast2"]),
];

/// Run the advice's set-up, undo and recovery scripts on real caches, in a guest
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cargo xtask set-up\n  cargo xtask set-up --quick bcache-back")]
pub(crate) struct Args {
    /// Only these cases
    #[arg(value_parser = CASES.map(|case| case.0))]
    cases: Vec<String>,
    /// Only set up, reboot and undo
    #[arg(long)]
    quick: bool,
}

impl Args {
    pub(crate) fn run(self) -> Result<()> {
        let scratch = tempfile::TempDir::with_prefix("blklab-set-up-")?;
        let is_wanted = |name| self.cases.is_empty() || self.cases.iter().any(|case| case == name);
        let numbers = (0..CASES.len()).filter(|&number| is_wanted(CASES[number].0));
        let cases = numbers.map(Case::new);
        let cases = cases.collect::<Result<Vec<_>>>()?;
        let boots: &[_] = if self.quick { &QUICK_BOOTS } else { &BOOTS };
        for (number, step) in boots.iter().enumerate() {
            boot(*step, number == 0, &cases, scratch.path())?;
        }

        let headings = ["Case", "Size", "Mirrored", "Settings as modelled"];
        let mut table = project::markdown_table(&headings);
        for case in &cases {
            let read =
                |when| fs::read_to_string(scratch.path().join(format!("kept/{}.{when}", case.id)));
            if let Ok(step) = read("failed") {
                bail!("{} failed in {}; see above", case.name, step.trim());
            }
            let (built, rebooted) = (read("built")?, read("rebooted")?);
            let count = settings::compare(case, &built).context(case.name)?;
            ensure!(
                built == rebooted,
                "{}: a reboot changed\n{built}to\n{rebooted}",
                case.name
            );
            table.add_row([
                case.name.to_owned(),
                case.cache.cache_bytes.to_string(),
                if case.is_mirrored() { "yes" } else { "no" }.to_owned(),
                count.to_string(),
            ]);
        }
        println!("{table}");
        Ok(())
    }
}

fn boot((step, drives): Boot, is_first: bool, cases: &[Case], scratch: &Path) -> Result<()> {
    let mut guest = debian_guest()?;
    let mut attach = |name: &str, size: Bytes, sector: u64| -> Result<()> {
        let file = scratch.join(name);
        if !file.exists() {
            File::create(&file)?.set_len(size.0)?;
        }
        let file = file.display();
        let drive = format!("id={name},file={file},if=none,format=raw,cache.no-flush=on");
        let sectors = format!("logical_block_size={sector},physical_block_size={sector}");
        let device = format!("scsi-hd,drive={name},serial={name},{sectors}");
        guest.qemu(&["-drive", &drive, "-device", &device]);
        Ok(())
    };
    attach("shared-small", Bytes::mib(6), 512)?;
    if is_first {
        attach("shared-used", Bytes::mib(4096), 512)?;
        attach("shared-4k", Bytes::mib(4096), 4096)?;
    }
    let mut job = format!("{}start\n", include_str!("job.sh"));
    for case in cases {
        for number in 1..=case.disks {
            attach(&format!("{}-slow{number}", case.id), ORIGIN, 512)?;
        }
        let is_used = |drive: &&&str| case.is_mirrored() || ["fast", "new"].contains(drive);
        for drive in drives.iter().filter(is_used) {
            // The least that is asked for must do, and a larger drive must not make a larger cache.
            let is_larger = *drive == "fast2" || case.name == "bcache-settings";
            let size = case.drive_size()? + Bytes::mib(32) * u64::from(is_larger);
            attach(&format!("{}-{drive}", case.id), size, 512)?;
        }
        job += &format!("try {step} {}\n", case.arguments());
    }
    for case in cases {
        for (name, script) in case.scripts() {
            let file = scratch.join("script");
            fs::write(&file, script)?;
            guest.copy(&file, format!("cases/{}/{name}", case.name))?;
        }
    }
    let kept = scratch.join("kept");
    for entry in fs::read_dir(&kept).into_iter().flatten() {
        let entry = entry?;
        guest.copy(&entry.path(), Path::new("kept").join(entry.file_name()))?;
    }
    guest.run(&format!("{job}finish\n"), &kept)
}

fn debian_guest() -> Result<Guest> {
    let words = |text: &'static str| text.split_whitespace().collect::<Vec<_>>();
    let mut guest = Guest::new(Series::Linux6_12, &words(MODULES))?;
    guest.add_programs(&words(PROGRAMS))?;
    for (package, path) in PACKAGED_PROGRAMS {
        guest.add_packaged(package, path)?;
    }
    for (package, paths) in PACKAGED_FILES {
        for path in words(paths) {
            guest.add_packaged_in_place(package, &format!("lib/{path}"))?;
        }
    }
    guest.qemu(&["-device", "virtio-scsi-pci"]);
    Ok(guest)
}
