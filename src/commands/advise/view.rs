//! The advice as lines and tables.

use blklab_base::{Grouped, Nanos, Printable};

use super::candidate::Design;
use super::settings;
use super::study::Study;
use super::trial::{Trial, UNCACHED};
use super::wording::{Line, change, percent};
use crate::output::{self, Cell, Style, Table};

const WIDTH: usize = 100;
const LABEL_WIDTH: usize = 8;
pub(super) const SETTINGS: &str = "To set it up, as root (blklab never runs this)";

/// A study, with all that is needed to present it.
pub(super) struct Advice<'a> {
    pub(super) study: &'a Study,
    pub(super) disk: String,
    pub(super) cache_disk: &'a str,
    /// The command that gives its figures again.
    pub(super) replay: String,
    /// The one that replays the whole trace, which is the same unless they are estimates.
    pub(super) full_replay: String,
}

impl Advice<'_> {
    pub(super) fn print(&self, style: Style) -> anyhow::Result<()> {
        match style {
            Style::Table => output::print(self.text())?,
            Style::Json => output::print_json(&self.json())?,
            Style::Csv => {
                // A CSV has nowhere to put these.
                output::tell(self.heading().join("\n"));
                output::tell(labelled(self.lines().into_iter().chain(self.notes())));
                output::print_csv(&self.rows())?;
            }
        }
        self.study.warnings().into_iter().for_each(output::warn);
        Ok(())
    }

    pub(super) fn lines(&self) -> Vec<Line> {
        self.study.lines(&Printable(self.cache_disk).to_string())
    }

    fn notes(&self) -> impl Iterator<Item = Line> {
        let (label, notes) = ("Note", self.study.notes().into_iter());
        notes.map(move |text| Line { label, text })
    }

    pub(super) fn settings(&self) -> Vec<String> {
        let script = |choice: &Trial| settings::script(choice.candidate, self.study.census.devices);
        self.study.choice().map(script).unwrap_or_default()
    }

    /// Replay lines, each under its title.
    pub(super) fn checks(&self) -> Vec<(&'static str, &str)> {
        match self.study.is_estimate() {
            true => vec![
                (
                    "To repeat the estimate, with the cache shrunk as the trace is",
                    &self.replay,
                ),
                ("To check it on the whole trace", &self.full_replay),
            ],
            false => vec![("To check the figures", &self.replay)],
        }
    }

    pub(super) fn heading(&self) -> [String; 2] {
        let (census, options) = (&self.study.census, &self.study.options);
        let duration = match census.duration {
            Nanos::ZERO => String::new(),
            duration => format!(" in {duration}"),
        };
        let about = if census.lru.sample().rate() < 1.0 {
            "about "
        } else {
            ""
        };
        let trace = format!(
            "{}: {} requests{duration}, footprint {about}{}",
            census.provenance,
            Grouped(census.requests),
            census.footprint()
        );
        let mut settings = format!(
            "disk {}, cache on {}",
            Printable(&self.disk),
            Printable(self.cache_disk)
        );
        settings.extend(options.pace.map(|pace| format!(", pace {pace}")));
        settings += &format!(", {} blocks", options.block_size);
        settings += &match options.warm_up {
            0 => ", no warm-up".to_owned(),
            requests => format!(", warm-up {} requests", Grouped(requests)),
        };
        [trace, settings]
    }

    fn text(&self) -> String {
        let mut sections = vec![self.heading().join("\n"), labelled(self.lines())];
        let by_size = self.best_of_each_size();
        if !by_size.is_empty() {
            sections.push(self.table(&by_size).to_string());
        }
        let settings = self.settings();
        if !settings.is_empty() {
            sections.push(format!("{SETTINGS}:\n  {}", settings.join("\n  ")));
        }
        let checks = self.checks().into_iter();
        sections.extend(checks.map(|(title, line)| format!("{title}:\n  {line}")));
        sections.push(labelled(self.notes()));
        sections.join("\n\n")
    }

    /// At the advised size, the advised cache. A finalist goes before a rough estimate.
    fn best_of_each_size(&self) -> Vec<&Trial> {
        let (findings, choice) = (&self.study.findings, self.study.choice());
        let fields = [findings.measured(), findings.overview()];
        let mut sizes = Vec::from_iter(findings.known().trials.iter().map(|t| t.candidate.size));
        sizes.sort_unstable();
        sizes.dedup();
        let best = |size| {
            let has_size = |trial: &Trial| trial.candidate.size == size;
            let best = || fields.iter().find_map(|field| field.only(has_size).best());
            choice.filter(|choice| has_size(choice)).or_else(best)
        };
        sizes.into_iter().filter_map(best).collect()
    }

    pub(super) fn is_choice(&self, trial: &Trial) -> bool {
        (self.study.choice()).is_some_and(|choice| choice.candidate == trial.candidate)
    }

    /// No cache, and then `trials`.
    pub(super) fn table(&self, trials: &[&Trial]) -> Table {
        let headings = [
            "size",
            "cache",
            "read hits",
            "mean wait",
            "vs none",
            "at risk",
            "",
        ];
        let (mut table, uncached) = (Table::new(headings, 2), self.study.findings.uncached);
        let mark = |is_choice| Cell::from(if is_choice { "<- advised" } else { "" });
        let (wait, is_choice) = (uncached.mean_wait_ns, self.study.choice().is_none());
        let about = if self.study.is_estimate() { "~" } else { "" };
        let wait = Cell::number(format_args!("{about}{wait}"), wait.0 as f64);
        let [size, hits, gain, risk] = ["-"; 4].map(Cell::from);
        table.cells([
            size,
            UNCACHED.into(),
            hits,
            wait,
            gain,
            risk,
            mark(is_choice),
        ]);
        for trial in trials {
            let (figures, about) = (trial.figures, if trial.is_estimate { "~" } else { "" });
            let cell = |text: String, value| Cell::number(format_args!("{about}{text}"), value);
            let hits = figures.read_hit_ratio.map(|hits| cell(percent(hits), hits));
            let (wait, dirty) = (figures.mean_wait_ns, figures.dirty_bytes_max);
            let change = change(&figures, &uncached);
            let sign = if change < 0.0 { "-" } else { "+" };
            table.cells([
                trial.candidate.size.into(),
                trial.candidate.design.to_string().into(),
                hits.unwrap_or("-".into()),
                cell(wait.to_string(), wait.0 as f64),
                Cell::number(
                    format_args!("{about}{sign}{}", percent(change.abs())),
                    change,
                ),
                match trial.candidate.design.holds_dirty_data() {
                    true => cell(dirty.to_string(), dirty.0 as f64),
                    false => Cell::number("-", 0.0),
                },
                mark(self.is_choice(trial)),
            ]);
        }
        if trials.iter().any(|trial| trial.is_estimate) {
            table.footnote = Some("~ marks an estimate from a sample.".to_owned());
        }
        table
    }

    pub(super) fn all_trials(&self) -> Vec<&Trial> {
        let mut trials = self.study.findings.known().trials;
        let place = |design| Design::all().position(|other| other == design);
        trials.sort_by_key(|trial| (trial.candidate.size, place(trial.candidate.design)));
        trials
    }
}

/// Each of `lines` beside its label, wrapped between sentences where it can be.
fn labelled(lines: impl IntoIterator<Item = Line>) -> String {
    let mut rows = Vec::new();
    for Line { label, text } in lines {
        let mut row = format!("{label:LABEL_WIDTH$}");
        for sentence in text.split_inclusive(". ") {
            let mut ahead = sentence.len();
            for word in sentence.split_inclusive(' ') {
                if row.len() > LABEL_WIDTH && row.len() + ahead.max(word.len()) > WIDTH {
                    rows.push(std::mem::replace(&mut row, " ".repeat(LABEL_WIDTH)));
                }
                row += word;
                ahead = 0;
            }
        }
        rows.push(row);
    }
    Vec::from_iter(rows.iter().map(|row| row.trim_end())).join("\n")
}
