//! A RAID array with redundancy. To the table of devices it is one disk. Inside, each member has a
//! model and a queue of its own, and `raid_map` says what each is to do.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use blklab_base::{Bytes, Flags, Nanos, Op, TaskId};
use blklab_disks::{Command, DiskModel, Drive, Place, Service, Span};

use super::counters::DiskCounters;
use super::queue::Queue;
use super::raid_map::{MemberIo, RaidMap, Step};
use super::throttle::Throttle;
use super::transfer::{Purpose, Row, Transfer, TransferState};
use crate::slab::{Handle, Slab, grown};
use crate::{DiskLimits, Tag};

/// The array takes at least so many commands for each member, so that a busy member does not leave
/// the others idle, and at most so many in all.
const DEPTH: (usize, usize) = (32, 4_096);

struct Member {
    drive: Box<dyn Drive>,
    queue: Queue,
    counters: DiskCounters,
}

/// A step of a command, from its start until its writes have completed.
#[derive(Default)]
struct Job {
    /// The index of its command's tag.
    command: usize,
    /// What it has yet to submit.
    step: Step,
    /// What its members' I/Os inherit.
    purpose: Purpose,
    task: Option<TaskId>,
    flags: Flags,
    fua: bool,
    counted: bool,
    /// When its next I/Os began to wait.
    waiting_since: Nanos,
    in_flight: usize,
    /// How many earlier jobs are changing the same parity, and the later ones that wait for it.
    blockers: usize,
    dependents: Vec<Handle>,
}

pub(super) struct RaidArray {
    map: RaidMap,
    members: Vec<Member>,
    jobs: Slab<Job>,
    /// How many jobs each command has left, by tag.
    jobs_left: Vec<usize>,
    /// The jobs that change parity, and where.
    locks: Vec<(Span, Handle)>,
    /// The members' I/Os. The row of each is its member.
    ios: Slab<Transfer>,
    /// The job of each, by index.
    owners: Vec<Handle>,
    /// The indices of those under way, by their end and then by the order of their submission.
    completions: BinaryHeap<Reverse<(Nanos, u64, usize)>>,
    submitted: u64,
    /// If they are to be logged, the I/Os that have completed, with their ends.
    completed: Option<Vec<(Transfer, Nanos)>>,
}

impl RaidArray {
    pub(super) fn new(model: &DiskModel, map: RaidMap, is_logged: bool) -> Self {
        let member = |_| {
            let drive = model.drive();
            Member {
                queue: Queue::new(DiskLimits::of_model(model, drive.as_ref()), true),
                drive,
                counters: DiskCounters::default(),
            }
        };
        Self {
            map,
            members: (0..map.members()).map(member).collect(),
            jobs: Slab::default(),
            jobs_left: Vec::new(),
            locks: Vec::new(),
            ios: Slab::default(),
            owners: Vec::new(),
            completions: BinaryHeap::new(),
            submitted: 0,
            completed: is_logged.then(Vec::new),
        }
    }

    /// How the array as a whole is to be fed.
    pub(super) fn limits(&self) -> DiskLimits {
        let (drive, (least_each, most)) = (&self.members[0].drive, DEPTH);
        let each = drive.depth().max(drive.reorder_depth()).max(least_each);
        DiskLimits::new((each * self.members.len()).min(most), None)
    }

    /// Stands for the throttles of all its members.
    pub(super) fn throttle(&self) -> Throttle {
        let drive = &self.members[0].drive;
        Throttle::new(drive.depth().max(drive.reorder_depth()), self.members.len())
    }

    pub(super) fn take_completed(&mut self) -> Vec<(Transfer, Nanos)> {
        self.completed
            .as_mut()
            .map(std::mem::take)
            .unwrap_or_default()
    }

    /// Returns when the last member has emptied its write cache.
    pub(super) fn empty_write_caches(&mut self, now: Nanos) -> Nanos {
        let members = self.members.iter_mut();
        let ends = members.map(|m| m.counters.empty_write_cache(m.drive.as_mut(), now));
        ends.fold(now, Nanos::max)
    }

    /// A track of the array is the same track of every member.
    pub(super) fn place(&self, offset: Bytes) -> Place {
        self.members[0].drive.place(offset / self.map.data_disks())
    }

    pub(super) fn counters(&self) -> impl Iterator<Item = &DiskCounters> {
        self.members.iter().map(|member| &member.counters)
    }

    /// Each member's counters. A purge is of the `whole` array, and is counted with the first.
    pub(super) fn counters_with_purges(
        &self,
        whole: &DiskCounters,
    ) -> impl Iterator<Item = DiskCounters> + use<> {
        let mut all: Vec<_> = self.counters().copied().collect();
        (all[0].purges, all[0].purged_blocks) = (whole.purges, whole.purged_blocks);
        all.into_iter()
    }

    pub(super) fn reset_counters(&mut self) {
        for member in &mut self.members {
            member.counters = DiskCounters::default();
            member.drive.take_background_work();
        }
    }

