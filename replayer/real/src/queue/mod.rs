//! Commands in flight, by either of two methods.

mod pool;
mod ring;

use std::io;
use std::sync::Arc;
use std::time::Duration;

use blklab_base::{Bytes, Op, Setting};
use blklab_disks::Command;

use self::pool::Pool;
use self::ring::Ring;
use crate::buffer::Buffer;
use crate::error::Trying;
use crate::medium::Medium;
use crate::{Error, IoMethod};

/// Waking from a sleep takes about this long, so the end of a wait is spent polling.
const POLLING: Duration = Duration::from_micros(60);
/// Threads that are started beforehand, so that no command's latency includes that.
const READY_THREADS: usize = 32;
/// The size of the buffers that stay pinned in the kernel, and how many there may be. A larger
/// command hardly notices being pinned anew, and a user may by default lock only 8 MiB.
const PINNED_SIZE: Bytes = Bytes::kib(32);
const MOST_PINNED: usize = 128;

/// A command, with all that must live until it completes.
pub(crate) struct Job {
    pub(crate) tag: usize,
    pub(crate) medium: Arc<Medium>,
    pub(crate) command: Command,
    /// As long as the command if that moves data, and otherwise empty.
    pub(crate) buffer: Buffer,
}

/// A job, and how many bytes it moved.
type Done = (Job, io::Result<usize>);

trait Method: Send {
    fn push(&mut self, job: Job) -> io::Result<()>;

    /// Waits for up to `timeout`, and may return sooner with nothing.
    fn wait(&mut self, timeout: Duration) -> io::Result<Option<Done>>;

    /// Readies `buffers` for many commands, if it can. It is called once.
    fn register(&mut self, _buffers: &mut [Buffer]) {}
}

/// Dropping it waits for all that is in flight.
pub(crate) struct Queue {
    method: Box<dyn Method>,
    /// The buffers that no job has: those that are registered, and the others.
    pinned: Vec<Buffer>,
    spare: Vec<Buffer>,
}

impl Queue {
    /// The method to use, and a warning if that is second best.
    pub(crate) fn choose(wanted: Option<IoMethod>) -> Result<(IoMethod, Option<String>), Error> {
        let Some(wanted) = wanted else {
            return Ok(match Ring::new(1) {
                Ok(_) => (IoMethod::Uring, None),
                Err(error) => {
                    let warning = format!(
                        "io_uring is not available ({error}), so threads issue the I/O, which adds \
                         to each latency"
                    );
                    (IoMethod::Threads, Some(warning))
                }
            });
        };
        Self::new(wanted, 1).map(|_| (wanted, None))
    }

    pub(crate) fn new(method: IoMethod, depth: usize) -> Result<Self, Error> {
        let mut method: Box<dyn Method> = match method {
            IoMethod::Uring => Box::new(Ring::new(depth).trying(format_args!(
                "use io_uring (try {io} threads)",
                io = Setting::Io
            ))?),
            IoMethod::Threads => {
                let pool = Pool::new(depth.min(READY_THREADS), None);
                Box::new(pool.trying("start the I/O threads")?)
            }
        };
        let mut pinned: Vec<_> = (0..depth.min(MOST_PINNED))
            .map(|_| Buffer::default())
            .collect();
        pinned
            .iter_mut()
            .for_each(|buffer| buffer.resize(PINNED_SIZE));
        method.register(&mut pinned);
        pinned.retain(|buffer| buffer.registered.is_some());
        Ok(Self {
            method,
            pinned,
            spare: Vec::new(),
        })
    }

    /// A buffer of `length` with arbitrary contents, for a job of this queue.
    pub(crate) fn buffer(&mut self, length: Bytes) -> Buffer {
        let pinned = self.pinned.pop_if(|_| length <= PINNED_SIZE);
        let mut buffer = pinned.or_else(|| self.spare.pop()).unwrap_or_default();
        buffer.resize(length);
        buffer
    }

    /// Takes back the buffer of a job that has ended.
    pub(crate) fn recycle(&mut self, buffer: Buffer) {
        match buffer.registered {
            Some(_) => self.pinned.push(buffer),
            None => self.spare.push(buffer),
        }
    }

    /// Every command passes here, so none can stray outside what the user has allowed.
    pub(crate) fn push(&mut self, job: Job) -> Result<(), Error> {
        let (command, medium) = (&job.command, &job.medium);
        if command.span.end() > medium.capacity || command.op != Op::Read && !medium.writable {
            let stray = io::Error::other("that is outside what was allowed, and a bug in blklab");
            return Err(stray).trying(job.describe());
        }
        self.method.push(job).trying("submit a command")
    }

    /// A job that has wholly succeeded, if one completes within `timeout`. It may return sooner.
    pub(crate) fn wait(&mut self, timeout: Duration) -> Result<Option<Job>, Error> {
        let Some((job, moved)) = self.method.wait(timeout).trying("wait for a command")? else {
            return Ok(None);
        };
        match moved {
            Ok(moved) if moved == job.buffer.len() => Ok(Some(job)),
            Ok(moved) => Err(io::Error::other(format!(
                "only {moved} bytes were transferred, so the target is full, failing or has shrunk"
            )))
            .trying(job.describe()),
            Err(error) => Err(error).trying(job.describe()),
        }
    }
}

impl Job {
    fn describe(&self) -> String {
        let (Command { op, span, .. }, name) = (self.command, &self.medium.name);
        let (length, offset) = (span.length.0, span.offset.0);
        match op {
            Op::Flush => format!("flush {name}"),
            Op::WriteZeroes => format!("zero {length} bytes at offset {offset} of {name}"),
            _ => format!("{op} {length} bytes at offset {offset} of {name}"),
        }
    }
}
