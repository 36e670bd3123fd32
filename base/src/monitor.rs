//! How a long job reports to its caller, and is cancelled.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::{Diagnostic, Error, ErrorKind, Result};

/// What a job tells its [`Monitor`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// An activity, such as `replaying`, has started or got further.
    #[non_exhaustive]
    Progress {
        /// What is being done.
        activity: &'static str,
        /// How much of it is done, from 0 to 1, if that is known.
        share: Option<f64>,
        /// How much of the whole job is done. It differs from `share` if the job is divided into
        /// [parts](Monitor::part).
        overall: Option<f64>,
    },
    /// The activity has ended, in success or not.
    Finished(&'static str),
    /// A line for the user about what is happening.
    Notice(&'a str),
    /// A warning that no result will carry.
    Warning(&'a Diagnostic),
    /// From now on the job has something to finish before it ends, such as dirty blocks on a real
    /// disk. The caller should stop it through the monitor, and not kill it.
    CleanupNeeded,
}

type Listener = dyn Fn(Event<'_>) -> ControlFlow<()> + Send + Sync;

/// Passes a job's events to a callback, which can stop the job. The default ignores them.
#[derive(Clone, Default)]
pub struct Monitor {
    listener: Option<Arc<Listener>>,
    stop: Arc<AtomicBool>,
    /// The shares of the whole job that come before this part of it, and after.
    before: f64,
    after: f64,
}

impl Monitor {
    /// Calls `listener` with each event, from any thread. Returning `Break` stops the job.
    pub fn new(listener: impl Fn(Event<'_>) -> ControlFlow<()> + Send + Sync + 'static) -> Self {
        Self {
            listener: Some(Arc::new(listener)),
            ..Self::default()
        }
    }

    /// The same, stopped by `flag`.
    pub fn stopped_by(self, flag: Arc<AtomicBool>) -> Self {
        Self { stop: flag, ..self }
    }

    /// For a part of the work, during which the share of all of it that is done goes through
    /// `shares`. Each activity in the part covers all of that range, so divide it further if there
    /// are several. The shares should follow the time that the parts are expected to take.
    pub fn part(&self, shares: Range<f64>) -> Self {
        Self {
            before: self.overall(shares.start),
            after: 1.0 - self.overall(shares.end),
            ..self.clone()
        }
    }

    fn overall(&self, share: f64) -> f64 {
        self.before + (1.0 - self.before - self.after) * share
    }

    /// Reports nothing, and stops when this one does.
    pub fn silent(&self) -> Self {
        Self::default().stopped_by(self.stop.clone())
    }

    /// Setting this stops the job, from any thread or a signal handler.
    pub fn stop_flag(&self) -> &Arc<AtomicBool> {
        &self.stop
    }

    /// Fails with [`ErrorKind::Stopped`] once the job has been asked to stop.
    pub fn check(&self) -> Result<()> {
        if self.stop.load(Ordering::Relaxed) {
            return Err(Error::new(ErrorKind::Stopped, "stopped before the end"));
        }
        Ok(())
    }

    /// Reports `event`.
    pub fn send(&self, event: Event<'_>) {
        if self
            .listener
            .as_ref()
            .is_some_and(|listener| listener(event).is_break())
        {
            self.stop.store(true, Ordering::Relaxed);
        }
    }

    /// Reports the start of `activity`, which ends when the value is dropped.
    pub fn begin(&self, activity: &'static str) -> Activity<'_> {
        let activity = Activity {
            monitor: self,
            name: activity,
        };
        activity.set(None);
        activity
    }
}

/// A part of a job that is under way.
pub struct Activity<'a> {
    monitor: &'a Monitor,
    name: &'static str,
}

impl Activity<'_> {
    /// Reports that `share` of it is done, from 0 to 1.
    pub fn set(&self, share: Option<f64>) {
        self.monitor.send(Event::Progress {
            activity: self.name,
            share,
            overall: share.map(|share| self.monitor.overall(share)),
        });
    }
}

impl Drop for Activity<'_> {
    fn drop(&mut self) {
        self.monitor.send(Event::Finished(self.name));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_of_parts_add_up_to_the_whole() {
        let (sender, seen) = std::sync::mpsc::channel();
        let monitor = Monitor::new(move |event| {
            if let Event::Progress { share, overall, .. } = event {
                sender.send(share.zip(overall)).unwrap();
            }
            ControlFlow::Continue(())
        });
        let last_quarter = monitor.part(0.5..1.0).part(0.5..1.0);
        last_quarter.begin("working").set(Some(0.5));
        assert_eq!(seen.try_iter().last(), Some(Some((0.5, 0.875))));
    }

    #[test]
    fn the_callback_can_stop_the_job() {
        let monitor = Monitor::new(|event| match event {
            Event::Progress { share, .. } if share > Some(0.5) => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        });
        let (activity, silent) = (monitor.begin("working"), monitor.silent());
        activity.set(Some(0.5));
        assert!(monitor.check().is_ok());
        activity.set(Some(0.6));
        assert_eq!(silent.check().unwrap_err().kind(), ErrorKind::Stopped);
    }
}
