//! Speed, as ratios to a peer that is measured in the same run.
//!
//! A benchmark is a function in a file of this folder, and a line in [`BENCHMARKS`].

mod advise;
mod capture;
mod day;
mod decode;
mod fio;
mod large;
mod measure;
mod replay;
mod row;
mod sampling;
mod scale;
mod subject;

use anyhow::Result;
use blklab_base::Nanos;
use clap::builder::{PossibleValue, PossibleValuesParser};

use crate::project::Blklab;

struct Benchmark {
    name: &'static str,
    about: &'static str,
    run: fn(&Bench) -> Result<comfy_table::Table>,
}

const BENCHMARKS: &[Benchmark] = &[
    Benchmark {
        name: "policies",
        about: "One cache of 65,536 blocks on one core, beside libCacheSim",
        run: |bench| Ok(row::table(&replay::policies(bench)?)),
    },
    Benchmark {
        name: "large",
        about: "One cache of 16 GiB on one core, beside libCacheSim's bare LRU",
        run: |bench| Ok(row::table(&large::speed(bench)?)),
    },
    Benchmark {
        name: "memory",
        about: "The bytes of memory for each cached block",
        run: |bench| Ok(row::table(&large::memory(bench)?)),
    },
    Benchmark {
        name: "sweep",
        about: "Eight policies at eight sizes on one core, beside libCacheSim",
        run: |bench| Ok(row::table(&replay::sweep(bench)?)),
    },
    Benchmark {
        name: "threads",
        about: "The throughput of two threads, beside two runs of one",
        run: |bench| Ok(row::table(&replay::threads(bench)?)),
    },
    Benchmark {
        name: "decode",
        about: "Reading traces on one core",
        run: |bench| Ok(row::table(&decode::readers(bench)?)),
    },
    Benchmark {
        name: "curve",
        about: "The exact LRU curve at all sizes, beside libCacheSim at one",
        run: |bench| Ok(row::table(&replay::curve(bench)?)),
    },
    Benchmark {
        name: "sampling",
        about: "The mean absolute error of `mrc --sample` in the miss ratio",
        run: |bench| Ok(row::table(&sampling::errors(bench)?)),
    },
    Benchmark {
        name: "advise",
        about: "The time that `advise` takes for ten million requests",
        run: |bench| Ok(row::table(&advise::speed(bench)?)),
    },
    Benchmark {
        name: "advise-error",
        about: "Its choices and ranges from samples, beside full replays of every cache",
        run: advise::errors,
    },
    Benchmark {
        name: "scattered",
        about: "Memory and time for single blocks all over a huge device",
        run: |bench| Ok(row::table(&scale::scattered(bench)?)),
    },
    Benchmark {
        name: "billion",
        about: "Memory and time for a long trace with a large footprint",
        run: |bench| Ok(row::table(&scale::billion(bench)?)),
    },
    Benchmark {
        name: "day",
        about: "A server's day, from .blt to advice with its page, on two threads",
        run: |bench| Ok(row::table(&day::advice(bench)?)),
    },
    Benchmark {
        name: "fio-max",
        about: "Replay onto a loop device at the max pace, beside fio; needs root",
        run: fio::flat_out,
    },
    Benchmark {
        name: "fio-timed",
        about: "The same at 10,000 requests a second, as the kernel saw them",
        run: fio::timed,
    },
    Benchmark {
        name: "capture",
        about: "What recording costs a saturated loop device, beside bpftrace; needs root",
        run: |bench| capture::overhead(&bench.blklab, bench.rounds),
    },
    Benchmark {
        name: "capture-memory",
        about: "The recorder's memory over a saturated capture; needs root",
        run: |bench| capture::memory(&bench.blklab, bench.duration),
    },
];

/// What every benchmark is given.
struct Bench {
    blklab: Blklab,
    rounds: u32,
    duration: Nanos,
    accesses: u64,
    suite: advise::Suite,
    day_requests: u64,
}

/// Measure speed beside a peer; best on an idle machine
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cargo xtask bench policies sweep")]
pub(crate) struct Args {
    /// The benchmarks to run [default: all]
    #[arg(value_parser = PossibleValuesParser::new(
        BENCHMARKS.iter().map(|benchmark| PossibleValue::new(benchmark.name).help(benchmark.about))
    ))]
    names: Vec<String>,
    /// How many times to take each measurement
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
    /// How long capture-memory records
    #[arg(long, default_value = "10m", value_name = "TIME")]
    duration: Nanos,
    /// How many block accesses `billion` replays; its footprint, caches and budget follow
    #[arg(long, default_value_t = 1_000_000_000)]
    #[arg(value_parser = clap::value_parser!(u64).range(20_000_000..=100_000_000_000))]
    accesses: u64,
    #[command(flatten)]
    suite: advise::Suite,
    /// How many requests `day` has; its footprint follows
    #[arg(long, default_value_t = day::REQUESTS)]
    #[arg(value_parser = clap::value_parser!(u64).range(100_000..=10_000_000_000))]
    day_requests: u64,
}

impl Args {
    pub(crate) fn run(self) -> Result<()> {
        let bench = Bench {
            blklab: Blklab::build()?,
            rounds: self.rounds,
            duration: self.duration,
            accesses: self.accesses,
            suite: self.suite,
            day_requests: self.day_requests,
        };
        for benchmark in BENCHMARKS {
            if self.names.is_empty() || self.names.iter().any(|name| name == benchmark.name) {
                eprintln!("measuring {}", benchmark.name);
                let table = (benchmark.run)(&bench)?;
                println!(
                    "### {}\n\n{}.\n\n{table}\n",
                    benchmark.name, benchmark.about
                );
            }
        }
        Ok(())
    }
}
