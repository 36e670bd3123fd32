//! io_uring. Discards and zeroings go to threads, since older kernels have no discard on the ring.
#![allow(unsafe_code)]

use std::io::{self, PipeReader};
use std::os::fd::AsRawFd;
use std::time::{Duration, Instant};

use blklab_base::Op;
use io_uring::types::{Fd, FsyncFlags, SubmitArgs, Timespec};
use io_uring::{IoUring, opcode, squeue};

use super::pool::Pool;
use super::{Done, Job, Method, POLLING};
use crate::buffer::Buffer;

/// While the replay has more to issue or to complete at once, commands gather for this long to
/// share a system call.
const LONGEST_HOLD: Duration = Duration::from_micros(10);
/// Names the read that ends when a thread has finished a job.
const WAKEUP: u64 = u64::MAX;

pub(super) struct Ring {
    ring: IoUring,
    /// By tag. A job stays here, and its memory in place, until the kernel is done with it.
    jobs: Vec<Option<Job>>,
    in_flight: usize,
    unsent_since: Option<Instant>,
    threads: Pool,
    wakeup: PipeReader,
    /// The buffer into which the wake-up pipe is read. Only the kernel touches it.
    wakeup_byte: Vec<u8>,
}

impl Ring {
    pub(super) fn new(depth: usize) -> io::Result<Self> {
        let entries = depth.clamp(8, 4096) as u32;
        // From Linux 5.19, a completion need not interrupt the thread that it is for.
        let mut cooperative = IoUring::builder();
        let cooperative = cooperative.setup_coop_taskrun().setup_taskrun_flag();
        let ring = cooperative
            .build(entries)
            .or_else(|_| IoUring::new(entries))?;
        if !ring.params().is_feature_ext_arg() {
            return Err(io::Error::other("it needs Linux 5.11"));
        }
        let (wakeup, wakeup_writer) = io::pipe()?;
        Ok(Self {
            ring,
            jobs: Vec::new(),
            in_flight: 0,
            unsent_since: None,
            threads: Pool::new(0, Some(wakeup_writer))?,
            wakeup,
            wakeup_byte: vec![0],
        })
    }

    /// Submits all that has gathered, and sleeps until a completion for at most `sleep`.
    fn enter(&mut self, sleep: Option<Duration>) -> io::Result<()> {
        let entered = match sleep.map(Timespec::from) {
            Some(sleep) => {
                let arguments = SubmitArgs::new().timespec(&sleep);
                self.ring.submitter().submit_with_args(1, &arguments)
            }
            None => self.ring.submit(),
        };
        if self.ring.submission().is_empty() {
            self.unsent_since = None;
        }
        let passing = [libc::ETIME, libc::EINTR, libc::EAGAIN, libc::EBUSY].map(Some);
        match entered {
            Err(error) if !passing.contains(&error.raw_os_error()) => Err(error),
            _ => Ok(()),
        }
    }

    fn reap(&mut self) -> io::Result<Option<Done>> {
        let Some(completion) = self.ring.completion().next() else {
            return Ok(None);
        };
        self.in_flight -= 1;
        let result = completion.result();
        let moved = usize::try_from(result).map_err(|_| io::Error::from_raw_os_error(-result));
        Ok(match completion.user_data() {
            WAKEUP => moved.and_then(|_| self.threads.wait(Duration::ZERO))?,
            tag => self.jobs[tag as usize].take().map(|job| (job, moved)),
        })
    }

    /// Takes `job` over, and returns the entry that refers to it.
    fn entry_for(&mut self, mut job: Job) -> io::Result<squeue::Entry> {
        let (file, command, tag) = (Fd(job.medium.file.as_raw_fd()), job.command, job.tag);
        let length = u32::try_from(job.buffer.len()).unwrap_or(u32::MAX);
        let (data, offset) = (job.buffer.as_mut_ptr(), command.span.offset.0);
        let flags = if command.fua { libc::RWF_DSYNC } else { 0 };
        let entry = match (command.op, job.buffer.registered) {
            (Op::Read, None) => opcode::Read::new(file, data, length).offset(offset).build(),
            (Op::Read, Some(number)) => opcode::ReadFixed::new(file, data, length, number)
                .offset(offset)
                .build(),
            (Op::Write, None) => opcode::Write::new(file, data, length)
                .offset(offset)
                .rw_flags(flags)
                .build(),
            (Op::Write, Some(number)) => opcode::WriteFixed::new(file, data, length, number)
                .offset(offset)
                .rw_flags(flags)
                .build(),
            (Op::Flush, _) => opcode::Fsync::new(file).flags(FsyncFlags::DATASYNC).build(),
            _ => {
                self.threads.push(job)?;
                let read = opcode::Read::new(
                    Fd(self.wakeup.as_raw_fd()),
                    self.wakeup_byte.as_mut_ptr(),
                    1,
                );
                return Ok(read.build().user_data(WAKEUP));
            }
        };
        if self.jobs.len() <= tag {
            self.jobs.resize_with(tag + 1, || None);
        }
        if self.jobs[tag].is_some() {
            return Err(io::Error::other("its tag is still in use"));
        }
        self.jobs[tag] = Some(job);
        Ok(entry.user_data(tag as u64))
    }
}

impl Method for Ring {
    /// The kernel then need not pin a buffer's pages for each command. It refuses if that is more
    /// memory than the user may lock, and the buffers are used as they are.
    fn register(&mut self, buffers: &mut [Buffer]) {
        let range = |buffer: &mut Buffer| libc::iovec {
            iov_base: buffer.as_mut_ptr().cast(),
            iov_len: buffer.len(),
        };
        let ranges: Vec<_> = buffers.iter_mut().map(range).collect();
        // SAFETY: the kernel touches a registered range only for a command that names it, and such
        // a command's job owns the buffer. A buffer whose memory is replaced loses its number.
        if unsafe { self.ring.submitter().register_buffers(&ranges) }.is_ok() {
            for (buffer, number) in buffers.iter_mut().zip(0..) {
                buffer.registered = Some(number);
            }
        }
    }

    fn push(&mut self, job: Job) -> io::Result<()> {
        while self.ring.submission().is_full() {
            self.enter(None)?;
        }
        let entry = self.entry_for(job)?;
        // SAFETY: the entry's file and memory belong to `jobs`, `wakeup` or `wakeup_byte`. None is
        // freed or moved before its completion has been reaped, not even by a drop.
        unsafe { self.ring.submission().push(&entry) }.map_err(io::Error::other)?;
        self.in_flight += 1;
        self.unsent_since.get_or_insert_with(Instant::now);
        Ok(())
    }

    fn wait(&mut self, timeout: Duration) -> io::Result<Option<Done>> {
        let has_completions = !self.ring.completion().is_empty();
        let would_wait = !timeout.is_zero() && !has_completions;
        let is_due = |since: Instant| would_wait || since.elapsed() >= LONGEST_HOLD;
        if self.unsent_since.is_some_and(is_due) {
            // This takes time, so the caller must work out its timeout again.
            self.enter(None)?;
        } else if !has_completions {
            let sleep = timeout.checked_sub(POLLING);
            if sleep.is_some() || self.ring.submission().taskrun() {
                self.enter(sleep)?;
            }
        }
        self.reap()
    }
}

impl Drop for Ring {
    fn drop(&mut self) {
        while self.in_flight > 0 {
            if self.wait(Duration::from_secs(1)).is_err() {
                // The kernel may yet write to them.
                std::mem::forget((
                    std::mem::take(&mut self.jobs),
                    std::mem::take(&mut self.wakeup_byte),
                ));
                return;
            }
        }
    }
}
