//! The arguments that say when requests start.

use std::num::NonZeroUsize;

use blklab_base::Nanos;
use blklab_engine::{Options, Pace, Report};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

use crate::failure;

#[derive(clap::Args)]
#[command(next_help_heading = "Pacing")]
pub(crate) struct PaceArgs {
    /// When a request starts [default: serial if the trace is combined or has compute times, closed
    /// if it has latencies, timed if it has times, else serial]
    #[arg(long, value_parser = pace_parser())]
    pace: Option<Pace>,
    /// Play a timed or closed pace this many times as fast as it was recorded [default: 1]
    #[arg(long, value_name = "FACTOR")]
    speed: Option<f64>,
    /// Time spent on each 512-byte sector; implies --pace serial [default: 0]
    #[arg(long, value_name = "TIME")]
    use_time: Option<Nanos>,
    /// Requests kept in flight; implies --pace max [default: 32]
    #[arg(long, value_name = "N")]
    queue_depth: Option<NonZeroUsize>,
}

pub(crate) fn pace_parser() -> impl TypedValueParser<Value = Pace> {
    let values = Pace::ALL.map(|pace| {
        PossibleValue::new(pace.name()).help(match pace {
            Pace::Timed => "At its recorded time, whatever the disk is doing",
            Pace::Closed => "After those that it followed in the recording, and the recorded gap",
            Pace::Serial => "When the one before has finished and been used; combined traces each go their own way",
            _ => "As soon as a queue slot is free",
        })
    });
    PossibleValuesParser::new(values).try_map(|name| {
        let pace = Pace::ALL.into_iter().find(|pace| pace.name() == name);
        pace.ok_or("no such pace")
    })
}

impl PaceArgs {
    pub(crate) fn apply(&self, options: &mut Options) -> anyhow::Result<()> {
        let mut pace = self.pace;
        let uses_time = self.use_time.is_some_and(|time| time > Nanos::ZERO);
        for (given, flag, needed) in [
            (uses_time, "--use-time", Pace::Serial),
            (self.queue_depth.is_some(), "--queue-depth", Pace::Max),
        ] {
            if given && *pace.get_or_insert(needed) != needed {
                let message = format!("{flag} applies only to --pace {needed}; drop one of them");
                return Err(failure::usage(message));
            }
        }
        self.check_speed(pace)?;
        options.pace = pace;
        options.speed = self.speed.unwrap_or(options.speed);
        options.use_time = self.use_time.unwrap_or_default();
        options.queue_depth = self.queue_depth.unwrap_or(options.queue_depth);
        Ok(())
    }

    /// Refuses a flag that the pace chosen for the trace has left without effect.
    pub(crate) fn check_used(&self, report: &Report) -> anyhow::Result<()> {
        self.check_speed(report.pace)
    }

    fn check_speed(&self, pace: Option<Pace>) -> anyhow::Result<()> {
        match pace {
            Some(pace @ (Pace::Serial | Pace::Max)) if self.speed.is_some() => {
                Err(failure::usage(format!(
                    "--speed scales recorded times, which the {pace} pace does not use; drop it, \
                     or choose --pace timed or closed"
                )))
            }
            _ => Ok(()),
        }
    }
}
