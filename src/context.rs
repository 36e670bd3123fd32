//! What every subcommand is given besides its arguments.

use blklab_report::Report;
use blklab_run::Lab;

use crate::front_end::CommandLine;
use crate::output::{self, PageFile, Style};

pub(crate) struct Context {
    pub(crate) lab: Lab,
    pub(crate) front_end: CommandLine,
    /// All of the command's arguments, for man pages and completions.
    pub(crate) definition: clap::Command,
}

impl Context {
    /// Prints `report` and its warnings, and saves its page to `file`. A page is saved even if the
    /// reader of the output has gone.
    pub(crate) fn show(
        &self,
        report: &dyn Report,
        style: Style,
        file: Option<PageFile>,
    ) -> anyhow::Result<()> {
        let front_end = &self.front_end;
        let saved = file.map_or(Ok(()), |file| file.write(&report.to_html(front_end)));
        let warn = || (report.warnings(front_end).into_iter()).for_each(output::warn);
        if report.warns_first() {
            warn();
        }
        let printed = match style {
            Style::Table => output::print(report.to_text(front_end)),
            Style::Json => output::print(report.to_json(front_end)),
            Style::Csv => {
                report
                    .csv_heading(front_end)
                    .into_iter()
                    .for_each(output::tell);
                output::write(&report.to_csv())
            }
        };
        if !report.warns_first() {
            warn();
        }
        saved.and(printed.map_err(Into::into))
    }
}
