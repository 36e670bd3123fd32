//! How far a job has got, on stderr: a bar on a terminal, and elsewhere a plain line now and then.

use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use blklab_base::Nanos;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

const STEPS: u64 = 1_000;
/// Sets the time between plain lines, such as `1s`. `off` turns all progress off.
const VARIABLE: &str = "BLKLAB_PROGRESS";
const BETWEEN_LINES: Duration = Duration::from_secs(10);
const BETWEEN_DRAWINGS: Duration = Duration::from_millis(100);

enum Display {
    Off,
    /// The bar is there only during an activity.
    Bar(Option<ProgressBar>),
    Lines(Duration),
}

pub(crate) struct Progress {
    display: Display,
    shown: Instant,
    pace: Pace,
}

/// The rate at which the job gets done, over all of its activities.
struct Pace {
    since: Instant,
    /// The share that was done then, and the latest.
    first: f64,
    latest: f64,
}

impl Pace {
    /// The time left, when `share` is done at `now`.
    fn left(&mut self, share: f64, now: Instant) -> Option<Duration> {
        // The job has begun something that it had not counted, which says nothing of its pace.
        if share < self.latest - 0.01 {
            (self.since, self.first) = (now, share);
        }
        self.latest = share;
        let seconds = (now - self.since).as_secs_f64() * (1.0 - share) / (share - self.first);
        Duration::try_from_secs_f64(seconds).ok()
    }
}

fn rounded(time: Duration) -> String {
    match time.as_secs_f64().ceil() as u64 {
        seconds @ ..100 => format!("{seconds} s"),
        seconds @ ..6000 => format!("{} min", (seconds + 30) / 60),
        seconds => format!("{:.1} h", seconds as f64 / 3600.0),
    }
}

impl Progress {
    pub(crate) fn new() -> Self {
        let setting = std::env::var(VARIABLE).unwrap_or_default();
        let display = match setting.parse::<Nanos>() {
            _ if setting == "off" => Display::Off,
            _ if io::stderr().is_terminal() => Display::Bar(None),
            Ok(interval) => Display::Lines(Duration::from_nanos(interval.0)),
            Err(_) => Display::Lines(BETWEEN_LINES),
        };
        let now = Instant::now();
        Self {
            display,
            shown: now,
            pace: Pace {
                since: now,
                first: 0.0,
                latest: 0.0,
            },
        }
    }

    /// Shows that `share` of the whole job, from 0 to 1, is done.
    pub(crate) fn set(&mut self, activity: &str, share: Option<f64>) {
        let now = Instant::now();
        let left = share.and_then(|share| self.pace.left(share, now));
        let interval = match self.display {
            Display::Off => return,
            Display::Bar(_) => BETWEEN_DRAWINGS,
            Display::Lines(interval) => interval,
        };
        if now - self.shown < interval {
            return;
        }
        self.shown = now;
        // An activity that has only begun does not know its share yet.
        let known =
            share.or(Some(self.pace.latest).filter(|latest| (0.001..0.999).contains(latest)));
        let left = left.or_else(|| self.pace.left(known?, now));
        let state = match (known, left) {
            (Some(share), Some(left)) => {
                format!("{:.0}%, {} left", (share * 100.0).floor(), rounded(left))
            }
            _ => format!("{} so far", rounded(now - self.pace.since)),
        };
        if let Display::Bar(bar) = &mut self.display {
            let bar = bar.get_or_insert_with(new_bar);
            bar.set_prefix(activity.to_owned());
            bar.set_position((known.unwrap_or(0.0) * STEPS as f64) as u64);
            bar.set_message(state);
        } else {
            super::tell(format_args!("{activity}: {state}"));
        }
    }

    /// Takes the bar away, so that something else can be printed.
    pub(crate) fn clear(&mut self) {
        if let Display::Bar(bar) = &mut self.display {
            *bar = None;
        }
    }
}

fn new_bar() -> ProgressBar {
    let style = ProgressStyle::with_template("{prefix} {wide_bar} {msg}");
    ProgressBar::new(STEPS)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_finish(ProgressFinish::AndClear)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_time_left_follows_the_pace_and_starts_anew_when_the_job_does() {
        let start = Instant::now();
        let mut pace = Pace {
            since: start,
            first: 0.0,
            latest: 0.0,
        };
        let mut left = |share, seconds| {
            let left = pace.left(share, start + Duration::from_secs(seconds));
            left.map(rounded)
        };
        assert_eq!(left(0.0, 1), None);
        assert_eq!(left(0.25, 60).as_deref(), Some("3 min"));
        assert_eq!(left(0.0, 100), None);
        assert_eq!(left(0.5, 110).as_deref(), Some("10 s"));
    }
}
