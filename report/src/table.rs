//! Aligned columns for people.

use std::fmt::{self, Display};

use blklab_base::{Bytes, Grouped, Nanos, Printable};
use blklab_engine::TotalTime;
use comfy_table::{CellAlignment, presets};

/// A table for a terminal or a page. Its cells are escaped, so that text from a trace stays text.
pub struct Table {
    pub(crate) title: Option<String>,
    pub(crate) headings: Vec<String>,
    pub(crate) text_columns: usize,
    pub(crate) rows: Vec<Vec<Cell>>,
    /// A line under it.
    pub(crate) footnote: Option<String>,
}

/// A table's text or number.
#[derive(Clone)]
pub(crate) struct Cell {
    pub(crate) text: String,
    /// The number before it was rounded, by which a page sorts.
    pub(crate) value: Option<f64>,
    repeats: bool,
}

impl Cell {
    pub(crate) fn number(text: impl Display, value: f64) -> Self {
        Self {
            value: Some(value),
            ..text.to_string().into()
        }
    }

    /// See [`percent`].
    pub(crate) fn percent(part: u64, whole: u64) -> Self {
        Self {
            value: (whole > 0).then(|| part as f64 / whole as f64),
            ..percent(part, whole).into()
        }
    }

    /// If it `repeats` the cell above, a terminal leaves it blank. A page, whose rows move, does not.
    pub(crate) fn blank_if(self, repeats: bool) -> Self {
        Self { repeats, ..self }
    }
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self {
            text,
            value: None,
            repeats: false,
        }
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

macro_rules! cell_from {
    ($($number:ty),*) => {$(
        impl From<$number> for Cell {
            fn from(number: $number) -> Self {
                Self::number(number, number.0 as f64)
            }
        }
    )*};
}
cell_from!(Bytes, Grouped, Nanos, TotalTime);

impl Table {
    /// The first `text_columns` are aligned left and the rest, which hold numbers, right.
    pub fn new(headings: impl IntoIterator<Item = impl Display>, text_columns: usize) -> Self {
        Self {
            title: None,
            headings: headings.into_iter().map(|h| h.to_string()).collect(),
            text_columns,
            rows: Vec::new(),
            footnote: None,
        }
    }

    /// The same, under `title`.
    pub fn titled(mut self, title: impl Display) -> Self {
        self.title = Some(title.to_string());
        self
    }

    /// Adds a row of text.
    pub fn row(&mut self, cells: impl IntoIterator<Item = impl Display>) {
        self.cells(cells.into_iter().map(|cell| cell.to_string().into()));
    }

    /// Adds a row that a page can sort by its numbers.
    pub(crate) fn cells(&mut self, cells: impl IntoIterator<Item = Cell>) {
        self.rows.push(cells.into_iter().collect());
    }
}

impl Display for Table {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut columns = comfy_table::Table::new();
        columns.load_preset(presets::NOTHING);
        columns.set_header(self.headings.iter().map(|heading| Printable(heading)));
        for (position, column) in columns.column_iter_mut().enumerate() {
            column.set_padding((0, 2));
            if position >= self.text_columns {
                column.set_cell_alignment(CellAlignment::Right);
            }
        }
        for row in &self.rows {
            let cells = row.iter();
            columns
                .add_row(cells.map(|cell| Printable(if cell.repeats { "" } else { &cell.text })));
        }
        if let Some(title) = &self.title {
            writeln!(out, "{}", Printable(title))?;
        }
        out.write_str(&columns.trim_fmt())?;
        match &self.footnote {
            Some(footnote) => write!(out, "\n{}", Printable(footnote)),
            None => Ok(()),
        }
    }
}

/// `part` as a percentage of `whole`, or a dash if there is no whole.
pub fn percent(part: u64, whole: u64) -> String {
    match whole {
        0 => "-".to_owned(),
        _ => format!("{:.2}%", 100.0 * part as f64 / whole as f64),
    }
}
