//! Output files that are never left half-written, and never replace an input.

use std::fs::{self, File};
use std::io::{self, Seek};
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::path::{Path, PathBuf};

use blklab_base::{Bytes, Context, Error, Printable, Result};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{AtFlags, CWD, Mode, OFlags, linkat};
use rustix::io::Errno;
use tempfile::NamedTempFile;

use crate::identity::{FileId, InputFiles};

const PREFIX: &str = ".blklab-";
/// Before the umask.
const NEW_FILE_MODE: u32 = 0o666;

/// Where a file is written, so that it appears whole or not at all.
///
/// Until it is [committed](Self::commit) it has no name, so nothing is left however the process
/// ends. Standard output, a pipe and the like cannot be replaced, and are written as they are.
#[derive(Debug)]
pub struct Destination {
    file: File,
    /// The name that it will take, unless it is a stream.
    path: Option<PathBuf>,
}

impl Destination {
    /// Prepares to write `path`, where `-` is standard output. Refuses to write over a device or
    /// one of `inputs`, or `binary` data to a terminal.
    pub fn open(path: &Path, inputs: &[&dyn InputFiles], binary: bool) -> Result<Self> {
        let is_stdout = path == Path::new("-");
        let stdout = || io::stdout().as_fd().try_clone_to_owned().map(File::from);
        let name = Printable(&path.to_string_lossy()).to_string();
        let stdout_metadata = stdout().and_then(|file| file.metadata()).ok();
        let existing = if is_stdout {
            stdout_metadata.clone()
        } else {
            fs::metadata(path).ok()
        };
        let refuse = |what| {
            Err(Error::usage(format!(
                "{name} is {what}; name another output"
            )))
        };
        let is_input = |file| inputs.iter().any(|input| input.is_same_file(file));
        let destination = match &existing {
            Some(file) if file.is_file() && is_input(file) => return refuse("the input"),
            Some(file) if file.is_dir() => return refuse("a folder"),
            Some(file) if file.file_type().is_block_device() => return refuse("a block device"),
            // Standard output under any name, such as `/dev/stdout` redirected to a file.
            Some(file) if Some(FileId::of(file)) == stdout_metadata.as_ref().map(FileId::of) => {
                if binary && io::IsTerminal::is_terminal(&io::stdout()) {
                    return refuse("a terminal, and this format is binary");
                }
                stdout().map(Self::stream)
            }
            Some(file) if !file.is_file() => {
                File::options().write(true).open(path).map(Self::stream)
            }
            Some(file) => Self::stage(path, Some(file.permissions())),
            // A capture is private, and so is what is made from it.
            None => {
                let private = inputs.iter().any(|input| input.is_private());
                Self::stage(path, private.then(|| fs::Permissions::from_mode(0o600)))
            }
        };
        destination.with_context(|| format!("cannot write {name}"))
    }

    fn stream(file: File) -> Self {
        Self { file, path: None }
    }

    fn stage(path: &Path, permissions: Option<fs::Permissions>) -> io::Result<Self> {
        // A symbolic link stays, and the file behind it is replaced.
        let path = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let folder = folder_of(&path);
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        let file = match rustix::fs::open(folder, flags, Mode::from_raw_mode(NEW_FILE_MODE)) {
            Ok(file) => File::from(file),
            // NFS, for one, lacks such files. This one loses its name as soon as it is made.
            Err(Errno::OPNOTSUPP | Errno::ISDIR) => named_file_in(folder)?.into_file(),
            Err(error) => return Err(error.into()),
        };
        if let Some(permissions) = permissions {
            set_permissions(&file, permissions)?;
        }
        Ok(Self {
            file,
            path: Some(path),
        })
    }

    /// Where to write the content.
    pub fn file(&mut self) -> &mut File {
        &mut self.file
    }

    /// Puts the file in place, and returns its size. A stream has none.
    pub fn commit(self) -> io::Result<Option<Bytes>> {
        let Self {
            mut file,
            path: Some(path),
        } = self
        else {
            return Ok(None);
        };
        file.sync_all()?;
        let own_path = format!("/proc/self/fd/{}", file.as_raw_fd());
        let link = |name: &Path| -> io::Result<()> {
            Ok(linkat(CWD, &own_path, CWD, name, AtFlags::SYMLINK_FOLLOW)?)
        };
        // A link cannot replace a file, but a rename can.
        if link(&path).is_err() {
            let mut builder = tempfile::Builder::new();
            match builder.prefix(PREFIX).make_in(folder_of(&path), link) {
                Ok(linked) => linked.persist(&path)?,
                Err(_) => copy_into_place(&mut file, &path)?,
            }
        }
        Ok(Some(Bytes(file.metadata()?.len())))
    }
}

/// Fails as a write would if `file` is a pipe that nothing reads any more.
pub(super) fn check_reader(file: &File) -> io::Result<()> {
    let mut polled = [PollFd::new(file, PollFlags::empty())];
    let has_failed = poll(&mut polled, Some(&Timespec::default())).is_ok()
        && polled[0].revents().contains(PollFlags::ERR);
    if has_failed {
        return Err(Errno::PIPE.into());
    }
    Ok(())
}

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

fn named_file_in(folder: &Path) -> io::Result<NamedTempFile> {
    let (mut builder, mode) = (
        tempfile::Builder::new(),
        fs::Permissions::from_mode(NEW_FILE_MODE),
    );
    builder.prefix(PREFIX).permissions(mode).tempfile_in(folder)
}

fn set_permissions(file: &File, permissions: fs::Permissions) -> io::Result<()> {
    // A file system without permissions may refuse even the ones that it reports.
    if file.metadata()?.permissions() == permissions {
        Ok(())
    } else {
        file.set_permissions(permissions)
    }
}

/// For a file that cannot be given a name.
fn copy_into_place(file: &mut File, path: &Path) -> io::Result<()> {
    let mut copy = named_file_in(folder_of(path))?;
    set_permissions(copy.as_file(), file.metadata()?.permissions())?;
    file.rewind()?;
    io::copy(file, copy.as_file_mut())?;
    copy.as_file().sync_all()?;
    copy.persist(path)?;
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn a_file_that_cannot_be_linked_is_copied_into_place() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out");
        fs::write(&path, "old").unwrap();
        let mut unlinked = named_file_in(folder.path()).unwrap().into_file();
        unlinked.write_all(b"new").unwrap();
        Destination {
            file: unlinked,
            path: Some(path.clone()),
        }
        .commit()
        .unwrap();
        assert_eq!(fs::read(path).unwrap(), b"new");
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }
}
