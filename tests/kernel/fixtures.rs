//! Devices and mounts that are made for one test, and removed when they are dropped.

use std::fs;
use std::ops::{Deref, Sub};
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};

use tempfile::{NamedTempFile, TempDir};

pub(crate) const MIB: u64 = 1 << 20;

/// Runs a shell script that must succeed, and returns its stdout.
#[track_caller]
pub(crate) fn sh(script: &str) -> String {
    let output = Command::new("sh").args(["-ec", script]).output().unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "`{script}` failed: {errors}");
    String::from_utf8_lossy(&output.stdout).trim().to_owned()
}

/// Runs a shell script when it is dropped, even by a failing test.
pub(crate) struct Undo(pub(crate) String);

impl Drop for Undo {
    fn drop(&mut self) {
        let status = Command::new("sh").args(["-c", &self.0]).status();
        if !status.is_ok_and(|status| status.success()) {
            eprintln!("could not clean up: {}", self.0);
        }
    }
}

#[track_caller]
pub(crate) fn wait_until(what: &str, mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !holds() {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// The kernel's own account of a device, from its `stat` file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Counters {
    pub(crate) reads: u64,
    pub(crate) bytes_read: u64,
    /// Write-zeroes and submitted flushes count as writes.
    pub(crate) writes: u64,
    pub(crate) bytes_written: u64,
    pub(crate) discards: u64,
    pub(crate) bytes_discarded: u64,
}

impl Counters {
    pub(crate) fn ios(&self) -> u64 {
        self.reads + self.writes + self.discards
    }

    pub(crate) fn bytes(&self) -> [u64; 3] {
        [self.bytes_read, self.bytes_written, self.bytes_discarded]
    }
}

impl Sub for Counters {
    type Output = Self;

    fn sub(self, earlier: Self) -> Self {
        Self {
            reads: self.reads - earlier.reads,
            bytes_read: self.bytes_read - earlier.bytes_read,
            writes: self.writes - earlier.writes,
            bytes_written: self.bytes_written - earlier.bytes_written,
            discards: self.discards - earlier.discards,
            bytes_discarded: self.bytes_discarded - earlier.bytes_discarded,
        }
    }
}

/// A block device, which displays as its path.
pub(crate) struct Disk {
    pub(crate) name: String,
}

impl std::fmt::Display for Disk {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "/dev/{}", self.name)
    }
}

impl Disk {
    fn sysfs(&self, name: &str) -> String {
        format!("/sys/class/block/{}/{name}", self.name)
    }

    /// Fields are numbered from 1, as in the kernel's iostats documentation.
    fn stat(&self, field: usize) -> u64 {
        let stat = fs::read_to_string(self.sysfs("stat")).unwrap();
        let field = stat.split_whitespace().nth(field - 1);
        field.unwrap().parse().unwrap()
    }

    pub(crate) fn counters(&self) -> Counters {
        Counters {
            reads: self.stat(1),
            bytes_read: self.stat(3) * 512,
            writes: self.stat(5),
            bytes_written: self.stat(7) * 512,
            discards: self.stat(12),
            bytes_discarded: self.stat(14) * 512,
        }
    }

    /// Whether it is request-based, and not bio-based.
    pub(crate) fn has_requests(&self) -> bool {
        fs::exists(self.sysfs("mq")).unwrap()
    }

    /// Whether it is made of other devices. Its counters then count the pieces of a split bio.
    pub(crate) fn is_volume(&self) -> bool {
        fs::read_dir(self.sysfs("slaves")).is_ok_and(|mut members| members.next().is_some())
    }

    pub(crate) fn merges(&self) -> u64 {
        self.stat(2) + self.stat(6)
    }

    pub(crate) fn in_flight(&self) -> u64 {
        self.stat(9)
    }

    /// Flush commands that the driver got.
    pub(crate) fn device_flushes(&self) -> u64 {
        self.stat(16)
    }

