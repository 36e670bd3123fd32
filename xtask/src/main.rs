//! Project chores, run as `cargo xtask CHORE`.

mod bench;
mod demo_capture;
mod disk_validation;
mod kernel_tests;
mod loop_device;
mod papers;
mod peer;
mod probe;
mod project;
mod traces;

use clap::Parser;

#[derive(Parser)]
enum Chore {
    Probe(probe::Args),
    KernelTests(kernel_tests::Args),
    DemoCapture(demo_capture::Args),
    Peer(peer::Args),
    Traces(traces::Args),
    Papers(papers::Args),
    Bench(bench::Args),
    ValidateDisks(disk_validation::Args),
}

fn main() -> anyhow::Result<()> {
    match Chore::parse() {
        Chore::Probe(args) => args.run(),
        Chore::KernelTests(args) => args.run(),
        Chore::DemoCapture(args) => args.run(),
        Chore::Peer(args) => args.run(),
        Chore::Traces(args) => args.run(),
        Chore::Papers(args) => args.run(),
        Chore::Bench(args) => args.run(),
        Chore::ValidateDisks(args) => args.run(),
    }
}
