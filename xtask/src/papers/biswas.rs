//! Biswas, Ramakrishnan and Towsley: purging and piggybacking in a non-volatile write cache.

use std::path::PathBuf;

use anyhow::Result;
use comfy_table::Table;
use serde_json::Value;

use super::{Lab, fill, number};
use crate::project::markdown_table;

const SITES: [&str; 3] = ["off-day", "air-rsv", "sci-off"];
/// The length of the look-alikes in the tables that need many replays.
const EXCERPT: &str = "120000";
const PUBLIC: [(&str, &str); 3] = [
    ("MSR hm_0", "msr/hm_0.csv"),
    ("MSR rsrch_1", "msr/rsrch_1.csv"),
    ("CloudPhysics", "cloudphysics/cloudPhysicsIO.vscsi"),
];

/// Each scheme, its settings, and the paper's Wwc for each site: Tables 4.1, 4.2, 4.3, 4.6 and A3.
#[rustfmt::skip]
const SCHEMES: [(&str, &str, [f64; 3]); 9] = [
    ("asap", "asap", [94.7, 95.7, 91.6]),
    ("One threshold", "threshold:low=95", [39.3, 41.2, 49.5]),
    ("Two thresholds", "threshold", [16.0, 18.4, 21.1]),
    ("High mark 100%", "threshold:high=100", [59.5, 42.5, 68.1]),
    ("Free track piggyback", "threshold:piggyback=free", [15.2, 15.0, 18.2]),
    ("Full track piggyback", "threshold:piggyback=full", [14.3, 13.6, 16.7]),
    ("Cylinder purge", "threshold:unit=cylinder", [8.1, 10.7, 10.7]),
    ("Free cylinder piggyback", "threshold:unit=cylinder:piggyback=free", [5.6, 0.6, 3.4]),
    ("Full cylinder piggyback", "threshold:unit=cylinder:piggyback=full", [4.4, 0.1, 1.6]),
];

const FULL_CYLINDER: &str = "unit=cylinder:piggyback=full";
const WRITE_SHARES: [u32; 5] = [5, 10, 20, 40, 60];
const FIXED_MARKS: [u32; 4] = [10, 20, 50, 90];

/// A trace, and the disk and block size to replay it with.
struct Case {
    name: &'static str,
    trace: PathBuf,
    options: String,
}

impl Case {
    fn look_alike(lab: &Lab, name: &'static str, disk: &str, requests: &str) -> Result<Self> {
        Ok(Self {
            name,
            trace: lab.generate(&format!("biswas-{name}:requests={requests}"))?,
            options: format!("--disk {disk} --block-size 512 --pace timed"),
        })
    }