    /// Changes a queue setting until the result is dropped: a loop device keeps its settings.
    pub(crate) fn tune(&self, setting: &str, value: &str) -> Undo {
        let path = self.sysfs(&format!("queue/{setting}"));
        let before = fs::read_to_string(&path).unwrap();
        // The scheduler in use is the one in brackets.
        let before = before.split(['[', ']']).nth(1).unwrap_or(before.trim());
        fs::write(&path, value).unwrap();
        Undo(format!("echo {before} > {path}"))
    }
}

/// A request-based device over a sparse file.
pub(crate) struct Loop {
    disk: Disk,
    _detach: Undo,
    pub(crate) backing: NamedTempFile,
}

impl Loop {
    pub(crate) fn in_memory(size: u64) -> Self {
        Self::in_folder("/dev/shm", size)
    }

    pub(crate) fn in_folder(folder: impl Into<PathBuf>, size: u64) -> Self {
        let backing = NamedTempFile::with_prefix_in("blklab-test-", folder.into()).unwrap();
        backing.as_file().set_len(size).unwrap();
        let file = backing.path().display();
        let path = sh(&format!("losetup --find --show --partscan '{file}'"));
        // Where udev runs, it reads each new device.
        sh("udevadm settle || true");
        let name = path.trim_start_matches("/dev/").to_owned();
        Self {
            disk: Disk { name },
            _detach: Undo(format!("losetup --detach {path}")),
            backing,
        }
    }

    /// Needs no partition table, which not every kernel can parse.
    pub(crate) fn add_partition(&self, number: u32, start: u64, size: u64) -> Disk {
        let (disk, start, size) = (&self.disk, start / 512, size / 512);
        sh(&format!(
            "addpart {disk} {number} {start} {size}; udevadm settle || true"
        ));
        let name = format!("{}p{number}", disk.name);
        Disk { name }
    }
}

impl Deref for Loop {
    type Target = Disk;

    fn deref(&self) -> &Disk {
        &self.disk
    }
}

/// A bio-based device.
pub(crate) struct Zram {
    disk: Disk,
    _remove: Undo,
}

impl Zram {
    /// Why this machine will not make one, if it will not. Only a read adds a device.
    pub(crate) fn refusal() -> Option<String> {
        let error = fs::File::open("/sys/class/zram-control/hot_add").err()?;
        Some(format!("cannot make a zram device: {error}"))
    }

    pub(crate) fn new(size: u64) -> Self {
        let number = sh("cat /sys/class/zram-control/hot_add");
        let remove = Undo(format!(
            "echo {number} > /sys/class/zram-control/hot_remove"
        ));
        let name = format!("zram{number}");
        sh(&format!(
            "echo {size} > /sys/block/{name}/disksize; udevadm settle || true"
        ));
        Self {
            disk: Disk { name },
            _remove: remove,
        }
    }
}

impl Deref for Zram {
    type Target = Disk;

    fn deref(&self) -> &Disk {
        &self.disk
    }
}

/// A mounted file system.
pub(crate) struct Mount {
    _unmount: Undo,
    folder: TempDir,
}

impl Mount {
    /// A new ext4 that does no I/O of its own accord.
    pub(crate) fn ext4(disk: &Disk) -> Self {
        sh(&format!(
            "mkfs.ext4 -qF -E lazy_itable_init=0,lazy_journal_init=0 {disk}"
        ));
        Self::with(&format!("-o noatime {disk}"))
    }

    pub(crate) fn tmpfs(size: u64) -> Self {
        Self::with(&format!("-t tmpfs -o size={size} none"))
    }

    fn with(arguments: &str) -> Self {
        let folder = TempDir::with_prefix("blklab-test-").unwrap();
        let path = folder.path().display();
        sh(&format!("mount {arguments} {path}"));
        Self {
            // A loop device lets go of its backing file a moment after it is detached.
            _unmount: Undo(format!("umount --lazy {path}")),
            folder,
        }
    }

    pub(crate) fn path(&self) -> String {
        self.folder.path().display().to_string()
    }

    /// Writes everything out, and holds up all further writes until the result is dropped.
    pub(crate) fn freeze(&self) -> Undo {
        sh(&format!("fsfreeze --freeze {}", self.path()));
        Undo(format!("fsfreeze --unfreeze {}", self.path()))
    }
}
