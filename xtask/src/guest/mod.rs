//! An emulated machine on one of Debian's kernels. It has no network, and sees nothing of the host
//! but the copies of programs and files that it is given.

mod debian;

use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

use self::debian::Kernel;
pub(crate) use self::debian::Series;
use crate::process::on_one_core;
use crate::project;

/// What the host needs, each with the Debian package that has it.
pub(crate) const PROGRAMS: &[(&str, &str)] = &[
    ("qemu-system-x86_64", "qemu-system-x86"),
    ("busybox", "busybox-static"),
    ("cpio", "cpio"),
    ("depmod", "kmod"),
    ("dmsetup", "dmsetup"),
    ("blktrace", "blktrace"),
    ("fio", "fio"),
    ("taskset", "util-linux"),
];
const INIT_PROGRAMS: [&str; 6] = ["busybox", "grep", "mkdir", "mount", "sh", "sync"];
const INIT_MODULES: [&str; 2] = ["virtio_pci", "virtio_blk"];
/// A guest that hangs prints why and ends, but a busy host is no reason to doubt its timer.
/// The last three only spare the emulator some work.
const BOOT_OPTIONS: &str = "console=ttyS0 loglevel=1 panic=-1 softlockup_panic=1 no_timer_check \
                            mitigations=off init_on_alloc=0 cryptomgr.notests";
/// With a thread for each processor, QEMU can hang a kernel that is switching a tracepoint.
const EMULATION: &str = "tcg,thread=single";
const TIME_LIMIT: &str = "1h";

pub(crate) struct Guest {
    kernel: Kernel,
    scratch: TempDir,
    qemu_args: Vec<String>,
}

impl Guest {
    /// It loads `modules` as it starts.
    pub(crate) fn new(series: Series, modules: &[&str]) -> Result<Self> {
        let needs = project::missing_packages(PROGRAMS);
        ensure!(needs.is_empty(), "a guest needs {}", needs.join(", "));
        let mut guest = Self {
            kernel: Kernel::fetch(series)?,
            scratch: TempDir::with_prefix("blklab-guest-")?,
            qemu_args: Vec::new(),
        };
        for folder in ["dev", "proc", "sys", "tmp", "run", "out"] {
            fs::create_dir_all(guest.inside(folder))?;
        }
        let modules = [&INIT_MODULES, modules].concat();
        let mut order = String::new();
        for file in guest.kernel.module_files(&modules)? {
            let name = file.file_name().unwrap_or_default().to_string_lossy();
            guest.copy(&file, format!("modules/{name}"))?;
            order += &format!("{name}\n");
        }
        guest.write("modules/order", &order)?;
        guest.write("init", include_str!("init.sh"))?;
        fs::set_permissions(guest.inside("init"), fs::Permissions::from_mode(0o755))?;
        guest.add_programs(&INIT_PROGRAMS)?;
        guest.add_disk("out", "virtio-blk-pci,serial=blklab-out")?;
        Ok(guest)
    }

    fn inside(&self, place: impl AsRef<Path>) -> PathBuf {
        let place = place.as_ref();
        let relative = place.strip_prefix("/").unwrap_or(place);
        self.scratch.path().join("root").join(relative)
    }

    pub(crate) fn write(&self, place: &str, text: &str) -> Result<()> {
        Ok(fs::write(self.inside(place), text)?)
    }

    pub(crate) fn copy(&self, file: &Path, place: impl AsRef<Path>) -> Result<()> {
        let copy = self.inside(place);
        if !copy.exists() {
            fs::create_dir_all(copy.parent().unwrap_or(&copy))?;
            fs::copy(file, copy).with_context(|| format!("cannot copy {}", file.display()))?;
        }
        Ok(())
    }

