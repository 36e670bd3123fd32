//! Advice from samples, beside that of `--exact`.

use std::path::Path;

use anyhow::{Context, Result};
use blklab_base::{Bytes, Nanos};
use serde_json::Value;

use super::suite::{KINDS, workload};
use crate::bench::Bench;
use crate::bench::measure::quietly;
use crate::project::{self, number};

/// Each public trace, and what it takes to read it.
const PUBLIC: [(&str, &str); 8] = [
    ("arc/OLTP.lis.zst", ""),
    ("arc/P3.lis.zst", ""),
    ("arc/P6.lis.zst", ""),
    ("cloudphysics/cloudPhysicsIO.vscsi", ""),
    ("cloudphysics/w106.trace.xz", "--format u32"),
    ("disksim-ascii/ascii.trace", "--format disksim"),
    ("hp-srt/ajw.1week.srt", "--disk hdd"),
    ("mqsim-ssdsim/DTRS100M.trace", "--format mqsim"),
];
/// The advice may cost this much more than that of `--exact`.
const TOLERATED: f64 = 1.15;

/// Which workloads `advise-error` takes.
#[derive(Clone, clap::Args)]
#[command(next_help_heading = "advise-error")]
pub(crate) struct Suite {
    /// The seeds of each kind of workload. 0 and 100 were used to develop the search
    #[arg(long, value_delimiter = ',', default_value = "1,2,3,4,5")]
    seeds: Vec<u64>,
    /// The length of each workload, and of the start of each public trace
    #[arg(long, default_value_t = 30_000)]
    requests: u64,
    /// The advice gets a sample of one request in so many; with 1 it decides for itself
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u64).range(1..))]
    thin: u64,
    /// Leave out the public traces
    #[arg(long)]
    no_public: bool,
}

/// How the advice on one trace did.
struct Outcome {
    advice: String,
    exact: String,
    /// Its true cost over that of the exact advice, and over the least of any cache, at its size or
    /// smaller.
    excess: [f64; 2],
    /// Its stated mean wait over the true one.
    error: f64,
    /// The two ends of its range, over its stated wait.
    range: [f64; 2],
    is_in_range: bool,
    /// Whether it said that no cache helps, where `--exact` found one.
    is_false_refusal: bool,
}

pub(in crate::bench) fn errors(bench: &Bench) -> Result<comfy_table::Table> {
    let (suite, folder) = (&bench.suite, tempfile::tempdir()?);
    let path = folder.path().join("trace.csv");
    let headings = [
        "Trace",
        "Advice",
        "With `--exact`",
        "Excess",
        "Over the best",
        "Error",
        "Range",
    ];
    let (mut table, mut outcomes) = (project::markdown_table(&headings), Vec::new());
    let mut add = |name: String, outcome: Outcome| {
        let change = |factor: f64| format!("{:+.0}%", 100.0 * (factor - 1.0));
        let [low, high] = outcome.range.map(change);
        let missed = if outcome.is_in_range { "" } else { ", missed" };
        let mut row = vec![name, outcome.advice.clone(), outcome.exact.clone()];
        row.extend(outcome.excess.map(change));
        row.extend([change(outcome.error), format!("{low} to {high}{missed}")]);
        eprintln!("{}", row.join(" | "));
        table.add_row(row);
        outcomes.push(outcome);
    };
    for (seed, kind) in suite
        .seeds
        .iter()
        .flat_map(|seed| KINDS.map(|kind| (*seed, kind)))
    {
        std::fs::write(&path, workload(kind, seed, suite.requests))?;
        add(format!("{kind} {seed}"), compare(bench, &path, "")?);
    }
    for (name, flags) in PUBLIC.into_iter().filter(|_| !suite.no_public) {
        let (reading, advising) = if flags.starts_with("--disk") {
            ("", flags)
        } else {
            (flags, "")
        };
        let mut convert = bench.blklab.command(["convert", "--to", "csv"]);
        convert
            .args(reading.split_whitespace())
            .arg(project::public_traces()?.join(name));
        let whole = project::quiet_output(convert.arg("-"))?;
        let lines = whole
            .split_inclusive('\n')
            .take(suite.requests as usize + 1);
        std::fs::write(&path, lines.collect::<String>())?;
        add(name.to_owned(), compare(bench, &path, advising)?);
    }
    let count = |test: &dyn Fn(&Outcome) -> bool| {
        format!(
            "{} of {}",
            outcomes.iter().filter(|o| test(o)).count(),
            outcomes.len()
        )
    };
    table.add_row([
        "All".to_owned(),
        format!("{} wrongly none", count(&|o| o.is_false_refusal)),
        String::new(),
        format!("{} within 15%", count(&|o| o.excess[0] <= TOLERATED)),
        format!("{} within 15%", count(&|o| o.excess[1] <= TOLERATED)),
        String::new(),
        format!("{} in range", count(&|o| o.is_in_range)),
    ]);
    Ok(table)
}

