//! A report as one page that holds all that it needs.
//!
//! A report fills a [`Page`] with raw text, tables and charts. Text and tables become markup here,
//! so they can be read without scripts. Charts go as JSON to the scripts in `assets/`.

pub(crate) mod chart;
mod document;
pub(crate) mod heat;
pub(crate) mod page;
mod table;
mod terms;
mod text;
pub(crate) mod workload;
