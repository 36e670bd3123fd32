//! Records assets/documents.blt: SQLite, short of memory, on a volume that is capped as a cloud's are.
//!
//! The volume is a loop device over a file that `qemu-storage-daemon` serves through FUSE, behind
//! the throttle with which QEMU limits a guest's disk.

use std::fmt::Write;
use std::fs::{self, File};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use blklab_base::Bytes;
use blklab_tracefile::{Batch, BltWriter, ReadOptions};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use crate::project::{self, Blklab};

const DESCRIPTION: &str = "four SQLite clients that read and edit 60 kB documents, with 64 MiB of \
                           memory for a 4 GiB table, on ext4 on a sparse 4 TB loop device that \
                           QEMU's throttle holds to 300 I/Os a second";
const MEMORY: Bytes = Bytes::mib(64);
const VOLUME: Bytes = Bytes(4_000_000_000_000);
const IOPS: u32 = 300;
const CLIENTS: u64 = 4;
/// Each fills one of the database's pages of 64 KiB.
const DOCUMENTS: u32 = 65_536;
const DOCUMENT_BYTES: u32 = 60_000;
/// The newest documents, and their share of the traffic. The rest goes to any document.
const CURRENT: u32 = DOCUMENTS / 5;
const CURRENT_SHARE: f64 = 0.95;
const EDITS: f64 = 0.02;

/// Record the demo's trace afresh (needs root, sqlite3, qemu-storage-daemon and 5 GiB in TMPDIR)
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo xtask demo-capture --output /tmp/documents.blt")]
pub(crate) struct Args {
    /// Where to write it [default: assets/documents.blt]
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// How many statements each client runs
    #[arg(long, default_value_t = 16_000)]
    statements: u32,
}

/// A command to run on the way out, whatever happens.
struct Undo(Command);

impl Drop for Undo {
    fn drop(&mut self) {
        if let Err(error) = project::run(&mut self.0) {
            eprintln!("could not clean up: {error:#}");
        }
    }
}

fn command(program: &str, options: &str, last: &Path) -> Command {
    let mut command = Command::new(program);
    command.args(options.split_whitespace()).arg(last);
    command
}

/// Mounts the file system on `file` at `folder`, and returns its loop device.
fn mount(file: &Path, folder: &Path) -> Result<(PathBuf, [Undo; 2])> {
    // Direct, so that the backing file's pages are not charged to the database's memory.
    let device = project::output(&mut command("losetup", "-f --show --direct-io=on", file))?;
    let device = PathBuf::from(device.trim());
    let detach = Undo(command("losetup", "--detach", &device));
    project::run(command("mount", "-o noatime,noinit_itable", &device).arg(folder))?;
    Ok((device, [Undo(command("umount", "", folder)), detach]))
}

/// Serves `image` at the file `slow`, at no more than [`IOPS`].
fn throttle(image: &Path, slow: &Path) -> Result<Undo> {
    File::create(slow)?;
    let pid_file = slow.with_extension("pid");
    let (image, slow) = (image.display(), slow.display());
    let mut daemon = command("qemu-storage-daemon", "--daemonize --pidfile", &pid_file);
    for (option, value) in [
        (
            "--object",
            format!("throttle-group,id=cap,x-iops-total={IOPS}"),
        ),
        (
            "--blockdev",
            format!("file,node-name=image,filename={image},cache.no-flush=on"),
        ),
        (
            "--blockdev",
            "throttle,node-name=slow,throttle-group=cap,file=image".to_owned(),
        ),
        (
            "--export",
            format!("fuse,id=slow,node-name=slow,mountpoint={slow},writable=on"),
        ),
    ] {
        daemon.args([option, &value]);
    }
    project::run(&mut daemon)?;
    // It unmounts the file as it ends.
    let end = r#"pid=$(cat "$0") && kill "$pid" && while [ -e "$0" ]; do sleep 0.1; done"#;
    let mut stop = Command::new("sh");
    stop.args(["-c", end]).arg(pid_file);
    Ok(Undo(stop))
}

/// Has FUSE send the server of `file` one read or write at a time. QEMU 7.2 puts a request that comes
/// while another is held by the throttle over the data of that one.
fn serialize(file: &Path) -> Result<()> {
    let control = file.with_extension("control");
    fs::create_dir(&control)?;
    project::run(&mut command("mount", "-t fusectl fusectl", &control))?;
    let _unmount = Undo(command("umount", "", &control));
    let connection = libc::minor(file.metadata()?.dev());
    Ok(fs::write(
        control.join(format!("{connection}/max_background")),
        "1",
    )?)
}