    fn public(lab: &Lab, (name, file): (&'static str, &str)) -> Self {
        Self {
            name,
            trace: lab.public.join(file),
            options: "--disk hdd:write-cache=false:media-cache=0ms:ncq.depth=1 --pace closed"
                .to_owned(),
        }
    }

    fn replay(&self, lab: &Lab, policies: &[String], size: &str) -> Result<Vec<Value>> {
        let args = format!("-p {} -c {size} {}", policies.join(","), self.options);
        lab.replay(&self.trace, &args)
    }
}

fn percent(result: &Value, field: &str) -> Result<f64> {
    Ok(100.0 * number(result, &format!("/write_behind/{field}"))?)
}

/// Disk operations as the paper counts them: one for a read that misses, and one for a purge.
fn operations(result: &Value) -> Result<f64> {
    let reads = percent(result, "rwc")? * number(result, "/read_latency_ns/count")?;
    let writes = percent(result, "wwc")? * number(result, "/write_latency_ns/count")?;
    Ok((reads + writes) / 100.0)
}

/// Tables of Wwc and of stalls.
fn schemes(lab: &Lab, cases: &[Case]) -> Result<[Table; 2]> {
    let policies = SCHEMES.map(|(_, policy, _)| match policy {
        "asap" => policy.to_owned(),
        _ => format!("{policy}:write-cache=1MiB"),
    });
    let results = cases.iter().map(|case| case.replay(lab, &policies, "3MiB"));
    let results = results.collect::<Result<Vec<_>>>()?;
    let headings: Vec<_> = ["Scheme"]
        .into_iter()
        .chain(cases.iter().map(|c| c.name))
        .collect();
    let (mut wwc, mut stalls) = (markdown_table(&headings), markdown_table(&headings));
    for (row, (name, _, paper)) in SCHEMES.iter().enumerate() {
        let (mut wwc_cells, mut stall_cells) = (vec![name.to_string()], vec![name.to_string()]);
        for (column, results) in results.iter().enumerate() {
            let theirs = paper.get(column).map(|wwc| format!(" ({wwc:.1})"));
            let ours = percent(&results[row], "wwc")?;
            wwc_cells.push(format!("{ours:.1}{}", theirs.unwrap_or_default()));
            stall_cells.push(format!("{:.1}", percent(&results[row], "stalled_share")?));
        }
        wwc.add_row(wwc_cells);
        if (1..=3).contains(&row) {
            stalls.add_row(stall_cells);
        }
    }
    Ok([wwc, stalls])
}

fn splits(lab: &Lab, cases: &[Case]) -> Result<Table> {
    let separate = WRITE_SHARES.map(|s| format!("threshold:write-cache={s}%:{FULL_CYLINDER}"));
    let single = |marks: &str| format!("dynamic-threshold:{marks}:{FULL_CYLINDER}");
    let fixed = FIXED_MARKS.map(|high| single(&format!("every=0:high={high}")));
    let policies = [&separate[..], &fixed, &[single("every=10000")]].concat();
    let shares = WRITE_SHARES.map(|share| format!("{share}%"));
    let mut headings = vec!["Trace"];
    headings.extend(shares.iter().map(String::as_str));
    headings.extend(["Single, best fixed", "Single, dynamic"]);
    let mut table = markdown_table(&headings);
    for case in cases {
        let results = case.replay(lab, &policies, "2560KiB")?;
        let counts = results.iter().map(operations).collect::<Result<Vec<_>>>()?;
        let (separate, rest) = counts.split_at(WRITE_SHARES.len());
        let (fixed, dynamic) = rest.split_at(FIXED_MARKS.len());
        let least = |counts: &[f64]| counts.iter().copied().fold(f64::INFINITY, f64::min);
        let shown = [separate, &[least(fixed)], dynamic].concat();
        let cell = |count: &f64| format!("{:.1}", 100.0 * count / least(separate));
        table.add_row(
            [case.name.to_owned()]
                .into_iter()
                .chain(shown.iter().map(cell)),
        );
    }
    Ok(table)
}

fn sharing(lab: &Lab) -> Result<Table> {
    let case = Case::look_alike(lab, "all", "air-rsv", EXCERPT)?;
    let shared = format!("threshold:write-cache=20%:{FULL_CYLINDER}");
    let policies = [shared.clone(), format!("{shared}+split")];
    let headings = [
        "Size",
        "Cache",
        "Operations",
        "Wwc",
        "Range",
        "Difference square",
    ];
    let mut table = markdown_table(&headings);
    for size in ["3840KiB", "15MiB"] {
        let results = case.replay(lab, &policies, size)?;
        for (name, result) in ["shared", "partitioned"].iter().zip(&results) {
            let fairness = |field| number(result, &format!("/write_behind/fairness/{field}"));
            table.add_row([
                size.to_owned(),
                name.to_string(),
                format!("{:.0}", operations(result)?),
                format!("{:.1}%", percent(result, "wwc")?),
                format!("{:.3}", fairness("range")?),
                format!("{:.4}", fairness("difference_square")?),
            ]);
        }
    }
    Ok(table)
}

/// The look-alikes, and then the `public` traces.
fn cases(lab: &Lab, requests: &str, public: &[(&'static str, &str)]) -> Result<Vec<Case>> {
    let look_alikes = SITES.map(|site| Case::look_alike(lab, site, site, requests));
    let public = public.iter().map(|trace| Ok(Case::public(lab, *trace)));
    look_alikes.into_iter().chain(public).collect()
}

pub(super) fn section(lab: &Lab) -> Result<String> {
    let [wwc, stalls] = schemes(lab, &cases(lab, "all", &PUBLIC)?)?;
    fill(
        include_str!("biswas.md"),
        &[
            ("wwc", &wwc),
            ("stalls", &stalls),
            ("splits", &splits(lab, &cases(lab, EXCERPT, &PUBLIC[..1])?)?),
            ("sharing", &sharing(lab)?),
        ],
    )
}
