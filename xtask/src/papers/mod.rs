//! Reruns the papers' findings, and prints each paper's figure beside ours.

mod biswas;
mod kwan;
mod patterson;
mod second_chance;
mod smith;

use std::fmt::Display;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use serde_json::Value;

use crate::project::{self, Blklab, number};

const PAGE: &str = "docs/papers.md";
const INTRODUCTION: &str = include_str!("introduction.md");

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Paper {
    Kwan,
    Smith,
    Biswas,
    SecondChance,
    Patterson,
}

/// Rerun the papers' findings
#[derive(clap::Args)]
pub(crate) struct Args {
    /// The papers [default: all]
    papers: Vec<Paper>,
    /// Write docs/papers.md instead of printing it
    #[arg(long, conflicts_with = "papers")]
    write: bool,
}

impl Args {
    pub(crate) fn run(self) -> Result<()> {
        let lab = Lab {
            blklab: Blklab::build()?,
            public: project::public_traces()?,
            // Under the target folder, because /tmp may be memory and some experiments need a disk.
            scratch: tempfile::tempdir_in(project::target_dir())?,
        };
        let mut page = INTRODUCTION.to_owned();
        for paper in <Paper as clap::ValueEnum>::value_variants() {
            if self.papers.is_empty() || self.papers.contains(paper) {
                page.push('\n');
                page += &match paper {
                    Paper::Kwan => kwan::section(&lab),
                    Paper::Smith => smith::section(&lab),
                    Paper::Biswas => biswas::section(&lab),
                    Paper::SecondChance => second_chance::section(&lab),
                    Paper::Patterson => patterson::section(&lab),
                }?;
            }
        }
        if self.write {
            std::fs::write(project::root().join(PAGE), page)?;
        } else {
            print!("{page}");
        }
        Ok(())
    }
}

/// Runs the real command, as a user would.
struct Lab {
    blklab: Blklab,
    /// The folder of public traces.
    public: PathBuf,
    scratch: tempfile::TempDir,
}

impl Lab {
    /// Generates `workload`, and returns its file.
    fn generate(&self, workload: &str) -> Result<PathBuf> {
        let path = self.scratch.path().join(format!("{workload}.blt"));
        if !path.exists() {
            project::run(self.blklab.command(["gen", workload, "-o"]).arg(&path))?;
        }
        Ok(path)
    }

    /// The JSON of `command` on `trace`, with `args` split at spaces.
    fn json(&self, command: &str, trace: &Path, args: &str) -> Result<Value> {
        project::json(
            self.blklab
                .command([command])
                .arg(trace)
                .args(args.split_whitespace()),
        )
    }

    /// The results of a replay: for each policy in turn, each size in turn.
    fn replay(&self, trace: &Path, args: &str) -> Result<Vec<Value>> {
        Ok(serde_json::from_value(
            self.json("replay", trace, args)?["results"].take(),
        )?)
    }
}

/// `template` with each `{name}` replaced by its table or figure.
fn fill(template: &str, values: &[(&str, &dyn Display)]) -> Result<String> {
    values
        .iter()
        .try_fold(template.to_owned(), |text, (name, value)| {
            let slot = format!("{{{name}}}");
            ensure!(text.contains(&slot), "the text has no {slot}");
            Ok(text.replace(&slot, &value.to_string()))
        })
}
