//! The advice as lines for a terminal.

use blklab_advisor::{Advice, Kind};
use blklab_base::{Grouped, Nanos, Printable, Setting};

use super::tables::{devices_table, options_table, running_table, table, waits_table};
use crate::front_end::FrontEnd;
use crate::replay::text::warm_up;

const WIDTH: usize = 100;
const LABEL_WIDTH: usize = 8;

/// A label, and its sentences.
type Line = (String, String);

pub(super) fn render(advice: &Advice, front_end: &dyn FrontEnd) -> String {
    let mut sections = vec![
        wrapped("", &advice.headline),
        options_table(advice).to_string(),
        labelled(
            basis(advice, front_end)
                .into_iter()
                .chain(findings(advice, front_end)),
        ),
    ];
    if advice.devices.len() > 1 {
        sections.push(devices_table(advice).to_string());
    }
    if !front_end.wants_details() {
        let mut more = format!("{} has the rest.", Setting::Details);
        if !advice.script.is_empty() {
            let script = Setting::Script;
            more += &format!(" {script} set-up prints the commands that build the best cache.");
        }
        sections.push(wrapped("", &front_end.spell(more)));
        return sections.join("\n\n");
    }
    sections.extend([waits_table(advice), running_table(advice)].map(|table| table.to_string()));
    if !advice.caches.is_empty() {
        let sizes = table(advice, |cache| cache.best_of_size);
        sections.push(sizes.titled("The best cache of each size").to_string());
    }
    let checks = checks(advice, front_end).into_iter();
    sections.extend(checks.map(|(title, line)| format!("{title}:\n  {line}")));
    let [_, settings] = heading(advice);
    let settings = ("Replay".to_owned(), settings);
    sections.push(labelled(
        [settings].into_iter().chain(notes(advice, front_end)),
    ));
    sections.join("\n\n")
}

/// The headline, what it rests on, the findings and the notes.
pub(super) fn sentences(advice: &Advice, front_end: &dyn FrontEnd) -> String {
    let lines = basis(advice, front_end)
        .into_iter()
        .chain(findings(advice, front_end));
    let lines = labelled(lines.chain(notes(advice, front_end)));
    format!("{}\n{lines}", wrapped("", &advice.headline))
}

/// The trace, today's disk, the prices and the options that are missing.
fn basis(advice: &Advice, front_end: &dyn FrontEnd) -> Vec<Line> {
    let [trace, _] = heading(advice);
    let mut lines = vec![
        ("Trace", trace),
        ("Today", front_end.spell(&advice.baseline.summary)),
        ("Prices", front_end.spell(advice.prices.source())),
    ];
    // The best cache's risk is among the findings.
    let advised = Some(advice.advised())
        .filter(|option| option.kind == Kind::FasterDisk && option.purchase.drives > 0);
    lines.extend(advised.map(|option| ("Move", option.risk.clone())));
    let lines = lines.into_iter();
    lines
        .map(|(label, text)| (label.to_owned(), text))
        .collect()
}

pub(super) fn findings(advice: &Advice, front_end: &dyn FrontEnd) -> impl Iterator<Item = Line> {
    let findings = advice.findings.iter();
    findings.map(|finding| (finding.topic.to_string(), front_end.spell(&finding.text)))
}

fn notes(advice: &Advice, front_end: &dyn FrontEnd) -> impl Iterator<Item = Line> {
    let unjudged = advice.unjudged.iter().map(|option| &option.reason);
    (unjudged.chain(&advice.notes)).map(|note| ("Note".to_owned(), front_end.spell(note)))
}

/// The replays that check the advice, each under its title.
pub(super) fn checks(advice: &Advice, front_end: &dyn FrontEnd) -> Vec<(&'static str, String)> {
    let replay = front_end.replay(&advice.replay);
    if !advice.recommended().estimated {
        return vec![("To check the figures", replay)];
    }
    vec![
        (
            "To repeat the estimate, with the cache shrunk as the trace is",
            replay,
        ),
        (
            "To check it on the whole trace",
            front_end.replay(&advice.full_replay),
        ),
    ]
}

pub(super) fn heading(advice: &Advice) -> [String; 2] {
    let duration = match advice.duration_ns {
        Nanos::ZERO => String::new(),
        duration => format!(" in {duration}"),
    };
    let about = if advice.footprint_estimated {
        "about "
    } else {
        ""
    };
    let trace = format!(
        "{}: {} requests{duration}, footprint {about}{}",
        advice.provenance,
        Grouped(advice.requests),
        advice.footprint_bytes
    );
    let mut settings = format!(
        "disk {}, cache on {}",
        Printable(&advice.disk),
        Printable(&advice.cache_disk)
    );
    settings.extend(advice.pace.map(|pace| format!(", pace {pace}")));
    settings += &format!(
        ", {} blocks, {}",
        advice.block_size,
        warm_up(advice.warm_up)
    );
    [trace, settings]
}

/// Each of `lines` beside its label.
fn labelled(lines: impl IntoIterator<Item = Line>) -> String {
    let line = |(label, text): Line| wrapped(&format!("{label:LABEL_WIDTH$}"), &text);
    lines.into_iter().map(line).collect::<Vec<_>>().join("\n")
}

/// `text` after `start`, in lines that are indented as far.
fn wrapped(start: &str, text: &str) -> String {
    let (mut rows, mut row) = (Vec::new(), start.to_owned());
    for word in text.split_inclusive(' ') {
        if row.len() > start.len() && row.len() + word.trim_end().len() > WIDTH {
            rows.push(std::mem::replace(&mut row, " ".repeat(start.len())));
        }
        row += word;
    }
    rows.push(row);
    let rows: Vec<_> = rows.iter().map(|row| row.trim_end()).collect();
    rows.join("\n")
}