fn compare(bench: &Bench, trace: &Path, flags: &str) -> Result<Outcome> {
    let run = |args: String| {
        let mut command = bench.blklab.command(args.split_whitespace());
        Ok::<_, anyhow::Error>(quietly(command.arg(trace).arg("--json"))?.report)
    };
    let requests = number(&run("stats".to_owned())?, "/requests")?;
    let sample = match bench.suite.thin {
        1 => String::new(),
        thin => format!("--sample-requests {}", (requests as u64).div_ceil(thin)),
    };
    let report = run(format!("advise {flags} {sample}"))?;
    let advice = &report["recommendation"];
    let text = |value: &Value| value.as_str().map(str::to_owned).context("no text");
    let (policy, size) = (
        text(&advice["policy"])?,
        number(advice, "/cache_bytes")? as u64,
    );
    let budget = if size > 0 {
        format!("--budget {size}")
    } else {
        String::new()
    };
    let exact = run(format!("advise {flags} --exact {budget}"))?;

    let (pace, size) = (text(&report["pace"])?, size.max(4096));
    let replay = run(format!(
        "replay {flags} -p {policy} -c {size} --cache-disk nvme --pace {pace}"
    ))?;
    let wait = number(&replay, "/results/0/stall_ns")? / requests;
    let cost = wait + number(&replay, "/results/0/drain_ns")? / requests;
    let candidates = exact["candidates"]
        .as_array()
        .context("no candidates")?
        .iter();
    let rivals = candidates.filter(|rival| rival["cache_bytes"].as_u64() <= Some(size));
    let least = rivals
        .filter_map(|rival| rival["cost_ns"].as_f64())
        .fold(cost, f64::min);
    let best = &exact["recommendation"];
    let stated = number(advice, "/mean_wait_ns")?;
    let [low, high] = [0, 1].map(|end| number(advice, &format!("/mean_wait_range_ns/{end}")));
    let (low, high) = (low?, high?);
    Ok(Outcome {
        advice: describe(advice, wait)?,
        exact: describe(best, number(best, "/mean_wait_ns")?)?,
        excess: [cost / number(best, "/cost_ns")?, cost / least],
        error: stated / wait,
        range: [low / stated, high / stated],
        is_in_range: (low..=high).contains(&wait.floor()),
        is_false_refusal: policy == "none" && best["policy"] != "none",
    })
}

fn describe(advice: &Value, wait: f64) -> Result<String> {
    let (size, wait) = (
        Bytes(number(advice, "/cache_bytes")? as u64),
        Nanos(wait as u64),
    );
    let name = advice["policy"]
        .as_str()
        .and_then(|p| p.split([':', '+']).next());
    Ok(
        match (name.context("no policy")?, advice["mode"].as_str()) {
            (name, Some(mode)) => format!("{size} {name} {mode}, {wait}"),
            (name, None) => format!("{name}, {wait}"),
        },
    )
}