    /// Starts a command. Returns its timing only if it needs no I/O, and so is over already.
    pub(super) fn start(&mut self, now: Nanos, tag: Tag, of: &TransferState) -> Option<Service> {
        let steps = self
            .map
            .steps(of.command.op, of.command.span, |mirrors, span| {
                // Of those that are equally busy, the nearest keeps a sequential read on one member.
                let cost = |member: &usize| {
                    let queue = &self.members[*member].queue;
                    (queue.outstanding(), queue.head.0.abs_diff(span.offset.0))
                };
                mirrors.min_by_key(cost).unwrap_or(0)
            });
        if steps.is_empty() {
            return Some(Service {
                transfer_start: now,
                end: now,
            });
        }
        *grown(&mut self.jobs_left, tag.0) = steps.len();
        for step in steps {
            let job = self.jobs.claim();
            let blockers = step.parity.map_or(0, |parity| self.lock(parity, job));
            self.jobs[job] = Job {
                command: tag.0,
                step,
                purpose: of.purpose,
                task: of.task,
                flags: of.flags,
                fua: of.command.fua,
                counted: of.counted,
                waiting_since: of.submitted,
                blockers,
                ..Job::default()
            };
            if blockers == 0 {
                self.submit_next(now, job);
            }
        }
        None
    }

    /// Puts `job` behind the others that change any of `parity`, and returns how many they are.
    fn lock(&mut self, parity: Span, job: Handle) -> usize {
        let mut blockers = 0;
        for (held, holder) in &self.locks {
            if held.offset < parity.end() && parity.offset < held.end() {
                self.jobs[*holder].dependents.push(job);
                blockers += 1;
            }
        }
        self.locks.push((parity, job));
        blockers
    }

    /// Submits the reads of a job, or its writes if it has no reads left.
    fn submit_next(&mut self, now: Nanos, job: Handle) {
        let Step { reads, writes, .. } = &mut self.jobs[job].step;
        let ios = std::mem::take(if reads.is_empty() { writes } else { reads });
        self.jobs[job].in_flight = ios.len();
        for MemberIo { member, op, span } in ios {
            let (owner, queue) = (&self.jobs[job], &mut self.members[member].queue);
            let mut command = Command::new(op, span);
            command.fua = owner.fua && op == Op::Write;
            self.submitted += 1;
            let io = self.ios.claim();
            self.ios[io].state = TransferState {
                purpose: owner.purpose,
                task: owner.task,
                flags: owner.flags,
                row: Row(member as u32),
                command,
                counted: owner.counted,
                sequence: self.submitted,
                submitted: owner.waiting_since,
                writing_time_before: queue.writing_time(now),
                ..TransferState::default()
            };
            *grown(&mut self.owners, io.index()) = job;
            queue.submit(io, &mut self.ios);
            self.feed(now, member);
        }
    }

    /// Starts all that a member can take.
    fn feed(&mut self, now: Nanos, member: usize) {
        let Member {
            drive,
            queue,
            counters,
        } = &mut self.members[member];
        while let Some(handle) = queue.pick(now, Some(drive.as_mut()), &mut self.ios) {
            let io = &mut self.ios[handle].state;
            if io.counted {
                counters.started(io, now, queue.writing_time(now) - io.writing_time_before);
            }
            queue.occupy(io, now);
            io.started = Some(now);
            let end = drive.start(now, &io.command).end;
            self.completions
                .push(Reverse((end, io.sequence, handle.index())));
        }
    }

    /// Lets the members work until `deadline`. If a command completes, it stops there.
    pub(super) fn run_until(&mut self, deadline: Nanos) -> Option<(Nanos, Tag)> {
        while let Some(&Reverse((now, _, index))) = self.completions.peek()
            && now <= deadline
        {
            self.completions.pop();
            self.complete_io(now, self.ios.handle_at(index));
            if let Some(tag) = self.advance(now, self.owners[index]) {
                return Some((now, tag));
            }
        }
        None
    }

    fn complete_io(&mut self, now: Nanos, handle: Handle) {
        let io = self.ios[handle].state;
        let member = &mut self.members[io.row.index()];
        if let (Some(started), true) = (io.started, io.counted) {
            (member.counters).ended(&io, io.command.span.length, now - started);
            if let Some(completed) = &mut self.completed {
                let transfer = Transfer {
                    state: io,
                    ..Transfer::default()
                };
                completed.push((transfer, now));
            }
        }
        member.queue.remove(handle, &mut self.ios, now);
        while let Some(dependent) = self.ios[handle].dependents.pop() {
            member
                .queue
                .unblock(dependent, &mut self.ios[dependent].state);
        }
        self.ios.free(handle);
        self.feed(now, io.row.index());
    }

    /// One of a job's I/Os has completed. Returns its command if that is now complete too.
    fn advance(&mut self, now: Nanos, handle: Handle) -> Option<Tag> {
        let job = &mut self.jobs[handle];
        job.in_flight -= 1;
        if job.in_flight > 0 {
            return None;
        }
        if !job.step.writes.is_empty() {
            job.waiting_since = now;
            self.submit_next(now, handle);
            return None;
        }
        let (command, dependents) = (job.command, std::mem::take(&mut job.dependents));
        if job.step.parity.is_some() {
            self.locks.retain(|(_, holder)| *holder != handle);
        }
        self.jobs.free(handle);
        for dependent in dependents {
            self.jobs[dependent].blockers -= 1;
            if self.jobs[dependent].blockers == 0 {
                self.submit_next(now, dependent);
            }
        }
        self.jobs_left[command] -= 1;
        (self.jobs_left[command] == 0).then_some(Tag(command))
    }
}