impl Args {
    pub(crate) fn run(self) -> Result<()> {
        ensure!(crate::process::is_root(), "recording needs root");
        let blklab = Blklab::build()?;
        let scratch = tempfile::tempdir()?;
        let [image, slow, folder, raw] =
            ["image", "slow", "mount", "raw.blt"].map(|name| scratch.path().join(name));
        File::create(&image)?.set_len(VOLUME.0)?;
        fs::create_dir(&folder)?;
        let layout = "-q -b 4096 -T largefile4 -J size=128 -E lazy_itable_init=1";
        project::run(&mut command("mkfs.ext4", layout, &image))?;
        let database = folder.join("documents.db");
        let filling = mount(&image, &folder)?;
        project::output(command("sqlite3", "-bail", &database).arg(schema()))?;
        drop(filling);

        let _throttle = throttle(&image, &slow)?;
        serialize(&slow)?;
        let (device, _mounted) = mount(&slow, &folder)?;
        let cgroup = memory_cgroup()?;
        let _remove = Undo(command("rmdir", "", &cgroup.folder));
        fs::write(cgroup.folder.join(cgroup.limit_file), MEMORY.0.to_string())?;
        let clients = r#"echo $$ > "$0/cgroup.procs" && database=$1 && shift &&
            printf '%s\0' "$@" | xargs -0 -P0 -I{} sqlite3 -bail "$database" '.read {}'"#;
        let mut recorder = blklab.command(["record", "-d"]);
        recorder.arg(device).arg("-o").arg(&raw);
        recorder.args(["--", "sh", "-c", clients]);
        recorder.arg(&cgroup.folder).arg(&database);
        for client in 0..CLIENTS {
            let script = scratch.path().join(format!("{client}.sql"));
            fs::write(&script, statements(client, self.statements)?)?;
            recorder.arg(script);
        }
        project::run(&mut recorder)?;

        let default = || project::root().join("assets/documents.blt");
        publish(&raw, &self.output.unwrap_or_else(default))
    }
}

fn schema() -> String {
    format!(
        "PRAGMA page_size = 65536;
         PRAGMA journal_mode = OFF;
         CREATE TABLE documents (id INTEGER PRIMARY KEY, version INTEGER, body BLOB);
         INSERT INTO documents
             SELECT value, 2, zeroblob({DOCUMENT_BYTES}) FROM generate_series(1, {DOCUMENTS});
         PRAGMA journal_mode = WAL;"
    )
}

/// One client's work, which it does as fast as the volume lets it.
fn statements(client: u64, count: u32) -> Result<String> {
    let mut random = Pcg64::seed_from_u64(client);
    let mut sql = ".output /dev/null
        PRAGMA busy_timeout = 600000;
        PRAGMA synchronous = FULL;
        PRAGMA wal_autocheckpoint = 100;\n"
        .to_owned();
    for _ in 0..count {
        let is_current = random.random_bool(CURRENT_SHARE);
        let among = if is_current { CURRENT } else { DOCUMENTS };
        let id = DOCUMENTS - (f64::from(among) * random.random::<f64>().powi(2)) as u32;
        let statement = if random.random_bool(EDITS) {
            "UPDATE documents SET version = version + 1"
        } else {
            "SELECT length(body) FROM documents"
        };
        writeln!(sql, "{statement} WHERE id = {id};")?;
    }
    Ok(sql)
}

struct Cgroup {
    folder: PathBuf,
    limit_file: &'static str,
}

fn memory_cgroup() -> Result<Cgroup> {
    let memberships = fs::read_to_string("/proc/self/cgroup")?;
    let version_1 = (memberships.lines()).find_map(|line| line.split_once(":memory:"));
    let (parent, limit_file) = match version_1 {
        Some((_, own)) => (
            format!("/sys/fs/cgroup/memory{own}"),
            "memory.limit_in_bytes",
        ),
        None => ("/sys/fs/cgroup".to_owned(), "memory.max"),
    };
    let folder = Path::new(&parent).join(format!("blklab-demo-{}", std::process::id()));
    fs::create_dir(&folder).with_context(|| format!("cannot create {}", folder.display()))?;
    Ok(Cgroup { folder, limit_file })
}

/// Copies every record as it is, under a header that does not name the host.
fn publish(raw: &Path, output: &Path) -> Result<()> {
    let mut source = ReadOptions::default().open_path(raw)?;
    let mut header = source.header().clone();
    header.host = None;
    header.details = vec![("workload".to_owned(), DESCRIPTION.to_owned())];
    let mut writer = BltWriter::new(Vec::new(), &header)?;
    let mut batch = Batch::default();
    while source.read(&mut batch)? {
        ensure!(batch.notes.is_empty(), "I/Os were lost; record it again");
        writer.write(&batch)?;
    }
    let bytes = writer.finish()?;
    fs::write(output, &bytes).with_context(|| format!("cannot write {}", output.display()))?;
    println!("wrote {}, {}", output.display(), Bytes(bytes.len() as u64));
    Ok(())
}
