//! A page's content, as markup of a bounded size.

use std::fmt::Display;

use blklab_base::Grouped;

use super::chart::Chart;
use super::table;
pub(crate) use super::table::Comparison;
use super::text::{BLOCK, NAME, SENTENCE, clipped, embedded_json, markup, note, sentence};
use crate::front_end::FrontEnd;
use crate::table::Table;

/// With the charting library, the heading and the lists, this keeps a page under 5 MB.
const MOST_PART_BYTES: usize = 3_100_000;
const MOST_LIST_BYTES: usize = 50_000;
const MOST_CONCLUSIONS: usize = 12;
const MOST_ITEMS: usize = 50;

/// Short items, of which only the first are kept if there are many.
struct List {
    markup: String,
    spare: usize,
    left_out: u64,
}

impl List {
    fn new(spare: usize) -> Self {
        Self {
            markup: String::new(),
            spare,
            left_out: 0,
        }
    }

    fn push(&mut self, item: String) {
        if self.spare > 0 && self.markup.len() < MOST_LIST_BYTES {
            self.spare -= 1;
            self.markup += &item;
        } else {
            self.left_out += 1;
        }
    }

    /// Nothing, if it is empty.
    fn between(&self, start: &str, end: &str) -> String {
        let more = match self.left_out {
            0 => String::new(),
            more => note(format_args!(
                "Thinned: {} more are in the command's own output.",
                Grouped(more)
            )),
        };
        if self.markup.is_empty() {
            String::new()
        } else {
            format!("{start}{}{more}{end}\n", self.markup)
        }
    }
}

/// A report. It takes raw text, and escapes and shortens it.
pub(crate) struct Page<'a> {
    pub(super) front_end: &'a dyn FrontEnd,
    kind: String,
    trace: String,
    /// It takes the trace's place as the page's heading.
    headline: Option<String>,
    about: List,
    conclusions: List,
    facts: List,
    warnings: List,
    /// All that follows those, in the order in which it came.
    parts: String,
    /// Why parts were left out.
    omissions: List,
}

fn preformatted(lines: impl Iterator<Item = impl Display>) -> String {
    let lines: Vec<_> = lines.map(|line| markup(line, BLOCK)).collect();
    format!("<pre>{}</pre>", lines.join("\n"))
}

impl<'a> Page<'a> {
    /// A report of some `kind`, such as "Workload profile", on `trace`.
    pub(crate) fn new(kind: &str, trace: &str, front_end: &'a dyn FrontEnd) -> Self {
        Self {
            front_end,
            kind: markup(kind, NAME),
            trace: markup(trace, NAME),
            headline: None,
            about: List::new(MOST_ITEMS),
            conclusions: List::new(MOST_CONCLUSIONS),
            facts: List::new(MOST_ITEMS),
            warnings: List::new(MOST_ITEMS),
            parts: String::new(),
            omissions: List::new(MOST_ITEMS),
        }
    }

    /// Adds a line of small print, on the trace or the settings.
    pub(crate) fn about(&mut self, line: impl Display) {
        let line = markup(line, SENTENCE);
        self.about.push(format!("<p>{line}</p>"));
    }

    /// Makes `text` the page's heading, which follows the warnings.
    pub(crate) fn headline(&mut self, text: impl Display) {
        self.headline = Some(sentence(text));
    }

    pub(crate) fn conclude(&mut self, text: impl Display) {
        self.conclusions.push(format!("<p>{}</p>", sentence(text)));
    }

    /// Adds a headline figure.
    pub(crate) fn fact(&mut self, name: &str, value: impl Display) {
        let (name, value) = (markup(name, NAME), markup(value, NAME));
        let fact = format!("<div><dt>{name}</dt><dd>{value}</dd></div>");
        self.facts.push(fact);
    }

    pub(crate) fn warn(&mut self, warnings: impl IntoIterator<Item = impl Display>) {
        for warning in warnings {
            // The style sheet gives a capital to each, unless it starts with a name.
            self.warnings.push(match sentence(warning) {
                text if text.starts_with("<code>") => format!("<p class=\"verbatim\">{text}</p>"),
                text => format!("<p>{text}</p>"),
            });
        }
    }

    /// Starts a part of the page that is for another reader or purpose. `lead` says which.
    pub(crate) fn chapter(&mut self, title: &str, lead: impl Display) {
        let (heading, lead) = (markup(title, NAME), sentence(lead));
        let part = format!("<div class=\"chapter\"><h2>{heading}</h2><p>{lead}</p></div>");
        self.add(title, part);
    }

