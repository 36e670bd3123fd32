//! Advice, for people and for programs.

mod charts;
mod fields;
mod page;
mod summary;
mod tables;
mod text;

use blklab_advisor::Advice;

use crate::front_end::FrontEnd;
use crate::report::Report;

impl Report for Advice {
    fn to_text(&self, front_end: &dyn FrontEnd) -> String {
        text::render(self, front_end)
    }

    fn to_json(&self, front_end: &dyn FrontEnd) -> String {
        fields::json(self, front_end)
    }

    fn to_csv(&self) -> String {
        fields::csv(self)
    }

    fn csv_heading(&self, front_end: &dyn FrontEnd) -> Option<String> {
        Some(text::sentences(self, front_end))
    }

    fn to_html(&self, front_end: &dyn FrontEnd) -> String {
        page::render(self, front_end)
    }

    fn warns_first(&self) -> bool {
        true
    }

    fn warnings(&self, front_end: &dyn FrontEnd) -> Vec<String> {
        front_end.spell_all(&self.warnings)
    }
}