    /// Copies `program` to `place`, with its libraries.
    pub(crate) fn add_program(&self, program: &Path, place: impl AsRef<Path>) -> Result<()> {
        self.copy(program, place)?;
        // It fails for a static program, which needs none.
        let libraries = Command::new("ldd").arg(program).output()?.stdout;
        let libraries = String::from_utf8_lossy(&libraries);
        let mut paths = libraries.split_whitespace().filter(|w| w.starts_with('/'));
        paths.try_for_each(|library| self.copy(library.as_ref(), library))
    }

    /// Copies these of the host's programs.
    pub(crate) fn add_programs(&self, names: &[&str]) -> Result<()> {
        names.iter().try_for_each(|name| {
            let program = project::find_program(name);
            let program = program.with_context(|| format!("a guest needs `{name}`"))?;
            self.add_program(&program, format!("bin/{name}"))
        })
    }

    /// Copies a program from a Debian package that would set up services if it were installed.
    pub(crate) fn add_packaged(&self, package: &str, path: &str) -> Result<()> {
        let name = path.rsplit('/').next().unwrap_or(path);
        self.add_program(&debian::package(package)?.join(path), format!("bin/{name}"))
    }

    /// Copies any file of such a package to where it would be installed.
    pub(crate) fn add_packaged_in_place(&self, package: &str, path: &str) -> Result<()> {
        self.add_program(&debian::package(package)?.join(path), path)
    }

    /// Attaches a blank disk of 512 MiB as QEMU's `device`.
    pub(crate) fn add_disk(&mut self, id: &str, device: &str) -> Result<()> {
        File::create(self.scratch.path().join(id))?.set_len(512 << 20)?;
        // The guest still sees a volatile cache, but the host is spared the flushes.
        let drive = format!("id={id},file={id},if=none,format=raw,discard=unmap,cache.no-flush=on");
        self.qemu(&["-drive", &drive, "-device", &format!("{device},drive={id}")]);
        Ok(())
    }

    pub(crate) fn qemu(&mut self, args: &[&str]) {
        self.qemu_args.extend(args.iter().map(|&arg| arg.into()));
    }

    /// Boots, and runs the shell script `job`. The files that it made are put in `results`.
    pub(crate) fn run(self, job: &str, results: &Path) -> Result<()> {
        self.write("job", job)?;
        let in_scratch = |program: &str| {
            let mut command = Command::new(program);
            command.current_dir(&self.scratch);
            command
        };
        let pack = "cd root && find . | cpio --create --format newc --quiet > ../initramfs";
        project::run(in_scratch("sh").args(["-c", pack]))?;

        // With its threads on two cores, QEMU 7.2's NVMe controller can stall under fio alone.
        let mut qemu = on_one_core(&in_scratch("timeout"))?;
        qemu.args(["--foreground", TIME_LIMIT, "qemu-system-x86_64"]);
        qemu.args([
            "-accel",
            EMULATION,
            "-nic",
            "none",
            "-m",
            "3G",
            "-no-reboot",
        ]);
        qemu.args(["-display", "none", "-serial", "stdio"]);
        qemu.args(["-initrd", "initramfs", "-kernel"]);
        qemu.arg(self.kernel.image()).args(&self.qemu_args);
        qemu.args(["-append", BOOT_OPTIONS]);
        let mut running = qemu.stdin(Stdio::null()).stdout(Stdio::piped()).spawn()?;
        let console = BufReader::new(running.stdout.take().context("no console")?);
        for line in console.split(b'\n').map_while(Result::ok) {
            eprintln!("{}", String::from_utf8_lossy(&line).trim_end());
        }
        let status = running.wait()?;
        ensure!(status.success(), "QEMU failed or ran too long: {status}");

        fs::create_dir_all(results)?;
        let results = results.canonicalize()?;
        let mut tar = in_scratch("tar");
        project::run(tar.args(["-xmof", "out", "-C"]).arg(&results))?;
        let passed = fs::remove_file(results.join("passed")).is_ok();
        ensure!(passed, "the guest's job failed; see its output above");
        Ok(())
    }
}
