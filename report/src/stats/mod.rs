//! A workload's profile, for people and for programs.

mod page;
mod text;

use blklab_analysis::Profile;
use blklab_base::Nanos;
use blklab_run::Stats;
use serde::Serialize;

use crate::flat::{to_csv, to_json};
use crate::front_end::{FrontEnd, Plain};
use crate::provenance;
use crate::report::Report;

#[derive(Serialize)]
struct Fields<'a, P> {
    #[serde(flatten)]
    provenance: P,
    host: Option<&'a str>,
    kernel: Option<&'a str>,
    start_unix_ns: Option<Nanos>,
    #[serde(flatten)]
    profile: &'a Profile,
    estimate: bool,
}

fn fields(stats: &Stats, front_end: &dyn FrontEnd) -> impl Serialize {
    Fields {
        provenance: provenance::fields(&stats.provenance, &stats.provenance.warnings, front_end),
        estimate: stats.profile.block_sample_rate.is_some(),
        host: stats.host.as_deref(),
        kernel: stats.kernel.as_deref(),
        start_unix_ns: stats.start_unix_ns,
        profile: &stats.profile,
    }
}

impl Report for Stats {
    fn to_text(&self, _: &dyn FrontEnd) -> String {
        text::render(self)
    }

    fn to_json(&self, front_end: &dyn FrontEnd) -> String {
        to_json(&fields(self, front_end))
    }

    fn to_csv(&self) -> String {
        to_csv([fields(self, &Plain)])
    }

    fn to_html(&self, front_end: &dyn FrontEnd) -> String {
        page::render(self, front_end)
    }

    fn warnings(&self, front_end: &dyn FrontEnd) -> Vec<String> {
        front_end.spell_all(self.provenance.warnings.iter().chain(&self.warnings))
    }
}
