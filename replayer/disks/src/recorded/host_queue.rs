//! Whether commands waited in the host for a device that was full, and in what order they left.
//!
//! If so, the engine's own queue can play that part, and only the device's part is fitted.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use blklab_base::Nanos;

use super::chooser::{Candidate, Choice, Chooser};
use super::excerpts::{Excerpt, Timed};
use super::features::History;
use crate::Discipline;

/// The least share of all latency that must have been spent waiting for a full device.
const LEAST_SHARE: f64 = 0.05;
/// How many waiting commands a scheduler is taken to choose among.
const WINDOW: usize = 256;
/// Bounds the work when a trace's latencies are absurd.
const MOST_WAITING: usize = 16 * WINDOW;
/// How many of its choices are looked at.
const CHOICES: usize = 8192;
/// Fewer say nothing of its order.
const FEWEST_CHOICES: usize = 64;
/// The share of them that a discipline must foretell.
const LEAST_FORETOLD: f64 = 0.9;
/// A busy device that completes commands faster than this has no arm to share.
const QUICKEST_ARM: Nanos = Nanos::millis(1);

#[derive(Clone, Debug, PartialEq)]
pub(super) struct HostQueue {
    /// How many commands the device took at once.
    pub(super) depth: usize,
    pub(super) order: Discipline,
    /// Takes the place of `order`, if no discipline explains the recording.
    pub(super) chooser: Option<Chooser>,
}

fn by_issue(excerpt: &Excerpt) -> Vec<Timed> {
    let mut commands = excerpt.commands.clone();
    commands.sort_by_key(|command| command.issued);
    commands
}

impl HostQueue {
    pub(super) fn find(excerpts: &[Excerpt]) -> Option<Self> {
        // The time spent queueing by the commands that brought the device to each depth.
        let (mut queued, mut latency) = (Vec::<f64>::new(), 0.0);
        for excerpt in excerpts {
            let mut ends = BinaryHeap::new();
            for command in by_issue(excerpt) {
                while ends
                    .peek()
                    .is_some_and(|Reverse(end)| *end <= command.issued)
                {
                    ends.pop();
                }
                queued.resize(queued.len().max(ends.len() + 1), 0.0);
                queued[ends.len()] += (command.issued - command.submitted).0 as f64;
                latency += (command.end - command.submitted).0 as f64;
                ends.push(Reverse(command.end));
            }
        }
        // Coarse clocks make a few commands seem to overlap, so the limit need not be the deepest.
        let at_depths = queued.iter().zip(1..);
        let (at_limit, depth) = at_depths.max_by(|a, b| a.0.total_cmp(b.0))?;
        let is_limit =
            *at_limit > latency * LEAST_SHARE && *at_limit > queued.iter().sum::<f64>() / 2.0;
        is_limit.then(|| Self::new(depth, excerpts, |_| true))
    }

    fn new(depth: usize, excerpts: &[Excerpt], allows: fn(Discipline) -> bool) -> Self {
        let (order, foretold) = nearest_discipline(excerpts);
        let explains = foretold >= LEAST_FORETOLD && allows(order);
        Self {
            depth,
            order: if explains { order } else { Discipline::Fifo },
            chooser: (!explains).then(|| chooser(excerpts)),
        }
    }

    /// A hard disk queues commands inside, where a trace does not see them wait. This takes it that
    /// each started when the one before had ended, and gives the excerpts with those times. It is
    /// `None` if the device was too quick for that, or if few commands would have waited.
    pub(super) fn inside(excerpts: &[Excerpt]) -> Option<(Self, Vec<Excerpt>)> {
        let mut excerpts = excerpts.to_vec();
        let (mut queued, mut latency, mut service, mut count) = (0.0, 0.0, 0.0, 0.0);
        for excerpt in &mut excerpts {
            let mut by_end: Vec<_> = excerpt.commands.iter_mut().collect();
            by_end.sort_by_key(|command| command.end);
            let mut free = Nanos::ZERO;
            for command in by_end {
                command.issued = command
                    .submitted
                    .max(std::mem::replace(&mut free, command.end));
                latency += (command.end - command.submitted).0 as f64;
                if command.issued > command.submitted {
                    queued += (command.issued - command.submitted).0 as f64;
                    service += (command.end - command.issued).0 as f64;
                    count += 1.0;
                }
            }
        }
        let is_slow = service >= count * QUICKEST_ARM.0 as f64;
        (is_slow && queued > latency * LEAST_SHARE).then(|| {
            let is_fifo = |order| order == Discipline::Fifo;
            (Self::new(1, &excerpts, is_fifo), excerpts)
        })
    }

