//! One module for each subcommand.

mod advise;
mod calibrate;
mod combine;
mod completions;
mod convert;
mod demo;
mod fleet;
mod generate;
mod man;
mod mrc;
mod policies;
mod record;
mod replay;
mod stats;
mod sweep;

use crate::context::Context;

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    Demo(demo::Args),
    Record(record::Args),
    Advise(Box<advise::Args>),
    Stats(stats::Args),
    Replay(Box<replay::Args>),
    Mrc(mrc::Args),
    Sweep(sweep::Args),
    Convert(convert::Args),
    Combine(combine::Args),
    Gen(generate::Args),
    Calibrate(calibrate::Args),
    Policies(policies::Args),
    Completions(completions::Args),
    Man(man::Args),
}

impl Command {
    pub(crate) fn run(self, context: Context) -> anyhow::Result<()> {
        match self {
            Self::Demo(args) => args.run(context),
            Self::Record(args) => args.run(),
            Self::Advise(args) => args.run(context),
            Self::Stats(args) => args.run(context),
            Self::Replay(args) => args.run(context),
            Self::Mrc(args) => args.run(context),
            Self::Sweep(args) => args.run(context),
            Self::Convert(args) => args.run(context),
            Self::Combine(args) => args.run(context),
            Self::Gen(args) => args.run(context),
            Self::Calibrate(args) => args.run(),
            Self::Policies(args) => args.run(context),
            Self::Completions(args) => args.run(context),
            Self::Man(args) => args.run(context),
        }
    }
}
