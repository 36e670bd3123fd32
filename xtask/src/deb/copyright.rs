//! The terms of all that is in the program: ours, and those of the code linked into it.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use serde::Deserialize;

use crate::project::{self, root};

const PREAMBLE: &str = "\
blklab is under the MIT licence, below, or the Apache License 2.0, at your
choice. Its eBPF probe is under the MIT licence or the GNU General Public
License 2. Debian systems have these in /usr/share/common-licenses/Apache-2.0
and /usr/share/common-licenses/GPL-2.";

const RUNTIME: &str = "\
The program also holds Rust's standard library, and the probe the aya-ebpf and
aya-log-ebpf crates (all MIT OR Apache-2.0); GCC's unwinder (GPL-3.0-or-later
WITH GCC-exception-3.1); and these crates. Their notices follow, with those of
the files that are embedded in it.";

#[derive(Deserialize)]
struct Metadata {
    packages: Vec<Package>,
}

#[derive(Deserialize)]
struct Package {
    name: String,
    version: String,
    license: Option<String>,
    authors: Vec<String>,
    /// Ours have none.
    source: Option<String>,
    manifest_path: PathBuf,
}

pub(super) fn text() -> Result<String> {
    let ours = read(&root().join("LICENSE-MIT"))?;
    let mut text = format!("{PREAMBLE}\n\n{ours}\n\n{RUNTIME}\n\n");
    // Many crates have the same text, which is given once.
    let mut holders: BTreeMap<String, Vec<String>> = BTreeMap::new();
    for package in linked_crates()? {
        let name = format!("{} {}", package.name, package.version);
        let license = package.license;
        let license = license.with_context(|| format!("{name} states no licence"))?;
        writeln!(text, "  {name}: {license}")?;
        let notices = notices_in(&package.manifest_path.with_file_name(""), false)?;
        if notices.is_empty() && !package.authors.is_empty() {
            writeln!(text, "    by {}", package.authors.join(", "))?;
        }
        for notice in notices {
            holders
                .entry(read(&notice)?)
                .or_default()
                .push(name.clone());
        }
    }
    for folder in ["assets", "src"] {
        for notice in notices_in(&root().join(folder), true)? {
            let name = notice.strip_prefix(root())?.display().to_string();
            holders.entry(read(&notice)?).or_default().push(name);
        }
    }
    for (notice, names) in holders {
        let rule = "=".repeat(78);
        writeln!(text, "\n{rule}\n{}\n{rule}\n\n{notice}", names.join("\n"))?;
    }
    Ok(text)
}

fn read(path: &Path) -> Result<String> {
    let bytes = fs::read(path).with_context(|| format!("cannot read {}", path.display()))?;
    Ok(String::from_utf8_lossy(&bytes)
        .replace('\r', "")
        .trim_end()
        .to_owned())
}

/// Other people's crates whose code is in the program.
fn linked_crates() -> Result<Vec<Package>> {
    let cargo = |args: &str| project::output(project::cargo().args(args.split(' ')));
    let tree = cargo("tree --locked --package blklab --edges normal,no-proc-macro --prefix none")?;
    let linked: BTreeSet<_> = tree
        .lines()
        .filter_map(|line| line.split_once(" v"))
        .filter_map(|(name, rest)| Some((name, rest.split(' ').next()?)))
        .collect();
    let metadata = cargo("metadata --locked --format-version 1 --filter-platform host-tuple")?;
    let Metadata { mut packages } = serde_json::from_str(&metadata)?;
    packages.retain(|p| p.source.is_some() && linked.contains(&(&p.name, &p.version)));
    Ok(packages)
}

/// The licence files in `folder`, and if `deep` in the folders under it.
fn notices_in(folder: &Path, deep: bool) -> Result<BTreeSet<PathBuf>> {
    let mut found = BTreeSet::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let (path, name) = (entry.path(), entry.file_name());
        let name = name.to_string_lossy().to_uppercase();
        let words = ["LICENSE", "LICENCE", "COPYING", "COPYRIGHT", "NOTICE"];
        let is_notice = words.iter().any(|word| name.contains(word)) && !name.ends_with(".RS");
        if path.is_dir() && (deep || is_notice) {
            found.extend(notices_in(&path, true)?);
        } else if is_notice {
            found.insert(path);
        }
    }
    Ok(found)
}
