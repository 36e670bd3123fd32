//! Shows a job's progress and notices on stderr.

use std::ops::ControlFlow;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, PoisonError};

use blklab_base::{Event, Monitor};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use super::progress::Progress;
use super::{tell, warn};

/// Shows how far the whole job has got. Once a job has cleaning up to do, signals stop it gently.
pub(crate) fn monitor() -> Monitor {
    let stop = Arc::new(AtomicBool::new(false));
    let (progress, flag) = (Mutex::new(Progress::new()), stop.clone());
    let monitor = Monitor::new(move |event| {
        let mut progress = progress.lock().unwrap_or_else(PoisonError::into_inner);
        if !matches!(event, Event::Progress { .. }) {
            progress.clear();
        }
        match event {
            Event::Progress {
                activity, overall, ..
            } => progress.set(activity, overall),
            Event::Notice(line) => tell(line),
            Event::Warning(warning) => warn(warning),
            Event::CleanupNeeded => {
                if let Err(error) = stop_on_signals(&flag) {
                    warn(format_args!(
                        "stopping, since signals cannot be handled: {error}"
                    ));
                    return ControlFlow::Break(());
                }
            }
            _ => {}
        }
        ControlFlow::Continue(())
    });
    monitor.stopped_by(stop)
}

/// Sets `stop` on the first SIGINT or SIGTERM. A second ends the process at once.
fn stop_on_signals(stop: &Arc<AtomicBool>) -> std::io::Result<()> {
    for signal in [SIGINT, SIGTERM] {
        flag::register_conditional_default(signal, stop.clone())?;
        flag::register(signal, stop.clone())?;
    }
    Ok(())
}
