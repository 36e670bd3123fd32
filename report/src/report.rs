//! The forms that a result can take.

use crate::front_end::FrontEnd;

/// A result that can be shown. Text from a trace stays text in every form.
pub trait Report {
    /// Tables for a terminal, without the [`warnings`](Self::warnings).
    fn to_text(&self, front_end: &dyn FrontEnd) -> String;

    /// JSON, whose fields are kept from release to release.
    fn to_json(&self, front_end: &dyn FrontEnd) -> String;

    /// CSV, whose columns are kept from release to release.
    fn to_csv(&self) -> String;

    /// The lines of the text that the CSV has no place for, if there are any.
    fn csv_heading(&self, _front_end: &dyn FrontEnd) -> Option<String> {
        None
    }

    /// A whole page. It has all of its charts only if the request asked for `charts`.
    fn to_html(&self, front_end: &dyn FrontEnd) -> String;

    /// Whether its warnings are to be shown before it, as they may overrule it.
    fn warns_first(&self) -> bool {
        false
    }

    /// What the user should know before trusting it.
    fn warnings(&self, front_end: &dyn FrontEnd) -> Vec<String>;
}
