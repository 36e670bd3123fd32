//! What every pace has in common.

use blklab_base::trace::Request;
use blklab_base::{Disclosure, Nanos, TaskId};
use blklab_policy::Event;

use crate::Error;
use crate::timed::event_loop::EventLoop;
use crate::timed::machine::Arrival;

/// Runs the event loop from one request to the next.
pub(crate) trait Pacer: Send {
    /// Takes the trace's next request. Its time counts from the first one's, and never falls.
    /// `arrival` is complete but for `due` and `token`.
    fn offer(
        &mut self,
        record: &Request,
        arrival: Arrival,
        events: &mut EventLoop,
    ) -> Result<(), Error>;

    /// Takes the trace's next disclosure, which comes straight after the request before it.
    fn disclose(
        &mut self,
        task: Option<TaskId>,
        what: Disclosure,
        events: &mut EventLoop,
    ) -> Result<(), Error> {
        disclose_now(task, what, events)
    }

    /// Sees the last requests through, and returns when the workload was done.
    fn finish(&mut self, events: &mut EventLoop) -> Result<Nanos, Error> {
        events.run_down_to(0)?;
        Ok(events.now())
    }

    /// The first task of each trace that ran side by side, and when that trace was done.
    fn ends(&self) -> Vec<(TaskId, Nanos)> {
        Vec::new()
    }
}

/// Tells the policies of a disclosure now.
pub(super) fn disclose_now(
    task: Option<TaskId>,
    what: Disclosure,
    events: &mut EventLoop,
) -> Result<(), Error> {
    if events.is_stopped() {
        return Ok(());
    }
    if let Disclosure::Hint(extent) = what {
        events.machine.attach_disk_of(extent);
    }
    events.notify_all(Event::Disclosure(task, what))
}

/// A recorded time, when the trace is played `speed` times as fast.
#[inline]
pub(super) fn sped_up(time: Nanos, speed: f64) -> Nanos {
    // Floating point would round the times of a long trace.
    if speed == 1.0 {
        return time;
    }
    std::hint::cold_path();
    Nanos((time.0 as f64 / speed) as u64)
}
