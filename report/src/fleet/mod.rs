//! A fleet's advice, for people and for programs.

mod fields;
mod view;

use blklab_advisor::Fleet;

use crate::flat::{to_csv, to_json};
use crate::front_end::{FrontEnd, Plain};
use crate::report::Report;

impl Report for Fleet {
    fn to_text(&self, front_end: &dyn FrontEnd) -> String {
        view::text(self, front_end)
    }

    fn to_json(&self, front_end: &dyn FrontEnd) -> String {
        to_json(&fields::whole(self, front_end))
    }

    fn to_csv(&self) -> String {
        to_csv(fields::rows(self, &Plain))
    }

    fn to_html(&self, front_end: &dyn FrontEnd) -> String {
        view::page(self, front_end)
    }

    fn warns_first(&self) -> bool {
        true
    }

    fn warnings(&self, front_end: &dyn FrontEnd) -> Vec<String> {
        front_end.spell_all(view::warnings(self))
    }
}
