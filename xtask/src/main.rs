//! Project chores, run as `cargo xtask CHORE`.

mod bench;
mod browser;
mod deb;
mod demo_capture;
mod disk_validation;
mod elf;
mod guest;
mod install_check;
mod kernel_tests;
mod linux_caches;
mod loop_device;
mod papers;
mod peer;
mod probe;
mod process;
mod project;
mod recorded_disk;
mod released;
mod same_results;
mod set_up;
mod slurm;
mod traces;
mod vm;

use clap::Parser;

#[derive(Parser)]
enum Chore {
    Probe(probe::Args),
    KernelTests(kernel_tests::Args),
    Vm(vm::Args),
    ValidateCaches(linux_caches::Args),
    SetUp(set_up::Args),
    DemoCapture(demo_capture::Args),
    Peer(peer::Args),
    Traces(traces::Args),
    Slurm(slurm::Args),
    Papers(papers::Args),
    Bench(bench::Args),
    Browser(browser::Args),
    ValidateDisks(disk_validation::Args),
    ValidateRecorded(recorded_disk::Args),
    Deb(deb::Args),
    InstallCheck(install_check::Args),
    Released(released::Args),
    SameResults(same_results::Args),
}

fn main() -> anyhow::Result<()> {
    match Chore::parse() {
        Chore::Probe(args) => args.run(),
        Chore::KernelTests(args) => args.run(),
        Chore::Vm(args) => args.run(),
        Chore::ValidateCaches(args) => args.run(),
        Chore::SetUp(args) => args.run(),
        Chore::DemoCapture(args) => args.run(),
        Chore::Peer(args) => args.run(),
        Chore::Traces(args) => args.run(),
        Chore::Slurm(args) => args.run(),
        Chore::Papers(args) => args.run(),
        Chore::Bench(args) => args.run(),
        Chore::Browser(args) => args.run(),
        Chore::ValidateDisks(args) => args.run(),
        Chore::ValidateRecorded(args) => args.run(),
        Chore::Deb(args) => args.run(),
        Chore::InstallCheck(args) => args.run(),
        Chore::Released(args) => args.run(),
        Chore::SameResults(args) => args.run(),
    }
}
