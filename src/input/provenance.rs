//! What a result says of the trace that it came from.

use std::fmt;

use blklab_base::Printable;
use blklab_tracefile::{Header, Origin, Source};

use super::Input;
use crate::html::Page;

/// Flatten it into JSON, and print it above a table.
#[derive(Clone, serde::Serialize)]
pub(crate) struct Provenance {
    trace: String,
    /// `recorded`, `imported`, `generated` or `unknown`.
    origin: &'static str,
    /// The format that it was imported from, or the workload that was generated.
    origin_detail: Option<String>,
    filter: Option<String>,
    warnings: Vec<String>,
}

/// All that `header` says under `name`.
pub(crate) fn detail(header: &Header, name: &str) -> Option<String> {
    let found = header.details.iter().filter(|(key, _)| key == name);
    let values = found.map(|(_, value)| value.clone());
    values.reduce(|a, b| format!("{a}; {b}"))
}

impl Provenance {
    /// Of a `source` that has been read to its end.
    pub(crate) fn new(input: &Input, source: &dyn Source) -> Self {
        let header = source.header();
        let (origin, origin_detail) = match &header.origin {
            Origin::Recorded => ("recorded", None),
            Origin::Imported(format) => ("imported", Some(format.clone())),
            Origin::Generated(workload) => ("generated", Some(workload.clone())),
            _ => ("unknown", None),
        };
        Self {
            trace: input.name().to_owned(),
            origin,
            origin_detail,
            filter: detail(header, "filter"),
            warnings: source.warnings(),
        }
    }

    pub(crate) fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The same, with `warnings` in place of the trace's own.
    pub(crate) fn warning_of(&self, warnings: Vec<String>) -> Self {
        Self {
            warnings,
            ..self.clone()
        }
    }

    /// A page of some `kind` that says all this.
    pub(crate) fn page(&self, kind: &str) -> Page {
        let mut page = Page::new(kind, &self.trace);
        page.about(self);
        page.warn(&self.warnings);
        page
    }
}

impl fmt::Display for Provenance {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let origin = match (self.origin, &self.origin_detail) {
            ("generated", Some(workload)) => format!("generated, not recorded: {workload}"),
            (origin, Some(format)) => format!("{origin} from {format}"),
            ("unknown", None) => "origin unknown".to_owned(),
            (origin, None) => origin.to_owned(),
        };
        let filter = self
            .filter
            .as_ref()
            .map(|filter| format!(", only {filter}"));
        let line = format!("{} ({origin}){}", self.trace, filter.unwrap_or_default());
        write!(out, "{}", Printable(&line))
    }
}