    /// Moves each command's submission to when the device had room for it. Any delay after that
    /// is not the queue's doing, and so counts as service.
    pub(super) fn remove_from(excerpt: &Excerpt) -> Excerpt {
        let mut ends: Vec<Nanos> = excerpt.commands.iter().map(|command| command.end).collect();
        ends.sort_unstable();
        let mut commands = by_issue(excerpt);
        for command in &mut commands {
            let ended = ends.partition_point(|end| *end <= command.issued);
            let submitted = excerpt
                .commands
                .partition_point(|c| c.submitted <= command.issued);
            command.others = Some(submitted.saturating_sub(ended + 1) as u32);
            if let Some(last) = ends[..ended].last() {
                command.submitted = command.submitted.max(*last);
            }
        }
        Excerpt {
            commands,
            is_cut: excerpt.is_cut,
        }
    }
}

/// Visits each of the first [`CHOICES`] times that several transfers waited. It is given the device's
/// history, the waiting transfers with the oldest first, and the position of the one that was issued.
fn visit_choices(excerpts: &[Excerpt], mut visit: impl FnMut(&History, &[Timed], usize)) {
    let mut choices = 0;
    for excerpt in excerpts {
        let mut arrivals = excerpt
            .commands
            .iter()
            .filter(|c| c.kind.transfers())
            .peekable();
        let (mut history, mut waiting) = (History::new(), Vec::<Timed>::new());
        for issued in by_issue(excerpt).iter().filter(|c| c.kind.transfers()) {
            while let Some(next) = arrivals.next_if(|next| next.submitted <= issued.issued) {
                waiting.push(*next);
            }
            if waiting.len() > MOST_WAITING {
                break;
            }
            let is_issued =
                |other: &Timed| (other.issued, other.span) == (issued.issued, issued.span);
            let Some(position) = waiting.iter().position(is_issued) else {
                continue;
            };
            // One that came as the device was already free for it had no rival.
            if waiting.len() > 1 && position < WINDOW && waiting[0].submitted < issued.issued {
                visit(&history, &waiting[..waiting.len().min(WINDOW)], position);
                choices += 1;
                if choices == CHOICES {
                    return;
                }
            }
            waiting.remove(position);
            history.follow(issued.span);
        }
    }
}

/// The discipline that foretells the most of the choices, and the share of them that it does.
fn nearest_discipline(excerpts: &[Excerpt]) -> (Discipline, f64) {
    const ORDERS: [Discipline; 3] = [Discipline::Fifo, Discipline::Sstf, Discipline::CScan];
    let (mut right, mut choices) = ([0_u32; ORDERS.len()], 0_u32);
    visit_choices(excerpts, |history, waiting, chosen| {
        let head = history.head().0;
        let rank = |command: &Timed| {
            let offset = command.span.offset.0;
            [
                command.submitted.0,
                offset.abs_diff(head),
                offset.wrapping_sub(head),
            ]
        };
        choices += 1;
        for (order, right) in right.iter_mut().enumerate() {
            let own = rank(&waiting[chosen])[order];
            *right += u32::from(waiting.iter().all(|other| own <= rank(other)[order]));
        }
    });
    let best = (0..ORDERS.len()).min_by_key(|order| Reverse(right[*order]));
    let best = best.unwrap_or_default();
    let is_known = choices as usize >= FEWEST_CHOICES;
    let share = if is_known {
        f64::from(right[best]) / f64::from(choices)
    } else {
        1.0
    };
    (ORDERS[best], share)
}

fn chooser(excerpts: &[Excerpt]) -> Chooser {
    let mut window = 0;
    visit_choices(excerpts, |_, _, chosen| window = window.max(chosen + 1));
    // As in a replay, a command's age counts from when it was first among those to choose from.
    let (mut choices, mut offered) = (Vec::new(), Vec::<Nanos>::new());
    visit_choices(excerpts, |history, waiting, chosen| {
        let (waiting, now) = (
            &waiting[..waiting.len().min(window)],
            waiting[chosen].issued,
        );
        offered.resize(waiting.len(), now);
        let candidate = |(command, since): (&Timed, &Nanos)| {
            let waited = now.saturating_sub(command.submitted.max(*since));
            Candidate::new(history, command.kind, command.span, waited)
        };
        let candidates = waiting.iter().zip(&offered).map(candidate).collect();
        choices.push(Choice { candidates, chosen });
        offered.remove(chosen);
    });
    Chooser::fit(window, &choices)
}