    /// Adds paragraphs, each beside its label unless that is empty.
    pub(crate) fn paragraphs(
        &mut self,
        title: &str,
        paragraphs: impl IntoIterator<Item = (impl Display, impl Display)>,
    ) {
        let mut list = List::new(MOST_ITEMS);
        for (label, text) in paragraphs {
            list.push(match (markup(label, NAME), sentence(text)) {
                (label, text) if label.is_empty() => format!("<dd>{text}</dd>"),
                (label, text) => format!("<dt>{label}</dt><dd>{text}</dd>"),
            });
        }
        self.section(title, list.between("<dl class=\"paragraphs\">", "</dl>"));
    }

    pub(crate) fn preformatted(&mut self, title: &str, text: &str) {
        self.section(title, preformatted(text.lines()));
    }

    /// Adds scripts under a `warning`. Each is folded away behind its name.
    pub(crate) fn scripts(&mut self, title: &str, warning: &str, scripts: &[(&str, &[String])]) {
        let mut content = format!("<div class=\"warnings\"><p>{}</p></div>", sentence(warning));
        for (name, lines) in scripts.iter().filter(|(_, lines)| !lines.is_empty()) {
            let (name, text) = (markup(name, NAME), preformatted(lines.iter()));
            content +=
                &format!("<details class=\"script\"><summary>{name}</summary>{text}</details>");
        }
        self.section(title, content);
    }

    /// Adds `chart`, unless it has nothing to draw.
    pub(crate) fn chart(&mut self, mut chart: Chart) {
        if chart.is_empty() {
            if let Some(if_empty) = &chart.if_empty {
                self.leave_out(&chart.title, &self.front_end.spell(if_empty));
            }
            return;
        }
        chart.thin();
        let (title, notes) = (
            markup(&chart.title, NAME),
            note(self.front_end.spell(chart.notes.join(" "))),
        );
        let part = format!(
            "<figure><figcaption><h2>{title}</h2>{notes}</figcaption>\
             <script type=\"application/json\">{}</script></figure>",
            embedded_json(&chart)
        );
        self.add(&chart.title, part);
    }

    pub(crate) fn table(&mut self, table: &Table) {
        let title = table.title.as_deref().unwrap_or("Results");
        self.section(title, table::render(table, None, self.front_end));
    }

    /// Adds a table of a few choices, in words.
    pub(crate) fn comparison(&mut self, table: &Table, how: Comparison) {
        let title = table.title.as_deref().unwrap_or("Options");
        self.section(title, table::render(table, Some(how), self.front_end));
    }

    fn section(&mut self, title: &str, content: String) {
        if !content.is_empty() {
            let heading = markup(title, NAME);
            self.add(
                title,
                format!("<section><h2>{heading}</h2>{content}</section>"),
            );
        }
    }

    fn add(&mut self, title: &str, part: String) {
        if self.parts.len() + part.len() < MOST_PART_BYTES {
            self.parts += &part;
            self.parts.push('\n');
        } else {
            self.leave_out(title, "thinned away, to keep the page small");
        }
    }

    fn leave_out(&mut self, title: &str, reason: &str) {
        let title = clipped(title, NAME);
        self.omissions
            .push(note(format_args!("{title}: {reason}.")));
    }

    pub(super) fn title(&self) -> String {
        format!("{}: {}", self.kind, self.trace)
    }

    pub(super) fn body(&self) -> String {
        let (kind, trace) = (&self.kind, &self.trace);
        let omissions = "<section><h2>Not on this page</h2>";
        let left_out = self.omissions.between(omissions, "</section>");
        let warnings = "<div class=\"warnings\" role=\"note\"><h2>Before you trust this</h2>";
        let warnings = self.warnings.between(warnings, "</div>");
        let top = match &self.headline {
            Some(headline) => format!(
                "{kind} <span class=\"trace\">{trace}</span></p>\n{warnings}<h1>{headline}</h1>\n"
            ),
            None => format!("{kind}</p><h1 class=\"trace\">{trace}</h1>\n{warnings}"),
        };
        [
            format!("<header><p class=\"kind\">{top}"),
            self.conclusions
                .between("<div class=\"conclusion\">", "</div>"),
            self.facts.between("<dl class=\"facts\">", "</dl>"),
            self.about.between("<div class=\"about\">", "</div>"),
            format!("</header>\n<main>\n{}{left_out}</main>", self.parts),
        ]
        .concat()
    }
}
