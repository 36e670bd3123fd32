//! The guest's disks, which are known by the serial numbers that `cargo xtask vm` gives them.

use std::fs;
use std::ops::Deref;

use crate::fixtures::{Disk, Undo, sh, wait_until};

pub(super) struct Scratch {
    disk: Disk,
    _remove: Option<Undo>,
}

fn with_serial(serial: &str) -> Disk {
    let find = || {
        let mut folders = fs::read_dir("/sys/block").unwrap().flatten();
        let has_serial = |folder: &fs::DirEntry| {
            let read = |file| fs::read_to_string(folder.path().join(file)).unwrap_or_default();
            // The paths to a multipath namespace are hidden disks with its serial number.
            let serials = ["serial", "device/serial"].map(read);
            read("hidden").trim() != "1" && serials.iter().any(|found| found.trim() == serial)
        };
        folders.find(has_serial)
    };
    wait_until(&format!("{serial} appears"), || find().is_some());
    let name = find().unwrap().file_name().into_string().unwrap();
    Disk { name }
}

fn virtio_pair() -> [Disk; 2] {
    ["blklab-virtio-a", "blklab-virtio-b"].map(with_serial)
}

impl Scratch {
    fn whole(serial: &str, has_requests: bool) -> Self {
        let disk = with_serial(serial);
        assert_eq!(disk.has_requests(), has_requests);
        Self {
            disk,
            _remove: None,
        }
    }

    pub(super) fn virtio() -> Self {
        Self::whole("blklab-virtio-a", true)
    }

    pub(super) fn nvme() -> Self {
        Self::whole("blklab-nvme", true)
    }

    /// The device that stands for all of a namespace's paths.
    pub(super) fn nvme_multipath() -> Self {
        Self::whole("blklab-multipath", false)
    }

    /// A stretch of each of two disks, neither from its start.
    pub(super) fn dm_linear() -> Self {
        let [a, b] = virtio_pair();
        let minor = sh(&format!(
            "printf '0 262144 linear {a} 2048\\n262144 262144 linear {b} 4096\\n' |
                 dmsetup create volume --noudevsync
             dmsetup info --columns --noheadings --options minor volume"
        ));
        let name = format!("dm-{minor}");
        Self {
            disk: Disk { name },
            _remove: Some(Undo("dmsetup remove --noudevsync volume".to_owned())),
        }
    }

    pub(super) fn md_raid0() -> Self {
        Self::md("--level=0 --chunk=64")
    }

    pub(super) fn md_raid1() -> Self {
        Self::md("--level=1 --assume-clean")
    }

    fn md(options: &str) -> Self {
        let ([a, b], name) = (virtio_pair(), "md0".to_owned());
        // The first to open it makes the kernel read its partition table.
        sh(&format!(
            "mdadm --create /dev/{name} --run --raid-devices=2 {options} {a} {b}
             blockdev --getsize64 /dev/{name}"
        ));
        let remove = format!("mdadm --quiet --stop /dev/{name} && mdadm --zero-superblock {a} {b}");
        Self {
            disk: Disk { name },
            _remove: Some(Undo(remove)),
        }
    }
}

impl Deref for Scratch {
    type Target = Disk;

    fn deref(&self) -> &Disk {
        &self.disk
    }
}
