//! A table as markup.

use blklab_base::{Grouped, Setting};

use super::terms;
use super::text::{NAME, markup, note};
use crate::front_end::FrontEnd;
use crate::table::{Cell, Table};

const MOST_BYTES: usize = 400_000;

/// What sets a table of a few choices apart from one of many figures. Its text wraps, and what
/// follows a line break in a cell is small print.
#[derive(Clone, Copy, Default)]
pub(crate) struct Comparison {
    /// The row to pick out.
    pub(crate) chosen: Option<usize>,
    /// The column whose values are also drawn as bars.
    pub(crate) bars: Option<usize>,
}

/// The table, and the notes under it.
pub(super) fn render(
    table: &Table,
    comparison: Option<Comparison>,
    front_end: &dyn FrontEnd,
) -> String {
    let class = |column| {
        if column < table.text_columns {
            " class=\"text\""
        } else {
            ""
        }
    };
    let heading = |(column, heading)| {
        let (class, heading) = (class(column), markup(heading, NAME));
        format!("<th scope=\"col\"{class}>{heading}</th>")
    };
    let headings: String = table.headings.iter().enumerate().map(heading).collect();
    let Comparison { chosen, bars } = comparison.unwrap_or_default();
    let lengths = table.rows.iter().filter_map(|row| row.get(bars?)?.value);
    let longest = lengths.fold(f64::MIN_POSITIVE, f64::max);

    let (mut body, mut notes) = (String::new(), String::new());
    for (shown, row) in table.rows.iter().enumerate() {
        if body.len() > MOST_BYTES {
            let [shown, all] = [shown, table.rows.len()].map(|rows| Grouped(rows as u64));
            notes = note(format_args!(
                "Thinned: these are the first {shown} of {all} rows. {} and {} have them all.",
                front_end.setting(Setting::Json),
                front_end.setting(Setting::Csv)
            ));
            break;
        }
        body += if chosen == Some(shown) {
            "<tr class=\"chosen\">"
        } else {
            "<tr>"
        };
        for (column, cell) in row.iter().enumerate() {
            let text = match comparison {
                Some(_) => two_lines(cell, (bars == Some(column)).then_some(longest)),
                None => markup(&cell.text, NAME),
            };
            let value = cell.value.map(|value| format!(" data-value=\"{value}\""));
            let (class, value) = (class(column), value.unwrap_or_default());
            body += &format!("<td{class}{value}>{text}</td>");
        }
        body += "</tr>\n";
    }
    notes.extend(table.footnote.as_ref().map(note));
    let terms = terms::used_in(&table.headings);
    let terms: String = terms
        .map(|(term, meaning)| format!("<b>{term}</b>: {meaning}. "))
        .collect();
    if !terms.is_empty() {
        notes += &format!("<p class=\"note terms\">{terms}</p>");
    }
    let class = comparison.map_or("", |_| " class=\"comparison\"");
    format!(
        "<div class=\"scroll\"><table{class}><thead><tr>{headings}</tr></thead>\
         <tbody>\n{body}</tbody></table></div>{notes}"
    )
}

/// A comparison's cell, with a bar if there is a `longest` one.
fn two_lines(cell: &Cell, longest: Option<f64>) -> String {
    let (first, second) = cell.text.split_once('\n').unwrap_or((&cell.text, ""));
    let mut text = markup(first, NAME);
    if let Some((value, longest)) = cell.value.zip(longest) {
        let percent = 100.0 * value / longest;
        text += &format!("<span class=\"bar\" style=\"width: {percent:.1}%\"></span>");
    }
    if !second.is_empty() {
        text += &format!("<small>{}</small>", markup(second, NAME));
    }
    text
}
